"""Node attributes as numbers or categories: from a table, a graph, or an edge list's columns."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodaltest.arrays import Flags, Floats, Integers
from nodaltest.design.category_codes import check_category_codes
from nodaltest.design.covariates.joins import Joiner
from nodaltest.design.covariates.request import Covariates, without_log
from nodaltest.design.layout import codes_for_missing
from nodaltest.errors import DataError, Notice, listing
from nodaltest.network.labels import (
    casefolded,
    describe_similar_categories,
    match_labels,
)
from nodaltest.network.network import Network, attribute_by_layer, layer_names
from nodaltest.read.node_table import NodeTable, read_node_table
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import is_formatted_number

Texts = NDArray[np.object_]

# An attribute with more distinct whole numbers than this is taken for an amount without a word.
_MOST_CODES = 12
# Values of one node that differ by less than this share are the same, rounded differently.
_ROUNDING = 1e-6


class _Source(NamedTuple):
    """Where an attribute is: its table, and the row for each (time, node), or -1 for none."""

    table: NodeTable
    rows: Integers


class Attributes:
    """The node attributes of one network.

    Each is returned with shape (time, node), and with one time if it never changes. The nodes of a
    two-mode network are its rows and then its columns. A method's `given` is a name as the user
    wrote it, which may be log(NAME) or differ in case, and `name` is its source's own spelling.

    A node needs a value only in the layers where it has an observed cell. Elsewhere it is given
    another node's, which no fit sees.
    """

    def __init__(self, covariates: Covariates | None, joiner: Joiner) -> None:
        self._joiner = joiner
        self._needed = joiner.present
        self._table = covariates.nodes if covariates is not None else None
        self._sources: dict[str, _Source] = {}
        self._categorical: set[str] = set()
        self._of_one_end = () if covariates is None else covariates.sender + covariates.receiver
        self.warnings: dict[str, Notice] = {}
        if covariates is None or self._table is None:
            self._sources.update(_graph_sources(joiner))
        if covariates is None:
            return
        if self._table is not None:
            columns = list(self._table.columns)
            used = {_find_name(given, columns) or "" for given in covariates.columns_used}
            rows = joiner.table_rows(self._table, used)
            self._sources = dict.fromkeys(columns, _Source(self._table, rows))
        self._sources.update(_edge_list_sources(joiner, covariates, self.names))
        self._categorical = {self._name(given) for given in covariates.categorical}

    @property
    def names(self) -> list[str]:
        return list(self._sources)

    def title(self, given: str) -> str:
        """Return the name as its source spells it, inside any log()."""
        name = self._name(given)
        return f"log({name})" if self._is_logged(given) else name

    def of_role(self, role: str) -> Attributes:
        """Return the attributes as only the "sender" or the "receiver" of each cell needs them."""
        network = self._joiner.network
        observed = ~np.isnan(network.values)
        sends, receives = observed.any(2), observed.any(1)
        if network.two_mode:
            sends, receives = (
                np.hstack([sends, np.zeros_like(receives)]),
                np.hstack([np.zeros_like(sends), receives]),
            )
        one_end = copy(self)
        one_end._needed = self._needed & {"sender": sends, "receiver": receives}.get(role, True)
        return one_end

    def is_categorical(self, given: str) -> bool:
        """Return whether the attribute is declared as categories, or is mostly words.

        A few words among numbers are taken for typing errors, which `numbers` then reports.
        """
        name = self._name(given)
        if self._is_logged(given):
            return False
        words, numbers = _words_and_numbers(self._parse(name, self._cells(name)))
        is_numeric = len(numbers) > len(words) or all(map(is_formatted_number, words))
        return name in self._categorical or not is_numeric

    def numbers(self, given: str) -> Floats:
        """Return the attribute as numbers of shape (time, node), after any log."""
        name = self._name(given)
        table, rows = self._sources[name]
        cells = self._cells(name)
        parsed = self._parse(name, cells)
        words, _ = _words_and_numbers(parsed)
        if words:
            place = f"{table.name}, for {self._name_nodes(cells == words[0])}"
            if table is self._table:
                line = table.lines[rows[self._given_cells(name) == words[0]][0]]
                place = f"{table.name}, line {line}"
            raise DataError(
                f"{place}: {name} has to be a number here, but is {words[0]!r}; mend it, or take "
                f"the column as categories with --same {name} (or, for a sender's or receiver's "
                f"covariate, --categorical {name})",
                code="attribute_not_a_number",
            )
        self._check_known(name, cells, parsed)
        values = np.array([[parsed[cell] for cell in layer] for layer in cells], dtype=float)
        if codes := codes_for_missing(values[self._needed_at(values)][None, None]):
            message = (
                f"{table.name}: in {name}, {listing(codes)} may be a code for missing, being "
                f"apart from every other value; if so, fill it in for "
                f"{self._name_nodes(np.isin(values, codes))}, or --drop them"
            )
            self.warnings[name] = Notice("missing_codes", message)
        if not self._is_logged(given):
            return values
        if (values <= 0).any():
            nodes = self._name_nodes(values <= 0)
            raise DataError(
                f"{given} is undefined for {nodes}, where {name} is not above zero",
                code="undefined_attribute_transform",
            )
        return np.log(values)

    def check_not_codes(self, given: str) -> None:
        """Warn of an attribute that is to have one slope, if its numbers may name categories."""
        values = self.numbers(given)
        needed, name = self._needed_at(values), self._name(given)
        max_levels = min(_MOST_CODES, int(needed.any(0).sum()) // 2)
        notice = check_category_codes(name, values[needed], max_levels)
        if notice and not self._is_logged(given):
            self.warnings.setdefault(name, notice)

    def categories(self, given: str) -> tuple[list[str], Integers]:
        """Return the sorted levels, and each node's position among them, of shape (time, node)."""
        name = self._name(given)
        cells = self._cells(name)
        self._check_known(name, cells, self._parse(name, cells))
        usual = self._usual_spellings(name, cells)
        levels = sorted(set(usual.values()))
        if alike := describe_similar_categories(levels):
            notice = Notice("similar_categories", f"in {name}, {alike}")
            self.warnings[f"{name} categories"] = notice
        code_of = {level: code for code, level in enumerate(levels)}
        return levels, np.array([[code_of[usual[cell]] for cell in layer] for layer in cells])

    def is_distinct(self, name: str) -> bool:
        """Return whether no two nodes share a value, at their first times."""
        cells = self._first_cells(name).tolist()
        return len(set(cells)) == len(cells)

    def first_cells(self, name: str) -> tuple[list[str | None], Floats | None]:
        """Return each node's value at its first time, as text and, if it is numeric, as numbers.

        A missing value is None in the first, and NaN in the second.
        """
        cells = self._first_cells(name)
        parsed = self._parse(name, cells)
        missing = self._missing_cells(name, parsed)
        usual = self._usual_spellings(name, cells)
        known = [None if cell in missing else usual[cell] for cell in cells]
        words, _ = _words_and_numbers(parsed)
        if words or name in self._categorical:
            return known, None
        return known, np.array([parsed[cell] if cell else np.nan for cell in known], dtype=float)

    def as_given(self, name: str) -> list[list[Any]]:
        """Return a list of the nodes' values for each time: numbers or text, or None if missing."""
        cells = self._given_cells(name)
        parsed = self._parse(name, cells)
        words, numbers = _words_and_numbers(parsed)
        value_of: dict[str, Any] = {cell: str(cell) for cell in parsed}
        # A code such as 007 is not the number 7.
        if not words and not any(cell[0] == "0" and cell[1:2].isdigit() for cell in numbers):
            for cell in numbers:
                value_of[cell] = int(cell) if cell.removeprefix("-").isdecimal() else parsed[cell]
        value_of.update(dict.fromkeys(self._missing_cells(name, parsed)))
        return [[value_of[cell] for cell in layer] for layer in cells]

    def _name(self, given: str) -> str:
        """Return the attribute that a name means, or raise an error that lists those there are."""
        name = _find_name(given, self.names)
        if name is not None:
            return name
        wanted = without_log(given)
        if self._table is not None:
            table = self._table
            message = f"{table.name} has no column {wanted!r}; it has {listing(table.columns, 12)}"
            if any(cells[:1] == [wanted] for cells in table.columns.values()):
                message += f"; if line {table.lines[0]} is the header, delete the lines above it"
            raise DataError(message, code="no_such_attribute")
        if self._sources:
            raise DataError(
                f"has no node attribute {wanted!r}, only {listing(self.names, 12)}; name one of "
                "those, or give a table to --nodes"
            )
        message = (
            f"has no node attributes of its own; give a table with the column {wanted!r} to --nodes"
        )
        if given in self._of_one_end and self._joiner.network._from_edges:
            message += (
                ", or name a column of numbers in the edge list (its columns of ids are "
                "--sender-column and --receiver-column)"
            )
        raise DataError(message, code="no_attributes")

    def _is_logged(self, given: str) -> bool:
        """Return whether the name is log(NAME), and no attribute is itself called that."""
        return without_log(given) != given and given not in self._sources

    def _needed_at(self, by_node: NDArray[Any]) -> Flags:
        """Flag the entries of a (time, node) array that some observed cell uses."""
        needed = self._needed if len(by_node) > 1 else self._needed.any(0, keepdims=True)
        return np.broadcast_to(needed, by_node.shape)

    def _name_nodes(self, flagged: Flags) -> str:
        return self._joiner.name_nodes(flagged & self._needed_at(flagged))

    def _given_cells(self, name: str) -> Texts:
        """Return the text of shape (time, node), which is blank where the source has no row."""
        table, rows = self._sources[name]
        return np.array([*table.columns[name], ""], dtype=object)[rows]

    def _cells(self, name: str) -> Texts:
        """Return the text of shape (time, node), with the first needed cell wherever none is."""
        cells = self._given_cells(name)
        needed = self._needed_at(cells)
        return np.where(needed, cells, cells[needed][:1]) if needed.any() else cells

    def _first_cells(self, name: str) -> Texts:
        """Return each node's text in the first layer in which it is present."""
        cells = self._given_cells(name)
        return cells[self._needed_at(cells).argmax(0), np.arange(cells.shape[1])]

    def _parse(self, name: str, cells: Texts) -> dict[str, float | None]:
        """Return each distinct cell's number: NaN if it means missing, and None if a word."""
        reader = self._sources[name].table.cell_reader(name)
        return {cell: reader.read(cell) for cell in set(cells.ravel())}

    def _usual_spellings(self, name: str, cells: Texts) -> dict[str, str]:
        """Return the one spelling that stands for each cell, and note any that are merged.

        Words that differ only in case or spacing are one category. Codes of one or two characters
        are left apart, since `a` and `A` may well differ.
        """
        distinct = sorted(set(cells.ravel()))
        spelling_of: dict[str, str] = {}
        usual = {}
        for cell in reversed(distinct):
            key = casefolded(cell) if len(cell) > 2 else cell
            usual[cell] = spelling_of.setdefault(key, cell)
        merged = [f"{cell!r} as {usual[cell]!r}" for cell in distinct if usual[cell] != cell]
        notice = Notice("merged_categories", f"in {name}, took {listing(merged)}")
        if merged and notice not in self._joiner.notices:
            self._joiner.notices.append(notice)
        return usual

    def _missing_cells(self, name: str, parsed: dict[str, float | None]) -> set[str]:
        """Return the distinct cells that mean a missing value in this column."""
        words, numbers = _words_and_numbers(parsed)
        # Among categories, "none" is an answer; among codes declared so, NA is North America.
        answers = {"none", "None"} if words else set()
        if name in self._categorical and _are_capital_codes(words):
            answers.add("NA")
        return set(parsed) - {*words, *numbers, *answers}

    def _check_known(self, name: str, cells: Texts, parsed: dict[str, float | None]) -> None:
        """Raise an error that names the nodes for which the attribute is missing."""
        missing = self._missing_cells(name, parsed)
        if not missing:
            return
        source = self._sources[name].table.name
        if missing == parsed.keys():
            raise DataError(f"{source}: {name} is missing for every node; fill it in")
        words, _ = _words_and_numbers(parsed)
        how = ", with a word such as 'other' if they are a category" if words else ""
        message = (
            f"{source}: {name} is missing for {self._name_nodes(np.isin(cells, list(missing)))}; "
            f"fill it in{how}, or leave those nodes out with --drop"
        )
        if "NA" in missing and _are_capital_codes(words):
            message += f" (or give --categorical {name}, if NA is a code like the others)"
        raise DataError(message, code="missing_attribute")


