"""Recognise and read neighbour lists: a row for each sender, followed by its receivers.

They are also called adjacency lists and, in surveys of friends, nomination lists.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from nodaltest.errors import DataError, counted, listing, shorten
from nodaltest.network.labels import (
    are_placeholders,
    as_integer,
    duplicates,
    find_by_name_or_number,
)
from nodaltest.network.network import Network, with_notice
from nodaltest.read.edges import Edges
from nodaltest.read.filling import FormatTraits
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import MISSING_WORDS, is_number
from nodaltest.read.tables.declarations import (
    apply_declared_counts,
    note_isolated,
    read_declarations,
)
from nodaltest.read.tables.edges.column_names import candidates, mention_nodes, stem
from nodaltest.read.tables.edges.node_ids import could_be_id, is_missing_word, missing_ids
from nodaltest.read.tables.edges.roles import NEIGHBOURS_OR_EDGES
from nodaltest.read.tables.rows import Row, RowSource

_FEWEST_ROWS_TO_RECOGNISE = 4
# This many first cells may turn out to be titles or footnotes, and not senders.
_MARGIN = 100
_LIST_SEPARATOR = re.compile(r"\s*[,;|]\s*")


class _Nominations(NamedTuple):
    """One row: a sender and its receivers, at a time that is "" if there is only one."""

    line: int
    sender: str
    receivers: list[str]
    time: str


@dataclass
class _NeighbourLists:
    """The rows of a table. `has_series` says that the header has names like friend1, friend2."""

    rows: list[_Nominations]
    header: Row | None
    has_series: bool
    ignored_columns: list[str]


def are_neighbour_lists(head: Sequence[Row], options: ReadOptions) -> bool:
    """Return whether a table is plainly neighbour lists, or raise if it could be an edge list."""
    chosen = (options.sender_column, options.receiver_column, options.value_column, options.where)
    if options.layout or options.labels or options.two_mode or any(chosen):
        return False
    if len(head) < _FEWEST_ROWS_TO_RECOGNISE:
        return False
    try:
        lists = _parse_lists(head, options)
    except DataError:
        return False
    named_roles = candidates(lists.header.cells).keys() if lists.header else set()
    if not lists.has_series and ({"receiver", "value"} & named_roles or any(map(_has_gaps, head))):
        return False
    if not _name_other_nodes(lists.rows):
        return False

    # R calls any columns V1, V2 and V3.
    if lists.has_series and lists.header and not are_placeholders(lists.header.cells):
        return True
    if not all(is_number(row.sender) for row in lists.rows):
        return True
    # A third number that is always a node's could still be a weight.
    lengths = {len(row.receivers) for row in lists.rows}
    if len(lengths) > 2 or (len(lengths) == 2 and max(lengths) > 2):
        return True
    raise DataError(NEIGHBOURS_OR_EDGES, code="neighbours_or_edges")


def read_neighbour_lists(table: RowSource, options: ReadOptions) -> Network:
    """Return the binary network in which each row's sender has a tie to each of its receivers."""
    for role in ("receiver", "value", "reverse_value"):
        if getattr(options, f"{role}_column") not in (None, "none"):
            flag = f"--{role.replace('_', '-')}-column"
            raise DataError(f"a list of neighbours has no column for {flag}; leave it out")
    rows = _read_rows(table, options)
    lists = _parse_lists(rows, options)
    lines_used = {row.line for row in lists.rows}
    first_line = min(lines_used, default=0)
    skipped = [row for row in rows if row.line not in lines_used and row is not lists.header]
    declared = read_declarations([row for row in skipped if row.line < first_line])

    # Here --missing and --zero name the ids that stand for nobody, and no values.
    edges = Edges(
        replace(options, missing=(), zero=()),
        two_mode=declared.two_mode,
        traits=FormatTraits(has_columns=True),
    )
    senders = {row.sender for row in lists.rows}
    for line, sender, receivers, time in lists.rows:
        repeated = [id_ for id_ in duplicates(receivers) if id_ not in senders]
        if repeated:
            raise DataError(
                f"line {line}: {shorten(repeated[0])!r} is named twice; mend it, or if it stands "
                "for nobody, give it to --missing",
                code="repeated_neighbour",
            )
        edges.add_node(sender)
        for receiver in receivers:
            edges.add(sender, receiver, 1.0, line, time, declared.undirected)
    isolated = apply_declared_counts(declared, edges, len(edges))

    description = f"{table.description} lists of neighbours"
    if lists.header:
        description += f" under a header on line {lists.header.line}"
    if skipped:
        description += f", text skipped on line {listing(row.line for row in skipped)}"
    network = note_isolated(edges.network(description), isolated)
    without_row = [id_ for id_ in network.labels or () if id_ not in senders]
    if without_row and not network.two_mode:
        message = (
            f"named without a row of their own, so taken as naming nobody: {listing(without_row)} "
            f"({counted(len(without_row), 'node')}); give any code for nobody to --missing"
        )
        network = with_notice(network, "only_named", message)
    if lists.ignored_columns:
        message = f"columns not used: {listing(lists.ignored_columns)}"
        network = with_notice(network, "ignored_columns", message)
    return network


