"""Draw the input of a case of the sweep, and hand it to the command or to the library."""

import contextlib
import io
from functools import partial
from pathlib import Path

import click
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
from scipy import sparse

import nodaltest
from nodaltest.cli.main import cli
from scripts.benchmarks.workloads import ABSENT_DIMENSIONS, DIMENSIONS
from scripts.simulated import sparse_networks

FUNCTIONS = {
    "test": nodaltest.nodal_test,
    "structure": nodaltest.structure_test,
    "regress": nodaltest.regress,
    "compare": nodaltest.compare,
    "fuzzy": nodaltest.fuzzy_test,
}
NODE_OPTIONS = {"--same", "--gap", "--blocks", "--sender", "--receiver", "--order"}


def draw_ties(rng, kind, sizes):
    """Return a sparse matrix, or an array (layer, row, column), with four groups of nodes."""
    if kind == "sparse":
        degree = sizes.get("degree", DIMENSIONS["degree"][0])
        return sparse_networks.binary(rng, sizes["sparse_nodes"], degree, 3, "directed", 4, 0.1)
    m = sizes["nodes"]
    shape = (sizes.get("subjects", sizes["layers"]), m, m)
    if kind == "normal":
        return rng.standard_normal(shape)
    group = rng.integers(4, size=m)
    index = rng.normal(0, 0.4, (m, 1)) + rng.normal(0, 0.4, m) + (group[:, None] == group)
    counts = rng.poisson(np.exp(index - 0.5), shape) * ~np.eye(m, dtype=bool)
    if kind == "ordered":
        return np.tril(counts)
    return (counts > 1) * 1 if kind == "binary" else counts


def create_edge_table(rng, ties):
    """Return the ties as a pandas edge list with named nodes, and two covariates if it is dense."""
    if sparse.issparse(ties):
        ends, values = ties.nonzero(), {}
    else:
        layer, *ends = (index.ravel() for index in np.indices(ties.shape))
        values = {"year": 2001 + layer} if len(ties) > 1 else {}
        values["weight"] = ties.ravel()
        values |= {"x0": rng.random(ties.size).round(3), "exposure": rng.integers(1, 9, ties.size)}
    names = np.array([f"n{node}" for node in range(ties.shape[-1])])
    return pd.DataFrame({"sender": names[ends[0]], "receiver": names[ends[1]], **values})


def create_attribute_table(rng, ids, sizes):
    """Return attributes for the nodes, or for the subjects, with these `ids`."""
    index = np.arange(len(ids))
    category_count = sizes.get("categories", sizes.get("block_categories", 3))
    return pd.DataFrame(
        {
            "id": ids,
            "kind": [f"k{code}" for code in rng.permutation(index % category_count)],
            "age": rng.permutation(20 + index % 7),
            "birth": index,
            "score": rng.standard_normal(len(ids)),
            "arm": np.array(["control", "treated"])[index % 2],
            "person": [f"p{number}" for number in index // 2],
            "site": np.array(["north", "south"])[index // 2 % 2],
        }
    )


def run_command(arguments):
    with contextlib.redirect_stdout(io.StringIO()):
        if status := cli.main([*arguments, "-q"], standalone_mode=False):
            raise RuntimeError(f"exit status {status}")


def expand_options(rng, case, sizes):
    """Return the case's options with each placeholder replaced by its size, or by new files."""
    words = []
    for word in case.options.split():
        if word == "DYADIC":
            words.pop()
            for number in range(sizes["covariates"]):
                covariate = rng.random((sizes["nodes"],) * 2)
                np.savetxt(f"pairs{number}.csv", covariate, "%.3f", ",")
                words += ["--dyadic", f"pairs{number}.csv", "--match-by-position"]
        elif word == "SIMULATED":
            np.save("simulated.npy", rng.standard_normal((99, sizes["nodes"], sizes["nodes"])))
            words.append("simulated.npy")
        else:
            words.append(str(sizes.get(word.lower(), word)) if word.isupper() else word)
    return words


def prepare_call(case, sizes, interface):
    """Write the case's files in the working directory, and return the function to time."""
    rng = np.random.default_rng(1)
    sizes = ABSENT_DIMENSIONS | sizes
    words = expand_options(rng, case, sizes)
    if case.ties is None:
        return partial(run_command, [case.command, *words, "--jobs", "1"])
    if case.ties == "results":
        np.save("y.npy", rng.standard_normal((10, 10)))
        run_command(["test", "y.npy", "--format", "json", "-o", "y.json"])
        files = [Path("y.json").copy(f"{number}.json") for number in range(sizes["results"])]
        return partial(run_command, [case.command, *map(str, files), *words])

    ties = draw_ties(rng, case.ties, sizes)
    edges = create_edge_table(rng, ties)
    tables = {}
    if NODE_OPTIONS & {*words} or (case.command == "regress" and "--cluster" in words):
        tables["nodes"] = create_attribute_table(
            rng, [f"n{i}" for i in range(ties.shape[-1])], sizes
        )
    if "subjects" in sizes:
        tables["subjects"] = create_attribute_table(rng, 2001 + np.arange(len(ties)), sizes)
    columns = {"value_column": "weight"} if "weight" in edges else {}
    columns |= {"time_column": "year"} if "year" in edges and "--by" not in words else {}

    if interface == "command":
        files = [f"ties{number}.csv" for number in range(sizes["files"])]
        for file in files:
            pl.from_pandas(edges).write_csv(file)
            edges = create_edge_table(rng, draw_ties(rng, case.ties, sizes))
        for name, table in tables.items():
            table.to_csv(f"{name}.csv", index=False)
            words += [f"--{name}", f"{name}.csv"]
        words += [f"--{name.replace('_', '-')}={value}" for name, value in columns.items()]
        words += ["--jobs", "1"]
        return partial(run_command, [case.command, *files, *words])

    if interface == "array":
        source, columns = ties, {}
        tables = {name: table.drop(columns="id") for name, table in tables.items()}
    elif interface == "networkx":
        source = nx.from_pandas_edgelist(
            edges, "sender", "receiver", [*columns.values()] or None, nx.MultiDiGraph
        )
    else:
        source = edges if interface == "pandas" else pl.from_pandas(edges)
    arguments = parse_options(case.command, words) | tables | columns
    return lambda: str(FUNCTIONS[case.command](source, **arguments))


def parse_options(command, words):
    """Return the library's arguments for these options, as the command's parser converts them."""
    context = cli.get_command(None, command).make_context(command, ["-", *words])
    return {
        name: value
        for name, value in context.params.items()
        if context.get_parameter_source(name) is click.ParameterSource.COMMANDLINE
        and name not in ("inputs", "name")
    }
