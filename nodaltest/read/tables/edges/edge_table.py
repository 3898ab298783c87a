"""Read an edge list: its rows, then a profile of each column, then their roles, then the edges."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from nodaltest.arrays import Flags, Integers
from nodaltest.errors import DataError, Notice, counted, listing
from nodaltest.network.network import Network, replace_fields
from nodaltest.read.edges import Edges
from nodaltest.read.filling import FormatTraits, RepeatedPairError
from nodaltest.read.options import ReadOptions
from nodaltest.read.reporters import without_silent_nodes
from nodaltest.read.tables.declarations import (
    Declarations,
    apply_declared_counts,
    note_isolated,
    read_declarations,
)
from nodaltest.read.tables.edges import checks, repeats
from nodaltest.read.tables.edges.body import Body, read_body, separate_text_rows
from nodaltest.read.tables.edges.ends import AmbiguousColumnsError
from nodaltest.read.tables.edges.header import Header, find_header, split_packed_ids
from nodaltest.read.tables.edges.node_ids import missing_ids, negative_missing_ids
from nodaltest.read.tables.edges.profile import ColumnProfile
from nodaltest.read.tables.edges.roles import Roles, assign_roles, find_ends
from nodaltest.read.tables.edges.values import NumberParser
from nodaltest.read.tables.rows import Row, RowSource
from nodaltest.read.tables.table import Table
from nodaltest.read.tables.table_builder import TableBuilder


@dataclass(frozen=True)
class EdgeListLayout:
    """What the head of a `source` shows of an edge list.

    `ends` are the columns that seem to hold the nodes. Unless it `is_certain`, the other rows may
    yet show that the table could be a matrix, which is an error.
    """

    source: RowSource
    header: Header
    ends: tuple[int, ...]
    is_certain: bool


def detect_edge_list(source: RowSource, options: ReadOptions, guess: bool) -> EdgeListLayout | None:
    """Return the layout of an edge list, or None if the source's head shows that it is not one.

    If `guess` is false, only the columns' names and the options can show that it is one.
    """
    source = split_packed_ids(source)
    header = find_header(source, options)
    if header is None:
        return None
    checks.check_no_sections(source.head)
    head = _profile_head(source, header, options)
    # A matrix has one label for each row, so several columns of recurring words make a list.
    recurring = sum(
        2 * column.distinct <= column.rows and not column.holds_values for column in head
    )
    is_list = options.asks_for_edges or (recurring > 2 and header.found)
    if recurring <= 2 or not header.found:
        # The head only tells a list from a matrix. All the rows decide the columns' roles.
        with suppress(AmbiguousColumnsError):
            roles = find_ends(head, header.found, options)
            if roles is None or (roles.ends_guessed and not (guess or is_list)):
                return None
            return EdgeListLayout(source, header, tuple(roles.ends), is_certain=True)
    return EdgeListLayout(source, header, (), is_list)


def read_edge_list(layout: EdgeListLayout, options: ReadOptions) -> EdgeList:
    """Read all the rows, and give the columns their roles."""
    source, header = layout.source, layout.header
    body = read_body(source, header, options, layout.ends)
    above = source.head[: header.start - 1 if header.found else header.start]
    counts = checks.first_row_of_counts(body.table, header.found, options)
    if counts:
        above.append(counts)
        body = body._replace(table=body.table.take(slice(1, None)))
    if not len(body.table.line_numbers):
        raise DataError("lists no edges", code="no_edges")
    profiles = _profile_columns(body.table, options)
    roles = assign_roles(profiles, header.found, options, must_be_list=layout.is_certain)
    return EdgeList(
        body, profiles, roles, above, source.description, source.delimiter, options.where
    )


def _profile_head(source: RowSource, header: Header, options: ReadOptions) -> list[ColumnProfile]:
    builder = TableBuilder(header.names)
    builder.add_batch(source.head[header.start :])
    head = separate_text_rows(builder.build_table(), source.typed, header, options)
    return _profile_columns(head.table, options)


def _profile_columns(table: Table, options: ReadOptions) -> list[ColumnProfile]:
    return [ColumnProfile(column, options) for column in table.columns]


@dataclass(frozen=True)
class EdgeList:
    """The rows that met the conditions in `where`, with their columns' profiles and roles.

    `above` has the rows before the header, which may declare the network's kind or size.
    """

    body: Body
    profiles: list[ColumnProfile]
    roles: Roles
    above: list[Row]
    description: str
    delimiter: str | None
    where: tuple[str, ...]

    def split(self, options: ReadOptions) -> dict[str, EdgeList]:
        """Return a list for each value in the column of --by, under the condition that picks it."""
        assert self.roles.by is not None
        column = self.body.table.columns[self.roles.by]
        order = np.argsort(column.codes, kind="stable")
        rows_by_code = np.split(order, np.bincount(column.codes).cumsum()[:-1])
        parts = {}
        for cell, rows in zip(column.cells, rows_by_code, strict=True):
            table = self.body.table.take(rows)
            condition = f"{column.name}={cell}"
            parts[condition] = replace(
                self,
                body=self.body._replace(table=table),
                profiles=_profile_columns(table, options),
                where=(*self.where, condition),
            )
        return parts

    def network(self, options: ReadOptions) -> Network:
        """Return the network of these edges, with notices of whatever was guessed or left out."""
        roles, table = self.roles, self.body.table
        declared = read_declarations(self.above)
        if options._node_columns:
            options = replace(options, dyadic_column=tuple(roles.covariates))
        edges = Edges(options, two_mode=declared.two_mode, traits=FormatTraits(has_columns=True))
        if edges.two_mode and "reverse-value" in roles.index:
            raise DataError("a two-mode network has no other direction for --reverse-value-column")
        are_numbered = all(self.profiles[index].is_numbers for index in roles.ends)
        senders, receivers = self._number_ends(edges, are_numbered, options)
        checks.check_rows(self.body, self.above, roles, edges, are_numbered)

        rows = len(table.line_numbers)
        has_ends = (senders >= 0) & (receivers >= 0)
        if not has_ends.all():
            table = table.take(has_ends)
            senders, receivers = senders[has_ends], receivers[has_ends]
        parser = self._add_edges(edges, table, senders, receivers, declared.undirected, options)
        isolated = [] if self.where else apply_declared_counts(declared, edges, rows)
        try:
            network = edges.network(self._describe(parser.decimal, declared), self._node_labels())
        except RepeatedPairError as error:
            raise repeats.explain_repeats(error, self.profiles, roles) from None

        notices = [*network.notices, *parser.notices]
        notices += checks.reading_notices(network, table, self.profiles, roles, edges, options)
        if options.sum_repeats:
            notices += repeats.summed_kinds_notices(self.profiles, roles, options)
        notices += self._left_out_notices(has_ends)
        network = note_isolated(replace_fields(network, notices=tuple(notices)), isolated)
        if ("value" in roles.index or roles.years) and edges.options.absent == "zero":
            network = without_silent_nodes(network, edges.listed)
        return replace_fields(network, _filtered=bool(self.where))

    def _number_ends(
        self, edges: Edges, are_numbered: bool, options: ReadOptions
    ) -> tuple[Integers, Integers]:
        """Return the number in `edges` of each row's sender and receiver, or -1 for none."""
        senders, receivers = (self.profiles[index] for index in self.roles.ends)
        missing = missing_ids([*senders.cells, *receivers.cells], are_numbered, options)
        if are_numbered:
            missing |= negative_missing_ids(senders.cells, receivers.cells)
        return (
            edges.number_nodes(senders.cells, missing, column=False)[senders.codes],
            edges.number_nodes(receivers.cells, missing, column=True)[receivers.codes],
        )

    def _add_edges(
        self,
        edges: Edges,
        table: Table,
        senders: Integers,
        receivers: Integers,
        undirected: bool,
        options: ReadOptions,
    ) -> NumberParser:
        """Add every row's edges to `edges`, and return the parser that read their numbers."""
        roles = self.roles
        valued = [roles.index[role] for role in ("value", "reverse-value") if role in roles.index]
        numeric = [*valued, *roles.years, *roles.covariates.values()]
        parser = NumberParser(table, numeric, self.delimiter, options)
        covariates = [parser.covariate(name, index) for name, index in roles.covariates.items()]
        both_ways = np.array(undirected)
        gephi_type = self._gephi_type_column()
        if gephi_type is not None:
            types = table.columns[gephi_type]
            both_ways = both_ways | types.rows_where(t.lower() == "undirected" for t in types.cells)

        if roles.years:
            for index in roles.years:
                layer = edges.number_layers([roles.names[index].lstrip("XxYy")])
                values = parser.values(index)
                edges.extend(
                    layer, senders, receivers, values, table.line_numbers, both_ways, covariates
                )
            return parser

        if "time" in roles.index:
            layer_by_code = edges.number_layers(checks.layer_names(table, roles))
            layers = layer_by_code[table.columns[roles.index["time"]].codes]
        else:
            layers = edges.number_layers([""])
        values = parser.values(roles.index["value"]) if valued else options.decoded(np.ones(1))
        edges.extend(layers, senders, receivers, values, table.line_numbers, both_ways, covariates)
        if "reverse-value" in roles.index:
            reverse = parser.values(roles.index["reverse-value"])
            # A loop's two directions are one cell, which is a repeat only if they disagree.
            agree = (reverse == values) | (np.isnan(reverse) & np.isnan(values))
            keep = (senders != receivers) | ~agree
            edges.extend(
                layers,
                receivers,
                senders,
                reverse,
                table.line_numbers,
                both_ways,
                covariates,
                keep=keep,
            )
        return parser

    def _gephi_type_column(self) -> int | None:
        """Return the column in which Gephi marks each edge as directed or not, if there is one."""
        for index in self.roles.unused:
            column = self.profiles[index]
            if column.name.lower() == "type":
                if {cell.lower() for cell in column.cells} <= {
                    "directed",
                    "undirected",
                    "mixed",
                    "",
                }:
                    return index
        return None

    def _left_out_notices(self, has_ends: Flags) -> list[Notice]:
        """Return notices of the rows and the columns that are not in the network."""
        notices = []
        table = self.body.table
        # A dot for the receiver is the documented way to list a node that has no edge.
        receivers = table.columns[self.roles.index["receiver"]]
        lists_a_node = receivers.rows_where(cell == "." for cell in receivers.cells)
        if lists_a_node.any():
            rows = counted(int(lists_a_node.sum()), "row")
            message = f"{rows} with . as the receiver gave a node and no edge"
            notices.append(Notice("isolated_nodes", message))
        lines = table.line_numbers[~(has_ends | lists_a_node)].tolist()
        if lines:
            rows = counted(len(lines), "row")
            message = f"{rows} with a missing sender or receiver gave no edge"
            notices.append(Notice("missing_ends", f"{message} (line {listing(lines, 3)})"))
        gephi_type = self._gephi_type_column()
        unused = [self.roles.names[index] for index in self.roles.unused if index != gephi_type]
        if any(unused):
            message = f"columns not used: {listing(filter(None, unused))}"
            notices.append(Notice("ignored_columns", message))
        return notices

    def _node_labels(self) -> dict[str, dict[str, str]]:
        """Return the node attribute "label", where a column of names stands beside the codes."""
        labels: dict[str, str] = {}
        for end in (self.profiles[index] for index in self.roles.ends):
            for column in (self.profiles[index] for index in self.roles.unused):
                if (
                    column.is_text
                    and 2 * end.distinct < end.rows
                    and column.is_one_to_one_with(end)
                ):
                    label_codes = np.zeros(end.distinct, dtype=int)
                    label_codes[end.codes] = column.codes
                    # A label that is known prevails over one that is missing in another row.
                    is_known = column.is_known[column.codes]
                    label_codes[end.codes[is_known]] = column.codes[is_known]
                    names = [column.cells[code] for code in label_codes]
                    labels.update(zip(end.cells, names, strict=True))
        return {"label": labels} if labels else {}

    def _describe(self, decimal: str, declared: Declarations) -> str:
        """Return the words that tell the user how the table was read."""
        years = ", a column a year" if self.roles.years else ""
        parts = [f"{self.description} edge list ({self.roles.describe()}{years})"]
        if self.where:
            parts.append(f"where {' and '.join(self.where)}")
        if declared.two_mode:
            parts.append("declared two-mode")
        elif declared.undirected:
            parts.append("declared undirected")
        if decimal == ",":
            parts.append("decimal commas")
        skipped = [row.line for row in (*self.above, *self.body.skipped)]
        if skipped:
            parts.append(f"text skipped on line {listing(skipped)}")
        return ", ".join(parts)
