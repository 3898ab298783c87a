"""Make separate networks the layers of one, though their nodes and attributes may differ."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.errors import DataError, Notice, counted, listing
from nodaltest.limits import check_size
from nodaltest.network.labels import are_placeholders, duplicates, match_labels, unmatched
from nodaltest.network.network import (
    LAYERS,
    ByLabel,
    Network,
    Origin,
    attribute_by_layer,
    column_names,
    layer_names,
    node_names,
    origin,
    positions,
)
from nodaltest.network.notices import merged_notices

_YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?!\d)")


class _Alignment(NamedTuple):
    """The labels of the stack's rows or columns, and how each input lines up with them.

    For each input, `places` has its nodes' positions in `labels`, and `lacking` the other labels.
    """

    labels: tuple[str, ...]
    places: list[Integers]
    lacking: list[list[str]]


def stack(
    networks: Sequence[Network],
    names: Sequence[str],
    *,
    by_position: bool = False,
    absent: str = "zero",
) -> Network:
    """Return one network with the layers and the nodes of all of these, aligned by label.

    A node that a matrix or a graph lacks is missing in its layers. A bare edge list cannot name a
    node with no edge, so there the node's pairs are unlisted, and are what `absent` says.
    `names` identify the inputs in messages.
    """
    first = networks[0]
    _check_same_mode(networks, names)
    rows = _align(networks, names, node_names, by_position)
    columns = _align(networks, names, column_names, by_position) if first.two_mode else rows
    starts = np.cumsum([0, *(network.replicates for network in networks)]).tolist()
    shape = starts[-1], len(rows.labels), len(columns.labels)
    check_size(shape[1], shape[0], shape[2])

    def stacked(parts: Sequence[Floats | float], fillers: Sequence[float]) -> Floats:
        """Return each input's cells in their places, with its filler in the rest of its layers."""
        cells = np.empty(shape)
        for at, part in enumerate(parts):
            own = cells[starts[at] : starts[at + 1]]
            own[:] = fillers[at]
            own[:, rows.places[at][:, None], columns.places[at]] = part
        return cells

    unlisted = np.nan if absent == "missing" else 0.0
    fillers = [np.nan if network._names_all_nodes else unlisted for network in networks]
    unknown = [np.nan] * len(networks)
    pair_columns = {
        column: stacked([each._pair_columns.get(column, np.nan) for each in networks], unknown)
        for column in dict.fromkeys(key for each in networks for key in each._pair_columns)
    }
    notices = (
        *merged_notices([network.notices for network in networks], names),
        *_lacking_notices(networks, names, rows, columns, absent),
        *_alignment_doubts(networks, names, rows, node_names),
        *(_alignment_doubts(networks, names, columns, column_names) if first.two_mode else ()),
    )
    attributes, layer_attributes = _merged_attributes(networks, rows, columns)
    layers = _layer_names(networks, names)
    column_labels = None
    if first.two_mode:
        column_labels = _unless_positions(columns.labels, first.column_labels)
    aligned_by = "label" if first.labels and not by_position else "position"
    return Network(
        stacked([each.values for each in networks], fillers),
        _unless_positions(rows.labels, first.labels),
        layers,
        f"stack of {counted(len(networks), 'input')} aligned by {aligned_by}"
        f" (the first: {first.description})",
        notices,
        tuple(dict.fromkeys(label for network in networks for label in network.dropped)),
        two_mode=first.two_mode,
        column_labels=column_labels,
        _origins={LAYERS: _layers_as_read(networks, layers is not None)},
        _attributes=attributes,
        _layer_attributes=layer_attributes,
        _layer_columns={
            name: tuple(cell for each in networks for cell in each._layer_columns[name])
            for name in first._layer_columns
            if all(name in each._layer_columns for each in networks)
        },
        _pair_columns=pair_columns,
    )


def _check_same_mode(networks: Sequence[Network], names: Sequence[str]) -> None:
    for network, name in zip(networks, names, strict=True):
        if network.two_mode != networks[0].two_mode:
            two, one = (name, names[0]) if network.two_mode else (names[0], name)
            raise DataError(
                f"{two} is two-mode and {one} is not; give --two-mode if both have two kinds of "
                "node, or else test them one at a time",
                code="modes_differ",
            )


def _align(
    networks: Sequence[Network],
    names: Sequence[str],
    labels_of: Callable[[Network], tuple[str, ...]],
    by_position: bool,
) -> _Alignment:
    """Line up the inputs' rows, or their columns. Nodes come in order of first appearance."""
    labels = list(labels_of(networks[0]))
    # Only a label can tell which node has joined or left.
    may_differ = not by_position and all(network.labels for network in networks)
    places = []
    for network, name in zip(networks, names, strict=True):
        theirs = labels_of(network)
        found = match_labels(theirs, labels)
        if by_position and len(theirs) == len(labels):
            found = list(range(len(labels)))
        extra, lacking = unmatched(theirs, labels, found)
        if (extra or lacking) and not may_differ:
            raise DataError(_mismatch_message(name, names[0], extra, lacking), code="nodes_differ")
        new_places = iter(range(len(labels), len(labels) + len(extra)))
        places.append(np.array([next(new_places) if at is None else at for at in found], int))
        labels += extra
    everyone = np.arange(len(labels))
    lacking_in_each = [[labels[at] for at in np.setdiff1d(everyone, own)] for own in places]
    return _Alignment(tuple(labels), places, lacking_in_each)


