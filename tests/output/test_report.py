"""The report, opened in a real browser."""

import html
import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, run, run_json

import nodaltest
from nodaltest import __version__

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
SCRIPT = "<script>alert(1)</script>"


@pytest.fixture
def awkward(tmp_path, rng):
    labels = [SCRIPT, "W" * 150, "$x^{$", '"><img src=x>', *(f"n{node}" for node in range(12))]
    groups = np.arange(16) % 2 * 2 - 1
    ties = np.digitize(rng.normal(size=(16, 16)) + 1.5 * np.outer(groups, groups), [-1, 0, 1])
    pd.DataFrame(ties, labels, labels).to_csv(tmp_path / "<i>ties.csv")
    return tmp_path / "<i>ties.csv"


@pytest.mark.end_to_end
@pytest.mark.skipif(BROWSER is None, reason="there is no Chromium on the path")
def test_reports_open_cleanly_at_any_width(tmp_path, awkward):
    from playwright.sync_api import sync_playwright

    labelled = pd.read_csv(awkward, index_col=0)
    (0 * labelled + np.random.default_rng(0).random((16, 16))).to_csv(tmp_path / "km.csv")
    calls = {
        "structure": ([awkward], 0),
        "test": (
            [
                awkward,
                tmp_path / "absent.csv",
                EXAMPLES / "two_groups.csv",
                "--pairs=120",
                "--adjust=holm",
            ],
            1,
        ),
        "regress": ([awkward, "--dyadic", tmp_path / "km.csv", "--drop", SCRIPT], 0),
        "fuzzy": ([awkward, "--ranks=0,1", "--sweeps=10", "--drop", SCRIPT], 0),
    }
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE)
        for name, (arguments, status) in calls.items():
            run(name, *arguments, "--report", path := tmp_path / f"{name}.html", status=status)
            page, heard = browser.new_page(), []
            for event in ("console", "pageerror", "dialog", "request"):
                page.on(event, lambda said, heard=heard: heard.append(getattr(said, "url", said)))
            page.goto(path.as_uri())
            assert [said for said in heard if not str(said).startswith("data:")] == [path.as_uri()]
            assert SCRIPT in page.inner_text("body") and page.locator("script, i").count() == 0
            assert page.evaluate("[...document.images].map(i => i.naturalWidth > 500)") == [
                True
            ] * (1 + status)
            for width in (400, 1200):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.locator("h1 + table tr").count() == 4 * status
        browser.close()


def test_the_report_says_it_all_and_its_command_reproduces_it(tmp_path, monkeypatch):
    path = tmp_path / "page.html"
    options = [
        "--nodes",
        EXAMPLES / "school_pupils.csv",
        "--gap",
        "age",
        "--seed",
        4,
        "--draws",
        99,
    ]
    printed = run("structure", EXAMPLES / "school.csv", *options, "--report", path).stdout
    first = path.read_text("utf-8")
    text = html.unescape(re.sub("</?span>", "", first))
    for line in printed.splitlines()[1:]:
        # The table of groups words each group's line in its own way.
        words = re.findall(r"\d \(\d+\)|community, .* within|p\d+|which predict .*", line)
        if re.match(r" {13}\d|  groups", line):
            assert words and all(word in text for word in words)
        else:
            assert line[13:] in text or re.search("fitted|scale|regress", line)
    pupils = pd.read_csv(EXAMPLES / "school_pupils.csv")["name"]
    wanted = ["Evidence of dependence", "The null hypothesis", "Volfovsky", "covariates (gap:age)"]
    assert [
        part for part in (*wanted, f"nodaltest {__version__}", *pupils) if part not in text
    ] == []
    assert str(EXAMPLES) not in text and str(tmp_path) not in text
    path.unlink()
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True))
    run(*shlex.split(re.findall(r"<pre>(.*)</pre>", text)[-1])[1:])
    assert path.read_text("utf-8") == first


def answers(tmp_path, *arguments):
    run("structure", *arguments, "--draws=39", "--report", path := tmp_path / "page.html")
    return re.split(
        r"<h3>(?:\d\. |In detail)", html.unescape(re.sub("</?span>", "", path.read_text("utf-8")))
    )[1:5]


@pytest.mark.end_to_end
def test_the_four_questions_are_answered_or_said_not_to_apply(tmp_path):
    pupils, covariate = ["--nodes", EXAMPLES / "school_pupils.csv"], "--same=class"
    whether, what, explained, matters = answers(tmp_path, EXAMPLES / "school.csv", *pupils)
    assert "Yes, beyond" in whether and "% have class oak" in what and "Not asked" in matters
    assert "structure school.csv --nodes school_pupils.csv --draws 39 --same class" in explained

    school = (EXAMPLES / "school.csv", *pupils, covariate)
    whether, what, explained, matters = answers(tmp_path, *school)
    assert "Yes without the covariates" in whether and "Yes: class accounts for all" in explained
    assert "Before the covariates are allowed for: 3 groups" in what and "% have class oak" in what
    assert "leave: no structure" in what and "Not in this model: age" in matters
    assert "--same" not in what and "nodaltest structure school.csv" in what
    [term] = run_json("regress", *school)[0]["terms"]
    assert f"<td>{term['standard_error']:.3f}</td>" in matters

    _, what, explained, _ = answers(tmp_path, EXAMPLES / "independent.csv")
    assert "does not apply" in what and "does not apply" in explained


