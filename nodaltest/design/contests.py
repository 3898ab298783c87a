"""Counts of wins. How often two nodes meet says nothing of who wins, so the two are kept apart."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.errors import DataError, Notice
from nodaltest.network.network import (
    Network,
    cell_name,
    filled_cells,
    notices_except,
    store_of,
    stored_values,
)
from nodaltest.network.storage import is_exactly_symmetric
from nodaltest.remedies import use

# Both models are fitted by this many fixed-point iterations.
_ITERATIONS = 30
# In a hierarchy at least this share of the pairs have met,
_LEAST_SHARE_MET = 0.1
# and the winners' margins are at least this share of all bouts.
_LEAST_MARGIN = 0.25
# The next four were set on published dominance matrices, and on counts of trade, citation,
# migration and synapses. Two are shares of the wins that go with the fitted order:
_ORDERLY = 0.7
_STRICTLY_ORDERED = 0.87
# and two are shares of the deviance that the Bradley-Terry model saves.
_BETTER_FIT = 0.02
_FAR_BETTER_FIT = 0.1
# Origin and destination tables pass those tests too, when senders and receivers differ in size.
# These three keep them out, and were set on the study `contest-warning`. Unless Vuong's z plainly
# favours Bradley-Terry,
_PLAINLY_BETTER_Z = 3.0
# it must not plainly favour activity,
_PLAINLY_WORSE_Z = -2.0
# and over this share of the pairs that met must be shutouts, with no count the other way.
_LEAST_SHUTOUTS = 1 / 3


def check_contests(network: Network) -> None:
    """Refuse --contests for a network that cannot hold counts of wins."""
    if network.two_mode or is_exactly_symmetric(store_of(network)):
        kind = "two-mode" if network.two_mode else "undirected"
        raise DataError(
            f"--contests needs each node's wins over each other, and this network is {kind}; "
            "leave it out",
            use(contests=False),
            code="contests_need_direction",
        )
    negative = np.argwhere(network.values < 0)
    if len(negative):
        raise DataError(
            f"--contests needs counts of wins, and {cell_name(network, *negative[0])} is "
            "negative; give each node's wins, and not its margin, or leave out --contests",
            code="negative_wins",
        )


def with_shutouts(network: Network) -> Network:
    """Set to zero each unlisted cell across from a win.

    An edge list names only winners, so a pair that it has one way round did meet.
    """
    notices = notices_except(network, "absent_pairs")
    lost = np.isnan(network.values) & (network.values.swapaxes(1, 2) > 0) & network._from_edges
    return replace(network, values=np.where(lost, 0, network.values), notices=notices)


def shares_won(wins: Floats) -> Floats:
    """Return w_ij / (w_ij + w_ji) for wins of shape (nodes, nodes), NaN if the pair never met.

    Shares are used in place of ranks, because the mean of a share is the chance to win.
    """
    bouts = wins + wins.T
    return (wins / np.where(bouts > 0, bouts, np.nan)).astype(np.float32)


def are_counts(values: Floats) -> bool:
    """Return whether the values are whole numbers, none negative and some above 1."""
    if not (values > 1).any():
        return False
    # From 2⁵³ on every float is whole, whatever it measures.
    return not ((values < 0) | (values % 1 > 0) | (values >= 2**53)).any()


class _Ties(NamedTuple):
    """The counts among so many `nodes`, summed over layers. Each array has an item for each tie.

    `losses` are the counts in the other direction. `weights` is 1/2 where that is a tie too, and
    otherwise 1, so that a weighted sum takes each pair once.
    """

    nodes: int
    winners: Integers
    losers: Integers
    wins: Floats
    losses: Floats
    weights: Floats


class _PoissonFit(NamedTuple):
    """The fitted mean of each tie, that of the cell across from it, and the sum over all cells."""

    means: Floats
    means_across: Floats
    total: float


def looks_like_contests(network: Network) -> Notice | None:
    """Warn if counts look like wins in a hierarchy, which sender and receiver effects cannot fit.

    They do if nearly all run down one order, or a Bradley-Terry model fits them better than those
    effects do, and if there is evidence that they are not flows between places of unequal size.
    """
    if network.two_mode or not are_counts(stored_values(network)):
        return None
    store, nodes = store_of(network), network.dimension
    least_pairs = _LEAST_SHARE_MET * nodes**2 / 2
    winners, losers = filled_cells(network, diagonal=False).nonzero()
    if len(winners) < least_pairs:
        return None
    wins = np.nansum(store.at(winners, losers), 0)
    losses = np.nansum(store.at(losers, winners), 0)
    weights = np.where(losses > 0, 0.5, 1)
    if weights.sum() < least_pairs or weights @ np.abs(wins - losses) < _LEAST_MARGIN * wins.sum():
        return None

    ties = _Ties(nodes, winners, losers, wins, losses, weights)
    by_activity, by_strength = _fit_quasi_independence(ties), _fit_bradley_terry(ties)
    with_the_order = wins[by_strength.means > by_strength.means_across].sum() / wins.sum()
    saved = 1 - _half_deviance(ties, by_strength) / _half_deviance(ties, by_activity)
    needed = _BETTER_FIT if with_the_order >= _ORDERLY else _FAR_BETTER_FIT
    if with_the_order < _STRICTLY_ORDERED and saved < needed:
        return None
    z = _vuong_z(ties, by_strength, by_activity)
    shutouts = np.count_nonzero(losses == 0) / weights.sum()
    if z < _PLAINLY_WORSE_Z or (z < _PLAINLY_BETTER_Z and shutouts <= _LEAST_SHUTOUTS):
        return None
    message = (
        f"{with_the_order:.0%} of the counts run one way down an order of the nodes, like wins in "
        "a hierarchy, and a plain hierarchy passes for structure; if they are wins, give --contests"
    )
    return Notice("looks_like_contests", message, use(contests=True))


def _margins(ties: _Ties) -> tuple[Floats, Floats]:
    """Return each node's wins and losses, kept just above zero."""
    won = np.bincount(ties.winners, ties.wins, ties.nodes)
    lost = np.bincount(ties.losers, ties.wins, ties.nodes)
    return won + 1e-9, lost + 1e-9


