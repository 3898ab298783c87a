"""The penalised quasi-likelihood fit of the null model (`model.py`) to one part of one layer."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.progress import Tick, no_tick
from nodaltest.structure import calibration
from nodaltest.structure.dense.link import PIECES, RampBasis
from nodaltest.structure.dense.model import NO_FACTORS, Factors, Model
from nodaltest.structure.dense.variances import Variances, fit_variances

_MAX_STEPS = 200
_MAX_HALVINGS = 12
# Where the effects fit every cell, the dispersion would fall to zero, and the ridge with it.
MIN_DISPERSION = 1e-4
# The link's misfit is measured in bins of this many of its straight pieces.
_PIECES_PER_BIN = 32
# Quantiles of η are read from a histogram with this many bins.
_ETA_BINS = 2048
# The starting values add this many pseudo-ties to each node, so that their logits are finite.
_START_PSEUDO_TIES = 0.3


@dataclass(frozen=True)
class LayerFit:
    """A fitted model. Binary data has no `variances`, since its means settle them."""

    model: Model
    variances: Variances | None
    converged: bool


def fit_layer(
    ranks: Floats,
    covariates: Floats,
    binary: bool,
    tick: Tick = no_tick,
    factors: Factors = NO_FACTORS,
) -> LayerFit:
    """Fit a logistic model, then free its link, and then, for valued ties, its variances.

    `ranks` has shape (m, n) and is NaN where missing. `covariates` has shape (term, m, n), and is
    standardised and finite. `tick` is called after each step, to show progress.
    """
    logistic, _ = _fisher_scoring(_starting_model(ranks, covariates, factors), tick)
    model, converged = _fit_free_link(logistic, calibration.LINK_KNOTS, tick)
    if _needs_finer_link(model):
        model, converged = _fit_free_link(logistic, calibration.FINE_LINK_KNOTS, tick)
    if binary:
        return LayerFit(model, None, converged)
    variances = fit_variances(model)
    model, converged = _fisher_scoring(replace(model, precision=variances.precision), tick)
    return LayerFit(model, variances, converged)


def fit_degrees(ties: Floats) -> Floats:
    """Return the means of the logistic model with node effects alone, for binary `ties` (m, n).

    The dispersion is held at 1, so the result depends only on the degrees and the missing cells.
    """
    start = _starting_model(ties, np.zeros((0, *ties.shape)))
    return _fisher_scoring(start, dispersion=1)[0].means()


def _starting_model(ranks: Floats, covariates: Floats, factors: Factors = NO_FACTORS) -> Model:
    """Return the logistic model whose node effects are the logits of the nodes' mean ranks."""
    observed = ~np.isnan(ranks)
    filled = np.where(observed, ranks, np.float32(0))
    mean = filled.sum(dtype=float) / np.count_nonzero(observed)

    def marginal_logits(axis: int) -> Floats:
        totals = filled.sum(axis, dtype=float) + _START_PSEUDO_TIES
        means = totals / (observed.sum(axis) + _START_PSEUDO_TIES / mean)
        return np.log(means / (1 - means))

    intercept = np.log(mean / (1 - mean))
    senders = marginal_logits(1) - intercept
    receivers = marginal_logits(0) - intercept
    slopes_and_levels = np.zeros(len(covariates) + len(factors.variances))
    parameters = np.concatenate([senders, receivers, [intercept], slopes_and_levels])
    return Model(filled, observed, covariates, parameters, factors=factors)


class _Objective(NamedTuple):
    """The two terms of the objective, loss/φ + penalty, and Pearson's estimate of φ.

    The `loss` is half the binomial deviance, up to a constant.
    """

    loss: float
    penalty: float
    dispersion: float


def _objective(model: Model) -> _Objective:
    """Return Σ precision (log(1 + odds) - u logit), the ridge penalty, and the dispersion."""
    loss = squares = variance = 0.0
    for block in model.blocks():
        precision = model.precision[block.rows].astype(float)
        loss += np.vdot(precision, np.log1p(block.odds) - model.ranks[block.rows] * block.logit)
        squares += np.vdot(precision * block.residuals, block.residuals)
        variance += np.vdot(np.sign(precision), block.unit_variance)
    penalty = float(model.penalties @ np.square(model.parameters)) / 2
    return _Objective(loss, penalty, max(squares / variance, MIN_DISPERSION))


