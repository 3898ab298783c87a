import pickle
import re

import click
import pytest
from helpers import ROOT

from nodaltest import DataError, Notice
from nodaltest.cli.main import cli
from nodaltest.errors import shell_text
from nodaltest.remedies import SWITCHES, VALUE_WORDS, flags, for_python, switch_to, use

OPTIONS = [
    option
    for name in cli.list_commands(None)
    for option in cli.get_command(None, name).params
    if isinstance(option, click.Option)
]


@pytest.mark.parametrize(
    ("shell", "python"),
    [
        (
            "use --mean additive, or --drop-empty if sparse",
            "use mean='additive', or drop_empty=True if sparse",
        ),
        (
            "pick one with --value-column, and --layer 3.",
            "pick one with value_column=, and layers=3.",
        ),
        ("give --zero=--- or --missing=---", "give zero='---' or missing='---'"),
        ("say --decimal . or --decimal ,", "say decimal='.' or decimal=','"),
        ("try --range A1:B9 --match-by-position", "try cell_range='A1:B9' match_by_position=True"),
        (
            "use --date-format '%d/%m' (or nodaltest structure)",
            "use date_format='%d/%m' (or structure_test)",
        ),
        (
            "the list's label '--drop' is a well--known one",
            "the list's label '--drop' is a well--known one",
        ),
    ],
)
def test_messages_name_pythons_arguments(shell, python):
    assert for_python(shell) == python


def test_a_remedy_is_worded_exactly_either_way():
    remedy = use(drop=["All flows", "-9"], undirected=True)
    error = DataError(f"leave them out with {flags(remedy)}", remedy)
    assert shell_text(error) == "leave them out with --drop 'All flows' --drop=-9 --undirected"
    assert str(error) == "leave them out with drop=['All flows', '-9'], undirected=True"
    assert str(switch_to("simulate-null", dimension=5)) == "simulate_null(dimension=5)"
    for said in (error, Notice("code", shell_text(error), remedy)):
        copy = pickle.loads(pickle.dumps(said))
        assert (shell_text(copy), copy.remedy, str(copy)) == (shell_text(said), remedy, str(said))


def test_the_respelling_knows_every_switch_and_choice():
    only_in_the_shell = {"quiet", "stack", "format", "adjust"}
    options = [option for option in OPTIONS if option.name not in only_in_the_shell]
    assert {option.name for option in options if option.is_flag} == SWITCHES
    choices = {word for option in options for word in getattr(option.type, "choices", ())}
    assert choices - VALUE_WORDS == {".", ","}


def test_messages_mention_only_flags_that_exist():
    known = {flag for option in OPTIONS for flag in option.opts} | {"--help"}
    source = "".join(path.read_text("utf-8") for path in (ROOT / "nodaltest").rglob("*.py"))
    assert set(re.findall(r"(?<![\w-])--[a-z]+(?:-[a-z]+)*(?![\w{-])", source)) - known == set()
