"""Warn of ties that run only one way: each pair stored once, or ties that follow time or rank."""

import re
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Integers
from nodaltest.design.contests import are_counts
from nodaltest.errors import Notice, counted, shell_text
from nodaltest.limits import MAX_NODES
from nodaltest.network.network import Network, filled_cells, store_of, stored_values
from nodaltest.network.storage import Store, is_tie
from nodaltest.remedies import switch_to, use

_CODE = "one_triangle"
# Ties still count as running one way if at most this share of them does not.
_MOST_EXCEPTIONS = 0.1
# A count is far below chance from this many standard deviations: 1 in 1,000.
_LEAST_Z = 3.1
# No mutual pair is evidence where this many are expected: a Poisson probability of 0.007.
_MIN_EXPECTED_MUTUAL = 5
# The search for a hidden order is too slow for more ties than this.
_MOST_TIES_TO_SORT = 200_000
# The first screen looks at this many nodes.
_CORNER = 40
_TOO_LARGE_TO_ORDER = (
    "if ties can point only one way in time or rank, as citations do, that alone is structure, "
    f"and --order allows for it only in a subnetwork of up to {MAX_NODES:,} nodes"
)


class OneWay(NamedTuple):
    """The evidence that ties run one way.

    `found` describes it, and `in_file_order` says whether the file's own order of the nodes shows
    it. `senders` and `receivers` have an item for each tie.
    """

    found: str
    in_file_order: bool
    senders: Integers
    receivers: Integers


def half_filled(network: Network) -> Notice | None:
    """Warn of one-way ties, for a method that can take them only as undirected."""
    evidence = _find_one_way(network, search=False)
    if evidence is None:
        return None
    if not _pairs_agree(network, evidence):
        message = (
            f"{evidence.found}, which this method takes for dependence; use nodaltest structure"
        )
        return Notice(_CODE, message, switch_to("structure"))
    message = f"{evidence.found}; if the network is undirected, mirror it with --undirected"
    return _cause_known_to_reader(network, evidence) or Notice(_CODE, message, use(undirected=True))


def one_way_ties(network: Network, search: bool, contests: bool = True) -> Notice | None:
    """Warn of one-way ties, giving each way to read them, the likeliest first.

    With `search`, look for an order of the nodes other than the file's. `contests` says whether the
    method has that option.
    """
    evidence = _find_one_way(network, search)
    if evidence is None:
        return None
    order = (
        "--order label" if evidence.in_file_order else "--order NAME, for an attribute in --nodes"
    )
    undirected = "if the network is undirected, give --undirected", use(undirected=True)
    ordered = (
        f"if ties can point only one way in time or rank, as citations do, give {order}",
        use(order="label") if evidence.in_file_order else None,
    )
    as_wins = "if the values count wins, give --contests", use(contests=True)
    wins = [as_wins] if contests and are_counts(stored_values(network)) else []
    if network.dimension > MAX_NODES:
        wins, ordered = [], (_TOO_LARGE_TO_ORDER, None)
    if not _pairs_agree(network, evidence):
        readings = [*wins, ordered]
    elif _seems_ordered(network, evidence):
        readings = [ordered, undirected, *wins]
    else:
        readings = [undirected, ordered, *wins]
    message = "; ".join([evidence.found, *(words for words, _ in readings)])
    # An undirected edge list has each pair once as a rule. A matrix of counts is as likely to hold
    # wins, so there only the user can choose.
    remedies = [remedy for _, remedy in readings if remedy]
    is_open = bool(wins) and len(remedies) > 1 and not network._from_edges
    remedy = None if is_open else readings[0][1]
    return _cause_known_to_reader(network, evidence) or Notice(_CODE, message, remedy)


def _cause_known_to_reader(network: Network, evidence: OneWay) -> Notice | None:
    """Return the warning with a likelier cause, if the reader noted one.

    That is a second column of values, or two kinds of node.
    """
    for notice in network.notices:
        if notice.code in ("other_direction", "two_kinds", "numbered_apart"):
            return Notice(_CODE, f"{evidence.found}; {shell_text(notice)}", notice.remedy)
    return None


def _far_fewer(count: float, by_chance: float, ties: int) -> bool:
    """Return whether a count of exceptions is small, and far below what chance would give.

    The square root of a Poisson count has a standard deviation of about one half.
    """
    few = count <= _MOST_EXCEPTIONS * ties and 4 * count < by_chance
    return few and bool(2 * (np.sqrt(by_chance) - np.sqrt(count + 1)) > _LEAST_Z)


