"""Measure each speed target as a ratio, both sides in this run, and write the tables of the docs.

Each module here has `PARTS`, from the name of a table in docs/appendix/speed.md to the function
that yields its rows. Name some to run only those: `make bench ONLY='startup regress'`.
"""

import compileall
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

import nodaltest
from scripts.reporting import gathered, markdown, record

HEADING = ["work / baseline", "work", "baseline", "ratio", "target"]


def main():
    missed = []
    # An installed package has its bytecode; a checkout may not.
    compileall.compile_dir(Path(nodaltest.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NODALTEST_TABLES"] = folder
        for name, part in gathered(__package__, "PARTS", sys.argv[1:]).items():
            rows = list(part(Path(folder), np.random.default_rng(0)))
            record(f"bench-{name}", markdown(HEADING, rows))
            missed += [cells[0] for cells in rows if "missed" in cells[3]]
    if missed:
        raise SystemExit("\n  ".join(["targets were missed:", *missed]))


if __name__ == "__main__":
    main()
