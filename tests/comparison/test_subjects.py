import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, notices, refused_as

from nodaltest import UsageError, compare
from nodaltest.comparison.checks import least_pvalue
from nodaltest.comparison.linear_model import LinearModel, Study
from nodaltest.comparison.resampling import permute_within
from scripts.simulated.panels import (
    changes_in_correlation,
    correlation_matrices,
    subject_networks,
)

PANELS = ROOT.parent / "shared" / "panels"
GROUPS = np.repeat([0, 1], 6)
CHANGES = changes_in_correlation(32)


def study(variable, blocks=None, covariates=None, conditions=()):
    count = len(variable)
    return Study(
        np.reshape(variable, (count, -1)) * 1.0,
        np.zeros(count, int) if blocks is None else np.array(blocks),
        np.empty((count, 0)) if covariates is None else covariates,
        "x",
        conditions,
        None,
        (),
        None,
        np.arange(count),
        {},
    )


def scans(rng, effects=GROUPS, change="one node changes module", size=0.2, **settings):
    return list(correlation_matrices(rng, effects, size * CHANGES[change], nodes=32, **settings))


@pytest.fixture
def small(rng):
    return list(rng.standard_normal((8, 7, 7)))


@pytest.mark.parametrize(("count", "block_count"), [(15, 3), (200, 100)])
def test_a_contrast_gives_the_partial_correlation_of_weighted_least_squares(
    rng, count, block_count
):
    (variable, feature), weights = rng.standard_normal((2, count)), 1 + rng.random(count)
    covariates, blocks = rng.standard_normal((count, 2)), np.arange(count) % block_count
    df = count - block_count - 3
    model = LinearModel(study(variable, blocks, covariates), weights)
    residuals = model.residualise(feature[:, None].copy())[:, 0]
    correlation = model.contrasts()[0, 0] @ residuals / np.linalg.norm(residuals)

    design = np.column_stack([variable, covariates, np.eye(block_count)[blocks]]) * weights[:, None]
    slopes, [squares], *_ = np.linalg.lstsq(design, feature * weights, rcond=None)
    t = slopes[0] / np.sqrt(squares / df * np.linalg.inv(design.T @ design)[0, 0])
    assert correlation == pytest.approx(t / np.sqrt(t**2 + df))
    assert model.df == df + 1


def test_shuffles_stay_within_their_blocks_and_are_uniform(rng):
    blocks = np.array([1, 0, 1, 0, 1])
    shuffles = permute_within(blocks, rng, 2400)
    assert (blocks[shuffles] == blocks).all()
    counts = np.unique(shuffles, axis=0, return_counts=True)[1]
    assert len(counts) == 12
    assert np.abs(counts - 200).max() < 4 * np.sqrt(200)


def test_the_pvalues_of_all_labellings_are_uniform(rng):
    """Each of the 35 ways to split 8 subjects in two has a rank of its own."""
    networks = list(rng.standard_normal((8, 6, 6)))
    halves = [np.isin(range(8), (0, *others)) for others in combinations(range(1, 8), 3)]
    pvalues = np.sort([compare(networks, between=half, draws=199).pvalue for half in halves])
    assert np.abs(pvalues - np.arange(1, 36) / 35).max() < 0.12
    assert pvalues[0] > 1 / 200


