"""What to call the nodes, and how a node that changed did so."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.comparison.result import Details
from nodaltest.errors import shorten

_NAME_COLUMNS = ("name", "label", "title")
_PARTNERS_SHOWN = 3
# An attribute describes a move if it has few categories, and one of them has this z-score.
_MOST_CATEGORIES, _CLEAR_Z = 12, 2.5


class Move(NamedTuple):
    """Which partners a node gained and lost, by name or by their category.

    `contrast` is the condition that it describes, where there are more than two. `as_receiver`
    says that these are the ties that the node receives.
    """

    contrast: int
    as_receiver: bool
    towards: list[str]
    away: list[str]


def display_names(details: Details) -> list[str]:
    """Return each node's name and label, if an attribute holds names, and otherwise its label.

    Names are a column of text that is called so, or else one that has many different values.
    """
    columns = {name: cells for name, cells in details.attributes.items() if _is_text(cells)}
    least = max(_MOST_CATEGORIES + 1, len(details.labels) / 3)
    found = [cells for name, cells in columns.items() if name.casefold() in _NAME_COLUMNS]
    found += [cells for cells in columns.values() if len(set(cells)) >= least]
    if not found:
        return [shorten(label, 40) for label in details.labels]
    return [
        shorten(label, 40)
        if name in (None, label)
        else f"{shorten(name, 40)} ({shorten(label, 20)})"
        for label, name in zip(details.labels, found[0], strict=True)
    ]


def _is_text(cells: Sequence[Any]) -> bool:
    return all(cell is None or isinstance(cell, str) for cell in cells)


def describe_move(details: Details, node: int, names: Sequence[str]) -> Move:
    """Return the partners that account for most of a node's change along the pooled axes.

    A partner counts by its own change times the smoothed one, where the two agree in sign. In a
    directed network, this describes sending or receiving, whichever changed more.
    """
    layout, cells = details.layout, details.changes.cells
    column = node - layout.rows if layout.two_mode else node
    sides = []
    if node < layout.rows:
        sides.append((False, cells[:, node], details.axes.columns))
    if column >= 0 and not layout.symmetric:
        sides.append((True, cells[:, :, column], details.axes.rows))
    candidates = [
        (contrast, as_receiver, change, axes @ np.linalg.lstsq(axes, change, rcond=None)[0])
        for as_receiver, changes, axes in sides
        for contrast, change in enumerate(changes)
    ]
    contrast, as_receiver, change, smoothed = max(candidates, key=lambda each: each[3] @ each[3])

    partners = slice(layout.rows) if as_receiver else slice(-layout.columns, None)
    strengths = np.sign(change) * np.maximum(change * smoothed, 0)
    categories = _categories(details, partners, change)

    def described(sign: int) -> list[str]:
        strongest = np.argsort(-sign * strengths, kind="stable")[:_PARTNERS_SHOWN]
        shown = [names[partners][at] for at in strongest if sign * strengths[at] > 0]
        clear = [title for title, z in categories.items() if sign * z >= _CLEAR_Z]
        return clear[:_PARTNERS_SHOWN] or shown

    return Move(contrast, as_receiver and not layout.two_mode, described(1), described(-1))


def _categories(details: Details, partners: slice, change: Floats) -> dict[str, float]:
    """Return the z-score of `change` in each category of the attribute that best explains it."""
    best, best_excess = {}, 0.0
    for name, cells in details.attributes.items():
        values = np.array(cells[partners], dtype=object)
        levels = [level for level in dict.fromkeys(values.tolist()) if level is not None]
        if not _is_text(levels) or not 2 <= len(levels) <= _MOST_CATEGORIES:
            continue
        scores = {}
        for level in levels:
            own = change[values == level]
            scores[shorten(f"{name}={level}", 40)] = float(own.sum() / (np.linalg.norm(own) or 1))
        if (excess := sum(z**2 - 2 for z in scores.values())) > best_excess:
            best, best_excess = scores, excess
    return dict(sorted(best.items(), key=lambda item: -abs(item[1])))
