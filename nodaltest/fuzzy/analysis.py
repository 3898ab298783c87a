"""The steps of a fuzzy test, in order."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.check_registry import enforce_refusals
from nodaltest.design.covariates.design import Design
from nodaltest.design.covariates.dyadic import mask_unknown_pairs
from nodaltest.design.covariates.for_layers import drop_absorbed, layer_covariates
from nodaltest.design.covariates.request import Covariates
from nodaltest.design.layout import load_checked_square
from nodaltest.errors import DataError
from nodaltest.fuzzy import checks
from nodaltest.fuzzy.result import FuzzyRank, FuzzyResult, evident_share
from nodaltest.network.network import node_names
from nodaltest.nodal.nulls import NULLS
from nodaltest.nodal.nulls.method import ChosenNull
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.tables.key import NullKey
from nodaltest.read.options import ReadOptions
from nodaltest.read.read import source_name
from nodaltest.simulation.resolution import cannot_reject

if TYPE_CHECKING:
    from nodaltest.fuzzy.sampler.posterior import Posterior

KEPT_DRAWS = 1000


@dataclass(frozen=True)
class Settings:
    """The arguments of `fuzzy_test` that define the model and its chains, already checked."""

    ranks: list[int]
    statistic: str
    diagonal: str
    ordinal: bool
    threshold: float | None
    node_effects: bool
    alpha: float
    chains: int
    sweeps: int | None
    draws: int
    accept: tuple[str, ...]


def analyse(
    source: Any, options: ReadOptions, settings: Settings, covariates: Covariates, nulls: NullSource
) -> FuzzyResult:
    """Read the network, sample the posterior at each rank, and test the residuals of its draws."""
    # The sampler needs SciPy, which the other commands can start without.
    from nodaltest.fuzzy.sampler.ordinal import as_ordinal
    from nodaltest.fuzzy.sampler.posterior import sample_ranks

    network, diagonal, adaptations, warnings = load_checked_square(
        source, options, settings.diagonal
    )
    enforce_refusals(warnings, settings.accept)
    network = mask_unknown_pairs(network, covariates)
    data, levels = as_ordinal(network, settings.ordinal, settings.threshold)
    m = network.dimension
    if settings.ranks[-1] >= m:
        raise DataError(
            f"rank {settings.ranks[-1]} is too high for {m} nodes; lower --ranks",
            code="rank_too_high",
        )
    design = Design(network, covariates, data.symmetric)
    enforce_refusals(design.warnings, settings.accept)
    drop_absorbed(design, settings.node_effects)
    data = replace(
        data, node_effects=settings.node_effects, covariates=_covariates_in_every_cell(design)
    )

    # Missing cells are drawn from the model, so every residual matrix is whole.
    key = NullKey(settings.statistic, m, symmetric=data.symmetric)
    null = NULLS["normal"].choose(key, nulls)
    coarse = cannot_reject(
        null.distribution.least_pvalue, null.distribution.draws, settings.alpha, key.made_by
    )
    posteriors = sample_ranks(
        data,
        settings.ranks,
        key.recipe(),
        chains=settings.chains,
        sweeps=settings.sweeps,
        draws=settings.draws,
        seed=nulls.seed,
        runner=nulls.runner,
    )
    names = [column.name for column in design.columns]
    ranks = [_test_rank(r, posteriors[r], null, settings.alpha, names) for r in settings.ranks]
    table_warnings, table_notices = nulls.store.take_messages()
    warnings += [*design.warnings, *filter(None, [coarse])]
    accepts_unconverged = "not_converged" in settings.accept
    # A null that cannot reject would pass every rank.
    sufficient_rank = None if coarse else _select_sufficient_rank(ranks, accepts_unconverged)
    if settings.sweeps is None and not accepts_unconverged:
        ranks = [_omit_summaries(fit) if fit.warnings else fit for fit in ranks]
    for fit in ranks:
        warnings += fit.warnings
    cut = "" if settings.threshold is None else f", cut at {settings.threshold:g}"
    return FuzzyResult(
        input=source_name(source),
        ranks=tuple(ranks),
        sufficient_rank=sufficient_rank,
        statistic_name=settings.statistic,
        alpha=settings.alpha,
        dimension=m,
        diagonal=diagonal,
        symmetric=data.symmetric,
        node_effects=settings.node_effects,
        adaptations=tuple(adaptations),
        levels=levels,
        null=null.method.name,
        null_description=null.description,
        warnings=(*warnings, *table_warnings),
        notices=(
            *network.notices,
            *design.notices,
            *checks.missing_cell_notices(network, diagonal),
            *table_notices,
        ),
        labels=node_names(network),
        _description=network.description + cut,
        _categories=np.where(data.categories < 0, np.nan, data.categories),
    )


def _select_sufficient_rank(ranks: list[FuzzyRank], accepts_unconverged: bool) -> int | None:
    """Return the smallest rank with no dependence, if its chains and all lower ranks' converged."""
    for fit in ranks:
        if fit.warnings and not accepts_unconverged:
            break
        if not fit.dependence:
            return fit.rank
    return None


def _omit_summaries(fit: FuzzyRank) -> FuzzyRank:
    """Return the rank without the summaries of p-values whose chains have not converged."""
    return replace(fit, mean_pvalue=np.nan, share_below_alpha=np.nan, dependence=None)


def _covariates_in_every_cell(design: Design) -> Floats | None:
    """Return the covariates as (covariate, m, m), with each one's mean in the missing cells.

    Any value serves there, and an ordinary one slows the chains least.
    """
    if not design.columns:
        return None
    covariates, observed = layer_covariates(design, 0), design.observed[0]
    return np.where(observed, covariates, covariates[:, observed].mean(1)[:, None, None])


def _test_rank(
    rank: int, posterior: Posterior, null: ChosenNull, alpha: float, names: list[str]
) -> FuzzyRank:
    """Turn one rank's statistics into fuzzy p-values, and its mean of UVᵗ into factors by SVD."""
    if not np.isfinite(posterior.statistics).all():
        raise DataError(f"a residual at rank {rank} could not be tested; run with another --seed")
    pvalues = null.distribution.upper_tail(posterior.statistics)
    share = float(np.mean(pvalues <= alpha))
    left, values, right = np.linalg.svd(posterior.mean)
    # A factor's sign is arbitrary, so its largest loading is made positive.
    largest_loadings = left[np.abs(left[:, :rank]).argmax(0), range(rank)]
    sizes = np.sqrt(values[:rank]) * np.sign(largest_loadings)
    return FuzzyRank(
        rank=rank,
        mean_pvalue=float(pvalues.mean()),
        share_below_alpha=share,
        dependence=share > evident_share(alpha) + 1e-12,
        rhat=posterior.rhat,
        ess=posterior.ess,
        sweeps=posterior.sweeps,
        warnings=tuple(checks.convergence_warnings(rank, posterior, KEPT_DRAWS)),
        coefficients=dict(zip(names, posterior.coefficients.tolist(), strict=True)),
        pvalues=pvalues,
        sender_factors=left[:, :rank] * sizes,
        receiver_factors=right[:rank].T * sizes,
    )
