"""Models that each field believes in, whose pairs are independent, must not pass for structure."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, codes, get_refusal, notices, refused_as

from nodaltest import UsageError, structure_test
from scripts.calibration.structure import tally
from scripts.simulated import networks

MODELS = ROOT / "tests" / "fixtures" / "models"
QUICK = {"draws": 39}


@pytest.mark.parametrize(
    ("name", "m"),
    [
        ("two parts, unrelated effects", 90),
        ("two parts, selection and distance", 70),
        ("ecology: occupancy and counts", 90),
        ("curve: bell-shaped decay, flows", 80),
        ("curve: contacts by age", 60),
        ("contests: a ladder", 60),
        ("order: shuffled ids, shared years", 100),
    ],
)
@pytest.mark.monte_carlo
def test_the_statistics_are_centred_and_the_level_holds(name, m):
    """The mean of 20 z has a standard error of 0.25; 6 of 20 reject once in 3,000 runs."""
    counts = tally(name, m, 1, 20)
    assert max(abs(counts["z_cycles"]), abs(counts["z_leading"])) / 20 < 0.9
    assert counts["rejected"] < 6
    # A chance rejection can have the top dimension of a sum of two directions, and be doubted.
    assert counts["warned"] == counts["summed_directions"] <= counts["rejected"]


@pytest.mark.parametrize("where", ["presence", "size"])
def test_groups_in_one_part_alone_are_found_there(rng, where):
    result = structure_test(networks.two_part(**{f"in_{where}": 0.8})(rng, 70), draws=199)
    assert result.pvalue_is_bound and f"for {where} alone" in str(result)


def test_two_parts_are_unmoved_by_an_increasing_transform():
    y = np.loadtxt(MODELS / "two_part.csv", delimiter=",")
    first, second = (structure_test(each, **QUICK) for each in (y, np.sqrt(y) - 7))
    assert (first.reject, first.pvalue, first.z_cycles) == (False, second.pvalue, second.z_cycles)


def test_a_curve_mends_the_level_and_leaves_the_coefficient_alone(rng):
    y, given = networks.bell_shaped_flows(rng, 100)
    curved, straight = (structure_test(y, straight=s, **given, **QUICK) for s in (False, True))
    assert abs(curved.z_cycles) < 3.5 < straight.z_cycles
    assert curved.coefficients == straight.coefficients
    assert "tested as a curve" in str(curved) and "curve" not in str(straight)


def test_parts_have_coefficients_of_their_own(rng):
    x = rng.normal(size=(60, 60))
    y = (x + networks.noise(rng, 60) > 0) * np.exp(networks.noise(rng, 60) - x)
    parts = structure_test(y, dyadic={"x": x}, **QUICK).part_coefficients
    assert parts["presence"]["dyadic:x"] > 1 > -0.5 > parts["size"]["dyadic:x"]

    given = {"nodes": MODELS / "signed_nodes.csv", "same": "camp"}
    result = structure_test(MODELS / "signed.csv", **given, **QUICK)
    parts = {name: each["same:camp"] for name, each in result.part_coefficients.items()}
    # A camp has more ties of both signs within it, and they are warmer on the whole.
    assert min(parts["negative ties"], parts["positive ties"], result.coefficients["same:camp"]) > 0
    assert "for negative ties" in str(result) and "for positive ties" in str(result)


def test_the_block_table_is_what_was_planted_whatever_the_names(rng):
    club = np.arange(60) % 3
    planted = np.array([[0, 1, -1], [0, 0, 0.5], [0, -0.5, 0]])
    y = planted[club[:, None], club] + networks.effects(rng, 60) + networks.noise(rng, 60)
    tables = []
    for names in ("abc", "zxy"):
        nodes = {"club": [names[at] for at in club]}
        found = structure_test(y, nodes=nodes, blocks="club", **QUICK).coefficients
        tables.append(np.array([[found[f"blocks:club={g},{h}"] for h in names] for g in names]))
    np.testing.assert_allclose(*tables, atol=1e-5)
    both_ways = [(table + table.T).ravel() for table in (tables[0], planted)]
    assert np.corrcoef(both_ways)[0, 1] > 0.98 and not tables[0].diagonal().any()


def test_a_covariate_that_separates_the_ties_is_flagged(rng):
    kin, other = rng.random((2, 40, 40)) < 0.1
    result = structure_test(np.maximum(networks.probit(rng, 40), kin), dyadic=[kin, other], **QUICK)
    [warning] = result.warnings
    assert (warning.code, warning.message[:10]) == ("separating_covariate", "dyadic:1: ")
    assert "(separates the ties)" in str(result) and "in doubt" not in str(result)


def test_a_pecking_order_is_sent_to_contests_which_still_sees_cycles(rng):
    warning = get_refusal(structure_test, MODELS / "ladder.csv", **QUICK)
    assert (warning.code, warning.remedy.arguments) == ("looks_like_contests", {"contests": True})
    result = structure_test(MODELS / "ladder.csv", contests=True, **QUICK)
    assert (result.reject, codes(result)) == (False, [])

    hand = np.arange(45) % 3
    wins = rng.poisson(np.where((hand[:, None] - hand) % 3 == 1, 3, 1))
    result = structure_test(wins, contests=True, **QUICK)
    assert (result.reject, result.group_count) == (True, 3) and "beats" in str(result)


def test_a_strict_hierarchy_is_an_answer(rng):
    result = structure_test(np.triu(rng.poisson(3, (12, 12)), 1), contests=True)
    assert (result.pvalue, codes(result)) == (1, []) and "strict_hierarchy" in notices(result)


def test_contests_need_wins_in_both_directions(rng):
    wins = networks.poisson(rng, 12)
    for y, code, named in (
        (wins + wins.T, "contests_need_direction", ""),
        (wins - wins.T, "negative_wins", ""),
    ):
        with refused_as(code, named):
            structure_test(y, contests=True)
    with refused_as("several_readings", kind=UsageError):
        structure_test(wins, contests=True, order="label")


def test_one_pair_listed_both_ways_does_not_hide_an_empty_triangle():
    warning = get_refusal(structure_test, MODELS / "one_reversed.csv", **QUICK)
    assert (warning.code, warning.remedy.arguments) == ("one_triangle", {"undirected": True})
    assert "order='label'" in warning.message
    result = structure_test(MODELS / "one_reversed.csv", undirected=True, **QUICK)
    assert not result.reject and notices(result)["given_both_ways"].startswith("1 pair given")


def test_citations_are_sent_to_their_order():
    warning = get_refusal(structure_test, MODELS / "citations.csv", **QUICK)
    assert warning.remedy.arguments == {"order": "label"} and "undirected" in warning.message
    result = structure_test(MODELS / "citations.csv", order="label", **QUICK)
    assert (result.reject, codes(result), result.missing_cells) == (False, [], 150 * 149 // 2)


def test_an_order_is_noticed_through_shuffled_ids_and_exceptions(rng):
    ties = networks.citations(rng, 200)[0]
    for sender, receiver in rng.permutation(np.argwhere(ties))[:6]:
        ties[receiver, sender] = 1
    shuffle = rng.permutation(200)
    ties = ties[np.ix_(shuffle, shuffle)]
    warning = get_refusal(structure_test, ties, **QUICK)
    assert warning.code == "one_triangle" and "order='NAME'" in warning.message

    dates = pd.Timestamp("1999-12-01") + pd.to_timedelta(shuffle, "D")
    for when in (shuffle, -shuffle, dates.strftime("%d/%m/%Y").tolist()):
        result = structure_test(ties, nodes={"when": when}, order="when", **QUICK)
        assert abs(result.z_cycles) < 3.5 and "with 6 ties against" in notices(result)["ordered"]
    with refused_as("order_not_followed"):
        structure_test(ties, order="label")


def test_net_flows_are_refused_and_signed_lists_adapt(rng):
    assert get_refusal(structure_test, networks.net_flows(rng, 100), **QUICK).code == "net_flows"

    senders, receivers = np.nonzero(networks.probit(rng, 40))
    logged = pd.DataFrame(
        {"from": senders, "to": receivers, "value": rng.normal(size=len(senders))}
    )
    assert codes(structure_test(logged, absent="zero", **QUICK)) == ["zeros_among_ties"]
    assert codes(structure_test(logged, **QUICK)) == []


def test_a_scaled_connectome_is_not_taken_for_correlations():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        distance = 0.05 + networks.distances(rng, 100)
        weights = networks.mirrored(np.exp(0.5 * networks.noise(rng, 100) - 5 * distance))
        assert codes(structure_test(weights / weights.max(), draws=19)) == []


def test_a_list_of_wins_keeps_its_shutouts_and_ignores_what_both_sides_share(rng):
    wins = np.loadtxt(MODELS / "ladder.csv", delimiter=",")
    winners, losers = np.nonzero(wins)
    listed = pd.DataFrame({"from": winners + 1, "to": losers + 1, "value": wins[winners, losers]})
    nodes = {"node": range(1, 71), "sex": rng.integers(2, size=70)}
    result = structure_test(
        listed, contests=True, absent="missing", nodes=nodes, same="sex", **QUICK
    )
    assert result.z_cycles == structure_test(wins, contests=True, **QUICK).z_cycles
    assert "cannot favour either side" in notices(result)["absorbed_covariate"]
