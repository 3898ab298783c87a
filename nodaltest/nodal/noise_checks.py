"""Checks that the cells are continuous, normal and independent of each other."""

import math
from functools import lru_cache

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.nodal import calibration
from nodaltest.nodal.checks import (
    Fault,
    Residuals,
    compute_dyadic_z_score,
    get_intercept_mean,
    get_node_sample,
)
from nodaltest.nodal.null_fit import fit_null, standardise
from nodaltest.nodal.samplers import normal_matrices
from nodaltest.nodal.statistics.components import compute_chi_square_z_score
from nodaltest.nodal.statistics.score import column_correlation
from nodaltest.remedies import Remedy, switch_to, use
from nodaltest.simulation.draws import DEFAULT_SEED, generator

# Correlations are checked among no more replicates than this.
_MAX_COMPARED_REPLICATES = 200

# The null of the kurtosis is simulated in this many batches, of this many draws. Kurtoses that
# differ by less than the error of the fits count as equal.
_KURTOSIS_BATCHES = 4
_KURTOSIS_BATCH_DRAWS = 500
_KURTOSIS_ERROR = 1e-3


_SIGN_FLIPS = use(null="sign-flip")
_SPARSE_CAUSE = "so many cells have one value that rows with no other value pass for dependence"
SPARSE_TIES = Fault("sparse_ties", _SPARSE_CAUSE, use(null="auto"))
SPARSE_RESIDUALS = Fault(
    "sparse_residuals",
    f"{_SPARSE_CAUSE}, and no null of this test allows for that with a fitted model",
    switch_to("structure"),
)


def has_raw_values(values: Floats) -> bool:
    """Return whether values of shape (p, m, m) are discrete or skewed flows, as raw ties are."""
    if check_discrete(values, symmetric=False, mean="none") is not None:
        return True
    values = values[get_node_sample(values.shape[-1])]
    return not (values < 0).any() and _is_right_skewed(values)


def _is_right_skewed(flows: Floats) -> bool:
    """Return whether the mean of non-negative values is well above their median."""
    if not np.isfinite(flows).any():
        return False
    return bool(np.nanmean(flows) > calibration.FLOWS_MEAN_TO_MEDIAN * np.nanmedian(flows))


def _create_asymmetry_remedy(mean: str, replicates: int) -> Remedy:
    """Return the remedy for cells that are not symmetric: sign flips, with intercepts refitted."""
    if mean != "none":
        return _SIGN_FLIPS
    return use(mean=get_intercept_mean(replicates), null="sign-flip")


def check_normality(residuals: Residuals, differenced: bool, min_z_score: float) -> list[Fault]:
    """Return the faults of a normal null with independent cells, which sign flips do not have."""
    if np.count_nonzero(residuals.z) <= 3:
        return []
    found = (
        _check_serial_correlation(residuals, differenced, min_z_score),
        _check_kurtosis(residuals, min_z_score),
        None if residuals.symmetric else _check_reciprocity(residuals, min_z_score),
    )
    return [fault for fault in found if fault is not None]


def check_discrete(raw: Floats, symmetric: bool, mean: str) -> Fault | None:
    """Flag `raw` values, of shape (p, m, m), that have few levels, or one value in most cells."""
    raw = raw[get_node_sample(raw.shape[-1])]
    cells = raw[:, np.tri(raw.shape[1], dtype=bool)] if symmetric else raw
    cells = np.sort(cells[~np.isnan(cells)])
    # Continuous data has no two values equal, which is quicker to see than to count the levels.
    if len(cells) > 2 and not np.count_nonzero(cells[1:] == cells[:-1]):
        return None
    levels, counts = np.unique(cells, return_counts=True)
    if 0 < len(levels) <= min(calibration.MAX_DISCRETE_LEVELS, max(2, len(cells) / 4)):
        found = "are binary" if len(levels) == 2 else f"take only {len(levels)} values"
    elif len(levels) and counts.max() > len(cells) / 2:
        found = f"are mostly tied ({counts.max() / len(cells):.0%} are {levels[counts.argmax()]:g})"
    else:
        return None
    cause = f"the cells {found}, and the normal null is for continuous data"
    return Fault("discrete", cause, _create_asymmetry_remedy(mean, len(raw)))


