"""What the text of a cell means: a number in some convention, a missing value, or neither."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from itertools import compress
from numbers import Complex, Integral, Real
from numbers import Number as AnyNumber
from typing import Any

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.errors import DataError
from nodaltest.read.options import ReadOptions

NAN = float("nan")

# Cells are compared with these in lower case.
MISSING_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "<na>", "#n/a", "#na", "null", "none"}
    | {"missing", ".", "..", "...", "…", ":", "?", "\\n"}
)
# A formula that failed. Among numbers it is an error, since its cause is unknown.
SPREADSHEET_ERRORS = frozenset({"#div/0!", "#ref!", "#value!", "#name?", "#num!", "#null!"})
_TRUE_OR_FALSE = {"true": 1.0, "false": 0.0}
# These are read as values but never suggest one, because NO is also Norway.
_YES_OR_NO = {"yes": 1.0, "no": 0.0}

# A dash is zero in some tables and "not available" in others, so it is never guessed.
PLACEHOLDER = re.compile(r"[-–—−]+|[xX×]")

# Thousands may be separated by a space of any width, or by an apostrophe.
_GROUP_SPACES = " \u00a0\u202f\u2009'’"
_NUMBER_LIKE = re.compile(
    rf"[-+−]?(?:[0-9]|[.,][0-9])(?:[0-9.,]|[{_GROUP_SPACES}][0-9]{{3}})*(?:[eE][-+−]?[0-9]+)?"
    r"|[-+−]?inf(?:inity)?",
    re.IGNORECASE,
)
_PLAIN_NUMBER = re.compile(r"-?+[0-9]++(?:\.[0-9]++)?+(?:e[-+]?+[0-9]++)?+")
_LINES_OF_PLAIN_NUMBERS = re.compile(rf"(?:{_PLAIN_NUMBER.pattern}\n)*+")
_DECIMAL_OR_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SMALL_NONZERO_INTEGER = re.compile(r"[-+−]?[1-9][0-9]{0,2}")
_STATUS_FLAG = re.compile(r"(?<=[0-9:])\s[bcdefnprsuz]{1,3}$")
# The search for the decimal mark ends once this many cells agree.
_ENOUGH_VOTES = 50
# A batch size: this many cells are joined to be matched at once.
_CELLS_AT_ONCE = 10_000
_MOST_DIGITS_IN_AN_ID = 80


@cache
def _number_pattern(decimal: str) -> re.Pattern[str]:
    """Return the pattern of a well-formed number with this decimal mark."""
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    ungrouped = "[0-9]+"
    in_thousands = rf"[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    in_spaced_thousands = rf"[1-9][0-9]{{0,2}}(?:[{_GROUP_SPACES}][0-9]{{3}})+"
    in_indian_groups = rf"[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}}"
    whole = "|".join([ungrouped, in_thousands, in_spaced_thousands, in_indian_groups])
    return re.compile(
        rf"[-+−]?(?:(?:(?:{whole})(?:{point}[0-9]*)?|{point}[0-9]+)(?:e[-+−]?[0-9]+)?"
        r"|inf(?:inity)?)",
        re.IGNORECASE,
    )


# For each decimal mark, the translation of a well-formed number into what float() takes.
_TO_PYTHON = {
    ".": str.maketrans("−", "-", "," + _GROUP_SPACES),
    ",": str.maketrans("−,", "-.", "." + _GROUP_SPACES),
}


class Number(str):
    """The text of a cell that was stored as a number. It keeps that `value`, and is not parsed."""

    value: float


def as_text(cell: Any) -> str:
    """Return a stored value as the text of a cell, which is blank for a missing value.

    A whole number becomes its digits, which read the same in every convention. Any other number
    becomes a `Number`, which keeps its value and is never parsed again.
    """
    if isinstance(cell, str | int):
        return str(cell).strip()
    if isinstance(cell, Decimal) and cell.is_finite() and cell == cell.to_integral_value():
        # A database's long ids would lose their last digits in a float.
        if cell.adjusted() < _MOST_DIGITS_IN_AN_ID:
            return str(int(cell))
    if isinstance(cell, float) or _is_fractional_type(cell):
        value = float(cell)
        if value != value:
            return ""
        if value.is_integer() and abs(value) < 1e16:
            return str(int(cell))
        number = Number(cell if isinstance(cell, np.floating) else value)
        number.value = value
        return number
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace").strip()
    # pandas and NumPy write a missing date as NaT.
    if cell is None or str(cell) == "NaT":
        return ""
    return str(cell).strip()


def _is_fractional_type(cell: object) -> bool:
    if isinstance(cell, Complex):
        return isinstance(cell, Real) and not isinstance(cell, Integral)
    # A Decimal is registered as a Number, and not as a Real.
    return isinstance(cell, AnyNumber)


class NumberCells(Sequence[str]):
    """The cells of a column of stored floats, `values`. Each becomes text only on demand."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        selected = self.values[index]
        return NumberCells(selected) if selected.ndim else as_text(float(selected))

    def __iter__(self) -> Iterator[str]:
        return map(as_text, map(float, self.values))

    def __contains__(self, cell: object) -> bool:
        return bool(np.isnan(self.values).any()) if cell == "" else super().__contains__(cell)


