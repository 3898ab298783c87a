import numpy as np
import pandas as pd
import pytest
from helpers import refused_as, statistic
from scipy import stats

from nodaltest import nodal_test

LABELS = ["NA", *"bcdefghijkl"]
M = len(LABELS)


def warnings_of(result):
    return {warning.code: warning.message for warning in result.warnings}


def frame(values):
    return pd.DataFrame(values, LABELS, LABELS)


@pytest.fixture
def nodes(rng):
    return pd.DataFrame({"node": LABELS, "size": rng.normal(size=M), "club": list("pqr") * 4})


@pytest.fixture
def noise(rng):
    return 1e-3 * rng.normal(size=(M, M))


def test_covariates_are_joined_by_label_and_recovered(rng, nodes, noise, tmp_path):
    size, distance = nodes["size"].to_numpy(), rng.normal(size=(M, M))
    y = (
        1
        + 2 * size[:, None]
        - 3 * size
        + 4 * (nodes.club == "r").to_numpy()[:, None]
        + 5 * distance
    )
    nodes[::-1].to_csv(tmp_path / "nodes.csv", sep=";", decimal=",", index=False)
    frame(distance).iloc[::-1].to_csv(tmp_path / "km.csv")
    result = nodal_test(
        frame(y + noise),
        nodes=tmp_path / "nodes.csv",
        sender=["size", "club"],
        receiver="size",
        dyadic=tmp_path / "km.csv",
    )
    expected = {
        "intercept": 1,
        "sender:size": 2,
        "sender:club=q": 0,
        "sender:club=r": 4,
        "receiver:size": -3,
        "dyadic:km": 5,
    }
    assert result.coefficients == pytest.approx(expected, abs=2e-3)


def test_covariates_by_time_meet_differences_at_the_later_time(rng):
    years, growth = [2008, 2009, 2010, 2011], rng.normal(size=(4, M))
    flows = np.exp((0.7 * growth[:, :, None] + 1e-3 * rng.normal(size=(4, M, M))).cumsum(0))
    long = pd.concat({year: frame(f).stack() for year, f in zip(years, flows, strict=True)})
    long = long.rename_axis(["year", "from", "to"]).reset_index(name="value")
    nodes = pd.DataFrame(growth[1:], years[1:], LABELS).stack().rename_axis(["year", "who"])
    options = {"transform": "log", "difference": True, "mean": "none", "draws": 19}
    result = nodal_test(long, nodes=nodes[::-1].reset_index(name="g"), sender="g", **options)
    assert result.replicates == 3
    assert result.coefficients == pytest.approx({"sender:g": 0.7}, abs=1e-3)


def test_covariates_and_effects_keep_symmetry(rng, nodes, noise):
    size = nodes["size"].to_numpy()
    y = frame(2 * (size[:, None] + size) + (noise + noise.T))
    nodal = nodal_test(y, nodes=nodes, sender="size", receiver="size", draws=19)
    assert nodal.coefficients["node:size"] == pytest.approx(2, abs=1e-3)
    for result in (nodal, nodal_test(y, mean="additive", draws=19)):
        assert result.symmetric
        np.testing.assert_allclose(result.residuals[0], result.residuals[0].T, atol=1e-10)
    with refused_as("asymmetric_covariate"):
        nodal_test(y, dyadic=frame(noise))


def test_numbers_can_be_categories(nodes, noise):
    coded = nodes.assign(club=[1, 2, 3] * 4)
    expected = statistic(frame(noise), nodes=nodes, sender="club")
    assert statistic(frame(noise), nodes=coded, sender="club", categorical="club") == expected


