"""`--null table`: draws that were simulated once and stored."""

from nodaltest.errors import DataError
from nodaltest.nodal.nulls.method import ChosenNull, FittedData, NullMethod
from nodaltest.nodal.nulls.source import NullSource
from nodaltest.nodal.tables.key import TABLE_DRAWS, NullKey
from nodaltest.nodal.tables.table_file import Table
from nodaltest.remedies import flags, use


class Tabled(NullMethod):
    """The stored table with the most draws. It is an error if there is none."""

    name = "table"
    takes_mean_as_known = True

    def choose(
        self, key: NullKey, source: NullSource, fitted: FittedData | None = None
    ) -> ChosenNull:
        table = source.store.find(key, source.seed, source.runner)
        if table is None or table.null.draws < (source.draws or 0):
            raise _missing_table_error(key, source.draws)
        return self.from_table(table, source)

    def from_table(self, table: Table, source: NullSource) -> ChosenNull:
        """Return the table's null, with a description that says where the file is."""
        if table.path is None:
            origin = "unsaved"
        elif table.path.parent == source.store.shipped_folder:
            origin = "shipped"
        else:
            origin = "cached"
        draws = table.null.draws
        description = f"{origin} table of {draws:,} draws ({table.key.file_name(draws)})"
        return ChosenNull(table.null, self, description)


def _missing_table_error(key: NullKey, draws: int | None) -> DataError:
    wanted = f"there is no table for {key.stem}"
    if draws:
        wanted += f" with {draws:,} draws"
    if key.holes:
        advice = "--null auto simulates and caches one for these missing cells"
    else:
        command = flags(key.made_by(draws or TABLE_DRAWS))
        advice = f"use --null auto, or make it with: {command}"
    return DataError(f"{wanted}; {advice}", use(null="auto"), code="no_table")
