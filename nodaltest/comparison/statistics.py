"""The statistics that both designs share.

A design has a matrix D of differences, free of node effects, and the leading dimensions U and V of
the pooled network, its `axes`. The test of the pattern combines

- the leading singular value of D, which sees a new pattern;
- the size of UᵗDV, which sees known groups grow stronger or weaker;
- the largest of the nodes' scores ‖(DV)ᵢ‖² + ‖(DᵗU)ᵢ‖², which sees one node change sides;
- a norm of all those scores, which sees several do so;
- for subjects, the largest cell of D, which sees a few pairs change.

Every term is divided by its standard deviation under the null before it is squared.
"""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.comparison import calibration
from nodaltest.comparison.axes import Axes
from nodaltest.comparison.ties import Layout
from nodaltest.linalg.conjugate_gradients import reciprocal
from nodaltest.linalg.lanczos import compute_ritz_values, lanczos
from nodaltest.simulation.sampler import Sampler

# The columns of a draw's statistics.
OVERALL, ACTIVITY_LARGEST, ACTIVITY_NORM, LEADING, AXES, NODE_LARGEST, NODE_NORM, PAIR = range(8)

# A fixed number of steps keeps the time in step with the cells.
_LANCZOS_STEPS = 12
# Every task carries the networks to its worker, so a run is cut into few of them.
_BLOCKS = 8
# A difference that is smaller than this share of its terms is rounding.
_ROUNDING = 1e-6


class Scores(NamedTuple):
    """Sums of squared z-scores, with a row for each draw.

    `activity` and `nodes` have shape (draw, node), and the rest have shape (draw,). `pair` is
    that of the largest cell, and None for waves.
    """

    overall: Floats
    activity: Floats
    leading: Floats
    axes: Floats
    nodes: Floats
    pair: Floats | None = None


class Changes(NamedTuple):
    """What the data show, for describing a change. d is 1, unless there are d > 2 conditions.

    `overall` has shape (d,), and is on the `scale` named. `rows`, (d, m), and `columns`, (d, n),
    are z-scores of activity, and `cells`, (d, m, n), are z-scores beyond it. `pooled` is the m by n
    pooled network. `axes_to_overall` is the size of the change along its axes over that of the
    overall change, in the same units.
    """

    overall: Floats
    scale: str
    rows: Floats
    columns: Floats
    cells: Floats
    pooled: Floats
    axes_to_overall: float


class ComparisonSampler(Sampler):
    """A way of comparing networks: the data's scores, and draws of them under the null."""

    layout: Layout
    axes: Axes
    # What is taken from each standardised statistic of the pattern, before the largest is chosen.
    handicaps: tuple[float, ...] | float = 0.0

    @abstractmethod
    def observed(self) -> Scores:
        """Return the data's scores, as those of a single draw."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Scores:
        """Return the scores of `count` draws under the null."""

    @abstractmethod
    def changes(self) -> Changes:
        """Return the size and the direction of what changed in the data."""

    @abstractmethod
    def node_scores_among_weaker(self, scores: Floats) -> Floats:
        """Return each node's score in the network without the nodes of higher `scores`."""

    @abstractmethod
    def activity_scores_among_weaker(self, scores: Floats) -> Floats:
        """Return each node's activity score, relative to the nodes of no higher `scores`."""

    def statistics(self, rng: np.random.Generator, count: int) -> Floats:
        return self.summarise(self.draw(rng, count))

    def summarise(self, scores: Scores) -> Floats:
        """Return the statistics, of shape (draw, statistic). Roots make their nulls less skewed."""
        columns = [
            scores.overall,
            scores.activity.max(1),
            _norm(scores.activity),
            scores.leading,
            scores.axes,
            scores.nodes.max(1),
            _norm(scores.nodes),
        ]
        if scores.pair is not None:
            columns.append(scores.pair)
        return np.sqrt(np.column_stack(columns).clip(0), dtype=float)

    def block_draws(self, draws: int) -> int:
        return max(self.batch_draws, math.ceil(draws / _BLOCKS))


def _norm(scores: Floats) -> Floats:
    """Return (Σᵢ scoreᵢᵖ)^(1/p), which lies between the nodes' sum and their largest."""
    return np.linalg.norm(scores, calibration.NODE_NORM, axis=1)


def squared_leading_value(matrices: Floats) -> Floats:
    """Return the square of the largest singular value of each of `matrices`, (draw, m, n)."""
    transposed = matrices.swapaxes(1, 2)
    return lanczos(lambda vector: vector @ transposed @ matrices, matrices, _LANCZOS_STEPS)


def compute_squared_half_range(matrices: Floats) -> Floats:
    """Return ((λ_max − λ_min) / 2)² for each of the symmetric `matrices`, (draw, m, m).

    Skewed noise, as in correlations from a short series, moves both ends of the spectrum the same
    way. It inflates the leading singular value, and to first order leaves this alone.
    """
    values = compute_ritz_values(lambda vector: vector @ matrices, matrices, 2 * _LANCZOS_STEPS)
    return np.square((values[:, -1] - values[:, 0]) / 2)


def relative_to_weaker(residuals: Floats, slopes: Floats, scores: Floats) -> Floats:
    """Take from each row the column effects of the rows whose `scores` are no higher than its own.

    `residuals` has shape (..., m, n), `slopes` (m, n) and `scores` (m,). An effect b in a column
    adds slope × b to each of its residuals.
    """
    order = np.argsort(scores)
    last_equal = np.searchsorted(scores[order], scores, side="right") - 1
    effects = residuals[..., order, :].cumsum(-2) * reciprocal(slopes[order].cumsum(0))
    relative = residuals - slopes * effects[..., last_equal, :]
    return relative * (np.abs(relative) > _ROUNDING * np.abs(residuals))


def rows_among_weaker(
    residuals: Floats, slopes: Floats, row_scores: Floats, column_scores: Floats
) -> Floats:
    """Return each row's residuals in the network without the nodes that score higher than it.

    A node that changes sides also changes one tie of every other node, and their effects. Once
    several do, those others would be named too. So each row loses its cells in columns of higher
    score, and the effects are fitted again without the higher nodes, by one pass of backfitting.

    `residuals` has shape (..., m, n), and `slopes` (m, n).
    """
    kept = column_scores <= row_scores[:, None]
    residuals = kept * relative_to_weaker(residuals, slopes, row_scores)
    slopes = kept * slopes
    row_effects = residuals.sum(-1, keepdims=True) * reciprocal(slopes.sum(-1, keepdims=True))
    return residuals - slopes * row_effects
