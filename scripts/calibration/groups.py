"""Measure the groups of `structure`: their number and accuracy beside Leiden's, and the shares."""

import random

import numpy as np
from joblib import Parallel, delayed

from nodaltest import structure_test
from scripts.reporting import markdown
from scripts.simulated import networks

NODES = 180
COUNTS = (2, 3, 4, 5, 6)
# The networks of each clear design, of each hard one, and of each LFR benchmark.
NETWORKS = 3
HARD_NETWORKS = 40
LFR_NETWORKS = 10
DEGREES = {"equal": None, "Pareto 2.5": 2.5, "Pareto 1.2": 1.2}
TIES = ("binary", "counts", "flows")
SHAPES = ("undirected", "directed", "two-mode")


def adjusted_rand(first, second):
    """Return the adjusted Rand index of two partitions (Hubert and Arabie, 1985)."""
    table = np.zeros((len(set(first)), len(set(second))))
    np.add.at(table, tuple(np.unique(each, return_inverse=True)[1] for each in (first, second)), 1)
    both, rows, columns, whole = (
        (cells * (cells - 1)).sum() for cells in (table, table.sum(1), table.sum(0), table.sum())
    )
    by_chance = rows * columns / whole
    return (both - by_chance) / ((rows + columns) / 2 - by_chance)


def planted(rng, ties, shape, tail, count, m=NODES, ratio=0.12, degree=24):
    """Return a blockmodel's network, its arguments, and the groups of its rows and any columns.

    `tail` is the Pareto exponent of the nodes' activity, and `ratio` the rate of ties between
    groups over that within them.
    """
    n = 2 * m // 3 if shape == "two-mode" else m
    rows, columns = (np.arange(size) % count for size in (m, n))
    sending, receiving = (np.ones(s) if tail is None else 1 + rng.pareto(tail, s) for s in (m, n))
    means = np.outer(sending, sending if shape == "undirected" else receiving)
    means = means * np.where(rows[:, None] == columns, 1, ratio)
    # Hubs saturate, so the scale is found by search.
    for _ in range(20):
        means *= degree / (1 - np.exp(-means)).sum(1).mean()
    y = rng.poisson(means * (rng.gamma(2, 0.5, means.shape) if ties == "counts" else 1))
    if ties != "counts":
        y = (y > 0) * (1.0 if ties == "binary" else means * rng.lognormal(0, 1, means.shape))
    if shape == "two-mode":
        return y, {"two_mode": True}, np.r_[rows, columns]
    return networks.mirrored(y) if shape == "undirected" else y * (1 - np.eye(m)), {}, rows


def leiden(y, two_mode=False):
    """Return igraph's Leiden communities by modularity, with directions ignored."""
    import igraph

    random.seed(0)
    if two_mode:
        rows, columns = y.shape
        y = np.pad(y, ((0, columns), (rows, 0)))
    graph = igraph.Graph.Weighted_Adjacency((y + y.T).tolist(), mode="undirected", loops=False)
    return graph.community_leiden("modularity", weights="weight", n_iterations=-1).membership


def compare_with_leiden(y, arguments, truth, seed):
    """Return, for us and then for Leiden, whether the number of groups is right, and the index.

    Leiden runs with and without weights, and the better of the two counts.
    """
    result = structure_test(y, draws=39, seed=seed, **arguments)
    ours = list(result.groups.values())
    if result.two_mode:
        ours += result.receiver_groups.values()
    theirs = max(
        (leiden(ties * 1.0, result.two_mode) for ties in (y, y > 0)),
        key=lambda groups: adjusted_rand(groups, truth),
    )
    count = len(set(truth))
    their_count = np.count_nonzero(np.bincount(theirs) > 1)
    return (
        result.group_count == count,
        adjusted_rand(ours, truth),
        their_count == count,
        adjusted_rand(theirs, truth),
    )


def equal_groups(rng, count, size, within, between):
    """Return an undirected network with these chances of a tie, and its groups."""
    truth = np.arange(count * size) % count
    chances = np.where(truth[:, None] == truth, within, between)
    return networks.mirrored(networks.coins(rng, chances)), truth


def one_small_groups(count, size, within, between, seed):
    y, truth = equal_groups(np.random.default_rng([8, count, seed]), count, size, within, between)
    return compare_with_leiden(y, {}, truth, seed)


def one_planted(ties, shape, tail, count, seed, **design):
    rng = np.random.default_rng([4, count, seed, *f"{ties}{shape}{tail}".encode()])
    return compare_with_leiden(*planted(rng, ties, shape, tail, count, **design), seed)


