"""`--null rewire`. scripts/calibration/rewiring.py has the long studies."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from helpers import assert_rate, codes, get_adaptations, refused_as, run_json
from scipy import stats

from nodaltest import UsageError, structure_test
from nodaltest.structure.dense.fit import fit_degrees
from nodaltest.structure.nulls.curveball import PairList, PairMatrix, generate_serial_draws
from scripts.calibration.rewiring import reciprocal_with_gaps
from scripts.simulated import networks, sparse_networks

NAN = np.nan
# Each has its ties, and whether it is two-mode.
TINY = {
    "two-mode": ([[1, 1, 0, 0], [0, 1, 1, NAN], [1, 0, 0, 1]], True),
    "undirected": (
        [
            [NAN, 1, 1, 0, 0],
            [1, NAN, 0, 1, 0],
            [1, 0, NAN, 0, 1],
            [0, 1, 0, NAN, 0],
            [0, 0, 1, 0, NAN],
        ],
        False,
    ),
    "directed": (
        [
            [NAN, 1, 0, 0, 1],
            [1, NAN, 0, 0, 0],
            [0, 0, NAN, 1, 0],
            [0, 1, 1, NAN, 0],
            [0, 0, NAN, 0, NAN],
        ],
        False,
    ),
}


def degrees(ties, two_mode):
    """Return each node's outgoing, incoming and mutual ties, for (..., m, n) ties of 0 and 1."""
    counts = [ties.sum(-1), ties.sum(-2)]
    if not two_mode:
        counts.append((ties * ties.swapaxes(-1, -2)).sum(-1))
    return np.concatenate(counts, -1)


def with_the_same_degrees(ties, two_mode):
    """Return every network with these degrees and no tie in a missing cell, by brute force."""
    data = np.nan_to_num(ties).astype(np.int8)
    lines = np.array(list(product((0, 1), repeat=ties.shape[1])), np.int8)
    choices = [
        lines[(lines.sum(1) == row.sum()) & ~lines[:, missing].any(1)]
        for row, missing in zip(data, np.isnan(ties), strict=True)
    ]
    every = np.array(list(product(*choices)))
    same = (degrees(every, two_mode) == degrees(data, two_mode)).all(1)
    return {network.tobytes() for network in every[same]}


@pytest.mark.parametrize("name", TINY)
@pytest.mark.monte_carlo
def test_the_chain_visits_the_networks_with_these_degrees_equally_often(rng, name):
    ties, two_mode = np.array(TINY[name][0]), TINY[name][1]
    network, visits = PairMatrix(ties, two_mode), Counter()
    for _ in range(200):
        for _ in range(60):
            network.trade_ties(rng)
        visits[network.extract_ties().tobytes()] += 1
    possible = with_the_same_degrees(ties, two_mode)
    assert set(visits) <= possible and len(visits) > 2
    # Only a directed network can have others that no trade leads to.
    assert name == "directed" or set(visits) == possible
    assert stats.chisquare(list(visits.values())).pvalue > 0.001


@pytest.mark.parametrize("two_mode", [False, True])
def test_degrees_missing_cells_and_so_the_fit_never_change(rng, two_mode):
    ties = np.where(rng.random((31, 31)) < 0.1, NAN, networks.probit(rng, 31)).astype(np.float32)
    np.fill_diagonal(ties, NAN)
    drawn = np.array(list(generate_serial_draws(PairMatrix(ties, two_mode), 20, 0))) * 1
    assert len(drawn) == 20 and not drawn[:, np.isnan(ties)].any()
    assert (degrees(drawn, two_mode) == degrees(np.nan_to_num(ties), two_mode)).all()
    assert np.mean(drawn[-1][ties == 1]) < 0.8
    rewired = np.where(np.isnan(ties), NAN, drawn[-1]).astype(np.float32)
    np.testing.assert_allclose(fit_degrees(rewired), fit_degrees(ties), atol=1e-6)


@pytest.mark.parametrize("shape", sparse_networks.SHAPES)
def test_a_list_of_pairs_follows_the_same_chain_as_a_matrix(rng, shape):
    ties, two_mode = sparse_networks.binary(rng, 51, 8, 2, shape), shape == "two-mode"
    forms = PairList(ties, two_mode), PairMatrix(ties.toarray(), two_mode)
    for cells, matrix in zip(*(generate_serial_draws(form, 9, 0) for form in forms), strict=True):
        np.testing.assert_array_equal(cells, np.flatnonzero(matrix))
    assert not np.array_equal(matrix, ties.toarray())


