import csv
import io
import json
import re

import click
import numpy as np
import pandas as pd
import pytest
from click.shell_completion import ShellComplete
from helpers import EXAMPLES, run, run_json, wait_for

from nodaltest import nodal_test, progress
from nodaltest.cli.main import cli

CONTRACT = {
    "structure": "input pvalue pvalue_is_bound alpha reject z_cycles z_leading dimensions share "
    "senders receivers replicates symmetric two_mode data_kind missing_cells dropped "
    "coefficients draws warnings",
    "test": "input statistic_name statistic pvalue pvalue_is_bound critical_value alpha reject z "
    "dimension replicates diagonal null draws coefficients warnings",
    "simulate-null": "dimension replicates diagonal draws q90 q95 q99 q95_standard_error path",
    "power": "model dimension value column_value power standard_error",
    "fuzzy": "rank mean_pvalue share_below_alpha rhat ess",
}
JSON_ONLY = {
    "structure": {
        "least_pvalue",
        "groups",
        "main_groups",
        "group_table",
        "matches",
        "part_coefficients",
        "dimensions_is_bound",
    },
    "test": {"least_pvalue"},
    "fuzzy": {"pvalues"},
}
ARGUMENTS = {
    "structure": [EXAMPLES / "school.csv", EXAMPLES / "independent.csv"],
    "test": [EXAMPLES / "two_groups.csv", EXAMPLES / "independent.csv"],
    "simulate-null": ["-m", "4:5", "--draws", 99],
    "power": ["exchangeable", "-m", 10, "--values=-1/9,0.5", "--draws", 99],
    "fuzzy": [EXAMPLES / "friendship.csv", "--ranks", "0,1", "--sweeps", 10],
}


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("name", CONTRACT)
def test_every_format_carries_the_promised_keys(name):
    call, keys = [name, *ARGUMENTS[name]], CONTRACT[name].split()
    records, table = run_json(*call), rows(run(*call, "--format", "csv").stdout)
    assert len(records) == len(table) == 2
    assert set(keys) <= set(records[0]) and set(keys) <= set(table[0])
    assert set(records[0]) - set(table[0]) == JSON_ONLY.get(name, set())
    values = run(*call, "--field", keys[-2]).stdout.splitlines()
    assert values == [row[keys[-2]] for row in table]
    assert run(*call, "--quiet").stderr == ""


@pytest.mark.parametrize("name", [*CONTRACT, "regress", "tables", "gather", None])
def test_every_help_has_an_example(name):
    text = run(*filter(None, [name]), "--help").stdout
    assert f"nodaltest {name or 'test'}" in text.partition("Example")[2]


def test_the_command_agrees_with_the_library_from_files_and_standard_input(matrix_file):
    y, binary = np.loadtxt(matrix_file, delimiter=","), io.BytesIO()
    np.save(binary, y)
    for name, stdin in (
        (matrix_file, None),
        ("-", matrix_file.read_bytes()),
        ("-", binary.getvalue()),
    ):
        assert (
            float(run("test", name, "--field", "pvalue", stdin=stdin).stdout)
            == nodal_test(y).pvalue
        )


def test_stack_makes_replicates(matrix_file, rng, tmp_path):
    other = rng.standard_normal((12, 12))
    np.save(tmp_path / "other.npy", other)
    [record] = run_json("test", matrix_file, tmp_path / "other.npy", "--stack", "--draws", 99)
    expected = nodal_test([np.loadtxt(matrix_file, delimiter=","), other])
    assert (record["replicates"], record["statistic"]) == (2, expected.statistic)


