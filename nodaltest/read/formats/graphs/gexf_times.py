"""Dynamic GEXF graphs: a layer for each time at which an edge's value is given.

A node, an edge or a value lasts for one or more spells, each an instant or an interval. With none
it lasts throughout.

Reference: the GEXF 1.3 primer, "Advanced concepts: dynamics".
"""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from datetime import UTC
from typing import Any, NamedTuple

from nodaltest.errors import DataError, shorten
from nodaltest.read.formats.graphs.markup import Tag
from nodaltest.read.graphs.graph import Data, Graph, add_value
from nodaltest.read.graphs.values import EdgeValues

# The XML attributes that give an element's spells.
TIME_KEYS = ("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals")


class Spell(NamedTuple):
    """An interval as the file writes it, with None for no bound. An open bound is excluded."""

    start: str | None
    end: str | None
    line: int
    open_start: bool = False
    open_end: bool = False

    def covers(self, moment: float) -> bool:
        start = self.begins
        end = math.inf if self.end is None else _moment(self.end, self.line)
        after_start = moment > start if self.open_start else moment >= start
        before_end = moment < end if self.open_end else moment <= end
        return after_start and before_end

    @property
    def begins(self) -> float:
        return -math.inf if self.start is None else _moment(self.start, self.line)


@dataclass
class History:
    """When one node or edge exists, and the values of its attributes that are dated."""

    spells: list[Spell] = field(default_factory=list)
    values: dict[str, list[tuple[Spell, Any]]] = field(default_factory=dict)

    def exists_at(self, moment: float) -> bool:
        return not self.spells or any(spell.covers(moment) for spell in self.spells)

    def data_at(self, moment: float, data: Data) -> Data:
        """Return `data` with each dated attribute as it stands then, or left out if it has none.

        Where one spell ends as the next begins, the later one counts.
        """
        current = {key: value for key, value in data.items() if key not in self.values}
        for key, dated in self.values.items():
            covering = [(spell.begins, value) for spell, value in dated if spell.covers(moment)]
            latest = max((begins for begins, _ in covering), default=None)
            for begins, value in covering:
                if begins == latest:
                    add_value(current, key, value)
        return current


def spells_of(tag: Tag) -> list[Spell]:
    """Return the spells that an element's own XML attributes give."""
    given = tag.attributes
    if given.keys().isdisjoint(TIME_KEYS):
        return []
    instants = re.findall(r"[^\s<>\[\],;]+", given.get("timestamps", given.get("timestamp", "")))
    spells = [Spell(instant, instant, tag.line) for instant in instants]
    for start, end in re.findall(r"\[\s*([^\s,]+)\s*,\s*([^\s\]]+)", given.get("intervals", "")):
        spells.append(Spell(start, end, tag.line))
    start = given.get("start", given.get("startopen"))
    end = given.get("end", given.get("endopen"))
    if start is not None or end is not None:
        spells.append(Spell(start, end, tag.line, "startopen" in given, "endopen" in given))
    return spells


def split_into_layers(
    graph: Graph, nodes: dict[Hashable, History], edges: dict[int, History]
) -> bool:
    """Give the graph a layer for each time of its edges' values, and return whether it has any.

    `edges` goes by position in `graph.edges`. Nothing is done unless some edge has several dated
    values, since layers that only repeated the same ties would count them more than once. An edge
    is in the layers in which it exists and has a value.
    """
    key = _value_key(graph, edges)
    dated = [history.values[key] for history in edges.values() if key in history.values]
    if all(len(values) < 2 for values in dated):
        return False
    names: dict[float, str] = {}
    for values in dated:
        for spell, _ in values:
            if spell.open_start:
                raise DataError(f"line {spell.line}: a value has no first time; use start= there")
            is_bounded = math.isfinite(spell.begins)
            names.setdefault(spell.begins, str(spell.start) if is_bounded else "start")

    timeless = History()
    listed, graph.edges = graph.edges, []
    for moment in sorted(names):
        layer = names[moment].removesuffix(".0")
        present = graph.layers[layer] = {}
        for node, data in graph.nodes.items():
            history = nodes.get(node, timeless)
            if history.exists_at(moment):
                present[node] = history.data_at(moment, data)
        for at, edge in enumerate(listed):
            history = edges.get(at, timeless)
            data = history.data_at(moment, edge.data)
            if history.exists_at(moment) and (key in data or key not in history.values):
                graph.add_edge(edge._replace(data=data, layer=layer))
    return True


def _value_key(graph: Graph, edges: dict[int, History]) -> str:
    """Return the attribute that is the edges' value by the usual rules, or "" if none is."""
    options = graph.options
    pair_columns = tuple(
        name for name in options.dyadic_column if name not in options._node_columns
    )
    undated = Graph(graph.kind, replace(options, dyadic_column=pair_columns))
    undated.edges = list(graph.edges)
    for at, history in edges.items():
        first_values = {key: dated[0][1] for key, dated in history.values.items()}
        undated.edges[at] = graph.edges[at]._replace(data={**graph.edges[at].data, **first_values})
    return EdgeValues(undated).name or ""


def _moment(text: str, line: int) -> float:
    """Return a time as a number: itself, or a date's seconds since 1970, in UTC by default."""
    from datetime import datetime

    try:
        return float(text)
    except ValueError:
        pass
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise DataError(
            f"line {line}: the time {shorten(text)!r} is neither a number nor a date such as "
            "2020-01-31; mend it",
            code="bad_time",
        ) from None
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
