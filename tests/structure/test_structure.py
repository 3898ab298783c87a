import numpy as np
import pandas as pd
import pytest
from helpers import codes, get_refusal, notices, refused_as
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats
from scipy.spatial.distance import cdist

from nodaltest import Network, fuzzy_test, memory, nodal_test, structure_test
from nodaltest.structure.dense import fit
from nodaltest.structure.derived import standardised_lines
from scripts.calibration import derived
from scripts.calibration.structure import bethe_hessian_groups, signed_quadrilaterals, tally
from scripts.simulated import networks

QUICK = {"draws": 39}


@pytest.mark.parametrize(
    ("name", "m"),
    [
        ("binary, probit with reciprocity", 24),
        ("flows, censored", 20),
        ("two-mode, binary, narrow", 16),
        ("covariate: same group", 24),
    ],
)
@pytest.mark.monte_carlo
def test_level(name, m):
    """Of 300, a rate of 0.05 stays under 26 by 2.9 standard errors, and 0.1 passes it by 0.8."""
    counts = tally(name, m, 1, 300, draws=19)
    assert counts["tested"] == 300
    assert 3 <= counts["rejected"] < 26


@pytest.mark.parametrize(
    ("name", "m"),
    [
        ("two-mode, counts, narrow", 30),
        ("flows, core and periphery", 120),
        ("signed, sparse, unequal degrees", 150),
        ("flows, half the nodes isolated", 100),
    ],
)
@pytest.mark.monte_carlo
def test_awkward_shapes_and_links_do_not_shift_the_statistics(name, m):
    counts = tally(name, m, 1, 30)
    assert abs(counts["z_cycles"]) / 30 < 0.75  # four standard errors


def test_power_is_well_above_the_published_tests(rng):
    found = []
    for _ in range(60):
        ties = networks.blockmodel(rng, (50, 50), 10, 0.42)
        rivals = signed_quadrilaterals(ties) > 1.645, bethe_hessian_groups(ties) > 1
        found.append([structure_test(ties, groups=1, **QUICK).reject, *rivals])
    ours, *rivals = np.mean(found, 0)
    assert ours > 0.55 > 0.4 > max(rivals)  # 0.75 and 0.2, each with a standard error of 0.055


@pytest.mark.parametrize("kind", ["binary", "counts", "flows", "panel"])
def test_planted_groups_are_counted_and_recovered(rng, kind):
    result = structure_test(networks.planted_groups(rng, kind, 90, 3), draws=99)
    assert (result.reject, result.pvalue_is_bound, result.dimensions) == (True, True, 2)
    table = pd.crosstab(np.arange(90) % 3, list(result.groups.values())).to_numpy()
    assert table.max(1).sum() >= 85 and len(set(table.argmax(1))) == 3
    assert codes(result) == []


@pytest.mark.parametrize("layers", [1, 3])
def test_two_mode_groups_share_their_numbers(rng, layers):
    rows, columns = np.arange(20) % 2, np.arange(50) % 2
    ties = rng.poisson(np.where(rows[:, None] == columns, 3, 0.5), (layers, 20, 50))
    result = structure_test(Network(ties, two_mode=True), **QUICK)
    assert (result.senders, result.receivers, result.data_kind) == (20, 50, "count")
    first = result.groups["1"]
    assert [group == first for group in result.receiver_groups.values()] == list(columns == 0)
    assert "receiver_groups" in result.to_dict()
    turned = structure_test(Network(ties.swapaxes(1, 2), two_mode=True), **QUICK)
    assert (turned.z_cycles, turned.groups) == (result.z_cycles, result.receiver_groups)


@pytest.mark.parametrize("function", [nodal_test, fuzzy_test])
def test_square_methods_send_two_mode_data_to_structure(rng, function):
    with refused_as("needs_one_mode", "nodaltest structure") as caught:
        function(rng.normal(size=(8, 20)), two_mode=True)
    assert caught.value.remedy.command == "structure"