def attribute_columns(
    network: Network, covariates: Covariates | None = None, joiner: Joiner | None = None
) -> dict[str, list[Any]]:
    """Return every node attribute as a column of a table with a row for each node.

    Values are numbers or text, and None where unknown. An attribute that changes between layers
    has a column NAME:LAYER for each. Columns that only hold the labels or times are left out.
    """
    joiner = joiner or Joiner(network, covariates is not None and covariates.match_by_position)
    attributes = Attributes(covariates, joiner)
    columns: dict[str, list[Any]] = {}
    for name in attributes.names:
        by_layer = attributes.as_given(name)
        present = np.broadcast_to(joiner.present, (network.replicates, len(joiner.labels)))
        first = by_layer[0]
        if len(by_layer) > 1:
            first = [by_layer[layer][node] for node, layer in enumerate(present.argmax(0))]
        if name in joiner.key_columns or tuple(map(str, first)) == joiner.labels:
            continue
        changes = len(by_layer) > 1 and any(
            by_layer[layer][node] != first[node] for layer, node in np.argwhere(present)
        )
        if not changes:
            columns[name] = first
            continue
        for layer, values in zip(layer_names(network), by_layer, strict=True):
            columns[f"{name}:{layer}"] = values
    return columns


def _find_name(given: str, names: Sequence[str]) -> str | None:
    """Return the one of `names` that is meant by NAME or log(NAME), or None."""
    place = match_labels([given if given in names else without_log(given)], names)[0]
    return None if place is None else names[place]


