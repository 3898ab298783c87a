"""`structure` by the sparse engine. scripts/calibration/sparse.py has the long studies."""

import pickle
import re
import tracemalloc

import numpy as np
import pytest
from helpers import (
    REAL_DATA,
    assert_rate,
    codes,
    needs_real_data,
    notices,
    refused_as,
    run,
    run_json,
)
from scipy import sparse

from nodaltest import memory, nodal_test, read_network, regress, structure_test
from nodaltest.structure import calibration
from nodaltest.structure.nulls import sequential
from nodaltest.structure.sparse import operator
from scripts.calibration.groups import adjusted_rand
from scripts.calibration.sparse import _both_engines, _null, _tested
from scripts.simulated import sparse_networks as networks


def planted(rng, n=1500, shape="undirected", groups=3, ratio=0.05):
    return networks.binary(rng, n, 12, 2.5, shape, groups, ratio)


@pytest.mark.monte_carlo
def test_level_over_all_kinds():
    kinds = {k: draw for k, draw in networks.INDEPENDENT.items() if not re.search("[23]0", k)}
    found = np.array([_null(draw, name, 300, s) for name, draw in kinds.items() for s in range(3)])
    assert_rate(found[:, 0].sum(), len(found), 0.05)
    # At this size the engine errs on the safe side, by about 0.4.
    assert np.abs(found[:, 1:].mean(0) + 0.2).max() < 0.2 + 3 * 1.2 / np.sqrt(len(found))


def test_a_hub_tied_to_most_nodes_is_no_evidence():
    def draw(rng, n):
        sending, receiving = 1 + rng.pareto(1.5, (2, n))
        sending[0] = 3 * sending.sum()
        rates = np.outer(sending, receiving) * 8 * n / sending.sum() / receiving.sum()
        return sparse.csr_array(rng.poisson(rates) > 0)

    busy = [_null(draw, "hub", 1000, seed)[-1] for seed in range(8)]
    assert np.mean(busy) < 2.5 * 1.2 / np.sqrt(8)


@pytest.mark.parametrize("shape", networks.SHAPES)
@pytest.mark.monte_carlo
def test_the_engines_agree(shape):
    ours, dense = _both_engines((10, 1.5, shape, 2, 0.2), 0, n=250)
    assert ours == pytest.approx(dense, rel=0.25)


@pytest.mark.parametrize("shape", networks.SHAPES)
def test_planted_groups_are_counted_found_and_matched(rng, shape):
    y, truth = planted(rng, shape=shape), np.arange(1500) % 3
    known = (
        {} if shape == "two-mode" else {"nodes": {"kind": truth, "noise": rng.permutation(truth)}}
    )
    result = _tested(y, **known)
    assert (result.engine, result.dimensions, result.group_count) == ("sparse", 2, 3)
    assert adjusted_rand(list(result.groups.values()), truth) > 0.9
    np.testing.assert_allclose(np.diag(result.group_table), 3 / 1.1, rtol=0.1)
    assert not known or (result.matches["kind"] > 0.8 and result.matches["noise"] == 0)


@pytest.mark.parametrize(
    ("shape", "ratio"), [("undirected", 0.2), ("directed", 0.3), ("two-mode", 0.17)]
)
@pytest.mark.monte_carlo
def test_beliefs_place_more_nodes_in_their_faint_groups(rng, monkeypatch, shape, ratio):
    y, accuracies = networks.binary(rng, 4000, 6, 2.5, shape, 3, ratio), []
    for budget in (calibration.BELIEF_BUDGET, 0):
        monkeypatch.setattr(calibration, "BELIEF_BUDGET", budget)
        groups = _tested(y, groups=3, draws=19).groups
        accuracies.append(adjusted_rand(list(groups.values()), np.arange(4000) % 3))
    assert accuracies[0] > accuracies[1] + 0.01 > 0.3


def test_groups_that_are_asked_for_are_given_though_there_are_none(rng):
    groups = _tested(networks.binary(rng, 1000, 8), groups=6, draws=19).groups
    assert set(groups.values()) - {0} == set(range(1, 7))


