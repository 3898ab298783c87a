"""The command `nodaltest tables`, which lists and verifies the stored null tables."""

import click

from nodaltest.cli import options
from nodaltest.cli.output import Output
from nodaltest.cli.sections import SectionedCommand, section
from nodaltest.nodal.tables.survey import COLUMNS, records, summarise, survey_tables


@click.command("tables", cls=SectionedCommand)
@section("Where to look", options.TABLES)
@options.reporting()
def command(tables: str | None, out: Output) -> None:
    """List and verify the null tables that tests can see.

    The exit status is 1 if any is damaged or unreadable.

    \b
    Example:
      nodaltest tables --format csv | grep m26
    """
    with out.writing(COLUMNS):
        survey = survey_tables(tables)
        out.results(records(survey), summarise(survey))
    if not survey.all_sound:
        raise click.exceptions.Exit(1)
