"""A line that looks like a title or a comment may be data, or say something of the data."""

import numpy as np
import pytest
from helpers import assert_same_network, notices, read_text, refused_as

EDGES = "1 2\n2 3\n3 1\n1 5\n5 2\n1 3\n"
WEIGHTED = EDGES.replace("\n", " 2.5\n")
MATRIX = "0 1.5 2\n3 0 4\n5 6 0\n"


def test_snap_comments_are_honoured():
    comments = "# Undirected graph: x.txt\n# Nodes: 6 Edges: 5\n# FromNodeId\tToNodeId\n"
    network = read_text(comments + EDGES.replace(" ", "\t"))
    ties = np.zeros((6, 6))
    ties[[0, 1, 2, 0, 4], [1, 2, 0, 4, 1]] = 1
    assert_same_network(network, ties + ties.T, list("123456"))
    assert notices(network)["isolated_nodes"].endswith("4, 6")


@pytest.mark.parametrize(
    "above",
    [
        "# Directed graph (each unordered pair of nodes is saved once)\n# Nodes: 4 Edges: 6\n",
        "# a sample from 500 nodes\n",
        "# bipartite projection of an undirected graph\n",
        "2020\n",
        "4\n6\n",
    ],
)
def test_lines_that_change_nothing(above):
    network = read_text(above + EDGES)
    assert (network.dimension, network.values.sum(), network.two_mode) == (4, 6, False)


def test_a_declared_kind_or_count_is_used():
    assert read_text("# Bipartite graph\n" + EDGES).values.shape == (1, 4, 4)
    assert read_text("# Bipartite graph\n" + EDGES).two_mode
    assert read_text("5\n" + EDGES).dimension == 5
    assert read_text("7 6\n" + WEIGHTED).dimension == 7
    assert read_text("3\n" + MATRIX).dimension == 3


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        ("# Nodes: 4 Edges: 9\n" + EDGES, "wrong_count", r"line 1 .* 9 edges.* 6\b"),
        ("# 3 nodes, 6 edges\n" + EDGES, "wrong_count", "declare 3 nodes"),
        ("# Nodes: 40\n" + EDGES, "wrong_count", "40 nodes.*--skip-rows 1"),
        ("# Nodes: 36692000 Edges: 183831\n" + EDGES, "too_large", "36,692,000 nodes"),
        ("9\n" + EDGES, "wrong_count", "9 nodes or edges"),
        ("5 6\n" + EDGES, "edge_or_counts", r"line 1\b"),
        ("5 5 6\n" + WEIGHTED, "edge_or_counts", ""),
        ("4\n" + MATRIX, "wrong_count", "4 nodes.* 3 rows"),
        ("4 1 0.5\n" + EDGES, "wrong_field_count", r"line 1 .*3 fields.* 2\b"),
        ("d,a\na,b,1\nb,c,2\nc,a,3\n", "wrong_field_count", "line 1 .*2 fields"),
        (EDGES + "9\n", "lone_field", "line 7 .*'9'"),
        ("from,to\nann,bob\nzed,\nbob,cy\ncy,ann\n", "lone_field", "line 3 .*'zed'"),
        ("a\nb 1.5\nc 2 3\nd 4 5 6\n", "label_or_shortest_row", "line 1 .*'a'"),
        ("a,,,,\nb,1.5,,,\nc,2,3,,\nd,4,5,6,\n", "label_or_shortest_row", "line 1 .*'a'"),
        (",,3,,1\n,,,,\n2,,1,,1\n,1,2,,\n4,5,,,\n", "blank_line", r"line 2\b"),
        ("a,,1.5,2,3\nb,,,4,5\nc,,,,6\nd,,,,\n", "label_or_shortest_row", "line 4 .*'d'"),
    ],
)
def test_a_line_that_may_matter_is_not_skipped(text, code, named):
    with refused_as(code, named):
        read_text(text)


def test_a_first_row_that_may_be_a_header_is_pointed_out():
    edges = "Site A,Site B\nSite B,Site C\nSite C,Site A\n"
    assert "--skip-rows 1" in notices(read_text("winner,loser\n" + edges))["possible_header"]
    assert "possible_header" not in notices(read_text(edges))


