"""Find the studies of a package, and write their Markdown tables into the docs."""

import pkgutil
import re
from importlib import import_module
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def gathered(package, attribute, wanted):
    """Join the dictionaries that a package's modules hold under this name; keep those `wanted`."""
    found = {}
    for module in pkgutil.iter_modules(import_module(package).__path__):
        if module.name != "__main__":
            found |= getattr(import_module(f"{package}.{module.name}"), attribute, {})
    if unknown := [name for name in wanted if name not in found]:
        raise SystemExit(f"there is no {', '.join(unknown)}; choose from {', '.join(found)}")
    return {name: found[name] for name in wanted or found}


def markdown(heading, rows):
    lines = [heading, ["---"] * len(heading), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def record(name, table):
    """Replace what stands between `<!-- name -->` and `<!-- end -->` in the docs."""
    print(table, flush=True)
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    pages = [page for page in DOCS.rglob("*.md") if block.search(page.read_text("utf-8"))]
    if len(pages) != 1:
        raise SystemExit(f"{len(pages)} pages of {DOCS} have a block named {name}; one should")
    text = block.sub(lambda match: match[1] + table + match[2], pages[0].read_text("utf-8"))
    pages[0].write_text(text, "utf-8")
