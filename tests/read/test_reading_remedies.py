"""A remedy that comes with a reading error reads the file, and none comes where it might not."""

import numpy as np
import pandas as pd
import pytest
from helpers import REAL_DATA, assert_same_network, needs_real_data, read_text, refused_as

from nodaltest import DataError, read_network
from nodaltest.errors import shell_text

BLOCK = np.random.default_rng(0).integers(100, 999, (5, 5))


def error_of(text, **options):
    with pytest.raises(DataError) as caught:
        read_text(text, **options)
    return caught.value


def follow(text, **options):
    return read_text(text, **options, **error_of(text, **options).remedy.arguments)


def input_output(columns="abcde"):
    frame = pd.DataFrame(BLOCK, list("abcde"), list(columns))
    frame["T001"], frame["F010"], frame["F020"] = BLOCK.sum(1), BLOCK[0] * 3, BLOCK[1] * 2
    frame.loc["Wages"] = 12
    return frame


def test_totals_are_dropped():
    frame = pd.DataFrame(BLOCK, list("abcde"), list("abcde"))
    frame.loc["All sectors"] = frame.sum()
    assert_same_network(follow(frame.to_csv()), BLOCK, "abcde")
    assert_same_network(follow(frame.assign(Sum=frame.sum(axis=1)).to_csv()), BLOCK, "abcde")
    np.testing.assert_array_equal(follow(frame.to_csv(index=False, header=False)).values[0], BLOCK)
    still_not_square = error_of(frame.drop(columns="e").to_csv())
    assert "--drop 'All sectors'" in shell_text(still_not_square)
    assert still_not_square.remedy is None


def test_repeats_are_added_up_unless_a_column_may_tell_them_apart():
    text = "from,to,value\na,b,1\nb,c,2\nc,a,3\na,b,4\n"
    assert follow(text).values[0, 0, 1] == 5
    by_product = error_of("from,to,value,good\na,b,1,oil\nb,c,2,oil\nc,a,3,oil\na,b,4,gas\n")
    assert by_product.remedy is None and "good" in shell_text(by_product)
    assert error_of(text.replace("a,b,4", "b,a,4"), undirected=True).remedy is None


@pytest.mark.parametrize(
    "text",
    [
        input_output().to_csv(),
        input_output([f"{n}AB" for n in range(5)]).to_csv(),
        input_output().to_csv().replace("Wages,12,12", "Wages,---,n.e.s."),
        '"Table 1\nUse of goods"\n\n' + input_output().to_csv(),
        "".join(f",,{line}\n" for line in input_output().rename_axis("x").to_csv().splitlines()),
    ],
)
def test_a_suggested_range_reads(text):
    assert_same_network(follow(text), BLOCK, "abcde")


def test_dashes_in_the_range_are_left_to_the_user():
    frame = input_output().astype(object)
    frame.loc["a", "T001"] -= frame.loc["a", "b"]
    frame.loc["a", "b"] = "---"
    error = error_of(frame.to_csv())
    assert error.remedy is None
    assert "--range A1:F6. Also, in 1 cell" in shell_text(error)
    assert follow(frame.to_csv(), zero="---").values[0, 0, 1] == 0


def test_no_range_holds_a_column_of_text():
    frame = input_output().assign(F030=7, F040=8)
    frame.insert(2, "remark", [f"see note {n}" for n in range(6)])
    for text in (frame.to_csv(), input_output().to_csv(sep=" ", index_label=False)):
        error = error_of(text)
        assert error.remedy is None
        assert "try --range" not in shell_text(error)


@needs_real_data
def test_the_published_input_output_table():
    path = REAL_DATA / "published" / "bea_use_71.csv"
    with refused_as("not_square", "--range A1:BT72") as caught:
        read_network(path, zero="---")
    assert read_network(path, zero="---", **caught.value.remedy.arguments).dimension == 71
