"""Whatever a release offered is still there. Later work may add to it, and never take from it."""

import copy
import json

import pytest

from scripts.release.interface import RELEASES, describe

# Programs may rely on a CSV column's place, so new ones go last.
ORDERED = ("csv",)
# Each has an upgrade step in CHANGELOG.md.
CHANGED_DEFAULTS = {
    ("names", "structure_test", "parameters", "null", "default"),
    ("commands", "structure", "options", "--null", "default"),
    ("names", "nodal_test", "parameters", "mean", "default"),
    ("commands", "test", "options", "--mean", "default"),
    *(
        ("commands", command, "options", "--absent", "default")
        for command in ("test", "structure", "regress", "compare", "fuzzy")
    ),
}


def losses(old, new, path=()):
    if isinstance(old, dict):
        for key, part in old.items():
            yield from losses(part, new[key], (*path, key)) if key in new else [(*path, key)]
        if path[-1:] == ("parameters",) or (len(path) == 3 and path[2] == "options"):
            yield from broken_calls(old, new, path)
    elif isinstance(old, list):
        kept = new[: len(old)] == old if path[-1] in ORDERED else set(old) <= set(new)
        if not kept:
            yield path
    # An option that comes to repeat still takes one value.
    elif old != new and (path[-1], new) != ("repeats", True):
        yield path


def broken_calls(old, new, path):
    def positional(parameters):
        return [name for name, p in parameters.items() if p.get("kind") == "POSITIONAL_OR_KEYWORD"]

    if positional(new)[: len(positional(old))] != positional(old):
        yield (*path, "order")
    for name in new.keys() - old.keys():
        if new[name].get("required") or new[name]["default"] == "required":
            yield (*path, name)


@pytest.fixture(scope="module")
def today():
    return describe()


@pytest.mark.parametrize("release", sorted(RELEASES.glob("*.json")), ids=lambda path: path.stem)
def test_a_release_keeps_working(release, today):
    assert set(losses(json.loads(release.read_text("utf-8")), today)) == CHANGED_DEFAULTS


def test_a_loss_would_be_noticed(today):
    changed = copy.deepcopy(today)
    del changed["commands"]["test"]["options"]["--stack"]
    changed["commands"]["test"]["options"]["--null"]["choices"].remove("table")
    changed["commands"]["power"]["csv"].insert(0, "first")
    changed["names"]["power"]["parameters"]["alpha"]["default"] = "0.01"
    changed["names"]["power"]["parameters"]["new"] = {"kind": "KEYWORD_ONLY", "default": "required"}
    assert len(list(losses(today, changed))) == 5
