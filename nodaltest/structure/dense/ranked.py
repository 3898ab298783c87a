"""A network as layers of ranks, each cut into the parts that are fitted by themselves."""

from dataclasses import replace

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.design.contests import check_contests, shares_won, with_shutouts
from nodaltest.design.ranks import unit_ranks
from nodaltest.errors import DataError, counted, listing
from nodaltest.limits import MIN_STRUCTURE_NODES
from nodaltest.network.network import (
    Network,
    is_symmetric,
    layer_names,
    shape_of,
    take_layers,
    with_notice,
)
from nodaltest.structure import calibration
from nodaltest.structure.parts import (
    Part,
    count_pairs,
    differs_from,
    modal_rank,
    split_layer,
    without_isolates,
)

_MIN_TWO_MODE_CELLS = 24
_MAX_ORDINAL_LEVELS = 10


class RankedNetwork:
    """A network's ranks, in the network's own order.

    `network` has lost its diagonal, and any layer with too few ties. A layer that is split by
    sign counts as two `signed_layers`; each is the number of its layer and a list of its parts.
    `ties`, of shape (m, n), flags the cells that differ from the commonest value in any layer.

    With `contests`, a pair's share of wins takes the place of its rank. `absent` is the reading
    option, and only shapes an error's advice.
    """

    def __init__(self, network: Network, absent: str = "zero", contests: bool = False) -> None:
        check_testable(network)
        network = with_missing_diagonal(network)
        if contests:
            check_contests(network)
            network = with_shutouts(network)
        self.contests = contests
        self.signed_layers: list[tuple[int, list[Part]]] = []
        self.ties: Flags = np.zeros(network.values.shape[1:], dtype=bool)
        self._levels = 0

        kept: list[int] = []
        most_ties = 0
        for layer, values in enumerate(network.values):
            ranks, levels = unit_ranks(values)
            if contests:
                ranks = shares_won(values)
            # Every pair that met counts as a tie, and no share of wins is -1.
            mode = -1 if contests else modal_rank(ranks)
            ties = differs_from(ranks, mode)
            tie_count = count_pairs(ties, network.two_mode)
            most_ties = max(most_ties, tie_count)
            if tie_count < calibration.MIN_TIES:
                continue
            self.ties |= ties
            self._levels = max(self._levels, levels)
            if contests:
                sides = [[Part(ranks, binary=not (ranks % 1 > 0).any())]]
            else:
                sides = split_layer(ranks, levels, mode, network.two_mode)
            self.signed_layers += [(len(kept), parts) for parts in sides]
            kept.append(layer)
        if not kept:
            raise DataError(
                too_few_ties_message(network, most_ties, absent),
                code="too_few_ties" if most_ties else "constant_cells",
            )
        self.network = _keep_layers(network, kept)
        self.symmetric = not network.two_mode and is_symmetric(self.network.values)

    @property
    def parts(self) -> list[Part]:
        return [part for _, parts in self.signed_layers for part in parts]

    def unsplit_layer(self, layer: int) -> Part:
        """Return a layer as one part, however it was split."""
        ranks, levels = unit_ranks(self.network.values[layer])
        ranks, levels = without_isolates(ranks, levels, modal_rank(ranks))
        return Part(ranks, levels == 2)

    @property
    def data_kind(self) -> str:
        return kind_of_data(self.network.values, self._levels)


def with_missing_diagonal(network: Network) -> Network:
    """Return a one-mode network with NaN on its diagonal, as a copy unless it has that already."""
    if network.two_mode or np.isnan(network.values.diagonal(0, 1, 2)).all():
        return network
    values = network.values.copy()
    nodes = range(network.dimension)
    values[:, nodes, nodes] = np.nan
    return replace(network, values=values)


def _keep_layers(network: Network, kept: list[int]) -> Network:
    """Return the network with only the `kept` layers, and a note that names any others."""
    dropped = [name for layer, name in enumerate(layer_names(network)) if layer not in kept]
    if not dropped:
        return network
    message = f"left out {counted(len(dropped), 'layer')} with next to no ties: {listing(dropped)}"
    return with_notice(take_layers(network, kept), "layers_left_out", message)


def kind_of_data(values: Floats, levels: int) -> str:
    """Return "binary", "ordinal", "signed", "count" or "continuous". It is only a description.

    The first axis of `values` is the layer, and `levels` counts a layer's distinct values.
    """
    if levels == 2:
        return "binary"
    # NaN is unequal to itself, so the missing cells are counted on both sides.
    fractional = any((layer != np.rint(layer)).sum() > np.isnan(layer).sum() for layer in values)
    if fractional:
        return "ordinal" if levels <= _MAX_ORDINAL_LEVELS else "continuous"
    lowest = np.nanmin(values)
    highest = np.nanmax(values)
    if lowest < 0 < highest:
        return "signed"
    short_scale = levels <= _MAX_ORDINAL_LEVELS and highest - lowest < levels
    return "ordinal" if short_scale or lowest < 0 else "count"


def check_testable(network: Network) -> None:
    """Raise a DataError if the node effects would leave too little of the network to test."""
    _, rows, columns = shape_of(network)
    if network.two_mode and rows * columns < _MIN_TWO_MODE_CELLS:
        raise DataError(
            f"{rows} rows by {columns} columns are too few to test; "
            f"at least {_MIN_TWO_MODE_CELLS} cells are needed"
        )
    if not network.two_mode and rows < MIN_STRUCTURE_NODES:
        raise DataError(
            f"{rows} nodes are too few to test once each has effects of its own; "
            f"at least {MIN_STRUCTURE_NODES} are needed",
            code="too_few_nodes",
        )


def too_few_ties_message(network: Network, most_ties: int, absent: str) -> str:
    """Return the error's text for a network whose fullest layer has only `most_ties`."""
    if most_ties:
        return (
            f"only {counted(most_ties, 'pair')} of nodes differ from the rest, which is too few "
            f"to test; a layer needs at least {calibration.MIN_TIES} ties"
        )
    message = "every observed cell of a layer has the same value, so there is nothing to test"
    if network._pair_columns:
        return f"{message}; with --dyadic-column, the edge list must hold the pairs with no tie too"
    if absent == "missing":
        return f"{message}; if the pairs that are not listed have no tie, use --absent zero"
    return message
