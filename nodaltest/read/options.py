"""The options that override the readers' guesses."""

import codecs
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, UsageError, check_choice, check_integer, check_switches
from nodaltest.limits import MAX_NODES, check_sparse_size
from nodaltest.network.labels import is_pattern
from nodaltest.remedies import SWITCHES

LABEL_SIDES = ("both", "rows", "columns", "none")
TRIANGLE_LAYOUTS = ("upper-triangle", "lower-triangle")
LAYOUTS = ("matrix", "edges", "neighbours", *TRIANGLE_LAYOUTS)
ABSENT_RULES = ("auto", "zero", "missing")
REPLICATE_AXES = ("first", "last")
DECIMAL_MARKS = (".", ",")
CHOICES = {
    "decimal": DECIMAL_MARKS,
    "layout": LAYOUTS,
    "labels": LABEL_SIDES,
    "absent": ABSENT_RULES,
    "replicate_axis": REPLICATE_AXES,
}

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# The options that take a name or a number, and hold either as text.
_NAMES_OR_NUMBERS = (
    "sender_column",
    "receiver_column",
    "value_column",
    "reverse_value_column",
    "time_column",
    "sheet",
    "by",
)
_MOST_ROWS = 10**9
_RANGE = r"\$?([A-Z]{1,4})\$?([1-9]\d{0,8}):\$?([A-Z]{1,4})\$?([1-9]\d{0,8})"


# One word or number, or several.
_Texts = str | float | Iterable[str | float]


class ReadKeywords(TypedDict, total=False):
    """The reading options as a caller gives them, for editors and type checkers."""

    delimiter: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    skip_rows: int
    cell_range: str | None
    missing: _Texts
    zero: _Texts
    layout: Literal["matrix", "edges", "neighbours", "upper-triangle", "lower-triangle"] | None
    labels: Literal["both", "rows", "columns", "none"] | None
    match_by_position: bool
    transpose: bool
    sender_column: str | int | None
    receiver_column: str | int | None
    value_column: str | int | None
    time_column: str | int | None
    date_format: str | None
    absent: Literal["auto", "zero", "missing"]
    sum_repeats: bool
    undirected: bool
    layers: _Texts
    sheet: str | int | None
    variable: str | int | Iterable[str] | None
    replicate_axis: Literal["first", "last"] | None
    drop: _Texts
    drop_empty: bool
    two_mode: bool
    reverse_value_column: str | int | None
    dyadic_column: str | Iterable[str]
    where: str | Iterable[str]


class Condition(NamedTuple):
    """One --where: the rows with this value in this column are `wanted`, or else left out."""

    column: str
    value: str
    wanted: bool

    def __str__(self) -> str:
        return f"{self.column}{'' if self.wanted else '!'}={self.value}"


