"""Networks that are seen more than once: two waves, or the subjects of a study.

Tests and studies of `compare` share them. Every function returns an array of shape (layer, m, n).
"""

import numpy as np
from scipy.special import expit, log_ndtr, ndtri


def mirrored(cells):
    """Copy the upper triangle of each layer to the lower one."""
    upper = np.triu(cells, 1)
    return upper + upper.swapaxes(-1, -2)


def two_waves(
    rng,
    ties="binary",
    *,
    nodes=60,
    shape="directed",
    base=-2.0,
    groups=(1.5, 1.5),
    group_count=3,
    pairs=1.0,
    node_spread=0.5,
    overall=0.0,
    activity=0.0,
    active=0,
    movers=0,
    copied=0.0,
    noise=(0.7, 0.7),
    reciprocity=0.0,
    same_total=False,
):
    """Return two waves with groups, node effects and a lasting strength for each pair.

    `groups` is the log odds, or log ratio, within a group in each wave, and `pairs` the spread of
    the pairs' own strengths. The second wave differs by `overall`, and by node effects of spread
    `activity`; with `same_total`, a binary network's expected number of ties stays the same. The
    first `active` nodes gain 1.5 in activity, and the first `movers` all leave group 0 for group 1.
    A share `copied` of the pairs keep their first value. `noise` is each wave's own spread in
    counts and amounts.
    """
    m, n = nodes, 2 * nodes // 3 if shape == "two-mode" else nodes

    def node_effects(spread):
        rows, columns = spread * rng.standard_normal(m), spread * rng.standard_normal(n)
        return rows[:, None] + (rows if shape == "undirected" else columns)

    def normal(correlation=0.0):
        cells = rng.standard_normal((m, n))
        if shape == "two-mode":
            return cells
        if shape == "undirected":
            return mirrored(cells)
        shared = mirrored(rng.standard_normal((m, n)))
        return (1 - correlation) ** 0.5 * cells + correlation**0.5 * shared

    before = np.arange(m) * group_count // m
    after = np.where(np.arange(m) < movers, 1, before)
    columns = np.arange(n) * group_count // n
    same = [side[:, None] == (columns if shape == "two-mode" else side) for side in (before, after)]
    lasting = base + node_effects(node_spread) + pairs * normal(0.5)
    gain = 1.5 * (np.arange(m) < active)
    change = overall + node_effects(activity) + gain[:, None]
    if shape == "undirected":
        change += gain
    index = np.array([lasting + groups[0] * same[0], lasting + groups[1] * same[1] + change])
    if same_total:
        cells = np.ones((m, n), bool) if shape == "two-mode" else ~np.eye(m, dtype=bool)
        for _ in range(8):
            first, second = expit(index[:, cells])
            index[1] += (first - second).sum() / (second * (1 - second)).sum()

    shocks = np.array([normal(reciprocity), normal(reciprocity)])
    waves = _ties(rng, ties, index, shocks, np.reshape(noise, (2, 1, 1)))
    waves[1] = np.where(normal(1.0) < ndtri(copied), waves[0], waves[1])
    return mirrored(waves) if shape == "undirected" else waves


def _ties(rng, ties, index, shocks, noise):
    """Return ties of this kind, given their `index` and standard normal `shocks`."""
    logistic = log_ndtr(shocks) - log_ndtr(-shocks)
    if ties == "binary":
        return (index + logistic > 0) * 1.0
    if ties == "probit":
        return (index + 1.7 * shocks > 0) * 1.0
    if ties == "ratings":
        return np.digitize(index + logistic, [-2.0, -0.7, 0.5, 1.7]) * 1.0
    if ties == "counts":
        return rng.poisson(np.exp(index + noise * shocks)) * 1.0
    if ties == "signed":
        return index + noise * shocks
    flows = np.exp(index + noise * shocks)
    if ties == "censored flows":
        return np.where(flows > np.exp(-2.5), flows, 0)
    if ties == "flows with zeros":
        return flows * (rng.random(index.shape) < expit(index + 2))
    assert ties == "flows", ties
    return flows


