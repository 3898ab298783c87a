import os
import subprocess
import sys

import pytest
from helpers import EXAMPLES, ROOT

from nodaltest.cli.main import cli

USER_SCRIPT = """
import numpy as np

import nodaltest

y = np.random.default_rng(1).poisson(2, (20, 20))
found = nodaltest.structure_test(y, drop=["1"], absent="zero", rng=np.random.default_rng(2))
group: int = found.groups["2"]
tested = nodaltest.nodal_test(y, mean="additive", draws=19, progress=False, on_doubt="report")
pvalue: float = tested.pvalue + tested.null_quantile(0.9) + nodaltest.power("sparse", 5)[0].power
print(found.summary(), tested.to_dict()["z"], [warning.remedy for warning in tested.warnings])
"""
SLIPS = """
nodaltest.nodal_test(y, statistic="scroe")
nodaltest.structure_test(y, undirectd=True)
text: str = found.share
"""
# The script meets none of these packages' types, which take mypy long to read.
MYPY_SETTINGS = """
[mypy]
[mypy-matplotlib.*,dask.*,distributed.*,IPython.*,pyarrow.*,PIL.*,jinja2.*,networkx.*]
follow_imports = skip
follow_imports_for_stubs = True
"""


@pytest.mark.end_to_end
def test_the_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    [wheel], site = tmp_path.glob("*.whl"), tmp_path / "site"
    install = ["pip", "install", "--no-deps", "--no-index", "--target", site, wheel]
    subprocess.run([sys.executable, "-m", *install], check=True, capture_output=True)

    def python(*arguments, **options):
        environment = {**os.environ, "PYTHONPATH": str(site)}
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, text=True, capture_output=True, **options
        ).stdout

    def installed(*arguments):
        return python("-m", "nodaltest", *arguments, check=True)

    paths = installed("tables", "--field", "path").splitlines()
    assert len(paths) == len(list((ROOT / "null_tables").glob("*.h5")))
    assert all(path.startswith(str(site)) for path in paths)
    shipped = {path.name for path in (site / "nodaltest" / "examples").iterdir()}
    assert shipped == {f"{line.split()[0]}.csv" for line in installed("example").splitlines()}
    assert shipped == {path.name for path in EXAMPLES.glob("*.csv")}
    for name in ("school", "two_groups", "gravity", "terms"):
        installed("example", name, "-o", f"{name}.csv")
    calls = {
        "test": "two_groups.csv --format=json -o result.json",
        "simulate-null": "-m5 --draws=99",
        "power": "sparse -m5 --values=0.5 --draws=99",
        "regress": "gravity.csv --dyadic-column=treaty --format=latex",
        "compare": "terms.csv --draws=19",
        "fuzzy": "school.csv --ranks=0 --sweeps=8",
        "gather": "result.json",
    }
    assert {*calls, "structure", "tables", "example"} == set(cli.list_commands(None))
    for command, arguments in calls.items():
        assert str(site) not in installed(command, *arguments.split())
    printed = python("-c", "import nodaltest as n; print(n.nodal_test(n.example('two_groups')))")
    assert printed.startswith("two_groups.csv: evidence")
    installed("structure", "school.csv", "--draws=19", "--report", "page.html")
    assert "For a methods section" in (tmp_path / "page.html").read_text("utf-8")

    (tmp_path / "sound.py").write_text(USER_SCRIPT)
    (tmp_path / "slips.py").write_text(USER_SCRIPT + SLIPS)
    (tmp_path / "mypy.ini").write_text(MYPY_SETTINGS)
    assert "evidence" in python("sound.py", check=True)
    checked = python("-m", "mypy", "--strict", "--follow-imports=silent", "sound.py", "slips.py")
    errors = [line for line in checked.splitlines() if ": error:" in line]
    assert [line.partition(":")[0] for line in errors] == ["slips.py"] * 3, checked
