"""The figure of a comparison: which nodes changed, in pattern and in activity, and where."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nodaltest.arrays import Floats, Integers
from nodaltest.comparison.inference import Ranking
from nodaltest.comparison.nodes import display_names
from nodaltest.comparison.result import ComparisonResult
from nodaltest.comparison.summary import figure as pvalue_words
from nodaltest.comparison.summary import summarise
from nodaltest.errors import shorten
from nodaltest.output.canvas import BLUE, GREY, ORANGE, new_figure

_NODES_SHOWN = 15
# A larger matrix is drawn as the means of blocks of its cells.
_MOST_BINS = 60


def panels(result: ComparisonResult) -> dict[str, Callable[[Axes], None]]:
    """Return a function for each panel, which draws it on the axes that it is given."""
    found = result._details.inference
    return {
        "nodes": partial(_ranked_nodes, result, found.changed_nodes, "partners"),
        "change": partial(_change, result),
        "activity": partial(_ranked_nodes, result, found.activity_nodes, "activity"),
        "overall": partial(_overall_of_waves if result.design == "waves" else _overall, result),
    }


def figure(result: ComparisonResult) -> Figure:
    drawing = new_figure(11, 8.5, summarise(result).headline)
    for axes, draw in zip(drawing.subplots(2, 2).ravel(), panels(result).values(), strict=True):
        draw(axes)
    return drawing


def _ranked_nodes(result: ComparisonResult, ranking: Ranking, what: str, axes: Axes) -> None:
    """Draw the nodes of highest score as bars, with the score that it takes to be named."""
    order = np.argsort(-ranking.scores, kind="stable")[:_NODES_SHOWN]
    is_named = ranking.pvalues <= result.alpha
    places = np.arange(len(order))
    colours = [ORANGE if is_named[node] else GREY for node in order]
    axes.barh(places, np.sqrt(ranking.scores[order]), color=colours, height=0.7)
    names = display_names(result._details)
    axes.set_yticks(places, [_short_name(names[node]) for node in order], parse_math=False)
    axes.set_ylim(len(order) - 0.4, -0.6)
    label = "size of the change (z)"
    critical = ranking.null.critical_value(result.alpha)
    if np.isfinite(critical):
        axes.axvline(critical, color="black", linestyle="--", linewidth=0.8)
        label += f"\ndashed: named at level {result.alpha:g}"
    axes.set_xlabel(label)
    axes.set_title(f"Change of {what}:\n{int(is_named.sum()):,} of {len(names):,} nodes named")


def _short_name(name: str) -> str:
    """Shorten a name, but keep any label that follows it in brackets."""
    text, bracket, label = name.rpartition(" (")
    return shorten(text, 22) + bracket + label if text else shorten(name, 28)


def _change(result: ComparisonResult, axes: Axes) -> None:
    """Draw the differences, with the nodes in order along the pooled network's first axes."""
    details = result._details
    cells = details.changes.cells
    contrast = int(np.square(cells).sum((1, 2)).argmax())
    row_order = _order(details.axes.rows)
    column_order = _order(details.axes.columns) if result.two_mode else row_order
    image = _block_means(_block_means(cells[contrast][row_order]).T[column_order]).T
    reach = float(np.quantile(np.abs(image), 0.995)) or float(np.abs(image).max()) or 1.0
    m, n = cells.shape[1:]
    drawn = axes.imshow(
        image,
        cmap="RdBu_r",
        vmin=-reach,
        vmax=reach,
        extent=(0, n, m, 0),
        aspect="auto",
        interpolation="nearest",
    )
    axes.figure.colorbar(drawn, ax=axes, label="weaker ← z → stronger")

    # A mark beside the row and the column of each node that is named.
    named = details.inference.changed_nodes.pvalues <= result.alpha
    of_rows, of_columns = details.layout.by_side(named)
    rows, columns = np.flatnonzero(of_rows[row_order]), np.flatnonzero(of_columns[column_order])
    axes.set_yticks(rows + 0.5, [""] * len(rows))
    axes.set_xticks(columns + 0.5, [""] * len(columns))
    axes.tick_params(color=ORANGE, length=5, width=1.2)
    sides = ("senders", "receivers") if details.layout.directions == 2 else ("nodes", "nodes")
    sides = ("rows", "columns") if result.two_mode else sides
    marks = "\nmarked: nodes that changed" if named.any() else ""
    axes.set(ylabel=sides[0], xlabel=f"{sides[1]}, with similar ones together{marks}")
    axes.set_title(f"Change beyond activity:\n{_direction(result, contrast)}", parse_math=False)


