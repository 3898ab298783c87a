"""Run a batch of chains piece by piece, testing the residual of each kept draw."""

import time
from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.fuzzy.calibration import RELAXATION
from nodaltest.fuzzy.sampler.chain import OrdinalNetwork, State, start, sweep
from nodaltest.nodal.recipe import Recipe

# Work returns this often, to report progress. Where it is cut has no effect on the draws.
_PIECE_SECONDS = 5.0


@dataclass
class Run:
    """Chains on their way to `sweeps`, of which `kept` are tested. Its size does not grow.

    `done` counts from the end of warm-up, so it starts below zero. Each of `traces` is (chain,
    quantity), with the statistic first and the coefficients last. `total` adds up UVᵗ over the
    chains and over `added` draws.
    """

    rng: np.random.Generator
    state: State
    recipe: Recipe
    sweeps: int
    kept: int
    done: int
    total: Floats
    added: int = 0
    traces: list[Floats] = field(default_factory=list)


def begin(
    rng: np.random.Generator,
    network: OrdinalNetwork,
    rank: int,
    chains: int,
    recipe: Recipe,
    sweeps: int,
    kept: int,
) -> Run:
    """Start a run that warms up for half of `sweeps`, and take its first piece."""
    rng = deepcopy(rng)
    total = np.zeros(network.categories.shape)
    state = start(rng, network, rank, chains)
    return _run_piece(Run(rng, state, recipe, sweeps, kept, -(sweeps // 2), total))


def resume(run: Run) -> Run:
    """Take the next piece of a run."""
    # A cluster may repeat a task, so its input must stay as it was.
    return _run_piece(deepcopy(run))


def with_double_length(run: Run) -> Run:
    """Return the run with twice as far to go, keeping every other draw so far."""
    return replace(run, sweeps=2 * run.sweeps, traces=run.traces[1::2])


def _run_piece(run: Run) -> Run:
    """Sweep until the run is finished or a few seconds have passed, recording the kept draws."""
    stop = time.monotonic() + _PIECE_SECONDS
    while run.done < run.sweeps:
        # Far from the posterior, momentum would overshoot it, so it is brought in by degrees.
        ramp = min(1, 1.5 + 3 * run.done / run.sweeps)
        sweep(run.rng, run.state, RELAXATION * ramp)
        run.done += 1
        if run.done >= run.sweeps * (len(run.traces) + 1) // run.kept:
            _record_draw(run)
        if time.monotonic() >= stop:
            break
    return run


def _record_draw(run: Run) -> None:
    """Test the current residuals, and trace what is identified, which U and V are not."""
    state = run.state
    traced = [run.recipe.evaluate(state.residual()[:, None])]
    thresholds = state.cells.thresholds
    if state.factors is not None:
        product = state.factors.mean()
        run.total += product.sum(0)
        traced.append(product.std((1, 2)))
        # A factor's average can stand in for the thresholds.
        thresholds = thresholds - product.mean((1, 2))[:, None]
    traced.append(thresholds)
    if state.effects is not None:
        traced.append(state.effects.effects.std(1))
    if state.regression is not None:
        traced.append(state.regression.coefficients[:, 0])
    run.added += len(thresholds)
    run.traces.append(np.column_stack(traced))
