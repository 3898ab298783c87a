"""The logistic null model, logit μᵢⱼ = c + aᵢ + bⱼ + xᵢⱼᵗβ, fitted to classes of nodes.

The degrees are sufficient for the node effects, so nodes with the same degree and category have
the same estimate. The fit therefore needs only a small table of ties between such classes. The
solvers of `linalg` would need every pair of nodes.
"""

import math
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers, Sparse
from nodaltest.linalg.schur import SchurComplement
from nodaltest.linalg.sparse import indicator_matrix
from nodaltest.progress import Tick, no_tick
from nodaltest.structure import calibration
from nodaltest.structure.dense.model import MAX_LOGIT

# The most classes on one side, which bounds the size of the Newton system.
_MAX_CLASSES = 1200
# This is just enough to keep finite the effects of nodes that have no tie, or every tie.
NODE_RIDGE = 1e-5
_MAX_STEPS = 60
_MAX_HALVINGS = 20
# No parameter moves by more than this in one step.
_MAX_STEP_LENGTH = 4
# The fit has converged once the squared Newton decrement is under this.
_TOLERANCE = 1e-3


class NodeClasses(NamedTuple):
    """The rows, or the columns, sorted into classes by degree and category.

    `classes` has each node's class, and `scales` its degree over the mean of its class. `sizes`,
    `degrees` (the mean) and `categories` have an item for each class.
    """

    classes: Integers
    scales: Floats
    sizes: Integers
    degrees: Floats
    categories: Integers

    @classmethod
    def of(cls, degrees: Integers, categories: Integers) -> NodeClasses:
        """Form the classes. If they would be too many, degrees are binned on a log scale."""
        levels = degrees
        bin_width = 0.005
        while True:
            keys = levels.astype(np.int64) * (categories.max() + 1) + categories
            _, first, classes, sizes = np.unique(
                keys, return_index=True, return_inverse=True, return_counts=True
            )
            if len(sizes) <= _MAX_CLASSES:
                break
            bin_width *= 1.5
            # Degrees 0 and 1 always keep classes of their own.
            levels = np.ceil(np.log1p(degrees) / bin_width) + (degrees > 1)
        means = np.bincount(classes, degrees) / sizes
        scales = ((degrees + 1e-9) / (means[classes] + 1e-9)).astype(np.float32)
        return cls(classes.astype(np.int32), scales, sizes, means, categories[first])

    def reorder_nodes(self, order: Integers) -> NodeClasses:
        return self._replace(classes=self.classes[order], scales=self.scales[order])

    def aggregation_matrix(self) -> Sparse:
        """Return the (class, node) matrix that sums each class's nodes by their scales."""
        return indicator_matrix(self.classes, self.scales).T

    def scales_by_group(self, groups: Integers, count: int) -> Floats:
        """Return the sum of the nodes' scales in each class and group, of shape (class, count)."""
        cells = len(self.sizes) * count
        return np.bincount(self.classes * count + groups, self.scales, cells).reshape(-1, count)

    def expand(self, by_class: Floats) -> Floats:
        """Return for each node its class's row of `by_class`, times the node's scale."""
        by_node = by_class.astype(np.float32).take(self.classes, 0)
        if self.scales.min() < 1:
            by_node *= self.scales[:, None]
        return by_node


