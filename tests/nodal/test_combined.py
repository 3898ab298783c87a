"""The combined statistic: its components, its level and power, and the pairs that it names."""

import pickle

import numpy as np
import pytest
from helpers import PAPER, REFERENCE, assert_rate, codes, run, run_json
from scipy import stats

from nodaltest import nodal_test, power
from nodaltest.nodal.null_fit import fit_null, standardise
from nodaltest.nodal.samplers import normal_matrices
from nodaltest.nodal.statistics.components import (
    COMPONENTS,
    compute_component_scores,
    compute_pair_scores,
)
from nodaltest.nodal.tables.key import NullKey
from scripts.calibration.nodal_defaults import (
    count_outcomes,
    create_lasting_pairs,
    glm,
    use_few_draws,
)
from scripts.simulated import dependence
from scripts.simulated import matrices as kinds

COMBINED = {"statistic": "combined"}
EXACT = {**COMBINED, **PAPER}


def compute_scores(y, symmetric=False):
    return compute_component_scores(standardise(y, fit_null(y, tolerance=1e-8)), symmetric)


def plant_pair(y, correlation=0.95):
    """Correlate the first two rows, in place."""
    y[..., 1, :] = correlation * y[..., 0, :] + np.sqrt(1 - correlation**2) * y[..., 1, :]
    return y


def list_labels(pairs):
    return [pair[:2] for pair in pairs]


@pytest.mark.parametrize(
    ("name", "expected"),
    [("m12", 1.973917), ("m30_dependent", 44.622849), ("m10_p4", 3.667699), ("m8_p2", 0.199334)],
)
def test_definition_that_stored_tables_depend_on_is_unchanged(name, expected):
    result = nodal_test(np.load(REFERENCE / f"{name}.npy"), draws=19, **EXACT)
    assert result.statistic == pytest.approx(expected, abs=1e-5)


def test_components_rank_data_as_their_definitions_do(rng):
    y = rng.standard_normal((40, 3, 9, 9))
    z = standardise(y, fit_null(y, tolerance=1e-8))
    means, _, score, leading = compute_scores(y).T
    sums = np.concatenate([z.sum(2), z.sum(3)], axis=1)
    chi_square = np.square(sums - sums.mean(2, keepdims=True)).sum((1, 2)) / 9
    np.testing.assert_allclose(means, stats.norm.isf(stats.chi2.sf(chi_square, 48)), atol=0.02)
    q = NullKey("score", 9, 3).recipe().evaluate(y.copy())
    norms = [np.linalg.norm(side.reshape(40, 27, 9), 2, (1, 2)) for side in (z, z.swapaxes(2, 3))]
    np.testing.assert_array_equal(score.argsort(), q.argsort())
    np.testing.assert_array_equal(leading.argsort(), np.max(norms, axis=0).argsort())


def test_pair_score_follows_sidak_adjusted_t_test():
    m, p = 30, 20
    correlations = np.array([0.135, 0.15, 0.17, 0.18])
    t = correlations * np.sqrt((m * p - 1) / (1 - correlations**2))
    pvalues = 1 - (1 - 2 * stats.t.sf(t, m * p - 1)) ** (m * (m - 1))
    scores = compute_pair_scores(correlations, np.array(0.0), p, m, symmetric=False)
    np.testing.assert_allclose(scores, stats.norm.isf(pvalues), atol=0.15)


def test_scores_are_invariant(rng):
    y = rng.standard_normal((1, 3, 12, 12))
    order = rng.permutation(12)
    scaled = y * kinds.scales(rng, 12) * rng.lognormal(size=(3, 1, 1))
    for other in (scaled, y.swapaxes(2, 3), y[:, ::-1, order][..., order]):
        np.testing.assert_allclose(compute_scores(other), compute_scores(y), atol=1e-5)


def test_overall_mean_does_not_move_the_means_score(rng):
    z = rng.standard_normal((1, 2, 12, 12))
    shifted = z + np.array([0.3, -0.2])[:, None, None]
    scores = [compute_component_scores(each, symmetric=False)[0, 0] for each in (z, shifted)]
    assert scores[0] == pytest.approx(scores[1])


@pytest.mark.parametrize(
    ("shape", "symmetric"), [((1, 20), False), ((1, 20), True), ((5, 10), False)]
)
def test_components_share_the_level(rng, shape, symmetric):
    scores = compute_scores(normal_matrices(rng, 1500, (*shape, shape[1]), symmetric), symmetric)
    shares = (scores > np.quantile(scores.max(1), 0.8)).mean(0)
    assert shares.min() > 0.02 and shares.max() < 0.13


