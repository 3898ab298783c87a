"""Measure `test` with no options: its level on independent nodes, and its power."""

import sys
import tempfile
from collections import Counter
from contextlib import contextmanager
from functools import cache, partial
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

from nodaltest import DataError, nodal_test
from nodaltest.nodal import calibration, observed
from nodaltest.nodal.null_fit import DRAW_TOLERANCE
from nodaltest.nodal.nulls import simulated
from nodaltest.nodal.tables.store import TableStore
from nodaltest.simulation import sequential
from scripts.reporting import markdown
from scripts.simulated import dependence
from scripts.simulated import matrices as kinds
from scripts.simulated import residuals as models
from scripts.simulated.residuals import mask_diagonal, symmetrise

DATA_SETS = 1000
CHUNK_SIZE = 50
# A Monte Carlo test with 19 draws has level exactly 1/20, and one exceedance rules a rejection out.
STOPPING_RULE = sequential.StoppingRule(exceedances=1, min_draws=3, max_draws=19)
PILOT_DRAWS = 10
MAX_LEVEL = 0.07
PAPER = {"mean": "none", "null": "normal"}
# A level above the limit may be chance, so it is measured again on this multiple of data sets.
RECHECK_FACTOR = 2


def create_cells(draw_cells, symmetric=False, diagonal=False):
    """Return a function of (rng, m) for independent cells from `draw_cells(rng, shape)`."""

    def draw(rng, m):
        y = draw_cells(rng, (m, m)) * 1.0
        y = symmetrise(y) if symmetric else y
        return y if diagonal else mask_diagonal(y)

    return draw


def create_undirected(draw):
    return lambda rng, m: mask_diagonal(symmetrise(draw(rng, m)))


def create_shifted(draw, mean):
    return lambda rng, m: draw(rng, m) + mean


def create_lasting_pairs(correlation, waves=5):
    def draw(rng, m):
        lasting = np.sqrt(correlation) * rng.standard_normal((m, m))
        return lasting + np.sqrt(1 - correlation) * rng.standard_normal((waves, m, m))

    return draw


def create_partly_centred(share):
    """Return a function that draws noise with this share of its row and column means removed."""

    def draw(rng, m):
        y = kinds.normal(rng, m)
        y -= share * y.mean(0)
        return y - share * y.mean(1, keepdims=True)

    return draw


def draw_gamma(shape_parameter, rng, shape):
    return rng.gamma(shape_parameter, size=shape) - shape_parameter


def draw_beta(shape_parameter, rng, shape):
    return rng.beta(shape_parameter, shape_parameter, shape) - 0.5


def draw_binary(probability, rng, shape):
    return rng.random(shape) < probability


def draw_counts(mean, rng, shape):
    return rng.poisson(mean, shape)


def draw_ratings(rng, shape):
    return rng.integers(1, 8, shape)


def draw_log_normal(rng, shape):
    return rng.lognormal(size=shape)


