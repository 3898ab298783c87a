import csv
import gzip
import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_network, notices, read_text, refused_as
from hypothesis import given
from hypothesis import strategies as st

from nodaltest import NodalTestError, nodal_test, read_network
from nodaltest.errors import DETAIL, shell_text

NAN = np.nan
Y = np.array([[1.5, 2, -3], [4, 5.25, 6], [7, 8, 9.75]])
ABC = "x,a,b,c\na,1.5,2,-3\nb,4,5.25,6\nc,7,8,9.75\n"
BARE = "1.5,2,-3\n4,5.25,6\n7,8,9.75\n"
LABELS = [
    "NA",
    "004",
    "Côte d'Ivoire",
    "Korea, Rep.",
    "New York",
    "a;b",
    "x",
    "from",
    "to",
    "1990s",
    'the "B"',
    "#tag",
    "17",
    "i",
    "j",
]


@given(
    seed=st.integers(0, 10**6),
    labels=st.lists(st.sampled_from(LABELS), min_size=3, max_size=9, unique=True),
    delimiter=st.sampled_from(",;\t |"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    corner=st.sampled_from([None, "", "country"]),
    sides=st.sampled_from(["both", "both", "rows", "columns", "none"]),
    blank=st.sampled_from([None, "NA", "", "nan", "#N/A", "."]),
    above=st.sampled_from([[], ["Table 1. Exports"], ["# by hand, 2020", ""]]),
    below=st.sampled_from([[], ["", "Source: UN, 2020"], ["", ""]]),
    zipped=st.booleans(),
)
def test_any_dialect_reads_back(
    seed, labels, delimiter, decimal, encoding, ending, corner, sides, blank, above, below, zipped
):
    rng, m = np.random.default_rng(seed), len(labels)
    labels = [*labels[:-2], "first", "second"]
    y = rng.normal(0, 50, (m, m)).round(1) + 0.0625
    order = rng.permutation(m) if sides == "both" else np.arange(m)
    cells = [[repr(value).replace(".", decimal) for value in row] for row in y.tolist()]
    if blank is not None:
        np.fill_diagonal(y, NAN)
        for node in range(m):
            cells[node][node] = blank or ("NA" if delimiter == " " else "")
    rows = [[row[at] for at in order] for row in cells]
    if sides in ("both", "rows"):
        rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    if sides in ("both", "columns"):
        has_corner = sides == "both" and corner is not None and (corner or delimiter != " ")
        rows.insert(0, [corner] * bool(has_corner) + [labels[at] for at in order])
    if delimiter == " " and abs(len(" ".join(above).split()) - m) <= 2:
        above = []  # a title with a word for each column cannot be told from a header
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    content = ending.join([*above, *text.getvalue().splitlines(), *below]).encode(encoding)

    network = read_text(gzip.compress(content) if zipped else content)
    np.testing.assert_array_equal(network.values[0], y)
    assert network.labels == (None if sides == "none" else tuple(labels))


SAMPLES = [
    ABC,
    BARE,
    ABC.replace(",", ";").replace(".", ","),
    "from,to,year,value\na,b,1,2.5\nb,c,1,3\nc,a,2,4\na,c,2,1\nb,a,2,7\nc,b,1,1\n",
    "1 2 0.5\n2 3 1\n3 1 2\n1 3 4\n2 1 1\n3 2 9\n",
    '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs :1 "x"\n1 2 3\n2 3\n*Edgeslist\n3 1 2\n',
    "DL N=3\nFORMAT=EDGELIST1\nLABELS:\na,b,c\nDATA:\n1 2 3\n2 3\n3 1 2\n",
    "DL N=3 LABELS EMBEDDED\nDATA:\na b c\na 0 1 2\nb 3 0 4\nc 5 6 0\n",
    "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 1.5\n2 3 2\n3 1 4\n",
]
PIECES = [*',;"\n\t 0-.#*:!e', "\x00", "\xff", "NA", "inf", "1e999", "99999999999", "", "²", "\n\n"]


@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(st.integers(0, 99), st.integers(0, 12), st.sampled_from(PIECES)), max_size=5
    ),
    options=st.sampled_from(
        [{}, {}, {}, {"layout": "edges"}, {"labels": "both"}, {"undirected": True}, {"drop": "a"}]
    ),
)
def test_damaged_text_gives_a_result_or_our_own_short_error(sample, edits, options):
    for place, length, piece in edits:
        place %= len(sample) + 1
        sample = sample[:place] + piece + sample[place + length // 4 * length // 3 :]
    try:
        result = nodal_test(io.BytesIO(sample.encode("latin-1")), draws=19, **options)
    except NodalTestError as error:
        assert "\n" not in shell_text(error).replace(DETAIL, "")
    else:
        assert 0 < result.pvalue <= 1


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\n" + ABC.replace(",", ";"),
        ABC.replace(",", " , "),
        ABC.replace("\n", ",\n"),
        ABC.replace(",", "    "),
        ABC.replace("-", "−"),
        ABC.replace("b,4", ",,,\n# checked\nx,a,b,c\nb,4"),
        "Exports,,,\nYear,2020,,\n,,,\n" + ABC + ",,,\n1 Provisional,,,\n",
        "".join(f",,{line}\n" for line in ["Title", *ABC.splitlines()]),
        "# " + ABC,
        "x,C, B ,A\na,-3,2,1.5\nb,6,5.25,4\nc,9.75,8,7\n",
        "x,a,b,c\n,EUR,EUR,EUR\n" + ABC.partition("\n")[2],
        "n,code,a,b,c\nAlpha,a,1.5,2,-3\nBeta,b,4,5.25,6\nGamma,c,7,8,9.75\n",
        "c,b,a,x\n-3,2,1.5,a\n6,5.25,4,b\n9.75,8,7,c\n",
        ",a,b,c\n0,1.5,2,-3\n1,4,5.25,6\n2,7,8,9.75\n",
        '"x\ny",a,b,c\n' + ABC.partition("\n")[2],
    ],
)
def test_forms_of_one_matrix(text):
    assert_same_network(read_text(text), Y, "abc")


