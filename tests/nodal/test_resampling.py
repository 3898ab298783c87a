"""Sequential stopping, and the permutation null."""

import numpy as np
import pytest
from helpers import assert_rate, run_json

from nodaltest import nodal_test
from nodaltest.nodal.nulls.permutation import PermutationSampler
from nodaltest.simulation.runner import Runner
from nodaltest.simulation.sampler import Sampler
from nodaltest.simulation.sequential import StoppingRule, simulate_sequentially


class UniformSampler(Sampler):
    shape, seconds = (1, 3, 3), 1e-6

    def statistics(self, rng, count):
        return rng.random(count)


def test_sequential_pvalues_are_valid_at_every_level(rng):
    pvalues = []
    for seed, statistic in enumerate(rng.random(1000)):
        rule = StoppingRule(exceedances=10, min_draws=20, max_draws=199)
        draws = simulate_sequentially(UniformSampler(), statistic, rule, seed, "test", Runner())
        pvalues.append((np.count_nonzero(draws >= statistic) + 1) / (len(draws) + 1))
    for level in (0.01, 0.04, 0.2, 0.5):
        assert_rate(np.count_nonzero(np.array(pvalues) <= level), 1000, level)


def test_draws_stop_early_and_do_not_depend_on_jobs(rng):
    y = rng.standard_t(3, (20, 20))
    first, second = (nodal_test(y, null="sign-flip", jobs=jobs) for jobs in (1, 3))
    assert first.to_dict() == second.to_dict()
    assert first.draws < 999 and first.pvalue == 51 / (first.draws + 1)
    assert first.least_pvalue == 0.001
    assert nodal_test(y, null="sign-flip", draws=1200).draws == 1200


def test_draw_limit_reaches_the_adjusted_level(rng, tmp_path):
    y = rng.normal(size=(12, 12)) + 9 * np.outer(*rng.choice([-1, 1], (2, 12)))
    np.save(path := tmp_path / "y.npy", y)
    assert run_json("test", path, "--null=sign-flip")[0]["draws"] == 999
    records = run_json("test", *[path] * 6, "--null=sign-flip", "--adjust=holm", "--alpha=0.005")
    assert all(each["reject_adjusted"] and each["draws"] == 4799 for each in records)


class IdentityRecipe:
    def evaluate(self, y):
        return y


@pytest.mark.parametrize("missing_share", [0, 0.2])
def test_permutations_move_whole_pairs_and_keep_missing_cells(rng, missing_share):
    observed = rng.random((2, 6, 6)) >= missing_share
    y = rng.normal(size=observed.shape) * observed

    def get_pairs(y):
        return {frozenset({tuple(y[:, i, j]), tuple(y[:, j, i])}) for i, j in np.ndindex(6, 6)}

    for draw in PermutationSampler(IdentityRecipe(), y, observed).statistics(rng, 20):
        assert get_pairs(draw) == get_pairs(y) and not np.array_equal(draw, y)
        np.testing.assert_array_equal(draw != 0, observed)