def test_faults_in_covariates_are_named(nodes, noise):
    holed = frame(noise.T.copy())
    holed.loc["b", "b"] = np.nan
    typo = nodes.assign(size=["big", *nodes["size"][1:]])
    cases = {
        ("nodes_lacking", "2 nodes: k, l"): {"nodes": nodes[:-2], "sender": "size"},
        ("missing_attribute", "size .* c;"): {
            "nodes": nodes.assign(size=nodes["size"].drop(2)),
            "sender": "size",
        },
        ("attribute_not_a_number", "'big'"): {"nodes": typo, "sender": "size"},
        ("no_such_attribute", "'weight'"): {"nodes": nodes, "sender": "weight"},
        ("repeated_nodes", "NA"): {"nodes": pd.concat([nodes, nodes[:1]]), "sender": "size"},
        ("collinear_covariate", "sender:twice .* sender:size"): {
            "nodes": nodes.assign(twice=2 * nodes["size"] + 1),
            "sender": ["size", "club", "twice"],
        },
        ("collinear_covariate", "sender:one .* intercept"): {
            "nodes": nodes.assign(one=1),
            "sender": "one",
        },
        ("collinear_covariate", "sender and receiver effects"): {
            "nodes": nodes,
            "sender": "size",
            "mean": "additive",
        },
        ("covariate_lacks_diagonal", "km .* 1 cell.*column b.*--diagonal missing"): {
            "dyadic": {"km": holed}
        },
        ("nodes_lacking", "km .* 1 node: l"): {"dyadic": {"km": frame(noise).iloc[:-1, :-1]}},
    }
    for (code, named), options in cases.items():
        with refused_as(code, named):
            nodal_test(frame(noise), **options)


def test_transforms(rng):
    y = rng.lognormal(size=(M, M))
    scores = stats.norm.ppf((stats.rankdata(y.round(1)) - 0.5) / M**2).reshape(M, M)
    assert statistic(y.round(1), transform="normal-scores") == pytest.approx(statistic(scores))
    assert statistic(y, transform="log1p") == pytest.approx(statistic(np.log(1 + y)))
    zero_diagonal = statistic(y * (1 - np.eye(M)), transform="log")
    assert zero_diagonal == pytest.approx(statistic(np.log(y), diagonal="missing"))


def test_the_log_of_zero_counts_the_cells_and_gives_the_choices(rng):
    y = rng.lognormal(size=(M, M))
    y[0, 1:4] = 0
    with refused_as(
        "undefined_transform", r"3 cells \(3 zero\).*row 1, column 2.*log1p.*--missing 0"
    ):
        nodal_test(y, transform="log")
    assert nodal_test(y, transform="log", missing=0, draws=19).missing_cells == 3
    with refused_as("nothing_to_difference"):
        nodal_test(y, difference=True)


def test_positions_survive_dropped_nodes(rng, noise):
    x, km = rng.normal(size=M), rng.normal(size=(M, M))
    y = 2 * x[:, None] + 3 * km + noise
    for network, name, options in ((y, 3, {}), (frame(y), "c", {"match_by_position": True})):
        result = nodal_test(network, drop=name, nodes={"x": x}, sender="x", dyadic=km, **options)
        assert list(result.coefficients.values()) == pytest.approx([0, 2, 3], abs=1e-3)


def test_joins_that_could_be_wrong_are_noted(rng, nodes, noise):
    long = frame(noise).stack().rename_axis(["from", "to"]).reset_index(name="value")
    stale = nodal_test(long.assign(year=2011), nodes=nodes.assign(year=2010), sender="size")
    assert "for 2010 alone, and is used for 2011" in warnings_of(stale)["one_time"]
    numbered = pd.DataFrame(noise, range(1, M + 1), range(1, M + 1))
    ranked = {"x": nodes["size"], "rank": rng.permutation(M) + 1}
    with refused_as("joined_on", "'rank'"):
        nodal_test(numbered, nodes=ranked, sender="x")


@pytest.mark.parametrize("names", [("y2010", "y2011"), ("before", "after")])
def test_stacked_files_meet_covariates_by_time(rng, tmp_path, names):
    x, paths = rng.normal(size=(2, M)), [tmp_path / f"{name}.csv" for name in names]
    for path, values in zip(paths, x, strict=True):
        frame(2 * values[:, None] + 1e-3 * rng.normal(size=(M, M))).to_csv(path)
    table = pd.DataFrame(x, [2010, 2011], LABELS).stack().rename_axis(["year", "node"])
    result = nodal_test(paths, nodes=table[::-1].reset_index(name="x"), sender="x", draws=19)
    assert result.coefficients["sender:x"] == pytest.approx(2, abs=1e-3)


def test_na_is_a_category_only_when_declared(nodes, noise):
    coded = nodes.assign(club=["EU", "NA", "AS"] * 4)
    with refused_as("missing_attribute", "--categorical club"):
        nodal_test(frame(noise), nodes=coded, sender="club")
    result = nodal_test(frame(noise), nodes=coded, sender="club", categorical="club")
    assert "sender:club=NA" in result.coefficients
