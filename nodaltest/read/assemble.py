"""Turn a block of numbers, with labels on either side, into an aligned network."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, counted, listing
from nodaltest.network.labels import (
    are_placeholders,
    count_matches,
    duplicates,
    made_unique,
    match_labels,
    unmatched,
)
from nodaltest.network.network import (
    Network,
    positions,
    rearranged,
    replace_fields,
    store_of,
    with_notice,
)
from nodaltest.network.storage import COLUMNS, ROWS, DenseStore, Store
from nodaltest.network.totals import find_total
from nodaltest.network.two_mode import is_plainly_two_mode
from nodaltest.read import triangles
from nodaltest.read.options import ReadOptions
from nodaltest.remedies import Remedy, flags, use

Labels = Sequence[str] | None

IF_TWO_MODE = "if rows and columns are different kinds of node, give --two-mode"


class NotSquareError(DataError):
    """A matrix is not square. A reader that knows more about the file can add to the message."""


def assemble(
    values: Floats,
    rows: Labels,
    columns: Labels,
    options: ReadOptions,
    description: str,
    two_mode: bool = False,
) -> Network:
    """Return the network in `values`, of shape (layers, rows, columns), given any labels.

    A square matrix has its columns put in the order of its rows. Any other is an error, unless it
    is said to be two-mode or plainly is.
    """
    if two_mode or options.two_mode:
        return two_mode_network(DenseStore(values), rows, columns, options, description)
    store, rows, columns, gone = _apply_drop(DenseStore(values), rows, columns, options)
    _, height, width = store.shape
    if height != width:
        triangles.check_named_pairs(columns or (), None)
        if options.match_by_position or not is_plainly_two_mode(store.to_dense()[0], rows, columns):
            raise _not_square_error(store, rows, columns)
        return with_notice(
            replace_fields(
                two_mode_network(store, rows, columns, options, description), dropped=gone
            ),
            "taken_as_two_mode",
            f"the {height:,} rows and {width:,} columns share no label, so they are taken as two "
            "kinds of node",
        )
    return replace_fields(square_network(store, rows, columns, options, description), dropped=gone)


def square_network(
    store: Store, rows: Labels, columns: Labels, options: ReadOptions, description: str
) -> Network:
    """Return a one-mode network, with its columns matched to its rows if both have labels."""
    values: Any = store
    if rows and columns and not options.match_by_position:
        return _align_columns(Network(values, tuple(rows), None, description), rows, columns)
    labels = rows or columns
    if labels and not options.match_by_position:
        _check_labels(labels, "row" if rows else "column")
    return Network(values, made_unique(labels) if labels else None, None, description)


def two_mode_network(
    store: Store, rows: Labels, columns: Labels, options: ReadOptions, description: str
) -> Network:
    """Return a network whose rows and columns are different kinds of node."""
    for labels, side in ((rows, "row"), (columns, "column")):
        if labels and not options.match_by_position:
            _check_labels(labels, side, "to number them")
    values: Any = store
    return Network(
        values,
        made_unique(rows) if rows else None,
        description=description,
        two_mode=True,
        column_labels=made_unique(columns) if columns else None,
    )


def _apply_drop(
    store: Store, rows: Labels, columns: Labels, options: ReadOptions
) -> tuple[Store, Labels, Labels, tuple[str, ...]]:
    """Return the cells and labels that --drop leaves, and the names that it removed.

    A row of totals may have no column of its own name, so it must go before rows and columns are
    matched. Where they are matched by position, nodes are dropped later, from both sides at once.
    """
    _, height, width = store.shape
    matched_by_label = rows and columns and not options.match_by_position
    if not options.drop:
        return store, rows, columns, ()
    if height == width and not matched_by_label:
        # A column's own name is accounted for, if its row is to be dropped.
        dropped_rows = set(match_labels(options.drop, rows or ())) - {None}
        indices = zip(options.drop, match_labels(options.drop, columns or ()), strict=True)
        aliases = [name for name, index in indices if index in dropped_rows]
        return (
            store,
            rows,
            columns,
            tuple(name for name in aliases if not count_matches([name], rows or ())),
        )
    if rows and columns:
        _check_kept_totals(store, rows, columns, options.drop)
    from_rows: list[str] = []
    from_columns: list[str] = []
    if rows or height > width:
        store, rows, from_rows = _drop_from_axis(store, rows, ROWS, options.drop)
    if columns or width > height:
        store, columns, from_columns = _drop_from_axis(store, columns, COLUMNS, options.drop)
    return store, rows, columns, tuple(dict.fromkeys(from_rows + from_columns))


def _check_kept_totals(
    store: Store, rows: Sequence[str], columns: Sequence[str], names: Sequence[str]
) -> None:
    """Refuse totals that dropping these `names` would keep, but leave no longer adding up."""
    found = _find_totals(store, rows, columns)
    kept = {
        side: label for side, label in found.items() if label and not count_matches([label], names)
    }
    if kept:
        raise DataError(describe_totals(kept), dropping_totals(kept), code="totals")


def _drop_from_axis(
    store: Store, labels: Labels, axis: int, names: Sequence[str]
) -> tuple[Store, Labels, list[str]]:
    """Return the cells and labels without these rows or columns, and the names that were found."""
    found = match_labels(names, labels or positions(store.shape[axis]))
    if labels and "" in names and "" in labels:
        found[names.index("")] = labels.index("")
    dropped = [name for name, position in zip(names, found, strict=True) if position is not None]
    keep = [position for position in range(store.shape[axis]) if position not in found]
    kept_labels = [labels[position] for position in keep] if labels else None
    return store.take(np.array(keep, dtype=int), axis), kept_labels, dropped


def _not_square_error(store: Store, rows: Labels, columns: Labels) -> NotSquareError:
    """Return the error with the likeliest cause: totals, stray labels, or two kinds of node."""
    _, height, width = store.shape
    message = f"not square: {counted(height, 'row')} and {counted(width, 'column')} of numbers"
    totals = _find_totals(store, rows, columns)
    extra = unmatched(rows, columns, match_labels(rows, columns)) if rows and columns else None
    if extra and 2 * (height - len(extra[0])) > min(height, width):
        others = [[label for label in side if label not in totals.values()] for side in extra]
        if not totals:
            return NotSquareError(
                f"{message}; {_describe_unmatched(*extra)}; remove those with --drop",
                code="not_square",
            )
        if any(others):
            # Only the user knows that the others are no nodes, so this is not given as a remedy.
            totals_phrase = describe_totals(totals).rpartition("; ")[0]
            remedy = use(drop=list(dict.fromkeys([*totals.values(), *others[0], *others[1]])))
            return NotSquareError(
                f"{message}; {totals_phrase}; {_describe_unmatched(*others)}; leave them all out "
                f"with {flags(remedy)}",
                code="not_square",
            )
    if totals:
        remedy = dropping_totals(totals)
        return NotSquareError(f"{message}; {describe_totals(totals)}", remedy, code="not_square")
    if repeated := duplicates(columns or ()):
        return NotSquareError(
            f"{message}; the header repeats {listing(map(repr, repeated), 3)}", code="not_square"
        )
    if width > height and triangles.count_nodes(width) and not (rows or columns):
        message += f"; if each row is one network's pairs, {triangles.TRIANGLE_ADVICE}"
    return NotSquareError(f"{message}; {IF_TWO_MODE}", code="not_square")


def _find_totals(store: Store, rows: Labels, columns: Labels) -> dict[str, str]:
    """Return the labels of the first layer's totals, as {"row": label, "column": label}."""
    first_layer = store.take(np.array([0]), 0)
    found = {}
    for side, labels, axis in (("row", rows, ROWS), ("column", columns, COLUMNS)):
        total = find_total(first_layer, axis)
        if total is None and rows and columns:
            # In an input-output table, the totals may add up only along the lines of the nodes.
            others, other_axis = (columns, COLUMNS) if axis == ROWS else (rows, ROWS)
            matched = [index is not None for index in match_labels(others, labels or ())]
            total = find_total(first_layer.take(np.flatnonzero(matched), other_axis), axis)
        if total is not None:
            found[side] = (labels or positions(store.shape[axis]))[total]
    return found


