"""`read_network`: any source, with any options, to a `Network`."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from nodaltest.errors import DataError, UsageError, counted, reworded, shell_text
from nodaltest.limits import MIN_NODES, check_size
from nodaltest.network import edits
from nodaltest.network.labels import count_matches
from nodaltest.network.network import (
    Network,
    SparseStore,
    cell_name,
    column_names,
    node_names,
    replace_fields,
    shape_of,
    sparse_matrix,
    store_of,
    stored_values,
    with_notice,
)
from nodaltest.network.stack import stack
from nodaltest.read.files import is_file, read_file
from nodaltest.read.objects import from_object, is_edge_series, is_frame, is_graph
from nodaltest.read.options import ReadKeywords, ReadOptions
from nodaltest.read.parts import Part, find_parts
from nodaltest.read.tables.layout import read_table_network
from nodaltest.read.trial import read_with_tried_remedies


def read_network(source: Any, **options: Unpack[ReadKeywords]) -> Network:
    """Read a network from a file, array, sparse matrix, data frame or networkx graph.

    Parameters
    ----------
    source : path, file, array_like, data frame, graph, Network, or a list of them
        Rows are senders. A pandas Series with two or three index levels is an edge list.
        A list is stacked as replicates, aligned by label.
    **options
        Overrides for what is otherwise guessed. Columns and sheets go by name or by number from 1.

        drop : str or list of str
            Nodes, or rows and columns of totals, to remove.
        drop_empty : bool
            Remove nodes with an empty row or column.
        undirected : bool
            Copy each tie to its pair's other cell.
        two_mode : bool
            Rows and columns are different kinds of node.
        layers : str or list of str
            The times or layers to keep, in this order.
        transpose : bool
            The columns are the senders.
        missing, zero : str, float or list of them
            Words or codes that mean a missing value, or zero.
        delimiter : str
            What parts fields: one character, "tab" or "space".
        decimal : {".", ","}
            The decimal mark of numbers in text.
        encoding : str
            The text encoding, such as "cp1251".
        skip_rows : int
            How many lines to ignore at the top of a table.
        cell_range : str
            The only cells to read, such as "B2:BT72".
        labels : {"both", "rows", "columns", "none"}
            Which sides of a matrix are labels.
        match_by_position : bool
            Align rows, columns and inputs by their order, not by label.
        layout : {"matrix", "edges", "neighbours", "upper-triangle", "lower-triangle"}
            What a table holds. A row of neighbours is a sender and then its receivers. A triangle
            is an undirected network's pairs, row by row, and a table has one in each row.
        sender_column, receiver_column, value_column, time_column : str or int
            The columns of an edge list. ``value_column="none"`` counts each edge as 1.
        where : str or list of str
            Keep the rows of an edge list with "COLUMN=VALUE", or leave out those with
            "COLUMN!=VALUE". One column's values are alternatives.
        reverse_value_column : str or int
            The column of values from receiver to sender, if a row has both directions.
        dyadic_column : str or list of str
            Further columns of an edge list to keep, for use as covariates.
        date_format : str
            How times are written, such as "%d/%m/%Y".
        absent : {"auto", "zero", "missing"}
            What a pair is when an edge list or sparse matrix omits it. "auto" is zero, but missing
            in a list of fractional values of both signs.
        sum_repeats : bool
            Add up the values of a pair that is listed twice.
        sheet : str or int
            The sheet of a workbook.
        variable : str, int or list of str
            The matrix or graph, in a file with several. Several names, or one with ``*``, are
            stacked as layers; `read_networks` keeps them apart.
        replicate_axis : {"first", "last"}
            Which axis of a 3-D array holds the times or layers.

    Returns
    -------
    Network
        The values and labels, with a `description` of how they were read and any `notices`.

    Raises
    ------
    DataError
        If the source cannot be read, or could mean two things.
    UsageError
        If an option is invalid.

    Examples
    --------
    >>> import io
    >>> network = read_network(io.StringIO("from,to,tons\\nNA,ZA,3\\nZA,BW,1\\nBW,NA,2\\n"))
    >>> network.labels
    ('BW', 'NA', 'ZA')
    >>> network.values[0].tolist()
    [[0.0, 2.0, 0.0], [0.0, 0.0, 3.0], [1.0, 0.0, 0.0]]
    """
    with naming_source(source):
        return read(source, ReadOptions.from_keywords(options))


def read_networks(
    source: Any, *, by: str | int | None = None, **options: Unpack[ReadKeywords]
) -> Mapping[str, Network]:
    """Read a source once, and give a network for each value of a column, or for each variable.

    Parameters
    ----------
    source : path, file or data frame
        An edge list, or a file of several matrices or graphs.
    by : str or int, optional
        The column of an edge list whose values part the rows.
    **options
        Those of `read_network`. Here `variable` may be a list, or hold ``*``.

    Returns
    -------
    mapping
        From "COLUMN=VALUE", or a variable's name, to its `Network`. Each is built when it is
        looked up, so a part that raises `DataError` does not stop the others.

    Raises
    ------
    DataError
        If the source cannot be read, or has no such parts.
    UsageError
        If an option is invalid, or neither `by` nor several variables are given.

    Examples
    --------
    >>> import io
    >>> ties = "from,to,school\\na,b,1\\nb,c,1\\nx,y,2\\ny,z,2\\n"
    >>> schools = read_networks(io.StringIO(ties), by="school")
    >>> {name: network.labels for name, network in schools.items()}
    {'school=1': ('a', 'b', 'c'), 'school=2': ('x', 'y', 'z')}
    """
    given = ReadOptions.from_keywords({**options, "by": by})
    if by is None and not given.several_variables:
        raise UsageError("read_networks needs by, or several variables; read_network reads one")
    with naming_source(source):
        return _Networks({part.name: part for part in find_parts(source, given)}, given)


class _Networks(Mapping[str, Network]):
    """The parts of a source by name, each built when it is looked up."""

    def __init__(self, parts: dict[str, Part], options: ReadOptions) -> None:
        self._parts, self._options = parts, options

    def __getitem__(self, name: str) -> Network:
        with naming_source(name):
            return read(self._parts[name], self._options)

    def __contains__(self, name: object) -> bool:
        return name in self._parts

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)


def source_name(source: Any) -> str | None:
    """Return a source's path, or None if it is not given by one."""
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else None


