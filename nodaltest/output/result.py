"""What every result can do."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from nodaltest.atomic import save_files
from nodaltest.errors import UsageError, import_extra
from nodaltest.output.modules import result_module
from nodaltest.output.printout import Printout

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

HTML_SUFFIXES = (".html", ".htm")


class Result:
    """A result prints and plots through the modules beside its own class; see `modules.py`."""

    # False where `to_dict` gathers several records, such as one for each rank, into lists.
    _one_record: ClassVar[bool] = True

    def summary(self) -> Printout:
        """Give the command's text, with any notes and warnings.

        Returns
        -------
        object
            It prints as text, and shows as a table in a notebook.
        """
        return Printout(self)

    def to_dict(self) -> dict[str, Any]:
        """Give the keys of the command's JSON, as plain Python values.

        Returns
        -------
        dict
            A key that differs from rank to rank, or from design to design, holds a list.
        """
        return self.summary().to_dict()

    def to_frame(self) -> "DataFrame":
        """Give the rows of the command's CSV.

        Returns
        -------
        pandas.DataFrame
            One row for a test, and otherwise one for each term, rank or design.
        """
        return import_extra("pandas", "frames", "to_frame()").DataFrame(self.summary().rows())

    def plot(self, panel: str | None = None, ax: "Axes | None" = None) -> "Figure":
        """Draw the command's figure, or one panel of it.

        Parameters
        ----------
        panel : str, optional
            The name of one panel, to be drawn at the width of a journal's column. A wrong name
            gives an error that lists this result's.
        ax : matplotlib.axes.Axes, optional
            Your own axes, to draw that panel on.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. Elsewhere, call its ``savefig``.
        """
        import_extra("matplotlib", "plot", "plot()")
        from nodaltest.output.panels import draw

        return draw(self._printed(), panel, ax)

    def _printed(self) -> Result:
        """Return what the summary and the figure take, which for a table's row is the table."""
        return self

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


class ReportedResult(Result):
    """A result about the user's own data, of which there can be a report."""

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the page of ``--report``: the verdict, a figure, and a methods paragraph.

        Parameters
        ----------
        path : path
            The HTML file to write. It needs no other file, and no network. An existing file is
            replaced only if its name ends in .html or .htm.
        """
        from nodaltest.output.report import python_page

        path = Path(path)
        if path.suffix.lower() not in HTML_SUFFIXES and path.is_file() and path.stat().st_size:
            raise UsageError(
                f"report() would overwrite {path}, which is not an HTML file; "
                "give a path that ends in .html",
                code="file_conflict",
            )
        save_files([(path, python_page(self))])


class NodeResult(ReportedResult):
    """A result that has findings for each node."""

    def node_table(self) -> "DataFrame":
        """Give the table of ``--node-table``.

        Returns
        -------
        pandas.DataFrame
            One row for each node: its label, its attributes, and what was found of it.
        """
        pandas = import_extra("pandas", "frames", "node_table()")
        return pandas.DataFrame(result_module(self, "exports").node_columns(self).table())

    def annotate(self, graph: Any) -> None:
        """Set what was found of each node as attributes of your own graph's nodes.

        The attributes have the names of the findings in `node_table`, such as ``"group"``, and
        replace any of those names. A node that was not analysed is left as it is.

        Parameters
        ----------
        graph : networkx.Graph or igraph.Graph
            The graph that was analysed, or another with the same nodes. It is changed in place.
        """
        from nodaltest.read.objects import set_node_attributes

        nodes = result_module(self, "exports").node_columns(self)
        set_node_attributes(graph, nodes.findings_by_label())


class NetworkResult(NodeResult):
    """A result that has findings for each cell too."""

    def cell_table(self) -> "DataFrame":
        """Give the table of ``--cell-table``.

        Returns
        -------
        pandas.DataFrame
            One row for each cell that was used: sender, receiver, layer, observed, fitted and
            residual. An undirected pair has one row.
        """
        pandas = import_extra("pandas", "frames", "cell_table()")
        return pandas.DataFrame(result_module(self, "exports").cell_columns(self))
