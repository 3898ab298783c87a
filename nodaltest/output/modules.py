"""Find how a result is worded and drawn, without knowing any method.

The package that defines a result's class has these modules beside it:

- `summary`, with `COLUMNS` (the columns in CSV), `records(result)` and `summarise(result)`;
- `plots`, with `figure(result)`, and `panels(result)` if they can be drawn one at a time;
- `report`, with `chapter(result, svg)`;
- `exports`, with `node_columns(result)`, and `cell_columns(result)` or `pair_columns(result)`.

A result needs only the first two. They are imported when first used, so that a run with no figure
never loads matplotlib.
"""

from importlib import import_module
from types import ModuleType
from typing import Literal


def result_module(
    result: object, name: Literal["summary", "plots", "report", "exports"]
) -> ModuleType:
    """Return the module of this name in the package of the result's class."""
    # A user's subclass is defined elsewhere, and prints as its parent does.
    modules = (kind.__module__ for kind in type(result).__mro__)
    home = next(module for module in modules if module.startswith("nodaltest."))
    return import_module(f"{home.rpartition('.')[0]}.{name}")
