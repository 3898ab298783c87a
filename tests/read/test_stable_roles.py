"""A reading hangs on no one cell, nor on the order of the rows, nor on the file's size."""

import numpy as np
import pytest
from helpers import ROOT, notices, read_text, refused_as

from nodaltest import DataError, read_network, structure_test
from nodaltest.errors import shell_text
from nodaltest.read.tables import delimited, table_builder

CASES = ROOT / "tests" / "fixtures" / "columns"
WORDS_FOR_MISSING = ["NULL", "nan", "NA", "", "-1", "#N/A", "#REF!"]

# Each form has a header or None, what its columns hold, and the columns of the sender, the
# receiver and the value. Few have names that give their roles away.
FORMS = {
    "bare pairs": (None, "sender receiver", (0, 1, None)),
    "counts": (None, "sender receiver count", (0, 1, 2)),
    "large amounts": (None, "sender receiver amount", (0, 1, 2)),
    "names": (None, "sender_name receiver_name amount", (0, 1, 2)),
    "time stamps": (None, "sender receiver stamp", (0, 1, None)),
    "row numbers first": (None, "serial sender receiver amount", (1, 2, 3)),
    "row numbers last": ("p q r", "sender receiver serial", (0, 1, None)),
    "constant first": ("congress p q much", "constant sender receiver count", (1, 2, 3)),
    "years first": ("born p q much", "year sender receiver amount", (1, 2, 3)),
    "classrooms": ("p q room", "sender receiver room", (0, 1, None)),
    "codes and labels": (
        "origin_id origin_name dest_id dest_name tons",
        "sender sender_name receiver receiver_name amount",
        (0, 2, 4),
    ),
}


def make_rows(form, count, rng):
    """Return so many distinct edges, none of which leaves its room: the odd nodes or the even."""
    nodes = int(np.sqrt(4 * count)) + 2
    pairs = [(i, j) for i in range(1, nodes) for j in range(1, nodes) if i != j and i % 2 == j % 2]
    senders, receivers = rng.permutation(pairs)[:count].T
    content = {
        "sender": senders,
        "receiver": receivers,
        "sender_name": [f"n{node}" for node in senders],
        "receiver_name": [f"n{node}" for node in receivers],
        "count": rng.integers(1, 6, count),
        "amount": rng.integers(1, 100_000, count),
        "stamp": 1_300_000_000.25 + rng.integers(10**7, size=count),
        "serial": range(count),
        "constant": [3] * count,
        "year": rng.integers(1950, 2000, count),
        "room": senders % 2 + 1,
    }
    chosen = [content[name] for name in FORMS[form][1].split()]
    return [list(map(str, row)) for row in zip(*chosen, strict=True)]


def assert_roles(form, rows):
    header, _, indices = FORMS[form]
    lines = [header.split(), *rows] if header else rows
    network = read_text("".join("\t".join(line) + "\n" for line in lines))
    expected = [
        f"{role} {header.split()[index]!r}" if header else f"{role} in column {index + 1}"
        for role, index in zip(("sender", "receiver", "value"), indices, strict=True)
        if index is not None
    ]
    assert f"edge list ({', '.join(expected)})" in network.description
    return network


@pytest.mark.parametrize("form", FORMS)
def test_the_order_of_the_rows_changes_nothing(form, rng):
    rows = make_rows(form, 60, rng)
    first = assert_roles(form, rows)
    orders = [rng.permutation(rows).tolist() for _ in range(3)]
    for column in range(len(rows[0])):
        orders.append(sorted(rows, key=lambda row: row[column].zfill(20)))
    for order in orders:
        np.testing.assert_array_equal(assert_roles(form, order).values, first.values)


@pytest.mark.parametrize("form", FORMS)
def test_one_missing_cell_changes_no_role(form, rng):
    rows = make_rows(form, 40, rng)
    for column, content in enumerate(FORMS[form][1].split()):
        for word in WORDS_FOR_MISSING:
            for row in (0, rng.integers(1, len(rows))):
                spoilt = [list(cells) for cells in rows]
                spoilt[row][column] = word
                # A blank name is refused, and so is a first row that could count the nodes.
                is_named_end = content.endswith("_name") and column in FORMS[form][2]
                is_refused = not word and (is_named_end or (row == 0 and len(rows[0]) == 2))
                if word == "#REF!" and column == FORMS[form][2][2]:
                    with refused_as("not_a_number", "'#REF!'.*--zero"):
                        assert_roles(form, spoilt)
                elif is_refused:
                    with refused_as(
                        "blank_end" if is_named_end else "wrong_count", f"line {row + 1}"
                    ):
                        assert_roles(form, spoilt)
                else:
                    assert_roles(form, spoilt)


