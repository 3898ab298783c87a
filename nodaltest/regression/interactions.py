"""The columns of --interact: products of covariates, and a slope for each layer."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from nodaltest.arrays import Flags
from nodaltest.design.covariates.design import Column, Design
from nodaltest.errors import Notice, UsageError, listing
from nodaltest.network.network import layer_names
from nodaltest.regression.pair_effects import is_absorbed
from nodaltest.regression.result import short_name

LAYER = "layer"


class LayerSlope(Column):
    """The covariate `base` in one layer, and zero in the others.

    `layer` is that layer's name. If pair effects absorb the covariate itself, the slope is the
    change since the layer named `baseline`.
    """

    def __init__(self, base: Column, in_layer: Flags, layer: str, baseline: str | None) -> None:
        super().__init__(f"{base.name}*{LAYER}={layer}", base.values * in_layer, unit=base.unit)
        self.base = base
        self.layer = layer
        self.baseline = baseline


def add_interactions(design: Design, requests: Sequence[str], pair_effects: str | None) -> None:
    """Add each product "A*B" to the design's columns. The slopes of "A*layer" replace A's own."""
    given = list(design.columns)
    added: dict[frozenset[str], Column] = {}
    by_layer: dict[str, Column] = {}
    for request in requests:
        first, second = _factors(request, given)
        if not (first and second):
            by_layer |= {column.name: column for column in first or second}
        for a, b in product(first, second):
            name = f"interact:{_factor_name(a)}*{_factor_name(b)}"
            column = Column(name, 1.0 * a.values * b.values, unit=a.unit * b.unit)
            added.setdefault(frozenset((a.name, b.name)), column)

    design.columns = []
    for column in given:
        if column.name in by_layer:
            design.columns += _layer_slopes(column, design, pair_effects)
        else:
            design.columns.append(column)
    design.columns += added.values()


def _layer_slopes(column: Column, design: Design, pair_effects: str | None) -> Iterator[LayerSlope]:
    """Yield the column's part in each layer in which it varies."""
    layers = layer_names(design.network)
    if len(layers) == 1:
        raise UsageError(
            f"--interact asks for a slope of {short_name(column.name)} in each layer, but there is "
            "only one; give a list with a time column, or several files with --stack"
        )
    values = np.broadcast_to(column.values, design.observed.shape)
    varying = [
        place
        for place, observed in enumerate(design.observed)
        if observed.any() and values[place][observed].min() < values[place][observed].max()
    ]
    if len(varying) < len(layers):
        flat = listing(name for place, name in enumerate(layers) if place not in varying)
        message = f"{column.name} does not vary in layer {flat}, so it has no slope there"
        design.notices.append(Notice("no_slope_in_layer", message))
    baseline = None
    if varying and is_absorbed(column, design.observed, pair_effects):
        baseline = layers[varying.pop(0)]
        message = (
            f"the pair effects absorb {column.name}, so its slope in each layer is the change "
            f"since {baseline}"
        )
        design.notices.append(Notice("baseline_layer", message))
    for place in varying:
        in_layer = (np.arange(len(layers)) == place)[:, None, None]
        yield LayerSlope(column, in_layer, layers[place], baseline)


def _factors(request: str, columns: Sequence[Column]) -> tuple[list[Column], list[Column]]:
    """Return the columns that each side of "A*B" names, with none for the word "layer"."""
    # A name may itself hold a star, so each is tried as the one that divides.
    for star in (place for place, character in enumerate(request) if character == "*"):
        names = request[:star].strip(), request[star + 1 :].strip()
        first, second = ([] if name == LAYER else _columns_named(name, columns) for name in names)
        if (first and second) or (LAYER in names and (first or second)):
            return first, second
    known = dict.fromkeys(column.name for column in columns if column.block is None)
    raise UsageError(
        f"--interact {request!r} must be A*B, where A is a covariate that was given, other than "
        f"blocks, and B is another or the word {LAYER}; the covariates are {listing(known, 12)}"
    )


def _columns_named(name: str, columns: Sequence[Column]) -> list[Column]:
    """Return the column with this name or short name, or one for each of its categories."""
    found = []
    for column in columns:
        attribute = column.name.removesuffix(f"={column.level}")
        spellings = column.name, short_name(column.name), attribute, short_name(attribute)
        if column.block is None and name in spellings:
            found.append(column)
    kinds = dict.fromkeys(column.name.partition(":")[0] for column in found)
    if len(kinds) > 1:
        choices = " or ".join(f"{kind}:{name}" for kind in kinds)
        raise UsageError(f"in --interact, {name} may be {choices}; write one of these")
    return found


def _factor_name(column: Column) -> str:
    """Return a column's name in a product. Only one made from an attribute says its kind."""
    return column.name.removeprefix("dyadic:")
