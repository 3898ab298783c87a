"""MATLAB, Stata, Parquet and Feather, and compressed files."""

import bz2
import gzip
import io
import lzma
import os
import subprocess
import sys
import tarfile
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import EXAMPLES, assert_same_network, read_text, refused_as
from numpy.testing import assert_array_equal

from nodaltest import NodalTestError
from nodaltest.read.formats import FORMATS
from nodaltest.read.formats.child_process import in_child
from nodaltest.read.node_table import read_node_table
from nodaltest.read.options import ReadOptions

Y = np.array([[0, 1.5, 2, 0], [3, 0, 0, 4], [5, 6, 0, 7], [0, 8, 9, 0]])
FRAME = pd.DataFrame(Y, list("abcd"), list("abcd"))
CSV = FRAME.to_csv().encode()


def saved(write, *arguments, **options):
    write(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def zipped(content, others=()):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name in ("data/y.csv", *others):
            archive.writestr(name, content)
    return stream.getvalue()


PACKERS = pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])


def test_matlab_cases(case, files):
    with h5py.File(files / "mat73_header70.mat") as file:
        assert_array_equal(case("mat73_header70.mat").values, [file["A"][()].T])
    inner = scipy.io.loadmat(files / "mat_struct.mat")["Problem"]["A"][0, 0]
    assert_array_equal(case("mat_struct.mat").values, [inner.toarray()])


@pytest.mark.parametrize("compressed", [False, True])
def test_fields_of_structs_go_by_name_or_path(compressed):
    variables = {"s": {"A": Y, "names": list("abcd"), "t": {"A": 2 * Y, "B": 3 * Y}}}
    content = saved(scipy.io.savemat, variables, do_compression=compressed)
    with refused_as("several_candidates", r"s.A \(4 x 4\), s.t.A \(4 x 4\), B \(4 x 4\)"):
        read_text(content)
    assert_same_network(read_text(content, variable="s.A"), Y, list("abcd"))
    assert_array_equal(read_text(content, variable="B").values, [3 * Y])


def test_a_parser_that_crashes_ends_in_our_error():
    with refused_as("damaged_file", "MATLAB.*crashed"):
        in_child("MATLAB", os._exit, 1)
    content = bytearray(saved(scipy.io.savemat, {"A": Y}))
    content[176] = 0  # no type of number has this code, and SciPy does not check
    with refused_as("damaged_file", "MATLAB"):
        read_text(bytes(content))
    assert_array_equal(read_text(saved(scipy.io.savemat, {"A": Y})).values, [Y])


@pytest.mark.parametrize("kind", ["to_parquet", "to_feather", "to_stata"])
def test_tabular_formats_serve_as_node_tables(kind):
    nodes = pd.DataFrame({"age": [30.5, np.nan, 50], "team": pd.Categorical(list("yxy"))})
    nodes.index = pd.RangeIndex(1, 4, name="node")
    table = read_node_table(io.BytesIO(saved(getattr(nodes, kind))), ReadOptions())
    assert table.columns == {"node": list("123"), "age": ["30.5", "", "50"], "team": list("yxy")}


def test_column_names_that_are_numbers_are_never_data():
    wide = saved(pd.DataFrame(Y[:3], columns=[101, 7, 33, 9]).to_parquet)
    with refused_as("not_square"):
        read_text(wide)
    square = saved(pd.DataFrame(Y, columns=[101, 7, 33, 9]).to_parquet)
    for content, expected in ((wide, Y[:3]), (square, Y)):
        network = read_text(content, two_mode=True)
        assert_array_equal(network.values, [expected])
        assert network.column_labels == ("101", "7", "33", "9")
    edges = saved(pd.DataFrame([[5, 6], [6, 7], [7, 5], [5, 7], [7, 6]]).to_parquet)
    assert_same_network(read_text(edges), [[0, 1, 1], [0, 0, 1], [1, 1, 0]], list("567"))


@pytest.mark.parametrize("version", [114, 118])
def test_stata_nodes_go_by_their_labels_and_values_by_their_codes(version):
    edges = pd.DataFrame(
        {
            "source": pd.Categorical(list("abc"), list("abc")),
            "target": pd.Categorical(list("bca"), list("bca")),
            "value": pd.Categorical(["often", "seldom", "often"], ["never", "seldom", "often"]),
            "year": pd.to_datetime(["2001"] * 3),
        }
    )
    dates = {"year": "ty"}
    network = read_text(
        saved(edges.to_stata, write_index=False, version=version, convert_dates=dates)
    )
    assert_same_network(network, [[0, 2, 0], [0, 0, 1], [2, 0, 0]], list("abc"))
    assert network.layers == ("2001",)


