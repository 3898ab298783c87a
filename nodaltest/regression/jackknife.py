"""The node jackknife in closed form: variances that allow for any dependence within a node's ties.

Ties that share no node are taken to be independent. The jackknife would refit the model without
each node in turn. Here one Newton step from the full fit stands for each refit.

Notation. A cell has the working weight w, the score residual e, and the covariates x̃, from which
the fixed effects have been swept under w. Its leverage on its row's effect is hr, and on its
column's hc (`_effect_leverages`). The information is J = Σ w x̃x̃ᵗ.

1. Node i has a score and a part of the information (`_Side`):

       g_i = Σ_row i x̃e / (1 - hc)  +  Σ_column i x̃e / (1 - hr)
       L_i = Σ_row i w x̃x̃ᵗ / (1 - hc)  +  Σ_column i w x̃x̃ᵗ / (1 - hr)

   The divisors allow for the partner's effect, which would be refitted without that cell. A
   diagonal cell has no partner: it counts once, with no divisor.
2. Without node i, β changes by about -d_i, where d_i = (J - L_i)⁻¹ g_i. Over m nodes,

       V_node = (m - 1) / m  Σ d_i d_iᵗ                                (`_compute_node_changes`)

   In a two-mode network the rows and then the columns are left out, and the two sums are added.
3. A cell's whole leverage is h, with 1 - h = (1 - hr)(1 - hc) - w x̃ᵗJ⁻¹x̃. V_2 and V_3 are the
   sandwiches of x̃e / √(1 - h) and of x̃e / (1 - h), clustered by unordered pair over all layers
   (`_sum_of_squares_by_pair`). They are the analogues of HC2 and HC3 (MacKinnon and White, 1985).
4. The variance of a coefficient is

       max(V_node - V_2, V_3)                                     (`NodeJackknife.variance_of`)

   A pair is left out with each of its two nodes, so V_node counts the pairs' own noise twice
   (compare Efron and Stein, 1981). V_2 takes one count off, and V_3 is a floor.
5. Let s_i be the coefficient's entry of J⁻¹ L_i J⁻¹, which is how much it rests on node i. The
   degrees of freedom are (Σ s_i)² / Σ s_i² - 1, in the manner of Satterthwaite (1946). They are at
   most twice the same figure for the senders alone, or for the receivers alone.

With pair effects, a pair's layers inform β only together. So step 3 takes off the sum of
w x̃ᵗJ⁻¹x̃ over them, and the floor of step 4 is V_2.

In the logit, J counts Firth's pseudo-observations as if they were data, and in a sparse network
they are as many as the ties. The true slope of the adjusted score is a smaller J*, so every
variance V becomes A V Aᵗ, with A = J*⁻¹J (`_firth_inflation`).
"""

from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.linalg.cholesky import compute_inverse_root
from nodaltest.linalg.conjugate_gradients import conjugate_gradients, reciprocal
from nodaltest.linalg.leverage import one_minus_leverage, one_way_leverages
from nodaltest.regression import calibration
from nodaltest.regression.design_matrix import DenseDesign, DesignMatrix, SparseDesign
from nodaltest.regression.families import Logistic
from nodaltest.regression.irls import Fit, Model

# Added to J's diagonal, relatively. It matters only for a covariate that one node alone informs.
_RIDGE = 1e-9
# Where d_i comes from conjugate gradients: the relative residual, and the most steps.
_TOLERANCE = 1e-6
_MAX_STEPS = 60


class VarianceEstimate(NamedTuple):
    """The sampling variances of some estimates, and what they rest on.

    Attributes
    ----------
    variance, degrees_of_freedom
        One for each estimate.
    naive_variance
        The robust (HC0) variance that would hold if cells were independent.
    node_shares
        How much each estimate rests on each node, as (estimate, node), with rows that sum to one.
        A two-mode network's columns come after its rows.
    """

    variance: Floats
    naive_variance: Floats
    node_shares: Floats
    degrees_of_freedom: Floats


