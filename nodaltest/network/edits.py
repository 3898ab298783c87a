"""Changes that options ask of a network once it is read: layers, direction and dropped nodes."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from nodaltest.arrays import Flags, Sparse
from nodaltest.errors import DataError, counted, listing
from nodaltest.network.labels import find_by_name_or_number, match_labels
from nodaltest.network.network import (
    COLUMNS,
    LAYERS,
    ROWS,
    Network,
    cell_name,
    column_names,
    filled_cells,
    layer_names,
    node_names,
    rearranged,
    replace_fields,
    select_columns,
    select_nodes,
    shape_of,
    store_of,
    take_layers,
    with_notice,
)
from nodaltest.network.rounding import may_have_rounding, symmetrized
from nodaltest.network.storage import DenseStore, is_tie
from nodaltest.remedies import use

# A note names at most this many of the nodes that were dropped.
_MOST_NAMED = 200


def layer_positions(layers: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Return the position of each wanted layer, which is given by name or by number from 1."""
    found = []
    # Among years, `--layer 3` is more likely a slip than the third one.
    named_by_numbers = any(layer.isdigit() for layer in layers)
    for name in wanted:
        if named_by_numbers:
            place = match_labels([name], layers)[0]
        else:
            place = find_by_name_or_number(name, layers)
        if place is None:
            raise DataError(
                f"there is no layer {name!r}; --layer takes {listing(layers, 12)}",
                code="no_such_layer",
            )
        found.append(place)
    return list(dict.fromkeys(found))


def select_layers(network: Network, wanted: Sequence[str]) -> Network:
    return take_layers(network, layer_positions(layer_names(network), wanted))


def transpose(network: Network) -> Network:
    """Exchange senders and receivers, and in a two-mode network their labels too."""
    changes: dict[str, Any] = {"description": f"{network.description}, transposed"}
    if network.two_mode:
        swapped = {LAYERS: LAYERS, ROWS: COLUMNS, COLUMNS: ROWS}
        changes["labels"], changes["column_labels"] = network.column_labels, network.labels
        changes["_origins"] = {swapped[axis]: was for axis, was in network._origins.items()}
    return rearranged(network, lambda store: store.transposed(), **changes)


def mirror(network: Network) -> Network:
    """Make a network undirected by filling each blank or zero cell from across the diagonal."""
    cells = store_of(network).opposite_cells()
    own, across = cells.own, cells.across
    has_tie, tie_across = is_tie(own), is_tie(across)
    # With one triangle filled, its missing cells stay missing, whatever pads the other.
    if not has_tie[:, cells.lower].any():
        takes_across = cells.lower
    elif not has_tie[:, cells.upper].any():
        takes_across = cells.upper
    else:
        takes_across = np.isnan(own) | (tie_across & ~has_tie)
    filled = cells.rebuild(np.where(takes_across, across, own))
    mirrored = symmetrized(filled)
    if mirrored is None:
        raise _directed_error(replace_fields(network, values=filled))

    pair_columns = {
        name: np.where(np.isnan(covariate), covariate.swapaxes(ROWS, COLUMNS), covariate)
        for name, covariate in network._pair_columns.items()
    }
    description = f"{network.description}, mirrored"
    network = replace_fields(
        network, values=mirrored, description=description, _pair_columns=pair_columns
    )
    both_ways = np.count_nonzero(has_tie & tie_across & cells.upper)
    ties = np.count_nonzero(has_tie & (cells.upper | cells.lower))
    return note_both_ways(network, int(both_ways), int(ties))


def _directed_error(network: Network) -> DataError:
    """Return the error that names the cell which differs most from the one across the diagonal."""
    store = store_of(network)
    rows, columns = filled_cells(network, diagonal=False).nonzero()
    with np.errstate(invalid="ignore"):
        gaps = np.abs(store.at(rows, columns) - store.at(columns, rows))
    layer, widest = np.unravel_index(np.nanargmax(gaps), gaps.shape)
    cell = cell_name(network, int(layer), int(rows[widest]), int(columns[widest]))
    return DataError(
        f"{cell} differs from the cell across the diagonal, so the network is directed; leave "
        "out --undirected",
        use(undirected=False),
        code="not_symmetric",
    )


def note_both_ways(network: Network, pairs: int, ties: int, added: bool = False) -> Network:
    """Add a note if some of an undirected network's ties were given twice, and others once.

    `ties` counts those given, and `pairs` the pairs given in both directions. `added` says whether
    the two values of such a pair were added up.
    """
    if not 0 < 2 * pairs < ties:
        return network
    twice = f"{counted(pairs, 'pair')} given in both directions"
    once = f"{ties - 2 * pairs:,} given in one, made mutual"
    message = f"{twice}, {'added up' if added else 'counted once'}; {once}"
    return with_notice(network, "given_both_ways", message)


