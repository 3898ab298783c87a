"""A --dyadic file's gaps, direction and orientation."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import codes, notices, refused_as, run, run_json
from scipy import sparse

from nodaltest import fuzzy_test, nodal_test, read_network, regress, structure_test

FILES = Path(__file__).parent / "files"
FLOWS = FILES / "flows.csv"


def estimate(source=FLOWS, **options):
    return regress(source, **options).terms[0].estimate


@pytest.fixture
def km():
    once = pd.read_csv(FILES / "km_once.csv")
    return pd.concat(
        [once, once.rename(columns={"origin": "destination", "destination": "origin"})]
    )


def test_unlisted_distances_leave_their_pairs_out():
    result = regress(FLOWS, dyadic=FILES / "km_gaps.csv")
    assert result.terms[0].estimate == pytest.approx(-0.003256, abs=1e-6)
    assert result.cells == 84 and codes(result).count("dyadic_gaps") == 1
    stream = io.StringIO((FILES / "km_gaps.csv").read_text())
    assert estimate(dyadic={"km": stream}) == result.terms[0].estimate


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (nodal_test, {"draws": 19}),
        (structure_test, {"draws": 19}),
        (fuzzy_test, {"ranks": 0, "sweeps": 16, "chains": 1, "draws": 19, "ordinal": True}),
    ],
)
def test_every_command_warns_of_the_gaps(function, options):
    assert "dyadic_gaps" in codes(function(FLOWS, dyadic=FILES / "km_gaps.csv", **options))


def test_unlisted_pairs_are_zero_on_request():
    gaps = FILES / "km_gaps.csv"
    [found] = run_json("regress", FLOWS, "--dyadic", gaps, "--dyadic-options=--absent=zero")
    assert found["terms"][0]["estimate"] == pytest.approx(-0.002258, abs=1e-6)
    assert not {"dyadic_gaps", "absent_pairs"} & {each["code"] for each in found["warnings"]}
    # A network that the caller read may have its zeros by default, and not by choice.
    assert "absent_pairs" in codes(regress(FLOWS, dyadic=read_network(gaps)))


def test_a_list_of_ones_and_a_sparse_matrix_are_zero_elsewhere(km):
    near = km.assign(km=(km.km < km.km.quantile(0.6)).astype(int))
    expected = estimate(dyadic=near)
    for ones in (near[near.km == 1], near[near.km == 1].drop(columns="km")):
        assert estimate(dyadic=ones) == pytest.approx(expected)
    matrix = sparse.csr_array(read_network(near).values[0])
    assert estimate(dyadic=3 * matrix) == pytest.approx(expected / 3)
    assert regress(FLOWS, dyadic=near[1:]).cells == 89


def test_pairs_listed_once_are_mirrored(km):
    result = regress(FLOWS, dyadic=f"log({FILES / 'km_once.csv'})")
    assert result.terms[0].estimate == pytest.approx(-1.0405, abs=1e-4)
    assert "mirrored" in notices(result)
    # Neither the direction in which a pair is listed matters, nor one that is listed twice.
    mixed = pd.concat([km[:20], km[64:]])
    assert estimate(dyadic={"log(km)": mixed}) == pytest.approx(result.terms[0].estimate)


def test_flows_from_one_kind_of_node_to_another_are_not_mirrored(km):
    aid = km[(km.origin < "F") & (km.destination >= "F")]
    result = regress(FLOWS, dyadic=aid)
    assert result.cells == 25 and "mirrored" not in notices(result)


def test_gaps_leave_an_undirected_network_undirected(km):
    flows = read_network(FLOWS).values[0]
    both = pd.DataFrame(flows + flows.T, list("ABCDEFGHIJ"), list("ABCDEFGHIJ"))
    result = regress(both, dyadic=km[3:30])
    assert result.symmetric and result.cells == 27


def test_a_covariate_with_no_value_at_all_is_named(km):
    with refused_as("empty_covariate", "gdp"):
        regress(FLOWS, dyadic={"gdp": np.full((10, 10), np.nan)})
    with refused_as("empty_pair_column", "gdp"):
        regress(FILES / "allna.csv", dyadic_column="gdp")


@pytest.mark.parametrize("more", [[], ["--dyadic-options=--transpose"]])
def test_a_two_mode_covariate_is_turned_by_its_labels(more):
    arguments = [FILES / "web.csv", "--two-mode", "--dyadic", FILES / "web_gapT.csv", *more]
    [found] = run_json("regress", *arguments)
    assert found["terms"][0]["estimate"] == pytest.approx(-0.2700, abs=1e-4)


def test_advice_on_reading_the_file_says_where_its_options_go(tmp_path):
    path = tmp_path / "km.csv"
    path.write_text((FILES / "km_gaps.csv").read_text() + "A,B,351\n")
    refusal = run("regress", FLOWS, "--dyadic", path, status=1).output
    assert "--sum-repeats" in refusal and "--dyadic-options" in refusal
