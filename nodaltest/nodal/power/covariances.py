"""A user's own row and column covariance matrices, checked and made ready to simulate from."""

from typing import Any

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError
from nodaltest.network.network import Network, cell_name
from nodaltest.network.stack import stack
from nodaltest.nodal.power.alternatives import square_root
from nodaltest.read.options import ReadOptions
from nodaltest.read.read import naming_source, read, source_name

# Published correlation matrices are rounded, which can leave them just short of valid.
_ROUNDING = 1e-6


def correlation_roots(rows: Any, columns: Any) -> tuple[Floats | None, Floats | None]:
    """Read two covariance matrices, and return the m × m square roots of their correlations.

    The variances cannot affect either statistic. A matrix that is not given has the root None.
    """
    given = {"row covariance": rows, "column covariance": columns}
    networks = {}
    for name, source in given.items():
        if source is not None:
            with naming_source(source_name(source) or name):
                networks[name] = _as_correlation(read(source, ReadOptions()))
    if not networks:
        return None, None
    # Which row goes with which column matters when the diagonal is missing.
    by_position = any(network.labels is None for network in networks.values())
    aligned = stack([*networks.values()], [*networks], by_position=by_position)
    roots = dict(zip(networks, map(square_root, aligned.values), strict=True))
    return roots.get("row covariance"), roots.get("column covariance")


def _as_correlation(network: Network) -> Network:
    """Return a covariance matrix as correlations, or raise if it is not a valid one."""
    matrix = network.values[0]
    if network.replicates > 1 or np.isnan(matrix).any() or (matrix.diagonal() <= 0).any():
        raise DataError("a covariance is one full matrix, with a positive diagonal")
    deviations = np.sqrt(matrix.diagonal())
    correlation = matrix / deviations / deviations[:, None]
    asymmetric = np.argwhere(np.abs(correlation - correlation.T) > _ROUNDING)
    if len(asymmetric):
        raise DataError(
            f"not symmetric at {cell_name(network, 0, *asymmetric[0])}; fill both triangles alike",
            code="asymmetric_covariance",
        )
    smallest = np.linalg.eigvalsh(correlation)[0]
    if smallest < -_ROUNDING:
        raise DataError(
            f"not positive semi-definite (its correlations have the eigenvalue {smallest:.3g}); "
            "shrink the correlations towards zero",
            code="not_positive_semidefinite",
        )
    return Network(correlation[None], network.labels)
