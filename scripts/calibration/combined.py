"""Measure the combined statistic: its level, its power, and how often it names a wrong pair."""

import sys
from bisect import bisect_left
from functools import partial
from itertools import product

import numpy as np
from joblib import Parallel, delayed

from nodaltest import DataError, nodal_test
from nodaltest.nodal.nulls import NULLS
from nodaltest.nodal.nulls.source import null_source
from nodaltest.nodal.tables.key import NullKey
from scripts.calibration import nodal_defaults as defaults
from scripts.reporting import markdown
from scripts.simulated import dependence
from scripts.simulated import matrices as kinds
from scripts.simulated.residuals import mask_diagonal

LEVEL_DATA_SETS = 4000
LEVEL_SIZES = (5, 10, 25, 50, 100, 200)
NORMAL_DESIGNS = [
    ("one matrix", kinds.unequal, LEVEL_SIZES),
    ("no diagonal", lambda rng, m: mask_diagonal(kinds.unequal(rng, m)), LEVEL_SIZES[:-1]),
    ("undirected", kinds.symmetric, LEVEL_SIZES[:-2]),
    ("5 waves", kinds.panel, LEVEL_SIZES[:-2]),
]
DEFAULT_DATA_SETS = 500
POWER_DATA_SETS = 1000
TARGET_POWER = 0.8
# Correlations and means about 1% apart.
EFFECTS = np.unique([float(f"{effect:.3g}") for effect in np.geomspace(0.005, 0.999, 500)])
PAIR_DATA_SETS = 1000


def compute_pvalues(draw, m, seeds, directory):
    options = {"statistic": "combined", "tables": defaults.get_store(directory), **defaults.PAPER}
    options["replicate_axis"] = "first"
    return [nodal_test(draw(np.random.default_rng(seed), m), **options).pvalue for seed in seeds]


def tabulate_normal_levels(directory):
    rows = []
    for name, draw, sizes in NORMAL_DESIGNS:
        rows.append([name])
        for m in LEVEL_SIZES:
            if m not in sizes:
                rows[-1].append("")
                continue
            seeds = [(*name.encode(), m, index) for index in range(LEVEL_DATA_SETS)]
            compute_pvalues(draw, m, seeds[:1], directory)  # this builds any table once
            chunks = (
                delayed(compute_pvalues)(draw, m, seeds[start::8], directory) for start in range(8)
            )
            pvalues = np.concatenate(Parallel(-1)(chunks))
            rows[-1].append(f"{np.mean(pvalues <= 0.05):.3f}, {np.mean(pvalues <= 0.01):.3f}")
        print(*rows[-1], sep=" | ", file=sys.stderr)
    return markdown(["data", *(f"{m} nodes" for m in LEVEL_SIZES)], rows)


def list_default_designs():
    """Return the (name, draw, nodes, options) of each design of the tables for T, by table."""

    def expand_sizes(designs, **options):
        expanded, base = [], ""
        for name, draw, sizes in designs:
            base = base if name.startswith("the same") else name
            expanded += [(name.replace("the same", base), draw, m, options) for m in sizes]
        return expanded

    sweeps = []
    for name, create_design, sizes in defaults.SWEEPS:
        m = defaults.get_sweep_dimension(name)
        name = name.replace("the same", "mean × nodes")
        sweeps += [(f"{name}, {size}", create_design(size, m), m, {}) for size in sizes]
    return {
        "raw values": expand_sizes(defaults.RAW),
        "residuals of node effects": expand_sizes(defaults.RESIDUALS),
        "residuals of latent factors": expand_sizes(defaults.FACTORS, fitted_rank=2),
        "near the thresholds": sweeps,
    }


