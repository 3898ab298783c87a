"""Harmless edits change no reading, and any damage gives a network or a one-line error."""

import numpy as np
import pytest
from helpers import read_text
from hypothesis import given
from hypothesis import strategies as st

from nodaltest import DataError
from nodaltest.errors import DETAIL, shell_text

SAMPLES = [
    "id,friend1,friend2\n1,2,3\n2,4,\n3,1,5\n4,,\n5,1,2\n",
    "a: b c\nb: d\nc: a d e\nd:\ne: a\n",
    "# Undirected graph\n# Nodes: 5 Edges: 4\n1 2\n2 3\n3 4\n4 1\n",
    "5 4\n1 2 0.5\n2 3 1\n3 4 2\n4 1 3\n",
    "from,to,year,out,km\na,b,1,2.5,7\nb,c,1,3,8\nc,a,2,4,\na,c,2,1,9\n",
    "plant,p,q,r,s,t,u,v,w\n"
    + "".join(f"{row}x,0,1,,2,0,{n},0,3\n" for n, row in enumerate("abcde")),
    "a\nb,1.5\nc,2,3\nd,4,5,6\n",
]
PIECES = [*',;"\n\t 0-.#:', "NA", "99999999999", "", "²", "\n\n", ",,,,", "1.0"]
OPTIONS = [
    {},
    {"two_mode": True},
    {"two_mode": True, "layout": "edges", "drop_empty": True},
    {"layout": "neighbours"},
    {"layout": "neighbours", "two_mode": True, "time_column": 2},
    {"dyadic_column": "km", "sum_repeats": True, "undirected": True},
    {"reverse_value_column": "km"},
]


# The options that each sample needs, and the shape and sum of its network. The last is ambiguous.
READINGS = [
    ({}, (1, 5, 5), 7),
    ({}, (1, 5, 5), 7),
    ({}, (1, 5, 5), 8),
    ({"layout": "edges"}, (1, 5, 5), 6.5),
    ({"value_column": "out"}, (2, 3, 3), 10.5),
    ({"layout": "matrix"}, (1, 5, 8), 40),
]


@pytest.mark.parametrize("index", range(len(READINGS)))
def test_harmless_edits_are_accepted(index):
    sample, (options, shape, total) = SAMPLES[index], READINGS[index]
    expected = read_text(sample, **options).values
    assert (expected.shape, np.nansum(expected)) == (shape, total)
    for edited in (
        sample.replace("\n", "\r\n"),
        sample.replace("\n", " \n"),
        sample.rstrip("\n"),
        f"\n\n{sample}\n\n",
        f"{sample}Source: a survey\n",
    ):
        np.testing.assert_array_equal(read_text(edited, **options).values, expected, err_msg=edited)


@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(
            st.integers(0, 199), st.sampled_from([0, 0, 1, 2, 9, 40]), st.sampled_from(PIECES)
        ),
        max_size=5,
    ),
    options=st.sampled_from(OPTIONS),
)
def test_damage_never_gives_a_traceback(sample, edits, options):
    for place, length, piece in edits:
        place %= len(sample) + 1
        sample = sample[:place] + piece + sample[place + length :]
    try:
        network = read_text(sample, **options)
    except DataError as error:
        assert "\n" not in shell_text(error).replace(DETAIL, "")
    else:
        assert min(network.values.shape[1:]) >= 3
        assert all(network.labels or ()) and all(network.column_labels or ())