def select_cells(cells: Sequence[str], is_selected: Flags) -> Sequence[str]:
    """Return the flagged cells. Stored numbers stay numbers."""
    if isinstance(cells, NumberCells):
        return cells[is_selected]
    return cells if is_selected.all() else list(compress(cells, is_selected.tolist()))


def without_status_flag(cell: str) -> str:
    """Return the cell without the letters that statistical offices add, as in `465 p` or `: c`."""
    return _STATUS_FLAG.sub("", cell) if cell[-1:].isalpha() else cell


def is_number(cell: str) -> bool:
    """Return whether the cell looks like a number, whatever its decimal mark and grouping."""
    return bool(_PLAIN_NUMBER.fullmatch(cell) or _NUMBER_LIKE.fullmatch(cell))


def are_plain_numbers(cells: Sequence[str]) -> bool:
    """Return whether every cell is a number as Python writes it. This is quick on a long column."""
    if isinstance(cells, NumberCells):
        return bool(np.isfinite(cells.values).all())
    for start in range(0, len(cells), _CELLS_AT_ONCE):
        batch = cells[start : start + _CELLS_AT_ONCE]
        lines = "\n".join(batch) + "\n"
        if all(batch) and lines.isascii() and "".join(batch).isdecimal():
            continue
        if lines.count("\n") > len(batch) or not _LINES_OF_PLAIN_NUMBERS.fullmatch(lines):
            return False
    return True


def is_formatted_number(cell: str) -> bool:
    """Return whether the cell is a number but for brackets, a currency sign or a per cent sign."""
    return is_number(cell.strip("()-$€£¥% "))


def is_valid_number(cell: str) -> bool:
    """Return whether the cell is a well-formed number. `is_number` also lets 1,0,7 through."""
    return any(_number_pattern(decimal).fullmatch(cell) for decimal in ".,")


def is_value(cell: str, options: ReadOptions) -> bool:
    """Return whether the cell could stand in the body of a table, as opposed to being a name."""
    return (
        is_number(cell)
        or cell.lower() in MISSING_WORDS
        or cell.lower() in _TRUE_OR_FALSE
        or cell in options.missing
        or cell in options.zero
        or PLACEHOLDER.fullmatch(cell) is not None
    )


