import tracemalloc

import numpy as np
import pytest
from helpers import codes, notices, refused_as

from nodaltest import fuzzy_test, simulate_null
from nodaltest.errors import shell_text
from nodaltest.fuzzy.sampler import posterior
from nodaltest.fuzzy.sampler.convergence import diagnose
from scripts.simulated.matrices import planted

SHORT = {"sweeps": 200, "chains": 2, "draws": 200}


@pytest.mark.parametrize(
    ("symmetric", "cuts", "statistic"),
    [(False, [1], "lrt"), (True, [1], "score"), (False, [-1, 0, 1, 2], "lrt")],
    ids=["directed", "undirected", "ordinal"],
)
@pytest.mark.monte_carlo
def test_a_planted_rank_is_found(rng, symmetric, cuts, statistic):
    if symmetric:
        simulate_null(100, symmetric=True, statistic=statistic, draws=399)
    flags = []
    for _ in range(3):
        ties, mean = planted(rng, 100, symmetric, cuts)
        result = fuzzy_test(ties, statistic=statistic, sweeps=200, chains=1, draws=100)
        flags.append([rank.dependence for rank in result.ranks])
    # The true rank is flagged for up to one network in twenty, so the majority decides.
    assert np.median(flags, axis=0).tolist() == [True, True, False, False]
    assert result.symmetric == symmetric
    fitted = result.ranks[2].sender_factors @ result.ranks[2].receiver_factors.T
    assert np.corrcoef(fitted.ravel(), mean.ravel())[0, 1] > 0.9


@pytest.mark.parametrize("statistic", ["lrt", "score"])
def test_a_random_graph_with_holes_and_isolates_is_not_flagged(rng, statistic):
    ties = (rng.random((100, 100)) < 0.04) * 1.0
    ties[0] = ties[:, 0] = 0
    ties[1, 2:40] = np.nan
    result = fuzzy_test(ties, ranks=0, statistic=statistic, accept="not_converged", **SHORT)
    assert result.sufficient_rank == 0
    assert notices(result)["missing_cells"].startswith("38 ")


def test_ordinal_thresholds_mix_with_thousands_of_cells(rng):
    ties = np.searchsorted([-1.5, -0.5, 0, 0.2, 1.5], rng.standard_normal((70, 70)))
    [rank] = fuzzy_test(ties, ranks=0, sweeps=1000, chains=2, draws=400).ranks
    assert rank.ess > 100
    assert rank.rhat < 1.05


def test_short_chains_are_flagged_and_default_ones_grow(rng, monkeypatch):
    ties, _ = planted(rng, 20, False, [1])
    short = fuzzy_test(ties, ranks=2, sweeps=20)
    assert codes(short) == ["not_converged"]
    assert "--sweeps 80" in shell_text(short.warnings[0])
    monkeypatch.setattr(posterior, "FIRST_SWEEPS", 200)
    grown = fuzzy_test(ties, ranks=2, chains=2, draws=400)
    assert (codes(grown), len(grown.ranks[0].pvalues)) == ([], 400)
    assert grown.ranks[0].sweeps > 200


def test_memory_does_not_grow_with_the_chain(rng):
    ties, peaks = planted(rng, 30, False, [1])[0], []
    for sweeps in (50, 50, 500):
        tracemalloc.start()
        fuzzy_test(ties, ranks=1, sweeps=sweeps, chains=1, draws=20)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_counts_are_never_cut_unasked(rng):
    counts = rng.poisson(rng.lognormal(2, 1, (20, 20)))
    options = {"ranks": 0, "sweeps": 8}
    with refused_as("many_levels", "--ordinal.*--threshold"):
        fuzzy_test(counts, **options)
    assert fuzzy_test(counts, ordinal=True, **options).levels == tuple(np.unique(counts))
    cut = fuzzy_test(counts, threshold=7, **options)
    np.testing.assert_array_equal(
        cut.ranks[0].pvalues, fuzzy_test(counts > 7, **options).ranks[0].pvalues
    )


def test_what_cannot_be_modelled_says_why(rng):
    with refused_as("several_layers", "3 waves.*--layer 3"):
        fuzzy_test(rng.random((3, 9, 9)) < 0.5)
    with refused_as("constant_cells"):
        fuzzy_test(np.zeros((9, 9)))
    with refused_as("rank_too_high", "rank 9"):
        fuzzy_test(rng.random((9, 9)) < 0.5, ranks=9)


def test_rhat_detects_chains_that_differ_only_in_spread(rng):
    """Vehtari and others (2021) fold the draws for this case; the bulk R-hat alone is 1.00."""
    chains = rng.normal(size=(4, 1000))
    assert diagnose(chains)[0] < 1.01
    chains[0] /= 10
    assert diagnose(chains)[0] == pytest.approx(1.3, abs=0.05)


def test_unconverged_chains_recommend_no_rank(rng, monkeypatch):
    ties = rng.random((20, 20)) < 0.3
    for name, value in (("FIRST_SWEEPS", 20), ("MAX_SWEEPS", 40), ("MIN_ESS", 200)):
        monkeypatch.setattr(posterior, name, value)
    result = fuzzy_test(ties, ranks=0)
    [rank] = result.ranks
    assert (result.sufficient_rank, rank.dependence, rank.sweeps) == (None, None, 40)
    assert np.isnan(rank.mean_pvalue) and "not converged" in str(result)
    assert fuzzy_test(ties, ranks=0, accept="not_converged").sufficient_rank == 0
    explicit = fuzzy_test(ties, ranks=0, sweeps=20)
    assert explicit.sufficient_rank is None and explicit.ranks[0].dependence is False
