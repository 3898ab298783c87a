"""Real processes: races, kills, signals, pipes, make and a cluster."""

import csv
import fcntl
import json
import os
import pty
import re
import signal
import socket
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, EXAMPLES, PATIENCE, assert_same_table, run, run_json, wait_for

from nodaltest import simulate_null
from nodaltest.simulation import runner

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
LONG = ("simulate-null", "-m", 60, "--draws", 5000, "--jobs", 2)

# The command, made to wait for a signal once it has saved its first block of draws.
STALLING = (
    "import os, time; real = os.replace\n"
    "def stall(old, new):\n"
    "    real(old, new)\n"
    f"    if str(new).endswith('.block'): time.sleep({PATIENCE})\n"
    "os.replace = stall\n"
    "from nodaltest.cli.main import main; main()"
)


class Process(subprocess.Popen):
    def communicate(self, *arguments, **options):
        """Leave out the lines of progress, which only a slow machine prints."""
        output, errors = super().communicate(*arguments, **options)
        return output, errors and re.sub(r"(?m)^progress: .*\n", "", errors)


@pytest.fixture
def start():
    """Starts processes in groups of their own, and leaves none behind."""
    started = []

    def launch(*arguments, command=COMMAND, **options):
        def hear_interrupts():
            signal.signal(signal.SIGINT, signal.SIG_DFL)

        started.append(
            Process(
                [*command, *map(str, arguments)],
                **{**PIPES, **options},
                start_new_session=True,
                preexec_fn=hear_interrupts,
            )
        )
        return started[-1]

    yield launch
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_eight_processes_on_a_cold_cache_agree(start, tmp_path, rng, cache):
    np.save(tmp_path / "panel.npy", rng.standard_normal((2, 6, 6)))
    processes = [start("test", tmp_path / "panel.npy", "--format=json") for _ in range(8)]
    outputs = {process.communicate(timeout=PATIENCE)[0] for process in processes}
    assert [process.returncode for process in processes] == [0] * 8
    [output] = outputs
    assert json.loads(output)["warnings"] == []
    assert len(list(cache.glob("*.h5"))) == 1
    run("tables")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return simulate_null(60, draws=5000, tables=tmp_path_factory.mktemp("unbroken")).path


@pytest.mark.parametrize("how", ["kill", "ctrl-c"])
def test_a_stopped_run_leaves_nothing_false_and_resumes(start, cache, tmp_path, unbroken, how):
    process = start(*LONG, "-o", tmp_path / "out.txt", command=[sys.executable, "-c", STALLING])
    wait_for(lambda: any(cache.glob("*/*.block")))
    if how == "kill":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGINT)
    # The workers share these pipes, so this returns only once they are gone too.
    _, errors = process.communicate(timeout=PATIENCE)
    if how == "ctrl-c":
        assert (process.returncode, errors.strip()) == (130, "interrupted")
    assert not list(cache.glob("*.h5")) and not (tmp_path / "out.txt").exists()

    assert "resumed" in start(*LONG).communicate(timeout=PATIENCE)[1]
    assert_same_table(cache / unbroken.name, unbroken)


@pytest.mark.parametrize("module", ["click", "numpy"])
def test_ctrl_c_during_start_up_prints_no_traceback(start, matrix_file, module):
    """Extension modules turn an interrupt into an ImportError, as this finder does."""
    script = (
        "import signal, sys\n"
        "class Finder:\n"
        "    def find_spec(self, name, *rest):\n"
        f"        if name != {module!r}: return None\n"
        "        try: signal.raise_signal(signal.SIGINT)\n"
        "        except KeyboardInterrupt:\n"
        "            if name == 'numpy': raise ImportError(name)\n"
        "            raise\n"
        "sys.meta_path.insert(0, Finder())\n"
        "from nodaltest.__main__ import main; main()"
    )
    process = start("test", matrix_file, command=[sys.executable, "-c", script])
    errors = process.communicate(timeout=PATIENCE)[1]
    assert (process.returncode, errors.strip()) == (130, "interrupted")


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_kill_in_the_middle_of_a_write_publishes_nothing(
    start, cache, tmp_path, matrix_file, step
):
    script = (
        f"import os; real = os.{step}\n"
        "def die(*given):\n"
        "    if not str(given[-1]).endswith('.block'): os.kill(os.getpid(), 9)\n"
        "    real(*given)\n"
        f"os.{step} = die\n"
        "from nodaltest.cli.main import main; main()"
    )
    old = tmp_path / "out.txt"
    old.write_text("old")
    for arguments in (["simulate-null", "-m", 5, "--draws", 99], ["test", matrix_file, "-o", old]):
        assert start(*arguments, command=[sys.executable, "-c", script]).wait(PATIENCE) == -9
    assert not list(cache.glob("*.h5"))
    assert old.read_text() == "old"