@pytest.mark.parametrize(("m", "diagonal"), [(5, "observed"), (20, "missing")])
def test_shipped_table_has_the_level(rng, m, diagonal):
    null = nodal_test(kinds.normal(rng, m), diagonal=diagonal, **EXACT)
    assert null.null_description.startswith("shipped") and null.draws >= 20_000
    y = rng.standard_normal((3000, 1, m, m)) * kinds.scales(rng, m)
    statistics = NullKey("combined", m, diagonal=diagonal).recipe().evaluate(y)
    for alpha in (0.05, 0.01):
        assert_rate(np.sum(statistics > null.null_quantile(1 - alpha)), len(y), alpha)


@pytest.mark.parametrize(
    ("model", "value"), [("blockmodel", 0.26), ("exchangeable", 0.03), ("sparse", 0.7)]
)
def test_power_at_50_nodes(model, value):
    [result] = power(model, 50, values=value, draws=300, **COMBINED)
    assert result.power > 0.8


@pytest.mark.parametrize(
    ("draw", "effect", "expected"),
    [
        (dependence.draw_exchangeable, 0.06, "means"),
        (dependence.draw_linear_relation, 0.9, "pair"),
        (dependence.draw_autoregressive, 0.35, "score"),
        (dependence.draw_opposite_tastes, 0.4, "leading"),
    ],
)
def test_component_of_each_alternative_stands_out(rng, draw, effect, expected):
    result = nodal_test(draw(rng, 50, effect), **EXACT)
    assert list(result.component_pvalues) == list(COMPONENTS)
    assert min(result.component_pvalues.values()) == result.pvalue
    assert result.component_pvalues[expected] <= 0.05
    assert f"{expected}: {COMPONENTS[expected]}" in str(result)


def test_pair_is_named_on_its_own_side(rng):
    y = plant_pair(kinds.normal(rng, 30), -0.9)
    result, transposed = nodal_test(y, **COMBINED), nodal_test(y.T, **COMBINED)
    [(first, second, correlation, pvalue)] = result.correlated_senders
    assert (first, second, pvalue) == ("1", "2", result.component_pvalues["pair"])
    assert correlation == pytest.approx(result.row_correlation[0, 1]) and correlation < -0.8
    assert result.correlated_receivers == transposed.correlated_senders == []
    assert list_labels(transposed.correlated_receivers) == [("1", "2")]
    assert "One matrix cannot tell" not in str(result)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_widespread_pattern_in_one_matrix_names_no_pair(rng):
    root = np.linalg.cholesky(dependence.create_block_correlation(40, 0.9, 20))
    result = nodal_test(root @ kinds.normal(rng, 40), **EXACT)
    assert result.reject and np.abs(np.triu(result.column_correlation, 1)).max() > 0.9
    assert result.correlated_senders == result.correlated_receivers == []
    assert "One matrix cannot tell" in str(result)


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("m", "replicates"), [(24, 1), (12, 6)])
def test_correlated_senders_make_no_receiver_pairs(rng, store, m, replicates):
    root = np.linalg.cholesky(dependence.create_block_correlation(m, 0.9, 4))
    results = [
        nodal_test(root @ rng.standard_normal((replicates, m, m)), draws=499, tables=store, **EXACT)
        for _ in range(100)
    ]
    assert sum(bool(result.correlated_receivers) for result in results) <= 7
    assert sum(bool(result.correlated_senders) for result in results) > 14


def test_pair_is_found_among_correlated_waves(rng):
    """Without the pilot, the null of the score would be above any pair's."""
    y = plant_pair(create_lasting_pairs(0.7)(rng, 20), 0.9)
    result = nodal_test(y, draws=99, **COMBINED)
    assert result.null == "sign-flip" and list_labels(result.correlated_senders) == [("1", "2")]
    assert nodal_test(y, draws=99, jobs=2, **COMBINED).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("options", "null"),
    [
        ({"null": "simulate"}, "simulate"),
        ({"null": "permutation"}, "permutation"),
        ({"null": "sign-flip", "mean": "constant"}, "sign-flip"),
        ({"mean": "additive"}, "simulate"),
    ],
)
def test_pair_is_found_with_each_null_and_missing_cells(rng, options, null):
    y = plant_pair(kinds.normal(rng, 25))
    y[rng.random(y.shape) < 0.05] = np.nan
    result = nodal_test(y, draws=59, **COMBINED, **options)
    assert result.null == null and list_labels(result.correlated_senders) == [("1", "2")]
    assert options.get("mean") != "additive" or result.component_pvalues["means"] == 1


