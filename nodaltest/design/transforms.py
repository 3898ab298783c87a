"""Transforms of the cells, and differences between successive layers."""

from dataclasses import replace

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, counted
from nodaltest.network.network import Network, cell_name, take_layers
from nodaltest.remedies import switch_to

TRANSFORMS = ("log", "log1p", "normal-scores")


def transformed(network: Network, transform: str) -> Network:
    """Apply one of `TRANSFORMS` to each cell. Normal scores are taken within each layer."""
    values = network.values
    if transform == "normal-scores":
        return replace(network, values=np.array([normal_scores(layer) for layer in values]))
    _check_logarithm_defined(network, transform)
    return replace(network, values=np.log(values) if transform == "log" else np.log1p(values))


def _check_logarithm_defined(network: Network, transform: str) -> None:
    is_log = transform == "log"
    undefined = np.argwhere(network.values <= (0 if is_log else -1))
    if not len(undefined):
        return
    zeros = int(np.count_nonzero(network.values == 0)) if is_log else 0
    counts = {"zero": zeros, "negative" if is_log else "at or below -1": len(undefined) - zeros}
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    choices = "nodaltest structure, which needs no transform"
    if zeros == len(undefined):
        choices += " (or --transform log1p, or --missing 0 to leave them out)"
    raise DataError(
        f"--transform {transform} is undefined for {counted(len(undefined), 'cell')} ({kinds}), "
        f"the first at {cell_name(network, *undefined[0])}; use {choices}",
        switch_to("structure"),
        code="undefined_transform",
    )


def normal_scores(matrix: Floats) -> Floats:
    """Return Φ⁻¹((r - 1/2) / n) for each cell, where r is its midrank among the n observed."""
    from scipy.special import ndtri

    observed = ~np.isnan(matrix)
    _, level, counts = np.unique(matrix[observed], return_inverse=True, return_counts=True)
    scores = matrix.copy()
    scores[observed] = ndtri((counts.cumsum() - counts / 2) / counts.sum())[level]
    return scores


def differenced(network: Network) -> Network:
    """Return each layer less the one before it, under the name of the later one."""
    if network.replicates < 2:
        raise DataError(
            "--difference needs at least two replicates; give a long table with a time column, "
            "or several files with --stack",
            code="nothing_to_difference",
        )
    later = take_layers(network, range(1, network.replicates))
    return replace(later, values=np.diff(network.values, axis=0))
