"""The `Network` type, and the functions that name, select and rearrange its parts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from nodaltest.arrays import Flags, Floats, Integers, Sparse
from nodaltest.errors import DataError, Notice
from nodaltest.limits import MAX_NODES
from nodaltest.linalg.sparse import without_diagonal
from nodaltest.network.storage import COLUMNS as COLUMNS
from nodaltest.network.storage import LAYERS as LAYERS
from nodaltest.network.storage import ROWS as ROWS
from nodaltest.network.storage import (
    DenseStore,
    Store,
    diagonal_of,
    is_exactly_symmetric,
    is_tie,
)
from nodaltest.network.storage import SparseStore as SparseStore

# One attribute's value for each node that has it, by label. A value is a number or text.
ByLabel = Mapping[str, Any]


class Origin(NamedTuple):
    """One axis as it was read, which a covariate needs if it is joined by position.

    `places` has the original position of each layer or node that is left. `length` is the original
    length of the axis, and `named` says whether the source gave it names.
    """

    places: Integers
    length: int
    named: bool


class _Texts(tuple[str, ...]):
    """Labels already converted to text, and too many to convert again at every change."""


@dataclass(frozen=True, eq=False)
class Network:
    """Relations among labelled nodes, as `read_network` returns them.

    Parameters
    ----------
    values : array_like
        ``values[k, i, j]`` is what node i sends to node j in layer k, and NaN where that is
        missing. A single matrix becomes one layer. A large, sparse network is held as its ties,
        and `values` is made when it is first used, for at most 10,000 nodes. Using it changes no
        result, and an edit made to it in place counts in later analyses.
    labels : tuple of str, optional
        The nodes, or the rows of a two-mode network. Without them, positions from 1 stand in.
    layers : tuple of str, optional
        The names of the times or layers.
    description : str
        How the source was read.
    notices : tuple of Notice
        What was assumed on the way.
    dropped : tuple of str
        The nodes that were removed.
    two_mode : bool
        Whether rows and columns are different kinds of node.
    column_labels : tuple of str, optional
        The columns of a two-mode network.

    Examples
    --------
    >>> visits = Network([[3, 0, 1], [0, 2, 2]], ("rose", "iris"), two_mode=True)
    >>> visits.values.shape
    (1, 2, 3)
    """

    values: Floats = field(repr=False)
    labels: tuple[str, ...] | None = None
    layers: tuple[str, ...] | None = None
    description: str = "array"
    notices: tuple[Notice, ...] = ()
    dropped: tuple[str, ...] = ()
    _: KW_ONLY
    two_mode: bool = False
    column_labels: tuple[str, ...] | None = None
    # The source listed edges, and so could not show a pair that has none.
    _from_edges: bool = field(default=False, repr=False)
    # The source would have named a node with no tie, as a matrix or a graph does.
    _names_all_nodes: bool = field(default=True, repr=False)
    # Some of the source's rows were left out by --where.
    _filtered: bool = field(default=False, repr=False)
    # A graph file's node attributes, by name. One that changes has each node's first value here.
    _attributes: Mapping[str, ByLabel] = field(default_factory=dict, repr=False)
    # The attributes that differ between layers, with the values in each layer.
    _layer_attributes: Mapping[str, tuple[ByLabel, ...]] = field(default_factory=dict, repr=False)
    # The other columns of a table that has a network in each row, with a cell for each layer.
    _layer_columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False)
    # An edge list's other columns, shaped like `values`, with NaN for a pair that has none.
    _pair_columns: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    # By axis, where that axis is no longer as it was read.
    _origins: Mapping[int, Origin] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        layers, rows, columns = shape_of(self)
        if not self.two_mode and (rows != columns or self.column_labels is not None):
            raise DataError(
                f"a Network of {rows} rows and {columns} columns, or with column_labels, "
                "needs two_mode=True",
                code="needs_two_mode",
            )
        for name, size in (("layers", layers), ("labels", rows), ("column_labels", columns)):
            given = getattr(self, name)
            if given is None:
                continue
            if len(given) != size:
                raise DataError(
                    f"a Network has {len(given)} {name} where it needs {size}",
                    code="wrong_label_count",
                )
            if not isinstance(given, _Texts):
                container = _Texts if size > MAX_NODES else tuple
                object.__setattr__(self, name, container(map(str, given)))

    @property
    def dimension(self) -> int:
        """The number of nodes, or of rows in a two-mode network."""
        return shape_of(self)[ROWS]

    @property
    def replicates(self) -> int:
        """The number of times or layers."""
        return shape_of(self)[LAYERS]


def store_of(network: Network) -> Store:
    """Return the store that holds a network's cells."""
    store: Store = vars(network)["_store"]
    return store


