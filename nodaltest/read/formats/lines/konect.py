"""KONECT's out.* files: `% kind weights`, perhaps `% edges rows columns`, and then the edges.

Reference: Kunegis, "Handbook of Network Analysis: the KONECT project", on file formats.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from nodaltest.errors import DataError, counted, shorten
from nodaltest.network.network import Network, positions, with_notice
from nodaltest.read.edges import Edges
from nodaltest.read.filling import FormatTraits
from nodaltest.read.formats.lines.tokens import (
    check_one_mode,
    count,
    counts_ties,
    node_number,
    number,
)
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import CellReader

# Kinds of weight in which a pair is listed once for each event, so that its value is their sum.
_ADDED_UP = ("positive", "multiposweighted")
# The positions of the fields that follow the sender and the receiver.
_WEIGHT = 2
_TIME = 3


def read_konect(lines: Iterator[str], options: ReadOptions) -> Network | None:
    """Return the network in a KONECT file, or None if the options treat it as a table.

    The header's kind is "sym", "asym" or "bip" (two-mode). Its second word says what the weights
    are.
    """
    if options.skip_rows or options.cell_range:
        return None
    filled = ((line, text) for line, text in enumerate(map(str.strip, lines), 1) if text)
    kind, *other_words = re.findall("[a-z]+", next(filled)[1].lower())
    weights = other_words[0] if other_words else ""
    second = next(filled, (0, "%"))
    declared, sizes = _declared_sizes(*second, kind)
    _check_options(kind, weights, options)
    options.check_list_size(max(sizes or (0,)), declared or 0)
    adds_up = weights in _ADDED_UP and not counts_ties(options)
    edges = Edges(
        replace(options, sum_repeats=True) if adds_up else options,
        positions(sizes[0]) if sizes else (),
        positions(sizes[1]) if sizes else None,
        two_mode=kind == "bip",
    )

    reader = CellReader(options.decimal or ".", options)
    width = 0
    for line, text in chain([second], filled):
        fields = text.replace(";", " ").split()
        if len(fields) == 1:
            fields = text.rstrip(",").split(",")
        if text[0] in "%#" or not any(fields):
            continue
        # Where pairs may repeat, a line may leave out its count of 1.
        if weights == "positive" and len(fields) == 2:
            fields.append("1")
        width = width or len(fields)
        if len(fields) != width or not _fewest_fields(weights, options) <= width <= 4:
            raise DataError(
                f"line {line}: {shorten(text, 40)!r} has {counted(len(fields), 'field')}, which "
                "does not fit the header, the options or the lines above; mend it",
                code="wrong_field_count",
            )
        ends = [
            str(node_number((line, field), sizes[side]) + 1 if sizes else count((line, field)))
            for side, field in enumerate(fields[:2])
        ]
        valued = width > _WEIGHT and not counts_ties(options)
        value = number((line, fields[_WEIGHT]), reader) if valued else 1.0
        if weights == "unweighted" and value != 1 and options.value_column is None:
            raise DataError(
                f"line {line} has a weight, but the header says unweighted; use the weights with "
                "--value-column 3, or leave them with --value-column none",
                code="undeclared_weight",
            )
        layer = fields[_TIME] if options.time_column else ""
        edges.add(ends[0], ends[1], value, line, layer, kind == "sym")

    edges.traits = FormatTraits(has_parallel_edges=True, has_columns=width > _TIME)
    found = len(edges)
    # Where pairs may repeat, the header may count the events and not the lines.
    counts_events = weights == "positive" and declared == sum(edges.values)
    if declared not in (None, found) and not counts_events:
        raise DataError(
            f"line {second[0]} declares {declared:,} edges, but {found:,} follow; download the "
            "file again, or mend that line",
            code="wrong_count",
        )
    description = f"KONECT edge list ({f'{kind} {weights}'.strip()})"
    network = edges.network(f"{description}, repeats added up" if adds_up else description)
    if width > _TIME and not options.time_column:
        message = "time stamps are not used; --time-column 4 makes a layer of each"
        network = with_notice(network, "times_ignored", message)
    return network


def _declared_sizes(line: int, text: str, kind: str) -> tuple[int | None, tuple[int, int] | None]:
    """Return the number of edges, and those of rows and columns, where the line gives them."""
    if not re.fullmatch(r"%\s*\d[\d\s,;]*", text):
        return None, None
    declared, *sizes = (count((line, word)) for word in re.findall(r"\d+", text))
    if not sizes:
        return declared, None
    is_square = len(sizes) <= 2 and sizes[0] == sizes[-1]
    sizes_fit = len(sizes) == 2 if kind == "bip" else is_square
    if not sizes_fit:
        raise DataError(
            f"line {line}: these sizes do not fit a network that is {kind}; mend them",
            code="sizes_contradict_kind",
        )
    return declared, (sizes[0], sizes[-1])


def _fewest_fields(weights: str, options: ReadOptions) -> int:
    """Return how many fields a line must have, given the header and the options."""
    if options.time_column:
        return _TIME + 1
    return _WEIGHT if weights in ("", "unweighted") or counts_ties(options) else _WEIGHT + 1


def _check_options(kind: str, weights: str, options: ReadOptions) -> None:
    """Refuse options that contradict the header, or KONECT's fixed order of columns."""
    if kind != "bip":
        check_one_mode(options)
    for place, role in enumerate(("sender", "receiver", "value", "time"), 1):
        given = getattr(options, f"{role}_column")
        if given is not None and given != str(place) and (role, given) != ("value", "none"):
            raise DataError(
                f"in a KONECT file the {role} is column {place}; leave out --{role}-column"
            )
    if weights == "dynamic" and (options.time_column or not options.sum_repeats):
        raise DataError(
            "the lines of a dynamic network add and remove ties, so its times are no layers; "
            "--sum-repeats, without --time-column, gives the ties that are left at the end",
            code="dynamic_network",
        )
