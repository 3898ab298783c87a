"""Match a covariate's rows, nodes and times to a network's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nodaltest.arrays import Flags, Integers
from nodaltest.design.table_join import INDEX_NAMES, join_table
from nodaltest.errors import DataError, Notice, counted, listing
from nodaltest.network.labels import count_matches, duplicates, match_labels
from nodaltest.network.network import (
    COLUMNS,
    LAYERS,
    ROWS,
    Network,
    absent_nodes,
    column_names,
    layer_names,
    node_names,
    origin,
    shape_of,
)
from nodaltest.network.times import order_times
from nodaltest.read.node_table import NodeTable

_TIME_NAMES = ("time", "year", "date", "wave", "period", "layer")


@dataclass
class Joiner:
    """Joins tables and covariate networks to `network`, by label or else `by_position`.

    Each join adds to `notices`, and to `warnings` if it is a guess.
    `key_columns` gains the names of a table's columns of labels, times and row numbers. In the
    methods, `what` names the table or covariate in a message.
    """

    network: Network
    by_position: bool
    notices: list[Notice] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    key_columns: set[str] = field(default_factory=set)

    @cached_property
    def present(self) -> Flags:
        """Which (layer, node) have an observed cell, and so need their attributes."""
        return ~absent_nodes(self.network)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Every node's label: in a two-mode network, the rows and then the columns."""
        rows = node_names(self.network)
        return rows + column_names(self.network) if self.network.two_mode else rows

    def table_rows(self, table: NodeTable, used: set[str]) -> Integers:
        """Return the table's row for each (layer, node), with one layer if it has no times.

        The columns that are `used` as covariates are the last to be tried as labels. The result is
        -1 where the table may lack a row: for a node in a layer from which it is absent, and for
        the side of a two-mode network that the table does not describe.
        """
        labels = self.labels
        if shared := duplicates(labels):
            raise DataError(
                f"rows and columns share the labels {listing(shared, 3)}, so {table.name} cannot "
                "tell them apart; give the two kinds of node different labels"
            )
        _, node_count, is_labelled = origin(self.network, ROWS)
        fits_row_order = len(table.lines) == node_count and not self.network.two_mode
        join = None
        if table.id_column is not None or not (self.by_position and fits_row_order):
            join = join_table(
                table,
                labels,
                "--node-id",
                are_positions=not is_labelled and all(map(str.isdigit, labels)),
                fits_row_order=fits_row_order,
                used=used,
            )
        if join is None:
            rows = self._positions_as_read(ROWS, len(table.lines), table.name, unlabelled=False)
            if rows is not None and fits_row_order:
                return rows[None]
            raise DataError(
                f"no column of {table.name} holds the node labels ({listing(labels, 3)}); "
                "add one, or give one row a node with --match-by-position"
            )

        [label_column] = join.columns
        self.notices.append(join.describe(table))
        self.warnings += filter(None, [join.warning])
        keys = {name: cells for name, cells in table.columns.items() if name not in used}
        self.key_columns.update([label_column], filter(INDEX_NAMES.fullmatch, keys))
        wanted = self._described_nodes(join.key_codes >= 0)
        if lacking_labels := [labels[node] for node in wanted[join.key_codes[wanted] < 0]]:
            raise DataError(
                f"{table.name} lacks {counted(len(lacking_labels), 'node')}: "
                f"{listing(lacking_labels)}; add them to its column {label_column!r}, leave them "
                "out with --drop, or name another column with --node-id",
                code="nodes_lacking",
            )
        node_of_id = np.full(join.row_codes.max() + 1, -1)
        node_of_id[join.key_codes[wanted]] = wanted
        node_of_row = node_of_id[join.row_codes]
        self._note_unlisted(table.columns[label_column], node_of_row, table.name)
        keys.pop(label_column, None)
        layer_of_row = self._table_times(keys, node_of_row, table.name)

        rows = np.full((layer_of_row.max() + 1, len(labels)), -1)
        for row in np.flatnonzero((node_of_row >= 0) & (layer_of_row >= 0)):
            layer, node = layer_of_row[row], node_of_row[row]
            if rows[layer, node] >= 0:
                raise DataError(
                    f"{table.name}, line {table.lines[row]}: a second row for "
                    f"{labels[node]} at {layer_names(self.network)[layer]}; keep one"
                )
            rows[layer, node] = row
        present = self.present if len(rows) > 1 else self.present.any(0)
        lacking = (rows < 0) & present & np.isin(np.arange(len(labels)), wanted)
        if lacking.any():
            raise DataError(
                f"{table.name} has no row for {self.name_nodes(lacking)}; add them",
                code="node_rows_lacking",
            )
        return rows

    def _described_nodes(self, has_row: Flags) -> Integers:
        """Return the nodes that a table must have. A two-mode network's may omit a whole side."""
        sides = np.split(np.arange(len(has_row)), [self.network.dimension])
        return np.concatenate([side for side in sides if has_row[side].any()] or sides)

    def _note_unlisted(self, cells: Sequence[str], node: Integers, what: str) -> None:
        """Note the table's nodes that an edge list omits, as it does any that have no tie."""
        others = dict.fromkeys(cell for cell, at in zip(cells, node, strict=True) if at < 0)
        unlisted = [cell for cell in others if cell not in self.network.dropped]
        if unlisted and self.network._from_edges and not self.network._filtered:
            message = (
                f"{what} has {counted(len(unlisted), 'node')} that the list does not, left out: "
                f"{listing(unlisted)}; to keep one with no tie, list it with . as its receiver"
            )
            self.notices.append(Notice("unlisted_nodes", message))

    def cells(self, covariate: Network, what: str) -> tuple[Integers, ...]:
        """Return the index that puts a covariate's values in this network's order.

        The result of indexing has shape (layer, row, column), with one layer if the covariate has
        one.
        """
        rows = self._node_positions(ROWS, node_names, covariate, covariate.labels is None, what)
        unlabelled = (covariate.column_labels if covariate.two_mode else covariate.labels) is None
        columns = self._node_positions(COLUMNS, column_names, covariate, unlabelled, what)
        layer = np.arange(covariate.replicates)
        as_read = origin(self.network, LAYERS)
        if covariate.replicates == 1:
            self._check_one_time(covariate.layers or (), what)
        elif covariate.layers is None and covariate.replicates == as_read.length:
            layer = as_read.places
        elif covariate.layers or covariate.replicates != self.network.replicates:
            layer = self._time_positions(layer_names(covariate), what)
        return np.ix_(layer, rows, columns)

    def _node_positions(
        self,
        axis: int,
        names: Callable[[Network], Sequence[str]],
        covariate: Network,
        unlabelled: bool,
        what: str,
    ) -> Integers:
        """Return the covariate's position for each of the network's nodes on one axis."""
        places = self._positions_as_read(axis, shape_of(covariate)[axis], what, unlabelled)
        if places is not None:
            return places
        return _find_labels(names(self.network), names(covariate), "node", what)

    def name_nodes(self, flagged: Flags) -> str:
        """List the nodes that are flagged in an array of shape (time, node), for a message."""
        labels, layers = self.labels, layer_names(self.network)
        return listing(
            labels[node] + (f" at {layers[layer]}" if len(flagged) > 1 else "")
            for layer, node in np.argwhere(flagged)
        )

    def _positions_as_read(
        self, axis: int, size: int, what: str, unlabelled: bool
    ) -> Integers | None:
        """Return the nodes' positions if the join is to be by position, or else None.

        That needs the same `size`, and either --match-by-position or a side with no labels.
        Positions count the nodes as they were read, before any was dropped.
        """
        places, count, labelled = origin(self.network, axis)
        if size != count or not (self.by_position or unlabelled or not labelled):
            return None
        message = f"{what} is matched by position"
        if axis == ROWS and labelled and not self.by_position:
            # An edge list's nodes are sorted, which may not be the order that the user expects.
            message += (
                f", having no labels, to {listing(node_names(self.network), 3)}; give it labels, "
                "or --match-by-position if that is its order"
            )
            self.warnings.append(Notice("matched_by_position", message))
        elif axis == ROWS and (labelled or not unlabelled):
            self.notices.append(Notice("matched_by_position", message))
        return places

    def _table_times(self, columns: dict[str, list[str]], node: Integers, what: str) -> Integers:
        """Return each row's layer, -1 for a time not in use, or zeros if no node repeats."""
        layers = layer_names(self.network)
        usual = next((name for name in columns if name.casefold() in _TIME_NAMES), None)
        repeated = duplicates(node[node >= 0].tolist())
        if not repeated:
            if usual is not None and len(times := set(columns[usual])) == 1:
                self._check_one_time(list(times), what)
            return np.zeros(len(node), dtype=int)
        name = _find_time_column(columns, layers) if self.network.layers else None
        name = name or usual
        if name is None:
            nodes = listing(self.labels[int(at)] for at in repeated)
            raise DataError(
                f"{what} repeats {nodes}, and no column holds the network's times "
                f"({listing(layers, 3)}); keep one row a node, or add a column named time",
                code="repeated_nodes",
            )
        self.key_columns.add(name)
        distinct = list(dict.fromkeys(columns[name]))
        distinct = [distinct[at] for at in order_times(distinct, None, strict=False)]
        code = {
            distinct[place]: at for at, place in enumerate(self._time_positions(distinct, what))
        }
        return np.array([code.get(cell, -1) for cell in columns[name]])

    def _time_positions(self, times: Sequence[str], what: str) -> Integers:
        """Return each layer's position among `times`, by name if layers have names."""
        as_read = origin(self.network, LAYERS)
        all_as_read = not as_read.named and len(times) == as_read.length
        if not all_as_read and self.network.layers is not None:
            return _find_labels(self.network.layers, times, "time", what)
        if not all_as_read and len(times) != self.network.replicates:
            raise DataError(
                f"{what} has {len(times)} times ({listing(times)}) for the network's "
                f"{counted(self.network.replicates, 'unnamed layer')}; keep just those times"
            )
        message = f"{what}: times {listing(times)} are taken as the layers, in that order"
        self.notices.append(Notice("matched_by_position", message))
        return as_read.places if all_as_read else np.arange(len(times))

    def _check_one_time(self, times: Sequence[str], what: str) -> None:
        """Warn of a covariate that is dated at one time, and is used for others."""
        layers = self.network.layers
        if times and layers and count_matches(layers, times) < len(layers):
            message = f"{what} is for {times[0]} alone, and is used for {listing(layers)}"
            self.warnings.append(Notice("one_time", message))


def _find_time_column(columns: dict[str, list[str]], layers: Sequence[str]) -> str | None:
    """Return the column that holds the most of the layers' names. A usual name breaks a tie."""
    scores = {
        name: (count_matches(layers, list(dict.fromkeys(cells))), name.casefold() in _TIME_NAMES)
        for name, cells in columns.items()
        if not INDEX_NAMES.fullmatch(name)
    }
    return max((name for name in scores if scores[name][0]), key=scores.__getitem__, default=None)


def _find_labels(wanted: Sequence[str], offered: Sequence[str], noun: str, what: str) -> Integers:
    """Return each wanted label's position among those offered, or raise an error."""
    found = match_labels(wanted, offered)
    if lacking := [label for label, place in zip(wanted, found, strict=True) if place is None]:
        remedy = "--drop" if noun == "node" else "--layer"
        raise DataError(
            f"{what} lacks {counted(len(lacking), noun)}: {listing(lacking)}; "
            f"add them there, or leave them out with {remedy}",
            code="nodes_lacking",
        )
    return np.array(found)
