"""The numerics of `structure`, each against a slow and plain way to the same number."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from nodaltest.design.ranks import unit_ranks
from nodaltest.linalg.collinear import collinear_columns
from nodaltest.linalg.equations import NormalEquations
from nodaltest.linalg.lanczos import leading_eigenvalue
from nodaltest.structure.dense import fit as fitting
from nodaltest.structure.dense.model import Factors
from nodaltest.structure.dense.projection import Projection
from nodaltest.structure.dense.residuals import DenseFittedNetwork, DensePart, DenseResiduals
from nodaltest.structure.dense.statistics import cycles_and_leading
from nodaltest.structure.dimensions import Spectrum, signal_shares
from nodaltest.structure.groups.k_means import k_means
from nodaltest.structure.matches import adjusted_share


@given(st.lists(st.integers(-5, 5) | st.just(np.nan), min_size=4, max_size=40))
def test_ranks_are_scipys_mid_ranks(cells):
    values = np.array([*cells, -6, 6], dtype=float)
    expected = stats.rankdata(values, nan_policy="omit")
    expected = (expected - np.nanmin(expected)) / (np.nanmax(expected) - np.nanmin(expected))
    ranks, levels = unit_ranks(values)
    np.testing.assert_allclose(ranks, expected, atol=1e-7)
    assert levels == len(set(values[~np.isnan(values)]))


def test_ranks_of_many_values_allow_for_rounding(rng):
    values = np.r_[0.3, 0.1 + 0.2, rng.normal(size=3000).round(4)]
    expected = stats.rankdata(values.round(9)) - 1
    np.testing.assert_allclose(unit_ranks(values)[0], expected / expected.max(), atol=1e-7)


@pytest.fixture
def layer(rng):
    covariate = rng.normal(size=(1, 14, 9))
    flows = rng.normal(size=(14, 1)) + rng.normal(size=9) + covariate[0] + rng.normal(size=(14, 9))
    return unit_ranks(np.where(rng.random((14, 9)) < 0.1, np.nan, flows))[0], covariate


def means(model):
    return model.ranks - np.vstack([block.residuals for block in model.blocks()])


def jacobian(model):
    """Of the means in z's units, by differences."""
    deviations = np.sqrt(model.dispersion * means(model) * (1 - means(model)))
    moves = 1e-6 * np.eye(len(model.parameters))
    changes = [means(replace(model, parameters=model.parameters + move)) for move in moves]
    scale = np.sqrt(model.precision * 1.0) / deviations
    return np.array(
        [((change - means(model)) / 1e-6 * scale).ravel() for change in changes]
    ).T, scale


def test_the_logistic_stage_finds_the_penalised_minimum(layer):
    ranks, covariate = layer
    model, converged = fitting._fisher_scoring(fitting._starting_model(ranks, covariate))

    def objective(x):
        mu = special.expit(x[:14, None] + x[14:23] + x[23] + x[24] * covariate[0])
        deviance = -2 * np.nansum(ranks * np.log(mu) + (1 - ranks) * np.log(1 - mu))
        return deviance / (2 * model.dispersion) + 0.05 * (x @ x - x[23] ** 2) / 2

    best = optimize.minimize(objective, np.zeros(25))
    assert converged
    assert objective(model.parameters) - best.fun < 0.01
    assert model.slopes[0] == pytest.approx(best.x[24], abs=0.01)


def test_a_scoring_step_solves_the_dense_equations(layer):
    model = fitting.fit_layer(*layer, binary=False).model
    design, scale = jacobian(model)
    targets = design.T @ ((model.ranks - means(model)) * scale).ravel()
    expected = np.linalg.solve(design.T @ design + np.diag(model.penalties), targets)
    equations = NormalEquations((14, 9), map(model.jacobian, model.blocks()), model.penalties)
    np.testing.assert_allclose(equations.solve(equations.targets), expected, atol=2e-4)


