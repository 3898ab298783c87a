"""Refuse a call in which an output would overwrite an input or another output.

Files are compared by device and inode, so links, redirections and spellings of a path all match.
"""

import os
import stat
import sys
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import IO, Any

import click

from nodaltest.atomic import is_stream
from nodaltest.cli.types import InputFile, OutputFile, PathType
from nodaltest.design.covariates.request import resolve_dyadic_path
from nodaltest.errors import UsageError


def check_file_conflicts(context: click.Context) -> None:
    """Raise `UsageError` if two of the call's files are the same file, and one is written."""
    # A description of each use of a file, by the file's identity.
    uses: dict[Hashable, str] = {}
    for _, name in _get_arguments(context, InputFile):
        if name == "-":
            uses[_get_file_identity(sys.stdin)] = "standard input"
        else:
            uses[_get_file_identity(resolve_dyadic_path(name))] = f"the input {name}"

    appended = {"standard error": _get_file_identity(sys.stderr)}
    if context.params["output"] is None:
        appended["standard output"] = _get_file_identity(sys.stdout)
    replaced: dict[str, Hashable] = {}
    for flag, path in _get_arguments(context, OutputFile):
        outputs = appended if is_stream(path) else replaced
        outputs[f"{flag} {path}"] = _get_file_identity(path)

    def check_unused(output: str, identity: Hashable) -> None:
        if identity is not None and identity in uses:
            raise UsageError(
                f"{output} is the same file as {uses[identity]}; write to another file",
                code="file_conflict",
            )

    # Streams may share a file with each other, as with `> log 2>&1`.
    for output, identity in appended.items():
        check_unused(output, identity)
    uses |= {identity: output for output, identity in appended.items()}
    for output, identity in replaced.items():
        check_unused(output, identity)
        uses[identity] = output


def _get_arguments(context: click.Context, kind: type[PathType]) -> Iterator[tuple[str, Any]]:
    """Yield the flag and each value of the call's parameters of this type."""
    for parameter in context.command.params:
        if isinstance(parameter.type, kind):
            given = context.params[parameter.name or ""]
            for value in filter(None, given if isinstance(given, tuple) else [given]):
                yield parameter.opts[0], value


def _get_file_identity(file: str | Path | IO[str] | None) -> Hashable:
    """Return a regular file's device and inode, or its resolved path if it does not exist.

    Return None for a terminal, pipe or closed stream, which holds no data to lose.
    """
    if file is None:
        return None
    try:
        status = os.stat(file if isinstance(file, str | Path) else file.fileno())
    except OSError, ValueError:
        return os.path.normcase(os.path.realpath(file)) if isinstance(file, Path) else None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
