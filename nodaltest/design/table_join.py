"""Join a table of nodes or of subjects to their names, the *keys*, by its column of ids.

Row numbers, ranks and ages may hold numbered keys by chance, so a column's name counts for more
than how many keys it has.
"""

import os
import re
from collections.abc import Collection, Sequence
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Integers
from nodaltest.design.id_matching import IdMatch, find_first_rows, match_column
from nodaltest.errors import Notice, listing
from nodaltest.network.labels import as_integer
from nodaltest.read.node_table import NodeTable
from nodaltest.read.tables.edges.column_names import is_amount_name, is_id_name, split_name
from nodaltest.read.tables.table import column_index

# What R and pandas call the row numbers that they add.
INDEX_NAMES = re.compile(r"|index|unnamed: 0|\.\.\.1", re.IGNORECASE)
_ROW_NUMBER_NAMES = re.compile(r"#|x|n[or]?\.?|row.*|serial|number", re.IGNORECASE)


class _Evidence(IntEnum):
    """What shows that a column holds the ids, from the weakest to the strongest."""

    AMOUNT_NAME = auto()
    INDEX = auto()
    NONE = auto()
    CONTENT = auto()
    ID_NAME = auto()
    NODE_NAME = auto()


class Join(NamedTuple):
    """The id `columns`, and a code for each row and each key, which is equal where they join.

    A key with no row has -1. A `warning` says that another join is plausible.
    """

    columns: tuple[str, ...]
    row_codes: Integers
    key_codes: Integers
    warning: Notice | None = None

    def describe(self, table: NodeTable) -> Notice:
        """Return the notice that the `read as` line shows."""
        columns = listing(map(repr, self.columns))
        return Notice("id_column", f"{os.path.basename(table.name)} joined on {columns}")


def join_table(
    table: NodeTable,
    keys: Sequence[str],
    option: str,
    *,
    are_positions: bool = False,
    fits_row_order: bool = False,
    are_networks: bool = False,
    used: Collection[str] = (),
) -> Join | None:
    """Return the join on `table.id_column` or on the likeliest column, or None if there is none.

    `option` is the flag that names the column. Keys that `are_positions` stand in for names, and
    the caller takes the rows in order if it gets None and the table `fits_row_order`. The names of
    keys that `are_networks` may hold their ids as parts, in several columns. The columns that are
    `used` as covariates are the last to be tried.
    """
    names = list(table.columns)

    def match_columns(columns: Sequence[str], is_chosen: bool = False) -> list[IdMatch]:
        return [
            match
            for name in columns
            for match in match_column(
                name,
                table.columns[name],
                keys,
                by_part=are_networks,
                by_number=is_chosen or are_networks or is_id_name(name),
            )
        ]

    if table.id_column is not None:
        chosen = names[column_index(option, table.id_column, names)]
        matches = match_columns([chosen], is_chosen=True)
        if not matches:
            return Join((chosen,), np.zeros(len(table.lines), int), np.full(len(keys), -1))
    else:
        unused = [name for name in names if name not in used]
        # Looser spellings are slow to try on a million labels, and could do no better.
        exact = [n for n in unused if is_id_name(n) and set(table.columns[n]).issuperset(keys)]
        matches = match_columns(exact or unused)
        # A covariate of numbers may hold the nodes' numbers by chance, but hardly their names.
        if not matches and not all(map(str.isdigit, keys)):
            matches = match_columns(names)
        if are_positions:
            matches = [match for match in matches if _could_give_positions(match, table)]
        matches = _select_best(matches)
    if not matches:
        return None

    joins = [Join((match.column,), match.row_codes, match.key_codes) for match in matches]
    if are_networks and _count_surplus_rows(joins[0]):
        others = match_columns([name for name in names if not is_amount_name(name)])
        joins = [refined for join in joins for refined in _add_columns(join, others)]
    join = joins[0]
    if rivals := [other for other in joins if not _have_same_rows(join, other)]:
        columns = dict.fromkeys(name for each in (join, *rivals) for name in each.columns)
        cause = f"{table.name} can be joined in different ways, on {listing(map(repr, columns))}"
    elif table.id_column is not None or len(join.columns) > 1:
        return join
    elif are_positions and fits_row_order and _contradicts_row_order(matches[0], keys):
        cause = (
            f"{table.name} can be joined in its rows' order (--match-by-position), or on the "
            f"numbers in its column {join.columns[0]!r}"
        )
    elif _is_guess(matches[0], names):
        cause = f"only the column {join.columns[0]!r} of {table.name} fits, perhaps by chance"
    else:
        return join
    return join._replace(
        warning=Notice("joined_on", f"{cause}; name the ids' column with {option}")
    )


def _are_numbers(ids: Sequence[str]) -> bool:
    return all(as_integer(id_).isdecimal() for id_ in ids)


def _could_be_chance(match: IdMatch) -> bool:
    """Return whether row numbers or ranks would have the ids that were matched."""
    ids = match.matched_ids
    return _are_numbers(ids) and max(map(float, ids)) <= len(match.row_codes)


