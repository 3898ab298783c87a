"""Which attributes of a graph's edges are the value, the time and the covariates."""

from typing import Any

import numpy as np

from nodaltest.errors import DataError, counted, listing, shorten
from nodaltest.network.labels import duplicates, match_labels
from nodaltest.read.graphs.graph import Data, Edge, Graph, is_number
from nodaltest.read.tables.cells import NAN, CellReader, as_text, explain_text
from nodaltest.read.tables.edges.column_names import (
    claims,
    describes_no_edge,
    is_identifier,
    time_kind,
)
from nodaltest.read.tables.edges.profile import are_serial_numbers

_DRAWING_KEYS = {"r", "g", "b", "alpha", "color", "colour", "curved", "lty", "opacity", "fontsize"}
# Fewer small amounts than this may well count up by chance.
_FEWEST_SERIAL_NUMBERS = 10
# What formats and libraries add to every edge, which is not worth a note when it goes unused.
BOOKKEEPING = ("id", "key", "networkx_key", "_igraph_index", "_nx_multiedge_key")


class EdgeValues:
    """Reads each edge's value, layer and covariates from its attributes.

    `name` is the attribute that holds the values, or None if each edge counts as 1.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        options = graph.options
        self._reader = CellReader(options.decimal or ".", options)
        # Every attribute that some edge has, and whether it is ever a number.
        self._numeric: dict[str, bool] = {}
        for edge in graph.edges:
            for key, value in edge.data.items():
                self._numeric[key] = self._numeric.get(key) or is_number(value)
        if options.reverse_value_column is not None:
            raise DataError("a graph's edge has one direction; leave out --reverse-value-column")
        self._time = self._find_key("--time-column", options.time_column)
        self._extras = [self._find_key("--dyadic-column", name) for name in options.dyadic_column]
        self._unclaimed = [
            key for key in self._numeric if key not in (*BOOKKEEPING, self._time, *self._extras)
        ]
        if options.value_column is None:
            self.name = self._guess_value_key()
        elif options.value_column == "none" and "none" not in self._numeric:
            self.name = None
        else:
            self.name = self._find_key("--value-column", options.value_column)
        self._unweighted = 0

    def read(self, edge: Edge) -> tuple[float, str, list[float]]:
        """Return an edge's value, layer and covariates.

        An error's message is worded to follow the edge's name.
        """
        data = edge.data
        layer = edge.layer if self._time is None else as_text(data.get(self._time))
        if self._time is not None and not layer:
            raise DataError(f"has no {self._time!r}; give it one")
        extras = [self._number(data.get(key or ""), key) for key in self._extras]
        return NAN if edge.missing else self._value(data), layer, extras

    def add_notes(self) -> None:
        """Note the edges that had no weight, and the attributes that were not used."""
        if self._unweighted:
            # The format has no default of its own, so this one is a guess.
            message = (
                f"{counted(self._unweighted, 'edge')} with no weight, taken as 1; give each a "
                "weight, or count every edge as 1 with --value-column none"
            )
            self._graph.note("assumed_weight", message)
        if ignored := [key for key in self._unclaimed if key != self.name]:
            self._graph.note("ignored_columns", f"edge attributes not used: {listing(ignored)}")

    def _value(self, data: Data) -> float:
        """Return an edge's value. Only a `weight` may be absent, and is then 1 by convention."""
        if self.name is None:
            return 1.0
        if self.name in data:
            return self._number(data[self.name], self.name)
        if str(self.name).lower() != "weight":
            raise DataError(
                f"has no {self.name!r}; give it one, or count each edge as 1 with "
                "--value-column none"
            )
        if self._graph.default_weight is not None:
            return self._graph.default_weight
        self._unweighted += 1
        return 1.0

    def _number(self, value: Any, key: str | None) -> float:
        """Return the value of the attribute `key` as a number, or NaN if it is missing."""
        if is_number(value) or isinstance(value, bool | np.bool_):
            try:
                return float(value)
            except OverflowError, ValueError:
                raise DataError(f"has a {key!r} that is out of range; mend it") from None
        if isinstance(value, list | tuple):
            raise DataError(
                f"has several values of {key!r}, {shorten(str(value))}; give it one",
                code="several_values",
            )
        text = as_text(value)
        number = self._reader.read_ungrouped(text)
        if number is None:
            raise DataError(
                f"has a {key!r} that cannot be read: {explain_text(text)}", code="unreadable_value"
            )
        return number

    def _find_key(self, option: str, name: str | None) -> str | None:
        """Return the attribute that an option names, or None if the option is not given."""
        if name is None:
            return None
        keys = list(self._numeric)
        position = match_labels([name], list(map(str, keys)))[0]
        if position is None:
            raise DataError(
                f"{option} {name}: no edge has that attribute; they have "
                f"{listing(keys, 10) or 'none'}",
                code="no_such_edge_attribute",
            )
        return keys[position]

    def _cannot_be_amount(self, key: str) -> bool:
        """Return whether an attribute is an id, a serial number, a time or part of a drawing."""
        name = str(key)
        if is_identifier(name) or describes_no_edge(name) or name.lower() in _DRAWING_KEYS:
            return True
        if claims([name], "time").get(0, 0) > 2:
            return True
        cells = [as_text(edge.data[key]) for edge in self._graph.edges if key in edge.data]
        if time_kind(list(filter(None, cells))) is not None:
            return True
        return _are_serial_numbers(cells) and not claims([name], "value")

    def _guess_value_key(self) -> str | None:
        """Return `weight`, or else `value`, or else the only number that could be an amount."""
        numeric = [key for key in self._unclaimed if self._numeric[key]]
        found = (
            [key for key in self._unclaimed if str(key).lower() == "weight"]
            or [key for key in numeric if str(key).lower() == "value"]
            or [key for key in numeric if not self._cannot_be_amount(key)]
        )
        passed_over = [key for key in numeric if not is_identifier(str(key))]
        if passed_over and not found:
            message = f"each edge counts as 1, since {listing(passed_over)} cannot be its amount"
            self._graph.note("no_values", f"{message}; if it is, name it with --value-column")
        if len(found) > 1:
            raise DataError(
                f"edges carry {listing(found)}; pick the value with --value-column",
                code="ambiguous_value",
            )
        return found[0] if found else None


def _are_serial_numbers(cells: list[str]) -> bool:
    """Return whether the cells count the edges, in any order."""
    is_long = len(cells) >= _FEWEST_SERIAL_NUMBERS or all(len(cell) > 2 for cell in cells)
    return is_long and not duplicates(cells) and are_serial_numbers(cells, len(cells))