@contextmanager
def naming_source(source: Any, *, keep_remedy: bool = True) -> Iterator[None]:
    """Put a file's name before any error about its data."""
    try:
        yield
    except DataError as error:
        name, message = source_name(source), shell_text(error)
        remedy = error.remedy if keep_remedy else None
        raise reworded(error, f"{name}: {message}" if name else message, remedy) from None


def read(source: Any, options: ReadOptions) -> Network:
    """Return the network in a source or a list of them, with every reading option applied."""
    return read_by(read_untried, source, options)


def read_by(
    reader: Callable[[Any, ReadOptions], Network], source: Any, options: ReadOptions
) -> Network:
    """Return reader(source, options), offering only remedies that have been tried with it."""
    if isinstance(source, Part) and not source.picked:
        # This stands for a file that `find_parts` refused, with a remedy that was tried then.
        return reader(source, options)

    def retry(source: Any, changed: ReadOptions) -> object:
        asks_for_parts = changed.several_variables and not options.several_variables
        return find_parts(source, changed) if asks_for_parts else reader(source, changed)

    return read_with_tried_remedies(reader, source, options, retry)


def read_untried(source: Any, options: ReadOptions) -> Network:
    """Do the work of `read`, and leave each remedy as its reader proposed it."""
    sources = source if _is_stack(source) else [source]
    if not any(isinstance(each, Part) for each in sources):
        if options.by is not None:
            raise UsageError(
                "--by gives several networks, where one is needed; pick one with --where, or in "
                "Python take each from read_networks"
            )
        if options.several_variables:
            source = [part for whole in sources for part in find_parts(whole, options)]
    network = _read_stack(source, options) if _is_stack(source) else _read_one(source, options)
    if options.drop:
        network = edits.drop_nodes(network, options.drop)
    if options.drop_empty:
        network = edits.drop_empty_nodes(network)
    check_enough_nodes(network)
    if not (options._uses_diagonal or network.two_mode) and sparse_matrix(network) is None:
        network = _mask_infinite_diagonal(network)
    _check_finite(network, source if _is_stack(source) else ())
    return edits.settle_symmetry(network)


def _mask_infinite_diagonal(network: Network) -> Network:
    """Return the network with NaN for infinite diagonal cells, such as Fisher's z of 1."""
    layers, nodes = np.isinf(network.values.diagonal(0, 1, 2)).nonzero()
    if not len(nodes):
        return network
    values = network.values.copy()
    values[layers, nodes, nodes] = np.nan
    return replace(network, values=values)


