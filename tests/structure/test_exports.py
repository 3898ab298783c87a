"""The tables, panels and report of a result of `structure`."""

import numpy as np
import pandas as pd
import pytest
from helpers import refused_as, run
from matplotlib.figure import Figure

from nodaltest import Network, UsageError, structure_test
from nodaltest.structure.plots import panels
from scripts.simulated import networks, sparse_networks

QUICK = {"draws": 19}


def test_the_fitted_cells_add_up_to_each_degree_in_the_users_own_order(rng):
    ties = networks.two_mode_binary(rng, 20)[0]
    ties[3, 5] = np.nan
    cells = structure_test(ties, two_mode=True, **QUICK).cell_table()
    senders, receivers = (cells[end].astype(int) - 1 for end in ("sender", "receiver"))
    assert len(cells) == ties.size - 1
    assert (cells["observed"] == ties[senders, receivers]).all()
    np.testing.assert_allclose(cells["residual"], cells["observed"] - cells["fitted"])
    np.testing.assert_allclose(np.bincount(senders, cells["fitted"]), np.nansum(ties, 1), atol=0.5)


def test_a_hurdles_score_rises_with_the_value_and_is_fitted_on_average(rng):
    cells = structure_test(networks.mirrored(networks.censored(rng, 30)), **QUICK).cell_table()
    assert len(cells) == 30 * 29 // 2
    cells = cells.dropna()
    assert (cells["observed"] == 0).equals(cells["value"] == 0)
    assert cells["observed"].corr(cells["value"], method="spearman") > 0.98
    assert abs(cells["residual"].mean()) < 0.02


def test_the_sparse_engine_lists_no_cells(rng):
    result = structure_test(sparse_networks.binary(rng, 100, 4), engine="sparse", **QUICK)
    with refused_as("cells_need_dense_engine", kind=UsageError) as caught:
        result.cell_table()
    assert caught.value.remedy.arguments == {"engine": "dense"}


def test_the_table_of_nodes_has_their_attributes_groups_and_coordinates(rng, tmp_path):
    ties, club = networks.planted_groups(rng, "counts", 30, 2), np.arange(30) % 2
    result = structure_test(ties, nodes={"club": club}, **QUICK)
    nodes = result.node_table().set_index("node")
    assert nodes["group"].to_dict() == result.groups and nodes["club"].tolist() == club.tolist()
    assert nodes["receiver_dimension_1"]["7"] == result.receiver_coordinates["7"][0]
    two_mode = structure_test(Network(ties[:20], two_mode=True), **QUICK)
    groups = two_mode.node_table().query("side == 'column'")["group"]
    assert groups.tolist() == list(two_mode.receiver_groups.values())

    np.save(tmp_path / "ties.npy", ties)
    run("structure", tmp_path / "ties.npy", "--draws=19", "--node-table", tmp_path / "nodes.csv")
    assert pd.read_csv(tmp_path / "nodes.csv")["group"].tolist() == nodes["group"].tolist()


def test_each_panel_draws_and_a_curve_states_its_scale_and_slope(rng):
    flows, given = networks.with_distance(rng, 30)
    flows *= np.exp(2 * networks.halves(rng, 30))
    result = structure_test(flows, dyadic={"km": given["dyadic"]}, **QUICK)
    names = ["dimensions", "gains", "table", "residuals", "nodes", "receivers", "curve:km"]
    assert list(panels(result)) == names
    for name in names:
        axes = Figure().add_subplot()
        result.plot(panel=name, ax=axes)
        assert axes.has_data()
    x, y = axes.lines[1].get_data()
    assert np.polyfit(x, y, 1)[0] == pytest.approx(result.coefficients["dyadic:km"])
    assert "percentile" in axes.get_ylabel() and "percentile" in str(result)
