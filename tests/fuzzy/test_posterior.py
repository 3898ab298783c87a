from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from nodaltest.fuzzy.sampler import posterior, runs
from nodaltest.fuzzy.sampler.cells import MISSING
from nodaltest.fuzzy.sampler.chain import OrdinalNetwork, start
from nodaltest.nodal.recipe import Recipe
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.simulation.runner import Runner

SCORE = Recipe(STATISTICS["score"])
EITHER_DIRECTION = pytest.mark.parametrize(
    "symmetric", [False, True], ids=["directed", "undirected"]
)


def normals(rng, shape, symmetric):
    noise = rng.standard_normal(shape)
    return np.tril(noise) + np.tril(noise, -1).swapaxes(-1, -2) if symmetric else noise


def outer(rng, operation, m, symmetric):
    senders, receivers = rng.standard_normal((2, m))
    return operation.outer(senders, senders if symmetric else receivers)


def binary(rng, mean, symmetric, **model):
    ties = (mean + normals(rng, mean.shape, symmetric) > 0).astype(int)
    np.fill_diagonal(ties, MISSING)
    return OrdinalNetwork(ties, 2, symmetric, **model)


def sample(network, ranks, progress=None, **options):
    options = {"chains": 2, "sweeps": 200, "draws": 200, "seed": 1, **options}
    return posterior.sample_ranks(
        network, ranks, SCORE, runner=Runner(progress=progress), **options
    )


def flagged(rng, network, posteriors):
    """Whether each rank's usual residual is beyond 99% of pure noise."""
    null = SCORE.evaluate(normals(rng, (300, 1, *network.categories.shape), network.symmetric))
    cut = np.quantile(null, 0.99)
    return [np.median(posteriors[rank].statistics) > cut for rank in sorted(posteriors)]


@EITHER_DIRECTION
def test_unequal_activity_needs_a_rank_only_without_node_effects(rng, symmetric):
    plain = binary(rng, 0.7 * outer(rng, np.add, 50, symmetric) - 0.5, symmetric)
    assert flagged(rng, plain, sample(plain, [0])) == [True]
    assert flagged(rng, plain, sample(replace(plain, node_effects=True), [0])) == [False]


@EITHER_DIRECTION
@pytest.mark.monte_carlo
def test_a_planted_rank_and_coefficients_are_found_beside_node_effects(rng, symmetric):
    product, activity = (
        outer(rng, operation, 60, symmetric) for operation in (np.multiply, np.add)
    )
    # The first covariate goes with activity, which must not be credited to it.
    x = normals(rng, (2, 60, 60), symmetric)
    x[0] = 1000 + 50 * (x[0] + activity)
    mean = product + 0.4 * activity + 0.01 * (x[0] - 1000) - 0.8 * x[1] - 0.5
    network = binary(rng, mean, symmetric, node_effects=True, covariates=x)
    found = sample(network, [0, 1], sweeps=300)
    assert flagged(rng, network, found) == [True, False]
    np.testing.assert_allclose(found[1].coefficients, [0.01, -0.8], rtol=0.25)
    beyond_activity = product - product.mean(0) - product.mean(1, keepdims=True)
    assert np.corrcoef(found[1].mean.ravel(), beyond_activity.ravel())[0, 1] > 0.85
    assert not found[0].mean.any()


def test_a_covariate_alone_explains_the_dependence_that_it_causes(rng):
    x = outer(rng, np.multiply, 50, False)
    plain = binary(rng, 0.7 * x - 0.5, False)
    without, given = sample(plain, [0]), sample(replace(plain, covariates=x[None]), [0])
    assert flagged(rng, plain, without) + flagged(rng, plain, given) == [True, False]
    assert without[0].coefficients.shape == (0,)
    assert given[0].coefficients == pytest.approx([0.7], rel=0.2)


@pytest.mark.parametrize("node_effects", [False, True])
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_and_values_in_missing_cells_do_not_matter(rng, node_effects, unit):
    x = rng.standard_normal((1, 12, 12))
    network = binary(rng, x[0], False, node_effects=node_effects, covariates=x)
    other = replace(network, covariates=unit * (x + 7 + 1e6 * np.eye(12)))
    first, second = (sample(each, [1], sweeps=16, draws=16)[1] for each in (network, other))
    np.testing.assert_allclose(second.statistics, first.statistics, rtol=1e-6)
    np.testing.assert_allclose(second.coefficients * unit, first.coefficients, rtol=1e-6)


