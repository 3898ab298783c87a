"""Give an edge list's columns their roles: by option, then by name, then by content."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NoReturn

from nodaltest.errors import DataError, listing, shorten
from nodaltest.network.labels import duplicates, match_labels
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import is_value
from nodaltest.read.tables.edges.column_names import (
    ENDS,
    SYMBOL_SCORE,
    are_paired_names,
    claims,
    describes_no_edge,
    stem,
)
from nodaltest.read.tables.edges.ends import AmbiguousColumnsError, guess_ends, matrix_or_list_error
from nodaltest.read.tables.edges.profile import ColumnProfile, describe_columns
from nodaltest.read.tables.table import column_index
from nodaltest.remedies import use

NEIGHBOURS_ADVICE = "if each row is a sender and its receivers, give --layout neighbours"
NEIGHBOURS_OR_EDGES = (
    "each row starts with another node, and its numbers all look like nodes; give "
    "--layout neighbours if they are its receivers, or --layout edges if not, with "
    "--value-column for any value"
)
NODE_ATTRIBUTE = "fixed for each node"
# R puts an X before a name that is a number.
_YEAR_NAME = re.compile(r"[XxYy]?(1[5-9]|20)\d\d")


@dataclass
class Roles:
    """What each column of an edge list is for. Columns are given by their indices in `names`.

    Attributes
    ----------
    index
        The column of each role: "sender", "receiver", "time", "value" and "reverse-value".
    years
        In a wide panel, the column of values for each year.
    covariates
        The columns that are kept as covariates, under the names that the options gave.
    by
        The column of --by.
    not_values
        For a column of numbers that was passed over as the value, what it holds instead.
    ends_guessed
        Whether the sender or receiver was found by content alone.
    """

    names: list[str]
    has_header: bool
    index: dict[str, int] = field(default_factory=dict)
    years: list[int] = field(default_factory=list)
    covariates: dict[str, int] = field(default_factory=dict)
    by: int | None = None
    not_values: dict[int, str] = field(default_factory=dict)
    ends_guessed: bool = False

    @property
    def ends(self) -> list[int]:
        """Return the sender's column and the receiver's."""
        return [self.index[end] for end in ENDS]

    @property
    def used(self) -> list[int]:
        """Return the columns whose cells go into the network."""
        return [*self.index.values(), *self.years, *self.covariates.values()]

    @property
    def unused(self) -> list[int]:
        taken = {*self.used, self.by}
        return [index for index in range(len(self.names)) if index not in taken]

    def name(self, role: str) -> str:
        return self.names[self.index[role]]

    def title(self, index: int) -> str:
        """Return what a message calls this column."""
        return self.names[index] if self.has_header else f"column {index + 1}"

    def describe(self) -> str:
        """Return the roles in words, such as "sender 'from', receiver 'to'"."""
        parts = []
        for role in ("sender", "receiver", "value", "reverse-value", "time"):
            if role in self.index:
                number = self.index[role] + 1
                column = repr(self.name(role)) if self.has_header else f"in column {number}"
                parts.append(f"{role.replace('-', ' ')} {column}")
        return ", ".join(parts)

    def error(self, columns: Sequence[ColumnProfile], cause: AmbiguousColumnsError) -> DataError:
        """Return the error to show the user, with a line for each column and its role so far."""
        remarks = cause.remarks | self.not_values
        remarks |= {index: role.replace("-", " ") for role, index in self.index.items()}
        return DataError(
            cause.message + describe_columns(columns, remarks), cause.remedy, code=cause.code
        )


def find_ends(
    columns: Sequence[ColumnProfile], has_header: bool, options: ReadOptions
) -> Roles | None:
    """Return the sender and receiver of a table's head, or None if it is not an edge list.

    This raises `AmbiguousColumnsError` for a doubt, which the rest of the table may yet settle.
    """
    roles = Roles([column.name for column in columns], has_header)
    # Until this is known to be a list, it need not have the covariates.
    covariates = [name for name in options.dyadic_column if name in roles.names]
    _assign_by_option(roles, replace(options, dyadic_column=tuple(covariates)))
    return roles if _assign_ends(roles, columns, options, options.asks_for_edges) else None


def assign_roles(
    columns: Sequence[ColumnProfile], has_header: bool, options: ReadOptions, must_be_list: bool
) -> Roles:
    """Return the roles of a whole table's columns, or raise an error that shows the columns."""
    roles = Roles([column.name for column in columns], has_header)
    try:
        _assign_by_option(roles, options)
        if not _assign_ends(roles, columns, options, must_be_list):
            raise matrix_or_list_error(columns)
        _assign_by_name(roles, columns, "time", roles.unused)
        _assign_node_columns(roles, options)
        _assign_value(roles, columns, options)
    except AmbiguousColumnsError as cause:
        raise roles.error(columns, cause) from None
    return roles


