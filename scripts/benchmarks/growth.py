"""How the CPU time of a call grows with one dimension of its input, or with one option."""

import sys
import time
import tracemalloc
from functools import partial

import numpy as np

import nodaltest
from scripts.benchmarks.measuring import MEGABYTE, NODALTEST, compare, process, row
from scripts.simulated import networks, panels, sparse_networks, trade

EMPTY_FIGURES = """
import io
from matplotlib.figure import Figure
for _ in range(20):
    figure = Figure((11, 8), 130, layout="constrained")
    figure.subplot_mosaic("aa;bc")
    figure.savefig(io.BytesIO())
"""


def compare_cpu_time(work, call, baseline_call, target, rounds=3):
    """Compare two calls of the library, with the summaries that a user would print."""
    sides = (lambda each=each: str(each()) for each in (call, baseline_call))
    return compare(work, *sides, target, rounds, clock=time.process_time)


def measure_peak_allocation(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / MEGABYTE


def create_layers_call(rng, layer_count):
    distance = networks.distances(rng, 14)
    counts = rng.poisson(
        np.exp(1.5 + networks.effects(rng, 14, 0.3) - distance), (layer_count, 14, 14)
    )
    return partial(nodaltest.regress, counts, dyadic={"distance": distance})


def create_blocks_call(rng, category_count):
    club = np.arange(316) % category_count
    counts = rng.poisson(np.exp(networks.effects(rng, 316, 0.5) + (club[:, None] == club)))
    return partial(nodaltest.regress, counts, nodes={"club": club}, blocks="club")


def create_cluster_call(panel, cluster_count):
    return partial(
        nodaltest.regress,
        panel.flows,
        dyadic={"treaty": panel.treaty},
        nodes={"region": np.arange(len(panel.km)) % cluster_count},
        cluster="region",
        pair_effects="directed",
    )


def create_same_call(rng, category_count):
    ties = sparse_networks.binary(rng, 4000, 10, 2.5, "undirected", category_count, 0.05)
    nodes = {"kind": np.arange(4000) % category_count}
    return partial(nodaltest.structure_test, ties, nodes=nodes, same="kind", draws=20)


def create_subjects_call(rng, subject_count, is_paired):
    index = np.arange(subject_count)
    ties = panels.subject_networks(rng, 0 * index, nodes=30)
    paired = index // 2 if is_paired else None
    return partial(nodaltest.compare, ties, between=index % 2, paired=paired)


def measure_regress(rng):
    few, many = create_layers_call(rng, 100), create_layers_call(rng, 1000)
    yield compare_cpu_time("`regress`, 1,000 layers of 14 nodes / 100 layers", many, few, 12, 5)
    yield row("its peak allocation / theirs", *map(measure_peak_allocation, (many, few)), "MB", 11)
    yield compare_cpu_time(
        "`regress --blocks`, 316 nodes, 50 categories / 10",
        *(create_blocks_call(rng, count) for count in (50, 10)),
        25,
    )
    panel = trade.treaty_panel(rng, 90, 10)
    yield compare_cpu_time(
        "`regress --cluster --pair-effects`, 90 nodes × 10 layers, 30 clusters / 3",
        *(create_cluster_call(panel, count) for count in (30, 3)),
        3,
    )


def measure_compare(rng):
    for option in ("", " --paired"):
        yield compare_cpu_time(
            f"`compare{option}`, 30 nodes, 2,000 subjects / 200",
            *(create_subjects_call(rng, count, bool(option)) for count in (2000, 200)),
            12,
        )


def measure_structure(rng):
    yield compare_cpu_time(
        "`structure --same`, 4,000 sparse nodes, 200 categories / 20",
        *(create_same_call(rng, count) for count in (200, 20)),
        3,
    )
    # With plain groups the flips stop at their first look, which is the hardest baseline.
    ties = sparse_networks.binary(rng, 5000, 10, 2.5, "undirected", 4, 0.1)
    call = partial(nodaltest.structure_test, ties)
    rewire = partial(call, null="rewire")
    yield compare_cpu_time(
        "`structure --null rewire`, 5,000 sparse nodes / flips", rewire, call, 10
    )
    yield row(
        "its peak allocation / theirs", *map(measure_peak_allocation, (rewire, call)), "MB", 2
    )


def measure_reports(directory, rng):
    """The baseline is what matplotlib needs for as many figures of three bare panels."""
    files = [directory / f"residuals{number}.csv" for number in range(20)]
    for file in files:
        np.savetxt(file, rng.standard_normal((30, 30)), delimiter=",")
    report = process(NODALTEST, "test", "-q", "--jobs=1", *files, "--report", directory / "r.html")
    work = "`test --report`, 20 files of 30 nodes / 20 PNG figures of three empty axes"
    yield compare(work, report, process(sys.executable, "-c", EMPTY_FIGURES), 1, 3)


def measure_growth(directory, rng):
    yield from measure_regress(rng)
    yield from measure_compare(rng)
    yield from measure_structure(rng)
    yield from measure_reports(directory, rng)


PARTS = {"growth": measure_growth}
