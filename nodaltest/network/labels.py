"""Match labels as text, allowing for what R, pandas and people do to them."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from nodaltest.arrays import Integers
from nodaltest.errors import DataError, listing
from nodaltest.remedies import flags, use

# A date is named with or without this.
MIDNIGHT = " 00:00:00"
_TOO_MANY_TO_LIST = 12
# A whole number written as a float: 7.0, or 1e+05 as R writes it.
_FLOAT_ID = re.compile(r"(\d+)\.0+|\d(?:\.\d{1,5})?e\+(?:0[5-9]|1[0-4])")
_DIGITS = re.compile(r"(\d+)")
# Punctuation that tells categories apart, as in HER2+ and HER2-, or age<50 and age>50.
_SIGNS = re.compile(r"[+<>≤≥]|[-−](?!\s*\w)")
# The ASCII characters that are not letters or digits, but for the line break.
_PUNCTUATION = bytes(code for code in range(128) if not chr(code).isalnum() and code != ord("\n"))


def match_labels(wanted: Sequence[str], offered: Sequence[str]) -> list[int | None]:
    """Return each wanted label's position among those offered, or None where it has no match.

    Ever looser spellings are tried on what is left, and only where the match is one to one.
    """
    found: list[int | None] = [None] * len(wanted)
    open_wanted, open_offered = set(range(len(wanted))), set(range(len(offered)))
    for spelling in _SPELLINGS:
        if not (open_wanted and open_offered):
            break
        theirs = _unique_spellings(offered, open_offered, spelling)
        for key, position in _unique_spellings(wanted, open_wanted, spelling).items():
            if key in theirs:
                found[position] = theirs[key]
                open_wanted.remove(position)
                open_offered.remove(theirs[key])
    return found


def count_matches(wanted: Sequence[str], offered: Sequence[str]) -> int:
    return sum(position is not None for position in match_labels(wanted, offered))


def unmatched(
    wanted: Sequence[str], offered: Sequence[str], found: Sequence[int | None]
) -> tuple[list[str], list[str]]:
    """Return the wanted labels and the offered ones that `match_labels` left out of `found`."""
    used = set(found)
    return (
        [label for label, position in zip(wanted, found, strict=True) if position is None],
        [label for position, label in enumerate(offered) if position not in used],
    )


def duplicates(labels: Sequence[str]) -> list[str]:
    """Return the labels that occur more than once."""
    if len(set(labels)) == len(labels):
        return []
    return [label for label, count in Counter(labels).items() if count > 1]


def lookalikes(labels: Sequence[str]) -> list[str]:
    """Return the labels that differ from another only in case, accents, punctuation or zeros."""
    if "".join(labels).isdigit() and not _has_leading_zero(labels):
        return []
    labels = _possible_lookalikes(labels)
    keys = [
        _as_number(label) if label.isdigit() else _letters_only(_repair_mojibake(label))
        for label in labels
    ]
    repeated = set(duplicates(keys)) - {""}
    alike = sorted(each for each in zip(keys, labels, strict=True) if each[0] in repeated)
    return [label for _, label in alike]


def _repair_mojibake(label: str) -> str:
    """Return José for JosÃ©, which a file that is only partly UTF-8 holds beside it."""
    try:
        return label.encode("cp1252").decode()
    except UnicodeError:
        return label


def describe_similar_categories(levels: Sequence[str]) -> str | None:
    """Return a message about categories that may be one, spelt in two ways, or None."""
    by_signs = defaultdict(list)
    for level in levels:
        # Short codes may differ in nothing but their punctuation.
        if len(level) > 3 and level[0].isalpha():
            by_signs["".join(_SIGNS.findall(level))].append(level)
    if not (alike := [level for group in by_signs.values() for level in lookalikes(group)]):
        return None
    return (
        f"{listing(map(repr, alike))} are spelt almost alike, but taken as different categories; "
        "if they are one, spell them the same"
    )


def _possible_lookalikes(labels: Sequence[str]) -> Sequence[str]:
    """Screen ASCII labels all at once, by a spelling that is looser than that of `lookalikes`."""
    text = "\n".join(labels)
    if not text.isascii() or text.count("\n") != len(labels) - 1:
        return labels
    keys = [
        key.lstrip(b"x0")
        for key in text.encode().lower().translate(None, _PUNCTUATION).split(b"\n")
    ]
    counts = Counter(keys)
    return [label for label, key in zip(labels, keys, strict=True) if counts[key] > 1]


def made_unique(labels: Sequence[str]) -> tuple[str, ...]:
    """Return the labels, with "#" and its position added to each that is blank or repeated."""
    unusable = {"", *duplicates(labels)}
    return tuple(
        f"{label}#{number}" if label in unusable else label
        for number, label in enumerate(labels, 1)
    )


def are_placeholders(labels: Sequence[str]) -> bool:
    """Return whether these are the names that software gives unnamed rows: 0, 1, 2 or V1, V2."""
    first = re.fullmatch(r"(V|X|Var|Column ?|col_?|\.\.\.|)([01])", labels[0]) if labels else None
    if first is None:
        return False
    prefix, start = first[1], int(first[2])
    return all(label == f"{prefix}{number}" for number, label in enumerate(labels, start))


class SeveralError(DataError):
    """The pattern given to --variable matches several `names`, where one is needed.

    A caller that wants them all catches this. A format that has parsed them already fills in
    `readers`, by name, so that the file is not parsed again for each.
    """

    def __init__(self, names: Sequence[str]) -> None:
        super().__init__(f"--variable matches {listing(names)}; name one")
        self.names = names
        self.readers: dict[str, Any] = {}


def is_pattern(chosen: str | None) -> bool:
    """Return whether --variable has a star, or several names, which are held one a line."""
    return chosen is not None and ("*" in chosen or "\n" in chosen)


def matching_names(
    pattern: str, spellings: Mapping[str, Sequence[str]], likely: Collection[str]
) -> list[str]:
    """Return the names that have a spelling which fits some line of the pattern.

    A line with a star finds only the `likely` names, which are those that could be networks.
    """
    found = []
    for line in pattern.split("\n"):
        form = re.compile(".*".join(map(re.escape, line.split("*"))))
        own = [name for name, ways in spellings.items() if any(map(form.fullmatch, ways))]
        if "*" in line:
            own = [name for name in own if name in likely]
        if not own:
            raise DataError(
                f"--variable {line} matches nothing; there are {listing(spellings, 12)}",
                code="no_such_variable",
            )
        found += own
    return list(dict.fromkeys(found))


def pick_one(
    candidates: Sequence[str], chosen: str | None, noun: str, option: str, details: Sequence[str]
) -> int:
    """Return the position of the one sheet, variable or graph that is meant.

    `chosen` is what was given to the flag `option`. `details` describe the candidates in a message.
    """
    if not candidates:
        raise DataError(f"holds no {noun}")
    if chosen is None:
        if len(candidates) == 1:
            return 0
        message = f"holds more than one {noun}: {listing(details, 12)}; pick one with {option}"
        if option != "--variable":
            raise DataError(message, code="several_candidates")
        each_in_turn = use(variable=_pattern_for_most(candidates))
        raise DataError(
            f"{message}, or take each in turn with {flags(each_in_turn)}",
            each_in_turn if len(candidates) > _TOO_MANY_TO_LIST else None,
            code="several_candidates",
        )
    if option == "--variable" and is_pattern(chosen):
        spellings = {name: [name] for name in candidates}
        raise SeveralError(matching_names(chosen, spellings, candidates))
    position = find_by_name_or_number(chosen, candidates)
    if position is None:
        raise DataError(
            f"has no {noun} named {chosen!r}; {option} takes {listing(candidates, 12)}",
            code="no_such_candidate",
        )
    return position


def _pattern_for_most(names: Sequence[str]) -> str:
    """Return "*.ending" if most names share the part after their last dot, or else "*"."""
    [(ending, count)] = Counter(name.rpartition(".")[2] for name in names).most_common(1)
    return f"*.{ending}" if 2 * count > len(names) else "*"


def find_by_name_or_number(chosen: str, names: Sequence[str]) -> int | None:
    """Return the position of the name chosen, or failing that, of the number from 1."""
    position = match_labels([chosen], names)[0]
    if position is None and re.fullmatch(r"[0-9]{1,9}", chosen) and 1 <= int(chosen) <= len(names):
        return int(chosen) - 1
    return position


def plain_numbers(labels: Sequence[str]) -> Integers | None:
    """Return the labels as integers if each is one in its usual spelling, or else None.

    Most large networks have such labels, which sort quickly and need no search for misspellings.
    """
    text = "".join(labels)
    if not (text.isascii() and text.isdigit()) or "" in labels or max(map(len, labels)) > 18:
        return None
    return None if _has_leading_zero(labels) else np.array(labels, dtype=np.int64)


def _has_leading_zero(numbers: Sequence[str]) -> bool:
    return re.search(r" 0\d", " " + " ".join(numbers)) is not None


def as_integer(label: str) -> str:
    """Return an id written as a float, 7.0 or R's 1e+05, in digits. Keep any other label."""
    if not (match := _FLOAT_ID.fullmatch(label)):
        return label
    return match[1] or f"{float(label):.0f}"


