"""GraphML, GEXF, GML, node-link JSON and networkx graphs."""

import io
import json
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest
from helpers import notices, read_text, refused_as
from numpy.testing import assert_array_equal

from nodaltest import read_network


def ties(network):
    columns, cells = network.column_labels or network.labels, network.values[0]
    return {network.labels[i] + columns[j]: cells[i, j] for i, j in np.argwhere(cells)}


def written(write):
    def read(graph, **options):
        write(graph, stream := io.BytesIO())
        return read_text(stream.getvalue(), **options)

    return read


def through_json(graph, **options):
    return read_text(json.dumps(nx.node_link_data(graph, edges="links")), **options)


ROUTES = pytest.mark.parametrize(
    "read",
    [read_network, through_json, *map(written, (nx.write_graphml, nx.write_gexf, nx.write_gml))],
    ids=["object", "json", "graphml", "gexf", "gml"],
)


def triangle(**attributes):
    graph = nx.DiGraph()
    for at, (a, b) in enumerate(["ab", "bc", "ca"]):
        graph.add_edge(a, b, **{name: values[at] for name, values in attributes.items()})
    return graph


def graphml(body, before=""):
    nodes = '<node id="a"/><node id="b"/><node id="c"/>'
    return f'{before}<graphml><graph edgedefault="directed">{nodes}{body}</graph></graphml>'


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("gm_nested", {"xy": 9, "ab": 7, "bc": 8, "cx": 6, "ya": 5}),
        ("gm_mixed", {"ab": 7, "ba": 7, "bc": 8}),
        ("gm_no_attrname", {"ab": 7, "bc": 8}),
        ("gm_default_all", {"ab": 7, "bc": 2.5}),
        ("gm_latin2", {"Łódźb": 7}),
        ("gm_bool", {"ab": 1, "bc": 1, "cd": 1}),
    ],
)
def test_graphml_as_its_schema_says(case, name, expected):
    assert ties(case(f"{name}.graphml")) == expected


def test_an_omitted_weight_is_one_with_a_warning(case):
    network = case("some_weights.graphml")
    assert network.values.sum() == 180 and "assumed_weight" in notices(network)
    assert_array_equal(case("some_weights.graphml", value_column="none").values, [1 - np.eye(6)])


@ROUTES
def test_attributes_of_nodes_and_edges_come_along(read):
    graph = triangle(flow=[5.0, 6.0, 7.0], km=[10, 20, 30])
    nx.set_node_attributes(graph, {"a": 1.5, "b": 2.5}, "size")
    nx.set_node_attributes(graph, {"a": "x", "b": "007", "c": "x"}, "team")
    network = read(graph, dyadic_column="km")
    assert ties(network) == {"ab": 5, "bc": 6, "ca": 7}
    assert network._attributes["size"] == {"a": 1.5, "b": 2.5}
    assert network._attributes["team"] == {"a": "x", "b": "007", "c": "x"}
    assert_array_equal(network._pair_columns["km"][0, 1], [np.nan, np.nan, 20])
    with refused_as("ambiguous_value", "flow, km.*--value-column"):
        read(graph)
    with refused_as("no_such_edge_attribute", "--dyadic-column miles"):
        read(graph, dyadic_column="miles")


@ROUTES
def test_parallel_edges_are_layers_or_an_error(read):
    graph = nx.MultiDiGraph(triangle(weight=[1.0, 2.0, 3.0], year=[2002] * 3))
    graph.add_edge("a", "b", weight=9.0, year=2001)
    network = read(graph, time_column="year")
    assert network.layers == ("2001", "2002") and ties(network) == {"ab": 9}
    with refused_as("repeated_pair"):
        read(graph)


@pytest.mark.parametrize(
    ("values", "expected"),
    [([5, 6, None], [5, 6, np.nan]), (list(map(Decimal, ["1.234", "2", "0.5"])), [1.234, 2, 0.5])],
)
def test_numbers_of_any_type_are_values(values, expected):
    network = read_network(triangle(flow=values), decimal=",")
    assert_array_equal(network.values[0, [0, 1, 2], [1, 2, 0]], expected)


def test_a_side_attribute_that_the_edges_contradict_is_a_note():
    graph = nx.complete_bipartite_graph(3, 4)
    assert read_network(graph).values.shape == (1, 3, 4)
    graph.add_edge(0, 1)
    assert read_network(graph).values.shape == (1, 7, 7)
    assert "0 and 1 are tied" in notices(read_network(graph))["not_two_mode"]


@ROUTES
@pytest.mark.parametrize("marks", [(False, True), (0, 1)])
def test_igraph_marks_the_two_kinds_with_type(read, marks):
    graph = nx.Graph(["xa", "yb", "zc", "wc"])
    nx.set_node_attributes(graph, {node: marks[node > "c"] for node in graph}, "type")
    assert set(ties(read(graph))) == {"ax", "by", "cz", "cw"}


def test_two_mode_without_an_attribute_needs_edges_that_run_one_way():
    network = read_network(nx.DiGraph(["ax", "by", "cz", "az"]), two_mode=True)
    assert network.values.shape == (1, 3, 3) and set(ties(network)) == {"ax", "by", "cz", "az"}
    with refused_as("ambiguous_sides"):
        read_network(triangle(), two_mode=True)


def test_gml_as_gephi_and_igraph_write_it():
    network = read_text(
        'Creator "x"\ngraph\n[ # note\n comment "two\nlines ]"\n'
        'node [ id 1 label "R&D é" graphics [ x 1.0 ] ] node [ id 2 label "&#98;" ]\n'
        'node [ id 3 label "c" ] edge [ id 7 source 1 target 2 value 2.5 directed 1 ]\n'
        "edge [ source 2 target 3 value -1e1 ] ]"
    )
    assert ties(network) == {"R&D éb": 2.5, "bc": -10, "cb": -10}


