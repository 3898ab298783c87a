"""`--null analytic`: an approximation to the null of T that needs no draws."""

from functools import lru_cache

from nodaltest.errors import DataError
from nodaltest.nodal import calibration
from nodaltest.nodal.checks import Fault
from nodaltest.nodal.nulls.method import ChosenNull, FittedData, NullMethod
from nodaltest.nodal.nulls.response_surface import ResponseSurfaceNull
from nodaltest.nodal.nulls.single_matrix import SingleMatrixNull
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.nodal.tables.key import NullKey
from nodaltest.remedies import use


class Analytic(NullMethod):
    """`SingleMatrixNull` for one directed matrix, and `ResponseSurfaceNull` for other data."""

    name = "analytic"
    takes_mean_as_known = True

    def choose(
        self, key: NullKey, source: NullSource, fitted: FittedData | None = None
    ) -> ChosenNull:
        if not _applies(key):
            raise DataError(
                f"--null analytic is for the lrt of at least {calibration.MIN_ANALYTIC_NODES} "
                "nodes, with no cell missing off the diagonal; use --null auto",
                use(null="auto"),
            )
        doubt = _doubt(key)
        faults = (Fault("approximate_null", doubt, use(null="auto")),) if doubt else ()
        description = "analytic approximation, without simulation"
        return ChosenNull(_distribution(key), self, description, faults)


def is_checked(key: NullKey) -> bool:
    """Return whether an analytic null exists for such data, and was checked at its size."""
    return _applies(key) and _doubt(key) is None


def is_one_directed_matrix(key: NullKey) -> bool:
    return key.replicates == 1 and not key.symmetric


def _applies(key: NullKey) -> bool:
    """Return whether there is an analytic null for such data at all."""
    return (
        STATISTICS[key.statistic].has_analytic_null
        and key.dimension >= calibration.MIN_ANALYTIC_NODES
        and not key.holes
    )


def _doubt(key: NullKey) -> str | None:
    """Return why the approximation may be poor at this size, or None."""
    if is_one_directed_matrix(key):
        fewest = calibration.MIN_ANALYTIC_NODES_WITHOUT_DIAGONAL
        if key.diagonal == "missing" and key.dimension < fewest:
            return f"with a missing diagonal, the analytic null is rough under {fewest} nodes"
        return None
    nodes, replicates = calibration.MAX_SURFACE_NODES, calibration.MAX_SURFACE_REPLICATES
    if key.dimension > nodes or key.replicates > replicates:
        return (
            f"for such data the analytic null has been checked only up to {nodes} nodes and "
            f"{replicates} replicates"
        )
    return None


@lru_cache(maxsize=16)
def _distribution(key: NullKey) -> SingleMatrixNull | ResponseSurfaceNull:
    if is_one_directed_matrix(key):
        return SingleMatrixNull(key.dimension)
    return ResponseSurfaceNull(key)
