"""MATLAB files: versions 5 to 7 through SciPy, and 7.3, which is HDF5, through h5py.

Both parsers can crash on a damaged file, so they run in a child process.

Reference: MathWorks, "MAT-File Format".
"""

import io
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from nodaltest.errors import DataError, reworded, shell_text
from nodaltest.limits import check_size
from nodaltest.network.network import Network
from nodaltest.read.arrays import SparseShape, layered_shape
from nodaltest.read.formats.arrays.matlab_headers import variable_headers
from nodaltest.read.formats.arrays.variables import (
    Shape,
    VariablePath,
    check_indices,
    labelled_variable,
    pick_array,
)
from nodaltest.read.formats.child_process import in_child
from nodaltest.read.options import ReadOptions
from nodaltest.read.source import iterate_bytes, parsing, peek

Labels = dict[str, list[str]]

_CLASSIC_VERSIONS = (b"\0\x01IM", b"\x01\0MI")
_NUMERIC_CLASSES = ("", "double", "single", "logical")


def read_mat(stream: IO[bytes], options: ReadOptions) -> Network:
    """Return the network in a MAT-file of any version from 5 on."""
    labels: Labels = {}
    if peek(stream, 128)[124:] not in _CLASSIC_VERSIONS:
        with _on_disk(stream) as path:
            variable = pick_array(in_child("MATLAB", _hdf5_shapes, path), options)
            array = in_child("MATLAB", _load_hdf5, path, variable)
    else:
        variable, label_paths = _choose_classic(stream, options)
        with _on_disk(stream) as path:
            array, labels = in_child("MATLAB", _load_classic, path, variable, label_paths)
    return labelled_variable(array, f"MATLAB variable {'.'.join(variable)!r}", labels, options)


@contextmanager
def _on_disk(stream: IO[bytes]) -> Iterator[str]:
    """Provide a path to the stream's content, which a child process can open."""
    # A stream that is being decompressed has a name too, which is not that of its content.
    name = stream.name if isinstance(stream, io.BufferedReader) else None
    if isinstance(name, str) and os.path.isfile(os.path.realpath(name)):
        yield os.path.realpath(name)
        return
    with tempfile.TemporaryDirectory() as folder:
        stream.seek(0)
        path = os.path.join(folder, "network.mat")
        with open(path, "wb") as copy:
            copy.writelines(iterate_bytes(stream))
        yield path


def _choose_classic(
    stream: IO[bytes], options: ReadOptions
) -> tuple[VariablePath, list[VariablePath]]:
    """Return the array to read from a file of version 5 to 7, and what might label it."""
    shapes, lengths = {}, {}
    with parsing("MATLAB"):
        for variable, shape, numeric in variable_headers(stream):
            if numeric:
                _refuse_early(variable, shape, options)
                shapes[variable] = shape
            else:
                lengths[variable] = math.prod(shape)
    chosen = pick_array(shapes, options)
    beside = [variable for variable in lengths if variable[:-1] == chosen[:-1]]
    sizes = layered_shape(shapes[chosen], options)[1:]
    return chosen, [variable for variable in beside if lengths[variable] in sizes]


def _refuse_early(variable: VariablePath, shape: Shape, options: ReadOptions) -> None:
    """Refuse a matrix that is too large as soon as its header is read.

    Reaching the next variable would mean unpacking all of this one.
    """
    named = options.variable in (None, variable[-1], ".".join(variable))
    if named and shape[0] == shape[1] and not isinstance(shape, SparseShape):
        try:
            check_size(shape[0], math.prod(shape[2:]))
        except DataError as error:
            raise reworded(
                error,
                f"{'.'.join(variable)} has {shell_text(error)}, or name another with --variable",
            ) from None


def _load_classic(
    path: str, variable: VariablePath, label_paths: list[VariablePath]
) -> tuple[Any, Labels]:
    """Return the array, and each of the `label_paths` that proves to be a list of strings."""
    from scipy.io import loadmat

    names = list({each[0] for each in (variable, *label_paths)})
    loaded = loadmat(path, appendmat=False, variable_names=names, spmatrix=False)

    def fetch(variable: VariablePath) -> Any:
        value = loaded[variable[0]]
        for field in variable[1:]:
            value = value[field].flat[0]
        return value

    labels = {}
    for text in label_paths:
        cells = [np.ravel(cell) for cell in fetch(text).ravel()]
        if all(cell.dtype.kind == "U" and cell.size == 1 for cell in cells):
            labels[text[-1]] = [str(cell[0]).strip() for cell in cells]
    array = fetch(variable)
    if isinstance(array, str):  # SciPy gives its complaint in place of the array
        raise ValueError(array)
    return check_indices(array), labels


def _hdf5_shapes(path: str) -> dict[VariablePath, Shape]:
    """Return the shape of each numeric array in a file of version 7.3."""
    import h5py

    shapes: dict[VariablePath, Shape] = {}

    def visit(name: str, item: Any) -> None:
        variable = tuple(name.split("/"))
        kind = np.asarray(item.attrs.get("MATLAB_class", b"")).astype(str).item()
        if name.startswith("#") or variable[:-1] in shapes or "MATLAB_empty" in item.attrs:
            return
        if "MATLAB_sparse" in item.attrs:
            shapes[variable] = SparseShape((int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1))
        elif isinstance(item, h5py.Dataset) and item.dtype.kind != "O":
            if kind in _NUMERIC_CLASSES or kind.startswith(("int", "uint")):
                shapes[variable] = item.shape[::-1]

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return shapes


def _load_hdf5(path: str, variable: VariablePath) -> Any:
    """Return one array of a file of version 7.3. A sparse one is stored by columns (CSC)."""
    import h5py
    from scipy.sparse import csc_array

    def values(dataset: Any) -> Any:
        if dataset.external or dataset.is_virtual:
            raise ValueError("it points to other files")
        return dataset[()]

    with h5py.File(path, "r") as file:
        item = file["/".join(variable)]
        if isinstance(item, h5py.Dataset):
            return values(item).T  # MATLAB stores columns first
        shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
        indices = (values(item[name]).astype(int) for name in ("ir", "jc"))
        return check_indices(csc_array((values(item["data"]), *indices), shape=shape))
