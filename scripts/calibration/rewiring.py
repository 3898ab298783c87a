"""Measure the level and power of `--null rewire`, beside those of the sign flips."""

from itertools import combinations

import numpy as np
from joblib import Parallel, delayed
from scipy.special import expit

from nodaltest import DataError, structure_test
from scripts.reporting import markdown
from scripts.simulated import networks

# With 19 draws, 0.05 is an exact level.
LEVEL_DRAWS = 19
LEVEL_NETWORKS = 400
POWER_DRAWS = 99
POWER_NETWORKS = 100
NULLS = ("rewire", "flips")
TWO_MODE = {"two_mode": True}


def favourites(rng, m=200):
    """Each node names one of five favourites."""
    ties = np.zeros((m, m))
    ties[np.arange(5, m), rng.choice(5, m - 5, p=[0.4, 0.25, 0.15, 0.1, 0.1])] = 1
    return ties, {}


def reciprocal_with_gaps(rng, m=40):
    """Draw from Holland and Leinhardt's p1 model, and lose a tenth of the pairs."""
    forth = networks.effects(rng, m) - 2
    log_weights = np.array([0 * forth, forth, forth.T, forth + forth.T + 2])
    state = np.triu((log_weights + rng.gumbel(size=log_weights.shape)).argmax(0), 1)
    ties = (state % 2 + (state // 2).T) * 1.0
    return np.where(networks.mirrored(rng.random((m, m)) < 0.1), np.nan, ties), {}


def logistic_table(rng):
    return networks.coins(rng, expit(networks.effects(rng, 20, 1, 60) - 1)), TWO_MODE


def probit_table(rng):
    latent = networks.effects(rng, 2000, 0.7, 10) + rng.standard_normal((2000, 10))
    return (latent > 0.5) * 1.0, TWO_MODE


def unequal_probit(rng, m=60):
    return (networks.effects(rng, m, 1.2) + networks.noise(rng, m) > 0.7) * 1.0, {}


def directed_groups(rng, m=60):
    index = networks.effects(rng, m, 0.5) + 0.75 * networks.halves(rng, m) - 1.5
    return networks.coins(rng, expit(index)), {}


def blockmodel(*design):
    return lambda rng: (networks.blockmodel(rng, *design), {})


def conditional_logit_picks(rng, people=10_000, items=10, count=3):
    """Let each person pick a set of items, with chance proportional to exp(their total appeal)."""
    sets = np.eye(items)[list(combinations(range(items), count))].sum(1)
    chances = np.exp(sets @ (0.7 * rng.standard_normal(items)))
    return sets[rng.choice(len(sets), people, p=chances / chances.sum())], {"two_mode": True}


def draw_rankings(rng, people, ranked=10, items=10):
    """Let each person rank their best few items, by appeal plus Gumbel noise, and give others 0."""
    liking = 0.7 * rng.standard_normal(items) + rng.gumbel(size=(people, items))
    return np.maximum(liking.argsort(1).argsort(1) + 1 + ranked - items, 0), TWO_MODE


def draw_shares(rng, people=400, items=10):
    amounts = rng.lognormal(networks.effects(rng, people, 0.7, items))
    return amounts / amounts.sum(1, keepdims=True), TWO_MODE


NARROW_TABLES = {
    "10,000 people pick 3 of 10": lambda rng: networks.picks(rng, 10_000),
    "the same, by a conditional logit": conditional_logit_picks,
    "3,000 people pick 2 of 8": lambda rng: networks.picks(rng, 3000, 8, 2),
    "200 name one of five favourites": favourites,
    "300 people rank their best 3 of 10": lambda rng: draw_rankings(rng, 300, 3),
    "200 people rank all of 10": lambda rng: draw_rankings(rng, 200),
    "400 people's shares of 10": draw_shares,
    "2,000 × 10, probit": probit_table,
}
NO_STRUCTURE = {
    "40 directed, reciprocal, a tenth of the pairs missing": reciprocal_with_gaps,
    "60 undirected, Pareto degrees": blockmodel((60,), 6, 1),
    "20 × 60, logit": logistic_table,
    "60 directed, probit with very unequal nodes": unequal_probit,
}
TWO_GROUPS = {
    "50 + 50 undirected, mean degree 4": blockmodel((50, 50), 4, 0.25),
    "50 + 50 undirected, mean degree 10": blockmodel((50, 50), 10, 0.42),
    "30 + 30 directed": directed_groups,
}


def run_test(draw, null, draws, seed, accept=()):
    """Return whether the test rejects, whether it adapts, and whether it refuses the data."""
    rng = np.random.default_rng([7, seed])
    ties, arguments = draw(rng)
    try:
        result = structure_test(ties, null=null, draws=draws, rng=rng, accept=accept, **arguments)
    except DataError:
        return False, False, True
    return result.reject, bool(result.adaptations), False


def rate(draw, null, draws, count, accept=()):
    """Return the shares of `count` networks with each outcome of `run_test`."""
    tasks = (delayed(run_test)(draw, null, draws, seed, accept) for seed in range(count))
    return np.mean(Parallel(-1)(tasks), 0)


def level_table():
    rows = [
        [name, *(f"{rate(draw, null, LEVEL_DRAWS, LEVEL_NETWORKS)[0]:.3f}" for null in NULLS)]
        for name, draw in NO_STRUCTURE.items()
    ]
    return markdown(["ties", "`--null rewire`", "flips"], rows)


def tabulate_narrow_tables():
    rows = []
    for name, draw in NARROW_TABLES.items():
        rejected, adapted, refused = rate(draw, "auto", LEVEL_DRAWS, LEVEL_NETWORKS)
        flips = rate(draw, "flips", LEVEL_DRAWS, 40, "within_null_error")[0]
        rows.append([name, f"{rejected:.3f}", f"{adapted:.2f}", f"{refused:.2f}", f"{flips:.2f}"])
    return markdown(["table", "rejected", "rewired", "refused", "rejected by flips"], rows)


def power_table():
    rows = [
        [name, *(f"{rate(draw, null, POWER_DRAWS, POWER_NETWORKS)[0]:.2f}" for null in NULLS)]
        for name, draw in TWO_GROUPS.items()
    ]
    return markdown(["two groups", "`--null rewire`", "flips"], rows)


TABLES = {
    "narrow-tables": tabulate_narrow_tables,
    "rewiring-levels": level_table,
    "rewiring-power": power_table,
}