def check_skewness(
    residuals: Residuals, mean: str, min_z_score: float = calibration.MIN_Z_SCORE_TO_WARN
) -> Fault | None:
    """Flag a sample skewness that is both large and significant.

    With c the observed cells of z less their mean, and v = mean(c²), the skewness is
    mean(c³) / v^(3/2). Its significance is that of the sum of c (c² - 3v), clustered by pair.
    """
    z, observed = residuals.z, residuals.observed
    count = np.count_nonzero(observed)
    centred = (z - z.sum() / count) * observed
    squares = np.square(centred)
    variance = squares.sum() / count
    if variance < 1e-12:
        return None
    skewness = np.vdot(squares, centred) / count / variance**1.5
    # Subtracting the linear term allows for the mean having been estimated.
    if (
        abs(skewness) < calibration.MIN_SKEWNESS
        or compute_dyadic_z_score(centred * (squares - 3 * variance)) < min_z_score
    ):
        return None
    cause = f"the cells are skewed (skewness {skewness:.1f}), which this null does not allow for"
    return Fault("skewed", cause, _create_asymmetry_remedy(mean, len(z)))


def _check_serial_correlation(
    residuals: Residuals, differenced: bool, min_z_score: float
) -> Fault | None:
    """Flag correlations r_kl between replicates, which raise T by about m² Σ r_kl² / p.

    Each has a z-score that is clustered by pair of nodes. They are tested in three ways: summed
    over successive replicates, summed over all, and by their squares.
    """
    z = residuals.z[:_MAX_COMPARED_REPLICATES]
    p = len(z)
    if p < 2:
        return None
    cells = z.reshape(p, -1)
    reciprocal = (z * z.swapaxes(1, 2) * ~np.eye(z.shape[1], dtype=bool)).reshape(p, -1)
    squares, products = np.square(cells), cells @ cells.T
    variances = squares @ squares.T + reciprocal @ reciprocal.T
    z_scores = products / np.sqrt(np.maximum(variances, 1e-300))
    lengths = np.sqrt(np.maximum(products.diagonal(), 1e-300))
    correlations = products / np.outer(lengths, lengths)

    successive, every = (np.arange(p - 1), np.arange(1, p)), np.triu_indices(p, 1)
    candidates = []
    for which, pairs in (("successive", successive), ("the", every)):
        count = len(pairs[0])
        evidence = abs(z_scores[pairs].sum()) / math.sqrt(count)
        correlation = correlations[pairs].mean()
        # Differencing is known to cause this, so a small network need not prove it.
        if differenced and correlation < calibration.DIFFERENCED_CORRELATION:
            evidence = math.inf
        candidates.append((which, correlation, evidence, count * correlation**2))
    evidence = compute_chi_square_z_score(np.square(z_scores[every]).sum(), len(every[0]))
    largest = max(correlations[every], key=abs)
    candidates.append(("two", largest, evidence, np.square(correlations[every]).sum()))

    for which, correlation, evidence, sum_of_squares in candidates:
        effect = residuals.dimension * sum_of_squares / p
        if (
            evidence > min_z_score + calibration.PANEL_Z_MARGIN
            and effect >= calibration.MIN_SCALED_SERIAL_CORRELATION
        ):
            cause = (
                f"{which} replicates are correlated ({correlation:.2f}), which this null mistakes "
                "for dependence among nodes"
            )
            return Fault("serial_correlation", cause, _SIGN_FLIPS)
    return None