def test_ties_that_flips_cannot_move_are_no_evidence(rng):
    star = sparse.lil_array((2000, 2000))
    star[0, 1:], star[1:, 0] = 1, 1
    few = networks.binary(rng, 2000, 0.1)
    for y in (sparse.kron(sparse.eye_array(1000), [[0, 1], [1, 0]]), few, (star + few).sign()):
        assert _tested(y.tocsr()).pvalue > 0.02
    for y in (star.tocsr(), np.ones((30, 30))):
        with refused_as("degrees_settle_ties"):
            _tested(y)


def test_isolated_nodes_change_nothing(rng):
    ties = rng.permutation(180).reshape(2, 90)
    alone, among_many = (
        _tested(sparse.csr_array((np.ones(90), ties), (n, n)), draws=19) for n in (180, 50_000)
    )
    assert not among_many.reject and among_many.z_cycles == alone.z_cycles
    assert among_many.groups["50000"] == 0 and not among_many.coordinates["50000"].any()


def test_many_groups_are_over_thirty_dimensions(rng):
    result = _tested(planted(rng, 2000, groups=40, ratio=0.003))
    assert (result.dimensions, result.dimensions_is_bound) == (30, True)
    assert adjusted_rand(list(result.groups.values()), np.arange(2000) % 40) > 0.85
    assert "over 30" in str(result) and len(str(result).splitlines()) < 30


def test_groups_in_the_sizes_alone_are_found(rng):
    result = _tested(networks.valued("flows", 20, None, "directed", 2)(rng, 1000))
    assert result.reject and "for size alone" in str(result) and max(result.z_cycles, 0) < 4
    groups = result.main_groups or result.groups
    assert adjusted_rand(list(groups.values()), np.arange(1000) % 2) > 0.8