def _fisher_scoring(
    model: Model, tick: Tick = no_tick, dispersion: float | None = None
) -> tuple[Model, bool]:
    """Return the model fitted by Fisher scoring with step halving, and whether it converged.

    Unless the `dispersion` is given, it is estimated again before each step.
    """
    current = _objective(model)
    tolerance = max(
        calibration.FIT_TOLERANCE, calibration.FIT_TOLERANCE_PER_CELL * model.ranks.size
    )
    for _ in range(_MAX_STEPS):
        model = replace(model, dispersion=dispersion or current.dispersion)
        step = _scoring_step(model)
        tick()
        for _ in range(_MAX_HALVINGS):
            candidate = replace(model, parameters=model.parameters + step)
            proposed = _objective(candidate)
            gain = (current.loss - proposed.loss) / model.dispersion
            gain += current.penalty - proposed.penalty
            if gain >= 0:
                model, current = candidate, proposed
                break
            step = step / 2
        if gain < tolerance:
            return replace(model, dispersion=dispersion or current.dispersion), True
    return model, False


def _scoring_step(model: Model) -> Floats:
    """Return (JᵗJ + Λ)⁻¹(Jᵗz - Λθ), for the Jacobian J, Pearson residuals z and penalties Λ."""
    equations = model.normal_equations(map(model.jacobian, model.blocks()))
    return equations.solve(equations.targets - model.penalties * model.parameters)


def _fit_free_link(logistic: Model, knots: int, tick: Tick) -> tuple[Model, bool]:
    """Refit with a link of so many `knots`, starting from the `logistic` fit."""
    ramps = _place_ramps(logistic, knots)
    start = np.concatenate(logistic.estimates._replace(link=np.zeros(knots)))
    return _fisher_scoring(replace(logistic, ramps=ramps, parameters=start), tick)


def _needs_finer_link(model: Model) -> bool:
    """Return whether the link's misfit could pass for structure, as it can with little noise.

    With much noise a finer link is never tried, since it would swallow small dense groups. In
    between, the misfit is the sum over bins of η of (Σ residuals)² / Σ residuals².
    """
    share = share_unexplained(model)
    if not calibration.FINE_LINK_ALWAYS_BELOW < share < calibration.FINE_LINK_NEVER_ABOVE:
        return share <= calibration.FINE_LINK_ALWAYS_BELOW
    bin_count = PIECES // _PIECES_PER_BIN
    sums = np.zeros(bin_count)
    squares = np.zeros(bin_count)
    for block in model.blocks():
        assert block.pieces is not None
        observed = model.precision[block.rows]
        bins = block.pieces[observed] // _PIECES_PER_BIN
        residuals = block.residuals[observed]
        sums += np.bincount(bins, residuals, bin_count)
        squares += np.bincount(bins, np.square(residuals), bin_count)
    chi_square = (np.square(sums) / (squares + 1e-300)).sum()
    # A misfit as large as the number of nodes starts to move the statistics.
    harmless = calibration.FINE_LINK_MISFIT_PER_NODE * np.sqrt(model.ranks.size)
    return bool(chi_square > 2 * bin_count + harmless)


def share_unexplained(model: Model) -> float:
    """Return 1 - R²: the residual sum of squares over the ranks' own, in the observed cells."""
    observed = model.precision > 0
    residual_squares = sum(
        np.square(block.residuals[observed[block.rows]]).sum() for block in model.blocks()
    )
    total_squares = model.ranks[observed].var(dtype=float) * np.count_nonzero(observed)
    return float(residual_squares / total_squares)


def _place_ramps(model: Model, knots: int) -> RampBasis:
    """Return ramps with their knots at quantiles of η, weighted by μ(1 - μ) plus a floor."""
    low = min(block.eta.min() for block in model.blocks())
    high = max(block.eta.max() for block in model.blocks())
    step = max(high - low, 1e-6) / (_ETA_BINS - 1)
    counts = np.zeros(_ETA_BINS)
    information = np.zeros(_ETA_BINS)
    for block in model.blocks():
        observed = model.precision[block.rows]
        bins = np.rint((block.eta[observed] - low) / step).astype(np.intp)
        counts += np.bincount(bins, minlength=_ETA_BINS)
        information += np.bincount(bins, block.unit_variance[observed], _ETA_BINS)
    floor = calibration.LINK_KNOT_WEIGHT_FLOOR * counts * information.sum() / counts.sum()
    used = np.flatnonzero(counts)
    return RampBasis(low + step * used, (information + floor)[used], knots)