def _check_kurtosis(residuals: Residuals, min_z_score: float) -> Fault | None:
    """Flag a sample kurtosis far from that of standardised normal cells.

    Standardising n cells by their own mean square lowers the expected kurtosis from 3 to
    3 n / (n + 2), and that happens once for the rows and once for the columns. This and its
    standard error hold only for large n, so a small network is also compared with simulated ones.
    """
    z, observed, symmetric = residuals.z, residuals.observed, residuals.symmetric
    count = int(observed.sum())
    kurtosis = float(_compute_kurtosis(z[None], count)[0])
    per_row = count / z.shape[1]
    expected = 3 * (per_row / (per_row + 2)) ** 2
    distinct_cells = count / 2 if symmetric else count
    error = np.sqrt(24 / distinct_cells) * (expected / 3) ** 3
    is_heavy = kurtosis > expected
    # The kurtosis has a long upper tail, so an excess needs more evidence than a deficit.
    required_z_score = calibration.MIN_KURTOSIS_Z_SCORE if is_heavy else min_z_score
    if abs(kurtosis - expected) < max(calibration.MIN_EXCESS_KURTOSIS, required_z_score * error):
        return None
    if not is_heavy and _has_large_correlations(z):
        return None
    if is_heavy and count <= calibration.MAX_CELLS_FOR_SIMULATED_KURTOSIS:
        equal_variances = residuals.recipe.equal_variances
        simulated = _simulate_null_kurtoses(
            observed.tobytes(), observed.shape, symmetric, equal_variances
        )
        as_large = np.count_nonzero(simulated >= kurtosis - _KURTOSIS_ERROR)
        if as_large > calibration.KURTOSIS_LEVEL * len(simulated):
            return None
        if len(simulated):
            expected = simulated.mean()
    tails = "heavy" if is_heavy else "light"
    cause = (
        f"the cells have {tails} tails (kurtosis {kurtosis:.1f}, against {expected:.1f} if "
        "normal), which this null does not allow for"
    )
    return Fault(f"{tails}_tails", cause, _SIGN_FLIPS)


def _has_large_correlations(z: Floats) -> bool:
    """Return whether the correlations among columns are far larger than light tails could give.

    Groups of nodes make the standardised cells a mixture, which has light tails although the errors
    are normal. Under the null, p ‖Gc - I‖² has a mean of about m - 1, and a deviation of about 2.
    """
    p, m, _ = z.shape
    correlation = column_correlation(z)
    excess = p * np.square(correlation / correlation.diagonal().mean() - np.eye(m)).sum() - (m - 1)
    return bool(excess > calibration.MAX_LIGHT_TAIL_EXCESS)


def _compute_kurtosis(z: Floats, count: int) -> Floats:
    """Return count × Σ z⁴ / (Σ z²)² for each data set, for z of shape (batch, p, m, m)."""
    squares = np.square(z).reshape(len(z), -1)
    return count * np.einsum("bi,bi->b", squares, squares) / squares.sum(1) ** 2


@lru_cache(maxsize=32)
def _simulate_null_kurtoses(
    observed_bytes: bytes, shape: tuple[int, ...], symmetric: bool, equal_variances: bool
) -> Floats:
    """Return the kurtoses of standardised normal data sets with these observed cells.

    The seed is fixed, so that a warning depends on the data alone. The cells come as bytes, which
    the cache can compare. Data sets whose fit fails are left out.
    """
    observed = np.frombuffer(observed_bytes, dtype=bool).reshape(shape)
    rng = generator(DEFAULT_SEED, "kurtosis", 0)
    batches = []
    for _ in range(_KURTOSIS_BATCHES):
        y = normal_matrices(rng, _KURTOSIS_BATCH_DRAWS, shape, symmetric) * observed
        z = standardise(y, fit_null(y, equal_variances, observed=observed))
        batches.append(_compute_kurtosis(z, int(observed.sum())))
    kurtoses = np.concatenate(batches)
    return kurtoses[~np.isnan(kurtoses)]


def _check_reciprocity(residuals: Residuals, min_z_score: float) -> Fault | None:
    """Flag a correlation between z_ij and z_ji that would mislead the statistic."""
    sent = residuals.z * ~np.eye(residuals.z.shape[1], dtype=bool)
    returned = sent.swapaxes(1, 2)
    correlation = _compute_uncentred_correlation(sent, returned)
    if not residuals.recipe.statistic.is_misled_by_reciprocity(correlation):
        return None
    # Net flows are exactly antisymmetric, which takes no evidence.
    if correlation > -0.999 and compute_dyadic_z_score(sent * returned) < min_z_score:
        return None
    cause = (
        f"the two directions of a pair are correlated ({correlation:.2f}), which this null does "
        "not allow for"
    )
    return Fault("reciprocity", cause, _SIGN_FLIPS)


def _compute_uncentred_correlation(a: Floats, b: Floats) -> float:
    """Return Σ a b / sqrt(Σ a² Σ b²), or 0 if either array is all zero."""
    return float(np.vdot(a, b) / (np.sqrt(np.vdot(a, a) * np.vdot(b, b)) or 1))
