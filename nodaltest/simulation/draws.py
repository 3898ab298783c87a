"""Seeded simulation in fixed blocks, so that results do not depend on who runs which block."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.simulation.runner import Runner
from nodaltest.simulation.sampler import BATCH_CELLS, Sampler

DEFAULT_SEED = 0
BIT_GENERATOR = "SFC64"

_DRAW_COUNTS = (9999, 4999, 1999, 999, 499, 199)
_BUDGET_SECONDS = 25


class Costed(Protocol):
    """Anything that knows the rough cost of one draw on one core."""

    @property
    def seconds(self) -> float: ...


class Checkpoints(Protocol):
    """Where finished blocks are kept, so that a stopped simulation can go on."""

    def load(self, place: slice) -> Floats | None: ...

    def save(self, place: slice, values: Floats) -> None: ...


def default_draws(
    sampler: Costed, counts: Sequence[int] = _DRAW_COUNTS, seconds: float = _BUDGET_SECONDS
) -> int:
    """Return the largest of `counts` whose estimated cost fits in the time, or else the smallest.

    The cost comes from a formula and not a clock, so the number is the same on every machine.
    """
    return next((count for count in counts if count <= seconds / sampler.seconds), counts[-1])


def generator(seed: int, stream: str, block: int) -> np.random.Generator:
    """Return the generator of one block of the random stream with this seed and name."""
    sequence = np.random.SeedSequence(seed, spawn_key=(block, *stream.encode()))
    return np.random.Generator(getattr(np.random, BIT_GENERATOR)(sequence))


def block_tasks(
    sampler: Sampler, draws: int, seed: int, stream: str, block_draws: int | None = None
) -> list[tuple[slice, Callable[[], Floats]]]:
    """Return each block's slice of the draws, and the task that computes it."""
    size = block_draws or sampler.block_draws(draws)
    places = [slice(start, min(start + size, draws)) for start in range(0, draws, size)]
    return [
        (place, partial(_run_block, sampler, seed, stream, block, place.stop - place.start))
        for block, place in enumerate(places)
    ]


def simulate(
    sampler: Sampler,
    draws: int,
    seed: int,
    stream: str,
    runner: Runner,
    checkpoint: Checkpoints | None = None,
) -> Floats:
    """Draw statistics from the random stream that `seed` and the name `stream` select.

    The result has shape (draws, *sampler.outputs).
    """
    statistics = np.empty((draws, *sampler.outputs))
    pending = []
    done = 0
    for place, task in block_tasks(sampler, draws, seed, stream):
        saved = checkpoint.load(place) if checkpoint else None
        if saved is None:
            pending.append((place, task))
        else:
            statistics[place] = saved
            done += len(saved)

    label = f"null for {sampler.shape[-2]} nodes"
    runner.progress(label, done, draws)
    seconds = (draws - done) * sampler.seconds
    for position, values in runner.run([task for _, task in pending], seconds):
        place = pending[position][0]
        statistics[place] = values
        if checkpoint:
            checkpoint.save(place, values)
        done += len(values)
        runner.progress(label, done, draws)
    return statistics


def _run_block(sampler: Sampler, seed: int, stream: str, block: int, draws: int) -> Floats:
    # Once it has freed a block this large, glibc stops handing each batch's memory back to the
    # system, and faulting it in again. That saves a quarter of the time.
    np.empty(12 * BATCH_CELLS)
    rng = generator(seed, stream, block)
    batch = sampler.batch_draws
    counts = [min(batch, draws - start) for start in range(0, draws, batch)]
    return np.concatenate([sampler.statistics(rng, count) for count in counts])
