import numpy as np
import pytest
from helpers import codes, notices, refused_as
from scipy import optimize, special, stats

from nodaltest import Network, compare
from nodaltest.comparison.contrasts import ConditionalLogit, LogRatio, Thinned
from nodaltest.comparison.ties import kind_of_ties
from scripts.simulated.panels import correlation_matrices, two_waves

KINDS = {
    "binary": "binary",
    "ratings": "ordinal",
    "counts": "counts",
    "flows with zeros": "flows",
    "signed": "signed",
}


def three_movers(rng, ties="binary", **settings):
    return two_waves(rng, ties, nodes=45, movers=3, groups=(4, 4), base=-2.5, **settings)


def scores(result):
    return result.node_table().set_index("node")[["pattern_score", "activity_score"]].sort_index()


@pytest.mark.parametrize("ties", KINDS)
def test_the_kind_of_tie_is_recognised(rng, ties):
    assert kind_of_ties(two_waves(rng, ties, base=-1)) == KINDS[ties]


def test_the_overall_change_of_binary_ties_is_the_conditional_log_odds_ratio(rng):
    first, second = two_waves(rng, nodes=30, overall=0.3) * (1 - np.eye(30))
    gained, lost = np.sum(second > first), np.sum(second < first)
    assert compare([first, second], draws=19).overall_change == pytest.approx(np.log(gained / lost))


def test_the_overall_test_of_undirected_binary_ties_is_mcnemars(rng):
    first, second = two_waves(rng, nodes=20, shape="undirected", overall=0.4)
    gained, lost = (int(np.triu(cells).sum()) for cells in (second > first, second < first))
    exact = stats.binomtest(gained, gained + lost).pvalue
    assert 0.01 < exact < 0.9
    found = compare([first, second], draws=1999).pvalue_overall
    assert found == pytest.approx(exact, abs=3.5 * np.sqrt(exact * (1 - exact) / 1999))


def test_the_counts_contrast_has_mean_zero_for_any_rate():
    """Exactly, by adding over both waves' Poisson distributions."""
    first, second = np.meshgrid(np.arange(120.0), np.arange(120.0), indexing="ij")
    contrast, slopes = Thinned(first, second).at(0.9)
    for rate in (0.05, 1.0, 15.0):
        chances = stats.poisson.pmf(first, rate) * stats.poisson.pmf(second, rate * np.exp(0.9))
        assert np.sum(chances * contrast) == pytest.approx(0, abs=1e-10)
    step = Thinned(first, second).at(0.9 + 1e-6)[0] - contrast
    np.testing.assert_allclose(-step / 1e-6, slopes, atol=1e-4)


def test_flows_that_go_unseen_when_small_give_an_unbiased_ratio(rng):
    logs = rng.normal(0, 1, (150, 150)) + rng.normal(0, 0.7, (2, 150, 150)) + [[[0]], [[1]]]
    contrast = LogRatio(*np.where(logs > 0.5, np.exp(logs), 0))
    assert contrast.fit_overall() * contrast.unit < 0.8
    assert contrast.for_overall_fit().fit_overall() * contrast.unit == pytest.approx(1, abs=0.08)


def test_fitted_ties_are_those_of_an_explicit_conditional_logit(rng):
    waves = two_waves(rng, nodes=14, base=-0.5, activity=0.3)
    table = compare(list(waves), draws=19).cell_table()
    changed = table[table.observed != table.earlier]
    ends = [changed[side].astype(int).to_numpy() - 1 for side in ("sender", "receiver")]
    design, rose = np.hstack([np.eye(14)[end] for end in ends]), changed.observed.to_numpy()

    def loss(effects):
        index = design @ effects
        return np.sum(np.logaddexp(0, index) - rose * index), design.T @ (
            special.expit(index) - rose
        )

    best = optimize.minimize(loss, np.zeros(28), jac=True).x
    np.testing.assert_allclose(changed.fitted, special.expit(design @ best), atol=2e-3)
    assert len(table) == 14 * 13
    np.testing.assert_allclose(table.observed - table.fitted, table.residual)


def test_only_changes_on_a_cycle_of_gains_and_losses_are_kept():
    change = np.zeros((4, 4))
    change[:2, :2] = [[1, -1], [-1, 1]]
    change[2, :3], change[3, 0] = 1, -1
    kept = ConditionalLogit(1.0 * (change < 0), 1.0 * (change > 0)).for_node_effects().cells
    assert np.argwhere(kept).tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]


@pytest.mark.parametrize("ties", KINDS)
def test_nodes_that_change_group_are_named_and_no_others(rng, ties):
    result = compare(list(three_movers(rng, ties, activity=0.3)), draws=199, alpha=0.01)
    assert result.reject
    assert set(result.changed_nodes) == {"1", "2", "3"}


