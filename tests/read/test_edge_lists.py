import csv
import io
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_network, notices, read_text, refused_as
from hypothesis import given
from hypothesis import strategies as st

from nodaltest import nodal_test, structure_test

CYCLE = [[0, 1.5, 0], [0, 0, 2], [3, 0, 0]]
EDGES = "a,b,1.5\nb,c,2\nc,a,3\n"
HEADER = "from,to,value\n"


@given(
    seed=st.integers(0, 10**6),
    labels=st.sampled_from(
        [["NA", "004", "4", "Côte d'Ivoire"], ["1", "2", "10", "20"], ["a, b", "A", "a", "#x"]]
    ),
    names=st.sampled_from(
        [
            ("sender", "receiver", "time", "value"),
            ("Source", "Target", "Year", "Weight"),
            ("orig_reg", "dest_reg", "year0", "tons"),
            ("i", "j", "t", "y"),
        ]
    ),
    order=st.permutations(range(4)),
    times=st.sampled_from(
        [
            ("9", "10", "11"),
            ("2019-12-01", "2020-01-05", "2020-02-01"),
            ("31/01/2020", "01/02/2020", "01/01/2021"),
            ("wave2", "wave10", "wave11"),
            ("Dec 2019", "Jan 2020", "Feb 2020"),
            ("Q4 2019", "Q1 2020", "Q2 2020"),
        ]
    ),
    delimiter=st.sampled_from(",;\t "),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_long_table_reads_back(seed, labels, names, order, times, delimiter, decimal, encoding):
    rng = np.random.default_rng(seed)
    y = rng.normal(0, 50, (3, 4, 4)).round(1) + 0.0625
    rows = [
        (labels[i], labels[j], times[k], repr(y[k, i, j].item()).replace(".", decimal))
        for k, i, j in rng.permutation(list(product(range(3), range(4), range(4))))
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [row[at] for at in order] for row in [names, *rows]
    )
    network = read_text(text.getvalue().encode(encoding))
    assert network.layers == times
    assert_same_network(network, y, labels)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (HEADER + EDGES, {}),
        ("Trade in 2020\n\n" + HEADER + EDGES + "Total,,6.5\nSource: UN, Geneva, 2021\n", {}),
        ("# to from weight\nb a 1.5\nc b 2\n# b b 9\na c 3\n", {}),
        (",source,target,weight,note\n0,a,b,1.5,x\n1,b,c,2,y\n2,c,a,3,z\n", {}),
        ('"from" "to" "w"\n"1" "a" "b" 1.5\n"2" "b" "c" 2\n"3" "c" "a" 3\n', {}),
        (EDGES, {}),
        ("who,whom,much\n" + EDGES, {}),
        (EDGES, {"layout": "edges"}),
        ("1.5,b,a\n2,c,b\n3,a,c\n", {"sender_column": 3, "receiver_column": 2}),
        (
            "p,q,r,s\nb,a,9,1.5\nc,b,9,2\na,c,9,3\n",
            {"sender_column": "q", "receiver_column": "p", "value_column": "s"},
        ),
        (HEADER + "a,b,1\na,b,0.5\nb,c,2\nc,a,3\n", {"sum_repeats": True}),
        (HEADER + "a,B,1.5\nb,C,2\nc,A,3\n", {}),
        ("from,to,value,layer\na,b,1.5,x\nb,c,2,x\nc,a,3,x\na,c,9,y\n", {"layers": "x"}),
    ],
)
def test_forms_of_one_edge_list(text, options):
    assert_same_network(read_text(text, **options), CYCLE, "abc")


def test_numbered_nodes_without_a_header():
    network = read_text("# a graph\n1\t2\n2\t10\n10\t1\n2\t1\n1\t10\n")
    assert_same_network(network, [[0, 1, 1], [1, 0, 1], [1, 0, 0]], ["1", "2", "10"])
    assert "guessed_columns" in notices(network)


def test_absent_pairs_are_counted_or_missing():
    assert notices(read_text(HEADER + EDGES))["absent_pairs"].startswith("3 pairs")
    path = read_text("from,to\na,b\nb,c\nc,d\n", undirected=True)
    assert notices(path)["absent_pairs"].startswith("3 pairs")
    missing = read_text(HEADER + EDGES, absent="missing")
    assert_same_network(missing, np.where(CYCLE, CYCLE, np.nan), "abc")