@EITHER_DIRECTION
def test_redundant_covariates_do_no_harm(rng, symmetric):
    x, activity = normals(rng, (30, 30), symmetric), outer(rng, np.add, 30, symmetric)
    network = binary(rng, 0.6 * x + 0.5 * activity, symmetric, node_effects=True)
    alone = sample(replace(network, covariates=x[None]), [0])[0]
    covariates = np.array([x, x, activity, np.full((30, 30), 0.1), 0 * x])
    crowded = sample(replace(network, covariates=covariates), [0])[0]
    half = alone.coefficients[0] / 2
    np.testing.assert_allclose(crowded.coefficients, [half, half, 0, 0, 0], atol=0.03)
    nothing = sample(replace(network, covariates=covariates[2:]), [0], sweeps=8)[0]
    assert nothing.coefficients.tolist() == [0, 0, 0]
    assert crowded.rhat < 1.1


@EITHER_DIRECTION
@pytest.mark.monte_carlo
def test_node_effects_mix_in_a_sparse_network_with_isolated_nodes(rng, symmetric):
    x = normals(rng, (1, 60, 60), symmetric)
    mean = 0.4 * outer(rng, np.add, 60, symmetric) + 0.3 * x[0] - 2.2
    mean[:5] = mean[:, :5] = -np.inf
    network = binary(rng, mean, symmetric, node_effects=True, covariates=x)
    network.categories[0] = network.categories[:, 0] = MISSING
    assert sample(network, [0], sweeps=2000, draws=400)[0].converged


def test_where_work_is_cut_changes_progress_but_no_draw(rng, monkeypatch):
    network, reports = binary(rng, np.zeros((8, 8)), False, node_effects=True), []
    monkeypatch.setattr(posterior, "FIRST_SWEEPS", 10)
    monkeypatch.setattr(posterior, "MAX_SWEEPS", 20)
    whole = sample(network, [0, 1], sweeps=None, draws=400)
    monkeypatch.setattr(runs, "_PIECE_SECONDS", 0)
    cut = sample(network, [0, 1], lambda *report: reports.append(report), sweeps=None, draws=400)
    for rank in (0, 1):
        np.testing.assert_array_equal(cut[rank].statistics, whole[rank].statistics)
        np.testing.assert_array_equal(cut[rank].mean, whole[rank].mean)
    assert reports == [
        *(("chains of 10 sweeps", done, 30) for done in range(31)),
        *(("chains of 20 sweeps", done, 20) for done in range(21)),
    ]


def test_a_repeated_task_gives_the_same_draws(rng, monkeypatch):
    monkeypatch.setattr(runs, "_PIECE_SECONDS", 0)
    arguments = (rng, binary(rng, np.zeros((8, 8)), False), 1, 2, SCORE, 8, 8)
    begun = runs.begin(*arguments)
    states = [runs.resume(run).state for run in (begun, begun, runs.begin(*arguments))]
    for first, second in pairwise(states):
        np.testing.assert_array_equal(first.residual(), second.residual())


@pytest.mark.parametrize(("m", "tasks"), [(20, 1), (80, 3), (130, 5)])
def test_only_chains_of_small_networks_share_a_task(rng, m, tasks):
    reports, network = [], binary(rng, np.zeros((m, m)), False)
    found = sample(network, [0], lambda *each: reports.append(each), chains=5, sweeps=8, draws=40)
    assert reports[-1][1:] == (12 * tasks, 12 * tasks)
    assert len(set(found[0].statistics)) == 40


@EITHER_DIRECTION
def test_chains_start_apart_near_the_leading_factor(rng, symmetric):
    product = outer(rng, np.multiply, 60, symmetric)
    starts = start(rng, binary(rng, product, symmetric), 1, chains=2).factors.mean()
    correlations = np.corrcoef([product.ravel(), *starts.reshape(2, -1)])
    assert correlations.min() > 0.7
    assert correlations[1, 2] < 0.9999
