"""Covariates of pairs, in every analysis, and whatever the order of anything."""

import networkx
import numpy as np
import pandas as pd
import pytest
from helpers import notices, refused_as
from hypothesis import given, settings
from hypothesis import strategies as st

from nodaltest import fuzzy_test, nodal_test, structure_test

M = 24
LABELS = [f"n{node:02}" for node in range(M)]
CLUB = np.arange(M) % 3


def frame(values):
    return pd.DataFrame(values, LABELS, LABELS)


def long_table(**matrices):
    table = pd.DataFrame({name: frame(cells).stack() for name, cells in matrices.items()})
    return table.rename_axis(["from", "to"]).reset_index().query("`from` != to")


@pytest.fixture
def nodes(rng):
    return pd.DataFrame({"node": LABELS, "club": list("pqr") * 8, "gdp": rng.lognormal(size=M)})


def test_each_kind_is_the_matrix_that_it_stands_for(rng, nodes):
    gdp, km = np.log(nodes.gdp.to_numpy()), rng.lognormal(size=(M, M))
    same, gap = CLUB[:, None] == CLUB, np.abs(gdp[:, None] - gdp)
    y = 2 * same - gap - 0.5 * np.log(km) + rng.normal(size=(M, M))
    asked = {"nodes": nodes, "same": "club", "gap": "log(gdp)", "dyadic_column": "log(km)"}
    for function in (nodal_test, structure_test):
        result = function(long_table(value=y, km=km), draws=19, **asked)
        by_hand = function(y * (1 - np.eye(M)), dyadic=[np.log(km), same, gap], draws=19)
        assert list(result.coefficients)[-3:] == ["dyadic:log(km)", "same:club", "gap:log(gdp)"]
        found = list(result.coefficients.values())[-3:]
        assert found == pytest.approx(list(by_hand.coefficients.values())[-3:], rel=1e-4)
        assert np.array(found) / found[1] == pytest.approx([-0.25, 1, -0.5], abs=0.1)


@pytest.mark.parametrize("symmetric", [False, True])
def test_blocks_explain_a_blockmodel_that_same_does_not(rng, nodes, symmetric):
    means = np.array([[0, 3, -3], [3, 0, 0], [-3, 0, 0]])[CLUB[:, None], CLUB]
    noise = rng.normal(size=(M, M))
    y = frame(means + (noise + noise.T if symmetric else noise))
    for function, options, count in (
        (structure_test, {}, 6 if symmetric else 9),
        (nodal_test, {"statistic": "score", "null": "sign-flip"}, 6 if symmetric else 9),
    ):
        z = "z" if function is nodal_test else "z_cycles"
        partly = function(y, nodes=nodes, same="club", draws=199, **options)
        result = function(y, nodes=nodes, blocks="club", draws=199, **options)
        assert getattr(result, z) < 4 and getattr(partly, z) > 10
        assert len(result.coefficients) == count
        assert "absorbed_covariate" not in notices(result)


def test_a_covariate_that_the_effects_absorb_is_named(rng, nodes):
    y, size = frame(rng.normal(size=(M, M))), nodes.gdp.to_numpy()
    result = structure_test(y, dyadic={"mass": frame(size[:, None] - 2 * size)}, draws=19)
    assert "dyadic:mass is left out" in notices(result)["absorbed_covariate"]
    assert (result.coefficients, result.z_cycles) == ({}, structure_test(y, draws=19).z_cycles)
    twice = structure_test(y, nodes=nodes.assign(team=nodes.club), same=["club", "team"], draws=19)
    assert "same:team is left out" in notices(twice)["absorbed_covariate"]


@pytest.mark.parametrize("function", [nodal_test, structure_test])
def test_pairs_that_the_list_omits_are_left_out_and_counted(rng, function):
    table = long_table(value=rng.normal(size=(M, M)), km=rng.random((M, M)))[7:]
    result = function(table, dyadic_column="km", draws=19)
    assert result.missing_cells == 7
    assert notices(result)["pairs_left_out"].startswith("left out 7 pairs")
    assert "absent_pairs" not in notices(result)


def test_a_graphs_own_attributes_need_no_table(tmp_path):
    graph = networkx.karate_club_graph()
    networkx.write_graphml(graph, tmp_path / "club.graphml")
    networkx.write_gml(graph, tmp_path / "club.gml")
    table = {"node": list(graph), "club": [graph.nodes[node]["club"] for node in graph]}
    expected = structure_test(graph, nodes=table, same="club", draws=19).coefficients
    for source in (graph, tmp_path / "club.graphml", tmp_path / "club.gml"):
        assert structure_test(source, same="club", draws=19).coefficients == expected
    assert expected["same:club"] > 1