def test_undirected_edges_may_be_listed_once_or_both_ways():
    network = read_text(HEADER + EDGES + "b,a,1.5\na,a,7\n", undirected=True)
    assert_same_network(network, [[7, 1.5, 3], [1.5, 0, 2], [3, 2, 0]], "abc")


def test_a_slip_of_case_or_spacing_is_one_node():
    network = read_text(HEADER + "New York,b,1\nb,New York,2\nnew\u00a0york,c,3\nc,b,4\n")
    assert_same_network(network, [[0, 1, 3], [2, 0, 0], [0, 4, 0]], ["New York", "b", "c"])
    assert "merged_labels" in notices(network)


def test_labels_that_differ_in_punctuation_are_pointed_out():
    network = read_text(HEADER + "Chile,Peru,1\nPeru,Chile.,2\nPerú,Cuba,3\n")
    assert network.dimension == 5
    assert notices(network)["similar_labels"].endswith("'Chile', 'Chile.', 'Peru', 'Perú'")


DATED = "from,to,date\na,b,01/02/2020\nb,c,02/01/2020\nc,a,02/01/2020\n"


@pytest.mark.parametrize(
    ("text", "options", "code", "named"),
    [
        (HEADER + EDGES + "a,b,4\n", {}, "repeated_pair", "lines 2 and 5:.*'a' to 'b'"),
        (HEADER + EDGES + "b,a,4\n", {"undirected": True}, "directions_differ", ""),
        (HEADER + EDGES + "a,c,lots\n", {}, "not_a_number", "line 5: 'lots'.*--zero"),
        (HEADER + EDGES + "a,c\n", {}, "wrong_field_count", "line 5 .*2 fields"),
        (HEADER + EDGES + "a\n", {}, "wrong_field_count", "line 5 .*1 field"),
        (HEADER + EDGES + "a,,1\n", {}, "blank_end", "line 5:"),
        (HEADER, {}, "no_edges", ""),
        ("from,to,p,q\na,b,1,2\nb,c,3,4\nc,a,5,6\n", {}, "ambiguous_role", "p, q .*--value-column"),
        (HEADER + EDGES, {"value_column": "tons"}, "no_such_column", "from, to, value"),
        (DATED, {}, "ambiguous_dates", "--date-format"),
        (DATED, {"date_format": "%d/%m/%Y", "layers": "2021"}, "no_such_layer", "'2021'"),
    ],
)
def test_bad_edge_lists(text, options, code, named):
    with refused_as(code, named):
        read_text(text, **options)


def test_date_format_settles_the_order():
    assert read_text(DATED, date_format="%d/%m/%Y").layers == ("02/01/2020", "01/02/2020")


def test_limits_stop_the_reading():
    """The bad line at the end shows that the reader never got there."""
    ids = "".join(f"a{n},b{n},1\n" for n in range(20_000))
    with refused_as("too_large_for_whole_matrix", "10,000 .*nodaltest structure"):
        nodal_test(io.StringIO(HEADER + ids + "a,,\n"))
    with refused_as("too_large_for_option", "10,000 .*unlisted pairs"):
        read_text(HEADER + ids + "a,,\n", absent="missing")
    times = "".join(f"a{n},b{n},{n}\n" for n in range(4000))
    with refused_as("too_large", "200,000,000 cells"):
        read_text("from,to,time\n" + times)


@pytest.mark.parametrize(
    "text",
    [
        "0,1,2\n" + EDGES,
        ",level_0,level_1,0\n0,a,b,1.5\n1,b,c,2\n2,c,a,3\n",
        "gdp_origin,gdp_dest,iso_o,iso_d,usd\n10,20,a,b,1.5\n20,30,b,c,2\n30,10,c,a,3\n",
        "ego_age,alter_age,ego_id,alter_id,strength\n10,20,a,b,1.5\n20,30,b,c,2\n30,10,c,a,3\n",
        "from,to,travel_time\n" + EDGES,
        "exporter,importer,flow,usd\na,b,Export,1.5\nb,c,Export,2\nc,a,Export,3\n",
        "a b {'weight': 1.5}\nb c {'weight': np.float64(2.0)}\nc a {'weight': 3}\n",
    ],
)
def test_names_that_could_mislead(text):
    network = read_text(text)
    assert_same_network(network, CYCLE, "abc")
    assert network.layers is None


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        (
            "exporter,importer,trade_agreement,usd\na,b,1,5\nb,c,0,6\nc,a,1,7\n",
            "ambiguous_role",
            "--value-column",
        ),
        (
            "ego,alter1,alter2\n1,2,3\n2,1,3\n3,1,0\n4,1,9\n",
            "ambiguous_role",
            "--receiver-column.*neighbours",
        ),
        ("from,to,share\na,b,5%\nb,c,6%\nc,a,7%\n", "text_values", "--value-column none"),
        ("0,1,2\n1,2,5\n2,0,6\n0,2,7\n2,1,1\n1,0,3\n", "header_or_edge", ""),
    ],
)
def test_doubtful_columns_are_a_question(text, code, named):
    with refused_as(code, named):
        read_text(text)


