"""What `regress` returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nodaltest.arrays import Floats
from nodaltest.check_registry import Adaptation
from nodaltest.design.covariates.request import Covariates
from nodaltest.errors import Notice, listing
from nodaltest.network.network import Network
from nodaltest.output.result import NetworkResult
from nodaltest.regression.specification import Specification

# A smaller p-value might underflow to zero, so it is reported as this bound.
MIN_PVALUE = 1e-300


class TermWording(NamedTuple):
    """What the summary, the plot and the report need to know to describe a term.

    `step` is a round change in the covariate to state the effect for, or None if it is only ever 0
    or 1. `second_stage` says whether the estimate comes from regressing the node effects.
    `covariate` is the term's name without any category or layer. `categories` holds an indicator's
    one category, or a block's two. A slope for one `layer` may be the change since another, the
    `baseline_layer`.
    """

    step: float | None
    second_stage: bool
    covariate: str
    categories: tuple[str, ...] = ()
    layer: str | None = None
    baseline_layer: str | None = None


class FittedValues(NamedTuple):
    """What the tables of nodes and of cells are made from.

    The `network` holds the ties as they were fitted, after any transform. `means` has their shape,
    with NaN in a cell that was not used. `effects` has a (layer, node) array for each end, with NaN
    for a node that has no finite effect. The `covariates` keep the table of node attributes.
    """

    network: Network
    means: Floats
    effects: dict[str, Floats]
    covariates: Covariates


def short_name(name: str) -> str:
    """Return a term's name without its kind: "log(km)" for "dyadic:log(km)"."""
    return name.partition(":")[2]


@dataclass(frozen=True, kw_only=True)
class RegressionTerm:
    """One covariate's coefficient. What could not be estimated is NaN, and a notice says why.

    Attributes
    ----------
    name
        Such as "dyadic:log(km)" or "same:office".
    estimate, standard_error, df
        In the units of the family's link, and with Student's degrees of freedom.
    low, high, pvalue
        The interval of level 1 - `alpha`, and the two-sided p-value of no effect.
    naive_standard_error
        The robust standard error that would hold if cells were independent.
    """

    name: str
    estimate: float
    standard_error: float
    df: float
    low: float
    high: float
    pvalue: float
    naive_standard_error: float
    _wording: TermWording = field(repr=False)


class Terms(tuple[RegressionTerm, ...]):
    """A tuple of terms that can also be indexed by a term's name, with or without its kind."""

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        found = self._named(key)
        if len(found) != 1:
            problem = "several terms are" if found else "no term is"
            choices = listing((term.name for term in found or self), 12)
            raise KeyError(f"{problem} named {key!r}; choose from {choices}")
        return found[0]

    def __contains__(self, key: object) -> bool:
        return bool(self._named(key)) if isinstance(key, str) else super().__contains__(key)

    def _named(self, name: str) -> list[RegressionTerm]:
        exact = [term for term in self if term.name == name]
        return exact or [term for term in self if short_name(term.name) == name]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionResult(NetworkResult):
    """A regression of ties on covariates, with sender and receiver effects for each layer.

    Attributes
    ----------
    terms
        A `RegressionTerm` for each covariate, in a tuple that can also be indexed by name:
        ``terms["dyadic:log(km)"]``, or just ``terms["log(km)"]``.
    family, alpha
        The family that was fitted, never "auto", and one less the intervals' level.
    input, senders, receivers, replicates, symmetric, two_mode, dropped
        What was fitted.
    cells
        How many cells were fitted. An undirected pair counts once.
    adaptations
        What the checks selected, as `Adaptation` objects.
    warnings, notices
        Doubts about the terms, and what was assumed, as `Notice` objects.

    Examples
    --------
    >>> import numpy as np
    >>> from nodaltest import regress
    >>> x, noise = np.random.default_rng(1).standard_normal((2, 30, 30))
    >>> term = regress(2 * x + noise, dyadic={"x": x}).terms["x"]
    >>> term.name, term.low < 2 < term.high
    ('dyadic:x', True)
    """

    input: str | None
    family: str
    alpha: float
    senders: int
    receivers: int
    replicates: int
    cells: int
    symmetric: bool
    two_mode: bool
    dropped: tuple[str, ...]
    terms: Terms
    warnings: tuple[Notice, ...]
    notices: tuple[Notice, ...]
    adaptations: tuple[Adaptation, ...] = ()
    # For the summary, the report and the tables: how the input was read and what was fitted, with
    # the number of clusters if there are any.
    _description: str = field(repr=False)
    _transform: str | None = field(repr=False)
    _specification: Specification = field(repr=False)
    _clusters: int | None = field(repr=False)
    _fitted: FittedValues = field(repr=False)
