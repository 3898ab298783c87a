"""Parse a block of delimited text with pyarrow, if that gives the cells that `csv` would."""

import re
from typing import Any

import pyarrow as pa
from pyarrow import csv

_BYTES_PER_THREAD = 1 << 19
# NUL, Ctrl-Z and the byte-order mark, which have a meaning only for the reader of lines.
_SPECIAL_SEQUENCES = (b"\0", b"\x1a", "\ufeff".encode())


def parse_regular_block(block: bytes, delimiter: str, width: int) -> list[Any] | None:
    """Return `width` columns of text, or None unless each line of the UTF-8 block is a full row.

    All the rows may have one more field, if that is empty.
    """
    # A search for one byte is far quicker than for several.
    if not delimiter.isascii() or any(s[:1] in block and s in block for s in _SPECIAL_SEQUENCES):
        return None
    has_quotes = b'"' in block
    if delimiter == " " and (block := _normalise_spaces(block, has_quotes)) == b"":
        return None
    # pyarrow would keep quotation marks that follow a space.
    if has_quotes and delimiter != " " and b' "' in block:
        if re.search(rf'(?m)(?:^|{re.escape(delimiter)}) +"'.encode(), block):
            return None
    for field_count in (width, width + 1):
        names = list(map(str, range(field_count)))
        try:
            table = csv.read_csv(
                pa.py_buffer(block),
                csv.ReadOptions(
                    use_threads=len(block) > 2 * _BYTES_PER_THREAD,
                    column_names=names,
                    block_size=_BYTES_PER_THREAD,
                ),
                csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
                csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            continue
        # A quoted field that spans lines would put the line numbers out.
        if has_quotes and (len(table) != len(block.splitlines()) or block.count(b'"') % 2):
            return None
        extra_cells = [cell for column in table.columns[width:] for cell in column.unique()]
        return None if any(cell.as_py() for cell in extra_cells) else table.columns[:width]
    return None


def _normalise_spaces(block: bytes, has_quotes: bool) -> bytes:
    """Return the block with one space between fields, or b"" if that could change a quoted one."""
    if has_quotes and b"  " in block.replace(b"\t", b" "):
        return b""
    block = block.replace(b"\t", b" ")
    while b"  " in block:
        block = block.replace(b"  ", b" ")
    for ending in (b"\n", b"\r"):
        block = block.replace(b" " + ending, ending).replace(ending + b" ", ending)
    return block.strip(b" ")