def test_an_error_quotes_the_cell_that_is_no_number():
    rows = "a,b,1.25\nb,c,(7.67)\nc,a,(1.7)\n"
    with refused_as("not_a_number", r"line 3: '\(7.67\)'.*formatted"):
        read_text("source,target,weight\n" + rows)
    with refused_as("text_values", r"column net .*'\(7.67\)'"):
        read_text("source,target,net\n" + rows)


@pytest.mark.parametrize(
    ("header", "width"),
    [
        ('"","p","q","x1","x2"', 2),
        ('"p","q","x1","x2"', 2),
        ("X,p,q,x1,x2", 2),
        ("X,from,to,x1,x2", 2),
        ('"","p","q","x1","x2","x3","x4","x5","x6"', 6),
        ("X,p,q,x1,x2,x3,x4,x5,x6", 6),
    ],
)
@pytest.mark.parametrize("prefix", ["", "n"])
def test_row_numbers_are_neither_nodes_nor_values(header, width, prefix):
    pairs = [(i, j) for i in range(1, 106) for j in range(1, 106) if i != j][:10_500]
    lines = [
        f'"{row}",{prefix}{i},{prefix}{j}' + f",{i + j / 1000}" * width
        for row, (i, j) in enumerate(pairs, 1)
    ]
    with refused_as("ambiguous_role", "columns x1, x2.*--value-column"):
        read_text("\n".join([header, *lines]))
    network = read_text("\n".join([header, *lines[:400]]), value_column="x2")
    assert network.dimension == 105
    assert network.values[0, 2, 40] == pytest.approx(3.041)


def test_senders_that_count_up_are_not_row_numbers():
    rows = "".join(f"{n},{n % 12 + 1},{n % 3 + 1}\n" for n in range(1, 13))
    network = read_text("pupil,friend,closeness\n" + rows)
    assert network.values[0, 0, 1] == 2
    assert network.values.sum() == 24


@pytest.mark.parametrize("time", ["NA", "NaT", ".", ""])
def test_a_missing_time_is_no_layer(time):
    with refused_as("blank_cell", "line 3: year"):
        read_text(f"from,to,year\na,b,2001\nb,c,{time}\nc,a,2002\n")


@pytest.mark.parametrize("header", ["id,friend", "person1,person2", "winner,loser", ""])
def test_an_unknown_header_over_few_edges_is_no_edge(header):
    network = read_text(f"{header}\nn8,n9\nn1,n2\nn2,n3\nn4,n1\n")
    assert network.labels == ("n1", "n2", "n3", "n4", "n8", "n9")


def test_na_may_name_a_layer():
    assert read_text("from,to,layer\na,b,EU\nb,c,NA\nc,a,EU\n").layers == ("EU", "NA")


def test_a_sum_is_never_taken_for_a_code():
    text = HEADER + "a,b,4\na,b,5\nb,c,9\nc,a,3\n"
    network = read_text(text, missing=9, sum_repeats=True)
    assert_same_network(network, [[0, 9, 0], [0, 0, np.nan], [3, 0, 0]], "abc")


BOTH_WAYS = "ccode1,ccode2,year,flow1,flow2\n2,12,2010,1,2\n2,22,2010,3,-9\n12,22,2010,5,6\n"


