"""Tell which cells stand for a missing node, and which could be a node's id."""

import re
from collections.abc import Collection, Iterable
from itertools import filterfalse

from nodaltest.read.options import ReadOptions
from nodaltest.read.tables.cells import MISSING_WORDS, SPREADSHEET_ERRORS, is_number

MISSING_ID_WORDS = MISSING_WORDS | SPREADSHEET_ERRORS | {"-"}
NEGATIVE_CODE = re.compile(r"-[1-9][0-9]*(\.0+)?")


def is_missing_word(id_: str) -> bool:
    return id_.lower() in MISSING_ID_WORDS


def missing_ids(ids: Iterable[str], are_numbered: bool, options: ReadOptions) -> set[str]:
    """Return the cells that stand for no node among these ids.

    Among numbered nodes any word for missing does. Among names few do, since NA is also Namibia.
    """
    # A number given to --missing is a value, and may well be a node too.
    missing = {"", ".", "<NA>", *filterfalse(is_number, options.missing)}
    if are_numbered:
        missing.update(filter(is_missing_word, filterfalse(str.isdecimal, ids)))
    return missing


def negative_missing_ids(senders: Collection[str], receivers: Collection[str]) -> set[str]:
    """Return the one negative id among numbered nodes, such as -1, if only one end has it."""
    negative = [id_ for ids in (senders, receivers) for id_ in ids if id_[:1] == "-"]
    codes = list(filter(NEGATIVE_CODE.fullmatch, negative))
    return set(codes) if len(codes) == 1 else set()


def could_be_id(text: str, ids: Collection[str]) -> bool:
    """Return whether a text is enough like the ids to be one, and not a title or a footnote."""
    if all(map(is_number, ids)):
        return is_number(text)
    most_words = max(len(id_.split()) for id_ in ids)
    longest = max(map(len, ids))
    return (
        any(map(str.isalnum, text)) and len(text.split()) <= most_words and len(text) <= 2 * longest
    )