def test_a_covariate_is_fitted_and_explains_its_share(rng):
    y, kind = planted(rng, groups=4, ratio=0.1), np.arange(1500) % 4
    whole = _tested(y, nodes={"kind": kind}, same="kind")
    assert whole.coefficients["same:kind"] == pytest.approx(np.log(10), abs=0.2)
    assert whole.pvalue > 0.01 and whole.explained > 0.9
    assert 0.15 < _tested(y, nodes={"half": kind // 2}, blocks="half").explained < 0.6


def test_draws_stop_once_the_verdict_is_settled_unless_they_are_given(rng):
    y, noise = planted(rng, 600), planted(rng, 600, groups=1)
    assert [_tested(y, alpha=alpha).draws for alpha in (0.05, 0.02)] == [20, 50]
    assert (_tested(y).pvalue, _tested(y, draws=39).pvalue) == (1 / 21, 1 / 40)
    early, full = _tested(noise), _tested(noise, draws=99)
    assert early.draws < 99 and not early.warnings and abs(early.pvalue - full.pvalue) < 0.35


def test_a_costly_plain_test_draws_the_leading_eigenvalue_only_a_few_times(rng, monkeypatch):
    y = planted(rng, 600, ratio=0.01)
    full = _tested(y)
    monkeypatch.setattr(calibration, "COSTLY_DRAW_SECONDS", 0)
    monkeypatch.setattr(calibration, "OVERWHELMING_Z", 20)
    short = _tested(y)
    assert np.isfinite(short.null_draws["leading"]).sum() == calibration.PILOT_DRAWS
    assert (short.pvalue, short.z_cycles, short.dimensions) == (1 / 21, full.z_cycles, 2)
    assert short.signal_share == pytest.approx(full.signal_share, rel=0.02)


def test_stopping_early_leaves_the_pvalue_uniform(rng, monkeypatch):
    class Noise:
        names = ("cycles", "leading")
        seconds = 1e-6

        def statistics(self, number):
            return rng.normal(size=2)

        def bethe_hessian_leading(self, number):
            return rng.normal(size=1)

        def with_variance_floor(self, name, flips):
            return flips

    runner = sequential.Runner()
    found = np.array(
        [sequential.sequential_test(Noise(), runner, 0.05, 99, True).pvalue for _ in range(1000)]
    )
    for level in (0.01, 0.05, 0.25, 0.5):
        assert_rate((found <= level).sum(), len(found), level)


def test_neither_jobs_nor_the_order_of_nodes_changes_the_result(rng, monkeypatch):
    monkeypatch.setattr(sequential, "_MIN_THREAD_SECONDS", 0)
    monkeypatch.setattr(operator, "_BLOCK_CELLS", 1000)
    y, order = planted(rng, shape="directed"), rng.permutation(1500)
    first, shuffled = structure_test(y), structure_test(y[order][:, order])
    assert first.to_dict() == pickle.loads(pickle.dumps(structure_test(y, jobs=2))).to_dict()
    assert (shuffled.z_cycles, shuffled.z_leading) == (first.z_cycles, first.z_leading)
    assert list(shuffled.groups.values()) == np.array(list(first.groups.values()))[order].tolist()


def test_a_large_list_never_becomes_a_matrix(rng, tmp_path):
    n, path = 12_000, tmp_path / "ties.txt"
    np.savetxt(path, np.transpose(sparse.triu(planted(rng, n)).nonzero()), "%d")
    tracemalloc.start()
    [record] = run_json("structure", path, "--undirected", "--drop=7", "--drop-empty")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n / 2 and (record["engine"], record["group_count"]) == ("sparse", 3)
    network = read_network(path)
    for whole in (nodal_test, lambda y: regress(y, dyadic=y), lambda y: y.values):
        with refused_as("too_large_for_whole_matrix", "10,000 .*nodaltest structure"):
            whole(network)
    for arguments in ({"engine": "dense"}, {"contests": True}, {"order": "label"}):
        with refused_as("too_large_for_dense_engine", "10,000") as caught:
            structure_test(network, **arguments)
        assert caught.value.remedy.arguments == dict.fromkeys(arguments)
    assert "--undirected" in run("structure", path, status=1).stderr.splitlines()[-1]


def test_what_the_sparse_engine_cannot_do_goes_to_the_dense_one(rng, monkeypatch):
    monkeypatch.setattr("nodaltest.structure.analysis.FEW_CELLS", 0)
    monkeypatch.setattr("nodaltest.structure.sparse.engine.MAX_CATEGORIES", 100)
    y, quick = networks.binary(rng, 200, 3), {"draws": 19}
    assert structure_test(y, **quick).engine == "sparse"
    gaps = np.where(rng.random(y.shape) < 0.01, np.nan, y.toarray())
    for ties, arguments, cause in (
        (y, {"nodes": {"x": rng.random(200)}, "gap": "x", "straight": True}, "--gap"),
        (y, {"nodes": {"pair": np.arange(200) % 101}, "same": "pair"}, "over 100 categories"),
        (y, {"nodes": {"pair": np.arange(200) % 50}, "blocks": "pair"}, "over 1,000 pairs"),
        ([y, y], {}, "2 layers"),
        (gaps, {}, "missing cells"),
    ):
        with refused_as("needs_dense_engine", f"{cause}.*--engine sparse"):
            structure_test(ties, engine="sparse", **arguments)
    result = structure_test([y, y], **quick)
    assert result.engine == "dense" and "2 layers" in notices(result)["dense_engine"]


def test_too_little_memory_or_too_few_ties_are_refused(rng, monkeypatch):
    with refused_as("too_few_ties", "2 pairs"):
        structure_test(sparse.csr_array(([1, 1], ([0, 2], [1, 3])), (20_000, 20_000)))
    monkeypatch.setattr(memory, "memory_limit", lambda: 2e8)
    with refused_as("too_little_memory", "200,000 nodes and 199,999 ties .* 0.3 GB"):
        structure_test(sparse.eye_array(200_000, k=1))


@needs_real_data
@pytest.mark.parametrize("name", ["cora.cites", "CA-GrQc.txt", "lastfm_edges.csv.gz"])
@pytest.mark.end_to_end
def test_published_lists(name):
    table = {"nodes": REAL_DATA / "large/lastfm_nodes.csv.gz"} if "lastfm" in name else {}
    result = structure_test(REAL_DATA / "large" / name, undirected=bool(table), **table)
    assert result.reject and not codes(result) and result.z_cycles > 20 and result.group_gain > 0.1
    assert not table or result.matches["target"] > 0.3
