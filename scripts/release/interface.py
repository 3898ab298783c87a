"""Describe the public interface. Run at a release, it records what later ones must keep."""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

from click.testing import CliRunner

import nodaltest
from nodaltest.cli.main import cli

ROOT = Path(__file__).parents[2]
RELEASES = ROOT / "tests" / "fixtures" / "releases"
MATRIX, TIES = (str(ROOT / "examples" / name) for name in ("two_groups.csv", "friendship.csv"))
# Each call asks for every key that its command can give.
CALLS = {
    "structure": [MATRIX, "--two-mode", "--draws=19", "--adjust=holm"],
    "regress": [
        MATRIX,
        "--dyadic",
        str(ROOT / "examples" / "independent.csv"),
        "--match-by-position",
    ],
    "compare": [str(ROOT / "examples" / "terms.csv"), "--draws=19", "--adjust=holm"],
    "test": [MATRIX, "--pairs=1", "--adjust=holm"],
    "fuzzy": [TIES, "--ranks=0", "--sweeps=8"],
    "power": ["sparse", "-m5", "--values=0.5", "--draws=19"],
    "simulate-null": ["-m5", "--draws=19"],
    "tables": [],
}


def parameters(function):
    return {
        name: {
            "kind": parameter.kind.name,
            "default": "required"
            if parameter.default is parameter.empty
            else repr(parameter.default),
        }
        for name, parameter in inspect.signature(function).parameters.items()
        if not name.startswith("_")
    }


def public_name(thing):
    if not inspect.isclass(thing):
        return {"parameters": parameters(thing)}
    described = {"bases": [base.__name__ for base in thing.__mro__[1:]]}
    if dataclasses.is_dataclass(thing):
        names = {field.name for field in dataclasses.fields(thing)} | set(dir(thing))
        public = sorted(name for name in names if not name.startswith("_"))
        methods = [name for name in public if inspect.isfunction(getattr(thing, name, None))]
        described |= {
            "parameters": parameters(thing),
            "attributes": public,
            "methods": {name: {"parameters": parameters(getattr(thing, name))} for name in methods},
        }
    return described


def option(parameter):
    default = parameter.default
    return {
        "flags": parameter.opts,
        "choices": list(getattr(parameter.type, "choices", ())),
        "default": default if isinstance(default, str | int | float) and default else None,
        "repeats": parameter.multiple or parameter.nargs == -1,
        "switch": getattr(parameter, "is_flag", False),
        "required": parameter.required,
    }


def command(name, folder):
    described = {
        "options": {
            max(each.opts, key=len): option(each) for each in cli.get_command(None, name).params
        }
    }
    if name in CALLS:

        def first_line(style):
            tables = [] if name == "regress" else ["--tables", folder]
            call = [name, *CALLS[name], *tables, "--format", style]
            return CliRunner().invoke(cli, call, catch_exceptions=False).stdout.splitlines()[0]

        described["json"] = list(json.loads(first_line("json")))
        described["csv"] = first_line("csv").split(",")
    return described


def describe():
    with tempfile.TemporaryDirectory() as folder:
        return {
            "names": {name: public_name(getattr(nodaltest, name)) for name in nodaltest.__all__},
            "commands": {name: command(name, folder) for name in cli.list_commands(None)},
        }


if __name__ == "__main__":
    path = RELEASES / f"{nodaltest.__version__}.json"
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(describe(), indent=1) + "\n", "utf-8")
    print(path)
