"""The command `nodaltest simulate-null`, which runs `simulate_null` for each size."""

from typing import Any

import click

from nodaltest.cli import options
from nodaltest.cli.number_lists import INTEGERS
from nodaltest.cli.output import Output
from nodaltest.cli.sections import SectionedCommand, option, section
from nodaltest.nodal.tables.key import NullKey
from nodaltest.nodal.tables.simulate_null import TABLE_DRAWS, simulate_null
from nodaltest.nodal.tables.summary import COLUMNS, records, summarise

_KEY_OPTIONS = ("statistic", "replicates", "diagonal", "replicate_variances", "symmetric")


@click.command("simulate-null", cls=SectionedCommand, first="dimensions replicates diagonal draws")
@section(
    "The tables",
    option(
        "-m",
        "--dimension",
        "dimensions",
        type=INTEGERS,
        required=True,
        help="The numbers of nodes, as 5,10,15 or 5:50:5.",
    ),
    option(
        "--replicates",
        "-p",
        type=int,
        default=1,
        metavar="P",
        help="How many waves or layers a data set has.",
    ),
    options.NULL_DIAGONAL,
    options.VARIANCES,
    option("--symmetric", is_flag=True, help="Make tables for undirected networks."),
    options.STATISTIC,
    option("--force", is_flag=True, help="Simulate even if the table is there already."),
)
@options.reporting()
@options.running("Null draws to simulate for each table.", TABLE_DRAWS)
def command(dimensions: list[int], out: Output, **arguments: Any) -> None:
    """Simulate null tables and store them for later tests.

    A run that is stopped resumes from its finished blocks.

    \b
    Examples:
      nodaltest simulate-null -m 5,10,15
      nodaltest simulate-null -m 40 --replicates 6 --diagonal missing --tables tables
    """
    # A slip in the last size should not wait for all the others.
    for dimension in dimensions:
        NullKey(dimension=dimension, **{name: arguments[name] for name in _KEY_OPTIONS})
    with out.writing(COLUMNS):
        for dimension in dimensions:
            table = simulate_null(dimension, progress=out.progress, **arguments)
            out.show(records(table), summarise(table))
