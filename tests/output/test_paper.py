"""Tables for a manuscript, and the other ways to take results away."""

import math

import pytest
from helpers import EXAMPLES, run, run_json

from nodaltest.output.paper import Estimate, ModelColumn, PaperTable, side_by_side, typeset

AWKWARD = r"R&D_1% {a|b} $x^2$ \input ~#<i>*[1]--"


def test_a_users_text_is_escaped_in_latex():
    lines = typeset(PaperTable(["", AWKWARD], [[[AWKWARD, "1"]]], [AWKWARD]), "latex")
    escaped = (
        r"R\&D\_1\% \{a\textbar{}b\} \$x\textasciicircum{}2\$ \textbackslash{}input "
        r"\textasciitilde{}\#\textless{}i\textgreater{}{*}{[}1{]}-{}-"
    )
    assert lines.count(escaped) == 3


def test_a_users_text_is_escaped_in_markdown():
    row = typeset(PaperTable(["a", "b"], [[[AWKWARD + "\n", "1"]]]), "markdown").splitlines()[2]
    assert row.startswith(r"| R\&D\_1% {a\|b} \$x\^2\$ \\input \~#\<i\>\*\[1\]--\\n |")


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("-0.83***", "$-0.83{}^{***}$"),
        ("(0.10)", "$(0.10)$"),
        ("<= 2e-05", r"$\leq 2 \times 10^{-5}$"),
        ("1,560", "$1{,}560$"),
        ("Poisson", "Poisson"),
    ],
)
def test_numbers_are_set_as_mathematics(text, latex):
    assert rf"a & {latex} \\" in typeset(PaperTable(["", ""], [[["a", text]]]), "latex")


def test_models_stand_side_by_side_with_their_doubts():
    km, treaty = Estimate("km", "-1.0", "0.1", 1e-4), Estimate("treaty", "0.3", "", math.nan)
    first = ModelColumn([km], {"Cells": "90"})
    second = ModelColumn([treaty, km._replace(pvalue=0.03)], {"Cells": "80"}, doubts=["few_nodes"])
    table = side_by_side([first, second], ["A", "B"])
    assert table.blocks == [
        [["km", "-1.0***", "-1.0*"], ["", "(0.1)", "(0.1)"], ["treaty", "", "0.3"], ["", "", ""]],
        [["Cells", "90", "80"]],
    ]
    assert table.notes[-1] == "B is in doubt: few_nodes."


def cells(markdown):
    lines = [line for line in markdown.splitlines() if line.startswith("|")]
    heading, _, *rows = ([cell.strip() for cell in line[1:-1].split("|")] for line in lines)
    return [dict(zip(heading, row, strict=True)) for row in rows]


def test_a_batch_is_one_table_that_keeps_bounds_and_warnings():
    call = ("test", EXAMPLES / "independent.csv", EXAMPLES / "friendship.csv", "--statistic=score")
    call += ("--draws=99", "--null=simulate", "--adjust=holm")
    rows, records = cells(run(*call, "--format=markdown").stdout), run_json(*call)
    assert [row["Network"] for row in rows] == ["independent.csv", "friendship.csv"]
    assert float(rows[0]["p"]) == records[0]["pvalue"] and rows[1]["p"] == r"\<= 0.01"
    assert rows[1]["Adjusted p"] == r"\<= 0.02" and "discrete" in rows[1]["Warnings"]


def test_fields_come_in_the_order_asked_for():
    call = ("test", EXAMPLES / "independent.csv")
    assert run(*call, "--field=reject", "--field=dimension").stdout == "false\t30\n"
    run(*call, "--field=reject", "--field=nonsense", status=2)
