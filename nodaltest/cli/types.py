"""Parameter types for files and directories."""

import os
from pathlib import Path
from typing import Any

import click

from nodaltest.atomic import check_writable
from nodaltest.errors import import_extra
from nodaltest.nodal.tables.key import split_file_name
from nodaltest.output.result import HTML_SUFFIXES

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


class PathType(click.ParamType):
    """A path, which the shell completes."""

    name = "file"

    def shell_complete(self, ctx: Any, param: Any, incomplete: str) -> list[Any]:
        from click.shell_completion import CompletionItem

        return [CompletionItem(incomplete, type=self.name)]


class InputFile(PathType):
    """A file to read. It is not checked here, since one bad input must not stop a batch."""


class Folder(PathType):
    name = "dir"


class OutputFile(PathType):
    """A file to write. It is validated before any work starts."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Path | None:
        if value == "-":
            if param.name != "output":
                self.fail("only --output accepts `-`; name a file, or /dev/stdout", param, ctx)
            return None
        path, target = Path(value), Path(os.path.realpath(value))
        if os.path.isdir(path):
            self.fail(f"{path} is a directory; name a file in it", param, ctx)
        if not os.path.isdir(target.parent):
            self.fail(f"the directory of {path} does not exist; create it first", param, ctx)
        if split_file_name(target.name):
            self.fail(f"{target.name} is the name of a null table; use another name", param, ctx)
        try:
            check_writable(path)
        except OSError as error:
            self.fail(f"cannot write {path}: {error.strerror}", param, ctx)
        return path


class PlotFile(OutputFile):
    def convert(self, value: Any, param: Any, ctx: Any) -> Path | None:
        if Path(value).suffix.lower() not in PLOT_SUFFIXES:
            self.fail(f"the name must end in one of {', '.join(PLOT_SUFFIXES)}", param, ctx)
        import_extra("matplotlib", "plot", "--plot")
        return super().convert(value, param, ctx)


class ReportFile(OutputFile):
    def convert(self, value: Any, param: Any, ctx: Any) -> Path | None:
        if Path(value).suffix.lower() not in HTML_SUFFIXES:
            self.fail("the name must end in .html", param, ctx)
        for module in ("jinja2", "matplotlib"):
            import_extra(module, "report", "--report")
        return super().convert(value, param, ctx)