@pytest.mark.parametrize("shape", sparse_networks.SHAPES)
def test_the_sparse_engine_rewires_like_the_dense_one(rng, shape):
    ties = sparse_networks.binary(rng, 300, 10, 2, shape, 3, 0.15)
    arguments = {"null": "rewire", "draws": 39, "two_mode": shape == "two-mode"}
    dense, lean = (structure_test(ties, engine=name, **arguments) for name in ("dense", "sparse"))
    assert (lean.engine, lean.pvalue, lean.dimensions) == ("sparse", 0.025, dense.dimensions)
    # A deviation from 39 draws has a relative error of 0.11, and each engine has its own draws.
    assert lean.z_cycles == pytest.approx(dense.z_cycles, rel=0.5)
    assert lean.z_leading == pytest.approx(dense.z_leading, rel=0.5)


def test_the_level_is_exact_with_reciprocity_and_gaps(rng):
    pvalues = np.array(
        [
            structure_test(
                reciprocal_with_gaps(rng, 16)[0], null="rewire", draws=19, rng=rng
            ).pvalue
            for _ in range(80)
        ]
    )
    for level in (0.05, 0.5):
        assert_rate((pvalues <= level).sum(), len(pvalues), level)


def test_groups_are_found_and_the_order_of_nodes_changes_nothing(rng, tmp_path):
    ties, order = networks.planted_groups(rng, "binary", 60, 3), rng.permutation(60)
    np.save(tmp_path / "ties.npy", ties[np.ix_(order, order)])
    [record] = run_json("structure", tmp_path / "ties.npy", "--null=rewire", "--draws=99")
    assert (record["null"], record["pvalue"], record["dimensions"]) == ("rewire", 0.01, 2)
    assert record["group_count"] == 3
    assert record["z_cycles"] == structure_test(ties, null="rewire", draws=99).z_cycles


def test_a_narrow_table_is_sent_to_rewiring_which_finds_nothing(rng):
    ties = np.zeros((300, 300))
    ties[np.arange(4, 300), rng.choice(4, 296, p=[0.7, 0.15, 0.1, 0.05])] = 1
    [warning] = structure_test(ties, draws=19, alpha=0.1, null="flips").warnings
    assert (warning.code, warning.remedy.arguments) == ("narrow_table", {"null": "rewire"})
    result = structure_test(ties, draws=19)
    assert get_adaptations(result) == {("narrow_table", "null", "rewire")}
    # Every rewiring of this network only relabels its senders.
    assert (result.pvalue, result.least_pvalue) == (1, 1) and "narrow_table" not in codes(result)


def test_what_cannot_be_rewired_is_refused_with_the_reason(rng):
    ties = networks.probit(rng, 20)
    upper = np.triu(rng.random((20, 20)) < 0.5, 1)
    tournament = upper + np.triu(~upper, 1).T
    for y, arguments, code, named in (
        (ties, {"dyadic": rng.random((20, 20))}, "cannot_rewire", "covariates"),
        (networks.poisson(rng, 20), {}, "cannot_rewire", "more than two values"),
        ([ties, ties.T], {}, "cannot_rewire", "2 layers"),
        (networks.poisson(rng, 20), {"contests": True}, "cannot_rewire", "share of wins"),
        (tournament, {}, "no_tie_can_move", ""),
        (networks.poisson(rng, 20), {"engine": "sparse"}, "cannot_rewire", "more than two values"),
    ):
        with refused_as(code, named) as caught:
            structure_test(y, null="rewire", draws=19, **arguments)
        assert caught.value.remedy.arguments == {"null": "flips" if y is tournament else None}
    ties = np.where(np.eye(20, k=19), NAN, ties)
    with refused_as("needs_dense_engine", "--null rewire with missing cells") as caught:
        structure_test(ties, null="rewire", engine="sparse")
    assert caught.value.remedy.arguments == {"engine": None}
    with refused_as("bad_choice", "null", kind=UsageError):
        structure_test(ties, null="shuffle")
