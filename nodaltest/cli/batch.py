"""Call the library for each input of one command, in order, sharing long batches among workers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from nodaltest.cli.figures import Rendered
from nodaltest.cli.reading import PartName, input_source
from nodaltest.design.covariates.request import without_log
from nodaltest.errors import DataError, UsageError, shell_text
from nodaltest.network.network import Network
from nodaltest.nodal.tables.store import TableStore
from nodaltest.output.records import Record
from nodaltest.output.summary import Summary
from nodaltest.output.titles import title_of
from nodaltest.read.options import READ_OPTION_NAMES, ReadOptions
from nodaltest.read.parts import Part, find_parts
from nodaltest.remedies import Remedy
from nodaltest.simulation.runner import Runner

# Work of this length repays the start of workers, and of this length fills one task.
_SHARED_SECONDS, _CHUNK_SECONDS = 1.5, 0.15

Inputs = tuple[str, ...]


class Presented(NamedTuple):
    """One result, ready to be written. It is made where the result was, perhaps in a worker."""

    summary: Summary
    records: list[Record]
    rendered: Rendered


class Batch(NamedTuple):
    """A library function, its arguments, and how to `present` each of its results.

    `seconds` is the least that an input takes. `jobs` is for a function that takes none of its own.
    """

    function: Callable[..., Any]
    arguments: Mapping[str, Any]
    present: Callable[[Any], Presented]
    seconds: float = 0.0
    jobs: int = 1

    def outcomes(self, groups: Sequence[Inputs]) -> Iterator[Presented | DataError]:
        """Yield each group's result or error, in order. A group is the inputs of one result."""
        if len(groups) * self.seconds < _SHARED_SECONDS:
            yield from map(self._run, groups)
            return
        # The first input builds the table that the others most likely need.
        yield self._run(groups[0])
        # Even unshared, the rest run as tasks, because BLAS threads change the last digits.
        runner = Runner()
        batch = self
        given = self.arguments
        jobs = given.get("jobs", self.jobs)
        if jobs != 1 and given.get("scheduler") is None and ("-",) not in groups:
            alone = {**given, "jobs": 1, "progress": None} if "jobs" in given else {**given}
            if isinstance(given.get("tables"), TableStore):
                alone["tables"] = TableStore(given["tables"].folder)
            runner, batch = Runner(jobs), self._replace(arguments=alone)
        size = max(1, round(_CHUNK_SECONDS / self.seconds))
        chunks = [groups[start : start + size] for start in range(1, len(groups), size)]
        tasks = [partial(batch._run_all, chunk) for chunk in chunks]
        finished, due = {}, 0
        for position, outcomes in runner.run(tasks, len(groups) * self.seconds):
            finished[position] = outcomes
            while due in finished:
                yield from finished.pop(due)
                due += 1

    def _run_all(self, groups: Sequence[Inputs]) -> list[Presented | DataError]:
        return list(map(self._run, groups))

    def _run(self, names: Inputs) -> Presented | DataError:
        name, sources = " + ".join(names), list(map(input_source, names))
        try:
            result = self.function(sources if len(sources) > 1 else sources[0], **self.arguments)
        except DataError as error:
            message = shell_text(error)
            if not message.startswith(tuple(f"{each}: " for each in names)):
                message = f"{title_of(name) if len(names) > 1 else name}: {message}"
            return DataError(message, error.remedy)
        return self.present(replace(result, input=name))


def input_groups(
    inputs: Inputs, stack: bool, arguments: Mapping[str, Any], **for_one_result: Path | None
) -> list[Inputs]:
    """Return the inputs of each result: all of them if stacked, and otherwise one each.

    A file stands for its parts if the `arguments` ask for them, as `--by` does. `for_one_result`
    names the output files that make no sense for a batch.
    """
    if inputs.count("-") > 1:
        raise UsageError("standard input can be read only once; give `-` once")
    reading = {name: arguments[name] for name in READ_OPTION_NAMES & arguments.keys()}
    reading["dyadic_column"] = list(map(without_log, reading["dyadic_column"]))
    options = ReadOptions(**reading)
    if options.by is not None or options.several_variables:
        inputs = tuple(part for name in inputs for part in _parts(name, options))
    for name, path in for_one_result.items():
        if path is not None and len(inputs) > 1 and not stack:
            flag = "--" + name.replace("_", "-")
            raise UsageError(f"{flag} is for one result; give one input, or --stack them")
    return [inputs] if stack else [(name,) for name in inputs]


def _parts(file: str, options: ReadOptions) -> Iterator[PartName]:
    """Yield a name for each part of a file, or one that fails if the file cannot be read."""
    try:
        parts = find_parts(input_source(file), options)
    except DataError as error:
        parts = [Part("", {}, partial(_fail, shell_text(error), error.remedy))]
    for part in parts:
        name = PartName(f"{file} [{part.name}]" if part.name else file)
        name.file, name.part = file, part
        yield name


def _fail(message: str, remedy: Remedy | None, options: ReadOptions) -> Network:
    raise DataError(message, remedy)
