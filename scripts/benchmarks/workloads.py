"""Every command and option that changes the work, as cases for the sweep of `scaling.py`."""

from typing import NamedTuple

# Each dimension's usual size, and the exponent with which the input or the output grows with it.
DIMENSIONS = {
    "nodes": (30, 2),
    "sparse_nodes": (3_000, 1),
    "degree": (6, 1),
    "layers": (4, 1),
    "subjects": (24, 1),
    "categories": (3, 1),
    "block_categories": (3, 2),
    "covariates": (2, 1),
    "files": (4, 1),
    "draws": (199, 1),
    "groups": (3, 1),
    "ranks": (2, 1),
    "chains": (2, 1),
    "sweeps": (100, 1),
    "results": (100, 1),
}
# What a dimension is in a case that does not list it.
ABSENT_DIMENSIONS = {"layers": 1, "files": 1, "covariates": 1}


class Case(NamedTuple):
    """One call. `ties` is the kind of input, and `sizes` has the usual size of each dimension."""

    command: str
    ties: str | None
    options: str
    sizes: dict[str, int]
    interfaces: tuple[str, ...]


def create_cases(command, ties, *calls, interfaces=("command",), **sizes):
    """Yield a case for each of `calls`: its options, and after "|" its other dimensions."""
    for call in calls:
        options, _, dimensions = call.partition("|")
        usual = {name: DIMENSIONS[name][0] for name in dimensions.split()}
        yield Case(command, ties, options.strip(), sizes | usual, interfaces)


EVERY_INTERFACE = ("array", "pandas", "polars", "networkx", "command")
COVARIATES = (
    "--same kind | categories",
    "--gap age",
    "--blocks kind | block_categories",
    "--dyadic DYADIC | covariates",
    "--dyadic-column x0",
    "--same age --categorical age",
)
ONE_END = ("--sender age --receiver age", "--sender kind | categories")
EXPORTS = ("--plot out.png", "--report out.html", "--node-table out.csv")

