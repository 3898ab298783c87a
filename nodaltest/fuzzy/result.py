"""What `fuzzy_test` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nodaltest.arrays import Floats
from nodaltest.check_registry import Adaptation
from nodaltest.errors import Notice
from nodaltest.fuzzy.calibration import EVIDENT_MULTIPLE
from nodaltest.output.result import ReportedResult


@dataclass(frozen=True, eq=False)
class FuzzyRank:
    """The fuzzy p-values of one rank, as a part of a `FuzzyResult`.

    Attributes
    ----------
    rank, pvalues, mean_pvalue, share_below_alpha
        The rank, the p-value of each posterior draw, and two summaries of them.
    dependence
        Whether that share is too large for the rank to be enough. If chains of automatic length
        did not converge, it is None, and the two summaries are NaN.
    rhat, ess, sweeps, warnings
        How well the chains converged, and how long each ran.
    sender_factors, receiver_factors
        Node by factor. Their product is the nearest to the posterior mean of UVᵗ.
    coefficients
        The posterior mean for each covariate, on the probit scale.
    """

    rank: int
    mean_pvalue: float
    share_below_alpha: float
    dependence: bool | None
    rhat: float
    ess: float
    sweeps: int
    warnings: tuple[Notice, ...]
    pvalues: Floats = field(repr=False)
    sender_factors: Floats = field(repr=False)
    receiver_factors: Floats = field(repr=False)
    coefficients: Mapping[str, float] = field(default_factory=dict, kw_only=True)


@dataclass(frozen=True, eq=False, repr=False)
class FuzzyResult(ReportedResult):
    """The fuzzy p-values of each rank that was tried.

    Attributes
    ----------
    ranks
        A `FuzzyRank` for each.
    sufficient_rank
        The smallest that leaves no evident dependence. It is None if there is none, or if its
        chains or those of a lower rank did not converge.
    statistic_name, alpha, null, null_description, node_effects
        The test and the model.
    input, dimension, diagonal, symmetric, labels, levels
        What was tested. `levels` holds the value of each category.
    adaptations
        What the checks selected, as `Adaptation` objects.
    warnings, notices
        Doubts about the result, and what was assumed, as `Notice` objects.

    Examples
    --------
    >>> import numpy as np
    >>> from nodaltest import fuzzy_test
    >>> ties = np.random.default_rng(1).random((20, 20)) < 0.3
    >>> fuzzy_test(ties, ranks=[0, 1], sweeps=100).to_dict()["rank"]
    [0, 1]
    """

    ranks: tuple[FuzzyRank, ...]
    sufficient_rank: int | None
    statistic_name: str
    alpha: float
    dimension: int
    diagonal: str
    symmetric: bool
    levels: tuple[float, ...]
    null: str
    null_description: str
    warnings: tuple[Notice, ...]
    notices: tuple[Notice, ...] = field(repr=False)
    labels: tuple[str, ...] = field(repr=False)
    _description: str = field(repr=False)
    _categories: Floats = field(repr=False)
    input: str | None = field(default=None, kw_only=True)
    node_effects: bool = field(default=False, kw_only=True)
    adaptations: tuple[Adaptation, ...] = field(default=(), kw_only=True)

    _one_record = False


def evident_share(alpha: float) -> float:
    """Return the share of fuzzy p-values at or below alpha above which dependence is evident."""
    return min(EVIDENT_MULTIPLE * alpha, (1 + alpha) / 2)