def test_two_mode_covariates_join_both_sides(rng):
    plants, bees = [f"p{at}" for at in range(12)], [f"b{at}" for at in range(30)]
    site, fit = np.arange(42) % 2, rng.normal(size=(12, 30))
    visits = rng.poisson(np.exp((site[:12, None] == site[12:]) - 0.5 * fit))
    result = structure_test(
        pd.DataFrame(visits, plants, bees),
        two_mode=True,
        nodes=pd.DataFrame({"node": plants + bees, "site": site})[::-1],
        same="site",
        dyadic={"fit": pd.DataFrame(fit, plants, bees).iloc[::-1, ::-1]},
    )
    assert result.pvalue > 0.01
    assert result.coefficients["dyadic:fit"] / result.coefficients["same:site"] == pytest.approx(
        -0.5, abs=0.2
    )


def test_faults_are_named(rng, nodes):
    y, km = frame(rng.normal(size=(M, M))), rng.normal(size=(M, M))
    for code, named, source, options in (
        ("no_attributes", "--nodes", y, {"same": "club"}),
        ("attribute_not_a_number", "'p'", y, {"nodes": nodes, "gap": "club"}),
        (
            "undefined_attribute_transform",
            r"log\(gdp\) .* n00",
            y,
            {"nodes": nodes.assign(gdp=range(M)), "gap": "log(gdp)"},
        ),
        (
            "undefined_pair_transform",
            r"log\(km\)",
            long_table(value=y, km=km),
            {"dyadic_column": "log(km)"},
        ),
        ("constant_cells", "--dyadic-column", long_table(km=km)[::2], {"dyadic_column": "km"}),
    ):
        with refused_as(code, named):
            structure_test(source, **options)


def test_fuzzy_ranks_mean_structure_beyond_effects_and_covariates(rng):
    club, own = np.arange(50) % 2, rng.normal(size=(2, 50))
    ties = own[0][:, None] + own[1] + 1.5 * (club[:, None] == club) + rng.normal(size=(50, 50)) > 1
    short = {"ranks": 0, "statistic": "score", "sweeps": 300, "chains": 2, "draws": 200}
    short["accept"] = "not_converged"
    assert fuzzy_test(ties, node_effects=True, **short).sufficient_rank is None
    result = fuzzy_test(ties, node_effects=True, nodes={"club": club}, same="club", **short)
    assert result.sufficient_rank == 0
    assert result.ranks[0].coefficients["same:club"] == pytest.approx(1.5, abs=0.3)
    assert "counts towards the rank" in str(fuzzy_test(ties, **short))
    assert "counts towards the rank" not in str(result)


@settings(max_examples=20)
@given(
    st.sampled_from([nodal_test, structure_test]),
    st.sampled_from(["arrays", "tables", "a table and an array"]),
    st.permutations([0, 1, 2]),
    st.integers(0, 1000),
)
def test_no_order_of_nodes_or_layers_changes_the_result(function, form, layers, seed):
    rng, years = np.random.default_rng(seed), [2001, 2002, 2003]
    x, age = rng.normal(size=(3, M, M)), rng.normal(size=(3, M))
    y = 2 * x - np.abs(age[:, :, None] - age[:, None]) + rng.normal(size=(3, M, M))
    for array in (x, y):
        array[:, range(M), range(M)] = 0

    def shuffled(tables):
        return pd.concat(t.assign(year=year) for year, t in zip(years, tables, strict=True)).sample(
            frac=1, random_state=seed
        )

    def outcome(source, dyadic, labels, **options):
        nodes = shuffled(pd.DataFrame({"node": labels, "age": each}) for each in age)
        result = function(source, dyadic={"x": dyadic}, nodes=nodes, gap="age", draws=19, **options)
        return [*result.coefficients.values(), getattr(result, "statistic", result.pvalue)]

    numbers = range(1, M + 1)
    expected = outcome(y, x, numbers, drop=5)
    if form == "arrays":
        order = rng.permutation(M)
        moved = (cells[:, order[:, None], order] for cells in (y, x))
        places = np.argsort(order) + 1
        found = outcome(*moved, places, drop=places[4], layers=[layer + 1 for layer in layers])
    else:
        table, other = (shuffled(long_table(value=layer) for layer in cells) for cells in (y, x))
        chosen = [years[layer] for layer in layers]
        found = outcome(table, other if form == "tables" else x, LABELS, drop="n04", layers=chosen)
    assert found == pytest.approx(expected, rel=1e-4)


def test_covariates_follow_layers_chosen_within_a_stack(rng):
    x = rng.normal(size=(4, 8, 8))
    y = 2 * x + 0.01 * rng.normal(size=x.shape)
    result = nodal_test([y[:2], y[2:]], dyadic={"x": x}, layers=[2, 1], draws=19)
    assert result.coefficients["dyadic:x"] == pytest.approx(2, abs=0.01)


def test_an_attribute_that_counts_the_nodes_is_not_taken_for_their_labels(rng):
    y, rank = rng.normal(size=(M, M)), rng.permutation(M) + 1
    for options, matrix in (
        ({"nodes": {"club": CLUB, "seniority": rank}, "same": "club"}, CLUB[:, None] == CLUB),
        ({"nodes": {"rank": rank}, "gap": "rank"}, np.abs(rank[:, None] - rank)),
    ):
        expected = structure_test(y, dyadic=matrix, draws=19).z_cycles
        assert structure_test(y, draws=19, **options).z_cycles == expected
