"""Move the thresholds, and carry the latent values along with them.

Drawn between its neighbouring values, a threshold could barely move among thousands of cells.
Instead each value holds its relative place in its category. It is then linear in the first
threshold and the inner categories' widths, whose density is a normal one times Π width^count.
"""

import math

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.fuzzy.sampler.cells import LatentCells
from nodaltest.fuzzy.sampler.relaxation import overrelax

THRESHOLD_DEVIATION = 5.0


def update_thresholds(
    rng: np.random.Generator, cells: LatentCells, mean: Floats, relaxation: float
) -> None:
    """Shift all thresholds and values together, and then draw each inner category's width.

    `mean` is the latent mean of each cell, with shape (chain, cell).
    """
    thresholds = cells.thresholds
    values = cells.values
    category_starts = cells.category_starts
    residuals = mean - values
    weights = cells.counts.astype(float)
    residual_sums = _sum_by_category(residuals[:, category_starts[0] :], cells.counts)
    # A threshold's prior acts as one light cell of mean zero, at the foot of the category above.
    weights[1:] += THRESHOLD_DEVIATION**-2
    residual_sums[:, 1:] -= thresholds * THRESHOLD_DEVIATION**-2
    # Moving a threshold moves every category above it.
    weights = weights[::-1].cumsum()[::-1]
    residual_sums = residual_sums[:, ::-1].cumsum(1)[:, ::-1]

    noise = rng.standard_normal((len(thresholds), 1)) / math.sqrt(weights[0])
    moved = thresholds + overrelax(
        np.zeros_like(noise), residual_sums[:, :1] / weights[0], noise, relaxation
    )
    if thresholds.shape[1] > 1:
        inner, counts = slice(category_starts[1], category_starts[-2]), cells.counts[1:-1]
        widths = thresholds[:, 1:] - thresholds[:, :-1]
        shares = (values[:, inner] - thresholds[:, :-1].repeat(counts, 1)) / widths.repeat(
            counts, 1
        )
        moments = _sum_by_category(
            np.array([shares, shares * shares, shares * residuals[:, inner]]), counts
        )
        moved += _draw_widths(rng, widths, counts, weights, residual_sums, moments)
        shares *= (moved[:, 1:] - moved[:, :-1]).repeat(counts, 1)
        values[:, inner] = moved[:, :-1].repeat(counts, 1) + shares
    values[:, category_starts[0] : category_starts[1]] += moved[:, :1] - thresholds[:, :1]
    values[:, category_starts[-2] :] += moved[:, -1:] - thresholds[:, -1:]
    cells.thresholds = moved


def _sum_by_category(terms: Floats, counts: Integers) -> Floats:
    """Add up consecutive runs along the last axis. A run may be empty."""
    sums, filled = np.zeros((*terms.shape[:-1], len(counts))), counts > 0
    sums[..., filled] = np.add.reduceat(terms, (counts.cumsum() - counts)[filled], axis=-1)
    return sums


def _draw_widths(
    rng: np.random.Generator,
    widths: Floats,
    counts: Integers,
    weights: Floats,
    residual_sums: Floats,
    moments: Floats,
) -> Floats:
    """Draw each width in turn, keeping the values' average still; return the thresholds' moves.

    A width w has density proportional to w^count exp(bw − cw²/2), with curvature c and linear term
    b. `weights` and `residual_sums` add up 1 and mean − value over each category and all above it.
    `moments` adds up share, share² and share × (mean − value) within each inner category, where a
    share is a value's relative place in it. `widths` has shape (chain, inner category), and the
    result has shape (chain, threshold).
    """
    shift_cross_products = weights[2:] + moments[0]
    shift_coefficients = shift_cross_products / weights[0]
    curvatures = weights[2:] + moments[1] - shift_cross_products * shift_coefficients
    linear_terms = (
        residual_sums[:, 2:]
        + moments[2]
        - shift_coefficients * residual_sums[:, :1]
        + curvatures * widths
    )
    steps = np.zeros((len(widths), len(counts) + 1))
    # Each draw needs those before it, but only through one sum, so plain floats are quickest.
    for chain, columns in enumerate(
        zip(widths, shift_cross_products, shift_coefficients, curvatures, linear_terms, strict=True)
    ):
        earlier, drawn = 0.0, []
        for count, width, cross_product, coefficient, curvature, linear_term in zip(
            counts.tolist(), *(column.tolist() for column in columns), strict=True
        ):
            drawn.append(
                _draw_width(rng, count, curvature, linear_term - cross_product * earlier) - width
            )
            earlier += drawn[-1] * (1 - coefficient)
        steps[chain, 1:] = drawn
    return steps.cumsum(1) - (steps[:, 1:] * shift_coefficients).sum(1, keepdims=True)


def _draw_width(rng: np.random.Generator, count: int, a: float, b: float) -> float:
    """Draw from w^count exp(-a w²/2 + b w) by rejection from a gamma that touches it."""
    shape = count + 1
    root = math.sqrt(b * b + 4 * a * shape)
    touch = (b + root) / (2 * a) if b > 0 else 2 * shape / (root - b)
    while True:
        width = rng.standard_gamma(shape) * touch / shape
        if rng.standard_exponential() > a * (width - touch) ** 2 / 2:
            return width
