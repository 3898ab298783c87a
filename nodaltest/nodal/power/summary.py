"""The results of `power`, as records for JSON and CSV and as a table for people."""

from collections.abc import Sequence

from nodaltest.nodal.power.alternatives import VALUE_NAMES
from nodaltest.nodal.power.result import PowerResult
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.output.records import Record, record_of
from nodaltest.output.summary import Summary

COLUMNS = (
    "model",
    "dimension",
    "value",
    "column_value",
    "power",
    "standard_error",
    "replicates",
    "diagonal",
    "statistic_name",
    "alpha",
    "critical_value",
    "null",
    "draws",
    "warnings",
    "mean",
    "combined_solution",
)


def records(results: Sequence[PowerResult]) -> list[Record]:
    return [record_of(result, COLUMNS) for result in results]


def summarise(results: Sequence[PowerResult]) -> Summary:
    """Return a table with a row for each result, and a column for each setting that matters."""
    first = results[0]
    columns = {
        "nodes": [str(result.dimension) for result in results],
        "replicates": [str(result.replicates) for result in results],
    }
    if first.value is not None:
        columns[VALUE_NAMES[first.model]] = [f"{result.value:.4g}" for result in results]
    if any(result.column_value for result in results):
        columns["column correlation"] = [f"{result.column_value:.4g}" for result in results]
    columns["power"] = [f"{result.power:.3f}" for result in results]
    columns["standard error"] = [f"{result.standard_error:.3f}" for result in results]
    heading, closing = "Power", []
    if plan := first._plan:
        unknown = VALUE_NAMES[first.model] if plan.solve_for == "value" else plan.solve_for
        extreme = "Least" if plan.solve_for == "value" else "Fewest"
        heading = f"{extreme} {unknown} for power {plan.target_power:g}"
        if first.statistic_name == "lrt":
            solutions = (result.combined_solution for result in results)
            columns["with combined"] = ["not found" if s is None else f"{s:g}" for s in solutions]
            closing = [f"The last column has the {unknown} that --statistic combined would need."]
            if "not found" in columns["with combined"]:
                closing.append("That search stops at the figure for T, and at a size of 100.")
    mean = "" if first.mean == "none" else f"mean {first.mean}, "
    test = (
        f"{STATISTICS[first.statistic_name].title}, level {first.alpha:g}, {mean}"
        f"diagonal {first.diagonal}, {first.draws:,} data sets a row"
    )
    return Summary(
        None,
        f"{heading} against the {first.model} model",
        [("test", test)],
        [list(columns), *zip(*columns.values(), strict=True)],
        closing,
        warnings=list(dict.fromkeys(warning for result in results for warning in result.warnings)),
    )
