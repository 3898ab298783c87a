"""Names for a call's files that do not give away the user's folders, for pages that are shared."""

import os
import re
from collections import Counter
from collections.abc import Callable

import click

from nodaltest.cli.types import PathType
from nodaltest.design.covariates.request import without_log
from nodaltest.nodal.tables.store import writable_folder


def without_folders(context: click.Context) -> Callable[[str], str]:
    """Return a function that takes the folders of the call's files out of any text.

    Files of one name keep as much of their folders as tells them apart.
    """
    paths: set[str] = set()
    for parameter in context.command.params:
        if (given := context.params.get(parameter.name or "")) and isinstance(
            parameter.type, PathType
        ):
            paths |= {
                without_log(str(each)) for each in (given if isinstance(given, tuple) else [given])
            }
    names = {path: os.path.basename(os.path.abspath(path)) for path in paths}
    for name in [name for name, count in Counter(names.values()).items() if count > 1]:
        alike = [path for path in paths if names[path] == name]
        shared = os.path.commonpath([os.path.dirname(os.path.abspath(path)) for path in alike])
        names |= {path: os.path.relpath(path, shared) for path in alike}
    names[f"{writable_folder(context.params.get('tables'))}{os.sep}"] = ""
    longest_first = sorted((p for p in names if len(p) > len(names[p]) + 1), key=len, reverse=True)
    pattern = re.compile("|".join(map(re.escape, longest_first)))
    return lambda text: pattern.sub(lambda path: names[path[0]], text)