class NodeJackknife:
    """The variances of a fit's slopes, by the formulas at the top of this module.

    Attributes
    ----------
    information, inverse_information
        J and J⁻¹, each (covariate, covariate).
    node_changes
        The (node, covariate) matrix D with V_node = DᵗD.
    """

    def __init__(self, fit: Fit, model: Model, two_mode: bool, symmetric: bool) -> None:
        design, weights = fit.design, fit.weights
        self._fit = fit
        self._two_mode = two_mode
        self._symmetric = symmetric
        self._has_pair_effects = model.pair_effects is not None
        self.information = design.information(weights)
        root = compute_inverse_root(self.information)
        self.inverse_information = root @ root.T
        self._inflation = None
        if isinstance(model.family, Logistic):
            self._inflation = _firth_inflation(fit, model.family, self.information, root)

        # Steps 1 and 2.
        row_leverage, column_leverage = _effect_leverages(weights, two_mode)
        senders = _Side.of_rows(design, weights, fit.residuals, column_leverage, two_mode)
        receivers = _Side.of_rows(
            design.transposed(),
            weights.swapaxes(1, 2),
            fit.residuals.swapaxes(1, 2),
            row_leverage.swapaxes(1, 2),
            two_mode,
        )
        self._side_weights = senders.weights, receivers.weights.swapaxes(1, 2)
        left_out_together = [[senders], [receivers]] if two_mode else [[senders, receivers]]
        self.node_changes = np.vstack(
            [_compute_node_changes(self.information, root, each) for each in left_out_together]
        )

        # Step 3. With J⁻¹ = CC', x̃ᵗJ⁻¹x̃ is the sum of (x̃'c)² over the columns c of C.
        slope_leverage = np.zeros_like(weights)
        for combination in design.combine_each(root.T):
            slope_leverage += np.square(combination, out=combination)
        slope_leverage *= weights
        one_minus_h = one_minus_leverage(row_leverage, column_leverage)
        one_minus_h -= slope_leverage.sum(0) if self._has_pair_effects else slope_leverage
        one_minus_h.clip(calibration.MIN_ONE_MINUS_LEVERAGE, out=one_minus_h)
        self._hc2_residuals = fit.residuals / np.sqrt(one_minus_h)
        self._hc3_residuals = np.divide(fit.residuals, one_minus_h, out=one_minus_h)

    def variance_of(self, contrasts: Floats) -> VarianceEstimate:
        """Return the variance of `contrasts` @ β, by steps 4 and 5.

        `contrasts` is (estimate, covariate). A sandwich's entry for the contrast c needs only the
        influence of each cell's residual on it, ψ = c'J⁻¹x̃.
        """
        if self._inflation is not None:
            contrasts = contrasts @ self._inflation
        v_node = np.square(contrasts @ self.node_changes.T).sum(1)
        v_2, v_3, naive = np.zeros((3, len(contrasts)))
        row_weights, column_weights = self._side_weights
        as_sender = np.zeros((len(contrasts), row_weights.shape[1]))
        as_receiver = np.zeros((len(contrasts), row_weights.shape[2]))
        influences = self._fit.design.combine_each(contrasts @ self.inverse_information)
        for place, influence in enumerate(influences):
            v_2[place] = _sum_of_squares_by_pair(influence, self._hc2_residuals, self._two_mode)
            v_3[place] = _sum_of_squares_by_pair(influence, self._hc3_residuals, self._two_mode)
            naive[place] = _sum_of_squares_by_cell(influence * self._fit.residuals, self._symmetric)
            np.square(influence, out=influence)
            as_sender[place] = np.einsum("pij,pij->i", influence, row_weights)
            as_receiver[place] = np.einsum("pij,pij->j", influence, column_weights)
        variance = np.maximum(v_node - v_2, v_2 if self._has_pair_effects else v_3)

        shares = np.hstack([as_sender, as_receiver]) if self._two_mode else as_sender + as_receiver
        # Many receivers do not make up for having only a few senders, nor the other way round.
        smaller_side = np.minimum(effective_number(as_sender), effective_number(as_receiver))
        df = np.minimum(effective_number(shares) - 1, 2 * (smaller_side - 1))
        shares /= shares.sum(1, keepdims=True) + 1e-300
        return VarianceEstimate(variance, naive, shares, df)


def effective_number(shares: Floats) -> Floats:
    """Return (Σ s)² / Σ s² for each row: how many equal shares would be as concentrated."""
    return np.square(shares.sum(1)) / (np.square(shares).sum(1) + 1e-300)


class _Side(NamedTuple):
    """The terms of step 1 for the nodes as senders, or, with everything transposed, as receivers.

    `scores` is their part of g, as (node, covariate). Their part of L is the sum of `weights`
    times x̃x̃ᵗ over each row of the `design`.
    """

    design: DesignMatrix
    scores: Floats
    weights: Floats

    @classmethod
    def of_rows(
        cls,
        design: DesignMatrix,
        weights: Floats,
        residuals: Floats,
        partner_leverage: Floats,
        two_mode: bool,
    ) -> _Side:
        divisors = 1 - partner_leverage
        if not two_mode:
            # A diagonal cell is in its node's row and in its column, so each takes half of it.
            own = np.arange(weights.shape[1])
            divisors[:, own, own] = 2
        return cls(design, design.row_scores(residuals / divisors), weights / divisors)


