"""`csv` and pyarrow fill the same `Table`."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodaltest import DataError
from nodaltest.read.files import read_file
from nodaltest.read.options import ReadOptions
from nodaltest.read.tables import arrow_csv, delimited, rows
from nodaltest.read.tables.table_builder import TableBuilder

LABELS = ["7", "007", "é", "NA", "a name, with a comma", 'say "x"', "b"]
ODD_LINES = [
    "",
    "\n",
    ",,\n",
    "# a remark\n",
    '# a,"b,c\n',
    '"x\ny",z,1\n',
    "a,b\n",
    "a,b,1,\n",
    ",,,4\n",
    'a, "b",1\n',
    " a ,\tb  ,1 \n",
    '5" disk,b,1\n',
    "\ufeffa,b,1\n",
    "a,b,1\x1a\n",
    "a,\0,1\n",
    "a,b,1\ra,c,2\n",
]


def build_table(source, options):
    """Return each column's distinct and row cells, the line numbers and the irregular rows."""
    builder = TableBuilder(["from", "to", "value"])
    for batch in source.iterate_batches(1, builder):
        builder.add_batch(batch)
    table = builder.build_table()
    return (
        [(sorted(each.cells), [each.cells[code] for code in each.codes]) for each in table.columns],
        table.line_numbers.tolist(),
        {line: row.cells for line, row in table.irregular_rows.items()},
    )


def read_table(content, delimiter):
    try:
        return read_file(io.BytesIO(content), ReadOptions(delimiter=delimiter), build_table)
    except DataError as error:
        return str(error)


@pytest.fixture
def arrow_results(monkeypatch):
    """What each call of the pyarrow parser returned."""
    results, parse = [], arrow_csv.parse_regular_block
    monkeypatch.setattr(
        arrow_csv,
        "parse_regular_block",
        lambda *given: results.append(parse(*given)) or results[-1],
    )
    return results


@given(
    seed=st.integers(0, 10**6),
    delimiter=st.sampled_from(",\t ;"),
    line_end=st.sampled_from(["\n", "\r\n", "\r", " \n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    label_count=st.sampled_from([4, len(LABELS)]),
    odd_lines=st.lists(st.sampled_from(ODD_LINES), max_size=2),
)
def test_csv_and_pyarrow_give_the_same_table(
    seed, delimiter, line_end, encoding, label_count, odd_lines
):
    rng, text = np.random.default_rng(seed), io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(["from", "to", "value"])
    writer.writerows(
        [*rng.choice(LABELS[:label_count], 2), rng.integers(9) / 4] for _ in range(150)
    )
    lines = [line + line_end for line in text.getvalue().splitlines()]
    for line in odd_lines:
        lines.insert(rng.integers(1, 151), line.replace(",", delimiter))
    content = "".join(lines).encode(encoding)
    expected = read_table(content, delimiter)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows, "_MAX_HEAD_ROWS", 10)
        patch.setattr(delimited, "_FIRST_BLOCK_BYTES", 200)
        patch.setattr(delimited, "_MIN_BLOCK_BYTES", 200)
        patch.setattr(delimited, "_BYTES_PER_DISTINCT_CELL", 0)
        patch.setattr(delimited, "_MIN_ARROW_BYTES", 100)
        assert read_table(content, delimiter) == expected


@pytest.mark.parametrize("line", ["{},{},1\n", "{},{},1,\r\n", '"{}","{}",1\n', "  {}\t{}   1\n"])
@pytest.mark.parametrize("is_long", [False, True])
def test_pyarrow_takes_over_at_its_threshold(arrow_results, line, is_long):
    line_size = len(line.format("a00", "b00"))
    row_count = rows._MAX_HEAD_ROWS + delimited._MIN_ARROW_BYTES // line_size + is_long - 1
    row_count += is_long
    pairs = [(f"a{index % 97:02}", f"b{index % 89:02}") for index in range(row_count)]
    content = "".join(line.format(*pair) for pair in pairs).encode()
    columns, line_numbers, irregular_rows = read_table(content, "," if "," in line else " ")
    assert [result is not None for result in arrow_results] == [True] * is_long
    assert list(zip(columns[0][1], columns[1][1], strict=True)) == pairs[1:]
    assert (line_numbers, irregular_rows) == (list(range(2, row_count + 1)), {})
