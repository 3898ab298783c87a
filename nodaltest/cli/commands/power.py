"""The command `nodaltest power`, which runs `power`."""

from pathlib import Path
from typing import Any

import click

from nodaltest.cli import options
from nodaltest.cli.figures import Figures
from nodaltest.cli.number_lists import INTEGERS, REALS
from nodaltest.cli.output import Output
from nodaltest.cli.sections import SectionedCommand, option, section
from nodaltest.cli.types import InputFile
from nodaltest.errors import UsageError
from nodaltest.nodal.power.alternatives import MODELS
from nodaltest.nodal.power.power import PLAN_UNKNOWNS, POWER_DRAWS, power
from nodaltest.nodal.power.summary import COLUMNS, records, summarise


@click.command("power", cls=SectionedCommand, first="dimension values target_power plot")
@click.argument("model", type=click.Choice(MODELS), metavar="MODEL")
@section(
    "The alternative",
    option(
        "-m",
        "--dimension",
        type=INTEGERS,
        help="The numbers of nodes, as 10,25 or 10:50:10.  [default: 10,25,50]",
    ),
    option(
        "--values",
        type=REALS,
        help="The model's correlations or block means, as 0.1,0.5 or 0:1:0.1 or -1/9.  "
        "[default: a grid]",
    ),
    option(
        "--column-values",
        type=REALS,
        help="The correlations of all columns, for the exchangeable model.  [default: 0]",
    ),
    option(
        "--row-covariance",
        type=InputFile(),
        help="The covariance matrix of the rows, for the custom model.",
    ),
    option(
        "--column-covariance",
        type=InputFile(),
        help="The covariance matrix of the columns, for the custom model.",
    ),
    option(
        "--target-power",
        type=float,
        metavar="P",
        help="Find the smallest size or effect that reaches this power, such as 0.8.",
    ),
    option(
        "--solve-for",
        choices=PLAN_UNKNOWNS,
        default="nodes",
        help="What --target-power is to find; value is the least effect that a design detects.",
    ),
)
@section(
    "The test",
    options.STATISTIC,
    options.create_mean_option("none"),
    option(
        "--replicates",
        "-p",
        type=INTEGERS,
        default="1",
        help="How many waves or layers a data set has.",
    ),
    options.NULL_DIAGONAL,
    options.VARIANCES,
    options.ALPHA,
)
@options.reporting(options.plot_option("the power curves, or a heat map for two correlations"))
@options.running("Data sets to simulate for each result.", POWER_DRAWS)
def command(plot: Path | None, out: Output, **arguments: Any) -> None:
    """Simulate the test's power, or plan a study's size.

    \b
    MODEL says how the nodes depend on each other:
      exchangeable  all rows have one correlation, and all columns another
      sparse        one pair of rows is correlated
      blockmodel    two groups, whose ties to each other have means of + and - the value
      custom        your own covariance matrices

    \b
    Examples:
      nodaltest power exchangeable -m 10,25 --values 0.05,0.3
      nodaltest power blockmodel --values 0.5 --target-power 0.8 --statistic combined
      nodaltest power blockmodel -m 50 --target-power 0.8 --solve-for value
    """
    if plot is not None and arguments["target_power"] is not None:
        raise UsageError("--plot draws curves, and --target-power finds one point; give one")
    with out.writing(COLUMNS):
        results = power(progress=out.progress, **arguments)
        out.show(records(results), summarise(results))
        out.add_files(Figures(plot).render(results).files)