def _assign_by_option(roles: Roles, options: ReadOptions) -> None:
    for role, name in options.chosen_columns().items():
        if (role, name) != ("value", "none") or "none" in roles.names:
            roles.index[role] = column_index(f"--{role}-column", name, roles.names)
    for name in options.dyadic_column:
        if name not in options._node_columns:
            roles.covariates[name] = column_index("--dyadic-column", name, roles.names)
    if duplicates(list(map(str, roles.used))):
        raise DataError(
            "one column is given two roles; check the --...-column options",
            code="column_in_two_roles",
        )
    if options.by is not None:
        roles.by = column_index("--by", options.by, roles.names)


def _assign_node_columns(roles: Roles, options: ReadOptions) -> None:
    """Keep the unused columns that --sender or --receiver names. Other names may be in --nodes."""
    for name in options._node_columns:
        [index] = match_labels([name], roles.names)
        if index is not None and index in roles.unused:
            roles.covariates[name] = index


def _assign_by_name(
    roles: Roles, columns: Sequence[ColumnProfile], role: str, among: Sequence[int]
) -> None:
    """Give the role to the column whose name suggests it best, if it is free and there is one."""
    if role in roles.index:
        return
    best = _best_named(roles, columns, role, among)
    if len(best) > 1:
        _ask_which(roles, role, best, f", or {NEIGHBOURS_ADVICE}" if role == "receiver" else "")
    if best:
        roles.index[role] = best[0]


def _best_named(
    roles: Roles, columns: Sequence[ColumnProfile], role: str, among: Sequence[int]
) -> list[int]:
    """Return the columns whose names score highest for the role.

    A constant column gives way to one that varies. Of a code and its label, the first serves.
    """
    scores = claims(roles.names, role) if roles.has_header else {}
    # R calls a column of row numbers X.
    if scores.get(0) == SYMBOL_SCORE and columns[0].is_serial:
        del scores[0]
    scores = {index: scores[index] for index in among if index in scores}
    best = [index for index, score in scores.items() if score == max(scores.values())]
    best = [index for index in best if not columns[index].is_constant] or best
    if role != "value" and all(
        columns[index].is_one_to_one_with(columns[best[0]]) for index in best
    ):
        return best[:1]
    return best


def _ask_which(roles: Roles, role: str, indices: Sequence[int], advice: str = "") -> NoReturn:
    """Raise the error for several columns that could each have the role, and pick none."""
    names = [roles.names[index] for index in indices]
    paired = [pair for pair in pairwise(names) if are_paired_names(*pair)]
    if role == "value" and paired:
        first, second = paired[0]
        advice += (
            f"; if {first} and {second} are a pair's two directions, give the one from sender "
            "to receiver as --value-column and the other as --reverse-value-column"
        )
    is_series = role == "receiver" and len({stem(name) for name in names}) == 1
    remedy = use(layout="neighbours") if is_series else None
    message = f"columns {listing(names)} could each be the {role}; pick one with --{role}-column"
    raise AmbiguousColumnsError(
        message + advice, remedy, indices, f"{role}?", code="ambiguous_role"
    )


def _assign_ends(
    roles: Roles, columns: Sequence[ColumnProfile], options: ReadOptions, must_be_list: bool
) -> bool:
    """Assign the sender and the receiver, and return whether they were found."""
    named = {end: _best_named(roles, columns, end, roles.unused) for end in ENDS}
    if all(end in roles.index or named[end] for end in ENDS):
        for end in ENDS:
            _assign_by_name(roles, columns, end, roles.unused)

    lacking = [end for end in ENDS if end not in roles.index]
    if lacking:
        reserved = _best_named(roles, columns, "time", roles.unused)
        reserved += _best_named(roles, columns, "value", roles.unused)
        free = [index for index in roles.unused if index not in reserved or columns[index].is_text]
        pair = guess_ends(columns, free, must_be_list, options.two_mode)
        if pair is None:
            return False
        if len(pair) < len(lacking):
            raise AmbiguousColumnsError(
                "name both --sender-column and --receiver-column", None, code="one_end_named"
            )
        if len(lacking) == 2 and _receiver_comes_first(pair, named, columns):
            pair = pair[::-1]
        roles.index.update(zip(lacking, pair, strict=False))
        roles.ends_guessed = True

    # Under id, friend1 and friend2, the last is no value.
    sender, receiver = (stem(roles.name(end)) for end in ENDS)
    series = [index for index in roles.unused if stem(roles.names[index]) == receiver]
    if roles.has_header and series and receiver not in ("", sender) and not options.asks_for_edges:
        series.insert(0, roles.index.pop("receiver"))
        _ask_which(roles, "receiver", series, f", or {NEIGHBOURS_ADVICE}")
    return True


