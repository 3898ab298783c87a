"""PHYLIP, KONECT, Matrix Market, Pajek and UCINET DL."""

import numpy as np
import pytest
import scipy.io
from helpers import notices, read_text, refused_as
from numpy.testing import assert_array_equal

from nodaltest.network.network import stored_values

D = np.array([[0, 1.5, 2.5, 3.5], [1.5, 0, 4.5, 5.5], [2.5, 4.5, 0, 6.5], [3.5, 5.5, 6.5, 0]])


def ties(network, layer=0):
    columns = network.column_labels or network.labels
    cells = network.values[layer]
    return {network.labels[i] + columns[j]: cells[i, j] for i, j in np.argwhere(cells)}


def test_phylip_lower_and_square_agree(case, files):
    expected = np.loadtxt(files / "phylip_square.dist", skiprows=1, usecols=range(1, 13))
    assert expected.sum() == pytest.approx(115.146)
    for name in ("phylip_lower.dist", "phylip_square.dist"):
        assert_array_equal(case(name).values, [expected])
        assert case(name).labels[0] == "n00"


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ("  4\na\nb 1.5\nc 2.5 4.5\nd 3.5 5.5\n 6.5\n", "b"),
        ("4\na 0 1.5\n2.5 3.5\nb 1.5 0\n4.5 5.5\nc 2.5 4.5\n0 6.5\nd 3.5 5.5\n6.5 0\n", "b"),
        ("4\na 0\nb 1.5 0\nc 2.5 4.5 0\nd 3.5 5.5 6.5 0\n", "b"),
        ("4\na 1.5 2.5 3.5\nb 4.5 5.5\nc 6.5\nd\n", "b"),
        ("4\n101\n102 1.5\n103 2.5 4.5\n104 3.5 5.5 6.5\n", "102"),
        ("4\nMouse\nSquir Monk 1.5\nc 2.5 4.5\nd 3.5 5.5 6.5\n", "Squir Monk"),
        ("4\nStrain 1\nStrain 2  1.5\nStrain 3  2.5 4.5\nStrain_no43.5 5.5 6.5\n", "Strain 2"),
        ("4,,,\na,,,\nb,1.5,,\nc,2.5,4.5,\nd,3.5,5.5,6.5\n", "b"),
    ],
)
def test_phylip_layouts(text, second):
    network = read_text(text)
    assert_array_equal(network.values, [D])
    assert network.labels[1] == second


@pytest.mark.parametrize("number", [4, 2019])
@pytest.mark.parametrize("labelled", [False, True])
def test_a_number_above_a_plain_matrix_is_not_phylip(number, labelled):
    rows = [" ".join(map(str, row)) for row in D]
    if labelled:
        rows = ["x a b c d", *(f"{name} {row}" for name, row in zip("abcd", rows, strict=True))]
    assert_array_equal(read_text("\n".join([str(number), *rows])).values, [D])


def test_konect_kinds(case, files):
    both = case("bip.konect")
    assert both.two_mode and both.values.shape == (1, 14, 14) and both.values.sum() == 102
    expected = np.zeros((12, 12))
    for i, j, weight in np.loadtxt(files / "sym.konect", comments="%"):
        expected[int(i) - 1, int(j) - 1] = weight
    assert_array_equal(case("sym.konect", absent="zero").values, [expected + expected.T])


def test_konect_events_add_up_or_become_layers():
    text = "% asym positive\n% 4 4 4\n1 2 1 20\n1 2 1 3\n2 3 2 3\n3 1 1 20\n"
    network = read_text(text)
    assert network.dimension == 4 and ties(network) == {"12": 2, "23": 2, "31": 1}
    assert "times_ignored" in notices(network)
    timed = read_text(text, time_column="4")
    assert timed.layers == ("3", "20") and ties(timed) == {"12": 1, "23": 2}