def _check_finite(network: Network, stacked: Sequence[Any]) -> None:
    """Refuse infinite values. If the `stacked` sources have one layer each, name that at fault."""
    store = store_of(network)
    if not np.isinf(store.stored_values()).any():
        return
    rows, columns = store.flags(np.isinf).nonzero()
    layers, cells = np.isinf(store.at(rows, columns)).nonzero()
    first = cell_name(network, int(layers[0]), int(rows[cells[0]]), int(columns[cells[0]]))
    with naming_source(stacked[int(layers[0])] if len(stacked) == network.replicates else None):
        raise DataError(
            f"{counted(len(cells), 'infinite value')}, the first at {first}; mark such cells as "
            "missing (--missing inf), or give the values before their logarithm",
            code="infinite_values",
        )


def check_enough_nodes(network: Network) -> None:
    _, rows, columns = shape_of(network)
    if network.two_mode and min(rows, columns) < MIN_NODES:
        raise DataError(
            f"only {counted(rows, 'row')} and {counted(columns, 'column')}; "
            "at least 3 of each are needed",
            code="too_few_rows_or_columns",
        )
    if network.dimension < MIN_NODES:
        raise DataError(
            f"only {counted(network.dimension, 'node')}; at least 3 are needed",
            code="too_few_nodes",
        )


def _is_stack(source: Any) -> bool:
    """Return whether a source is a list of networks, and not one matrix as a list of rows."""

    def is_network(item: Any) -> bool:
        is_object = (
            isinstance(item, Network | Part)
            or is_frame(item)
            or is_graph(item)
            or is_edge_series(item)
        )
        nested = isinstance(item, list | tuple) and bool(item) and np.ndim(item[0]) == 1
        return is_object or is_file(item) or nested or getattr(item, "ndim", 0) >= 2

    return isinstance(source, list | tuple) and bool(source) and all(map(is_network, source))


def _read_stack(sources: Sequence[Any], options: ReadOptions) -> Network:
    """Read each source, and make them the layers of one network."""
    names = [
        item.name if isinstance(item, Part) else source_name(item) or f"input {number}"
        for number, item in enumerate(sources, 1)
    ]
    networks: list[Network] = []
    for source, name in zip(sources, names, strict=True):
        with naming_source(name):
            network = _read_one(source, options)
            # A node may be dropped because only some of the inputs have it.
            sides = (node_names(network), column_names(network))
            present = [
                node for node in options.drop if any(count_matches([node], side) for side in sides)
            ]
            if present:
                smaller = edits.drop_nodes(network, present)
                network = replace_fields(smaller, notices=network.notices)
            networks.append(network)
            _, rows, columns = shape_of(network)
            check_size(rows, sum(each.replicates for each in networks), columns)
    rules = {options.resolve_absent(stored_values(network)).absent for network in networks}
    absent = "missing" if "missing" in rules else "zero"
    whole = stack(networks, names, by_position=options.match_by_position, absent=absent)
    if whole.replicates == len(set(names)) and all(isinstance(each, Part) for each in sources):
        return replace(whole, layers=tuple(names))
    return whole


def _read_one(source: Any, options: ReadOptions) -> Network:
    """Read one source, and apply the options that its reader has not: codes, layers, direction."""
    if isinstance(source, Network):
        network = source
        if (matrix := sparse_matrix(source)) is not None:
            # A store of its own need not look for edits to the caller's `values` at every step.
            network = replace_fields(source, values=SparseStore(matrix))
    elif isinstance(source, Part):
        network = source.build(options)
    elif is_file(source):
        network = read_file(source, options, read_table_network)
    else:
        network = from_object(source, options)
    provided = {*network._pair_columns, *options._node_columns}
    if lacking := [name for name in options.dyadic_column if name not in provided]:
        raise DataError(
            f"has no column {lacking[0]!r} for --dyadic-column, since it was read as: "
            f"{network.description}; give a covariate from another file with --dyadic",
            code="no_pair_columns",
        )
    if options.where and not network._filtered:
        raise DataError(
            f"--where picks rows of an edge list, and this was read as: {network.description}; "
            "for nodes use --drop, and for times --layer",
            code="where_needs_edge_list",
        )
    if options.two_mode and not network.two_mode:
        network = replace_fields(network, two_mode=True, column_labels=network.labels)
    # Edges are decoded, filtered by layer and mirrored as they are collected.
    collected = network._from_edges and not isinstance(source, Network)
    if not collected and (options.missing or options.zero):
        network = replace_fields(network, values=store_of(network).map(options.decoded))
    if options.layers and not (collected and network.layers):
        network = edits.select_layers(network, options.layers)
    if options.undirected and network.two_mode:
        message = "--undirected changes nothing, since a two-mode network has one cell for a pair"
        network = with_notice(network, "ignored_option", message)
    elif options.undirected and not collected:
        network = edits.mirror(network)
    return edits.transpose(network) if options.transpose else network
