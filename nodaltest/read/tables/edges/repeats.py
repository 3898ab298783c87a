"""Find the columns that tell apart the rows which list the same pair."""

from collections.abc import Sequence

import numpy as np

from nodaltest.errors import DataError, Notice, listing
from nodaltest.network.labels import find_by_name_or_number
from nodaltest.read.filling import RepeatedPairError
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.edges.column_names import describes_no_edge
from nodaltest.read.tables.edges.ends import AmbiguousColumnsError
from nodaltest.read.tables.edges.profile import ColumnProfile
from nodaltest.read.tables.edges.roles import Roles
from nodaltest.remedies import flags, use

# A column with fewer rows for each of its values holds amounts or events, and no categories.
_FEWEST_ROWS_PER_CATEGORY = 3


def explain_repeats(
    error: RepeatedPairError, columns: Sequence[ColumnProfile], roles: Roles
) -> DataError:
    """Return the error for a repeated pair, naming any columns that tell its rows apart."""
    distinguishing = _distinguishing_columns(columns, roles)
    if distinguishing:
        chosen = [columns[index] for index in distinguishing]
        example = use(where=[f"{column.name}={column.cells[column.codes[0]]}" for column in chosen])
        verb = "tells" if len(distinguishing) == 1 else "tell"
        is_all = _count_distinct_rows(columns, _keys(roles) + distinguishing) == columns[0].rows
        message = (
            f"{error.found}, and {listing(map(roles.title, distinguishing))} {verb} "
            f"{'the' if is_all else 'some such'} rows apart. Keep one kind, as with "
            f"{flags(example)}; or take each in turn with --by; or make them layers with "
            "--time-column; or, if they add up, give --sum-repeats"
        )
        cause = AmbiguousColumnsError(
            message, None, distinguishing, "tells rows apart", code="repeated_pair"
        )
        return roles.error(columns, cause)

    # A column with too many values to be a category may still be what tells the repeats apart.
    pairs = _count_distinct_rows(columns, _keys(roles))
    others = [
        roles.title(index)
        for index in roles.unused
        if not _marks_events(columns[index])
        and not describes_no_edge(columns[index].name)
        and _count_distinct_rows(columns, [*_keys(roles), index]) > pairs
    ]
    if not others:
        return error
    message = f"{error.found}; {error.advice} (not used: {listing(others)})"
    return roles.error(columns, AmbiguousColumnsError(message, None, code="repeated_pair"))


def summed_kinds_notices(
    columns: Sequence[ColumnProfile], roles: Roles, options: ReadOptions
) -> list[Notice]:
    """Flag each column whose kinds of tie --sum-repeats added up, unless --where lists them."""
    chosen = [each.column for each in options.conditions if each.wanted]
    chosen_indices = {find_by_name_or_number(name, roles.names) for name in chosen}
    return [
        Notice(
            "kinds_added",
            f"rows that differ in {roles.title(index)} ({listing(columns[index].cells, 4)}) are "
            "added up; to keep them apart, use --where or --by",
        )
        for index in _distinguishing_columns(columns, roles)
        if index not in chosen_indices
    ]


def _keys(roles: Roles) -> list[int]:
    """Return the columns that together say which cell of the network a row fills."""
    return [index for role, index in roles.index.items() if role in ("sender", "receiver", "time")]


def _marks_events(column: ColumnProfile) -> bool:
    """Return whether a column is a time stamp or a serial number, as events have."""
    return column.times == "Unix times" or column.is_serial


def _distinguishing_columns(columns: Sequence[ColumnProfile], roles: Roles) -> list[int]:
    """Return the fewest categorical columns that tell apart as many rows as all of them do.

    Earlier columns are preferred. Rows that are true duplicates do not hide the set.
    """
    keys = _keys(roles)
    most_categories = max(2, columns[0].rows / _FEWEST_ROWS_PER_CATEGORY)
    chosen = [
        index
        for index in roles.unused
        if 1 < columns[index].categories <= most_categories
        and not _marks_events(columns[index])
        and not any(columns[index].is_function_of(columns[key]) for key in keys)
    ]
    if not chosen:
        return []
    distinct_rows = _count_distinct_rows(columns, keys + chosen)
    for index in chosen[::-1]:
        others = [other for other in chosen if other != index]
        if _count_distinct_rows(columns, keys + others) == distinct_rows:
            chosen = others
    return chosen


def _count_distinct_rows(columns: Sequence[ColumnProfile], indices: Sequence[int]) -> int:
    """Return how many rows differ in these columns."""
    # A row's codes are the digits of one number, in a mixed radix.
    numbers = np.zeros(columns[0].rows, np.int64)
    limit = 1
    for column in (columns[index] for index in indices):
        if limit * column.distinct >= 2**63:
            distinct, numbers = np.unique(numbers, return_inverse=True)
            limit = len(distinct)
        numbers = numbers * column.distinct + column.codes
        limit *= column.distinct
    return 1 + int(np.count_nonzero(np.diff(np.sort(numbers))))