def _receiver_comes_first(
    pair: Sequence[int], named: dict[str, list[int]], columns: Sequence[ColumnProfile]
) -> bool:
    """Return whether a name for just one end shows that the pair is (receiver, sender)."""
    evidence = {
        (end, position)
        for end in ENDS
        for position, index in enumerate(pair)
        if any(columns[index].is_one_to_one_with(columns[other]) for other in named[end])
    }
    return evidence in ({("sender", 1)}, {("receiver", 0)})


def _assign_value(roles: Roles, columns: Sequence[ColumnProfile], options: ReadOptions) -> None:
    if options.value_column is None:
        numeric = [index for index in roles.unused if columns[index].could_hold_values]
        _assign_by_name(roles, columns, "value", numeric)
        if "value" not in roles.index:
            _assign_value_by_content(roles, columns, options)
        else:
            _check_weight_is_no_trait(roles, columns)
    if "reverse-value" in roles.index and "value" not in roles.index:
        raise DataError(
            "--reverse-value-column needs a column of values; name it with --value-column"
        )


def _check_weight_is_no_trait(roles: Roles, columns: Sequence[ColumnProfile]) -> None:
    """Ask which column is the value, if `weight` is one among several measurements."""
    weight = roles.index["value"]
    others = [
        index
        for index in roles.unused
        if columns[index].holds_values
        and not columns[index].is_whole_numbers
        and not describes_no_edge(roles.names[index])
    ]
    is_among_others = len(others) > 1 and (roles.ends_guessed or others[0] < weight < others[-1])
    if is_among_others and roles.name("value").casefold() == "weight":
        del roles.index["value"]
        _ask_which(roles, "value", sorted([weight, *others]))


def _assign_value_by_content(
    roles: Roles, columns: Sequence[ColumnProfile], options: ReadOptions
) -> None:
    """Make the value the one column of numbers that says something of each pair, if any does."""
    ends = [columns[index] for index in roles.ends]
    filters = [column_index("--where", each.column, roles.names) for each in options.conditions]
    possible = []
    for index in roles.unused:
        column = columns[index]
        if column.is_empty or index in filters or (index == 0 and column.is_serial):
            continue
        # A constant before the ends says which network this is, as a session's number does.
        if column.is_constant and index < min(roles.ends):
            continue
        if roles.has_header and describes_no_edge(column.name):
            continue
        is_fixed_by_end = [
            not column.is_constant and 2 * end.categories < end.rows and column.is_function_of(end)
            for end in ends
        ]
        if column.times:
            roles.not_values[index] = column.times
        elif column.is_serial:
            roles.not_values[index] = "row numbers"
        elif all(is_fixed_by_end):
            roles.not_values[index] = NODE_ATTRIBUTE
        elif not (column.is_text and any(is_fixed_by_end)):
            possible.append(index)

    numeric = [index for index in possible if columns[index].holds_values]
    if len(numeric) > 1 and "time" not in roles.index:
        if all(_YEAR_NAME.fullmatch(roles.names[index]) for index in numeric):
            roles.years = numeric
            return
    numeric = [index for index in numeric if not columns[index].is_constant] or numeric
    if len(numeric) > 1:
        _ask_which(roles, "value", numeric, ", and any time or layer with --time-column")
    if numeric:
        if roles.ends_guessed and not (options.asks_for_edges or options.two_mode):
            _check_not_second_receiver(columns[numeric[0]], ends[0])
        roles.index["value"] = numeric[0]
        return

    textual = [index for index in possible if not columns[index].is_constant]
    if textual:
        column = columns[textual[0]]
        text = next(cell for cell in column.cells if not is_value(cell, options))
        message = (
            f"column {column.name} holds text, such as {shorten(text, 20)!r}; name it with "
            "--value-column, --time-column or --by, or count each listed pair as 1 with "
            "--value-column none"
        )
        if roles.ends_guessed:
            message += f"; {NEIGHBOURS_ADVICE}"
        raise AmbiguousColumnsError(message, None, textual[:1], "value?", code="text_values")


def _check_not_second_receiver(column: ColumnProfile, senders: ColumnProfile) -> None:
    """Raise an error if each sender has one row, and the column ranges over the senders' ids."""
    if senders.is_unique and column.ids <= senders.ids and 2 * len(column.ids) > senders.rows:
        raise AmbiguousColumnsError(NEIGHBOURS_OR_EDGES, None, code="neighbours_or_edges")
