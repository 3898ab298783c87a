"""The figure of `structure`: its dimensions, groups and nodes, and any covariates' curves."""

import math
from collections.abc import Callable
from functools import partial
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from nodaltest.errors import shorten
from nodaltest.output.canvas import BLUE, GREY, ORANGE, label_outermost, new_figure
from nodaltest.output.panels import Panels
from nodaltest.structure.groups import plots as group_plots
from nodaltest.structure.groups.blockmodel import UNPLACED
from nodaltest.structure.groups.summary import parent_groups
from nodaltest.structure.residuals import COLUMNS, ROWS
from nodaltest.structure.result import StructureResult
from nodaltest.structure.summary import coefficient_scale, verdict

# Where there are too many nodes to label them all, this many are labelled.
_LABELLED_NODES = 20
# Beyond this many nodes, a random sample is drawn, with a twentieth as many of the outermost.
_MAX_POINTS = 6000
_CURVES_PER_ROW = 3
_LIGHT_GREY = "#bbbbbb"
# The first seven are Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = (
    BLUE,
    ORANGE,
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#222222",
    "#7b3fbf",
    "#8c564b",
    "#9acd32",
    "#e6194b",
    "#17d4c4",
    "#000080",
    "#808000",
    "#ff5cf0",
    "#005c2e",
    "#ffb38a",
    "#800020",
    "#e8d800",
    "#b7a6f5",
)
_MARKERS = "os^Dv<>P"
_OVERVIEWS = ("dimensions", "gains", "table")
_LEGEND_STYLE: Any = {"frameon": False, "handletextpad": 0, "columnspacing": 0.4}


def figure(result: StructureResult) -> Figure:
    """Draw a row of overviews, rows of any curves, and the residuals beside the nodes."""
    curves = list(result._details.curves)
    curve_rows = math.ceil(len(curves) / _CURVES_PER_ROW)
    heights = [3.2] + [2.8] * curve_rows + [6.6]
    drawing = new_figure(12, sum(heights) + 0.7, verdict(result).headline)
    grid = drawing.add_gridspec(len(heights), 1, height_ratios=heights)

    _draw_overviews(drawing, grid[0], result)
    for row in range(curve_rows):
        places = grid[1 + row].subgridspec(1, min(len(curves), _CURVES_PER_ROW))
        in_row = curves[row * _CURVES_PER_ROW : (row + 1) * _CURVES_PER_ROW]
        for column, name in enumerate(in_row):
            _draw_curve(drawing.add_subplot(places[column]), result, name)
    _draw_residuals_and_nodes(drawing, grid[-1], result)
    return drawing


def panels(result: StructureResult) -> Panels:
    """Return the panels that this result has, each as a function that draws on given axes."""
    drawers: dict[str, Callable[..., None]] = {"dimensions": _draw_eigenvalues}
    if len(result._details.groupings.gains) > 1:
        drawers["gains"] = group_plots.draw_gains
    if result.group_count > 1:
        drawers["table"] = group_plots.draw_table
    drawers["residuals"] = group_plots.draw_residuals
    drawers["nodes"] = partial(_draw_node_panel, side=ROWS)
    if not result.symmetric:
        drawers["receivers"] = partial(_draw_node_panel, side=COLUMNS)
    for name in result._details.curves:
        drawers[f"curve:{name.partition(':')[2]}"] = partial(_draw_curve, name=name)
    return {name: partial(draw, result=result) for name, draw in drawers.items()}


def _draw_overviews(drawing: Figure, place: SubplotSpec, result: StructureResult) -> None:
    """Draw the eigenvalues and, if there are groups, their held-out gains and their table."""
    overviews = [draw for name, draw in panels(result).items() if name in _OVERVIEWS]
    places = place.subgridspec(1, len(overviews))
    for column, draw in enumerate(overviews):
        draw(drawing.add_subplot(places[column]))


def _side_names(result: StructureResult) -> list[str]:
    if result.symmetric:
        return ["Nodes"]
    return ["Rows", "Columns"] if result.two_mode else ["Senders", "Receivers"]


def _draw_node_panel(axes: Axes, result: StructureResult, side: int) -> None:
    """Draw one side's nodes by themselves, with a legend of their groups under them."""
    draw_nodes(axes, result, side)
    axes.set_title(f"{_side_names(result)[side]}: same direction, similar ties")
    if handles := _legend_handles(result):
        place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16)}
        axes.legend(handles=handles, title=_legend_title(result), ncols=7, **place, **_LEGEND_STYLE)


def _draw_residuals_and_nodes(drawing: Figure, place: SubplotSpec, result: StructureResult) -> None:
    """Draw the residual matrix on the left, and each side's nodes on the right."""
    sides = dict(zip(_side_names(result), (result.labels, result.receiver_labels), strict=False))
    places = place.subgridspec(len(sides), 2)
    group_plots.draw_residuals(drawing.add_subplot(places[:, 0]), result)
    to_label = []
    for side, (name, labels) in enumerate(sides.items()):
        axes = drawing.add_subplot(places[side, 1])
        draw_nodes(axes, result, side)
        title = f"{name}: same direction, similar ties"
        label_count = len(labels)
        if label_count > group_plots.ALL_LABELLED:
            label_count = _LABELLED_NODES // len(sides)
            title += f"; outermost {label_count} labelled"
        axes.set_title(title, fontsize=10)
        to_label.append((axes, result._details.coordinates[side][:, :2], labels, label_count))
    if handles := _legend_handles(result):
        drawing.legend(
            handles=handles,
            title=_legend_title(result),
            loc="outside lower center",
            ncols=20,
            fontsize=9,
            **_LEGEND_STYLE,
        )
    label_outermost(drawing, to_label)


