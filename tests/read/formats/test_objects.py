"""Graphs and frames from Python, and results set back on the caller's own nodes."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import notices, refused_as
from numpy.testing import assert_array_equal

from nodaltest import read_network, read_networks
from nodaltest.errors import UsageError
from nodaltest.read.objects import set_node_attributes

EDGES = [(0, 1), (1, 2), (2, 0), (2, 3)]


class Sequence:
    """Stands in for igraph's VertexSeq and EdgeSeq, indexed by column or by row."""

    def __init__(self, count, columns):
        self.rows = [{name: cells[at] for name, cells in columns.items()} for at in range(count)]

    def attributes(self):
        return list(dict.fromkeys(name for row in self.rows for name in row))

    def __getitem__(self, key):
        return self.rows[key] if isinstance(key, int) else [row.get(key) for row in self.rows]


class StandIn:
    """The part of igraph.Graph that is read."""

    def __init__(self, n, edges, directed, vertex_attrs, edge_attrs):
        self.vs = Sequence(n, vertex_attrs)
        self.es = Sequence(len(edges), edge_attrs)
        self.vcount = lambda: n
        self.get_edgelist = lambda: edges
        self.is_directed = lambda: directed


@pytest.fixture(params=["stand-in", "igraph"])
def igraph_of(request):
    kind = StandIn if request.param == "stand-in" else pytest.importorskip("igraph").Graph

    def make(nodes=None, edges=None, directed=True):
        attributes = {"vertex_attrs": nodes or {}, "edge_attrs": edges or {}}
        return kind(n=5, edges=EDGES, directed=directed, **attributes)

    return make


def test_an_igraph_graph_is_read_with_its_names_weights_and_attributes(igraph_of):
    nodes = {"name": list("edcba"), "age": [30, 41, None, 25, 19]}
    network = read_network(igraph_of(nodes, {"weight": [2, 3, 4, 5]}))
    expected = np.zeros((5, 5))
    expected[tuple(np.transpose(EDGES))] = [2, 3, 4, 5]
    assert network.labels == tuple("edcba")
    assert_array_equal(network.values[0], expected)
    assert network._attributes["age"] == {"e": 30, "d": 41, "b": 25, "a": 19}

    plain = read_network([igraph_of(directed=False)] * 2)
    assert plain.labels == tuple("01234")
    assert_array_equal(plain.values[1], (expected + expected.T) > 0)


def test_results_are_set_on_an_igraph_graph(igraph_of):
    for nodes in ({"name": list("edcba")}, {}):
        graph = igraph_of(nodes)
        labels = read_network(graph).labels
        set_node_attributes(graph, {"group": {labels[3]: 1, labels[0]: 2}})
        assert graph.vs["group"] == [2, None, None, 1, None]


@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.grid_2d_graph(3, 2)])
def test_results_are_set_on_nodes_that_are_numbers_or_tuples(graph):
    graph = graph.copy()
    network = read_network(graph, value_column="none")
    degrees = dict(zip(network.labels, network.values[0].sum(1), strict=True))
    set_node_attributes(graph, {"degree": degrees})
    assert nx.get_node_attributes(graph, "degree") == dict(graph.degree)


def test_results_of_another_network_are_refused():
    graph = nx.path_graph(4)
    with refused_as("no_shared_nodes"):
        set_node_attributes(graph, {"group": {"a": 1}})
    with refused_as("unlabelled_result"):
        set_node_attributes(graph, {"group": dict.fromkeys("1234", 1)})
    with pytest.raises(UsageError):
        set_node_attributes(np.eye(4), {"group": {"1": 1}})
    assert not nx.get_node_attributes(graph, "group")


@pytest.mark.parametrize("name", ["_igraph_index", "SUID", "osmid", "eid", "e"])
def test_an_edges_serial_number_is_never_its_value(name):
    graph = nx.cycle_graph(12, nx.DiGraph)
    first = 0 if name in ("e", "_igraph_index") else 500
    nx.set_edge_attributes(graph, {edge: first + at for at, edge in enumerate(graph.edges)}, name)
    assert_array_equal(read_network(graph).values[0], nx.to_numpy_array(graph))
    nx.set_edge_attributes(graph, 2.5, "km")
    assert read_network(graph).values.sum() == 30


def test_amounts_that_count_up_are_kept_if_their_name_says_so():
    graph = nx.cycle_graph(12, nx.DiGraph)
    nx.set_edge_attributes(graph, {edge: at + 1 for at, edge in enumerate(graph.edges)}, "flow")
    network = read_network(graph)
    assert network.values.sum() == 78 and "no_values" not in notices(network)


@pytest.mark.parametrize("index", ["source", "target", "year", ["source", "target"]])
@pytest.mark.parametrize("ids", [[1, 2, 3, 4], [10, 30, 20, 70], list("abcd")])
def test_a_column_moved_to_the_index_is_still_read(ids, index):
    frame = pd.DataFrame({"source": ids, "target": np.roll(ids, 1), "weight": [5, 6, 7, 9]})
    frame = frame.assign(year=[2001, 2001, 2002, 2002], kind="x")
    expected, found = read_network(frame), read_network(frame.set_index(index))
    assert (found.labels, found.layers) == (expected.labels, expected.layers)
    assert_array_equal(found.values, expected.values)
    assert_array_equal(
        read_networks(frame.set_index(index), by="kind")["kind=x"].values, expected.values
    )


def test_long_decimal_ids_stay_distinct(case):
    pytest.importorskip("pyarrow")
    assert case("decimal_ids.parquet").dimension == 40
