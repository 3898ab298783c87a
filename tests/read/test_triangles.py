"""Networks as vectors of their pairs, checked against SciPy's `squareform`."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.io
from helpers import read_text, refused_as
from scipy.spatial.distance import squareform

from nodaltest import compare, read_network

FAULTS = Path(__file__).parent / "faults"
UPPER = {"layout": "upper-triangle"}
LABELS = ["L_amyg", "R_amyg", "L_ins", "R_ins", "L_thal", "R_thal"]


@pytest.fixture
def vectors(rng):
    return rng.normal(size=(12, 15)).round(4)


def expand_vectors(vectors):
    return np.array([squareform(row) + np.diag([np.nan] * 6) for row in vectors])


def name_pairs(separator):
    return [
        f"{LABELS[i]}{separator}{LABELS[j]}" for i, j in zip(*np.triu_indices(6, 1), strict=True)
    ]


def save_bytes(write):
    write(stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


def test_one_vector_in_any_container(vectors):
    row = vectors[0]
    for source in (
        row,
        row.tolist(),
        row[:, None],
        pd.Series(row),
        save_bytes(lambda file: np.save(file, row)),
        save_bytes(lambda file: np.savetxt(file, row)),
        save_bytes(lambda file: np.savetxt(file, row[None], delimiter=";")),
        save_bytes(lambda file: scipy.io.savemat(file, {"d": row, "n": 6})),
    ):
        np.testing.assert_array_equal(read_network(source, **UPPER).values, expand_vectors([row]))
    with refused_as("bad_shape", "20 nodes", "--layout upper-triangle"):
        read_network(FAULTS / "condensed.npy")
    with refused_as("not_a_triangle", r"\(14,\)"):
        read_network(row[1:], **UPPER)


def test_lower_triangle_runs_row_by_row():
    network = read_network([1, 2, 3, 4, 5, 6], layout="lower-triangle")
    assert np.nan_to_num(np.tril(network.values[0])).tolist() == [
        [0, 0, 0, 0],
        [1, 0, 0, 0],
        [2, 3, 0, 0],
        [4, 5, 6, 0],
    ]


@pytest.mark.parametrize("names", [range(15), [f"e{n}" for n in range(15)], *map(name_pairs, "._")])
def test_table_with_a_row_for_each_subject(vectors, names):
    ids = [f"s{number}" for number in range(12)]
    frame = pd.DataFrame(vectors, columns=list(map(str, names)))
    frame.insert(0, "subject_id", ids)
    frame["age"] = np.arange(12) + 30.5
    for source in (
        frame,
        frame.set_index("subject_id"),
        pl.from_pandas(frame),
        save_bytes(frame.to_parquet),
        io.StringIO("Scans\n" + frame.to_csv(sep=";", decimal=",", index=False)),
    ):
        network = read_network(source, **UPPER)
        np.testing.assert_array_equal(network.values, expand_vectors(vectors))
        assert network.layers == tuple(ids)
        assert network.labels == (tuple(LABELS) if "L" in frame.columns[1] else None)


def test_names_are_checked_against_the_layout(vectors, rng):
    frame = pd.DataFrame(vectors, columns=name_pairs("-"))
    for options in ({}, {"layout": "lower-triangle"}):
        with refused_as("pair_columns", "6 nodes") as caught:
            read_text(frame.to_csv(index=False), **options)
        assert caught.value.remedy.arguments == UPPER
    shuffled = read_network(frame.iloc[:, rng.permutation(15)], **UPPER)
    order = [shuffled.labels.index(label) for label in LABELS]
    np.testing.assert_array_equal(shuffled.values[:, order][:, :, order], expand_vectors(vectors))


def test_numbered_columns_are_taken_in_their_numbers_order(vectors):
    frame = pd.DataFrame(vectors).add_prefix("e").sort_index(axis=1)
    np.testing.assert_array_equal(read_network(frame, **UPPER).values, expand_vectors(vectors))


def test_labels_of_a_triangle_come_from_the_files_list_of_names(vectors):
    cells = np.array(LABELS, object)
    for source in (
        save_bytes(lambda file: scipy.io.savemat(file, {"fc": vectors, "names": cells})),
        save_bytes(lambda file: np.savez(file, fc=vectors, names=LABELS)),
    ):
        assert read_network(source, **UPPER).labels == tuple(LABELS)


def test_faulty_rows_are_named():
    with refused_as("not_a_number", "line 3, column 2: 'oops'"):
        read_text("a.b,a.c,b.c\n1,2,3\n4,oops,6\n", **UPPER)
    with refused_as("wrong_field_count", "line 3"):
        read_text("a.b,a.c,b.c\n1,2,3\n4,6\n", **UPPER)
    with refused_as("totals", "line 4"):
        read_text("10,2,3\n4,50,6\n7,8,90\n21,60,99\n", **UPPER)
    with refused_as("not_a_triangle", "4 columns"):
        read_text("1,2,3,4\n4,6,7,8\n", **UPPER)


def test_between_names_a_column_of_the_table_itself():
    frame = pd.read_csv(FAULTS / "wide.csv")
    options = {"layout": "lower-triangle", "draws": 39}
    own = compare(FAULTS / "wide.csv", between="group", **options)
    apart = compare(frame.iloc[:, 1:].to_numpy(), between=frame.group, **options)
    assert own.conditions == ("ctl", "pat")
    assert (own.pvalue, own.overall_change) == (apart.pvalue, apart.overall_change)
    kept = compare(frame, between="group", layers=range(3, 13), **options)
    assert kept.overall_change == compare(frame[2:], between="group", **options).overall_change