def test_output_to_standard_output_by_name_keeps_what_is_there(start, matrix_file, tmp_path):
    log = tmp_path / "log.txt"
    log.write_text("earlier\n")
    with open(log, "a") as file:
        start("test", matrix_file, "--field=dimension", "-o", "/dev/stdout", stdout=file).wait(
            PATIENCE
        )
    assert log.read_text() == "earlier\n12\n"


def test_a_closed_pipe_is_quiet(start, matrix_file):
    reader, writer = os.pipe()
    os.close(reader)
    process = start("test", matrix_file, "--quiet", stdout=writer)
    os.close(writer)
    assert process.communicate(timeout=PATIENCE)[1] == ""
    assert process.returncode == 141


def test_a_progress_bar_shows_on_a_terminal_only(start):
    arguments = ("simulate-null", "-m", 5, "--draws", 99, "--force")
    assert start(*arguments).communicate(timeout=PATIENCE)[1] == ""
    screen, terminal = pty.openpty()
    size = np.array([24, 80, 0, 0], dtype=np.uint16).tobytes()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, size)
    assert start(*arguments, stderr=terminal).wait(PATIENCE) == 0
    assert b"null for 5 nodes" in os.read(screen, 4096)


def test_the_batch_makefile_runs_in_parallel(start, tmp_path):
    settings = [f"NODALTEST={' '.join(COMMAND)}", f"OUT={tmp_path}", "DRAWS=2000", "ADJUST=bh"]
    make = start("-C", EXAMPLES / "batch", "-j", 4, *settings, command=["make"])
    assert make.wait(PATIENCE) == 0, make.stderr.read()
    with open(tmp_path / "results.csv") as file:
        results = list(csv.DictReader(file))
    assert [row["input"] for row in results] == [f"data/site{n}.csv" for n in range(1, 7)]
    assert {row["draws"] for row in results} == {"2000"}
    assert [row["reject_adjusted"] for row in results] == ["false", "false", "true"] * 2
    again = start("-C", EXAMPLES / "batch", *settings, command=["make"]).communicate(
        timeout=PATIENCE
    )[0]
    assert "simulate-null" not in again and " test " not in again


SIMULATING_COMMANDS = [
    ("structure", EXAMPLES / "school.csv", "--draws=2999"),
    ("structure", EXAMPLES / "school.csv", "--engine=sparse", "--alpha=0.02"),
    ("test", EXAMPLES / "independent.csv", "--null=sign-flip", "--mean=constant", "--draws=4999"),
    ("power", "sparse", "-m", 10, "--values=0.5,0.9", "--draws=500"),
    ("compare", EXAMPLES / "terms.csv", "--draws=499"),
    ("fuzzy", EXAMPLES / "friendship.csv", "--ranks=1", "--sweeps=30"),
    ("simulate-null", "-m", 30, "--draws=9999", "--force"),
]


def test_results_do_not_depend_on_jobs(monkeypatch):
    monkeypatch.setattr(runner, "_WORTH_WORKERS_SECONDS", 0)
    for arguments in SIMULATING_COMMANDS:
        assert run_json(*arguments, "--jobs=2") == run_json(*arguments, "--jobs=1")


def test_a_long_batch_shared_among_workers_keeps_its_order_and_errors(tmp_path, rng):
    files = [tmp_path / f"{number}.npy" for number in range(520)]
    for file in files[:300] + files[301:]:
        np.save(file, rng.standard_normal((6, 6)))
    shared, alone = (run("test", *files, "--format=csv", "-j", jobs, status=1) for jobs in (2, 1))
    assert (shared.stdout, shared.stderr) == (alone.stdout, alone.stderr)
    assert len(shared.stdout.splitlines()) == 520


def start_cluster(start, directory, worker_count):
    """Return the address of a new dask cluster, and its scheduler's and its workers' processes."""

    def start_dask(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", "--host", "127.0.0.1"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        options = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", card)
        environment = {**os.environ, "NODALTEST_TABLES": str(directory / "workers")}
        return start(*options, *arguments, command=command, env=environment, **quiet)

    card = directory / "scheduler.json"
    scheduler = start_dask("scheduler", "--port", 0)
    wait_for(lambda: card.exists() and card.read_text().endswith("}"))
    options = ("--nthreads", 1, "--no-nanny", "--local-directory", directory)
    workers = [start_dask("worker", *options) for _ in range(worker_count)]
    return json.loads(card.read_text())["address"], scheduler, workers


