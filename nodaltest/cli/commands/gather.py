"""`nodaltest gather`."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from nodaltest.cli import adjusting, options
from nodaltest.cli.output import Output
from nodaltest.cli.reading import input_source
from nodaltest.cli.sections import SectionedCommand, section
from nodaltest.cli.types import InputFile
from nodaltest.comparison import summary as comparison
from nodaltest.errors import DataError, Notice, shell_text
from nodaltest.nodal import summary as nodal
from nodaltest.output.records import ADJUSTED_KEYS, Record
from nodaltest.output.summary import Summary
from nodaltest.read.decoding import detect_encoding, iterate_lines, open_text
from nodaltest.read.files import open_source
from nodaltest.read.read import naming_source
from nodaltest.simulation import resolution
from nodaltest.structure import summary as structure

_JSON_KEYS = (*nodal.JSON_KEYS, *structure.JSON_KEYS, *comparison.JSON_KEYS)
_MAKE_IT = (
    "make it with --format json, from nodaltest test, nodaltest structure or nodaltest compare"
)


@click.command("gather", cls=SectionedCommand)
@click.argument("inputs", nargs=-1, required=True, metavar="RESULTS...", type=InputFile())
@section("The batch", adjusting.ADJUST)
@options.reporting(text=False)
def command(inputs: tuple[str, ...], adjust: str | None, out: Output) -> None:
    """Join the JSON results of separate runs into one table.

    \b
    Example:
      nodaltest test a.csv --format json -o a.json
      nodaltest test b.csv --format json -o b.json
      nodaltest gather a.json b.json --adjust bh -o results.csv
    """
    records = [record for name in inputs for record in _read_results(name)]
    results = adjusting.add_adjusted(records, adjust) if adjust else []
    coarse = []
    for record, result in zip(records, results, strict=False):
        if result.warning is not None:
            # The draws are those of the commands that made the files, so this call has no remedy.
            message = shell_text(result.warning)
            if result.warning.remedy is not None:
                message += " in the commands that made these results"
            coarse.append(Notice(result.warning.code, message))
            record["warnings"] = [*record.get("warnings", ()), out.warning(coarse[-1], inputs)]
    with out.writing(_columns(records), _JSON_KEYS):
        out.results(records)
        out.remarks(Summary(None, warnings=coarse[:1]), inputs)


def _columns(records: Sequence[Record]) -> list[str]:
    """Return the columns that one call on all the inputs would have given, in the same order."""
    columns: dict[str, None] = {}
    keys = dict.fromkeys(key for record in records for key in record)
    for record in records:
        source = comparison if "design" in record else nodal if "statistic" in record else structure
        columns |= dict.fromkeys(column for column in source.COLUMNS if column in keys)
    # A key that the user or a later release added is kept.
    return list(columns | dict.fromkeys(key for key in keys if key not in _JSON_KEYS))


def _read_results(name: str) -> Iterator[Record]:
    """Yield the record on each line of a JSON file."""
    source = input_source(name) if name == "-" else Path(name)
    with naming_source(name, keep_remedy=False), open_source(source) as stream:
        with open_text(stream, detect_encoding(stream)) as text:
            lines = [each for each in enumerate(iterate_lines(text), 1) if each[1].strip()]
        if not lines:
            raise DataError(f"holds no result; {_MAKE_IT}")
        for number, line in lines:
            try:
                record = _unadjusted(json.loads(line))
            except ValueError, TypeError, KeyError, AttributeError, ZeroDivisionError:
                raise DataError(f"line {number} is not a test's result; {_MAKE_IT}") from None
            yield record


def _unadjusted(record: Record) -> Record:
    """Check a record, and take out what belongs to the batch that it was first adjusted in."""
    test = adjusting.outcome_of_record(record)
    if not (0 < test.pvalue <= 1 and 0 < test.least <= 1 and 0 < test.alpha < 1):
        raise ValueError(test)
    if "warnings" in record:
        own = test.least > test.alpha
        record["warnings"] = [w for w in record["warnings"] if w["code"] != resolution.CODE or own]
    return {key: value for key, value in record.items() if key not in ADJUSTED_KEYS}
