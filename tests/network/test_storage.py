"""A network gives the same reading and the same warnings in a dense and in a sparse store."""

import copy
import io
import pickle
from dataclasses import replace
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import refused_as
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from nodaltest import DataError, read_network, structure_test
from nodaltest.design import cells
from nodaltest.limits import FEW_CELLS, MAX_NODES
from nodaltest.network.network import sparse_matrix
from nodaltest.read.arrays import from_array
from nodaltest.read.options import ReadOptions
from nodaltest.structure import checks

OPTIONS = {
    "undirected": st.booleans(),
    "transpose": st.booleans(),
    "two_mode": st.sampled_from([False, False, True]),
    "drop_empty": st.booleans(),
    "sum_repeats": st.booleans(),
    "drop": st.sampled_from([(), "3"]),
    "missing": st.sampled_from([(), "2"]),
    "zero": st.sampled_from([(), "-9"]),
}
VALUES = st.sampled_from([1, 1, 1, 1, 1, 2, 0, -9, 1e-17, 0.3, 0.1 + 0.2, np.nan])
EDGES = st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9), VALUES), min_size=6, max_size=25)


def warnings_about(network):
    """Run every check that `structure` makes on the data, as it would after a rejection."""
    tested = SimpleNamespace(network=network, symmetric=False)
    return [*checks.about_the_cells(network), *checks.about_direction(tested, reject=True)]


def outcome(source, options, as_sparse):
    """Return all that is read and said, with the storage forced."""
    with pytest.MonkeyPatch.context() as patch:
        for module in ("filling", "arrays"):
            patch.setattr(f"nodaltest.read.{module}.prefers_sparse_store", lambda *_: as_sparse)
        try:
            network = cells.load(source, ReadOptions(**options), use_diagonal=False, whole=False)
        except DataError as error:
            return str(error), error.remedy
    assert (sparse_matrix(network) is not None) == as_sparse
    notices = checks.with_loops_noted(network).notices
    said = network.labels, network.column_labels, network.description, notices
    return said, warnings_about(network), (network.values + 0).astype(str).tolist()


@given(EDGES, st.fixed_dictionaries(OPTIONS), st.booleans())
def test_every_option_gives_the_same_network(edges, options, as_matrix):
    source = pd.DataFrame(edges, columns=["from", "to", "weight"]).drop_duplicates(["from", "to"])
    if as_matrix:
        source = sparse.coo_array((source.weight, (source["from"], source.to)), (10, 10))
    assert outcome(source, options, True) == outcome(source, options, False)


def planted(kind, nodes, rng):
    """Return a sparse matrix that one of the checks should speak of."""
    ends = rng.integers(nodes, size=(2, 3 * nodes))
    # Many rounded amounts, whose exact sum is not their rounded total.
    amounts = rng.uniform(1, 9, 3 * nodes).round(1)
    y = sparse.coo_array((amounts, tuple(ends)), (nodes, nodes)).tocsr()
    if kind == "net_flows":
        return y - y.T
    if kind == "one_triangle":
        return sparse.triu(y, 1)
    if kind == "missing_codes":
        y.data = np.where(y.data > 8, -9.0, 1.0)
        return y
    assert kind == "totals"
    return sparse.vstack([y[:-1], y[:-1].sum(0).round()[None]])


def said_about(source):
    try:
        network = cells.load(source, ReadOptions(), use_diagonal=False, whole=False)
    except DataError as error:
        return ["totals"] if "drop" in error.remedy.arguments else [str(error)]
    return [warning.code for warning in warnings_about(network)]


LAST_DENSE = int(FEW_CELLS**0.5)


@pytest.mark.parametrize("kind", ["net_flows", "one_triangle", "missing_codes", "totals"])
@pytest.mark.parametrize("nodes", [LAST_DENSE, LAST_DENSE + 1, MAX_NODES, MAX_NODES + 1])
def test_a_fault_is_found_on_both_sides_of_each_threshold(kind, nodes, rng):
    y = planted(kind, nodes, rng)
    assert (sparse_matrix(read_network(y)) is not None) == (nodes > LAST_DENSE)
    assert said_about(y) == [kind]


