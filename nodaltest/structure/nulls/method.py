"""What every null of the structure test must say about itself, and what it must draw."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from nodaltest.arrays import Floats
from nodaltest.errors import DataError
from nodaltest.remedies import use
from nodaltest.simulation.runner import Runner
from nodaltest.structure.dense.arrangement import CanonicalOrder
from nodaltest.structure.dense.layers import FittedLayers
from nodaltest.structure.dense.ranked import RankedNetwork


class NullSample(NamedTuple):
    """The data's statistics, `observed`, and their `draws`, of shape (draw, statistic).

    The statistics are the cycles, the leading eigenvalue, and any `extra_statistics`. `z` holds
    the weighted residuals that gave the data's, of shape (row, layer, column).
    """

    z: Floats
    observed: Floats
    draws: Floats
    extra_statistics: tuple[str, ...] = ()


class Problem(NamedTuple):
    """The facts about the data and the call that decide whether a null can be used."""

    binary: bool
    layers: int
    contests: bool
    has_covariates: bool


class NullMethod(ABC):
    """A source of networks without structure, with which the data is compared."""

    name: str
    # An exact null owes nothing to the fit of the null model, nor to doubts about that fit.
    is_exact = False

    @abstractmethod
    def describe(self, draws: int) -> str:
        """Return the hypothesis and the draws in a few words, for the summary."""

    @abstractmethod
    def describe_draws(self, draws: int) -> str:
        """Return what the data was compared with, for a paper's methods section."""

    @abstractmethod
    def hypothesis(self, null_model: str) -> str:
        """Return the hypothesis in whole sentences, given what the `null_model` allows for."""

    def obstacle(self, problem: Problem) -> str | None:
        """Return why this null cannot be used for the `problem`, or None if it can."""
        return None

    def check_problem(self, problem: Problem) -> None:
        if obstacle := self.obstacle(problem):
            message = f"--null {self.name} cannot be used: {obstacle}; leave it out"
            raise DataError(message, use(null=None), code="cannot_rewire")

    @abstractmethod
    def sample(
        self,
        ranked: RankedNetwork,
        order: CanonicalOrder,
        fitted: FittedLayers,
        draws: int | None,
        seed: int,
        runner: Runner,
    ) -> NullSample:
        """Measure the data and so many `draws`, by default as many as are affordable."""
