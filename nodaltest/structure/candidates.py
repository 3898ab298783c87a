"""The node attributes that might account for structure, each coded as categories."""

import re
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.design.covariates.request import Covariates
from nodaltest.errors import Notice
from nodaltest.network.network import Network
from nodaltest.structure import calibration

_ID_NAME = re.compile(r"(.*[\W_])?(id|index|label|name|node|key)|unnamed: 0|", re.IGNORECASE)
# A graph file's drawing was made from its ties, so it would match them for no good reason.
_DRAWING_NAMES = {"x", "y", "z", "r", "g", "b", "size", "color", "colour", "fill", "graphics"}


class Candidate(NamedTuple):
    """An attribute, coded in each way that it could be allowed for.

    `codings` gives each node's code, or -1 if unknown: its category under "same", and its quantile
    bin under "gap". `levels` names the categories.
    """

    name: str
    codings: dict[str, Integers]
    levels: list[str]


def candidate_attributes(
    network: Network, covariates: Covariates, notices: list[Notice], warnings: list[Notice]
) -> list[Candidate]:
    """Return the attributes of the node table or graph file, without ids, drawings and constants.

    An attribute that changes with time is taken as it first was. What was assumed in joining the
    node table is appended to `notices` and `warnings`.
    """
    if covariates.nodes is None and not network._attributes:
        return []
    # Most runs have no attributes, and start sooner without these.
    from nodaltest.design.covariates.attributes import Attributes
    from nodaltest.design.covariates.joins import Joiner

    attributes = Attributes(
        covariates, Joiner(network, covariates.match_by_position, notices, warnings)
    )
    candidates = []
    for name in attributes.names:
        if _ID_NAME.fullmatch(name) and attributes.is_distinct(name):
            continue
        cells, numbers = attributes.first_cells(name)
        is_drawing = covariates.nodes is None and name.casefold() in _DRAWING_NAMES
        if is_drawing or _looks_like_id(cells, numbers):
            continue
        levels = sorted(set(filter(None, cells)))
        if len(levels) > 1:
            candidates.append(Candidate(name, _codings(cells, numbers, levels), levels))
    return candidates


def _looks_like_id(cells: list[str | None], numbers: Floats | None) -> bool:
    """Say whether the values all differ, and are either text or consecutive whole numbers."""
    if len(set(cells)) < len(cells):
        return False
    if numbers is None:
        return True
    return bool(np.ptp(numbers) == len(cells) - 1 and not (numbers % 1).any())


def _codings(
    cells: list[str | None], numbers: Floats | None, levels: list[str]
) -> dict[str, Integers]:
    """Code an attribute as amounts, as categories, or both: whole numbers may be either."""
    codings = {}
    if numbers is not None and len(levels) > 2:
        known = ~np.isnan(numbers)
        bins = int(known.sum()) // calibration.MATCH_NODES_PER_BIN
        bins = min(max(bins, 2), calibration.MATCH_MAX_BINS)
        cuts = np.quantile(numbers[known], np.linspace(0, 1, bins + 1)[1:-1])
        codings["gap"] = np.where(known, np.searchsorted(cuts, numbers), -1)
        has_fractions = (numbers[known] % 1).any()
        seldom_repeats = 2 * len(levels) > len(cells)
        if has_fractions or seldom_repeats:
            return codings
    code_of_level = {level: code for code, level in enumerate(levels)}
    codings["same"] = np.array([code_of_level.get(cell or "", -1) for cell in cells])
    return codings
