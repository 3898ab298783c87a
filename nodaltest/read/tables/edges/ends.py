"""Find the two columns that hold the nodes, where their names do not say."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import NoReturn

from nodaltest.errors import listing
from nodaltest.limits import MIN_NODES
from nodaltest.read.tables.edges.column_names import is_identifier
from nodaltest.read.tables.edges.profile import ColumnProfile
from nodaltest.remedies import Remedy, flags, use

# A table with more columns is taken for an edge list only on strong evidence.
WIDEST_WITHOUT_NAMES = 6
# Two columns whose ids have a greater Jaccard index hold one set of things.
_SAME_NODES = 0.5


class AmbiguousColumnsError(Exception):
    """A choice of columns that only the user can make.

    `Roles.error` turns it into a `DataError` that shows all the columns, with the `remark` beside
    those that it is `about`.
    """

    def __init__(
        self,
        message: str,
        remedy: Remedy | None,
        about: Sequence[int] = (),
        remark: str = "nodes?",
        *,
        code: str,
    ) -> None:
        self.message = message
        self.remedy = remedy
        self.code = code
        self.remarks = dict.fromkeys(about, remark)


def guess_ends(
    columns: Sequence[ColumnProfile], unused: Sequence[int], must_be_list: bool, two_mode: bool
) -> Sequence[int] | None:
    """Return the indices of two columns of ids among the `unused`, or None for a matrix.

    If the table `must_be_list`, return the likeliest two, or as many as there are.
    """
    free = [index for index in unused if columns[index].name and not columns[index].is_empty]
    if len(free) > 2 and _starts_with_edge_ids([columns[index] for index in free]):
        del free[0]
    textual = [index for index in free if columns[index].is_text]
    find_pair = _two_mode_ends if two_mode else _one_mode_ends
    pair = find_pair(columns, free, textual, must_be_list)
    if pair is None and must_be_list:
        return (textual if len(textual) >= 2 else free)[:2]
    return pair


def _starts_with_edge_ids(columns: list[ColumnProfile]) -> bool:
    """Return whether the first column numbers the rows, beside pairs among far fewer nodes.

    Without such pairs beside them, numbers that count up may be senders.
    """
    first, second, third, *others = columns
    numbers_rows = first.is_serial or (first.is_unique and is_identifier(first.name))
    if not (numbers_rows and third.is_whole_numbers and second.ids & third.ids):
        return False
    has_few_nodes = 2 * len(second.ids | third.ids) <= first.rows
    return has_few_nodes and (bool(others) or not second.count_repeated_pairs_with(third))


def _one_mode_ends(
    columns: Sequence[ColumnProfile], free: list[int], textual: list[int], must_be_list: bool
) -> Sequence[int] | None:
    """Return two columns that share ids: of text if there are two, or else of whole numbers."""
    width, rows = len(columns), columns[0].rows
    is_wide = width > WIDEST_WITHOUT_NAMES
    # Numbered nodes are told from a matrix only by having more rows than it could.
    is_tall = rows > (2 * width if is_wide else width + 1)
    if not (must_be_list or is_tall) and (is_wide or len(textual) < 2):
        return None

    @cache
    def overlap(pair: tuple[int, ...]) -> float:
        """Return the Jaccard index of two columns' ids, or 0 if they cannot be the two ends."""
        senders, receivers = columns[pair[0]], columns[pair[1]]
        if is_wide and not must_be_list:
            # Any two columns of a tall table of small counts share their few values.
            if senders.is_unique or receivers.is_unique:
                return 0
            if 2 * senders.count_repeated_pairs_with(receivers) >= rows:
                return 0
        return 0 if senders.is_copy_of(receivers) else senders.similarity(receivers)

    if len(textual) >= 2:
        ids = textual[: 3 * WIDEST_WITHOUT_NAMES]
        # Two columns of a few categories, such as the ends' sexes, may be alike too.
        pair: tuple[int, ...] = max(
            combinations(ids, 2),
            key=lambda two: len(columns[two[0]].ids & columns[two[1]].ids) if overlap(two) else 0,
        )
    else:
        ids = [
            index for index in free[: 2 * WIDEST_WITHOUT_NAMES] if columns[index].is_whole_numbers
        ]
        if len(ids) < 2 or not (must_be_list or ids[0] == free[0]):
            return None
        _check_not_multiplex(columns)
        pair = _numbered_ends(columns, ids, overlap)
    if overlap(pair):
        return pair
    if is_tall and not (must_be_list or is_wide):
        _ask_if_two_mode(columns, pair, is_only_pair=len(ids) == 2)
    return None


