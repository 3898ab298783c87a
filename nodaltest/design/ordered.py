"""Leave out the cells that an order of the nodes makes impossible."""

from dataclasses import replace

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.design.covariates.attributes import Attributes
from nodaltest.design.covariates.joins import Joiner
from nodaltest.design.covariates.request import BY_LABEL, Covariates
from nodaltest.errors import DataError, Notice, counted
from nodaltest.network.labels import natural_order
from nodaltest.network.network import Network, node_names, notices_except
from nodaltest.network.times import order_times
from nodaltest.remedies import use

# Ties follow an order only if at most this share of them run against it.
_MOST_AGAINST = 0.25


def apply_node_order(network: Network, covariates: Covariates) -> Network:
    """Mark as missing the cells that point against the order named by --order.

    The direction is that of most ties. Pairs that are level in the order go too, since either node
    may have come first.
    """
    name = covariates.order
    assert name is not None
    if network.two_mode:
        message = "--order needs the same nodes as rows and columns; leave it out"
        raise DataError(message, use(order=None))
    if name == BY_LABEL:
        places = _ranks_of_names(list(node_names(network)))[None]
    else:
        attributes = Attributes(covariates, Joiner(network, covariates.match_by_position, []))
        if attributes.is_categorical(name):
            levels, codes = attributes.categories(name)
            places = _ranks_of_names(levels)[codes]
        else:
            places = attributes.numbers(name)
    later = np.broadcast_to(places[:, :, None] > places[:, None], network.values.shape)
    ties = (np.abs(network.values) > 0) & ~np.eye(network.dimension, dtype=bool)
    earlier = later.swapaxes(1, 2)
    down = int(np.count_nonzero(ties & later))
    up = int(np.count_nonzero(ties & earlier))
    if min(down, up) > _MOST_AGAINST * (down + up) or not down + up:
        raise DataError(
            f"--order {name}: {counted(up, 'tie')} point up it and {down:,} down, so the ties do "
            "not follow it; name the attribute that orders the nodes, or leave it out",
            code="order_not_followed",
        )
    way = "higher to lower" if down > up else "lower to higher"
    message = f"ties point from {way} {name}, so pairs the other way round are left out"
    if min(down, up):
        message += f", with {counted(min(down, up), 'tie')} against that order"
    if level := int(np.count_nonzero(ties)) - down - up:
        message += f"; so are pairs of equal {name}, with {counted(level, 'tie')}"
    possible = later if down > up else earlier
    values = np.where(possible, network.values, np.nan)
    notices = (*notices_except(network, "absent_pairs"), Notice("ordered", message))
    return replace(network, values=values, notices=notices)


def _ranks_of_names(names: list[str]) -> Floats:
    """Return each name's rank, as a number or date, or else as text with p2 before p10."""
    as_text = np.array(sorted(range(len(names)), key=lambda at: natural_order(names[at])))
    return as_text[order_times([names[at] for at in as_text], None, strict=False)].argsort()
