"""Pair effects, the diagonal, offsets, weights, interactions, clusters and large sets of blocks."""

import pickle
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import (
    EXAMPLES,
    REAL_DATA,
    codes,
    get_adaptations,
    get_refusal,
    notices,
    refused_as,
    run,
)
from scipy import special

from nodaltest import DataError, UsageError, regress
from nodaltest.regression import design_matrix
from nodaltest.regression.regression_table import regression_table
from scripts.simulated import networks, trade

TRADE69 = REAL_DATA.parent / "panels" / "trade69.csv.gz"
MEANS = {"linear": np.array, "poisson": np.exp, "logistic": special.expit}


def panel(rng, m=10, layers=3, symmetric=False):
    """Return a long table of counts with every cell, a lasting pair effect, and spare columns."""

    def cells(layers=layers):
        values = rng.normal(size=(layers, m, m))
        return (values + values.swapaxes(1, 2)) / 2 if symmetric else values

    x, z, lasting = cells(), cells(), cells(1) + np.zeros((layers, 1, 1))
    exposure, weight = np.exp(0.5 * cells()), np.exp(0.5 * cells())
    y = np.rint(exposure * np.exp(1.5 + 0.3 * x + 0.5 * lasting + 0.5 * cells() + 2 * np.eye(m)))
    t, i, j = np.indices(y.shape)
    columns = {"from": i + 1, "to": j + 1, "year": 2000 + t, "y": y, "x": x, "z": z}
    columns |= {"lasting": lasting, "exposure": exposure, "w": weight}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def fit(table, covariates, **options):
    ends = {"sender_column": "from", "receiver_column": "to", "time_column": "year"}
    return regress(table, value_column="y", dyadic_column=covariates, **ends, **options)


def dummies(*keys):
    codes = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
    return np.eye(codes.max() + 1)[codes]


def explicit_fit(table, columns, family, pair_effects=None, offset=0, weights=1, undirected=False):
    """Return the slopes, their HC0 errors and the fitted means of a fit on explicit dummies."""
    i, j, t, y = (table[name].to_numpy() for name in ("from", "to", "year", "y"))
    senders, receivers = dummies(t, i), dummies(t, j)
    effects = [senders + receivers] if undirected else [senders, receivers]
    if pair_effects == "directed":
        effects.append(dummies(i, j))
    if pair_effects == "symmetric":
        effects.append(dummies(np.minimum(i, j), np.maximum(i, j)))
    design = np.column_stack([*columns, *effects])
    offset, weights = np.asarray(offset), weights * np.ones(len(y))
    b = np.zeros(design.shape[1])
    if family == "poisson":
        b = np.linalg.lstsq(design, np.log(y + 0.5) - offset, 1e-10)[0]
    for _ in range(50):
        mean = MEANS[family](design @ b + offset)
        w = weights * (mean if family == "poisson" else 1)
        bread = np.linalg.pinv(design.T @ (design * w[:, None]), 1e-11, hermitian=True)
        step = bread @ design.T @ (weights * (y - mean))
        b += step
        if np.abs(step).max() < 1e-9:
            break
    naive = np.linalg.norm(bread[: len(columns)] @ design.T * weights * (y - mean), axis=1)
    return b[: len(columns)], naive, mean


def estimates(result):
    return [term.estimate for term in result.terms]