def _get_values(network: Network) -> Floats:
    return store_of(network).to_dense()


def _set_values(network: Network, values: Any) -> None:
    is_store = isinstance(values, DenseStore | SparseStore)
    vars(network)["_store"] = values if is_store else DenseStore(_as_layers(values))


# To the constructor and `dataclasses.replace`, `values` is a field, which also takes a store. The
# property is attached here because, inside the class, it would be taken for the field's default.
Network.values = property(  # type: ignore[misc, assignment]
    _get_values, _set_values, doc="The cells, as an array of shape (layers, rows, columns)."
)


def _as_layers(values: Any) -> Floats:
    """Return a matrix or stack as floats of shape (layers, rows, columns), NaN where masked."""
    try:
        array = np.asanyarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype.name}")
        array = array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"a Network's values must be real numbers: {error}", code="not_real_numbers"
        ) from None
    if array.ndim not in (2, 3):
        raise DataError(
            f"a Network's values have shape {array.shape}; give a matrix or a stack",
            code="bad_shape",
        )
    array = array.filled(np.nan) if hasattr(array, "filled") else np.asarray(array)
    return array[None] if array.ndim == 2 else array


def sparse_matrix(network: Network) -> Sparse | None:
    """Return the matrix of a sparse store, or None for a dense one.

    This is for an engine that can save a conversion. A check on the data uses `store_of`.
    """
    store = store_of(network)
    return store.matrix if isinstance(store, SparseStore) else None


def shape_of(network: Network) -> tuple[int, ...]:
    """Return the numbers of layers, rows and columns."""
    return store_of(network).shape


def stored_values(network: Network) -> Floats:
    """Return at least the cells that are not zero, with shape (layers, a, b)."""
    return store_of(network).stored_values()


def replace_fields(network: Network, **changes: Any) -> Network:
    """Return a copy with these fields changed. Unlike `dataclasses.replace`, it stays sparse."""
    changes.setdefault("values", store_of(network))
    return replace(network, **changes)


def with_notice(network: Network, code: str, message: str) -> Network:
    return replace_fields(network, notices=(*network.notices, Notice(code, message)))


def notices_except(network: Network, code: str) -> tuple[Notice, ...]:
    return tuple(notice for notice in network.notices if notice.code != code)


def positions(count: int) -> tuple[str, ...]:
    """Return "1", "2", ..., which stand in for names."""
    return tuple(map(str, range(1, count + 1)))


def node_names(network: Network) -> tuple[str, ...]:
    return network.labels or positions(network.dimension)


def column_names(network: Network) -> tuple[str, ...]:
    if network.two_mode:
        return network.column_labels or positions(shape_of(network)[COLUMNS])
    return node_names(network)


def layer_names(network: Network) -> tuple[str, ...]:
    return network.layers or positions(network.replicates)


def cell_name(network: Network, layer: int, row: int, column: int) -> str:
    """Return a cell's place in words, for a message."""
    where = f"row {node_names(network)[row]}, column {column_names(network)[column]}"
    return where if network.replicates == 1 else f"{where} of layer {layer_names(network)[layer]}"


def attribute_by_layer(network: Network, name: str) -> tuple[ByLabel, ...]:
    """Return a node attribute's values in each layer, or just once if they never change.

    A node that a layer's mapping lacks has no known value in that layer.
    """
    return network._layer_attributes.get(name) or (network._attributes[name],)


