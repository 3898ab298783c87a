"""Settle which cells count: the diagonal, missing cells and totals."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from nodaltest.arrays import Flags
from nodaltest.errors import DataError, Notice, counted, listing, reworded, shell_text
from nodaltest.limits import MIN_NODES
from nodaltest.network.edits import drop_empty_nodes
from nodaltest.network.network import (
    Network,
    column_names,
    diagonal_looks_undefined,
    filled_cells,
    node_names,
    notices_except,
    replace_fields,
    store_of,
)
from nodaltest.network.storage import COLUMNS, ROWS
from nodaltest.network.totals import (
    find_total,
    finite_or_zero,
)
from nodaltest.read.assemble import describe_totals, dropping_totals
from nodaltest.read.options import ReadOptions
from nodaltest.read.read import check_enough_nodes, read_by, read_untried
from nodaltest.remedies import Remedy, switch_to, use

_NAME_OF_TOTAL = re.compile(r"(?i)_?(grand )?(totals?|tot|world|wld|w00|all|sum)( .*)?")
DIAGONAL_RULES = ("auto", "observed", "missing")


def load(source: Any, options: ReadOptions, use_diagonal: bool, whole: bool = True) -> Network:
    """Read a source for a method, and refuse it if it has totals or next to no senders.

    `use_diagonal` says whether a loop saves a node from --drop-empty. If `whole`, the store is
    dense, and otherwise it may be sparse.
    """
    return read_by(
        partial(_load, use_diagonal=use_diagonal), source, replace(options, _whole=whole)
    )


def _load(source: Any, options: ReadOptions, use_diagonal: bool) -> Network:
    network = read_untried(source, replace(options, drop_empty=False, _uses_diagonal=use_diagonal))
    if options._whole:
        network = replace_fields(network, values=network.values)
    if options.drop_empty:
        network = drop_empty_nodes(network, use_diagonal=use_diagonal)
        check_enough_nodes(network)
    _reject_lone_reporters(network)
    _reject_totals(network)
    pair_columns = [name for name in options.dyadic_column if name not in options._node_columns]
    return _without_unlisted_pairs(network, pair_columns)


def load_square(source: Any, options: ReadOptions, diagonal: str) -> tuple[Network, str]:
    """Read a one-mode network, and return it with its kind of diagonal, observed or missing.

    `diagonal` is one of `DIAGONAL_RULES`. A missing diagonal is set to NaN.
    """
    try:
        network = load(source, options, use_diagonal=diagonal != "missing")
    except DataError as error:
        raise reworded(error, *_redirect_two_mode_advice(error)) from None
    notices = (Notice(each.code, *_redirect_two_mode_advice(each)) for each in network.notices)
    network = replace_fields(network, notices=tuple(notices))
    if network.two_mode:
        _, rows, columns = network.values.shape
        raise DataError(
            f"this is a two-mode network ({rows:,} by {columns:,} nodes), and this command needs "
            "the same nodes as rows and columns; use nodaltest structure",
            switch_to("structure"),
            code="needs_one_mode",
        )
    if diagonal == "auto":
        diagonal = "missing" if diagonal_looks_undefined(network.values) else "observed"
    own = np.arange(network.dimension)
    if diagonal == "missing":
        network = mask_diagonal(network)
    elif np.isnan(network.values[:, own, own]).all():
        raise DataError(
            "--diagonal observed was given, but the diagonal is blank; leave it out",
            use(diagonal=None),
            code="blank_diagonal",
        )
    return network, diagonal


def _redirect_two_mode_advice(advice: DataError | Notice) -> tuple[str, Remedy | None]:
    """Return the message and remedy, with --two-mode advised for a command that takes it."""
    message, remedy = shell_text(advice), advice.remedy
    for old, new in (("give", "use"), ("with", "with")):
        message = message.replace(f"{old} --two-mode", f"{new} nodaltest structure --two-mode")
    if remedy is not None and remedy.arguments.get("two_mode"):
        remedy = switch_to("structure", **remedy.arguments)
    return message, remedy


def mask_diagonal(network: Network) -> Network:
    """Return a copy of a one-mode network with NaN on its diagonal."""
    values, own = network.values.copy(), np.arange(network.dimension)
    values[:, own, own] = np.nan
    return replace(network, values=values)


def count_missing(observed: Flags, diagonal: str) -> int:
    """Count the missing cells of (layers, rows, columns), but for those of a missing diagonal."""
    layers, rows, columns = observed.shape
    cells_a_row = columns - 1 if diagonal == "missing" else columns
    return layers * rows * cells_a_row - int(np.count_nonzero(observed))


def _without_unlisted_pairs(network: Network, columns: Sequence[str]) -> Network:
    """Mark as missing each pair that has no value in one of these covariate columns."""
    if not columns:
        return network
    for name in columns:
        if np.isnan(network._pair_columns[name]).all():
            raise DataError(
                f"the column {name!r} is missing in every row; fill it in, or leave it out of "
                "--dyadic-column",
                code="empty_pair_column",
            )
    unknown = np.any([np.isnan(network._pair_columns[name]) for name in columns], axis=0)
    lost = unknown & ~np.isnan(network.values)
    if not network.two_mode:
        lost &= ~np.eye(network.dimension, dtype=bool)
    notices = notices_except(network, "absent_pairs")
    if count := int(np.count_nonzero(lost)):
        message = (
            f"left out {counted(count, 'pair')} for which the list gives no {listing(columns)}"
        )
        notices += (Notice("pairs_left_out", message),)
    return replace(network, values=np.where(unknown, np.nan, network.values), notices=notices)


def _reject_lone_reporters(network: Network) -> None:
    """Refuse an edge list with just one or two senders, or receivers, as one country's trade is."""
    if not network._from_edges or network.two_mode or network.dimension < 2 * MIN_NODES:
        return
    filled = filled_cells(network, diagonal=True)
    for end, active in (("sender", filled.sum(1) > 0), ("receiver", filled.sum(0) > 0)):
        count = int(active.sum())
        if 0 < count < MIN_NODES:
            few = f"{counted(count, end)} ({listing(compress(node_names(network), active))})"
            verb = "is" if count == 1 else "are"
            raise DataError(
                f"{few} {verb} too few to compare; get the same table for many {end}s",
                code="too_few_at_one_end",
            )


