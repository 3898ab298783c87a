"""The command `nodaltest test`, which runs `nodal_test` on each input."""

from functools import partial
from inspect import unwrap
from pathlib import Path
from typing import Any

import click

from nodaltest.cli import options
from nodaltest.cli.adjusting import ADJUST
from nodaltest.cli.batch import Batch, Presented, input_groups
from nodaltest.cli.covariates import covariates
from nodaltest.cli.figures import Figures
from nodaltest.cli.output import Output
from nodaltest.cli.reading import input_source, reading
from nodaltest.cli.results import run_batch
from nodaltest.cli.sections import SectionedCommand, option, section
from nodaltest.cli.types import InputFile, OutputFile
from nodaltest.design.transforms import TRANSFORMS
from nodaltest.errors import UsageError
from nodaltest.nodal import summary
from nodaltest.nodal.mean import FITS
from nodaltest.nodal.nodal_test import nodal_test
from nodaltest.nodal.nulls import NULL_CHOICES
from nodaltest.nodal.result import NodalTestResult
from nodaltest.nodal.tables.store import TableStore
from nodaltest.output.records import select_columns

# This rough cost of one input decides when a batch is worth sharing among processes.
_SECONDS_PER_INPUT = 0.003


@click.command(
    "test",
    cls=SectionedCommand,
    first="fitted_rank simulated mean statistic pair_table undirected report",
)
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...", type=InputFile())
@section(
    "The test",
    options.STATISTIC,
    option(
        "--null",
        choices=NULL_CHOICES,
        default="auto",
        help="Where the p-value comes from. normal is the paper's null; auto changes to sign-flip "
        "if the cells are not normal, or are reciprocal or correlated in time, and to permutations "
        "if they are sparse, or too skewed for the statistic.",
    ),
    option(
        "--fitted-rank",
        type=int,
        default=0,
        show_default=False,
        metavar="R",
        help="The input is the residuals of a fit with R latent factors.",
    ),
    option(
        "--simulated",
        type=InputFile(),
        help="Compare with these residuals of data simulated from your model, draws on the first "
        "axis.",
    ),
    options.DATA_DIAGONAL,
    options.STACK,
    options.VARIANCES,
    options.ALPHA,
    ADJUST,
    options.ACCEPT,
)
@section(
    "The mean",
    option(
        "--transform", choices=TRANSFORMS, help="Apply this to every cell before anything else."
    ),
    option("--difference", is_flag=True, help="Test the changes between successive waves."),
    options.create_mean_option("auto"),
    option(
        "--fit",
        choices=FITS,
        default="weighted",
        help="How to fit the mean. ols is the paper's way, which fails if variances differ much.",
    ),
)
@options.reporting(
    options.plot_option("the null and the nodes' correlations"),
    options.panel_option("null", "senders", "receivers", "nodes"),
    options.REPORT,
    options.NODE_TABLE,
    option(
        "--pair-table",
        type=OutputFile(),
        help="Save a CSV with each pair's correlation and adjusted p-value.",
    ),
    option(
        "--pairs",
        type=click.IntRange(1),
        metavar="N",
        help="List the N most correlated pairs of nodes.",
    ),
)
@covariates(of_one_node=True)
@options.running(
    "Null draws to simulate, and the least that a table must have.  [default: by size, stopping "
    "once a rejection is ruled out]",
    None,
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
    pair_table: Path | None,
    pairs: int | None,
    tables: str | None,
    out: Output,
    **arguments: Any,
) -> None:
    """The paper's test, for residuals or raw values.

    Asks whether any senders, or any receivers, are correlated, and selects a mean and a null that
    suit the data. Unequal activity counts as dependence; `nodaltest structure` tests beyond it.
    Each INPUT is a square matrix whose rows are senders, an edge list or a graph file; `-` is
    standard input.

    \b
    Examples:
      nodaltest test residuals.csv
      nodaltest test residuals.csv --statistic combined --pair-table pairs.csv
      nodaltest test factor_residuals.csv --fitted-rank 2
      nodaltest test data/*.csv --adjust holm --format csv -o results.csv
    """
    groups = input_groups(
        inputs, stack, arguments, plot=plot, node_table=node_table, pair_table=pair_table
    )
    if arguments["simulated"] is not None and len(groups) > 1:
        raise UsageError(
            "--simulated holds the null of one network; give one input, or --stack them"
        )
    arguments["simulated"] = input_source(arguments["simulated"])
    arguments["_batch_size"] = len(groups) if adjust else 1
    arguments |= {"tables": TableStore(tables), "progress": out.progress}
    figures = Figures(plot, report, len(groups), panel, node_table, pair_table=pair_table)
    present = partial(_present, figures, pairs)
    batch = Batch(_test, arguments, present, _SECONDS_PER_INPUT)
    columns = select_columns(
        summary.COLUMNS,
        adjusted=bool(adjust),
        pairs=bool(pairs),
        combined=arguments["statistic"] == "combined",
    )
    run_batch(batch, groups, out, columns, summary.JSON_KEYS, adjust=adjust, report=report)


def _test(source: Any, **arguments: Any) -> NodalTestResult:
    """Run `nodal_test` without recording its Python call, which is 5% of a small file's time."""
    return unwrap(nodal_test)(source, **arguments)


def _present(figures: Figures, pairs: int | None, result: NodalTestResult) -> Presented:
    """Return one result's summary, records and figure."""
    return Presented(
        summary.summarise(result, pairs), summary.records(result, pairs), figures.render(result)
    )
