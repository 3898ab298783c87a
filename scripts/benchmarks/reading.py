"""The speed and memory targets of the readers."""

import tracemalloc
from functools import partial

import numpy as np
from scipy.sparse import coo_array

from nodaltest import read_network
from scripts.benchmarks.measuring import MEGABYTE, compare, row


def reader(folder, rng):
    """Time a dense matrix against NumPy's parser, and measure its peak memory."""
    path, y = folder / "large.csv", rng.standard_normal((2000, 2000))
    for name, values, style in (
        ("full precision", y, "%.18e"),
        ("small integers", abs(y) * 3, "%d"),
    ):
        np.savetxt(path, values, style, delimiter=",")
        work = f"reading a 2,000 × 2,000 CSV of {name} / `numpy.loadtxt`"
        yield compare(
            work, lambda: read_network(path), lambda: np.loadtxt(path, delimiter=","), 2, 5
        )
        tracemalloc.start()
        read_network(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield row("its peak memory / the array", peak / MEGABYTE, y.nbytes / MEGABYTE, "MB", 4)


def edge_lists(folder, rng, nodes=3000, edges=5_000_000):
    """Time a long list of numbered nodes, and then of named ones, against a bare parser."""
    import pandas as pd

    pairs = np.column_stack(np.divmod(rng.permutation(nodes * nodes)[:edges], nodes))
    numbered, named = folder / "numbered.csv", folder / "named.csv"
    pd.DataFrame(pairs).to_csv(numbered, header=False, index=False)
    labels = np.array([f"user_{rng.integers(10**7)}_{node}" for node in range(nodes)], dtype=object)
    pd.DataFrame(labels[pairs], columns=["from", "to"]).to_csv(named, index=False)
    work = f"reading {edges:,} edges among {nodes:,} nodes"
    yield compare(
        f"{work}, numbered / `numpy.loadtxt`",
        lambda: read_network(numbered),
        lambda: np.loadtxt(numbered, int, delimiter=","),
        3,
        5,
    )

    def read_with_pandas():
        frame = pd.read_csv(named)
        codes, ids = pd.factorize(pd.concat([frame["from"], frame["to"]]))
        return coo_array((np.ones(edges), codes.reshape(2, -1)), (len(ids), len(ids)))

    yield compare(
        "the same with names / `pandas.read_csv`, `factorize` and `coo_array`",
        lambda: read_network(named),
        read_with_pandas,
        1,
        5,
    )


def compare_frames(rng, nodes=1500, edges=1_000_000):
    """Time polars frames against pandas frames of the same edge list and matrix."""
    import pandas as pd
    import polars as pl

    labels = np.array([f"node_{node}" for node in range(nodes)])
    senders, receivers = labels[np.array(np.divmod(rng.permutation(nodes * nodes)[:edges], nodes))]
    frames = {
        f"{edges:,} weighted edges": pd.DataFrame(
            {"from": senders, "to": receivers, "weight": rng.lognormal(size=edges)}
        ),
        f"a {nodes:,} × {nodes:,} matrix, labelled by a column": pd.DataFrame(
            rng.normal(size=(nodes, nodes)), labels, labels
        ).reset_index(),
    }
    for name, frame in frames.items():
        ours, theirs = (partial(read_network, each) for each in (pl.from_pandas(frame), frame))
        yield compare(f"a polars frame of {name} / a pandas frame", ours, theirs, 1.5, 5)


def filtered_list(folder, rng, nodes=200_000, edges=2_000_000):
    """Time --where on a column of many ids, each of which should be tested only once."""
    path = folder / "filtered.csv"
    cells = np.unique(rng.integers(nodes * nodes, size=edges))
    pairs = np.column_stack(np.divmod(rng.permutation(cells), nodes))
    np.savetxt(path, pairs, "%d", delimiter=",", header="from,to", comments="")
    yield compare(
        f"reading {edges:,} edges among {nodes:,} nodes with `--where from!=7` / without",
        lambda: read_network(path, where="from!=7"),
        lambda: read_network(path),
        1.5,
        3,
    )


def long_lists(folder, rng):
    yield from edge_lists(folder, rng)
    yield from filtered_list(folder, rng)
    yield from compare_frames(rng)


PARTS = {"reader": reader, "edges": long_lists}
