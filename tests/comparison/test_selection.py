"""What `compare` adapts to, and what it refuses."""

import shlex
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate, codes, get_adaptations, get_refusal, refused_as, run, run_json

from nodaltest import UsageError, compare
from nodaltest.comparison.linear_model import LinearModel
from nodaltest.comparison.resampling import permute_contrasts
from scripts.calibration import comparison as designs
from scripts.simulated import panels

PERSONS = np.repeat(np.arange(12), 2)


def create_scans(rng, persons=PERSONS):
    """Return networks that share their person's pattern, and their table."""
    patterns = rng.normal(size=(persons.max() + 1, 10, 10))
    table = pd.DataFrame({"person": [f"p{each}" for each in persons], "group": persons % 2})
    return list(patterns[persons] + rng.normal(size=(len(persons), 10, 10))), table


def test_repeated_scans_select_the_person_as_the_cluster(rng):
    scans, table = create_scans(rng)
    table["site"] = np.array(list("abcd"))[PERSONS % 4]
    options = {"subjects": table, "between": "group", "draws": 99}
    result = compare(scans, **options)
    assert get_adaptations(result) == {("repeated_subjects", "cluster", "person")}
    assert result.pvalue == compare(scans, cluster="person", **options).pvalue
    assert "each person as a whole (12)" in str(result)
    ignored = compare(scans, cluster="none", **options)
    [warning] = [each for each in ignored.warnings if each.code == "repeated_subjects"]
    assert warning.remedy.arguments == {"cluster": "person"}


def test_person_is_selected_when_age_varies_a_little_within_it(rng):
    scans, table = create_scans(rng)
    table["age"] = 20 + 3 * PERSONS + np.arange(24) % 2
    result = compare(scans, subjects=table, between="age", draws=19)
    assert get_adaptations(result) == {("repeated_subjects", "cluster", "person")}


def test_family_is_selected_if_its_members_are_alike(rng):
    families = np.repeat(np.arange(10), 4)
    scans, table = create_scans(rng, families)
    persons = np.arange(40) // 2
    scans = list(scans + 2 * rng.normal(size=(20, 10, 10))[persons])
    table = table.rename(columns={"person": "family"}).assign(person=[f"q{x}" for x in persons])
    result = compare(scans, subjects=table, between="group", draws=19)
    assert get_adaptations(result) == {("repeated_subjects", "cluster", "family")}


def test_cluster_permutations_are_uniform_over_whole_clusters(rng):
    persons = np.repeat(np.arange(8), [1, 2, 3, 1, 2, 3, 2, 2])
    scans, _ = create_scans(rng, persons)
    result = compare(scans, between=persons % 2, cluster=persons, draws=19)
    study = result._details.study
    contrasts = permute_contrasts(LinearModel(study), study.clusters, rng, 2000)[:, 0]
    expected = {tuple(np.isin(persons, chosen)) for chosen in combinations(range(8), 4)}
    assert {tuple(contrast > 0) for contrast in contrasts} == expected


@pytest.mark.monte_carlo
@pytest.mark.parametrize(
    "name", ["correlations, 14 people with 1 to 3 scans", "correlations, 24 against 8 noisier ones"]
)
def test_level_of_adapted_runs(name):
    outcomes = np.sum(designs.rejections(designs.SUBJECTS[name], name, range(150)), 0)
    assert_rate(outcomes[:3].sum(), 3 * 150, 0.05, errors=3)
    assert outcomes[-2] > 140


def test_invalid_clusters_are_refused(rng):
    scans, table = create_scans(rng)
    with refused_as("varies_within_clusters", "--paired person"):
        compare(scans, subjects=table, between=np.arange(24) % 2, cluster="person")
    few_scans, few = create_scans(rng, np.repeat(np.arange(4), 6))
    with refused_as("too_few_clusters", "person", "--cluster none"):
        compare(few_scans, subjects=few, between="group")
    with refused_as("needs_between", "--cluster", kind=UsageError):
        compare(scans[:2], cluster=[1, 2])