def test_matrix_market_cases(case, files):
    expected = scipy.io.mmread(files / "mm_two_percent8.mtx", spmatrix=False).toarray()
    assert_array_equal(case("mm_one_percent8.mtx").values, [expected])
    assert case("mm_plus.mtx").values[0].tolist() == [[0, 150, 0], [0, 0, 2.5], [0, 0, 0]]
    with refused_as("entry_contradicts_header", "line 3:.*integers"):
        case("mm_int_float.mtx")
    with refused_as("wrong_count", "6 values.*shorter.* 4"):
        case("mm_arr_sym_short.mtx")


@pytest.mark.parametrize(
    "body",
    [
        "array real skew-symmetric\n3 3\n1\n2\n3D0",
        "coordinate real skew-symmetric\n3 3 3\n2 1 1\n3 1 2\n3 2 3",
    ],
)
def test_skew_symmetric_matrix_market(body):
    network = read_text(f"%%MatrixMarket matrix {body}")
    assert network.values[0].tolist() == [[0, -1, -2], [1, 0, -3], [2, 3, 0]]


def test_pajek_layers_follow_the_declared_relations(case):
    turned, ordered = case("pj_years_312.net"), case("pj_years_123.net")
    assert turned.layers == ordered.layers == ("2001", "2002", "2003")
    assert_array_equal(turned.values, ordered.values)
    assert turned.values[2, 0, 1] == -0.44
    network = case("pj_rel_empty.net")
    assert network.layers == ("x", "y", "z")
    assert [ties(network, at) for at in range(3)] == [{"bc": 1}, {}, {"ab": 1, "cd": 1}]
    alike = read_text('*Vertices 3\n*Arcs :10 "r"\n1 2\n*Arcs :9 "r"\n2 3\n')
    assert alike.layers == ("r#9", "r#10") and ties(alike) == {"23": 1}


def test_pajek_decorations_are_not_values(case):
    assert ties(case("pj_time.net")) == {"ab": 5, "bc": 6, "cd": 7, "da": 8}
    assert "times_ignored" in notices(case("pj_time.net"))
    assert ties(case("pj_negative_ids.net")) == dict.fromkeys(["ab", "ac", "bd", "ca", "da"], 1)
    assert ties(case("pj_attr_digit.net")) == {"ab": 1, "bc": 1, "cd": 1}
    network = read_text('*Vertices 3\n1 "a [1]" [1-2]\n2 b\n3 c\n*Arcs\n1 2 [1, 3]\n')
    assert ties(network) == {"a [1]b": 1}


def test_two_mode_pajek_matrix_and_reversed_edges():
    matrix = read_text("*Vertices 7 3\n*Matrix\n1 0 0 2\n0 0 0 0\n0 3 0 0\n")
    edges = read_text("*Vertices 7 3\n*Edges\n4 1 1\n1 7 2\n5 3 3\n")
    assert ties(matrix) == ties(edges) == {"14": 1, "17": 2, "35": 3}


def test_dl_cases(case):
    network = case("dl_labels_first_list.dl")
    assert network.dimension == 5 and ties(network) == {"ab": 2, "bc": 3, "cd": 4, "da": 5}
    assert_array_equal(case("dl_diagonal_first.dl").values[0, 1], [4, np.nan, 5, 6])
    assert case("dl_label_embedded_word.dl").labels == ("embedded systems", "b", "c", "d")
    assert ties(case("dl_row_col_labels_differ.dl")) == {"ad": 5, "ac": 6, "ba": 7}


@pytest.mark.parametrize(
    "text",
    [
        "dl nr=3 nc=3 format=nodelist2\nlabels embedded\ndata:\na x y\nb z\nc x\n",
        "dl nr=3, nc=3 format=el2 row labels embedded\ncol labels: x y z data:\na 1\na 2\nb 3\nc 1",
        "dl nr=3 nc=3\nrow labels:\na b c\ncolumn labels:\nx y z\ndata:\n1 1 0 0 0\n1 1 0 0\n",
        "dl nr=3 nc=3 labels embedded data:\nx y z\na 1 1 0\nb 0 0 1\nc 1 0 0\n",
    ],
)
def test_two_mode_dl(text):
    network = read_text(text)
    assert network.two_mode and ties(network) == {"ax": 1, "ay": 1, "bz": 1, "cx": 1}