def _fit_quasi_independence(ties: _Ties) -> _PoissonFit:
    """Fit E y_ij = a_i b_j for i ≠ j, by iterative proportional scaling."""
    sent, received = _margins(ties)
    receiving = np.ones(ties.nodes)
    for _ in range(_ITERATIONS):
        sending = sent / (receiving.sum() - receiving)
        receiving = received / (sending.sum() - sending)
    return _PoissonFit(
        sending[ties.winners] * receiving[ties.losers],
        sending[ties.losers] * receiving[ties.winners],
        sending.sum() * receiving.sum() - sending @ receiving,
    )


def _fit_bradley_terry(ties: _Ties) -> _PoissonFit:
    """Fit E y_ij = a_i a_j s_i / (s_i + s_j) for i ≠ j.

    Nodes meet in proportion to their activity a, and win as in Bradley and Terry (1952). The
    strengths s come from the MM algorithm (Hunter 2004).
    """
    winners, losers, nodes = ties.winners, ties.losers, ties.nodes
    won, lost = _margins(ties)
    activity = strength = np.ones(nodes)
    for _ in range(_ITERATIONS):
        activity = np.sqrt(activity * (won + lost) / (activity.sum() - activity))
        terms = ties.wins / (strength[winners] + strength[losers])
        exposure = np.bincount(winners, terms, nodes) + np.bincount(losers, terms, nodes)
        # Half a bout against an average node keeps the unbeaten finite.
        strength = (won + 0.25) / (exposure + 0.5 / (strength + 1))
    per_strength = activity[winners] * activity[losers] / (strength[winners] + strength[losers])
    total = (activity.sum() ** 2 - activity @ activity) / 2
    return _PoissonFit(per_strength * strength[winners], per_strength * strength[losers], total)


def _half_deviance(ties: _Ties, fit: _PoissonFit) -> float:
    """Return Σ y log(y / μ) + Σ μ - Σ y, kept just above zero."""
    counts = ties.wins
    return max(float(counts @ np.log(counts / fit.means) + fit.total - counts.sum()), 1e-9)


def _vuong_z(ties: _Ties, first: _PoissonFit, second: _PoissonFit) -> float:
    """Return the z of Vuong (1989) for two models, positive where the first fits better.

    It is the log likelihood ratio over the root sum of squares of each pair's term in it, so it
    allows for overdispersion. Pairs that never met have small terms, which the squares leave out.
    """
    terms = ties.wins * np.log(first.means / second.means)
    terms += ties.losses * np.log(first.means_across / second.means_across)
    terms -= first.means + first.means_across - second.means - second.means_across
    log_ratio = _half_deviance(ties, second) - _half_deviance(ties, first)
    centred = terms - np.average(terms, weights=ties.weights)
    return log_ratio / max(float(np.sqrt(ties.weights @ centred**2)), 1e-9)
