"""R's matrices and arrays, `dist` objects, and the classes of the package Matrix."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from nodaltest.errors import DataError
from nodaltest.limits import check_size
from nodaltest.network.labels import count_matches
from nodaltest.network.network import Network, positions
from nodaltest.read.arrays import SparseShape, from_array, layered_shape
from nodaltest.read.formats.arrays.variables import Shape, check_indices
from nodaltest.read.formats.r.values import Value
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import as_text

# The letters are the type of value, the structure, and the storage.
_MATRIX_CLASS = re.compile(r"[dln](?P<structure>[gst])(?P<storage>[CRTeyp])Matrix")


def shape_of(value: Value) -> Shape:
    """Return the shape of an array, or () for any other object."""
    if "dist" in value.classes:
        return (int(value.attribute("Size")[0]),) * 2
    return tuple(map(int, value.attribute("Dim" if value.type == "S4" else "dim")))


def axis_names(value: Value) -> list[list[str]]:
    """Return the labels of each axis, with an empty list for one that has none."""
    if "dist" in value.classes:
        return [list(map(_label, value.attribute("Labels")))] * 2
    names = value.attributes.get("Dimnames" if value.type == "S4" else "dimnames")
    if names is None:
        return [[] for _ in shape_of(value)]
    return [list(map(_label, axis.cells())) for axis in names.items()]


def read_matrix(value: Value, description: str, options: ReadOptions) -> Network:
    """Return a matrix, array or `dist` object as a network.

    R stores an array by columns. All axes but the two that count nodes are crossed into layers.
    """
    shape, names = shape_of(value), axis_names(value)
    if value.type == "S4":
        layered_shape(SparseShape(shape) if value.classes[0][2:3] in "CRT" else shape, options)
        return from_array(
            _from_matrix_package(value, shape), options, description, names[0], names[1]
        )
    if not value.is_numeric:
        raise DataError(f"the {description} does not hold numbers; in R, give it mode 'numeric'")
    if "dist" in value.classes:
        check_size(shape[0])
        array = np.zeros(shape)
        array[np.triu(np.ones(shape, dtype=bool), 1)] = value.numbers()
        return from_array(array + array.T, options, description, names[0], names[1])
    if len(shape) == 2:
        array = value.numbers().reshape(shape, order="F")
        return from_array(array, options, description, names[0], names[1])

    first = _first_node_axis(shape, names, options)
    others = [axis for axis in range(len(shape)) if axis not in (first, first + 1)]
    check_size(shape[first], math.prod(shape[axis] for axis in others), shape[first + 1])
    array = value.numbers().reshape(shape, order="F").transpose(*others, first, first + 1)
    layers: list[str] = []
    if len(others) > 1 or names[others[0]]:
        for axis in others:
            own = names[axis] or positions(shape[axis])
            layers = [f"{layer}:{name}" for layer in layers for name in own] or list(own)
    return from_array(
        array.reshape(-1, *array.shape[-2:]),
        replace(options, replicate_axis="first"),
        description,
        names[first],
        names[first + 1],
        layers,
    )


def _label(cell: Any) -> str:
    return "NA" if cell is None else as_text(cell)


def _first_node_axis(shape: Shape, names: list[list[str]], options: ReadOptions) -> int:
    """Return the senders' axis. The receivers' is the next, and the two come first or last."""
    # The keys say where the layers are.
    places = {"last": 0, "first": len(shape) - 2}
    if options.replicate_axis is not None:
        return places[options.replicate_axis]
    square = [at for at in places.values() if shape[at] == shape[at + 1] and not options.two_mode]
    named = [at for at in square if 2 * count_matches(names[at], names[at + 1]) > shape[at]]
    for found in (named, square):
        if len(found) == 1:
            return found[0]
    advice = "" if square or options.two_mode else ", and give --two-mode"
    raise DataError(
        f"the replicates of an array of shape {shape} could be on either side; say which with "
        f"--replicate-axis first or --replicate-axis last{advice}"
    )


def _from_matrix_package(value: Value, shape: Shape) -> Any:
    """Return an object of the package Matrix as a NumPy array or a SciPy sparse matrix.

    The third letter of its class gives the storage: e for a general dense matrix, y for a
    symmetric one, p for a packed triangle, and C, R or T for compressed columns, compressed rows
    or triplets.
    """
    kind = _MATRIX_CLASS.fullmatch(value.classes[0])
    if kind is None or value.attribute("diag") == ["U"]:
        raise DataError(
            f"this {value.classes[0]} is not read; in R, saveRDS(as.matrix(x), 'x.rds')"
        )
    storage = kind["storage"]
    symmetric = kind["structure"] == "s"
    if storage == "e":
        return value.attributes["x"].numbers().reshape(shape, order="F")
    if storage in "yp":
        return _from_triangle(value, shape, packed=storage == "p", symmetric=symmetric)
    return _from_sparse(value, shape, storage, symmetric)


def _from_triangle(value: Value, shape: Shape, packed: bool, symmetric: bool) -> Any:
    """Return a dense matrix of which one triangle is stored, whole or packed by columns."""
    numbers = value.attributes["x"].numbers()
    # R's columns are NumPy's rows, so this fills the transpose.
    lower = np.tri(shape[0], dtype=bool)
    filled = lower if value.attribute("uplo") == ["U"] else lower.T
    transposed = np.zeros(shape)
    transposed[filled] = numbers if packed else numbers.reshape(shape)[filled]
    return np.where(filled, transposed, transposed.T) if symmetric else transposed.T


def _from_sparse(value: Value, shape: Shape, storage: str, symmetric: bool) -> Any:
    """Return a sparse matrix from its slots: rows i, columns j, pointers p and any values x."""
    from scipy import sparse

    slots = value.attributes
    i, j, p = (np.array(value.attribute(name), dtype=np.int64) for name in "ijp")
    x = slots["x"].numbers() if "x" in slots else np.ones(max(len(i), len(j)))
    if storage == "T":
        matrix = sparse.coo_array((x, (i, j)), shape=shape)
        if value.classes[0][0] != "d":  # repeats of TRUE are still TRUE
            matrix = matrix.tocsr().sign().tocoo()
    elif storage == "C":
        matrix = check_indices(sparse.csc_array((x, i, p), shape=shape)).tocoo()
    else:
        matrix = check_indices(sparse.csr_array((x, j, p), shape=shape)).tocoo()
    if not symmetric:
        return matrix
    off_diagonal = matrix.row != matrix.col
    rows = np.append(matrix.row, matrix.col[off_diagonal])
    columns = np.append(matrix.col, matrix.row[off_diagonal])
    values = np.append(matrix.data, matrix.data[off_diagonal])
    return sparse.coo_array((values, (rows, columns)), shape=shape)
