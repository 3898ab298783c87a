"""Matrices whose nodes depend on each other, for studies of power and of the pairs that are named.

Each `draw_` function takes a generator, the number of nodes m and the size of the effect.
"""

from functools import partial

import numpy as np

from scripts.simulated.matrices import normal


def create_block_correlation(m, correlation, block_size=None, block_count=None):
    """Return the correlations of blocks of rows. By default one block has all the rows."""
    blocks = np.arange(m) // (block_size or m)
    is_shared = (blocks[:, None] == blocks) & (blocks < (block_count or m))
    return np.where(np.eye(m), 1, correlation * is_shared)


def create_autoregressive_correlation(m, correlation):
    return correlation ** np.abs(np.subtract.outer(range(m), range(m)))


def draw_exchangeable(rng, m, correlation):
    y = normal(rng, m)
    leading = np.sqrt(max(0, 1 + (m - 1) * correlation))
    return np.sqrt(1 - correlation) * (y - y.mean(0)) + leading * y.mean(0)


def draw_nearly_centred(rng, m, digits):
    """A negative exchangeable correlation, which shrinks the column means by so many digits."""
    return draw_exchangeable(rng, m, (100**-digits - 1) / (m - 1))


def draw_blockmodel(rng, m, mean):
    senders, receivers = rng.integers(2, size=(2, m))
    return normal(rng, m) + mean * (senders[:, None] - receivers)


def draw_linear_relation(rng, m, correlation, row_count=2):
    """The last of the first `row_count` rows has this correlation with the sum of the others."""
    y, last = normal(rng, m), row_count - 1
    total = y[:last].sum(0) / np.sqrt(last)
    y[last] = correlation * total + np.sqrt(1 - correlation**2) * y[last]
    return y


def draw_derived_row(rng, m, digits):
    """One row is the sum of 11 others, with a relative error of so many decimal digits."""
    return draw_linear_relation(rng, m, np.sqrt(1 - 100**-digits), 12)


def draw_opposite_tastes(rng, m, deviation):
    return normal(rng, m) + deviation * np.outer(np.resize([1, -1], m), rng.standard_normal(m))


def draw_autoregressive(rng, m, correlation):
    return np.linalg.cholesky(create_autoregressive_correlation(m, correlation)) @ normal(rng, m)


def draw_three_factors(rng, m, deviation):
    left, right = rng.standard_normal((2, m, 3))
    return normal(rng, m) + deviation * left @ right.T


def draw_communities(rng, m, difference):
    """Five communities, whose own ties are stronger. The overall mean is zero."""
    is_inside = np.equal.outer(*[np.arange(m) % 5] * 2)
    return normal(rng, m) + difference * (is_inside - is_inside.mean())


def draw_spatial(rng, m, correlation):
    """Rows and columns are both correlated with their neighbours on a square grid."""
    rows, columns = np.divmod(np.arange(m), round(m**0.5))
    distances = np.hypot(rows[:, None] - rows, columns[:, None] - columns)
    root = np.linalg.cholesky(correlation**distances)
    return root @ normal(rng, m) @ root.T


# Each has the largest effect that is tried.
ALTERNATIVES = {
    "exchangeable correlation (the paper's)": (draw_exchangeable, 1),
    "blockmodel mean (the paper's)": (draw_blockmodel, 4),
    "correlation of one pair (the paper's)": (draw_linear_relation, 1),
    "two groups with opposite tastes": (draw_opposite_tastes, 4),
    "AR(1) along the rows": (draw_autoregressive, 1),
    "three latent factors": (draw_three_factors, 4),
    "five communities": (draw_communities, 8),
    "spatial correlation, on both sides": (draw_spatial, 1),
    "a row is the sum of 11, to so many digits": (draw_derived_row, 6),
    "columns sum to zero, to so many digits": (draw_nearly_centred, 6),
}


def draw_normal_noise(rng, shape):
    return rng.standard_normal(shape)


def draw_persistent_heavy_noise(rng, shape):
    """t₃ cells, half of whose variance is shared by the replicates."""
    return rng.standard_t(3, shape) + rng.standard_t(3, shape[1:])


def _create_blocks(correlation, block_size=None, block_count=None):
    return partial(
        create_block_correlation,
        correlation=correlation,
        block_size=block_size,
        block_count=block_count,
    )


# The rows' correlations for m nodes, and the noise that they mix. The columns are independent.
ROW_CORRELATIONS = {
    "none": (np.eye, draw_normal_noise),
    "one pair, 0.8": (_create_blocks(0.8, 2, 1), draw_normal_noise),
    "one pair, 0.8, lasting t₃ noise": (_create_blocks(0.8, 2, 1), draw_persistent_heavy_noise),
    "blocks of 4, 0.5": (_create_blocks(0.5, 4), draw_normal_noise),
    "blocks of 4, 0.9": (_create_blocks(0.9, 4), draw_normal_noise),
    "blocks of 4, 0.9, lasting t₃ noise": (_create_blocks(0.9, 4), draw_persistent_heavy_noise),
    "one block of 10, 0.95": (_create_blocks(0.95, 10, 1), draw_normal_noise),
    "all, 0.5": (_create_blocks(0.5), draw_normal_noise),
    "AR(1) 0.9": (partial(create_autoregressive_correlation, correlation=0.9), draw_normal_noise),
}
