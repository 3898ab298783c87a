"""What the structure is: the nodes' coordinates, their groups, and the attributes that match.

Each finding costs more than the test may, so it is worked out only when it is first asked for.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.errors import DataError
from nodaltest.simulation.runner import one_thread
from nodaltest.structure import calibration
from nodaltest.structure.candidates import Candidate
from nodaltest.structure.dense.engine import DenseEngine
from nodaltest.structure.engine import Engine, Rival
from nodaltest.structure.groups.blockmodel import BlockmodelFit
from nodaltest.structure.groups.rival import RivalScore, score_rival
from nodaltest.structure.groups.tables import BlockTable
from nodaltest.structure.groups.validation import CrossValidation, Gain
from nodaltest.structure.matches import Match, find_matches


class Grouping(NamedTuple):
    """One partition of the nodes.

    `sides` holds the groups of the rows and those of the columns, in the user's order. `tables`
    has the ties between groups, under "positive" and, if there are any, "negative".
    """

    sides: tuple[Integers, Integers]
    gain: Gain
    tables: dict[str, BlockTable]

    @property
    def size(self) -> int:
        """The number of groups."""
        return int(max(side.max() for side in self.sides))


class Groupings(NamedTuple):
    """The `chosen` groups, any coarser `main` split, and the `gains` of every number tried."""

    chosen: Grouping
    main: Grouping | None
    gains: dict[int, Gain]
    rival: RivalScore | None


class _Selection(NamedTuple):
    """What cross-validation leaves: the numbers of groups to report, and the folds' fits."""

    group_count: int
    main_count: int | None
    gains: dict[int, Gain]
    rival: RivalScore | None
    fits: dict[int, BlockmodelFit]


def _lazy_finding[Finding](find: Callable[[Findings], Finding]) -> cached_property[Finding]:
    """Make a cached property that runs on one BLAS thread, so that its last digits repeat."""

    @wraps(find)
    def on_one_thread(self: Findings) -> Finding:
        with one_thread():
            return find(self)

    return cached_property(on_one_thread)


@dataclass
class Findings:
    """The details behind a result, which its summary, plots and report read.

    `candidates` are the node attributes to match. `asked` is the number of groups that the user
    asked for, if any, and `rival` the user's own method of finding groups.
    """

    engine: Engine
    candidates: Sequence[Candidate]
    asked: int | None
    rival: Rival | None

    def __post_init__(self) -> None:
        self._test = self.engine.null_test
        self.tested = self.engine.tested
        placed = int(self.engine.placed.sum())
        if self.asked and self.asked > placed:
            raise DataError(
                f"--groups {self.asked} is more than the {placed} nodes with ties; lower it",
                code="too_many_groups",
            )

    @_lazy_finding
    def coordinates(self) -> tuple[Floats, Floats]:
        """The rows' and the columns' coordinates, in at least two dimensions: (node, dimension)."""
        dimensions = self._test.dimensions if self.asked is None else self.asked - 1
        return self._coordinates(max(2, dimensions))

    @_lazy_finding
    def groupings(self) -> Groupings:
        """The groups, fitted to all pairs once cross-validation has chosen their number."""
        engine = self.engine
        selection = self._select_groups()
        fitter = engine.whole_fitter(selection.group_count) if selection.group_count > 1 else None

        def grouping(count: int) -> Grouping:
            if fitter is None:
                groups = engine.placed.astype(int)
            else:
                groups = fitter.final_groups(
                    count, selection.fits[count], keep_all=bool(self.asked)
                )
            sides = engine.sides(groups)
            return Grouping(
                engine.restore_order(*sides), selection.gains[count], engine.tables(*sides)
            )

        chosen = grouping(selection.group_count)
        main = grouping(selection.main_count) if selection.main_count else None
        return Groupings(chosen, main, selection.gains, selection.rival)

    @_lazy_finding
    def matches(self) -> list[Match]:
        """How well each attribute accounts for the dimensions, best first."""
        signal = self._test.signal
        shares = self._test.eigenvalues
        if not (len(signal) and self.candidates and shares[0] > self._test.threshold):
            return []
        # A one-mode node has its coordinates as a sender and as a receiver side by side.
        axis = 0 if self.tested.network.two_mode else 1
        points = np.concatenate(self._coordinates(len(signal)), axis=axis)
        # A dimension counts for what it holds beyond noise.
        weights = np.sqrt((signal + 1e-12) / shares[: len(signal)])
        return find_matches(points * np.resize(weights, points.shape[1]), self.candidates)

    def _select_groups(self) -> _Selection:
        """Cross-validate the groups, unless there are none to find and no rival to score."""
        engine = self.engine
        expected = min(self._test.dimensions + 1, calibration.MAX_GROUPS)
        must_choose = self.asked is None and expected > 1
        count = self.asked or 1
        if not (must_choose or count > 1 or self.rival):
            return _Selection(1, None, {1: Gain(0, 0)}, None, {})

        validation = CrossValidation(engine.fold_fitter(expected, None if must_choose else count))
        main_count = None
        if must_choose:
            count = validation.choose(expected)
            main_count = validation.main_split(count)
        gains = {tried: validation.gain(tried) for tried in sorted({*validation.savings, count})}
        rival = None
        if self.rival is not None:
            assert isinstance(engine, DenseEngine)
            network = self.tested.network
            rival = score_rival(self.rival, network, engine.order, validation, count)
        return _Selection(count, main_count, gains, rival, validation.fits)

    def _coordinates(self, count: int) -> tuple[Floats, Floats]:
        """Return the rows' and the columns' first `count` coordinates, in the user's order."""
        rows, columns = self.engine.spectrum(count).coordinates(count)
        if self.tested.symmetric:
            nodes = self.engine.restore_order(rows[0], rows[0])[0].astype(float)
            return nodes, nodes
        rows, columns = self.engine.restore_order(rows[0], columns[0])
        return rows.astype(float), columns.astype(float)
