"""Following each remedy to its end gives a file's right reading, or stops at a question."""

import numpy as np
import pytest
from helpers import REAL_NETWORKS, ROOT, needs_real_data

from nodaltest import DataError
from nodaltest.design import cells
from nodaltest.design.contests import looks_like_contests
from nodaltest.design.layout import logged_weights, missing_codes, reading_warnings
from nodaltest.design.one_way import one_way_ties
from nodaltest.network.network import shape_of, stored_values
from nodaltest.read.options import READ_OPTION_NAMES, ReadOptions, as_texts

SYNTHETIC_FILES = {
    "design/files": """
    allna.csv flows.csv km_gaps.csv km_once.csv team1.gml team2.gml web.csv web_gapT.csv
    """.split(),
    "fixtures/columns": """
    commented_edge.txt congress99.csv dom.csv fractional_times.txt kinds.csv node_layer.edges
    one_null.tsv plots_rn.csv plots_year.csv sections.mpx sites_meta.csv wave1.csv wave2.csv
    zeros_one_year.csv
    """.split(),
    "read/formats/files": """
    decimal_ids.parquet dyn.gexf many_nodes.dl sparse_layers.npz
    """.split(),
}
FILES = [
    ROOT / "tests" / directory / name
    for directory, names in SYNTHETIC_FILES.items()
    for name in names
] + REAL_NETWORKS
# Each file's right reading: the arguments that advice may add, the shape, and the sum of the cells.
MIRRORED = {"undirected": True}
READINGS = {
    "allna.csv": ({}, (1, 10, 10), 2559),
    "commented_edge.txt": ({}, (1, 30, 30), 119),
    "congress99.csv": ({}, (1, 8, 8), 102),
    "decimal_ids.parquet": ({}, (1, 40, 40), 233),
    "dom.csv": ({}, (1, 10, 10), 30241),
    "dyn.gexf": ({}, (2, 7, 7), 80),
    "flows.csv": ({}, (1, 10, 10), 2559),
    "fractional_times.txt": ({}, (1, 40, 40), 234),
    "km_gaps.csv": ({}, (1, 10, 10), 38660),
    "km_once.csv": (MIRRORED, (1, 10, 10), 42312),
    "many_nodes.dl": ({}, (1, 10001, 10001), 234),
    "one_null.tsv": ({}, (1, 100, 100), 18519087),
    "plots_year.csv": ({"drop": ["year"]}, (1, 12, 18), 195),
    "sites_meta.csv": ({"drop": ["year", "lat", "lon"]}, (1, 14, 24), 738),
    "sparse_layers.npz": ({}, (3, 12, 12), 124),
    "team1.gml": ({}, (1, 10, 10), 616),
    "team2.gml": ({}, (1, 10, 10), 512),
    "wave1.csv": ({}, (1, 12, 12), 447),
    "wave2.csv": ({}, (1, 12, 12), 456),
    "web.csv": ({}, (1, 8, 12), 507),
    "zeros_one_year.csv": ({}, (2, 6, 6), 1206),
    "CA-GrQc.txt": ({}, (1, 5242, 5242), 28980),
    "ErasmusFlows.net": ({}, (1, 35, 35), 9244781),
    "Freeman_EIES_networks_32actors.dl": ({}, (3, 32, 32), 18539),
    "IR90s_distance.csv": ({}, (1, 130, 130), 129200.84),
    "IR90s_exports.csv": ({}, (1, 130, 130), 3444.9),
    "M_PL_006.csv": ({}, (1, 17, 61), 3150),
    "NEWFRAT.DAT": ({}, (15, 17, 17), 34680),
    "Y_Pro.csv": ({}, (1, 230, 230), 1390),
    "abs_use_114_aus.csv": ({}, (1, 114, 114), 1835326),
    "bis_bank_claims_2022.csv": ({}, (1, 16, 16), 13818355.275),
    "butland270_edges.csv": (MIRRORED, (1, 270, 270), 2 * 716),
    "celegansneural.gml": ({}, (1, 297, 297), 8743),
    "comtrade.RData": ({}, (60, 30, 30), 2035.8009),
    "connectome_human.mat": ({}, (1, 114, 114), 239.4501),
    "cora.cites": ({}, (1, 2708, 2708), 5429),
    "dolphins.gml": ({}, (1, 62, 62), 2 * 159),
    "drosophila_left_adjacency.csv": ({}, (1, 209, 209), 25322),
    "dutchcollege_long.csv": ({}, (7, 32, 32), 4291),
    "facebook_edges.csv.gz": (MIRRORED, (1, 22470, 22470), 341825),
    "flights-airport.csv": ({}, (1, 305, 305), 7009728),
    "football.gml": ({}, (1, 115, 115), 2 * 613),
    "funcMatrix_ctx.csv": ({}, (1, 68, 68), 1421.4802),
    "gravity_zeros.rdata": ({}, (1, 166, 166), 12214025.2322),
    "karate.csv": (MIRRORED, (1, 34, 34), 2 * 78),
    "lastfm_edges.csv.gz": (MIRRORED, (1, 7624, 7624), 2 * 27806),
    "lazegalaw_advice.csv": ({}, (1, 71, 71), 609),
    "lesmiserables.gexf": ({}, (1, 77, 77), 2 * 820),
    "mice_simple.braycurtis.dist": ({}, (1, 10, 10), 31.0307),
    "migest_reg_flow.csv": ({}, (11, 9, 9), 336969063),
    "migration_regions_write_table.csv": ({}, (1, 10, 10), 38.6733),
    "out.moreno_crime_crime": ({}, (1, 829, 551), 1476),
    "polblogs.csv": (MIRRORED, (1, 1222, 1222), 2 * 16714),
    "sheep.RData": ({"contests": True}, (1, 28, 28), 658),
    "stat_journal_citations.csv": ({}, (1, 47, 47), 18786),
    "trade26_dlog_long.csv": ({}, (13, 26, 26), 302.9692),
}
# These take seconds to parse, and are followed only among the end-to-end tests.
SLOW = {"dom.data.RData", "oecd_migration.csv.zip", "gravity_zeros.rdata", "facebook_edges.csv.gz"}