def settle_symmetry(network: Network) -> Network:
    """Make exactly symmetric whatever is so up to rounding, so that later checks can be exact."""
    if network.two_mode:
        return network
    if network._pair_columns:
        pair_columns = {}
        for name, covariate in network._pair_columns.items():
            symmetric = symmetrized(DenseStore(covariate))
            pair_columns[name] = covariate if symmetric is None else symmetric.to_dense()
        network = replace_fields(network, _pair_columns=pair_columns)
    store = store_of(network)
    symmetric = symmetrized(store) if may_have_rounding(store) else None
    if symmetric is None or symmetric is store:
        return network
    description = f"{network.description}, symmetric up to rounding"
    return replace_fields(network, values=symmetric, description=description)


def drop_nodes(network: Network, wanted: Sequence[str]) -> Network:
    """Remove the named nodes that the reader has not already removed."""
    wanted = list(dict.fromkeys(wanted))
    names = node_names(network)
    if network.two_mode:
        rows = _positions_on_side(wanted, names, "row")
        columns = _positions_on_side(wanted, column_names(network), "column")
        names += column_names(network)
    else:
        rows, columns = match_labels(wanted, names), [None] * len(wanted)
    found = list(zip(wanted, rows, columns, strict=True))
    unknown = [name for name, row, column in found if row is None and column is None]
    unknown = [name for name in unknown if name not in network.dropped]
    if unknown:
        raise DataError(
            f"--drop: no node is called {listing(unknown)}; there are {listing(names)}",
            code="no_such_node",
        )
    height, width = shape_of(network)[1:]
    network = _keep_flagged(
        network,
        ~np.isin(np.arange(height), [at for at in rows if at is not None]),
        ~np.isin(np.arange(width), [at for at in columns if at is not None]),
    )
    message = f"dropped {listing(wanted)}"
    twice = [name for name, row, column in found if row is not None and column is not None]
    if twice:
        message += (
            f"; {listing(twice)} went from both the rows and the columns, where a name such as "
            f"{'row:' + twice[0]!r} or {'column:' + twice[0]!r} takes it from one"
        )
    dropped = tuple(dict.fromkeys([*network.dropped, *wanted]))
    return with_notice(replace_fields(network, dropped=dropped), "dropped", message)


def _positions_on_side(wanted: Sequence[str], labels: Sequence[str], side: str) -> list[int | None]:
    """Return each wanted node's position among a two-mode network's rows, or its columns.

    Two kinds of node may share a label, so `row:7` names a row and no column.
    """
    names = [name if name in labels else name.removeprefix(f"{side}:") for name in wanted]
    return [match_labels([name], labels)[0] for name in names]


def _keep_flagged(network: Network, rows: Flags, columns: Flags) -> Network:
    if not rows.all():
        network = select_nodes(network, np.flatnonzero(rows))
    if network.two_mode and not columns.all():
        network = select_columns(network, np.flatnonzero(columns))
    return network


def drop_empty_nodes(network: Network, *, use_diagonal: bool = True) -> Network:
    """Remove nodes with an empty row or column, until none is left."""
    filled = filled_cells(network, use_diagonal)
    if network.two_mode:
        rows, columns = filled.sum(1) > 0, filled.sum(0) > 0
    else:
        rows = columns = _sending_and_receiving(filled)
    if rows.all() and columns.all():
        return network
    if not rows.any():
        if not filled.sum():
            raise DataError("--drop-empty leaves no node; none has a tie")
        raise DataError(
            "--drop-empty leaves no node; if each edge is stored once, give --undirected"
        )
    gone = list(compress(node_names(network), ~rows))
    if network.two_mode:
        gone += compress(column_names(network), ~columns)
    network = replace_fields(
        _keep_flagged(network, rows, columns), dropped=(*network.dropped, *gone)
    )
    message = f"dropped {counted(len(gone), 'node')} with an empty row or column"
    return with_notice(network, "dropped", f"{message}: {listing(gone, _MOST_NAMED)}")


def _sending_and_receiving(filled: Flags | Sparse) -> Flags:
    """Flag the largest set of nodes in which each sends a tie to the set and receives one.

    `filled` has shape (nodes, nodes). Removing a node may leave others empty, so this repeats.
    """
    keep = np.ones(filled.shape[0], dtype=bool)
    sent, received = filled.sum(1), filled.sum(0)
    while (empty := keep & ((sent == 0) | (received == 0))).any():
        keep &= ~empty
        sent = sent - filled[:, empty].sum(1)
        received = received - filled[empty].sum(0)
    return keep
