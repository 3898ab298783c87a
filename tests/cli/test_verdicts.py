"""Calls that once gave a confident wrong answer."""

import numpy as np
import pytest
from helpers import EXAMPLES, ROOT, codes, get_refusal, run, run_json

from nodaltest import nodal_test, structure_test

CASES = ROOT / "tests" / "fixtures" / "verdicts"
DEPENDENT = CASES / "dep22.csv"


def warned(record):
    return [warning["code"] for warning in record["warnings"]]


def test_a_small_cached_table_makes_nothing_worse(tmp_path):
    test = ["test", DEPENDENT, "--statistic=score"]
    power = ["power", "exchangeable", "-m22", "--values=0.15", "--statistic=score", "--draws=200"]
    for call in (test, power):
        run(*test, "--draws=19", "--tables", tmp_path / call[0])
        assert run_json(*call, "--tables", tmp_path / call[0]) == run_json(*call)
    assert run_json(*test)[0]["pvalue"] == 0.0001


def test_one_self_loop_does_not_quietly_turn_zeros_into_data():
    options = ["--transform=log1p", "--mean=additive", "--statistic=score", "--draws=199"]
    [looped] = run_json("test", CASES / "flows_loop.csv", *options)
    assert looped["adaptations"][0]["code"] == "empty_diagonal"
    assert looped["pvalue"] == run_json("test", CASES / "flows.csv", *options)[0]["pvalue"] == 0.005


def test_a_sparse_networks_diagonal_is_not_flagged_for_being_sparse(rng):
    y = rng.normal(size=(30, 30)) * (rng.random((30, 30)) < 0.4)
    assert "empty_diagonal" not in codes(nodal_test(y))


def test_covariates_follow_reordered_layers():
    call = ["test", CASES / "y.npy", "--dyadic", CASES / "x.npy", "--draws=19"]
    for layers in ([], ["--layer=2", "--layer=1"]):
        [record] = run_json(*call, *layers)
        assert record["coefficients"]["dyadic:x"] == pytest.approx(1.885, abs=1e-3)


def test_a_null_whose_draws_tie_says_that_it_cannot_reject():
    [record] = run_json("test", CASES / "m4.csv", "--null=sign-flip")
    assert record["least_pvalue"] > 0.05 and record["critical_value"] is None
    assert record["warnings"][-1]["code"] == "too_few_draws"
    assert "cannot reject" in record["warnings"][-1]["message"]
    assert record["warnings"][-1]["remedy"] is None


@pytest.mark.parametrize("call", [["test", "--null=sign-flip"], ["structure"]])
def test_too_few_draws_are_named_with_enough(call):
    [record] = run_json(*call, EXAMPLES / "two_groups.csv", "--draws=99", "--alpha=0.001")
    assert (record["reject"], record.get("critical_value")) == (False, None)
    [warning] = record["warnings"]
    assert run_json(*warning["remedy"])[0]["reject"]


def test_fuzzy_and_power_know_their_tables_resolution():
    call = ["fuzzy", EXAMPLES / "friendship.csv", "--ranks=0", "--alpha=0.000005", "--sweeps=8"]
    [record] = run_json(*call)
    assert (record["sufficient_rank"], warned(record)[0]) == (None, "too_few_draws")
    made = ["simulate-null", "-m", "80", "--diagonal", "observed", "--draws", "2000000"]
    assert record["warnings"][0]["remedy"] == made
    told = run("power", "sparse", "-m80", "--alpha=0.000005", status=2).stderr
    assert "cannot reject at 5e-06" in told and f"next: nodaltest {' '.join(made)}" in told


def test_an_adjusted_bound_stays_a_bound_and_leads(tmp_path):
    call = ["test", *[DEPENDENT] * 6, "--null=sign-flip", "--statistic=score", "--draws=99"]
    result = run(*call, "--adjust=holm")
    verdict = "does not reject independence (adjusted p <= 0.06, level 0.05), but is in doubt"
    assert result.stdout.count(verdict) == 6 and "evidence" not in result.stdout
    assert result.stderr.count("cannot reject at 0.05 once adjusted") == 1
    adjusted = run_json(*call, "--adjust=holm")
    assert all(
        record["reject_adjusted"] for record in run_json(*adjusted[0]["warnings"][0]["remedy"])
    )
    assert not any(map(warned, run_json(*call, "--adjust=bh")))

    run(*call, "--adjust=holm", "--format=json", "-o", tmp_path / "all.json")
    for method, expected in (("holm", ["too_few_draws"]), ("bh", [])):
        gathered = run_json("gather", tmp_path / "all.json", "--adjust", method)
        assert [(warned(r), r["pvalue_adjusted_is_bound"]) for r in gathered] == [
            (expected, True)
        ] * 6


def test_an_adjusted_pvalue_at_the_level_rejects():
    records = run_json("structure", *[EXAMPLES / "school.csv"] * 3, "--draws=19", "--adjust=bh")
    assert [(r["pvalue_adjusted"], r["reject_adjusted"]) for r in records] == [(0.05, True)] * 3


def test_planning_answers_only_where_power_rises():
    plan = ["--target-power=0.8", "--draws=400"]
    told = run("power", "exchangeable", "--values=-0.1", *plan, status=1).stderr
    assert "at 10 nodes, beyond which that correlation is singular" in told
    assert "at any size" in run("power", "exchangeable", "--values=-0.5", *plan, status=1).stderr
    assert "power falls" in run("power", "sparse", "--values=0.99999", *plan, status=1).stderr


def test_codes_for_missing_are_flagged_and_tails_are_not(rng):
    ties = (rng.random((30, 30)) < 0.2) * 1.0
    flows = rng.lognormal(size=(30, 30))
    for y, code in ((ties, 9), (ties, 10), (ties * rng.integers(1, 5, (30, 30)), 99), (flows, -9)):
        coded = np.where(rng.random((30, 30)) < 0.03, code, y)
        warning = get_refusal(structure_test, coded, draws=19)
        assert (warning.code, warning.remedy.arguments) == (
            "missing_codes",
            {"missing": [str(code)]},
        )
        assert codes(structure_test(coded, draws=19, **warning.remedy.arguments)) == []
    for _ in range(40):
        counts = rng.poisson(rng.gamma(0.3, 1.5, (30, 30)))
        assert "missing_codes" not in codes(structure_test(counts, draws=19))