def _direction(result: ComparisonResult, contrast: int) -> str:
    titles, study = [shorten(title, 20) for title in result.conditions], result._details.study
    if study is not None and not titles:
        return f"as {shorten(study.name, 30)} rises"
    if len(titles) > 2:
        return f"{titles[contrast]} against the rest"
    return f"{'wave ' if study is None else ''}{titles[1]} against {titles[0]}"


def _order(coordinates: Floats) -> Integers:
    """Return the nodes in order of their angle in the first two axes, or along the only one."""
    if coordinates.shape[1] == 1:
        return np.argsort(coordinates[:, 0])
    angles = np.arctan2(coordinates[:, 1], coordinates[:, 0])
    order = np.argsort(angles)
    # The circle is cut at its widest gap, so that no group is split between the two ends.
    gaps = np.diff(angles[order], append=angles[order[0]] + 2 * np.pi)
    return np.roll(order, -int(gaps.argmax()) - 1)


def _block_means(matrix: Floats) -> Floats:
    """Return the means of runs of rows, or the rows themselves if there are few."""
    if len(matrix) <= 2 * _MOST_BINS:
        return matrix
    return np.array([rows.mean(0) for rows in np.array_split(matrix, _MOST_BINS)])


def _overall(result: ComparisonResult, axes: Axes) -> None:
    """Draw each subject's overall level against the variable."""
    study, levels = result._details.study, result._details.subject_levels
    assert study is not None
    places = study.variable[:, 0]
    if study.conditions:
        spread = np.sin(np.arange(len(levels)) ** 2.0)
        places = study.codes + 0.12 * spread
        titles = [shorten(title, 16) for title in study.conditions]
        axes.set_xticks(range(len(titles)), titles, parse_math=False)
        axes.set_xlim(-0.5, len(titles) - 0.5)
    axes.scatter(places, levels, s=14, color=BLUE)
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.set_xlabel(shorten(study.name, 40), parse_math=False)
    axes.set_ylabel(f"{result.overall_scale} from the pooled network")
    axes.set_title(f"Each network's overall level:\n{pvalue_words(result, result.pvalue_overall)}")


def _overall_of_waves(result: ComparisonResult, axes: Axes) -> None:
    """Draw each node's total in the second wave against its total in the first."""
    details = result._details
    values = details.network.values
    first, second = details.layout.by_node(np.nansum(values, 2), np.nansum(values, 1))
    named = details.inference.activity_nodes.pvalues <= result.alpha
    axes.scatter(first, second, s=14, c=[ORANGE if each else BLUE for each in named], alpha=0.7)
    ends = min(first.min(), second.min()), max(first.max(), second.max())
    shown = (first > 0) & (second > 0)
    if result.data_kind == "flows" and shown.any():
        axes.set(xscale="log", yscale="log")
        ends = min(first[shown].min(), second[shown].min()), ends[1]
    elif result.data_kind != "signed":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    axes.plot(ends, ends, color=GREY, linewidth=0.8)
    titles = [shorten(title, 24) for title in result.conditions]
    marks = "\norange: activity changed" if named.any() else ""
    axes.set_xlabel(f"wave {titles[0]}{marks}", parse_math=False)
    axes.set_ylabel(f"wave {titles[1]}", parse_math=False)
    axes.set_title(
        f"Each node's total of ties:\noverall {pvalue_words(result, result.pvalue_overall)}"
    )
