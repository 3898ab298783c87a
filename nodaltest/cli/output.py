"""Where a command's words go: results to standard output or a file, the rest to standard error."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import click

from nodaltest.atomic import FileContents, save_files
from nodaltest.cli.invocation import Invocation
from nodaltest.cli.paper_tables import paper_table
from nodaltest.errors import NodalTestError, Notice, UsageError, error_lines, shell_text
from nodaltest.output.paper import PAPER_FORMATS, typeset
from nodaltest.output.records import Record, bare_value, csv_line, json_line
from nodaltest.output.summary import Summary
from nodaltest.output.text import as_text, join_printable_lines, remarks
from nodaltest.progress import Meter


class Output:
    """Writes one call's results in the format that was asked for, and its remarks and errors."""

    def __init__(
        self,
        style: str,
        fields: Sequence[str],
        path: Path | None,
        quiet: bool,
        invocation: Invocation,
    ) -> None:
        self.style = style
        self.fields = tuple(fields)
        self.path = path
        self.quiet = quiet
        self.invocation = invocation
        self.progress = Meter(silent=quiet)
        self._keys: Sequence[str] = ()
        # Set when some inputs of a batch fail, while others still get results.
        self.is_incomplete = False
        self._held: list[str] = []
        self._files: list[tuple[Path, str | bytes]] = []
        self._started = False
        # A table for a paper is set once every result is in.
        self._records: list[Record] = []
        self._summaries: list[Summary] = []

    @contextmanager
    def writing(self, keys: Sequence[str], json_only: Sequence[str] = ()) -> Iterator[None]:
        """Write results with these columns in the block. Files are saved only if it completes."""
        for field in self.fields:
            if field not in (*keys, *json_only):
                raise UsageError(f"--field {field}: the keys are {', '.join([*keys, *json_only])}")
        self._keys = keys
        with self.progress.heartbeat():
            yield
        if self._records:
            self._write(typeset(paper_table(self._records, self._summaries), self.style))
        if self.path is not None and self._held:
            self.add_files([(self.path, "".join(self._held))])
        save_files(self._files, mark_stale=self.is_incomplete)

    def add_files(self, contents: FileContents) -> None:
        """Queue output files, which are saved together at the end of `writing`."""
        self._files += contents

    def show(self, records: Iterable[Record], summary: Summary) -> None:
        """Write the one result of a call, with its remarks."""
        inputs = self.invocation.inputs
        self.results([self.for_shell(record, inputs) for record in records], summary)
        self.remarks(summary, inputs)

    def for_shell(self, record: Record, inputs: Sequence[str]) -> Record:
        """Return the record with its warnings worded for the command line."""
        if not record.get("warnings"):
            return record
        return record | {"warnings": [self.warning(each, inputs) for each in record["warnings"]]}

    def warning(self, warning: Notice, inputs: Sequence[str]) -> Record:
        """Return a warning as JSON has it, with its remedy as the arguments of a whole command."""
        remedy = warning.remedy and self.invocation.arguments(warning.remedy, inputs)
        return {"code": warning.code, "message": shell_text(warning), "remedy": remedy}

    def results(self, records: Iterable[Record], summary: Summary | None = None) -> None:
        """Write the records, or the summary if the format is text."""
        if self.fields:
            values = ([bare_value(each.get(field)) for field in self.fields] for each in records)
            self._write("".join("\t".join(line) + "\n" for line in values))
        elif self.style in PAPER_FORMATS:
            self._records += records
            if summary is not None:
                self._summaries.append(summary)
        elif self.style == "json":
            self._write("".join(map(json_line, records)))
        elif self.style == "csv":
            rows = [csv_line(record.get(key) for key in self._keys) for record in records]
            self._write("".join(rows if self._started else [csv_line(self._keys), *rows]))
        elif summary is not None:
            self._write(as_text(summary))

    def remarks(self, summary: Summary, inputs: Sequence[str]) -> None:
        """Write the notes, the warnings and the next step to standard error."""
        if not self.quiet and (summary.warnings or summary.notes or summary.advice):
            about = f"{summary.subject}: " if self.invocation.is_one_of_many(inputs) else ""
            advice = partial(self.invocation.advice, inputs=inputs)
            self._tell(remarks(summary, shell_text, advice, about))

    def error(self, error: NodalTestError, inputs: Sequence[str]) -> None:
        lines = error_lines(error)
        if error.remedy is not None:
            lines.append(f"next: {self.invocation.advice(error.remedy, inputs)}")
        self._tell(lines)

    def _tell(self, lines: Sequence[str]) -> None:
        self.progress.clear()
        click.echo(join_printable_lines(lines), err=True, nl=False)

    def _write(self, text: str) -> None:
        self._started = True
        if self.path is not None:
            self._held.append(text)
            return
        self.progress.clear()
        try:
            click.echo(text, nl=False)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise NodalTestError(f"cannot write the results: {error.strerror}") from None
