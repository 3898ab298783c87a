"""The options of `regress` that shape the model beyond its covariates, and their checks."""

from dataclasses import dataclass, field

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.design.covariates.design import Design
from nodaltest.design.covariates.request import Covariates
from nodaltest.errors import DataError, UsageError, check_choice, counted
from nodaltest.network.network import Network, cell_name
from nodaltest.regression.families import FAMILIES
from nodaltest.regression.irls import Model
from nodaltest.remedies import use

PAIR_EFFECTS = ("directed", "symmetric")
DIAGONALS = ("missing", "observed")


@dataclass(frozen=True)
class Specification:
    """The arguments of `regress` that have these names.

    `adapts_cluster` says that `cluster` was not given, and `accept` has the accepted codes.
    """

    pair_effects: str | None = None
    diagonal: str = "missing"
    cluster: str | None = None
    offset: str | None = None
    weights: str | None = None
    interact: tuple[str, ...] = ()
    adapts_cluster: bool = field(default=True, compare=False)
    accept: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        if self.pair_effects is not None:
            check_choice("pair_effects", self.pair_effects, PAIR_EFFECTS)
        check_choice("diagonal", self.diagonal, DIAGONALS)
        for flag, name, what in (
            ("--cluster", self.cluster, "a node attribute"),
            ("--offset", self.offset, "a column of the edge list"),
            ("--weights", self.weights, "a column of the edge list"),
        ):
            if name is not None and not isinstance(name, str):
                raise UsageError(f"{flag} takes the name of {what}, not a {type(name).__name__}")

    @property
    def edge_columns(self) -> tuple[str, ...]:
        """The columns of the edge list that must be read, though they are no covariates."""
        return tuple(name for name in (self.offset, self.weights) if name is not None)


def check_specification(specification: Specification, network: Network, family: str) -> None:
    """Refuse pair effects or a diagonal that this network and family cannot have."""
    if specification.pair_effects is not None:
        if network.replicates < 2:
            raise DataError(
                "--pair-effects needs at least two layers, since with one each pair's effect is "
                "its only tie; give a list with a time column, or several files with --stack, or "
                "leave it out",
                use(pair_effects=None),
            )
        if network.two_mode and specification.pair_effects == "symmetric":
            raise DataError(
                "a two-mode network's pairs have one direction; use --pair-effects directed",
                use(pair_effects="directed"),
            )
        if family == "logistic":
            raise DataError(
                "a logit with an effect for each pair is biased unless the layers are very many; "
                "use --family linear, for changes in the chance of a tie, or --family poisson, for "
                "ratios of it",
                use(family="linear"),
            )
    if specification.diagonal == "observed" and family == "logistic":
        raise DataError(
            "--diagonal observed is for amounts such as domestic trade, and not for a logit; "
            "leave it out, or use --family linear",
            use(diagonal=None),
        )


def with_edge_columns(covariates: Covariates, specification: Specification) -> Covariates:
    """Return the covariates with the offset and the weights, so that the design builds them too."""
    names = dict.fromkeys((*covariates.dyadic_column, *specification.edge_columns))
    return covariates._replace(dyadic_column=tuple(names))


def take_model(
    design: Design, covariates: Covariates, specification: Specification, family: str
) -> Model:
    """Return the model, and take its offset and weights out of the design's columns.

    The `covariates` are those that were asked for, and any of them stays.
    """
    by_name = {column.name: column for column in design.columns}

    def values_of(name: str | None) -> Floats | None:
        return None if name is None else by_name[f"dyadic:{name}"].values

    offset = values_of(specification.offset)
    weights = values_of(specification.weights)
    for name in set(specification.edge_columns) - set(covariates.dyadic_column):
        design.columns.remove(by_name[f"dyadic:{name}"])

    if weights is not None:
        weights = _normalised_weights(weights, design, str(specification.weights))
    if design.symmetric and specification.diagonal == "observed":
        # Every other pair is held as two cells, so a node's tie to itself weighs as two.
        twice_on_diagonal = 1 + np.eye(design.network.dimension)
        weights = twice_on_diagonal * (design.observed if weights is None else weights)
    pair_effects = specification.pair_effects
    if pair_effects is not None and design.symmetric:
        pair_effects = "symmetric"
    return Model(FAMILIES[family], pair_effects, offset, weights)


def _normalised_weights(weights: Floats, design: Design, name: str) -> Floats:
    """Return the weights with a mean of one, so that their units do not reach Firth's penalty."""
    weights = np.where(design.observed, weights, 0)
    negative = np.argwhere(weights < 0)
    if len(negative):
        raise DataError(
            f"--weights cannot be negative, but {name} is in {counted(len(negative), 'cell')}, the "
            f"first at {cell_name(design.network, *negative[0])}; mend them, or give 0 to leave a "
            "cell out",
            code="negative_weights",
        )
    if not weights.any():
        raise DataError(
            f"{name} is zero in every cell, so --weights leaves nothing to fit; leave it out",
            use(weights=None),
        )
    weights /= weights.max()
    return weights / weights[weights > 0].mean()
