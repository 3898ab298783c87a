import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_network, notices, read_text, refused_as

from nodaltest import read_network

CHOICES = {1: [2, 3, 6], 2: [4], 3: [1, 5], 4: [], 5: [6, 2], 6: [1, 3, 4]}
TIES = [[int(j in CHOICES[i]) for j in CHOICES] for i in CHOICES]


def lists(prefix="", first=",", between=",", pad=None):
    lines = []
    for sender, receivers in CHOICES.items():
        named = [f"{prefix}{receiver}" for receiver in receivers]
        named += [] if pad is None else [pad] * (3 - len(named))
        lines.append(f"{prefix}{sender}{first}{between.join(named)}".strip())
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("layout", [None, "neighbours"])
@pytest.mark.parametrize("prefix", ["", "n"])
@pytest.mark.parametrize(
    ("above", "form"),
    [
        ("", {"first": ";", "between": ";"}),
        ("# written by networkx\n#\n", {"first": " ", "between": " "}),
        ("", {"pad": ""}),
        ("id,friend1,friend2,friend3\n", {"pad": "NA"}),
        ("Class of 2020\n\nego,alter_1,alter_2,alter_3\n", {"pad": ""}),
        ("name,friends\n", {}),
        ("name\tfriends\n", {"first": "\t", "between": "; "}),
        ("", {"first": ": ", "between": " "}),
    ],
)
def test_forms_of_one_list(above, form, prefix, layout):
    network = read_text(above + lists(prefix, **form), layout=layout)
    assert_same_network(network, TIES, [f"{prefix}{node}" for node in CHOICES])


def test_a_frame_with_other_columns():
    frame = pd.DataFrame([dict(enumerate(own, 1)) for own in CHOICES.values()]).add_prefix("friend")
    frame.insert(0, "age", 12)
    frame.insert(0, "id", list(CHOICES))
    network = read_network(frame)
    assert_same_network(network, TIES, list("123456"))
    assert "age" in notices(network)["ignored_columns"]
    last = read_network(frame[["friend1", "friend2", "friend3", "id"]], layout="neighbours")
    assert_same_network(last, TIES, list("123456"))


def test_a_matrix_with_gaps_is_no_list():
    text = "0,NA,NA,1,NA,3\n1,NA,NA,2,NA,NA\n2,NA,NA,NA,NA,NA\n3,NA,1,NA,NA,NA\n4,3,NA,NA,NA,NA\n"
    assert np.nansum(read_text(text).values) == 10


def test_a_second_friend_is_never_a_weight():
    rows = "".join(f"{n},{n % 20 + 1},{(n + 6) % 20 + 1}\n" for n in range(1, 21))
    assert read_text("id,friend1,friend2\n" + rows).values.sum() == 40
    with refused_as("neighbours_or_edges", "--layout neighbours.*--layout edges"):
        read_text(rows)
    assert read_text(rows, layout="neighbours").values.sum() == 40
    assert read_text(rows, layout="edges", value_column=3).values.sum() == 210
    assert read_text("from,to,weight\n" + rows).values.sum() == 210
    with refused_as("ambiguous_role", "friend1, friend2 .*--receiver-column.*--layout neighbours"):
        read_text("id,friend1,friend2\n" + rows + "21,1,99\n")


def test_codes_for_nobody():
    text = "id,f1,f2,f3\n" + lists(pad="0")
    with refused_as("repeated_neighbour", "line 3: '0'.*--missing") as caught:
        read_text(text, layout="neighbours")
    assert caught.value.remedy is None
    assert_same_network(read_text(text, layout="neighbours", missing=0), TIES, list("123456"))
    once = read_text(lists().replace("2,4", "2,4,99"), layout="neighbours")
    assert "99" in notices(once)["only_named"]


def test_waves_and_two_modes():
    waves = "id,wave,f1,f2\na,2,b,c\nb,2,a,\nc,2,,\na,1,c,\nb,1,c,a\nc,1,b,\n"
    network = read_text(waves, layout="neighbours")
    assert network.layers == ("1", "2")
    expected = [[[0, 0, 1], [1, 0, 1], [0, 1, 0]], [[0, 1, 1], [1, 0, 0], [0, 0, 0]]]
    assert_same_network(network, expected, "abc")
    events = read_text("ann,x,y\nbob,z\ncy\ndee,x,z\n", layout="neighbours", two_mode=True)
    assert (events.labels, events.column_labels) == (("ann", "bob", "cy", "dee"), ("x", "y", "z"))
    assert events.values[0].tolist() == [[1, 1, 0], [0, 0, 1], [0, 0, 0], [1, 0, 1]]


def test_a_latin_square_is_a_matrix():
    y = (np.arange(6)[:, None] + np.arange(6)) % 6 + 1
    text = pd.DataFrame(y).to_csv(index=False, header=False)
    np.testing.assert_array_equal(read_text(text).values[0], y)
