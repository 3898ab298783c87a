"""Measure how often the intervals of `regress` miss, beside the usual ones on the same data."""

import sys
from functools import partial
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.special import expit
from scipy.stats import norm, t

from nodaltest import DataError, regress
from nodaltest.regression.design_matrix import DenseDesign
from nodaltest.regression.families import FAMILIES
from nodaltest.regression.fixed_effects import projection
from nodaltest.regression.irls import Model, fit_glm
from scripts.reporting import markdown
from scripts.simulated import networks, trade

DATA_SETS = {12: 1000, 25: 1000, 70: 600}
CHUNK = 100
PERMUTATIONS = 99
# A figure above its target is printed in bold.
MAX_MISSED = 0.075
MAX_WIDTH = 1.4


class Design(NamedTuple):
    """The covariate is a distance, and the errors are independent, unless this says otherwise."""

    errors: str = "independent"
    slope: float = 0.0
    shape: str = "directed"
    skewed: bool = False
    base: float = 0.0
    nodal: bool = False


DESIGNS = {
    "independent errors": Design(),
    "reciprocity": Design("reciprocal"),
    "unequal variances": Design("unequal"),
    "slopes that vary by node": Design("slopes"),
    "latent factors": Design("factors"),
    "a skewed covariate": Design("factors", skewed=True),
    "a panel of 3 waves": Design("factors", shape="panel"),
    "undirected": Design("factors", shape="undirected"),
    "undirected, slopes that vary": Design("slopes", shape="undirected"),
    "two-mode": Design("factors", shape="two-mode"),
    "two-mode, slopes that vary": Design("slopes", shape="two-mode"),
    "a coefficient of 0.5": Design("reciprocal", slope=0.5),
    "sparse, a coefficient of 0.5": Design("reciprocal", slope=0.5, base=-2.0),
    "second stage": Design("reciprocal", slope=0.5, nodal=True),
}


def draw(rng, family, design, m):
    """Return the ties as (layer, row, column), the covariate of pairs, and that of senders."""
    n = 2 * m if design.shape == "two-mode" else m
    layers = 3 if design.shape == "panel" else 1

    def by_node(*more):
        rows = rng.standard_normal((m, *more))
        return rows, rows if design.shape == "undirected" else rng.standard_normal((n, *more))

    def outer(combine, ends):
        return combine(ends[0][:, None], ends[1])

    places = by_node(2)
    places = places if design.shape == "two-mode" else (places[0], places[0])
    x = np.linalg.norm(outer(np.subtract, places), axis=2)
    x = np.exp(0.8 * x) if design.skewed else x
    x, size = (x - x.mean()) / x.std(), rng.standard_normal(m)
    index = design.base + design.slope * x + 0.5 * outer(np.add, by_node())
    index += 0.5 * size[:, None] * design.nodal
    if design.errors == "slopes":
        index += 0.3 * outer(np.add, by_node()) * x
    if design.errors == "factors":
        index += 0.5 * outer(np.multiply, by_node())
    shocks = rng.standard_normal((layers, m, n))
    if design.errors == "reciprocal":
        shocks = networks.noise(rng, m, 0.7)[None]
    if layers > 1:
        shocks = 0.7 * (shocks + rng.standard_normal((m, n)))
    scale = 1.0
    if design.errors == "unequal":
        scale = np.exp(0.3 * outer(np.add, by_node()) + 0.3 * x * (family != "logistic"))
    if family == "linear":
        y = index + scale * shocks
    elif family == "poisson":
        scale = 0.6 * np.minimum(scale, 2.5)
        y = rng.poisson(3 * np.exp(index + scale * shocks - scale**2 / 2))
    else:
        chances = norm.cdf(shocks)
        y = index - 0.5 + scale * np.log(chances / (1 - chances)) > 0
    if design.shape == "undirected":
        y = networks.mirrored(y[0] * 1.0)[None]
    return y * 1.0, x, size


def alternatives(rng, y, x, family, design):
    """Return whether each peer misses: errors clustered by pair, two-way errors, and MRQAP."""
    _, m, n = y.shape
    two_mode = design.shape == "two-mode"
    observed = np.broadcast_to(
        np.ones((m, n), bool) if two_mode else ~np.eye(m, dtype=bool), y.shape
    )
    observed = FAMILIES[family].informative_cells(y * observed, observed)
    swept = DenseDesign(np.tile(x, (1, len(y), 1, 1)))
    fit = fit_glm(y * observed, observed, swept, Model(FAMILIES[family]))
    scores = (swept.values[0] * fit.residuals).sum(0) / swept.information(fit.weights).item()
    by_pair = np.square(scores).sum() if two_mode else np.square(scores + scores.T).sum() / 2
    two_way = (
        np.square(scores.sum(0)).sum() + np.square(scores.sum(1)).sum() - np.square(scores).sum()
    )
    error = abs(fit.slopes[0] - design.slope)
    misses = [
        error > norm.ppf(0.975) * by_pair**0.5,
        error > t.ppf(0.975, m - 1) * (max(two_way, 0) * m / (m - 1)) ** 0.5,
    ]
    if design.slope and family != "linear":
        return [*misses, np.nan]
    return [*misses, mrqap_rejects(rng, y.mean(0) - design.slope * x, x, two_mode)]


