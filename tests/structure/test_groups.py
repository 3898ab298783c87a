"""What `structure` says the structure is: groups, the main split, matches and shares."""

import pickle
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, REAL_DATA, codes, needs_real_data, refused_as, run, run_json
from matplotlib.figure import Figure

from nodaltest import UsageError, read_network, structure_test
from nodaltest.structure import findings
from nodaltest.structure.groups import plots
from nodaltest.structure.groups.blockmodel import pooled_odds_ratio
from nodaltest.structure.groups.merging import merge_path
from nodaltest.structure.groups.modularity import ModularityPath
from scripts.calibration.groups import adjusted_rand, equal_groups, planted, signal_share
from scripts.simulated import networks

QUICK = {"draws": 39}
SCHOOL, PUPILS = EXAMPLES / "school.csv", EXAMPLES / "school_pupils.csv"


def ties_by_group(rng, groups, chances):
    return networks.mirrored(networks.coins(rng, np.array(chances)[groups[:, None], groups]))


def test_the_index_is_one_for_the_same_groups_and_known_for_others():
    assert adjusted_rand([0, 0, 1, 1], [5, 5, 2, 2]) == 1
    assert adjusted_rand([0, 0, 1, 2], [0, 0, 1, 1]) == pytest.approx(4 / 7)


@pytest.mark.parametrize(
    ("ties", "shape", "tail", "count"),
    [
        ("binary", "undirected", 1.2, 2),
        ("binary", "two-mode", 2.5, 5),
        ("counts", "directed", 1.2, 4),
        ("flows", "undirected", None, 6),
    ],
)
def test_planted_groups_are_counted_and_recovered(rng, ties, shape, tail, count):
    y, arguments, truth = planted(rng, ties, shape, tail, count, m=150)
    result = structure_test(y, **arguments, **QUICK)
    found = [*result.groups.values(), *(result.receiver_groups.values() if arguments else ())]
    assert (result.group_count, result.main_groups) == (count, None)
    assert adjusted_rand(found, truth) > 0.95 and result.group_gain > 0.05
    assert (np.argmax(result.group_table, axis=1) == range(count)).all()


@pytest.mark.parametrize(("engine", "count", "size"), [("dense", 20, 5), ("sparse", 60, 10)])
def test_more_groups_are_found_than_the_dimensions_suggest(rng, engine, count, size):
    y, truth = equal_groups(rng, count, size, 1, 2 / (count * size))
    result = structure_test(y, engine=engine, draws=19)
    assert result.dimensions < count - 8
    assert (result.group_count, adjusted_rand(list(result.groups.values()), truth)) == (count, 1)


def test_the_search_widens_while_the_gain_rises(rng):
    """Each group sends to the next, so modularity cannot supply the start."""
    truth = np.arange(480) % 48
    y = networks.coins(rng, np.where(truth[:, None] == (truth + 1) % 48, 0.9, 0.002))
    result = structure_test(y, engine="sparse", draws=19, accept="one_triangle")
    assert result.dimensions_is_bound and result.group_count >= 47
    assert adjusted_rand(list(result.groups.values()), truth) > 0.95


def test_faint_communities_are_placed_better_than_by_modularity(rng):
    leads = []
    for _ in range(4):
        y, truth = equal_groups(rng, 8, 12, 0.4, 0.05)
        ours = list(structure_test(y, draws=19).groups.values())
        found = nx.community.louvain_communities(nx.from_numpy_array(y), seed=0)
        theirs = [next(at for at, nodes in enumerate(found) if n in nodes) for n in range(len(y))]
        leads.append(adjusted_rand(ours, truth) - adjusted_rand(theirs, truth))
    assert np.mean(leads) > 0


