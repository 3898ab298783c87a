"""Time each case of `workloads.py` at its usual size and at ten times each of its dimensions.

`python -m scripts.benchmarks.scaling [PATTERN]` runs the cases whose titles match, prints every
ratio as it is measured, and ends with the ten that are worst beside their targets.
"""

import contextlib
import math
import multiprocessing
import os
import pkgutil
import re
import signal
import subprocess
import sys
import tempfile
import time
from importlib import import_module

from threadpoolctl import threadpool_limits

import nodaltest
from scripts.benchmarks.inputs import prepare_call
from scripts.benchmarks.measuring import row
from scripts.benchmarks.workloads import CASES, DIMENSIONS

TIMEOUT_SECONDS = 60
# Any interface may take this multiple of the array's time, or so many seconds more than it.
INTERFACE_TARGET = 3
INTERFACE_ALLOWANCE_SECONDS = 0.5


def measure_in_child(connection, case, sizes, interface):
    with tempfile.TemporaryDirectory() as directory, contextlib.chdir(directory):
        os.environ["NODALTEST_TABLES"] = directory
        call = prepare_call(case, sizes, interface)
        signal.setitimer(signal.ITIMER_PROF, TIMEOUT_SECONDS)
        start = time.process_time()
        try:
            call()
        except Exception as error:
            connection.send(error)
        else:
            connection.send(time.process_time() - start)


def measure_cpu_seconds(case, sizes, interface):
    """Return the CPU time of one call with no stored table, or infinity if it passes the timeout.

    It runs in a fork of this process, so modules that are already imported cost nothing.
    """
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=measure_in_child, args=(sender, case, sizes, interface))
    child.start()
    child.join()
    if child.exitcode == -signal.SIGPROF:
        return math.inf
    outcome = receiver.recv() if receiver.poll() else f"exit status {child.exitcode}"
    if not isinstance(outcome, float):
        raise SystemExit(f"failed: {describe_case(case)}, {interface}, {sizes}: {outcome}")
    return outcome


def describe_case(case):
    call = " ".join([case.command, *case.options.split()])
    return f"`{call}`" + (f", {case.ties}" if case.ties else "")


def import_everything():
    """Import what the commands import lazily, which would otherwise count as their work."""
    for module in pkgutil.walk_packages(nodaltest.__path__, "nodaltest."):
        import_module(module.name)
    for name in ("scipy.stats", "matplotlib.figure", "matplotlib.backends.backend_agg", "chardet"):
        import_module(name)


def measure_case(case):
    """Yield (ratio over its target, row) for each dimension of the case in each interface."""
    usual = {each: measure_cpu_seconds(case, case.sizes, each) for each in case.interfaces}
    for dimension, size in case.sizes.items():
        sizes = case.sizes | {dimension: 10 * size}
        large = {each: measure_cpu_seconds(case, sizes, each) for each in case.interfaces}
        for interface, seconds in large.items():
            title = (
                f"{describe_case(case)}, {interface}: {10 * size:,} {dimension.replace('_', ' ')}"
            )
            ratios = [(f"{title} / {size:,}", usual[interface], 10 ** DIMENSIONS[dimension][1])]
            if interface != "array" and "array" in large:
                target = max(INTERFACE_TARGET, 1 + INTERFACE_ALLOWANCE_SECONDS / large["array"])
                ratios.append((f"{title} / an array", large["array"], round(target, 1)))
            for work, baseline, target in ratios:
                yield seconds / baseline / target, row(work, seconds, baseline, "s", target)


def find_worst_ratios(pattern):
    """Return the rows of the ten ratios that are largest beside their targets."""
    import_everything()
    threadpool_limits(1)
    cases = [case for case in CASES if re.search(pattern, describe_case(case))]
    rows = [each for case in cases for each in measure_case(case)]
    return [cells for _, cells in sorted(rows, reverse=True)[:10]]


def run_sweep(_directory, _rng):
    """Sweep in a new process, since a fork of one that has used polars' threads would hang."""
    output = subprocess.check_output([sys.executable, "-m", __name__], text=True)
    return [line.split(" | ") for line in output.splitlines()]


PARTS = {"scaling": run_sweep}

if __name__ == "__main__":
    for cells in find_worst_ratios("".join(sys.argv[1:])):
        print(*cells, sep=" | ")
