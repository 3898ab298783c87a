"""Node attributes that change by wave, are missing, or come from the edge list."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, codes, refused_as

from nodaltest import fuzzy_test, nodal_test, read_network, regress, structure_test
from nodaltest.design.covariates.attributes import attribute_columns
from nodaltest.design.covariates.request import request_covariates

FILES = Path(__file__).parent / "files"
WAVES = [FILES / "team1.gml", FILES / "team2.gml"]
M = 14
LABELS = [f"n{node:02}" for node in range(M)]


def estimates(source, **options):
    return {term.name: term.estimate for term in regress(source, **options).terms}


@pytest.fixture
def gdp(rng):
    """By (year, node)."""
    return rng.lognormal(size=(2, M))


@pytest.fixture
def nodes(gdp):
    table = pd.DataFrame(gdp, [2001, 2002], LABELS).stack().rename_axis(["year", "node"])
    return table.reset_index(name="gdp")


@pytest.fixture
def trade(rng, gdp):
    year, i, j = np.nonzero(np.broadcast_to(~np.eye(M, dtype=bool), (2, M, M)))
    flow = rng.poisson(5 * gdp[year, i] * gdp[year, j])
    ends = {"origin": np.take(LABELS, i), "destination": np.take(LABELS, j), "year": 2001 + year}
    return pd.DataFrame({**ends, "flow": flow, "gdp_o": gdp[year, i], "gdp_d": gdp[year, j]})


def test_each_wave_has_its_own_attributes():
    assert estimates(WAVES, same="team")["same:team"] == pytest.approx(0.890, abs=5e-4)
    table = {"nodes": FILES / "teams.csv"}
    for function in (nodal_test, structure_test):
        own, joined = (function(WAVES, same="team", draws=19, **more) for more in ({}, table))
        assert own.coefficients == pytest.approx(joined.coefficients)
    short = {"ranks": 0, "sweeps": 16, "chains": 1, "draws": 19, "ordinal": True, "same": "team"}
    second = fuzzy_test(read_network(WAVES), layers=2, **short)
    assert second.ranks[0].coefficients == fuzzy_test(WAVES[1], **short).ranks[0].coefficients


def test_an_attribute_that_a_wave_lacks_is_not_taken_from_another():
    first, second = (nx.read_gml(path, label="id") for path in WAVES)
    del second.nodes[3]["team"]
    with refused_as("missing_attribute", "team .* 3 at 2"):
        regress([first, second], same="team")


def test_a_node_needs_no_attribute_in_a_wave_that_lacks_it():
    first, second = (nx.read_gml(path, label="id") for path in WAVES)
    second.remove_node(3)
    teams = pd.read_csv(FILES / "teams.csv")
    network = read_network(WAVES)
    values = network.values.copy()
    values[1, 3] = values[1, :, 3] = np.nan
    frames = [pd.DataFrame(layer, network.labels, network.labels) for layer in values]
    expected = estimates(frames, nodes=teams, same="team")
    gone = teams.query("node != 3 or wave == 1")
    assert estimates(frames, nodes=gone, same="team") == pytest.approx(expected)
    assert estimates([first, second], same="team") == pytest.approx(expected)
    with refused_as("node_rows_lacking", "3 at 2"):
        regress(WAVES, nodes=gone, same="team")


def test_missing_categories_name_their_nodes_and_no_remedy_that_fails():
    for declared in ((), "bloc"):
        with refused_as("missing_attribute", "bloc .* G, H, I, J.*--drop$"):
            regress(
                FILES / "flows.csv", nodes=FILES / "attr_na.csv", same="bloc", categorical=declared
            )


def test_an_edge_lists_column_serves_as_a_node_table_does(trade, nodes):
    # The pairs that are then unlisted stay zeros, since both ends' attributes are known.
    listed = trade[(trade.flow > 0) | (trade.index % 2 == 0)]
    assert len(listed) < len(trade)
    expected = estimates(trade.iloc[:, :4], nodes=nodes, sender="log(gdp)", receiver="log(gdp)")
    found = estimates(listed, sender="log(gdp_o)", receiver="log(gdp_d)")
    assert list(found) == ["sender:log(gdp_o)", "receiver:log(gdp_d)"]
    assert list(found.values()) == pytest.approx(list(expected.values()))
    mixed = estimates(listed, nodes=nodes, sender="log(gdp_o)", receiver="log(gdp)")
    assert list(mixed.values()) == pytest.approx(list(expected.values()))


def test_a_two_mode_list_has_columns_for_each_side(trade, nodes):
    web = trade.query("origin < 'n07' <= destination")
    expected = estimates(web.iloc[:, :4], two_mode=True, nodes=nodes, sender="gdp", receiver="gdp")
    found = estimates(web, two_mode=True, sender="gdp_o", receiver="gdp_d")
    assert list(found.values()) == pytest.approx(list(expected.values()))


def test_a_graphs_node_attribute_comes_before_its_edges(trade, gdp):
    columns = ["flow", "gdp_o"]
    graph = nx.from_pandas_edgelist(
        trade[: M * (M - 1)], "origin", "destination", columns, nx.DiGraph
    )
    from_edges = estimates(graph, sender="gdp_o")["sender:gdp_o"]
    nx.set_node_attributes(graph, dict(zip(LABELS, 2 * gdp[0], strict=True)), "gdp_o")
    from_nodes = estimates(graph, sender="gdp_o", value_column="flow")["sender:gdp_o"]
    assert from_nodes == pytest.approx(from_edges / 2)


@pytest.mark.parametrize(
    ("levels", "warns"),
    [
        ([1, 2, 3], True),
        ([0, 1, 2, 3], True),
        ([2, 9, 19, 142], True),
        ([1, 2], False),
        ([13, 14, 15, 16], False),
        ([1, 1.5, 2], False),
        (range(1, M + 1), False),
    ],
)
def test_a_few_whole_numbers_may_be_codes(trade, levels, warns):
    region = dict(zip(LABELS, np.resize(levels, M), strict=True))
    coded = trade.assign(region=trade.origin.map(region))
    result = regress(coded, sender="region")
    doubts = [warning for warning in result.warnings if warning.code == "maybe_codes"]
    assert len(doubts) == warns
    for doubt in doubts:
        mended = regress(coded, sender="region", **doubt.remedy.arguments)
        assert len(mended.terms) == len(levels) - 1 and "maybe_codes" not in codes(mended)


def test_attributes_as_columns_of_a_table(trade, nodes):
    teams = pd.read_csv(FILES / "teams.csv")
    by_wave = {f"team:{wave}": list(rows.team) for wave, rows in teams.groupby("wave")}
    assert attribute_columns(read_network(WAVES)) == by_wave

    table = nodes.assign(zip=["007", "NA"] * M, size=list(range(M)) * 2)[::-1]
    names = dict.fromkeys(("gap", "blocks", "categorical"), ())
    _, covariates = request_covariates({}, nodes=table, same="zip", dyadic=None, **names)
    columns = attribute_columns(read_network(trade), covariates)
    assert list(columns) == ["gdp:2001", "gdp:2002", "zip", "size"]
    assert columns["gdp:2002"] == list(nodes.gdp[M:]) and columns["size"] == list(range(M))
    assert columns["zip"][:2] == ["007", None]


def test_categories_spelt_almost_alike_are_refused(trade):
    for kinds, warns in ((["north", "north.", "south"], True), (["AB+", "AB-", "O"], False)):
        nodes = {"node": LABELS, "kind": np.resize(kinds, M)}
        result = regress(trade.iloc[:, :4], nodes=nodes, same="kind", accept="similar_categories")
        assert ("similar_categories" in codes(result)) == warns
        if warns:
            with refused_as("similar_categories", "'north.'"):
                regress(trade.iloc[:, :4], nodes=nodes, same="kind")


def test_a_name_that_holds_an_equals_sign_is_printed_whole():
    options = {"nodes": FILES / "equals_in_name.csv", "same": "class (1=oak)"}
    for function, more in ((structure_test, {"draws": 19}), (regress, {})):
        text = str(function(EXAMPLES / "school.csv", **options, **more))
        assert text.count("class (1") == text.count("class (1=oak)") > 0


def test_a_column_that_is_not_the_senders_is_refused(trade):
    with refused_as("attribute_varies", "the receiver.*--receiver"):
        regress(trade, sender="gdp_d")
    with refused_as("attribute_varies", "--dyadic-column km"):
        regress(trade.assign(km=np.arange(len(trade)) / 7), sender="km")
    with refused_as("missing_attribute", "gdp_o .* n03 at 2002"):
        known = (trade.origin != "n03") | (trade.year == 2001)
        regress(trade.assign(gdp_o=trade.gdp_o.where(known)), sender="gdp_o")
    for name in ("origin", "area"):
        with refused_as("no_attributes", "--nodes.*--sender-column"):
            regress(trade, sender=name)