def test_the_ways_out():
    assert read_text("5 6\n" + EDGES, skip_rows=1).dimension == 4
    assert read_text("5 6\n" + EDGES, layout="edges").dimension == 5
    assert read_text(EDGES + "9 .\n").dimension == 5
    assert read_text("Distances\na,0\nb,1.5,0\nc,2,3,0\n").labels == ("a", "b", "c")
    assert read_text("from,to\nann,bob\nbob,cy\ncy,ann\nAll figures provisional\n").dimension == 3


@pytest.mark.parametrize("title", ["2019", "2019,,,,", "20190331", "4", "9" * 24])
@pytest.mark.parametrize("header", ["", ",a,b,c,d\n"])
@pytest.mark.parametrize(
    "rows", [["0,,,", "2,0,,", "3,4,0,", "5,6,7,0"], [",1,2,3", "4,,,5", ",6,,7", "8,9,1,"]]
)
def test_a_number_above_a_table_with_blank_cells_is_not_phylip(title, header, rows):
    body = "".join(f"{name},{row}\n" for name, row in zip("abcd", rows, strict=True))
    expected = np.genfromtxt(rows, delimiter=",")
    assert_same_network(read_text(f"{title}\n{header}{body}"), expected, list("abcd"))


def test_titles_that_cannot_be_counts_or_rows():
    assert read_text("2019\na 0\nb 1.5 0\nc 2 3 0\n").labels == ("a", "b", "c")
    assert read_text("Table 1\na,7,,\nb,1.5,8,\nc,2,3,9\n").labels == ("a", "b", "c")
    assert read_text("7\n,a,b,c\na,0,1,2\nb,3,0,4\nc,5,6,0\n").dimension == 3
    assert read_text("3\na,b,c\n0.5,,1\n,2,3\n4,5,\n").dimension == 3
    assert read_text("20190331\n" + EDGES).dimension == 4
    assert read_text("1 " + "9" * 5000 + "\n" + EDGES).dimension == 5


def test_a_sparse_triangle_has_zeros_beside_its_diagonal_by_chance():
    with refused_as("label_or_shortest_row", "line 1 .*'a'"):
        read_text("a\nb 0\nc 1 0\nd 0 0 0\ne 0 1 0 0\n")


def test_a_kind_declared_above_a_matrix_is_used():
    assert read_text("# Bipartite graph\n" + MATRIX).two_mode
    assert read_text("# Bipartite graph\n0 1 1 0\n1 0 0 1\n1 1 0 0\n").values.shape == (1, 3, 4)
    assert not read_text("# Bipartite graph\n0 1 1\n1 0 0\n1 0 0\n").two_mode
    assert not read_text("Bipartite network\n,a,b,c\na,0,1,1\nb,1,0,0\nc,0,0,0\n").two_mode
    mirrored = read_text("# Undirected graph\n,a,b,c\na,0,1,2\nb,0,0,3\nc,0,0,0\n")
    assert_same_network(mirrored, [[0, 1, 2], [1, 0, 3], [2, 3, 0]], list("abc"))
    with refused_as("declared_undirected", "--skip-rows 1"):
        read_text("# Undirected graph\n" + MATRIX)


def test_a_konect_kind_counts_among_other_comments():
    assert read_text("% from a survey\n% bip unweighted\n" + EDGES).two_mode
    assert read_text("% sym unweighted (friends)\n" + EDGES).values.sum() == 10


def test_a_closing_word_is_no_node():
    assert read_text("ann,bob\nbob,cy\ncy,dee\ndee,ann\nann,cy\nEND\n").dimension == 4


def test_a_header_under_a_title_of_its_width_is_pointed_out():
    edges = "".join(f"{a} {b}\n" for a in ("ann", "bob", "cy", "dee") for b in ("ann", "bob", "cy"))
    network = read_text("Tennis results\nwinner loser\n" + edges)
    assert "--skip-rows 2" in notices(network)["possible_header"]


def test_a_first_edge_that_is_commented_out():
    network = read_text("#1,2,5\nFriends\n2,3,4\n3,1,7\n", value_column=3)
    assert network.dimension == 3


def test_a_declared_two_mode_matrix_keeps_its_checks():
    numbered = "".join(f"{row} 0 1 1 0 0 1 0 {row % 2}\n" for row in range(1, 7))
    assert read_text("# Bipartite graph\n" + numbered).values.shape == (1, 6, 8)
    with refused_as("not_square"):
        read_text("Bipartite network\n,a,b,c,d\na,0,0,1,1\nb,0,0,1,0\nc,1,1,0,0\n")