def test_a_row_may_hold_both_directions():
    with refused_as("ambiguous_role", "flow1 and flow2.*--reverse-value-column") as caught:
        read_text(BOTH_WAYS)
    assert caught.value.remedy is None
    half = read_text(BOTH_WAYS, value_column="flow1")
    [notice] = [notice for notice in half.notices if notice.code == "other_direction"]
    assert notice.remedy.arguments == {"reverse_value_column": "flow2"}
    for options in ({"value_column": "flow1"}, {}):
        network = read_text(BOTH_WAYS, missing=-9, **options, **notice.remedy.arguments)
        assert_same_network(network, [[0, 1, 3], [2, 0, 5], [np.nan, 6, 0]], ["2", "12", "22"])
        assert network.notices == ()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("ego,alter\n1,2.0\n2,3.0\n3,1.0\n4,NA\n", {}),
        ("ego,alter\n1,2\n2,3\n3,1\n4,.\n", {}),
        ("from,to,tie\n1,2,yes\n2,3,Yes\n3,1,yes\n4,1,no\n", {}),
        ("from,to,why\n1,2,work\n2,3,kin\n3,1,kin\n4,NA,none\n", {"value_column": "none"}),
    ],
)
def test_survey_nominations(text, options):
    assert_same_network(read_text(text, **options), np.pad(np.sign(CYCLE), (0, 1)), "1234")


def test_a_column_for_each_year():
    network = read_text("exporter,importer,2011,2010\na,b,3,1.5\nb,c,4,2\nc,a,6,3\n")
    assert network.layers == ("2010", "2011")
    assert_same_network(network, [CYCLE, 2 * np.array(CYCLE)], "abc")


def test_gephi_marks_undirected_edges():
    text = "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,2\nb,c,Directed,1,,3\n"
    assert_same_network(read_text(text), [[0, 2, 0], [2, 0, 3], [0, 0, 0]], "abc")


@pytest.mark.parametrize(
    "text",
    [
        "1,2,5\n2,3,4\n3,1,7\n",
        "a,b,c\n1,2,5\n2,3,4\n3,1,7\n",
        "1 2 .5 2001\n2 3 .4 2001\n3 1 .7 2002\n1 2 .1 2002\n",
    ],
)
def test_a_square_that_could_list_edges_is_pointed_out(text):
    assert "--layout edges" in notices(read_text(text))["possible_edge_list"]
    assert not read_text(text, layout="matrix").notices


@pytest.mark.parametrize("text", ["0,2,5\n2,0,4\n3,1,0\n", "1,2.5,5\n2,3,4\n3,1,7\n"])
def test_a_square_that_could_not_is_left_alone(text):
    assert not read_text(text).notices


def test_a_few_named_edges_are_no_matrix():
    network = read_text("a b 1\nb c 2\nc a 3\na c 4\n")
    assert_same_network(network, [[0, 1, 4], [0, 0, 2], [3, 0, 0]], list("abc"))


@pytest.mark.parametrize("layout", [None, "edges"])
def test_counts_are_not_taken_for_receivers(layout):
    text = "".join(f"{i} {j} {1 + i * j % 3}\n" for i in range(1, 9) for j in range(11, 15))
    with refused_as("ambiguous_ends", "columns 1, 2, 3.*--sender-column.*--receiver-column"):
        read_text(text, layout=layout)
    network = read_text(text, sender_column=1, receiver_column=2, two_mode=True)
    assert network.values.shape == (1, 8, 4)


def test_a_value_may_stand_between_the_ends():
    text = "".join(f"{i} {20 + i + j} {j}\n" for i in range(4) for j in range(4) if i != j)
    assert read_text(text).values[0, 1, 2] == 23


def test_r_names_for_columns_are_no_series_of_friends():
    with refused_as("neighbours_or_edges", "--layout neighbours.*--layout edges"):
        read_text("V1 V2 V3\n0 1 3\n1 0 3\n2 0 3\n3 2 1\n")


@pytest.mark.parametrize(("whole", "as_r_writes"), [(100_000, "1e+05"), (12_000_000, "1.2e+07")])
def test_a_round_id_written_by_r_is_a_number_and_joins_its_attributes(rng, whole, as_r_writes):
    ids, ties = whole - 15 + np.arange(30), rng.random((30, 30)) < 0.3
    text = "".join(f"{ids[a]} {ids[b]}\n" for a, b in zip(*ties.nonzero(), strict=True) if a != b)
    nodes = {"id": ids, "side": ["odd" if each % 2 else "even" for each in ids]}
    plain, from_r = (
        structure_test(read_text(each), nodes=pd.DataFrame(nodes), same="side", draws=19)
        for each in (text, text.replace(str(whole), as_r_writes))
    )
    assert as_r_writes in from_r.labels
    assert from_r.coefficients == pytest.approx(plain.coefficients)


def test_an_id_with_any_exponent_is_the_same_node_as_its_digits():
    network = read_text("from,to\n1000,2\n2,3\n3,1e+03\n18,2\n3,1.800000e+01\n")
    assert sorted(network.labels) == ["1000", "18", "2", "3"]
