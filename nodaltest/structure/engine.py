"""What the analysis asks of an engine, which holds a network either whole or as its ties."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol

from nodaltest.arrays import Flags, Floats, Integers, Sparse
from nodaltest.errors import Notice
from nodaltest.network.network import Network
from nodaltest.remedies import Remedy
from nodaltest.structure.dimensions import Spectrum
from nodaltest.structure.explained import DevianceDrop
from nodaltest.structure.groups.blockmodel import BlockmodelFitter
from nodaltest.structure.groups.tables import BlockTable
from nodaltest.structure.null_test import NullTest
from nodaltest.structure.terms import Coefficients

EngineName = Literal["auto", "dense", "sparse"]
NullName = Literal["auto", "flips", "rewire"]
ENGINES = ("auto", "dense", "sparse")
# The most categories, of all attributes crossed, that the sparse engine can allow for.
MAX_CATEGORIES = 300
# Another way of finding groups: a function from a network to each node's group.
Rival = Callable[[Network], Any]


class Settings(NamedTuple):
    """The arguments of `structure_test` that are not about reading, covariates or simulation."""

    alpha: float
    groups: int | None
    rival: Rival | None
    contests: bool
    straight: bool
    engine: str
    null: str
    accept: tuple[str, ...] = ()


class NeedsDenseEngine(Exception):
    """The sparse engine cannot take the `feature`. The `remedy`, if any, does without it."""

    def __init__(self, feature: str, remedy: Remedy | None = None) -> None:
        self.feature = feature
        self.remedy = remedy


class Tested(NamedTuple):
    """A description of the data as it was tested, with the covariates' coefficients.

    `ties` flags the cells that have a tie, in the network's order. `parts` names what was fitted
    by itself; `hurdle` says whether presence and size are among them, and `binary` whether every
    part has two values.
    """

    network: Network
    ties: Flags | Sparse
    symmetric: bool
    contests: bool
    data_kind: str
    missing_cells: int
    layers: int
    parts: list[str]
    hurdle: bool
    binary: bool
    coefficients: Coefficients
    warnings: list[Notice]
    notices: list[Notice]


class Engine(Protocol):
    """A fitted and tested network.

    Nodes are in the engine's canonical order unless a method says otherwise. An array over all
    nodes has a two-mode network's columns after its rows. `placed` is one such array, and flags
    the nodes that have a tie by which to put them in a group.
    """

    name: str
    tested: Tested
    null_test: NullTest
    placed: Flags

    def deviance_drop(self) -> DevianceDrop:
        """Fit the model again with no covariates, and return the deviance that they remove."""

    def spectrum(self, count: int) -> Spectrum:
        """Return at least `count` dimensions of the residuals, if the engine computes that many."""

    def fold_fitter(self, expected: int, asked: int | None) -> BlockmodelFitter:
        """Return a fitter of groups from which some pairs are held out.

        The dimensions suggest `expected` groups, and the user may have `asked` for a number.
        """

    def whole_fitter(self, count: int) -> BlockmodelFitter:
        """Return a fitter of up to `count` groups that sees every pair."""

    def sides(self, by_node: Integers) -> tuple[Integers, Integers]:
        """Split an array over all nodes into the rows' part and the columns'."""

    def tables(self, rows: Integers, columns: Integers) -> dict[str, BlockTable]:
        """Return the observed and expected ties between the rows' and columns' groups, by sign."""

    def restore_order(self, by_row: Floats, by_column: Floats) -> tuple[Floats, Floats]:
        """Return arrays over the rows and over the columns in the network's own order."""

    def mean_residuals(self, rows: Integers, columns: Integers) -> Floats:
        """Return the mean weighted residual between each bin of rows and each bin of columns.

        `rows` and `columns` give each node's bin, in the network's own order.
        """
