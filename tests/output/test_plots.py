from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, run
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from nodaltest import nodal_test, regress, structure_test
from nodaltest.structure.plots import COLOURS

MAGIC = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
CALLS = {
    "test": ["test", EXAMPLES / "two_groups.csv"],
    "curves": ["power", "sparse", "-m", "5,10", "--draws", 50],
    "heat map": [
        "power",
        "exchangeable",
        "-m",
        5,
        "--values=0:1:0.25",
        "--column-values=0:1:0.25",
        "--draws",
        50,
    ],
    "fuzzy": ["fuzzy", EXAMPLES / "friendship.csv", "--ranks=0,1,2", "--sweeps", 10],
}


@pytest.mark.parametrize(
    ("name", "suffix"), [("test", "png"), ("curves", "svg"), ("heat map", "pdf"), ("fuzzy", "png")]
)
def test_commands_write_their_plots(tmp_path, name, suffix):
    run(*CALLS[name], "--plot", tmp_path / f"plot.{suffix}")
    assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(MAGIC[suffix])


def test_every_label_is_plain_text_and_clear_of_the_others(rng):
    labels = [r"$\bad{$", *(f"C{number:02}" for number in range(25))]
    y = pd.DataFrame(rng.normal(size=(26, 26)), labels, labels)
    figure = replace(nodal_test(y), input="$x^^$.csv").plot()
    FigureCanvasAgg(figure).draw()
    for axes in figure.axes[1:]:
        assert sorted(text.get_text() for text in axes.texts) == sorted(labels)
        boxes = [Text.get_window_extent(text) for text in axes.texts]
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
        points = np.asarray(axes.collections[0].get_offsets())
        np.testing.assert_allclose(points.T @ points, np.eye(2), atol=1e-9)


@pytest.mark.parametrize(("shape", "labelled"), [((16, 16), [16, 16]), ((12, 200), [12, 10])])
def test_the_structure_plot_shows_its_parts_legibly(rng, shape, labelled):
    sides = [np.arange(size) % 2 for size in shape]
    ties = rng.poisson(np.where(sides[0][:, None] == sides[1], 4, 1))
    result = structure_test(ties, two_mode=shape[0] != shape[1], draws=99, groups=2)
    figure = result.plot()
    FigureCanvasAgg(figure).draw()
    eigenvalues, _, table, matrix, *panels = figure.axes
    written = sorted(float(text.get_text()) for text in table.texts)
    assert written == pytest.approx(sorted(np.ravel(result.group_table)), abs=0.05)
    heights, [threshold, _] = (
        [b.get_height() for b in eigenvalues.patches],
        eigenvalues.lines[0].get_ydata(),
    )
    assert heights[0] == pytest.approx(result.share) and heights[0] > threshold > heights[1]
    image = np.asarray(matrix.images[0].get_array())
    rows, columns = image.shape[0] // 2, image.shape[1] // 2
    assert image[:rows, :columns].mean() > 0.3 > -0.3 > image[:rows, columns:].mean()
    assert [len(axes.texts) for axes in panels] == labelled
    for axes in panels:
        boxes = [Text.get_window_extent(text) for text in axes.texts]
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_twenty_groups_have_twenty_colours(rng):
    club = np.arange(160) % 20
    ties = rng.random((160, 160)) < np.where(club[:, None] == club, 0.9, 0.01)
    nodes = structure_test(ties, groups=20, draws=19).plot().axes[-1]
    colours = {tuple(points.get_facecolor()[0]) for points in nodes.collections}
    assert len(colours) == len(COLOURS) == 20


def test_the_plot_shows_the_curve_that_was_planted(rng):
    km = rng.random((60, 60))
    y = 2 * np.exp(-(((km - 0.5) / 0.15) ** 2)) + rng.normal(size=(60, 60))
    [axes] = [a for a in structure_test(y, dyadic={"km": km}).plot().axes if "km" in a.get_xlabel()]
    x, effect = axes.lines[0].get_data()
    assert np.corrcoef(effect, np.exp(-(((x - 0.5) / 0.15) ** 2)))[0, 1] > 0.97


def test_the_coefficient_plot_draws_each_interval(rng):
    near = rng.random((2, 20, 20)) < 0.3
    result = regress(near[0] + rng.normal(size=(20, 20)), dyadic=list(near))
    [axes] = result.plot().axes
    drawn = [segment[:, 0] for segment in axes.collections[0].get_segments()]
    np.testing.assert_allclose(drawn, [(term.low, term.high) for term in result.terms])