@dataclass(frozen=True)
class ReadOptions:
    """The reading options, checked. `read_network` explains each one."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int = 0
    cell_range: str | None = None
    missing: tuple[str, ...] = ()
    zero: tuple[str, ...] = ()
    layout: str | None = None
    labels: str | None = None
    match_by_position: bool = False
    transpose: bool = False
    sender_column: str | None = None
    receiver_column: str | None = None
    value_column: str | None = None
    time_column: str | None = None
    date_format: str | None = None
    absent: str = "auto"
    sum_repeats: bool = False
    undirected: bool = False
    layers: tuple[str, ...] = ()
    sheet: str | None = None
    variable: str | None = None
    replicate_axis: str | None = None
    drop: tuple[str, ...] = ()
    drop_empty: bool = False
    two_mode: bool = False
    reverse_value_column: str | None = None
    dyadic_column: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    by: str | None = None
    # The caller will need the whole matrix, so a long list can be refused at its start.
    _whole: bool = False
    _uses_diagonal: bool = True
    # Those of `dyadic_column` that describe one end of an edge. A source need not have them.
    _node_columns: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self._normalise()
        self._check()

    def _normalise(self) -> None:
        """Hold each name as text, and each option that may repeat as a tuple."""
        for name in ("missing", "zero", "layers", "drop", "where"):
            object.__setattr__(self, name, as_texts(getattr(self, name)))
        # Several names are one pattern, with a line for each.
        object.__setattr__(self, "variable", "\n".join(as_texts(self.variable)) or None)
        for name in _NAMES_OR_NUMBERS:
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, str(given))
        distinct = tuple(dict.fromkeys(as_texts(self.dyadic_column)))
        object.__setattr__(self, "dyadic_column", distinct)

    def _check(self) -> None:
        """Refuse invalid options, and replace a delimiter's name by its character."""
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        check_switches(**{name: getattr(self, name) for name in SWITCHES & vars(self).keys()})
        check_integer("skip_rows", self.skip_rows, 0, _MOST_ROWS)
        if both := set(self.missing) & set(self.zero):
            raise UsageError(f"{both.pop()!r} is given to both --missing and --zero; keep one")
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or delimiter in '"\r\n':
                raise UsageError(
                    f"--delimiter takes one character, tab or space, not {self.delimiter!r}"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except LookupError, ValueError:
                raise UsageError(
                    f"--encoding {self.encoding} is not a text encoding; try utf-8 or cp1252"
                ) from None
        if self.is_triangle and self.two_mode:
            raise UsageError(
                f"--layout {self.layout} is for one kind of node; leave out --two-mode"
            )
        self.range_slices()
        for condition in self.where:
            if not re.match("[^=]*[^=!]!?=", condition):
                raise UsageError(
                    f"--where takes COLUMN=VALUE or COLUMN!=VALUE, not {condition!r}",
                    code="bad_condition",
                )

    @property
    def conditions(self) -> list[Condition]:
        parts = (condition.partition("=") for condition in self.where)
        return [Condition(name.rstrip("! "), value, name[-1] != "!") for name, _, value in parts]

    @property
    def allows_listing(self) -> bool:
        """Whether the cells that are not listed are zero, and may go unstored in a sparse store."""
        zero = self.absent != "missing" and self.decoded(np.zeros(1))[0] == 0
        return bool(zero and not (self._whole or self.dyadic_column))

    def resolve_absent(self, values: Floats) -> ReadOptions:
        """Return the options with "zero" or "missing" for `absent`, given the listed `values`.

        Residuals and logarithms are fractional and of both signs. Among them zero is no absence.
        """
        if self.absent != "auto":
            return self
        negative = self.decoded(values[values < 0])
        is_signed = bool((np.modf(negative)[0] < 0).any() and (values > 0).any())
        # A covariate from the list's own columns leaves out the unlisted pairs by itself.
        is_signed &= set(self.dyadic_column) <= set(self._node_columns)
        return replace(self, absent="missing" if is_signed else "zero")

    def check_list_size(self, nodes: int, edges: int = 0) -> None:
        """Refuse an edge list or sparse matrix that is too large to be read with these options."""
        if nodes > MAX_NODES and not (self._whole or self.allows_listing):
            cause, advice = "taking unlisted pairs as missing", "give --absent zero"
            if self.dyadic_column:
                cause, advice = "--dyadic-column", "leave that out"
            raise DataError(
                f"at least {nodes:,} nodes, above the limit of {MAX_NODES:,} for {cause}, which "
                f"needs the whole matrix; {advice}, or test a subnetwork",
                code="too_large_for_option",
            )
        check_sparse_size(nodes, edges, self._whole)

    @property
    def is_triangle(self) -> bool:
        return self.layout in TRIANGLE_LAYOUTS

    @property
    def several_variables(self) -> bool:
        return is_pattern(self.variable)

    @property
    def asks_for_edges(self) -> bool:
        """Whether any option was given that makes sense only for an edge list."""
        return bool(self.layout == "edges" or self.chosen_columns() or self.where or self.by)

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> ReadOptions:
        if unknown := set(keywords) - READ_OPTION_NAMES:
            raise TypeError(f"unexpected keyword argument {sorted(unknown)[0]!r}")
        return cls(**keywords)

    def chosen_columns(self) -> dict[str, str]:
        """Return the name or number given for each role in an edge list."""
        given = {
            "sender": self.sender_column,
            "receiver": self.receiver_column,
            "time": self.time_column,
            "value": self.value_column,
            "reverse-value": self.reverse_value_column,
        }
        return {role: name for role, name in given.items() if name is not None}

    def number_codes(self) -> dict[float, float]:
        """Return what each number given to --missing or --zero stands for: NaN or 0."""
        codes = {}
        for tokens, meaning in ((self.missing, np.nan), (self.zero, 0.0)):
            for token in tokens:
                try:
                    code = float(token)
                except ValueError:
                    continue
                codes[code] = meaning
                # Single precision stores -999.9 as another number, which outlives the type.
                fits_single = 1e-30 < abs(code) < 3.41e38
                is_whole = code.is_integer() and abs(code) < 1e16
                if fits_single and not is_whole:
                    with np.errstate(over="ignore"):
                        codes[float(np.float32(code))] = meaning
        return codes

    def decoded(self, values: Floats) -> Floats:
        """Return the values with their codes replaced, comparing in the array's own precision."""
        for code, meaning in self.number_codes().items():
            with np.errstate(over="ignore"):
                stored = values.dtype.type(code) if values.dtype.kind == "f" else code
            if np.isfinite(stored) == np.isfinite(code):
                values = np.where(values == stored, meaning, values)
        return values

    def range_slices(self) -> tuple[slice, slice] | None:
        """Return the rows and columns of `cell_range`, counted from zero."""
        if self.cell_range is None:
            return None
        match = re.fullmatch(_RANGE, self.cell_range.strip().upper())
        if match:
            rows = slice(int(match[2]) - 1, int(match[4]))
            columns = slice(column_number(match[1]) - 1, column_number(match[3]))
            if rows.start < rows.stop and columns.start < columns.stop:
                return rows, columns
        raise UsageError(
            f"--range takes the top left and bottom right cells, as in B2:BT72, "
            f"not {self.cell_range!r}"
        )


READ_OPTION_NAMES = frozenset(
    option.name for option in fields(ReadOptions) if not option.name.startswith("_")
)


def as_texts(given: object) -> tuple[str, ...]:
    """Return one value or several as a tuple of text."""
    if given is None:
        return ()
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (str(given),)
    return tuple(map(str, given))


def column_letters(number: int) -> str:
    """Return the spreadsheet name of a column that is counted from 1."""
    higher, last = divmod(number - 1, 26)
    return (column_letters(higher) if higher else "") + chr(ord("A") + last)


def column_number(letters: str) -> int:
    """Return the number from 1 of a spreadsheet's column, such as 28 for AB."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
