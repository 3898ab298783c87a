"""The `nodaltest` command: find the subcommand, and end every failure without a traceback."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Any

import click

from nodaltest import __version__
from nodaltest.errors import NodalTestError, UsageError, printable, shell_text

_COMMANDS = (
    "test",
    "simulate-null",
    "power",
    "structure",
    "regress",
    "compare",
    "fuzzy",
    "tables",
    "gather",
    "example",
)
# The exit statuses that a shell gives for SIGINT and SIGPIPE.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


class _Commands(click.Group):
    """The subcommands, of which only the one that is run gets imported."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return import_module(f"nodaltest.cli.commands.{cmd_name.replace('-', '_')}").command

    def invoke(self, ctx: click.Context) -> Any:
        """Run a subcommand, and turn each failure into one line and an exit status."""
        try:
            return super().invoke(ctx)
        except NodalTestError as error:
            click.echo(f"error: {printable(shell_text(error))}", err=True)
            ctx.exit(2 if isinstance(error, UsageError) else 1)
        except MemoryError:
            click.echo("error: out of memory; use fewer --jobs, --draws or nodes", err=True)
            ctx.exit(1)
        except KeyboardInterrupt:
            click.echo("\ninterrupted", err=True)
            ctx.exit(_INTERRUPTED)
        except BrokenPipeError:
            # Python flushes standard output once more as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(_PIPE_CLOSED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="nodaltest")
def cli() -> None:
    """Do the nodes of a network depend on each other, or would a blockmodel be fitting noise?

    `test` is Volfovsky and Hoff's likelihood ratio test, for residuals or raw values. To test
    binary ties, counts or flows beyond each node's activity, use `structure`.

    \b
    Examples:
      nodaltest example two_groups > residuals.csv
      nodaltest test residuals.csv
      nodaltest simulate-null -m 5,10,15 --field q95
      nodaltest power blockmodel -m 25,50 --values 0.75
      nodaltest example school > school.csv
      nodaltest example school_pupils > pupils.csv
      nodaltest structure school.csv --nodes pupils.csv
      nodaltest regress school.csv --nodes pupils.csv --same class
    """


def main() -> None:
    # Imports make many objects and little garbage; collecting less often shortens start-up.
    gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A label that the terminal cannot show is no reason to lose the result.
            stream.reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="nodaltest")
    finally:
        gc.freeze()  # nor need the exit search them all
