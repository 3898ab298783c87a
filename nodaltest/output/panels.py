"""One panel of a result's figure by itself, on the caller's axes or at a journal's column width."""

from collections.abc import Callable, Mapping
from textwrap import fill
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nodaltest.errors import UsageError
from nodaltest.output.canvas import new_figure
from nodaltest.output.modules import result_module

Panels = Mapping[str, Callable[[Axes], None]]

# A single column is about 89 mm wide in most journals, which ask for type of 7 to 9 points.
_COLUMN_INCHES = 3.5
_HEIGHT_INCHES = 3.2
_TITLE_POINTS = 8
_TITLE_CHARACTERS = 52
_SMALL_TYPE: Any = {"font.size": 7}


def draw(result: Any, panel: str | None = None, axes: Axes | None = None) -> Figure:
    """Return the result's whole figure, or the figure that now holds the one panel named."""
    plots = result_module(result, "plots")
    if panel is None and axes is None:
        return plots.figure(result)
    draw_panel = _chosen(plots.panels(result) if hasattr(plots, "panels") else {}, panel)
    if axes is not None:
        draw_panel(axes)
        return axes.figure.figure  # type: ignore[return-value]
    with rc_context(_SMALL_TYPE):
        figure = new_figure(_COLUMN_INCHES, _HEIGHT_INCHES)
        axes = figure.add_subplot()
        axes.tick_params(labelsize=_SMALL_TYPE["font.size"])
        draw_panel(axes)
    # Long tick labels push the axes to one side, where a title of their own would be cut off.
    title = fill(axes.get_title(), _TITLE_CHARACTERS)
    axes.set_title("")
    figure.suptitle(title, fontsize=_TITLE_POINTS, parse_math=False)
    return figure


def _chosen(panels: Panels, name: str | None) -> Callable[[Axes], None]:
    if not panels:
        raise UsageError("this result has only a whole figure, and no panel to draw by itself")
    if name is None and len(panels) == 1:
        [name] = panels
    if name is None or name not in panels:
        found = "a panel must be named" if name is None else f"this result has no panel {name!r}"
        raise UsageError(f"{found}; choose --panel from {', '.join(panels)}")
    return panels[name]
