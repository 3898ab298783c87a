"""Run chains for several ranks, lengthening those that have not converged."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.fuzzy.calibration import FIRST_SWEEPS, MAX_RHAT, MAX_SWEEPS, MAX_WORK, MIN_ESS
from nodaltest.fuzzy.sampler.chain import OrdinalNetwork
from nodaltest.fuzzy.sampler.convergence import diagnose
from nodaltest.fuzzy.sampler.runs import Run, begin, resume, with_double_length
from nodaltest.nodal.recipe import Recipe
from nodaltest.simulation.draws import generator
from nodaltest.simulation.runner import Runner

# Chains share a batch up to this many cells, past which sharing them among workers gains more.
_BATCH_CELLS = 16_000

# A rank, and the number of one of its batches of chains.
Key = tuple[int, int]


@dataclass(frozen=True)
class Posterior:
    """What the chains of one rank gave.

    `statistics` holds the test statistic of each kept draw, and `mean` the posterior mean of UVᵗ.
    `rhat` and `ess` are the worst over the traced quantities. `coefficients` are the covariates'
    posterior means, in noise deviations for one of their units.
    """

    statistics: Floats
    mean: Floats
    rhat: float
    ess: float
    sweeps: int
    coefficients: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def converged(self) -> bool:
        return self.rhat <= MAX_RHAT and self.ess >= MIN_ESS


def sample_ranks(
    network: OrdinalNetwork,
    ranks: Sequence[int],
    recipe: Recipe,
    *,
    chains: int,
    sweeps: int | None,
    draws: int,
    seed: int,
    runner: Runner,
) -> dict[int, Posterior]:
    """Run the chains of every rank, and keep about `draws` draws of each.

    With `sweeps` None, a rank's chains double in length until they converge or reach a limit.
    """
    length = sweeps or FIRST_SWEEPS
    cells = network.categories.size
    kept = min(length, math.ceil(draws / chains))
    longest = min(MAX_SWEEPS, MAX_WORK / cells)
    # Longer chains cannot make up for keeping too few of their draws.
    if sweeps is not None or draws < 4 * MIN_ESS:
        longest = length
    batches = math.ceil(chains / max(1, _BATCH_CELLS // cells))
    sizes = [len(batch) for batch in np.array_split(range(chains), batches)]
    to_user = network.model_covariates[1]
    # The highest ranks take longest, so they go first.
    tasks: dict[Key, Callable[[], Run]] = {
        (rank, number): partial(
            begin,
            generator(seed, f"fuzzy {rank}", number),
            network,
            rank,
            size,
            recipe,
            length,
            kept,
        )
        for rank in sorted(ranks, reverse=True)
        for number, size in enumerate(sizes)
    }
    posteriors = {}
    first = -(length // 2)  # sweeps of warm-up count from below zero
    sweep_seconds = 3e-4 + 3e-8 * cells * sizes[0]
    while tasks:
        runs = _finish(tasks, first, length, runner, sweep_seconds)
        for rank in {rank for rank, _ in runs}:
            posteriors[rank] = _pool([runs[rank, number] for number in range(batches)], to_user)
        first, length = length, 2 * length
        tasks = {
            key: partial(resume, with_double_length(runs[key]))
            for key in tasks
            if length <= longest and not posteriors[key[0]].converged
        }
    return posteriors


def _finish(
    tasks: dict[Key, Callable[[], Run]], first: int, last: int, runner: Runner, sweep_seconds: float
) -> dict[Key, Run]:
    """Take every run from sweep `first` to `last`, reporting progress after each piece."""
    label, total = f"chains of {last:,} sweeps", len(tasks) * (last - first)
    runs: dict[Key, Run] = {}
    done = 0
    runner.progress(label, done, total)
    while keys := list(tasks):
        for position, run in runner.run(list(tasks.values()), (total - done) * sweep_seconds):
            runs[keys[position]] = run
            done = sum(each.done - first for each in runs.values())
            runner.progress(label, done, total)
        tasks = {key: partial(resume, runs[key]) for key in keys if runs[key].done < last}
    return runs


def _pool(runs: Sequence[Run], to_user: Floats) -> Posterior:
    """Join the batches of chains of one rank. `to_user` takes coefficients to the user's units."""
    quantities = np.concatenate([run.traces for run in runs], axis=1).T
    rhats, sizes = zip(*map(diagnose, quantities), strict=True)
    return Posterior(
        statistics=quantities[0].ravel(),
        mean=np.sum([run.total for run in runs], axis=0) / sum(run.added for run in runs),
        rhat=max(rhats),
        ess=min(sizes),
        sweeps=runs[0].sweeps,
        coefficients=to_user @ quantities[len(quantities) - to_user.shape[1] :].mean((1, 2)),
    )
