"""What kind of tie the networks hold, and how their cells map to nodes."""

from typing import Literal, NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.comparison import calibration

Kind = Literal["binary", "ordinal", "counts", "flows", "signed"]


def kind_of_ties(values: Floats) -> Kind:
    """Return the kind of tie in `values`, which has shape (layer, m, n) and NaN where missing.

    All layers count alike, so the answer does not depend on their order.
    """
    lowest, highest = np.nanmin(values), np.nanmax(values)
    if all(((layer == lowest) | (layer == highest) | np.isnan(layer)).all() for layer in values):
        return "binary"
    if any((layer != np.round(layer)).any(where=~np.isnan(layer)) for layer in values):
        return "signed" if lowest < 0 else "flows"
    if highest - lowest < calibration.MOST_RATING_LEVELS:
        top_share = np.count_nonzero(values == highest) / np.count_nonzero(values > lowest)
        if lowest < 0 or top_share >= calibration.LEAST_TOP_RATING_SHARE:
            return "ordinal"
    if lowest < 0:
        return "signed"
    large = np.count_nonzero(values > calibration.LARGEST_MEDIAN_COUNT)
    return "flows" if 2 * large > np.count_nonzero(values > 0) else "counts"


class Layout(NamedTuple):
    """How the rows and columns of an m by n matrix make up the nodes.

    The nodes of a two-mode network are its rows and then its columns.
    """

    rows: int
    columns: int
    two_mode: bool
    symmetric: bool

    @property
    def directions(self) -> int:
        """The number of ways in which a node has ties: two if it both sends and receives."""
        return 1 if self.two_mode or self.symmetric else 2

    def by_node(self, of_rows: Floats, of_columns: Floats) -> Floats:
        """Return each node's total, given amounts of shapes (..., m) and (..., n)."""
        if self.two_mode:
            return np.concatenate([of_rows, of_columns], axis=-1)
        return of_rows if self.symmetric else of_rows + of_columns

    def by_side(self, of_nodes: Floats) -> tuple[Floats, Floats]:
        """Return the amounts of the rows and of the columns, given one for each node."""
        if self.two_mode:
            return of_nodes[: self.rows], of_nodes[self.rows :]
        return of_nodes, of_nodes
