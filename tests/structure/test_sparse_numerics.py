"""The sparse engine's parts, against whole matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nodaltest.linalg import components
from nodaltest.linalg.sparse import canonical_csr, unique_cells
from nodaltest.progress import no_tick
from nodaltest.simulation.runner import Runner
from nodaltest.structure.dense.statistics import cycles_and_leading
from nodaltest.structure.groups.louvain import communities
from nodaltest.structure.groups.merging import merge_path
from nodaltest.structure.sparse import classes, cycles
from nodaltest.structure.sparse.operator import SparseResiduals
from nodaltest.structure.sparse.presence import PresenceResiduals
from nodaltest.structure.sparse.spectrum import NoiseFilter, dimensions_above_noise
from scripts.calibration.groups import adjusted_rand
from scripts.simulated import sparse_networks as networks


def fitted(rng, shape, tail=1.5, groups=1):
    ties = canonical_csr(networks.binary(rng, 300, 8, tail, shape, groups, 0.05))
    sides = [
        classes.NodeClasses.of(d, 0 * d) for d in (ties.sum(axis).astype(int) for axis in (1, 0))
    ]
    fit = classes.ClassFit(ties, sides, np.zeros((0, 1, 1)), shape == "two-mode")
    return ties.toarray(), PresenceResiduals(ties, fit, shape == "two-mode", shape == "undirected")


def whole(split):
    return split.stored.toarray() + split.left.astype(float) @ split.right.T


def by_node(presence, table):
    rows, columns = presence.fit.sides
    cells = table[np.ix_(rows.classes, columns.classes)] * np.outer(rows.scales, columns.scales)
    return cells if presence.two_mode else cells * (1 - np.eye(len(cells)))


@pytest.mark.parametrize("shape", networks.SHAPES)
def test_the_residuals_are_those_of_a_fit_that_keeps_every_degree(rng, shape):
    y, presence = fitted(rng, shape)
    means, variances = (by_node(presence, t) for t in (presence.fit.means, presence.fit.variances))
    for axis in (0, 1):
        # Within a class of directed nodes, each lacks another cell on the diagonal.
        np.testing.assert_allclose(means.sum(axis), y.sum(axis), rtol=0.02, atol=0.15)
    expected = (y - means) / np.sqrt(variances + 0.3 * variances[variances > 0].mean())
    z = whole(presence.observed()) * (means > 0)
    np.testing.assert_allclose(z / z.std(), expected / expected.std(), atol=0.003)


@pytest.mark.parametrize("shape", networks.SHAPES)
@pytest.mark.parametrize("kept", [10**7, 3000])
def test_cycles_are_those_of_the_whole_matrix(rng, shape, kept, monkeypatch):
    for name, value in (("_KEPT_FLOOR", kept), ("_KEPT_PER_CELL", 0), ("_CHUNK_PATHS", 500)):
        monkeypatch.setattr(cycles, name, value)
    _, presence = fitted(rng, shape)
    counted = cycles.FourCycles(presence.cells, presence.symmetric, Runner(2))
    assert bool(counted.left_out) == (kept == 3000)
    for split in (presence.observed(), presence.flipped(presence.random_sign_bits(rng))):
        z = whole(split)
        assert split.sum_of_squares == pytest.approx(np.square(z).sum(), rel=1e-5)
        z = z[counted.counted_rows][:, counted.counted_columns]
        exact = cycles_and_leading(z[None, :, None], presence.symmetric)[0, 0] * np.vdot(z, z) ** 2
        # Fourth powers are taken in the stored cells alone. A flip's deviation is about 1.5.
        assert counted.total(split) == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize("shape", networks.SHAPES)
def test_a_flip_shares_signs_within_pairs_and_leaves_no_node_effect(rng, shape):
    _, presence = fitted(rng, shape)
    split = presence.flipped(presence.random_sign_bits(rng))
    variances = by_node(presence, presence.fit.variances)
    roots = np.sqrt(variances + 0.3 * variances[variances > 0].mean()) * (variances > 0)
    for axis in (0, 1):
        before, after = ((z * roots).sum(axis) for z in (split.stored.toarray(), whole(split)))
        assert np.linalg.norm(after) < 0.06 * np.linalg.norm(before)
    if shape != "two-mode":
        signs = np.sign(split.stored.toarray()) * np.sign(presence.observed().stored.toarray())
        mutual = (y := presence.cells.toarray() > 1) & y.T
        assert (signs == signs.T)[mutual].all() and abs(signs[y].mean()) < 0.1


def test_degrees_that_share_a_class_are_still_kept(rng, monkeypatch):
    monkeypatch.setattr(classes, "_MAX_CLASSES", 8)
    y, presence = fitted(rng, "two-mode", 3)
    assert len(presence.fit.means) <= 8
    np.testing.assert_allclose(by_node(presence, presence.fit.means).sum(1), y.sum(1), atol=0.03)


def test_the_filter_finds_the_singular_values_above_the_noise(rng):
    split = fitted(rng, "directed", None, 4)[1].observed()
    z = whole(split) * (1 - np.eye(300))
    shares = np.square(np.linalg.svd(z, compute_uv=False)) / split.sum_of_squares
    noise = NoiseFilter(shares[3], shares[0], 30)
    found = dimensions_above_noise(SparseResiduals(split, Runner()), noise, no_tick).shares[0]
    np.testing.assert_allclose(found[:3], shares[:3], rtol=1e-3)


def test_louvain_finds_plain_groups_and_merging_joins_the_likest(rng):
    graph = networks.binary(rng, 2000, 12, None, "undirected", 20, 0.005)
    assert adjusted_rand(communities(canonical_csr(graph), rng), np.arange(2000) % 20) > 0.97
    alike = np.array([0, 1, 0, 2, 1])
    observed = 100 * (1 + 5 * np.roll(np.eye(3), 1, 0))[np.ix_(alike, alike)]
    merged = merge_path(np.array([[observed], [np.full((5, 5), 200)]]))[3].becomes
    assert adjusted_rand(merged[1:], alike) == 1


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), min_size=1, max_size=40))
def test_parts_and_numbering_agree_with_scipy_and_numpy(links):
    ends = np.transpose(links)
    parts = connected_components(sparse.csr_array((np.ones(len(links)), ends), (31, 31)))[1]
    found = components.connected_components(31, *ends)
    assert ((found[:, None] == found) == (parts[:, None] == parts)).all()
    for cells in (ends[0].copy(), ends[0] << 57):
        for ours, theirs in zip(
            unique_cells(cells), np.unique(cells, return_inverse=True), strict=True
        ):
            assert ours.tolist() == theirs.tolist()


@pytest.mark.parametrize("symmetric", [False, True])
def test_storing_the_pairs_of_small_categories_changes_only_the_rank(rng, symmetric):
    shape = "undirected" if symmetric else "directed"
    ties, categories = (
        canonical_csr(networks.binary(rng, 400, 6, 3, shape, 40, 0.2)),
        np.arange(400) % 40,
    )
    sides = [classes.NodeClasses.of(ties.sum(axis).astype(int), categories) for axis in (1, 0)]
    same = np.eye(40)[None]
    factored, stored = (
        PresenceResiduals(
            ties,
            classes.ClassFit(ties, sides, same, False, background_terms=terms),
            False,
            symmetric,
        )
        for terms in (None, 0 * same)
    )
    assert stored.rank < 20 and factored.rank > 40
    off_diagonal = ~np.eye(400, dtype=bool)
    for compute in (
        lambda each: each.observed(),
        lambda each: each.flipped(each.random_sign_bits(np.random.default_rng(1))),
    ):
        expected, found = (whole(compute(each))[off_diagonal] for each in (factored, stored))
        assert np.linalg.norm(found - expected) < 0.01 * np.linalg.norm(expected)
