"""The interface that each test statistic implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

from nodaltest.arrays import Floats


class FitOptions(Protocol):
    """The fields of a `Recipe` that a statistic reads."""

    @property
    def equal_variances(self) -> bool: ...

    @property
    def symmetric(self) -> bool: ...

    @property
    def check_rank(self) -> bool: ...

    @property
    def null_dimensions(self) -> int: ...

    @property
    def fitted_rank(self) -> int: ...

    @property
    def tolerance(self) -> float: ...

    @property
    def mean(self) -> object: ...


class Statistic(ABC):
    """A measure that is large when the nodes depend on each other.

    It must be invariant to rescaling rows, columns and replicates, or one table would not serve for
    all variances. `title` names it in the output, and `blind_spot` says what it is likely to miss.
    A critical value is shown with so many `decimals`. One data set's value has the shape `outputs`.
    `needs_skewed_null` says that sign flips are too liberal for it if the cells are skewed.
    """

    title: str
    blind_spot: str
    needs_full_rank: bool
    has_analytic_null = False
    needs_skewed_null = False
    decimals = 1
    outputs: tuple[int, ...] = ()

    @abstractmethod
    def value(self, z: Floats, options: FitOptions) -> Floats:
        """Return the statistic of each standardised data set, for z of shape (batch, p, m, m)."""

    @abstractmethod
    def seconds(self, replicates: int, m: int, is_singular: bool) -> float:
        """Return its rough cost on one core, beyond drawing the data and one matrix product."""

    @abstractmethod
    def is_misled_by_reciprocity(self, correlation: float) -> bool:
        """Return whether this correlation between y_ij and y_ji invalidates a normal null."""

    def calibrate(self, evaluate_pilot: Callable[[Statistic], Floats]) -> Statistic:
        """Return the statistic to use under a null that is particular to the data.

        `evaluate_pilot` gives any statistic's values on a few data sets from that null.
        """
        return self

    def format_value(self, value: float) -> str:
        return f"{value:.{self.decimals}f}"

    def value_from_raw(self, y: Floats, options: FitOptions) -> Floats | None:
        """Return the statistics without standardising y, or None if that is no quicker."""
        return None
