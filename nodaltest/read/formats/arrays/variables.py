"""Choose the network among the variables of a file, and find its labels."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from nodaltest.errors import DataError, listing
from nodaltest.limits import MIN_NODES
from nodaltest.network.labels import (
    SeveralError,
    duplicates,
    match_labels,
    matching_names,
    pick_one,
)
from nodaltest.network.network import Network
from nodaltest.read.arrays import array_shape, from_array, layered_shape
from nodaltest.read.options import ReadOptions
from nodaltest.read.triangles import count_nodes

Shape = tuple[int, ...]
# A variable's name, and then those of the fields that lead into it.
VariablePath = tuple[str, ...]


class Variable(NamedTuple):
    """An object in a file, which might be the network.

    `detail` describes it in a message. One that is not `likely` to be a network is read only if
    the user names it, or if the file holds nothing else.
    """

    path: VariablePath
    detail: str
    likely: bool


def array_variable(path: VariablePath, shape: Shape, options: ReadOptions) -> Variable:
    """Describe an array, which is likely to be a network if it is a matrix or a stack of them."""
    likely = 2 <= len(shape) <= 3 and shape[1] >= MIN_NODES
    if options.is_triangle:
        likely = (
            1 <= len(shape) <= 2
            and count_nodes(max(shape) if 1 in shape else shape[-1]) is not None
        )
    elif options.two_mode:
        likely = likely and sum(size >= MIN_NODES for size in shape) >= 2
    else:
        # The middle axis counts nodes, whether the layers come first or last.
        likely = likely and shape[1] in (shape[0], *shape[2:])
    return Variable(path, " x ".join(map(str, shape)), likely)


def pick_variable(
    variables: Sequence[Variable],
    options: ReadOptions,
    readers: Mapping[VariablePath, Any] | None = None,
) -> VariablePath:
    """Return the path of the variable that --variable names, or else of the only likely one.

    A field of a struct or list goes by its whole path, and also by its own name where no other
    shares that. If --variable asks for several, a `SeveralError` names them. It carries any
    `readers`, which spare a batch from parsing the file again for each variable.
    """
    dotted_paths = [".".join(variable.path) for variable in variables]
    if options.variable is not None and not options.several_variables:
        found = match_labels([options.variable], dotted_paths)[0]
        if found is not None:
            return variables[found].path

    uses = Counter(variable.path[-1] for variable in variables)
    by_name = {
        variable.path[-1] if uses[variable.path[-1]] == 1 else dotted: variable
        for variable, dotted in zip(variables, dotted_paths, strict=True)
    }
    details = {name: f"{name} ({variable.detail})" for name, variable in by_name.items()}
    names = [name for name, variable in by_name.items() if variable.likely]
    if options.variable is not None and options.several_variables:
        spellings = {name: [name, ".".join(each.path)] for name, each in by_name.items()}
        several = SeveralError(matching_names(options.variable, spellings, set(names)))
        if readers:
            several.readers = {name: readers[by_name[name].path] for name in several.names}
        raise several

    if options.variable is not None or len(by_name) == 1:
        names = list(by_name)
    if not by_name:
        raise DataError("holds no matrix; save the network as one")
    if not names:
        raise DataError(
            f"holds no square matrix, only {listing(details.values(), 12)}; name a two-mode one "
            "with --variable and give --two-mode"
        )
    at = pick_one(names, options.variable, "matrix", "--variable", [details[n] for n in names])
    return by_name[names[at]].path


def pick_array(shapes: Mapping[VariablePath, Shape], options: ReadOptions) -> VariablePath:
    """Return the path of the array that is the network, once its size has been checked."""
    variables = [array_variable(path, shape, options) for path, shape in shapes.items()]
    path = pick_variable(variables, options)
    layered_shape(shapes[path], options)
    return path


def labelled_variable(
    array: Any, description: str, names: Mapping[str, Sequence[str]], options: ReadOptions
) -> Network:
    """Return the array as a network, labelled by the file's list of names that fits it.

    `names` holds each list of text in the file. A list labels an axis only if no other has that
    axis's length.
    """
    _, rows, columns = layered_shape(array_shape(array), options)
    usable = {key: value for key, value in names.items() if all(value) and not duplicates(value)}

    def only_list_of_length(length: int) -> str:
        keys = [key for key, value in usable.items() if len(value) == length]
        return keys[0] if len(keys) == 1 else ""

    row_key = only_list_of_length(rows)
    column_key = only_list_of_length(columns) if columns != rows else ""
    keys = (row_key, column_key)
    if any(keys):
        description += f" with labels from {' and '.join(map(repr, filter(None, keys)))}"
    return from_array(array, options, description, usable.get(row_key), usable.get(column_key))


def check_indices(matrix: Any) -> Any:
    """Return the matrix, once any sparse indices are known to be in range.

    An index out of range would otherwise crash the process later.
    """
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