@dataclass
class CellReader:
    """A parser of cells, for one decimal mark and the user's codes for missing and for zero."""

    decimal: str
    options: ReadOptions
    _codes: dict[str | float, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for codes, meaning in ((self.options.missing, NAN), (self.options.zero, 0.0)):
            for code in map(str.strip, codes):
                self._codes[code] = meaning
                # --missing -999 also means -999.0.
                number = self._parse_number(code)
                if number is not None:
                    self._codes[number] = meaning
        self._codes.update(self.options.number_codes().items())

    @property
    def has_tokens(self) -> bool:
        """Return whether --missing or --zero was given, so that a plain number may be a code."""
        return bool(self._codes)

    def read(self, cell: str) -> float | None:
        """Return the cell's number, NaN for a missing value, or None for other text."""
        if isinstance(cell, Number):
            return self._codes.get(cell.value, cell.value)
        if cell in self._codes:
            return self._codes[cell]
        number = self._parse_number(cell)
        if number is not None:
            return self._codes.get(number, number)
        word = cell.lower()
        if word in MISSING_WORDS:
            return NAN
        return _TRUE_OR_FALSE.get(word, _YES_OR_NO.get(word))

    def read_plain(self, cells: Sequence[str]) -> Floats | None:
        """Return many cells' numbers quickly, or None unless all are text as Python writes it."""
        # A stored number may have more digits than its text shows.
        is_text = set(map(type, cells)) == {str}
        if is_text and self.decimal == "." and not self.has_tokens and are_plain_numbers(cells):
            return np.array(cells, dtype=float)
        return None

    def read_ungrouped(self, cell: str) -> float | None:
        """Read a cell of a format with no thousands separators, where a comma is a decimal mark."""
        if "," in cell and self.decimal != ",":
            return None
        return self.read(cell)

    def _parse_number(self, cell: str) -> float | None:
        if (self.decimal == "." or "." not in cell) and _PLAIN_NUMBER.fullmatch(cell):
            return float(cell)
        if _number_pattern(self.decimal).fullmatch(cell):
            try:
                return float(cell.translate(_TO_PYTHON[self.decimal]))
            except ValueError:  # The pattern ignores case, so it admits a dotless i in inf.
                return None
        return None


def explain_text(cell: str) -> str:
    """Return the part of a message that says why a cell is not a number, and what to do."""
    import shlex

    shown = cell if len(cell) <= 30 else cell[:27] + "..."
    if is_number(cell):
        return f"{shown!r} is not a number written like the others; mend it or set --decimal"
    if is_formatted_number(cell):
        return f"{shown!r} is a formatted number; save the cells as plain numbers, such as -12.5"
    if sum(map(str.isalpha, cell)) > 1:
        # It may be a name in the wrong place, which no one should be told to call missing.
        choice = "if it is a mark, give it to --zero or --missing"
        return f"{shown!r} is not a number; mend it, or {choice}"
    code = shlex.quote(shown) if shown.isprintable() else "TEXT"
    return f"{shown!r} is not a number; mend it, or give --zero={code} or --missing={code}"


def choose_decimal(cells: Iterable[tuple[int, str]], delimiter: str | None) -> str:
    """Return the decimal mark of the cells, each of which is given after its line number.

    A cell that is well formed with only one mark votes for it. A cell such as 1,234 has no vote,
    and is an error if nothing else settles it. `delimiter` is None for a spreadsheet.
    """
    votes = {".": 0, ",": 0}
    has_small_integers = False
    first_ambiguous: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        if isinstance(cell, Number):
            continue
        if "," not in cell and "." not in cell:
            has_small_integers = has_small_integers or bool(_SMALL_NONZERO_INTEGER.fullmatch(cell))
        elif _DECIMAL_OR_THOUSANDS.fullmatch(cell):
            first_ambiguous.setdefault("," if "," in cell else ".", (line, cell))
        else:
            for decimal in votes:
                votes[decimal] += _number_pattern(decimal).fullmatch(cell) is not None
            if max(votes.values()) > _ENOUGH_VOTES:
                break
    if any(votes.values()):
        return "," if votes[","] > votes["."] else "."
    # Whoever separates fields with commas writes decimal points.
    if delimiter != ",":
        if "," in first_ambiguous:
            raise _ambiguous_mark_error(*first_ambiguous[","])
        # Three decimals in every cell is a fixed format; next to plain integers it may be 1,000s.
        if "." in first_ambiguous and has_small_integers and delimiter is not None:
            raise _ambiguous_mark_error(*first_ambiguous["."])
    return "."


def _ambiguous_mark_error(line: int, cell: str) -> DataError:
    return DataError(
        f"line {line}: {cell!r} could have a decimal mark or a thousands separator; "
        "say which mark is the decimal one with --decimal . or --decimal ,",
        code="ambiguous_decimal_mark",
    )