@settings(max_examples=15)
@given(st.sampled_from(["Poisson counts", "flows, censored", "panel, flows"]), st.integers(0, 99))
def test_no_increasing_transform_or_order_of_nodes_changes_the_result(name, seed):
    rng = np.random.default_rng(seed)
    y, order = networks.INDEPENDENT[name](rng, 15), rng.permutation(15)
    result = structure_test(y, groups=2, **QUICK)
    for same in (np.log1p(y) - 3, 1e200 * y**3.0, y[..., order[:, None], order]):
        other = structure_test(same, groups=2, **QUICK)
        assert (other.pvalue, other.z_cycles) == (result.pvalue, result.z_cycles)
    assert list(other.groups.values()) == [result.groups[str(node + 1)] for node in order]


def test_the_diagonal_never_counts(rng):
    y = networks.poisson(rng, 15)
    assert structure_test(y + 50 * np.eye(15)).z_cycles == structure_test(y).z_cycles


@pytest.mark.parametrize(
    ("make", "kind"),
    [
        (networks.probit, "binary"),
        (networks.ordinal, "ordinal"),
        (networks.signed, "signed"),
        (networks.negative_binomial, "count"),
        (networks.censored, "continuous"),
    ],
)
def test_kinds_of_ties_with_isolated_and_missing_nodes(rng, make, kind):
    y = make(rng, 30) * 1.0
    y[0] = y[:, 0] = 0
    y[1] = y[:, 1] = np.nan
    result = structure_test(y, groups=2, **QUICK)
    assert (result.data_kind, result.missing_cells, codes(result)) == (kind, 58, [])
    assert result.groups["1"] == result.groups["2"] == 0 < result.groups["3"]


def test_empty_and_constant_layers_are_left_out(rng):
    waves = networks.binary_panel(rng, 15)
    result = structure_test([waves[0], np.eye(15, k=14), waves[1], 1 + 0 * waves[0]], **QUICK)
    assert notices(result)["layers_left_out"].endswith("2 layers with next to no ties: 2, 4")
    assert (result.replicates, result.z_cycles) == (2, structure_test(waves[:2], **QUICK).z_cycles)


def test_too_little_to_test_is_an_error(rng):
    few = np.zeros((20, 20))
    few[0, 1:4] = few[1:4, 0] = 1
    own = rng.normal(size=80)
    cases = {
        ("too_few_nodes", "5 nodes"): rng.random((5, 5)),
        ("too_few_ties", "3 pairs"): few,
        ("constant_cells", ""): np.ones((9, 9)),
        ("exact_fit", ""): own[:, None] + own,
    }
    for (code, named), y in cases.items():
        with refused_as(code, named):
            structure_test(y)
    with refused_as("too_many_groups", "--groups 30 .* 20 nodes"):
        structure_test(rng.random((20, 20)), groups=30)


def test_no_evidence_says_how_little_could_be_seen(rng):
    for y, words in (
        (networks.poisson(rng, 12), "this small"),
        (networks.pareto(2, False)(rng, 80), "ties a node"),
        (networks.poisson(rng, 40), "does not prove"),
    ):
        result = structure_test(y, alpha=0.002)
        assert (result.reject, result.dimensions, result.share) == (False, 0, 0)
        assert words in str(result)


def test_matrices_that_are_dependent_by_construction_are_flagged(rng):
    profiles = rng.normal(size=(25, 40)) + rng.normal(size=(25, 3)) @ rng.normal(size=(3, 40))
    places, blank = rng.random((25, 2)), 1 - np.eye(25)
    for y in (
        np.corrcoef(profiles).round(2),
        np.cov(profiles),
        np.arctanh(np.corrcoef(profiles) * blank),
        cdist(places, places),
        cdist(places, places, "sqeuclidean"),
        (1 - np.corrcoef(profiles)) * blank,
    ):
        assert get_refusal(structure_test, y, **QUICK).code == "derived_matrix"
    for make in (networks.log_normal, networks.poisson, networks.noise, networks.censored):
        assert codes(structure_test(networks.mirrored(make(rng, 25)), **QUICK)) == []


