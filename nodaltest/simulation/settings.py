"""The simulation arguments that every public function shares, checked in one place."""

import os
from typing import TYPE_CHECKING, Any, NamedTuple

from nodaltest.errors import UsageError, check_integer
from nodaltest.limits import MAX_DRAWS, MAX_SEED, MIN_DRAWS
from nodaltest.progress import Meter
from nodaltest.simulation.draws import DEFAULT_SEED
from nodaltest.simulation.runner import Progress, Runner

if TYPE_CHECKING:
    from numpy.random import Generator

    Rng = int | Generator | None
else:
    Rng = Any  # numpy.random is slow to import, and a test on a table needs none of it

Folder = str | os.PathLike[str] | None


class SimulationSettings(NamedTuple):
    """Who runs the draws, from which seed, and how many; None leaves the number to the method."""

    runner: Runner
    seed: int
    draws: int | None


def simulation_settings(
    seed: int,
    rng: Rng,
    jobs: int,
    scheduler: str | None,
    progress: Progress | bool | None,
    draws: int | None = None,
) -> SimulationSettings:
    """Check a public function's arguments. A generator given as `rng` supplies the seed."""
    if rng is not None:
        if seed != DEFAULT_SEED:
            raise UsageError(
                "rng and seed both set the random stream; give one", code="rng_and_seed"
            )
        if not hasattr(rng, "integers") and not hasattr(rng, "__index__"):
            raise UsageError(
                f"rng must be an integer or a numpy.random.Generator, not {rng!r}", code="bad_rng"
            )
        seed = int(rng.integers(MAX_SEED)) if hasattr(rng, "integers") else rng
    if isinstance(progress, bool):
        progress = Meter(always_bar=True) if progress else None
    check_integer("seed", seed, 0, MAX_SEED)
    if draws is not None:
        check_integer("draws", draws, MIN_DRAWS, MAX_DRAWS)
    return SimulationSettings(Runner(jobs, scheduler, progress), int(seed), draws and int(draws))
