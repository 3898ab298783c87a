"""The network beside a histogram of fuzzy p-values for each rank."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nodaltest.arrays import Floats, Integers
from nodaltest.fuzzy.result import FuzzyResult
from nodaltest.output.canvas import BLUE, GREY, ORANGE, new_figure
from nodaltest.output.titles import title_of

_BINS = np.linspace(0, 1, 21)


def figure(result: FuzzyResult) -> Figure:
    columns = min(2, len(result.ranks))
    rows = -(-len(result.ranks) // columns)
    drawing = new_figure(5.2 + 3.2 * columns, max(5.2, 2.3 * rows), title_of(result.input or ""))
    grid = drawing.add_gridspec(rows, 1 + columns, width_ratios=(5.2, *[2.6] * columns))
    _draw_network(drawing.add_subplot(grid[:, 0]), result)
    for place, fit in enumerate(result.ranks):
        axes = drawing.add_subplot(grid[place // columns, 1 + place % columns])
        axes.hist(
            fit.pvalues,
            _BINS.tolist(),
            weights=np.full(len(fit.pvalues), 1 / len(fit.pvalues)),
            color=ORANGE if fit.dependence else BLUE,
            edgecolor="white",
        )
        axes.axhline(_BINS[1], color=GREY, linestyle=":", linewidth=1)
        verdict = {True: "dependence left", False: "none evident", None: "not converged"}[
            fit.dependence
        ]
        axes.set(xlabel="fuzzy p-value", ylabel="share of draws", xlim=(0, 1))
        axes.set_ylim(0, max(0.2, axes.get_ylim()[1]))
        axes.set_title(f"rank {fit.rank}: {verdict}", fontsize=10)
    return drawing


def _draw_network(axes: Axes, result: FuzzyResult) -> None:
    """Draw the matrix sorted by the factors, which stays readable unlike a tangle of edges."""
    categories, fit = result._categories, result.ranks[-1]
    receivers = fit.sender_factors if result.symmetric else fit.receiver_factors
    rows, columns = _order(fit.sender_factors, categories), _order(receivers, categories.T)
    sorted_by = "their leading factors" if fit.rank else "their ties"
    shades = colormaps["Greys"].with_extremes(bad="#f6e3b4")
    axes.imshow(categories[np.ix_(rows, columns)], cmap=shades, vmin=0, interpolation="antialiased")
    axes.set(xlabel="receiver", ylabel="sender", xticks=[], yticks=[])
    axes.set_title(
        f"Rows and columns sorted by {sorted_by}\n(dark: tie; yellow: missing)", fontsize=10
    )


def _order(factors: Floats, categories: Floats) -> Integers:
    """Order the nodes by their angle in the first two factors, by the only factor, or by degree."""
    if factors.shape[1] > 1:
        return np.argsort(np.arctan2(factors[:, 1], factors[:, 0]))
    return np.argsort(factors[:, 0] if factors.shape[1] else -np.nansum(categories, 1))
