"""The parts of the README and of docs/tables.md that are not transcripts."""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import EXAMPLES, ROOT

from nodaltest.nodal.tables.table_file import read_table
from scripts.paper.published import TABLE_1

README = (ROOT / "README.md").read_text("utf-8")


def table_row(name):
    [cells] = re.findall(rf"(?m)^\| {name} \| (.*) \|$", README)
    return [float(cell) for cell in cells.split(" | ")]


def test_table_1_shows_the_published_and_the_shipped_quantiles():
    assert dict(zip(table_row("nodes"), table_row("paper"), strict=True)) == TABLE_1
    paths = [ROOT / "null_tables" / f"lrt_m{m}_p1_observed_n100000.h5" for m in TABLE_1]
    shipped = [round(read_table(path).null.quantile(0.05), 1) for path in paths]
    assert table_row("nodaltest") == shipped


def test_the_h5py_example_prints_the_95_percent_point(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs" / "tables.md").read_text("utf-8")
    [example] = re.findall(r"(?s)```python\n(.*?)```", page)
    exec(example, {})
    assert "0.95: 144.6" in capsys.readouterr().out


@pytest.mark.end_to_end
@pytest.mark.skipif(shutil.which("make") is None, reason="make is not installed")
def test_the_makefile_rule_runs_in_parallel(tmp_path):
    [rules] = re.findall(r"(?s)```make\n(.*?)```", README)
    (tmp_path / "Makefile").write_text(rules)
    shutil.copytree(EXAMPLES / "batch" / "data", tmp_path / "data")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["make", "-j"], cwd=tmp_path, env={**os.environ, "PATH": path}, check=True)
    with open(tmp_path / "results.csv", newline="") as file:
        rejected = {row["input"]: row["reject_adjusted"] for row in csv.DictReader(file)}
    assert len(rejected) == 6
    assert [name for name in sorted(rejected) if rejected[name] == "true"] == [
        "data/site3.csv",
        "data/site6.csv",
    ]
