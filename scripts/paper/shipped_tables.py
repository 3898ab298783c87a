"""Regenerate null_tables/ with `nodaltest simulate-null`.

Given another folder, fill that instead, from another seed, and compare it with the shipped tables.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np

from nodaltest.nodal.tables.table_file import read_table
from scripts.paper.published import TABLE_1, TRADE_DESIGN

SHIPPED = Path(__file__).parents[2] / "null_tables"
TAILS = (0.5, 0.05, 0.01)
# Among some 1,200 comparisons, chance passes this about once in 120 runs.
MAX_STANDARD_ERRORS = 4.5


def fill(folder, seed):
    """Simulate every shipped table into the folder."""

    def simulate(*options):
        command = [sys.executable, "-m", "nodaltest", "simulate-null", "--force", "--field", "path"]
        subprocess.run([*command, "--tables", folder, f"--seed={seed}", *options], check=True)

    trade = [f"--{name}={value}" for name, value in TRADE_DESIGN.items()]
    for statistic, sizes, draws in (
        ("lrt", "3:100", 100_000),
        ("score", ",".join(map(str, TABLE_1)), 100_000),
        ("combined", "3:100", 20_000),
    ):
        common = ("--statistic", statistic, f"--draws={draws}")
        simulate(*common, *trade)
        for diagonal in ("observed", "missing"):
            simulate(*common, "-m", sizes, "--diagonal", diagonal)


def tail_errors(path, other):
    """Yield the other table's error in the tail at each shipped quantile, in standard errors."""
    shipped, fresh = read_table(path).null, read_table(other).null
    for tail in TAILS:
        rank = np.interp(shipped.quantile(tail), fresh.values, fresh.ranks)
        yield (1 - rank / fresh.draws - tail) / np.sqrt(2 * tail * (1 - tail) / fresh.draws)


def main():
    if not sys.argv[1:]:
        fill(SHIPPED, seed=0)
        return
    folder = Path(sys.argv[1])
    fill(folder, seed=2)
    found = np.array([list(tail_errors(path, folder / path.name)) for path in SHIPPED.glob("*.h5")])
    worst, typical = np.abs(found).max(), np.sqrt(np.square(found).mean())
    print(f"{len(found)} tables; gaps in standard errors: rms {typical:.2f}, worst {worst:.2f}")
    if worst > MAX_STANDARD_ERRORS:
        raise SystemExit("a table disagrees with the shipped one")


if __name__ == "__main__":
    main()
