import gzip
import io
import pickle

import h5py
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import assert_same_network, read_text, refused_as
from scipy import sparse

from nodaltest import DataError, NodalTestError, errors, read_network

Y = np.array([[0, 1.5, 2, 0], [3, 0, 0, 4], [5, 6, 0, 7], [0, 8, 9, 0]])
LABELS = ["NA", "004", "New York", "d"]
FRAME = pd.DataFrame(Y, LABELS, LABELS)
GRAPH = nx.from_pandas_adjacency(FRAME, create_using=nx.DiGraph)
LONG = nx.to_pandas_edgelist(GRAPH)


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def workbook(engine, **sheets):
    def write(stream):
        with pd.ExcelWriter(stream, engine=engine) as book:
            for name, frame in sheets.items():
                frame.to_excel(book, sheet_name=name, startrow=2, startcol=1)

    return saved(write)


def matlab_hdf5(stream):
    with h5py.File(stream, "w", userblock_size=512) as file:
        file["A"] = Y.T
    stream.seek(0)
    stream.write(b"MATLAB 7.3 MAT-file")


ROWS = "\n".join(" ".join(map(str, row)) for row in Y)
NAMES = " ".join(f'"{label}"' for label in LABELS)
ARCS = "\n".join(f"{i + 1} {j + 1} {Y[i, j]}" for i, j in np.argwhere(Y))
VERTICES = "*Vertices 4\n" + "".join(f'{n} "{label}"\n' for n, label in enumerate(LABELS, 1))

LABELLED = {
    "npz": saved(lambda f: np.savez_compressed(f, y=Y, names=LABELS)),
    "mat": saved(lambda f: scipy.io.savemat(f, {"A": Y, "names": LABELS})),
    "mat, sparse and cells": saved(
        lambda f: scipy.io.savemat(f, {"A": sparse.csc_array(Y), "n": np.array(LABELS, object)})
    ),
    "xlsx": workbook("openpyxl", trade=FRAME),
    "ods": workbook("odf", trade=FRAME),
    "xlsx edge list": workbook("openpyxl", trade=LONG),
    "graphml": saved(lambda f: nx.write_graphml(GRAPH, f)),
    "pajek by networkx": saved(lambda f: nx.write_pajek(GRAPH, f)),
    "pajek in lower case": f"\ufeff% note\n*v{VERTICES[2:]}*arcs\n{ARCS}".replace("\n", "\r\n"),
    "pajek matrix": f"{VERTICES}*Matrix\n{ROWS}",
    "dl matrix": f"DL N=4\nFORMAT = FULLMATRIX DIAGONAL PRESENT\nLABELS:\n{NAMES}\nDATA:\n{ROWS}",
    "dl edges": f"dl n = 4, format = edgelist1\nlabels:\n{NAMES}\ndata:\n{ARCS}",
    "dl embedded": "DL n=4 format=edgelist1\nlabels embedded:\ndata:\n"
    + LONG.to_csv(sep=" ", header=False, index=False),
}
UNLABELLED = {
    "npy": saved(lambda f: np.save(f, np.asfortranarray(Y).astype(">f4"))),
    "sparse npz": saved(lambda f: sparse.save_npz(f, sparse.csr_array(Y))),
    "matrix market": saved(lambda f: scipy.io.mmwrite(f, sparse.coo_array(Y))),
    "dense matrix market": saved(lambda f: scipy.io.mmwrite(f, Y)),
    "mat 7.3": saved(matlab_hdf5),
}


@pytest.mark.parametrize("name", LABELLED)
def test_labelled_formats(name):
    assert_same_network(read_text(LABELLED[name]), Y, LABELS)


@pytest.mark.parametrize("name", UNLABELLED)
def test_unlabelled_formats(name):
    np.testing.assert_array_equal(read_text(UNLABELLED[name]).values, [Y])


@pytest.mark.parametrize("name", [*LABELLED, *UNLABELLED])
def test_compressed_file_on_disk_reads_as_its_content(name, tmp_path):
    content = {**LABELLED, **UNLABELLED}[name]
    path = tmp_path / "network.gz"
    path.write_bytes(gzip.compress(content.encode() if isinstance(content, str) else content))
    np.testing.assert_array_equal(read_network(path).values, read_text(content).values)


@pytest.mark.parametrize("name", [*LABELLED, *UNLABELLED])
def test_truncated_file_is_refused_or_has_no_wrong_value(name):
    content = {**LABELLED, **UNLABELLED}[name]
    whole = read_text(content)
    # These declare no count of their edges, so they may lose the last ones, and their weights.
    may_lose_edges = name in ("pajek by networkx", "pajek in lower case", "dl edges", "dl embedded")
    refused = 0
    # Each refusal of an HDF5 file costs a process.
    lengths = [1, 5, 9, 13, 17, 1000] if name == "mat 7.3" else None
    for length in lengths or range(1, len(content), 1 + len(content) // 25):
        try:
            values = read_text(content[:length]).values
        except DataError:
            refused += 1
            continue
        if may_lose_edges:
            assert np.count_nonzero((values != whole.values) & (values != 0)) <= 1, length
        else:
            np.testing.assert_array_equal(values, whole.values, err_msg=f"{length} bytes")
    assert refused > 5


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.iloc[:, ::-1],
        FRAME.astype("Float64"),
        FRAME.reset_index(),
        LONG,
        LONG.set_index(["source", "target"]),
        GRAPH,
    ],
)
def test_labelled_objects(source):
    assert_same_network(read_network(source), Y, LABELS)


@pytest.mark.parametrize("source", [Y.tolist(), sparse.csr_array(Y), sparse.lil_matrix(Y)])
def test_unlabelled_objects(source):
    np.testing.assert_array_equal(read_network(source).values, [Y])


