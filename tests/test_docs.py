import re
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
from helpers import EXAMPLES, PATIENCE, ROOT, run
from matplotlib import pyplot

import nodaltest
from nodaltest.check_registry import CHECKS, Outcome
from nodaltest.cli.main import cli
from nodaltest.remedies import FUNCTIONS
from scripts.docs.transcripts import pages, rerun

DOCS = {page.name: page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md")}


# These figures come from a random stream, which may differ between versions of NumPy.
SIMULATED = re.compile(
    r"\bp <?= [\d.e-]+|critical value [\d.]+|[zC] = -?[\d.]+"
    r"|(?<= )[01]\.\d{3}(?=  |$)"  # powers, their errors, and fuzzy p-values
    r"|^\d+\.\d+$"  # a field
    r"|(?<=evident) .*",  # the chains' diagnostics
    re.MULTILINE,
)


def comparable(page):
    """Each transcript's lines. A test on a shipped table simulates nothing, and is kept whole."""
    lines = []
    for transcript in re.split(r"(?m)^(?=\$ )", page):
        if "--target-power" in transcript.partition("\n")[0]:
            transcript = re.sub(r"(?m)^ +\d[\d. ]+$", "#", transcript)
        if not re.match(r"\$ nodaltest test [^$]*shipped table", transcript):
            transcript = SIMULATED.sub("#", transcript)
        lines += transcript.splitlines()
    return lines


def test_only_simulated_figures_are_excused():
    shown = "$ nodaltest fuzzy y\nrank 2 of 80 nodes, T = 686.91988 (p = 0.043)"
    assert comparable(shown) == comparable(shown.replace("0.043", "0.051"))
    for old, new in (("rank 2", "rank 7"), ("80", "81"), ("686.9", "686.8")):
        assert comparable(shown) != comparable(shown.replace(old, new))


@pytest.mark.end_to_end
@pytest.mark.parametrize("page", pages(), ids=lambda page: page.name)
def test_the_commands_print_what_the_docs_show(page, tmp_path):
    text = page.read_text("utf-8")
    assert comparable(rerun(text, tmp_path)) == comparable(text)


def test_every_option_and_public_name_is_documented():
    commands = [cli.get_command(None, name) for name in cli.list_commands(None)]
    flags = {max(param.opts, key=len) for command in commands for param in command.params}
    reference = DOCS["commands.md"] + DOCS["input.md"] + DOCS["formats.md"]
    assert [flag for flag in flags if flag.startswith("--") and flag not in reference] == []
    assert [name for name in nodaltest.__all__ if name not in DOCS["library.md"]] == []


@pytest.mark.parametrize("page", ["README.md", "docs/structure.md"])
def test_the_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    [example] = re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text("utf-8"))
    exec(example, {})
    assert "evidence of dependence" in capsys.readouterr().out


def test_each_check_is_listed_under_its_outcome():
    _, *sections = re.split(
        "## (?:Checks that adapt|Checks that refuse|Warnings)\n", DOCS["troubleshooting.md"]
    )
    for outcome, section in zip(Outcome, sections, strict=True):
        listed = set(re.findall(r"`([a-z_]+)`", section)) - {*FUNCTIONS, "adaptations", "auto"}
        expected = {code for code, check in CHECKS.items() if check.outcome is outcome}
        assert listed - {"linear", "replicate"} == expected


def test_the_example_of_simulated_residuals_runs(capsys):
    [example] = re.findall(r"(?s)```python\n(.*?)```", DOCS["tutorial.md"])
    exec(example, {})
    assert "199 supplied draws" in capsys.readouterr().out


def test_the_recipes_for_a_paper_give_a_table_and_a_coloured_graph(capsys):
    table, club = re.findall(r"(?s)```python\n(.*?)```", DOCS["paper.md"])
    exec(table, {})
    assert " & Distance & Full \\\\" in capsys.readouterr().out
    exec(club, names := {})
    pyplot.close("all")
    nodes = names["graph"].nodes.values()
    agree = sum((node["group"] == 1) == (node["club"] == "Mr. Hi") for node in nodes)
    assert max(agree, 34 - agree) >= 32


@pytest.mark.end_to_end
def test_the_examples_in_the_main_help_run(tmp_path):
    lines = re.findall(r"(?m)^ +(nodaltest .*)", run("--help").stdout)
    assert len(lines) == 8
    page = "```console\n" + "".join(f"$ {line}\n" for line in lines) + "```"
    assert "\nerror:" not in rerun(page, tmp_path)


@pytest.mark.end_to_end
def test_the_notebook_runs_and_shows_tables_and_a_figure(monkeypatch):
    # The kernel is found by name, and must be this interpreter.
    monkeypatch.setenv("JUPYTER_PATH", str(Path(sys.prefix, "share", "jupyter")))
    notebook = nbformat.read(EXAMPLES / "school.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=ROOT, timeout=PATIENCE)
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
    ]
    assert "evidence of dependence" in shown[1]["text/html"] and "image/png" in shown[2]
    assert len(shown) == 6
