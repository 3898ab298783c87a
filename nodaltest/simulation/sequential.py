"""A Monte Carlo null that stops once enough draws exceed the data (Besag and Clifford, 1991).

If the h-th draw that is at least the observed statistic is draw k, the later draws are discarded.
The p-value (h + 1)/(k + 1) of those k draws is at least Besag and Clifford's h/k, so it is valid.
k depends only on the seeded stream, and not on how many blocks were computed at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.limits import MAX_DRAWS
from nodaltest.simulation.draws import block_tasks, default_draws
from nodaltest.simulation.empirical import get_tie_threshold
from nodaltest.simulation.runner import Runner, one_thread
from nodaltest.simulation.sampler import Sampler

_MAX_EXCEEDANCES = 50
_DRAW_COUNTS = (999, 499, 199)
_MAX_BLOCK_DRAWS = 50
# The limit allows this many draws beyond the critical value of the level, once it is adjusted.
_MIN_TAIL_DRAWS = 4


class StoppingRule(NamedTuple):
    """Stop at `exceedances` draws above the data, with from `min_draws` to `max_draws` in all."""

    exceedances: int
    min_draws: int
    max_draws: int


def create_stopping_rule(sampler: Sampler, alpha: float, batch_size: int) -> StoppingRule:
    """Return the rule for a test at level `alpha` that is adjusted among `batch_size` tests."""
    required_draws = math.ceil(round(_MIN_TAIL_DRAWS * batch_size / alpha, 6)) - 1
    max_draws = default_draws(sampler, _DRAW_COUNTS)
    # No feasible number of draws reaches such a level; `resolution` reports that.
    if required_draws > MAX_DRAWS:
        return StoppingRule(_MAX_EXCEEDANCES, max_draws, max_draws)
    max_draws = max(max_draws, required_draws)
    # With this many exceedances, no further draws could give a rejection.
    decisive_count = math.floor(alpha * (max_draws + 1) + 1e-9) + 1
    # Fewer than 1/alpha draws would leave the critical value undefined.
    return StoppingRule(min(_MAX_EXCEEDANCES, decisive_count), math.ceil(1 / alpha), max_draws)


def simulate_sequentially(
    sampler: Sampler, statistic: float, rule: StoppingRule, seed: int, stream: str, runner: Runner
) -> Floats:
    """Return the null's draws up to the stopping point for the observed `statistic`."""
    block_draws = min(sampler.batch_draws, _MAX_BLOCK_DRAWS)
    blocks = block_tasks(sampler, rule.max_draws, seed, stream, block_draws)
    tasks = [task for _, task in blocks]
    statistics = np.empty(0)
    block_count = 0
    label = f"null for {sampler.shape[-2]} nodes"
    while block_count < len(tasks):
        runner.progress(label, len(statistics), rule.max_draws)
        # Each round adds half as many blocks again, which bounds both the overhead and the waste.
        round_size = max(runner.cores, block_count // 2, rule.exceedances // block_draws)
        round_tasks = tasks[block_count : block_count + round_size]
        if runner.scheduler is None:
            # Threads start at once, whereas worker processes take longer than most of these tests.
            with one_thread():
                results = runner.each(lambda task: task(), round_tasks)
        else:
            finished = dict(runner.run(round_tasks, 0))
            results = [finished[index] for index in range(len(round_tasks))]
        statistics = np.concatenate([statistics, *results])
        block_count += round_size

        # A draw that failed is NaN, and counts against rejection.
        exceeding = np.flatnonzero(~(statistics < get_tie_threshold(statistic)))
        if len(exceeding) >= rule.exceedances and len(statistics) >= rule.min_draws:
            statistics = statistics[: max(exceeding[rule.exceedances - 1] + 1, rule.min_draws)]
            break
    runner.progress(label, rule.max_draws, rule.max_draws)
    return statistics
