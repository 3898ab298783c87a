"""Published files, which are not part of this repository."""

import pytest
from helpers import REAL_DATA, needs_real_data, run, run_json

pytestmark = needs_real_data

PAPER = ("--mean=none", "--null=normal")
BEA = ("bea_use_71.csv", "--zero=---", "--range", "A1:BT72", "--match-by-position")
TRADE = (
    *("test", REAL_DATA / "trade26_dlog_long.csv", "--nodes", REAL_DATA / "trade26_nodes.csv"),
    *("--sender", "dlog_gdp", "--receiver", "dlog_gdp", "--mean", "none", "--fit", "ols"),
)


@pytest.mark.parametrize(
    ("arguments", "shape", "statistic"),
    [
        (["bis_bank_claims_2022.csv"], (16, 1), 417.45679),
        (["stat_journal_citations.csv"], (47, 1), 2667.44123),
        (["stat_journal_citations.csv", "--diagonal=missing"], (47, 1), 3554.93416),
        (["ErasmusFlows.net"], (35, 1), 2563.90875),
        (["ErasmusFlows.net", "--diagonal=missing"], (35, 1), 2315.69575),
        (["migration_regions_write_table.csv"], (10, 1), 1.735551),
        (["migest_reg_flow.csv"], (9, 11), None),
        (["Freeman_EIES_networks_32actors.dl"], (32, 3), None),
        (["cat_cortex_sample_directed.mat", "--variable=CIJctx"], (52, 1), None),
    ],
)
def test_published_results(arguments, shape, statistic):
    [result] = run_json(
        "test", REAL_DATA / "published" / arguments[0], *arguments[1:], *PAPER, "--draws=19"
    )
    assert (result["dimension"], result["replicates"]) == shape
    assert statistic is None or result["statistic"] == pytest.approx(statistic, abs=5e-6)


@pytest.mark.parametrize(
    ("arguments", "parts"),
    [
        (["abs_use_114_aus.csv"], ["5 rows (3001, 3002, 6701, 7601, 8010)"]),
        (BEA[:1], ["--range A1:BT72 --match-by-position", "--zero=---"]),
        (BEA, ["7 rows", "Housing"]),
        (["drosophila_left_adjacency.csv"], ["24 rows", "59 columns"]),
        (["cat_cortex_sample_directed.mat"], ["CIJall", "CIJctx", "--variable"]),
        (["census_state_to_state_2016.xls"], ["not square", "'Estimate', 'MOE'"]),
    ],
)
def test_published_messages(arguments, parts):
    message = run(
        "test", REAL_DATA / "published" / arguments[0], *arguments[1:], *PAPER, status=1
    ).stderr
    assert [part for part in parts if part not in message] == []


def test_trade_analysis():
    [result] = run_json(*TRADE, "--null=normal")
    assert list(result["coefficients"].values()) == pytest.approx([0.2579889, 0.7792218], abs=5e-8)
    assert result["statistic"] == pytest.approx(3359.36335, abs=5e-6)
    assert result["critical_value"] == pytest.approx(729.8, rel=0.01)
    assert result["null_description"].startswith("shipped")


def test_trade_analysis_with_sign_flips():
    [result] = run_json(*TRADE, "--null=sign-flip", "--draws=999")
    # The null's deviation is about 80, so this quantile's standard error is about 6.
    assert result["critical_value"] == pytest.approx(1210, abs=25)
    assert result["reject"]


@pytest.mark.parametrize(
    ("arguments", "z", "dimensions"),
    [
        (["networks/football.gml"], 77, 9),
        (["networks/dolphins.gml"], 14, 2),
        (["networks/karate.csv", "--undirected"], 8, 1),
        (["networks/connectome_human.mat"], 124, 7),
        (["published/stat_journal_citations.csv"], 47, 2),
        (["published/abs_use_114_aus.csv"], 153, 4),
        (["lazegalaw_advice.csv"], 23, 2),
        (["IR90s_exports.csv"], 86, 3),
    ],
)
@pytest.mark.end_to_end
def test_structure_agrees_with_an_independent_prototype(arguments, z, dimensions):
    [result] = run_json("structure", REAL_DATA / arguments[0], *arguments[1:])
    assert result["z_cycles"] == pytest.approx(z, rel=1 / 3)
    assert result["dimensions"] == pytest.approx(dimensions, abs=1)
    assert result["warnings"] == []


@pytest.mark.end_to_end
def test_known_covariates_explain_much():
    football = ["structure", REAL_DATA / "networks" / "football.gml", "--draws=99"]
    [plain], [known] = run_json(*football), run_json(*football, "--same", "value")
    assert known["z_cycles"] < plain["z_cycles"] / 5 and known["coefficients"]["same:value"] > 0
    columns = ["--value-column=flow", "--dyadic-column=log(distw)", "--dyadic-column=contig"]
    gravity = REAL_DATA / "networks" / "gravity_zeros.rdata"
    slopes = run_json("structure", gravity, *columns, "--draws=19")[0]["coefficients"]
    assert slopes["dyadic:log(distw)"] < 0 < slopes["dyadic:contig"]
