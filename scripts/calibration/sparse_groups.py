"""Measure the groups of the sparse engine, in planted designs and against known classes."""

import random

import numpy as np
from joblib import Parallel, delayed
from scipy import sparse
from scipy.cluster.vq import kmeans2

from nodaltest import structure_test
from scripts.calibration.groups import adjusted_rand
from scripts.calibration.sparse import DATA, _ratio, _real, _tested, bethe_hessian
from scripts.reporting import markdown
from scripts.simulated import sparse_networks as networks


def _accuracies(degree, tail, groups, signal, n=100_000):
    """Return the number of groups that we find, our index, and the Bethe-Hessian's."""
    rng, ratio = np.random.default_rng([6, groups]), _ratio(degree, groups, signal)
    y, truth = (
        networks.binary(rng, n, degree, tail, "undirected", groups, ratio),
        np.arange(n) % groups,
    )
    result, points = _tested(y), bethe_hessian(y, groups)[1][:, 1:]
    points = points / points.std(0)
    points /= np.linalg.norm(points, axis=1, keepdims=True) + 1e-300
    tries = [kmeans2(points, groups, 30, minit="++", seed=seed) for seed in range(5)]
    theirs = min(tries, key=lambda each: np.square(points - each[0][each[1]]).sum())[1]
    told = result if result.group_count == groups else _tested(y, groups=groups)
    ours, placed = np.array(list(told.groups.values())), y.sum(1) > 0
    return result.group_count, *(adjusted_rand(g[placed], truth[placed]) for g in (ours, theirs))


def group_table():
    designs = [
        *((10, None, 2, signal) for signal in (1.3, 2, 4)),
        *((3, None, 2, 2), (10, 2.5, 2, 1.5), (10, None, 5, 2), (10, 2.5, 10, 3)),
    ]
    found = Parallel(-1)(delayed(_accuracies)(*design) for design in designs)
    rows = [
        [groups, degree, f"tail {tail}" if tail else "equal", signal, count, f"{a:.3f}", f"{b:.3f}"]
        for (degree, tail, groups, signal), (count, a, b) in zip(designs, found, strict=True)
    ]
    heading = ["groups", "mean degree", "degrees", "signal / noise", "groups found"]
    return markdown([*heading, "index, `structure`", "index, Bethe-Hessian"], rows)


def known_group_table():
    """Compare our groups and Leiden's with the known classes of two real networks."""
    import igraph
    import pandas as pd

    rows = []
    for name in ("lastfm", "facebook"):
        (network, ties), table = _real(name), DATA / f"large/{name}_nodes.csv.gz"
        truth = pd.read_csv(table, index_col="id").target[list(map(int, network.labels))].tolist()
        result = structure_test(network, nodes=table, jobs=-1)
        random.seed(0)
        graph = igraph.Graph(np.transpose(sparse.triu(ties, 1).nonzero()).tolist())
        found = {
            "groups": result.groups.values(),
            "main split": (result.main_groups or {}).values(),
            "Leiden": graph.community_leiden("modularity", n_iterations=-1).membership,
        }
        for method, groups in ((method, list(each)) for method, each in found.items() if each):
            scores = (
                igraph.compare_communities(groups, truth, by) for by in ("nmi", "adjusted_rand")
            )
            rows.append([name, method, len(set(groups)), *(f"{each:.2f}" for each in scores)])
    return markdown(["network", "by", "groups", "mutual information", "adjusted Rand index"], rows)


TABLES = {"sparse-groups": group_table, "sparse-known-groups": known_group_table}
