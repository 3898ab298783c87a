import io

import numpy as np
import pandas as pd
import pytest
from helpers import REAL_DATA, needs_real_data, notices, read_text, refused_as
from scipy import sparse

from nodaltest import Network, read_network


def visits(height=6, width=14, seed=0):
    counts = np.random.default_rng(seed).poisson(0.9, (height, width))
    counts[:, 0], counts[0] = 1, 2
    plants, insects = [f"plant {n}b" for n in range(height)], [f"bee{n}x" for n in range(width)]
    return pd.DataFrame(counts, plants, insects)


def assert_reads_as(network, *frames):
    assert network.two_mode
    assert len(network.values) == len(frames)
    for layer, frame in zip(network.values, frames, strict=True):
        found = pd.DataFrame(layer, network.labels, network.column_labels)
        frame = frame.rename(index=str, columns=str).astype(float)
        pd.testing.assert_frame_equal(found, frame, check_like=True, check_names=False)


def as_edges(frame):
    edges = frame.rename_axis(index="plant", columns="insect").stack().reset_index(name="visits")
    return edges[edges["visits"] > 0]


@pytest.mark.parametrize("shape", [(6, 14), (40, 6)])
def test_a_plainly_two_mode_table_is_recognised(shape):
    frame = visits(*shape)
    for network in (read_text(frame.to_csv()), read_network(frame)):
        assert_reads_as(network, frame)
        assert "taken_as_two_mode" in notices(network)


def test_columns_named_by_letters_are_no_sender_and_receiver():
    frame = visits().set_axis(list("abcdefghijklmn"), axis=1)
    for options in ({}, {"two_mode": True}):
        assert_reads_as(read_text(frame.to_csv(), **options), frame)
        assert_reads_as(read_network(frame, **options), frame)


def doubtful_tables():
    square, wide = visits(14, 14), visits()
    same = square.set_axis(square.columns)
    yield "unlike labels", square, "labels_differ", "--two-mode"
    yield "a lost row", square[:-1], "not_square", "--two-mode"
    yield "cut short", same[:6], "not_square", "only in the columns"
    yield "numbered rows", wide.reset_index(drop=True), "not_square", "--two-mode"
    yield "years", wide.set_axis(range(2000, 2014), axis=1), "not_square", "--two-mode"
    yield "attributes", visits(40, 6) + 1, "not_square", "--two-mode"
    yield "totals", pd.concat([same, same.sum().to_frame("All").T]), "not_square", "--drop All"
    yield "two-mode with totals", wide.assign(All=wide.sum(axis=1)), "not_square", "--drop All"


@pytest.mark.parametrize(
    ("frame", "code", "named"), [pytest.param(*case, id=name) for name, *case in doubtful_tables()]
)
def test_any_doubt_is_an_error(frame, code, named):
    with refused_as(code, named) as caught:
        read_text(frame.to_csv())
    assert "two_mode" not in getattr(caught.value.remedy, "arguments", {})


@pytest.mark.parametrize("shape", [(9, 9), (9, 10), (10, 9), (30, 4), (4, 30)])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("numbered", [True, False])
def test_labels_never_become_data(shape, index, header, numbered):
    frame = visits(*shape)
    frame = pd.DataFrame(frame.to_numpy()) if numbered else frame
    text = frame.to_csv(index=index, header=header)
    # Four columns of small numbers could as well be a list of edges.
    options = {"layout": "matrix"} if shape[1] == 4 and not index else {}
    network = read_text(text, two_mode=True, **options)
    np.testing.assert_array_equal(network.values[0], frame)
    assert network.labels == (tuple(map(str, frame.index)) if index else None)
    assert network.column_labels == (tuple(map(str, frame.columns)) if header else None)


def test_numbers_that_could_be_labels_or_edges_are_a_question():
    frame = visits(9, 12).set_axis([71, 12, 55, 31, 90, 14, 8, 23, 40]).rename_axis("site")
    for source in (io.StringIO(frame.to_csv()), frame.reset_index()):
        with refused_as("side_labels_or_data", "first column"):
            read_network(source, two_mode=True)
    assert_reads_as(read_text(frame.to_csv(), two_mode=True, labels="both"), frame)
    with refused_as("matrix_or_edges", "--layout matrix.*--layout edges"):
        read_text(visits(30, 3).to_csv(index=False, header=False), two_mode=True)


def test_labels_alone_are_no_table():
    with refused_as("no_numbers", r"line 1\b"):
        read_text("1,2,3\n", two_mode=True)


def test_a_row_of_blanks_is_not_lost():
    frame = visits().astype(float)
    frame.iloc[2] = np.nan
    with refused_as("lone_label", "line 4 .*'plant 2b'"):
        read_text(frame.replace(0, np.nan).to_csv(), zero=[""])
    assert_reads_as(read_text(frame.to_csv(na_rep="NA")), frame)


