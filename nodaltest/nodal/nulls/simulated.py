"""`--null simulate`: fresh normal draws, which with a mean are a parametric bootstrap."""

from functools import partial

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.nodal import calibration
from nodaltest.nodal.checks import Fault
from nodaltest.nodal.latent_factors import FactorProjection
from nodaltest.nodal.null_fit import fit_null
from nodaltest.nodal.nulls.method import ChosenNull, FittedData, NullKind, NullMethod
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.observed import ObservedFit
from nodaltest.nodal.samplers import NormalSampler, RecipeSampler
from nodaltest.nodal.statistics.statistic import Statistic
from nodaltest.nodal.tables.key import NullKey
from nodaltest.remedies import use
from nodaltest.simulation.draws import block_tasks, default_draws, simulate
from nodaltest.simulation.empirical import EmpiricalNull, sort_and_count_failed
from nodaltest.simulation.sequential import create_stopping_rule, simulate_sequentially

# A larger share of failed draws inflates the p-value enough to warn of.
_NOTABLE_FAILED_SHARE = 0.01


class Simulated(NullMethod):
    """Normal draws that are not stored, though the inputs of a batch share them."""

    name = "simulate"

    def choose(
        self, key: NullKey, source: NullSource, fitted: FittedData | None = None
    ) -> ChosenNull:
        if fitted is None or not fitted.fit.recipe.refits:
            known = source.store.simulated
            call = (key, source.seed, source.draws)
            if call not in known:
                known[call] = simulate_null_for(
                    self, "fresh simulated draws", key.sampler(), key, source
                )
            return known[call]
        fit = fitted.fit
        noise, projection = estimate_noise(fit)
        variances = fit_null(noise[None], fit.recipe.equal_variances, observed=fit.observed)
        deviations = np.sqrt(variances.multiplied()[0])
        sampler = NormalSampler(fit.recipe, key.shape, key.symmetric, deviations, projection)
        return simulate_null_for(self, "parametric bootstrap draws", sampler, key, source, fitted)


def estimate_noise(fit: ObservedFit) -> tuple[Floats, FactorProjection | None]:
    """Return the residuals on a scale near 1, and the projection of any latent factors.

    The projection's shrinkage of the residuals is undone, since each draw is projected again.
    """
    recipe, residuals = fit.recipe, fit.residuals / abs(fit.residuals).max()
    if not recipe.fitted_rank:
        return residuals, None
    projection = FactorProjection.from_residuals(residuals, fit.observed, recipe.null_dimensions)
    variances = fit_null(residuals[None], recipe.equal_variances, observed=fit.observed)
    return residuals * projection.compute_inflation(variances), projection


def simulate_null_for(
    method: NullMethod,
    kind_of_draws: str,
    sampler: RecipeSampler,
    key: NullKey,
    source: NullSource,
    fitted: FittedData | None = None,
) -> ChosenNull:
    """Simulate a null. One for `fitted` data stops early, unless the draws are given."""
    stream = f"{method.name} {key.stem}"
    max_draws = calibrated = None
    if fitted is not None or sampler.recipe.refits:
        calibrated = sampler.recipe.statistic.calibrate(
            partial(_draw_pilot, sampler, stream, source)
        )
        sampler = sampler.with_statistic(calibrated)
    if fitted is None or source.draws:
        draws = source.draws or default_draws(sampler)
        statistics = simulate(sampler, draws, source.seed, stream, source.runner)
    else:
        rule = create_stopping_rule(sampler, fitted.alpha, fitted.batch_size)
        statistics = simulate_sequentially(
            sampler, fitted.compute_value(calibrated), rule, source.seed, stream, source.runner
        )
        if len(statistics) < rule.max_draws:
            max_draws = rule.max_draws
    if sampler.recipe.mean is not None:
        kind_of_draws += ", each with the mean refitted"
    null = create_empirical_null(method, kind_of_draws, statistics)
    return null._replace(max_draws=max_draws, calibrated=calibrated)


def _draw_pilot(
    sampler: RecipeSampler, stream: str, source: NullSource, statistic: Statistic
) -> Floats:
    """Return the statistic of draws that are independent of the null's, which stays exact."""
    sampler, draws = sampler.with_statistic(statistic), calibration.PILOT_DRAWS
    tasks = [task for _, task in block_tasks(sampler, draws, source.seed, f"pilot {stream}")]
    finished = dict(source.runner.run(tasks, draws * sampler.seconds))
    return np.concatenate([finished[index] for index in range(len(tasks))])


def create_empirical_null(method: NullKind, kind_of_draws: str, statistics: Floats) -> ChosenNull:
    """Return the null of these `statistics`, with a fault if many of them failed."""
    draws, failed = len(statistics), sort_and_count_failed(statistics)
    faults = []
    if failed > _NOTABLE_FAILED_SHARE * draws:
        cause = (
            f"{failed:,} of {draws:,} null draws were singular or did not converge; they count "
            "against rejection, so the p-value is too large"
        )
        faults.append(Fault("failed_draws", cause, use(statistic="score")))
    distribution = EmpiricalNull.from_draws(statistics)
    return ChosenNull(distribution, method, f"{draws:,} {kind_of_draws}", tuple(faults))
