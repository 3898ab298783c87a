"""The sequential Monte Carlo test (Besag and Clifford, 1991) by which the sparse engine stops."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.simulation.joint import JointNull, largest_z
from nodaltest.simulation.runner import Runner
from nodaltest.structure import calibration
from nodaltest.structure.nulls.sparse_sign_flips import (
    BETHE_HESSIAN,
    CYCLES,
    LEADING,
    SIZES,
    SparseSignFlips,
)

# A function from a draw's number to some of its statistics.
StatisticFunction = Callable[[int], list[float]]

_HANDICAPS = {
    CYCLES: calibration.HANDICAP_CYCLES,
    LEADING: calibration.HANDICAP_LEADING,
    SIZES: calibration.HANDICAP_SIZES,
    BETHE_HESSIAN: calibration.HANDICAP_BETHE_HESSIAN,
}
# On a cluster, the draws are sent as this many tasks.
_CLUSTER_TASKS = 20
# A draw that is cheaper than this many seconds is not worth handing to a thread.
_MIN_THREAD_SECONDS = 0.008
# Progress is reported after about this many seconds of draws.
_PROGRESS_SECONDS = 2


class SequentialTest(NamedTuple):
    """The state of the test after some draws.

    `statistics` has the data's row and then one for each draw, and a column for each of `names`.
    `exceedances` lists the numbers of the draws whose largest z reached the data's.
    """

    names: list[str]
    statistics: Floats
    joint_null: JointNull
    pvalue: float
    exceedances: Integers = np.zeros(0, int)


def sequential_test(
    sampler: SparseSignFlips, runner: Runner, alpha: float, max_draws: int, stop_early: bool
) -> SequentialTest:
    """Draw sign flips until the verdict is settled, or with no `stop_early`, to `max_draws`.

    If the h-th exceedance comes at draw k, the test stops with p = h/k. It also stops if there is
    no exceedance, the draws give a p-value below alpha, and the data is far beyond them. It looks
    at the draws only at fixed counts, so that the result does not depend on who computes them.
    """
    draws_to_reject = draws_for_pvalue_below(alpha)
    exceedances_to_accept = math.floor(alpha * (max_draws + 1) + 1e-9) + 1
    h = min(calibration.EXCEEDANCES, exceedances_to_accept)

    names = list(sampler.names)
    functions: list[StatisticFunction] = [sampler.statistics]
    draws = min(calibration.FIRST_LOOK, max_draws)
    pilot = measure_draws(functions, range(calibration.PILOT_DRAWS + 1), runner, sampler.seconds)
    if stop_early and (test := _settle_by_cycles(sampler, pilot, draws_to_reject, runner)):
        return test
    more = measure_draws(functions, range(len(pilot), draws + 1), runner, sampler.seconds)
    statistics = np.vstack([pilot, more])
    # This statistic would nearly double the time of a test whose verdict is plain without it.
    if _compare(sampler, names, statistics).joint_null.z.max() <= calibration.PLAIN_Z:
        names.append(BETHE_HESSIAN)
        functions.append(sampler.bethe_hessian_leading)
        column = measure_draws(functions[1:], range(draws + 1), runner, sampler.seconds)
        statistics = np.hstack([statistics, column])

    while True:
        test = _compare(sampler, names, statistics)
        if stop_early and len(test.exceedances) >= h:
            return test._replace(pvalue=h / int(test.exceedances[h - 1]))
        is_plain = not len(test.exceedances) and test.joint_null.z.max() > calibration.PLAIN_Z
        if draws >= max_draws or (stop_early and is_plain and draws >= draws_to_reject):
            return test
        draws = min(_next_look(draws, draws_to_reject), max_draws) if stop_early else max_draws
        more = measure_draws(functions, range(len(statistics), draws + 1), runner, sampler.seconds)
        statistics = np.vstack([statistics, more])


def _settle_by_cycles(
    sampler: SparseSignFlips, pilot: Floats, draws_to_reject: int, runner: Runner
) -> SequentialTest | None:
    """Finish a costly test on the cycles alone, if a `pilot` of a few draws leaves no doubt.

    The leading eigenvalue takes most of a draw's time, and is then needed only for the size of the
    noise, which the pilot gives. It is NaN in the later draws. Return None if this does not apply.
    """
    if sampler.seconds < calibration.COSTLY_DRAW_SECONDS or sampler.names != [CYCLES, LEADING]:
        return None
    of_pilot = _compare(sampler, sampler.names, pilot)
    pilot_z = of_pilot.joint_null.z
    if pilot_z[0] <= calibration.PLAIN_Z or pilot_z.max() < calibration.OVERWHELMING_Z:
        return None
    later = range(len(pilot), max(draws_to_reject, calibration.FIRST_LOOK) + 1)
    cycles = measure_draws([sampler.cycles_alone], later, runner, sampler.seconds)
    test = _compare(sampler, [CYCLES], np.vstack([pilot[:, :1], cycles]))
    if len(test.exceedances):
        return None
    leading = np.r_[of_pilot.statistics[:, 1], np.full(len(later), np.nan)]
    z = np.array([test.joint_null.z[0], pilot_z[1]])
    return test._replace(
        names=sampler.names,
        statistics=np.column_stack([test.statistics, leading]),
        joint_null=replace(test.joint_null, z=z),
    )


def draws_for_pvalue_below(alpha: float) -> int:
    """Return the fewest draws S for which 1/(S + 1) is less than `alpha`, and not equal to it."""
    return math.floor(1 / alpha + 1e-9)


def _next_look(draws: int, draws_to_reject: int) -> int:
    """Return the count of draws at the next look, which never jumps over `draws_to_reject`."""
    following = math.ceil(draws * calibration.LOOK_GROWTH)
    return draws_to_reject if draws < draws_to_reject < following else following


def _compare(sampler: SparseSignFlips, names: list[str], statistics: Floats) -> SequentialTest:
    """Rank the data, in the first row of `statistics`, among the draws in the others.

    Normal noise is first added to any statistic whose draws vary too little.
    """
    flips = [sampler.with_variance_floor(name, statistics[1:, at]) for at, name in enumerate(names)]
    statistics = np.vstack([statistics[0], np.transpose(flips)])
    handicaps = np.array([_HANDICAPS[name] for name in names])
    joint_null = JointNull.of(statistics[0], statistics[1:], handicaps)
    largest = largest_z(statistics, handicaps)
    exceedances = 1 + np.flatnonzero(largest[1:] >= largest[0] - 1e-6)
    return SequentialTest(names, statistics, joint_null, joint_null.pvalue, exceedances)


def measure_draws(
    functions: Sequence[StatisticFunction], draws: range, runner: Runner, seconds: float
) -> Floats:
    """Return a row of statistics for each of the numbered `draws`, which take `seconds` each.

    On one machine the work is shared among threads, so that the network is not copied.
    """
    work = partial(_statistics_of_draws, functions)
    blocks: dict[int, Floats] = {}

    def report_progress() -> None:
        done = draws.start + sum(len(rows) for rows in blocks.values())
        runner.progress("sign flips", done, draws.stop)

    report_progress()
    if runner.scheduler is not None:
        size = math.ceil(len(draws) / _CLUSTER_TASKS)
        tasks = [partial(work, draws[at : at + size]) for at in range(0, len(draws), size)]
        for position, rows in runner.run(tasks, 0):
            blocks[position] = rows
            report_progress()
    else:
        threads = runner if seconds > _MIN_THREAD_SECONDS else Runner()
        size = threads.cores * max(1, int(_PROGRESS_SECONDS / seconds))
        for at in range(0, len(draws), size):
            blocks[at] = np.vstack(threads.each(work, [[draw] for draw in draws[at : at + size]]))
            report_progress()
    return np.vstack([blocks[position] for position in sorted(blocks)])


def _statistics_of_draws(functions: Sequence[StatisticFunction], draws: Sequence[int]) -> Floats:
    """Return the statistics of the numbered draws, with shape (draw, statistic)."""
    return np.array([np.concatenate([function(draw) for function in functions]) for draw in draws])