def one_lfr(mixing, seed):
    import networkx as nx

    graph = nx.LFR_benchmark_graph(
        500,
        2.5,
        1.5,
        mixing,
        min_degree=10,
        max_degree=50,
        min_community=20,
        max_community=80,
        seed=seed,
    )
    truth = [min(graph.nodes[node]["community"]) for node in range(500)]
    return compare_with_leiden(
        nx.to_numpy_array(graph, range(500)) * (1 - np.eye(500)), {}, truth, seed
    )


def scores(runs):
    right, ours, right_by_leiden, theirs = np.mean(runs, 0)
    return [f"{right:.0%}", f"{ours:.2f}", f"{right_by_leiden:.0%}", f"{theirs:.2f}"]


def group_table():
    designs = [(ties, shape, name) for ties in TIES for shape in SHAPES for name in DEGREES]
    runs = Parallel(-1)(
        delayed(one_planted)(ties, shape, DEGREES[name], count, seed)
        for ties, shape, name in designs
        for count in COUNTS
        for seed in range(NETWORKS)
    )
    runs = np.reshape(runs, (len(TIES), len(SHAPES), len(DEGREES), len(COUNTS), NETWORKS, 4))
    margins = TIES, SHAPES, [f"{name} degrees" for name in DEGREES], [f"{c} groups" for c in COUNTS]
    rows = [["all clear cases", *scores(runs.reshape(-1, 4))]]
    for axis, names in enumerate(margins):
        rows += [
            [name, *scores(runs.take(at, axis).reshape(-1, 4))] for at, name in enumerate(names)
        ]
    for name, count, design in (
        ("weak: 2 groups, between/within 0.3, degree 10", 2, {"ratio": 0.3, "degree": 10}),
        ("weak: 6 groups, 0.12, degree 8", 6, {"degree": 8}),
        ("2 groups that tie to each other", 2, {"ratio": 5, "degree": 10}),
    ):
        tasks = (
            delayed(one_planted)("binary", "undirected", 2.5, count, s, **design)
            for s in range(HARD_NETWORKS)
        )
        rows.append([name, *scores(Parallel(-1)(tasks))])
    for name, design in (
        ("weak: 8 groups of 12, chances 0.4 and 0.05", (8, 12, 0.4, 0.05)),
        ("20 cliques of 5, chance between 0.02", (20, 5, 1, 0.02)),
    ):
        tasks = (delayed(one_small_groups)(*design, seed) for seed in range(HARD_NETWORKS))
        rows.append([name, *scores(Parallel(-1)(tasks))])
    for mixing in (0.1, 0.3, 0.4, 0.5):
        tasks = (delayed(one_lfr)(mixing, seed) for seed in range(LFR_NETWORKS))
        rows.append([f"LFR, 500 nodes, mixing {mixing}", *scores(Parallel(-1)(tasks))])
    return markdown(
        ["networks", "right number", "index", "Leiden: right number", "Leiden: index"], rows
    )


def has_groups(ties, shape, tail, seed):
    """Say whether we, and whether Leiden, find groups in a network that has none."""
    rng = np.random.default_rng([5, seed, *f"{ties}{shape}{tail}".encode()])
    y, arguments, _ = planted(rng, ties, shape, tail, 1, m=90, degree=12)
    ours = structure_test(y, draws=39, seed=seed, **arguments).group_count > 1
    return ours, np.count_nonzero(np.bincount(leiden(y * 1.0, bool(arguments))) > 1) > 1


def false_group_table():
    rows = []
    for ties in TIES:
        found = Parallel(-1)(
            delayed(has_groups)(ties, shape, tail, seed)
            for shape in SHAPES
            for tail in DEGREES.values()
            for seed in range(40)
        )
        rows.append([ties, *(f"{share:.1%}" for share in np.mean(found, 0))])
    return markdown(["ties", "`structure`", "Leiden"], rows)


def signal_share(m, n, true, seed):
    """Return `share` and `signal_share` where one dimension has this `true` share."""
    rng = np.random.default_rng([6, m, n, seed])
    signal = np.outer(rng.choice([-1, 1], m), rng.choice([-1, 1], n)) * np.sqrt(true / (1 - true))
    y = np.exp(networks.effects(rng, m, 0.5, n) + signal + rng.standard_normal((m, n)))
    result = structure_test(y, draws=39, seed=seed, two_mode=m != n)
    return result.share, result.signal_share


def share_table():
    rows = []
    for m, n, true in (
        (40, 40, 0.2),
        (100, 100, 0.07),
        (100, 100, 0.3),
        (300, 300, 0.03),
        (300, 60, 0.05),
    ):
        raw, net = np.mean(Parallel(-1)(delayed(signal_share)(m, n, true, s) for s in range(30)), 0)
        rows.append([f"`signal_share`: flows, {m} × {n}", true, f"{net:.3f} (`share` {raw:.3f})"])
    return markdown(["estimate", "truth", "mean of 30 networks"], rows)


TABLES = {
    "groups": group_table,
    "false-groups": false_group_table,
    "shares": share_table,
}