# Large networks are slow to test, so only some designs have every size.
COLUMN_SIZES = (8, 12, 30, 100)
SIZES, PANEL_SIZES = (8, 30), (12,)
SMALL_SIZES, LARGE_SIZES = (8, 12, 30), (8, 30, 100)
RAW = [
    ("normal, unequal rows and columns", kinds.unequal, LARGE_SIZES),
    ("matrix t₃", kinds.matrix_t, SIZES),
    ("20% of cells missing", kinds.with_holes, SIZES),
    ("undirected", kinds.symmetric, LARGE_SIZES),
    ("undirected, diagonal of double variance", kinds.symmetric_with_diagonal, SIZES),
    ("mean 5", create_shifted(kinds.normal, 5), LARGE_SIZES),
    ("mean 5, undirected", create_undirected(create_shifted(kinds.normal, 5)), LARGE_SIZES),
    ("mean 0.5, unequal rows and columns", create_shifted(kinds.unequal, 0.5), LARGE_SIZES),
    ("mean 3, log scales N(0, 2.5²)", kinds.with_extreme_scales, SIZES),
    ("Poisson counts, mean 3", create_cells(partial(draw_counts, 3)), LARGE_SIZES),
    ("the same, undirected", create_cells(partial(draw_counts, 3), True), SIZES),
    ("the same, with a diagonal", create_cells(partial(draw_counts, 3), diagonal=True), SIZES),
    ("Poisson counts, mean 0.5", create_cells(partial(draw_counts, 0.5)), SIZES),
    ("ratings 1 to 7", create_cells(draw_ratings), SIZES),
    ("log-normal", create_cells(draw_log_normal), SIZES),
    ("log-normal, undirected", create_cells(draw_log_normal, True), SIZES),
    ("centred log-normal", kinds.skewed, SIZES),
    ("the same, unequal rows and columns", kinds.skewed_unequal, SIZES),
    ("binary, 40% ties", create_cells(partial(draw_binary, 0.4)), SIZES),
    ("the same, undirected", create_cells(partial(draw_binary, 0.4), True), SIZES),
    ("the same, with a diagonal", kinds.binary, SIZES),
    ("binary, 10% ties", create_cells(partial(draw_binary, 0.1)), LARGE_SIZES),
    ("the same, undirected", create_cells(partial(draw_binary, 0.1), True), SIZES),
    ("independent t₃ cells", kinds.student, SIZES),
    ("cell variances not a product", kinds.cell_variances, SIZES),
    ("reciprocity 0.9", kinds.reciprocal(0.9), SIZES),
    ("reciprocity −0.9", kinds.reciprocal(-0.9), SIZES),
    ("5 independent waves", kinds.panel, PANEL_SIZES),
    ("5 waves with their own means", kinds.with_replicate_means, PANEL_SIZES),
    ("5 waves, AR(1) 0.5", kinds.autoregressive(0.5), PANEL_SIZES),
    ("the same, undirected", create_undirected(kinds.autoregressive(0.5)), PANEL_SIZES),
    ("5 waves, AR(1) 0.9", kinds.autoregressive(0.9), PANEL_SIZES),
    ("5 waves, lasting pair effects", create_lasting_pairs(0.5), PANEL_SIZES),
    ("5 differences of white noise", kinds.differenced, PANEL_SIZES),
    ("5 waves, reciprocity 0.9", kinds.reciprocal(0.9, 5), PANEL_SIZES),
]

glm = models.create_glm_residuals
RESIDUALS = [
    ("OLS", glm("linear", slope=1), SIZES),
    ("OLS, undirected", glm("linear", slope=1, symmetric=True), SIZES),
    ("OLS, unequal rows and columns", models.draw_heteroskedastic_ols_residuals, SIZES),
    ("Poisson, Pearson, node deviation 0.5", glm("poisson"), COLUMN_SIZES),
    ("the same, undirected", glm("poisson", symmetric=True), SIZES),
    ("Poisson, Pearson, node deviation 1.5", glm("poisson", deviation=1.5), SMALL_SIZES),
    ("the same, with a slope of 1.5", glm("poisson", deviation=1.5, slope=1.5), SMALL_SIZES),
    ("Poisson, deviance, slope 0.5", glm("poisson", "deviance", slope=0.5), SIZES),
    ("Poisson, response, node deviation 1", glm("poisson", "response", 1, 0.5), SIZES),
    ("logit, Pearson", glm("logit", slope=0.5), SMALL_SIZES),
    ("the same, undirected", glm("logit", slope=0.5, symmetric=True), SMALL_SIZES),
    ("logit, Pearson, 7% ties", glm("logit", slope=0.5, intercept=-2.5), (30,)),
    ("logit, deviance", glm("logit", "deviance", slope=0.5), SIZES),
    ("social relations, node variance 1", models.create_blup_residuals(1), SMALL_SIZES),
    ("social relations, node variance 0.1", models.create_blup_residuals(0.1), SMALL_SIZES),
    ("the same, undirected", models.create_blup_residuals(0.1, True), SIZES),
    *(
        (
            f"4 waves, {name}, {effects}",
            glm(*model, slope=0.5, waves=4, by_wave=by_wave),
            (12,),
        )
        for name, *model in (
            ("OLS", "linear"),
            ("Poisson, Pearson", "poisson"),
            ("Poisson, deviance", "poisson", "deviance"),
            ("logit, Pearson", "logit"),
            ("logit, deviance", "logit", "deviance"),
        )
        for effects, by_wave in (("node effects", False), ("node-wave effects", True))
    ),
    ("2 waves, OLS, node effects", glm("linear", slope=0.5, waves=2), PANEL_SIZES),
]

factors = models.create_factor_residuals
FACTORS = [
    ("strong factors", factors(), LARGE_SIZES),
    ("weak factors", factors(strength=0.25), SIZES),
    ("log scales N(0, 0.5²)", factors(strength=4, spread=0.5), SIZES),
    ("log scales N(0, 1)", factors(strength=20, spread=1), SIZES),
    ("log scales N(0, 0.5²), factors no stronger than the noise", factors(spread=0.5), (30,)),
    ("one true factor", factors(1), SIZES),
    ("shrunken factors", factors(shrink=True), SIZES),
    ("undirected", factors(symmetric=True), SIZES),
    ("no diagonal", factors(diagonal=False), SIZES),
    ("no diagonal, undirected", factors(diagonal=False, symmetric=True), SIZES),
]