def test_one_bad_file_does_not_stop_a_batch(matrix_file, tmp_path):
    result = run(
        "test", matrix_file, tmp_path / "no.csv", tmp_path, matrix_file, "--field=z", status=1
    )
    assert len(result.stdout.splitlines()) == len(result.stderr.splitlines()) == 2
    assert f"error: {tmp_path / 'no.csv'}: cannot be read" in result.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ["test", "x", "--alpha", 2],
        ["test", "x", "--field", "nothing"],
        ["test", "x", "y", "--plot", "p.png"],
        ["test", "x", "--plot", "p.gif"],
        ["test", "x", "-o", "no/such/folder.csv"],
        ["test", "x", "--sender", "gdp"],
        ["test", "x", "--dyadic-options", "--nonsense"],
        ["test", "x", "--categorical", "club"],
        ["test", "x", "--report", "page.txt"],
        ["structure", "x", "y", "--coordinates", "c.csv"],
        ["structure", "x", "--coordinates", "c.csv", "-o", "c.csv"],
        ["structure", "x", "--groups", 0],
        ["power", "sparse", "--solve-for", "replicates"],
        ["simulate-null", "-m", "5,2"],
        ["simulate-null", "-m", "five"],
        ["simulate-null", "-m", 3, "--symmetric", "--diagonal", "missing"],
        ["power", "sparse", "--values", 2],
        ["power", "custom"],
        ["fuzzy", "x", "--ordinal", "--threshold", 1],
    ],
)
def test_a_wrong_call_exits_with_two_before_any_work(arguments, cache):
    assert run(*arguments, status=2).stdout == ""
    assert not cache.exists()


def test_output_files(matrix_file, tmp_path):
    target, before = tmp_path / "out.json", matrix_file.read_bytes()
    assert run("test", matrix_file, "--format=json", "-o", target).stdout == ""
    written = target.read_text()
    assert json.loads(written)["dimension"] == 12
    target.chmod(0o600)
    run("test", matrix_file, "--format=json", "-o", target)
    assert target.stat().st_mode & 0o777 == 0o600
    run("test", tmp_path / "no.csv", "-o", target, status=1)
    assert target.read_text() == written
    run("test", matrix_file, "-o", matrix_file, status=2)
    assert matrix_file.read_bytes() == before


def test_text_leads_with_the_verdict_and_with_one_thing_to_do(tmp_path, rng):
    assert ": evidence that the nodes depend" in run("test", EXAMPLES / "two_groups.csv").stdout
    assert "--statistic combined sees" in run("test", EXAMPLES / "independent.csv").stdout
    np.save(path := tmp_path / "shifted.npy", rng.normal(5, 1, (30, 30)))
    result = run("test", path, "--mean=none", "--null=normal")
    assert "in doubt: nonzero_mean" in result.stdout.splitlines()[0]
    assert result.stderr.endswith(f"next: nodaltest test {path} --null normal --mean constant\n")