def test_dl_marks_missing_values_with_1e38():
    for text in ("dl n=3 data:\n0 1E+38 0 0 0 1 0 0 0", "dl n=3 format=el1 data:\n1 2 1e38\n2 3 1"):
        assert_array_equal(read_text(text).values[0, :2], [[0, np.nan, 0], [0, 0, 1]])


@pytest.mark.parametrize("first", ["MATLAB", "PAR1", "dl", "BZh", "graph", "ARROW1", "gexf"])
def test_a_label_is_no_signature(first, files):
    network = read_text((files / "csv_MATLAB.csv").read_text().replace("MATLAB", first))
    assert network.labels[0] == first and network.values.sum() == 51


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        ("5\na\nb 1.5\nc 2.5 4.5\nd 3.5 5.5 6.5\n", "bad_phylip_rows", "5 nodes.* 4 rows"),
        ("4\nb 1.5\nc 2.5 4.5\nd 3.5 5.5 6.5\n", "bad_phylip_rows", "4 nodes.*--skip-rows 1"),
        ("% bip unweighted\n% 3 3 3\n1 1\n2 2\n", "wrong_count", r"3 edges.* 2\b"),
        ("% bip unweighted\n% 2 3 4\n1 4\n4 2\n", "undeclared_node", "line 4:.*node 4"),
        ("% sym unweighted\n% 1 3 4\n1 2\n", "sizes_contradict_kind", ""),
        ("% sym unweighted\n1 2 5\n2 3 1\n", "undeclared_weight", ""),
        ("% sym weighted\n1 2 5\n2 3\n", "wrong_field_count", "line 3.*2 fields"),
        ("% sym dynamic\n1 2 +1 5\n", "dynamic_network", ""),
        (
            "%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 1\n2 3 1\n",
            "wrong_count",
            "longer",
        ),
        (
            "%%MatrixMarket matrix coordinate real general\n3 3 1\n0 2 1\n",
            "entry_contradicts_header",
            "line 3.*no such cell",
        ),
        (
            "%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 2 7\n",
            "wrong_field_count",
            r"for 2\b",
        ),
        (
            "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n1 2 1\n2 1 1\n",
            "repeated_symmetric_cell",
            "",
        ),
        ("*Vertices 6 3\n*Edges\n1 2\n", "tie_within_mode", "line 3:"),
        ("*Vertices 6 3\n*Arcs\n1 4\n5 2\n", "tie_within_mode", "line 4:"),
        ("dl n=3 nm=2 format=el1 data:\n1 2\n", "wrong_layer_count", r"2 matrices.* 1\b"),
        (
            "dl n=3 format=el1\nrow labels: a b c\ncol labels: a b e\ndata:\n1 2",
            "labels_differ",
            "'e'",
        ),
        ("dl n=3 data:\n1 2 3 4 5 6 7 8 9\n1", "wrong_count", "10 entries"),
    ],
    ids=lambda value: value[:30],
)
def test_what_a_file_declares_is_checked(text, code, named):
    with refused_as(code, named):
        read_text(text)


def test_two_mode_is_not_forced_on_a_file_that_declares_one_mode():
    with refused_as("declared_one_mode", "--two-mode"):
        read_text("*Vertices 3\n*Edges\n1 2\n", two_mode=True)


def test_matrix_market_codes_are_read_before_they_are_mirrored():
    text = "%%MatrixMarket matrix coordinate real skew-symmetric\n3 3 2\n2 1 -9\n3 1 4\n"
    assert_array_equal(
        read_text(text, missing=-9).values[0], [[0, np.nan, -4], [np.nan, 0, 0], [4, 0, 0]]
    )


def test_a_dl_list_may_have_more_nodes_than_a_whole_matrix():
    network = read_text("dl n=10001 format=edgelist1\ndata:\n1 3 2\n10001 4\n")
    assert network.dimension == 10_001 and stored_values(network).sum() == 3
