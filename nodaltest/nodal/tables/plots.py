"""The figure of `simulate_null`."""

from matplotlib.figure import Figure

from nodaltest.nodal.nulls.plots import draw_density
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.nodal.tables.result import NullTableResult
from nodaltest.nodal.tables.summary import summarise
from nodaltest.output.canvas import GREY, new_figure


def figure(table: NullTableResult) -> Figure:
    """Draw the table's distribution, with its 95% point."""
    assert table._null is not None
    drawing = new_figure(8, 4, summarise(table).headline)
    axes = drawing.add_subplot()
    statistic = STATISTICS[table.statistic_name]
    draw_density(axes, table._null, "null", statistic.title)
    label = f"95% point, {statistic.format_value(table.q95)}"
    axes.axvline(table.q95, color=GREY, linestyle="--", label=label)
    axes.legend(frameon=False)
    return drawing
