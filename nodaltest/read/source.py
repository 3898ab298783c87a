"""Streams of bytes: their limit, their copies, and what to say of a damaged one."""

import io
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import IO, Any

from nodaltest.errors import DataError, NodalTestError, shorten
from nodaltest.limits import MAX_CELLS

# Enough for every cell to be written out in full.
MOST_BYTES = 25 * MAX_CELLS
ZIP = b"PK\x03\x04"

_CHUNK_BYTES = 1 << 16
# A larger copy of a stream goes to a temporary file.
_MAX_SPOOLED_BYTES = 1 << 24


def random_access(stream: IO[bytes]) -> AbstractContextManager[IO[bytes]]:
    """Give a stream that seeks quickly, by copying one that is being decompressed."""
    is_plain = isinstance(stream, io.BufferedReader) or not isinstance(stream, io.BufferedIOBase)
    return nullcontext(stream) if is_plain else spool_stream(stream)


def peek(stream: IO[bytes], size: int) -> bytes:
    """Return the first bytes of a stream that is at its start, and rewind it."""
    start = stream.read(size)
    stream.seek(0)
    return start


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise DataError(
            f"holds more than the limit of {MOST_BYTES:,} bytes; test a subnetwork",
            code="too_many_bytes",
        )


def damaged(kind: str, cause: str) -> DataError:
    """Return the error for a file of this kind that cannot be parsed."""
    return DataError(
        f"not a valid {kind} file ({shorten(cause, 100)}); save or download it again",
        code="damaged_file",
    )


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Report a third-party parser's exceptions as a damaged file.

    A warning that the caller's filter raises says nothing about the file, so it propagates.
    """
    try:
        yield
    except NodalTestError, Warning, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit:
        raise
    except BaseException as error:  # a Rust parser's panic is not an Exception
        raise damaged(kind, str(error) or type(error).__name__) from None


@contextmanager
def suppress_data_warnings() -> Iterator[None]:
    """Ignore a parser's warnings about a file's content. Deprecation warnings still propagate."""
    with warnings.catch_warnings():
        for category in (UserWarning, UnicodeWarning, RuntimeWarning):
            warnings.simplefilter("ignore", category)
        yield


def iterate_bytes(stream: IO[Any]) -> Iterator[bytes]:
    """Yield the rest of a stream in chunks, up to the limit on bytes. Text becomes UTF-8."""
    byte_count = 0
    while chunk := stream.read(_CHUNK_BYTES):
        check_bytes(byte_count := byte_count + len(chunk))
        yield chunk.encode() if isinstance(chunk, str) else chunk


def read_to_end(stream: IO[bytes]) -> None:
    """Read and discard the rest of a stream, since a checksum is compared only at its end."""
    for _ in iterate_bytes(stream):
        pass


@contextmanager
def spool_stream(stream: IO[Any]) -> Iterator[IO[bytes]]:
    """Give a copy of a stream, as bytes that can be read again."""
    from tempfile import SpooledTemporaryFile

    with SpooledTemporaryFile(_MAX_SPOOLED_BYTES) as copy:
        copy.writelines(iterate_bytes(stream))
        copy.seek(0)
        yield copy
