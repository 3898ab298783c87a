"""The result of `simulate-null`, as records for JSON and CSV and as a summary for people."""

from nodaltest.nodal.statistics import STATISTICS
from nodaltest.nodal.tables.result import NullTableResult
from nodaltest.output.records import Record, record_of
from nodaltest.output.summary import Summary, shape_phrase

COLUMNS = (
    "dimension",
    "replicates",
    "diagonal",
    "draws",
    "q90",
    "q95",
    "q99",
    "q95_standard_error",
    "path",
    "statistic_name",
    "replicate_variances",
    "symmetric",
    "seed",
    "warnings",
)


def records(table: NullTableResult) -> list[Record]:
    return [record_of(table, COLUMNS)]


def summarise(table: NullTableResult) -> Summary:
    """Return the table's design, upper quantiles and path."""
    shape = shape_phrase(table.dimension, table.replicates, table.symmetric, table.diagonal)
    statistic = STATISTICS[table.statistic_name]
    q90, q95, q99 = map(statistic.format_value, (table.q90, table.q95, table.q99))
    error = f"{table.q95_standard_error:.{statistic.decimals + 1}f}"
    quantiles = f"90% {q90}, 95% {q95} (standard error {error}), 99% {q99}"
    return Summary(
        f"{statistic.title}, {shape}",
        f"{table.draws:,} draws",
        [("quantiles", quantiles), ("table", str(table.path))],
        warnings=table.warnings,
        notices=table.notices,
    )
