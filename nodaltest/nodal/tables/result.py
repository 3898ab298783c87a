"""What `simulate_null` returns."""

from dataclasses import dataclass, field
from pathlib import Path

from nodaltest.errors import Notice
from nodaltest.output.result import Result
from nodaltest.simulation.empirical import EmpiricalNull


@dataclass(frozen=True, repr=False)
class NullTableResult(Result):
    """A stored null table: its key, upper quantiles and file.

    Attributes
    ----------
    q90, q95, q99, q95_standard_error
        The upper quantiles of the statistic, and the Monte Carlo error of the middle one.
    statistic_name, dimension, replicates, diagonal, replicate_variances, symmetric
        The data that the table is for.
    draws, seed, path
        How it was made, and where it is.
    warnings, notices
        Trouble with the file, and what was done, as `Notice` objects.

    Examples
    --------
    >>> from nodaltest import simulate_null
    >>> simulate_null(4, draws=999).path.name
    'lrt_m4_p1_observed_n999.h5'
    """

    statistic_name: str
    dimension: int
    replicates: int
    diagonal: str
    replicate_variances: str
    symmetric: bool
    draws: int
    seed: int
    q90: float
    q95: float
    q99: float
    q95_standard_error: float
    path: Path
    warnings: tuple[Notice, ...]
    notices: tuple[Notice, ...]
    _null: EmpiricalNull | None = field(default=None, repr=False, compare=False)
