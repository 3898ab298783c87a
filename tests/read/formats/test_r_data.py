"""The files are written by R itself: see files/make_r_files.R."""

import gzip
import lzma
import struct

import numpy as np
import pytest
from helpers import assert_same_network, read_text, refused_as
from numpy.testing import assert_array_equal

from nodaltest.read.node_table import read_node_table
from nodaltest.read.options import ReadOptions

Y = np.array([[0, 1.5, 2, 0], [3, 0, 0, 4], [5, 6, 0, 7], [0, 8, 9, 0]])
NAMES = ["NA", "004", "São Paulo", "d"]
VISITS = [[1, 0, 2, 3], [0, 4, 5, 0], [6, 7, 0, 8]]
GAPS = np.where(Y == 1.5, np.nan, Y)


@pytest.mark.parametrize("name", ["matrix.rds", "matrix_version2.rda", "labelled.dta"])
def test_files_with_one_network(case, name):
    assert_same_network(case(name), Y, NAMES)


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        *(
            (name, Y)
            for name in "matrix shuffled table frame edges sparse igraph network first".split()
        ),
        *(
            (name, Y + Y.T)
            for name in "distances sparse_symmetric igraph_undirected network_undirected".split()
        ),
        ("kinds$waves$second", 2 * Y),
        ("gaps", GAPS),
        ("logical", np.sign(GAPS)),
        ("network_unsure", np.where(Y == 9, 0, GAPS)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_kinds_of_object(case, variable, expected):
    assert_same_network(case("kinds.RData", variable=variable), expected, NAMES)


@pytest.mark.parametrize(
    ("variable", "multiples"),
    [
        ("years", {"2001": 1, "2002": 2}),
        ("years_first", {"2001": 1, "2002": 2, "2003": 3, "2004": 4}),
        ("waves", {"first": 1, "second": 2}),
        ("dated", {"2020-01-15": 1, "2020-02-01": 1}),
        (
            "goods",
            {"oil:2001": 1, "oil:2002": 3, "oil:2003": 5}
            | {"tea:2001": 2, "tea:2002": 4, "tea:2003": 6},
        ),
    ],
)
def test_layers_are_named(case, variable, multiples):
    network = case("kinds.RData", variable=variable)
    assert network.layers == tuple(multiples)
    assert_same_network(network, [times * Y for times in multiples.values()], NAMES)


@pytest.mark.parametrize("variable", ["visits", "igraph_two_mode", "network_two_mode"])
def test_two_mode_objects(case, variable):
    network = case("kinds.RData", variable=variable, two_mode=variable == "visits")
    assert (network.labels, network.column_labels) == (tuple("pqr"), tuple("abcd"))
    assert_array_equal(network.values, [VISITS])


def test_covariates_come_along(case):
    for variable in ("igraph", "network"):
        ages = case("kinds.RData", variable=variable)._attributes["age"]
        assert ages == {"NA": 30, "São Paulo": 50, "d": 60}
    network = case("kinds.RData", variable="edges", dyadic_column="km")
    assert (
        network._pair_columns["km"][0, network.labels.index("004"), network.labels.index("d")] == 24
    )


def test_a_frame_or_a_matrix_serves_as_a_node_table(files):
    table = read_node_table(files / "nodes.rds", ReadOptions())
    assert table.columns == {"": NAMES, "age": ["30", "", "50", "60"], "team": ["x", "y", "", "x"]}
    table = read_node_table(files / "kinds.RData", ReadOptions(variable="visits"))
    assert table.columns[""] == list("pqr") and table.columns["b"] == ["0", "4", "7"]


def test_refusals_say_what_to_do(case, files):
    with refused_as("several_candidates", r"matrix \(4 x 4\).*--variable"):
        case("kinds.RData")
    with refused_as("no_such_candidate", "'code'"):
        case("kinds.RData", variable="code")
    with refused_as("unread_format", "saveRDS"):
        case("matrix_ascii.rds")
    with refused_as("cut_short"):
        read_text(gzip.decompress((files / "matrix.rds").read_bytes())[:-9])
    with refused_as("unread_r_data", "write.csv.*igraph::write_graph"):
        read_text(b"X\n" + struct.pack(">4i", 2, 0, 0, 23))
    renamed = lzma.decompress((files / "kinds.RData").read_bytes()).replace(b"outl", b"else")
    with refused_as("unread_r_graph", "write.csv.network::as.matrix"):
        read_text(renamed, variable="network")
