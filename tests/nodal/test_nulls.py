from itertools import product

import numpy as np
import pytest
from helpers import PAPER, assert_rate, codes
from hypothesis import given
from hypothesis import strategies as st

from nodaltest import DataError, nodal_test, power, simulate_null
from nodaltest.nodal.nulls.response_surface import ResponseSurfaceNull, baseline_moments
from nodaltest.nodal.nulls.single_matrix import SingleMatrixNull
from nodaltest.nodal.recipe import Recipe
from nodaltest.nodal.samplers import SignFlipSampler
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.nodal.tables.key import NullKey
from nodaltest.nodal.tables.store import TableStore
from nodaltest.shipped import shipped_folder
from nodaltest.simulation.empirical import EmpiricalNull
from nodaltest.simulation.runner import Runner
from scripts.paper import surface
from scripts.paper.published import TABLE_1, TRADE_DESIGN, TRADE_QUANTILE

PUBLISHED = [({"dimension": m}, q) for m, q in TABLE_1.items()] + [(TRADE_DESIGN, TRADE_QUANTILE)]


def shipped(**design):
    return TableStore(None).find(NullKey(**{"statistic": "lrt", **design}), 0, Runner()).null


@pytest.mark.parametrize(("design", "quantile"), PUBLISHED)
def test_published_quantiles(design, quantile):
    assert shipped(**design).critical_value(0.05) == pytest.approx(quantile, rel=0.01)
    fresh = simulate_null(**design, draws=1000, seed=5)
    assert abs(fresh.q95 - quantile) < 4 * fresh.q95_standard_error < 0.2 * quantile


def test_every_promised_table_is_shipped_within_the_size_limit():
    for statistic, dimensions, draws in (
        ("lrt", range(3, 101), 100_000),
        ("score", TABLE_1, 100_000),
        ("combined", range(3, 101), 20_000),
    ):
        for m in dimensions:
            for diagonal in ("observed", "missing"):
                assert shipped(statistic=statistic, dimension=m, diagonal=diagonal).draws == draws
    # The wheel is to stay under 10 MB.
    assert sum(path.stat().st_size for path in shipped_folder("null_tables").iterdir()) < 8e6


@given(seed=st.integers(0, 99), draws=st.sampled_from([19, 1000, 1001, 5000, 30_000]))
def test_thinned_pvalues_are_never_too_small_nor_far_too_large(seed, draws):
    rng = np.random.default_rng(seed)
    sample, probes = rng.normal(size=draws), rng.normal(0, 2, 50)
    exact = (1 + (sample >= probes[:, None]).sum(1)) / (draws + 1)
    found = EmpiricalNull.from_draws(sample, thin=True).upper_tail(probes)
    assert (exact <= found).all()
    assert (found <= 1.005 * exact + 2 / draws * (draws > 19)).all()


