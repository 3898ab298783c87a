"""The panels of `structure` that show its groups. Each draws on the axes that it is given."""

import math
from string import digits

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.image import AxesImage
from matplotlib.ticker import LogLocator, MaxNLocator, PercentFormatter

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.errors import shorten
from nodaltest.output.canvas import BLUE, GREY, ORANGE
from nodaltest.structure.groups.blockmodel import UNPLACED
from nodaltest.structure.groups.summary import group_names, parent_groups
from nodaltest.structure.residuals import COLUMNS, ROWS
from nodaltest.structure.result import StructureResult

# Up to so many nodes, every one is labelled.
ALL_LABELLED = 40
# The heat map of residuals averages its nodes into at most so many bins a side.
_MAX_BINS = 150
# Up to so many groups, every block has its ratio written in it.
_MAX_GROUPS_WRITTEN = 9
_MAX_GROUP_TICKS = 20
# With more groups, the lines between them would hide the residuals.
_MAX_GROUPS_OUTLINED = 30
_MAX_GROUPS_ON_LINEAR_AXIS = 30
# The colours of the table of ratios stop changing beyond this multiple, and its inverse.
_MAX_COLOURED_RATIO = 8
_RED_ABOVE_BLUE_BELOW = colormaps["RdBu_r"]


def draw_gains(axes: Axes, result: StructureResult) -> None:
    """Draw the held-out gain, with a band of one standard error, against the number of groups.

    The choices are marked by labelled lines, since a legend's markers would pass for data.
    """
    chosen, main, gains, rival = result._details.groupings
    counts = list(gains)
    shares, errors = np.array(list(gains.values())).T
    axes.fill_between(counts, shares - errors, shares + errors, color=GREY, alpha=0.2, linewidth=0)
    axes.plot(counts, shares, color=GREY, marker=".", linewidth=1)
    for grouping, name, colour in ((main, "main split", ORANGE), (chosen, "chosen", BLUE)):
        if grouping is None:
            continue
        # Groups may have emptied in the final fit, so the number tried is found by its gain.
        tried = next(count for count, gain in gains.items() if gain is grouping.gain)
        label = f"{name}: {grouping.size}" if grouping.size > 1 else "no groups"
        if grouping.size < tried:
            label += f" of {tried}"
        axes.axvline(tried, color=colour, linestyle="--", linewidth=1)
        axes.annotate(
            label,
            (tried, 0.03),
            (2, 0),
            xycoords=axes.get_xaxis_transform(),
            textcoords="offset points",
            rotation=90,
            va="bottom",
            color=colour,
            fontsize="small",
        )
    if rival:
        axes.axhline(rival.gain.share, color="black", linestyle=":", linewidth=1)
        place = axes.get_yaxis_transform()
        axes.text(0.02, rival.gain.share, "rival", transform=place, va="bottom", fontsize="small")
    if max(counts) > _MAX_GROUPS_ON_LINEAR_AXIS:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="number of groups", ylabel="deviance removed")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_title("Predicting held-out pairs", fontsize="medium")


def draw_table(axes: Axes, result: StructureResult) -> None:
    """Draw observed over expected ties between each two groups, as a heat map on a log scale."""
    chosen, main, _, _ = result._details.groupings
    order = group_order(result)[: chosen.size]
    sign, table = next(iter(chosen.tables.items()))
    ratios = table.ratios[np.ix_(order - 1, order - 1)]
    logs = np.log2(ratios.clip(1 / _MAX_COLOURED_RATIO, _MAX_COLOURED_RATIO))
    limit = max(np.nanmax(np.abs(logs)), 0.1)
    image = axes.imshow(logs, _RED_ABOVE_BLUE_BELOW, vmin=-limit, vmax=limit, aspect="auto")
    bar = _add_colour_bar(axes, image, "observed / expected")
    ticks = np.arange(-int(limit), int(limit) + 1) if limit >= 1 else np.array([-limit, 0, limit])
    bar.set_ticks(ticks.tolist(), labels=[f"{2.0**tick:.3g}" for tick in ticks])

    places = np.arange(0, len(order), math.ceil(len(order) / _MAX_GROUP_TICKS))
    names = [group_name(result, number) for number in order[places]]
    is_crowded = len(order) > _MAX_GROUPS_WRITTEN
    font_size = "x-small" if is_crowded else "small"
    axes.set_xticks(places, names, fontsize=font_size, rotation=90 if is_crowded else 0)
    axes.set_yticks(places, names, fontsize=font_size)
    if not is_crowded:
        _write_ratios(axes, ratios, is_dark=np.abs(logs) > 0.6 * limit, near_one=limit < 0.6)
    parents = np.array(parent_groups(chosen, main))[order]
    for boundary in np.flatnonzero(np.diff(parents)) + 0.5:
        axes.axhline(boundary, color="black", linewidth=1)
        axes.axvline(boundary, color="black", linewidth=1)

    if result.two_mode:
        axes.set(ylabel="rows' group", xlabel="columns' group")
    elif result.symmetric:
        axes.set(ylabel="group", xlabel="group")
    else:
        axes.set(ylabel="senders' group", xlabel="receivers' group")
    axes.tick_params(length=0)
    which = f"{sign.capitalize()} ties" if len(chosen.tables) > 1 else "Ties"
    axes.set_title(f"{which} between groups", fontsize="medium")


