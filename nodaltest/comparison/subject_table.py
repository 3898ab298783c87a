"""Join the networks to their rows of `--subjects`, and make a `Study` of the columns asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.comparison.linear_model import Study
from nodaltest.design.category_codes import check_category_codes
from nodaltest.design.id_matching import find_first_rows
from nodaltest.design.table_join import Join, join_table
from nodaltest.design.units import select_unit
from nodaltest.errors import DataError, Notice, UsageError, counted, listing
from nodaltest.network.labels import (
    casefolded,
    describe_similar_categories,
    match_labels,
)
from nodaltest.network.network import positions
from nodaltest.read.node_table import NodeTable, read_node_table
from nodaltest.read.options import ReadOptions

# Whole numbers with no more values than this may well be the codes of categories.
_MOST_CODES = 6


class Request(NamedTuple):
    """The table of subjects, and the columns asked for. Each is a name, or its own values.

    `cluster` may also be "none". `categorical` names columns whose numbers are codes.
    """

    table: NodeTable | None
    between: Any
    paired: Any
    allow: Any
    cluster: Any
    categorical: tuple[str, ...]
    by_position: bool


class _Column(NamedTuple):
    """One column, with a value for each network.

    `levels` are its distinct values: numbers in rising order, and words as the table first has
    them. `codes` are places among those. `numbers` is None for a column of words.
    """

    name: str
    levels: tuple[str, ...]
    codes: Integers
    numbers: Floats | None

    @property
    def is_number(self) -> bool:
        return self.numbers is not None and len(self.levels) > 2

    @property
    def terms(self) -> Floats:
        """The number itself, an indicator of the second of two levels, or one of each of more."""
        if self.numbers is not None and self.is_number:
            return self.numbers[:, None]
        indicators = np.eye(len(self.levels))[self.codes]
        return indicators[:, 1:] if len(self.levels) == 2 else indicators


def make_study(
    request: Request,
    names: Sequence[str],
    own_columns: Mapping[str, Sequence[str]],
    notices: list[Notice],
    warnings: list[Notice],
) -> Study:
    """Return what is known of the networks with these `names`, and add to the two lists.

    `own_columns` are those that the input has beside its pairs.
    """
    table, rows = request.table, np.arange(len(names))
    if table is not None:
        rows = _find_rows(names, table, request.by_position, notices, warnings)
    elif own_columns:
        table = NodeTable("the input", {}, list(range(1, len(names) + 1)), None, ReadOptions())
    if table is not None:
        table = _add_own_columns(table, rows, own_columns)
    given_cluster = (
        None if isinstance(request.cluster, str) and request.cluster == "none" else request.cluster
    )
    covariate_requests = _each_allowed(request.allow, table, len(names))

    def column(given: Any, option: str) -> _Column:
        if not isinstance(given, str):
            return _given_as_values(given, option, names)
        if table is None:
            raise UsageError(
                f"--{option} names the column {given!r} of a table that --subjects gives; "
                "give both. To compare two waves, leave it out, and pick them with --layer"
            )
        place = match_labels([given], list(table.columns))[0]
        if place is None:
            raise DataError(
                f"{table.name} has no column {given!r}; it has {listing(table.columns, 12)}",
                code="no_such_column",
            )
        return _read_column(table, list(table.columns)[place], rows, names)

    paired = None if request.paired is None else column(request.paired, "paired")
    cluster = None if given_cluster is None else column(given_cluster, "cluster")
    between, *allowed = _mark_categorical(
        [
            column(request.between, "between"),
            *(column(given, "allow") for given in covariate_requests),
        ],
        request.categorical,
    )
    if len(between.levels) < 2:
        raise DataError(
            f"every network has the same {between.name}, {between.levels[0]}; "
            "give networks from at least two conditions",
            code="one_condition",
        )
    warnings += filter(None, [_check_codes(between), *map(_check_spellings, [between, *allowed])])
    notices += filter(None, map(_check_codes, allowed))
    used = {each.name for each in (between, paired, cluster, *allowed) if each is not None}
    other_columns = {}
    if table is not None:
        unused = [name for name in table.columns if name not in used]
        other_columns = {name: _number_values(table, name, rows) for name in unused}
    terms = (each.terms / select_unit(each.terms) for each in allowed)
    covariates = np.hstack([np.empty((len(names), 0)), *terms])
    covariates -= covariates.mean(0)
    covariates /= np.where(covariates.any(0), covariates.std(0), 1)
    return Study(
        variable=between.terms,
        blocks=np.zeros(len(names), int) if paired is None else paired.codes,
        covariates=covariates,
        name=between.name,
        conditions=() if between.is_number else between.levels,
        paired=None if paired is None else paired.name,
        allowed=tuple(each.name for each in allowed),
        cluster=None if cluster is None else cluster.name,
        clusters=np.arange(len(names)) if cluster is None else cluster.codes,
        other_columns=other_columns,
    )


def _add_own_columns(
    table: NodeTable, rows: Integers, own_columns: Mapping[str, Sequence[str]]
) -> NodeTable:
    """Return the table with each column that it lacks, whose cells go in the networks' `rows`."""
    columns = dict(table.columns)
    for name, cells in own_columns.items():
        cell_by_row = dict(zip(rows.tolist(), cells, strict=True))
        columns.setdefault(name, [cell_by_row.get(row, "") for row in range(len(table.lines))])
    return replace(table, columns=columns)