def _effect_leverages(weights: Floats, two_mode: bool) -> tuple[Floats, Floats]:
    """Return hr and hc, each (layer, row, column) and at most `MAX_LEVERAGE`.

    With R and C the totals of the rows and the columns, hr = w / R_i and hc = w / C_j. A diagonal
    cell of weight d ties a node's two effects together, and inverting their 2 by 2 information
    gives hr = w / (R_i - d_i² / C_i) and hc = w / (C_j - d_j² / R_j).
    """
    diagonal = weights.diagonal(axis1=1, axis2=2)
    if two_mode or not diagonal.any():
        return one_way_leverages(weights, cap=calibration.MAX_LEVERAGE)
    rows, columns = weights.sum(2), weights.sum(1)
    in_row = weights * reciprocal(rows - diagonal**2 * reciprocal(columns))[:, :, None]
    in_column = weights * reciprocal(columns - diagonal**2 * reciprocal(rows))[:, None, :]
    return in_row.clip(max=calibration.MAX_LEVERAGE), in_column.clip(max=calibration.MAX_LEVERAGE)


def _compute_node_changes(information: Floats, root: Floats, sides: list[_Side]) -> Floats:
    """Return √((m - 1) / m) d_i for each node, where g and L add up over the `sides`."""
    scores = np.sum([side.scores for side in sides], axis=0)
    if isinstance(sides[0].design, DenseDesign):
        left = information + _RIDGE * np.diag(information.diagonal())
        for design, _, weights in sides:
            assert isinstance(design, DenseDesign)
            left = left - design.row_information(weights)
        changes = np.linalg.solve(left, scores[..., None])[..., 0]
    else:
        changes = _changes_by_iteration(root, scores, sides)
    m = np.count_nonzero(np.sum([side.weights.sum((0, 2)) for side in sides], axis=0))
    return np.sqrt((m - 1) / m) * changes


def _changes_by_iteration(root: Floats, scores: Floats, sides: list[_Side]) -> Floats:
    """Return every d_i, as (node, covariate), without building any L_i.

    With J⁻¹ = CC' and d_i = C z_i, conjugate gradients solve (I - C'L_i C) z_i = C'g_i.
    """

    def multiply(whitened: Floats) -> Floats:
        changes = whitened @ root.T
        lost = np.zeros_like(changes)
        for design, _, weights in sides:
            assert isinstance(design, SparseDesign)
            lost += design.row_scores(weights * design.combine_by_row(changes))
        return whitened - lost @ root

    right = scores @ root
    tolerance = _TOLERANCE**2 * np.square(right).sum(1, keepdims=True)
    whitened = conjugate_gradients(multiply, right, tolerance=tolerance, max_steps=_MAX_STEPS)
    return whitened @ root.T


def _sum_of_squares_by_pair(influence: Floats, residuals: Floats, two_mode: bool) -> float:
    """Return Σ s² over unordered pairs, where s is Σ ψe over a pair's layers and directions.

    A node and itself are no pair: V_node counts that cell once, which is right.
    """
    scores = np.einsum("pij,pij->ij", influence, residuals)
    if two_mode:
        return float(np.vdot(scores, scores))
    np.fill_diagonal(scores, 0)
    return float(np.vdot(scores, scores) + np.einsum("ij,ji", scores, scores))


def _sum_of_squares_by_cell(scores: Floats, symmetric: bool) -> float:
    """Return Σ (ψe)². An undirected pair is held as two equal cells, but is one observation."""
    total = float(np.vdot(scores, scores))
    if symmetric:
        return 2 * total - float(np.square(scores.diagonal(axis1=1, axis2=2)).sum())
    return total


def _firth_inflation(fit: Fit, family: Logistic, information: Floats, root: Floats) -> Floats:
    """Return A = J*⁻¹J, where J* = Σ w* x̃x̃ᵗ and w* is the slope of the adjusted residual.

    In a sparse network, A is about (degree + 1) / degree. Some w* are negative, so the eigenvalues
    of J* relative to J are kept above `MIN_SCORE_SLOPE`.
    """
    slopes = family.residual_slopes(fit.predictor, fit.weights)
    adjusted = fit.design.information(slopes.clip(min=0))
    if slopes.min() < 0:
        adjusted -= fit.design.information(-slopes.clip(max=0))
    ratios, eigenvectors = np.linalg.eigh(root.T @ adjusted @ root)
    directions = root @ eigenvectors
    return (directions / ratios.clip(calibration.MIN_SCORE_SLOPE)) @ directions.T @ information
