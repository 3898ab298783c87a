"""Geweke's test, with independent starts so that its standard errors are exact."""

import numpy as np
import pytest
from scipy import stats

from nodaltest.fuzzy.sampler import thresholds
from nodaltest.fuzzy.sampler.cells import MISSING, LatentCells
from nodaltest.fuzzy.sampler.chain import State, sweep
from nodaltest.fuzzy.sampler.conditionals import VARIANCE_SCALE, VARIANCE_SHAPE
from nodaltest.fuzzy.sampler.effects import COEFFICIENT_DEVIATION, NodeEffects, Regression
from nodaltest.fuzzy.sampler.factors import EIGENVALUE_DEVIATION, DirectedFactors, SymmetricFactors

NODES, RANK, DATA_SETS, SWEEPS = 5, 2, 500, 6
PARAMETERS = ("senders", "receivers", "vectors", "eigenvalues", "effects", "variances")


def mirrored(matrices):
    return np.tril(matrices) + np.tril(matrices, -1).swapaxes(-1, -2)


def draw_from_the_model(rng, levels, symmetric, extended):
    """Parameters from the prior and data given them, written apart from the sampler.

    The data comes from the second of two chains, so any leak from the first is an error.
    """

    def columns(variances):
        drawn = rng.standard_normal((2, NODES, variances.shape[-1])) * np.sqrt(variances)
        return drawn - drawn.mean(1, keepdims=True) if extended else drawn

    def draw_variances(count):
        return VARIANCE_SCALE / rng.gamma(VARIANCE_SHAPE, size=(2, 1, count))

    noise, effects, regression = rng.standard_normal((NODES, NODES)), None, None
    if symmetric:
        u, scales = columns(np.ones(RANK)), rng.normal(0, EIGENVALUE_DEVIATION, (2, 1, RANK))
        factors = SymmetricFactors(u, scales, extended)
        latent = u[1] @ np.diag(scales[1, 0]) @ u[1].T + mirrored(noise)
    else:
        variances = draw_variances(RANK)
        u, v = columns(variances), columns(variances)
        factors = DirectedFactors(u, v, variances[:, 0], extended)
        latent = u[1] @ v[1].T + noise
    if extended:
        variances = draw_variances(1 if symmetric else 2)
        effects = NodeEffects(columns(variances), variances)
        # These overlap each other, the effects and the thresholds, so no term can ignore another.
        x = 0.4 * (rng.normal(1, 1, (2, NODES, NODES)) + rng.standard_normal((NODES, 1)))
        x = mirrored(x) if symmetric else x
        regression = Regression(x, symmetric, 2)
        regression.coefficients = beta = rng.normal(0, COEFFICIENT_DEVIATION, (2, 1, 2))
        latent += np.add.outer(effects.effects[1, :, 0], effects.effects[1, :, -1])
        latent += beta[1, 0, 0] * x[0] + beta[1, 0, 1] * x[1]

    cuts = np.sort(rng.normal(0, thresholds.THRESHOLD_DEVIATION, levels - 1))
    categories = np.searchsorted(cuts, latent)
    categories[[0, 1, 1], [0, 2, 1]] = categories[2, 1] = MISSING
    cells = LatentCells(categories, levels, symmetric, 2)
    cells.thresholds = np.array([2 * cuts + 1, cuts])
    cells.values = cells.gather(np.array([2 * latent + 1, latent]))
    return State(cells, effects, regression, factors), categories


def summaries(state, categories):
    noise, cuts = state.residual()[1], state.cells.thresholds[1]
    found = [noise.mean(), np.square(noise).mean(), np.square(noise.diagonal()).mean()]
    found += [np.square(noise.mean(0)).mean(), np.square(noise.mean(1)).mean()]
    found += [(noise * categories).mean(), *cuts, *cuts**2, *np.log(np.diff(cuts))]
    for term in state.terms:
        size = np.tanh(term.mean()[1])
        found += [(size * noise).mean(), (size * categories).mean(), np.square(size).mean()]
        parts = [part[1] for name, part in vars(term).items() if name in PARAMETERS]
        found += [np.log(np.square(part).mean()) for part in parts]
    if state.regression is not None:
        found += [*state.regression.coefficients[1, 0], *state.regression.coefficients[1, 0] ** 2]
    return np.array(found)


@pytest.mark.parametrize("symmetric", [False, True], ids=["directed", "undirected"])
@pytest.mark.parametrize(
    ("levels", "extended"),
    [(2, False), (5, False), (3, True)],
    ids=["binary", "ordinal", "effects and covariates"],
)
@pytest.mark.monte_carlo
def test_sweeps_preserve_the_joint_distribution(rng, monkeypatch, levels, symmetric, extended):
    # A narrower prior keeps most data sets from falling into one category.
    monkeypatch.setattr(thresholds, "THRESHOLD_DEVIATION", 1.0)
    changes = []
    for _ in range(DATA_SETS):
        state, categories = draw_from_the_model(rng, levels, symmetric, extended)
        before = summaries(state, categories)
        for _ in range(SWEEPS):
            sweep(rng, state)
        implied = np.searchsorted(state.cells.thresholds[1], state.cells.matrix()[1])
        assert (implied == categories)[categories != MISSING].all()
        changes.append(summaries(state, categories) - before)
    assert np.std(changes, axis=0).min() > 0.05
    assert np.abs(stats.ttest_1samp(changes, 0).statistic).max() < 3.7
