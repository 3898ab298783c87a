"""The tables of nodes and of pairs that `test` saves."""

import numpy as np
import pandas as pd
import pytest
from helpers import PAPER, run

from nodaltest import nodal_test

LABELS = ["=a", *"bcdefghijklmnopqrst"]


@pytest.fixture
def ties(rng):
    """Senders =a and b are correlated, sender c is loud, and receiver d has a mean."""
    y = rng.standard_normal((20, 20))
    y[1] = y[0] + 0.2 * y[1]
    y[2] *= 10
    y[:, 3] += 1.5
    return pd.DataFrame(y, LABELS, LABELS)


def test_node_table_has_each_sides_findings(ties):
    result = nodal_test(ties, **PAPER)
    table = result.node_table().set_index("node")
    assert table.index.tolist() == LABELS
    assert table.sender_deviation.idxmax() == "c" and table.receiver_mean_z.idxmax() == "d"
    assert table.sender_deviation["c"] == pytest.approx(10, rel=0.4)
    for side, correlation in (
        ("sender", result.row_correlation),
        ("receiver", result.column_correlation),
    ):
        vectors = table[[f"{side}_eigenvector_1", f"{side}_eigenvector_2"]].to_numpy()
        expected = np.linalg.eigh(correlation)[1][:, :-3:-1]
        np.testing.assert_allclose(np.abs(vectors.T @ expected), np.eye(2), atol=1e-8)


def test_missing_cells_do_not_lower_a_deviation(rng):
    y = 3 * rng.standard_normal((8, 12, 12))
    y[:, 0, 1:9] = np.nan
    deviations = nodal_test(y * 1e200, draws=19, **PAPER).node_table().sender_deviation / 1e200
    np.testing.assert_allclose(deviations, 3, rtol=0.3)


@pytest.mark.parametrize("options", [PAPER, {"null": "sign-flip", "draws": 99}])
def test_pair_table_is_the_same_for_each_statistic(ties, options):
    results = [nodal_test(ties, statistic=name, **options) for name in ("lrt", "combined")]
    table = results[0].pair_table()
    pd.testing.assert_frame_equal(table, results[1].pair_table())
    assert table.side.value_counts().to_dict() == {"sender": 190, "receiver": 190}
    significant = table[table.pvalue_adjusted <= 0.05]
    assert list(significant.itertuples(index=False)) == [
        ("sender", *pair) for pair in results[1].correlated_senders
    ]
    assert (significant["first"].tolist(), significant.second.tolist()) == (["=a"], ["b"])
    receivers = table[table.side == "receiver"]
    indices = [receivers[end].map(LABELS.index) for end in ("first", "second")]
    np.testing.assert_allclose(receivers.correlation, results[0].column_correlation[*indices])


def test_pair_table_has_no_pvalues_for_supplied_draws_of_another_statistic(ties, rng):
    table = nodal_test(ties, simulated=rng.standard_normal((19, 20, 20))).pair_table()
    assert table.pvalue_adjusted.isna().all() and table.correlation.notna().all()


def test_command_saves_both_tables_for_one_input(ties, tmp_path):
    ties.to_csv(path := tmp_path / "ties.csv")
    nodes, pairs = tmp_path / "nodes.csv", tmp_path / "pairs.csv"
    assert "--pair-table" in run("test", path, path, "--pair-table", pairs, status=2).stderr
    assert "ties.csv" in run("test", path, "--pair-table", path, status=2).stderr
    run("test", path, "--mean=none", "--null=normal", "--node-table", nodes, "--pair-table", pairs)
    assert pairs.read_text().startswith(
        "side,first,second,correlation,pvalue_adjusted\nsender,'=a,b,"
    )
    assert pd.read_csv(nodes).shape == (20, 9)
