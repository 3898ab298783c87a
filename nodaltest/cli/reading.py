"""The options that say how to read an input."""

import shlex
import sys
from typing import Any

import click

from nodaltest.cli.sections import option, section
from nodaltest.errors import UsageError, shell_text
from nodaltest.read.options import (
    ABSENT_RULES,
    DECIMAL_MARKS,
    LABEL_SIDES,
    LAYOUTS,
    REPLICATE_AXES,
    ReadOptions,
)
from nodaltest.read.parts import Part

_SECTIONS = (
    section(
        "Reading: what the network is",
        option(
            "--undirected",
            "--mirror",
            is_flag=True,
            help="Ties have no direction: copy each to its pair's other cell.",
        ),
        option("--two-mode", is_flag=True, help="Rows and columns are different kinds of node."),
        option("--transpose", is_flag=True, help="The columns are the senders, not the rows."),
        option(
            "--absent",
            choices=ABSENT_RULES,
            default="auto",
            help="What a pair is when an edge list or sparse matrix omits it. auto is zero, but "
            "missing in a list of fractional values of both signs, such as residuals.",
        ),
        option(
            "--missing",
            multiple=True,
            metavar="TEXT",
            help="A word or code that means missing, such as 99. Give it once for each.",
        ),
        option(
            "--zero",
            multiple=True,
            metavar="TEXT",
            help="A word or code that means zero, such as a dash. Give it once for each.",
        ),
    ),
    section(
        "Reading: which part of it",
        option(
            "--where",
            multiple=True,
            metavar="COLUMN=VALUE",
            help="Keep these rows of an edge list; != leaves them out. Give it once for each.",
        ),
        option("--by", metavar="COLUMN", help="Give a result for each value of this column."),
        option(
            "--layer",
            "layers",
            multiple=True,
            metavar="NAME",
            help="Keep only this time or layer. Give it once for each.",
        ),
        option(
            "--drop",
            multiple=True,
            metavar="LABEL",
            help="Remove this node, or this row or column of totals. Give it once for each.",
        ),
        option("--drop-empty", is_flag=True, help="Remove nodes with an empty row or column."),
        option(
            "--sheet", metavar="NAME", help="The sheet to read from a workbook, by name or number."
        ),
        option(
            "--variable",
            multiple=True,
            metavar="NAME",
            help="Which matrix or graph of a file. With *, or twice, each gets a result.",
        ),
    ),
    section(
        "Reading: an edge list's columns (guessed unless given)",
        option(
            "--sender-column",
            metavar="NAME",
            help="An edge list's column of senders, by name or number.",
        ),
        option(
            "--receiver-column",
            metavar="NAME",
            help="An edge list's column of receivers, by name or number.",
        ),
        option(
            "--value-column",
            metavar="NAME",
            help="The column or edge attribute of the values; none counts each edge as 1.",
        ),
        option(
            "--reverse-value-column",
            metavar="NAME",
            help="An edge list's column of values from receiver to sender, if a row has both.",
        ),
        option(
            "--time-column",
            metavar="NAME",
            help="The column or edge attribute that holds each edge's time or layer.",
        ),
        option("--date-format", metavar="FORMAT", help="How times are written, such as %d/%m/%Y."),
        option(
            "--sum-repeats", is_flag=True, help="Add up the values of a pair that is listed twice."
        ),
    ),
    section(
        "Reading: the file's layout (guessed unless given)",
        option(
            "--layout",
            choices=LAYOUTS,
            help="Whether a table is a matrix, or has a row for each edge, for each sender and its "
            "receivers, or for each network, with the pairs of one triangle.",
        ),
        option("--labels", choices=LABEL_SIDES, help="Which sides of a matrix are labels."),
        option(
            "--match-by-position",
            is_flag=True,
            help="Align rows, columns and other inputs by their order, not by label.",
        ),
        option(
            "--delimiter", metavar="CHAR", help="What parts fields: one character, tab or space."
        ),
        option("--decimal", choices=DECIMAL_MARKS, help="The decimal mark of numbers in text."),
        option("--encoding", metavar="NAME", help="The file's text encoding, such as cp1251."),
        option(
            "--skip-rows",
            type=int,
            default=0,
            show_default=False,
            metavar="N",
            help="Ignore the first N lines of a table.",
        ),
        option(
            "--range", "cell_range", metavar="B2:BT72", help="Read only these cells of a table."
        ),
        option(
            "--replicate-axis",
            choices=REPLICATE_AXES,
            help="Which axis of a 3-D array holds the times or layers.",
        ),
    ),
)


def reading(command: Any) -> Any:
    """Decorate a command with all the reading options."""
    for decorate in reversed(_SECTIONS):
        command = decorate(command)
    return command


def parse_read_options(text: str | None, flag: str) -> ReadOptions | None:
    """Parse the reading options for a covariate's file, given as one string to `flag`."""
    if text is None:
        return None
    parser = click.command(add_help_option=False)(reading(lambda **given: None))
    try:
        return ReadOptions(**parser.make_context(flag, shlex.split(text)).params)
    except UsageError as error:
        raise click.BadParameter(shell_text(error), param_hint=flag) from None
    except (click.UsageError, ValueError) as error:
        raise click.BadParameter(str(error), param_hint=flag) from None


class PartName(str):
    """The name of one `part` of the input `file`, or of a file that could not be parted."""

    file: str
    part: Part


def input_source(name: str) -> Any:
    """Return what to read for an input's name: a part, standard input, or the path itself."""
    if isinstance(name, PartName):
        return name.part
    return sys.stdin.buffer if name == "-" else name
