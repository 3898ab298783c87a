"""Which of the readers' notices are warnings, and how those of stacked inputs are said once."""

from collections import Counter
from collections.abc import Iterable, Sequence

from nodaltest.check_registry import READER_CHECKS
from nodaltest.errors import Notice, about, counted, listing, shell_text


def warnings_among(notices: Iterable[Notice]) -> list[Notice]:
    """Return those of a reader's notices that could change the answer."""
    return [notice for notice in notices if notice.code in READER_CHECKS]


def merged_notices(by_input: Sequence[Sequence[Notice]], names: Sequence[str]) -> list[Notice]:
    """Return the notices of several inputs, with each kind said once.

    A remedy changes how every input is read, so it is kept only if every input asks for it.
    """
    kinds: dict[tuple[str, int], list[tuple[str, Notice]]] = {}
    for name, notices in zip(names, by_input, strict=True):
        repeats: Counter[str] = Counter()
        for notice in notices:
            repeats[notice.code] += 1
            kinds.setdefault((notice.code, repeats[notice.code]), []).append((name, notice))

    merged = []
    for (name, first), *others in kinds.values():
        in_every_input = 1 + len(others) == len(names)
        if in_every_input and all(notice == first for _, notice in others):
            merged.append(first)
            continue
        message = shell_text(about(name, first))
        if len(others) > 3:
            message += f" (similarly {counted(len(others), 'more input')}, from {others[0][0]})"
        elif others:
            message += f" (similarly {listing(other for other, _ in others)})"
        agreed = in_every_input and all(notice.remedy == first.remedy for _, notice in others)
        merged.append(Notice(first.code, message, first.remedy if agreed else None))
    return merged