def test_inputs_of_one_name_keep_just_the_folders_that_tell_them_apart(tmp_path):
    home = tmp_path / "ann's files"
    for folder in ("north", "south"):
        (home / folder).mkdir(parents=True)
        (home / folder / "y.csv").write_text("0,1,2,4\n3,0,-1,2\n-2,5,0,1\n1,-3,2,7\n")
    inputs = [*sorted(home.glob("*/y.csv")), home / "absent.csv"]
    run(
        "test",
        *inputs,
        "--missing=5",
        "--draws=19",
        "--report",
        path := home / "page.html",
        status=1,
    )
    text = html.unescape(path.read_text("utf-8"))
    assert (
        "<h2>north/y.csv</h2>" in text and "<h2>absent.csv</h2>" in text and "kept in lrt" in text
    )
    assert tmp_path.name not in text and "s files" not in text


def page_text(path):
    return html.unescape(re.sub("</?span>", "", path.read_text("utf-8")))


def printed_calls(path):
    return re.findall(r"<pre>(.*)</pre>", page_text(path))


@pytest.fixture
def among_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True))


@pytest.mark.parametrize(
    "call",
    [
        "test two_groups.csv --null sign-flip --draws 39 --seed 3",
        "regress gravity.csv --dyadic-column 'log(km)' --family linear --transform log1p",
        "compare terms.csv --draws 39 --seed 3",
        "fuzzy two_groups.csv --threshold 0 --ranks 1 --sweeps 10 --seed 3",
    ],
    ids=lambda call: call.split()[0],
)
def test_each_reports_command_makes_it_again(call, tmp_path, among_the_examples):
    command, name, *options = shlex.split(call)
    run(command, EXAMPLES / name, *options, "--report", path := tmp_path / "page.html")
    first, printed = path.read_text("utf-8"), printed_calls(path)[-1]
    path.unlink()
    run(*shlex.split(printed)[1:])
    assert path.read_text("utf-8") == first


def test_the_command_for_the_plain_groups_keeps_unlisted_pairs_missing(tmp_path, rng, monkeypatch):
    """A covariate's column leaves the unlisted pairs out, and so must the run without it."""
    monkeypatch.chdir(tmp_path)
    senders, receivers = np.nonzero((rng.random((30, 30)) < 0.8) & ~np.eye(30, dtype=bool))
    flows = rng.normal(9, 1, len(senders)) + 2 * (senders % 3 == receivers % 3)
    columns = {"from": senders, "to": receivers, "flow": flows, "km": rng.random(len(flows))}
    pd.DataFrame(columns).to_csv("flows.csv", index=False)
    run("structure", "flows.csv", "--dyadic-column=km", "--draws=39", "--report=page.html")
    path = tmp_path / "page.html"
    plain = next(call for call in printed_calls(path) if "--dyadic-column" not in call)
    assert "--absent missing" in plain
    [again] = run_json(*shlex.split(plain)[1:])
    listed = f"3 groups, which predict held-out pairs {again['group_gain']:.1%} better"
    assert again["group_count"] == 3 and listed in page_text(path)


@pytest.mark.parametrize(
    ("function", "name", "options"),
    [
        (nodaltest.nodal_test, "two_groups", {"statistic": "score"}),
        (nodaltest.structure_test, "two_groups", {"draws": 39, "seed": 3}),
        (nodaltest.regress, "gravity", {"dyadic_column": ["log(km)", "treaty"]}),
        (nodaltest.compare, "terms", {"draws": 39}),
    ],
    ids=["test", "structure", "regress", "compare"],
)
def test_a_report_from_python_prints_a_call_that_repeats_it(
    function, name, options, tmp_path, among_the_examples
):
    result = function(nodaltest.example(name), **options)
    result.report(path := tmp_path / "page.html")
    assert str(EXAMPLES) not in page_text(path) + str(result)
    assert not re.search(r"\s--[a-z]", page_text(path).partition("<body")[2])
    again = eval(printed_calls(path)[-1], {"nodaltest": nodaltest})
    assert again.to_dict() == result.to_dict() | {"input": f"{name}.csv"}


def test_a_long_stack_has_a_short_title(tmp_path, rng, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [f"wave{number:02}.npy" for number in range(20)]
    for name in names:
        np.save(name, rng.standard_normal((5, 5)))
    printed = run("test", *names, "--stack", "--draws=19", "--report=page.html").stdout
    title = "wave00.npy to wave19.npy (20 inputs)"
    assert printed.startswith(f"{title}: ") and f"<h2>{title}</h2>" in page_text(
        tmp_path / "page.html"
    )