def _mismatch_message(name: str, first: str, extra: list[str], lacking: list[str]) -> str:
    sides = (("has", extra), ("lacks", lacking))
    parts = [f"{verb} {listing(labels, 4)}" for verb, labels in sides if labels]
    return (
        f"unlike {first}, {name} {' and '.join(parts)}; match the nodes by giving every input "
        "labels, or with --match-by-position if each has the same nodes in the same order"
    )


def _alignment_doubts(
    networks: Sequence[Network],
    names: Sequence[str],
    side: _Alignment,
    labels_of: Callable[[Network], tuple[str, ...]],
) -> Iterator[Notice]:
    """Warn if the labels may not identify the nodes, and refuse a matrix or graph that shares none.

    Nodes that come and go look just like nodes that are labelled differently in each input.
    """
    if not any(side.lacking):
        return
    inputs_with_node = Counter(at for own in side.places for at in own.tolist())
    strangers = []
    for network, name, own in zip(networks, names, side.places, strict=True):
        shared = sum(inputs_with_node[at] > 1 for at in own.tolist())
        if not shared and network._names_all_nodes:
            raise DataError(
                f"{name} shares no node with the other inputs: it has "
                f"{listing(labels_of(network), 3)}; test the inputs one at a time, or use "
                "--match-by-position if each has the same nodes in the same order",
                code="no_shared_nodes",
            )
        in_others = len(side.labels) - (len(own) - shared)
        if 2 * shared < min(len(own), in_others):
            strangers.append(name)
    if strangers:
        yield Notice(
            "doubtful_alignment",
            f"fewer than half of the nodes of {listing(strangers, 3)} are in any other input; "
            "check that each node has the same label in all of them",
        )
    elif all(each._names_all_nodes and are_placeholders(labels_of(each)) for each in networks):
        yield Notice(
            "doubtful_alignment",
            "the inputs differ in size and their labels only count up, so it is the last nodes "
            "that are taken to join or leave; if others did, give the nodes labels of their own",
        )


def _lacking_notices(
    networks: Sequence[Network],
    names: Sequence[str],
    rows: _Alignment,
    columns: _Alignment,
    absent: str,
) -> Iterator[Notice]:
    """Note the nodes that some inputs lack: once for matrices and graphs, once for edge lists."""
    not_there, not_listed = [], []
    for at, (network, name) in enumerate(zip(networks, names, strict=True)):
        lacking = list(dict.fromkeys(rows.lacking[at] + columns.lacking[at]))
        if lacking and network._names_all_nodes:
            not_there.append(f"{name} lacks {listing(lacking, 4)}")
        elif lacking:
            not_listed.append(f"{name} has no edge for {listing(lacking, 4)}")

    def first_few(remarks: list[str]) -> str:
        more = f"; likewise {counted(len(remarks) - 2, 'more input')}" if remarks[2:] else ""
        return "; ".join(remarks[:2]) + more

    if not_there:
        message = f"a node is missing in the layers that lack it: {first_few(not_there)}"
        yield Notice("absent_nodes", message)
    if not_listed:
        yield Notice("absent_pairs", f"{first_few(not_listed)}; taken as {absent}")


def _merged_attributes(
    networks: Sequence[Network], rows: _Alignment, columns: _Alignment
) -> tuple[dict[str, ByLabel], dict[str, tuple[ByLabel, ...]]]:
    """Return the stack's `_attributes` and `_layer_attributes`, under its own labels."""
    spellings = [
        {
            label: side.labels[place]
            for side, labels in ((columns, column_names(network)), (rows, node_names(network)))
            for label, place in zip(labels, side.places[at], strict=True)
        }
        for at, network in enumerate(networks)
    ]
    first_values: dict[str, ByLabel] = {}
    changing: dict[str, tuple[ByLabel, ...]] = {}
    for name in dict.fromkeys(name for network in networks for name in network._attributes):
        by_layer: list[ByLabel] = []
        known: dict[str, Any] = {}
        # Each node's values as text, in the layers that have the node. None is an unknown value.
        seen: dict[str, set[str | None]] = {}
        for network, spelling in zip(networks, spellings, strict=True):
            given = attribute_by_layer(network, name) if name in network._attributes else ({},)
            for values in given:
                own = {spelling[label]: values[label] for label in spelling if label in values}
                by_layer += [own] * (network.replicates // len(given))
                known = own | known
                for label in spelling.values():
                    seen.setdefault(label, set()).add(str(own[label]) if label in own else None)
        first_values[name] = known
        if any(len(values) > 1 for values in seen.values()):
            changing[name] = tuple(by_layer)
    return first_values, changing


def _layers_as_read(networks: Sequence[Network], named: bool) -> Origin:
    """Return where the chosen layers would stand, had every layer of every input been stacked."""
    origins = [origin(network, LAYERS) for network in networks]
    starts = np.cumsum([0, *(each.length for each in origins)])
    places = [start + each.places for start, each in zip(starts, origins, strict=False)]
    return Origin(np.concatenate(places), int(starts[-1]), named)


def _unless_positions(
    labels: tuple[str, ...], given: tuple[str, ...] | None
) -> tuple[str, ...] | None:
    """Return the labels, or None if none was `given` and they only count up from 1."""
    return None if not given and labels == positions(len(labels)) else labels


def _layer_names(networks: Sequence[Network], names: Sequence[str]) -> tuple[str, ...] | None:
    """Return the inputs' own layer names, or else the year in each file's name, if distinct."""
    layers = [layer for network in networks for layer in layer_names(network)]
    if not all(network.layers for network in networks):
        years = [_YEAR.findall(Path(name).name) for name in names]
        if len(layers) != len(names) or any(len(found) != 1 for found in years):
            return None
        layers = [year for [year] in years]
    return None if duplicates(layers) else tuple(layers)
