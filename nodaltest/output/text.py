"""A summary as plain text. Nothing from a file can act on the terminal."""

from collections.abc import Callable, Iterable, Sequence

from nodaltest.errors import Notice, printable
from nodaltest.output.summary import Summary
from nodaltest.remedies import Remedy


def as_text(summary: Summary) -> str:
    """Set the headline, the table, the details and the closing sentences."""
    lines = [summary.headline, *_aligned(summary.table)]
    lines += [f"  {name:<11}{text}" for name, text in summary.rows]
    return join_printable_lines([*lines, *summary.closing])


def join_printable_lines(lines: Iterable[str]) -> str:
    return "".join(printable(line) + "\n" for line in lines)


def remarks(
    summary: Summary,
    message: Callable[[Notice], str],
    call: Callable[[Remedy], str],
    about: str = "",
) -> list[str]:
    """Return the lines for standard error: notes, warnings, and the one thing to do next.

    `message` and `call` word a notice and a remedy, for the shell or for Python. `about` starts
    each message, to name one input among many.
    """
    warnings = summary.warnings
    lines = [f"note: {about}{message(notice)}" for notice in summary.notes]
    lines += [f"warning: {about}{message(warning)} [{warning.code}]" for warning in warnings]
    if summary.remedy is not None:
        lines.append(f"next: {call(summary.remedy)}")
    return lines


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Set a table in columns, to the right, but for a first column of words."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if rows and all(row[0][:1].isalpha() for row in rows):
        rows = [[row[0].ljust(widths[0]), *row[1:]] for row in rows]
    return ["  " + "  ".join(map(str.rjust, row, widths, strict=True)) for row in rows]