def closing_triangles(rng, nodes=50, degree=4, turnover=0.5, closure=0.6):
    """Return two waves of friendships that are made by the same rule throughout.

    At each step a random tie ends, and a random person names a friend of a friend, with chance
    `closure`, or else anyone. Each person has `degree` friends on average. Between the waves
    there are `turnover` steps for each tie.
    """
    count = degree * nodes
    friends = [set() for _ in range(nodes)]
    ties = []

    def step():
        if len(ties) == count:
            sender, receiver = ties.pop(rng.integers(count))
            friends[sender].remove(receiver)
        while True:
            sender = int(rng.integers(nodes))
            near = [far for friend in friends[sender] for far in friends[friend]]
            pool = near if near and rng.random() < closure else range(nodes)
            receiver = pool[rng.integers(len(pool))]
            if receiver != sender and receiver not in friends[sender]:
                friends[sender].add(receiver)
                ties.append((sender, receiver))
                return

    waves = np.zeros((2, nodes, nodes))
    for wave, steps in zip(waves, (5 * count, round(turnover * count)), strict=True):
        for _ in range(steps):
            step()
        wave[tuple(np.transpose(ties))] = 1
    return waves


def correlation_matrices(rng, effects, change=None, *, nodes=48, times=100, persons=None):
    """Return a matrix of correlations among four modules of nodes for each subject.

    `effects` has a number for each subject, which multiplies the `change` in its correlations.
    `times` is the length of the series, for all subjects or for each. Subjects with the same
    number in `persons` share their own loadings on the modules.
    """
    count = len(effects)
    persons = np.arange(count) if persons is None else persons
    modules = np.eye(4)[np.arange(nodes) * 4 // nodes]
    loadings = 0.55 * modules + 0.07 * rng.standard_normal((count, nodes, 4))
    matrices = np.empty((count, nodes, nodes))
    for subject, length in enumerate(np.broadcast_to(times, count)):
        own = loadings[persons[subject]]
        covariance = own @ own.T + 0.1 + 0.03 * rng.standard_normal()
        if change is not None:
            covariance = covariance + effects[subject] * change
        np.fill_diagonal(covariance, 1)
        values, vectors = np.linalg.eigh(covariance)
        series = (vectors * np.sqrt(values.clip(0.01))) @ rng.standard_normal((nodes, length))
        matrices[subject] = np.corrcoef(series)
    return (matrices + matrices.swapaxes(1, 2)) / 2


def changes_in_correlation(nodes=48):
    """Return named changes for `correlation_matrices`, each with 1 in the cells that rise."""
    module = np.arange(nodes) * 4 // nodes

    def among(first, second):
        cells = np.zeros((nodes, nodes))
        cells[np.ix_(first, second)] = 1
        return np.maximum(cells, cells.T)

    spread = np.arange(nodes).reshape(4, -1).T.ravel()
    path = sum(among([spread[at]], [spread[at + 1]]) for at in range(10))
    return {
        "all ties stronger": np.ones((nodes, nodes)),
        "a new clique of 7": among(spread[:7], spread[:7]),
        "one node changes module": among([0], module == 1) - among([0], module == 0),
        "two modules draw closer": among(module == 0, module == 1),
        "a path of 10 pairs": path,
        "a faint patch of 8 × 8": among(spread[:8], spread[8:16]),
    }


def subject_networks(
    rng, effects, ties="binary", *, nodes=40, base=-2.0, overall=0.0, activity=0.0, movers=0
):
    """Return a directed network for each subject, around one with groups and pairs' strengths.

    Subjects differ in their own activity. `effects` has a number for each, which multiplies a
    change of `overall`, node effects of spread `activity`, and the first `movers` changing group.
    """
    count = len(effects)

    def node_effects(spread, *leading):
        rows, columns = spread * rng.standard_normal((2, *leading, nodes))
        return rows[..., None] + columns[..., None, :]

    before = np.arange(nodes) * 3 // nodes
    after = np.where(np.arange(nodes) < movers, 1, before)
    same = [1.5 * (side[:, None] == side) for side in (before, after)]
    shared = base + node_effects(0.5) + same[0] + rng.standard_normal((nodes, nodes))
    change = overall + node_effects(activity) + same[1] - same[0]
    index = shared + node_effects(0.2, count) + np.reshape(effects, (count, 1, 1)) * change
    return _ties(rng, ties, index, rng.standard_normal(index.shape), 0.7)
