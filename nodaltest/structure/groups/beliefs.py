"""Belief propagation for the blockmodel, from a grouping that is nearly right.

See Decelle, Krzakala, Moore and Zdeborová (2011), "Asymptotic analysis of the stochastic block
model for modular networks and its algorithmic applications". Moving each node to its likeliest
group lets a node and its neighbours confirm each other's errors. Here a tie tells each end only
what the other end would believe without that tie.
"""

import numpy as np
from scipy.sparse import csc_array

from nodaltest.arrays import Floats, Integers
from nodaltest.linalg.sparse import row_indices
from nodaltest.structure import calibration
from nodaltest.structure.groups.blockmodel import (
    MIN_LOG_PROBABILITY,
    indicators,
    smoothed_odds_ratio,
)
from nodaltest.structure.residuals import COLUMNS, ROWS
from nodaltest.structure.sparse.ties import SparseFittedNetwork

# The ties times groups that a thread works on at once, which stay in the processor's cache.
_CHUNK_CELLS = 80_000


def propagate_beliefs(network: SparseFittedNetwork, groups: Integers, count: int) -> Integers:
    """Return each node's most probable group, after belief propagation from `groups` (node,).

    The message from node i along its tie to j is i's belief without the evidence that came from j.
    The evidence for j is that message times B, the odds ratios, which are estimated afresh in each
    round. A node's log belief in group g is the sum of its log evidence, less its expected ties if
    it were in g, plus the log of g's size. Beliefs are (node, group).

    The groups come back unchanged if there is no time for enough rounds, or if the sizes of ties
    matter, since only their presence is used here.
    """
    ties, placed = network.ties, network.placed
    tie_count = ties.nnz / 2 if network.symmetric else ties.nnz
    affordable = int(calibration.BELIEF_BUDGET / (tie_count * count))
    rounds = min(affordable, calibration.BELIEF_MAX_ROUNDS)
    if rounds < calibration.BELIEF_MIN_ROUNDS or network.sizes is not None:
        return groups

    sides = slice(ties.shape[0]), slice(len(groups) - ties.shape[1], None)
    beliefs = indicators(groups, count)
    messages = _Messages(network, len(groups), count)
    odds_ratios = None
    for _ in range(rounds):
        expected = [
            network.expected(beliefs[sides[1 - side]], side)
            for side in ((ROWS,) if network.symmetric else (ROWS, COLUMNS))
        ]
        observed = messages.update(beliefs, odds_ratios)
        if network.symmetric:
            observed = observed + observed.T
        expected_blocks = beliefs[sides[ROWS]].T @ expected[ROWS]
        odds_ratios = smoothed_odds_ratio([observed, expected_blocks]).astype(np.float32)

        scores = messages.sum_log_evidence(odds_ratios)
        for side, of_side in enumerate(expected):
            scores[sides[side]] -= of_side @ (odds_ratios.T if side == ROWS else odds_ratios)
            if side == ROWS or network.two_mode:
                scores[sides[side]] += np.log(np.einsum("ik->k", beliefs[sides[side]]) + 0.5)
        likeliest = scores.argmax(1, keepdims=True)
        scores -= np.take_along_axis(scores, likeliest, 1)
        beliefs = np.exp(scores.clip(min=MIN_LOG_PROBABILITY, out=scores), out=scores)
        beliefs *= (placed / (beliefs @ np.ones(count, np.float32)))[:, None]

        previous, groups = groups, (1 + likeliest[:, 0]) * placed
        # Groups that the ties do not support fade away, but the caller asked for so many.
        if np.count_nonzero(np.bincount(groups)) < np.count_nonzero(np.bincount(previous)):
            return previous
        if (groups != previous).mean() < calibration.BELIEF_SETTLED_SHARE:
            break
    return groups


class _Messages:
    """The message from each end of each tie, and the evidence for it, both as (end, tie, group)."""

    def __init__(self, network: SparseFittedNetwork, node_count: int, group_count: int) -> None:
        ties, presence = network.ties, network.presence
        self._runner = network.runner
        senders = row_indices(ties)
        each_once = senders < ties.indices if network.symmetric else slice(None)
        receivers = ties.indices[each_once] + (node_count - ties.shape[1])
        self._ends = np.array([senders[each_once], receivers], np.intp)
        self._weights = 1 - presence.means[presence.is_tie][each_once]
        # These matrices add up the ties at their senders, and at their receivers.
        pointers, shape = np.arange(len(receivers) + 1), (node_count, len(receivers))
        self._incidence = [csc_array((self._weights, end, pointers), shape) for end in self._ends]
        self._messages = np.empty((*self._ends.shape, group_count), np.float32)
        self._evidence = np.ones_like(self._messages)
        size = _CHUNK_CELLS // group_count
        self._chunks = [slice(start, start + size) for start in range(0, len(receivers), size)]

    def update(self, beliefs: Floats, odds_ratios: Floats | None) -> Floats:
        """Compute the messages, and return the (group, group) ties that they imply.

        The first round has no `odds_ratios`, and its messages get some doubt.
        """

        def update_chunk(chunk: slice) -> Floats:
            messages = self._messages[:, chunk]
            np.divide(beliefs.take(self._ends[:, chunk], 0), self._evidence[:, chunk], out=messages)
            senders, receivers = _normalise(messages)
            weights = self._weights[chunk]
            if odds_ratios is None:
                observed = (senders * weights[:, None]).T @ receivers
                messages += calibration.BELIEF_INITIAL_DOUBT / beliefs.shape[1]
                _normalise(messages)
                return observed
            # Each tie is shared among the blocks by their posterior probabilities.
            totals = np.einsum("ik,ik->i", senders @ odds_ratios, receivers)
            return odds_ratios * ((senders * (weights / totals)[:, None]).T @ receivers)

        return np.sum(self._runner.each(update_chunk, self._chunks), axis=0)

    def sum_log_evidence(self, odds_ratios: Floats) -> Floats:
        """Compute the evidence, and return the sum of its logs for each (node, group)."""

        def sum_end(end: int) -> Floats:
            ratios = odds_ratios.T.copy() if end == ROWS else odds_ratios
            # The logs take the memory of the messages, which are not needed again.
            logs = self._messages[1 - end]
            for chunk in self._chunks:
                evidence = np.matmul(logs[chunk], ratios, out=self._evidence[end, chunk])
                np.log(evidence, out=logs[chunk])
            return self._incidence[end] @ logs

        return np.add(*self._runner.each(sum_end, (ROWS, COLUMNS)))


def _normalise(amounts: Floats) -> Floats:
    """Divide each row by its sum, in place. In short rows a product is faster than `sum`."""
    amounts /= amounts @ np.ones((amounts.shape[-1], 1), np.float32)
    return amounts