def test_the_projection_is_the_dense_ridge_projection(layer):
    fit = fitting.fit_layer(*layer, binary=True)
    design, scale = jacobian(fit.model)
    hat = design @ np.linalg.solve(design.T @ design + np.diag(fit.model.penalties), design.T)
    z = ((fit.model.ranks - means(fit.model)) * scale).ravel()
    variances = np.where(scale > 0, means(fit.model) * (1 - means(fit.model)), 0)
    weights = np.sqrt(variances / (variances + 0.3 * variances[scale > 0].mean()))
    expected = (z - hat @ z).reshape(14, 9) * weights
    np.testing.assert_allclose(Projection(fit).observed, expected, atol=2e-4)


def test_factors_are_fitted_and_projected_as_their_indicators_would_be(rng):
    ranks = unit_ranks(np.where(rng.random((14, 9)) < 0.1, np.nan, rng.normal(size=(14, 9))))[0]
    codes = np.array([rng.integers(3, size=(14, 9)), 3 + rng.integers(4, size=(14, 9))])
    factors = Factors.of(codes, 7, ~np.isnan(ranks))
    deviations = np.sqrt(factors.variances)
    indicators = (codes == np.arange(7)[:, None, None, None]).sum(1) / deviations[:, None, None]
    other = rng.normal(size=(1, 14, 9))
    ours = fitting.fit_layer(ranks, other, binary=False, factors=factors)
    plain = fitting.fit_layer(ranks, np.concatenate([other, indicators]), binary=False)
    expected = plain.model.slopes[1:] / deviations
    np.testing.assert_allclose(ours.model.estimates.levels, expected, atol=1e-6)
    flips = np.empty((2, 3, 14, 9), np.float32)
    signs = rng.choice(np.array([-1, 1], np.int8), (3, 14, 9))
    Projection(ours).flip(signs, flips[0])
    Projection(plain).flip(signs, flips[1])
    np.testing.assert_allclose(flips[0], flips[1], atol=2e-3)


def four_cycles(z):
    """Rows i and k, each in some layer's column, compared in two different columns."""
    products = np.einsum("iaj,kaj->ikj", z, z)
    pairs = list(permutations(range(z.shape[2]), 2))
    return sum(
        products[i, k, j] * products[i, k, other]
        for i, k in permutations(range(len(z)), 2)
        for j, other in pairs
    )


@pytest.mark.parametrize("layers", [1, 3])
def test_the_statistics_are_their_definitions(rng, layers):
    z = rng.normal(size=(7, layers, 5))
    sides, total = (z, z.transpose(2, 1, 0)), np.square(z).sum()
    cycles = np.mean([four_cycles(side) for side in sides]) / total**2
    leading = np.mean([np.linalg.norm(side.reshape(len(side), -1), 2) ** 2 for side in sides])
    found = cycles_and_leading(z[None].astype(np.float32), symmetric=False)[0]
    np.testing.assert_allclose(found, [cycles, leading / total], rtol=1e-4)


@pytest.mark.parametrize("size", [30, 300])
def test_lanczos_errs_by_far_less_than_the_nulls_spread(rng, size):
    z = rng.normal(size=(20, size, size)).astype(np.float32)
    gram = z @ z.swapaxes(1, 2)
    exact = np.linalg.eigvalsh(gram)[:, -1]
    assert np.abs(leading_eigenvalue(gram) - exact).mean() < 0.1 * exact.std()
    assert leading_eigenvalue(np.zeros((1, 5, 5), np.float32)) == 0


def test_k_means_follows_direction(rng):
    truth = np.repeat([2, 1, 3], [20, 30, 10])
    directions = np.column_stack([np.cos(2 * truth), np.sin(2 * truth)])
    points = (directions + 0.1 * rng.normal(size=(4, 60, 2))) * rng.lognormal(0, 2, (4, 60, 1))
    for found in k_means(rng, points, 3, starts=3):
        assert len(set(found)) == len(set(zip(found, truth, strict=True))) == 3
    assert len(set(k_means(rng, np.sign(points[..., :1]), 5, starts=3)[0])) == 2