@pytest.mark.parametrize("family", ["linear", "poisson"])
@pytest.mark.parametrize("diagonal", ["missing", "observed"])
@pytest.mark.parametrize("pair_effects", [None, "directed", "symmetric"])
def test_every_option_agrees_with_explicit_dummies(rng, family, diagonal, pair_effects):
    table = panel(rng).sample(frac=0.97, random_state=1)
    table["y"] += 1
    result = fit(
        table,
        ["x", "z"],
        interact="x*z",
        family=family,
        diagonal=diagonal,
        pair_effects=pair_effects,
        offset="log(exposure)",
        weights="w",
        absent="missing",
    )
    if diagonal == "missing":
        table = table[table["from"] != table["to"]]
    table = table.sort_values(["year", "from", "to"])
    columns = [table.x, table.z, table.x * table.z]
    slopes, naive, means = explicit_fit(
        table, columns, family, pair_effects, np.log(table.exposure), table.w.to_numpy()
    )
    assert [term.name for term in result.terms] == ["dyadic:x", "dyadic:z", "interact:x*z"]
    assert estimates(result) == pytest.approx(slopes, abs=1e-5)
    assert [term.naive_standard_error for term in result.terms] == pytest.approx(naive, rel=1e-4)
    cells = result.cell_table().astype({"sender": int, "receiver": int})
    cells = cells.sort_values(["layer", "sender", "receiver"])
    assert cells.fitted.to_numpy() == pytest.approx(means, rel=1e-4, abs=1e-4)
    assert cells.residual.to_numpy() == pytest.approx(table.y - means, abs=1e-2)


@pytest.mark.parametrize("pair_effects", [None, "directed"])
def test_an_undirected_pair_and_a_tie_to_oneself_each_count_once(rng, pair_effects):
    table = panel(rng, m=12, symmetric=True)
    table["y"] += 1
    result = fit(table, "x", diagonal="observed", pair_effects=pair_effects, family="poisson")
    once = table[table["from"] <= table["to"]]
    [slope], [naive], _ = explicit_fit(once, [once.x], "poisson", pair_effects, undirected=True)
    [term] = result.terms
    assert (term.estimate, term.naive_standard_error) == pytest.approx((slope, naive), rel=1e-4)
    assert result.cells == len(once) == len(result.cell_table())


def test_a_slope_for_each_layer_is_a_change_if_pair_effects_absorb_it(rng):
    table = panel(rng).query("`from` != to")
    in_year = [table.year == year for year in (2000, 2001, 2002)]
    result = fit(table, "lasting", interact="lasting*layer", family="linear")
    expected = explicit_fit(table, [table.lasting * year for year in in_year], "linear")[0]
    assert estimates(result) == pytest.approx(expected)
    changes = fit(
        table, "lasting", interact="layer*lasting", family="linear", pair_effects="directed"
    )
    assert estimates(changes) == pytest.approx(expected[1:] - expected[0])
    assert changes.terms[0].name == "dyadic:lasting*layer=2001"
    assert "in 2001 against 2000" in str(changes) and codes(changes) == []


def test_the_logit_takes_an_offset_and_weights_in_any_unit(rng):
    table = panel(rng, m=20, layers=1).assign(y=lambda table: 1 * (table.y > 4))
    table = table.assign(shift=0.7 * table.x, big=1e9 * table.w)
    weighted = fit(table, "x", weights="w").terms[0]
    shifted = fit(table, "x", weights="big", offset="shift").terms[0]
    assert shifted.estimate == pytest.approx(weighted.estimate - 0.7, abs=1e-5)
    assert shifted.standard_error == pytest.approx(weighted.standard_error, rel=1e-4)
    assert abs(weighted.estimate - fit(table, "x").terms[0].estimate) > 0.01
    table["w"] = 1.0 * (table.z < 1)
    left_out = fit(table[table.z < 1], "x", absent="missing")
    assert estimates(fit(table, "x", weights="w")) == pytest.approx(estimates(left_out))


@pytest.mark.skipif(not TRADE69.exists(), reason="needs the panel of 69 countries")
@pytest.mark.parametrize(
    ("pair_effects", "diagonal", "coefficient", "error", "df"),
    [
        ("symmetric", "observed", 0.55719, 0.203, 10.8),
        ("directed", "observed", 0.56711, 0.211, 10.8),
        ("directed", "missing", -0.04803, 0.151, 12.1),
    ],
)
def test_the_effect_of_trade_agreements(pair_effects, diagonal, coefficient, error, df):
    """The first coefficient is that of Yotov, Piermartini, Monteiro and Larch (2016)."""
    given = {"value_column": "trade", "pair_effects": pair_effects, "diagonal": diagonal}
    result = regress(TRADE69, dyadic_column="RTA", **given)
    term = result.terms["RTA"]
    assert term.estimate == pytest.approx(coefficient, abs=1e-5)
    assert (term.standard_error, term.df) == pytest.approx((error, df), rel=0.02)
    assert codes(result) == (["unused_diagonal"] if diagonal == "missing" else [])


