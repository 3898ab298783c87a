"""Find the ids in a list of edges that are other spellings of one node."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from nodaltest.arrays import Flags, Integers
from nodaltest.network.labels import casefolded, duplicates, match_labels

_RESPELT_NUMBER = re.compile(r"0\d{1,14}|\d{1,15}\.0+|\d(\.\d+)?e\+(0\d|1[0-4])")


def receivers_spelt_otherwise(names: list[str], senders: Flags, receivers: Flags) -> dict[str, str]:
    """Map each name that only receives to the sender that it respells, if all of them do.

    A matrix melted in R has its mangled column names as receivers. `senders` and `receivers` flag
    the `names` that occur at each end of an edge.
    """
    if senders.sum() != receivers.sum():
        return {}
    only_send = list(compress(names, senders & ~receivers))
    only_receive = list(compress(names, receivers & ~senders))
    found = match_labels(only_receive, only_send)
    if None in found:
        return {}
    return {name: only_send[at or 0] for name, at in zip(only_receive, found, strict=True)}


def case_and_spacing_slips(
    names: list[str], ends: Sequence[Integers], others: Sequence[Integers]
) -> dict[str, str]:
    """Map each name that differs from another only in case, spacing or zeros to the usual one.

    If merging them would make a loop or a repeated edge, then case matters, and none is merged.
    Each of `ends` has every edge's place in `names`; `others` are whatever else tells edges apart.
    """
    keys = [_as_plain_digits(name) or casefolded(name) for name in names]
    if not duplicates(keys):
        return {}
    ids = np.array(ends)
    commonest_first = np.argsort(-np.bincount(ids.ravel(), minlength=len(names)), kind="stable")
    usual = {keys[number]: number for number in commonest_first[::-1].tolist()}
    # However rare it is, 007 is preferred to 7, and 7 to 7.0, which software has made of them.
    in_digits = [number for number, name in enumerate(names) if name.isdigit()]
    for number in sorted(in_digits, key=lambda number: len(names[number])):
        usual[keys[number]] = number
    becomes = np.array([usual[key] for key in keys])
    merged = becomes[ids]

    def count_distinct_edges(edge_ends: Integers) -> int:
        return int(np.unique([*others, *edge_ends], axis=1).shape[1])

    new_loops = (merged[0] == merged[-1]) & (ids[0] != ids[-1])
    if new_loops.any() or count_distinct_edges(merged) < count_distinct_edges(ids):
        return {}
    return {name: names[at] for name, at in zip(names, becomes, strict=True) if names[at] != name}


def _as_plain_digits(name: str) -> str:
    """Return the usual digits of an id written as 007, 7.0 or 1.2e+05, or else "".

    `as_integer` accepts fewer spellings, since it must also tell ids from values.
    """
    if name[:1].isdigit() and _RESPELT_NUMBER.fullmatch(name):
        return f"{float(name):.0f}"
    return ""
