"""The names and shapes in a MATLAB file of version 5 to 7, read without holding any values.

SciPy's `whosmat` does not look inside structs, and stops short of the checksums.

Reference: MathWorks, "MAT-File Format", chapter 1.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

from nodaltest.read.arrays import SparseShape
from nodaltest.read.formats.arrays.variables import Shape, VariablePath

# The types of data element.
_MATRIX = 14
_COMPRESSED = 15

# The classes of array.
_CELL = 1
_STRUCT = 2
_CHAR = 4
_SPARSE = 5
_NUMERIC = range(5, 16)
_OPAQUE = 17

# How much is read at once.
_CHUNK_BYTES = 1 << 20


class VariableHeader(NamedTuple):
    """A variable's path and shape. One that is not `numeric` may hold labels, as text or cells."""

    path: VariablePath
    shape: Shape
    numeric: bool


class _Element:
    """A data element: the next `size` bytes of a stream, in the byte `order` "<" or ">"."""

    def __init__(self, stream: IO[bytes] | _Element | _Inflater, size: int, order: str) -> None:
        self._stream, self.left, self.order = stream, size, order

    def read(self, size: int) -> bytes:
        if size > self.left or len(content := self._stream.read(size)) != size:
            raise EOFError("it is cut short")
        self.left -= size
        return content

    def pieces(self) -> Iterator[bytes]:
        """Yield what is left of the element, a chunk at a time."""
        while self.left:
            yield self.read(min(self.left, _CHUNK_BYTES))

    def inner(self) -> tuple[int, _Element]:
        """Read a tag, and return the type of the element that it opens, and that element."""
        kind, size = struct.unpack(f"{self.order}II", self.read(8))
        return kind, _Element(self, size, self.order)

    def field(self) -> bytes:
        """Read a short element whole, and return its bytes without their padding."""
        tag = self.read(8)
        kind, size = struct.unpack(f"{self.order}II", tag)
        if kind >> 16:  # up to four bytes share the tag
            return tag[4 : 4 + (kind >> 16)]
        if size > _CHUNK_BYTES:
            raise ValueError("a variable's header is too long")
        return self.read(size + -size % 8)[:size]

    def integers(self) -> Shape:
        """Read a short element of 32-bit integers."""
        content = self.field()
        return struct.unpack(f"{self.order}{len(content) // 4}i", content)


def variable_headers(stream: IO[bytes]) -> Iterator[VariableHeader]:
    """Yield each variable's header as soon as it is read, before its values are unpacked."""
    order = "<" if stream.read(128)[126:] == b"IM" else ">"
    while (tag := stream.read(8)).strip(b"\0"):
        if len(tag) < 8:
            raise EOFError("it is cut short")
        kind, size = struct.unpack(f"{order}II", tag)
        element = _Element(stream, size, order)
        if kind != _COMPRESSED:
            yield from _matrix_headers(kind, element, ())
            continue
        # The inflated size is not stored, but a 32-bit tag cannot declare more than this.
        inflater = _Inflater(element)
        yield from _matrix_headers(*_Element(inflater, 1 << 33, order).inner(), ())
        # Read on to the checksum, and to the next variable.
        while inflater.read(_CHUNK_BYTES) or next(element.pieces(), None):
            pass


class _Inflater:
    """The content of a compressed element. The standard library has no file object for zlib."""

    def __init__(self, element: _Element) -> None:
        self._chunks, self._zlib = element.pieces(), zlib.decompressobj()

    def read(self, size: int) -> bytes:
        content = b""
        while len(content) < size:
            compressed = self._zlib.unconsumed_tail or next(self._chunks, b"")
            inflated = self._zlib.decompress(compressed, size - len(content))
            # MATLAB itself has written streams that stop before their checksums.
            if not inflated and (self._zlib.eof or not compressed):
                break
            content += inflated
        return content


def _matrix_headers(kind: int, element: _Element, path: VariablePath) -> Iterator[VariableHeader]:
    """Yield the header of one array, or those of a struct's fields, and skip its values.

    `path` is empty for a variable at the top of the file.
    """
    if kind != _MATRIX:
        raise ValueError("a variable does not begin where it should")
    array_class = element.integers()[0] & 0xFF if element.left else _OPAQUE
    if array_class != _OPAQUE:
        shape = element.integers()
        name = element.field().decode("latin-1")
        path = path or (name,)
        if array_class == _STRUCT and math.prod(shape) == 1:
            [width] = element.integers()
            names = element.field()
            for start in range(0, len(names), width or 1):
                field = names[start : start + width].partition(b"\0")[0].decode("latin-1")
                yield from _matrix_headers(*element.inner(), (*path, field))
        elif array_class == _CHAR:
            yield VariableHeader(path, shape[:-1], False)
        elif path[0] and (array_class == _CELL or array_class in _NUMERIC):
            shape = SparseShape(shape) if array_class == _SPARSE else shape
            yield VariableHeader(path, shape, array_class != _CELL)
    for _ in element.pieces():
        pass
