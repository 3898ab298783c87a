"""What `power` returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

from nodaltest.errors import Notice
from nodaltest.output.result import Result


class Plan(NamedTuple):
    """The search that found a result: for the least `solve_for` with this power."""

    solve_for: str
    target_power: float


@dataclass(frozen=True, repr=False)
class PowerResult(Result):
    """The share of `draws` simulated data sets rejected, with its Monte Carlo error.

    Attributes
    ----------
    power, standard_error, draws
        The share, its standard error, and the number of data sets.
    model, value, column_value, dimension, replicates, diagonal
        The data that was simulated.
    statistic_name, mean, alpha, critical_value, null
        The test.
    combined_solution
        In a plan for T, the nodes, replicates or value that the combined statistic needs. It is
        None if that is more than T needs, or a size above 100.
    warnings
        Doubts about the result, as `Notice` objects.

    Examples
    --------
    >>> from nodaltest import power
    >>> [result] = power("sparse", 10, values=1, draws=100)
    >>> result.power
    1.0
    """

    model: str
    dimension: int
    value: float | None
    column_value: float | None
    power: float
    standard_error: float
    replicates: int
    diagonal: str
    statistic_name: str
    alpha: float
    critical_value: float
    null: str
    draws: int
    warnings: tuple[Notice, ...]
    mean: str = field(default="none", kw_only=True)
    combined_solution: float | None = field(default=None, kw_only=True)
    _plan: Plan | None = field(default=None, repr=False, compare=False)

    def _printed(self) -> PowerResults:
        return PowerResults([self])


class PowerResults(Result, list[PowerResult]):
    """A list that prints and plots as one table."""

    _one_record = False
