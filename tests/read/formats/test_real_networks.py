import numpy as np
import pytest
from helpers import REAL_DATA, needs_real_data, refused_as

from nodaltest import read_network

pytestmark = needs_real_data
NETWORKS = REAL_DATA / "networks"


@pytest.mark.parametrize(
    ("name", "options", "shape", "total", "symmetric"),
    [
        ("sheep.RData", {}, (1, 28, 28), 658, False),
        ("coldwar.RData", {"variable": "cc"}, (8, 66, 66), -222, True),
        ("comtrade.RData", {}, (60, 30, 30), 2035.8009, False),
        ("gravity_zeros.rdata", {}, (1, 166, 166), 12214025.2322, False),
        ("lesmiserables.gexf", {}, (1, 77, 77), 2 * 820, True),
        ("celegansneural.gml", {}, (1, 297, 297), 8743, False),
        ("football.gml", {}, (1, 115, 115), 2 * 613, True),
        ("dolphins.gml", {}, (1, 62, 62), 2 * 159, True),
        ("M_PL_006.csv", {"two_mode": True}, (1, 17, 61), 3150, False),
        ("out.moreno_crime_crime", {}, (1, 829, 551), 1476, False),
        ("mice_simple.braycurtis.dist", {}, (1, 10, 10), 31.0307, True),
        ("funcMatrix_ctx.csv", {}, (1, 68, 68), 1421.4802, True),
        ("flights-airport.csv", {}, (1, 305, 305), 7009728, False),
        ("connectome_human.mat", {}, (1, 114, 114), 239.4501, True),
        ("NEWFRAT.DAT", {}, (15, 17, 17), 34680, False),
        ("karate.csv", {"undirected": True}, (1, 34, 34), 2 * 78, True),
        ("polblogs.csv", {"undirected": True}, (1, 1222, 1222), 2 * 16714, True),
    ],
)
def test_each_file_reads_as_published(name, options, shape, total, symmetric):
    values = read_network(NETWORKS / name, **options).values
    assert values.shape == shape
    assert np.nansum(values) == pytest.approx(total, abs=1e-4)
    assert np.array_equal(values, values.swapaxes(1, 2), equal_nan=True) == symmetric


def test_covariates_come_from_the_file_itself():
    assert len(set(read_network(NETWORKS / "football.gml")._attributes["value"].values())) == 12
    assert len(read_network(NETWORKS / "dolphins.gml")._attributes["group"]) == 62
    options = {"value_column": "flow", "dyadic_column": ["distw", "contig"], "absent": "missing"}
    gravity = read_network(NETWORKS / "gravity_zeros.rdata", **options)
    assert (gravity.values == 0).sum() == 5500
    assert np.array_equal(gravity._pair_columns["distw"] > 0, ~np.isnan(gravity.values))


def test_a_list_with_two_square_arrays_names_both():
    with refused_as("several_candidates", "cc .66 x 66 x 8., distance .66 x 66.*--variable"):
        read_network(NETWORKS / "coldwar.RData")
