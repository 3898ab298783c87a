"""Parse numbers and node numbers, with errors that name their line."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, shorten
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import CellReader, explain_text

# A line's number, and some text from that line.
Token = tuple[int, str]


def number(token: Token, reader: CellReader) -> float:
    """Return a token as a number, or NaN if it is a word for missing."""
    line, text = token
    value = reader.read_ungrouped(text)
    if value is None:
        raise DataError(f"line {line}: {explain_text(text)}")
    return value


def numbers(line: int, fields: Sequence[str], reader: CellReader) -> Floats:
    """Return the fields of one line as numbers, through NumPy where they are all plain."""
    if reader.decimal == "." and not reader.has_tokens and "_" not in "".join(fields):
        with suppress(ValueError):
            return np.array(fields, dtype=float)
    return np.array([number((line, field), reader) for field in fields])


def count(token: Token) -> int:
    """Return a token as a whole number that is not negative."""
    line, text = token
    if not re.fullmatch(r"[0-9]{1,30}", text):
        raise DataError(f"line {line}: expected a whole number, not {shorten(text)!r}")
    return int(text)


def node_number(token: Token, nodes: int) -> int:
    """Return the position, from zero, of a node that the file counts from one."""
    node = count(token)
    if not 1 <= node <= nodes:
        raise DataError(
            f"line {token[0]}: there is no node {node}; the header declares {nodes:,}",
            code="undeclared_node",
        )
    return node - 1


def check_one_mode(options: ReadOptions) -> None:
    """Refuse --two-mode for a file whose header declares one kind of node."""
    if options.two_mode:
        raise DataError(
            "the header declares one kind of node; mend the header, or leave out --two-mode",
            code="declared_one_mode",
        )


def counts_ties(options: ReadOptions) -> bool:
    """Return whether each edge is to count as 1, whatever value the file gives it."""
    return options.value_column == "none"
