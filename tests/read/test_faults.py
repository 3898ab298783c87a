"""Small files that invite a wrong reading give the right one, or an error that leads to it."""

import json
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import notices, read_text, refused_as

from nodaltest import nodal_test, read_network
from nodaltest.design.cells import load
from nodaltest.read.options import ReadOptions

FAULTS = Path(__file__).parent / "faults"
FINAL_USES = [f"{country}_{use}" for country in ("AAA", "BBB", "CCC") for use in ("HFCE", "GFCF")]


def load_fault(name, **options):
    return load(FAULTS / name, ReadOptions(**options), use_diagonal=True)


@pytest.mark.parametrize(
    ("name", "options", "node_count", "total"),
    [
        ("allothers.csv", {}, 7, 865523),
        ("icio.csv", {"drop": ["TLS", "VA", "OUT", *FINAL_USES]}, 12, 5020.78),
        ("blank_total.csv", {"drop": ["", "Used", "Other"]}, 6, 19.58),
        ("multi.graphml", {"sum_repeats": True}, 3, 6),
        ("multi.json", {"sum_repeats": True}, 3, 6),
        ("out.multisigned", {"sum_repeats": True}, 3, 2),
        ("mixed.net", {"sum_repeats": True}, 3, 5),
        ("out.dyn", {"sum_repeats": True}, 3, 4),
    ],
)
def test_size_and_sum(name, options, node_count, total):
    network = load_fault(name, **options)
    assert network.dimension == node_count
    assert np.nansum(network.values) == pytest.approx(total, abs=0.005)


@pytest.mark.parametrize(
    ("name", "options", "code", "pattern"),
    [
        ("icio.csv", {}, "not_square", "--drop OUT --drop TLS .*--drop CCC_GFCF"),
        ("icio.csv", {"drop": ["TLS", "VA", *FINAL_USES]}, "totals", "--drop OUT"),
        ("blank_total.csv", {}, "not_square", "--drop '' --drop Used --drop Other"),
        ("traits.csv", {}, "ambiguous_role", "yield, weight, height"),
        ("multi.graphml", {}, "repeated_pair", "--sum-repeats$"),
        ("multi.json", {}, "repeated_pair", "--sum-repeats$"),
        ("out.multisigned", {}, "repeated_pair", "--sum-repeats$"),
        ("mixed.net", {}, "repeated_pair", "lines 3 and 5"),
        ("time.net", {}, "repeated_pair", "--sum-repeats$"),
        ("out.dyn", {"time_column": 4}, "dynamic_network", "--sum-repeats"),
    ],
)
def test_error_names_the_cause(name, options, code, pattern):
    with refused_as(code, pattern):
        load_fault(name, **options)


def test_file_that_lists_every_undirected_edge_both_ways_has_no_parallel_edges():
    network = read_text("*Vertices 3\n*Edges\n1 2\n2 1\n2 3\n3 2\n")
    assert network.values[0].tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


def test_weight_that_igraph_omits_is_missing():
    with warnings.catch_warnings(action="error"):
        graphml, rds = (read_network(FAULTS / f"igraph_na.{end}") for end in ("graphml", "rds"))
    np.testing.assert_array_equal(graphml.values, rds.values)
    assert np.isnan(rds.values).sum() == 1
    edges = "edge [ source 0 target 1 weight 2 ] edge [ source 1 target 2 ]"
    gml = read_text(f'Creator "igraph version 2"\ngraph [ directed 1\n{edges} ]')
    assert gml.values[0, 0, 1] == 2 and np.isnan(gml.values[0, 1, 2])


def test_links_by_position_among_numbered_nodes():
    network = read_network(FAULTS / "nx1.json")
    assert network.labels == ("1", "2", "3", "4")
    np.testing.assert_array_equal(network.values[0], np.eye(4, k=1))
    graph = json.loads((FAULTS / "nx1.json").read_text())
    del graph["multigraph"]
    with refused_as("ids_or_positions", "links name 0"):
        read_text(json.dumps(graph))


def test_labels_as_bytes_and_lists_with_counts():
    assert "Zoë" in read_network(FAULTS / "s.npz").labels
    np.testing.assert_array_equal(read_network(FAULTS / "nl1b.dl").values[0], np.eye(3, k=1))
    for data in ("1 2\n2 3\n0\n", "1 2\n1 3\n"):
        with refused_as("wrong_count"):
            read_text(f"dl n=3 format=nodelist1b\ndata:\n{data}")


def test_numeric_labels_with_zero_in_the_corner():
    found = read_network(FAULTS / "zero_corner.tsv")
    assert found.labels[:2] == ("1002", "1003") and found.dimension == 7
    with refused_as("labels_or_data", "--labels both"):
        read_text("0,101,105,103\n101,0,2,1\n105,2,0,7\n103,1,7,0\n")


def test_edge_attribute_that_counts_from_100_is_no_value():
    graph = nx.cycle_graph(8)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, range(100, 108), strict=True)), "number")
    for source in (graph, nx.to_pandas_edgelist(graph)):
        network = read_network(source)
        assert network.values.max() == 1 and "no_values" in notices(network)


def test_totals_named_differently_on_each_side_are_dropped_by_position():
    cells = np.array([[1, 20, 3], [40, 5, 6], [7, 8, 90]])
    frame = pd.DataFrame(cells, list("abc"), ["a (1)", "b (2)", "c (3)"])
    frame["Total (4)"] = frame.sum(axis=1)
    frame.loc["TOTAL"] = frame.sum()
    network = read_text(frame.to_csv(), drop=["TOTAL", "Total (4)"], match_by_position=True)
    np.testing.assert_array_equal(network.values[0], cells)


def test_header_of_write_table_over_row_numbers_with_gaps():
    rows = [f'"{3 * i + j + 100 * i}" {i} {j} {i + j / 2}\n' for i, j in np.ndindex(4, 4)]
    network = read_text('"rater" "rated" "liking"\n' + "".join(rows))
    assert network.values[0, 3, 1] == 3.5 and "'liking'" in network.description


def test_kinds_that_where_lists_may_be_added_up():
    rows = [f"{i},{j},{kind},1\n" for i, j in np.ndindex(3, 3) for kind in "xyz"]
    text, options = "from,to,kind,weight\n" + "".join(rows), {"sum_repeats": True}
    assert "kinds_added" in notices(read_text(text, **options))
    assert "kinds_added" not in notices(read_text(text, where=["kind=x", "kind=y"], **options))


def test_one_mode_command_advises_structure_for_two_modes(rng):
    with refused_as("not_square", "use nodaltest structure --two-mode"):
        nodal_test(rng.normal(size=(4, 7)))


@pytest.mark.parametrize("names", [None, ["exporter", "importer", "quarter"]])
def test_series_with_index_levels_is_an_edge_list(rng, names):
    values = rng.normal(size=(2, 4, 4))
    layers = {
        time: pd.DataFrame(y, list("abcd"), list("abcd")).stack()
        for time, y in zip("pq", values, strict=True)
    }
    np.testing.assert_array_equal(read_network(layers["p"]).values, values[:1])
    np.testing.assert_array_equal(read_network(list(layers.values())).values, values)
    time_first = pd.concat(layers)
    time_last = time_first.reorder_levels([1, 2, 0]).rename_axis(names or [None] * 3)
    for series in (time_first, time_last):
        network = read_network(series)
        assert (network.labels, network.layers) == (tuple("abcd"), ("p", "q"))
        np.testing.assert_array_equal(network.values, values)