def _read_rows(table: RowSource, options: ReadOptions) -> list[Row]:
    """Return the rows that are not blank, stopping as soon as there are too many senders."""
    senders_come_first = options.sender_column is None and bool(table.head[0].cells[0])
    rows = []
    first_cells = set()
    for row in table.iterate_rows():
        if row.filled:
            rows.append(row)
            first_cells.add(row.cells[0])
            if senders_come_first:
                options.check_list_size(len(first_cells) - _MARGIN)
    return rows


def _has_gaps(row: Row) -> bool:
    """Return whether a blank comes before a filled cell, as in a matrix but not in a list."""
    filled = [cell.lower() not in MISSING_WORDS for cell in row.cells[1:]]
    return not row.is_comment and not all(filled[: sum(filled)])


def _name_other_nodes(rows: Sequence[_Nominations]) -> bool:
    """Return whether each row is another node's, and names other nodes, each at most once."""
    senders = {row.sender for row in rows}
    if len(senders) < max(len(rows), _FEWEST_ROWS_TO_RECOGNISE):
        return False
    if max(len(row.receivers) for row in rows) < 2:
        return False
    if any(duplicates([row.sender, *row.receivers]) for row in rows):
        return False
    named = [id_ for row in rows for id_ in row.receivers]
    known = [id_ for id_ in named if id_ in senders]
    if not all(map(is_number, senders)):
        return len(known) >= 0.9 * len(named) and not any(map(is_number, set(named) - senders))
    # Ranks and small counts are among the nodes' numbers too, but do not range over them.
    is_sparse = 2 * len(named) <= len(senders) ** 2
    return len(known) == len(named) and 2 * len(set(known)) > len(senders) and is_sparse


def _parse_lists(rows: Iterable[Row], options: ReadOptions) -> _NeighbourLists:
    """Return each row's sender, receivers and time, leaving out titles and footnotes."""
    body = [row for row in rows if not (row.is_remark or row.is_footnote)]
    full = [row for row in body if row.filled > 1 or ":" in row.cells[0]]
    if len(full) < 2:
        raise DataError("found no rows with a sender and its receivers; check --delimiter")
    header = full[0] if _starts_with_header(full, options) else None
    if header:
        body = [row for row in body if row.line > header.line and row.cells != header.cells]
    sender_column, time_column, series = _find_columns(header.cells if header else [], options)

    # A colon may follow each sender, as in `ann: bob, cy`.
    has_colons = all(": " in f"{row.cells[0]} " for row in full if row is not header)
    split_rows = []
    for row in body:
        cells = _split_at_colon(row.cells) if has_colons else row.cells
        split_rows.append(_sender_and_receivers(cells, sender_column, series, time_column))
    senders = {sender for sender, _ in split_rows}
    ids = {sender for sender, receivers in split_rows if receivers} or {""}
    ids |= {id_ for _, receivers in split_rows for id_ in receivers}
    are_numbered = all(is_number(id_) or is_missing_word(id_) for id_ in ids)
    nobody = missing_ids(ids, are_numbered, options) | {*options.missing, *options.zero}
    if "NA" not in senders and not options.two_mode:
        nobody.add("NA")

    nominations = []
    for row, (sender, cells) in zip(body, split_rows, strict=True):
        if not sender:
            raise DataError(f"line {row.line}: the sender is blank; fill it in or delete the line")
        if not (cells or sender in ids or could_be_id(sender, ids - nobody or ids)):
            continue
        time = ""
        if time_column is not None:
            time = _cell_or_blank(row.cells, time_column)
            if not time:
                raise DataError(f"line {row.line}: the time is blank; fill it in")
        receivers = [id_ for cell in cells for id_ in _ids_in(cell, senders) if id_ not in nobody]
        nominations.append(_Nominations(row.line, sender, receivers, time))

    ignored = []
    if header and series:
        used = {sender_column, time_column, *series}
        ignored = [name for index, name in enumerate(header.cells) if name and index not in used]
    return _NeighbourLists(nominations, header, bool(series), ignored)