def test_arrays_need_to_be_told():
    y = visits().to_numpy()
    with refused_as("not_square", "--two-mode"):
        read_network(y)
    for source in (y, sparse.csr_array(y), Network(y, two_mode=True)):
        np.testing.assert_array_equal(read_network(source, two_mode=True).values[0], y)
    panel = np.stack([y, 2 * y], axis=2)
    with refused_as("ambiguous_replicate_axis", "--replicate-axis"):
        read_network(panel, two_mode=True)
    values = read_network(panel, two_mode=True, replicate_axis="last").values
    np.testing.assert_array_equal(values, [y, 2 * y])
    with refused_as("too_few_rows_or_columns", r"6 rows and 2 columns.* 3\b"):
        read_network(y[:, :2], two_mode=True)


def test_numbered_kinds_are_apart_only_when_told():
    frame = pd.DataFrame(visits(12, 12).to_numpy(), range(1, 13), range(1, 13))
    text = as_edges(frame).to_csv(index=False)
    assert_reads_as(read_text(text, two_mode=True), frame)
    assert "plant 1 and insect 1" in notices(read_text(text))["two_kinds"]
    for names in ("from,to", "caller,callee", "id_a,id_b"):
        assert "two_kinds" not in notices(read_text(text.replace("plant,insect", names)))


def test_ids_that_never_meet_lead_to_two_modes():
    frame = visits()
    edges = as_edges(frame)
    with refused_as("no_shared_ids") as caught:
        read_network(edges)
    assert_reads_as(read_network(edges, **caught.value.remedy.arguments), frame)
    named = read_network(edges.set_axis(["source", "target", "weight"], axis=1))
    assert [n.remedy.arguments for n in named.notices if n.remedy] == [{"two_mode": True}]


@pytest.mark.parametrize("form", [lambda frame: frame, as_edges], ids=["matrix", "edges"])
def test_edits(form):
    frame = visits()

    def read(source=frame, **options):
        return read_network(form(source), two_mode=True, **options)

    assert_reads_as(read(transpose=True), frame.T)
    assert_reads_as(read(drop=["plant 1b", "bee3x"]), frame.drop(index="plant 1b", columns="bee3x"))
    assert_reads_as(read(missing=2), frame.replace(2, np.nan))
    assert_reads_as(read(undirected=True), frame)
    assert "ignored_option" in notices(read(undirected=True))
    with refused_as("no_such_node", "wasp;"):
        read(drop="wasp")


def test_empty_rows_and_columns_are_dropped_apart():
    frame = visits()
    frame.iloc[3], frame["bee5x"] = 0, 0
    network = read_network(frame, drop_empty=True)
    assert_reads_as(network, frame.drop(index="plant 3b", columns="bee5x"))
    assert network.dropped == ("plant 3b", "bee5x")


def test_a_label_on_both_sides_can_be_dropped_from_one():
    frame = pd.DataFrame(visits().to_numpy())
    both = read_network(frame, two_mode=True, drop="2")
    assert_reads_as(both, frame.drop(index=2, columns=2))
    assert "'row:2'" in notices(both)["dropped"]
    one_each = read_network(frame, two_mode=True, drop=["row:2", "column:4"])
    assert_reads_as(one_each, frame.drop(index=2, columns=4))


def test_stacks_and_layers_align_each_side():
    first, second = visits(), visits(seed=1)
    assert_reads_as(read_network([first, second.iloc[::-1, ::-1]]), first, second)
    second["bee5x"] = 0
    assert_reads_as(read_network([as_edges(second), as_edges(first)], two_mode=True), second, first)
    long = pd.concat([as_edges(first).assign(year=2001), as_edges(second).assign(year=2000)])
    assert_reads_as(read_network(long, two_mode=True), second, first)
    assert_reads_as(read_network(long, two_mode=True, layers=2001), first)
    assert np.isnan(read_network([first, second.iloc[:, :-1]]).values[1, :, -1]).all()
    with refused_as("modes_differ", "input 1 is two-mode"):
        read_network([first, np.eye(6)])


@needs_real_data
def test_real_tables():
    network = read_network(REAL_DATA / "networks" / "M_PL_006.csv")
    assert (network.two_mode, network.values.shape, network.values.sum()) == (
        True,
        (1, 17, 61),
        3150,
    )
    for name in ("published/bea_use_71.csv", "lazegalaw_nodes.csv", "IR90s_nodes.csv"):
        with refused_as("not_square"):
            read_network(REAL_DATA / name, zero="---")


def test_a_table_of_node_attributes_is_not_sent_on_as_a_network():
    rows = [f"c{node},r{node % 3},{node * year}" for node in range(9) for year in (1, 2)]
    with refused_as("no_shared_ids", "--nodes") as caught:
        read_text("\n".join(["country,region,growth", *rows]))
    assert caught.value.remedy is None