def test_the_treaty_is_confounded_until_the_advice_is_followed():
    given = {"dyadic_column": ["log(km)", "treaty"]}
    before = regress(EXAMPLES / "treaties.csv", **given)
    assert codes(before) == ["persistent_pairs"] and before.terms["treaty"].low > 0.3
    after = regress(EXAMPLES / "treaties.csv", **given, **before.warnings[0].remedy.arguments)
    assert (
        codes(after) == ["unused_diagonal"]
        and after.terms["treaty"].low < 0.3 < after.terms["treaty"].high
    )
    assert np.isnan(after.terms["log(km)"].estimate)
    assert "log(km)" in notices(after)["absorbed_covariate"]


def test_independent_layers_are_not_said_to_persist(rng):
    y = [networks.poisson(rng, 30) for _ in range(4)]
    assert codes(regress(y, dyadic={"x": rng.normal(size=(4, 30, 30))})) == []


def test_with_pair_effects_the_second_stage_compares_each_node_with_itself(rng):
    level, growth = rng.normal(size=30), rng.normal(size=(3, 30))
    y = (5 * level + growth)[:, :, None] + rng.normal(size=(30, 30))
    y = y + 0.3 * rng.normal(size=y.shape)
    nodes = {
        "node": np.tile(np.arange(1, 31), 3),
        "time": np.repeat([1, 2, 3], 30),
        "gdp": (level + growth).ravel(),
        "area": np.tile(level, 3),
    }
    result = regress(y, nodes=nodes, sender=["gdp", "area"], pair_effects="directed")
    assert result.terms["gdp"].estimate == pytest.approx(1, abs=0.03)
    assert np.isnan(result.terms["area"].estimate) and codes(result) == ["unused_diagonal"]


def test_node_effects_are_those_of_explicit_dummies(rng):
    table = panel(rng, layers=1).query("`from` != to")
    design = np.column_stack([table.x, dummies(table["from"]), dummies(table["to"])])
    effects = np.linalg.lstsq(design, table.y, 1e-10)[0][1:].reshape(2, 10)
    result = pickle.loads(pickle.dumps(fit(table, "x", family="linear")))
    nodes = result.node_table().astype({"node": int}).sort_values("node")
    found = nodes[["sender_effect", "receiver_effect"]].to_numpy().T
    assert found == pytest.approx(effects - effects.mean(1, keepdims=True))


def test_a_marker_of_domestic_flows_asks_for_the_diagonal(rng):
    table = panel(rng, m=20, layers=1)
    table["abroad"] = 1 * (table["from"] != table["to"])
    [warning] = fit(table, ["x", "abroad"]).warnings
    term = fit(table, ["x", "abroad"], **warning.remedy.arguments).terms["abroad"]
    assert term.low < -2 < term.high


def regions(rng, count, shock, m=36):
    region = np.arange(m) % count
    y = shock * rng.normal(size=(count, count))[region][:, region] + networks.noise(rng, m)
    return y, {"region": [f"r{code}" for code in region], "size": rng.normal(size=m)}


def test_clusters_are_left_out_in_turn_in_both_stages(rng):
    y, nodes = regions(rng, 4, 1.0)
    given = {"same": "region", "sender": "size"}
    result = regress(y, nodes=nodes, cluster="region", **given)
    refits = []
    for region in sorted(set(nodes["region"])):
        kept = np.array(nodes["region"]) != region
        others = {name: np.array(values)[kept] for name, values in nodes.items()}
        refits.append(estimates(regress(y[kept][:, kept], nodes=others, **given)))
    errors = np.sqrt(3 / 4 * np.square(np.subtract(refits, estimates(result))).sum(0))
    assert [term.standard_error for term in result.terms] == pytest.approx(errors)
    assert [term.df for term in result.terms] == [3, 3] and codes(result) == []
    blocks = regress(y, nodes=nodes, blocks="region", cluster="region")
    assert codes(blocks) == ["few_clusters"]
    assert all(np.isnan(term.pvalue) for term in blocks.terms)


