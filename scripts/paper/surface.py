"""Fit the response surfaces of the analytic null: `make surface`.

T is simulated on a grid of sizes, for each kind of data. The gaps between its moments and those of
a baseline (see nodaltest/nodal/nulls/response_surface.py) are then regressed on powers of
1/m and 1/p, by weighted least squares with stepwise selection.

The draws take about 12 CPU minutes. They are kept in NODALTEST_DRAWS, or else in build/draws, so
a second fit takes seconds. Delete them after any change to the statistic.
"""

import os
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from nodaltest.nodal.null_fit import fit_null, standardise
from nodaltest.nodal.nulls import surface_coefficients
from nodaltest.nodal.nulls.response_surface import baseline_moments, term_value
from nodaltest.nodal.samplers import normal_matrices
from nodaltest.nodal.tables.key import DIAGONALS, VARIANCE_MODELS, NullKey
from nodaltest.simulation.draws import generator

DRAWS_FOLDER = Path(os.environ.get("NODALTEST_DRAWS", Path(__file__).parents[2] / "build/draws"))

# The grid, with each size's share of the time. An error in the mean grows with the nodes, and the
# corrections are largest for few replicates.
NODES = {10: 1, 13: 1, 18: 1, 28: 1.5, 50: 2, 90: 2, 160: 5}
REPLICATES = {1: 3, 2: 1, 3: 2, 4: 1.3, 6: 1, 10: 0.8, 20: 0.6, 60: 0.6}
BLOCKS = 6
# Two replicates have more terms that grow with the nodes, so their large sizes need more draws.
LARGE_TWO_REPLICATE_BLOCKS = 20

# A term is kept if it lowers the chi-square by this much. It is near BIC's penalty for this grid.
PENALTY = 6

MODULE_HEADER = '''\
"""The coefficients of `response_surface`. `make surface` writes this file; do not edit it.

Each term is (power of 10/m, power of 2/p, the conditions under which it applies).
"""

Surfaces = dict[str, dict[tuple[float, int, tuple[str, ...]], float]]'''


def keys_of_size(m, p):
    """Return the keys of the kinds of data that the surfaces cover, at m nodes and p replicates."""
    if p == 1:
        return [NullKey("lrt", m, p, diagonal, symmetric=True) for diagonal in DIAGONALS]
    kinds = product(DIAGONALS, VARIANCE_MODELS, (False, True))
    return [NullKey("lrt", m, p, *kind) for kind in kinds]


def control_variate(z):
    """Return the score statistic less its mean over the signs of the cells.

    Under the null the signs are independent of the magnitudes, so this has mean exactly zero for
    every kind of data. It is nearly T's own quadratic term. z has shape (batch, p, m, m).
    """
    batch, p, m, _ = z.shape
    total = np.zeros(batch)
    for side in (z, z.swapaxes(2, 3)):
        stacked = side.reshape(batch, p * m, m)
        gram = stacked.swapaxes(1, 2) @ stacked
        total += np.square(gram).sum((1, 2)) - np.square(np.einsum("bii->bi", gram)).sum(1)
        squares = np.square(stacked)
        total -= np.square(squares.sum(2)).sum(1) - np.square(squares).sum((1, 2))
    return total / (2 * m * p)


def null_draws(key, count, purpose, block=0):
    """Return T and the control variate of `count` null data sets, as (count, 2).

    Each `purpose` has its own random stream. The draws are stored, and made only once.
    """
    path = DRAWS_FOLDER / f"{purpose}_{key.stem}_n{count}_block{block}.npy"
    if not path.exists():
        rng = generator(0, f"{purpose} {key.stem}", block)
        sampler = key.sampler()
        recipe = sampler.recipe
        batches = []
        for start in range(0, count, sampler.batch_draws):
            size = min(sampler.batch_draws, count - start)
            y = normal_matrices(rng, size, key.shape, key.symmetric)
            if recipe.mask is not None:
                y *= recipe.mask
            z = standardise(y, fit_null(y, recipe.equal_variances))
            batches.append(np.column_stack([recipe.evaluate_standardised(z), control_variate(z)]))
        DRAWS_FOLDER.mkdir(parents=True, exist_ok=True)
        np.save(path, np.concatenate(batches))
    return np.load(path)