@pytest.mark.parametrize("size", [40, 400])
def test_the_spectrum_is_the_singular_value_decomposition(rng, size):
    z = rng.normal(size=(size + 9, size)) + 0.4 * np.outer(*[rng.normal(size=size + 9)] * 2)[:, 9:]
    spectrum = Spectrum(DenseResiduals(z[None, :, None].astype(np.float32)), 6)
    left, values, _ = np.linalg.svd(z)
    np.testing.assert_allclose(spectrum.shares[0], values[:6] ** 2 / np.vdot(z, z), rtol=5e-3)
    rows = spectrum.coordinates(1)[0].ravel()
    np.testing.assert_allclose(np.abs(rows), np.abs(left[:, 0]) * values[0], atol=1e-2)


@pytest.mark.parametrize("rows", [300, 1500])
def test_the_signal_is_what_was_planted(rng, rows):
    noise = rng.normal(size=(rows, 300))
    z = noise + 0.15 * np.outer(rng.choice([-1, 1], rows), rng.choice([-1, 1], 300))
    share, edge = (np.linalg.norm(each, 2) ** 2 / np.vdot(each, each) for each in (z, noise))
    found = signal_shares(np.array([share, edge / 2]), edge, 300 / rows)
    assert found == pytest.approx([0.15**2 / (1 + 0.15**2), 0], rel=0.1)


@pytest.mark.parametrize("two_mode", [False, True])
def test_a_fold_sees_nothing_of_its_held_out_pairs_and_is_scored_on_them(rng, two_mode):
    y, means = rng.random((2, 30, 30), np.float32)
    network = DenseFittedNetwork(y[:, None], [DensePart(y, means, 2.0)], two_mode, False, y[0] > 0)
    folds, groups = network.folds(0), np.arange(30) % 2
    held_out = np.array([folds.held_out(fold) for fold in range(folds.residuals.shape[0])])
    assert (held_out[:10].sum(0) == 1).all() and (held_out[0] == held_out[0].T).all() != two_mode
    assert not folds.residuals.z[:, :, 0][held_out].any()
    members = np.tile(np.eye(2, dtype=np.float32)[groups], (len(held_out), 1, 1))
    expected = 2 * (y * (1 - means) * ~held_out[3]) @ members[0]
    np.testing.assert_allclose(folds.sums(members, 0)[0][3, 0], expected, rtol=1e-5)

    factors = np.array([[0.3, -1.0], [0.5, 0.0]])
    chances = special.expit(special.logit(means) + factors[groups[:, None], groups])
    deviance = 4 * (special.rel_entr(y, chances) + special.rel_entr(1 - y, 1 - chances)).sum()
    sides = [np.tile(groups, (len(held_out), 1))] * 2
    found = folds.deviances(*sides, np.tile(factors, (len(held_out), 1, 1, 1)))
    assert found.sum() == pytest.approx(deviance, rel=1e-4)


def test_noise_matches_nothing_however_many_its_categories(rng):
    truth = np.arange(200) % 4
    points = np.eye(4)[truth] * rng.lognormal(0, 0.7, (200, 1))
    assert adjusted_share(points, truth) == pytest.approx(1)
    assert adjusted_share(points, truth // 2) == pytest.approx(1 / 3, abs=0.1)
    noise = [adjusted_share(points, rng.integers(count, size=200)) for count in [3, 30, 100] * 20]
    assert np.count_nonzero(noise) <= 6 and max(noise) < 0.25  # 1 in 40 passes the shuffles


def test_redundant_columns_are_the_later_ones(rng):
    a, b = rng.normal(size=(2, 50))
    columns = np.array([a, 0 * a, b, a - 2 * b]) / 20
    assert collinear_columns(columns @ columns.T).tolist() == [False, True, False, True]
