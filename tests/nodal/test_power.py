import numpy as np
import pytest
from helpers import assert_rate, reference_rows, refused_as, run, run_json

from nodaltest import UsageError, nodal_test, power
from nodaltest.nodal.power import planning
from scripts.simulated import dependence

BOTH = pytest.mark.parametrize("statistic", ["lrt", "score"])


@BOTH
@pytest.mark.parametrize("row", reference_rows("power.csv"))
def test_reference_power(row, statistic):
    [result] = power(
        row["model"], int(row["dimension"]), values=float(row["value"]), statistic=statistic
    )
    expected = float(row[statistic])
    # Ours, the reference's (its README gives at most 0.005), and its rounding.
    variance = expected * (1 - expected) * (1 / result.draws + 2 / 20_000) + 0.0005**2
    assert abs(result.power - expected) < 3.5 * np.sqrt(variance)


@BOTH
@pytest.mark.parametrize("model", ["exchangeable", "sparse", "blockmodel"])
@pytest.mark.parametrize("options", [{}, {"diagonal": "missing", "alpha": 0.1, "replicates": 2}])
def test_no_effect_gives_the_level(model, statistic, options):
    [result] = power(model, 5, values=0, statistic=statistic, **options)
    assert_rate(result.power * result.draws, result.draws, result.alpha)
    assert result.standard_error == pytest.approx(
        np.sqrt(result.alpha * (1 - result.alpha) / 2000), rel=0.2
    )


@pytest.mark.parametrize("replicates", [1, 2, 4])
def test_singular_ends_have_power_one(replicates):
    options = {"replicates": replicates, "draws": 100}
    results = power("exchangeable", 5, values=[-1 / 4, 1], **options)
    results += power("sparse", 5, values=[-1, 1], **options)
    assert [result.power for result in results] == [1] * 4


@pytest.mark.parametrize("options", [{"statistic": "score"}, {"diagonal": "missing"}])
def test_ends_that_stay_finite_are_the_limit(options):
    near, end = power("sparse", 10, values=[1 - 1e-7, 1], **options)
    assert end.power == pytest.approx(near.power, abs=0.005)
    assert end.power < 0.9


def test_own_covariances_match_the_built_in_model():
    rows, scale = 0.7 * np.eye(10) + 0.3, np.arange(1, 11)
    [own] = power("custom", row_covariance=rows * np.outer(scale, scale), column_covariance=rows)
    [built_in] = power("exchangeable", 10, values=0.3, column_values=0.3)
    assert own.power == pytest.approx(built_in.power, abs=0.001)


@pytest.mark.parametrize(
    ("unknown", "size", "fixed"),
    [("nodes", "dimension", {}), ("replicates", "replicates", {"dimension": 5})],
)
def test_planning_finds_the_smallest_size(unknown, size, fixed):
    options = {"values": 0.5, "draws": 500, "statistic": "score", **fixed}
    [plan] = power("exchangeable", target_power=0.8, solve_for=unknown, **options)
    [smaller] = power("exchangeable", **{size: getattr(plan, size) - 1}, **options)
    assert smaller.power < 0.8 <= plan.power


def test_errors_state_the_range_or_cause(monkeypatch):
    monkeypatch.setitem(planning.UPPER_LIMITS, "nodes", 12)
    with refused_as("correlation_out_of_range", "-1/9 to 1", kind=UsageError):
        power("exchangeable", 10, values=-0.2)
    with refused_as("correlation_out_of_range", "-1 to 1", kind=UsageError):
        power("sparse", 10, values=1.5)
    with refused_as("not_positive_semidefinite"):
        power("custom", row_covariance=1.9 * np.eye(4) - 0.9)
    with refused_as("asymmetric_covariance"):
        power("custom", row_covariance=np.triu(np.ones((4, 4))))
    with refused_as("power_out_of_reach"):
        power("sparse", values=0.5, target_power=0.9, draws=19)


def test_node_effects_take_away_the_power_against_exchangeable_rows():
    options = {"dimension": 10, "values": 0.7, "draws": 200}
    [kept], [removed] = (
        power("exchangeable", mean=mean, **options) for mean in ("none", "additive")
    )
    assert kept.power > 0.4 and (removed.mean, removed.null) == ("additive", "simulate")
    assert removed.power < 0.1


@pytest.mark.monte_carlo
def test_auto_mean_has_the_power_of_the_test(rng, store):
    """Negative correlation looks like centring, which the default removes."""
    options = {"dimension": 10, "values": -0.111, "draws": 60}
    [kept], [adapted] = (power("exchangeable", mean=mean, **options) for mean in ("none", "auto"))
    draws = (dependence.draw_exchangeable(rng, 10, -0.111) for _ in range(40))
    rejected = sum(nodal_test(y, null="normal", draws=19, tables=store).reject for y in draws)
    assert kept.power > adapted.power + 0.2
    assert adapted.power == pytest.approx(rejected / 40, abs=0.2)


def test_least_effect_reaches_the_target_and_a_smaller_one_does_not():
    plan = {"dimension": 10, "target_power": 0.8, "solve_for": "value", "draws": 200}
    [found] = power("blockmodel", **plan)
    below, at = power("blockmodel", 10, values=[0.97 * found.value, found.value], draws=200)
    assert below.power < 0.8 <= at.power == found.power
    [combined] = power("blockmodel", statistic="combined", **plan)
    assert found.combined_solution == combined.value < found.value / 2
    assert combined.combined_solution is None and f"{combined.value:g}" in str(found)


def test_plan_says_when_the_combined_statistic_needs_more():
    """T finds a row that is all but the sum of the others."""
    covariance = np.eye(12) - (1 - 1e-5) / 12
    [found] = power(
        "custom", row_covariance=covariance, target_power=0.8, solve_for="replicates", draws=100
    )
    assert found.replicates == 1 and found.combined_solution is None and "not found" in str(found)


def test_plan_for_t_survives_a_level_that_the_combined_table_cannot_reach():
    [found] = power("blockmodel", 20, target_power=0.5, solve_for="value", alpha=2e-5, draws=50)
    assert found.power >= 0.5 and found.combined_solution is None


def test_value_is_not_solved_for_where_it_is_given():
    for options in ({"values": 0.5}, {"model": "custom", "row_covariance": np.eye(4)}):
        with pytest.raises(UsageError, match="value"):
            power(**{"model": "sparse", **options}, target_power=0.8, solve_for="value")


def test_plan_out_of_reach_leads_to_the_combined_statistic(monkeypatch):
    monkeypatch.setitem(planning.UPPER_LIMITS, "nodes", 20)
    arguments = "power sparse --values 0.95 --target-power 0.8 --draws 100"
    advice = run(*arguments.split(), status=1).stderr.splitlines()[-1]
    assert advice == f"next: nodaltest {arguments} --statistic combined"
    assert run_json(*advice.split()[2:])[0]["power"] >= 0.8
