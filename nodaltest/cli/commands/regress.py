"""The command `nodaltest regress`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from nodaltest.cli import options
from nodaltest.cli.batch import Batch, Presented, input_groups
from nodaltest.cli.covariates import covariates
from nodaltest.cli.figures import Figures
from nodaltest.cli.output import Output
from nodaltest.cli.reading import reading
from nodaltest.cli.results import run_batch
from nodaltest.cli.sections import SectionedCommand, option, section
from nodaltest.cli.types import InputFile
from nodaltest.regression import summary
from nodaltest.regression.regress import FAMILY_CHOICES, TRANSFORMS, regress
from nodaltest.regression.result import RegressionResult
from nodaltest.regression.specification import DIAGONALS, PAIR_EFFECTS

# A rough time for one input, from which a batch decides whether to start workers.
_SECONDS_PER_INPUT = 0.01


@click.command(
    "regress",
    cls=SectionedCommand,
    first="nodes same gap sender receiver dyadic_column pair_effects undirected report",
)
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...", type=InputFile())
@covariates(of_one_node=True)
@section(
    "The model",
    option(
        "--family",
        choices=FAMILY_CHOICES,
        default="auto",
        help="auto is logistic for binary ties, Poisson for counts and flows, and else linear.",
    ),
    option("--transform", choices=TRANSFORMS, help="Apply this to the ties, for a linear fit."),
    option(
        "--pair-effects",
        choices=PAIR_EFFECTS,
        help="Add an effect for each pair over all layers, so only changes within pairs count.",
    ),
    option(
        "--diagonal",
        choices=DIAGONALS,
        default="missing",
        help="observed keeps each node's ties to itself, such as domestic trade.",
    ),
    option(
        "--interact",
        multiple=True,
        metavar="A*B",
        help="Add the product of two covariates given; if B is `layer`, give A a slope in each. "
        "Give it once for each.",
    ),
    option(
        "--offset",
        metavar="NAME",
        help="A column of the edge list, or log(NAME), whose coefficient is fixed at 1.",
    ),
    option("--weights", metavar="NAME", help="A column of the edge list that weighs each cell."),
    option(
        "--cluster",
        metavar="NAME",
        help="Allow for shocks that this attribute's categories share; none never does.",
    ),
    option(
        "--alpha",
        type=float,
        default=0.05,
        metavar="LEVEL",
        help="The intervals have level 1 - alpha.",
    ),
    options.ORDER,
    options.ACCEPT,
    options.STACK,
    options.JOBS,
)
@options.reporting(
    options.plot_option("the coefficients and their intervals"),
    options.panel_option("coefficients"),
    options.REPORT,
    options.NODE_TABLE,
    options.CELL_TABLE,
)
@reading
def command(
    inputs: tuple[str, ...],
    stack: bool,
    jobs: int,
    plot: Path | None,
    report: Path | None,
    panel: str | None,
    node_table: Path | None,
    cell_table: Path | None,
    out: Output,
    **arguments: Any,
) -> None:
    """Which covariates matter, and how surely.

    Fits a regression with sender and receiver effects, and gives intervals that allow for
    dependence among the ties of each node. Each INPUT is a matrix, an edge list or a graph file;
    `-` is standard input.

    \b
    Examples:
      nodaltest example school > school.csv
      nodaltest example school_pupils > pupils.csv
      nodaltest regress school.csv --nodes pupils.csv --same class --gap age
      nodaltest example treaties > treaties.csv
      nodaltest regress treaties.csv --dyadic-column treaty --pair-effects symmetric
    """
    groups = input_groups(
        inputs, stack, arguments, plot=plot, node_table=node_table, cell_table=cell_table
    )
    by_term = out.style == "csv"
    if out.fields:
        by_term = any(field in summary.TERM_KEYS for field in out.fields)
    figures = Figures(plot, report, len(groups), panel, node_table, cell_table)
    present = partial(_present, figures, by_term)
    batch = Batch(regress, arguments, present, _SECONDS_PER_INPUT, jobs)
    run_batch(batch, groups, out, summary.COLUMNS, summary.JSON_KEYS, report=report)


def _present(figures: Figures, by_term: bool, result: RegressionResult) -> Presented:
    """Return a result's text, figure and records: one for each term, or one in all."""
    records = summary.rows(result) if by_term else summary.records(result)
    return Presented(summary.summarise(result), records, figures.render(result))
