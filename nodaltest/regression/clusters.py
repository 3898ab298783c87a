"""The jackknife over clusters of nodes, for shocks that all the ties of a category share.

The model is refitted without each of the K clusters in turn, in both stages. The variance is
(K - 1) / K Σ (β_-k - β)², and Student's t has K - 1 degrees of freedom. A closed form would not do
here, since one step from the full fit is no guide when a third of the nodes go.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.design.covariates.design import Design
from nodaltest.errors import DataError, counted, listing, reworded, shell_text
from nodaltest.regression.calibration import MIN_CLUSTERS
from nodaltest.remedies import use


class Clusters(NamedTuple):
    """An attribute's `levels`, and the place among them of each row's node and each column's."""

    name: str
    levels: list[str]
    of_rows: Integers
    of_columns: Integers

    @property
    def number(self) -> int:
        """The number of clusters, on the side of a two-mode network that has fewer."""
        return min(len(np.unique(self.of_rows)), len(np.unique(self.of_columns)))


def node_categories(design: Design, attribute: str) -> Clusters | None:
    """Return the attribute's categories, or None if some node moves from one to another."""
    levels, codes = design.attributes.categories(attribute)
    if (codes != codes[0]).any():
        return None
    _, rows, columns = design.observed.shape
    return Clusters(
        design.attributes.title(attribute), levels, codes[0, :rows], codes[0, -columns:]
    )


def checked_clusters(design: Design, attribute: str) -> Clusters:
    """Return the clusters of --cluster, or refuse an attribute that cannot serve."""
    try:
        clusters = node_categories(design, attribute)
    except DataError as error:
        message = (
            f"{shell_text(error)}. --cluster is for a node attribute, such as region; without it, "
            "the errors already allow for dependence within each sender, receiver and pair"
        )
        raise reworded(error, message, error.remedy) from None
    if clusters is None:
        raise DataError(
            f"{attribute} changes over time for some nodes, but --cluster needs one category for "
            "each; give a column that stays the same, such as the first layer's"
        )
    if clusters.number < MIN_CLUSTERS:
        raise DataError(
            f"--cluster needs at least {MIN_CLUSTERS} categories to leave out in turn, and "
            f"{clusters.name} has {clusters.number}; use a finer attribute, or leave it out",
            use(cluster=None),
        )
    return clusters


def cluster_variances(
    estimates: Mapping[str, float],
    refit: Callable[[Floats], Mapping[str, float]],
    values: Floats,
    clusters: Clusters,
) -> dict[str, float]:
    """Return each term's variance, which is NaN if some refit could not estimate it.

    `refit` takes ties like `values`, (layer, row, column) with NaN where missing, and returns the
    estimates by name.
    """
    full = np.array(list(estimates.values()))
    changes = []
    for code, level in enumerate(clusters.levels):
        left_out: Flags = (clusters.of_rows[:, None] == code) | (clusters.of_columns == code)
        if np.isnan(values[:, left_out]).all():
            continue
        try:
            refitted = refit(np.where(left_out, np.nan, values))
        except DataError as error:
            raise DataError(
                f"--cluster fits the model without each {clusters.name} in turn, but without "
                f"{listing([level])} ({counted(int((clusters.of_rows == code).sum()), 'node')}), "
                f"{shell_text(error).partition(';')[0]}; use categories of more equal size"
            ) from None
        without_cluster = np.array([refitted.get(name, np.nan) for name in estimates])
        changes.append(without_cluster - full)
    variances = (len(changes) - 1) / len(changes) * np.square(changes).sum(0)
    return dict(zip(estimates, variances.tolist(), strict=True))