def controlled(draws, p):
    """Return T less a multiple of the control variate: the same mean, with less variance.

    The multiple is near the slope of T on the control. Any fixed one would leave the mean unbiased.
    """
    return draws[:, 0] - (1 - 0.5 / p) * draws[:, 1]


class GridPoint(NamedTuple):
    """The draws for one key, less the baseline mean and divided by the number of nodes."""

    key: NullKey
    statistics: np.ndarray
    controlled: np.ndarray


def simulate_point(key):
    """Return the `GridPoint` of a key, with as many draws as its share of the time allows."""
    seconds = REPLICATES[key.replicates] * NODES[key.dimension] / 12
    count = max(2, round(seconds / key.sampler().seconds))
    blocks = LARGE_TWO_REPLICATE_BLOCKS if key.replicates == 2 and key.dimension >= 50 else BLOCKS
    draws = np.concatenate([null_draws(key, count, "fit", block) for block in range(blocks)])
    if not np.isfinite(draws).all():
        raise SystemExit(f"a fit failed for {key.stem}")
    mean = baseline_moments(key).mean
    series = (draws[:, 0], controlled(draws, key.replicates))
    return GridPoint(key, *((values - mean) / key.dimension for values in series))


def candidate_terms(nodes_powers, kinds=("symmetric", "missing_diagonal", "equal_variances")):
    """Return the terms with these powers of 1/m, for every combination of the `kinds` of data.

    Two replicates lie off any polynomial of low degree in 1/p, so they have terms of their own.
    """
    terms = []
    for nodes_power, size in product(nodes_powers, range(len(kinds) + 1)):
        for conditions in combinations(kinds, size):
            terms += [(nodes_power, power, conditions) for power in range(4)]
            terms.append((nodes_power, 0, (*conditions, "two_replicates")))
    return terms


def stepwise_fit(name, keys, estimates, errors, terms, required=()):
    """Return a surface for the estimates, and its value at each key.

    Terms are added, dropped or exchanged one at a time, while that lowers the chi-square plus
    PENALTY for each term. The `required` terms always stay.
    """
    terms = [*required, *terms]
    design = np.array([[term_value(term, key) for term in terms] for key in keys])
    errors = np.array(errors)
    augmented = np.column_stack([design, estimates]) / errors[:, None]
    gram = augmented.T @ augmented

    def solve(chosen):
        coefficients = np.linalg.solve(gram[np.ix_(chosen, chosen)], gram[chosen, -1])
        return coefficients, gram[-1, -1] - gram[chosen, -1] @ coefficients

    def criterion(chosen):
        return solve(chosen)[1] + PENALTY * len(chosen)

    chosen = list(range(len(required)))
    while True:
        unused = [index for index in range(len(terms)) if index not in chosen]
        smaller = [[i for i in chosen if i != index] for index in chosen[len(required) :]]
        larger = [sorted([*kept, index]) for kept in (chosen, *smaller) for index in unused]
        best = min([chosen, *smaller, *larger], key=criterion)
        if criterion(best) >= criterion(chosen):
            break
        chosen = best
    coefficients, chi_square = solve(chosen)
    degrees = len(keys) - len(chosen)
    print(f"{name}: {len(chosen)} terms, chi-square {chi_square:.0f} on {degrees} degrees")
    surface = dict(zip([terms[index] for index in chosen], coefficients, strict=True))
    return surface, design[:, chosen] @ coefficients


def fit_mean(points, terms, required=()):
    """Fit the shift in the mean over m, which is in proportion to the standard deviation."""
    errors = []
    for point in points:
        # The largest sizes have too few draws to estimate their own variance well.
        alike = [
            other.controlled.var(ddof=1)
            for other in points
            if other.key.shape == point.key.shape and other.key.symmetric == point.key.symmetric
        ]
        errors.append(np.sqrt(np.mean(alike) / len(point.controlled)))
    keys = [point.key for point in points]
    estimates = [point.controlled.mean() for point in points]
    return stepwise_fit("mean", keys, estimates, errors, terms, required)


