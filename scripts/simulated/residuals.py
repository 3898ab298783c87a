"""Residuals of correct models, whose errors are independent. Each is a function of (rng, m).

The fits are written out because a general package takes too long for thousands of them.
tests/nodal/test_residuals.py checks them against statsmodels.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from nodaltest.linalg.margins import solve_effects, sums


class ModelData(NamedTuple):
    """A response and a covariate of shape (p, m, m), with NaN on the response's diagonal."""

    y: np.ndarray
    x: np.ndarray


def symmetrise(y):
    return np.triu(y) + np.triu(y, 1).swapaxes(-1, -2)


def mask_diagonal(y):
    return np.where(np.eye(y.shape[-1], dtype=bool), np.nan, y)


def simulate_model(
    rng, m, family, deviation, slope, waves=1, by_wave=False, symmetric=False, intercept=0
):
    """Draw from a generalised linear model with node effects of this standard `deviation`."""
    senders, receivers = deviation * rng.standard_normal((2, waves if by_wave else 1, m))
    x = rng.standard_normal((waves, m, m))
    if symmetric:
        receivers, x = senders, symmetrise(x)
    predictor = intercept + senders[:, :, None] + receivers[:, None, :] + slope * x
    if family == "poisson":
        y = rng.poisson(np.exp(3 + predictor))
    elif family == "logit":
        y = rng.random(x.shape) < special.expit(predictor - 0.3)
    else:
        y = predictor + rng.standard_normal(x.shape)
    return ModelData(mask_diagonal(symmetrise(y * 1.0) if symmetric else y), x)


def fit_model(data, family, has_covariate=True, by_wave=False):
    """Return the fitted means, by iteratively reweighted least squares."""
    observed = ~np.isnan(data.y)
    y = np.nan_to_num(data.y)
    mean = {"linear": y, "poisson": y + 0.5, "logit": (y + 0.5) / 2}[family]
    predictor = {"linear": np.asarray, "poisson": np.log, "logit": special.logit}[family](mean)
    for _ in range(1 if family == "linear" else 20):
        variance = get_variance(mean, family)
        weights = variance * observed
        columns = np.array([predictor + (y - mean) / variance, data.x])
        # Effects for each wave make each wave a data set of its own.
        grouped, group_weights = columns[None], weights[None]
        if by_wave:
            grouped, group_weights = columns.swapaxes(0, 1)[:, :, None], weights[:, None]
        effects = solve_effects(group_weights, sums(grouped * group_weights[:, None])).added()
        effects = effects[:, :, 0].swapaxes(0, 1) if by_wave else effects[0]
        response, covariate = columns - effects
        slope = (
            has_covariate * (weights * response * covariate).sum() / (weights * covariate**2).sum()
        )
        previous, predictor = predictor, effects[0] + slope * covariate
        if family != "linear":
            predictor = np.clip(predictor, -25, 25)
        mean = {"linear": np.asarray, "poisson": np.exp, "logit": special.expit}[family](predictor)
        if np.abs(predictor - previous)[observed].max() < 1e-4:
            break
    return mean


def get_variance(mean, family):
    return {"linear": np.ones_like(mean), "poisson": mean, "logit": mean * (1 - mean)}[family]


def compute_residuals(y, mean, family, kind):
    """Return the "response", "pearson" or "deviance" residuals."""
    if kind == "response" or family == "linear":
        return y - mean
    if kind == "pearson":
        return (y - mean) / np.sqrt(get_variance(mean, family))
    deviance = special.kl_div(y, mean)
    if family == "logit":
        deviance = deviance + special.kl_div(1 - y, 1 - mean)
    return np.sign(y - mean) * np.sqrt(2 * np.maximum(deviance, 0))


def create_glm_residuals(family, kind="pearson", deviation=0.5, slope=0.0, **design):
    """Return a function that draws a model's data, fits it, and returns the residuals."""

    def draw(rng, m):
        data = simulate_model(rng, m, family, deviation, slope, **design)
        mean = fit_model(data, family, slope != 0, design.get("by_wave", False))
        return compute_residuals(data.y, mean, family, kind)

    return draw


def draw_heteroskedastic_ols_residuals(rng, m):
    scales = rng.lognormal(size=(m, 1)) * rng.lognormal(size=m)
    y = mask_diagonal(rng.standard_normal((1, m, m)) * scales)
    return y - fit_model(ModelData(y, np.ones_like(y) + np.nan_to_num(y) ** 2), "linear", False)


def create_blup_residuals(variance, symmetric=False):
    """Return a function that draws the residuals of a social relations model (by BLUP)."""

    def draw(rng, m):
        data = simulate_model(rng, m, "linear", np.sqrt(variance), 0, symmetric=symmetric)
        y = data.y[0] - np.nanmean(data.y)
        senders, receivers = np.zeros(m), np.zeros(m)
        for _ in range(30):
            senders = np.nansum(y - receivers, 1) / (m - 1 + 1 / variance)
            receivers = np.nansum(y - senders[:, None], 0) / (m - 1 + 1 / variance)
        if symmetric:
            senders = receivers = (senders + receivers) / 2
        return y - senders[:, None] - receivers

    return draw


def fit_low_rank(y, rank, shrinkage=0.0):
    """Return the truncated SVD of y, with any missing cells imputed by iterating it."""
    missing = np.isnan(y)
    fitted = np.zeros_like(y)
    for _ in range(100 if missing.any() else 1):
        left, values, right = np.linalg.svd(np.where(missing, fitted, y))
        previous = fitted
        fitted = left[:, :rank] * np.maximum(values[:rank] - shrinkage, 0) @ right[:rank]
        if np.abs(fitted - previous)[missing].max(initial=0) < 1e-3:
            break
    return fitted


def create_factor_residuals(
    rank=2, strength=1.0, *, fitted_rank=2, diagonal=True, symmetric=False, spread=0.0, shrink=False
):
    """Return a function that draws the residuals of a fit of `fitted_rank` latent factors.

    `spread` is the standard deviation of the logarithms of the noise's row and column scales.
    """

    def draw(rng, m):
        left, right = rng.standard_normal((2, m, rank))
        scales = rng.lognormal(0, spread, (m, 1)) * rng.lognormal(0, spread, m)
        noise = rng.standard_normal((m, m)) * scales
        y = strength * left @ (left if symmetric else right).T + noise
        y = symmetrise(y) if symmetric else y
        y = y if diagonal else mask_diagonal(y)
        return y - fit_low_rank(y, fitted_rank, shrink * 0.5 * np.sqrt(m))

    return draw