def _mark_categorical(columns: Sequence[_Column], categorical: Sequence[str]) -> list[_Column]:
    """Return the columns, with the numbers of those named in `categorical` taken as codes."""
    names = [column.name for column in columns]
    indices = match_labels(categorical, names)
    if None in indices:
        raise UsageError(
            f"--categorical {categorical[indices.index(None)]!r} is not among the columns of "
            f"--between and --allow ({listing(names)})"
        )
    return [
        column._replace(numbers=None) if index in indices else column
        for index, column in enumerate(columns)
    ]


def _number_values(table: NodeTable, name: str, rows: Integers) -> Integers:
    """Number the column's distinct values in these `rows`. Each missing one has its own number."""
    reader, codes = table.cell_reader(name), dict[str | int, int]()
    cells = [table.columns[name][row] for row in rows]
    keys = (
        index if (number := reader.read(cell)) and np.isnan(number) else casefolded(cell)
        for index, cell in enumerate(cells)
    )
    return np.array([codes.setdefault(key, len(codes)) for key in keys])


def _each_allowed(allow: Any, table: NodeTable | None, count: int) -> list[Any]:
    """Return `allow` as a list, in which each item is a column's name or one covariate's values."""
    if allow is None:
        return []
    if isinstance(allow, str):
        return [allow]
    if isinstance(allow, Mapping):
        return [{name: values} for name, values in allow.items()]
    if hasattr(allow, "columns"):
        return [allow[name] for name in allow.columns]
    if not isinstance(allow, list | tuple):
        return list(np.transpose(allow)) if np.ndim(allow) == 2 else [allow]
    if all(isinstance(item, str) for item in allow):
        are_names = len(allow) != count or (table is not None and allow[0] in table.columns)
        return list(allow) if are_names else [allow]
    return [allow] if all(np.ndim(item) == 0 for item in allow) else list(allow)


def _given_as_values(given: Any, option: str, names: Sequence[str]) -> _Column:
    """Return the column of an array, a named series, or a mapping from one name to an array."""
    if isinstance(given, Mapping) and len(given) == 1:
        [(name, given)] = given.items()
    else:
        name = getattr(given, "name", None) or _UNNAMED[option]
    if np.ndim(given) != 1 or len(given) != len(names):
        raise UsageError(
            f"{option} must name a column of subjects, or have one value for each of the "
            f"{len(names)} networks, and not the shape {np.shape(given)}",
            code="wrong_value_count",
        )
    table = read_node_table({name: given}, ReadOptions())
    return _read_column(table, str(name), np.arange(len(names)), names)


_UNNAMED = {"between": "condition", "paired": "block", "cluster": "cluster", "allow": "covariate"}