@pytest.mark.end_to_end
@pytest.mark.parametrize("lost", ["last worker", "scheduler"])
def test_a_cluster_that_loses_a_part_ends_in_one_line(start, tmp_path, cache, lost):
    address, scheduler, [worker] = start_cluster(start, tmp_path, 1)
    program = (
        "from nodaltest.simulation import cluster\n"
        "cluster._NO_WORKER_TIMEOUT_SECONDS = 1; cluster._CONNECT_TIMEOUT_SECONDS = 2\n"
        "from nodaltest.cli.main import main; main()"
    )
    arguments = "simulate-null", "-m", 60, "--draws", 200_000, "--scheduler", address
    process = start(*arguments, command=[sys.executable, "-c", program])
    wait_for(lambda: any(cache.rglob("*.block")))
    (scheduler if lost == "scheduler" else worker).kill()
    errors = process.communicate(timeout=PATIENCE)[1]
    assert (process.returncode, errors.count("\n")) == (1, 1), errors
    assert "lost" in errors and lost in errors and address in errors


def test_a_blas_that_scipy_loads_later_is_limited_too():
    program = (
        "from nodaltest.simulation.runner import one_thread; import numpy, threadpoolctl\n"
        "with one_thread(): import scipy.linalg\n"
        "with one_thread(): print({p['num_threads'] for p in threadpoolctl.threadpool_info()})"
    )
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment) == b"{1}\n"


@pytest.mark.end_to_end
def test_a_cluster_gives_the_local_results_and_survives_a_killed_worker(start, tmp_path, unbroken):
    address, _, workers = start_cluster(start, tmp_path, 2)
    for arguments in SIMULATING_COMMANDS:
        assert run_json(*arguments, "--scheduler", address) == run_json(*arguments, "--jobs=1")

    killed = []

    def kill_a_worker(label, done, total):
        if done > total / 4 and not killed:
            workers[0].kill()
            killed.append(done < total)

    remote = simulate_null(60, draws=5000, scheduler=address, progress=kill_a_worker)
    assert killed == [True]
    assert_same_table(remote.path, unbroken)
    assert not (tmp_path / "workers").exists()


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "nonsense://127.0.0.1:{port}"])
def test_an_unreachable_scheduler_is_one_clear_line(start, address):
    impatient = (
        "from nodaltest.simulation import cluster; cluster._CONNECT_TIMEOUT_SECONDS = 0.5\n"
        "from nodaltest.cli.main import main; main()"
    )
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = address.format(port=reserved.getsockname()[1])
        arguments = "simulate-null", "-m", 5, "--scheduler", address
        process = start(*arguments, command=[sys.executable, "-c", impatient])
        [line] = process.communicate(timeout=PATIENCE)[1].splitlines()
    assert process.returncode == 1
    assert f"no dask scheduler answers at {address}" in line


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="finds the workers in /proc")
@pytest.mark.parametrize("how", ["ctrl-c", "lost worker"])
def test_structure_stops_cleanly(start, tmp_path, rng, how):
    np.save(tmp_path / "ties.npy", rng.random((150, 150)) < 0.1)
    process = start("structure", tmp_path / "ties.npy", "--draws", 20_000_000, "--jobs", 2)

    def workers():
        children = Path(f"/proc/{process.pid}/task").glob("*/children")
        pids = [int(pid) for file in children for pid in file.read_text().split()]
        return [
            p
            for p in pids
            if "numpy" in Path(f"/proc/{p}/maps").read_text()
            and b"LokyProcess" in Path(f"/proc/{p}/cmdline").read_bytes()
        ]

    wait_for(lambda: len(workers()) == 2)
    if how == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
    else:
        os.kill(workers()[0], signal.SIGKILL)
    output, errors = process.communicate(timeout=PATIENCE)
    status, words = (130, "interrupted") if how == "ctrl-c" else (1, "a worker process died")
    assert (process.returncode, output) == (status, "")
    assert words in errors and "Traceback" not in errors


def test_a_batch_of_structure_tests_is_the_same_among_workers(tmp_path, rng):
    files = [tmp_path / f"{number}.npy" for number in range(52)]
    for file in files:
        np.save(file, rng.poisson(2, (8, 8)))
    shared, alone = (run_json("structure", *files, "--draws=19", "-j", jobs) for jobs in (2, 1))
    assert shared == alone and len(shared) == 52
