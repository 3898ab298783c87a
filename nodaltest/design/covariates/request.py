"""The covariates that a call asks for, with their files read."""

import io
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nodaltest.errors import Notice, UsageError
from nodaltest.network.labels import count_matches
from nodaltest.network.network import Network, replace_fields, stored_values
from nodaltest.read.options import ReadOptions, as_texts
from nodaltest.read.read import naming_source, read, source_name

if TYPE_CHECKING:
    from nodaltest.read.node_table import NodeTable

Names = str | Sequence[str]
# The value of --order that sorts the nodes by their labels, and so needs no attribute.
BY_LABEL = "label"


class Covariates(NamedTuple):
    """The covariates of one call, before they are joined to any network.

    Each tuple holds the names given to the option of that name, as the user wrote them, so a
    number's may be log(NAME). `order` is the attribute of --order. `extra_attributes` are those
    that a method needs for something other than a column, such as clusters.
    """

    nodes: NodeTable | None = None
    sender: tuple[str, ...] = ()
    receiver: tuple[str, ...] = ()
    same: tuple[str, ...] = ()
    gap: tuple[str, ...] = ()
    blocks: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    dyadic: Mapping[str, Network] = MappingProxyType({})
    dyadic_column: tuple[str, ...] = ()
    match_by_position: bool = False
    order: str | None = None
    extra_attributes: tuple[str, ...] = ()

    @property
    def attributes(self) -> tuple[str, ...]:
        """The node attributes that make columns of the design."""
        return (*self.sender, *self.receiver, *self.same, *self.gap, *self.blocks)

    @property
    def columns_used(self) -> tuple[str, ...]:
        """Every node attribute that is needed, and so cannot be the table's column of labels."""
        order = () if self.order is None or self.order == BY_LABEL else (self.order,)
        return (*self.attributes, *order, *self.extra_attributes)

    def without_terms(self) -> Covariates:
        """Return the request with no columns of the design, but with its node table and order."""
        return self._replace(
            sender=(), receiver=(), same=(), gap=(), blocks=(), dyadic={}, dyadic_column=()
        )

    def __bool__(self) -> bool:
        return bool(self.attributes or self.dyadic or self.dyadic_column)


def request_covariates(
    read_options: Mapping[str, Any],
    *,
    nodes: Any,
    node_id: str | int | None = None,
    same: Names,
    gap: Names,
    blocks: Names,
    categorical: Names,
    dyadic: Any,
    sender: Names = (),
    receiver: Names = (),
    order: str | None = None,
    any_attributes: bool = False,
    extra_attributes: Names = (),
) -> tuple[ReadOptions, Covariates]:
    """Check the covariate arguments and read their files.

    Return the options for reading the network, which keep any columns asked of its edge list, and
    the covariates. With `any_attributes`, the caller accepts `nodes` with no attribute named, and
    takes a sender's or receiver's attribute from a graph or from a column of the edge list too.
    """
    options = ReadOptions.from_keywords(read_options)
    sender, receiver, same, gap, blocks = map(as_texts, (sender, receiver, same, gap, blocks))
    if nodes is None and (sender or receiver) and not any_attributes:
        raise UsageError(
            "--sender and --receiver name columns of the table that --nodes gives; give both "
            "(an edge list's own columns are --sender-column and --receiver-column)"
        )
    if not (sender or receiver or same or gap or blocks or any_attributes):
        if nodes is not None:
            raise UsageError("--nodes gives a table of attributes; name one, as in --same NAME")
        if as_texts(categorical):
            raise UsageError("--categorical describes a node attribute, and none is in use")
    shared = shared_options(options.decimal, options.encoding, options.two_mode)
    table = None
    if nodes is not None or node_id is not None:
        from nodaltest.read.node_table import read_node_table, select_id_column

        table = None if nodes is None else read_node_table(nodes, shared)
        table = select_id_column(table, node_id, "--node-id")
    covariates = Covariates(
        nodes=table,
        sender=sender,
        receiver=receiver,
        same=same,
        gap=gap,
        blocks=blocks,
        categorical=as_texts(categorical),
        dyadic=read_dyadic(dyadic, shared),
        dyadic_column=options.dyadic_column,
        match_by_position=options.match_by_position,
        order=order,
        extra_attributes=as_texts(extra_attributes),
    )
    columns = tuple(without_log(name) for name in options.dyadic_column)
    node_columns = _sought_in_edge_list(covariates, columns) if any_attributes else ()
    options = replace(options, dyadic_column=columns + node_columns, _node_columns=node_columns)
    return options, covariates


