"""The ties to be explained, and the family that suits them."""

from dataclasses import replace

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.design.transforms import transformed
from nodaltest.errors import DataError, counted
from nodaltest.network.network import Network, cell_name, with_notice
from nodaltest.regression import calibration
from nodaltest.remedies import use


def prepare_outcome(
    network: Network, family: str, transform: str | None, diagonal: str
) -> tuple[Network, str]:
    """Return the network, transformed and with NaN on a missing diagonal, and its family.

    The family is never "auto".
    """
    _check_enough_nodes(network)
    if diagonal == "observed":
        _check_has_diagonal(network)
    elif not network.two_mode:
        network = _without_diagonal(network)
    observed = network.values[~np.isnan(network.values)]
    if not len(observed) or observed.min() == observed.max():
        message = "every observed cell has the same value, so there is nothing to fit"
        if network._pair_columns:
            message += "; the edge list must hold the pairs with no tie too"
        raise DataError(message)
    if transform is not None:
        _check_transform_is_defined(transform, observed)
        return transformed(network, transform), "linear"
    default = _default_family(observed)
    _check_values_suit_family(network, family, default)
    return network, default if family == "auto" else family


def _without_diagonal(network: Network) -> Network:
    diagonal = np.eye(network.dimension, dtype=bool)
    loops = np.count_nonzero(np.abs(network.values[:, diagonal]) > 0)
    if loops:
        message = f"left out {counted(int(loops), 'tie')} from a node to itself"
        if np.nanmax(network.values) > 1:
            message += "; --diagonal observed would keep them"
        network = with_notice(network, "diagonal_left_out", message)
    return replace(network, values=np.where(diagonal, np.nan, network.values))


def _check_has_diagonal(network: Network) -> None:
    if network.two_mode:
        problem = "a two-mode network has no ties from a node to itself"
    elif not (np.abs(network.values.diagonal(axis1=1, axis2=2)) > 0).any():
        problem = "every tie from a node to itself is zero, blank or not listed"
    else:
        return
    raise DataError(
        f"--diagonal observed was given, but {problem}; leave it out", use(diagonal=None)
    )


def _default_family(values: Floats) -> str:
    """Return "logistic" for binary values, "poisson" for counts and flows, and else "linear".

    Counts and flows are not negative, and are whole or skewed. A rating scale from 1 is neither.
    """
    if ((values == 0) | (values == 1)).all():
        return "logistic"
    if values.min() < 0:
        return "linear"
    # From 2⁵³ on every float is whole, whatever it measures.
    if values.max() < 2**53 and (values == np.rint(values)).all():
        is_rating = values.min() >= 1 and values.max() <= calibration.LONGEST_RATING_SCALE
        return "linear" if is_rating else "poisson"
    # Scaling first keeps the cubes from overflowing.
    centred = values / values.max()
    centred -= centred.mean()
    skewness = np.mean(centred**2 * centred) / centred.std() ** 3
    return "poisson" if skewness > calibration.MIN_SKEWNESS_OF_FLOWS else "linear"


def _check_values_suit_family(network: Network, family: str, default: str) -> None:
    if family == "logistic":
        unsuitable = ~np.isin(np.nan_to_num(network.values), (0, 1))
        needed = "0 or 1"
    elif family == "poisson":
        unsuitable = network.values < 0
        needed = "not negative"
    else:
        return
    if unsuitable.any():
        first = np.argwhere(unsuitable)[0]
        raise DataError(
            f"--family {family} needs values that are {needed}, and {cell_name(network, *first)} "
            f"is {network.values[tuple(first)]:g}; use --family {default}",
            use(family=default),
            code="negative_values",
        )


def _check_transform_is_defined(transform: str, values: Floats) -> None:
    bound = 0 if transform == "log" else -1
    undefined = int(np.count_nonzero(values <= bound))
    if undefined:
        family = "poisson" if values.min() >= 0 else "linear"
        raise DataError(
            f"--transform {transform} is undefined for {counted(undefined, 'cell')}, as low as "
            f"{values.min():g}; leave it out, and use --family {family}",
            use(transform=None, family=family),
        )


def _check_enough_nodes(network: Network) -> None:
    _, rows, columns = network.values.shape
    if network.two_mode and min(rows, columns) < calibration.MIN_NODES_PER_MODE:
        raise DataError(
            f"{rows} rows by {columns} columns are too few for intervals that rest on the nodes; "
            f"at least {calibration.MIN_NODES_PER_MODE} of each are needed"
        )
    if not network.two_mode and rows < calibration.MIN_NODES:
        raise DataError(
            f"{rows} nodes are too few for intervals that rest on the nodes; "
            f"at least {calibration.MIN_NODES} are needed",
            code="too_few_nodes",
        )
