"""Measure a workbook's sheets before they are loaded, and compare its checksums.

The parser lays a sheet out densely from A1, so one stray far cell can exhaust memory. It gives a
sheet's size only after that.
"""

import re
import struct
import zipfile
from collections.abc import Iterator
from operator import itemgetter
from typing import IO

from nodaltest.errors import DataError
from nodaltest.limits import MAX_NODES
from nodaltest.network.labels import find_by_name_or_number
from nodaltest.read.formats.graphs.markup import tags
from nodaltest.read.options import column_letters, column_number
from nodaltest.read.source import ZIP, check_bytes, iterate_bytes, peek, read_to_end

_MOST_CELLS = MAX_NODES**2
# Up to this many cells load quickly, however few of them are filled.
_HARMLESS_CELLS = 5_000_000

_XLSX_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?:[^>]*?\s)??r=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>(?!</)"""
)
_PLAIN_XLSX_CELL = re.compile(rb"""<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</)""")
_XLSX_ROW = re.compile(rb"""<(?:\w+:)?row\b(?:[^>]*?\sr=["'](\d+))?|<(?:\w+:)?(c)[\s>/]""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)((?:\s[^>]*)?)/?>")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d+)""")
_XLS_DIMENSIONS = re.compile(rb"(?s)\x00\x02\x0e\x00..\x00\x00(..[\x00\x01]\x00).\x00(..)\x00\x00")


def check_workbook(stream: IO[bytes], sheet: str | None) -> None:
    """Refuse an .xlsx, .ods or .xls workbook that is damaged or too large to load."""
    if peek(stream, len(ZIP)) != ZIP:
        _check_xls(stream.read())
        return
    with zipfile.ZipFile(stream) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
        unused = _sheets_not_chosen(archive, sheet)
        for name in archive.namelist():
            with archive.open(name) as member:
                if name == "content.xml":
                    _check_ods(member)
                elif re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                    if name.rpartition("/")[2] not in unused:
                        _check_xlsx(member)
                else:
                    read_to_end(member)


def _check_span(rows: int, columns: int, used: int) -> None:
    """Refuse a sheet whose extent from A1 is too large, or large and mostly empty.

    `used` is the number of cells that are left without the empty rows and columns.
    """
    span = rows * columns
    if span > max(_HARMLESS_CELLS, 4 * used):
        raise DataError(
            f"a sheet reaches to {column_letters(columns)}{rows}, so it is too large: {span:,} "
            "cells, most of them empty; delete the stray cells, or save the table as CSV",
            code="stray_cells",
        )
    if span > _MOST_CELLS:
        raise DataError(
            f"a sheet of {rows:,} rows and {columns:,} columns is above the limit of "
            f"{_MOST_CELLS:,} cells for a spreadsheet; test a subnetwork, or save it as CSV"
        )


def _check_width(filled_columns: int) -> None:
    """Refuse a sheet with more filled columns than a network may have nodes."""
    if filled_columns > MAX_NODES:
        raise DataError(
            f"a sheet has at least {filled_columns:,} columns, above the limit of {MAX_NODES:,}; "
            "test a subnetwork",
            code="too_many_columns",
        )


def _whole_tags(member: IO[bytes]) -> Iterator[bytes]:
    """Yield XML in pieces that each end with a tag, so that no pattern spans two."""
    held = b""
    for piece in iterate_bytes(member):
        whole, bracket, rest = (held + piece).rpartition(b">")
        held = rest[-len(piece) :]
        yield whole + bracket


def _sheets_not_chosen(archive: zipfile.ZipFile, sheet: str | None) -> set[str]:
    """Return the file names of the .xlsx sheets that --sheet leaves unloaded."""
    book = "xl/workbook.xml"
    links = "xl/_rels/workbook.xml.rels"
    if sheet is None or not {book, links} <= set(archive.namelist()):
        return set()

    def elements(member: str, name: str) -> list[dict[str, str]]:
        with archive.open(member) as stream:
            found = tags(iterate_bytes(stream), "XML")
            return [tag.attributes for tag in found if tag.opens and tag.name == name]

    sheets = elements(book, "sheet")
    chosen = find_by_name_or_number(sheet, [each["name"] for each in sheets])
    ids = [] if chosen is None else [v for k, v in sheets[chosen].items() if k.endswith(":id")]
    others = [link for link in elements(links, "Relationship") if link["Id"] not in ids]
    return {link["Target"].rpartition("/")[2] for link in others}


def _check_xlsx(member: IO[bytes]) -> None:
    """Measure one .xlsx sheet by its filled cells.

    The declared dimension is not used: it may be absent, or count cells that have only a format.
    """
    columns: set[bytes] = set()
    rows: set[bytes] = set()
    row = height = width = widest = unplaced_rows = 0
    for piece in _whole_tags(member):
        # Nearly every writer puts the place first, which is far quicker to find.
        plain = piece.count(b'<c r="') == piece.count(b"<c ") > 0
        cells = (_PLAIN_XLSX_CELL if plain else _XLSX_CELL).findall(piece)
        if cells:
            columns.update(map(itemgetter(0), cells))
            rows.update(map(itemgetter(1), cells))
        elif not columns:
            # Cells need not say where they are.
            for number, cell in _XLSX_ROW.findall(piece):
                if cell:
                    if row != height:
                        unplaced_rows += 1
                    height = row
                    width += 1
                    widest = max(widest, width)
                else:
                    row = int(number or row + 1)
                    width = 0
        _check_width(len(columns) or widest)
    if not columns:
        _check_span(height, widest, unplaced_rows * widest)
        return
    width = max(column_number(letters.decode()) for letters in columns)
    _check_span(max(map(int, rows)), width, len(rows) * len(columns))


def _check_ods(member: IO[bytes]) -> None:
    """Measure each sheet of an .ods file, in which one tag may stand for many rows or cells."""
    columns: set[int] = set()
    first_row = next_row = column = height = width = filled_rows = 0
    for piece in _whole_tags(member):
        for name, attributes in _ODS_TAG.findall(piece):
            repeated = _ODS_REPEATS.search(attributes)
            repeats = int(repeated[1]) if repeated else 1
            if name == b"table":
                _check_span(height, width, filled_rows * len(columns))
                columns = set()
                next_row = height = width = filled_rows = 0
            elif name == b"table-row":
                first_row = next_row
                next_row += repeats
                column = 0
            elif b"value" in attributes:
                _check_width(max(repeats, len(columns)))
                columns.update(range(column, column + repeats))
                column += repeats
                if height != next_row:
                    height = next_row
                    filled_rows += next_row - first_row
                width = max(width, column)
            else:
                column += repeats
    _check_span(height, width, filled_rows * len(columns))


def _check_xls(content: bytes) -> None:
    """Measure each sheet of an .xls file by the last row and column that it declares.

    No filled cell takes under six bytes, which bounds how many there can be.
    """
    for last_row, last_column in _XLS_DIMENSIONS.findall(content):
        rows, columns = struct.unpack("<IH", last_row + last_column)
        if rows <= 1 << 16 and columns <= 1 << 8:
            _check_span(rows, columns, len(content) // 6)
