"""Decode a file's text, and split it into lines or blocks."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from nodaltest.errors import DataError
from nodaltest.read.source import check_bytes, peek

# Other code pages need --encoding: with them allowed, many small cp1252 files are misread.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
# Detection copies its input, and takes about as long as parsing it, so it gets only this much.
_MAX_DETECTION_BYTES = 1 << 24
MAX_LINE_CHARACTERS = 1 << 24
_CHUNK_CHARACTERS = 1 << 16


def detect_encoding(stream: IO[bytes]) -> str:
    """Return the encoding of a stream that is at its start. ASCII counts as UTF-8."""
    import chardet

    # With a few bytes more, chardet can tell a character that is cut off from an invalid one.
    sample = peek(stream, _MAX_DETECTION_BYTES + 4)
    # XML may name any code page. Some writers declare UTF-16 and write UTF-8.
    if declared := re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*.(?!(?i:utf))([\w.:-]+)", sample):
        return declared[1].decode()
    encoding = chardet.detect(
        sample,
        max_bytes=_MAX_DETECTION_BYTES,
        include_encodings=_ENCODINGS,
        no_match_encoding=None,
        compat_names=False,
    )["encoding"]
    if encoding is None:
        raise DataError(
            "this is a binary file of no known format; save it as text, such as CSV, or if it is "
            "text, name its encoding with --encoding",
            code="unknown_binary",
        )
    return "utf-8" if encoding in ("ascii", "utf-8-sig") else encoding


@contextmanager
def open_text(stream: IO[bytes], encoding: str, errors: str = "strict") -> Iterator[IO[str]]:
    """Open a stream as text from its start, and leave the stream open afterwards."""
    stream.seek(0)
    try:
        text = io.TextIOWrapper(stream, encoding, errors)
    except LookupError:
        raise DataError(
            f"the declared encoding {encoding} is unknown; name the right one with --encoding"
        ) from None
    try:
        yield text
    except UnicodeError:
        raise _create_decoding_error(stream, encoding) from None
    finally:
        if not stream.closed:
            text.detach()


def _create_decoding_error(stream: IO[bytes], encoding: str) -> DataError:
    """Return the error for text that is not in this encoding, with its first such line."""
    stream.seek(0)
    text = io.TextIOWrapper(stream, encoding, "replace")
    try:
        line = next((number for number, line in enumerate(text, 1) if "\ufffd" in line), 1)
    except UnicodeError:  # UTF-16 with no byte-order mark
        line = 1
    text.detach()
    return DataError(
        f"line {line} is not valid {encoding}; mend it, or name the encoding with --encoding",
        code="wrong_encoding",
    )


def iterate_lines(text: IO[str]) -> Iterator[str]:
    """Yield lines without their endings, refusing any that shows the file not to be text."""
    character_count = 0
    while line := text.readline(MAX_LINE_CHARACTERS):
        check_bytes(character_count := character_count + len(line))
        if len(line) == MAX_LINE_CHARACTERS:
            raise DataError(
                f"a line is longer than {MAX_LINE_CHARACTERS:,} characters; expected one table "
                "row on each line"
            )
        if "\0" in line:
            raise DataError("the text holds NUL bytes; it is damaged or needs --encoding")
        # Joined files have byte-order marks midway, and DOS ends text with Ctrl-Z.
        yield line.rstrip("\n\x1a").lstrip("\ufeff")


def iterate_chunks(text: IO[str]) -> Iterator[str]:
    """Yield the text in chunks, for formats that may put everything on one line."""
    character_count = 0
    while chunk := text.read(_CHUNK_CHARACTERS):
        yield (chunk if character_count else chunk.lstrip("\ufeff")).rstrip("\x1a")
        check_bytes(character_count := character_count + len(chunk))