@pytest.mark.parametrize("form", FORMS)
def test_no_size_threshold_changes_a_role(form, rng, monkeypatch):
    """The thresholds are scaled down, and the rows sorted so that the head is unlike the rest."""
    monkeypatch.setattr("nodaltest.read.tables.rows._MAX_HEAD_ROWS", 65)
    monkeypatch.setattr(delimited, "_FIRST_BLOCK_BYTES", 1000)
    monkeypatch.setattr(delimited, "_MIN_BLOCK_BYTES", 1000)
    monkeypatch.setattr(delimited, "_MIN_ARROW_BYTES", 500)
    sender = FORMS[form][2][0]
    for count in (19, 20, 21, 49, 50, 51, 59, 60, 61, 64, 65, 66, 299, 300, 301):
        assert_roles(form, sorted(make_rows(form, count, rng), key=lambda row: row[sender]))


@pytest.mark.parametrize("first", ["99", "about 99", "#DIV/0!"])
def test_a_leading_constant_is_no_node_and_no_value_and_hides_no_row(first):
    text = (CASES / "congress99.csv").read_text().replace("\n99,", f"\n{first},", 1)
    assert read_text(text).values.sum() == 102
    if first != "about 99":
        unweighted = "".join(line.rpartition(",")[0] + "\n" for line in text.splitlines())
        assert read_text(unweighted).values.sum() == 31


