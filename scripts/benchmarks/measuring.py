"""Time two pieces of work against each other, and word the ratio as a row of a table."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

NODALTEST = str(Path(sys.executable).with_name("nodaltest"))
MEGABYTE = 1e6

# A child starts with its parent's peak memory, so a small parent has to do the measuring.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit)
"""


def process(*command, copies=1, **environment):
    def run():
        environ = {**os.environ, **environment}
        arguments = list(map(str, command))
        started = [
            subprocess.Popen(arguments, stdout=subprocess.DEVNULL, env=environ)
            for _ in range(copies)
        ]
        if any(each.wait() for each in started):
            raise SystemExit(f"failed: {arguments[:4]}")

    return run


def peak_memory(*command):
    return int(subprocess.check_output([sys.executable, "-c", PEAK, *map(str, command)]))


def compare(work, ours, floor, target, rounds, clock=time.perf_counter):
    """Alternate the two sides, so that both see the same load, and take each one's median."""
    times = [[], []]
    for _ in range(rounds):
        for side, run in zip(times, (ours, floor), strict=True):
            began = clock()
            run()
            side.append(clock() - began)
    mine, theirs = np.median(times, axis=1)
    return row(work, mine, theirs, "s", target)


def row(work, ours, floor, unit, target):
    ratio = ours / floor
    verdict = "" if ratio <= target else " (missed)"
    cells = [
        work,
        *(f"{float(f'{figure:.3g}'):,g} {unit}" for figure in (ours, floor)),
        f"{ratio:.2f}{verdict}",
        f"{target:g}",
    ]
    print(*cells, sep=" | ", file=sys.stderr, flush=True)
    return cells
