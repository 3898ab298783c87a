"""Set a design's scores against its draws: three p-values, and one for each node."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nodaltest.arrays import Floats
from nodaltest.comparison import statistics
from nodaltest.comparison.statistics import ComparisonSampler
from nodaltest.simulation.draws import default_draws, simulate
from nodaltest.simulation.empirical import EmpiricalNull
from nodaltest.simulation.joint import JointNull
from nodaltest.simulation.settings import SimulationSettings

_DRAW_COUNTS = (999, 499, 199)
_BUDGET_SECONDS = 60
# A draw that repeats the data has to count against it, whatever single precision does to either.
_ROUNDING = 1e-4


class Ranking(NamedTuple):
    """The `scores` of nodes or cells, and the null of the root of the largest one."""

    scores: Floats
    null: EmpiricalNull

    @property
    def pvalues(self) -> Floats:
        """Each score's rank among the draws' largest (Westfall and Young, 1993).

        These hold the error rate of the whole list.
        """
        return self.null.upper_tail(np.sqrt(self.scores) * (1 - _ROUNDING))

    def rejected(self, alpha: float) -> dict[int, float]:
        """Return the places and p-values of the scores that reach `alpha`, highest first."""
        pvalues = self.pvalues
        places = np.flatnonzero(pvalues <= alpha)
        places = places[np.argsort(-self.scores[places], kind="stable")]
        return dict(zip(places.tolist(), pvalues[places].tolist(), strict=True))


class Inference(NamedTuple):
    """The three tests, and the nodes ranked by their change in pattern and in activity.

    `pair_null` is the null of the largest cell, which only subjects have.
    """

    draws: int
    overall: JointNull
    activity: JointNull
    pattern: JointNull
    changed_nodes: Ranking
    activity_nodes: Ranking
    pair_null: EmpiricalNull | None


def infer(design: ComparisonSampler, settings: SimulationSettings) -> Inference:
    """Simulate the design's null, and rank the data among the draws."""
    count = settings.draws or default_draws(design, _DRAW_COUNTS, _BUDGET_SECONDS)
    scores = design.observed()
    observed = design.summarise(scores)[0] * (1 - _ROUNDING)
    draws = simulate(design, count, settings.seed, "compare", settings.runner)

    def joint_test(start: int, stop: int | None, handicaps: ArrayLike = 0.0) -> JointNull:
        chosen = observed[start:stop]
        return JointNull.of(chosen, draws[:, start:stop], np.broadcast_to(handicaps, len(chosen)))

    def null_of(column: int) -> EmpiricalNull:
        return EmpiricalNull.from_draws(draws[:, column].copy())

    # A node has to stand out both in the whole network, and without the nodes that score higher.
    nodes, activity = scores.nodes[0], scores.activity[0]
    nodes = np.minimum(nodes, design.node_scores_among_weaker(nodes))
    activity = np.minimum(activity, design.activity_scores_among_weaker(activity))
    return Inference(
        draws=count,
        overall=joint_test(statistics.OVERALL, statistics.ACTIVITY_LARGEST),
        activity=joint_test(statistics.ACTIVITY_LARGEST, statistics.LEADING),
        pattern=joint_test(statistics.LEADING, None, design.handicaps),
        changed_nodes=Ranking(nodes, null_of(statistics.NODE_LARGEST)),
        activity_nodes=Ranking(activity, null_of(statistics.ACTIVITY_LARGEST)),
        pair_null=None if scores.pair is None else null_of(statistics.PAIR),
    )