@pytest.mark.parametrize("found", [each for each in FORMATS if each.package], ids=lambda f: f.name)
def test_a_missing_extra_names_its_command(found, monkeypatch):
    monkeypatch.setitem(sys.modules, found.package, None)
    with refused_as(
        "missing_extra", rf"pip install 'nodaltest\[{found.extra}\]'", kind=NodalTestError
    ):
        found.load()
    assert f"\n{found.extra} = " in (EXAMPLES.parent / "pyproject.toml").read_text()


def test_a_csv_imports_no_format():
    script = (
        "import sys, nodaltest; nodaltest.read_network(sys.argv[1]);"
        "print([m for m in sys.modules if 'read.formats.' in m or m.endswith('.decompression')])"
    )
    command = [sys.executable, "-c", script, EXAMPLES / "two_groups.csv"]
    assert subprocess.check_output(command, cwd=EXAMPLES.parent, text=True).strip() == "[]"


@PACKERS
def test_any_format_may_be_packed(pack):
    for content in (CSV, gzip.compress(CSV), saved(FRAME.to_parquet), saved(FRAME.to_excel)):
        assert_same_network(read_text(pack(content)), Y, list("abcd"))
    assert_array_equal(read_text(pack(saved(np.savez, Y))).values, [Y])


@PACKERS
def test_damage_is_found_beyond_the_part_that_is_used(pack, rng):
    content = bytearray(pack(CSV + rng.bytes(100_000).hex("\n", 40).encode()))
    assert_same_network(read_text(bytes(content), cell_range="A1:E5"), Y, list("abcd"))
    content[-300] ^= 1
    with refused_as("damaged_file", "gzip|bzip2|xz|zip"):
        read_text(bytes(content), cell_range="A1:E5")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_joined_streams_are_all_read(pack):
    first, second = pack(b"from,to\na,b\nb,c\n"), pack(b"c,a\n")
    assert read_text(first + second).values.sum() == 3
    with refused_as("damaged_file"):
        read_text(first + b"?" + second[1:])


def test_checksums_inside_formats(case):
    with refused_as("damaged_file", "gzip.*CRC"):
        case("npy_bad_crc.npy.gz")
    seven, eight = np.float64(7).tobytes(), np.float64(8).tobytes()
    with refused_as("damaged_file", "CRC"):
        read_text(saved(np.savez, Y).replace(seven, eight))
    with refused_as("damaged_file", "Parquet"):
        plain = {"compression": None, "write_statistics": False, "write_page_checksum": True}
        read_text(saved(FRAME.to_parquet, **plain).replace(seven, eight))
    content = saved(scipy.io.savemat, {"A": Y}, do_compression=True)
    with refused_as("damaged_file", "MATLAB"):
        read_text(content[:-1] + bytes([content[-1] ^ 1]))
    book = zipfile.ZipFile(io.BytesIO(saved(FRAME.to_excel)))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as stored:
        for name in book.namelist():
            stored.writestr(name, book.read(name))
    with refused_as("damaged_file", "CRC"):
        read_text(stream.getvalue().replace(b"<v>7</v>", b"<v>8</v>"))


def test_archives_of_several_files_are_refused():
    assert read_text(zipped(CSV, ["__MACOSX/data/._y.csv", ".DS_Store"])).dimension == 4
    with refused_as("not_one_file", "data/y.csv, README"):
        read_text(zipped(CSV, ["README"]))
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:bz2") as archive:
        archive.addfile(tarfile.TarInfo("y.csv"))
    with refused_as("unread_format", "tar archive"):
        read_text(stream.getvalue())


@pytest.mark.skipif(
    tuple(map(int, scipy.__version__.split(".")[:2])) < (1, 16), reason="no sparse stacks in NPZ"
)
def test_a_sparse_stack_keeps_its_layers_when_absent_cells_are_missing(case):
    network = case("sparse_layers.npz", absent="missing")
    assert network.replicates == 3 and np.nansum(network.values) == 124
    assert np.count_nonzero(~np.isnan(network.values)) == 124
