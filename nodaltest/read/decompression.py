"""Decompress gzip, bzip2, xz or a zip of one file as it is read, and verify its checksum."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from nodaltest.errors import DataError, listing
from nodaltest.read.source import (
    ZIP,
    check_bytes,
    damaged,
    parsing,
    peek,
    random_access,
    read_to_end,
)

_MAX_DEPTH = 3
# After an error, a checksum is looked for only this many bytes on, so that a refusal stays quick.
_MAX_BYTES_AFTER_ERROR = 1 << 22
# Directories, and the files that operating systems add to an archive.
_IGNORED_MEMBER = re.compile(r"^__MACOSX/|/$|(^|/)(\.DS_Store|Thumbs\.db)$")


@contextmanager
def open_decompressed(
    stream: IO[bytes], is_format: Callable[[IO[bytes]], object]
) -> Iterator[IO[bytes]]:
    """Give the content of a stream, through every level of compression.

    A zip archive that is itself a format, such as a workbook, is left as it is.
    """
    with ExitStack() as stack:
        for _ in range(_MAX_DEPTH + 1):
            is_zip = peek(stream, len(ZIP)) == ZIP
            if is_zip:
                stream = stack.enter_context(random_access(stream))
            opened = None if is_zip and is_format(stream) else _open_compressed(stream)
            if opened is None:
                yield stream
                return
            stream = stack.enter_context(_verify_checksum(*opened))
        raise DataError(f"this is compressed more than {_MAX_DEPTH} times over; unpack it first")


def list_members(stream: IO[bytes]) -> list[str]:
    """Return the names of the files in a zip archive, and rewind it."""
    with parsing("zip"), zipfile.ZipFile(stream) as archive:
        names = [name for name in archive.namelist() if not _IGNORED_MEMBER.search(name)]
    stream.seek(0)
    return names


@contextmanager
def _verify_checksum(kind: str, stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """Give the stream, then read on to its checksum, which is compared only at the end."""
    try:
        with stream:
            try:
                yield stream
            except DataError as error:
                # Damage garbles the content, and is then the better explanation.
                if error._code != "damaged_file":
                    stream.read(_MAX_BYTES_AFTER_ERROR)
                raise
            read_to_end(stream)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise damaged(kind, str(error)) from None


def _open_compressed(stream: IO[bytes]) -> tuple[str, Any] | None:
    """Return the name of a stream's compression and its content, or None if it has none."""
    start = peek(stream, 10)
    if start.startswith(b"\x1f\x8b"):
        return "gzip", gzip.open(stream)
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", start):
        return "bzip2", _refuse_trailing_data(bz2.open(stream))
    if start.startswith(b"\xfd7zXZ\0"):
        return "xz", _refuse_trailing_data(lzma.open(stream))
    if not start.startswith(ZIP):
        return None
    if len(names := list_members(stream)) != 1:
        raise DataError(
            f"this zip archive holds {listing(names) or 'no file'}; "
            "unpack it and give the network's file",
            code="not_one_file",
        )
    with parsing("zip"), zipfile.ZipFile(stream) as archive:
        member = archive.getinfo(names[0])
        check_bytes(member.file_size)
        if member.flag_bits & 1:
            raise DataError("this zip archive has a password; unpack it first")
        return "zip", archive.open(member)


def _refuse_trailing_data(file: Any) -> Any:
    """Make a bzip2 or xz file raise for a damaged later stream.

    The standard library takes one for the end of the file, which would lose rows silently.
    """
    file._buffer.raw._trailing_error = ()
    return file
