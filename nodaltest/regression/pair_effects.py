"""Which covariates an effect for each pair absorbs. `fixed_effects.py` fits those effects."""

import numpy as np

from nodaltest.arrays import Flags
from nodaltest.design.covariates.design import Column, Design
from nodaltest.errors import DataError, Notice, listing
from nodaltest.regression.second_stage import as_node_covariate
from nodaltest.remedies import use


def changes_within_pairs(column: Column, observed: Flags) -> bool:
    """Return whether the column has two values in the observed cells of some ordered pair."""
    values = column.values if column.factor is None else column.factor.codes
    if len(values) == 1:
        return False
    values = np.broadcast_to(values, observed.shape)
    first_value = np.take_along_axis(values, observed.argmax(0, keepdims=True), 0)
    return not np.all(values == first_value, where=observed)


def is_absorbed(column: Column, observed: Flags, pair_effects: str | None) -> bool:
    """Return whether the pair effects, with the node effects, leave nothing of the column."""
    if pair_effects is None or changes_within_pairs(column, observed):
        return False
    if pair_effects == "directed" or as_node_covariate(column, observed) is not None:
        return True
    values = column.values if column.factor is None else column.factor.codes
    values = np.broadcast_to(values, observed.shape)
    return bool(np.all(values == values.swapaxes(1, 2), where=observed & observed.swapaxes(1, 2)))


def absorbed_columns(design: Design, pair_effects: str | None) -> list[Column]:
    """Return the columns that the pair effects absorb, and name them in the design's notices."""
    if pair_effects is None:
        return []
    # The blocks of one attribute stand or fall together.
    tables = {column.table: column for column in design.columns}
    gone = [
        name for name, each in tables.items() if is_absorbed(each, design.observed, pair_effects)
    ]
    if any(column.block is not None for name, column in tables.items() if name not in gone):
        raise DataError(
            "--pair-effects absorb most of --blocks, and what is left makes no table; leave "
            "--blocks out",
            use(blocks=None),
        )
    cause = f"{listing(gone)} never changes within a pair, so the pair effects absorb it"
    if len(gone) == len(tables):
        raise DataError(
            f"{cause}, and no term is left; give a covariate that changes over the layers, ask for "
            "its change with --interact 'NAME*layer', or leave --pair-effects out",
            use(pair_effects=None),
        )
    if gone:
        message = f"{cause}; it is allowed for, but has an estimate only without --pair-effects"
        design.notices.append(Notice("absorbed_covariate", message))
    return [column for column in design.columns if column.table in gone]