@pytest.mark.monte_carlo
@pytest.mark.parametrize("statistic", ["score", "combined"])
def test_skewed_cells_of_unequal_variance_keep_the_level(cache, statistic):
    """Sign flips reject 0.15 of these with Q, and 0.3 with C."""
    seeds = [(1, index) for index in range(200)]
    counts = count_outcomes(kinds.skewed_unequal, 24, {"statistic": statistic}, seeds, cache)
    assert counts["skewed"] > 190 and not counts["warned"]
    assert_rate(counts["rejected"], counts["tested"], 0.05)


def test_skewness_selects_scaled_permutations_which_find_a_pair(rng):
    y = plant_pair(rng.gamma(1, size=(30, 30)) - 1) * np.sqrt(kinds.scales(rng, 30))
    flipped = nodal_test(rng.gamma(1, size=(30, 30)), null="sign-flip", draws=19, **COMBINED)
    [warning] = flipped.warnings
    assert (warning.code, warning.remedy.arguments) == ("skewed", {"null": "scaled-permutation"})
    result = nodal_test(y, draws=59, **COMBINED)
    assert result.null == "scaled-permutation" and not result.warnings
    assert "skewed" not in codes(nodal_test(y, mean="none", draws=19, **COMBINED))
    assert list_labels(result.correlated_senders) == [("1", "2")]


@pytest.mark.monte_carlo
def test_sparse_residuals_name_no_pair_for_their_skewness(rng):
    """Without the correction for skewness, a pair is named in about a fifth of these."""
    draw = glm("logit", slope=0.5, intercept=-2.5)
    with use_few_draws(60):
        results = [nodal_test(draw(rng, 60), **COMBINED) for _ in range(40)]
    assert {result.null for result in results} == {"sign-flip"}
    assert sum(result.component_pvalues["pair"] <= 0.05 for result in results) <= 3


def test_supplied_draws_allow_for_their_own_pattern(rng):
    """The draws have a strong factor, so only the data's pair is evidence."""
    pattern = 0.7 * np.outer(*rng.choice([-1, 1], (2, 30)))
    draws = pattern + rng.standard_normal((60, 30, 30))
    y = pattern + kinds.normal(rng, 30)
    y[1] = y[0] + 0.1 * rng.standard_normal(30)
    result = nodal_test(y, simulated=iter(draws), **COMBINED)
    assert list_labels(result.correlated_senders) == [("1", "2")]
    assert result.component_pvalues["leading"] > 0.05


def test_factor_that_the_fitted_rank_lacks_is_found(rng):
    left, values, right = np.linalg.svd(dependence.draw_three_factors(rng, 30, 1))
    for rank, expected in ((2, True), (3, False)):
        residuals = left[:, rank:] * values[rank:] @ right[rank:]
        result = nodal_test(residuals, fitted_rank=rank, draws=99, alpha=0.01, **COMBINED)
        assert result.reject == expected


def test_undirected_pair_is_listed_once_in_text(rng):
    y = kinds.normal(rng, 25)
    y = np.triu(y, 1) + np.triu(y, 1).T
    y[1, 2:] = y[2:, 1] = y[0, 2:] + 0.2 * y[1, 2:]
    result = nodal_test(y, draws=199, **COMBINED)
    assert list_labels(result.correlated_senders) == [("1", "2")]
    assert result.correlated_receivers == result.correlated_senders
    assert str(result).count("1 and 2") == 1 and set(result.pair_table().side) == {"node"}


def test_keys_are_given_only_with_combined(rng, tmp_path):
    np.save(path := tmp_path / "y.npy", plant_pair(kinds.normal(rng, 20)))
    [default_record], [record] = (
        run_json("test", path),
        run_json("test", path, "--statistic=combined"),
    )
    added = ["component_pvalues", "correlated_senders", "correlated_receivers"]
    assert [key for key in record if key not in default_record] == added
    assert record["correlated_senders"][0][:2] == ["1", "2"]
    run("test", path, "--statistic=combined", "--format=json", "-o", tmp_path / "y.json")
    table = run("test", path, "--statistic=combined", "--format=csv").stdout
    assert table.partition("\n")[0].split(",")[-3:] == added
    assert run("gather", tmp_path / "y.json", "--format=csv").stdout == table