@pytest.mark.parametrize(
    ("columns", "rows"),
    [
        (["X840", "X004", "X12"], ["840", "004", "12"]),
        (["X840", "X004", "X12"], ["840", "4", "12"]),
        (["Cote.d.Ivoire", "NA.", "U.S."], ["Côte d'Ivoire", "NA", "U.S."]),
        (["V1", "V2", "V3"], ["1", "2", "3"]),
        (["newyork", "PARIS", "San  Jose"], ["New York", "Paris", "San Jose"]),
        (["7", "30", "12"], ["7", "30", "12"]),
    ],
)
def test_columns_are_aligned_to_rows_however_they_are_spelt(columns, rows):
    frame = pd.DataFrame(Y, rows, columns).iloc[:, [2, 0, 1]]
    assert_same_network(read_text(frame.to_csv()), Y, rows)


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("kind", ["real", "binary", "symmetric with blank diagonal"])
def test_pandas_default_labels_never_become_data(rng, index, header, kind):
    y = rng.normal(size=(6, 6))
    if kind == "binary":
        y = (y > 0).astype(int)
    elif kind != "real":
        y = np.where(np.eye(6), NAN, y + y.T)
    network = read_text(pd.DataFrame(y).to_csv(index=index, header=header))
    np.testing.assert_array_equal(network.values[0], y)


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (('"1,234"', "56"), ",", (1234, 56)),
        (("1,234,567", "1,234"), "\t", (1234567, 1234)),
        (("1.234,5", "1.234"), ";", (1234.5, 1234)),
        (("1 234,5", "1\u00a0234"), ";", (1234.5, 1234)),
        (("1'234.5", "0.125"), ";", (1234.5, 0.125)),
        (("0,125", "1,234"), ";", (0.125, 1.234)),
    ],
)
def test_thousands_separators(cells, delimiter, expected):
    row = delimiter.join([*cells, "7"])
    np.testing.assert_array_equal(read_text(f"{row}\n" * 3).values[0], [[*expected, 7]] * 3)


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        ("", "empty_file", ""),
        ("\n \n", "empty_file", ""),
        ("1,2\n3,4\n", "too_few_nodes", ""),
        (BARE + "2.5,3,1\n", "not_square", "4 rows and 3 columns"),
        (BARE.replace("5.25", "five"), "not_a_number", "line 2, column 2: 'five'.*--zero"),
        (BARE.replace("1.5", "1.5x"), "not_a_number", "line 1, column 1"),
        (BARE.replace("5.25", "5_25"), "not_a_number", "'5_25'.*--zero"),
        (ABC.replace("5.25,6", "5.25,-"), "not_a_number", "--zero=- or --missing=-"),
        (ABC.replace("-3", "(3)"), "not_a_number", "formatted"),
        (ABC.replace("5.25", "inf"), "infinite_values", "row b, column b"),
        (ABC.replace("5.25,", ""), "wrong_field_count", r"line 3 .*3 fields.* 4\b"),
        (
            ABC.replace("x,a,b,c", "x,a,b,d"),
            "labels_differ",
            "only in the rows: 'c'; only in the columns: 'd'",
        ),
        (ABC.replace("c,7", "b,7"), "duplicate_labels", "row labels: 'b'.*--match-by-position"),
        (ABC.replace("b,4", '"b,4'), "unclosed_quote", "line 3:"),
        ("1,234;5;6\n" * 3, "ambiguous_decimal_mark", "'1,234'"),
        ("1.234;5;6\n" * 3, "ambiguous_decimal_mark", "'1.234'"),
        ("0,1,2,3\n1,5,9,7\n2,8,4,1\n3,6,2,2\n", "labels_or_data", "--labels both.*--labels none"),
        ("," * 20_000 + "\n" + "1," * 20_000, "too_large", "10,000"),
        (b"\x1f\x8bdamaged", "damaged_file", "gzip"),
        (gzip.compress(ABC.encode(), mtime=0)[:-12], "damaged_file", "gzip"),
        (bytes(range(256)), "unknown_binary", ""),
    ],
)
def test_bad_text_names_the_place_and_cause(text, code, named):
    with refused_as(code, named):
        read_text(text)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (BARE.replace(",", ":"), {"delimiter": ":"}, Y),
        (BARE, {"transpose": True}, Y.T),
        ("9,9,9\n" + BARE, {"skip_rows": 1}, Y),
        ("t\n" + ABC + "d,1,1,1\n", {"cell_range": "B3:D5"}, Y),
        ("0,1,2,3\n1,1.5,2,-3\n2,4,5.25,6\n3,7,8,9.75\n", {"labels": "both"}, Y),
        (ABC.replace("x,a,b,c", "x,p,q,r"), {"match_by_position": True}, Y),
        (ABC.replace("4", "---"), {"zero": "---"}, np.where(Y == 4, 0, Y)),
        (ABC.replace("4", ""), {"zero": [""]}, np.where(Y == 4, 0, Y)),
        (ABC.replace("4", "-999.0"), {"missing": -999}, np.where(Y == 4, NAN, Y)),
        ("1,234;5;6\n" * 3, {"decimal": ","}, [[1.234, 5, 6]] * 3),
        ("x,a,b,c\na,-,2,3\nb,4,-,6\nc,7,8,-\n", {}, [[NAN, 2, 3], [4, NAN, 6], [7, 8, NAN]]),
        ("x,a,b,c\na,1\nb,2,3\nc,4,5,6\n", {"undirected": True}, [[1, 2, 4], [2, 3, 5], [4, 5, 6]]),
        (
            "x,a,b,c\na,,,\nb,2,,\nc,0,5,\n",
            {"undirected": True},
            [[NAN, 2, 0], [2, NAN, 5], [0, 5, NAN]],
        ),
    ],
)
def test_options_override_guesses(text, options, expected):
    np.testing.assert_array_equal(read_text(text, **options).values[0], expected)


