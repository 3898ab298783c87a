"""Point out the columns of a two-mode matrix that seem to describe its rows, and to be no nodes.

A table of sites by species often starts with the year or the coordinates. A square matrix gives
such a column away by its shape, but a two-mode matrix has no shape to go by.
"""

import re

import numpy as np

from nodaltest.arrays import Flags
from nodaltest.errors import Notice, listing
from nodaltest.network.network import Network, replace_fields
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.edges.column_names import claims, is_identifier
from nodaltest.remedies import flags, use

_PLACE_NAME = re.compile(
    r"(site|plot|station|sample|transect|quadrat)([\W_]*(no|nr|number|code))?"
    r"|(decimal)?[\W_]*(lat|latitude|lon|long|lng|longitude)|easting|northing"
    r"|elev|elevation|altitude|depth",
    re.IGNORECASE,
)
# A time's name must be a word, and no symbol such as t.
_LEAST_TIME_SCORE = 3
# A column is unlike the rest if at most this share of the columns are like it.
_RARE_SHARE = 0.25


def note_attribute_columns(network: Network, options: ReadOptions) -> Network:
    """Return the network, with a notice if some of its columns are unlike a node's.

    They are if they hold years, or fractions among whole numbers, or are named for a time, a place
    or an id and have at most one zero. Nothing is dropped, since a word may be called `year`.
    """
    values = network.values[0]
    names = network.column_labels or ()
    is_known = ~np.isnan(values)
    is_whole = (values == np.round(values)) | ~is_known
    is_year = ((values >= 1900) & (values < 2050)) | ~is_known
    holds_years = (is_year & is_whole).all(axis=0) & is_known.any(axis=0)
    has_fractions = 2 * np.count_nonzero(~is_whole, axis=0) > is_known.sum(axis=0)
    is_unusual = _if_rare(holds_years)
    if np.mean(~is_whole.all(axis=0)) <= _RARE_SHARE:
        is_unusual |= has_fractions
    has_no_zeros = np.count_nonzero(values == 0, axis=0) <= 1
    is_named = _if_rare(np.array([_names_an_attribute(name) for name in names]), 0.5)

    suspects = [names[index] for index in np.flatnonzero(is_unusual | (is_named & has_no_zeros))]
    suspects = [name for name in suspects if not {name, f"column:{name}"} & set(options.drop)]
    if not suspects:
        return network
    row_labels = set(network.labels or ())
    remedy = use(drop=[f"column:{name}" if name in row_labels else name for name in suspects])
    notice = Notice(
        "attribute_columns",
        f"these columns are taken as nodes, but seem to describe the rows: {listing(suspects)}; "
        f"leave them out with {flags(remedy)}",
        remedy,
    )
    return replace_fields(network, notices=(*network.notices, notice))


def _if_rare(by_column: Flags, share: float = _RARE_SHARE) -> Flags:
    """Return the flags if at most this share are set, or else no flags."""
    return by_column & (by_column.mean() <= share)


def _names_an_attribute(name: str) -> bool:
    is_time = claims([name], "time").get(0, 0) >= _LEAST_TIME_SCORE
    return is_time or is_identifier(name) or _PLACE_NAME.fullmatch(name) is not None
