"""`regress`, against explicit dummies, real refits, and its own promises."""

import csv
import io
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import (
    EXAMPLES,
    REAL_DATA,
    codes,
    get_refusal,
    needs_real_data,
    notices,
    refused_as,
    run,
    run_json,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from nodaltest import DataError, UsageError, regress
from nodaltest.regression import irls
from nodaltest.regression.design_matrix import DenseDesign
from nodaltest.regression.families import FAMILIES
from nodaltest.regression.jackknife import NodeJackknife
from scripts.calibration.regression import DESIGNS, draw, trials
from scripts.simulated import networks

GRAVITY = [EXAMPLES / "gravity.csv", "--dyadic-column", "log(km)", "--dyadic-column", "treaty"]


def figures(result):
    return np.array([(t.estimate, t.standard_error, t.df, t.pvalue) for t in result.terms])


def with_dummies(y, xs, family):
    """Return the slopes, the senders' effects and the HC0 errors of a fit on explicit dummies."""
    layer, row, column = cells = np.nonzero(~np.isnan(y))
    senders, receivers = (layer * 1000 + end for end in (row, column))
    dummies = [end[:, None] == np.unique(end) for end in (senders, receivers)]
    design, y = np.hstack([np.array([x[cells] for x in xs]).T, *dummies]), y[cells]
    b = np.zeros(design.shape[1])
    for _ in range(150):
        mean = {"linear": np.array, "poisson": np.exp, "logistic": special.expit}[family](
            design @ b
        )
        w = {"linear": 1 + 0 * mean, "poisson": mean, "logistic": mean * (1 - mean)}[family]
        errors = y - mean
        if family == "logistic":
            left = [1 - w / (each @ (w @ each)) for each in dummies]
            errors += (1 - left[0] * left[1]) * (0.5 - mean)
        bread = np.linalg.pinv(design.T @ (design * w[:, None]), 1e-12, hermitian=True)
        step = bread @ design.T @ errors
        b += step / max(1, np.abs(step).max())
        if np.abs(step).max() < 1e-10:
            break
    influence = bread[: len(xs)] @ design.T
    if family == "logistic":
        # The adjusted residual's slope, by a finite difference with each effect's weight held.
        def adjusted(shift):
            p = special.expit(design @ b + shift)
            return y - p + (1 - left[0] * left[1]) * p * (1 - p) / w * (0.5 - p)

        slope = (adjusted(-1e-5) - adjusted(1e-5)) / 2e-5
        swept = np.linalg.solve(bread[: len(xs), : len(xs)], influence)
        influence = np.linalg.solve(swept * slope @ swept.T, swept)
    naive = np.linalg.norm(influence * errors, axis=1)
    return b[: len(xs)], b[len(xs) :][: dummies[0].shape[1]], naive


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("design", ["reciprocity", "a panel of 3 waves", "two-mode"])
def test_estimates_are_those_of_explicit_dummies(rng, family, design):
    y, x, _ = draw(rng, family, DESIGNS[design], 14)
    y[rng.random(y.shape) < 0.1] = np.nan
    if design != "two-mode":
        y[:, range(14), range(14)] = np.nan
    xs = [np.broadcast_to(x, y.shape), rng.normal(size=y.shape)]
    result = regress(y, dyadic=xs, family=family, two_mode=design == "two-mode")
    slopes, _, naive = with_dummies(y, xs, family)
    assert figures(result)[:, 0] == pytest.approx(slopes, abs=1e-5)
    assert [term.naive_standard_error for term in result.terms] == pytest.approx(naive, rel=1e-4)
    assert result.cells == np.count_nonzero(~np.isnan(y))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("shape", ["directed", "undirected", "two-mode"])
def test_the_closed_form_is_near_refitting_without_each_node(rng, family, shape):
    y, x, _ = draw(rng, family, DESIGNS["slopes that vary by node"]._replace(shape=shape), 40)
    two_mode = shape == "two-mode"
    model = irls.Model(FAMILIES[family])
    observed = np.ones(y.shape, bool) if two_mode else ~np.eye(40, dtype=bool)[None]

    def fit(rows=-1, columns=-1):
        kept = observed & np.outer(np.arange(40) != rows, np.arange(y.shape[2]) != columns)
        kept = FAMILIES[family].informative_cells(y * kept, kept)
        return irls.fit_glm(y * kept, kept, DenseDesign(x[None, None].copy()), model)

    sides = [[fit(i, i) for i in range(40)]]
    if two_mode:
        sides = [[fit(rows=i) for i in range(40)], [fit(columns=j) for j in range(80)]]
    refitted = sum((len(fits) - 1) * np.var([each.slopes for each in fits]) for fits in sides)
    changes = NodeJackknife(fit(), model, two_mode, shape == "undirected").node_changes
    closed = np.square(changes).sum()
    assert np.sqrt(closed) == pytest.approx(np.sqrt(refitted), rel=0.1)


@needs_real_data
def test_the_gravity_reference():
    columns = ["log(distw)", "contig", "rta", "comlang_off", "log(gdp_o)"]
    path = REAL_DATA / "networks" / "gravity_zeros.rdata"
    result = regress(path, value_column="flow", dyadic_column=columns, absent="missing")
    estimates, errors, dfs, _ = figures(result)[:4].T
    assert estimates == pytest.approx([-0.823117, 0.395177, 0.421321, 0.239514], abs=1e-6)
    assert errors == pytest.approx([0.0955, 0.1697, 0.1144, 0.1856], abs=1e-4)
    assert dfs == pytest.approx([21.8, 20.8, 18.4, 19.3], abs=0.1)
    gdp = result.terms[4]
    assert (gdp.low, gdp.high) == pytest.approx((0.962 - 0.052, 0.962 + 0.052), abs=0.004)
    assert (result.family, codes(result)) == ("poisson", [])


def test_the_second_stage_is_least_squares_on_the_effects_with_hc3_errors(rng):
    size = rng.normal(size=30)
    y = np.where(
        np.eye(30), np.nan, size[:, None] + networks.effects(rng, 30) + networks.noise(rng, 30)
    )
    [term] = regress(y, nodes={"size": size}, sender="size").terms
    effects, design = with_dummies(y[None], [0 * y[None]], "linear")[1], np.vander(size, 2)
    solving = np.linalg.pinv(design)
    left_out = (effects - design @ solving @ effects) / (1 - (design @ solving).diagonal())
    expected = solving[0] @ effects, np.linalg.norm(solving[0] * left_out)
    assert (term.estimate, term.standard_error) == pytest.approx(expected, rel=1e-6)
    assert term.high - term.estimate == pytest.approx(stats.t.ppf(0.975, term.df) * expected[1])


def test_the_second_stage_compares_effects_only_within_a_connected_part(rng):
    size, part = rng.normal(size=40) + np.repeat([0, 3], 20), np.repeat([0, 1], 20)
    y = size[:, None] + size + 9 * part + 0.1 * networks.mirrored(networks.noise(rng, 40))
    y = np.where(part[:, None] == part, np.maximum(y, y.T), np.nan)
    [term] = regress(y, nodes={"size": size}, sender="size", family="linear").terms
    assert (term.name, term.estimate) == ("node:size", pytest.approx(1, abs=0.02))


@pytest.mark.parametrize(
    ("family", "design"),
    [
        ("linear", "slopes that vary by node"),
        ("poisson", "undirected"),
        ("logistic", "second stage"),
    ],
)
@pytest.mark.monte_carlo
def test_intervals_cover_and_are_not_idly_wide(monkeypatch, family, design):
    """Of 300, a rate of 0.06 stays under 32 by 3.4 standard errors."""
    # This saves time, and changes only the last digits, since each Newton step refines the last.
    monkeypatch.setattr("nodaltest.linalg.node_effects._TOLERANCE", 1e-4)
    reached = np.array(trials(family, design, 25, 1, 300, compare=False))[:, 0]
    assert len(reached) > 290 and np.count_nonzero(reached > 1) < 32
    assert np.quantile(reached, 0.95) > 1 / 1.6


@settings(max_examples=12)
@given(st.sampled_from(list(FAMILIES)), st.integers(0, 99), st.sampled_from([1e-9, -3.0, 1e12]))
def test_labels_direction_and_units_change_nothing(family, seed, unit):
    rng = np.random.default_rng(seed)
    [y], _, size = draw(rng, family, DESIGNS["second stage"], 16)
    x, order = rng.normal(size=(16, 16)), rng.permutation(16)

    def fitted(y, x, size, role="sender"):
        return figures(regress(y, dyadic=x, nodes={"size": size}, family=family, **{role: "size"}))

    expected, shuffled = fitted(y, x, size), np.ix_(order, order)
    np.testing.assert_allclose(fitted(y[shuffled], x[shuffled], size[order]), expected, rtol=1e-4)
    np.testing.assert_allclose(fitted(y.T, x.T, size, "receiver"), expected, rtol=1e-4)
    rescaled = fitted(y, unit * (x + 50), unit * size) * [unit, abs(unit), 1, 1]
    np.testing.assert_allclose(rescaled, expected, rtol=1e-4)


def test_blocks_are_a_table_that_names_do_not_change(rng):
    club = np.arange(30) % 3
    y, found = networks.poisson(rng, 30), []
    for names in ("abc", "zxy"):
        result = regress(y, nodes={"club": [names[at] for at in club]}, blocks="club")
        rows = dict(zip((term.name for term in result.terms), figures(result), strict=True))
        found.append([rows[f"blocks:club={g},{h}"] for g in names for h in names if g != h])
    np.testing.assert_allclose(*found, rtol=1e-4)


@pytest.mark.parametrize(
    ("make", "family"),
    [
        (networks.probit, "logistic"),
        (networks.poisson, "poisson"),
        (networks.censored, "poisson"),
        (networks.noise, "linear"),
        (lambda rng, m: networks.ordinal(rng, m) + 1, "linear"),
        (lambda rng, m: networks.noise(rng, m) + 20, "linear"),
    ],
)
def test_the_family_suits_the_ties(rng, make, family):
    assert regress(make(rng, 20), dyadic=rng.random((20, 20))).family == family


def test_effects_are_put_in_words(rng):
    km, border = rng.lognormal(7, 1, (20, 20)), rng.random((20, 20)) < 0.3
    flows = np.exp(networks.effects(rng, 20) + 1e-6 * networks.noise(rng, 20)) * 1.48**border / km
    for how in ({"family": "poisson"}, {"transform": "log"}):
        text = str(regress(flows, dyadic={"log(km)": km, "border": border}, **how))
        assert "10% more km: ties are 9.1% smaller" in text
        assert "pairs with border: ties are 48% larger" in text
    linear = km / 500 - 9 + 1e-4 * networks.noise(rng, 20)
    assert "1,000 more km: ties are 2 higher" in str(regress(linear, dyadic={"km": km}))


@pytest.mark.parametrize("family", ["poisson", "logistic"])
def test_a_separating_covariate_goes_with_its_cells(rng, family):
    [y], x, _ = draw(rng, family, DESIGNS["a coefficient of 0.5"], 25)
    embargo = rng.random((25, 25)) < 0.08
    result = regress(y * ~embargo, dyadic={"x": x, "embargo": embargo})
    without = regress(np.where(embargo, np.nan, y), dyadic={"x": x})
    assert codes(result) == ["separation"] and "dyadic:embargo" in result.warnings[0].message
    np.testing.assert_allclose(figures(result), [*figures(without), [np.nan] * 4], rtol=1e-5)
    with refused_as("separation"):
        regress(y > 0, dyadic=y > 0)


def test_a_covariate_that_rests_on_few_nodes_names_them(rng):
    pair, star = np.zeros((2, 30, 30))
    pair[3, 7] = pair[7, 3] = star[20, :15] = 1
    result = regress(networks.noise(rng, 30), dyadic={"pair": pair, "star": star})
    assert codes(result) == ["few_nodes"] * 2 and np.isnan(result.terms[0].pvalue)
    first, second = (warning.message.partition(", so")[0] for warning in result.warnings)
    assert first.endswith(("on 4, 8", "on 8, 4")) and second.endswith("on 21")


def test_collinear_covariates_and_an_unfinished_fit_are_flagged(rng, monkeypatch):
    y, (x, other) = networks.poisson(rng, 20), rng.normal(size=(2, 20, 20))
    result = regress(y, dyadic={"x": x, "twice": 2 * x + networks.effects(rng, 20)})
    assert codes(result) == ["collinear"] and np.isnan(result.terms[1].estimate)
    assert codes(regress(y, dyadic=[x, x + other / 30])) == ["nearly_collinear"]
    with refused_as("absorbed_term", "dyadic:1"):
        regress(y, dyadic=networks.effects(rng, 20))
    monkeypatch.setattr(irls, "_MAX_ITERATIONS", 1)
    assert get_refusal(regress, y, dyadic=x).code == "not_converged"


def test_unlisted_pairs_may_be_zeros_and_idle_nodes_are_counted(rng):
    flows = pd.read_csv(GRAVITY[0])
    [warning] = regress(flows[flows.flow > 0], dyadic_column="treaty").warnings
    assert (warning.code, warning.remedy) == ("pairs_left_out", None)
    some = flows.sample(frac=0.8, random_state=0)
    [warning] = regress(some, dyadic_column="treaty").warnings
    assert codes(regress(some, dyadic_column="treaty", **warning.remedy.arguments)) == []
    flows.loc[flows.exporter == "c01", "flow"] = 0
    assert "39 cells" in notices(regress(flows, dyadic_column="treaty"))["idle_nodes"]


def test_what_cannot_be_fitted_is_a_clear_error(rng):
    y, x = rng.normal(size=(2, 12, 12))
    with pytest.raises(UsageError):
        regress(y)
    with pytest.raises(UsageError):
        regress(y, dyadic=x, transform="log", family="poisson")
    with refused_as("too_few_nodes", "7 nodes"):
        regress(y[:7, :7], dyadic=x[:7, :7])
    with refused_as("negative_values", r"row 1, column \d+ is -"):
        regress(y, dyadic=x, family="poisson")
    for values, asked, family in (
        (y, {"family": "poisson"}, "linear"),
        (y, {"family": "logistic"}, "linear"),
        (networks.poisson(rng, 12), {"transform": "log"}, "poisson"),
    ):
        with pytest.raises(DataError) as caught:
            regress(values, dyadic=x, **asked)
        assert caught.value.remedy.arguments["family"] == family
        assert regress(values, dyadic=x, **caught.value.remedy.arguments).terms


def test_every_format_has_the_same_terms():
    result = regress(GRAVITY[0], dyadic_column=["log(km)", "treaty"])
    [record] = run_json("regress", *GRAVITY)
    assert record == result.to_dict() and "<table>" in result._repr_html_()
    table = list(csv.DictReader(io.StringIO(run("regress", *GRAVITY, "--format=csv").stdout)))
    assert list(table[0]) == list(result.to_frame()) and len(result.to_frame()) == 2
    assert [float(row["low"]) for row in table] == [term["low"] for term in record["terms"]]
    printed = run("regress", GRAVITY[0], *GRAVITY, "--field", "estimate").stdout.split()
    assert list(map(float, printed)) == [term.estimate for term in result.terms] * 2


def test_regress_and_the_tests_point_to_each_other():
    told = run("regress", *GRAVITY, "--family=poisson")
    assert "does not rule confounding out" in told.stdout
    after = run(*shlex.split(told.stderr.partition("next: nodaltest ")[2]), "--draws=19").stdout
    assert "use nodaltest regress" in after
    assert "use nodaltest regress" in run("test", *GRAVITY, "--draws=19").stdout


def test_node_terms_of_a_sparse_network_are_in_doubt_until_the_fit_is_linear(rng):
    size = rng.normal(size=100)
    y = rng.poisson(np.exp(size[:, None] + networks.effects(rng, 100, 0.5) - 4))
    given = {"nodes": {"size": size}, "sender": "size"}
    [warning] = regress(y, **given).warnings
    assert warning.code == "sparse_effects"
    assert codes(regress(y, **given, **warning.remedy.arguments)) == []


def test_an_empty_wave_changes_nothing(rng):
    y, x, size = draw(rng, "logistic", DESIGNS["second stage"], 30)
    given = {"dyadic": x, "nodes": {"size": size}, "sender": "size", "family": "logistic"}
    np.testing.assert_allclose(
        figures(regress([y[0], 0 * y[0]], **given)), figures(regress(y, **given))
    )


def test_many_receivers_do_not_make_up_for_two_senders(rng):
    x = rng.normal(size=(60, 60)) * (np.arange(60) < 2)[:, None]
    result = regress(networks.noise(rng, 60), dyadic=x)
    assert result.terms[0].df < 3 and codes(result) == ["few_nodes"]


def test_what_the_data_cannot_tell_gets_no_p_value(rng):
    kind, x = np.arange(30) % 2, networks.mirrored(networks.noise(rng, 30))
    y = np.where(kind[:, None] != kind, networks.mirrored(networks.noise(rng, 30)), np.nan)
    result = regress(y, dyadic=x, nodes={"kind": kind}, sender="kind")
    assert np.isnan(result.terms[0].pvalue) and codes(result) == ["collinear"]
    with refused_as("exact_fit"):
        regress(networks.effects(rng, 30), dyadic=x)


def test_a_two_mode_senders_attribute_needs_no_rows_for_the_receivers(rng):
    people, age = [f"p{at}" for at in range(30)], rng.normal(size=30)
    y = pd.DataFrame(
        age[:, None] + rng.normal(size=(30, 12)), people, [f"e{at}" for at in range(12)]
    )
    [term] = regress(y, two_mode=True, nodes={"node": people, "age": age}, sender="age").terms
    assert term.low < 1 < term.high


def test_citations_are_fitted_in_their_order(rng):
    y, x = networks.citations(rng, 60)[0], rng.random((60, 60))
    warning = get_refusal(regress, y, dyadic=x)
    result = regress(y, dyadic=x, **warning.remedy.arguments)
    assert (result.cells, result.family, result.warnings) == (60 * 59 // 2, "logistic", ())
