"""The null model of one part of one layer: a quasi-binomial single-index model of the ranks.

    E uᵢⱼ = μᵢⱼ = expit(c + s(ηᵢⱼ)),    ηᵢⱼ = aᵢ + bⱼ + xᵢⱼᵗβ
    Var uᵢⱼ = φ μᵢⱼ(1 - μᵢⱼ) / precisionᵢⱼ

Here u is the rank, a and b are the sender and receiver effects, and s is the link of `link.py`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.linalg.equations import JacobianBlock, NormalEquations
from nodaltest.structure import calibration
from nodaltest.structure.dense.equations import normal_equations
from nodaltest.structure.dense.link import Link, RampBasis

# Cells are visited in blocks of rows of about this size, which stay in the processor's cache.
_BLOCK_CELLS = 16_384
# Logits are clipped here, so that μ(1 - μ) is never zero.
MAX_LOGIT = 30


class RowBlock(NamedTuple):
    """The model's values in some `rows`, each of shape (row, column).

    `pieces` locates η in the link's table, `odds` is exp(`logit`), `residuals` is u - μ, and
    `unit_variance` is μ(1 - μ).
    """

    rows: slice
    eta: Floats
    pieces: Integers | None
    logit: Floats
    odds: Floats
    residuals: Floats
    unit_variance: Floats


class Parameters(NamedTuple):
    """The vector of parameters cut into a, b, c, β, the link's own, and the factors' levels."""

    senders: Floats
    receivers: Floats
    intercept: Floats
    slopes: Floats
    link: Floats
    levels: Floats


class Factors(NamedTuple):
    """Categorical covariates, each level of which adds an effect of its own to η.

    `codes` has shape (factor, m, n), and numbers the levels of all factors in one sequence.
    `variances` has that of each level's indicator over the observed cells.
    """

    codes: Integers
    variances: Floats

    @classmethod
    def of(cls, codes: Integers, level_count: int, observed: Flags) -> Factors:
        counts = np.bincount(codes[:, observed].ravel(), minlength=level_count)
        shares = counts / np.count_nonzero(observed)
        return cls(codes, shares * (1 - shares))

    @property
    def penalties(self) -> Floats:
        """Return the ridge penalties that the levels would have as standardised indicators."""
        return calibration.RIDGE * np.where(self.variances > 0, self.variances, 1)


NO_FACTORS = Factors(np.zeros((0, 0, 0), np.intp), np.zeros(0))


@dataclass(frozen=True)
class Model:
    """The data of one part, and the model at one value of its parameters.

    `ranks` and `precision` have shape (m, n), and both are 0 in a missing cell. Until variances
    are fitted, `precision` is boolean. `covariates` has shape (term, m, n). `parameters` is one
    vector, in the order of `Parameters`. Without `ramps`, the link is s(η) = η.
    """

    ranks: Floats
    precision: Floats
    covariates: Floats
    parameters: Floats
    dispersion: float = 1.0
    ramps: RampBasis | None = None
    factors: Factors = NO_FACTORS

    @cached_property
    def estimates(self) -> Parameters:
        m, n = self.ranks.shape
        link_start = m + n + 1 + len(self.covariates)
        level_start = len(self.parameters) - len(self.factors.variances)
        starts = [m, m + n, m + n + 1, link_start, level_start]
        return Parameters(*np.split(self.parameters, starts))

    @property
    def slopes(self) -> Floats:
        return self.estimates.slopes

    @property
    def knots(self) -> int:
        """Return the number of the link's knots, which is also that of its parameters."""
        return len(self.estimates.link)

    @cached_property
    def link(self) -> Link | None:
        return None if self.ramps is None else Link(self.ramps, self.estimates.link)

    @cached_property
    def penalties(self) -> Floats:
        """Return each parameter's ridge penalty λ. The objective adds λθ²/2."""
        return np.concatenate([self.penalties_with(0), self.factors.penalties])

    def penalties_with(self, extra: int) -> Floats:
        """Return the penalties of the parameters but the levels, and of `extra` further terms."""
        penalties = np.full(len(self.parameters) - len(self.factors.variances), calibration.RIDGE)
        intercept = sum(self.ranks.shape)
        penalties[intercept] = 0
        link_start = len(penalties) - self.knots
        penalties[link_start:] = calibration.LINK_PENALTY_PER_NODE * min(self.ranks.shape)
        return np.r_[penalties, np.full(extra, calibration.RIDGE)]

    def blocks(self) -> Iterator[RowBlock]:
        """Yield the model's values in every cell, a block of rows at a time."""
        m, n = self.ranks.shape
        senders, receivers, intercept, slopes, _, levels = self.estimates
        height = max(1, _BLOCK_CELLS // n)
        for start in range(0, m, height):
            rows = slice(start, start + height)
            eta = senders[rows, None] + receivers
            if len(slopes):
                eta += np.einsum("k,kij->ij", slopes, self.covariates[:, rows])
            for codes in self.factors.codes:
                eta += levels.take(codes[rows])
            pieces = None
            linked = eta
            if self.ramps is not None and self.link is not None:
                pieces = self.ramps.pieces(eta)
                linked = self.link.value(eta, pieces)
            logit = (linked + intercept).clip(-MAX_LOGIT, MAX_LOGIT)
            odds = np.exp(logit)
            one_minus_mean = 1 / (1 + odds)
            mean = odds * one_minus_mean
            residuals = self.ranks[rows] - mean
            yield RowBlock(rows, eta, pieces, logit, odds, residuals, mean * one_minus_mean)

    def normal_equations(
        self, jacobian: Iterable[JacobianBlock], extra: int = 0
    ) -> NormalEquations:
        """Return the equations of a `jacobian` with so many `extra` terms, before the levels."""
        penalties = self.penalties_with(extra)
        codes, level_penalties = self.factors.codes, self.factors.penalties
        return normal_equations(self.ranks.shape, jacobian, penalties, codes, level_penalties)

    def means(self) -> Floats:
        """Return μ in every cell, observed or not, of shape (m, n)."""
        means = np.empty(self.ranks.shape, np.float32)
        for block in self.blocks():
            means[block.rows] = self.ranks[block.rows] - block.residuals
        return means

    def jacobian(self, block: RowBlock, extra: int = 0) -> JacobianBlock:
        """Return the derivatives of μ in a block, and the residuals, all divided by √Var u.

        The terms are, in order, the derivatives by c, by β and by the link's parameters, `extra`
        arrays for the caller to fill, and the Pearson residuals. `effects` is the derivative by a
        cell's own sender effect, receiver effect or level.
        """
        rows = block.rows
        link_start = 1 + len(self.covariates)
        terms = np.empty((link_start + self.knots + extra + 1, *block.eta.shape))
        weights = block.unit_variance * self.precision[rows] / self.dispersion
        by_logit = np.sqrt(weights, out=terms[0])
        by_eta = by_logit
        if self.link is not None and block.pieces is not None:
            by_eta = by_logit * self.link.slope(block.pieces)
            gradient = self.link.gradient(block.eta, block.pieces)
            np.multiply(gradient, by_logit, out=terms[link_start : link_start + self.knots])
        np.multiply(self.covariates[:, rows], by_eta, out=terms[1:link_start])
        np.multiply(block.residuals / block.unit_variance, by_logit, out=terms[-1])
        return JacobianBlock(rows, by_eta, terms)