@pytest.mark.parametrize("code", ["derived_matrix", "looks_like_contests", "one_triangle", None])
def test_checks_that_need_most_pairs_run_in_either_store(code, rng):
    position = np.sort(rng.normal(size=30))
    gaps = position[:, None] - position
    y = {
        "derived_matrix": np.abs(gaps),
        "looks_like_contests": rng.poisson(3 / (1 + np.exp(3 * gaps))),
        "one_triangle": np.triu(np.abs(gaps)),
        # A whole tournament runs one way, and is what the test is for.
        None: np.where(rng.random((30, 30)) < 0.1, np.nan, gaps > 0),
    }[code]
    found = outcome(sparse.csr_array(y), {}, as_sparse=True)
    assert found == outcome(sparse.csr_array(y), {}, as_sparse=False)
    assert [warning.code for warning in found[1]] == ([code] if code else [])


@pytest.mark.parametrize("nodes", [LAST_DENSE, LAST_DENSE + 1])
@pytest.mark.parametrize(("value", "total"), [(True, 1), (np.int8(100), 200)])
def test_a_repeated_entry_has_one_meaning(nodes, value, total):
    starts = np.r_[0, np.full(nodes, 2)]
    y = sparse.csr_array((np.array([value, value]), [1, 1], starts), (nodes, nodes))
    assert read_network(y).values[0, 0, 1] == total
    assert y.nnz == 2


def saved(write, *arguments):
    write(stream := io.BytesIO(), *arguments)
    return io.BytesIO(stream.getvalue())


def text(head, form):
    return lambda y: io.StringIO(
        head + "".join(map(form.format, y.row + 1, y.col + 1, y.data, strict=True))
    )


M = 10_500
SOURCES = {
    "scipy": lambda y: y,
    "networkx": lambda y: nx.from_scipy_sparse_array(y, create_using=nx.DiGraph),
    "csv": text("from,to,weight\n", "{},{},{}\n"),
    "konect": text(f"% asym weighted\n% {M} {M} {M}\n", "{} {} {}\n"),
    "pajek": text(f"*Vertices {M}\n*Arcs\n", "{} {} {}\n"),
    "npz": lambda y: saved(sparse.save_npz, y),
    "matrix market": lambda y: saved(scipy.io.mmwrite, y),
    "matlab": lambda y: saved(scipy.io.savemat, {"A": y}),
    "parquet": lambda y: saved(
        pd.DataFrame({"from": y.row, "to": y.col, "weight": y.data}).to_parquet
    ),
}


@pytest.mark.parametrize("name", SOURCES)
def test_more_nodes_than_a_matrix_may_have(name, rng):
    y = sparse.coo_array((rng.random(M).round(3) + 1, (np.arange(M), rng.permutation(M))), (M, M))
    assert abs(sparse_matrix(read_network(SOURCES[name](y))) - y).max() < 1e-12


def test_using_values_changes_no_result(rng):
    network = read_network(planted("net_flows", 1500, rng))
    before = structure_test(network, draws=19, seed=1)
    assert hasattr(network, "values")
    assert sparse_matrix(network) is not None
    after = structure_test(network, draws=19, seed=1)
    assert after.to_dict() == before.to_dict()


@pytest.mark.parametrize(
    "passed_on",
    [
        lambda network: network,
        lambda network: replace(network, description="mine"),
        lambda network: pickle.loads(pickle.dumps(network)),
        copy.copy,
        copy.deepcopy,
    ],
)
def test_an_edit_in_place_is_never_lost(passed_on):
    network = read_network(sparse.eye_array(1500, k=1))
    values = network.values
    # Each edit follows an analysis: a new tie, a changed one, and one removed.
    for (row, column), value in (((5, 0), 7), ((0, 1), np.nan), ((1, 2), 0)):
        values[0, row, column] = value
        turned = read_network(passed_on(network), transpose=True)
        np.testing.assert_equal(turned.values[0, column, row], value)


def test_a_network_too_large_for_values_says_so():
    network = read_network(sparse.eye_array(M, k=1))
    assert not hasattr(network, "values")
    with pytest.raises(DataError) as caught:
        _ = network.values
    assert caught.value.remedy.command == "structure"
    assert pickle.loads(pickle.dumps(network)).dimension == M


def test_a_matrix_that_needs_a_second_look_is_read_as_a_whole_one():
    """R's sparse matrices come with names, which may show two kinds of node or a row to drop."""
    y, people = sparse.eye_array(1500, 2400), [f"person {'x' * n}" for n in range(2400)]
    clubs = [f"club {'x' * n}" for n in range(1500)]
    assert from_array(y, ReadOptions(), "", clubs, people).two_mode
    y, rows = sparse.eye_array(1501, 1500, k=1), [*clubs, "all"]
    assert from_array(y, ReadOptions(drop=("all",)), "", rows, clubs).labels == tuple(clubs)
    with refused_as("not_square", "--two-mode"):
        read_network(sparse.eye_array(M, 1500))