def _numbered_ends(
    columns: Sequence[ColumnProfile],
    numbered: list[int],
    overlap: Callable[[tuple[int, ...]], float],
) -> tuple[int, ...]:
    """Return the first two columns of whole numbers, unless another pair is far more alike.

    That pair is taken if it plainly holds one set of nodes, and what it passes over is a constant,
    a time or shares nothing with its neighbour. Otherwise only the user can choose.
    """
    first_two = tuple(numbered[:2])
    # Two columns of the same kind of times are more likely ids that happen to look so.
    times = Counter(columns[index].times for index in numbered)
    varied = tuple(
        index
        for index in numbered
        if not columns[index].is_nearly_constant
        and not (columns[index].times and times[columns[index].times] == 1)
    )
    if len(varied) >= 2 and overlap(varied[:2]) > max(_SAME_NODES, overlap(first_two)):
        return varied[:2]

    could_be_nodes = [index for index in numbered[:3] if len(columns[index].ids) >= MIN_NODES]
    rival = max(combinations(could_be_nodes, 2), key=overlap, default=first_two)
    if overlap(rival) <= 2 * overlap(first_two):
        return first_two
    if overlap(rival) > _SAME_NODES and not overlap(first_two):
        return rival
    raise AmbiguousColumnsError(
        f"any two of columns {listing(columns[index].name for index in numbered[:3])} could hold "
        "the nodes; name them with --sender-column and --receiver-column",
        None,
        numbered[:3],
        code="ambiguous_ends",
    )


def _check_not_multiplex(columns: Sequence[ColumnProfile]) -> None:
    """Raise an error for rows of node, layer, node, layer and perhaps a weight, as muxViz has."""
    if len(columns) not in (4, 5) or not all(column.is_whole_numbers for column in columns[:4]):
        return
    senders, layers, receivers, receivers_layers = columns[:4]
    if layers.is_constant or senders.similarity(receivers) <= _SAME_NODES:
        return
    within_layers = layers.share_equal_to(receivers_layers)
    if within_layers <= 0.5 or layers.similarity(receivers_layers) <= _SAME_NODES:
        return
    # Layers that have many of the nodes' numbers may be the receivers after all.
    if senders.similarity(layers) > _SAME_NODES and within_layers < 1:
        return
    options = use(
        sender_column=senders.name,
        receiver_column=receivers.name,
        time_column=layers.name,
        value_column=columns[4].name if len(columns) == 5 else "none",
    )
    message = f"the columns seem to be node, layer, node, layer; if so, give {flags(options)}"
    if within_layers < 1:
        message += ", after deleting the rows between two layers, which no layer can hold"
    raise AmbiguousColumnsError(message, None, [0, 2], code="node_layer_columns")


def _ask_if_two_mode(
    columns: Sequence[ColumnProfile], pair: Sequence[int], is_only_pair: bool
) -> NoReturn:
    """Raise the error for two columns of ids that share none."""
    senders, receivers = (columns[index] for index in pair)
    remedy = use(two_mode=True)
    message = (
        f"columns {senders.name} and {receivers.name} share no id; read them as two kinds of "
        f"node with {flags(remedy)}, or as one with --layout edges"
    )
    # An id with a single partner, as a country has one region, is more likely being described.
    if senders.is_function_of(receivers) or receivers.is_function_of(senders):
        message += "; if the rows describe nodes, give this file to --nodes"
        raise AmbiguousColumnsError(message, None, code="no_shared_ids")
    raise AmbiguousColumnsError(
        message, remedy if is_only_pair else None, pair, code="no_shared_ids"
    )


def _two_mode_ends(
    columns: Sequence[ColumnProfile], free: list[int], textual: list[int], must_be_list: bool
) -> Sequence[int] | None:
    """Return the first two columns of ids, unless the table looks like a two-mode matrix.

    Two kinds of id need share nothing, and their matrix has no shape to be known by. So the test
    is whether the first column recurs, as senders do and row labels do not.
    """
    if len(free) < 2:
        return None
    first = columns[0]
    is_narrow = len(columns) <= WIDEST_WITHOUT_NAMES
    first_labels_rows = first.is_unique and len(free) > 3
    if len(textual) >= 2:
        is_list = not first_labels_rows if is_narrow else 2 * first.distinct <= first.rows
        return textual[:2] if must_be_list or is_list else None

    senders, receivers = (columns[index] for index in free[:2])
    if not all(end.is_text or end.is_whole_numbers for end in (senders, receivers)):
        return None
    if must_be_list or len(free) == 2:
        return free[:2]
    if not is_narrow or first_labels_rows:
        return None
    if textual:
        return free[:2]
    if senders.ids | receivers.ids <= {"0", "1"}:
        return None
    is_tall = first.rows > 4 * len(free)
    if len(free) <= 4 and is_tall and first.name:
        if not senders.count_repeated_pairs_with(receivers):
            return free[:2]
    raise matrix_or_list_error(columns)


def matrix_or_list_error(columns: Sequence[ColumnProfile]) -> AmbiguousColumnsError:
    return AmbiguousColumnsError(
        f"these {len(columns)} columns could be a matrix or a list of edges; "
        "say which with --layout matrix or --layout edges",
        None,
        code="matrix_or_edges",
    )
