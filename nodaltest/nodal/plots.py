"""The figure of `test`."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nodaltest.arrays import Floats
from nodaltest.nodal.exports import compute_leading_eigenvectors
from nodaltest.nodal.nulls.plots import draw_density
from nodaltest.nodal.result import NodalTestResult
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.nodal.summary import summarise
from nodaltest.output.canvas import BLUE, GREY, ORANGE, label_outermost, new_figure

_MAX_LABELS = 50
# As a share of the height of the figure.
_TITLE_LINE_HEIGHT = 0.027
_TITLES = {"nodes": "Nodes", "senders": "Senders (rows)", "receivers": "Receivers (columns)"}


def panels(result: NodalTestResult) -> dict[str, Callable[[Axes], None]]:
    """Return a function for each panel, which draws it on the axes that it is given."""
    found: dict[str, Callable[[Axes], None]] = {"null": partial(_draw_null_alone, result)}
    for name in _correlations(result):
        found[name] = partial(_draw_map_alone, result, name)
    return found


def figure(result: NodalTestResult) -> Figure:
    """Draw the statistic against its null, above a map of the senders and one of the receivers."""
    sides = _correlations(result)
    width = max(8, 5.5 * len(sides))
    drawing = new_figure(width, 8, summarise(result).headline, is_fixed=True)
    title_height = _TITLE_LINE_HEIGHT * len(drawing.get_suptitle().splitlines())
    margins = {"left": 0.85 / width, "right": 0.985, "bottom": 0.065, "top": 0.972 - title_height}
    grid = drawing.add_gridspec(
        2, len(sides), height_ratios=(1, 2.4), wspace=0.2, hspace=0.25, **margins
    )
    _draw_null(drawing.add_subplot(grid[0, :]), result)
    labelled = []
    for place, (name, correlation) in enumerate(sides.items()):
        axes = drawing.add_subplot(grid[1, place])
        points = _draw_eigenvectors(axes, _TITLES[name], correlation)
        labelled.append((axes, points, result.labels, _MAX_LABELS))
    for axes in drawing.axes:
        _fix_label_positions(axes)
    label_outermost(drawing, labelled)
    return drawing


def _fix_label_positions(axes: Axes) -> None:
    """Put the title and the axis labels at set distances, so that the ticks need no measuring."""
    width, height = np.divide(axes.bbox.size, axes.figure.dpi)
    axes.set_title(axes.get_title(), y=1, fontsize=10)
    axes.xaxis.set_label_coords(0.5, -0.3 / height)
    axes.yaxis.set_label_coords((-0.6 if len(axes.collections) else -0.08) / width, 0.5)


def _correlations(result: NodalTestResult) -> dict[str, Floats]:
    """Return the m × m correlations that each map shows, by the name of its panel."""
    if result.symmetric:
        return {"nodes": result.row_correlation}
    return {"senders": result.row_correlation, "receivers": result.column_correlation}


def _draw_null_alone(result: NodalTestResult, axes: Axes) -> None:
    _draw_null(axes, result)
    # In one column the legend has room only above the histogram.
    axes.set_ylim(top=1.35 * axes.get_ylim()[1])
    axes.legend(loc="upper left", framealpha=1, edgecolor="none")


def _draw_map_alone(result: NodalTestResult, name: str, axes: Axes) -> None:
    points = _draw_eigenvectors(axes, _TITLES[name], _correlations(result)[name])
    # The whole figure's title is too long for one column.
    axes.set_title(_TITLES[name], fontsize=10)
    label_outermost(cast(Figure, axes.figure), [(axes, points, result.labels, _MAX_LABELS)])


def _draw_null(axes: Axes, result: NodalTestResult) -> None:
    statistic = STATISTICS[result.statistic_name]
    draw_density(axes, result._details.null.distribution, f"null ({result.null})", statistic.title)
    critical = (
        f"critical value {statistic.format_value(result.critical_value)} (level {result.alpha:g})"
    )
    if np.isfinite(result.critical_value):
        axes.axvline(result.critical_value, color=GREY, linestyle="--", label=critical)
    relation = "≤" if result.pvalue_is_bound else "="
    observed = (
        f"observed {statistic.format_value(result.statistic)} (p {relation} {result.pvalue:.2g})"
    )
    axes.axvline(result.statistic, color=ORANGE, linewidth=2, label=observed)
    axes.legend(loc="best", framealpha=0.9, edgecolor="none")


def _draw_eigenvectors(axes: Axes, title: str, correlation: Floats) -> Floats:
    """Plot the nodes by the two leading eigenvectors of an m × m correlation matrix.

    Return their coordinates, of shape (m, 2).
    """
    m = len(correlation)
    values, vectors = compute_leading_eigenvectors(correlation)
    axes.scatter(vectors[:, 0], vectors[:, 1], s=14, color=BLUE)
    axes.margins(0.12)
    axes.locator_params(nbins=5)
    note = f", outermost {_MAX_LABELS} labelled" if m > _MAX_LABELS else ""
    axes.set(
        title=f"{title}: neighbours are correlated{note}",
        xlabel=f"first eigenvector ({values[0] / m:.0%} of variance)",
        ylabel=f"second eigenvector ({values[1] / m:.0%})",
    )
    axes.title.set_fontsize(10)
    return vectors