def test_masked_cells_are_missing():
    network = read_network(np.ma.masked_equal(Y, 0))
    np.testing.assert_array_equal(network.values[0], np.where(Y, Y, np.nan))


def test_undirected_formats_fill_both_triangles():
    full = [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
    for text in (
        "*Vertices 3\n*Edges\n1 2 1\n1 3 2\n2 3 3\n",
        "DL N=3 FORMAT=LOWERHALF\nDATA:\n0\n1 0\n2 3 0\n",
        "DL N=3 FORMAT=UPPERHALF DIAGONAL=ABSENT\nDATA:\n1 2\n3\n",
        "%%MatrixMarket matrix coordinate integer symmetric\n3 3 3\n2 1 1\n3 1 2\n3 2 3\n",
        saved(lambda f: nx.write_graphml(nx.from_numpy_array(np.array(full)), f)),
    ):
        np.testing.assert_array_equal(np.nan_to_num(read_text(text).values), [full])


def test_layers_of_pajek_and_dl():
    pajek = f'{VERTICES}*Arcs :1 "likes"\n{ARCS}\n*Arcslist :2 "knows"\n1 2 3\n'
    dl = f"DL N=4 NM=2\nLEVEL LABELS:\nlikes knows\nDATA:\n{ROWS}\n0 1 1 0\n" + "0 0 0 0\n" * 3
    for text in (pajek, dl):
        assert read_text(text).layers == ("likes", "knows")
        np.testing.assert_array_equal(read_text(text, layers="likes").values, [Y])
        assert read_text(text, layers=[2]).values[0, 0].tolist() == [0, 1, 1, 0]


def test_replicates_on_either_axis(rng):
    y, cube = rng.normal(size=(2, 4, 4)), rng.normal(size=(4, 4, 4))
    np.testing.assert_array_equal(read_network(np.moveaxis(y, 0, 2)).values, y)
    np.testing.assert_array_equal(read_network(list(cube)).values, cube)
    np.testing.assert_array_equal(
        read_network(np.moveaxis(cube, 0, 2), replicate_axis="last").values, cube
    )
    with refused_as("cubic_array", "--replicate-axis"):
        read_network(cube)


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (saved(lambda f: np.savez(f, one=Y, two=Y.T)), "variable"),
        (saved(lambda f: scipy.io.savemat(f, {"one": Y, "two": Y.T})), "variable"),
        (workbook("openpyxl", one=FRAME, two=FRAME.T), "sheet"),
        (
            f"*Network one\n{VERTICES}*Arcs\n1 2\n*Network two\n{VERTICES}*Matrix\n"
            + " ".join(map(str, Y.T.ravel())),
            "variable",
        ),
    ],
    ids=["npz", "mat", "xlsx", "pajek"],
)
def test_several_candidates_are_listed(content, option):
    with refused_as("several_candidates", f"one.*two.*--{option}"):
        read_text(content)
    np.testing.assert_array_equal(read_text(content, **{option: "two"}).values, [Y.T])


def huge_npy(stream):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(stream, header)


@pytest.mark.parametrize(
    ("content", "code", "named"),
    [
        (saved(huge_npy), "too_large", ""),
        ("*Vertices 999999999\n*Arcs\n1 2\n", "too_large", ""),
        ("DL N=9000 NM=9000\nDATA:\n1\n", "too_large", ""),
        (
            "%%MatrixMarket matrix coordinate real general\n99999999 99999999 1\n1 1 1\n",
            "too_large",
            "",
        ),
        (
            "%%MatrixMarket matrix coordinate real general\n3 3 99999\n1 1 1\n",
            "wrong_count",
            "shorter",
        ),
        (
            "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n1 2 1\n",
            "repeated_cell",
            "",
        ),
        (
            "%%MatrixMarket matrix coordinate real general\n3 3 1\n1 2 1,5\n",
            "not_plain_numbers",
            "",
        ),
        ("*Vertices 3\n*Arcs\n1 4\n", "undeclared_node", "line 3:.*node 4"),
        ("DL N=3\nDATA:\n1 2 3\n", "wrong_count", "3 entries.* 9"),
        (saved(lambda f: np.save(f, Y.astype(object))), "pickled_array", ""),
        (saved(lambda f: np.savez(f, y=Y.astype(object))), "pickled_array", ""),
        (pickle.dumps(Y), "unread_format", "pickle"),
        (saved(lambda f: np.save(f, Y * 1j)), "not_real_numbers", ""),
        (saved(lambda f: np.save(f, Y[0])), "bad_shape", ""),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_bad_files(content, code, named):
    with refused_as(code, named):
        read_text(content)


def test_stacks_are_aligned_by_label():
    turned = FRAME.iloc[::-1, [1, 2, 3, 0]]
    assert_same_network(read_network([FRAME, 2 * turned, GRAPH]), [Y, 2 * Y, Y], LABELS)
    kept = read_network([FRAME, FRAME.iloc[:3, :3]], drop="d")
    assert_same_network(kept, [Y[:3, :3]] * 2, LABELS[:3])
    with refused_as("nodes_differ", "--match-by-position"):
        read_network([FRAME, Y])


def test_a_node_absent_from_one_stacked_edge_list_has_zeros_there():
    without = LONG[(LONG.source != "d") & (LONG.target != "d")]
    assert_same_network(read_network([without, LONG]), [np.pad(Y[:3, :3], (0, 1)), Y], LABELS)


def test_a_missing_extra_gives_the_command_that_installs_it():
    with refused_as("missing_extra", r"pip install 'nodaltest\[formats\]'", kind=NodalTestError):
        errors.import_extra("no_such_module", "formats", "reading this")
