"""`nodaltest example`."""

from pathlib import Path

import click

from nodaltest.atomic import save_files
from nodaltest.cli.sections import OUTPUT, SectionedCommand, option, section
from nodaltest.cli.types import OutputFile
from nodaltest.shipped import EXAMPLES, example


@click.command("example", cls=SectionedCommand)
@click.argument("name", required=False)
@section(OUTPUT, option("--output", "-o", type=OutputFile(), help="Write it to this file instead."))
def command(name: str | None, output: Path | None) -> None:
    """Print an example file, or with no NAME list them.

    \b
    Examples:
      nodaltest example school > school.csv
      nodaltest example school | nodaltest structure -
    """
    width = max(map(len, EXAMPLES))
    listed = "".join(f"{each:<{width}}  {what}\n" for each, what in EXAMPLES.items())
    text = listed if name is None else example(name).read_text("utf-8")
    if output is None:
        click.echo(text, nl=False)
    else:
        save_files([(output, text)])
