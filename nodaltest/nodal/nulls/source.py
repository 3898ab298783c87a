"""What a null needs in order to find a table or to simulate."""

from typing import NamedTuple

from nodaltest.nodal.tables.store import TableStore
from nodaltest.simulation.runner import Progress, Runner
from nodaltest.simulation.settings import Folder, Rng, simulation_settings


class NullSource(NamedTuple):
    """The stored tables, and the runner and seed for new draws.

    `draws` is the number to simulate, and the least that a table must have. None chooses by size.
    """

    store: TableStore
    runner: Runner
    seed: int
    draws: int | None


def null_source(
    seed: int,
    rng: Rng,
    tables: Folder | TableStore,
    jobs: int,
    scheduler: str | None,
    progress: Progress | bool | None,
    draws: int | None = None,
) -> NullSource:
    """Check a public function's simulation arguments, and return them as a `NullSource`.

    A batch passes its own store as `tables`, so that each table is read once.
    """
    settings = simulation_settings(seed, rng, jobs, scheduler, progress, draws)
    store = tables if isinstance(tables, TableStore) else TableStore(tables)
    return NullSource(store, *settings)
