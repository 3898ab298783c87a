import numpy as np
import pytest
from helpers import statistic

from nodaltest import nodal_test
from nodaltest.nodal.mean import MeanModel
from nodaltest.simulation.adjustment import adjust


def dummies(kind, shape):
    layer, row, column = (
        np.eye(n)[i.ravel()] for n, i in zip(shape, np.indices(shape), strict=True)
    )
    ones = np.ones((len(row), 1))
    return {
        "none": ones[:, :0],
        "constant": ones,
        "replicate": layer,
        "additive": np.hstack([layer, row, column]),
    }[kind]


@pytest.mark.parametrize("kind", ["none", "constant", "replicate", "additive"])
@pytest.mark.parametrize("p", [1, 3])
def test_matches_weighted_regression_on_a_dummy_design(rng, kind, p):
    shape = (p, 7, 7)
    observed = rng.random(shape) > 0.15
    x, y = rng.standard_normal((2, *shape)) * observed, rng.standard_normal(shape) * observed
    weights = rng.lognormal(0, 2, shape) * observed
    fit = MeanModel(kind, x, observed, True).least_squares(y[None], weights[None])

    design, root = np.hstack([x.reshape(2, -1).T, dummies(kind, shape)]), np.sqrt(weights.ravel())
    beta = np.linalg.lstsq(design * root[:, None], y.ravel() * root, rcond=1e-10)[0]
    np.testing.assert_allclose(fit.slopes[0], beta[:2], atol=1e-8)
    np.testing.assert_allclose(
        fit.residuals[0], (y - (design @ beta).reshape(shape)) * observed, atol=1e-7
    )
    if kind != "additive":
        np.testing.assert_allclose(fit.intercepts[0], beta[2:], atol=1e-8)


@pytest.mark.parametrize("p", [1, 2, 4])
@pytest.mark.parametrize("diagonal", ["observed", "missing"])
def test_additive_effects_leave_the_statistic_alone(rng, p, diagonal):
    y = rng.standard_normal((p, 10, 10))
    moved = 7 * y + rng.normal(0, 9, (10, 1)) + rng.normal(0, 9, 10)
    options = {"mean": "additive", "diagonal": diagonal}
    assert statistic(moved, **options) == pytest.approx(statistic(y, **options), rel=1e-6)


def test_additive_statistic_leaves_out_the_one_zero_singular_value(rng):
    result = nodal_test(rng.standard_normal((10, 10)), mean="additive", draws=19)
    z = result.residuals[0] / np.sqrt(np.outer(result.row_variances, result.column_variances))
    values = np.linalg.svd(z, compute_uv=False)
    assert values[-1] < 1e-9
    assert result.statistic == pytest.approx(-10 * np.log(values[:-1] ** 2 / 10).sum())


def test_adjustments_match_worked_values():
    pvalues = np.array([0.04, 0.01, 0.03, 0.5])
    np.testing.assert_allclose(adjust(pvalues, "holm"), [0.09, 0.04, 0.09, 0.5])
    np.testing.assert_allclose(adjust(pvalues, "bh"), [0.16 / 3, 0.04, 0.16 / 3, 0.5])


def test_tied_data_gets_exactly_two_refits(rng):
    """More would chase the cells that are zero, until the weights rest on them alone."""
    y = np.maximum(rng.standard_normal((20, 20)), 0) * rng.lognormal(0, 3, (20, 1))
    model = MeanModel("constant", np.zeros((0, 1, 20, 20)), np.ones((1, 20, 20), bool), True)
    residuals = (y - y.mean())[None, None]
    for _ in range(2):
        residuals = model.refit(y[None, None], residuals, False, 1e-10)[0].residuals
    result = nodal_test(y, mean="constant", statistic="score", null="normal")
    np.testing.assert_allclose(result.residuals, residuals[0], rtol=1e-6)


@pytest.mark.parametrize("kind", ["none", "constant", "additive"])
def test_many_indicators_in_a_long_batch_are_fitted_by_weighted_least_squares(rng, kind):
    shape = (1, 24, 24)
    codes = rng.integers(80, size=shape)
    indicators = 1.0 * (codes == np.arange(70)[:, None, None, None])
    y, weights = rng.standard_normal((30, *shape)), 0.1 + rng.random((30, *shape))
    fit = MeanModel(kind, indicators, np.ones(shape, bool), True).least_squares(y, weights)
    design = np.hstack([indicators.reshape(70, -1).T, dummies(kind, shape)])
    for index in (0, 29):
        roots = np.sqrt(weights[index].ravel())
        expected = np.linalg.lstsq(design * roots[:, None], y[index].ravel() * roots)[0]
        np.testing.assert_allclose(fit.slopes[index], expected[:70], atol=1e-8)