def _is_row_numbers(match: IdMatch) -> bool:
    """Return whether the column counts the rows from 0 or 1."""
    numbers = list(map(str, range(len(match.row_codes) + 1)))
    return match.ids in (numbers[1:], numbers[:-1])


def _weigh_evidence(match: IdMatch) -> _Evidence:
    if is_id_name(match.column):
        return _Evidence.NODE_NAME if match.column.casefold() == "node" else _Evidence.ID_NAME
    if is_amount_name(match.column) and _are_numbers(match.matched_ids):
        return _Evidence.AMOUNT_NAME
    if not _could_be_chance(match):
        return _Evidence.CONTENT
    is_index = INDEX_NAMES.fullmatch(match.column) and _is_row_numbers(match)
    return _Evidence.INDEX if is_index else _Evidence.NONE


def _select_best(matches: list[IdMatch]) -> list[IdMatch]:
    """Return the matches with the strongest evidence, among those that use the most ids.

    A column of ids that lacks a few keys still beats row numbers that have them all, so that the
    missing rows are reported.
    """
    if len(matches) < 2:
        return matches
    max_count = max(len(match.matched_ids) for match in matches)
    eligible = [match for match in matches if len(match.matched_ids) == max_count]
    if all(map(_could_be_chance, eligible)):
        eligible += [
            match
            for match in matches
            if max_count / 2 < len(match.matched_ids) < max_count
            and len(match.ids) >= 0.9 * max_count
            and (is_id_name(match.column) or not _are_numbers(match.matched_ids))
        ]
    # Names in full beat any numbers that are a part of them.
    eligible = [
        match for match in eligible if not (match.is_by_number or _are_numbers(match.matched_ids))
    ] or eligible
    scores = [(_weigh_evidence(match), len(match.matched_ids)) for match in eligible]
    return [match for match, score in zip(eligible, scores, strict=True) if score == max(scores)]


def _find_first_column(names: Sequence[str]) -> str | None:
    return next((name for name in names if not INDEX_NAMES.fullmatch(name)), None)


def _could_give_positions(match: IdMatch, table: NodeTable) -> bool:
    """Return whether a column may number the nodes or networks that have no names."""
    if not is_id_name(match.column):
        is_first = match.column == _find_first_column(list(table.columns))
        return is_first and match.is_complete and not is_amount_name(match.column)
    # Rising ids with gaps are the table's own. Most positions in another order show a lost row.
    rows = find_first_rows(match.row_codes, match.key_codes[match.key_codes >= 0])
    return match.is_complete or (
        2 * len(rows) > len(match.key_codes) and bool((np.diff(rows) < 0).any())
    )


def _contradicts_row_order(match: IdMatch, keys: Sequence[str]) -> bool:
    """Return whether ids that are not plainly positions put the rows in another order."""
    if is_id_name(match.column) and _are_numbers(match.matched_ids):
        return False
    rows = find_first_rows(match.row_codes, match.key_codes)
    return not np.array_equal(rows + 1, list(map(int, keys)))


def _is_guess(match: IdMatch, names: Sequence[str]) -> bool:
    """Return whether nothing but its numbers suggests the column."""
    evidence = _weigh_evidence(match)
    if evidence >= _Evidence.CONTENT or evidence is _Evidence.AMOUNT_NAME:
        return evidence is _Evidence.AMOUNT_NAME
    is_counter = evidence is _Evidence.INDEX or _ROW_NUMBER_NAMES.fullmatch(match.column)
    if is_counter and (match.is_by_number or any("id" in split_name(name) for name in names)):
        return True
    is_first = match.column in (names[0], _find_first_column(names))
    return not (is_first or INDEX_NAMES.fullmatch(match.column))


def _count_surplus_rows(join: Join) -> int:
    """Return how many rows the keys have beyond one each."""
    counts = np.bincount(join.row_codes)[join.key_codes[join.key_codes >= 0]]
    return int((counts - 1).sum())


def _add_columns(join: Join, matches: Sequence[IdMatch]) -> list[Join]:
    """Return the joins that leave the fewest surplus rows with more columns, such as a session."""
    refined = []
    for match in matches:
        if match.column not in join.columns and match.is_complete:
            pairs = [
                old * len(match.ids) + new
                for old, new in (
                    (join.row_codes, match.row_codes),
                    (join.key_codes, match.key_codes),
                )
            ]
            distinct, row_codes = np.unique(pairs[0], return_inverse=True)
            key_codes = np.where(np.isin(pairs[1], distinct), distinct.searchsorted(pairs[1]), -1)
            candidate = Join((*join.columns, match.column), row_codes, key_codes)
            keeps_keys = np.array_equal(key_codes >= 0, join.key_codes >= 0)
            if keeps_keys and _count_surplus_rows(candidate) < _count_surplus_rows(join):
                refined += _add_columns(candidate, matches)
    min_surplus = min(map(_count_surplus_rows, refined), default=0)
    return [each for each in refined if _count_surplus_rows(each) == min_surplus] or [join]


def _have_same_rows(first: Join, second: Join) -> bool:
    """Return whether each key has the same first row in both joins."""
    return first is second or np.array_equal(
        find_first_rows(first.row_codes, first.key_codes),
        find_first_rows(second.row_codes, second.key_codes),
    )
