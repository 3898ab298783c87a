import numpy as np
import pandas as pd
import pytest
from helpers import PAPER, codes, notices, refused_as, statistic

from nodaltest import DataError, UsageError, nodal_test, read_network, structure_test
from nodaltest.errors import shell_text

LABELS = list("abcdefgh")


@pytest.fixture
def y(rng):
    return pd.DataFrame(rng.normal(size=(8, 8)), LABELS, LABELS)


def with_totals(frame, decimals):
    frame = frame.assign(Total=frame.sum(axis=1))
    frame.loc["Total"] = frame.sum()
    return frame.round(decimals)


@pytest.mark.parametrize("decimals", [0, 2, 12])
@pytest.mark.parametrize(
    "options", [{}, {"statistic": "score"}, {"transform": "log", "diagonal": "missing"}]
)
def test_totals_are_found_by_arithmetic_despite_rounding(y, decimals, options):
    flows = 40 * np.exp(y)
    with refused_as("totals", "row 'Total' and column 'Total'"):
        nodal_test(with_totals(flows, decimals), **options)
    dropped = statistic(with_totals(flows, decimals), drop="Total", **options)
    assert dropped == pytest.approx(statistic(flows.round(decimals), **options))


def test_totals_on_one_side_or_under_two_names(y):
    table = with_totals(y, 3)
    with refused_as("not_square", "row 'Total'.*totals.*--drop Total"):
        read_network(table[LABELS])
    renamed = table.rename(columns={"Total": "All"})
    with refused_as("labels_differ", "--drop Total --drop All"):
        read_network(renamed)
    assert read_network(renamed, drop=["Total", "All"]).labels == tuple(LABELS)
    assert read_network(table[LABELS].to_numpy(), drop=9).dimension == 8


def test_ordinary_counts_are_not_taken_for_totals(rng):
    for m, mean in [(4, 3), (5, 1), (6, 20), (10, 0.5), (30, 0.1)] * 60:
        try:
            nodal_test(rng.poisson(mean, (m, m)), **PAPER)
        except DataError as error:
            assert "totals" not in shell_text(error)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_duplicates_are_named_and_the_score_statistic_takes_them(rng, p):
    y = rng.normal(size=(p, 8, 8))
    y[:, 5] = y[:, 1]
    with refused_as("singular", "rows 2 and 6 .*duplicates.*--statistic score"):
        nodal_test(y)
    assert np.isfinite(statistic(y, statistic="score"))


def test_a_hidden_linear_relation_is_named(y):
    y["c"] = 0.3 * y["a"] - 1e6 * y["g"]
    with refused_as("singular", "columns c and g"):
        nodal_test(y)
    y["c"] = 0.3 * y["a"] - y["g"]
    with refused_as("singular", "columns a, c, g .*linear combinations"):
        nodal_test(y)
    with refused_as("nearly_singular", "--drop"):
        nodal_test(y.round(6))


@pytest.mark.parametrize("decimals", [3, 15])
@pytest.mark.parametrize(("axis", "side"), [(1, "rows"), (0, "columns")])
def test_centring_is_named_even_when_rounded(y, decimals, axis, side):
    centred = (y - y.to_numpy().mean(axis, keepdims=True)).round(decimals)
    with refused_as("centred", f"by {side}.*--mean additive"):
        nodal_test(centred, mean="none")
    assert "centred" in codes(nodal_test(centred, mean="none", statistic="score", draws=99))
    assert nodal_test(centred, draws=19).mean == "additive"


def test_shares_are_centred_once_a_constant_is_removed(y):
    shares = np.exp(y).div(np.exp(y).sum(axis=1), axis=0)
    with refused_as("centred", "by rows.*--mean additive"):
        nodal_test(shares, mean="constant")


def test_empty_nodes_are_named_and_dropped_until_none_is_left(y):
    y.loc["a"] = 0.0
    y.loc["b", LABELS[1:]] = 0.0  # b sends only to a
    with refused_as("empty_nodes", r"1 row \(a\).*--drop-empty.* 2 of the 8") as caught:
        nodal_test(y)
    assert "score" not in shell_text(caught.value)
    result = nodal_test(y, drop_empty=True)
    assert result.dropped == ("a", "b")
    assert notices(result)["dropped"].endswith("a, b")
    assert result.statistic == pytest.approx(statistic(y.iloc[2:, 2:]))


