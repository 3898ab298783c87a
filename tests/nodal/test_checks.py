"""Each check adapts an option that is auto, warns about an explicit one, or refuses the data."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import PAPER, codes, get_adaptations, notices, refused_as, run, run_json

from nodaltest import UsageError, nodal_test, read_network
from nodaltest.check_registry import CHECKS, Outcome
from nodaltest.output.adaptations import FINDINGS
from scripts.simulated import matrices as kinds

FLIPS = ("null", "sign-flip")
VIOLATIONS = {
    "nonzero_mean": (kinds.shifted, ("mean", "constant")),
    "serial_correlation": (kinds.autoregressive(0.5), FLIPS),
    "reciprocity": (kinds.reciprocal(-0.9), FLIPS),
    "heavy_tails": (kinds.student, FLIPS),
    "light_tails": (lambda rng, m: rng.uniform(-1, 1, (m, m)), FLIPS),
    "skewed": (kinds.skewed, FLIPS),
    "discrete": (kinds.binary, ("mean", "constant")),
    "sparse_ties": (
        lambda rng, m: (rng.random((m, m)) < 0.18) * (1 - np.eye(m)),
        ("null", "permutation"),
    ),
}


@pytest.mark.parametrize("code", VIOLATIONS)
def test_violation_adapts_auto_options_and_warns_about_explicit_ones(rng, code):
    draw, (option, value) = VIOLATIONS[code]
    y = draw(rng, 30)
    adapted = nodal_test(y, draws=19)
    assert (code, option, value) in get_adaptations(adapted)
    assert (getattr(adapted, option), codes(adapted)) == (value, [])
    assert option in CHECKS[code].options
    explicit = nodal_test(y, draws=19, statistic="score", **PAPER)
    assert code in codes(explicit)
    assert (explicit.mean, explicit.null, explicit.adaptations) == ("none", "table", ())


def test_every_adapting_check_has_a_description():
    adapting = {code for code, check in CHECKS.items() if check.outcome is Outcome.ADAPT}
    assert adapting == set(FINDINGS)


@pytest.mark.parametrize(
    "draw, m", [(kinds.unequal, 5), (kinds.unequal, 30), (kinds.symmetric, 12), (kinds.panel, 12)]
)
def test_clean_data_gets_the_papers_test(rng, store, draw, m):
    adapted_count = 0
    for _ in range(100):
        y = draw(rng, m)
        result = nodal_test(y, draws=99, tables=store)
        adapted_count += bool(result.adaptations or result.warnings)
        if not result.adaptations:
            paper = nodal_test(y, draws=99, tables=store, **PAPER)
            assert (result.statistic, result.pvalue) == (paper.statistic, paper.pvalue)
    # A rate of 4% has a standard error of 2 in 100.
    assert adapted_count <= 10


def test_reciprocity_adapts_only_where_it_affects_the_statistic(rng):
    y = kinds.reciprocal(0.9)(rng, 30)
    assert nodal_test(y).null == "table"
    assert nodal_test(y, statistic="score", draws=19).null == "sign-flip"


@pytest.mark.parametrize("m", [4, 30, 450])
def test_positive_values_get_an_intercept(rng, m):
    result = nodal_test(rng.normal(5, 1, (m, m)), draws=19, null="normal")
    assert result.coefficients["intercept"] == pytest.approx(5, abs=4 / m)


def test_replicate_means_extend_a_constant(rng):
    y = rng.standard_normal((4, 15, 15)) + np.array([1, -1, -1, 1])[:, None, None]
    assert nodal_test(y, draws=19).mean == "replicate"
    [warning, *_] = nodal_test(y, mean="constant", draws=19).warnings
    assert (warning.code, warning.remedy.arguments) == ("nonzero_mean", {"mean": "replicate"})


def test_correlation_between_any_two_replicates_is_found(rng):
    y = rng.standard_normal((6, 15, 15))
    y[4] = 0.8 * y[0] + 0.6 * y[4]
    assert ("serial_correlation", *FLIPS) in get_adaptations(nodal_test(y, draws=19))


def test_small_networks_adapt_to_what_is_known_without_evidence(rng):
    differences = nodal_test(rng.standard_normal((6, 5, 5)), difference=True, draws=19)
    assert ("serial_correlation", *FLIPS) in get_adaptations(differences)
    net = rng.standard_normal((6, 6))
    assert ("reciprocity", *FLIPS) in get_adaptations(nodal_test(net - net.T, draws=19))


def test_many_coefficients_select_the_bootstrap(rng):
    options = {"nodes": {"g": [f"g{node % 36}" for node in range(40)]}, "sender": "g", "draws": 19}
    y = kinds.normal(rng, 40)
    assert nodal_test(y, **options, mean="constant").null == "simulate"
    assert "approximate_null" in codes(nodal_test(y, **options, mean="constant", null="normal"))
    assert nodal_test(kinds.normal(rng, 5), mean="constant").null == "table"
    assert nodal_test(kinds.normal(rng, 3), mean="constant", draws=19).null == "simulate"


def test_ols_fit_warns_where_it_rejects_too_often(rng):
    options = {"mean": "constant", "fit": "ols", "null": "normal"}
    results = [nodal_test(kinds.with_constant(rng, 30), **options) for _ in range(100)]
    assert sum(result.reject and not result.warnings for result in results) <= 10


def test_constant_diagonal_is_left_out(rng):
    y = np.where(np.eye(12), 1, kinds.normal(rng, 12))
    result = nodal_test(y)
    assert get_adaptations(result) == {("constant_diagonal", "diagonal", "missing")}
    assert result.statistic == nodal_test(y, diagonal="missing").statistic
    assert "constant_diagonal" in codes(nodal_test(y, diagonal="observed", draws=19))


def test_accept_turns_a_refusal_into_a_warning(rng):
    y = rng.lognormal(size=(12, 12))
    y[0, 1] = y[3, 2] = -99
    with refused_as("missing_codes", "--missing=-99", "--accept=missing_codes"):
        nodal_test(y)
    assert codes(nodal_test(y, accept="missing_codes", draws=19)) == ["missing_codes"]
    with refused_as("bad_accept", "one_triangle", kind=UsageError):
        nodal_test(y, accept="heavy_tails")


def test_sparse_ties_with_a_model_are_refused(rng):
    y = (rng.random((30, 30)) < 0.1) * 1.0
    with refused_as("sparse_residuals", "nodaltest structure"):
        nodal_test(y, dyadic=kinds.normal(rng, 30))


def create_edge_list(y):
    edges = pd.DataFrame(y).stack().rename_axis(["from", "to"]).rename("value").dropna()
    return edges.reset_index().astype({"from": str, "to": str})


def test_pairs_omitted_from_signed_values_are_missing(rng):
    y = np.where(np.eye(12) + (rng.random((12, 12)) < 0.1), np.nan, kinds.normal(rng, 12))
    edges = create_edge_list(y)
    result = nodal_test(edges, draws=19)
    assert ("zeros_among_ties", "absent", "missing") in get_adaptations(result)
    assert result.statistic == pytest.approx(nodal_test(y, draws=19).statistic)
    assert "--absent zero" in notices(result)["zeros_among_ties"]
    assert "zeros_among_ties" in codes(nodal_test(edges, absent="zero", draws=19))
    for values in (abs(edges["value"]), np.sign(edges["value"])):
        assert not np.isnan(read_network(edges.assign(value=values)).values).any()
    waves = read_network([edges, edges[(edges["from"] != "0") & (edges["to"] != "0")]])
    assert np.isnan(waves.values[1, 0]).all()


@pytest.mark.parametrize("replicates, mean", [(1, "additive"), (4, "replicate-additive")])
def test_node_means_that_explain_a_rejection_are_named(rng, tmp_path, replicates, mean):
    y = rng.normal(size=(replicates, 30, 30)) + 2 * rng.normal(size=(replicates, 30, 1))
    np.save(path := tmp_path / "y.npy", y)
    result = run("test", path, "--draws=19")
    assert "Sender means differ" in result.stdout
    assert result.stderr.endswith(f"--mean {mean}\n")
    assert "means differ" not in run("test", path, "--draws=19", "--mean", mean).stdout


def test_interactions_are_not_attributed_to_node_means(rng):
    groups = np.repeat([-1, 1], 15)
    result = nodal_test(kinds.normal(rng, 30) + np.outer(groups, groups))
    assert result.reject and "means differ" not in repr(result)


def test_adaptations_appear_in_every_format(rng, tmp_path):
    np.save(path := tmp_path / "y.npy", kinds.shifted(rng, 20))
    [record] = run_json("test", path)
    expected = [{"code": "nonzero_mean", "option": "mean", "value": "constant"}]
    assert (record["mean"], record["adaptations"]) == ("constant", expected)
    table = pd.read_csv(io.StringIO(run("test", path, "--format=csv").stdout))
    assert (
        table["adaptations"][0] == nodal_test(path).to_frame()["adaptations"][0] == "nonzero_mean"
    )
    assert "selected mean constant, for a nonzero mean" in run("test", path).stdout
