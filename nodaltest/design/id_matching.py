"""The ways in which one column of a table may hold the names of nodes or of networks."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nodaltest.arrays import Integers
from nodaltest.network.labels import as_integer, casefolded, match_labels

_WORD = re.compile(r"[^\W_]+")
_NUMBER = re.compile(r"(?<![0-9])0*([0-9]+)")


@dataclass(frozen=True)
class IdMatch:
    """The distinct `ids` of a column, and the index among them of each row and of each key.

    A key that has no id has -1. A match `is_by_number` if only the digits were compared.
    """

    column: str
    ids: list[str]
    row_codes: Integers
    key_codes: Integers
    is_by_number: bool

    @cached_property
    def matched_ids(self) -> list[str]:
        return [self.ids[code] for code in np.unique(self.key_codes).tolist() if code >= 0]

    @property
    def is_complete(self) -> bool:
        return bool((self.key_codes >= 0).all())


def find_first_rows(row_codes: Integers, key_codes: Integers) -> Integers:
    """Return the first row that has each key's code, or -1."""
    return np.append(np.unique(row_codes, return_index=True)[1], -1)[key_codes]


def match_column(
    column: str, cells: Sequence[str], keys: Sequence[str], by_part: bool, by_number: bool
) -> list[IdMatch]:
    """Return the matches of the keys that use the most ids. There are several only in a tie.

    A key matches an id of its own spelling. With `by_part`, it also matches an id that is a whole
    part of it. With `by_number`, `7` matches `sub-007`, whichever of them is the key.
    """
    code_by_id: dict[str, int] = {}
    row_codes = np.array([code_by_id.setdefault(cell, len(code_by_id)) for cell in cells], int)
    ids = list(code_by_id)
    matches: list[IdMatch] = []
    for index, codes in enumerate(_iterate_key_codes(keys, ids, by_part, by_number)):
        key_codes = np.array([-1 if code is None else code for code in codes])
        match = IdMatch(column, ids, row_codes, key_codes, is_by_number=index > by_part)
        if not by_part and len(match.matched_ids) < np.count_nonzero(key_codes >= 0):
            continue  # two nodes cannot share an id
        if not matches and len(match.matched_ids) == len(keys):
            return [match]
        matches.append(match)

    def get_score(match: IdMatch) -> tuple[int, int]:
        return len(match.matched_ids), int((match.key_codes >= 0).sum())

    best = max(map(get_score, matches))
    return [match for match in matches if get_score(match) == best and best[0]]


def _iterate_key_codes(
    keys: Sequence[str], ids: list[str], by_part: bool, by_number: bool
) -> Iterator[Sequence[int | None]]:
    """Yield each key's index among the ids, by spelling, then by part, then by each number."""
    yield match_labels(keys, ids)
    if by_part:
        code_by_words = _index_unique([_split_words(id_) for id_ in ids])
        yield [_find_part(key, code_by_words) for key in keys]
    if not by_number:
        return
    key_numbers = [_NUMBER.findall(key) for key in keys]
    id_numbers = [_NUMBER.findall(as_integer(id_)) for id_ in ids]
    if all(as_integer(id_).isdecimal() for id_ in ids if id_) or all(map(str.isdecimal, keys)):
        codes = _index_unique([numbers[0] if len(numbers) == 1 else "" for numbers in id_numbers])
        # The id is the same field of every key, as in sub-007_ses-1.
        for field in range(max(map(len, key_numbers))):
            yield [codes.get(each[field]) if field < len(each) else None for each in key_numbers]


def _index_unique[Key](spellings: Sequence[Key]) -> dict[Key, int]:
    """Return the index of each spelling that is not empty and occurs once."""
    indices: dict[Key, int] = {}
    for index, spelling in enumerate(spellings):
        indices[spelling] = -1 if spelling in indices else index
    return {spelling: index for spelling, index in indices.items() if spelling and index >= 0}


def _split_words(text: str) -> tuple[str, ...]:
    """Return the runs of letters and digits. After the first, they lose their leading zeros."""
    first, *others = _WORD.findall(casefolded(text)) or [""]
    return (first, *(_NUMBER.sub(r"\1", word) for word in others)) if first else ()


def _find_part(key: str, code_by_words: dict[tuple[str, ...], int]) -> int | None:
    """Return the one longest id that is a run of the key's words, in a file's own name first."""
    for text in (os.path.basename(key), key):
        words = _WORD.findall(casefolded(text))
        unpadded = [_NUMBER.sub(r"\1", word) for word in words]
        spans = {
            (start, stop): code_by_words[run]
            for start in range(len(words))
            for stop in range(start + 1, len(words) + 1)
            if (run := (words[start], *unpadded[start + 1 : stop])) in code_by_words
        }
        maximal_codes = {
            code
            for (start, stop), code in spans.items()
            if sum(left <= start and stop <= right for left, right in spans) == 1
        }
        if maximal_codes:
            return maximal_codes.pop() if len(maximal_codes) == 1 else None
    return None
