"""Look for signs that an edge list's rows, or the whole list, were meant another way."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from nodaltest.arrays import Flags, Integers
from nodaltest.errors import DataError, Notice, counted, listing, shorten
from nodaltest.limits import MIN_NODES
from nodaltest.network.labels import are_placeholders, as_integer
from nodaltest.network.network import Network, filled_cells
from nodaltest.read.edges import Edges
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import MISSING_WORDS, is_number
from nodaltest.read.tables.edges.body import CLOSING_WORD, Body
from nodaltest.read.tables.edges.column_names import ENDS, are_paired_names, suggest_two_modes
from nodaltest.read.tables.edges.node_ids import could_be_id
from nodaltest.read.tables.edges.profile import STRAY_SHARE, ColumnProfile, are_whole_numbers
from nodaltest.read.tables.edges.roles import NEIGHBOURS_ADVICE, NODE_ATTRIBUTE, Roles
from nodaltest.read.tables.rows import Row
from nodaltest.read.tables.table import Table
from nodaltest.remedies import flags, use

_SECTION = re.compile(r"# ?(ACTORS|VERTICES|NODES|LAYERS|EDGES|(ACTOR|VERTEX|EDGE) ATTRIBUTES)")


def first_row_of_counts(table: Table, has_header: bool, options: ReadOptions) -> Row | None:
    """Return the first row if it counts the nodes and the edges, as many programs write it.

    If only its count of edges is right, and no id exceeds its count of nodes, raise an error.
    """
    if has_header or options.layout or options.where or len(table.line_numbers) <= MIN_NODES:
        return None
    row = table.row(0)
    cells = [cell.removesuffix(".0") for cell in row.cells if cell]
    if not (2 <= len(cells) <= 3 and all(cell.isdecimal() and len(cell) <= 12 for cell in cells)):
        return None
    *sizes, edge_count = map(int, cells)
    if edge_count != len(table.line_numbers) - 1:
        return None
    senders, receivers = (set(column.take(slice(1, None)).cells) for column in table.columns[:2])
    ids = senders | receivers
    if not are_whole_numbers(ids):
        return None
    if set(sizes) == {len(ids)} or sizes == [len(senders), len(receivers)]:
        return row
    ids_fit = max(map(float, senders)) <= sizes[0] and max(map(float, receivers)) <= sizes[-1]
    receiver_recurs = len(sizes) == 1 and row.cells[1] in ids
    if ids_fit and not receiver_recurs:
        raise DataError(
            f"line {row.line} ({' '.join(row.cells)}) could be an edge, or count the nodes and "
            f"edges; skip it with --skip-rows {row.line}, or keep it with --layout edges",
            code="edge_or_counts",
        )
    return None


def check_no_sections(rows: Sequence[Row]) -> None:
    """Raise an error if the rows are in sections, such as #ACTORS and #EDGES, as multinet's are.

    The headings would pass as comments, and the rows that list nodes as edges.
    """
    headings = [row for row in rows if row.filled == 1 and _SECTION.fullmatch(row.first_filled)]
    if all(row.first_filled.endswith("EDGES") for row in headings):
        return
    names = listing(f"{row.first_filled} (line {row.line})" for row in headings)
    starts = [row.line for row in headings if row.first_filled.endswith("EDGES")]
    skip = f"--skip-rows {starts[0]}" if starts else "--skip-rows, up to the line #EDGES"
    raise DataError(
        f"the table has sections, as a multinet file does: {names}. To read only its edges, give "
        f"{skip}, with --time-column 3 for their layers, and --undirected unless they are directed",
        code="sections",
    )


def check_rows(
    body: Body, above: Sequence[Row], roles: Roles, edges: Edges, are_numbered: bool
) -> None:
    """Raise an error for an incomplete edge, or a skipped line that could be an edge or node.

    Among numbered nodes, a few blank ids are missing ones, as a data frame writes them. Many may
    be merged cells, which stand for the id above them.
    """
    table = body.table
    lone = [
        row for row in body.skipped if row.filled == 1 and not (row.is_comment or row.is_footnote)
    ]
    faulty = _ragged_edges(body, roles)
    most_blanks = max(1, STRAY_SHARE * len(table.line_numbers)) if are_numbered else 0
    for index in roles.ends:
        column = table.columns[index]
        if "" in column.cells:
            is_blank = column.flag_blank_rows()
            if np.count_nonzero(is_blank) > most_blanks:
                faulty.append(table.row(int(is_blank.argmax())))
    faulty += [row for row in lone if row.first_filled in edges.nodes]
    if not roles.has_header:
        faulty += [row for row in above if _could_be_edge(row, roles, edges)]
    if faulty:
        raise _incomplete_row_error(min(faulty, key=lambda row: row.line), roles)

    for row in lone:
        adjoins_edges = row.line <= table.line_numbers[0] or row.line - 1 in table.line_numbers
        text = row.first_filled
        if adjoins_edges and not CLOSING_WORD.fullmatch(text) and could_be_id(text, edges.nodes):
            raise DataError(
                f"line {row.line} holds only {shorten(text)!r}; if that is a node "
                "with no edges, write a full line with . as its receiver, or else delete the line",
                code="lone_field",
            )


def _ragged_edges(body: Body, roles: Roles) -> list[Row]:
    """Return the edges with too many fields, or with too few to reach a column that is used."""
    skipped = {row.line for row in body.skipped}
    fields_needed = max(roles.used) + 1
    return [
        row
        for row in body.table.irregular_rows.values()
        if row.line not in skipped
        and not fields_needed <= len(row.cells) < len(roles.names)
        and not (row.is_comment or row.is_footnote or row.filled == 1)
    ]


def _could_be_edge(row: Row, roles: Roles, edges: Edges) -> bool:
    """Return whether a row above the list has a known node, and an id, where the ends are."""
    ends = [row.cells[index] for index in roles.ends if index < len(row.cells) and row.cells[index]]
    # A few whole numbers are counts, which are checked as such.
    is_counts = are_whole_numbers(row.cells) and len(row.cells) <= 3
    if len(ends) < 2 or row.is_comment or is_counts:
        return False
    has_known_node = ends[0] in edges.nodes or ends[1] in edges.columns
    return has_known_node and all(could_be_id(end, {*edges.nodes, *edges.columns}) for end in ends)


def _incomplete_row_error(row: Row, roles: Roles) -> DataError:
    if len(row.cells) == len(roles.names):
        return DataError(
            f"line {row.line}: the sender or receiver is blank; fill it in or delete the line",
            code="blank_end",
        )
    message = (
        f"line {row.line} has {counted(len(row.cells), 'field')} where the edge list has "
        f"{len(roles.names)}; mend it, and quote labels that hold the delimiter"
    )
    if roles.ends_guessed:
        message += f"; {NEIGHBOURS_ADVICE}"
    return DataError(message, code="wrong_field_count")


def layer_names(table: Table, roles: Roles) -> list[str]:
    """Return a layer's name for each distinct cell of the time column, none of which is missing.

    NA may be North America among named layers, but among numbers or dates it is a missing time.
    """
    column = table.columns[roles.index["time"]]
    marks = {time for time in column.cells if time.lower() in MISSING_WORDS}
    others = [time for time in column.cells if time not in marks]
    is_numbered = bool(others) and all(any(map(str.isdigit, time)) for time in others)
    for code, time in enumerate(column.cells):
        if (time in marks and is_numbered) or time in ("", "NaT", "<NA>", "nan", "NaN"):
            line = table.line_numbers[(column.codes == code).argmax()]
            state = f"missing ({time!r})" if time else "blank"
            raise DataError(f"line {line}: {column.name} is {state}; fill it in", code="blank_cell")
    return list(map(as_integer, column.cells))


def reading_notices(
    network: Network,
    table: Table,
    columns: Sequence[ColumnProfile],
    roles: Roles,
    edges: Edges,
    options: ReadOptions,
) -> Iterator[Notice]:
    """Yield a notice for each guess that was made, and for each sign of another meaning."""
    if roles.ends_guessed and options.layout is None:
        message = f"read as an edge list with {roles.describe()}"
        yield Notice("guessed_columns", f"{message}; --layout and --sender-column override that")
    if not network.two_mode:
        yield from _two_mode_notices(network, roles, edges)
        if "value" in roles.index and "reverse-value" not in roles.index:
            yield from _other_direction_notices(columns, roles, edges, options)
    if roles.ends_guessed or not roles.has_header:
        yield from _possible_header_notices(table, roles)
    if roles.ends_guessed and roles.has_header and not are_placeholders(roles.names):
        yield from _possible_edge_notices(roles, edges)
    yield from _doubtful_id_notices(columns, roles, edges)
    if "value" not in roles.index and not roles.years:
        yield from _no_values_notices(roles)
    if not network.two_mode:
        yield from _partition_notices(network, columns, roles)


def _doubtful_id_notices(
    columns: Sequence[ColumnProfile], roles: Roles, edges: Edges
) -> Iterator[Notice]:
    """Yield a notice if a named node may be a missing id, or the start of a comment."""
    senders, receivers = (columns[index] for index in roles.ends)
    words = {
        end.cells[code]
        for end in (senders, receivers)
        for code in np.flatnonzero(~end.is_known).tolist()
        if end.cells[code] in edges.nodes or end.cells[code] in edges.columns
    }
    # Among codes of two letters, NA is Namibia or North America.
    if "NA" in words:
        two_letter_codes = sum(len(id_) == 2 and id_.isalpha() for id_ in edges.nodes)
        if 2 * two_letter_codes > len(edges.nodes):
            words.remove("NA")
    words = {word for word in words if not is_number(word)}
    if words:
        remedy = use(missing=sorted(words))
        yield Notice(
            "doubtful_ids",
            f"taken as a node: {listing(map(repr, sorted(words)))}; if that stands for a missing "
            f"id, give {flags(remedy)}",
            remedy,
        )

    marked = [code for code, cell in enumerate(senders.cells) if cell[:1] == "#"]
    if marked and roles.index["sender"] == 0 and not any(id_[:1] == "#" for id_ in receivers.cells):
        ids = [senders.cells[code] for code in marked if senders.is_known[code]]
        is_rare = np.isin(senders.codes, marked).sum() <= max(1, STRAY_SHARE * senders.rows)
        if ids and is_rare:
            yield Notice(
                "doubtful_ids",
                f"taken as a node: {listing(map(repr, ids))}; if its rows are edges that were "
                "commented out, delete them",
            )


def _no_values_notices(roles: Roles) -> Iterator[Notice]:
    """Yield a notice for each column of numbers that was passed over as the value."""
    for index, content in roles.not_values.items():
        reason = f"is {content}" if content == NODE_ATTRIBUTE else f"seems to hold {content}"
        message = f"each listed pair counts as 1, since {roles.title(index)} {reason}"
        advice = "name it with --value-column if it holds the values, or give --value-column none"
        yield Notice("no_values", f"{message}; {advice}")


def _partition_notices(
    network: Network, columns: Sequence[ColumnProfile], roles: Roles
) -> Iterator[Notice]:
    """Yield a notice for each unused column, such as a classroom, that no tie crosses."""
    ends = [columns[index] for index in roles.ends]
    for index in roles.unused:
        column = columns[index]
        has_few_parts = 1 < column.categories <= network.dimension / MIN_NODES
        if has_few_parts and all(map(column.is_function_of, ends)):
            remedy = use(by=roles.names[index])
            message = (
                f"{roles.title(index)} parts the nodes; for a result in each, give {flags(remedy)}"
            )
            yield Notice("parted_by", message, remedy)


def _two_mode_notices(network: Network, roles: Roles, edges: Edges) -> Iterator[Notice]:
    """Yield a notice if the senders and the receivers may be two kinds of node."""
    sends, receives = edges.ends
    sender_count, receiver_count = sends.sum(), receives.sum()
    remedy = use(two_mode=True)
    spellings_were_merged = network.dimension < (sends | receives).sum()
    sides_overlap = (sends & receives).any() or spellings_were_merged
    if not sides_overlap and min(sender_count, receiver_count) >= MIN_NODES:
        message = "no sender is also a receiver; if they are different kinds of node, give "
        yield Notice("two_kinds", message + flags(remedy), remedy)
        return

    ids = edges.numbers
    if ids is None:
        if not are_whole_numbers(edges.nodes):
            return
        ids = np.array(list(edges.nodes), float)
    sender, receiver = (roles.name(end) for end in ENDS)
    if _are_numbered_apart(ids, edges.ends) and _has_loops(network):
        message = (
            f"{sender_count:,} senders and {receiver_count:,} receivers seem to be numbered apart, "
            f"yet sender 1 and receiver 1 are taken as one node; if they are not, give "
            f"{flags(remedy)}"
        )
        yield Notice("numbered_apart", message, remedy)
    elif roles.has_header and suggest_two_modes(sender, receiver):
        yield Notice(
            "two_kinds",
            f"the columns' names suggest two kinds of node, but {sender} 1 and {receiver} 1 "
            "are taken as the same one; if they are not, give --two-mode",
        )


def _has_loops(network: Network) -> bool:
    return bool(filled_cells(network, diagonal=True).diagonal().any())


def _are_numbered_apart(ids: Integers, ends: Sequence[Flags]) -> bool:
    """Return whether one side counts from the start with few gaps, and the other well beyond it."""
    lower, higher = sorted((ids[is_end] for is_end in ends), key=np.max)
    has_few_gaps = len(lower) >= max(5, 0.9 * lower.max())
    return bool(has_few_gaps and np.mean(higher > lower.max()) > 0.15)


def _possible_header_notices(table: Table, roles: Roles) -> Iterator[Notice]:
    """Yield a notice if the first edge is between two names that occur in no other row."""
    row = table.row(0)
    ends = [row.cells[index] for index in roles.ends]
    if are_whole_numbers(ends):
        return
    later = (table.columns[index].take(slice(1, None)).cells for index in roles.ends)
    if not any(end in cells for cells in later for end in ends):
        yield Notice(
            "possible_header",
            f"line {row.line} is taken as an edge between {listing(map(repr, ends))}, which occur "
            f"nowhere else; if it is a header or a title, give --skip-rows {row.line}",
        )


def _possible_edge_notices(roles: Roles, edges: Edges) -> Iterator[Notice]:
    """Yield a notice if the header names a node, and so may be an edge with a spoilt cell."""
    sender, receiver = (roles.name(end) for end in ENDS)
    # Over a frame's row labels, pandas names the other columns 0, 1, 2.
    if (sender in edges.nodes or receiver in edges.columns) and roles.names[0]:
        yield Notice(
            "possible_header",
            f"the row {listing(map(repr, roles.names))} is taken as the header, though it names a "
            "node; if it is an edge, mend the cell that is not a number",
        )


def _other_direction_notices(
    columns: Sequence[ColumnProfile], roles: Roles, edges: Edges, options: ReadOptions
) -> Iterator[Notice]:
    """Yield a notice if each pair is listed once, and an unused column may hold the way back."""
    value = roles.name("value")
    reverse = [
        roles.names[index]
        for index in roles.unused
        if are_paired_names(value, roles.names[index]) and columns[index].holds_values
    ]
    if len(reverse) == 1 and edges.count_pairs() == len(edges):
        remedy = use(reverse_value_column=reverse[0])
        # It is certain only where the ends are paired too, as in country1, country2, flow1, flow2.
        is_certain = are_paired_names(*map(roles.name, ENDS)) and not options.undirected
        yield Notice(
            "other_direction",
            f"each pair is listed once, and {reverse[0]} is not used; if it holds the other "
            f"direction of {value}, give {flags(remedy)}",
            remedy if is_certain else None,
        )
