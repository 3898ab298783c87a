"""`nodaltest fuzzy`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from nodaltest.cli import options
from nodaltest.cli.batch import Batch, Presented
from nodaltest.cli.covariates import covariates
from nodaltest.cli.figures import Figures
from nodaltest.cli.number_lists import INTEGERS
from nodaltest.cli.output import Output
from nodaltest.cli.reading import reading
from nodaltest.cli.results import run_batch
from nodaltest.cli.sections import SectionedCommand, option, section
from nodaltest.cli.types import InputFile, OutputFile
from nodaltest.fuzzy import summary as fuzzy
from nodaltest.fuzzy.analysis import KEPT_DRAWS
from nodaltest.fuzzy.fuzzy_test import DEFAULT_CHAINS, DEFAULT_RANKS, fuzzy_test
from nodaltest.fuzzy.result import FuzzyResult
from nodaltest.output.records import csv_line


@click.command("fuzzy", cls=SectionedCommand, first="ranks node_effects undirected report")
@click.argument("name", metavar="INPUT", type=InputFile())
@section(
    "The model",
    option(
        "--ranks",
        type=INTEGERS,
        default=",".join(map(str, DEFAULT_RANKS)),
        help="The numbers of latent dimensions to try.",
    ),
    option(
        "--node-effects",
        is_flag=True,
        help="Fit sender and receiver effects, so that a rank means structure beyond activity.",
    ),
    options.STATISTIC,
    option("--ordinal", is_flag=True, help="Take counts as ordered categories, however many."),
    option(
        "--threshold", type=float, metavar="X", help="Make values above X ties, and the rest not."
    ),
    options.DATA_DIAGONAL,
    options.ALPHA,
    options.ACCEPT,
    option(
        "--chains",
        type=int,
        default=DEFAULT_CHAINS,
        metavar="N",
        help="How many Markov chains to run for each rank.",
    ),
    option(
        "--sweeps",
        type=int,
        metavar="N",
        help="The length of each chain.  [default: from 2,000, doubled until they converge]",
    ),
)
@options.reporting(
    options.plot_option("the network and the histograms of fuzzy p-values"),
    options.REPORT,
    option("--factors", type=OutputFile(), help="Save each node's posterior mean factors as CSV."),
)
@covariates(of_one_node=True)
@options.running("Posterior draws to test for each rank.", KEPT_DRAWS)
@reading
def command(
    name: str,
    plot: Path | None,
    report: Path | None,
    factors: Path | None,
    out: Output,
    **arguments: Any,
) -> None:
    """Find the latent rank of a binary or ordinal network.

    At each rank, fits a latent probit eigenmodel and tests each posterior draw of its residual.

    \b
    Examples:
      nodaltest fuzzy friendship.csv --ranks 0,1,2,3 --plot ranks.png
      nodaltest fuzzy edges.csv --undirected --node-effects --statistic score
    """
    present = partial(_present, Figures(plot, report), factors)
    batch = Batch(fuzzy_test, arguments | {"progress": out.progress}, present)
    run_batch(batch, [(name,)], out, fuzzy.COLUMNS, fuzzy.JSON_KEYS, report=report)


def _present(figures: Figures, factors: Path | None, result: FuzzyResult) -> Presented:
    rendered = figures.render(result)
    if factors is not None:
        rendered.files.append((factors, "".join(map(csv_line, fuzzy.factor_table(result)))))
    return Presented(fuzzy.summarise(result), fuzzy.records(result), rendered)