def test_paired_points_to_cluster_and_its_advice_runs(rng, tmp_path):
    scans, table = create_scans(rng)
    np.save(tmp_path / "scans.npy", scans)
    table.to_csv(tmp_path / "table.csv", index=False)
    call = ["compare", tmp_path / "scans.npy", "--subjects", tmp_path / "table.csv"]
    failed = run(*call, "--between=group", "--paired=person", status=1)
    advice = shlex.split(failed.stderr.splitlines()[-1])[2:]
    [record] = run_json(*advice)
    assert "--cluster" in advice and (record["warnings"], record["adaptations"]) == ([], [])


def test_small_noisy_condition_is_allowed_for(rng):
    """With these short series, the leading singular value is two deviations above its null."""
    groups = np.repeat([0, 1], [24, 8])
    options = {"between": groups, "draws": 39}
    z_scores = []
    for _ in range(8):
        scans = list(panels.correlation_matrices(rng, groups, times=200 - 170 * groups))
        results = compare(scans, **options), compare(scans, noise="equal", **options)
        z_scores.append([each._details.inference.pattern.z[0] for each in results])
    assert get_adaptations(results[0]) == {("unequal_noise", "noise", "unequal")}
    assert "unequal_noise" in codes(results[1])
    adapted_z, unadapted_z = np.mean(z_scores, 0)
    assert abs(adapted_z) < 1 < unadapted_z
    assert compare(scans, between=np.arange(32) % 2, draws=39).adaptations == ()
    clique = 0.3 * designs.CHANGES["a new clique of 7"]
    result = compare(list(panels.correlation_matrices(rng, groups, clique)), **options)
    assert result.reject and result.adaptations == ()


def test_waves_from_shared_events_are_refused_and_their_batches_compared(rng):
    batches = np.concatenate([designs.draw_shared_events(rng, 50, 10, 4) for _ in range(4)])
    periods = np.arange(8) % 2
    waves = [batches[periods == period].sum(0) for period in (0, 1)]
    assert get_refusal(compare, waves, draws=39).code == "shared_events"
    assert compare(list(batches), between=periods).warnings == ()


@pytest.mark.parametrize("name", list(designs.REAL_CHANGES)[:4])
def test_changes_of_pattern_are_not_taken_for_events(rng, name):
    result = compare(designs.REAL_CHANGES[name](rng), draws=39, alpha=0.2)
    assert result.reject and result.warnings == ()


def test_trace_of_a_large_overall_change_is_refused(rng):
    networks, options = designs.shared_signal(rng)
    assert get_refusal(compare, list(networks), **options, draws=99).code == "small_beside_overall"


def test_ambiguous_or_faulty_subjects_are_refused(rng):
    scans = rng.normal(size=(12, 8, 8))
    groups = np.arange(12) % 3 + 1
    warning = get_refusal(compare, list(scans), between={"group": groups}, draws=19)
    assert (warning.code, warning.remedy.arguments) == ("maybe_codes", {"categorical": ["group"]})
    result = compare(list(scans), between={"group": groups}, categorical="group", draws=19)
    assert result.conditions == ("1", "2", "3")
    with refused_as("similar_categories", "'patient', 'patient.'"):
        compare(list(scans), between=["control"] * 6 + ["patient"] * 5 + ["patient."])
    for values in (groups + 7, ["HER2+", "HER2-"] * 6, ["age<50", "age>50"] * 6):
        assert compare(list(scans), between=values, draws=19).warnings == ()
    scans[2] = 0
    with refused_as("constant_subject", "network 3 "):
        compare(list(scans), between=groups % 2)


def test_infinite_diagonal_is_ignored_and_other_infinities_name_their_input(rng, tmp_path):
    scans, groups = panels.correlation_matrices(rng, np.zeros(8), nodes=8), np.arange(8) % 2
    expected = compare(list(scans), between=groups)
    scans[:, range(8), range(8)] = np.inf
    assert compare(list(scans), between=groups).pvalue == expected.pvalue
    scans[5, 0, 1] = np.inf
    paths = [tmp_path / f"s{index}.npy" for index in range(8)]
    for path, scan in zip(paths, scans, strict=True):
        np.save(path, scan)
    pd.DataFrame({"id": [x.stem for x in paths], "group": groups}).to_csv(tmp_path / "t.csv")
    failed = run("compare", *paths, "--subjects", tmp_path / "t.csv", "--between=group", status=1)
    assert [path.name for path in paths if path.name in failed.stderr] == ["s5.npy"]