def draw_residuals(axes: Axes, result: StructureResult) -> None:
    """Draw the residuals as a heat map, with the nodes sorted by group."""
    rows = _node_order(result, ROWS)
    columns = _node_order(result, COLUMNS) if result.two_mode else rows
    # Single ties among thousands of nodes are too small to see, but their density is not.
    cells = result._details.mean_residuals(_bins(rows), _bins(columns))
    limit = np.quantile(np.abs(cells), 0.98) or np.abs(cells).max()
    image = axes.imshow(
        cells,
        _RED_ABOVE_BLUE_BELOW,
        vmin=-limit,
        vmax=limit,
        extent=(0, len(columns), len(rows), 0),
        aspect="auto",
        interpolation="nearest",
    )
    is_binned = max(len(rows), len(columns)) > _MAX_BINS
    _add_colour_bar(axes, image, "mean weighted residual" if is_binned else "weighted residual")
    _mark_groups(axes, result, ROWS, rows)
    _mark_groups(axes, result, COLUMNS, columns)
    axes.tick_params(length=0)
    axes.set_title("Ties above and below expectation", fontsize="medium")


def _add_colour_bar(axes: Axes, image: AxesImage, label: str) -> Colorbar:
    """Put a colour bar beside the axes, as a child of theirs, so that no other axes are moved."""
    bar = Colorbar(axes.inset_axes((1.02, 0, 0.035, 1)), image)
    bar.set_label(label, fontsize="small")
    bar.ax.tick_params(labelsize="small")
    return bar


def _write_ratios(axes: Axes, ratios: Floats, is_dark: Flags, near_one: bool) -> None:
    """Write each block's ratio in it, with two decimals if all are `near_one`."""
    for (row, column), ratio in np.ndenumerate(ratios):
        if np.isfinite(ratio):
            decimals = 2 if near_one else 1
            text = f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.{decimals}f}"
            colour = "white" if is_dark[row, column] else "black"
            axes.text(column, row, text, ha="center", va="center", fontsize="x-small", color=colour)


def group_order(result: StructureResult) -> Integers:
    """Return the groups' numbers as the text lists them: by main group, then rising, and 0 last."""
    chosen, main, _, _ = result._details.groupings
    numbers = np.arange(chosen.size + 1)
    return np.lexsort((numbers, np.array(parent_groups(chosen, main)), numbers == UNPLACED))


def group_name(result: StructureResult, number: int) -> str:
    """Return a group's number, after the letter of its main group if it has one."""
    chosen, main, _, _ = result._details.groupings
    if number == UNPLACED:
        return "no ties"
    if chosen.size == 1:
        return ""
    if main is None:
        return str(number)
    parent = parent_groups(chosen, main)[number]
    return f"{group_names(main, main=True)[parent - 1]}{number}"


def _node_order(result: StructureResult, side: int) -> Integers:
    """Return one side's nodes in the order of their groups, and then of the first dimension."""
    details = result._details
    place_of_group = group_order(result).argsort()
    places = place_of_group[details.groupings.chosen.sides[side]]
    return np.lexsort((-details.coordinates[side][:, 0], places))


def _bins(order: Integers) -> Integers:
    """Return each node's bin, where the nodes in this `order` are cut into equal runs."""
    return order.argsort() * min(len(order), _MAX_BINS) // len(order)


def _mark_groups(axes: Axes, result: StructureResult, side: int, order: Integers) -> None:
    """Draw lines between the groups along one side, and label its nodes or else its groups."""
    chosen, main, _, _ = result._details.groupings
    axis = axes.yaxis if side == ROWS else axes.xaxis
    draw_line = axes.axhline if side == ROWS else axes.axvline
    groups = chosen.sides[side][order]
    parents = np.array(parent_groups(chosen, main))[groups]
    edges = np.r_[0, np.flatnonzero(np.diff(groups)) + 1, len(order)]
    for edge in edges[1:-1]:
        parts_main_groups = parents[edge - 1] != parents[edge]
        if parts_main_groups:
            draw_line(edge, color="black", linewidth=1.5)
        elif chosen.size <= _MAX_GROUPS_OUTLINED:
            draw_line(edge, color="black", linewidth=0.4)

    if len(order) <= ALL_LABELLED:
        labels = result.labels if side == ROWS else result.receiver_labels
        rotation = 0 if side == ROWS else 90
        names = [shorten(labels[node], 18) for node in order]
        centres = np.arange(len(order)) + 0.5
        axis.set_ticks(centres, names, fontsize="x-small", parse_math=False, rotation=rotation)
    else:
        is_outlined = main is None or chosen.size <= _MAX_GROUPS_OUTLINED
        if not is_outlined:
            edges = np.r_[0, np.flatnonzero(np.diff(parents)) + 1, len(order)]
        wide = np.flatnonzero(np.diff(edges) > len(order) / 30)
        names = [group_name(result, number) for number in groups[edges[wide]]]
        if not is_outlined:
            names = [name.rstrip(digits) for name in names]
        axis.set_ticks((edges[wide] + edges[wide + 1]) / 2, names, fontsize="small")
        sorted_by = "group" if chosen.size > 1 else "the first dimension"
        axis.set_label_text(f"{_side_name(result, side)}, by {sorted_by}")


def _side_name(result: StructureResult, side: int) -> str:
    if result.two_mode:
        return ("rows", "columns")[side]
    return "nodes" if result.symmetric else ("senders", "receivers")[side]