def test_shocks_that_regions_share_widen_the_interval(rng):
    y, nodes = regions(rng, 6, 1.0)
    given = {"nodes": nodes, "same": "region", "dyadic": rng.random(y.shape[-2:])}
    adapted, clustered, plain = (regress(y, **given, cluster=x) for x in (None, "region", "none"))
    assert get_adaptations(adapted) == {("shared_shocks", "cluster", "region")}
    assert adapted.terms["region"] == clustered.terms["region"] != plain.terms["region"]
    assert adapted.terms[0] == plain.terms[0] and adapted.warnings == ()
    [warning] = plain.warnings
    assert (warning.code, warning.remedy.arguments) == ("shared_shocks", {"cluster": "region"})
    y, nodes = regions(rng, 6, 0.0)
    result = regress(y, nodes=nodes, same="region")
    assert codes(result) == [] and "few_categories" in notices(result)


def test_a_sparse_logit_has_the_error_of_its_estimates_and_offers_poisson(rng):
    """With one tie for each node, the unadjusted information would halve the errors."""
    m, found = 60, []
    for _ in range(60):
        y, x = rng.random((m, m)) < 1 / m, rng.normal(size=(m, m))
        result = regress(y, dyadic=x, family="logistic")
        found.append((result.terms[0].estimate, result.terms[0].standard_error))
    slopes, errors = np.array(found).T
    assert 0.85 < np.sqrt(np.mean(errors**2) / np.mean(slopes**2)) < 1.6
    [warning] = result.warnings
    assert (warning.code, warning.remedy.arguments) == ("sparse_logit", {"family": "poisson"})
    for ties, family in ((y, "poisson"), (~y, "linear")):
        adapted = regress(ties, dyadic=x)
        assert get_adaptations(adapted) == {("sparse_logit", "family", family)}
        assert (adapted.family, adapted.warnings) == (family, ())
        assert adapted.terms[0].high == regress(ties, dyadic=x, family=family).terms[0].high


def test_biased_node_terms_have_no_interval_unless_accepted(rng):
    y, given = rng.random((60, 60)) < 0.02, {"nodes": {"size": rng.random(60)}, "sender": "size"}
    [term] = (result := regress(y, **given)).terms
    assert codes(result) == ["sparse_effects"] and np.isnan([term.pvalue, term.low]).all()
    for options in ({"accept": "sparse_effects"}, {"family": "logistic"}):
        [kept] = regress(y, **given, **options).terms
        assert kept.low < kept.estimate == term.estimate


@pytest.mark.parametrize("density", [0.1, 0.4])
def test_common_friends_in_the_same_ties_are_refused(rng, density):
    before, ties = (networks.mirrored(rng.random((50, 50)) < density) * 1.0 for _ in range(2))
    common, degrees = ties @ ties, ties.sum(1)
    adamic_adar = ties / np.log(degrees + 1.01) @ ties
    jaccard = common / (degrees[:, None] + degrees - common + 1e-9)
    for made in (common, np.log1p(common), adamic_adar, jaccard):
        assert get_refusal(regress, ties, dyadic=made).code == "made_from_ties"
    assert codes(regress(ties, dyadic=before @ before)) == []


def test_what_shapes_the_ties_is_not_taken_to_be_made_from_them(rng):
    alike = 1.0 * (np.arange(150)[:, None] % 2 == np.arange(150) % 2)
    ties = rng.random(alike.shape) < 0.05 + 0.6 * alike
    assert codes(regress(ties, dyadic=alike)) == []


def test_the_last_waves_ties_are_refused_with_pair_effects(rng):
    waves = rng.normal(size=(5, 20, 20)) + rng.normal(size=(20, 20))
    given = {"dyadic": {"before": waves[:-1]}}
    assert codes(regress(waves[1:], **given)) == []
    assert (
        get_refusal(regress, waves[1:], pair_effects="directed", **given).code == "made_from_ties"
    )


