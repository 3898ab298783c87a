"""Build the manual as a static site, with Sphinx. Any broken link is an error.

The pages are copied as they lie in the repository, so the same links work in both places.
"""

import re
import shutil
from pathlib import Path

from click.testing import CliRunner
from sphinx.cmd.build import build_main

import nodaltest
from nodaltest.cli.main import cli

ROOT = Path(__file__).parents[2]
SOURCE, SITE = ROOT / "build" / "pages", ROOT / "build" / "site"
SETTINGS = {
    "project": "nodaltest",
    "release": nodaltest.__version__,
    "extensions": ["myst_parser", "sphinx.ext.autodoc", "numpydoc"],
    "html_theme": "furo",
    "html_title": f"nodaltest {nodaltest.__version__}",
    "html_show_copyright": False,
    "html_copy_source": False,
    "myst_heading_anchors": 3,
    # It would turn the two hyphens of an option into a dash.
    "smartquotes": False,
    "default_role": "literal",
    "autodoc_typehints": "none",
    "numpydoc_show_class_members": False,
    "exclude_patterns": ["examples"],
    "html_static_path": ["wrap.css"],
    "html_css_files": ["wrap.css"],
}
STYLE = """
@media (min-width: 600px) { article pre { white-space: pre-wrap; } }
@media (max-width: 600px) { table { font-size: .75rem; } }
"""


def help_page():
    sections = [
        "# Every option\n\nThis is what `--help` prints. [Commands](commands.md) has the keys."
    ]
    for name in cli.list_commands(None):
        text = CliRunner().invoke(cli, [name, "--help"], prog_name="nodaltest").output
        sections.append(f"## nodaltest {name}\n\n```text\n{text}```")
    return "\n\n".join(sections) + "\n"


def library_page():
    """Functions first. Results are never constructed, so their signatures are left out."""
    entries = []
    for name in sorted(nodaltest.__all__, key=lambda name: (name[0].isupper(), name)):
        if name[0].islower():
            entries.append(f".. autofunction:: {name}")
        else:
            signature = "" if name == "Network" else "()"
            members = "   :members:\n   :inherited-members: ValueError, Exception, Warning, tuple"
            entries.append(f".. autoclass:: {name}{signature}\n{members}")
    title = "Every function"
    return "\n\n".join([f"{title}\n{'=' * len(title)}", ".. currentmodule:: nodaltest", *entries])


def contents(readme):
    """In the order of the README's own table."""
    pages = re.findall(r"\(([\w/]+)\.md\)", readme.partition("## Documentation")[2])
    appendix = [f"docs/appendix/{page.stem}" for page in sorted(ROOT.glob("docs/appendix/*.md"))]
    trees = {"Manual": pages, "Reference": ["docs/options", "docs/functions"], "Appendix": appendix}
    return "".join(
        "\n```{toctree}\n:hidden:\n:caption: " + caption + "\n\n" + "\n".join(names) + "\n```\n"
        for caption, names in trees.items()
    )


def main():
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    for name in ("docs", "examples"):
        shutil.copytree(ROOT / name, SOURCE / name)
    for name in ("LICENSE", "CHANGELOG.md"):
        shutil.copy(ROOT / name, SOURCE)
    readme = (ROOT / "README.md").read_text("utf-8")
    made = {
        "index.md": readme + contents(readme),
        "docs/options.md": help_page(),
        "docs/functions.rst": library_page(),
        "wrap.css": STYLE,
        "conf.py": "".join(f"{name} = {value!r}\n" for name, value in SETTINGS.items()),
    }
    for page in (ROOT / "docs").glob("*.md"):
        made[f"docs/{page.name}"] = page.read_text("utf-8").replace("../README.md", "../index.md")
    for name, text in made.items():
        (SOURCE / name).write_text(text, "utf-8")
    if status := build_main(["-q", "-W", "-d", str(SOURCE / ".cache"), str(SOURCE), str(SITE)]):
        raise SystemExit(status)
    print(SITE / "index.html")


if __name__ == "__main__":
    main()