def absent_nodes(network: Network) -> Flags:
    """Flag the nodes that have no observed cell in a layer, their own diagonal cell aside.

    The result has shape (layers, nodes). A two-mode network's nodes are its rows, then its columns.
    """
    store = store_of(network)
    _, rows, columns = store.shape
    missing_in_row = store.sums(COLUMNS, np.isnan)
    missing_in_column = store.sums(ROWS, np.isnan)
    if network.two_mode:
        return np.hstack([missing_in_row == columns, missing_in_column == rows])
    missing = missing_in_row + missing_in_column - 2 * np.isnan(diagonal_of(store))
    return missing == 2 * (rows - 1)


def origin(network: Network, axis: int) -> Origin:
    """Return how an axis stood when the network was read."""
    if axis == COLUMNS and not network.two_mode:
        axis = ROWS
    if axis in network._origins:
        return network._origins[axis]
    names = (network.layers, network.labels, network.column_labels)[axis]
    length = shape_of(network)[axis]
    return Origin(np.arange(length), length, names is not None)


def rearranged(network: Network, move: Callable[[Store], Store], **changes: Any) -> Network:
    """Apply `move` to the cells and to each pair covariate, and change these other fields."""
    pair_columns = {
        name: move(DenseStore(cells)).to_dense() for name, cells in network._pair_columns.items()
    }
    store = move(store_of(network))
    return replace_fields(network, values=store, _pair_columns=pair_columns, **changes)


def take_layers(network: Network, keep: Sequence[int] | Integers) -> Network:
    """Keep these layers, in this order."""
    attributes = {
        name: tuple(by_layer[layer] for layer in keep)
        for name, by_layer in network._layer_attributes.items()
    }
    columns = {
        name: tuple(cells[layer] for layer in keep)
        for name, cells in network._layer_columns.items()
    }
    network = _take(network, keep, (LAYERS,), "layers", layer_names(network))
    return replace_fields(network, _layer_attributes=attributes, _layer_columns=columns)


def select_nodes(network: Network, keep: Sequence[int] | Integers) -> Network:
    """Keep these nodes, or these rows of a two-mode network."""
    axes = (ROWS,) if network.two_mode else (ROWS, COLUMNS)
    return _take(network, keep, axes, "labels", node_names(network))


def select_columns(network: Network, keep: Sequence[int] | Integers) -> Network:
    """Keep these columns of a two-mode network."""
    return _take(network, keep, (COLUMNS,), "column_labels", column_names(network))


def _take(
    network: Network,
    keep: Sequence[int] | Integers,
    axes: tuple[int, ...],
    names_field: str,
    names: Sequence[str],
) -> Network:
    """Keep these positions on each of `axes`, along with their names and their origin."""
    index = np.asarray(keep, dtype=int)

    def move(store: Store) -> Store:
        for axis in axes:
            store = store.take(index, axis)
        return store

    before = origin(network, axes[0])
    origins = {**network._origins, axes[0]: before._replace(places=before.places[index])}
    kept_names = {names_field: tuple(names[at] for at in index.tolist())}
    return rearranged(network, move, _origins=origins, **kept_names)


def filled_cells(network: Network, diagonal: bool) -> Flags | Sparse:
    """Flag, as (rows, columns), the cells that have a tie in any layer.

    A one-mode network's loops count only if `diagonal` is true.
    """
    filled = store_of(network).flags(is_tie)
    if diagonal or network.two_mode:
        return filled
    if not isinstance(filled, np.ndarray):
        return without_diagonal(filled)
    np.fill_diagonal(filled, False)
    return filled


def diagonal_looks_undefined(values: Floats) -> bool:
    """Return whether every diagonal cell of (layers, nodes, nodes) is zero or missing."""
    return not is_tie(diagonal_of(DenseStore(values))).any()


def is_symmetric(values: Floats) -> bool:
    """Return whether each layer of (layers, nodes, nodes) is exactly symmetric, NaN included."""
    return is_exactly_symmetric(DenseStore(values))
