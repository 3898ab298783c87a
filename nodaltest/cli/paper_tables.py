"""What `--format markdown` and `--format latex` show of each command's results."""

import math
from collections.abc import Sequence
from typing import Any

from nodaltest.output.paper import PaperTable, side_by_side
from nodaltest.output.records import Record, bare_value
from nodaltest.output.summary import Evidence, Summary
from nodaltest.output.titles import title_of, without_folders

# The keys that a reader of a paper needs, in order, and their headings. CSV has all the others.
_HEADINGS = {
    "input": "Network",
    "model": "Model",
    "rank": "Rank",
    "dimension": "Nodes",
    "senders": "Senders",
    "receivers": "Receivers",
    "replicates": "Layers",
    "diagonal": "Diagonal",
    "statistic_name": "Test",
    "value": "Effect",
    "column_value": "Column effect",
    "statistic": "Statistic",
    "critical_value": "Critical value",
    "z_cycles": "z, cycles",
    "z_leading": "z, leading",
    "pvalue_overall": "p, overall",
    "pvalue_activity": "p, activity",
    "pvalue": "p",
    "pvalue_adjusted": "Adjusted p",
    "dimensions": "Dimensions",
    "group_count": "Groups",
    "explained": "Explained",
    "mean_pvalue": "Mean p",
    "share_below_alpha": "Share rejected",
    "power": "Power",
    "standard_error": "Standard error",
    "q90": "90%",
    "q95": "95%",
    "q99": "99%",
    "status": "Status",
    "draws": "Draws",
    "warnings": "Warnings",
}
# A column is left out where every row has this value, which goes without saying.
_USUAL = {"replicates": "1", "column_value": "0", "statistic_name": "lrt"}


def paper_table(records: Sequence[Record], summaries: Sequence[Summary]) -> PaperTable:
    """Set fitted models side by side, and any other results one to a row."""
    models = [summary.model for summary in summaries if summary.model is not None]
    if models:
        return side_by_side(models, short_names([str(each.subject) for each in summaries]))

    columns = {}
    for key, heading in _HEADINGS.items():
        cells = [_cell(record, key) for record in records]
        if key == "input":
            cells = short_names(cells)
        if set(cells) - {"", _USUAL.get(key)}:
            columns[heading] = cells
    if "pvalue_activity" in records[0]:
        columns = {
            f"{name}, pattern" if name in ("p", "Adjusted p") else name: cells
            for name, cells in columns.items()
        }
    if "Senders" in columns and all(_is_square(record) for record in records):
        del columns["Receivers"]
        columns = {"Nodes" if name == "Senders" else name: cells for name, cells in columns.items()}
    return PaperTable(list(columns), [list(zip(*columns.values(), strict=True))])


def short_names(inputs: Sequence[str]) -> list[str]:
    """Name inputs by their parts, as of `--by`, or by their files, if that tells them apart."""
    parts = [name.partition(" [")[2].removesuffix("]") for name in inputs]
    files = [title_of(without_folders(name)) for name in inputs]
    for names in (parts, files):
        if all(names) and len(set(names)) == len(set(inputs)):
            return names
    return list(inputs)


def _is_square(record: Record) -> bool:
    return "senders" in record and not record.get("two_mode")


def _cell(record: Record, key: str) -> str:
    value: Any = record.get(key)
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    if not isinstance(value, float) or not math.isfinite(value):
        return bare_value(value)
    if key.startswith("pvalue"):
        least = 1 / (record["draws"] + 1) if record.get("draws") else 0
        is_bound = record.get(f"{key}_is_bound", value <= least)
        number = Evidence("", value, is_bound, record["alpha"]).number
        return f"<= {number}" if is_bound else number
    return f"{value:,.1f}" if abs(value) >= 10 else f"{value:.3g}"
