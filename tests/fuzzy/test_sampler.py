import numpy as np
import pytest
from scipy import linalg, signal, special, stats

from nodaltest.fuzzy.sampler import cells, thresholds
from nodaltest.fuzzy.sampler.cells import MISSING, LatentCells
from nodaltest.fuzzy.sampler.convergence import diagnose
from nodaltest.fuzzy.sampler.effects import NodeEffects, Regression
from nodaltest.fuzzy.sampler.factors import DirectedFactors, SymmetricFactors
from nodaltest.fuzzy.sampler.thresholds import THRESHOLD_DEVIATION, update_thresholds
from nodaltest.fuzzy.sampler.truncated import truncated_normal


@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        (-np.inf, 0),
        (9, np.inf),
        (-np.inf, -50),
        (40, 40.01),
        (-1, 2),
        (3, 4),
        (-41, -40),
        (-0.8, np.inf),
        (-np.inf, 2),
        (-np.inf, np.inf),
    ],
)
@pytest.mark.parametrize("size", [400, 20_000], ids=["few at a time", "many"])
def test_truncated_normals_match_scipy_even_far_out(rng, lower, upper, size):
    bounds = np.full(size, float(lower)), np.full(size, float(upper))
    draws = np.ravel([truncated_normal(rng, *bounds) for _ in range(20_000 // size)])
    assert stats.kstest(draws, stats.truncnorm(lower, upper).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("lower", "upper"),
    [(0.2, np.inf), (-0.4, np.inf), (-np.inf, -0.1), (-np.inf, 1.1), (0.1, 0.9), (-1.2, 1.5)],
)
def test_a_step_keeps_the_noise_a_truncated_normal(rng, lower, upper):
    target = stats.truncnorm(lower, upper)
    before = target.rvs(20_000, random_state=rng)
    after = cells._draw_noise(rng, before, np.full(20_000, lower), np.full(20_000, upper), 0.98)
    assert (after != before).mean() > 0.7
    assert stats.kstest(after, target.cdf).pvalue > 0.001


def test_diagnostics_match_theory(rng):
    chains = signal.lfilter([1], [1, -0.8], rng.standard_normal((4, 5000)))
    rhat, ess = diagnose(chains)
    assert rhat < 1.01
    assert ess == pytest.approx(20_000 * 0.2 / 1.8, rel=0.2)
    assert diagnose(chains + np.array([[0], [0], [0], [3]]))[0] > 1.1
    assert diagnose(chains + np.linspace(0, 6, 5000))[0] > 1.1


def assert_normal(draws, precision, target):
    """Whitened by the closed form, the draws have mean 0 and covariance I."""
    white = (np.array(draws) - np.linalg.solve(precision, target)) @ np.linalg.cholesky(precision)
    error = 4 * np.sqrt(2 / len(white))
    np.testing.assert_allclose(white.mean(0), 0, atol=error)
    np.testing.assert_allclose(np.cov(white.T), np.eye(len(precision)), atol=error)


@pytest.fixture
def alike(rng):
    """Two strongly correlated factors, which show up a transposed root."""
    return rng.standard_normal((6, 1)) + 0.3 * rng.standard_normal((6, 2))


def copies(array, chains=4000):
    return np.repeat(np.asarray(array, float)[None], chains, axis=0)


def test_senders_follow_their_full_conditional(rng, alike):
    latent, variances = rng.standard_normal((6, 6)), np.array([2.0, 0.5])
    factors = DirectedFactors(copies(0 * alike), copies(alike), copies(variances), centred=False)
    factors.update(rng, copies(latent), relaxation=0)
    assert_normal(
        factors.senders[:, 0], alike.T @ alike + np.diag(1 / variances), latent[0] @ alike
    )


def test_eigenvalues_follow_their_full_conditional(rng, alike):
    noise, (rows, columns) = rng.standard_normal((6, 6)), np.tril_indices(6)
    latent, factors = noise + noise.T, SymmetricFactors(copies(alike), copies([[0, 0]]), False)
    factors._update_eigenvalues(rng, copies(latent))
    design = alike[rows] * alike[columns]
    precision, target = design.T @ design + np.eye(2), latent[rows, columns] @ design
    assert_normal(factors.eigenvalues[:, 0], precision, target)


def own_cells(rng, symmetric):
    """A latent matrix of four nodes, and the places of its independent cells."""
    latent = 2 * rng.standard_normal((4, 4))
    if symmetric:
        return latent + latent.T, np.tril_indices(4)
    return latent, tuple(np.indices((4, 4)).reshape(2, -1))


@pytest.mark.parametrize("symmetric", [False, True])
def test_node_effects_follow_their_full_conditional(rng, symmetric):
    latent, (rows, columns) = own_cells(rng, symmetric)
    variances = [0.3] if symmetric else [0.3, 2.0]
    term = NodeEffects(copies(np.zeros((4, len(variances)))), copies([variances]))
    term.update(rng, copies(latent), relaxation=0)
    np.testing.assert_allclose(term.effects.sum(1), 0, atol=1e-12)
    basis = linalg.null_space(np.ones((1, 4)))
    design = basis[rows] + basis[columns] if symmetric else np.hstack([basis[rows], basis[columns]])
    precision = design.T @ design + np.diag(1 / np.repeat(variances, 3))
    draws = (term.effects.swapaxes(1, 2) @ basis).reshape(4000, -1)
    assert_normal(draws, precision, latent[rows, columns] @ design)


@pytest.mark.parametrize("symmetric", [False, True])
def test_coefficients_follow_their_full_conditional(rng, symmetric):
    latent, places = own_cells(rng, symmetric)
    covariates = 0.2 * np.array([latent + own_cells(rng, symmetric)[0] for _ in range(2)])
    term = Regression(covariates, symmetric, 4000)
    term.update(rng, copies(latent), relaxation=0)
    design = np.transpose([covariate[places] for covariate in covariates])
    assert_normal(term.coefficients[:, 0], design.T @ design + np.eye(2), latent[places] @ design)


def test_the_hamiltonian_step_is_exact_even_with_a_wrong_force(rng, monkeypatch):
    """Only the acceptance step can then keep U at its prior, which is its target when Λ = 0."""
    monkeypatch.setattr(SymmetricFactors, "_force", lambda self, u, latent: -0.3 * u)
    starts = rng.standard_normal((4000, 2, 1))
    factors = SymmetricFactors(starts, copies([[0]]), centred=False)
    factors._update_vectors(rng, copies(np.zeros((2, 2))))
    assert (factors.vectors != starts).mean() > 0.3
    assert_normal(factors.vectors[:, :, 0], np.eye(2), np.zeros(2))


def test_thresholds_reach_the_posterior_that_weighting_the_prior_gives(rng, monkeypatch):
    monkeypatch.setattr(cells, "_BLOCK_CELLS", 4)
    categories = np.array([[MISSING, 0, 3], [1, 2, 3], [2, 1, 1]])
    mean = np.array([[0.0, -1, 2], [1, 0, 0.5], [1, -2, 0]])
    prior = np.sort(rng.normal(0, THRESHOLD_DEVIATION, (400_000, 3)))
    ends, seen = np.pad(prior, [(0, 0), (1, 1)], constant_values=(-99, 99)), categories != MISSING
    below, above = (special.ndtr(ends[:, categories[seen] + k] - mean[seen]) for k in (0, 1))
    weights = (above - below).prod(1)
    expected = np.average(prior, axis=0, weights=weights)
    spread = np.sqrt(np.average((prior - expected) ** 2, axis=0, weights=weights))

    latent = LatentCells(categories, 4, symmetric=False, chains=2000)
    latent.thresholds[:] = [-3, 0, 0.1]
    latent.draw_without_mean(rng)
    means = latent.gather(copies(mean, 2000))
    for _ in range(15):
        latent.update_values(rng, means, relaxation=0)
        update_thresholds(rng, latent, means, relaxation=0)
    np.testing.assert_allclose(latent.thresholds.mean(0), expected, atol=0.06)
    np.testing.assert_allclose(latent.thresholds.std(0), spread, rtol=0.08)


def test_each_width_is_drawn_given_those_before_it(rng, monkeypatch):
    """Against a regression of every cell, and every threshold's prior, on the widths."""
    latent = LatentCells(rng.permutation(36).reshape(6, 6) % 5, 5, symmetric=False, chains=1)
    latent.thresholds[:] = cuts = np.array([-1, -0.2, 0.3, 2])
    latent.draw_without_mean(rng)
    mean, widths, drawn = rng.standard_normal((1, 36)), np.diff(cuts), [1.5, 0.1, 0.7]
    values, targets = np.append(latent.values, cuts), np.append(mean, np.zeros(4))
    weights = np.repeat([1, THRESHOLD_DEVIATION**-2], [36, 4])
    design = np.clip((values[:, None] - cuts[:-1]) / widths, 0, 1)
    design -= np.average(design, axis=0, weights=weights)
    asked = []

    def draw_width(rng, count, a, b):
        asked.append((count, a, b))
        return drawn[len(asked) - 1]

    monkeypatch.setattr(thresholds, "_draw_width", draw_width)
    update_thresholds(rng, latent, mean, relaxation=0)
    np.testing.assert_allclose(np.diff(latent.thresholds[0]), drawn)
    for column, width, new, found in zip(design.T, widths, drawn, asked, strict=True):
        values -= column * width
        np.testing.assert_allclose(
            found, [7, weights @ column**2, weights @ (column * (targets - values))]
        )
        values += column * new
