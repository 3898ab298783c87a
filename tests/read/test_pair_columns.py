"""An edge list's further columns, and node attributes, follow their pairs and nodes."""

import numpy as np
import pandas as pd
import pytest
from helpers import notices, read_text, refused_as

from nodaltest import Network, read_network
from nodaltest.network.network import attribute_by_layer, column_names

NAN = np.nan
TEXT = "from,to,tons,km\na,b,1,10\nb,c,2,20\nc,a,3,\nb,a,4,40\n"


def km(text=TEXT, **options):
    return read_text(text, dyadic_column="km", **options)._pair_columns["km"]


def test_the_column_is_no_value_and_is_missing_where_the_list_is_silent():
    frame = pd.DataFrame(
        [line.split(",") for line in TEXT.split()[1:]], columns=TEXT.split()[0].split(",")
    )
    frame[["tons", "km"]] = frame[["tons", "km"]].apply(pd.to_numeric)
    for network in (read_text(TEXT, dyadic_column="km"), read_network(frame, dyadic_column=["km"])):
        assert network.values[0].tolist() == [[0, 1, 0], [4, 0, 2], [3, 0, 0]]
        expected = [[[NAN, 10, NAN], [40, NAN, 20], [NAN, NAN, NAN]]]
        np.testing.assert_array_equal(network._pair_columns["km"], expected)
        assert "ignored_columns" not in notices(network)


def test_a_name_that_suggests_the_value_can_be_a_covariate():
    network = read_text(TEXT.replace("km", "weight"), dyadic_column="weight")
    assert network.values.sum() == 10


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"transpose": True},
        {"undirected": True},
        {"layers": [2002, 2000]},
        {"drop": ["n2"], "transpose": True},
        {"drop_empty": True},
        {"two_mode": True, "transpose": True, "drop": ["row:n1"]},
    ],
)
@pytest.mark.parametrize("stacked", [False, True])
@pytest.mark.parametrize("in_two_steps", [False, True])
def test_the_column_goes_wherever_the_value_goes(rng, options, stacked, in_two_steps):
    rows = [
        (f"n{i}", f"n{j}", year, rng.random() + 1)
        for year in (2000, 2001, 2002)
        for i in range(7)
        for j in range(6)
        if (i > j if "undirected" in options else i != j) and rng.random() < 0.8
    ]
    frame = pd.DataFrame(rows, columns=["from", "to", "year", "tons"]).eval("km = -tons")
    source = [frame[frame["from"] != "n1"], frame[::-1]] if stacked else frame
    if in_two_steps and not stacked:
        source = read_network(source, dyadic_column="km")
    network = read_network(source, dyadic_column="km", **options)
    expected = np.where(network.values > 0, -network.values, NAN)
    np.testing.assert_array_equal(network._pair_columns["km"], expected)
    assert len(column_names(network)) == expected.shape[2]


def test_repeats_must_agree():
    assert km(TEXT + "a,b,5,10\nc,a,1,30\n", sum_repeats=True)[0, [0, 2], [1, 0]].tolist() == [
        10,
        30,
    ]
    with refused_as("repeated_pair_values", "lines 2 and 6: .*'km'"):
        km(TEXT + "a,b,5,11\n", sum_repeats=True)


def test_both_directions_of_a_row_share_the_column():
    text = "from,to,out,back,km\na,b,1,2,10\nb,c,3,4,20\n"
    expected = [[[NAN, 10, NAN], [10, NAN, 20], [NAN, 20, NAN]]]
    np.testing.assert_array_equal(km(text, reverse_value_column="back"), expected)


def test_a_code_for_missing_applies_but_zero_stays_zero():
    text = "from,to,tons,km\na,b,1,0\nb,c,0,-9\nc,a,3,\n"
    found = km(text, missing=[0, -9], zero=[""])[0, [0, 1, 2], [1, 2, 0]]
    np.testing.assert_array_equal(found, [0, NAN, NAN])


@pytest.mark.parametrize(
    ("text", "options", "code", "named"),
    [
        (TEXT.replace("km", "miles"), {}, "no_such_column", "--dyadic-column km:.* from"),
        (TEXT.replace("20", "far"), {}, "not_a_finite_number", "line 3: 'far'.*'km'"),
        (TEXT, {"value_column": "km"}, "column_in_two_roles", ""),
        (
            "x,a,b,km\na,0,1,2\nb,3,0,4\nkm,5,6,0\n",
            {},
            "no_pair_columns",
            "'km'.*matrix.*--dyadic$",
        ),
    ],
)
def test_a_column_that_cannot_be_had(text, options, code, named):
    with refused_as(code, named):
        km(text, **options)


def test_attributes_survive_edits_and_stacking():
    def club(labels, teams):
        return Network(
            np.ones((4, 4)), labels, _attributes={"team": dict(zip(labels, teams, strict=True))}
        )

    same = read_network([club("abcd", "xxyy"), club("DCBA", "yyxx")], drop="b", transpose=True)
    assert [same._attributes["team"][label] for label in same.labels] == ["x", "y", "y"]
    assert len(attribute_by_layer(same, "team")) == 1
    changed = read_network([club("abcd", "xxyy"), club("abcd", "xxyz")])
    assert [teams["d"] for teams in attribute_by_layer(changed, "team")] == ["y", "z"]
