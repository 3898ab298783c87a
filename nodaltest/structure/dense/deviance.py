"""The deviance that the covariates remove from the dense engine's fits."""

from itertools import groupby

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.structure.dense.arrangement import CanonicalOrder
from nodaltest.structure.dense.fit import MIN_DISPERSION, fit_layer
from nodaltest.structure.dense.layers import FittedPart
from nodaltest.structure.explained import DevianceDrop

# Fitted means are held in single precision, and are kept this far from 0 and 1.
_MEAN_MARGIN = 1e-7


def deviance_drop(parts: list[FittedPart], order: CanonicalOrder, symmetric: bool) -> DevianceDrop:
    """Fit each part again with no covariates, and sum the differences of scaled deviance.

    The test adds the residuals of presence and size. A pattern that both parts share then counts
    for up to twice the sum of its two deviances, and the covariates' is counted in the same way.
    """
    deviance = cells = 0.0
    freedom = 0
    for _, layer_parts in groupby(parts, lambda fitted: (fitted.layer, fitted.part.side)):
        layer_deviance = 0.0
        shifts = []
        for fitted in layer_parts:
            ranks = order.permute(fitted.part.ranks)
            observed = ~np.isnan(ranks)
            no_covariates = np.zeros((0, *ranks.shape))
            plain_means = fit_layer(ranks, no_covariates, fitted.part.binary).model.means()
            dispersion = _dispersion(ranks[observed], fitted.means[observed])
            without = _deviance(ranks[observed], plain_means[observed])
            with_covariates = _deviance(ranks[observed], fitted.means[observed])
            layer_deviance += (without - with_covariates) / dispersion
            freedom += int(np.isfinite(fitted.slopes).sum())
            cells += np.count_nonzero(observed)
            shifts.append(_shift(fitted.means, plain_means, observed) / dispersion**0.5)
        deviance += layer_deviance * _reinforcement(shifts)
    # A symmetric matrix holds each pair twice.
    copies = 2 if symmetric else 1
    return DevianceDrop(deviance / copies, max(freedom, 1), cells / copies)


def _deviance(ranks: Floats, means: Floats) -> float:
    """Return the binomial deviance, -2 Σ (u log μ + (1 - u) log(1 - μ)), up to a constant."""
    means = means.astype(float).clip(_MEAN_MARGIN, 1 - _MEAN_MARGIN)
    return float(-2 * (ranks @ np.log(means) + (1 - ranks) @ np.log1p(-means)))


def _dispersion(ranks: Floats, means: Floats) -> float:
    """Return Σ(u - μ)² / Σμ(1 - μ)."""
    squares = np.square(ranks - means).sum(dtype=float)
    variance = (means * (1 - means)).sum(dtype=float)
    return float(max(squares / (variance + 1e-300), MIN_DISPERSION))


def _shift(means: Floats, plain_means: Floats, observed: Flags) -> Floats:
    """Return how far the covariates move each observed mean, on the variance-stabilised scale."""
    return observed * 2 * (np.arcsin(np.sqrt(means)) - np.arcsin(np.sqrt(plain_means)))


def _reinforcement(shifts: list[Floats]) -> float:
    """Return ‖Σ shifts‖² / Σ‖shift‖², or 1 if the parts' shifts do not reinforce each other."""
    apart = sum(np.square(shift).sum(dtype=float) for shift in shifts)
    together = np.square(np.sum(shifts, axis=0)).sum(dtype=float)
    return float(max(together / (apart + 1e-300), 1))