def natural_order(label: str) -> str:
    """Return a sort key under which p2 comes before p10."""
    parts = _DIGITS.split(label)
    parts[1::2] = [digits.zfill(20) for digits in parts[1::2]]
    # One string compares faster than a list. The label itself settles p2 against p02.
    return "\1".join(parts) + "\0" + label


def casefolded(label: str) -> str:
    """Return a label in lower case, with its spacing and Unicode form made standard."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def _unique_spellings(
    labels: Sequence[str], positions: set[int], spelling: Callable[[str], str]
) -> dict[str, int]:
    """Map each spelling that just one of the labels at these positions has to that position."""
    keys = {position: spelling(labels[position]) for position in positions}
    counts = Counter(keys.values())
    return {key: position for position, key in keys.items() if key and counts[key] == 1}


def _as_r_name(label: str) -> str:
    """Return a spelling that a label shares with what R's make.names makes of it.

    That function turns punctuation into dots, and puts X before what is not a letter.
    """
    return re.sub(r"^X(?![^\W\d_])", "", re.sub(r"\W", ".", label))


def _as_number(label: str) -> str:
    """Return the digits of a label such as V7, X007 or 7.0, or else ""."""
    match = re.fullmatch(r"[VX]?0*(\d+)(?:\.0+)?", as_integer(label))
    return match[1] if match else ""


def _letters_only(label: str) -> str:
    """Return a label without its case, accents and punctuation."""
    # Between digits, punctuation matters: 1.10 is not 11.0.
    plain = unicodedata.normalize("NFKD", _as_r_name(unicodedata.normalize("NFC", label)))
    return re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", plain.casefold())


def _ascii_only(label: str) -> str:
    """Return a label's ASCII letters, if they are most of it, or else "".

    R without a UTF-8 locale turns accented letters into dots.
    """
    letters = _letters_only(label.encode("ascii", "replace").decode())
    return letters if len(letters) > len(label) / 2 else ""


# From the strictest to the loosest. An empty spelling matches nothing.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    str,
    lambda label: casefolded(label.removesuffix(MIDNIGHT)),
    _as_r_name,
    _as_number,
    _letters_only,
    _ascii_only,
)