def test_a_two_mode_network_names_the_side_of_each_node(rng):
    result = compare(list(three_movers(rng, "signed", shape="two-mode")), two_mode=True, draws=99)
    assert set(result.changed_nodes) == {"row 1", "row 2", "row 3"}
    assert "moves towards column" in repr(result)


def test_partners_of_many_changed_nodes_are_not_named(rng):
    waves = two_waves(rng, "signed", movers=10, groups=(3, 3), shape="undirected")
    assert set(compare(list(waves), draws=99).changed_nodes) == set(map(str, range(1, 11)))


def test_activity_is_not_taken_for_a_pattern(rng):
    """Of 20 tests at the level 0.05, five or more reject with a chance of 0.003."""
    settings = {"nodes": 24, "base": 0, "noise": (1, 1), "activity": 0.7, "overall": 1}
    options = {"draws": 19, "accept": "small_beside_overall"}
    results = [compare(two_waves(rng, "counts", **settings), seed=n, **options) for n in range(20)]
    assert sum(result.reject for result in results) <= 4
    assert sum(result.pvalue_activity <= 0.05 for result in results) >= 18


def test_nodes_that_send_more_are_named_for_activity_alone(rng):
    result = compare(two_waves(rng, "flows", nodes=40, active=4), draws=199, alpha=0.01)
    assert set(result.activity_nodes) == {"1", "2", "3", "4"}
    assert not result.changed_nodes
    assert "1 sends more" in repr(result)


@pytest.mark.parametrize("ties", KINDS)
def test_swapping_the_waves_and_reordering_the_nodes_changes_no_score(rng, ties):
    waves, order = three_movers(rng, ties, overall=0.3), rng.permutation(45)
    labels = np.array([f"n{node}" for node in range(45)])
    plain = compare(Network(waves, tuple(labels)), draws=19)
    turned = compare(Network(waves[::-1][:, order][:, :, order], tuple(labels[order])), draws=19)
    np.testing.assert_allclose(scores(turned), scores(plain), rtol=1e-2, atol=1e-2)
    assert turned.overall_change == pytest.approx(-plain.overall_change)


def test_the_units_of_flows_do_not_matter(rng):
    first, second = three_movers(rng, "flows")
    plain, scaled = (compare([first * k, second * k], draws=19) for k in (1, 1e-9))
    np.testing.assert_allclose(scores(scaled), scores(plain), rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("ties", ["flows", "signed"])
def test_an_exact_overall_change_leaves_nothing_else(rng, ties):
    first = two_waves(rng, ties, nodes=20)[0]
    result = compare([first, first * 3 if ties == "flows" else first + np.log(3)], draws=39)
    assert result.overall_change == pytest.approx(np.log(3))
    assert (result.pvalue_overall, result.pvalue_activity, result.pvalue) == (1 / 40, 1, 1)


def test_a_network_that_only_grows_has_no_pattern_to_test(rng):
    first, second = two_waves(rng, nodes=30)
    result = compare([first, np.maximum(first, second)], draws=39)
    assert (result.pvalue, codes(result)) == (1, ["few_changes"])
    assert result.overall_change == np.inf
    assert result.to_dict()["overall_change"] is None


def test_two_correlation_matrices_are_not_waves(rng):
    with refused_as("derived_matrix", "--subjects"):
        compare(list(correlation_matrices(rng, [0, 0])), draws=19)
    assert not compare(two_waves(rng, "signed", shape="undirected"), draws=19).warnings


def test_nodes_that_join_and_leave_are_left_out(rng):
    waves, labels = three_movers(rng), tuple(f"n{node}" for node in range(45))
    first = Network(waves[0, :-1, :-1], labels[:-1])
    second = Network(np.delete(np.delete(waves[1], 43, 0), 43, 1), (*labels[:43], labels[44]))
    result = compare([first, second], draws=99)
    assert set(result.changed_nodes) == {"n0", "n1", "n2"}
    assert notices(result)["nodes_left_out"].endswith("n43, n44")
    table = result.node_table()
    assert table.node[table.pvalue_pattern.isna()].tolist() == ["n43", "n44"]


def test_more_waves_are_each_compared_with_the_next(rng):
    waves = {
        "a": two_waves(rng, nodes=20)[0],
        **dict(zip("bc", two_waves(rng, nodes=20), strict=True)),
    }
    results = compare(waves, draws=19)
    assert [result.input for result in results] == ["a to b", "b to c"]
    assert results[1].overall_change == compare([waves["b"], waves["c"]], draws=19).overall_change


def test_waves_that_cannot_be_compared_are_refused(rng):
    wave = two_waves(rng, nodes=10, base=0)[0]
    with refused_as("identical_networks"):
        compare([wave, wave])
    with refused_as("one_network"):
        compare(wave)
    with refused_as("no_shared_nodes"):
        compare([Network(wave, tuple(f"{side}{node}" for node in range(10))) for side in "ab"])
    with refused_as("no_common_nodes"):
        compare([wave, 0 * wave])
