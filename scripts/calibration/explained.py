"""Measure `explained` against the share that is found once the hidden split is known too.

The reference owes nothing to `structure`. It is the deviance that the known categories remove, over
what they and the split remove together, in ordinary regressions with sender and receiver effects.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import sparse
from scipy.special import expit, logit, xlogy

from nodaltest import structure_test
from scripts.reporting import markdown
from scripts.simulated import networks

CATEGORIES = (2, 4, 10, 16)
NETWORKS = 4
SCORING_STEPS = 6
# Each design has the kind of ties, the nodes, the engine, and the known categories' effect.
DESIGNS = (
    ("binary", 100, "dense", 1.6),
    ("binary", 100, "dense", 2.5),
    ("binary, undirected", 150, "dense", 2.0),
    ("flows", 100, "dense", 1.0),
    ("counts", 100, "dense", 1.0),
    ("binary", 600, "sparse", 2.0),
    ("binary, undirected", 600, "sparse", 2.0),
)


def planted(rng, kind, m, categories, effect):
    """Return ties that follow known categories and a hidden split, and both of those."""
    known = np.arange(m) % categories
    hidden = np.arange(m) // categories % 2
    index = effect * (known[:, None] == known)
    same_side = hidden[:, None] == hidden
    if kind == "flows":
        return networks.log_normal(rng, m) * np.exp(index + 0.7 * same_side), known, hidden
    if kind == "counts":
        means = np.exp(networks.effects(rng, m, 0.5) + index + 0.7 * same_side - 0.7)
        return rng.poisson(means), known, hidden
    index = index + 1.4 * same_side + networks.symmetric_effects(rng, m)
    mean_degree = 15 if m < 600 else 20
    index += np.log(mean_degree / m / np.exp(index).mean())
    ties = networks.coins(rng, expit(index))
    return (networks.mirrored(ties) if "undirected" in kind else ties), known, hidden


class Family(NamedTuple):
    """A generalised linear model with its canonical link. The deviance is up to a constant."""

    link: Callable
    mean: Callable
    variance: Callable
    deviance: Callable


NORMAL = Family(np.positive, np.positive, np.ones_like, lambda y, mu: np.square(y - mu))
POISSON = Family(np.log, np.exp, np.positive, lambda y, mu: 2 * (mu - xlogy(y, mu)))
BINOMIAL = Family(
    logit,
    expit,
    lambda mu: mu * (1 - mu),
    lambda y, mu: -2 * (xlogy(y, mu) + xlogy(1 - y, 1 - mu)),
)


def deviance(kind, ties, attributes):
    """Return the deviance of a regression on node effects and on sharing each attribute."""
    family = {"flows": NORMAL, "counts": POISSON}.get(kind, BINOMIAL)
    senders, receivers = np.nonzero(~np.eye(len(ties), dtype=bool))
    y = np.log(ties[senders, receivers]) if kind == "flows" else ties[senders, receivers]
    nodes = sparse.eye_array(len(ties), format="csr")
    columns = [nodes[senders], nodes[receivers]]
    for attribute in attributes:
        is_shared = attribute[senders] == attribute[receivers]
        columns.append(sparse.csr_array(is_shared[:, None] * 1.0))
    x = sparse.hstack(columns, format="csr")
    mean = (y + y.mean()) / 2
    for _ in range(SCORING_STEPS):
        weights = family.variance(mean)
        gram = (x.T @ (x * weights[:, None])).toarray() + 1e-6 * np.eye(x.shape[1])
        working = weights * family.link(mean) + y - mean
        mean = family.mean(x @ np.linalg.solve(gram, x.T @ working))
    return family.deviance(y, mean).sum()


def reference(kind, ties, known, hidden):
    neither, one, both = (deviance(kind, ties, each) for each in ([], [known], [known, hidden]))
    return (neither - one) / (neither - both)


def explained(ties, attribute, engine):
    nodes = {"known": attribute}
    return structure_test(ties, nodes=nodes, same="known", engine=engine, draws=39).explained


def one_network(design, categories, seed):
    """Return our share, the reference, and our share for the same categories shuffled."""
    kind, m, engine, effect = design
    rng = np.random.default_rng([6, categories, seed])
    ties, known, hidden = planted(rng, kind, m, categories, effect)
    irrelevant = explained(ties, rng.permutation(known), engine)
    return explained(ties, known, engine), reference(kind, ties, known, hidden), irrelevant


def explained_table():
    rows = []
    for design in DESIGNS:
        kind, m, engine, effect = design
        count = NETWORKS if engine == "dense" else NETWORKS // 2
        runs = (delayed(one_network)(design, k, seed) for k in CATEGORIES for seed in range(count))
        found = np.reshape(Parallel(-1)(runs), (len(CATEGORIES), count, 3))
        cells = [f"{ours:.2f} ({theirs:.2f})" for ours, theirs, _ in found.mean(1)]
        worst = np.abs(found[..., 0] - found[..., 1]).max()
        irrelevant = found[..., 2].max()
        rows.append(
            [f"{kind}, {m:,} nodes", engine, effect, *cells, f"{worst:.2f}", f"{irrelevant:.2f}"]
        )
    heading = ["ties", "engine", "effect", *(f"{k} categories" for k in CATEGORIES)]
    return markdown([*heading, "largest error", "irrelevant, at most"], rows)


TABLES = {"explained": explained_table}
