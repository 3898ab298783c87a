"""The density of a null distribution, for the figures of `test` and `simulate-null`."""

import numpy as np
from matplotlib.axes import Axes

from nodaltest.nodal.nulls.method import NullDistribution
from nodaltest.output.canvas import BLUE


def draw_density(axes: Axes, null: NullDistribution, name: str, statistic: str) -> None:
    """Draw the null as a histogram, from 4 standard deviations below its mean to 6 above."""
    # Only the combined statistic can be negative.
    start = max(min(0, null.quantile(0.999)), null.mean - 4 * null.deviation)
    edges = np.linspace(start, null.mean + 6 * null.deviation, 41)
    density = -np.diff(null.upper_tail(edges)) / np.diff(edges)
    axes.stairs(density, edges, fill=True, color=BLUE, alpha=0.5, label=name)
    axes.set(xlabel=statistic, ylabel="density", yticks=[])
