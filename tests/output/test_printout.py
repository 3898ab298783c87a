import json

import pandas as pd
import pytest
from helpers import EXAMPLES, run, run_json
from matplotlib.figure import Figure

import nodaltest
from nodaltest.remedies import for_python

MATRIX, SCHOOL = str(EXAMPLES / "two_groups.csv"), str(EXAMPLES / "school.csv")
CALLS = {
    "test": (["test", MATRIX], lambda: nodaltest.nodal_test(MATRIX)),
    "structure": (["structure", SCHOOL], lambda: nodaltest.structure_test(SCHOOL)),
    "fuzzy": (
        ["fuzzy", SCHOOL, "--ranks=0,1", "--sweeps=300"],
        lambda: nodaltest.fuzzy_test(SCHOOL, ranks=[0, 1], sweeps=300),
    ),
    "power": (
        ["power", "sparse", "-m5", "--values=0.5,0.9", "--draws=99"],
        lambda: nodaltest.power("sparse", 5, values=[0.5, 0.9], draws=99),
    ),
    "one power": (
        ["power", "sparse", "-m5", "--values=0.5", "--draws=99"],
        lambda: nodaltest.power("sparse", 5, values=0.5, draws=99)[0],
    ),
    "simulate-null": (
        ["simulate-null", "-m5", "--draws=99"],
        lambda: nodaltest.simulate_null(5, draws=99),
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_result_prints_exports_and_plots_as_its_command_does(name):
    command, call = CALLS[name]
    result, records = call(), run_json(*command)
    text = for_python(run(*command).stdout).strip()
    assert str(result).startswith(text) and repr(result) == str(result) == str(result.summary())
    assert "--" not in str(result)

    exported, frame = json.loads(json.dumps(result.to_dict(), allow_nan=False)), result.to_frame()
    assert list(exported) == list(records[0])
    assert list(frame) == run(*command, "--format=csv").stdout.partition("\n")[0].split(",")
    for key in set(frame) - {"warnings", "adaptations"}:
        values = [record[key] for record in records]
        assert exported[key] in (values[0], values) and frame[key].tolist() == values

    assert "<table>" in result._repr_html_()
    figure = result.plot()
    assert isinstance(figure, Figure) and figure.axes[0].has_data()


def test_a_doubt_is_printed_with_pythons_own_remedy():
    result = nodaltest.nodal_test(EXAMPLES / "gravity.csv", mean="none", null="normal")
    first, *_, last = str(result).splitlines()
    assert "is in doubt: nonzero_mean" in first
    assert last == "next: the same call, with mean='constant'"
    assert "--" not in str(result)
    assert result.to_dict()["warnings"][0]["remedy"] == "mean='constant'"


def test_labels_stay_text_in_a_notebook():
    table = pd.read_csv(SCHOOL).map(lambda name: f"<b>{name}")
    result = nodaltest.structure_test(table)
    assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    senders = result.node_frame().query("role == 'sender'").set_index("node")
    assert senders["group"].to_dict() == result.groups
    assert senders.loc["<b>p01"].iloc[2:].tolist() == result.coordinates["<b>p01"].tolist()