def test_encoding_option_and_description():
    content = ("Title\n" + ABC.replace("a", "я")).encode("cp1251")
    network = read_text(content, encoding="cp1251")
    assert network.labels == ("я", "b", "c")
    assert network.description == (
        "comma-separated cp1251 matrix with row and column labels, text skipped on line 1"
    )


def test_zero_padded_header_without_row_labels():
    network = read_text("\ufeff0101,0203,0102\n1,2,3\n4,5,6\n7,8,1\n,,\n,,\n")
    assert network.labels == ("0101", "0203", "0102")
    assert "numeric_labels" in notices(network)


def test_too_many_nodes_are_refused_from_the_first_rows():
    """With only twelve rows, any later check would complain of the shape instead."""
    row = ",".join(["0", "1.5"] * 5000)
    for first in ("0,", "{0},1,", "n{0},1,"):
        with refused_as("too_large", "10,001 nodes"):
            read_text("".join(f"{first.format(n)}{row}\n" for n in range(12)))
    for first in ("", "{0},", "n{0},"):
        with refused_as("not_square", "12 rows and 10,00"):
            read_text("".join(f"{first.format(n)}{row}\n" for n in range(12)))


def test_reading_takes_little_more_memory_than_the_array(rng, tmp_path):
    y = rng.standard_normal((700, 700))
    np.savetxt(tmp_path / "large.csv", y, delimiter=",")
    tracemalloc.start()
    # Detecting the encoding takes a bounded amount, which would hide the rest at this size.
    network = read_network(tmp_path / "large.csv", encoding="utf-8")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(network.values[0], y)
    assert peak < 4 * y.nbytes


@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize("prefix", ["Site", "New Town"])
def test_labels_that_end_in_a_number_do_not_look_like_spaced_fields(rng, prefix, scale):
    labels, y = [f"{prefix} {n}" for n in range(1, 6)], scale * rng.integers(1, 9, (5, 5))
    assert_same_network(read_text(pd.DataFrame(y, labels, labels).to_csv()), y, labels)
