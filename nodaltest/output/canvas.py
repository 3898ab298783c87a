"""What the figures share. They are built without pyplot, so no global state is touched."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from textwrap import fill

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import LayoutEngine

from nodaltest.arrays import Floats
from nodaltest.errors import shorten

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"

_MAX_VECTOR_POINTS = 2000
_LABEL_POINTS = 8
_GAPS = (3.5, 9, 16, 25, 36, 50, 64, 80, 100)


class _ShownFigure(Figure):
    """A figure that a notebook shows even though pyplot is not in use."""

    def _repr_png_(self) -> bytes:
        return render(self, ".png")


def new_figure(width: float, height: float, title: str = "", is_fixed: bool = False) -> Figure:
    """Return an empty figure, whose size is in inches.

    Unless its layout `is_fixed`, matplotlib measures its text, which takes longer than drawing it.
    """
    figure = _ShownFigure(
        figsize=(width, height), dpi=130, layout=None if is_fixed else "constrained"
    )
    if title:
        figure.suptitle(fill(shorten(title, 300), int(10 * width)), parse_math=False)
    return figure


@contextmanager
def _without_glyph_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def _apply_layout(figure: Figure) -> LayoutEngine | None:
    """Position the axes by the figure's layout engine, if it has one, and return that."""
    if (layout := figure.get_layout_engine()) is not None:
        with _without_glyph_warnings():
            layout.execute(figure)
    return layout


def render(figure: Figure, suffix: str) -> bytes:
    """Return the figure as the bytes of a file with this suffix, such as ".png"."""
    image = io.BytesIO()
    # Journals ask for TrueType fonts in a PDF, and matplotlib's default is another kind.
    with _without_glyph_warnings(), rc_context({"pdf.fonttype": 42, "svg.hashsalt": "nodaltest"}):
        # Given the layout engine, savefig would draw the figure twice.
        layout = _apply_layout(figure)
        figure.set_layout_engine(None)
        # With no date and a fixed salt, the same figure gives the same SVG.
        file_format = suffix.lstrip(".").lower()
        figure.savefig(
            image, format=file_format, metadata={"Date": None} if file_format == "svg" else None
        )
        figure.set_layout_engine(layout)
    return image.getvalue()


def render_for_report(figure: Figure) -> bytes:
    """Return the figure as SVG whose text the browser draws, which is quicker than rasterising it.

    It loses its title, since the page has the verdict, which a batch may adjust.
    """
    figure.suptitle("")
    for axes in figure.axes:
        if sum(np.size(each.get_offsets()) // 2 for each in axes.collections) > _MAX_VECTOR_POINTS:
            for collection in axes.collections:
                collection.set_rasterized(True)
    with rc_context({"svg.fonttype": "none"}):
        return render(figure, ".svg")


def label_outermost(
    figure: Figure, panels: Iterable[tuple[Axes, Floats, Sequence[str], int]]
) -> None:
    """Settle the layout, then label the points furthest from the middle of each panel.

    A panel is its axes, its points with shape (node, 2), their labels, and how many to label.
    """
    _apply_layout(figure)
    for axes, points, labels, most in panels:
        outermost = np.argsort(-np.linalg.norm(points - np.median(points, 0), axis=1))[:most]
        _label_points(axes, points[outermost], [labels[node] for node in outermost])


def _label_points(axes: Axes, points: Floats, labels: Sequence[str]) -> None:
    """Put each label in the nearest free place, with a line to its point if that is far."""
    axes.get_xlim()  # This applies any autoscaling that is pending.
    to_points = 72 / axes.figure.dpi
    centres = axes.transData.transform(points) * to_points
    low, high = axes.bbox.get_points() * to_points
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    # Boxes are a centre and half sizes; the points themselves are the first obstacles.
    boxes = [np.array([*centre, 2.5, 2.5]) for centre in centres]
    for point, centre, label in zip(points, centres, labels, strict=True):
        text = shorten(label, 18)
        half = np.array([0.35 * _LABEL_POINTS * len(text) + 1, 0.6 * _LABEL_POINTS])
        offsets = np.concatenate([directions * (half + gap) for gap in _GAPS])
        places, taken = centre + offsets, np.array(boxes)
        across, down = (
            np.abs(places[:, [axis]] - taken[:, axis]) < half[axis] + taken[:, 2 + axis]
            for axis in (0, 1)
        )
        overlaps = np.count_nonzero(across & down, axis=1)
        outside = ((places - half < low) | (places + half > high)).any(1)
        best = int(np.argmin(overlaps + 100 * outside))
        boxes.append(np.array([*places[best], *half]))
        tie = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
        axes.annotate(
            text,
            (point[0], point[1]),
            (offsets[best, 0], offsets[best, 1]),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=_LABEL_POINTS,
            parse_math=False,
            arrowprops=tie if best >= len(angles) else None,
            in_layout=False,
            annotation_clip=False,
        )
