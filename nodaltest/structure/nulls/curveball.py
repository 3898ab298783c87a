"""A Markov chain on the binary networks that share each node's outgoing, incoming and mutual ties.

It moves by curveball trades (Strona et al., 2014; Carstens, Berger and Strona, 2018). A pair's
state is a small integer. Its bits say whether the row has a tie to the column, whether the column
has one to the row, and whether either of those cells is missing.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from copy import deepcopy

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers, Sparse
from nodaltest.linalg.sparse import unique_cells, with_values
from nodaltest.simulation.draws import generator
from nodaltest.structure import calibration

_TIE = 1
_TIE_BACK = 2
_MISSING = 4
_EITHER_TIE = _TIE | _TIE_BACK
_STATE_COUNT = 16
# Each state with no missing cell, as seen from the other end.
_REVERSED = np.array([0, _TIE_BACK, _TIE, _EITHER_TIE], np.int8)


class RewirableNetwork(ABC):
    """The states of a network's pairs, which trades change in place."""

    shape: tuple[int, ...]
    two_mode: bool

    def trade_ties(self, rng: np.random.Generator) -> None:
        """Make one round of trades, between the first half of some traders and the second.

        A two-mode network trades among its rows or among its columns, at random. A one-mode network
        is cut in two at random, and one half trades its ties with the other half.
        """
        side = int(self.two_mode and rng.random() >= 0.5)
        traders = rng.permutation(self.shape[side])
        partners = np.arange(self.shape[1 - side])
        if not self.two_mode:
            traders, partners = traders[: len(traders) // 2], traders[len(traders) // 2 :]
        self._trade_partners(traders[: len(traders) // 2 * 2].reshape(2, -1), partners, side, rng)

    @abstractmethod
    def _trade_partners(
        self, traders: Integers, partners: Integers, side: int, rng: np.random.Generator
    ) -> None:
        """Let each column of `traders`, two nodes of this `side`, trade ties to `partners`."""

    @abstractmethod
    def extract_ties(self) -> Flags | Integers:
        """Return the ties as a new array, in the form that the engine's statistics take."""


class PairMatrix(RewirableNetwork):
    """Every pair's state, from `ties` that hold 0, 1 and NaN. Its ties are a matrix of flags."""

    def __init__(self, ties: Floats, two_mode: bool) -> None:
        self.shape, self.two_mode = ties.shape, two_mode
        states = np.zeros(ties.shape, np.int8)
        states[ties == 1] = _TIE
        states[np.isnan(ties)] = _MISSING
        # Each bit about the way back is the next one up.
        self._states = states if two_mode else states | (states.T << 1)

    def extract_ties(self) -> Flags:
        return (self._states & _TIE).view(bool)

    def _trade_partners(
        self, traders: Integers, partners: Integers, side: int, rng: np.random.Generator
    ) -> None:
        states = self._states.T if side else self._states
        block = states[traders.ravel()]
        block = (block if self.two_mode else block.take(partners, 1)).reshape(2, -1)
        swapped = _choose_swaps(block, lambda cells: cells // len(partners), rng)
        couples, columns = np.divmod(swapped, len(partners))
        (first, second), columns = traders[:, couples], partners[columns]
        for table in (states,) if self.two_mode else (states, states.T):
            held = table[first, columns]
            table[first, columns] = table[second, columns]
            table[second, columns] = held


class PairList(RewirableNetwork):
    """The pairs that have one of the sparse `ties`. Its ties are rising flat indices."""

    def __init__(self, ties: Sparse, two_mode: bool) -> None:
        self.shape, self.two_mode = ties.shape, two_mode
        states = with_values(ties, np.full(ties.nnz, _TIE, np.int8))
        pairs = (states if two_mode else states + _TIE_BACK * states.T).tocoo()
        is_listed = two_mode | (pairs.row < pairs.col)
        self._ends = np.array(pairs.coords, np.int64)[:, is_listed]
        self._states = pairs.data[is_listed]

    def extract_ties(self) -> Integers:
        forward, back = self._ends * self.shape[1] + self._ends[::-1]
        return np.sort(np.r_[forward[self._states & _TIE > 0], back[self._states & _TIE_BACK > 0]])

    def _trade_partners(
        self, traders: Integers, partners: Integers, side: int, rng: np.random.Generator
    ) -> None:
        rows, columns = self._ends[side], self._ends[1 - side]
        trader_indices = _invert_indices(traders.ravel(), self.shape[side])
        if not self.two_mode:
            # Each pair that has one trader is listed from that end.
            turned = np.flatnonzero(trader_indices[columns] >= 0)
            rows[turned], columns[turned] = columns[turned], rows[turned]
            self._states[turned] = _REVERSED[self._states[turned]]
        partner_indices = _invert_indices(partners, self.shape[1 - side])[columns]
        entries = np.flatnonzero((trader_indices[rows] >= 0) & (partner_indices >= 0))
        halves, couples = np.divmod(trader_indices[rows[entries]], traders.shape[1])
        cells, cell_indices = unique_cells(couples * len(partners) + partner_indices[entries])
        block = np.zeros((2, len(cells)), np.int8)
        block[halves, cell_indices] = self._states[entries]
        is_swapped = np.zeros(len(cells), bool)
        is_swapped[_choose_swaps(block, lambda some: cells[some] // len(partners), rng)] = True
        moving = is_swapped[cell_indices]
        rows[entries[moving]] = traders[1 - halves[moving], couples[moving]]


def generate_serial_draws(
    data: RewirableNetwork, draws: int, seed: int
) -> Iterator[Flags | Integers]:
    """Yield the ties of the other networks in a run of the chain that passes through the `data`.

    The chain is reversible, so the part before the data is drawn like the part after it.
    """
    rng = generator(seed, "rewire", 0)
    before = int(rng.integers(draws + 1))
    for length in (before, draws - before):
        network = deepcopy(data)
        for _ in range(length):
            for _ in range(calibration.REWIRING_ROUNDS):
                network.trade_ties(rng)
            yield network.extract_ties()


def _choose_swaps(
    block: Integers, find_couples: Callable[[Integers], Integers], rng: np.random.Generator
) -> Integers:
    """Return the cells to swap, given a (2, cell) `block` of two traders' states with a partner.

    They can trade a partner if just one of them is tied to it, and the same cells are missing for
    both. Among such partners of one state, a random permutation decides which trader gets which, so
    that each keeps its count. That is a Gibbs step for the uniform distribution. `find_couples`
    gives the index of the two traders of some cells.
    """
    first, second = block
    first_is_tied, second_is_tied = block & _EITHER_TIE > 0
    has_same_missing = (first ^ second) <= _EITHER_TIE
    cells = np.flatnonzero((first_is_tied != second_is_tied) & has_same_missing)
    pool = find_couples(cells) * _STATE_COUNT + (first | second)[cells]

    holder = first_is_tied[cells]
    new_holder = np.empty_like(holder)
    in_random_order = np.argsort(pool + rng.random(len(pool)))
    new_holder[in_random_order] = holder[np.argsort(pool, kind="stable")]
    return cells[new_holder != holder]


def _invert_indices(nodes: Integers, node_count: int) -> Integers:
    """Return each node's index among `nodes`, or -1."""
    indices = np.full(node_count, -1)
    indices[nodes] = np.arange(len(nodes))
    return indices