def test_file_names_and_labels_never_become_formulas(matrix_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matrix_file.rename("=1+1.csv")
    [row] = rows(run("test", "=1+1.csv", "--format=csv").stdout)
    assert row["input"] == "'=1+1.csv"
    assert run_json("test", "=1+1.csv")[0]["input"] == "=1+1.csv"
    (tmp_path / "ties.csv").write_text("from,to\n@a,b\nb,c\nc,@a\nb,@a\n")
    run("fuzzy", "ties.csv", "--ranks=1", "--sweeps=8", "--factors", "factors.csv")
    factors = rows((tmp_path / "factors.csv").read_text())
    assert [row["node"] for row in factors] == ["'@a", "b", "c"]
    assert all(np.isfinite(float(row["sender"])) for row in factors)


def test_gather_takes_comparisons(tmp_path):
    call = ("compare", EXAMPLES / "terms.csv", "--draws=39")
    (tmp_path / "all.json").write_text(run(*call, "--format=json").stdout)
    gathered = run("gather", tmp_path / "all.json", "--adjust=holm").stdout
    assert gathered == run(*call, "--adjust=holm", "--format=csv").stdout


@pytest.mark.parametrize("name", ["test", "structure"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_gather_adjusts_as_one_call_does(tmp_path, name, encoding):
    files = sorted((EXAMPLES / "batch" / "data").iterdir())
    (tmp_path / "all.json").write_text(run(name, *files, "--format=json").stdout, encoding)
    gathered = run("gather", tmp_path / "all.json", "--adjust=holm").stdout
    assert gathered == run(name, *files, "--adjust=holm", "--format=csv").stdout
    smallest = min(rows(gathered), key=lambda row: float(row["pvalue"]))
    assert float(smallest["pvalue_adjusted"]) == pytest.approx(6 * float(smallest["pvalue"]))
    assert "line 1 is not a test's result" in run("gather", files[0], status=1).stderr


def test_covariate_files_take_reading_options(matrix_file, tmp_path, rng):
    distance = np.triu(rng.random((12, 12)), 1)
    np.save(tmp_path / "km.npy", distance)
    call = ["test", matrix_file, "--dyadic", tmp_path / "km.npy"]
    assert "--dyadic-options=--undirected" in run(*call, status=1).stderr
    [record] = run_json(*call, "--dyadic-options=--undirected")
    assert record["statistic"] == nodal_test(matrix_file, dyadic=distance + distance.T).statistic


@pytest.mark.parametrize("name", ["structure", "test"])
@pytest.mark.parametrize("style", ["text", "csv", "json"])
def test_labels_never_act_on_the_terminal(tmp_path, rng, name, style):
    labels = ["\x1b[31mred", "\x1b]0;title\x07", "\x9b2J", "\u202eback", *"abcdef"]
    groups = np.arange(10) % 2 * 2 - 1
    y = rng.normal(size=(10, 10)) + 4 * np.outer(groups, groups)
    pd.DataFrame(y, labels, labels).to_csv(path := tmp_path / "\x1b[1m.csv")
    extra = ["--pairs", 45] if name == "test" else ["--coordinates", tmp_path / "places.csv"]
    shown = run(name, path, "--format", style, "--drop", labels[1], *extra).output
    shown += run(name, path, "--drop", "nobody", status=1).output
    shown += "".join(file.read_text() for file in tmp_path.glob("places.csv"))
    assert "\\x1b[31mred" in shown
    assert shown.replace("\n", "").isprintable()


def test_the_coordinates_file_has_each_node_in_each_role(tmp_path):
    call = ["structure", EXAMPLES / "school.csv", "--coordinates", tmp_path / "places.csv"]
    [record], table = run_json(*call), rows((tmp_path / "places.csv").read_text())
    assert list(table[0]) == ["node", "role", "group", "dimension_1", "dimension_2"]
    for role in ("sender", "receiver"):
        found = {row["node"]: int(row["group"]) for row in table if row["role"] == role}
        assert found == record["groups"]


def test_each_help_line_stands_alone():
    for name in cli.list_commands(None):
        for option in cli.get_command(None, name).params:
            if isinstance(option, click.Option):
                assert len(option.help.split()) >= 5, option.name
                assert not re.search(r"Repeats|Likewise", option.help), option.name


@pytest.mark.parametrize(
    ("words", "kind"),
    [
        ("structure", "file"),
        ("fuzzy", "file"),
        ("gather a.json", "file"),
        ("test y.csv --nodes", "file"),
        ("structure y.csv --report", "file"),
        ("tables --tables", "dir"),
    ],
)
def test_file_names_complete(words, kind):
    shell = ShellComplete(cli, {}, "nodaltest", "_NODALTEST_COMPLETE")
    assert [item.type for item in shell.get_completions(words.split(), "ex")] == [kind]


def test_a_long_run_says_how_far_it_is_without_a_terminal(monkeypatch):
    call = ["structure", EXAMPLES / "school.csv", EXAMPLES / "independent.csv"]
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    told = run(*call).stderr
    assert "progress: null for 60 nodes: 0 of 999" in told and "progress: inputs: 1 of 2" in told
    assert run(*call, "--quiet").stderr == ""


def test_progress_goes_on_through_a_step_that_reports_none(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    with progress.Meter().heartbeat():
        wait_for(lambda: "progress: working" in capsys.readouterr().err)
