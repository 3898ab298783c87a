"""What the summary, the plots and the report need to know beyond a result's public fields."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from nodaltest.arrays import Floats, Integers
from nodaltest.design.covariates.request import Covariates
from nodaltest.network.network import Network
from nodaltest.simulation.runner import one_thread
from nodaltest.structure.candidates import Candidate
from nodaltest.structure.dense.engine import DenseEngine
from nodaltest.structure.explained import share_explained
from nodaltest.structure.findings import Findings, Groupings
from nodaltest.structure.matches import Match
from nodaltest.structure.nulls.method import NullMethod
from nodaltest.structure.terms import FittedCurve


@dataclass(frozen=True, kw_only=True)
class Details:
    """The internal record of a result. Its properties are computed when they are first read.

    Attributes
    ----------
    network, covariates, contests
        The network as it was tested, the covariates that were asked for, and whether the values
        are wins.
    tie_cells
        The number of cells that have a tie.
    parts, hurdle
        The names of what was fitted by itself, and whether presence and size are among them.
    curves, separating
        The fitted curves by covariate and part, and the covariates that separate the ties.
    null, null_draws, stopped_early
        The null, its statistics of shape (draw, statistic), and whether a sequential rule ended it.
    extra_z
        The z-scores of any statistics besides the cycles and the leading eigenvalue, by name.
    eigenvalues, noise_threshold
        The leading shares of the residual variation, and the share that noise seldom passes.
    """

    network: Network
    covariates: Covariates
    contests: bool
    tie_cells: int
    parts: list[str]
    hurdle: bool
    curves: dict[str, dict[str, FittedCurve]]
    separating: list[str]
    null: NullMethod
    null_draws: Floats
    stopped_early: bool
    extra_z: dict[str, float]
    eigenvalues: Floats
    noise_threshold: float
    _findings: Findings

    @classmethod
    def of(cls, findings: Findings, null: NullMethod, covariates: Covariates) -> Details:
        """Gather the details from the engine behind the `findings`."""
        tested, test = findings.engine.tested, findings.engine.null_test
        return cls(
            network=tested.network,
            covariates=covariates,
            contests=tested.contests,
            tie_cells=int(tested.ties.sum()),
            parts=tested.parts,
            hurdle=tested.hurdle,
            curves=tested.coefficients.curves,
            separating=tested.coefficients.separating,
            null=null,
            null_draws=test.null_draws,
            stopped_early=test.stopped_early,
            extra_z=dict(zip(test.extra_statistics, test.joint_null.z[2:].tolist(), strict=True)),
            eigenvalues=test.eigenvalues,
            noise_threshold=test.threshold,
            _findings=findings,
        )

    @property
    def requested_groups(self) -> int | None:
        """Return the number of groups that the user asked for, if any."""
        return self._findings.asked

    @property
    def groupings(self) -> Groupings:
        """Return the chosen groups, any main split, and the held-out gain of each number tried."""
        return self._findings.groupings

    @property
    def coordinates(self) -> tuple[Floats, Floats]:
        """Return the rows' and the columns' coordinates, each of shape (node, dimension)."""
        return self._findings.coordinates

    @property
    def candidates(self) -> Sequence[Candidate]:
        """Return the node attributes that could be matched to the dimensions."""
        return self._findings.candidates

    @property
    def matches(self) -> list[Match]:
        """Return each attribute's share of the dimensions, best first."""
        return self._findings.matches

    @cached_property
    def explained(self) -> float | None:
        """Return the share of the structure that the covariates account for."""
        engine = self._findings.engine
        if not engine.tested.coefficients.whole:
            return None
        with one_thread():
            return share_explained(engine.deviance_drop(), engine.null_test)

    def cell_scores(self) -> tuple[Floats, Floats]:
        """Return the dense engine's observed and fitted scores, each of shape (layer, m, n)."""
        engine = self._findings.engine
        assert isinstance(engine, DenseEngine)
        return engine.cell_scores()

    def mean_residuals(self, rows: Integers, columns: Integers) -> Floats:
        """Return the mean residual between bins of rows and of columns, given each node's bin."""
        return self._findings.engine.mean_residuals(rows, columns)