def test_rows_confined_to_too_few_columns_are_named(y):
    y.loc[["a", "b"], LABELS[:-1]] = 0.0
    with refused_as("singular_pattern", r"2 rows \(a, b\).* 1 column \(h\)"):
        nodal_test(y)


def test_a_replicate_of_low_rank_is_named(rng):
    y = rng.normal(size=(3, 8, 8))
    y[1] = np.outer(y[0, 0], y[0, 1])
    with refused_as("singular", "layer 2 .*rank 1 of 8"):
        nodal_test(y)


@pytest.mark.parametrize("filler", [0, np.nan])
def test_one_triangle_is_recognised_and_mirrored_only_on_request(y, filler):
    upper = np.triu(y, 1)
    half = np.where(upper, upper, filler)
    with refused_as("one_triangle", "one triangle.*--undirected"):
        nodal_test(half)
    mirrored = nodal_test(half, undirected=True, draws=19)
    assert mirrored.symmetric
    assert mirrored.statistic == pytest.approx(statistic(upper + upper.T))
    assert "one_triangle" in codes(nodal_test(np.triu(y), accept="one_triangle", **PAPER))


def test_other_inputs_with_nothing_to_test(y):
    with refused_as("not_symmetric"):
        nodal_test(y, undirected=True)
    with refused_as("empty_nodes", "mean fits exactly"):
        nodal_test(np.add.outer(y["a"].to_numpy(), y["b"].to_numpy()), mean="additive")
    with refused_as("constant_statistic", "4 nodes"):
        nodal_test([[0, 1.5, 2], [1.5, 0, 7], [2, 7, 0]])
    with refused_as("no_such_node", r"\bz;"):
        nodal_test(y, drop="z")
    with refused_as("blank_diagonal"):
        nodal_test(y.mask(np.eye(8, dtype=bool)), diagonal="observed")


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 1},
        {"draws": 0},
        {"seed": -1},
        {"jobs": 0},
        {"statistic": "t"},
        {"sender": "x"},
        {"mean": "additive", "null": "table"},
        {"cell_range": "B2"},
        {"encoding": "hex"},
    ],
)
def test_wrong_calls(y, options):
    with pytest.raises(UsageError):
        nodal_test(y, **options)


def test_centred_replicates_are_not_mended_by_shared_effects(rng):
    y = rng.normal(size=(3, 12, 12))
    with refused_as("centred", "by rows.*--mean replicate-additive"):
        nodal_test((y - y.mean(2, keepdims=True)).round(2), mean="additive")


def test_dropping_many_empty_nodes_is_reported_and_not_advised(y):
    y.iloc[:3] *= np.tri(3, 8, k=-1)  # a sends nothing, b only to a, c only to a and b
    with pytest.raises(DataError) as caught:
        nodal_test(y)
    assert caught.value.remedy.command == "structure"


def test_advice_to_leave_differences_for_structure_says_what_changes(rng):
    waves = rng.poisson(3, (3, 12, 12)) * 1.0
    waves[:, 1] = waves[:, 0]
    with refused_as("singular", "nodaltest structure", "the waves, not their changes"):
        nodal_test(waves, difference=True, draws=19)


def test_a_word_is_not_taken_for_a_switch(y):
    with refused_as("not_a_switch", "undirected.*'no'", kind=UsageError):
        read_network(y, undirected="no")


@pytest.mark.parametrize("absent", ["zero", "missing"])
def test_zero_for_absent_pairs_is_advised_only_when_not_in_force(absent):
    pairs = [(a, b) for a in LABELS for b in LABELS if a != b]
    edges = pd.DataFrame(pairs, columns=["from", "to"]).assign(weight=[1, 1, 1, np.nan] * 14)
    with refused_as("constant_cells") as caught:
        structure_test(edges, absent=absent)
    assert ("--absent zero" in shell_text(caught.value)) == (absent == "missing")