# Each violation, as a function from its size and the number of nodes to a design, and the sizes.
SWEEPS = [
    ("mean × nodes", lambda size, m: create_shifted(kinds.normal, size / m), (1, 2, 3, 4, 6)),
    (
        "the same, unequal rows and columns",
        lambda size, m: create_shifted(kinds.unequal, size / m),
        (0.1, 0.25, 0.5, 1, 2),
    ),
    (
        "the same, undirected",
        lambda size, m: create_undirected(create_shifted(kinds.normal, size / m)),
        (1, 2, 3, 4, 6),
    ),
    (
        "share of node means removed",
        lambda size, m: create_partly_centred(size),
        (0.1, 0.2, 0.3, 0.5, 0.7),
    ),
    (
        "skewness",
        lambda size, m: create_cells(partial(draw_gamma, 4 / size**2)),
        (0.2, 0.4, 0.7, 1, 1.5),
    ),
    (
        "kurtosis",
        lambda size, m: create_cells(partial(draw_beta, (6 / (3 - size) - 3) / 2)),
        (2.8, 2.5, 2.2, 1.8, 1.4),
    ),
    ("reciprocity", lambda size, m: kinds.reciprocal(size), (-0.7, -0.5, -0.3, 0.5, 0.98)),
    ("AR(1) in 5 waves", lambda size, m: kinds.autoregressive(size), (0.05, 0.1, 0.15, 0.2, 0.3)),
    (
        "lasting pair effects",
        lambda size, m: create_lasting_pairs(size),
        (0.03, 0.06, 0.1, 0.15, 0.2),
    ),
]


@cache
def get_store(directory):
    return TableStore(directory)


@contextmanager
def use_few_draws(m):
    """Make resampled nulls as cheap as they can be while 0.05 stays an exact level."""
    with (
        patch.object(simulated, "create_stopping_rule", lambda *_: STOPPING_RULE),
        patch.object(calibration, "PILOT_DRAWS", PILOT_DRAWS),
        # A level needs no more digits than the null's own draws have.
        patch.object(observed, "DATA_TOLERANCE", DRAW_TOLERANCE),
        patch.object(sequential, "_MAX_BLOCK_DRAWS", 6 if m < 30 else 3),
    ):
        yield


def count_outcomes(draw, m, options, seeds, directory):
    """Test a data set for each seed, and count each outcome and code."""
    counts = Counter()
    with use_few_draws(m):
        for seed in seeds:
            rng = np.random.default_rng(seed)
            y = draw(rng, m)
            try:
                result = nodal_test(y, rng=rng, tables=get_store(directory), **options)
            except DataError as error:
                counts.update(["refused", f"refused:{error._code}"])
                continue
            counts.update(tested=1, rejected=int(result.reject))
            counts.update(adapted=int(bool(result.adaptations)), warned=int(bool(result.warnings)))
            counts.update({each.code for each in (*result.adaptations, *result.warnings)})
    return counts


def measure(name, draw, m, directory, data_sets=DATA_SETS, **options):
    """Return the counts of `count_outcomes`, computed on all cores. `name` seeds the data."""
    seeds = [(*name.encode(), m, index) for index in range(data_sets)]
    tasks = (
        delayed(count_outcomes)(draw, m, options, seeds[start : start + CHUNK_SIZE], directory)
        for start in range(0, data_sets, CHUNK_SIZE)
    )
    return sum(Parallel(-1)(tasks), Counter())


def format_level(counts, is_power=False):
    """Return the share of tests that reject, with the share of data sets that were refused."""
    level = counts["rejected"] / max(counts["tested"], 1)
    text = f"**{level:.3f}**" if level > MAX_LEVEL and not is_power else f"{level:.3f}"
    refused = counts["refused"] / (counts["refused"] + counts["tested"])
    return f"{text} ({refused:.1%} refused)" if refused else text


def measure_with_recheck(name, draw, m, directory, data_sets=DATA_SETS, **options):
    """Return the counts of one design at one size, from more data sets if its level is high."""
    counts = measure(name, draw, m, directory, data_sets, **options)
    if counts["rejected"] > MAX_LEVEL * counts["tested"]:
        more = RECHECK_FACTOR * data_sets
        counts += measure(f"{name}, again", draw, m, directory, more, **options)
    return counts


