"""Tables for a manuscript, in Markdown or in LaTeX with booktabs.

A `PaperTable` holds plain text, and nothing in it is markup. Each format escapes every cell, so a
user's label can neither break the table nor run as a command.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nodaltest.errors import printable

PAPER_FORMATS = ("markdown", "latex")

_STARS = ((0.001, "***"), (0.01, "**"), (0.05, "*"))
_NUMBER = re.compile(
    r"(?P<before>\(|<=? ?)?(?P<digits>-?\d[\d,]*(?:\.\d+)?)(?:e(?P<exponent>[-+]\d+))?"
    r"(?P<after>\))?(?P<stars>\*{0,3})"
)
_LATEX_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # After the end of a row, a bracket or a star would be read as an argument of `\\`.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "≤": r"$\leq$",
    "×": r"$\times$",
    "−": "$-$",
}


class PaperTable(NamedTuple):
    """A heading, blocks of rows with a rule between them, and notes to stand underneath."""

    heading: Sequence[str]
    blocks: Sequence[Sequence[Sequence[str]]]
    notes: Sequence[str] = ()


class Estimate(NamedTuple):
    """A coefficient, with its value and standard error as they are to be printed.

    `standard_error` is empty and `pvalue` is NaN where there is none.
    """

    name: str
    value: str
    standard_error: str
    pvalue: float

    @property
    def starred(self) -> str:
        stars = next((stars for level, stars in _STARS if self.pvalue <= level), "")
        return self.value + stars


class ModelColumn(NamedTuple):
    """One fitted model, as a column of a table of several.

    `facts` are the rows under the estimates, such as the number of observations. `notes` are
    sentences about the method, and `doubts` the codes of the warnings that put the model in doubt.
    """

    estimates: Sequence[Estimate]
    facts: Mapping[str, str]
    notes: Sequence[str] = ()
    doubts: Sequence[str] = ()


def side_by_side(models: Sequence[ModelColumn], titles: Sequence[str]) -> PaperTable:
    """Set models in columns, with each standard error in parentheses under its estimate."""
    by_name = [{estimate.name: estimate for estimate in model.estimates} for model in models]
    coefficients = []
    for name in dict.fromkeys(name for estimates in by_name for name in estimates):
        row = [estimates.get(name) for estimates in by_name]
        errors = [each.standard_error if each else "" for each in row]
        coefficients.append([name, *(each.starred if each else "" for each in row)])
        coefficients.append(["", *(f"({error})" if error else "" for error in errors)])
    fact_names = dict.fromkeys(name for model in models for name in model.facts)
    facts = [[name, *(model.facts.get(name, "") for model in models)] for name in fact_names]

    notes = list(dict.fromkeys(note for model in models for note in model.notes))
    notes.append(", ".join(f"{stars} p ≤ {level:g}" for level, stars in reversed(_STARS)) + ".")
    for title, model in zip(titles, models, strict=True):
        if model.doubts:
            notes.append(f"{title} is in doubt: {', '.join(model.doubts)}.")
    return PaperTable(["", *titles], [coefficients, facts], notes)


def typeset(table: PaperTable, style: str) -> str:
    """Return the table in one of `PAPER_FORMATS`."""
    return _as_latex(table) if style == "latex" else _as_markdown(table)


def _as_markdown(table: PaperTable) -> str:
    rows = [table.heading, *(row for block in table.blocks for row in block)]
    cells = [[_markdown_text(cell) for cell in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    padded = [
        [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:], strict=True)]
        for row in cells
    ]
    rule = [":".ljust(widths[0], "-"), *(":".rjust(width, "-") for width in widths[1:])]
    lines = ["| " + " | ".join(row) + " |" for row in (padded[0], rule, *padded[1:])]
    if table.notes:
        lines += ["", _markdown_text(" ".join(table.notes))]
    return "\n".join(lines) + "\n"


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~^@]", r"\\\g<0>", printable(text))


def _as_latex(table: PaperTable) -> str:
    def line(row: Sequence[str]) -> str:
        cells = [_latex_text(row[0]), *map(_latex_cell, row[1:])]
        return " & ".join(cells) + r" \\"

    lines = [
        r"% Needs \usepackage{booktabs}.",
        rf"\begin{{tabular}}{{l{'c' * (len(table.heading) - 1)}}}",
        r"\toprule",
        " & ".join(map(_latex_text, table.heading)) + r" \\",
    ]
    for block in filter(None, table.blocks):
        lines += [r"\midrule", *map(line, block)]
    lines += [r"\bottomrule", r"\end{tabular}"]
    if table.notes:
        lines += ["", rf"\smallskip{{\footnotesize {_latex_text(' '.join(table.notes))}\par}}"]
    return "\n".join(lines) + "\n"


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX_ESCAPES.get(character, character) for character in printable(text))
    # Two hyphens would be set as a dash.
    return re.sub(r"-(?=-)", "-{}", escaped)


def _latex_cell(text: str) -> str:
    """Set a number as mathematics, so that it gets a true minus sign, a power of ten and stars."""
    number = _NUMBER.fullmatch(text)
    if number is None:
        return _latex_text(text)
    before = (number["before"] or "").strip().replace("<=", r"\leq ")
    digits = number["digits"].replace(",", "{,}")
    if number["exponent"]:
        digits += rf" \times 10^{{{int(number['exponent'])}}}"
    stars = f"{{}}^{{{number['stars']}}}" if number["stars"] else ""
    return f"${before}{digits}{number['after'] or ''}{stars}$"
