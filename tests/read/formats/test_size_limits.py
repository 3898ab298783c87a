"""Each file goes wrong after its first rows, so only a refusal from those names the limit."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile

import openpyxl
import pytest
import xlwt
from helpers import read_text, refused_as

from nodaltest.read import source
from nodaltest.read.formats.frames.records import check_table_size

M = 10_001
RUBBISH = " " * 70_000 + "\n<<]]\0"


def nodes(pattern):
    return "".join(pattern % node for node in range(M))


def matlab_struct():
    def field(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def matrix(array_class, size, name):
        flags, shape = struct.pack("<II", array_class, 0), struct.pack("<ii", size, size)
        return struct.pack("<II", 14, 10**9) + field(6, flags) + field(5, shape) + field(1, name)

    names = field(5, struct.pack("<i", 2)) + field(1, b"A\0")
    return b"MATLAB".ljust(124) + b"\0\1IM" + matrix(2, 1, b"s") + names + matrix(6, M, b"")


STARTS = {
    "dl": f"DL N={M}\nDATA:\n",
    "pajek": f"*Vertices {M}\n*Matrix\n",
    "matrix market": f"%%MatrixMarket matrix array real general\n{M} {M}\n",
    "konect": f"% bip unweighted\n% 9 5 {M}\n",
    "phylip": f"{M}\n" + "".join(f"n{row}{' 0.5' * row}\n" for row in range(9)),
    "graphml": "<graphml><graph>" + nodes('<node id="%d"/>'),
    "gexf": "<gexf><graph><nodes>" + nodes('<node id="%d"/>'),
    "gml": "graph [\n" + nodes("node [ id %d ]\n"),
    "matlab": matlab_struct(),
    "r": b"X\n" + struct.pack(">5i", 2, 0, 0, 14, M * M),
}


@pytest.mark.parametrize("name", STARTS)
def test_too_many_nodes_are_refused_from_the_start(name, monkeypatch):
    monkeypatch.setattr("nodaltest.limits.MAX_SPARSE_NODES", 1000)
    start = STARTS[name]
    with refused_as("too_large", "limit of 1"):
        read_text(start + RUBBISH if isinstance(start, str) else start)


def test_json_that_cannot_fit_in_memory_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr("nodaltest.memory.memory_limit", lambda: 1e8)
    with refused_as("too_little_memory", "JSON"):
        read_text('{"nodes": [' + '{"id": 1},' * 900_000 + RUBBISH[:-1])


def test_a_table_may_have_many_rows_or_a_column_of_labels():
    check_table_size(10**7, 3)
    check_table_size(M - 1, M)
    for rows, columns in ((M, M), (5, M + 1)):
        with refused_as("too_large"):
            check_table_size(rows, columns)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_limits_apply_to_what_is_unpacked(pack, monkeypatch):
    with refused_as("too_large", "10,000"):
        read_text(pack(STARTS["dl"].encode()))
    monkeypatch.setattr(source, "MOST_BYTES", 100_000)
    with refused_as("too_many_bytes", "100,000 bytes"):
        read_text(pack(b"1,2,3\n4,5,6\n7,8,0\n" + b" " * 200_000))


def test_large_sheets_are_refused_before_they_are_loaded(case, files):
    with refused_as("too_many_columns", "10,001 columns"):
        case("o_10001.ods")
    with refused_as("stray_cells", "GA1048576"):
        case("x_stray_under_limit.xlsx")
    book = xlwt.Workbook()
    book.add_sheet("s").write(65535, 255, 1)
    book.save(stream := io.BytesIO())
    with refused_as("stray_cells", "IV65536"):
        read_text(stream.getvalue())

    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    gap = '<table:table-cell table:number-columns-repeated="999"/>'
    rows = f'<table:table-row table:number-rows-repeated="99999"/><table:table-row>{gap}{cell}'
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f"<table:table>{rows}")
    with refused_as("stray_cells", "ALL100000"):
        read_text(stream.getvalue())


def test_far_cells_that_are_not_loaded_do_no_harm():
    book = openpyxl.Workbook()
    for row in ([0, 1, 2], [3, 0, 4], [5, 6, 0]):
        book.active.append(row)
    book.active["ZZ100000"].number_format = "0.00"
    book.create_sheet("notes")["ZZ100000"] = "stray"
    book.save(stream := io.BytesIO())
    assert read_text(stream.getvalue(), sheet="Sheet").values.sum() == 21
    with refused_as("stray_cells", "ZZ100000"):
        read_text(stream.getvalue())


@pytest.mark.parametrize(
    ("start", "edge"),
    [
        ("<graphml><graph>", '<edge source="a{0}" target="b{0}"/>'),
        ("<gexf><graph><edges>", '<edge source="a{0}" target="b{0}"/>'),
        ("graph [\n", 'edge [ source "a{0}" target "b{0}" ]\n'),
    ],
)
def test_edges_that_come_first_are_counted_too(start, edge, monkeypatch):
    monkeypatch.setattr("nodaltest.limits.MAX_EDGES", 1000)
    with refused_as("too_large", "edges.* 1,000"):
        read_text(start + "".join(map(edge.format, range(M))) + RUBBISH)


def test_a_triangle_is_counted_when_its_rows_are_known(monkeypatch):
    monkeypatch.setattr("nodaltest.limits.MAX_NODES", 5)
    text = "".join(f"n{row}{' 0.5' * row} 0\n" for row in range(6))
    with refused_as("too_large", r"6 nodes.* 5\b"):
        read_text(text)
    assert read_text(text, drop="n5").dimension == 5