class ClassFit:
    """The ridge-penalised maximum likelihood fit, by Newton's method.

    `pairs`, `ties`, `means` (μ) and `variances` (μ(1 - μ)) are tables of shape (row class, column
    class). `slopes` is β, and `deviance` is minus twice the log-likelihood. The parameters are
    ordered as row classes, column classes and terms. `background_means` is μ with any
    `background_terms` in place of the terms.
    """

    def __init__(
        self,
        ties: Sparse,
        sides: tuple[NodeClasses, NodeClasses],
        terms: Floats,
        two_mode: bool,
        tick: Tick = no_tick,
        background_terms: Floats | None = None,
    ) -> None:
        """Fit the model. `terms` has shape (term, row category, column category)."""
        rows, columns = sides
        self.sides = sides
        self._terms = terms
        self._shape = len(rows.sizes), len(columns.sizes)
        self.pairs = np.outer(rows.sizes, columns.sizes) * 1.0
        if not two_mode:
            # A node makes no pair with itself.
            self.pairs -= self._cross_tabulate(rows.classes, columns.classes)
        sender_classes = rows.classes.repeat(np.diff(ties.indptr))
        self.ties = self._cross_tabulate(sender_classes, columns.classes[ties.indices])
        self._category_indicators = [
            np.eye(terms.shape[1])[rows.categories],
            np.eye(terms.shape[2])[columns.categories],
        ]
        self._penalties = np.concatenate(
            [
                NODE_RIDGE * rows.sizes,
                NODE_RIDGE * columns.sizes,
                np.full(len(terms), calibration.RIDGE),
            ]
        )

        # Start from the Chung-Lu model, in which a tie's odds follow the product of the degrees.
        self._offset = np.log(ties.nnz / (self.pairs.sum() - ties.nnz + 1))
        effects = [
            np.log((side.degrees + 9 * NODE_RIDGE) * len(side.classes) / ties.nnz) for side in sides
        ]
        start = np.concatenate([*effects, np.zeros(len(terms))])
        parameters, self.converged = self._newton(start, tick)
        self.slopes = parameters[sum(self._shape) :]
        self.means = self.background_means = self._means(parameters, terms)
        if background_terms is not None:
            self.background_means = self._means(parameters, background_terms)
        self.variances = self.means * (1 - self.means)
        self.deviance = self._deviance(parameters)

    def by_category(self, table: Floats) -> Floats:
        """Return a table over classes summed to one of shape (row category, column category)."""
        return self._category_indicators[0].T @ table @ self._category_indicators[1]

    def build_equations(self, means: Floats, with_slopes: bool = False) -> SchurComplement:
        """Return the penalised Fisher information of the effects, and of the slopes if asked."""
        weights = self.pairs * means * (1 - means)
        m, n = self._shape
        terms = self._terms if with_slopes else self._terms[:0]
        by_row, by_column = (
            self._cross_information(each, terms, side)
            for side, each in enumerate((weights, weights.T))
        )
        flat = terms.reshape(len(terms), math.prod(terms.shape[1:]))
        equations = SchurComplement(
            weights.sum(1) + self._penalties[:m], np.hstack([weights, by_row])
        )
        system = equations.system
        system[:n, n:] += by_column
        system[n:, :n] += by_column.T
        system[n:, n:] += (flat * self.by_category(weights).ravel()) @ flat.T
        diagonal = self._penalties[m : m + len(system)] + np.r_[weights.sum(0), np.zeros(len(flat))]
        system[np.diag_indices_from(system)] += diagonal
        return equations

    def _cross_information(self, weights: Floats, terms: Floats, side: int) -> Floats:
        """Return the information between one side's effects and the slopes, as (class, term).

        `weights` has that side's classes as its rows.
        """
        by_partner_category = weights @ self._category_indicators[1 - side]
        cross = np.empty((len(weights), len(terms)))
        for category, x in enumerate(np.moveaxis(terms, 1 + side, 0)):
            in_category = self.sides[side].categories == category
            cross[in_category] = by_partner_category[in_category] @ x.T
        return cross

    def _cross_tabulate(self, row_classes: Integers, column_classes: Integers) -> Integers:
        m, n = self._shape
        return np.bincount(row_classes * n + column_classes, minlength=m * n).reshape(m, n)

    def _logits(self, parameters: Floats, terms: Floats) -> Floats:
        rows, columns = self.sides
        senders, receivers, slopes = np.split(parameters, np.cumsum(self._shape))
        by_category = np.tensordot(slopes, terms, 1)
        of_covariates = by_category[np.ix_(rows.categories, columns.categories)]
        logits = self._offset + senders[:, None] + receivers + of_covariates
        return logits.clip(-MAX_LOGIT, MAX_LOGIT)

    def _means(self, parameters: Floats, terms: Floats) -> Floats:
        return 1 / (1 + np.exp(-self._logits(parameters, terms)))

    def _deviance(self, parameters: Floats) -> float:
        logits = self._logits(parameters, self._terms)
        loss = np.vdot(self.pairs, np.log1p(np.exp(logits))) - np.vdot(self.ties, logits)
        return 2 * float(loss)

    def _objective(self, parameters: Floats) -> float:
        """Return minus the log-likelihood, plus the ridge penalty."""
        return (self._deviance(parameters) + float(self._penalties @ np.square(parameters))) / 2

    def _newton(self, parameters: Floats, tick: Tick) -> tuple[Floats, bool]:
        """Return the minimum of the objective, by damped steps, and whether they converged."""
        current = self._objective(parameters)
        for _ in range(_MAX_STEPS):
            means = self._means(parameters, self._terms)
            residuals = self.ties - self.pairs * means
            by_term = np.tensordot(self._terms, self.by_category(residuals))
            score = np.r_[residuals.sum(1), residuals.sum(0), by_term]
            score -= self._penalties * parameters
            equations = self.build_equations(means, with_slopes=True)
            step = np.hstack(equations.solve_for(*np.hsplit(score[None], self._shape[:1])))[0]
            if step @ score < _TOLERANCE:
                return parameters + step, True
            step *= min(1, _MAX_STEP_LENGTH / np.abs(step).max())
            for _ in range(_MAX_HALVINGS):
                proposed = self._objective(parameters + step)
                if proposed <= current:
                    parameters, current = parameters + step, proposed
                    break
                step /= 2
            tick()
        return parameters, False