def fit_deviation(points, means, terms):
    """Fit the logarithm of the ratio of the standard deviation to the baseline one."""
    estimates, errors = [], []
    for point, mean in zip(points, means, strict=True):
        count = len(point.statistics)
        baseline = baseline_moments(point.key).deviation / point.key.dimension
        variance_ratio = np.square(point.statistics - mean).mean() / baseline**2
        # The logarithm of a mean of squares is low by about 1 / count.
        estimates.append((np.log(variance_ratio) + 1 / count) / 2)
        # A normal sample would give 0.5, and the null's excess kurtosis adds a little.
        errors.append(np.sqrt(0.55 / count))
    keys = [point.key for point in points]
    return stepwise_fit("deviation", keys, estimates, errors, terms)


def fit_skewness(points, terms):
    """Fit the shift in the skewness, from the points with enough draws to estimate it."""
    points = [point for point in points if len(point.statistics) >= 200]
    estimates, errors = [], []
    for point in points:
        centred = point.statistics - point.statistics.mean()
        skewness = np.mean(centred**3) / centred.std() ** 3
        estimates.append(skewness - baseline_moments(point.key).skewness)
        # A normal sample would give 6, and a skewed one gives more.
        errors.append(np.sqrt(7.5 / len(centred)))
    keys = [point.key for point in points]
    return stepwise_fit("skewness", keys, estimates, errors, terms)


def fit_replicates(points):
    """Return the three surfaces for two or more replicates."""
    # The part of the mean that grows as m² is the same for every kind of data, and vanishes as p
    # grows.
    leading = [(-1, 2, ()), (-1, 3, ()), (-1, 4, ()), (-1, 0, ("two_replicates",))]
    # For two replicates the rest of the mean grows a little faster than m, above all if undirected.
    half_powers = [term for term in candidate_terms((-0.5, 0.5)) if "two_replicates" in term[2]]
    mean, means = fit_mean(points, candidate_terms((0, 1, 2)) + half_powers, leading)
    # With many nodes the skewness vanishes, and only symmetry can change the deviation.
    vanishing = candidate_terms((1, 2))
    deviation, _ = fit_deviation(points, means, candidate_terms((0,), ("symmetric",)) + vanishing)
    skewness, _ = fit_skewness(points, vanishing)
    return {"mean": mean, "deviation": deviation, "skewness": skewness}


def fit_undirected_matrix(points):
    """Return the three surfaces for one undirected matrix, which depend only on m."""
    terms = [(power, 0, kind) for power in range(4) for kind in ((), ("missing_diagonal",))]
    mean, means = fit_mean(points, terms)
    deviation, _ = fit_deviation(points, means, terms)
    skewness, _ = fit_skewness(points, terms)
    return {"mean": mean, "deviation": deviation, "skewness": skewness}


def module_text(families):
    """Return the source of the module that holds these families of surfaces, by name."""
    lines = [MODULE_HEADER]
    for family, surfaces in families.items():
        lines += ["", f"{family}: Surfaces = {{"]
        for moment, surface in surfaces.items():
            terms = [f"        {term}: {value:.6f}," for term, value in sorted(surface.items())]
            lines += (
                [f"    {moment!r}: {{", *terms, "    },"] if terms else [f"    {moment!r}: {{}},"]
            )
        lines.append("}")
    return "\n".join(lines).replace("'", '"') + "\n"


def main():
    keys = [key for m, p in product(NODES, REPLICATES) for key in keys_of_size(m, p)]
    points = Parallel(-1)(delayed(simulate_point)(key) for key in keys)
    print(f"{len(points)} grid points, {sum(len(point.statistics) for point in points):,} draws")
    families = {
        "REPLICATES": fit_replicates([point for point in points if point.key.replicates > 1]),
        "UNDIRECTED_MATRIX": fit_undirected_matrix(
            [point for point in points if point.key.replicates == 1]
        ),
    }
    Path(surface_coefficients.__file__).write_text(module_text(families), "utf-8")


if __name__ == "__main__":
    main()
