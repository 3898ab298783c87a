"""Options that several commands share, each defined once."""

from fnmatch import fnmatchcase
from functools import wraps
from pathlib import Path
from typing import Any

import click

from nodaltest.cli.file_conflicts import check_file_conflicts
from nodaltest.cli.invocation import Invocation
from nodaltest.cli.output import Output
from nodaltest.cli.sections import OUTPUT, Decorator, Option, option, section
from nodaltest.cli.types import Folder, OutputFile, PlotFile, ReportFile
from nodaltest.errors import NodalTestError, UsageError
from nodaltest.nodal.mean import MEAN_CHOICES
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.nodal.tables.key import DIAGONALS, VARIANCE_MODELS
from nodaltest.output.paper import PAPER_FORMATS
from nodaltest.simulation.draws import DEFAULT_SEED

STATISTIC = option(
    "--statistic",
    choices=STATISTICS,
    default="lrt",
    help="lrt is the paper's. combined finds far weaker dependence, and test then names the pairs "
    "that stand out. score is one of its four components.",
)
ALPHA = option(
    "--alpha",
    type=float,
    default=0.05,
    metavar="LEVEL",
    help="The test rejects at or below this p-value.",
)
ACCEPT = option(
    "--accept",
    multiple=True,
    metavar="CODE",
    help="Use data that this check refuses, with a warning. Give it once for each.",
)
STACK = option("--stack", is_flag=True, help="Take the inputs as waves or layers of one network.")
ORDER = option(
    "--order",
    metavar="NAME",
    help="Ties can point only one way along this node attribute, as citations do in time; "
    "label uses the nodes' labels.",
)
VARIANCES = option(
    "--replicate-variances",
    choices=VARIANCE_MODELS,
    default="unequal",
    help="Whether each wave or layer has a variance of its own.",
)
DATA_DIAGONAL = option(
    "--diagonal",
    choices=("auto", *DIAGONALS),
    default="auto",
    help="Whether ties to oneself are data; auto leaves them out if all are blank or zero, and "
    "in test if they are constant or mostly zero.",
)
NULL_DIAGONAL = option(
    "--diagonal",
    choices=DIAGONALS,
    default="observed",
    help="Whether nodes have ties to themselves.",
)
TABLES = option(
    "--tables",
    type=Folder(),
    help="The folder for new null tables.  [default: $NODALTEST_TABLES, else your cache folder]",
)
REPORT = option("--report", type=ReportFile(), help="Write a page to share, as one HTML file.")
NODE_TABLE = option(
    "--node-table", type=OutputFile(), help="Save a CSV with each node's attributes and results."
)
CELL_TABLE = option(
    "--cell-table", type=OutputFile(), help="Save a CSV with each cell's fitted value and residual."
)
JOBS = option(
    "--jobs",
    "-j",
    type=int,
    default=-1,
    metavar="N",
    help="How many processes to use; -1 is one for each core.",
)
_SIMULATION = (
    option(
        "--seed",
        type=int,
        default=DEFAULT_SEED,
        metavar="N",
        help="The random seed; the same one repeats a run.",
    ),
    JOBS,
    option("--scheduler", metavar="ADDRESS", help="Simulate on the dask cluster at this address."),
)
_OUTPUT = (
    option(
        "--field",
        metavar="NAME",
        multiple=True,
        help="Print only this key of each result, such as pvalue. Several are separated by tabs.",
    ),
    option(
        "--output",
        "-o",
        type=OutputFile(),
        help="Write the results to this file, whole or not at all.",
    ),
    option("--quiet", "-q", is_flag=True, help="Print no notes, warnings or progress."),
)


def create_mean_option(default: str) -> Option:
    return option(
        "--mean",
        choices=MEAN_CHOICES,
        default=default,
        help="The mean to remove. replicate: an intercept for each wave; additive: those, and "
        "sender and receiver effects; replicate-additive: such effects for each wave.",
    )


def plot_option(shows: str) -> Option:
    return option("--plot", type=PlotFile(), help=f"Draw {shows} (PNG, SVG or PDF).")


def panel_option(*names: str) -> Option:
    """Return the option --panel with these choices. In `curve:NAME`, NAME matches any text."""

    def check_panel(context: click.Context, _: click.Parameter, panel: str | None) -> str | None:
        if panel is not None and not any(
            fnmatchcase(panel, n.replace("NAME", "?*")) for n in names
        ):
            raise click.BadParameter(f"there is no panel {panel!r}; choose from {', '.join(names)}")
        return panel

    return option(
        "--panel",
        metavar="NAME",
        callback=check_panel,
        help="With --plot, draw only this panel, at the width of a journal's column: "
        f"{', '.join(names)}.",
    )


def running(draws_help: str, default_draws: int | None, tables: Option = TABLES) -> Decorator:
    """Return a decorator that adds the options for simulation."""
    draws = option("--draws", type=int, default=default_draws, metavar="N", help=draws_help)
    return section("Simulation", draws, *_SIMULATION, tables)


def reporting(*extra: Option, text: bool = True) -> Decorator:
    """Return a decorator that adds the output options, which reach the command as one, `out`."""
    formats = ["text", "json", "csv"] if text else ["csv", "json"]
    formats += PAPER_FORMATS
    style = option(
        "--format",
        choices=formats,
        default=formats[0],
        help="How to write results; json has one object on each line, and markdown and latex "
        "give a table for a paper.",
    )

    def decorate(command: Any) -> Any:
        @wraps(command)
        def with_output(
            format: str, field: tuple[str, ...], output: Path | None, quiet: bool, **others: Any
        ) -> None:
            context = click.get_current_context()
            check_file_conflicts(context)
            if others.get("panel") is not None and others.get("plot") is None:
                raise UsageError(
                    "--panel chooses the part of a figure that --plot draws; give --plot FILE too, "
                    "or for panel data use --time-column"
                )
            out = Output(format, field, output, quiet, Invocation(context))
            try:
                command(out=out, **others)
            except NodalTestError as error:
                out.error(error, out.invocation.inputs)
                context.exit(2 if isinstance(error, UsageError) else 1)

        return section(OUTPUT, *extra, style, *_OUTPUT)(with_output)

    return decorate