def _words_and_numbers(parsed: dict[str, float | None]) -> tuple[list[str], list[str]]:
    """Return the cells that are words, and those that are numbers. The rest are missing."""
    words = sorted(cell for cell, number in parsed.items() if number is None)
    return words, [cell for cell, x in parsed.items() if x is not None and np.isfinite(x)]


def _are_capital_codes(words: list[str]) -> bool:
    return bool(words) and all(map(str.isupper, words))


def _own_source(origin: str, name: str, values: NDArray[Any]) -> _Source:
    """Return the source of an attribute that came with the network, as (time, node) values."""
    table = read_node_table({name: values}, ReadOptions(), name=origin)
    return _Source(table, np.arange(values.size).reshape(values.shape))


def _graph_sources(joiner: Joiner) -> Iterator[tuple[str, _Source]]:
    """Yield the attributes that the network brought from its graph, or from each wave's."""
    labels = joiner.labels
    for name in joiner.network._attributes:
        by_layer = attribute_by_layer(joiner.network, name)
        values = np.array([list(map(known.get, labels)) for known in by_layer], dtype=object)
        yield name, _own_source("the graph", name, values)


def _edge_list_sources(
    joiner: Joiner, covariates: Covariates, taken: Sequence[str]
) -> Iterator[tuple[str, _Source]]:
    """Yield the edge list's columns that --sender or --receiver names, unless `taken` has them."""
    network = joiner.network
    for end, names in (("sender", covariates.sender), ("receiver", covariates.receiver)):
        for given in names:
            name = without_log(given)
            if name in network._pair_columns and _find_name(given, taken) is None:
                yield name, _own_source("the edge list", name, _by_node(joiner, name, end))