GEXF = """<gexf><graph defaultedgetype="directed">
<attributes class="edge"><attribute id="w" title="Weight" type="float"/></attributes>
<nodes count="3"><node id="0" label="a"/><node id="1" label="b"/><node id="2" label="c"/></nodes>
<edges><edge source="0" target="1" start="2001"/>
<edge source="1" target="2" type="mutual" weight="4">{}</edge></edges></graph></gexf>"""


def test_gexf_defaults_and_times():
    network = read_text(GEXF.format(""))
    assert ties(network) == {"ab": 1, "bc": 4, "cb": 4}
    assert "times_ignored" in notices(network) and "assumed_weight" not in notices(network)


@pytest.mark.parametrize("ends", [[0, 1, 2], ["a", "b", "c"]])
def test_d3_names_nodes_by_position_or_name(ends):
    links = [{"source": a, "target": b, "value": 3} for a, b in (ends[:2], ends[1:])]
    network = read_text(json.dumps({"links": links, "nodes": [{"name": name} for name in "abc"]}))
    assert ties(network) == {"ab": 3, "bc": 3} and "no_direction" in notices(network)


def test_json_is_read_across_the_pieces_it_comes_in(rng):
    y = rng.normal(size=(60, 60))
    assert_array_equal(through_json(nx.DiGraph(y)).values, [y])


def test_an_edge_to_an_unlisted_node_is_a_note():
    network = read_text(graphml('<edge source="a" target="z"/>'))
    assert ties(network) == {"az": 1} and "z" in notices(network)["unlisted_nodes"]


def test_only_short_plain_entities_are_expanded(tmp_path):
    edge = '<edge source="a" target="&e;"/>'
    assert ties(read_text(graphml(edge, '<!DOCTYPE graphml [<!ENTITY e "b">]>'))) == {"ab": 1}
    (tmp_path / "other").write_text("b")
    for entities in (
        '<!ENTITY d "b"><!ENTITY e "&d;&d;">',
        f'<!ENTITY e "{"b" * 1000}">',
        f'<!ENTITY e SYSTEM "{(tmp_path / "other").as_uri()}">',
    ):
        with refused_as("unsafe_entity"):
            read_text(graphml(edge, f"<!DOCTYPE graphml [{entities}]>"))


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        (graphml('<hyperedge><endpoint node="a"/></hyperedge>'), "unread_element", "hyperedge"),
        (
            graphml('<edge source="a" target="b"><data key="w">1</data></edge>'),
            "undeclared_key",
            "<key>",
        ),
        (graphml('<edge source="a"/>'), "missing_xml_attribute", "<edge>.*target"),
        (
            graphml("").replace("<graph ", '<graph parse.nodes="4" '),
            "wrong_count",
            r"4 nodes.* 3\b",
        ),
        (
            b'<?xml version="1.0" encoding="UTF-8"?><graphml>\xe9',
            "wrong_encoding",
            "line 1 .*utf-8.*--encoding",
        ),
        (GEXF.replace('"3"', '"4"'), "wrong_count", r"4 nodes.* 3\b"),
        (
            GEXF.format('<attvalue for="w" value="1"/><attvalue for="w" value="2"/>'),
            "several_values",
            "",
        ),
        ("graph [ node [ id 1 ] edge [ source 1 ] ]", "needs_one_key", "target"),
        ('graph [ node [ id 1 label "a" ] node [ id 1 label "b" ] ]', "duplicate_ids", ""),
        (
            "graph [ node [ id 1 ]\nedge [ source 1 target 2 weight 1,5 ] ]",
            "unreadable_value",
            "line 2.*'1,5'",
        ),
        ('{"elements": {"nodes": []}}', "not_node_link", "elements"),
        ('{"nodes": [], "links": []} {}', "damaged_file", "Extra data"),
        ("<html><body>Not found</body></html>", "unread_format", "XML, HTML or JSON"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_bad_graph_files(text, code, named):
    with refused_as(code, named):
        read_text(text)


@pytest.mark.parametrize(
    ("settings", "first", "second", "expected"),
    [
        ({"directed": True}, {"directed": False}, {}, {"ab", "ba", "bc"}),
        ({}, {"undirected": True}, {"undirected": False}, {"ab", "ba", "bc"}),
        ({"options": {"type": "undirected"}}, {}, {}, {"ab", "ba", "bc", "cb"}),
    ],
)
def test_json_may_give_direction_edge_by_edge(settings, first, second, expected):
    edges = [{"source": 0, "target": 1, **first}, {"source": 1, "target": 2, **second}]
    network = read_text(json.dumps({**settings, "nodes": list("abc"), "edges": edges}))
    assert set(ties(network)) == expected
    assert set(notices(network)) == {"absent_pairs"}


def test_gml_on_one_line():
    nodes = "".join(f"node [ id {node} ] " for node in (1, 2, 3))
    text = f'Creator "x" Version 1 graph [ directed 1 {nodes} edge [ source 3 target 1 ] ]'
    assert ties(read_text(text)) == {"31": 1}


def test_graphs_in_forms_that_are_not_read_say_so():
    with refused_as("unread_format", "Graphviz"):
        read_text("digraph G {\na -> b\nb -> c\nc -> a\n}\n")
    lists = "# 1\n2 4\n3 1\n# 2\n3 2\n4 5\n# 3\n4 1\n"
    with refused_as("unread_format", "LGL.*--layout edges"):
        read_text(lists)
    assert read_text(lists, layout="edges").values.sum() == 5
    for source in ({"from": "abc", "to": "bca"}, [("a", "b"), ("b", "c")]):
        with refused_as("not_an_array", "networkx graph"):
            read_network(source)
