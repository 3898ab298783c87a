"""The command `tables`: read every null table that a test could use, and report on each."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from nodaltest.errors import counted
from nodaltest.network.labels import natural_order
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.nodal.tables.store import TableStore
from nodaltest.nodal.tables.table_file import DamagedTableError, NewerTableError, Table, read_table
from nodaltest.output.records import Record, record_of
from nodaltest.output.summary import Summary
from nodaltest.simulation.settings import Folder

_KEY_PARTS = ("dimension", "replicates", "diagonal", "replicate_variances", "symmetric")
COLUMNS = ("statistic_name", *_KEY_PARTS, "draws", "q95", "status", "problem", "path")


@dataclass(frozen=True)
class TableStatus:
    """One file, whose `status` is "ok", "damaged", "newer" or "unreadable"."""

    path: Path
    status: str
    table: Table | None = None
    problem: str | None = None


@dataclass(frozen=True)
class TableSurvey:
    """The state of every table file, and the folder that new tables go to."""

    files: list[TableStatus]
    writable: Path

    @property
    def all_sound(self) -> bool:
        return all(file.status in ("ok", "newer") for file in self.files)


def survey_tables(tables: Folder) -> TableSurvey:
    """Read and verify the shipped tables, and then those in the writable folder."""
    store = TableStore(tables)
    files = sorted(
        store.files(),
        key=lambda file: (file.folder == store.folder.absolute(), natural_order(file.name)),
    )
    return TableSurvey([_verify(folder / name) for folder, name, _ in files], store.folder)


def _verify(path: Path) -> TableStatus:
    """Read one table in full, and return what was found."""
    try:
        return TableStatus(path, "ok", read_table(path))
    except DamagedTableError as error:
        return TableStatus(path, "damaged", problem=f"{error}; delete or rebuild it")
    except NewerTableError as error:
        return TableStatus(path, "newer", problem=f"{error}; upgrade to use it")
    except OSError as error:
        return TableStatus(path, "unreadable", problem=error.strerror)


def records(survey: TableSurvey) -> list[Record]:
    """Return a record for each file. An unreadable one has only a status, problem and path."""
    return list(map(_record, survey.files))


def _record(file: TableStatus) -> Record:
    record = dict.fromkeys(COLUMNS) | record_of(file, ("status", "problem", "path"))
    if file.table is not None:
        key, null = file.table.key, file.table.null
        record |= record_of(key, _KEY_PARTS)
        record.update(statistic_name=key.statistic, draws=null.draws, q95=null.quantile(0.05))
    return record


def summarise(survey: TableSurvey) -> Summary:
    """Return a listing of the files by folder, with a count of each status."""
    lines = []
    for folder, members in groupby(records(survey), lambda record: record["path"].parent):
        lines.append(f"{folder}:")
        for record in members:
            detail = record["problem"] or (
                f"95% point {STATISTICS[record['statistic_name']].format_value(record['q95'])}"
            )
            lines.append(f"  {record['path'].name:<46} {record['status']}  {detail}")
    statuses = Counter(file.status for file in survey.files)
    tally = ", ".join(f"{count} {status}" for status, count in statuses.items())
    count = counted(len(survey.files), "table")
    lines.append(f"{count}: {tally}. New ones go to {survey.writable}")
    return Summary(None, "Null tables that tests can see", closing=lines)
