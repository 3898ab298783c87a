"""Measure how often each explicit mean and null rejects data whose nodes are independent."""

import sys
import tempfile
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from nodaltest import DataError, fuzzy_test, nodal_test, simulate_null
from nodaltest.nodal.mean import MeanModel
from nodaltest.nodal.nulls.response_surface import ResponseSurfaceNull
from nodaltest.nodal.nulls.single_matrix import SingleMatrixNull
from nodaltest.nodal.samplers import NormalSampler
from nodaltest.nodal.tables.key import NullKey
from nodaltest.nodal.tables.table_file import read_table
from nodaltest.simulation.draws import simulate
from nodaltest.simulation.runner import Runner
from scripts.paper import surface
from scripts.reporting import markdown
from scripts.simulated import matrices as kinds

DATA_SETS = 3000
CHUNK = 100
# A Monte Carlo test with 39 draws has level exactly 2/40; more draws add only power.
DRAWS = 39

NORMAL_SCORES = {"transform": "normal-scores"}
CONSTANT, ADDITIVE = {"mean": "constant"}, {"mean": "additive"}

LEVELS = [
    ("normal, unequal rows and columns", kinds.unequal, 30, {}),
    ("matrix t₃", kinds.matrix_t, 30, {}),
    ("5 independent waves", kinds.panel, 12, {}),
    ("20% of cells missing", kinds.with_holes, 30, {}),
    ("symmetric", kinds.symmetric, 30, {}),
    ("symmetric, diagonal of double variance", kinds.symmetric_with_diagonal, 30, {}),
    ("a constant", kinds.with_constant, 30, CONSTANT),
    ("a constant", kinds.with_constant, 8, CONSTANT),
    ("a constant", kinds.with_constant, 30, {**CONSTANT, "fit": "ols"}),
    ("a constant, log scales N(0, 2.5²)", kinds.with_extreme_scales, 30, CONSTANT),
    ("the same", kinds.with_extreme_scales, 20, ADDITIVE),
    ("a constant and 3 covariates", kinds.with_covariates, 30, kinds.covariates(30)),
    ("a constant and 3 covariates", kinds.with_covariates, 12, kinds.covariates(12)),
    ("5 waves with their own means", kinds.with_replicate_means, 12, {"mean": "replicate"}),
    ("sender and receiver effects", kinds.with_effects, 30, ADDITIVE),
    ("sender and receiver effects", kinds.with_effects, 12, ADDITIVE),
    ("symmetric with node effects", kinds.symmetric_with_effects, 30, ADDITIVE),
    ("a mean of 0.5, left in", kinds.shifted, 30, {}),
    ("5 waves, AR(1) 0.5", kinds.autoregressive(0.5), 12, {}),
    ("5 waves, AR(1) 0.9", kinds.autoregressive(0.9), 12, {}),
    ("5 differences of white noise", kinds.differenced, 12, {}),
    ("reciprocity 0.9", kinds.reciprocal(0.9), 30, {}),
    ("reciprocity −0.9", kinds.reciprocal(-0.9), 30, {}),
    ("5 waves, reciprocity 0.9", kinds.reciprocal(0.9, 5), 12, {}),
    ("independent t₃ cells", kinds.student, 30, {}),
    ("cell variances not a product", kinds.cell_variances, 30, {}),
    ("binary", kinds.binary, 30, CONSTANT),
]
SKEW = [
    (name, kind, 30, options)
    for name, kind in (
        ("centred log-normal", kinds.skewed),
        ("the same, unequal rows and columns", kinds.skewed_unequal),
    )
    for options in (
        {},
        CONSTANT,
        NORMAL_SCORES,
        {**NORMAL_SCORES, **CONSTANT},
        {**NORMAL_SCORES, **ADDITIVE},
    )
]
SKEW.append((SKEW[-1][0], kinds.skewed_unequal, 80, {**NORMAL_SCORES, **ADDITIVE}))

# The (nodes, replicates) at which the response surfaces are checked, none of which they were fitted
# on, and the draws for each kind of data.
SURFACE_CHECKS = {
    (10, 5): 5000,
    (10, 50): 2000,
    (12, 2): 6000,
    (12, 3): 4000,
    (15, 8): 4000,
    (25, 2): 3000,
    (24, 4): 2000,
    (36, 30): 600,
    (40, 3): 700,
    (60, 10): 500,
    (65, 2): 1000,
    (75, 5): 200,
    (110, 13): 100,
    (148, 2): 600,
    (150, 3): 60,
    (150, 50): 25,
}
# The nodes of one undirected matrix, and the draws for each kind of diagonal.
UNDIRECTED_CHECKS = {11: 200_000, 24: 100_000, 70: 20_000}


