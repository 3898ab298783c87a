"""No output overwrites an input or another output, and a failed run leaves no output."""

import os
import subprocess
from itertools import combinations
from pathlib import Path

import pytest
from helpers import COMMAND, EXAMPLES, PATIENCE, refused_as, run

from nodaltest import NodalTestError, UsageError, nodal_test
from nodaltest.atomic import save_files
from nodaltest.cli.main import cli
from nodaltest.cli.types import InputFile, OutputFile

CONTENT = "0,1,2\n3,0,4\n5,6,0\n"
SUFFIXES = {"--plot": ".png", "--report": ".html"}
REQUIRED_ARGUMENTS = {"power": ["custom"], "simulate-null": ["-m5"], "tables": [], "example": []}
COMMANDS = {name: cli.get_command(None, name) for name in cli.list_commands(None)}
REGRESS = ("regress", EXAMPLES / "gravity.csv", "--dyadic-column=treaty")


def get_flags(command, kind):
    return [each.opts[0] for each in COMMANDS[command].params if isinstance(each.type, kind)]


def get_base_call(command):
    return [command, *REQUIRED_ARGUMENTS.get(command, ["absent.csv"])]


OUTPUTS = [(command, flag) for command in COMMANDS for flag in get_flags(command, OutputFile)]
INPUTS_AND_OUTPUTS = [
    (command, source, flag) for command, flag in OUTPUTS for source in get_flags(command, InputFile)
]
OUTPUT_PAIRS = [
    (command, *pair)
    for command in COMMANDS
    for pair in combinations(get_flags(command, OutputFile), 2)
]


@pytest.fixture(autouse=True)
def working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_file_option_has_a_path_type():
    options = [each for command in COMMANDS.values() for each in command.params]
    file_options = [each for each in options if each.metavar in ("FILE", "INPUT", "INPUT...")]
    assert all(isinstance(each.type, InputFile | OutputFile) for each in file_options)
    assert {"--dyadic", "--subjects", "--row-covariance"} < {x[1] for x in INPUTS_AND_OUTPUTS}
    assert {"--factors", "--coordinates", "--cell-table"} < {flag for _, flag in OUTPUTS}


@pytest.mark.parametrize("command, source, flag", INPUTS_AND_OUTPUTS)
def test_output_cannot_overwrite_input(command, source, flag):
    suffix = SUFFIXES.get(flag, ".csv")
    data = Path(f"data{suffix}")
    data.write_text(CONTENT)
    Path(f"symlink{suffix}").symlink_to(data)
    Path(f"hardlink{suffix}").hardlink_to(data)
    Path("alias").symlink_to(".")
    for argument in (data, f"log({data})", f"log( {data} )") if source == "--dyadic" else (data,):
        call = [command, argument]
        if source.startswith("-"):
            call = [*get_base_call(command), source, argument]
        for output in (data, data.absolute(), f"alias/{data}", *Path().glob("*link.*")):
            assert "is the same file as the input" in run(*call, flag, output, status=2).stderr
    assert data.read_text() == CONTENT


@pytest.mark.parametrize("command, first, second", OUTPUT_PAIRS)
def test_outputs_cannot_share_a_file(command, first, second):
    Path("real").mkdir()
    Path("alias").symlink_to("real")
    target = "real/out" + SUFFIXES.get(first, ".csv")
    link = Path("link" + SUFFIXES.get(second, ".csv"))
    link.symlink_to(target.replace("real", "alias"))
    result = run(*get_base_call(command), first, target, second, link, status=2)
    assert "is the same file as" in result.stderr and not any(Path("real").iterdir())


@pytest.mark.parametrize("command, flag", OUTPUTS)
def test_read_only_output_is_refused(command, flag):
    path = Path("kept" + SUFFIXES.get(flag, ".csv"))
    path.write_text(CONTENT)
    path.chmod(0o444)
    assert "read-only" in run(*get_base_call(command), flag, path, status=2).stderr
    assert path.read_text() == CONTENT


@pytest.mark.parametrize(
    "arguments",
    [
        "test - -o net.csv < net.csv",
        "test /dev/stdin -o net.csv < net.csv",
        "test net.csv >> net.csv",
        "test net.csv -o /dev/stdout >> net.csv",
        "structure other.csv --node-table net.csv >> net.csv",
    ],
)
def test_redirected_stream_counts_as_its_file(arguments):
    Path("net.csv").write_text(CONTENT)
    result = subprocess.run(
        ["sh", "-c", f'"$@" {arguments}', "sh", *COMMAND],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert result.returncode == 2 and "is the same file as" in result.stderr
    assert Path("net.csv").read_text() == CONTENT


def test_output_cannot_overwrite_null_table(cache):
    table = run("simulate-null", "-m5", "--draws=99", "--field=path").stdout.strip()
    content = Path(table).read_bytes()
    assert "null table" in run("tables", "-o", table, status=2).stderr
    assert Path(table).read_bytes() == content


def test_outputs_can_share_a_device():
    assert run(*REGRESS, "--node-table", os.devnull, "-o", os.devnull).stdout == ""


@pytest.mark.parametrize(
    "arguments, expected",
    [
        (["regress", "--plot=a.png", "--panel=bogus"], "no panel 'bogus'"),
        (["compare", "--plot=a.png", "--panel=bogus"], "no panel 'bogus'"),
        (["structure", "--plot=a.png", "--panel=curve:"], "no panel 'curve:'"),
        (["structure", "--engine=sparse", "--cell-table=b.csv"], "--engine dense"),
        (["structure", "--coordinates=-"], "/dev/stdout"),
        (["regress", "--field=bogus"], "--field bogus"),
        (["regress", "--alpha=2"], "alpha"),
    ],
)
def test_invalid_call_is_refused_before_reading_input(arguments, expected):
    assert expected in run(*arguments, "absent.csv", "--node-table=a.csv", status=2).stderr
    assert not any(Path().iterdir())


def test_late_failure_leaves_no_output():
    Path("old.csv").write_text(CONTENT)
    outputs = "--node-table=a.csv", "--coordinates=old.csv", "--plot=a.png", "-o", "a.txt"
    call = "structure", EXAMPLES / "school.csv", "--draws=19", *outputs
    assert "no panel 'curve:age'" in run(*call, "--panel=curve:age", status=2).stderr
    assert os.listdir() == ["old.csv"] and Path("old.csv").read_text() == CONTENT


def test_failed_write_replaces_no_file():
    Path("old.csv").write_text(CONTENT)
    with pytest.raises(NodalTestError, match="cannot write absent"):
        save_files([(Path("old.csv"), "new"), (Path("a.csv"), "new"), (Path("absent/b"), "new")])
    assert os.listdir() == ["old.csv"] and Path("old.csv").read_text() == CONTENT


def test_incomplete_batch_keeps_results_but_is_out_of_date(matrix_file):
    run("test", matrix_file, "absent.csv", "--field=dimension", "-o", "out.txt", status=1)
    assert Path("out.txt").read_text() == "12\n"
    assert Path("out.txt").stat().st_mtime < matrix_file.stat().st_mtime
    run("test", matrix_file, "--field=dimension", "-o", "out.txt")
    assert Path("out.txt").stat().st_mtime >= matrix_file.stat().st_mtime


def test_library_report_cannot_overwrite_data(matrix_file):
    content = matrix_file.read_bytes()
    with refused_as("file_conflict", "noise.csv", kind=UsageError):
        nodal_test(matrix_file).report(matrix_file)
    assert matrix_file.read_bytes() == content