def warnings_about(network):
    """Return the warnings that `structure` would give of the reading, after a rejection."""
    direction = one_way_ties(network, search=True) or looks_like_contests(network)
    found = direction, *reading_warnings(network), missing_codes(network), logged_weights(network)
    return list(filter(None, found))


def follow(path):
    """Return the arguments that the remedies add up to, and the network or None."""
    arguments = {}
    for _ in range(6):
        options = ReadOptions(**arguments)
        if options.several_variables:
            return arguments, None
        try:
            network = cells.load(path, options, use_diagonal=False, whole=False)
        except DataError as error:
            network, remedy = None, error.remedy
        else:
            remedy = next((each.remedy for each in warnings_about(network) if each.remedy), None)
        if remedy is None:
            return arguments, network
        for name, value in remedy.arguments.items():
            adds = isinstance(value, list | tuple)
            arguments[name] = [*as_texts(arguments.get(name)), *value] if adds else value
        if not remedy.arguments.keys() <= READ_OPTION_NAMES:
            return arguments, network
    raise AssertionError(f"the advice goes in a circle: {arguments}")


def get_marks(path):
    marks = [needs_real_data] if path in REAL_NETWORKS else []
    return [*marks, pytest.mark.end_to_end] if path.name in SLOW else marks


@pytest.mark.parametrize(
    "path", [pytest.param(path, id=path.name, marks=get_marks(path)) for path in FILES]
)
def test_advice_ends_in_the_right_reading_or_a_question(path):
    name = path.name
    arguments, network = follow(path)
    if name not in READINGS:
        assert network is None, "this file is now read; add its right reading"
        return
    assert network is not None
    found = arguments, shape_of(network), np.nansum(stored_values(network))
    right_arguments, shape, total = READINGS[name]
    assert found == (right_arguments, shape, pytest.approx(total, abs=1e-4))