def mrqap_rejects(rng, y, x, two_mode):
    """Test a linear fit by permuting the covariate's nodes. With one, all variants agree."""
    cells = np.ones(y.shape, bool) if two_mode else ~np.eye(len(y), dtype=bool)
    y = np.where(cells, y - y[cells].mean(), 0)
    found = []
    for _ in range(PERMUTATIONS):
        rows = rng.permutation(len(y))
        found.append(np.vdot(x[rows][:, rng.permutation(y.shape[1]) if two_mode else rows], y))
    return (1 + np.count_nonzero(np.abs(found) >= abs(np.vdot(x, y)))) / (PERMUTATIONS + 1) <= 0.05


def trials(family, name, m, seed, count, compare=True):
    """Return a row for each data set: the error over the half width, and the peers' misses."""
    design, found = DESIGNS[name], []
    for number in range(count):
        rng = np.random.default_rng([8, m, seed, number, *(family + name).encode()])
        y, x, size = draw(rng, family, design, m)
        nodal = {"nodes": {"size": size}, "sender": "size"} if design.nodal else {}
        try:
            result = regress(
                y, dyadic=x, family=family, two_mode=design.shape == "two-mode", **nodal
            )
        except DataError:
            continue
        term = result.terms[0]
        if np.isfinite(term.high):
            others = (
                alternatives(rng, y, x, family, design) if compare and not nodal else [np.nan] * 3
            )
            found.append([abs(term.estimate - design.slope) / (term.high - term.estimate), *others])
    return found


def coverage_cell(errors, max_width=np.inf):
    """Return the miss rate and the relative width, from errors in units of the half width."""
    missed = np.mean(errors > 1)
    width = 1 / np.quantile(errors, 0.95)
    missed_text = f"**{missed:.3f}**" if missed > MAX_MISSED else f"{missed:.3f}"
    width_text = f"**{width:.2f}**" if width > max_width else f"{width:.2f}"
    return f"{missed_text} ({width_text})"