def _draw_eigenvalues(axes: Axes, result: StructureResult) -> None:
    """Draw a scree plot, with the null's threshold."""
    threshold = result._details.noise_threshold
    shares = result._details.eigenvalues[: max(15, result.dimensions + 8)]
    numbers = np.arange(1, len(shares) + 1)
    colours = [BLUE if number <= result.dimensions else _LIGHT_GREY for number in numbers]
    axes.bar(numbers, shares, color=colours)
    label = f"noise threshold (level {result.alpha:g})"
    axes.axhline(threshold, color=ORANGE, linestyle="--", label=label)
    axes.set(xlabel="dimension", ylabel="share of variation left", xlim=(0.4, len(shares) + 0.6))
    axes.set_ylim(0, 1.25 * max(shares[0], threshold))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, fontsize="small", loc="upper right")
    title = "Dimensions against noise"
    if result.dimensions_is_bound:
        title += f"; there are over {result.dimensions}"
    axes.set_title(title, fontsize=10)


def _draw_curve(axes: Axes, result: StructureResult, name: str) -> None:
    """Draw one covariate's curve in each part, beside the line whose slope is its coefficient."""
    by_part = result._details.curves[name]
    for (part, curve), colour in zip(by_part.items(), COLOURS, strict=False):
        label = f"slope {result.part_coefficients[part][name]:.3g}"
        if len(by_part) > 1:
            label = f"{part}: {label}"
        axes.plot(curve.values, curve.effect, color=colour)
        axes.plot(curve.values, curve.straight, color=colour, linestyle=":", label=label)
    kind, _, variable = name.partition(":")
    label = f"difference in {variable}" if kind == "gap" else variable
    axes.set_xlabel(shorten(label, 40), parse_math=False)
    axes.set_ylabel(fill(f"{coefficient_scale(result)}, against the median pair", 36))
    axes.set_title("Fitted curve; dotted, the straight fit", fontsize=10)
    axes.legend(frameon=False, fontsize="small")


def _group_style(result: StructureResult, group: int) -> tuple[str, str]:
    """Return a colour for the group, and a marker for its main group if it has one."""
    if group == UNPLACED:
        return _LIGHT_GREY, "o"
    groupings = result._details.groupings
    marked = parent_groups(groupings.chosen, groupings.main)[group] if groupings.main else group
    return COLOURS[(group - 1) % len(COLOURS)], _MARKERS[(marked - 1) % len(_MARKERS)]


def draw_nodes(axes: Axes, result: StructureResult, side: int) -> None:
    """Draw the rows or the columns in the first two dimensions, styled by group."""
    points = result._details.coordinates[side][:, :2]
    groups = result._details.groupings.chosen.sides[side]
    size = 26 if len(groups) <= 200 else 9
    if len(groups) > _MAX_POINTS:
        size = 4
        outermost = np.argsort(-np.square(points).sum(1))[: _MAX_POINTS // 20]
        sample = np.random.default_rng(0).choice(len(groups), _MAX_POINTS, replace=False)
        shown = np.r_[outermost, sample]
        points, groups = points[shown], groups[shown]
    for group in np.unique(groups).tolist():
        colour, marker = _group_style(result, group)
        x, y = points[groups == group].T
        axes.scatter(x, y, size, color=colour, marker=marker, linewidths=0, alpha=0.85)
    axes.axhline(0, color=GREY, linewidth=0.4, zorder=0)
    axes.axvline(0, color=GREY, linewidth=0.4, zorder=0)
    axes.margins(0.14)
    axes.set(xlabel=_dimension_label(result, 1), ylabel=_dimension_label(result, 2))


def _dimension_label(result: StructureResult, number: int) -> str:
    if number > result.dimensions:
        return f"dimension {number} (within noise)"
    return f"dimension {number}"


def _legend_title(result: StructureResult) -> str:
    title = "groups in what the covariates leave" if result.coefficients else "groups"
    return f"{title}, lettered by main group" if result._details.groupings.main else title


def _legend_handles(result: StructureResult) -> list[Line2D]:
    """Return an entry for each group, ordered by main group, with unplaced nodes last."""
    chosen = result._details.groupings.chosen
    if chosen.size < 2:
        return []
    present = set(np.unique(np.concatenate(chosen.sides)).tolist())
    groups = [group for group in group_plots.group_order(result).tolist() if group in present]
    handles = []
    # Beyond these, the colours repeat.
    for group in (group for group in groups if group <= len(COLOURS)):
        colour, marker = _group_style(result, group)
        name = group_plots.group_name(result, group)
        handles.append(Line2D([], [], color=colour, marker=marker, linestyle="", label=name))
    return handles
