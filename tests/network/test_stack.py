"""Waves whose nodes join and leave, and whose attributes change."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import codes, notices, refused_as

from nodaltest import DataError, Network, nodal_test, read_network, regress, structure_test
from nodaltest.network.network import absent_nodes, attribute_by_layer, take_layers

NAMES = np.array([f"s{number:02}" for number in range(14)])
EARLY, LATE = slice(0, 12), slice(2, 14)


def wave(cells, nodes):
    return pd.DataFrame(cells[nodes, nodes], NAMES[nodes], NAMES[nodes])


def padded(cells, nodes):
    whole = np.full(cells.shape, np.nan)
    whole[nodes, nodes] = cells[nodes, nodes]
    return whole


@pytest.fixture
def panel(rng):
    """Two waves as separate tables, and the one array that they stand for."""
    first, second = rng.poisson(3.0, (2, 14, 14)) * (1 - np.eye(14))
    whole = Network([padded(first, EARLY), padded(second, LATE)], tuple(NAMES))
    return [wave(first, EARLY), wave(second, LATE).iloc[:, ::-1]], whole


def test_a_node_is_missing_in_the_waves_that_lack_it(panel):
    waves, whole = panel
    network = read_network(waves)
    assert network.labels == whole.labels
    np.testing.assert_array_equal(network.values, whole.values)
    assert np.argwhere(absent_nodes(network)).tolist() == [[0, 12], [0, 13], [1, 0], [1, 1]]
    assert list(notices(network)) == ["absent_nodes"]


def test_every_method_takes_such_waves(panel, rng):
    waves, whole = panel
    for method in (structure_test, nodal_test):
        assert method(waves, draws=19, seed=1).pvalue == method(whole, draws=19, seed=1).pvalue
    x = wave(rng.normal(size=(14, 14)), slice(None))
    assert regress(waves, dyadic=x).terms == regress(whole, dyadic=x).terms


def test_a_graph_names_its_nodes_and_an_edge_list_does_not():
    small, large = nx.cycle_graph("abcd"), nx.cycle_graph("abcde")
    assert np.isnan(read_network([small, large]).values[0, 4]).all()
    mixed = read_network([nx.to_pandas_edgelist(small), large, small])
    np.testing.assert_array_equal(mixed.values[:, 4, 0], [0, 1, np.nan])


def test_each_side_of_a_two_mode_network_may_change():
    first = pd.DataFrame(np.ones((3, 4)), list("abc"), list("wxyz"))
    second = pd.DataFrame(np.ones((4, 3)), list("abcd"), list("xyz"))
    network = read_network([first, second], two_mode=True)
    assert (network.labels, network.column_labels) == (tuple("abcd"), tuple("wxyz"))
    assert np.argwhere(absent_nodes(network)).tolist() == [[0, 3], [1, 4]]


def test_labels_that_may_not_identify_the_nodes_are_doubted(rng):
    y = rng.normal(size=(14, 14))
    for code, unmatched in (
        ("nodes_differ", [y, y[1:, 1:]]),
        ("no_shared_nodes", [wave(y, slice(0, 7)), wave(y, slice(7, 14))]),
    ):
        with refused_as(code, "--match-by-position"):
            read_network(unmatched)
    few_shared = [wave(y, slice(0, 8)), wave(y, slice(6, 14))]
    assert "doubtful_alignment" in codes(structure_test(few_shared, draws=19))
    counted_up = [pd.DataFrame(y), pd.DataFrame(y[1:, 1:])]
    assert "doubtful_alignment" in notices(read_network(counted_up))


def test_a_total_in_one_wave_is_not_a_node_that_joined(panel):
    first, second = panel[0]
    second["Gesamt"] = second.sum(axis=1)
    second.loc["Gesamt"] = second.sum()
    with pytest.raises(DataError) as caught:
        structure_test([first, second])
    assert caught.value.remedy.arguments == {"drop": ["Gesamt"]}


def test_absent_nodes_do_not_hide_a_conventional_diagonal(rng):
    y = rng.normal(size=(14, 14))
    np.fill_diagonal(y, 1)
    result = nodal_test([wave(y, EARLY), wave(y, LATE)], draws=19)
    assert result.adaptations[0].code == "constant_diagonal"


def test_an_attribute_is_never_taken_from_another_wave():
    first, second = nx.cycle_graph("abcd"), nx.cycle_graph("abcde")
    for graph in (first, second):
        nx.set_node_attributes(graph, "f", "sex")
    nx.set_node_attributes(first, "red", "team")
    nx.set_node_attributes(second, {"a": "blue"}, "team")
    network = read_network([first, second])
    assert attribute_by_layer(network, "sex") == (dict.fromkeys("abcde", "f"),)
    assert attribute_by_layer(network, "team") == (dict.fromkeys("abcd", "red"), {"a": "blue"})
    assert attribute_by_layer(take_layers(network, [1]), "team") == ({"a": "blue"},)
    again = read_network([network, first])
    assert [teams["a"] for teams in attribute_by_layer(again, "team")] == ["red", "blue", "red"]


def test_a_note_about_every_wave_is_said_once():
    lists = [
        nx.to_pandas_edgelist(nx.cycle_graph(8)).assign(weight=2.5, remark="x")[n:]
        for n in range(2)
    ]
    said = [notice.code for notice in read_network(lists * 5).notices]
    assert sorted(said) == ["absent_pairs", "ignored_columns"]
