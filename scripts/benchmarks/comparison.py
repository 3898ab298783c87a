"""The speed and memory targets of `compare`, beside bctpy's network-based statistic."""

import contextlib
import io
import os
import time
from pathlib import Path

import numpy as np

import nodaltest
from scripts.benchmarks.measuring import MEGABYTE, NODALTEST, compare, peak_memory, row
from scripts.simulated import panels


def connectomes(rng, nodes):
    """Return the 16 mice of Wang et al. (2020) if $MICE names their folder, or else look-alikes.

    The folder has an edge list for each mouse. Which are called alike has no bearing on the time.
    """
    if folder := os.environ.get("MICE"):
        files = sorted(Path(folder).iterdir())
        return "the mice", np.nan_to_num(nodaltest.read_network(files, undirected=True).values)
    flows = panels.subject_networks(rng, np.zeros(16), "flows with zeros", nodes=nodes)
    return f"16 networks of {nodes} nodes", panels.mirrored(np.ceil(1000 * flows))


def seconds_a_draw(run, few, many):
    """Return the time of one more draw, so that reading and fitting do not count."""
    times = []
    for draws in (few, many):
        began = time.perf_counter()
        run(draws)
        times.append(time.perf_counter() - began)
    return (times[1] - times[0]) / (many - few)


def beside_bctpy(rng, nodes):
    import bct

    name, networks = connectomes(rng, nodes)
    groups = np.arange(len(networks)) % 2
    logs = [np.log1p(networks[groups == group]).transpose(1, 2, 0) for group in (0, 1)]

    def ours(draws):
        nodaltest.compare(networks, between=groups, draws=draws)

    def theirs(draws):
        with contextlib.redirect_stdout(io.StringIO()):
            bct.nbs_bct(*logs, 2.1, k=draws, seed=0)

    ours(19)
    work = f"`compare`: 100 draws on {name} / one draw of bctpy's `nbs_bct`"
    return row(work, 100 * seconds_a_draw(ours, 19, 999), seconds_a_draw(theirs, 1, 4), "s", 1)


def in_step_with_the_cells(title, draw, nodes, **arguments):
    small, large = list(draw(nodes)), list(draw(2 * nodes))
    return compare(
        f"{title}, {2 * nodes:,} nodes / {nodes:,}, which has a quarter of the cells",
        lambda: nodaltest.compare(large, draws=199, **arguments),
        lambda: nodaltest.compare(small, draws=199, **arguments),
        5,
        3,
    )


def memory(folder, rng, subjects, nodes):
    networks, table = folder / "scans.npy", folder / "subjects.csv"
    np.save(networks, [np.corrcoef(rng.standard_normal((nodes, 200))) for _ in range(subjects)])
    table.write_text("group\n" + "a\nb\n" * (subjects // 2))
    arguments = ["--subjects", table, "--between", "group", "--draws", 999, "--jobs", 1, "-q"]
    peak = peak_memory(NODALTEST, "compare", networks, *arguments)
    work = f"peak memory for {subjects} subjects of {nodes} nodes, with 999 draws / 1.5 GB"
    return row(work, peak / MEGABYTE, 1500, "MB", 1)


def targets(folder, rng, shrink=1):
    """`shrink` divides the sizes, for a quick check that the rows run."""
    yield beside_bctpy(rng, 332 // shrink)
    yield in_step_with_the_cells(
        "two waves", lambda m: panels.two_waves(rng, nodes=m), 500 // shrink
    )
    groups = np.arange(20) % 2
    yield in_step_with_the_cells(
        "20 subjects",
        lambda m: panels.subject_networks(rng, groups, nodes=m),
        250 // shrink,
        between=groups,
    )
    yield memory(folder, rng, 200 // shrink, 400 // shrink)


PARTS = {"compare": targets}
