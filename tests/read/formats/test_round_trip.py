"""A random network reads back the same from every format, and damage does not pass unseen."""

import io
import json
from dataclasses import dataclass

import h5py
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xlwt
from helpers import read_text
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from nodaltest import DataError

KINDS = ("directed", "undirected", "two-mode")
WORDS = [
    "Oslo",
    "São Paulo",
    "R&D",
    "l'Aquila",
    "k7",
    "Łódź",
    "New York",
    "b-2",
    "Zug",
    "data",
    "e",
    "Quito",
]


@dataclass
class Sample:
    kind: str
    y: np.ndarray
    rows: list
    columns: list

    @property
    def two_mode(self):
        return self.kind == "two-mode"

    @property
    def frame(self):
        return pd.DataFrame(self.y, self.rows, self.columns)

    @property
    def ties(self):
        """Each once, numbered from 1."""
        y = np.tril(self.y) if self.kind == "undirected" else self.y
        return [(i + 1, j + 1, float(y[i, j])) for i, j in np.argwhere(y)]

    @property
    def long(self):
        cells = [(self.rows[i], self.columns[j], self.y[i, j]) for i, j in np.argwhere(self.y)]
        return pd.DataFrame(cells, columns=["source", "target", "weight"])

    @property
    def graph(self):
        graph = nx.DiGraph() if self.kind == "directed" else nx.Graph()
        # The columns come first, so that networkx writes each edge backwards.
        for side, names in ((1, self.columns), (0, self.rows)):
            graph.add_nodes_from(names, **({"bipartite": side} if self.two_mode else {}))
        graph.add_weighted_edges_from(
            (self.rows[i - 1], self.columns[j - 1], w) for i, j, w in self.ties
        )
        return graph


