"""The files that a call asks for beside its results: a figure, a report's chapter and tables."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from nodaltest.output.exports import as_csv
from nodaltest.output.modules import result_module
from nodaltest.output.titles import without_folders

if TYPE_CHECKING:
    from nodaltest.output.report import Chapter

_MOST_FIGURES_IN_A_REPORT = 50


class Rendered(NamedTuple):
    """One result's files, each as its path and content, and its chapter of the report."""

    files: list[tuple[Path, str | bytes]]
    chapter: Chapter | None


class Figures(NamedTuple):
    """The files to write, and any one `panel` to plot. The batch has so many `results`."""

    plot: Path | None
    report: Path | None = None
    results: int = 1
    panel: str | None = None
    node_table: Path | None = None
    cell_table: Path | None = None
    pair_table: Path | None = None

    def render(self, result: Any, **for_chapter: Any) -> Rendered:
        """Return the content of the result's files, and its chapter if there is to be a report."""
        files: list[tuple[Path, str | bytes]] = [*self._render_tables(result)]
        svg = None
        in_report = self.report is not None and self.results <= _MOST_FIGURES_IN_A_REPORT
        if self.plot is not None or in_report:
            from nodaltest.output.canvas import render, render_for_report
            from nodaltest.output.panels import draw

            if inputs := getattr(result, "input", None):
                # Figures are shared, and the user's folders are no one else's business.
                result = replace(result, input=without_folders(inputs))
            figure = draw(result, self.panel)
            if self.plot is not None:
                files.append((self.plot, render(figure, self.plot.suffix)))
            if in_report:
                if self.panel is not None:
                    figure = draw(result)
                svg = render_for_report(figure)
        if self.report is None:
            return Rendered(files, None)
        return Rendered(files, result_module(result, "report").chapter(result, svg, **for_chapter))

    def _render_tables(self, result: Any) -> Iterator[tuple[Path, str]]:
        if self.node_table is not None:
            nodes = result_module(result, "exports").node_columns(result)
            yield self.node_table, as_csv(nodes.table())
        if self.cell_table is not None:
            yield self.cell_table, as_csv(result_module(result, "exports").cell_columns(result))
        if self.pair_table is not None:
            yield self.pair_table, as_csv(result_module(result, "exports").pair_columns(result))