@pytest.mark.parametrize(
    ("family", "shape"),
    [("linear", "directed"), ("logistic", "undirected"), ("poisson", "two-mode")],
)
def test_blocks_held_sparse_give_the_same_figures(rng, monkeypatch, family, shape):
    two_mode = shape == "two-mode"
    y, x = rng.normal(size=(2, 2, 32, 40 if two_mode else 32))
    if shape == "undirected":
        y, x = y + y.swapaxes(1, 2), x + x.swapaxes(1, 2)
    y = {"linear": y, "logistic": 1.0 * (y > 0), "poisson": np.rint(np.exp(y))}[family]
    count = 72 if two_mode else 32
    labels = [f"n{number}" for number in range(count)]
    frames = [pd.DataFrame(layer, labels[:32], labels[-y.shape[2] :]) for layer in y]
    nodes = {"node": labels, "club": np.arange(count) % 4, "age": rng.normal(size=count)}
    found = []
    for most in (50, 0):
        monkeypatch.setattr(design_matrix, "_MOST_DENSE_BLOCKS", most)
        result = regress(
            frames, nodes=nodes, blocks="club", sender="age", dyadic=x[0], two_mode=two_mode
        )
        found.append([(t.estimate, t.standard_error, t.df) for t in result.terms])
    np.testing.assert_allclose(*found, rtol=1e-4, atol=1e-6)


def test_an_empty_block_leaves_the_others_and_the_table_is_printed(rng):
    club = np.arange(48) % 4
    y = np.where(club[:, None] == club, 20.0, 2.0) * np.exp(1e-3 * networks.noise(rng, 48))
    y[np.ix_(club == 0, club == 1)] = 0
    result = regress(y, nodes={"club": np.array(list("abcd"))[club]}, blocks="club")
    assert codes(result) == ["separation"] and np.isnan(result.terms["club=a,b"].estimate)
    assert estimates(result)[1:] == pytest.approx([np.log(0.1)] * 11, abs=1e-3)
    rows = [line.split() for line in str(result).splitlines()]
    assert ["a", "0", "-", "-2.3", "-2.3"] in rows


def test_beside_blocks_a_senders_attribute_does_not_depend_on_their_names(rng):
    club = np.arange(30) % 3
    age = club + rng.normal(size=30)
    y = rng.normal(size=(3, 3))[club][:, club] + networks.noise(rng, 30)
    found = [
        regress(y, nodes={"club": names[club], "age": age}, blocks="club", sender="age").terms[
            "age"
        ]
        for names in (np.array(list("abc")), np.array(list("zxy")))
    ]
    assert found[0].estimate == pytest.approx(found[1].estimate)
    assert found[0].standard_error == pytest.approx(found[1].standard_error)


def test_terms_are_found_by_name(rng):
    nodes = {"age": rng.normal(size=20)}
    result = regress(networks.noise(rng, 20), nodes=nodes, sender="age", gap="age")
    assert result.terms["gap:age"] is result.terms[1] and "sender:age" in result.terms
    for name in ("age", "height"):
        with pytest.raises(KeyError, match="sender:age, gap:age"):
            result.terms[name]


def test_a_model_that_cannot_be_had_gives_a_remedy_that_works(rng):
    table = panel(rng, m=14)
    one_layer, binary = table[table.year == 2000], table.assign(y=1 * (table.y > 4))
    for data, covariate, options in (
        (one_layer, "x", {"pair_effects": "directed"}),
        (table, "lasting", {"pair_effects": "directed"}),
        (binary, "x", {"pair_effects": "directed"}),
        (binary, "x", {"diagonal": "observed"}),
        (table.query("`from` != to"), "x", {"diagonal": "observed"}),
        (table.assign(w=0), "x", {"weights": "w"}),
        (table, "x", {"nodes": {"node": range(1, 15), "c": ["a", "b"] * 7}, "cluster": "c"}),
    ):
        with pytest.raises(DataError) as caught:
            fit(data, covariate, **options)
        remedied = options | dict(caught.value.remedy.arguments)
        assert fit(data, covariate, **{k: v for k, v in remedied.items() if v is not None}).terms
    table.loc[17, "w"] = -1
    with refused_as("negative_weights", "row 2, column 4 of layer 2000"):
        fit(table, "x", weights="w")
    with refused_as("no_such_column", "--offset"):
        fit(table, "x", offset="nothing")
    for options in ({"interact": "x*w"}, {"interact": "x"}, {"weights": np.ones(3)}):
        with pytest.raises(UsageError):
            fit(table, "x", **options)


