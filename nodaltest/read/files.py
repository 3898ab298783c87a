"""Hand a file to the reader for its format, which is told by content and never by extension."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from nodaltest.errors import DataError
from nodaltest.network.network import Network
from nodaltest.read.decoding import detect_encoding, iterate_chunks, iterate_lines, open_text
from nodaltest.read.formats import BYTES, LINES, MEMBERS, TEXT, Format, recognise, refuse_unreadable
from nodaltest.read.options import ReadOptions
from nodaltest.read.source import ZIP, peek, random_access, spool_stream

if TYPE_CHECKING:
    from nodaltest.read.tables.rows import RowSource

# How gzip, bzip2, xz and zip files start.
_PACKED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ\0", ZIP)


def is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "read")


@contextmanager
def open_source(source: Path | IO[Any]) -> Iterator[IO[bytes]]:
    """Open a file or stream as bytes that are unpacked and can be rewound."""
    try:
        with ExitStack() as stack:
            if isinstance(source, Path):
                stream: IO[bytes] = stack.enter_context(open(source, "rb"))
                if not stream.seekable():
                    stream = stack.enter_context(spool_stream(stream))
            else:
                stream = stack.enter_context(spool_stream(source))
            if peek(stream, 6).startswith(_PACKED):
                from nodaltest.read.decompression import open_decompressed

                stream = stack.enter_context(open_decompressed(stream, _binary_format))
            yield stream
    except OSError as error:
        raise DataError(f"cannot be read: {error.strerror or error}") from None


def read_file[Parsed](
    source: Any, options: ReadOptions, parse_table: Callable[[RowSource, ReadOptions], Parsed]
) -> Network | Parsed:
    """Read a file in any format. `parse_table` interprets those that hold rows and columns."""

    def parsed(content: Network | RowSource) -> Network | Parsed:
        return content if isinstance(content, Network) else parse_table(content, options)

    with open_source(source if hasattr(source, "read") else Path(source)) as stream:
        if found := _binary_format(stream):
            reader = found.load()
            if not found.jumps:
                return parsed(reader(stream, options))
            with random_access(stream) as copy:
                return parsed(reader(copy, options))
        encoding = options.encoding or detect_encoding(stream)
        if (network := _read_text_format(stream, encoding, options)) is not None:
            return network
        from nodaltest.read.tables.delimited import read_delimited

        with open_text(stream, encoding) as text:
            return parsed(read_delimited(stream, text, options, encoding))


def _binary_format(stream: IO[bytes]) -> Format | None:
    """Return the format that a file's first bytes or zip members show, or None for text."""
    start = peek(stream, 512)
    if not start:
        raise DataError("the file is empty", code="empty_file")
    if start.startswith(ZIP):
        from nodaltest.read.decompression import list_members

        return recognise(MEMBERS, "\n".join(list_members(stream)))
    letters = start.decode("latin-1")
    if found := recognise(BYTES, letters):
        return found
    refuse_unreadable(BYTES, letters)
    return None


def _read_text_format(stream: IO[bytes], encoding: str, options: ReadOptions) -> Network | None:
    """Read a text format that is told by how it starts. Return None for delimited text."""
    with open_text(stream, encoding) as text:
        start = next(iterate_chunks(text), "").lstrip()
    for kind, split in ((TEXT, iterate_chunks), (LINES, iterate_lines)):
        if found := recognise(kind, start):
            with open_text(stream, encoding) as text:
                return found.load()(split(text), options)
    if options.layout is None:
        refuse_unreadable(TEXT, start)
    return None