def measure_level(name, draw, m, directory, **options):
    return format_level(measure_with_recheck(name, draw, m, directory, **options))


def tabulate_levels(designs, directory, **options):
    rows = []
    for index, (name, draw, sizes) in enumerate(designs):
        cells = [
            measure_level(f"{index} {name}", draw, m, directory, **options) if m in sizes else ""
            for m in COLUMN_SIZES
        ]
        rows.append([name, *cells])
        print(*rows[-1], sep=" | ", file=sys.stderr)
    return markdown(["data", *(f"{m} nodes" for m in COLUMN_SIZES)], rows)


def get_sweep_dimension(name):
    return 12 if name in ("AR(1) in 5 waves", "lasting pair effects") else 20


def tabulate_sweeps(directory):
    rows = []
    for name, create_design, sizes in SWEEPS:
        m = get_sweep_dimension(name)
        cells = [
            f"{size}: {measure_level(f'{name} {size}', create_design(size, m), m, directory)}"
            for size in sizes
        ]
        rows.append([name, m, *cells])
        print(*rows[-1], sep=" | ", file=sys.stderr)
    return markdown(["violation", "nodes", "size: level", *[""] * 4], rows)


def tabulate_clean_data(directory):
    """Tabulate how often anything adapts on data that meets the paper's assumptions."""
    sizes, rows = (6, 8, 12, 30), []
    for name, draw in (
        ("one matrix", kinds.unequal),
        ("no diagonal", lambda rng, m: mask_diagonal(kinds.unequal(rng, m))),
        ("undirected", kinds.symmetric),
        ("2 waves", kinds.two_replicates),
        ("5 waves", kinds.panel),
    ):
        counts = [measure(name, draw, m, directory, 2 * DATA_SETS) for m in sizes]
        rows.append([name, *(f"{each['adapted'] / each['tested']:.1%}" for each in counts)])
        rows[-1] += [sum(each[key] for each in counts) for key in ("warned", "refused")]
    return markdown(["data", *(f"{m} nodes" for m in sizes), "warned", "refused"], rows)


def create_exchangeable(rows, columns=0.0):
    def draw(rng, m):
        roots = [np.linalg.cholesky((1 - each) * np.eye(m) + each) for each in (rows, columns)]
        return roots[0] @ kinds.normal(rng, m) @ roots[1].T

    return draw


def create_correlated_pair(correlation):
    return partial(dependence.draw_linear_relation, correlation=correlation)


def create_blockmodel(mean):
    return partial(dependence.draw_blockmodel, mean=mean)


def tabulate_power(directory):
    """Tabulate the power of the default and of the paper's recipe, on the same data sets."""
    rows = []
    for name, draw, m in (
        ("blockmodel, mean 1.5", create_blockmodel(1.5), 10),
        ("blockmodel, mean 1", create_blockmodel(1), 25),
        ("blockmodel, mean 0.75", create_blockmodel(0.75), 50),
        ("one pair, correlation 0.99", create_correlated_pair(0.99), 10),
        ("one pair, correlation −0.99", create_correlated_pair(-0.99), 25),
        ("exchangeable rows, 0.7", create_exchangeable(0.7), 10),
        ("exchangeable rows, 0.3", create_exchangeable(0.3), 25),
        ("exchangeable rows and columns, 0.4", create_exchangeable(0.4, 0.4), 10),
        ("exchangeable rows and columns, 0.2", create_exchangeable(0.2, 0.2), 25),
    ):
        counts = [measure(name, draw, m, directory, **options) for options in (PAPER, {})]
        rows.append([name, m, *(format_level(each, is_power=True) for each in counts)])
    return markdown(["alternative", "nodes", "paper's recipe", "default"], rows)


def run_in_new_directory(study, *arguments, **options):
    """Run a study with an empty directory of null tables, so that no cached table plays a part."""
    with tempfile.TemporaryDirectory() as directory:
        return study(*arguments, directory, **options)


TABLES = {
    "default-power": partial(run_in_new_directory, tabulate_power),
    "clean-data": partial(run_in_new_directory, tabulate_clean_data),
    "default-raw": partial(run_in_new_directory, tabulate_levels, RAW),
    "default-residuals": partial(run_in_new_directory, tabulate_levels, RESIDUALS),
    "default-factors": partial(run_in_new_directory, tabulate_levels, FACTORS, fitted_rank=2),
    "sweeps": partial(run_in_new_directory, tabulate_sweeps),
}
