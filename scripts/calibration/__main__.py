"""Measure error rates, and write the tables of docs/appendix/.

Each module here has `TABLES`, from the name of a table in the docs to the study that makes it.
Name some to run only those: `make calibration ONLY='levels sweeps'`.
"""

import sys

from scripts.reporting import gathered, record


def main():
    tables = gathered(__package__, "TABLES", sys.argv[1:])
    for name, study in tables.items():
        record(name, study())


if __name__ == "__main__":
    main()