def _named_total(network: Network, axis: int, labels: Sequence[str]) -> int | None:
    """Return a row or column that is called a total, and is within a factor of 2 of being one.

    That must hold for its sum, and for most of its cells.
    """
    store = store_of(network)
    other_axis = COLUMNS if axis == ROWS else ROWS
    with np.errstate(over="ignore", invalid="ignore"):
        sums = store.sums(other_axis, finite_or_zero).sum(0)
        rest = sums.sum() - sums
        about_the_rest = (sums > 0) & (sums / 2 <= rest) & (rest <= 2 * sums)
    titles = network._attributes.get("label", {})
    for index in np.flatnonzero(about_the_rest).tolist():
        names = labels[index], str(titles.get(labels[index], ""))
        if any(map(_NAME_OF_TOTAL.fullmatch, names)):
            line = store.take(np.array([index]), axis).sums(axis, finite_or_zero).sum(0)
            others = store.sums(axis, finite_or_zero).sum(0) - line
            if np.mean((2 * line >= others)[line != 0]) > 0.5:
                return index
    return None


def _reject_totals(network: Network) -> None:
    """Refuse a network with a row or column of totals, which would be tested as a node."""
    found = {}
    sides = ("row", ROWS, node_names(network)), ("column", COLUMNS, column_names(network))
    for side, axis, labels in sides:
        total = find_total(store_of(network), axis)
        if total is None:
            total = _named_total(network, axis, labels)
        if total is not None:
            found[side] = labels[total]
    if found:
        raise DataError(describe_totals(found), dropping_totals(found), code="totals")
