import csv
import io

import numpy as np
import pytest
from helpers import EXAMPLES, run, run_json

from nodaltest import compare
from nodaltest.comparison.plots import panels
from scripts.simulated.panels import two_waves

TERMS = [EXAMPLES / "terms.csv", "--nodes", EXAMPLES / "terms_pupils.csv", "--draws", 199]
SCANS = [
    *(EXAMPLES / "scans.csv", "--time-column", "subject", "--undirected", "--draws", 199),
    *("--subjects", EXAMPLES / "scans_subjects.csv", "--between", "group", "--allow", "age"),
]


@pytest.fixture
def years(rng):
    return np.concatenate([two_waves(rng, nodes=20, base=-1) for _ in range(2)])[:3]


def test_the_example_of_waves_finds_what_was_planted():
    [record] = run_json("compare", *TERMS)
    assert (record["design"], record["reject"]) == ("waves", True)
    assert sorted(record["changed_nodes"]) == ["p05", "p12", "p48"]
    assert list(record["activity_nodes"]) == ["p30"]
    assert "changed_pairs" not in record
    assert (
        "p05, p <= 0.005: sends more to class=elm, and less to class=oak"
        in run("compare", *TERMS).stdout
    )


def test_the_example_of_subjects_finds_what_was_planted(tmp_path):
    names = tmp_path / "regions.csv"
    names.write_text("node,name\n" + "".join(f"r{n:02},<area {n}>\n" for n in range(1, 21)))
    report, nodes = tmp_path / "report.html", tmp_path / "nodes.csv"
    [record] = run_json(
        "compare", *SCANS, "--nodes", names, "--report", report, "--node-table", nodes
    )
    assert list(record["changed_nodes"]) == ["r07"]
    assert record["conditions"] == ["control", "patient"]
    assert all("r07" in (pair["sender"], pair["receiver"]) for pair in record["changed_pairs"])
    assert "&lt;area 7&gt; (r07)" in report.read_text("utf-8")
    rows = list(csv.DictReader(io.StringIO(nodes.read_text())))
    assert [row["name"] for row in rows if row["changed"] == "true"] == ["<area 7>"]


def test_files_and_layers_give_the_same_batch(tmp_path, years):
    files = [tmp_path / f"{year}.npy" for year in "abc"]
    for file, wave in zip(files, years, strict=True):
        np.save(file, wave)
    np.save(tmp_path / "all.npy", years)
    options = ("--draws", 99, "--adjust", "holm")
    apart = run_json("compare", *files, *options)
    together = run_json("compare", tmp_path / "all.npy", *options)
    assert [each["input"].rpartition("npy ")[2] for each in together] == ["[1 to 2]", "[2 to 3]"]
    for key in ("pvalue", "pvalue_adjusted", "overall_change"):
        assert [each[key] for each in apart] == [each[key] for each in together]
    assert [each["pvalue"] for each in apart] == [each.pvalue for each in compare(years, draws=99)]
    assert "--layer" in run("compare", *files, "--plot", tmp_path / "a.png", status=2).stderr


def test_one_bad_step_does_not_stop_the_others(tmp_path, years):
    np.save(tmp_path / "all.npy", years[[0, 0, 1]])
    done = run("compare", tmp_path / "all.npy", "--draws", 19, "--format", "csv", status=1)
    assert "[1 to 2]: the two waves are identical" in done.stderr
    assert len(done.stdout.splitlines()) == 2


def test_standard_input_and_by_are_read_once(years):
    rows = [
        f"{i},{j},{year},{site}"
        for site in "xy"
        for year, i, j in np.argwhere(years[:2] if site == "x" else years[1:])
        + np.array([2001, 0, 0])
    ]
    text = "\n".join(["from,to,year,site", *rows])
    records = run_json("compare", "-", "--by", "site", "--draws", 19, stdin=text)
    [alone] = run_json("compare", "-", "--where", "site=y", "--draws", 19, stdin=text)
    assert [record["input"] for record in records] == ["- [site=x]", "- [site=y]"]
    assert records[1]["overall_change"] == alone["overall_change"]


def test_a_network_past_the_dense_limit_gets_advice_that_suits_a_comparison():
    text = "from,to,year\n" + "".join(f"a{n},b{n},{2001 + n % 2}\n" for n in range(5100))
    error = run("compare", "-", stdin=text, status=1).stderr
    assert "subnetwork" in error
    assert "structure" not in error


def test_each_panel_draws_on_the_axes_given_and_one_shows_the_nodes(years):
    from matplotlib.figure import Figure

    result = compare(EXAMPLES / "terms.csv", draws=99)
    for name in panels(result):
        axes = Figure().add_subplot()
        result.plot(name, axes)
        assert axes.has_data()
        if name == "nodes":
            shown = [label.get_text() for label in axes.get_yticklabels()]
            assert shown[:3] == list(result.changed_nodes)


def test_the_summary_of_several_steps_shows_all_three_tests(tmp_path, years):
    np.save(tmp_path / "all.npy", years)
    call = ("compare", tmp_path / "all.npy", "--draws=39")
    heading, *rows = run(*call).stdout.splitlines()[-3:]
    assert heading.split() == ["input", "verdict", "pattern", "overall", "activity"]
    for row, record in zip(rows, run_json(*call), strict=True):
        assert float(row.split()[-1]) == pytest.approx(record["pvalue_activity"], abs=0.006)


def test_the_many_matrices_of_a_file_are_not_offered_as_waves(tmp_path, years):
    np.savez(tmp_path / "all.npz", **{f"study{number}": years[0] for number in range(15)})
    assert "next:" in run("structure", tmp_path / "all.npz", status=1).stderr
    refusal = run("compare", tmp_path / "all.npz", status=1).stderr
    assert "--variable" in refusal and "next:" not in refusal and "*" not in refusal
