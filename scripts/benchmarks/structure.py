"""The speed targets of `structure`, most of them in units of one dense eigenvalue problem."""

import subprocess
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from nodaltest import structure_test
from nodaltest.design.ranks import unit_ranks
from nodaltest.simulation.draws import simulate
from nodaltest.simulation.runner import Runner
from nodaltest.structure.dense.fit import fit_layer
from nodaltest.structure.dense.projection import Projection
from nodaltest.structure.nulls.sign_flips import SignFlipSampler
from scripts.benchmarks.measuring import MEGABYTE, NODALTEST, compare, peak_memory, process, row
from scripts.simulated import networks


def units(rng, m, count=1):
    """Return a function that does `count` units of work: ZZᵗ and its eigenvalues, for m × m Z."""
    z = rng.standard_normal((m, m))

    def run():
        with threadpool_limits(1):
            for _ in range(count):
                np.linalg.eigvalsh(z @ z.T)

    return run


def fitted(counts):
    """Fit the null model to a matrix of counts as one part, and return its projection."""
    with threadpool_limits(1):
        ranks, _ = unit_ranks(np.where(np.eye(len(counts)), np.nan, counts))
        return Projection(fit_layer(ranks, np.zeros((0, *counts.shape)), binary=False))


def command(*arguments, jobs=1):
    return (NODALTEST, "structure", "-q", "--jobs", jobs, *arguments)


def everyday(folder, rng):
    """Yield the rows for the dense engine at up to about a thousand nodes."""
    for m, draws, target in ((100, 999, 0.8), (1000, 20, 0.4)):
        counts = networks.poisson(rng, m)
        sampler = SignFlipSampler([[fitted(counts)]], two_mode=False, symmetric=False)
        yield compare(
            f"`structure`: {draws} null draws at {m:,} nodes / as many units",
            lambda sampler=sampler, draws=draws: simulate(sampler, draws, 0, "", Runner()),
            units(rng, m, draws),
            target,
            5,
        )
    work = "the fit, 1,000 nodes, counts / a unit"
    yield compare(work, lambda: fitted(counts), units(rng, 1000), 20, 5)

    np.savetxt(folder / "sparse.csv", np.argwhere(networks.pareto(10, False)(rng, 1200)), "%d", ",")
    work = "1,200 sparse binary nodes, 99 draws, whole process / a unit"
    yield compare(
        work, process(*command(folder / "sparse.csv", "--draws", 99)), units(rng, 1200), 60, 3
    )

    files = [folder / f"club{number}.csv" for number in range(200)]
    for file in files:
        np.savetxt(file, networks.blockmodel(rng, (17, 17), 5, 0.1), "%d", ",")
    imports = process(sys.executable, "-c", "import numpy, h5py, click")
    work = "34 nodes, defaults, whole process / importing numpy, h5py and click"
    yield compare(work, process(*command(files[0])), imports, 4, 15)
    work = "200 such files, 199 draws each / the same"
    yield compare(work, process(*command(*files, "--draws", 199)), imports, 25, 3)
    work = "the same on every core, which is the default"
    yield compare(work, process(*command(*files, "--draws", 199, jobs=-1)), imports, 25, 3)

    waves = (networks.waves(rng, 70, 20) > 0.7) * 1.0
    work = "70 nodes × 20 waves / × 2 waves, in the library"
    yield compare(work, lambda: structure_test(waves), lambda: structure_test(waves[:2]), 12, 5)

    ties = networks.probit(rng, 200)
    work = "200 nodes, 999 draws, in the library: `--null rewire` / flips"
    yield compare(
        work, lambda: structure_test(ties, null="rewire"), lambda: structure_test(ties), 3, 5
    )

    ties, nodes = networks.probit(rng, 316), {"kind": np.arange(316) % 30}
    work = "316 nodes in 30 categories, in the library: `--blocks` / `--same`"
    yield compare(
        work,
        lambda: structure_test(ties, nodes=nodes, blocks="kind"),
        lambda: structure_test(ties, nodes=nodes, same="kind"),
        5,
        3,
    )

    np.save(folder / "counts.npy", counts)
    call, results = (folder / "counts.npy", "--draws", 999, "--format", "json"), set()

    def with_jobs(jobs):
        return lambda: results.add(
            subprocess.check_output(list(map(str, command(*call, jobs=jobs))))
        )

    yield compare(
        "1,000 nodes, 999 draws, `--jobs 2` / `--jobs 1`", with_jobs(2), with_jobs(1), 0.65, 3
    )
    if len(results) > 1:
        raise SystemExit("--jobs changed the result")


def largest(folder, rng, m=5000):
    """Yield the time and the peak memory of the largest dense test that has a target."""
    counts = networks.poisson(rng, m) * 1.0
    np.save(folder / "largest.npy", counts)
    unit, began = units(rng, m), time.perf_counter()
    unit()
    between = time.perf_counter()
    peak = peak_memory(*command(folder / "largest.npy", "--draws", 99))
    work = "5,000 nodes of counts, 99 draws, whole process / a unit"
    yield row(work, time.perf_counter() - between, between - began, "s", 40)
    allowed = 12 * counts.nbytes / MEGABYTE + 200
    yield row("its peak memory / 12 × the array + 200 MB", peak / MEGABYTE, allowed, "MB", 1)


PARTS = {"structure": everyday, "structure-large": largest}