def tabulate_default_levels(directory):
    rows = []
    for family, designs in list_default_designs().items():
        levels = {}
        for index, (name, draw, m, options) in enumerate(designs):
            data_sets = DEFAULT_DATA_SETS if m < 100 else DEFAULT_DATA_SETS // 2
            counts = defaults.measure_with_recheck(
                f"{index} {name}", draw, m, directory, data_sets, statistic="combined", **options
            )
            levels[f"{name} ({m} nodes)"] = counts["rejected"] / counts["tested"]
            print(name, m, defaults.format_level(counts), sep=" | ", file=sys.stderr)
        ranked = sorted(levels.items(), key=lambda item: -item[1])
        high = [f"**{level:.3f}**: {name}" for name, level in ranked if level > defaults.MAX_LEVEL]
        highest = "; ".join(high) or f"{ranked[0][1]:.3f}: {ranked[0][0]}"
        rows.append([family, len(designs), f"{np.mean(list(levels.values())):.3f}", highest])
    return markdown(["data", "designs", "mean level", "highest, or all above 0.07"], rows)


def find_least_effect(name, m, statistic, directory):
    """Return the least effect with the target power, or infinity if there is none."""
    draw, max_effect = dependence.ALTERNATIVES[name]
    key = NullKey(statistic, m)
    null = NULLS["normal"].choose(key, null_source(0, None, directory, 1, None, None))
    critical_value = null.distribution.critical_value(0.05)

    def simulate_power(effect):
        rng = np.random.default_rng([m, *name.encode()])
        batches = (
            np.array([draw(rng, m, effect * max_effect)[None] for _ in range(100)])
            for _ in range(POWER_DATA_SETS // 100)
        )
        return np.mean([key.recipe().evaluate(batch) > critical_value for batch in batches])

    index = bisect_left(EFFECTS, TARGET_POWER, key=simulate_power)
    return EFFECTS[index] * max_effect if index < len(EFFECTS) else np.inf


def tabulate_power(directory):
    statistics = ("lrt", "score", "combined")
    cells = list(product(dependence.ALTERNATIVES, (25, 50)))
    effects = Parallel(-1)(
        delayed(find_least_effect)(*cell, statistic, directory)
        for cell in cells
        for statistic in statistics
    )
    rows = []
    for cell, (lrt, score, combined) in zip(cells, np.reshape(effects, (-1, 3)), strict=True):
        shown = [
            f"{effect:.3g}" if effect < np.inf else "none" for effect in (lrt, score, combined)
        ]
        rows.append([*cell, *shown, f"{combined / score:.2f}" if score < np.inf else ""])
    return markdown(["alternative", "nodes", "T", "Q", "C", "C / Q"], rows)


def measure_pairs(name, m, replicates, directory):
    """Return the shares of data sets in which a wrong pair, and a right one, is named."""
    create_correlation, draw_noise = dependence.ROW_CORRELATIONS[name]
    correlation = create_correlation(m)
    root, rng = np.linalg.cholesky(correlation), np.random.default_rng([m, *name.encode()])
    outcomes, store = [], defaults.get_store(directory)
    with defaults.use_few_draws(m):
        for _ in range(PAIR_DATA_SETS):
            y = root @ draw_noise(rng, (replicates, m, m)) * kinds.scales(rng, m)
            try:
                result = nodal_test(y, statistic="combined", rng=rng, tables=store)
            except DataError:  # nearly singular
                continue
            is_right = [
                correlation[int(first) - 1, int(second) - 1] != 0
                for first, second, *_ in result.correlated_senders
            ]
            outcomes.append((bool(result.correlated_receivers) or not all(is_right), any(is_right)))
    return "{:.3f}; {:.2f}".format(*np.mean(outcomes, axis=0))


def tabulate_pairs(directory):
    shapes = ((12, 1), (40, 1), (20, 6))
    names = list(dependence.ROW_CORRELATIONS)
    cells = Parallel(-1)(
        delayed(measure_pairs)(name, *shape, directory) for name in names for shape in shapes
    )
    rows = [[name, *row] for name, row in zip(names, np.reshape(cells, (-1, 3)), strict=True)]
    return markdown(["correlated rows", *(f"{m} nodes × {p}" for m, p in shapes)], rows)


TABLES = {
    f"combined-{name}": partial(defaults.run_in_new_directory, study)
    for name, study in (
        ("power", tabulate_power),
        ("normal", tabulate_normal_levels),
        ("defaults", tabulate_default_levels),
        ("pairs", tabulate_pairs),
    )
}