@pytest.mark.parametrize("draws", [100, 9999, 100_000])
def test_quantiles_follow_the_papers_rule(rng, draws):
    sample = rng.normal(size=draws)
    null = EmpiricalNull.from_draws(sample.copy(), thin=True)
    for alpha, level in ((0.1, 90), (0.05, 95), (0.01, 99)):
        assert null.quantile(alpha) == np.sort(sample)[-(-draws * level // 100) - 1]


@pytest.mark.parametrize("draws", [19, 30, 99, 100, 777])
@pytest.mark.parametrize("alpha", [0.1, 0.05, 0.01])
def test_a_statistic_rejects_just_when_it_is_above_the_critical_value(rng, draws, alpha):
    null = EmpiricalNull.from_draws(rng.permutation(draws) * 1.0)
    statistics = np.arange(draws) + 0.5
    above = statistics > null.critical_value(alpha)
    np.testing.assert_array_equal(above, null.upper_tail(statistics) <= alpha)


@pytest.mark.parametrize(
    ("top", "least"), [([5, 6, 7], 1), ([7, 7, 7], 4), ([6, 7, np.nan], 2), ([7, 7, np.inf], 4)]
)
def test_the_least_pvalue_counts_ties_and_failures(top, least):
    null = EmpiricalNull.from_draws(np.array([0.0, 1, 1, 2, 3, 4, *top]))
    assert null.least_pvalue == pytest.approx(least / 10)


def test_quantile_error_matches_normal_theory(rng):
    null = EmpiricalNull.from_draws(rng.normal(size=100_000), thin=True)
    # sqrt(0.05 × 0.95 / S) over the normal density at 1.645; 276 spacings give it to 6%.
    assert null.quantile_error(0.05) == pytest.approx(0.00668, rel=0.2)


def test_ties_and_failed_draws_count_against_rejection():
    null = EmpiricalNull.from_draws(np.array([1, 2, 3 - 1e-9, np.inf, np.nan]))
    np.testing.assert_allclose(null.upper_tail(np.array([3, 1e9, 0])), [4 / 6, 3 / 6, 1])


def test_singular_flips_are_infinite_and_not_rounding_error(rng):
    signs = rng.choice([-1.0, 1.0], (1, 6, 6)) * 1.1
    values = SignFlipSampler(Recipe(STATISTICS["lrt"]), signs).statistics(rng, 2000)
    # A 6 × 6 sign matrix is singular with probability 0.628, and otherwise has |det| >= 32.
    assert 0.5 < np.isinf(values).mean() < 0.75
    assert values[np.isfinite(values)].max() <= 6 * (6 * np.log(6) - 2 * np.log(32))


@pytest.mark.parametrize("p", [2, 4])
def test_flips_that_only_rescale_the_data_tie_with_it(rng, p):
    """With 4 nodes and no diagonal, a quarter of the flips are signs of rows and columns."""
    options = {"diagonal": "missing", "null": "sign-flip", "draws": 199, "replicate_axis": "first"}
    strong = rng.normal(size=(p, 4, 1)) * rng.normal(size=(p, 1, 4)) * 0.3 + 1
    assert nodal_test(strong, mean="none", **options).pvalue > 0.15


@pytest.mark.parametrize("diagonal", ["observed", "missing"])
def test_analytic_null_matches_the_table_at_100_nodes(diagonal):
    table, analytic = shipped(dimension=100, diagonal=diagonal), SingleMatrixNull(100)
    for tail in (0.5, 0.05, 0.01):
        found = analytic.upper_tail(np.array([table.critical_value(tail)]))[0]
        assert abs(found - tail) < 3 * np.sqrt(tail * (1 - tail) / table.draws)
    assert analytic.deviation == pytest.approx(table.deviation, rel=0.01)


@pytest.mark.parametrize("m", [10, 101, 3000])
def test_analytic_tail_is_positive_and_falls(m):
    null = SingleMatrixNull(m)
    tail = null.upper_tail(null.mean + null.deviation * np.linspace(-3, 100, 500))
    assert (np.diff(tail) <= 0).all()
    assert 0 < tail[-1] < 1e-50
    assert null.upper_tail(np.array([0, 1e30])).tolist() == [pytest.approx(1), 1e-300]
    assert null.upper_tail(np.array([null.critical_value(0.01)]))[0] == pytest.approx(0.01)


def test_p_is_never_zero_and_says_when_it_is_a_bound(rng):
    y = rng.normal(size=(20, 20)) + 50 * np.outer(*rng.normal(size=(2, 20)))
    result = nodal_test(y, **PAPER)
    assert (result.pvalue, result.pvalue_is_bound) == (1 / 100_001, True)
    assert "too_few_draws" in codes(nodal_test(y, alpha=1e-7, **PAPER))


def test_the_response_surface_gives_the_papers_quantile_and_its_tables_tail():
    null, table = ResponseSurfaceNull(NullKey("lrt", **TRADE_DESIGN)), shipped(**TRADE_DESIGN)
    assert null.critical_value(0.05) == pytest.approx(TRADE_QUANTILE, rel=0.003)
    for tail in (0.5, 0.05, 0.01, 0.001):
        found = null.upper_tail(np.array([table.quantile(tail)]))[0]
        assert_rate(found * table.draws, table.draws, tail)


def test_the_classical_tests_become_chi_square_with_many_replicates():
    degrees = 12 * 11
    expected = (degrees, np.sqrt(2 * degrees), np.sqrt(8 / degrees))
    assert baseline_moments(NullKey("lrt", 12, 10_000)) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("p", "draws"), [(1, 4000), (2, 1000), (7, 400)])
def test_the_response_surface_holds_its_level_at_a_size_it_was_not_fitted_on(rng, p, draws):
    pvalues = []
    for key in surface.keys_of_size(11, p):
        null, statistics = ResponseSurfaceNull(key), key.sampler().statistics(rng, draws)
        assert abs(statistics.mean() - null.mean) < 3.5 * null.deviation / np.sqrt(draws)
        pvalues.extend(null.upper_tail(statistics))
    for level in (0.05, 0.01):
        assert_rate(np.count_nonzero(np.array(pvalues) <= level), len(pvalues), level)


def test_analytic_tail_holds_for_one_undirected_matrix(rng):
    key = NullKey("lrt", 11, symmetric=True)
    null, statistics = ResponseSurfaceNull(key), key.sampler().statistics(rng, 100_000)
    assert_rate(np.count_nonzero(null.upper_tail(statistics) <= 0.001), 100_000, 0.001, errors=2.5)
    assert null.upper_tail(np.array([null.critical_value(0.001)]))[0] == pytest.approx(0.001)


def test_the_response_surface_is_a_distribution_at_every_size():
    for m, p in product((10, 37, 150, 2000), (1, 2, 3, 9)):
        for key in surface.keys_of_size(m, p):
            null = ResponseSurfaceNull(key)
            assert 0 < null.skewness < 1
            probes = np.array([-1e9, null.critical_value(0.01), 1e30])
            assert null.upper_tail(probes) == pytest.approx([1, 0.01, 1e-4])


def test_auto_takes_the_surface_only_in_place_of_a_slow_default_simulation(rng, cache):
    panel = rng.standard_normal((10, 60, 60))
    result = nodal_test(panel)
    assert (result.null, result.draws, codes(result)) == ("analytic", None, [])
    assert power("sparse", 60, replicates=10, values=0, draws=19)[0].null == "analytic"
    assert not cache.exists()

    assert nodal_test(panel, draws=19).null == "table"
    assert nodal_test(panel).null == "analytic"  # that table is too coarse to be preferred
    assert nodal_test(rng.standard_normal((13, 26, 26)), diagonal="missing").null == "table"


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((2, 10, 10), {}),  # quick to simulate
        ((2, 151, 151), {}),
        ((51, 12, 12), {}),
        ((3, 30, 30), {"statistic": "score"}),
        ((3, 30, 30), {"mean": "additive"}),
    ],
)
def test_auto_simulates_elsewhere(rng, shape, options):
    class Simulates(Exception):
        pass

    def stop(label, done, total):
        raise Simulates

    with pytest.raises(Simulates):
        nodal_test(rng.standard_normal(shape), progress=stop, **options)


def test_the_surface_says_where_it_is_unchecked_or_does_not_apply(rng):
    beyond = nodal_test(rng.standard_normal((51, 10, 10)), null="analytic")
    assert codes(beyond) == ["approximate_null"]
    assert beyond.warnings[0].remedy.arguments == {"null": "auto"}
    holed = rng.standard_normal((3, 12, 12))
    holed[0, 1, 2] = np.nan
    with pytest.raises(DataError):
        nodal_test(holed, null="analytic")


def test_the_surface_reports_a_bound_beyond_its_checked_tail(rng):
    y = rng.standard_normal((4, 20, 20)) + 2 * rng.standard_normal((4, 1, 20))
    result = nodal_test(y, null="analytic")
    assert (result.pvalue, result.pvalue_is_bound, result.reject) == (1e-4, True, True)