def coverage_table():
    rows = []
    for name in DESIGNS:
        for family in FAMILIES:
            cells, others = [], []
            for m, count in DATA_SETS.items():
                tasks = (delayed(trials)(family, name, m, s, CHUNK) for s in range(count // CHUNK))
                found = np.concatenate(Parallel(-1)(tasks))
                cells.append(coverage_cell(found[:, 0], MAX_WIDTH if m >= 25 else np.inf))
                others.append(found[:, 1:].mean(0))
            worst = ["" if np.isnan(rate) else f"{rate:.2f}" for rate in np.max(others, 0)]
            rows.append([name, FAMILIES[family].title, *cells, *worst])
            progress(rows[-1])
    sizes = (f"{m} nodes" for m in DATA_SETS)
    return markdown(["design", "family", *sizes, "by pair", "two-way", "MRQAP"], rows)


def simulate(one_data_set, name, count):
    """Return the rows that `one_data_set(rng)` gives, each from a seed of its own."""
    seeds = ([30, number, *name.encode()] for number in range(count))
    tasks = (delayed(one_data_set)(np.random.default_rng(seed)) for seed in seeds)
    return np.array(Parallel(-1)(tasks), dtype=float)


def judged(y, truth, code=None, **arguments):
    """Return the first term's error over its half width, and whether the check `code` acted.

    The error is NaN if there is no interval.
    """
    try:
        result = regress(y, **arguments)
    except DataError:
        return np.nan, True
    term = result.terms[0]
    warned = any(each.code == code for each in (*result.warnings, *result.adaptations))
    return abs(term.estimate - truth) / (term.high - term.estimate), warned


def with_interval(errors, max_width=np.inf):
    return coverage_cell(errors[np.isfinite(errors)], max_width)


def warning_cells(errors, warned):
    """Return the share of runs that were warned of, and the share that missed with no warning."""
    silent = np.mean((errors > 1) & (warned == 0))
    return f"{warned.mean():.2f}", f"**{silent:.3f}**" if silent > MAX_MISSED else f"{silent:.3f}"


def progress(row):
    print(*row, sep=" | ", file=sys.stderr, flush=True)
    return row


def tabulate_refusals(count=15):
    """Tabulate how often a default run refuses the designs of the coverage table."""

    def is_refused(rng, family, design, m):
        y, x, _ = draw(rng, family, design, m)
        return np.isnan(judged(y, 0, dyadic=x, two_mode=design.shape == "two-mode")[0])

    rows = []
    for family in FAMILIES:
        rows.append([FAMILIES[family].title])
        for m in DATA_SETS:
            refused = np.concatenate(
                [
                    simulate(partial(is_refused, family=family, design=design, m=m), name, count)
                    for name, design in DESIGNS.items()
                ]
            )
            rows[-1].append(f"{refused.sum():.0f} of {len(refused)}")
    return markdown(["ties", *(f"{m} nodes" for m in DATA_SETS)], rows)


class SparseDesign(NamedTuple):
    """A logit whose nodes differ in activity, with `degree` ties for each in each layer."""

    nodes: int
    degree: float
    covariate: str
    slope: float
    layers: int = 1
    undirected: bool = False


SPARSE_DESIGNS = [
    SparseDesign(100, 1, "distance", 0),
    SparseDesign(100, 1, "same group", 3),
    SparseDesign(100, 2.5, "same group", 3),
    SparseDesign(100, 2.5, "distance", -4, undirected=True),
    SparseDesign(200, 2.5, "distance", -8),
    SparseDesign(50, 0.6, "distance", 0, layers=8),
    SparseDesign(50, 0.6, "distance", -4, layers=8),
    SparseDesign(50, 2.5, "distance", -4, layers=8),
]


def sparse_ties(rng, design):
    """Return binary ties as (layer, row, column), and their covariate."""
    m = design.nodes
    group = rng.integers(4, size=m)
    x = networks.distances(rng, m) if design.covariate == "distance" else group[:, None] == group
    sending, receiving = 0.5 * rng.standard_normal((2, m))
    index = design.slope * x + sending[:, None] + (sending if design.undirected else receiving)
    np.fill_diagonal(index, -np.inf)
    for _ in range(8):
        index += np.log(design.degree * m / expit(index).sum())
    y = rng.random((design.layers, m, m)) < expit(index)
    if design.undirected:
        y = np.array([networks.mirrored(layer) for layer in y])
    return 1.0 * y, 1.0 * x


def sparse_logit_table(count=400):
    rows = []
    for design in SPARSE_DESIGNS:

        def one_data_set(rng, design=design):
            y, x = sparse_ties(rng, design)
            error, adapted = judged(y, design.slope, "sparse_logit", dyadic=x)
            logit_error = (
                judged(y, design.slope, dyadic=x, family="logistic")[0] if adapted else error
            )
            return error, adapted, logit_error

        errors, adapted, logit_errors = simulate(one_data_set, str(tuple(design)), count).T
        size = f"{design.nodes} nodes"
        if design.layers > 1:
            size += f" × {design.layers} layers"
        if design.undirected:
            size += ", undirected"
        row = [size, design.degree, f"{design.slope:g} on {design.covariate}"]
        row += [with_interval(errors), f"{adapted.mean():.2f}", with_interval(logit_errors)]
        rows.append(progress(row))
    heading = ["network", "mean degree", "slope", "default", "adapted", "`--family logistic`"]
    return markdown(heading, rows)


PANEL_ERRORS = {
    "independent": {},
    "serial": {"persistence": 0.7},
    "effect varies by country": {"varying_effect": 0.15},
}
PANEL_MODELS = {
    "Poisson, symmetric, diagonal": {"pair_effects": "symmetric", "diagonal": "observed"},
    "Poisson, directed": {"pair_effects": "directed"},
    "log-linear, directed": {"pair_effects": "directed", "transform": "log"},
}
PANEL_COUNTRIES = 45
PANEL_YEARS = 6
MAX_PANEL_WIDTH = 1.7


def error_clustered_by_pair(result, x, pair_effects):
    """Return the sandwich standard error, clustered by unordered pair, of a fit on x alone."""
    network, means, _, _ = result._fitted
    residuals = np.nan_to_num(network.values - means)
    weights = np.nan_to_num(means) if result.family == "poisson" else 1.0 * ~np.isnan(means)
    swept = x[None].copy()
    projection(weights, pair_effects).sweep(swept)
    scores = (swept[0] * residuals).sum(0)
    by_pair = np.triu(scores) + np.tril(scores, -1).T
    return np.linalg.norm(by_pair) / (weights * swept[0] ** 2).sum()


def panel_trial(rng, errors, model):
    """Return one panel's errors, each in half widths, and whether a fit was warned of.

    They are the treaty's with pair effects, the same clustered by pair, and that of a change in
    trade abroad that is truly zero. Then come the treaty's without pair effects, and the warning.
    """
    panel = trade.treaty_panel(rng, PANEL_COUNTRIES, PANEL_YEARS, **errors)
    covariates = {"treaty": panel.treaty}
    result = regress(panel.flows, dyadic=covariates, **model)
    [term] = result.terms
    error = abs(term.estimate - trade.TREATY_EFFECT)
    by_pair = norm.ppf(0.975) * error_clustered_by_pair(result, panel.treaty, model["pair_effects"])
    border = np.nan
    if "diagonal" in model:
        abroad = 1 - np.eye(PANEL_COUNTRIES)
        later = np.arange(PANEL_YEARS)[:, None, None] >= PANEL_YEARS / 2
        border, _ = judged(panel.flows, 0, dyadic={"later": abroad * later} | covariates, **model)
        covariates["abroad"] = abroad
    without = judged(
        panel.flows,
        trade.TREATY_EFFECT,
        "persistent_pairs",
        dyadic=covariates | {"log(km)": panel.km},
        **model | {"pair_effects": None},
    )
    return error / (term.high - term.estimate), error / by_pair, border, *without


def pair_effects_table(count=300):
    rows = []
    for errors_name, errors in PANEL_ERRORS.items():
        for model_name, model in PANEL_MODELS.items():
            trial = partial(panel_trial, errors=errors, model=model)
            ours, by_pair, border, without, warned = simulate(trial, errors_name, count).T
            row = [errors_name, model_name, with_interval(ours, MAX_PANEL_WIDTH)]
            row.append(f"{np.mean(by_pair > 1):.2f}")
            row.append(with_interval(border, MAX_PANEL_WIDTH) if "diagonal" in model else "")
            row.append(f"{np.mean(without > 1):.2f}")
            rows.append(progress([*row, *warning_cells(without, warned)]))
    heading = ["errors", "model", "treaty", "by pair", "border", "no pair effects"]
    return markdown([*heading, "warned", "missed, unwarned"], rows)


class RegionDesign(NamedTuple):
    """Ties among 60 nodes, with a `shock` of this standard deviation for each pair of regions."""

    family: str
    regions: int
    shock: float
    unequal: bool = False


REGION_DESIGNS = [
    RegionDesign("linear", 3, 0),
    RegionDesign("linear", 3, 0.05),
    RegionDesign("linear", 3, 0.1),
    RegionDesign("linear", 3, 0.3),
    RegionDesign("linear", 4, 0.1),
    RegionDesign("linear", 4, 0.3),
    RegionDesign("linear", 6, 0),
    RegionDesign("linear", 6, 0.15),
    RegionDesign("linear", 6, 0.3),
    RegionDesign("linear", 6, 0.3, unequal=True),
    RegionDesign("linear", 12, 0.3),
    RegionDesign("poisson", 4, 0),
    RegionDesign("poisson", 4, 0.3),
    RegionDesign("logistic", 4, 0.5),
]


def region_ties(rng, design, m=60):
    """Return ties with reciprocity and a slope of 0.5 on being in one region, and the regions."""
    places = (np.arange(m) + 0.5) / m
    region = (design.regions * places ** (2 if design.unequal else 1)).astype(int)
    shocks = np.triu(rng.standard_normal((design.regions, design.regions)))
    shocks += np.triu(shocks, 1).T
    index = 0.5 * (region[:, None] == region) + design.shock * shocks[region][:, region]
    index += networks.effects(rng, m, 0.5)
    noise = networks.noise(rng, m, 0.5)
    if design.family == "poisson":
        return rng.poisson(3 * np.exp(index + 0.6 * noise)), region
    if design.family == "logistic":
        return norm.cdf(noise) < expit(index - 1), region
    return index + noise, region


def region_shocks_table(count=400):
    rows = []
    for design in REGION_DESIGNS:

        def one_data_set(rng, design=design):
            y, region = region_ties(rng, design)
            given = {"nodes": {"region": region}, "same": "region", "family": design.family}
            error, adapted = judged(y, 0.5, "shared_shocks", **given)
            return error, adapted, judged(y, 0.5, cluster="none", **given)[0] if adapted else error

        errors, adapted, unclustered = simulate(one_data_set, str(tuple(design)), count).T
        regions = f"{design.regions}, unequal" if design.unequal else design.regions
        row = [FAMILIES[design.family].title, regions, design.shock, with_interval(errors)]
        rows.append(progress([*row, f"{adapted.mean():.2f}", f"{np.mean(unclustered > 1):.2f}"]))
    heading = ["family", "regions", "shock", "default", "adapted", "`--cluster none`"]
    return markdown(heading, rows)


TABLES = {
    "coverage": coverage_table,
    "regress-refusals": tabulate_refusals,
    "sparse-logits": sparse_logit_table,
    "pair-effects": pair_effects_table,
    "region-shocks": region_shocks_table,
}
