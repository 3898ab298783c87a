"""Results as JSON lines, CSV rows and bare values."""

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from nodaltest.check_registry import Adaptation
from nodaltest.errors import Notice, printable

Record = dict[str, Any]

# The keys that --adjust, --pairs and --statistic combined add to a record.
ADJUSTED_KEYS = ("pvalue_adjusted", "reject_adjusted", "pvalue_adjusted_is_bound")
PAIR_KEYS = ("sender_pairs", "receiver_pairs")
COMBINED_KEYS = ("component_pvalues", "correlated_senders", "correlated_receivers")


def select_columns(
    columns: Iterable[str], *, adjusted: bool = False, pairs: bool = False, combined: bool = False
) -> list[str]:
    """Return a command's CSV columns, without the keys of the options that were not given."""
    optional = ((ADJUSTED_KEYS, adjusted), (PAIR_KEYS, pairs), (COMBINED_KEYS, combined))
    omitted = [key for keys, is_given in optional if not is_given for key in keys]
    return [column for column in columns if column not in omitted]


def record_of(result: Any, keys: Iterable[str]) -> Record:
    """Return these attributes of a result, by name."""
    return {key: getattr(result, key) for key in keys}


def plain(value: Any) -> Any:
    """Return the value in JSON's own types. Infinity and NaN, which it lacks, become null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Notice):
        remedy = None if value.remedy is None else str(value.remedy)
        return {"code": value.code, "message": value.message, "remedy": remedy}
    if isinstance(value, Adaptation):
        return vars(value).copy()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def json_line(record: Record) -> str:
    return json.dumps(plain(record), allow_nan=False) + "\n"


def bare_value(value: Any) -> str:
    """Return a value as `--field` and CSV show it: checks by their codes, and null as nothing."""
    value = plain(value)
    if isinstance(value, list) and all(isinstance(item, dict) and "code" in item for item in value):
        return ";".join(dict.fromkeys(item["code"] for item in value))
    if value is None or value == {}:
        return ""
    return printable(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def csv_line(values: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(
        spreadsheet_text(value) if isinstance(value, str | os.PathLike) else bare_value(value)
        for value in values
    )
    return line.getvalue()


def spreadsheet_text(value: Any) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    text = str(value)
    runs = text != "-" and (
        text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r")
    )
    return printable(f"'{text}" if runs else text)
