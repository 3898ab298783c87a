"""The figure of a regression."""

from functools import partial
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from nodaltest.errors import shorten
from nodaltest.output.canvas import BLUE, GREY, new_figure
from nodaltest.output.panels import Panels
from nodaltest.regression import summary
from nodaltest.regression.result import RegressionResult, RegressionTerm

_UNITS = {"poisson": "log of the tie's mean", "logistic": "log-odds of a tie", "linear": "tie"}
_LABEL_LENGTH = 45
_PANEL_LABEL_LENGTH = 28


def figure(result: RegressionResult) -> Figure:
    """Draw each coefficient's interval, beside the one that takes cells to be independent."""
    terms = _drawn_terms(result)
    drawing = new_figure(10, 2.3 + 0.5 * len(terms), summary.summarise(result).headline)
    axes = drawing.add_subplot()
    handles = _draw_intervals(axes, result, terms)
    names = [
        f"{shorten(summary.starred_name(term), _LABEL_LENGTH)}\n"
        f"{shorten(summary.covariate_step(term)[1], _LABEL_LENGTH)}"
        for term in terms
    ]
    axes.set_yticks(range(len(terms)), names, fontsize=9, parse_math=False)
    if any(term._wording.second_stage for term in terms):
        axes.set_xlabel(f"{axes.get_xlabel()}   (* from the second stage)")
    drawing.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return drawing


def panels(result: RegressionResult) -> Panels:
    """Return the one panel, by name."""
    return {"coefficients": partial(_draw_panel, result)}


def _draw_panel(result: RegressionResult, axes: Axes) -> None:
    terms = _drawn_terms(result)
    handles = _draw_intervals(axes, result, terms)
    causes = [summary.covariate_step(term)[1] for term in terms]
    labels = [fill(shorten(cause, 80), _PANEL_LABEL_LENGTH) for cause in causes]
    axes.set_yticks(range(len(terms)), labels, parse_math=False)
    axes.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)


def _drawn_terms(result: RegressionResult) -> list[RegressionTerm]:
    return [term for term in summary.shown_terms(result) if not np.isnan(term.estimate)]


def _draw_intervals(
    axes: Axes, result: RegressionResult, terms: list[RegressionTerm]
) -> list[Line2D]:
    """Draw both intervals of each term, and return the lines for a legend."""
    # Covariates are in different units, so each is drawn for the step that its label names.
    steps = [summary.covariate_step(term)[0] for term in terms]
    estimates = np.multiply(steps, [term.estimate for term in terms])
    half_widths = np.multiply(steps, [term.high - term.estimate for term in terms])
    naive = np.multiply(steps, [summary.naive_half_width(result, term) for term in terms])
    places = np.arange(len(terms))
    axes.errorbar(estimates, places, xerr=half_widths, fmt="o", color=BLUE, linewidth=2)
    axes.hlines(places + 0.2, estimates - naive, estimates + naive, GREY, linewidth=1.5)
    axes.axvline(0, color="black", linewidth=0.6)
    unit = f"{result._transform} of the tie" if result._transform else _UNITS[result.family]
    axes.set(xlabel=f"change in the {unit}", ylim=(len(terms) - 0.4, -0.6))
    ours = f"{summary.confidence_level(result)} jackknife interval"
    return [
        Line2D([], [], color=BLUE, linewidth=2, label=ours),
        Line2D([], [], color=GREY, linewidth=1.5, label="if cells were independent"),
    ]