def test_z_scores_and_summed_directions_are_flagged_but_their_lookalikes_are_not(rng):
    (standardised, two_mode), _ = derived.z_scores(rng)
    grouped = networks.poisson(rng, 30) * (1.5 + networks.halves(rng, 30))
    for y, arguments in ((stats.zscore(grouped), {}), (stats.zscore(grouped, 1), two_mode)):
        assert get_refusal(structure_test, y, **arguments, **QUICK).code == "derived_matrix"
    assert standardised_lines(Network(standardised, two_mode=True)).code == "derived_matrix"
    (summed, _), _ = derived.summed_flows(rng)
    assert codes(structure_test(summed, **QUICK)) == ["summed_directions"]
    for name, draw in derived.REAL_STRUCTURE.items():
        if "trait" not in name:
            result = structure_test(draw(rng), **QUICK)
            assert (result.reject, codes(result)) == (True, []), name


def test_narrow_tables_with_fixed_totals_need_evidence_beyond_the_nulls_error(rng):
    options = {"two_mode": True, "draws": 39}
    utility, tastes = rng.gumbel(size=(400, 8)), np.outer(rng.normal(size=400), [1, -1] * 4)
    utility += np.linspace(0, 2, 8)
    for y in (stats.rankdata(utility, axis=1), special.softmax(utility, axis=1)):
        for table in (y, y.T):
            assert get_refusal(structure_test, table, **options).code == "within_null_error"
    for y in (stats.rankdata(utility + 3 * tastes, axis=1), utility + 0.7 * tastes):
        result = structure_test(y, **options)
        assert (result.reject, result.warnings, result.adaptations) == (True, (), ())


@pytest.mark.parametrize(("engine", "n"), [("dense", 600), ("sparse", 3000)])
def test_a_square_network_in_which_each_names_one_favourite_is_narrow(rng, engine, n):
    y = np.zeros((n, n), bool)
    y[np.arange(4, n), rng.choice(4, n - 4, p=[0.7, 0.15, 0.1, 0.05])] = True
    result = structure_test(y, engine=engine, null="flips", draws=19, rng=rng)
    assert result.reject and "narrow_table" in codes(result)


def test_a_fit_that_is_unfinished_or_nearly_exact_is_flagged(rng, monkeypatch):
    y = networks.effects(rng, 30, 1) + 0.05 * networks.noise(rng, 30)
    assert get_refusal(structure_test, y, **QUICK).code == "nearly_exact"
    monkeypatch.setattr(fit, "_MAX_STEPS", 1)
    assert get_refusal(structure_test, networks.censored(rng, 30), **QUICK).code == "not_converged"


def test_ties_stored_once_are_flagged_but_a_tournament_is_not(rng):
    upper, turned = np.triu(networks.product_of_degrees(rng, 30)), rng.random((30, 30)) < 0.5
    for half in (upper, upper * turned + (upper * ~turned).T, np.triu(rng.random((30, 30)), 1)):
        warning = get_refusal(structure_test, half, **QUICK)
        assert (warning.code, warning.remedy.arguments) == ("one_triangle", {"undirected": True})
    assert codes(structure_test(np.triu(turned, 15) * (np.arange(30) < 15)[:, None], **QUICK)) == []
    wins = np.triu(turned, 1) + np.triu(~turned, 1).T
    for tournament in (wins, wins * rng.integers(1, 9, (30, 30))):
        assert codes(structure_test(tournament, **QUICK)) == []


def test_the_default_draws_fall_with_size_but_not_under_99(rng, monkeypatch):
    y = networks.probit(rng, 40)
    assert structure_test(y).draws == 999 == len(structure_test(y).null_draws["leading"])
    monkeypatch.setattr("nodaltest.structure.null_test.BUDGET_SECONDS", 0)
    assert structure_test(y).draws == 99


def test_what_cannot_fit_in_memory_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 2e8)
    monkeypatch.setattr("nodaltest.structure.dense.engine.RankedNetwork", None)
    with refused_as("too_little_memory", r"2,000 by 2,000 nodes in 1 layer .* 0\.\d GB.* 0\.2 GB"):
        structure_test(np.zeros((2000, 2000)), engine="dense")
