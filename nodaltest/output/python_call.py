"""The call that made a result, kept as text so that a report from Python can print it."""

import os
from collections.abc import Callable, Mapping
from functools import wraps
from numbers import Real
from typing import Any

import numpy as np

from nodaltest.remedies import Remedy

# These decide where and how the work is done, and never the result.
_NO_BEARING = ("jobs", "scheduler", "progress", "tables", "on_doubt")
_MOST_ITEMS = 200


def records_its_call[**Arguments, Returned](
    function: Callable[Arguments, Returned],
) -> Callable[Arguments, Returned]:
    """Make a public function leave its call on its result, where `call_of` finds it."""
    first_name = function.__code__.co_varnames[0]

    @wraps(function)
    def recording(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        result = function(*arguments, **keywords)
        words = [_literal(each) or first_name for each in arguments]
        for name, value in keywords.items():
            if name not in _NO_BEARING:
                words.append(f"{name}={_literal(value) or name}")
        call = f"nodaltest.{function.__name__}({', '.join(words)})"
        several: Any = result
        if isinstance(several, list):
            for place, each in enumerate(several):
                vars(each)["_call"] = f"{call}[{place}]"
        else:
            vars(result)["_call"] = call
        return result

    return recording


def call_of(result: object) -> str:
    """Return the call as Python. Data that was held in memory goes by its argument's name."""
    return vars(result).get("_call", "# This result was changed after the call that made it.")


def remedy_in_python(remedy: Remedy) -> str:
    """Word a remedy for someone who called the library."""
    return str(remedy) if remedy.command else f"the same call, with {remedy}"


def _literal(value: Any) -> str | None:
    """Return the value as Python source, with files by their names alone, or None if it is data."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and _is_path(value)):
        return repr(os.path.basename(value))
    if value is None or isinstance(value, str | Real):
        return repr(value.item() if isinstance(value, np.generic) else value)
    if isinstance(value, list | tuple | range) and len(value) <= _MOST_ITEMS:
        items = [_literal(item) for item in value]
        return None if None in items else f"[{', '.join(map(str, items))}]"
    if isinstance(value, Mapping) and len(value) <= _MOST_ITEMS:
        entries = {repr(key): _literal(item) for key, item in value.items()}
        if None not in entries.values():
            return "{" + ", ".join(f"{key}: {item}" for key, item in entries.items()) + "}"
    return None


def _is_path(text: str) -> bool:
    return os.sep in text and os.path.exists(text)