def test_the_modularity_path_peaks_where_the_planted_groups_are(rng):
    truth = np.arange(60) % 6
    signal = np.where(
        truth[:, None] == truth, 1.0, np.where(truth[:, None] // 2 == truth // 2, -0.2, -1)
    )
    noise = np.triu(rng.normal(0, 0.2, (3, 60, 60)), 1)
    path = ModularityPath(rng, signal - np.eye(60) + noise + noise.swapaxes(1, 2))
    assert path.best == 6
    for count, groups in ((6, truth), (3, truth // 2)):
        assert [adjusted_rand(labels, groups) for labels in path.labels(count)] == [1, 1, 1]


def test_each_merger_loses_the_least_likelihood_of_any(rng):
    sums = rng.gamma(1, 30, (2, 2, 9, 9))

    def likelihood(groups):
        members = np.eye(9)[groups]
        observed, expected = members.T @ sums @ members
        return (observed * np.log((observed + 1) / (expected + 1))).sum()

    path = merge_path(sums)
    for count in range(8, 1, -1):
        before = path[count + 1].becomes[1:] - 1
        mergers = (np.where(before == g, h, before) for g, h in combinations(range(count + 1), 2))
        best = max(map(likelihood, mergers))
        assert likelihood(path[count].becomes[1:] - 1) == pytest.approx(best)


def test_pooled_ratios_follow_their_kind_until_a_block_has_many_ties():
    observed = np.array([[30.0, 2, 0], [1, 20, 3], [2, 4, 40]])
    few, many = (pooled_odds_ratio([observed * n, np.full((3, 3), 10.0 * n)]) for n in (1, 10**5))
    np.testing.assert_allclose(few, np.where(np.eye(3), 3, 0.2), rtol=0.11)
    np.testing.assert_allclose(many, observed / 10, atol=1e-3)


def test_a_group_that_is_barely_denser_is_no_community(rng):
    halves = np.arange(300) % 2
    result = structure_test(ties_by_group(rng, halves, 0.12 * np.eye(2) + 0.44), draws=19)
    assert result.group_count == 2 and 1.05 < result.group_table[0][0] < 1.2
    assert "slightly denser" in str(result) and "community" not in str(result)


def test_panels_keep_to_their_axes_and_list_the_groups_in_one_order(rng):
    fine = np.arange(120) % 4
    chances = np.kron(np.eye(2), [[0.7, 0.35], [0.35, 0.7]]) + 0.005
    result = structure_test(ties_by_group(rng, fine, chances), draws=19)
    figure = Figure()
    gains, table, residuals = figure.subplots(1, 3)
    plots.draw_gains(gains, result)
    plots.draw_table(table, result)
    plots.draw_residuals(residuals, result)
    assert len(figure.axes) == 3 and gains.get_legend() is None
    orders = [[tick.get_text() for tick in axes.get_yticklabels()] for axes in (table, residuals)]
    assert orders[0] == orders[1] == sorted(orders[0]) and len(orders[0]) == 4
    for axes in (table, residuals):
        assert axes.images[0].colorbar.ax.get_ylabel()


def test_groups_asked_of_noise_gain_nothing(rng):
    y = networks.poisson(rng, 60)
    plain, asked = (structure_test(y, alpha=0.03, groups=k, **QUICK) for k in (None, 3))
    assert (plain.group_count, plain.group_gain, plain.matches) == (1, 0, {})
    assert asked.group_count == 3 and asked.group_gain < 0 and "no better than none" in str(asked)


def test_structure_that_is_not_groups_is_called_so(rng):
    y = networks.noise(rng, 100)
    for _ in range(60):
        rows, columns = rng.choice(100, (2, 2), replace=False)
        y[np.ix_(rows, columns)] = 9
    result = structure_test(y > 2.6, **QUICK)
    assert (result.reject, result.group_count) == (True, 1) and "not made of groups" in str(result)


def test_a_great_divide_leads_and_holds_the_finer_groups(rng):
    fine = np.arange(240) % 4
    chances = np.kron(np.eye(2), [[0.42, 0.2], [0.2, 0.42]]) + 0.005
    result = structure_test(ties_by_group(rng, fine, chances), **QUICK)
    assert adjusted_rand(list(result.main_groups.values()), fine // 2) == 1
    assert adjusted_rand(list(result.groups.values()), fine) > 0.8
    lines = [line[13:] for line in str(result).splitlines()[1:8]]
    assert str(result).splitlines()[1].startswith("  main split 2 groups")
    assert [line[0] for line in lines[1:]] == ["A", " ", " ", "B", " ", " "]


def test_a_reader_can_tell_a_community_from_a_clique_and_a_group_that_ties_to_another(rng):
    groups = np.repeat(range(4), [50, 40, 30, 10])
    chances = np.diag([0.4, 0, 0, 1]) + 0.01
    chances[1, 2] = chances[2, 1] = 0.5
    y = ties_by_group(rng, groups, chances)
    result = structure_test(y, **QUICK)
    for words in ("1 (50) community", "2 (40) ties to 3", "4 (10) clique"):
        assert words in str(result)
    # Every node's expected ties add up to its own, so the table is near the configuration model's.
    between = (members := np.eye(4)[groups]).T @ y @ members
    expected = np.outer(between.sum(0), between.sum(0)) / between.sum()
    np.testing.assert_allclose(result.group_table, between / expected, rtol=0.2)


def test_groups_are_of_what_the_covariates_leave(rng):
    known, unknown = np.arange(100) % 2, np.arange(100) // 50
    y = networks.noise(rng, 100) + 2 * (known[:, None] == known) + (unknown[:, None] == unknown)
    result = structure_test(y, nodes={"known": known, "other": unknown}, same="known", **QUICK)
    assert adjusted_rand(list(result.groups.values()), unknown) == 1
    assert result.matches["other"] > 0.9 > 0.05 > result.matches["known"]
    assert 0.6 < result.explained < 0.95 and "known accounts for about" in str(result)


def test_the_shares_are_near_the_truth():
    """Single estimates vary by about 0.005."""
    raw, net = np.mean([signal_share(100, 100, 0.07, seed) for seed in range(8)], 0)
    assert raw > 0.078 > net > 0.06


def test_attributes_are_ranked_and_the_advice_ends_in_an_answer(rng, tmp_path):
    pupils = pd.read_csv(PUPILS)
    pupils["locker"], pupils["student_id"] = rng.integers(25, size=60), rng.permutation(900)[:60]
    pupils["room"] = pupils["class"].map({"oak": 7, "elm": 3, "fir": 5}).where(pupils.index > 19)
    pupils.to_csv(tmp_path / "pupils.csv", index=False)
    command = ["structure", SCHOOL, "--nodes", tmp_path / "pupils.csv", "--draws=99"]
    [record] = run_json(*command)
    assert list(record["matches"])[:2] == ["class", "room"] and record["explained"] is None
    assert record["matches"].keys() == {"class", "room", "age", "locker"}
    assert record["matches"]["class"] > 0.7 > 0 == record["matches"]["locker"]
    assert run(*command).stderr.endswith("--same class\n")
    after = run(*command, "--same", "class")
    assert "accounts for all" in after.stdout and "next:" not in after.stderr


def test_an_amount_is_offered_as_a_gap(rng):
    age = rng.uniform(20, 70, 80)
    y = networks.noise(rng, 80) - np.abs(age[:, None] - age) / 15
    assert str(structure_test(y, nodes={"age": age}, **QUICK)).endswith("with gap=['age']")


def test_our_own_groups_are_no_covariate(tmp_path):
    run("structure", SCHOOL, "--draws=39", "--coordinates", path := tmp_path / "places.csv")
    for covariate in ({"same": "group"}, {}):
        result = structure_test(SCHOOL, nodes=path, **covariate, **QUICK)
        assert codes(result) == ["fitted_groups"] and "next:" not in str(result)
    theirs = pd.read_csv(PUPILS).rename(columns={"class": "modularity_class"})
    assert "next:" not in str(structure_test(SCHOOL, nodes=theirs, **QUICK))
    assert codes(structure_test(SCHOOL, nodes=theirs, same="modularity_class")) == ["fitted_groups"]


def louvain(network):
    graph = nx.from_numpy_array(network.values[0] > 0)
    found = nx.community.louvain_communities(graph, seed=0)
    return {network.labels[node]: at for at, nodes in enumerate(found) for node in nodes}


def test_a_rivals_groups_are_real_only_where_there_are_some(rng):
    groups = np.arange(90) % 3
    real = structure_test(
        ties_by_group(rng, groups, 0.3 * np.eye(3) + 0.03), rival=louvain, **QUICK
    )
    assert real.rival_gain == pytest.approx(real.group_gain, rel=0.1)
    assert pickle.loads(pickle.dumps(real)).rival_gain == real.rival_gain
    noise = structure_test(networks.equal_degrees(rng, 90), rival=louvain, **QUICK)
    assert noise.rival_gain < 0 and "no better than none" in str(noise)


def test_a_rival_sees_the_networks_own_order_and_not_the_hidden_pairs(rng):
    y, arguments, truth = planted(rng, "counts", "two-mode", None, 3, m=90)
    y, truth, seen = y.T, np.r_[truth[90:], truth[:90]], []

    def oracle(network):
        seen.append(network.values[0])
        return truth

    result = structure_test(y, rival=oracle, **arguments, **QUICK)
    assert result.rival_gain == pytest.approx(result.group_gain, rel=0.02)
    assert (np.isnan(seen[:10]).sum(0) == 1).all() and (np.nanmax(seen, 0) == y).all()
    for wrong in (lambda network: [{0, 1}, {2}], lambda network: {"1": 0}, truth):
        with refused_as("bad_rival", kind=UsageError):
            structure_test(y, rival=wrong, **arguments, **QUICK)


def test_a_field_pays_only_for_itself(monkeypatch):
    assert run("structure", SCHOOL, "--field", "group_count").stdout == "3\n"
    for dear in ("CrossValidation", "find_matches"):
        monkeypatch.setattr(findings, dear, None)
    monkeypatch.setattr(findings.DenseEngine, "deviance_drop", None)
    command = ["structure", SCHOOL, "--nodes", PUPILS, "--gap=age", "--adjust=holm"]
    assert run(*command, "--field", "pvalue").stdout == "0.001\n"


@pytest.mark.end_to_end
@needs_real_data
def test_published_groups():
    def found(name, attribute, key):
        network = read_network(REAL_DATA / "networks" / name)
        result = structure_test(network, draws=99)
        assert next(iter(result.matches)) == attribute
        truth = [str(network._attributes[attribute].get(label)) for label in network.labels]
        return adjusted_rand(list(getattr(result, key).values()), truth)

    assert found("football.gml", "value", "groups") >= 0.82
    assert found("dolphins.gml", "group", "main_groups") >= 0.8
    karate = structure_test(REAL_DATA / "networks" / "karate.csv", undirected=True, draws=19)
    blogs = structure_test(REAL_DATA / "networks" / "polblogs.csv", undirected=True, draws=19)
    assert karate.group_count == max(blogs.main_groups.values()) == 2


def test_advice_never_offers_what_is_in_force(rng):
    half, ring = np.arange(120) // 60, 2 * np.pi * np.arange(120) / 120
    y = networks.noise(rng, 120) + np.cos(ring[:, None] - ring)
    for given in ({"same": "half"}, {"blocks": "half"}, {"same": "half", "blocks": "half"}):
        assert "next:" not in str(structure_test(y, nodes={"half": half}, **given, **QUICK))