def _sought_in_edge_list(covariates: Covariates, kept: tuple[str, ...]) -> tuple[str, ...]:
    """Return the names of --sender and --receiver that neither the node table nor `kept` has."""
    known = [] if covariates.nodes is None else list(covariates.nodes.columns)
    given = (*covariates.sender, *covariates.receiver)
    names = dict.fromkeys(without_log(name) for name in given if name not in known)
    return tuple(name for name in names if name not in kept and not count_matches([name], known))


def seems_fitted(name: str) -> bool:
    """Return whether an attribute's name is one that network software gives to its results."""
    return bool(re.search("(?i)modularity|louvain|leiden|infomap|centrality|pagerank", name))


def without_log(name: str) -> str:
    """Return NAME for log(NAME), and any other text as it is."""
    logged = re.fullmatch(r"log\((.+)\)", name)
    return logged[1].strip() if logged else name


def resolve_dyadic_path(argument: str) -> str:
    """Return the path that FILE or log(FILE) names. A file that is named log(FILE) comes first."""
    return argument if os.path.exists(argument) else without_log(argument)


def shared_options(decimal: str | None, encoding: str | None, two_mode: bool) -> ReadOptions:
    """Return the options that covariate files inherit from the network's.

    Files from one hand are written alike, unless their own options say otherwise.
    """
    return ReadOptions(decimal=decimal, encoding=encoding, two_mode=two_mode)


def read_dyadic(dyadic: Any, options: ReadOptions) -> dict[str, Network]:
    """Read each dyadic covariate as a network, under the name that its coefficient will have."""
    networks = {}
    for name, source in _named_sources(dyadic):
        # A remedy for reading this file would be applied to the network's.
        with naming_source(source_name(source) or f"dyadic covariate {name}", keep_remedy=False):
            if isinstance(source, Network):
                networks[name] = read(source, options)
            elif options.absent != "auto":
                networks[name] = _without_absent_notice(read(source, options))
            else:
                networks[name] = _read_with_gaps(_rereadable(source), options)
    return networks


def is_indicator(covariate: Network) -> bool:
    """Return whether every known value is 0 or 1."""
    values = stored_values(covariate)
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


def _read_with_gaps(source: Callable[[], Any], options: ReadOptions) -> Network:
    """Read a covariate, with NaN for each pair that its list omits.

    An omitted pair is zero in two cases: in a sparse matrix, by that format's own rule, and in a
    list of nothing but ones, which names the pairs for which a yes-or-no covariate holds. Those
    are read a second time, which tells the omitted pairs from any that are listed as missing.
    """
    covariate = read(source(), replace(options, absent="missing"))
    unknown = np.isnan(covariate.values)
    if covariate._from_edges and (covariate.values[~unknown] == 1).all():
        ones = _without_absent_notice(read(source(), options))
        notice = Notice("absent_pairs", "lists only ones, so every other pair is 0")
        return replace_fields(ones, notices=(*ones.notices, notice))
    if not covariate.two_mode:
        unknown &= ~np.eye(covariate.dimension, dtype=bool)
    return read(source(), options) if unknown.any() and not covariate._from_edges else covariate


def _without_absent_notice(covariate: Network) -> Network:
    notices = tuple(notice for notice in covariate.notices if notice.code != "absent_pairs")
    return replace_fields(covariate, notices=notices)


def _rereadable(source: Any) -> Callable[[], Any]:
    """Return a function that gives the source afresh, even if it is a stream or a pipe."""
    if source_name(source) and Path(source).is_fifo():
        content = Path(source).read_bytes()
    elif hasattr(source, "read"):
        content = source.read()
    else:
        return lambda: source
    return lambda: io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)


def _named_sources(dyadic: Any) -> list[tuple[str, Any]]:
    """Return the name and source of each dyadic covariate.

    `dyadic` is one source, a list of them, or a mapping from names. A file is named by its stem,
    and may be given as log(FILE). Any other source is named by its number.
    """
    if dyadic is None:
        return []
    if isinstance(dyadic, Mapping):
        return [(str(name), source) for name, source in dyadic.items()]
    is_list = isinstance(dyadic, list | tuple)
    is_matrix = is_list and dyadic and isinstance(dyadic[0], list | tuple) and np.ndim(dyadic) == 2
    sources = dyadic if is_list and not is_matrix else [dyadic]
    named: dict[str, Any] = {}
    for number, source in enumerate(sources, 1):
        given = source_name(source) or str(number)
        path = resolve_dyadic_path(given)
        name = Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", path)).stem
        if name in named:
            name = f"{name}#{number}"
        if path == given:
            named[name] = source
        else:
            named[f"log({name})"] = path
    return list(named.items())