def _read_column(table: NodeTable, name: str, rows: Integers, names: Sequence[str]) -> _Column:
    cells = [table.columns[name][row] for row in rows]
    reader = table.cell_reader(name)
    parsed = {cell: reader.read(cell) for cell in cells}
    words = [cell for cell, number in parsed.items() if number is None]
    if words:
        # Among words, "none" is an answer.
        parsed |= {cell: None for cell in parsed if cell.casefold() == "none"}
    unknown = {cell for cell, number in parsed.items() if number and not np.isfinite(number)}
    if unknown:
        whose = listing(each for each, cell in zip(names, cells, strict=True) if cell in unknown)
        raise DataError(
            f"{name} is missing for {whose}; fill it in, or leave those networks out",
            code="missing_subject_value",
        )

    if not words:
        numbers = np.array([parsed[cell] for cell in cells], dtype=float)
        _, first, codes = np.unique(numbers, return_index=True, return_inverse=True)
        return _Column(name, tuple(cells[at] for at in first), codes, numbers)
    if len(parsed) > _MOST_CODES and 2 * len(words) < len(parsed):
        whose = names[cells.index(words[0])]
        raise DataError(
            f"{name} holds numbers, but is {words[0]!r} for {whose}; mend it", code="not_a_number"
        )
    # "Control" and "control " are one condition.
    spellings: dict[str, str] = {}
    for at in np.argsort(rows):
        spellings.setdefault(casefolded(cells[at]), cells[at])
    places = {key: place for place, key in enumerate(spellings)}
    codes = np.array([places[casefolded(cell)] for cell in cells])
    return _Column(name, tuple(spellings.values()), codes, None)


def _check_codes(column: _Column) -> Notice | None:
    if column.numbers is None:
        return None
    # With fewer than two networks for each, the values are unlikely to be conditions.
    max_levels = min(_MOST_CODES, len(column.numbers) // 2)
    return check_category_codes(column.name, column.numbers, max_levels)


def _check_spellings(column: _Column) -> Notice | None:
    alike = None if column.numbers is not None else describe_similar_categories(column.levels)
    return Notice("similar_categories", f"in {column.name}, {alike}") if alike else None


def _find_rows(
    names: Sequence[str],
    table: NodeTable,
    by_position: bool,
    notices: list[Notice],
    warnings: list[Notice],
) -> Integers:
    """Return each network's row: the one whose id is its name, or a whole part of its name."""
    are_positions = tuple(names) == positions(len(names))
    fits_row_order = are_positions and len(table.lines) == len(names)
    join = None
    if table.id_column is not None or not (by_position and fits_row_order):
        join = join_table(
            table,
            names,
            "--subject-id",
            are_positions=are_positions and fits_row_order,
            fits_row_order=fits_row_order,
            are_networks=True,
        )
    if join is None and fits_row_order:
        message = f"the networks have no names, so {table.name} is matched to them by position"
        notices.append(Notice("matched_by_position", message))
        return np.arange(len(names))
    if join is None:
        raise DataError(
            f"no column of {table.name} holds the networks' names ({listing(names, 2)}), or a "
            "whole part of each; add a column of ids",
            code="no_name_column",
        )
    _check_one_row_each(join, names, table)
    notices.append(join.describe(table))
    warnings += filter(None, [join.warning])
    if unused := len(table.lines) - len(names):
        message = f"{table.name} has {counted(unused, 'row')} with no network, left out"
        notices.append(Notice("unused_subjects", message))
    return find_first_rows(join.row_codes, join.key_codes)


def _check_one_row_each(join: Join, names: Sequence[str], table: NodeTable) -> None:
    """Raise an error unless each network has one row, which no other network has."""
    if lacking := list(compress(names, join.key_codes < 0)):
        raise DataError(
            f"{table.name} has no row for {listing(lacking, 3)} in its column {join.columns[0]!r}; "
            "add one, leave that network out, or name another column with --subject-id",
            code="no_subject_row",
        )
    row_counts, network_counts = np.bincount(join.row_codes), np.bincount(join.key_codes)
    for name, code in zip(names, join.key_codes.tolist(), strict=True):
        if row_counts[code] == network_counts[code] == 1:
            continue
        lines = listing(compress(table.lines, join.row_codes == code))
        if row_counts[code] > 1:
            raise DataError(
                f"{table.name} has several rows for {name}, on lines {lines}; "
                "give each network one row, with an id of its own",
                code="repeated_subject",
            )
        raise DataError(
            f"{listing(compress(names, join.key_codes == code), 3)} share line {lines} of "
            f"{table.name}; give each network a row of its own, and for repeated measures use "
            "--paired"
        )
