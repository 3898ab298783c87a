"""What a UCINET DL file declares before `DATA:`.

Reference: the DL language, in the UCINET reference guide.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from nodaltest.errors import DataError, listing
from nodaltest.network.labels import are_placeholders, count_matches, duplicates
from nodaltest.read.formats.lines.tokens import Token, count

_FIELD = re.compile(r'"([^"]*)"|([^\s,]+)')
_QUOTED = re.compile(r'"[^"\n]*"')
_SIDE = r"(?:\b(?P<side>row|col|column|level|matrix)[ \t]+)?"
# The words that end a list of labels.
_STATEMENT = re.compile(
    rf"(?im){_SIDE}\blabels(?:\s*(?P<list>:)|[\s=]+embedded\b:?)"
    r"|\b(?:n[rcm]?|format|diagonal)\s*="
    r"|\bdiagonal\s+(?:absent|present)\b|^[ \t]*format\s+\w+(?:matrix|half|list[12])\b"
)
_EMBEDDED = re.compile(rf"(?i){_SIDE}(?:\blabels[\s=]+)?\bembedded\b")
_LAYOUTS = {
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
    "el1": "edgelist1",
    "el2": "edgelist2",
    "nl1": "nodelist1",
    "nl1b": "nodelist1b",
    "nl2": "nodelist2",
}


@dataclass
class Header:
    """The declarations of a DL file.

    `labels` has the lists of labels in the header, and `embedded` the sides whose labels stand
    among the data. Both go by side: "row", "col", or "mat" for the matrices. `sides_declared` says
    that both NR and NC were given.
    """

    rows: int
    columns: int
    layer_count: int
    layout: str
    has_diagonal: bool
    sides_declared: bool
    embedded: set[str]
    labels: dict[str, list[str]]

    def is_two_mode(self, rows: list[str], columns: list[str]) -> bool:
        """Return whether rows and columns are different kinds of node.

        NR and NC may be equal by chance, and then only these labels tell.
        """
        if self.rows != self.columns or self.layout.endswith("2"):
            return True
        named = rows and columns and not (are_placeholders(rows) or are_placeholders(columns))
        return bool(self.sides_declared and named and not count_matches(rows, columns))


def fields_of(text: str) -> list[str]:
    """Split a line at spaces and commas that are outside quotation marks."""
    if '"' not in text:
        return text.replace(",", " ").split()
    return [bare or quoted.strip() for quoted, bare in _FIELD.findall(text)]


def read_header(lines: Iterator[Token]) -> tuple[Header, Token]:
    """Return the header, and what is left of the line on which the data begin."""
    above: list[str] = []
    for line, text in lines:
        if data := re.search(r"(?i)\bdata\s*:", _mask_quoted(text)):
            return _parse_header("\n".join([*above, text[: data.start()]])), (
                line,
                text[data.end() :],
            )
        above.append(text)
    raise DataError("this UCINET DL file has no `DATA:` line; add one above the data")


def _mask_quoted(text: str) -> str:
    """Blank out quoted text, in which no word is a keyword, and keep every offset."""
    return _QUOTED.sub(lambda quoted: '"' * len(quoted[0]), text)


def _sides_named(word: str | None) -> list[str]:
    """Return the sides that a word such as COLUMN or LEVEL names. No word means both axes."""
    return ["row", "col"] if word is None else [word[:3].lower().replace("lev", "mat")]


def _parse_header(text: str) -> Header:
    """Parse the text before `DATA:`, in which settings and lists of labels come in any order."""
    statements = list(_STATEMENT.finditer(_mask_quoted(text)))
    starts = [*(statement.start() for statement in statements), len(text)]
    settings = text[: starts[0]]
    labels = {}
    for statement, end in zip(statements, starts[1:], strict=True):
        if statement["list"]:
            labels[statement["side"]] = fields_of(text[statement.end() : end])
        else:
            settings += "\n" + text[statement.start() : end]

    if re.search(r'(?m)^\s*"', settings):
        raise DataError("the header has labels under no heading; put LABELS: above them")

    def setting(name: str, default: str) -> str:
        match = re.search(rf"(?i)\b{name}[\s=,]+(\w+)", settings)
        return match[1].lower() if match else default

    rows, columns = (setting(name, setting("n", "")) for name in ("nr", "nc"))
    if not rows:
        raise DataError("the header does not give the number of nodes; add N=, or NR= and NC=")
    layout = setting("format", "fullmatrix")
    header = Header(
        rows=count((1, rows)),
        columns=count((1, columns or rows)),
        layer_count=count((1, setting("nm", "1"))),
        layout=_LAYOUTS.get(layout, f"{layout}1" if layout.endswith("list") else layout),
        has_diagonal=not setting("diagonal", "").startswith("a"),
        sides_declared=bool(setting("nr", "") and setting("nc", "")),
        embedded={
            side for match in _EMBEDDED.finditer(settings) for side in _sides_named(match["side"])
        },
        # A plain list serves both sides, unless one has its own.
        labels={
            side: labels[word]
            for word in sorted(labels, key=lambda word: word is not None)
            for side in _sides_named(word)
        },
    )
    _check_header(header)
    return header


def _check_header(header: Header) -> None:
    """Refuse a header that contradicts itself, or has a layout that is not read."""
    if header.layout not in _LAYOUTS.values():
        raise DataError(f"FORMAT={header.layout} is not read; use {listing(_LAYOUTS.values())}")
    if "mat" in header.embedded:
        raise DataError("embedded matrix labels are not read; list them under MATRIX LABELS:")
    sizes = {"row": header.rows, "col": header.columns, "mat": header.layer_count}
    for side, names in header.labels.items():
        if len(names) != sizes[side]:
            raise DataError(
                f"the header lists {len(names)} labels where it declares {sizes[side]}; mend it, "
                "and quote labels that hold spaces"
            )
    if not all(sizes.values()) or duplicates(header.labels.get("mat", [])):
        raise DataError("the header declares no nodes, no matrices, or two matrices of one name")
    if header.rows != header.columns and ("half" in header.layout or not header.has_diagonal):
        raise DataError("NR and NC differ, so the matrix has no half or diagonal; mend the header")
