"""Put edges, held as arrays, into the cells of a network."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers, Sparse
from nodaltest.errors import DataError
from nodaltest.limits import prefers_sparse_store
from nodaltest.linalg.sparse import from_flat_indices, keep_cells, unique_cells, with_values
from nodaltest.network.network import SparseStore
from nodaltest.network.rounding import equal_up_to_rounding, typical_size
from nodaltest.read.options import ReadOptions
from nodaltest.remedies import use


class RepeatedPairError(DataError):
    """A pair is listed twice. A reader with unused columns may know of better `advice`."""

    def __init__(self, found: str, has_columns: bool) -> None:
        self.advice = "add repeats up with --sum-repeats"
        if has_columns:
            self.advice += ", or name the column that tells them apart with --time-column"
        super().__init__(f"{found}; {self.advice}", use(sum_repeats=True), code="repeated_pair")
        self.found = found


class FormatTraits(NamedTuple):
    """What a format allows.

    If it `has_parallel_edges`, the undirected edges a–b and b–a are two, and not one that is listed
    both ways. If it `has_columns`, one of those may tell a pair's edges apart.
    """

    has_parallel_edges: bool = False
    has_columns: bool = False


class EdgeArrays(NamedTuple):
    """Edges as arrays with an item for each. `extras` has shape (edges, covariates)."""

    layer: Integers
    sender: Integers
    receiver: Integers
    line: Integers
    both_ways: Flags
    value: Floats
    extras: Floats


class CellFiller:
    """Work out which cell each edge fills, and fill it.

    `places` has each collected layer's, row's and column's place, or -1 for an unwanted layer.
    `mirror` flags the edges that fill the cell across the diagonal too.

    Values are gathered in a flat array of *slots*, so that the same code serves both stores. A
    dense store has a slot for every cell, and a sparse one only for the cells that have an edge.
    `listed` flags those cells, as an array of shape (layers, rows, columns) or a sparse matrix.
    """

    def __init__(
        self,
        entries: EdgeArrays,
        places: tuple[Integers, ...],
        mirror: Flags,
        options: ReadOptions,
        name_pair: Callable[[int, int], str],
        traits: FormatTraits,
    ) -> None:
        self._traits = traits
        self._entries = entries
        self._places = places
        self._options = options
        self._name_pair = name_pair
        self.shape = tuple(int(each.max()) + 1 for each in places)
        may_be_sparse = self.shape[0] == 1 and options.allows_listing
        self.sparse = may_be_sparse and prefers_sparse_store(self.shape[1:], len(entries.value))

        # The edges that count, and those of them, loops aside, that are mirrored.
        layers, rows, columns = places
        self._edges: Integers | slice = slice(None)
        if mirror.any():
            mirror = mirror & (rows[entries.sender] != columns[entries.receiver])
        if (layers < 0).any():
            wanted = layers[entries.layer] >= 0
            self._edges = np.flatnonzero(wanted)
            mirror = mirror & wanted
        self.mirrored = np.flatnonzero(mirror)

        # The slot of each edge that counts, and the second slot of each mirrored one.
        self._cells = self._flat_indices(self._edges, entries.sender, entries.receiver)
        self._mirrors = self._flat_indices(self.mirrored, entries.receiver, entries.sender)
        self._size = int(np.prod(self.shape))
        if self.sparse:
            stored, slots = unique_cells(np.r_[self._cells, self._mirrors])
            self._cells, self._mirrors = np.split(slots, [len(self._cells)])
            self._size = len(stored)

        listed = np.zeros(self._size, dtype=bool)
        listed[self._cells] = True
        self._has_repeats = np.count_nonzero(listed) < len(self._cells)
        self._mirror_is_listed = listed[self._mirrors]
        self.pairs_given_both_ways = int(self._mirror_is_listed.sum()) // 2
        listed[self._mirrors] = True
        self._is_listed = listed
        self.listed: Sparse
        if self.sparse:
            self.listed = from_flat_indices(stored, listed, self.shape[1:])
        else:
            self.listed = listed.reshape(self.shape)

    def _flat_indices(
        self, edges: Integers | slice, senders: Integers, receivers: Integers
    ) -> Integers:
        """Return the place of each of these edges in the flattened (layers, rows, columns)."""
        layers, rows, columns = self._places
        layer_count, height, width = self.shape
        # The limit on a dense store keeps its cells within 32 bits, which halves the memory.
        index_type: Any = np.int64 if self.sparse else np.int32
        cells = (rows.astype(index_type) * width)[senders[edges]]
        cells += columns.astype(np.int32)[receivers[edges]]
        if layer_count > 1:
            cells += (layers * height * width).astype(np.int32)[self._entries.layer[edges]]
        return cells

    def values(self) -> Any:
        """Return the cells, as an array or a sparse store."""
        slots = self._filled_slots()
        if self.sparse:
            return SparseStore(keep_cells(with_values(self.listed, slots), slots != 0))
        return slots.reshape(self.shape)

    def _filled_slots(self) -> Floats:
        options, cells, mirrors = self._options, self._cells, self._mirrors
        # Codes are read before repeats are added up, since a sum may happen to equal one.
        amounts = options.decoded(self._entries.value)
        absent = options.decoded(np.array(np.nan if options.absent == "missing" else 0.0))
        if not options.sum_repeats:
            self._check_no_repeats()
            if amounts.strides == (0,):
                # One value serves every edge, and a pass in order is far quicker than scattering.
                return np.where(self._is_listed, amounts[0], absent)
        values = np.full(self._size, absent) if absent else np.zeros(self._size)
        if options.sum_repeats:
            values[cells] = values[mirrors] = 0
            np.add.at(values, cells, amounts[self._edges])
            np.add.at(values, mirrors, amounts[self.mirrored])
            return values
        values[cells] = amounts[self._edges]
        values[mirrors] = self._mirrored_amounts(values, amounts)
        return values

    def _check_no_repeats(self) -> None:
        """Refuse a pair with two edges, unless the file lists every undirected edge both ways."""
        is_parallel = self._mirror_is_listed & self._entries.both_ways[self.mirrored]
        lists_both_ways = self._mirror_is_listed.all() and self._entries.both_ways.all()
        if self._has_repeats:
            distinct, counts = np.unique(self._cells, return_counts=True)
            repeated = distinct[np.argmax(counts > 1)]
        elif self._traits.has_parallel_edges and is_parallel.any() and not lists_both_ways:
            repeated = self._mirrors[is_parallel.argmax()]
        else:
            return
        found = f"{self._describe_repeat(repeated)} is listed twice"
        raise RepeatedPairError(found, self._traits.has_columns)

    def _mirrored_amounts(self, values: Floats, amounts: Floats) -> Floats:
        """Return each mirrored edge's value. One listed both ways must agree up to rounding."""
        across, twice = amounts[self.mirrored], self._mirror_is_listed
        if not twice.any():
            return across
        slots = self._mirrors[twice]
        own, other = values[slots], across[twice]
        alike = equal_up_to_rounding(own, other, typical_size(amounts))
        if not alike.all():
            directed = "leave out --undirected, or " if self._options.undirected else ""
            raise DataError(
                f"{self._describe_repeat(slots[alike.argmin()])} is listed twice, with another "
                f"value in each direction; {directed}add the two up with --sum-repeats",
                code="directions_differ",
            )
        across[twice] = np.where(own == other, own, own / 2 + other / 2)
        return across

    def covariates(self) -> dict[str, Floats]:
        """Return each --dyadic-column as (layers, rows, columns), NaN where a pair has none."""
        dense = {}
        for name, numbers in zip(self._options.dyadic_column, self._entries.extras.T, strict=False):
            # A cell's own edge comes last, and so prevails over a mirror.
            cells = np.concatenate([self._mirrors, self._cells])
            numbers = np.concatenate([numbers[self.mirrored], numbers[self._edges]])
            cells, numbers = cells[~np.isnan(numbers)], numbers[~np.isnan(numbers)]
            flat = np.full(self._size, np.nan)
            flat[cells] = numbers
            if self._options.sum_repeats:
                alike = equal_up_to_rounding(flat[cells], numbers)
                if not alike.all():
                    raise DataError(
                        f"{self._describe_repeat(cells[alike.argmin()])} is listed twice with "
                        f"different values of {name!r}, which cannot be added up; make them agree, "
                        "or name the column that tells them apart with --time-column",
                        code="repeated_pair_values",
                    )
            dense[name] = flat.reshape(self.shape)
        return dense

    def _describe_repeat(self, cell: int) -> str:
        """Return, for a message, the pair in a slot and the lines of its first two edges."""
        entries = self._entries
        own = np.arange(len(entries.value))[self._edges][self._cells == cell]
        first, second = np.sort([*own, *self.mirrored[self._mirrors == cell]][:2])
        lines = f"lines {entries.line[first]} and {entries.line[second]}: "
        pair = self._name_pair(int(entries.sender[second]), int(entries.receiver[second]))
        return f"{lines if entries.line[first] else ''}the pair {pair}"