def _by_node(joiner: Joiner, name: str, end: str) -> Floats:
    """Return an edge list's column as the (layer, node) values of one end, or NaN if unlisted."""
    network = joiner.network
    values, varies = _constant_along(network._pair_columns[name], end)
    if network.two_mode:
        others = (len(values), len(joiner.labels) - values.shape[1])
        padding = [(0, 0), (0, others[1]) if end == "sender" else (others[1], 0)]
        values, varies = np.pad(values, padding, constant_values=np.nan), np.pad(varies, padding)
    if not varies.any():
        return values
    other_end = "receiver" if end == "sender" else "sender"
    if _constant_along(network._pair_columns[name], other_end)[1].any():
        advice = f"for a covariate of pairs use --dyadic-column {name}, or give a table to --nodes"
    else:
        advice = f"it describes the {other_end}, so give it to --{other_end}"
    raise DataError(
        f"--{end} {name}: the column has several values for one {end} "
        f"({joiner.name_nodes(varies)}); {advice}",
        code="attribute_varies",
    )


def _constant_along(cells: Floats, end: str) -> tuple[Floats, Flags]:
    """Return each (layer, node)'s value at that end of its pairs, and whether it has several.

    `cells` has shape (layer, row, column), and is NaN for a pair that gives no value.
    """
    axis = 2 if end == "sender" else 1
    lowest, highest = np.fmin.reduce(cells, axis), np.fmax.reduce(cells, axis)
    return highest, highest - lowest > _ROUNDING * np.abs(highest)
