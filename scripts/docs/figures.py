"""Draw the paper's power figure, the picture that compares the statistics, and the README's."""

import numpy as np

from nodaltest import example, power, structure_test
from nodaltest.nodal.power.alternatives import VALUE_NAMES
from nodaltest.nodal.power.plots import draw_curves, draw_heat_map
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.output.canvas import GREY, new_figure, render
from nodaltest.structure.groups.plots import draw_residuals
from nodaltest.structure.plots import draw_nodes
from scripts.reporting import DOCS

DIMENSIONS = (5, 10, 25, 50, 100)
TITLES = {
    "exchangeable": "All rows correlated",
    "sparse": "One pair of rows correlated",
    "blockmodel": "Two-group blockmodel",
}
# Power against one pair rises only very near the ends.
NEAR_ONE = np.array([0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999, 1])


def curves(model, dimensions, values, **options):
    return power(model, dimensions, values=values, draws=4000, jobs=-1, **options)


def paper_figure():
    figure = new_figure(11, 9.5, "Power of the likelihood ratio test")
    heat, exchangeable, sparse, blocks = figure.subplots(2, 2).flat
    grid = np.linspace(-1 / 9, 1, 25)
    draw_heat_map(heat, curves("exchangeable", 10, grid, column_values=grid))
    heat.axhline(0, color="white", linestyle="--")
    heat.set_title("Rows and columns correlated, 10 nodes")

    rows = []
    for m in DIMENSIONS:
        negative = np.array([1, 0.99, 0.9, 0.5]) / (1 - m)
        rows += curves("exchangeable", m, [*negative, *np.linspace(0, 1, 21)])
    panels = {
        "exchangeable": (exchangeable, rows),
        "sparse": (sparse, curves("sparse", (5, 100), np.union1d(-NEAR_ONE, NEAR_ONE))),
        "blockmodel": (blocks, curves("blockmodel", DIMENSIONS, np.linspace(0, 2, 21) ** 2)),
    }
    for model, (axes, results) in panels.items():
        draw_curves(axes, results)
        axes.set_title(TITLES[model])
    return figure


def comparison():
    figure = new_figure(12, 4.2, "Power at 50 nodes")
    grids = (np.linspace(0, 0.6, 19) ** 2, NEAR_ONE, np.linspace(0, 1, 21))
    for axes, (model, title), values in zip(
        figure.subplots(1, 3), TITLES.items(), grids, strict=True
    ):
        for name, statistic in STATISTICS.items():
            powers = [each.power for each in curves(model, 50, values, statistic=name)]
            axes.plot(values, powers, marker=".", label=statistic.title)
        axes.axhline(0.05, color=GREY, linestyle=":", linewidth=1)
        axes.set(
            title=title, xlabel=VALUE_NAMES[model], ylabel="power at level 0.05", ylim=(0, 1.02)
        )
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return figure


def school():
    """Two panels of the figure of `structure`, for the README."""
    result, figure = structure_test(example("school")), new_figure(9, 3.9, "")
    ties, nodes = figure.subplots(1, 2)
    draw_residuals(ties, result)
    draw_nodes(nodes, result, 0)
    nodes.set_title("Pupils: same direction, similar friends", fontsize=10)
    return figure


def main():
    (DOCS / "figures").mkdir(exist_ok=True)
    for name, draw in (("groups", school), ("power", paper_figure), ("statistics", comparison)):
        path = DOCS / "figures" / f"{name}.png"
        path.write_bytes(render(draw(), ".png"))
        print(path, flush=True)


if __name__ == "__main__":
    main()