CASES = [
    *create_cases("test", "normal", "", interfaces=EVERY_INTERFACE, nodes=30),
    *create_cases(
        "test", "normal", "--null analytic | layers", interfaces=EVERY_INTERFACE, nodes=30
    ),
    *create_cases(
        "test",
        "normal",
        "| files",
        "| layers",
        "--statistic score --draws 199 | layers",
        "--statistic combined --draws 199 | layers",
        *(f"--null {null} --draws DRAWS | draws" for null in ("simulate", "sign-flip")),
        *(f"--null {null} --draws 199" for null in ("permutation", "scaled-permutation")),
        "--fitted-rank 2 --draws 199",
        "--simulated SIMULATED",
        "--replicate-variances equal --draws 199 | layers",
        "--difference --draws 199 | layers",
        "--transform normal-scores --draws 199",
        "--mean additive --draws 199 | layers",
        "--mean additive --fit ols --draws 199",
        "--stack | files",
        "--adjust holm --format latex | files",
        "--pairs 20 --pair-table out.csv --draws 199",
        *EXPORTS,
        nodes=12,
    ),
    *create_cases("test", "normal", *COVARIATES, *ONE_END, nodes=40),
    *create_cases("test", "counts", "--draws 199 | layers", nodes=12),
    *create_cases(
        "structure", "counts", "--draws 99 | layers", interfaces=EVERY_INTERFACE, nodes=25
    ),
    *create_cases(
        "structure",
        "counts",
        "--draws DRAWS | draws files",
        *(
            f"--draws 99 {call}"
            for call in (
                "--groups GROUPS | groups",
                "--contests",
                "--two-mode",
                "--gap age --straight",
                *COVARIATES,
                *EXPORTS,
                "--cell-table out.csv --coordinates coordinates.csv",
            )
        ),
        nodes=32,
    ),
    *create_cases("structure", "ordered", "--order birth --draws 99", nodes=32),
    *create_cases("structure", "binary", "--null rewire --draws DRAWS | draws", nodes=40),
    *create_cases(
        "structure", "sparse", "| degree", interfaces=EVERY_INTERFACE, sparse_nodes=3_000
    ),
    *create_cases(
        "structure",
        "sparse",
        "--engine sparse --same kind | categories",
        "--blocks kind | block_categories",
        "--groups GROUPS | groups",
        "--null rewire --draws 19",
        *EXPORTS,
        "--coordinates coordinates.csv",
        sparse_nodes=3_000,
    ),
    *create_cases("structure", "sparse", "--draws DRAWS", sparse_nodes=3_000, draws=20),
    *create_cases("regress", "counts", "--gap age | layers", interfaces=EVERY_INTERFACE, nodes=30),
    *create_cases("regress", "binary", "--gap age --family logistic | layers", nodes=30),
    *create_cases("regress", "ordered", "--gap age --order birth", nodes=30),
    *create_cases(
        "regress",
        "counts",
        *COVARIATES,
        "--sender age --receiver age | layers",
        "--sender kind | categories",
        "--dyadic-column x0 --transform log1p --diagonal missing",
        "--dyadic-column x0 --pair-effects directed | layers",
        "--dyadic-column x0 --sender age --pair-effects symmetric | layers",
        "--dyadic-column x0 --interact x0*layer | layers",
        "--gap age --offset x0 --weights exposure",
        "--gap age --cluster kind | categories",
        "--dyadic-column x0 --cluster kind --pair-effects directed | categories layers",
        *(f"--gap age {export} | layers" for export in (*EXPORTS, "--cell-table out.csv")),
        # Reading is the same in every command, and is most of the time in this one.
        "--gap age --where sender!=n1 --drop n2 --drop-empty --transpose | layers",
        "--gap age --by year | layers",
        "--gap age --layer 2001 --absent missing --missing NA --zero nil | layers",
        "--gap age --undirected --sum-repeats --date-format %Y | layers",
        nodes=60,
    ),
    *create_cases(
        "compare", "counts", "--draws 199 | layers", interfaces=EVERY_INTERFACE, nodes=30
    ),
    *create_cases(
        "compare", "counts", "--between arm | subjects", interfaces=EVERY_INTERFACE, nodes=15
    ),
    *create_cases(
        "compare",
        "counts",
        "--between arm --paired person | subjects",
        "--between site --cluster person | subjects",
        "--between score --allow arm | subjects",
        "--between arm --noise equal --draws DRAWS | subjects draws",
        *(f"--between arm {export} | subjects" for export in (*EXPORTS, "--cell-table out.csv")),
        nodes=15,
    ),
    *create_cases(
        "compare",
        "binary",
        *(f"--layer 2001 --layer 2002 {export} | layers" for export in EXPORTS),
        nodes=30,
    ),
    *create_cases("compare", "counts", "--between kind | categories", nodes=15, subjects=60),
    *create_cases(
        "fuzzy",
        "binary",
        "--ranks 1 --chains 2 --sweeps 100 --draws 50",
        interfaces=EVERY_INTERFACE,
        nodes=20,
    ),
    *create_cases(
        "fuzzy",
        "binary",
        "--ranks RANKS --chains CHAINS --sweeps SWEEPS --draws 160 | ranks chains sweeps",
        *(
            f"--ranks 1 --chains 2 --sweeps 100 --draws 50 {call}"
            for call in (
                "--node-effects --statistic combined --factors out.csv",
                "--blocks kind",
                "--dyadic DYADIC | covariates",
                *EXPORTS[:2],
            )
        ),
        nodes=24,
    ),
    *create_cases(
        "fuzzy",
        "counts",
        *(
            f"--ranks 1 --chains 2 --sweeps 100 --draws 50 {o}"
            for o in ("--ordinal", "--threshold 1")
        ),
        nodes=20,
    ),
    *create_cases(
        "simulate-null",
        None,
        *(
            f"--dimension NODES --replicates LAYERS --draws DRAWS --force {call}"
            for call in ("| layers draws", "--symmetric", "--diagonal missing | layers")
        ),
        nodes=15,
        draws=200,
    ),
    *create_cases(
        "power",
        None,
        "exchangeable --dimension NODES --values 0.1 --column-values 0.1 --draws DRAWS | draws",
        "blockmodel --dimension NODES --values 0.5 --replicates LAYERS --draws 200 | layers",
        "sparse --dimension NODES --values 0.5 --mean additive --draws 200 --plot out.png",
        "sparse --dimension NODES --target-power 0.8 --solve-for value --draws 200",
        nodes=12,
    ),
    *create_cases("gather", "results", "--adjust bh | results"),
]
