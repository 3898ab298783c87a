"""Power curves, and a heat map over row and column correlations."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nodaltest.nodal.power.alternatives import VALUE_NAMES
from nodaltest.nodal.power.result import PowerResult
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.output.canvas import GREY, new_figure

_MAX_PANELS = 6


def figure(results: Sequence[PowerResult]) -> Figure:
    """Draw a heat map for each size if both correlations vary enough, and otherwise curves."""
    first = results[0]
    title = f"Power of the {STATISTICS[first.statistic_name].title}: {first.model} model"
    sizes = defaultdict(list)
    for result in results:
        sizes[result.dimension, result.replicates].append(result)
    grid_side = min(len({r.value for r in results}), len({r.column_value for r in results}))
    if grid_side < 4 or len(sizes) > _MAX_PANELS:
        drawing = new_figure(7, 4.8, title)
        draw_curves(drawing.add_subplot(), results)
        return drawing
    drawing = new_figure(5.5 * len(sizes), 4.8, title)
    for place, members in enumerate(sizes.values(), 1):
        draw_heat_map(drawing.add_subplot(1, len(sizes), place), members)
    return drawing


def draw_curves(axes: Axes, results: Sequence[PowerResult]) -> None:
    """Plot power against the first quantity that varies, with bars of two standard errors."""
    first = results[0]
    names = {
        "value": VALUE_NAMES.get(first.model, ""),
        "column_value": "column correlation",
        "dimension": "nodes",
        "replicates": "replicates",
    }
    varying = [key for key in names if len({getattr(result, key) for result in results}) > 1]
    across = varying[0] if varying else "dimension"
    legend = [key for key in names if key != across and (key in varying or key == "dimension")]
    curves = defaultdict(list)
    for result in sorted(results, key=lambda result: getattr(result, across)):
        curves[tuple(getattr(result, key) for key in legend)].append(result)
    for colour, (settings, members) in enumerate(sorted(curves.items())):
        axes.errorbar(
            [getattr(result, across) for result in members],
            [result.power for result in members],
            [2 * result.standard_error for result in members],
            marker=".",
            markersize=4,
            elinewidth=0.6,
            color=f"C{colour}",
            label=", ".join(f"{names[k]} = {v:g}" for k, v in zip(legend, settings, strict=True)),
        )
    axes.axhline(first.alpha, color=GREY, linestyle=":", linewidth=1)
    axes.set(xlabel=names[across], ylabel=f"power at level {first.alpha:g}", ylim=(0, 1.02))
    if legend:
        # The legend goes below the axes, because rising curves leave no corner free.
        columns = 4 - len(legend)
        axes.legend(
            frameon=False,
            fontsize=9,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.13),
            ncols=columns,
        )


def draw_heat_map(axes: Axes, results: Sequence[PowerResult]) -> None:
    """Plot power over the row and column correlations, for results of one size."""
    rows, at_row = np.unique([r.value or 0 for r in results], return_inverse=True)
    columns, at_column = np.unique([r.column_value or 0 for r in results], return_inverse=True)
    grid = np.zeros((len(columns), len(rows)))
    grid[at_column, at_row] = [result.power for result in results]
    mesh = axes.pcolormesh(rows, columns, grid, vmin=0, vmax=1, shading="nearest", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=f"power at level {results[0].alpha:g}")
    size = f"{results[0].dimension} nodes"
    if results[0].replicates > 1:
        size += f", {results[0].replicates} replicates"
    axes.set(xlabel="row correlation", ylabel="column correlation", title=size)