def sample(kind, seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(4, 7, 2)
    names = rng.permutation(WORDS).tolist()
    rows, columns = names[:m], names[m : m + n] if kind == "two-mode" else names[:m]
    shape = (m, len(columns))
    y = np.round(rng.normal(size=shape) * 10.0 ** rng.integers(0, 5), rng.integers(0, 7))
    y = np.where(rng.random(shape) < 0.7, y, 0) + 0.0
    # Every node has a tie, since a bare list of edges can name no other.
    for at in range(max(shape)):
        y[(at + 1) % m, at % shape[1]] = rng.integers(1, 9)
    if kind != "two-mode":
        np.fill_diagonal(y, 0)
    if kind == "undirected":
        y = np.tril(y) + np.tril(y).T
    return Sample(kind, y, rows, columns)


def saved(write, *arguments, **options):
    write(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def by_networkx(write):
    return lambda s: saved(lambda stream: write(s.graph, stream))


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def quoted(names):
    return " ".join(f'"{name}"' for name in names)


def pajek(s):
    names, skip = (s.rows + s.columns, len(s.rows)) if s.two_mode else (s.rows, 0)
    return (
        f"*Vertices {len(names)} {skip or ''}\n"
        + lines((at, f'"{name}"') for at, name in enumerate(names, 1))
        + ("*Arcs\n" if s.kind == "directed" else "*Edges\n")
        + lines((i, j + skip, w) for i, j, w in s.ties)
    )


def dl(s, layout, body):
    size = f"NR={len(s.rows)} NC={len(s.columns)}" if s.two_mode else f"N={len(s.rows)}"
    labels = f"ROW LABELS:\n{quoted(s.rows)}\nCOLUMN LABELS:\n{quoted(s.columns)}"
    return f"DL {size} FORMAT={layout}\n{labels}\nDATA:\n{lines(body)}"


def konect(s):
    kind = {"directed": "asym", "undirected": "sym", "two-mode": "bip"}[s.kind]
    return f"% {kind} weighted\n% {len(s.ties)} {len(s.rows)} {len(s.columns)}\n{lines(s.ties)}"


def phylip(s):
    """Lower if it can be, and wrapped after three values."""
    text = f"{len(s.rows)}\n"
    for at, (name, row) in enumerate(zip(s.rows, s.y.tolist(), strict=True)):
        row = row[:at] if s.kind == "undirected" else row
        text += lines([[f"{name:10}", *row[:3]]]) + (lines([["", *row[3:]]]) if row[3:] else "")
    return text


def matlab_hdf5(stream, y):
    with h5py.File(stream, "w", userblock_size=512) as file:
        file["results/A"] = y.T
    stream.seek(0)
    stream.write(b"MATLAB".ljust(124) + b"\0\2IM")


def xls(stream, s):
    book = xlwt.Workbook()
    sheet = book.add_sheet("y")
    for i, row in enumerate([["", *s.columns], *s.frame.itertuples()]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(stream)


def rds(frame):
    rdata = pytest.importorskip("rdata", "1.0")  # older ones do not write frames
    frame = frame.astype({name: "string[python]" for name in ("source", "target") if name in frame})
    if not isinstance(frame.index, pd.RangeIndex):
        frame.index = frame.index.astype(object)
    data = rdata.conversion.convert_python_to_r_data(frame)
    return rdata.unparser.unparse_data(data)


# These say for themselves whether they are two-mode.
DECLARING = {
    "graphml": by_networkx(nx.write_graphml),
    "gexf": by_networkx(nx.write_gexf),
    "gml": by_networkx(nx.write_gml),
    "json": lambda s: json.dumps(nx.node_link_data(s.graph, edges="edges"), indent=1),
    "pajek": pajek,
    "dl matrix": lambda s: dl(s, "fullmatrix", s.y),
    "dl edges": lambda s: dl(
        s, f"edgelist{1 + s.two_mode}", [(i + 1, j + 1, s.y[i, j]) for i, j in np.argwhere(s.y)]
    ),
    "konect": konect,
}
WRITERS = DECLARING | {
    "phylip": phylip,
    "csv": lambda s: s.frame.to_csv(),
    "csv with decimal commas": lambda s: s.frame.to_csv(sep=";", decimal=",", float_format="%.7f"),
    "tsv edges": lambda s: s.long.to_csv(sep="\t", index=False, float_format="%.7f"),
    "xlsx": lambda s: saved(s.frame.to_excel),
    "ods": lambda s: saved(s.frame.to_excel, engine="odf"),
    "xls": lambda s: saved(xls, s),
    "parquet": lambda s: saved(s.frame.to_parquet),
    "parquet edges": lambda s: saved(s.long.to_parquet),
    "feather": lambda s: saved(s.frame.to_feather),
    "stata edges": lambda s: saved(s.long.to_stata, write_index=False, version=118),
    "r frame": lambda s: rds(s.frame),
    "r edges": lambda s: rds(s.long),
    "npy": lambda s: saved(np.save, s.y),
    "npz": lambda s: saved(np.savez_compressed, y=s.y),
    "sparse npz": lambda s: saved(sparse.save_npz, sparse.csr_array(s.y)),
    "mat": lambda s: saved(scipy.io.savemat, {"y": s.y}),
    "mat 7.3": lambda s: saved(matlab_hdf5, s.y),
    "market array": lambda s: saved(scipy.io.mmwrite, s.y),
    "market coordinates": lambda s: saved(scipy.io.mmwrite, sparse.coo_array(s.y)),
}
UNLABELLED = ("konect", "np", "sparse", "mat", "market")


def write(name, s):
    content = WRITERS[name](s)
    return content.encode() if isinstance(content, str) else content


def read(name, s, content):
    return read_text(content, two_mode=s.two_mode and name not in DECLARING, absent="zero")


def is_same(name, s, network):
    if network.values.shape != (1, *s.y.shape) or network.two_mode != s.two_mode:
        return False
    if name.startswith(UNLABELLED):
        return np.array_equal(network.values[0], s.y)
    frame = pd.DataFrame(network.values[0], network.labels, network.column_labels or network.labels)
    return frame.reindex(index=s.rows, columns=s.columns).equals(s.frame)


def kinds_of(name):
    return KINDS[:2] if name == "phylip" else KINDS


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=3, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 2**32))
def test_a_network_reads_back_the_same(name, seed):
    for kind in kinds_of(name):
        s = sample(kind, seed)
        assert is_same(name, s, read(name, s, write(name, s)))


def damaged(content, how):
    """Each line in turn but the first, which says what the format is."""
    rows = content.splitlines(keepends=True)
    for at in range(1, len(rows), 1 + len(rows) // 40):
        changed = {"lost": rows[at + 1 :], "repeated": [rows[at], *rows[at:]], "cut": []}[how]
        yield rows[at], b"".join(rows[:at] + changed)


COUNTED = ["dl matrix", "konect", "phylip", "market array", "market coordinates"]
BRACKETED = ["graphml", "gexf", "gml", "json"]


@pytest.mark.parametrize(
    ("name", "how"),
    [(name, how) for name in COUNTED for how in ("lost", "repeated", "cut")]
    + [(name, how) for name in BRACKETED for how in ("repeated", "cut")]
    + [
        ("pajek", "repeated"),
        ("dl edges", "repeated"),
        ("csv", "repeated"),
        ("tsv edges", "repeated"),
    ],
)
@settings(max_examples=2, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 2**32))
def test_damage_is_an_error_or_changes_nothing(name, how, seed):
    for kind in kinds_of(name):
        s, errors = sample(kind, seed), 0
        for line, content in damaged(write(name, s), how):
            try:
                network = read(name, s, content)
            except DataError:
                errors += 1
                continue
            assert is_same(name, s, network), line
        assert errors


@pytest.mark.parametrize("name", [*BRACKETED, "pajek"])
def test_a_lost_line_is_noticed_unless_it_was_optional(name):
    """These formats do not count their edges, and an edge need have no weight."""
    s = sample("undirected", 1)
    usual = {notice.code for notice in read(name, s, write(name, s)).notices}
    for line, content in damaged(write(name, s), "lost"):
        try:
            network = read(name, s, content)
        except DataError:
            continue
        noticed = {notice.code for notice in network.notices} - usual
        whole_edge = b"<edge " in line or (name == "pajek" and b'"' not in line)
        assert noticed or whole_edge or is_same(name, s, network), line


@pytest.mark.parametrize(
    "name",
    ["xlsx", "ods", "xls", "parquet", "feather", "stata edges", "r frame", "npy", "npz", "mat"],
)
def test_a_binary_file_cut_short_is_an_error_or_changes_nothing(name):
    s, errors = sample("directed", 2), 0
    content = write(name, s)
    # Each refusal of an .xls file costs a process.
    cuts = 3 if name == "xls" else 15
    for length in range(len(content) - 1, 0, -(1 + len(content) // cuts)):
        try:
            assert is_same(name, s, read(name, s, content[:length])), length
        except DataError:
            errors += 1
    assert errors >= cuts / 2