@pytest.mark.parametrize("count", [1999, 2001, 4000])
def test_a_sorted_head_does_not_choose_the_columns(count):
    """Among the first rows, the few senders are just like the counts."""
    rows = [(1 + row // 700, 1 + row % 700, 1 + row % 3) for row in range(count)]
    rows += [(node, node + 1, 1) for node in range(10, 700)]
    assert_roles("counts", [list(map(str, row)) for row in rows])


@pytest.mark.parametrize("count", [40, 299, 300, 2500])
@pytest.mark.parametrize("prefix", ["", "n"])
def test_columns_that_share_no_id_are_a_question_at_any_size(count, prefix):
    text = "".join(f"{prefix}{row // 8},{prefix}{9000 + row % 8}\n" for row in range(count))
    with pytest.raises(DataError) as caught:
        read_text(text)
    assert caught.value.remedy.arguments == {"two_mode": True}
    assert read_text(text, two_mode=True).values.sum() == count


@pytest.mark.parametrize("count", [30, 2500])
def test_a_second_friend_is_no_value_at_any_size(count, rng):
    friends = (
        np.arange(count)[:, None] + rng.integers(1, count // 2, (count, 2)).cumsum(1)
    ) % count
    with refused_as("neighbours_or_edges", "--layout neighbours"):
        read_text("".join(f"{row},{a},{b}\n" for row, (a, b) in enumerate(friends)))


@pytest.mark.parametrize(
    ("name", "options", "shape", "total"),
    [
        ("one_null.tsv", {}, (1, 100, 100), 18519087),
        ("zeros_one_year.csv", {}, (2, 6, 6), None),
        ("commented_edge.txt", {}, (1, 30, 30), 119),
        ("fractional_times.txt", {}, (1, 40, 40), 234),
        ("congress99.csv", {}, (1, 8, 8), 102),
        ("kinds.csv", {"where": "kind=chem", "sum_repeats": True}, (1, 8, 8), 69),
        ("sections.mpx", {"skip_rows": 11, "time_column": 3}, (2, 8, 8), 41),
    ],
)
def test_files_that_were_misread(name, options, shape, total):
    network = read_network(CASES / name, **options)
    assert network.values.shape == shape
    assert total is None or network.values.sum() == total


@pytest.mark.parametrize(
    ("name", "code", "mentions"),
    [
        ("kinds.csv", "repeated_pair", ["kind", "--where", "--by"]),
        ("sections.mpx", "sections", ["#ACTORS", "#EDGES", "--skip-rows 11"]),
        (
            "node_layer.edges",
            "node_layer_columns",
            ["--sender-column 1 --receiver-column 3 --time-column 2"],
        ),
    ],
)
def test_files_that_stop_at_a_question(name, code, mentions):
    with refused_as(code) as caught:
        read_network(CASES / name)
    assert caught.value.remedy is None
    assert all(words in shell_text(caught.value) for words in mentions)


def test_a_multiplex_reads_as_its_error_says():
    path = CASES / "node_layer.edges"
    network = read_network(path, sender_column=1, receiver_column=3, time_column=2, value_column=5)
    assert network.values.shape == (2, 12, 12)
    assert network.values.sum() == np.loadtxt(path)[:, 4].sum()


def test_layer_node_node_is_a_question(rng):
    rows = [(layer, *row) for layer in "123" for row in make_rows("bare pairs", 60, rng)]
    with refused_as("ambiguous_ends", "--sender-column"):
        read_text("".join(" ".join(row) + "\n" for row in rows))


@pytest.mark.parametrize(
    ("name", "options", "shape"),
    [
        ("plots_year.csv", {}, (1, 12, 18)),
        ("sites_meta.csv", {}, (1, 14, 24)),
        ("plots_rn.csv", {"two_mode": True}, (1, 12, 18)),
    ],
)
def test_columns_that_describe_the_rows_are_refused_with_a_remedy_that_drops_them(
    name, options, shape
):
    with refused_as("attribute_columns") as caught:
        structure_test(CASES / name, draws=19, **options)
    remedy = caught.value.remedy
    network = read_network(CASES / name, **options, **remedy.arguments)
    assert network.values.shape == shape
    assert "attribute_columns" not in notices(network)


def test_a_word_called_year_is_a_node(rng):
    words = ["year", "site", *(f"word{number}" for number in range(18))]
    rows = [["text", *words]]
    rows += [[f"text{number}", *map(str, rng.poisson(0.7, 20))] for number in range(12)]
    network = read_text("".join(",".join(row) + "\n" for row in rows))
    assert network.two_mode and "attribute_columns" not in notices(network)


@pytest.mark.parametrize("name", ["SUID", "osmid", "eid", "_igraph_index", "edge_id"])
@pytest.mark.parametrize("ends", ["source,target", "p,q"])
@pytest.mark.parametrize("first", [True, False])
def test_an_edges_own_number_is_neither_its_value_nor_a_node(name, ends, first, rng):
    rows = [ends.split(","), *make_rows("bare pairs", 60, rng)]
    ids = [name, *map(str, rng.permutation(500)[:60])]
    lines = [[id_, *row] if first else [*row, id_] for id_, row in zip(ids, rows, strict=True)]
    network = read_text("".join(",".join(line) + "\n" for line in lines))
    assert (network.dimension, network.values.sum()) == (16, 60)


def test_an_odd_name_is_a_node_with_a_warning():
    edges = "from,to\nann,bob\nbob,cy\ncy,ann\n"
    [notice] = [each for each in read_text(edges + "cy,NULL\n").notices if each.remedy]
    assert notice.code == "doubtful_ids"
    assert read_text(edges + "cy,NULL\n", **notice.remedy.arguments).dimension == 3
    assert "doubtful_ids" in notices(read_text(edges + "#dee,ann\n"))
    assert "doubtful_ids" not in notices(read_text("from,to\nNA,ZA\nZA,BW\nBW,NA\n"))


def test_a_header_that_names_a_node_is_in_doubt():
    edges = "1,2,5\n2,3,4\n3,1,7\n1,3,2\n3,2,1\n"
    assert "possible_header" in notices(read_text("2,1,many\n" + edges))
    assert "possible_header" not in notices(read_text("p,q,many\n" + edges))


def test_a_row_with_no_receiver_is_in_doubt_unless_it_lists_a_node():
    edges = "from,to\n1,2\n2,3\n3,1\n"
    assert "line 5" in notices(read_text(edges + "4,NA\n"))["missing_ends"]
    assert "missing_ends" not in notices(read_text(edges + "4,.\n"))
    with refused_as("blank_end", "line 5"):
        read_text("from,to,value\n1,2,1\n2,3,1\n3,1,1\n,2,1\n,4,1\n")


def test_where_tests_each_distinct_cell_once(monkeypatch):
    tested = []
    has_value = table_builder._has_value
    monkeypatch.setattr(delimited, "_FIRST_BLOCK_BYTES", 500)
    monkeypatch.setattr(delimited, "_MIN_BLOCK_BYTES", 500)
    monkeypatch.setattr(
        table_builder,
        "_has_value",
        lambda cells, values: tested.extend(cells) or has_value(cells, values),
    )
    text = "from,to\n" + "".join(f"{node},{node + 1}\n" for node in range(4000))
    assert "3,999 edges" in read_text(text, where="from!=7").description
    assert len(tested) < 3 * 4000
