"""What `structure_test` returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from nodaltest.arrays import Floats
from nodaltest.check_registry import Adaptation
from nodaltest.errors import Notice, import_extra
from nodaltest.output.result import NetworkResult
from nodaltest.structure.details import Details
from nodaltest.structure.findings import Grouping
from nodaltest.structure.residuals import COLUMNS, ROWS

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StructureResult(NetworkResult):
    """The test of "pairs are independent, given how much each node sends and receives".

    A small `pvalue` is evidence of structure, provided that `warnings` is empty. The dimensions
    are an estimate. The groups are found when first asked for, and checked on held-out pairs.

    Attributes
    ----------
    pvalue, alpha, reject
        The p-value, the level, and whether the first is at or below the second.
    pvalue_is_bound, least_pvalue
        Whether no draw was as extreme as the data, and the least p-value that the null can give.
    z_cycles, z_leading
        How far each statistic is above the draws, in their standard deviations.
    dimensions, share
        How many dimensions stand out from noise, and their share of the residual variation.
    dimensions_is_bound
        Whether there are more dimensions than the sparse engine computes.
    signal_share
        That share without the noise that the dimensions hold too.
    coefficients
        By covariate, the slope of a straight fit, averaged over layers. It is on the log-odds of
        a tie or, for valued ties, of its percentile, and so is not an effect on amounts.
    part_coefficients
        The same for each part that has node effects of its own, such as "presence" and "size".
    input, senders, receivers, replicates, symmetric, two_mode, data_kind, missing_cells, dropped
        What was tested.
    labels, receiver_labels
        The rows and the columns, which are the same unless the network is two-mode.
    null, draws, engine
        "flips" or "rewire", the number of draws from it, and "dense" or "sparse".
    adaptations
        What the checks selected, as `Adaptation` objects.
    warnings, notices
        Doubts about the p-value, and what was assumed, as `Notice` objects.

    Examples
    --------
    >>> import numpy as np
    >>> from nodaltest import structure_test
    >>> club = np.arange(40) % 2
    >>> chance = np.where(club[:, None] == club, 0.5, 0.1)
    >>> result = structure_test(np.random.default_rng(1).random((40, 40)) < chance)
    >>> result.groups["1"] == result.groups["3"] != result.groups["2"]
    True
    """

    input: str | None
    pvalue: float
    pvalue_is_bound: bool
    least_pvalue: float
    alpha: float
    reject: bool
    z_cycles: float
    z_leading: float
    dimensions: int
    share: float
    senders: int
    receivers: int
    replicates: int
    symmetric: bool
    two_mode: bool
    data_kind: str
    missing_cells: int
    dropped: tuple[str, ...]
    draws: int
    coefficients: Mapping[str, float]
    warnings: tuple[Notice, ...]
    notices: tuple[Notice, ...]
    labels: tuple[str, ...]
    receiver_labels: tuple[str, ...]
    part_coefficients: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    signal_share: float = 0.0
    engine: str = "dense"
    dimensions_is_bound: bool = False
    null: str = "flips"
    adaptations: tuple[Adaptation, ...] = ()
    _details: Details = field(repr=False)
    # Repeats the analysis with no covariates, if there were any.
    _rerun_without_covariates: Callable[[], StructureResult] | None = field(
        repr=False, default=None
    )

    @property
    def groups(self) -> dict[str, int]:
        """Each node's group, from 1 for the largest; 0 for a node with no tie to place it by."""
        return self._by_label(self._details.groupings.chosen, ROWS)

    @property
    def receiver_groups(self) -> dict[str, int]:
        """The groups of the columns, which in a two-mode network share the rows' numbers."""
        return self._by_label(self._details.groupings.chosen, COLUMNS)

    @property
    def main_groups(self) -> dict[str, int] | None:
        """Like `groups`, for a coarser split that has most of their gain; None if none has."""
        main = self._details.groupings.main
        return None if main is None else self._by_label(main, ROWS)

    @property
    def receiver_main_groups(self) -> dict[str, int] | None:
        """The main groups of the columns."""
        main = self._details.groupings.main
        return None if main is None else self._by_label(main, COLUMNS)

    @property
    def group_count(self) -> int:
        """The number of groups, which is 1 where no grouping predicts better than none."""
        return self._details.groupings.chosen.size

    @property
    def group_gain(self) -> float:
        """The share of the deviance of held-out pairs that the groups remove."""
        return float(self._details.groupings.chosen.gain.share)

    @property
    def rival_gain(self) -> float | None:
        """The same for the groups of `rival`, on the same pairs. Noise gives zero or less."""
        rival = self._details.groupings.rival
        return None if rival is None else rival.gain.share

    @property
    def group_table(self) -> list[list[float]]:
        """Ties over expected ties, from each group to each; of the positive ones, if signed."""
        tables = self._details.groupings.chosen.tables
        return next(iter(tables.values())).ratios.tolist()

    @property
    def matches(self) -> dict[str, float]:
        """For each node attribute, best first, the adjusted share of the dimensions it holds."""
        return {match.name: match.share for match in self._details.matches}

    @property
    def explained(self) -> float | None:
        """The share of the structure that the covariates account for, where there are both."""
        return self._details.explained

    @property
    def coordinates(self) -> dict[str, Floats]:
        """Each node's place as a sender, in the leading dimensions (at least two)."""
        return dict(zip(self.labels, self._details.coordinates[ROWS].copy(), strict=True))

    @property
    def receiver_coordinates(self) -> dict[str, Floats]:
        """Each node's place as a receiver, on the same axes."""
        return dict(
            zip(self.receiver_labels, self._details.coordinates[COLUMNS].copy(), strict=True)
        )

    @property
    def null_draws(self) -> dict[str, Floats]:
        """The statistics ``"cycles"`` and ``"leading"`` of every draw from the null.

        In a very large network with plain structure, the second is NaN after the first few.
        """
        draws = self._details.null_draws.T[:2].copy()
        return dict(zip(("cycles", "leading"), draws, strict=True))

    def node_frame(self) -> "DataFrame":
        """Give the groups and coordinates as one table.

        Returns
        -------
        pandas.DataFrame
            A row for each node in each role: node, sender, receiver, row or column.
        """
        heading, *rows = self._coordinate_rows()
        return import_extra("pandas", "frames", "node_frame()").DataFrame(rows, columns=heading)

    def _by_label(self, grouping: Grouping, side: int) -> dict[str, int]:
        """Return the group of each row or of each column, by its label."""
        labels = self.labels if side == ROWS else self.receiver_labels
        return dict(zip(labels, grouping.sides[side].tolist(), strict=True))

    def _coordinate_rows(self) -> list[tuple[object, ...]]:
        """Return the heading and the rows of the file that --coordinates writes."""
        if self.symmetric:
            roles = ["node"]
        elif self.two_mode:
            roles = ["row", "column"]
        else:
            roles = ["sender", "receiver"]
        coordinates = self._details.coordinates
        axes = [f"dimension_{axis + 1}" for axis in range(coordinates[ROWS].shape[1])]
        table: list[tuple[object, ...]] = [("node", "role", "group", *axes)]
        for side, role in enumerate(roles):
            labels = self.labels if side == ROWS else self.receiver_labels
            groups = self._details.groupings.chosen.sides[side].tolist()
            nodes = zip(labels, groups, coordinates[side], strict=True)
            table += [(label, role, group, *place.tolist()) for label, group, place in nodes]
        return table
