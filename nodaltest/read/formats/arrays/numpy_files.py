"""NPY and NPZ files. Headers are checked before any array is loaded, and pickles never are.

Reference: the documentation of `numpy.lib.format`.
"""

import math
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from nodaltest.errors import DataError
from nodaltest.limits import MAX_CELLS
from nodaltest.network.network import Network
from nodaltest.read.arrays import SparseShape, check_real, from_array, layered_shape
from nodaltest.read.formats.arrays.variables import (
    Shape,
    check_indices,
    labelled_variable,
    pick_array,
)
from nodaltest.read.options import ReadOptions
from nodaltest.read.source import check_bytes, parsing

# An array's shape, whether it is in Fortran order, and its type.
Header = tuple[Shape, bool, np.dtype[Any]]


def read_npy(stream: IO[bytes], options: ReadOptions) -> Network:
    """Return the network in a file that `numpy.save` wrote."""
    with parsing("NPY"):
        header = _read_header(stream)
        shape, _, dtype = header
        _check_type(dtype)
        layered_shape(shape, options)
        array = _read_values(stream, header)
    return from_array(array, options, "NPY array")


def read_npz(stream: IO[bytes], options: ReadOptions) -> Network:
    """Return the network in a file that `numpy.savez` or `scipy.sparse.save_npz` wrote."""
    import zipfile

    with parsing("NPZ"), zipfile.ZipFile(stream) as archive:
        headers = {}
        for member in archive.namelist():
            if member.endswith(".npy") and not member.startswith("__MACOSX/"):
                with archive.open(member) as entry:
                    headers[member[:-4]] = _read_header(entry)

        def load(name: str) -> Any:
            with archive.open(f"{name}.npy") as entry:
                return _read_values(entry, _read_header(entry))

        if {"format", "shape", "data"} <= headers.keys():
            if any(math.prod(shape) > MAX_CELLS for shape, _, _ in headers.values()):
                raise DataError(f"holds more than the limit of {MAX_CELLS:,} cells")
            layered_shape(SparseShape(load("shape").tolist()), options)
            options.check_list_size(0, math.prod(headers["data"][0]))
            return _read_sparse(stream, options)
        text_lengths = {
            name: shape[0]
            for name, (shape, _, dtype) in headers.items()
            if dtype.kind in "US" and len(shape) == 1
        }
        [name] = pick_array(
            {(name,): headers[name][0] for name in headers if name not in text_lengths}, options
        )
        _check_type(headers[name][2])
        array = load(name)
        from nodaltest.read.tables.cells import as_text

        sizes = layered_shape(array.shape, options)[1:]
        labels = {
            text: list(map(as_text, load(text).tolist()))
            for text, length in text_lengths.items()
            if length in sizes
        }
    return labelled_variable(array, f"NPZ variable {name!r}", labels, options)


def _read_header(stream: IO[bytes]) -> Header:
    old = npy.read_magic(stream) == (1, 0)
    return (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)


def _read_values(stream: IO[bytes], header: Header) -> Any:
    """Return the array that follows a header.

    Reading on to the end of the stream also makes a zip archive compare its checksum.
    """
    shape, fortran_order, dtype = header
    size = math.prod(shape) * dtype.itemsize
    check_bytes(size)
    content = np.empty(size, dtype=np.uint8)
    if stream.readinto(content) != size:  # type: ignore[attr-defined]
        raise EOFError("it is cut short")
    if stream.read(1):
        raise DataError("more follows the array; save several together with numpy.savez")
    return np.frombuffer(content.data, dtype).reshape(shape, order="F" if fortran_order else "C")


def _check_type(dtype: np.dtype[Any]) -> None:
    """Refuse pickled objects, and anything else that is not real numbers."""
    if dtype.hasobject:
        raise DataError(
            "the array holds pickled Python objects, which are unsafe to load; "
            "save it again after .astype(float)",
            code="pickled_array",
        )
    check_real(dtype)


def _read_sparse(stream: IO[bytes], options: ReadOptions) -> Network:
    from scipy import sparse

    stream.seek(0)
    return from_array(check_indices(sparse.load_npz(stream)), options, "SciPy sparse matrix")
