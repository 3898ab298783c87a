"""The interface that each choice of `--null` implements."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from nodaltest.nodal.checks import Fault
from nodaltest.nodal.nulls.response_surface import ResponseSurfaceNull
from nodaltest.nodal.nulls.single_matrix import SingleMatrixNull
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.observed import ObservedFit
from nodaltest.nodal.statistics.statistic import Statistic
from nodaltest.nodal.tables.key import NullKey
from nodaltest.simulation.empirical import EmpiricalNull


class FittedData(NamedTuple):
    """The observed data, for the nulls that resample it.

    They stop early by the data's `statistic`, for a test at level `alpha` among `batch_size` tests.
    """

    fit: ObservedFit
    statistic: float
    alpha: float
    batch_size: int

    def compute_value(self, calibrated: Statistic | None) -> float:
        """Return the data's statistic, in the form that a null has `calibrated`."""
        if calibrated is None or calibrated is self.fit.recipe.statistic:
            return self.statistic
        return float(calibrated.value(self.fit.standardised[None], self.fit.recipe)[0])


NullDistribution = EmpiricalNull | SingleMatrixNull | ResponseSurfaceNull


class ChosenNull(NamedTuple):
    """A null distribution, the method that gave it, and any reasons to doubt it.

    `max_draws` is the limit of a simulation that stopped before it. `calibrated` is the statistic
    that was simulated, if it was fitted to this null by `Statistic.calibrate`.
    """

    distribution: NullDistribution
    method: NullKind
    description: str
    faults: tuple[Fault, ...] = ()
    max_draws: int | None = None
    calibrated: Statistic | None = None

    @property
    def least_pvalue(self) -> float:
        """The smallest p-value that any data could have got."""
        least = self.distribution.least_pvalue
        # Further draws would lower it, unless these already tie or fail.
        if self.max_draws and least <= self.distribution.pvalue_floor:
            return 1 / (self.max_draws + 1)
        return least


class NullKind:
    """What a result says of its null.

    `assumption` is printed with the result. `assumes_normal` says that all cells, in every
    replicate, are taken to be normal and independent. `takes_mean_as_known` says that the error in
    a fitted mean is ignored.
    """

    name: str
    assumption = "normal errors"
    assumes_normal = True
    takes_mean_as_known = False


class NullMethod(NullKind, ABC):
    """A way to get the null distribution of a statistic, which `--null` can choose."""

    @abstractmethod
    def choose(
        self, key: NullKey, source: NullSource, fitted: FittedData | None = None
    ) -> ChosenNull:
        """Return the null for this data or, without `fitted`, for normal data with no mean."""
