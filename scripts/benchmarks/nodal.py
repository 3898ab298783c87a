"""The speed and memory targets of `test` and `simulate-null`."""

import sys
import tempfile
from functools import partial

import numpy as np

from nodaltest import nodal_test, simulate_null
from scripts.benchmarks.measuring import MEGABYTE, NODALTEST, compare, peak_memory, process, row
from scripts.paper.published import TABLE_1, TRADE_DESIGN
from scripts.simulated.residuals import mask_diagonal

# The floor draws the normals and takes their batched slogdet, and does nothing else.
FLOOR = """
import sys, numpy as np
rng = np.random.default_rng()
for m in map(int, sys.argv[2:]):
    draws, batch = int(sys.argv[1]), max(1, 250_000 // m**2)
    for done in range(0, draws, batch):
        np.linalg.slogdet(rng.standard_normal((min(batch, draws - done), m, m)))
"""


def startup(folder, rng):
    """Time one small file, and a batch of them, against importing the dependencies."""
    files = [folder / f"{number}.csv" for number in range(1000)]
    for file in files:
        np.savetxt(file, rng.standard_normal((30, 30)), delimiter=",")
    imports = process(sys.executable, "-c", "import numpy, h5py, click")
    one, many = (process(NODALTEST, "test", "-q", *names) for names in (files[:1], files))
    yield compare(
        "`test`, one 30 × 30 CSV / importing numpy, h5py and click", one, imports, 1.8, 21
    )
    np.save(array := folder / "one.npy", rng.standard_normal((30, 30)))
    one = process(NODALTEST, "test", "-q", array)
    yield compare("`test`, one 30 × 30 NPY / the same", one, imports, 1.4, 21)
    yield compare("`test`, 1,000 such CSV files / the same", many, imports, 15, 7)


def time_combined_look_up(folder, rng):
    """Time a look-up with the combined statistic against one with T."""
    for m in (30, 100):
        np.save(path := folder / f"{m}.npy", y := rng.standard_normal((m, m)))
        statistics = ("combined", "lrt")
        commands = (process(NODALTEST, "test", "-q", path, "--statistic", s) for s in statistics)
        yield compare(f"`test --statistic combined`, {m} nodes / `lrt`", *commands, 1.3, 21)
        calls = (partial(nodal_test, y, statistic=s) for s in statistics)
        yield compare("the same in the library", *calls, 1.3, 101)


def panel(folder, rng):
    """Time the first test of a panel, with no table for it, against a test that finds one."""
    path = folder / "panel.npy"
    np.save(path, rng.standard_normal((10, 60, 60)))
    simulate_null(60, replicates=10, tables=folder / "full", draws=1999, jobs=-1)

    def first_test():
        # A new folder each time, so that no run can find a table left by the one before.
        process(NODALTEST, "test", "-q", path, "--tables", tempfile.mkdtemp(dir=folder))()

    look_up = process(NODALTEST, "test", "-q", path, "--tables", folder / "full", "--null", "table")
    yield compare(
        "`test`, 60 nodes × 10 waves, empty cache / with its table", first_test, look_up, 3, 11
    )


def time_adapted_runs(folder, rng):
    """Time runs that adapt, on independent and on dependent nodes, against a table look-up."""

    def create_run(name, y):
        np.save(folder / name, mask_diagonal(y))
        return process(NODALTEST, "test", "-q", folder / name)

    noise, waves = rng.standard_normal((100, 100)), rng.standard_normal((13, 26, 26))
    look_ups = create_run("clean.npy", noise), create_run("clean_panel.npy", waves)
    for strength, nodes, target in ((0, "independent", 4), (1, "dependent", 10)):
        pattern = strength * np.outer(*rng.choice([-1, 1], (2, 100)))
        centred = rng.standard_normal((100, 100)) + pattern
        centred -= centred.mean(0)
        panel = 1 + rng.standard_normal((13, 26, 26)) + 0.7 * rng.standard_normal((26, 26))
        for name, y, look_up in (
            ("counts", rng.poisson(3 + 2 * pattern, (100, 100)), look_ups[0]),
            ("centred residuals", centred - centred.mean(1, keepdims=True), look_ups[0]),
            ("correlated waves", panel + 0.7 * pattern[:26, :26], look_ups[1]),
        ):
            size = "100 nodes" if y.ndim == 2 else "26 nodes × 13 waves"
            work = f"`test`, {name}, {size}, {nodes} / a look-up"
            yield compare(work, create_run("adapted.npy", y), look_up, target, 5)


def large(folder, rng):
    """Measure one large matrix against loading it and taking its determinant."""
    path, y = folder / "large.npy", rng.standard_normal((2000, 2000))
    np.save(path, y)
    command = (NODALTEST, "test", "-q", path)
    floor = process(
        sys.executable, "-c", f"import numpy as n; n.linalg.slogdet(n.load({str(path)!r}))"
    )
    yield compare(
        "`test`, 2,000 × 2,000 NPY / loading it and `slogdet`", process(*command), floor, 4, 9
    )
    allowed = 6 * y.nbytes / MEGABYTE + 150
    yield row(
        "its peak memory / 6 × the array + 150 MB",
        peak_memory(*command) / MEGABYTE,
        allowed,
        "MB",
        1,
    )


def simulation(folder, sizes, *options):
    """Return the command that simulates tables of these sizes afresh."""
    return (NODALTEST, "simulate-null", "-q", "--force", "--tables", folder, "-m", sizes, *options)


def table1(folder, rng):
    """Time the simulation of Table 1 against drawing its normals and taking their determinants."""
    for jobs in (1, 2):
        ours = process(*simulation(folder, ",".join(map(str, TABLE_1)), "--jobs", jobs))
        floor = process(
            sys.executable,
            "-c",
            FLOOR,
            100_000 // jobs,
            *TABLE_1,
            copies=jobs,
            OPENBLAS_NUM_THREADS="1",
        )
        against = "the floor" if jobs == 1 else "the floor over two processes"
        yield compare(f"all of Table 1, `--jobs {jobs}` / {against}", ours, floor, 1.25, 3)


def draws(folder, rng):
    """Measure the cost of a draw with replicates, and how time and memory grow with the draws."""

    def normals():
        for _ in range(100):
            rng.standard_normal((20, 13, 26, 26))

    def trade():
        simulate_null(**TRADE_DESIGN, draws=2000, tables=folder, force=True)

    yield compare(
        "2,000 null draws at 26 nodes, 13 replicates / their normals", trade, normals, 8, 7
    )
    few, many = (
        simulation(folder, 15, "--jobs", 1, "--draws", count) for count in (200_000, 2_000_000)
    )
    yield compare("2,000,000 draws at 15 nodes / 200,000", process(*many), process(*few), 11, 3)
    # So many that the allocator's megabyte or two cannot decide it.
    few, many = (simulation(folder, 5, "--jobs", 1, "--draws", n) for n in (200_000, 20_000_000))
    growth, kept = peak_memory(*many) - peak_memory(*few), 8 * 19_800_000
    yield row(
        "extra peak memory for 20,000,000 draws at 5 nodes / the extra statistics",
        growth / MEGABYTE,
        kept / MEGABYTE,
        "MB",
        1.1,
    )


PARTS = {
    "startup": startup,
    "combined": time_combined_look_up,
    "panel": panel,
    "adapted": time_adapted_runs,
    "large": large,
    "table1": table1,
    "draws": draws,
}
