"""What a null distribution depends on, and the file name that says so."""

import re
from dataclasses import dataclass, field

import numpy as np

from nodaltest.arrays import Flags
from nodaltest.errors import (
    UsageError,
    check_choice,
    check_integer,
    reworded,
    shell_text,
)
from nodaltest.limits import MAX_CELLS, MAX_NODES, MIN_NODES
from nodaltest.nodal.conditioning import perfect_matching_cells
from nodaltest.nodal.recipe import Recipe
from nodaltest.nodal.samplers import NormalSampler
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.remedies import Remedy, switch_to, use

DIAGONALS = ("observed", "missing")
VARIANCE_MODELS = ("unequal", "equal")

# The paper's Table 1 rests on as many draws.
TABLE_DRAWS = 100_000
_DEFAULT_OPTIONS = {
    "replicates": 1,
    "replicate_variances": "unequal",
    "symmetric": False,
    "statistic": "lrt",
}
_FILE_NAME = re.compile(r"(.+)_n([1-9][0-9]*)\.h5")


@dataclass(frozen=True)
class NullKey:
    """All that the null distribution of a statistic depends on, for normal data.

    The variances are not among it, as the statistics are invariant to them (the paper's section
    2.2). If more than the diagonal is missing, `observed` marks the defined cells, as (p, m, m),
    and `holes` is a digest of it.
    """

    statistic: str
    dimension: int
    replicates: int = 1
    diagonal: str = "observed"
    replicate_variances: str = "unequal"
    symmetric: bool = False
    holes: str = ""
    observed: Flags | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_choice("statistic", self.statistic, STATISTICS)
        check_integer("dimension", self.dimension, MIN_NODES, MAX_NODES)
        check_integer("replicates", self.replicates, 1, MAX_CELLS // int(self.dimension) ** 2)
        check_choice("diagonal", self.diagonal, DIAGONALS)
        check_choice("replicate_variances", self.replicate_variances, VARIANCE_MODELS)
        for name in ("dimension", "replicates"):
            object.__setattr__(self, name, int(getattr(self, name)))
        if self.replicates == 1:
            object.__setattr__(self, "replicate_variances", "unequal")
        if self.symmetric and (self.dimension, self.replicates, self.diagonal) == (3, 1, "missing"):
            raise UsageError(
                "every undirected matrix of 3 nodes without a diagonal has the same statistic; "
                "use at least 4 nodes",
                code="constant_statistic",
            )

    @classmethod
    def for_pattern(
        cls, statistic: str, observed: Flags, diagonal: str, variances: str, symmetric: bool
    ) -> NullKey:
        """Return the key for data whose defined cells are `observed`, of shape (p, m, m)."""
        p, m, _ = observed.shape
        holes = ""
        cells_per_row = m - 1 if diagonal == "missing" else m
        if np.count_nonzero(observed) < p * m * cells_per_row:
            import hashlib

            holes = hashlib.sha256(np.packbits(observed).tobytes()).hexdigest()[:16]
        try:
            return cls(
                statistic, m, p, diagonal, variances, symmetric, holes, observed if holes else None
            )
        except UsageError as error:
            raise reworded(error, shell_text(error)) from None

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.replicates, self.dimension, self.dimension

    @property
    def stem(self) -> str:
        """The table's file name without its draws. It also names the table's random stream."""
        parts = [self.statistic, f"m{self.dimension}", f"p{self.replicates}", self.diagonal]
        if self.replicates > 1:
            parts.append(self.replicate_variances)
        if self.symmetric:
            parts.append("symmetric")
        if self.holes:
            parts.append(f"holes-{self.holes}")
        return "_".join(parts)

    def file_name(self, draws: int) -> str:
        return f"{self.stem}_n{draws}.h5"

    def made_by(self, draws: int) -> Remedy:
        """Return the call that makes this table. One with holes is made by testing such data."""
        if self.holes:
            return use(draws=draws)
        arguments: dict[str, object] = {"dimension": self.dimension, "diagonal": self.diagonal}
        for name, default in _DEFAULT_OPTIONS.items():
            if getattr(self, name) != default:
                arguments[name] = getattr(self, name)
        return switch_to("simulate-null", **arguments, draws=draws)

    def sampler(self) -> NormalSampler:
        """Return the sampler whose statistics have this null distribution."""
        return NormalSampler(self.recipe(), self.shape, self.symmetric)

    def recipe(self) -> Recipe:
        """Return the recipe that computes this statistic, with the undefined cells set to zero."""
        mask = None
        if self.observed is not None:
            matchable = perfect_matching_cells(np.any(self.observed, axis=0))
            mask = self.observed if matchable is None else self.observed & matchable
        elif self.diagonal == "missing":
            mask = ~np.eye(self.dimension, dtype=bool)
        equal_variances = self.replicate_variances == "equal"
        return Recipe(STATISTICS[self.statistic], equal_variances, mask, self.symmetric)


def split_file_name(name: str) -> tuple[str, int] | None:
    """Return the key's stem and the number of draws, or None if this is no table's name."""
    match = _FILE_NAME.fullmatch(name)
    return (match[1], int(match[2])) if match else None
