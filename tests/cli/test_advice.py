"""Start at `nodaltest test FILE`, and run every remedy as it is given."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import EXAMPLES, REAL_NETWORKS, needs_real_data, run, run_json

from nodaltest.cli.main import cli
from nodaltest.simulation import sequential
from nodaltest.simulation.draws import default_draws
from nodaltest.structure import null_test as trial
from scripts.simulated import matrices as kinds
from scripts.simulated import networks
from scripts.simulated.residuals import create_factor_residuals

MOST_COMMANDS = 3
# Errors with no remedy, for what only the user can settle.
QUESTIONS = {
    "bea_use_71.csv": "--zero=--- or --missing=---",
    "cat_cortex_sample_directed.mat": "--variable",
    "census_state_to_state_2016.xls": "not square",
    "coldwar.RData": "--variable",
    "unlabelled two-mode": "--two-mode",
}
REAL = [
    path
    for path in REAL_NETWORKS
    # These are slow, or are many networks in one file.
    if path.parent.name not in ("large", "exports") and path.stem != "polblogs"
]


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    """The advice does not depend on the draws, which would take minutes."""
    monkeypatch.setattr(default_draws, "__defaults__", ((39,), 0))
    monkeypatch.setattr(sequential, "_DRAW_COUNTS", (79,))
    monkeypatch.setattr(trial, "DRAW_COUNTS", (19,))


def follow(command, earlier=()):
    """Every command that the advice ends on, with its result or its error."""
    assert command not in earlier and len(earlier) < MOST_COMMANDS, (*earlier, command)
    result = CliRunner().invoke(cli, [*command, "--format=json"], catch_exceptions=False)
    remedies = [shlex.split(line)[1:] for line in re.findall(r"(?m)^next: (.*)", result.stderr)]
    record = json.loads(result.stdout) if result.stdout else None
    if record is not None:
        listed = [warning["remedy"] for warning in record["warnings"] if warning["remedy"]]
        # With no warning, `next:` may go on to another question.
        assert listed[:1] == remedies or not listed
        remedies = listed
    if not remedies:
        return [(command, record or result.stderr)]
    distinct = dict.fromkeys(map(tuple, remedies))
    return [end for remedy in distinct for end in follow(list(remedy), (*earlier, command))]


def check(name, path):
    ends = follow(["test", str(path)])
    for _, outcome in ends:
        assert QUESTIONS[name] in outcome if name in QUESTIONS else "pvalue" in outcome, outcome
    return ends[0][0]


@pytest.mark.end_to_end
@needs_real_data
@pytest.mark.parametrize("path", REAL, ids=lambda path: path.name)
def test_real_networks(path):
    check(path.name, path)


def labelled(y):
    y = np.asarray(y)
    rows = [f"n{node}" for node in range(len(y))]
    square = len(y) == y.shape[1]
    return pd.DataFrame(y, rows, rows if square else [f"c{at}" for at in range(y.shape[1])])


def edges(y):
    return pd.DataFrame(np.argwhere(y), columns=["from", "to"]).set_index("from")


def with_totals(y):
    table = labelled(y).assign(Total=y.sum(1))
    table.loc["Total"] = table.sum()
    return table


RAW = {
    **{
        name: make
        for name, make in networks.INDEPENDENT.items()
        if not name.startswith(("node variances", "complete"))
        and not isinstance(make(np.random.default_rng(0), 12), tuple)
    },
    "two-mode": lambda rng, m: labelled(networks.two_mode_counts(rng, m)[0]),
    "stored once": lambda rng, m: edges(np.triu(networks.equal_degrees(rng, m))),
    "distances, one triangle": lambda rng, m: np.tril(
        np.exp(networks.with_distance(rng, m)[1]["dyadic"]), -1
    ),
    "repeated edges": lambda rng, m: pd.concat([edges(networks.probit(rng, m)) for _ in range(2)]),
    "totals": lambda rng, m: with_totals(networks.log_normal(rng, m)),
    "missing codes": lambda rng, m: np.nan_to_num(networks.missing_rows(rng, m), nan=9),
    "skewed": kinds.skewed_unequal,
    "several faults": lambda rng, m: kinds.student(rng, m) + 1,
}
OTHERS = {
    "noise": (kinds.normal, []),
    "a mean": (kinds.shifted, []),
    "heavy tails": (kinds.student, []),
    "latent factors": (create_factor_residuals(), ["--fitted-rank", "2"]),
    "an empty node": (lambda rng, m: kinds.normal(rng, m) * (np.arange(m) > 0), ["--drop-empty"]),
    "twins": (lambda rng, m: kinds.normal(rng, m)[[0, *range(m - 1)]], ["--statistic", "score"]),
    "centred": (lambda rng, m: (y := kinds.normal(rng, m)) - y.mean(0), []),
    "unlabelled two-mode": (lambda rng, m: rng.random((m, 2 * m)), []),
}


def saved(data, folder):
    if isinstance(data, pd.DataFrame):
        data.to_csv(folder / "it's data.csv")
        return folder / "it's data.csv"
    np.save(folder / "my data.npy", data)
    return folder / "my data.npy"


@pytest.mark.parametrize("name", RAW)
def test_raw_networks_end_at_a_result(rng, tmp_path, name):
    assert check(name, saved(RAW[name](rng, 30), tmp_path))[0] in ("test", "structure")


@pytest.mark.parametrize("name", OTHERS)
def test_a_single_fault_gets_its_own_mend(rng, tmp_path, name):
    make, options = OTHERS[name]
    path = saved(make(rng, 30), tmp_path)
    assert check(name, path) == ["test", str(path), *options]


def test_advice_keeps_what_still_applies_and_never_an_output(rng, tmp_path):
    flows = labelled(rng.lognormal(2 * rng.normal(size=(24, 1)), 0.3, (24, 24))).rename(
        index={"n0": "-O'Neil"}, columns={"n0": "-O'Neil"}
    )
    flows.to_csv(path := tmp_path / "flows.csv", sep=";")
    (tmp_path / "nodes.csv").write_text(
        "node,x\n" + "".join(f"n{at},{at / 7}\n" for at in range(24))
    )
    reading = ["--drop=-O'Neil", "--delimiter", ";"]
    others = ["--nodes", tmp_path / "nodes.csv", "--sender=x", "--statistic=score", "--alpha=0.1"]
    told = run("test", path, *reading, *others, "-o", tmp_path / "out.txt").stderr
    words = shlex.split(told.partition("next: ")[2])
    assert words == ["nodaltest", "structure", str(path), "--alpha", "0.1", *reading]


def test_what_is_in_force_is_never_advised(rng, tmp_path):
    np.save(path := tmp_path / "y.npy", kinds.skewed(rng, 40))
    options = ["--mean", "none", "--null", "sign-flip"]
    warning = run_json("test", path, *options)[0]["warnings"][-1]
    assert warning["message"].endswith("; use --mean constant")


def test_each_input_of_a_batch_gets_advice_of_its_own():
    paths = [EXAMPLES / "school.csv", EXAMPLES / "gravity.csv"]
    told = run("test", *paths, "--adjust=bh", "--statistic=score")
    assert re.findall(r"next: (.*)", told.stderr) == [f"nodaltest structure {x}" for x in paths]


def test_fuzzy_does_not_send_weighted_networks_back(rng, tmp_path):
    np.save(path := tmp_path / "y.npy", networks.censored(rng, 30))
    [(command, record)] = follow(["fuzzy", str(path)])
    assert command == ["structure", str(path)] and record["warnings"] == []


def test_blocks_take_the_place_of_same(rng, tmp_path):
    kind = np.arange(60) % 3
    np.save(
        tmp_path / "y.npy",
        rng.random((60, 60)) < np.where((kind[:, None] + 1) % 3 == kind, 0.6, 0.1),
    )
    (tmp_path / "n.csv").write_text(
        "node,kind\n" + "".join(f"{n + 1},k{k}\n" for n, k in enumerate(kind))
    )
    told = run("structure", tmp_path / "y.npy", "--nodes", tmp_path / "n.csv", "--same=kind").stderr
    assert told.endswith("n.csv --blocks kind\n")

    rare = (tmp_path / "n.csv").read_text().replace("k0", "k3", 3)
    (tmp_path / "n.csv").write_text(rare)
    told = run("structure", tmp_path / "y.npy", "--nodes", tmp_path / "n.csv", "--same=kind").stderr
    assert "--blocks" not in told
