"""A network as ordered categories, for the latent model. Nothing is cut unless asked."""

import numpy as np

from nodaltest.errors import DataError, listing
from nodaltest.fuzzy.sampler.cells import MISSING
from nodaltest.fuzzy.sampler.chain import OrdinalNetwork
from nodaltest.network.network import Network, is_symmetric, layer_names
from nodaltest.remedies import switch_to

_LEVELS_WITHOUT_ASKING = 20
_MOST_LEVELS = 500


def as_ordinal(
    network: Network, ordinal: bool, threshold: float | None
) -> tuple[OrdinalNetwork, tuple[float, ...]]:
    """Return the network as categories from 0 up, and the value that each stands for."""
    if network.replicates > 1:
        layers = layer_names(network)
        raise DataError(
            f"holds {len(layers)} waves or layers ({listing(layers)}), and fuzzy takes one; "
            f"pick it with --layer, as in --layer {layers[-1]}",
            code="several_layers",
        )
    values = network.values[0]
    observed = ~np.isnan(values)
    if threshold is not None:
        values = np.where(observed, values > threshold, np.nan)
    levels, codes = np.unique(values[observed], return_inverse=True)
    if len(levels) < 2:
        if threshold is not None:
            raise DataError(f"--threshold {threshold:g} puts every cell on one side; move it")
        raise DataError(
            "every observed cell has the same value, so there is nothing to model",
            code="constant_cells",
        )
    if len(levels) > (_MOST_LEVELS if ordinal else _LEVELS_WITHOUT_ASKING):
        keep = ""
        if len(levels) <= _MOST_LEVELS:
            keep = f"--ordinal keeps them all (up to {_MOST_LEVELS}), "
        raise DataError(
            f"has {len(levels):,} distinct values, many for ordered categories; {keep}"
            "--threshold X cuts them at X, and nodaltest structure takes them as they are",
            switch_to("structure"),
            code="many_levels",
        )
    categories = np.full(values.shape, MISSING, dtype=np.int16)
    categories[observed] = codes
    symmetric = is_symmetric(values[None])
    return OrdinalNetwork(categories, len(levels), symmetric), tuple(levels.tolist())
