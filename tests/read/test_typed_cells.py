"""Numbers that arrive as numbers, from frames, sheets and arrays, are never parsed as text."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from helpers import refused_as
from scipy import sparse

from nodaltest import read_network
from nodaltest.read.node_table import read_node_table
from nodaltest.read.options import ReadOptions

PAIRS = {"from": list("abca"), "to": list("bcac")}


@pytest.mark.parametrize("kind", [float, Decimal, np.float32])
@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_one_text_cell_does_not_change_the_numbers(kind, options):
    cells = [kind("1.125"), "2,5", kind("3.375"), "1.125"]
    expected = [1.125, 2.5, 3.375, 1125]
    edges = read_network(pd.DataFrame({**PAIRS, "value": cells}), **options)
    assert edges.values[0, [0, 1, 2, 0], [1, 2, 0, 2]].tolist() == expected
    matrix = read_network(pd.DataFrame([cells] * 4, list("abcd"), list("abcd")), **options)
    assert matrix.values[0].tolist() == [expected] * 4
    for source in ({"x": np.array(cells, object)}, {"x": cells}, pd.DataFrame({"x": cells})):
        table = read_node_table(source, ReadOptions(**options))
        assert list(map(table.cell_reader("x").read, table.columns["x"])) == expected


def test_numbers_cannot_settle_a_doubtful_text():
    with refused_as("ambiguous_decimal_mark", "'1,234'"):
        read_network(pd.DataFrame({**PAIRS, "value": [0.5, 0.25, "1,234", 2.5]}))


@pytest.mark.parametrize(
    ("kind", "code"), [("f4", -999.9), ("f2", -999.9), ("f4", 1e20), ("f4", 99_999_999)]
)
def test_a_code_matches_in_the_precision_that_stores_it(kind, code):
    y = np.array([[0, 1, code], [2, 0, 3], [4, 5, 0]], dtype=kind)
    sources = [y, pd.DataFrame(y, list("abc"), list("abc"))]
    for source in sources:
        assert np.argwhere(np.isnan(read_network(source, missing=code).values[0])).tolist() == [
            [0, 2]
        ]


def test_a_single_precision_code_in_an_edge_list():
    frame = pd.DataFrame({**PAIRS, "value": np.float32([1, 2, 3, -999.9])})
    assert np.argwhere(np.isnan(read_network(frame, missing=-999.9).values[0])).tolist() == [[0, 2]]


def test_midnight_is_named_as_a_date_and_matches_its_timestamp():
    dates = pd.to_datetime(["2020-01-01"] * 3 + ["2021-01-01"])
    frame = pd.DataFrame({**PAIRS, "date": dates})
    for options in ({"layers": dates[0]}, {"where": f"date={dates[0]}"}):
        assert read_network(frame, **options).layers == ("2020-01-01",)


def test_a_missing_date_is_no_layer():
    dates = pd.to_datetime(["2020-01-01", None, "2020-01-01", "2021-01-01"])
    with refused_as("blank_cell", "line 3: date .*blank"):
        read_network(pd.DataFrame({**PAIRS, "date": dates}))


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.coo_array])
def test_a_sparse_matrix_tells_absent_from_zero(form):
    matrix = form(([5, 0, 7], ([0, 1, 2], [1, 2, 0])), shape=(3, 3))
    expected = np.array([[np.nan, 5, np.nan], [np.nan, np.nan, 0], [7, np.nan, np.nan]])
    np.testing.assert_array_equal(read_network(matrix, absent="missing").values[0], expected)
    np.testing.assert_array_equal(read_network(matrix).values[0], np.nan_to_num(expected))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_a_long_frame_reads_by_column_as_it_does_by_row(rng, monkeypatch, dtype):
    """A range that leaves nothing out still makes the reader go row by row."""
    monkeypatch.setattr("nodaltest.read.formats.frames.records._ARROW_CELLS_AT_ONCE", 2800)
    senders, receivers = np.divmod(rng.permutation(3600)[:3000], 60)
    frame = pd.DataFrame(
        {
            "from": pd.array([f"n{node}" for node in senders], dtype=dtype),
            "to": pd.array([f"n{node}" for node in receivers], dtype=dtype),
            "weight": rng.lognormal(size=3000).astype(np.float32),
            "km": rng.integers(1, 9, 3000).astype(float),
        }
    )
    frame.iloc[2500] = None
    frame.loc[2600, "weight"] = np.nan
    by_column, by_row = (
        read_network(frame, dyadic_column="km", **options)
        for options in ({}, {"cell_range": "A1:D3001"})
    )
    assert by_column.labels == by_row.labels and by_column.dimension == 60
    np.testing.assert_array_equal(by_column.values, by_row.values)
    np.testing.assert_array_equal(by_column._pair_columns["km"], by_row._pair_columns["km"])

    frame.loc[2900, "km"] = np.inf
    with refused_as("not_a_finite_number", "line 2902"):
        read_network(frame, dyadic_column="km")
