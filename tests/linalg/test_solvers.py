"""The shared solvers, each against least squares on explicit dummies."""

import numpy as np
import pytest

from nodaltest.linalg.cholesky import compute_inverse_root
from nodaltest.linalg.collinear import collinear_columns, standardised, unexplained_products
from nodaltest.linalg.conjugate_gradients import conjugate_gradients
from nodaltest.linalg.equations import JacobianBlock, NormalEquations
from nodaltest.linalg.leverage import one_minus_leverage, one_way_leverages
from nodaltest.linalg.margins import solve_effects, sums
from nodaltest.linalg.node_effects import sweep


def hat_matrix(weights):
    m, n = weights.shape
    dummies = np.hstack([np.eye(m).repeat(n, 0), np.tile(np.eye(n), (m, 1))])
    design = np.sqrt(weights).reshape(-1, 1) * dummies
    return design @ np.linalg.pinv(design, 1e-10)


def test_the_iterative_and_direct_solvers_give_the_least_squares_residuals(rng):
    y, weights = rng.standard_normal((7, 7)), rng.lognormal(size=(7, 7))
    np.fill_diagonal(weights, 0)
    roots = np.sqrt(weights)
    expected = roots * y - (hat_matrix(weights) @ (roots * y).ravel()).reshape(7, 7)

    swept = y[None, None].copy()
    sweep(swept, weights[None])
    batched = solve_effects(weights[None, None], sums((weights * y)[None, None, None])).added()
    block = JacobianBlock(slice(None), roots, (roots * y)[None])
    equations = NormalEquations((7, 7), [block], np.full(14, 1e-10))
    rows, columns = equations.solve(equations.targets).reshape(2, 7)
    for residuals in (swept[0, 0], y - batched[0, 0, 0], y - rows[:, None] - columns):
        np.testing.assert_allclose(roots * residuals, expected, atol=1e-8)


@pytest.mark.parametrize("preconditioned", [False, True])
def test_conjugate_gradients_solve_each_system_of_a_batch(rng, preconditioned):
    roots = rng.standard_normal((3, 6, 12))
    matrices, right = roots @ roots.swapaxes(1, 2), rng.standard_normal((3, 6))
    right[1] = 0
    solution = conjugate_gradients(
        lambda x: np.einsum("bij,bj->bi", matrices, x),
        right,
        tolerance=1e-24,
        max_steps=30,
        diagonal=np.einsum("bii->bi", matrices) if preconditioned else None,
    )
    expected = np.linalg.solve(matrices, right[..., None])[..., 0]
    np.testing.assert_allclose(solution, expected, atol=1e-10)


def test_leverage_is_exact_for_weights_of_rank_one(rng):
    weights = np.outer(rng.lognormal(size=5), rng.lognormal(size=8))
    found = one_minus_leverage(*one_way_leverages(weights))
    np.testing.assert_allclose(found.ravel(), 1 - hat_matrix(weights).diagonal())


def test_covariates_made_of_effects_and_earlier_ones_are_flagged(rng):
    first, second = rng.standard_normal((2, 9, 9))
    effects = rng.standard_normal((9, 1)) + rng.standard_normal(9)
    observed = ~np.eye(9, dtype=bool)
    covariates = standardised(np.array([first, effects, 2 * first + effects, second]), observed)[0]
    for node_effects, expected in ((True, [0, 1, 1, 0]), (False, [0, 0, 1, 0])):
        gram = unexplained_products(covariates, observed, node_effects)
        assert collinear_columns(gram).tolist() == expected


@pytest.mark.parametrize("size", [0, 1, 2, 37])
def test_the_inverse_root_is_that_of_cholesky_in_any_units(rng, size):
    columns = rng.standard_normal((80, size)) * 10.0 ** rng.integers(-9, 9, size)
    gram = columns.T @ columns
    product = np.linalg.cholesky(gram).T @ compute_inverse_root(gram)
    np.testing.assert_allclose(product, np.eye(size), atol=1e-10)


def test_collinear_columns_are_those_that_add_no_rank(rng):
    columns = rng.standard_normal((60, 45))
    for index in rng.choice(np.arange(1, 45), 15, replace=False):
        columns[:, index] = columns[:, :index] @ rng.standard_normal(index)
    columns /= np.linalg.norm(columns, axis=0)
    ranks = [0, *(np.linalg.matrix_rank(columns[:, :stop], 1e-9) for stop in range(1, 46))]
    assert collinear_columns(columns.T @ columns).tolist() == (np.diff(ranks) == 0).tolist()
