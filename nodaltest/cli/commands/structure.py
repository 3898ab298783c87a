"""`nodaltest structure`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from nodaltest.cli import adjusting, options
from nodaltest.cli.batch import Batch, Presented, input_groups
from nodaltest.cli.covariates import covariates
from nodaltest.cli.figures import Figures
from nodaltest.cli.output import Output
from nodaltest.cli.reading import reading
from nodaltest.cli.results import run_batch
from nodaltest.cli.sections import SectionedCommand, option, section
from nodaltest.cli.types import Folder, InputFile, OutputFile
from nodaltest.design.covariates.request import Covariates
from nodaltest.errors import UsageError
from nodaltest.network.network import Network
from nodaltest.output.records import csv_line, select_columns
from nodaltest.output.result import Result
from nodaltest.read.options import ReadOptions
from nodaltest.remedies import use
from nodaltest.structure import summary as structure
from nodaltest.structure.engine import ENGINES
from nodaltest.structure.nulls import NULL_CHOICES
from nodaltest.structure.result import StructureResult
from nodaltest.structure.structure_test import structure_test

# The least time that an input takes, by which a batch decides whether to start workers.
_SECONDS_PER_INPUT = 0.03
_NO_TABLES = option(
    "--tables", type=Folder(), help="Not used here; it lets one set of options serve every command."
)


@click.command(
    "structure",
    cls=SectionedCommand,
    first="undirected two_mode nodes same gap dyadic_column report",
)
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...", type=InputFile())
@section(
    "The test",
    option(
        "--groups",
        type=int,
        metavar="K",
        help="Describe this many groups.  [default: the fewest that best predict held-out pairs]",
    ),
    option("--contests", is_flag=True, help="A value counts the sender's wins over the receiver."),
    options.ORDER,
    option("--straight", is_flag=True, help="Fit numeric covariates as lines, not as curves."),
    option(
        "--engine",
        choices=ENGINES,
        default="auto",
        help="sparse is for large networks with few ties; auto takes the cheaper.",
    ),
    option(
        "--null",
        choices=NULL_CHOICES,
        default="auto",
        help="rewire keeps every degree of binary ties; auto uses it where sign flips fail.",
    ),
    options.STACK,
    options.ALPHA,
    options.ACCEPT,
    adjusting.ADJUST,
)
@options.reporting(
    options.plot_option("the dimensions, the groups, the nodes and any curves"),
    options.panel_option(
        "dimensions", "gains", "table", "residuals", "nodes", "receivers", "curve:NAME"
    ),
    options.REPORT,
    options.NODE_TABLE,
    options.CELL_TABLE,
    option(
        "--coordinates", type=OutputFile(), help="Save each node's group and coordinates as CSV."
    ),
)
@covariates(of_one_node=False)
@options.running(
    "Draws from the null.  [default: 999; in large networks, until the verdict is settled]",
    None,
    _NO_TABLES,
)
@reading
def command(
    inputs: tuple[str, ...],
    stack: bool,
    adjust: str | None,
    plot: Path | None,
    panel: str | None,
    report: Path | None,
    node_table: Path | None,
    cell_table: Path | None,
    coordinates: Path | None,
    out: Output,
    **arguments: Any,
) -> None:
    """Test any raw network for structure. Start here.

    Asks whether the nodes depend on each other beyond how much each sends and receives, how
    strongly, in what groups, and which node attributes match them. Ties may be binary, ordinal,
    counts or flows; directed, undirected or two-mode. Each INPUT is a matrix, an edge list or a
    graph file; `-` is standard input.

    \b
    Examples:
      nodaltest structure friends.csv --report friends.html
      nodaltest structure friends.csv --nodes people.csv --same school
      nodaltest structure trade.csv --dyadic-column 'log(distance)'
    """
    if cell_table is not None and arguments["engine"] == "sparse":
        raise UsageError(
            "--cell-table has a row for every pair, which --engine sparse never lists; "
            "use --engine dense",
            use(engine="dense"),
            code="cells_need_dense_engine",
        )
    groups = input_groups(
        inputs,
        stack,
        arguments,
        plot=plot,
        coordinates=coordinates,
        node_table=node_table,
        cell_table=cell_table,
    )
    figures = Figures(plot, report, len(groups), panel, node_table, cell_table)
    present = partial(_present, figures, coordinates, out.fields, out.style)
    batch = Batch(
        structure_test, arguments | {"progress": out.progress}, present, _SECONDS_PER_INPUT
    )
    run_batch(
        batch,
        groups,
        out,
        select_columns(structure.COLUMNS, adjusted=bool(adjust)),
        structure.JSON_KEYS,
        adjust=adjust,
        report=report,
    )


def _present(
    figures: Figures,
    coordinates: Path | None,
    fields: Sequence[str],
    style: str,
    result: StructureResult,
) -> Presented:
    """Return one result's summary, record and files."""
    keys = structure.RECORD_KEYS
    if not fields or figures.report is not None:
        summary = structure.summarise(result)
        # Only JSON, or a field, shows every node's group.
        if style != "json" and not fields:
            keys = [key for key in keys if key not in structure.BY_NODE]
    else:
        # Groups take time to find, so only the requested keys and those of --adjust are computed.
        summary = structure.verdict(result)
        keys = [key for key in keys if key in (*fields, *adjusting.REQUIRED_KEYS)]
    rendered = figures.render(result, regress=_regress)
    if coordinates is not None:
        rendered.files.append((coordinates, "".join(map(csv_line, result._coordinate_rows()))))
    return Presented(summary, structure.records(result, keys), rendered)


def _regress(network: Network, covariates: Covariates, alpha: float) -> Result:
    """Fit the regression that answers the report's last question."""
    from nodaltest.regression.analysis import analyse

    return analyse(network, ReadOptions(), covariates, "auto", None, alpha)
