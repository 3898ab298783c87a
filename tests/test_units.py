"""No result depends on the unit of measurement, and no extreme one raises a NumPy warning."""

import numpy as np
import pytest

from nodaltest import compare, nodal_test, regress, structure_test

NODE_COUNT = 14
GROUPS = np.arange(8) % 2
pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.parametrize("unit", [1e-300, 1e-14, 1e30, 1e300]),
]


@pytest.fixture(params=["signed", "flows"])
def layers(rng, request):
    y = rng.normal(size=(len(GROUPS), NODE_COUNT, NODE_COUNT))
    return y if request.param == "signed" else np.exp(y)


@pytest.mark.parametrize("options", [{}, {"between": GROUPS}], ids=["waves", "subjects"])
def test_comparison_is_invariant(layers, options, unit):
    y = layers if options else layers[:2]
    expected, scaled = (compare(list(y * each), draws=39, **options) for each in (1, unit))
    for key in ("pvalue", "pvalue_overall", "pvalue_activity"):
        assert getattr(scaled, key) == getattr(expected, key)
    factor = unit if expected.overall_scale == "difference" else 1
    assert scaled.overall_change / factor == pytest.approx(expected.overall_change, rel=1e-4)


def test_comparison_is_invariant_to_the_variables_unit(rng, layers, unit):
    age, weight = rng.normal(size=(2, len(layers)))
    expected, scaled = (
        compare(list(layers), between=age * each, allow=weight * each, draws=39)
        for each in (1, unit)
    )
    assert scaled.pvalue == expected.pvalue
    assert scaled.overall_change * unit == pytest.approx(expected.overall_change)


@pytest.mark.parametrize("scales_ties", [False, True])
def test_regression_is_equivariant(rng, layers, scales_ties, unit):
    x, size = rng.normal(size=layers.shape[1:]), rng.random(NODE_COUNT)

    def fit(tie_unit, covariate_unit):
        covariates = {"dyadic": {"x": x * covariate_unit}, "nodes": {"size": size * covariate_unit}}
        return regress(layers[:2] * tie_unit, sender="size", interact="x*layer", **covariates)

    expected, scaled = fit(1, 1), fit(unit, 1) if scales_ties else fit(1, unit)
    factor = 1 / unit
    if scales_ties:
        factor = unit if expected.family == "linear" else 1
        fitted = [each.cell_table()["fitted"] for each in (expected, scaled)]
        np.testing.assert_allclose(fitted[1] / unit, fitted[0], rtol=1e-5)
    for term, other in zip(expected.terms, scaled.terms, strict=True):
        assert other.pvalue == pytest.approx(term.pvalue, rel=1e-4)
        assert other.high / factor == pytest.approx(term.high, rel=1e-4)
    assert max(map(len, str(scaled).splitlines())) < 250


@pytest.mark.parametrize("function", [nodal_test, structure_test])
def test_tests_are_invariant_to_a_covariates_unit(rng, function, unit):
    y, x = rng.normal(size=(2, NODE_COUNT, NODE_COUNT))
    expected, scaled = (function(y, dyadic={"x": x * each}, draws=39) for each in (1, unit))
    assert scaled.pvalue == expected.pvalue
    slopes = [each.coefficients["dyadic:x"] for each in (expected, scaled)]
    assert slopes[1] * unit == pytest.approx(slopes[0], rel=1e-3)