def _find_one_way(network: Network, search: bool) -> OneWay | None:
    """Return the evidence that ties run one way, or None if there is too little.

    Three counts are compared in turn with what the degrees would give by chance: the ties in the
    emptier triangle, the mutual pairs, and, with `search`, the ties against the best order found.
    """
    if network.two_mode:
        return None
    store, nodes = store_of(network), network.dimension
    filled = filled_cells(network, diagonal=False)
    # Many pairs filled both ways, which a corner of most networks shows, settle it cheaply.
    corner = filled[:_CORNER, :_CORNER]
    if (corner * corner.T).sum() > 10 + 2 * _MOST_EXCEPTIONS * corner.sum():
        return None
    senders, receivers = filled.nonzero()
    sent = np.bincount(senders, minlength=nodes)
    received = np.bincount(receivers, minlength=nodes)
    ties = len(senders)
    mutual = int((filled * filled.T).sum()) // 2
    # Where one kind of node only sends and another only receives, no pair could be mutual.
    if not sent @ received or mutual > _MOST_EXCEPTIONS * ties:
        return None
    mutual_by_chance = _compute_expected_mutual_pairs(sent, received)

    below = int(np.count_nonzero(senders > receivers))
    against = min(below, ties - below)
    if 2 * below >= ties:
        sent, received = sent[::-1], received[::-1]
    against_by_chance = sent @ (received.cumsum() - received) / ties
    triangle = (ties > 1 and not against) or _far_fewer(against, against_by_chance, ties)
    # In a tournament the direction is the result. One whole triangle of amounts is no tournament.
    if _every_pair_has_a_tie(store, senders, receivers):
        amounts = np.nanmax(store.at(senders, receivers), axis=0)
        if not triangle or len(np.unique(amounts)) == 1:
            return None

    def but_for(exceptions: int, noun: str) -> str:
        return f", but for {counted(exceptions, noun)}" if exceptions else ""

    if triangle:
        found = f"only one triangle is filled{but_for(against, 'tie')}"
    elif _far_fewer(mutual, mutual_by_chance, ties) or (
        not mutual and mutual_by_chance > _MIN_EXPECTED_MUTUAL
    ):
        found = f"no pair is filled in both directions{but_for(mutual, 'pair')}"
    elif search and mutual < mutual_by_chance and ties <= _MOST_TIES_TO_SORT:
        against = _feedback_arcs(senders, receivers, nodes)
        shuffled = np.random.default_rng(0).permutation(receivers)
        if not _far_fewer(against, _feedback_arcs(senders, shuffled, nodes), ties):
            return None
        found = f"in some order of the nodes every tie points one way{but_for(against, 'tie')}"
    else:
        return None
    return OneWay(found, triangle, senders, receivers)


def _compute_expected_mutual_pairs(sent: Integers, received: Integers) -> float:
    """Return Σ min(1, wᵢ wⱼ) over the pairs i < j, where wᵢ = sentᵢ receivedᵢ / ties.

    That is the count under Chung and Lu's model. Without the bound, a few hubs would dominate it.
    """
    weights = np.sort((sent * received)[sent * received > 0]) / sent.sum()
    unbounded_counts = weights.searchsorted(1 / weights)
    row_sums = (
        weights * np.r_[0, weights.cumsum()][unbounded_counts] + len(weights) - unbounded_counts
    )
    return max(0.0, float(row_sums.sum() - np.minimum(1, weights**2).sum()) / 2)


def _every_pair_has_a_tie(store: Store, senders: Integers, receivers: Integers) -> bool:
    """Return whether each pair that some layer observes both ways has one of these ties."""
    nodes = store.shape[1]
    pairs = nodes * (nodes - 1) // 2
    missing = store.flags(np.isnan)
    if len(senders) + missing.sum() < pairs:
        return False

    def count_pairs(rows: Integers, columns: Integers, observed: bool) -> int:
        """Count the distinct pairs among these cells that are observed both ways, or are not."""
        unobserved = np.isnan(store.at(rows, columns) + store.at(columns, rows)).all(0)
        chosen = (unobserved != observed) & (rows != columns)
        keys = np.minimum(rows, columns).astype(np.int64) * nodes + np.maximum(rows, columns)
        return len(np.unique(keys[chosen]))

    rows, columns = missing.nonzero()
    observed_pairs = pairs - count_pairs(rows, columns, observed=False)
    return 0 < observed_pairs == count_pairs(senders, receivers, observed=True)


def _feedback_arcs(senders: Integers, receivers: Integers, nodes: int) -> int:
    """Count the ties that run against a good order of the nodes.

    This is a greedy bound on the minimum feedback arc set, after Eades, Lin and Smyth (1993).
    Sources and sinks are peeled off, and when there is none, the most one-sided 1% of the nodes.
    """
    against = 0
    keep = senders != receivers
    while keep.any():
        senders, receivers = senders[keep], receivers[keep]
        sent = np.bincount(senders, minlength=nodes)
        received = np.bincount(receivers, minlength=nodes)
        cost = np.minimum(sent, received)
        left = sent + received > 0
        gone = left & (cost == 0)
        if not gone.any():
            balance = np.where(left, (cost + 0.5) / (sent + received + 1), np.inf)
            gone[balance.argsort()[: 1 + np.count_nonzero(left) // 100]] = True
        against += int(cost[gone].sum())
        keep = ~(gone[senders] | gone[receivers])
    return against


def _pairs_agree(network: Network, evidence: OneWay) -> bool:
    """Return whether each of the few pairs that are filled both ways has one value."""
    store = store_of(network)
    own = store.at(evidence.senders, evidence.receivers)
    across = store.at(evidence.receivers, evidence.senders)
    both = is_tie(own) & is_tie(across)
    return bool(np.allclose(own[both], across[both], atol=0))


def _seems_ordered(network: Network, evidence: OneWay) -> bool:
    """Return whether an order is a likelier cause than an undirected network stored once.

    It is if the columns are named for citations, or if nodes send much the same number of ties
    however few they can reach. In one triangle of an undirected network, the rows run from empty to
    twice the mean.
    """
    sent = np.bincount(evidence.senders, minlength=network.dimension)
    return bool(re.search(r"(?i)'cit(ing|ed)", network.description) or sent.var() < sent.mean() / 2)