def tally(kind, m, options, seed, count):
    """Test `count` data sets of one kind, and count the tests and rejections."""
    counts = Counter()
    for number in range(count):
        rng = np.random.default_rng([*seed, number])
        try:
            result = nodal_test(kind(rng, m), seed=int(rng.integers(2**32)), **options)
        except DataError:
            continue
        counts.update(tested=1, rejected=int(result.reject))
    return counts


def measure(kind, m, options, stream, folder):
    """Return the counts of `tally` for DATA_SETS data sets, shared among the cores."""
    options = {**options, "tables": folder}
    if options.get("null") == "sign-flip" or options.get("mean") == "additive":
        options["draws"] = DRAWS
    else:
        # Any table that is not shipped is built once here, and not by every worker.
        nodal_test(kind(np.random.default_rng(0), m), jobs=-1, **options)
    chunks = range(DATA_SETS // CHUNK)
    tallies = (delayed(tally)(kind, m, options, (stream, chunk), CHUNK) for chunk in chunks)
    return sum(Parallel(-1)(tallies), Counter())


def level_table(rows, folder):
    """Tabulate the rejection rate of both statistics under both nulls, for each kind of data."""
    table = []
    for stream, (name, kind, m, options) in enumerate(rows):
        flags = " ".join(
            f"--{key} {options[key]}" for key in ("transform", "mean", "fit") if key in options
        )
        cells = []
        for null in ("normal", "sign-flip"):
            for statistic in ("lrt", "score"):
                mean = "constant" if "nodes" in options else "none"
                chosen = {"mean": mean, **options, "null": null, "statistic": statistic}
                counts = measure(kind, m, chosen, stream, folder)
                level = counts["rejected"] / counts["tested"]
                text = f"{level:.3f} ± {np.sqrt(level * (1 - level) / counts['tested']):.3f}"
                cells.append(f"**{text}**" if level > 0.065 else text)
        table.append([name, m, flags and f"`{flags}`", *cells])
        print(*table[-1], sep=" | ", file=sys.stderr)
    columns = ["normal, T", "normal, Q", "sign-flip, T", "sign-flip, Q"]
    return markdown(["data", "nodes", "options", *columns], table)


def analytic_table(folder, draws=100_000):
    """Tabulate the single-matrix analytic null's tail at simulated quantiles."""
    tails, rows = (0.5, 0.05, 0.01), []
    for m in (101, 200):
        for diagonal in ("observed", "missing"):
            table = simulate_null(m, diagonal=diagonal, draws=draws, tables=folder, jobs=-1)
            simulated = read_table(table.path).null
            found = SingleMatrixNull(m).upper_tail(np.array([simulated.quantile(t) for t in tails]))
            gaps = [
                (p - t) / np.sqrt(t * (1 - t) / draws) for p, t in zip(found, tails, strict=True)
            ]
            rows.append(
                [
                    m,
                    diagonal,
                    *(f"{p:.4f} ({gap:+.1f})" for p, gap in zip(found, gaps, strict=True)),
                ]
            )
    return markdown(["nodes", "diagonal", *tails], rows)


def surface_errors(key, count):
    """Return the analytic null's p-values for fresh null draws, and its errors in their mean.

    The errors are in standard deviations, with their variance reduced by the control variate.
    """
    draws = surface.null_draws(key, count, "check")
    null = ResponseSurfaceNull(key)
    errors = (surface.controlled(draws, key.replicates) - null.mean) / null.deviation
    return null.upper_tail(draws[:, 0]), errors


def surface_table():
    """Tabulate the level of the response surface null: by size, by kind of data, and overall."""
    designs = [
        (key, count)
        for size, count in SURFACE_CHECKS.items()
        for key in surface.keys_of_size(*size)
    ]
    outcomes = Parallel(-1)(delayed(surface_errors)(*design) for design in designs)
    by_size, by_kind, overall = defaultdict(list), defaultdict(list), defaultdict(list)
    for (key, _), (pvalues, errors) in zip(designs, outcomes, strict=True):
        outcome = pvalues, errors, np.full(len(errors), key.symmetric)
        by_size[f"{key.dimension} × {key.replicates}"].append(outcome)
        direction = "undirected" if key.symmetric else "directed"
        by_kind[f"{direction}, {key.diagonal}, {key.replicate_variances}"].append(outcome)
        overall["all with replicates"].append(outcome)

    rows = []
    for name, members in (by_size | by_kind | overall).items():
        pvalues, errors, symmetric = (np.concatenate(parts) for parts in zip(*members, strict=True))
        count = len(pvalues)
        levels = []
        for level, digits in ((0.05, 4), (0.01, 4), (0.001, 4), (0.0001, 5)):
            rate = np.mean(pvalues <= level)
            error = np.sqrt(level * (1 - level) / count)
            levels.append(f"{rate:.{digits}f} ± {error:.{digits}f}" if level * count >= 2 else "")
        # Pooled, opposite errors for directed and undirected data would cancel.
        mean_errors = [
            f"{part.mean():+.3f} ± {part.std() / np.sqrt(len(part)):.3f}" if len(part) else ""
            for part in (errors[~symmetric], errors[symmetric])
        ]
        rows.append([name, f"{count:,}", *levels, *mean_errors])
    heading = ["nodes × replicates", "draws", 0.05, 0.01, 0.001, "0.0001"]
    heading += ["error in the mean, directed", "undirected"]
    return markdown(heading, rows)


def tabulate_undirected_tail():
    """Tabulate the analytic null's rejection rate over its nominal level, for undirected data."""
    levels, rows = (0.05, 0.01, 0.001, 0.0001), []
    for m, count in UNDIRECTED_CHECKS.items():
        keys = surface.keys_of_size(m, 1)
        draws = [simulate(key.sampler(), count, 1, f"tail {key.stem}", Runner(-1)) for key in keys]
        tails = [ResponseSurfaceNull(key).upper_tail(x) for key, x in zip(keys, draws, strict=True)]
        pvalues = np.concatenate(tails)
        cells = [
            f"{np.mean(pvalues <= level) / level:.2f} ± {(level * len(pvalues)) ** -0.5:.2f}"
            for level in levels
        ]
        rows.append([m, f"{len(pvalues):,}", *cells])
    return markdown(["nodes", "draws", *map("{:g}".format, levels)], rows)


def small_mean_table(data_sets=3000):
    """Tabulate the level of a table, which takes the mean as known, after fitting intercepts."""
    rows = []
    for m, p, symmetric in (
        (3, 1, False),
        (5, 1, False),
        (5, 1, True),
        (6, 1, False),
        (4, 3, False),
    ):
        rng = np.random.default_rng([m, p, symmetric])
        levels = []
        for statistic in ("lrt", "score"):
            key = NullKey(statistic, m, p, "missing", symmetric=symmetric)
            critical = np.nanquantile(key.sampler().statistics(rng, 3 * data_sets), 0.95)
            observed = np.broadcast_to(~np.eye(m, dtype=bool), key.shape)
            mean = MeanModel("replicate", np.zeros((0, *key.shape)), observed, weighted=True)
            sampler = NormalSampler(replace(key.recipe(), mean=mean), key.shape, symmetric)
            levels.append(f"{np.mean(sampler.statistics(rng, data_sets) > critical):.3f}")
        rows.append([m, p, "undirected" if symmetric else "directed", *levels])
    return markdown(["nodes", "replicates", "ties", "T", "Q"], rows)


def flagged_ranks(symmetric, cuts, rank, seed, options):
    """Return whether `fuzzy_test` finds dependence at each rank, for one planted network."""
    ties, _ = kinds.planted(np.random.default_rng(seed), 100, symmetric, cuts, rank)
    ranks = range(4) if rank else [0]
    result = fuzzy_test(ties, ranks=ranks, chains=1, sweeps=600, draws=300, **options)
    return [each.dependence for each in result.ranks]


def fuzzy_table(folder, networks=40):
    """Tabulate how many planted networks `fuzzy_test` flags at each rank."""
    rows = []
    for name, *model in (
        ("rank 2, binary, directed", False, [1], 2),
        ("rank 2, binary, undirected", True, [1], 2),
        ("rank 2, five levels, directed", False, [-1, 0, 1, 2], 2),
        ("independent ties, 5%", False, [1.645], 0),
        ("independent ties, 50%", False, [0], 0),
    ):
        for letter, statistic in (("T", "lrt"), ("Q", "score")):
            options = {"statistic": statistic, "tables": folder}
            runs = (delayed(flagged_ranks)(*model, seed, options) for seed in range(networks))
            counts = list(np.sum(Parallel(-1)(runs), axis=0))
            blanks = [""] * (4 - len(counts))
            rows.append([name, letter, *counts, *blanks])
    return markdown(["network", "statistic", "rank 0", 1, 2, 3], rows)


def with_own_tables(study, *arguments):
    """Run a study with an empty folder of null tables, so that the user's cache plays no part."""
    with tempfile.TemporaryDirectory() as folder:
        return study(*arguments, folder)


TABLES = {
    "levels": lambda: with_own_tables(level_table, LEVELS),
    "skew": lambda: with_own_tables(level_table, SKEW),
    "undirected-tail": tabulate_undirected_tail,
    "small-means": small_mean_table,
    "surface": surface_table,
    "analytic": lambda: with_own_tables(analytic_table),
    "fuzzy": lambda: with_own_tables(fuzzy_table),
}