def test_models_stand_side_by_side_and_a_doubt_is_named():
    results = {
        title: regress(EXAMPLES / "treaties.csv", dyadic_column="treaty", pair_effects=effects)
        for title, effects in (("R&D", None), ("Pairs", "directed"))
    }
    latex = regression_table(results, format="latex")
    assert r"Pair effects & no & directed \\" in latex
    assert r"R\&D is in doubt: persistent\_pairs" in latex
    assert f"({results['Pairs'].terms[0].standard_error:.4f}" in regression_table(results.values())
    with pytest.raises(UsageError):
        regression_table(results, names=["one"])


def test_the_examples_in_the_help_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = run("regress", "--help").stdout.partition("Examples:\n")[2].partition("\n\n")[0]
    fitted = 0
    for line in lines.splitlines():
        command, _, target = line.partition(" > ")
        printed = run(*shlex.split(command)[1:]).stdout
        if target:
            (tmp_path / target).write_text(printed)
        else:
            fitted += "evidence for" in printed
    assert fitted == 2


def test_pair_effects_offer_the_domestic_flows_that_they_left_out(rng):
    table = panel(rng)
    without = fit(table, "x", pair_effects="directed", on_doubt="raise")
    [warning] = without.warnings
    assert (warning.code, warning.remedy.arguments) == ("unused_diagonal", {"diagonal": "observed"})
    assert codes(fit(table, "x", pair_effects="directed", diagonal="observed")) == []
    abroad = table[table["from"] != table["to"]]
    assert codes(fit(abroad, "x", pair_effects="directed")) == []


@pytest.mark.parametrize("pair_effects", [None, "directed"])
@pytest.mark.parametrize("layers", [3, 15])
def test_the_second_stage_refits_without_each_node_with_few_layers_or_many(
    rng, layers, pair_effects
):
    size = rng.standard_normal((layers, 10))
    nodes = pd.DataFrame({"id": np.tile(np.arange(1, 11), layers), "size": size.ravel()})
    nodes["time"] = np.arange(1, layers + 1).repeat(10)
    ties = rng.standard_normal((layers, 10, 10))
    model = {"pair_effects": pair_effects, "diagonal": "observed"}
    [term] = regress(ties, nodes=nodes, sender="size", **model).terms

    layer, node = (index.ravel() for index in np.indices(size.shape))
    design = np.column_stack([size.ravel(), dummies(layer), *[dummies(node)] * bool(pair_effects)])
    effects = ties.mean(2).ravel()
    slope, *refitted = (
        np.linalg.lstsq(design[node != left_out], effects[node != left_out])[0][0]
        for left_out in range(-1, 10)
    )
    assert term.estimate == pytest.approx(slope)
    assert term.standard_error == pytest.approx(np.linalg.norm(refitted - slope), rel=1e-5)


def test_a_refit_from_the_full_fit_equals_a_fresh_one(rng):
    panel, region = trade.treaty_panel(rng, 24, 5), np.arange(24) % 6
    model = {"dyadic": {"treaty": panel.treaty}, "pair_effects": "directed", "diagonal": "observed"}
    [term] = regress(panel.flows, nodes={"region": region}, cluster="region", **model).terms
    changes = []
    for code in range(6):
        kept = np.ix_(range(5), region != code, region != code)
        model["dyadic"] = {"treaty": panel.treaty[kept]}
        changes.append(regress(panel.flows[kept], **model).terms[0].estimate - term.estimate)
    assert term.standard_error == pytest.approx(np.sqrt(5 / 6) * np.linalg.norm(changes), rel=1e-3)