def dropping_totals(found: dict[str, str]) -> Remedy:
    """Return the remedy that drops the totals found."""
    return use(drop=list(dict.fromkeys(found.values())))


def describe_totals(found: dict[str, str]) -> str:
    """Return the message about the totals found, given as {"row": label, "column": label}."""
    places = " and ".join(f"{side} {label!r}" for side, label in found.items())
    verb = "hold" if len(found) > 1 else "holds"
    drops = flags(dropping_totals(found))
    return f"{places} {verb} the totals of the others; leave them out with {drops}"


def _describe_unmatched(rows: Sequence[str], columns: Sequence[str]) -> str:
    sides = (("rows", rows), ("columns", columns))
    return "; ".join(
        f"only in the {side}: {listing(map(repr, labels), 4)}" for side, labels in sides if labels
    )


def _check_labels(
    labels: Sequence[str], side: str, purpose: str = "if rows and columns are in the same order"
) -> None:
    """Refuse blank or repeated labels. `purpose` ends the advice to match by position."""
    remedy = f"mend them, or use --match-by-position {purpose}"
    if "" in labels:
        raise DataError(f"{side} labels are blank at position {labels.index('') + 1}; {remedy}")
    if repeated := duplicates(labels):
        raise DataError(
            f"duplicate {side} labels: {listing(map(repr, repeated))}; {remedy}",
            code="duplicate_labels",
        )


def _align_columns(network: Network, rows: Sequence[str], columns: Sequence[str]) -> Network:
    """Put the columns in the order of the rows, or say how their labels differ."""
    _check_labels(rows, "row")
    if list(rows) == list(columns):
        return network
    _check_labels(columns, "column")
    found = match_labels(rows, columns)
    order = [position for position in found if position is not None]
    if len(order) == len(rows):
        description = network.description
        if set(rows) != set(columns):
            description += ", columns matched to rows despite spelling"
        if order == sorted(order):
            return replace_fields(network, description=description)
        description += ", columns reordered to match the rows"
        return rearranged(
            network, lambda store: store.take(np.array(order), COLUMNS), description=description
        )

    numbered = [are_placeholders(rows), are_placeholders(columns)]
    if all(numbered) or (any(numbered) and not order):
        side, names = ("row", columns) if numbered[0] else ("column", rows)
        return with_notice(
            replace_fields(network, labels=tuple(names)),
            "matched_by_position",
            f"the {side} labels only count up, so columns are taken to be in the rows' order",
        )
    message = (
        f"row and column labels differ ({_describe_unmatched(*unmatched(rows, columns, found))})"
    )
    if totals := _find_totals(store_of(network), rows, columns):
        remedy = dropping_totals(totals)
        raise DataError(f"{message}; {describe_totals(totals)}", remedy, code="labels_differ")
    message += "; mend them, or use --match-by-position if both are in the same order"
    raise DataError(message if order else f"{message}; {IF_TWO_MODE}", code="labels_differ")
