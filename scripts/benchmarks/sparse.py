"""The speed targets of the sparse engine, beside a process that runs igraph's Leiden."""

import sys
import time

import numpy as np
from scipy import sparse

from scripts.benchmarks.measuring import MEGABYTE, NODALTEST, compare, peak_memory, process, row
from scripts.calibration.sparse import DATA
from scripts.simulated import sparse_networks as networks

LEIDEN = """
import igraph, sys
igraph.Graph.Read_Edgelist(sys.argv[1], directed=False).community_leiden("modularity")
"""


def _timed(run):
    """Return the wall time of a call, and its result."""
    began = time.perf_counter()
    found = run()
    return time.perf_counter() - began, found


def targets(folder, rng):
    """Yield the rows for large sparse networks, each timed as a whole process."""
    seconds, path = [], folder / "edges.txt"
    ours, theirs = (
        (NODALTEST, "structure", path, "--undirected", "-q"),
        (sys.executable, "-c", LEIDEN, path),
    )
    for n, target, rounds in ((100_000, 0.7, 5), (1_000_000, 0.5, 1)):
        ends = sparse.triu(networks.binary(rng, n, 10, 2.5, "undirected", 10, 0.05)).nonzero()
        np.savetxt(path, rng.permutation(rng.permutation(n)[np.transpose(ends)]), "%d")
        runs = [
            (*_timed(lambda: peak_memory(*ours)), _timed(process(*theirs))[0])
            for _ in range(rounds)
        ]
        mine, peak, leiden = np.median(runs, 0)
        work = f"`structure`, {n:,} nodes of mean degree 10 in ten groups / reading them and Leiden"
        yield row(work, mine, leiden, "s", target)
        seconds.append(mine)
    yield row("its peak memory / 4 GB", peak / MEGABYTE, 4000, "MB", 1)
    yield row("its time / that of 100,000 nodes", *seconds[::-1], "s", 15)
    isolated = sparse.csr_array((np.ones(90), rng.choice(200_000, (2, 90), False)), (200_000,) * 2)
    sparse.save_npz(folder / "isolated.npz", isolated)
    imports = process(sys.executable, "-c", "import numpy, h5py, click")
    work = "90 ties among 200,000 nodes, whole process / importing numpy, h5py and click"
    yield compare(
        work, process(NODALTEST, "structure", folder / "isolated.npz", "-q"), imports, 15, 3
    )
    if (cora := DATA / "large" / "cora.cites").exists():
        work = "Cora, 2,708 nodes, whole process / importing numpy, h5py and click"
        yield compare(work, process(NODALTEST, "structure", cora, "-q"), imports, 10, 9)


PARTS = {"sparse": targets}