def _starts_with_header(rows: Sequence[Row], options: ReadOptions) -> bool:
    """Return whether the first row has names that are no ids, and some sign of being a header."""
    top = [cell for cell in rows[0].cells if cell]
    below = [row.cells for row in rows[1:] if row.cells != rows[0].cells]
    senders = {cells[0] for cells in below}
    receivers = {cell for cells in below for cell in cells[1:]}
    if set(top) & (senders | receivers) or any(map(is_number, top)) or top[0].endswith(":"):
        return False
    if options.sender_column or options.time_column:
        return True
    all_have_rows = receivers - {"", "NA"} <= senders
    return all(map(is_number, senders)) or all_have_rows or mention_nodes(top)


def _find_columns(names: list[str], options: ReadOptions) -> tuple[int, int | None, list[int]]:
    """Return the sender's column, the time's, and any series such as friend1, friend2."""
    named = candidates(names)
    chosen = {"time": named["time"][0]} if "time" in named else {}
    for role, name in (("sender", options.sender_column), ("time", options.time_column)):
        if name is not None:
            index = find_by_name_or_number(name, names)
            if index is None:
                there = f"there are {listing(names, 10)}" if names else "there is no header"
                raise DataError(f"--{role}-column {name}: no such column; {there}")
            chosen[role] = index

    free = [index for index, name in enumerate(names) if name and index not in chosen.values()]
    stems = Counter(stem(names[index]) for index in free)
    outside_series = [index for index in free if stems[stem(names[index])] == 1]
    sender = chosen.get("sender", (outside_series or free or [0])[0])
    numbered_by_stem = defaultdict(list)
    for index in free:
        if index != sender and stem(names[index]) != names[index].casefold():
            numbered_by_stem[stem(names[index])].append(index)
    series = [indices for indices in numbered_by_stem.values() if len(indices) > 1]
    if len(series) > 1:
        raise DataError(
            f"columns {listing(names[indices[0]] for indices in series)} each start a series; "
            "keep the sender and one series, with --range or in another file"
        )
    return sender, chosen.get("time"), series[0] if series else []


def _sender_and_receivers(
    cells: list[str], sender: int, series: list[int], time: int | None
) -> tuple[str, list[str]]:
    """Return a row's sender, and the filled cells of the series or else of all later columns."""
    cells = list(map(as_integer, cells))
    columns = series or [index for index in range(sender + 1, len(cells)) if index != time]
    receivers = [cells[index] for index in columns if _cell_or_blank(cells, index)]
    return _cell_or_blank(cells, sender), receivers


def _cell_or_blank(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _split_at_colon(cells: list[str]) -> list[str]:
    sender, _, first_receiver = f"{cells[0]} ".partition(": ")
    return [sender.strip(), first_receiver.strip(), *cells[1:]]


def _ids_in(cell: str, senders: set[str]) -> list[str]:
    """Return the ids in a cell, which may hold a whole list such as `7; 8`."""
    if cell not in senders:
        for parts in (_LIST_SEPARATOR.split(cell), cell.split()):
            if len(parts) > 1 and 2 * sum(part in senders for part in parts) >= len(parts):
                return parts
    return [cell]