@pytest.mark.parametrize(
    ("given", "least"),
    [
        (study([0, 0, 0, 1, 1, 1], conditions="ab"), 2 / 20),
        (study([0, 0, 1, 1, 1], conditions="ab"), 1 / 10),
        (study([0, 1] * 5, np.arange(10) // 2, conditions="ab"), 2 / 32),
        (study(np.eye(3)[[0, 0, 1, 1, 2, 2]], conditions="abc"), 6 / 90),
        (study([1, 2, 3, 4]), 2 / 24),
        (study([1, 2, 3, 9]), 1 / 24),
    ],
)
def test_the_least_pvalue_counts_the_equivalent_shuffles(given, least):
    assert least_pvalue(given) == pytest.approx(least)


def test_a_node_that_changes_module_is_named_with_its_pairs(rng):
    result = compare(scans(rng, times=400), between=GROUPS, draws=199)
    assert result.reject
    assert list(result.changed_nodes) == ["1"]
    assert result.changed_pairs
    assert all(sender == "1" and int(receiver) <= 16 for sender, receiver in result.changed_pairs)


def test_stronger_ties_everywhere_are_an_overall_change_alone(rng):
    result = compare(scans(rng, change="all ties stronger"), between=GROUPS, draws=199)
    assert result.pvalue_overall <= 0.01 < result.pvalue
    assert result.overall_change == pytest.approx(0.2, abs=0.07)


@pytest.mark.parametrize("ties", ["binary", "counts", "flows with zeros"])
def test_denser_networks_are_not_a_new_pattern(rng, ties):
    groups = np.repeat([0, 1], [18, 6])
    networks = subject_networks(rng, groups, ties, overall=0.8, activity=0.4)
    result = compare(list(networks), between=groups, draws=99)
    assert max(result.pvalue_overall, result.pvalue_activity) <= 0.01 < result.pvalue


def test_a_smaller_and_noisier_condition_is_not_a_new_pattern(rng):
    groups = np.repeat([0, 1], [18, 6])
    networks = rng.standard_normal((24, 30, 30)) * (1 + groups[:, None, None])
    assert compare(list(networks), between=groups, draws=199).pvalue > 0.01


def test_allowing_for_a_confounder_removes_its_pattern(rng):
    groups = np.repeat([0, 1], 10)
    age = groups - 0.5 + np.tile(np.linspace(-0.6, 0.6, 10), 2)
    networks = scans(rng, age, "two modules draw closer", 0.25)
    assert compare(networks, between=groups, draws=99).reject
    assert compare(networks, between=groups, allow=age, draws=199).pvalue > 0.01
    assert compare(networks, between=age, allow=groups, draws=99).reject


def test_pairing_finds_a_change_that_differences_between_people_hide(rng):
    persons = np.arange(16) % 8
    visits = np.repeat([0, 1], 8)
    networks = 10 * rng.standard_normal((8, 12, 12))[persons] + rng.standard_normal((16, 12, 12))
    networks[8:, 2, 5] += 12
    assert not compare(list(networks), between=visits, draws=199).changed_pairs
    paired = compare(list(networks), between=visits, paired=persons, draws=199)
    assert list(paired.changed_pairs) == [("3", "6")]


def test_the_order_of_the_files_and_of_the_conditions_changes_no_score(rng):
    conditions, order = np.array(list("abc"))[np.arange(24) % 3], rng.permutation(24)
    networks = np.array(scans(rng, conditions == "b", times=400))
    networks[rng.random(networks.shape) < 0.05] = np.nan
    plain = compare(list(networks), between=conditions, draws=199)
    turned = compare(list(networks[order]), between=conditions[order], draws=199)
    for column in ("pattern_score", "activity_score", "z_sending:b"):
        expected = plain.node_table()[column]
        np.testing.assert_allclose(turned.node_table()[column], expected, rtol=1e-2, atol=1e-2)
    assert np.isnan(plain.overall_change)
    assert "1, p <= 0.005: in b, " in repr(plain)


def test_residuals_are_those_of_each_subjects_explicit_fit(small):
    result = pickle.loads(pickle.dumps(compare(small, between=[0, 1] * 4, draws=19)))
    table = result.cell_table()
    own = table[table.layer == "3"]
    pooled = table.groupby(["sender", "receiver"])["observed"].mean()
    change = own.observed.to_numpy() - pooled.to_numpy()
    design = pd.get_dummies(own[["sender", "receiver"]]).to_numpy(float)
    expected = change - design @ np.linalg.lstsq(design, change, rcond=None)[0]
    np.testing.assert_allclose(own.residual, expected, atol=1e-5)


def test_ids_are_whole_parts_of_the_names(small):
    names = [f"scans/sub-{number}_rest.csv" for number in (1, 10, 2, 11, 12, 3, 4, 100)]
    numbers = [100, 12, 11, 10, 4, 3, 2, 1, 99]
    table = {"id": [f"sub-{n}" for n in numbers], "group": ["old"] * 4 + ["Young"] + ["young "] * 4}
    result = compare(
        dict(zip(names, small, strict=True)), subjects=table, between="group", draws=19
    )
    by_hand = compare(small, between=[1, 0, 1, 0, 0, 1, 1, 0], draws=19)
    assert (result.conditions, result.overall_change) == (("old", "Young"), by_hand.overall_change)
    assert "unused_subjects" in notices(result)


def test_an_id_may_be_spread_over_two_columns(rng):
    rows = [(f"p{person}", visit) for visit in ("pre", "post") for person in range(6)]
    networks = {f"{person}_{visit}.csv": rng.standard_normal((7, 7)) for person, visit in rows}
    table = pd.DataFrame(rows[::-1], columns=["person", "visit"])
    result = compare(networks, subjects=table, between="visit", paired="person", draws=19)
    by_hand = compare(networks, between=1 - GROUPS, paired=np.arange(12) % 6, draws=19)
    assert result.overall_change == pytest.approx(by_hand.overall_change)


def test_a_faulty_table_of_subjects_is_refused_with_its_place(small):
    networks = {f"s{number}.csv": network for number, network in enumerate(small)}
    ids, groups = [f"s{number}" for number in range(8)], list("aaaabbbb")
    for table, code, named in [
        ({"id": ids[:-1], "group": groups[:-1]}, "no_subject_row", r"s7\.csv"),
        ({"id": [*ids, "s2"], "group": [*groups, "b"]}, "repeated_subject", r"s2\.csv"),
        ({"id": list("stuvwxyz"), "group": groups}, "no_name_column", ""),
        ({"id": ids, "group": [*groups[:-1], ""]}, "missing_subject_value", r"group .* s7\.csv"),
        ({"id": ids, "group": [*range(7), "4o"]}, "not_a_number", r"'4o' for s7\.csv"),
        ({"id": ids, "group": ["a"] * 8}, "one_condition", ""),
        ({"id": ids, "arm": groups}, "no_such_column", "'group'"),
        ({"own": ids, "twin": ids[::-1], "group": groups}, "joined_on", "'own', 'twin'"),
    ]:
        with refused_as(code, named):
            compare(networks, subjects=table, between="group")


def test_a_study_that_cannot_give_an_answer_is_refused(small):
    groups = [0, 1] * 4
    with refused_as("too_few_networks", r"below 0\.1,.*\(4 in each"):
        compare(small[:6], between=groups[:6])
    with refused_as("too_few_networks", r"below 0\.1[23],.*\(6 pairs"):
        compare(small, between=groups, paired=np.arange(8) // 2)
    with refused_as("confounded", "site"):
        compare(small, between=groups, allow={"site": list("abcbabcb")})
    with refused_as("constant_within_blocks", "block"):
        compare(small, between=groups, paired=np.arange(8) % 4)
    with refused_as("identical_networks"):
        compare([small[0]] * 8, between=groups)
    with refused_as("wrong_value_count", r"\b8\b", kind=UsageError):
        compare(small, between=groups[:7])
    with refused_as("needs_between", "--between", kind=UsageError):
        compare(small, paired=groups)


@pytest.mark.skipif(not PANELS.is_dir(), reason="the real data is absent")
def test_two_strains_of_mice_differ_at_the_corpus_callosum():
    ids = """
    54790 54793 54794 54797 54811 54813 54815 54817 54849 54851 54853 54855 54864 54866 54868
    54870
    """.split()
    files = [PANELS / "mice" / f"sub-{subject_id}_ses-1_dti.edgelist.gz" for subject_id in ids]
    table = PANELS / "mice_participants.csv"
    result = compare(files, subjects=table, between="genotype", undirected=True, draws=39)
    assert result.reject
    assert {"120", "286"} <= set(list(result.changed_nodes)[:12])
