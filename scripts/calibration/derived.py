"""Measure how often `structure` rejects, and warns of, matrices derived from independent ties."""

import numpy as np
from joblib import Parallel, delayed

from nodaltest import DataError, structure_test
from scripts.reporting import markdown
from scripts.simulated import networks

NODES = 60
NETWORKS = 40
DRAWS = 19
CODES = {"derived_matrix", "summed_directions"}
TWO_MODE = {"two_mode": True}


def summed_flows(rng):
    flows = networks.log_normal(rng, NODES)
    return (flows + flows.T, {}), (flows, {})


def summed_counts(rng):
    counts = networks.poisson(rng, NODES)
    return (counts + counts.T, {}), (counts, {})


def revealed_advantage(rng):
    exports = np.exp(networks.effects(rng, NODES, 1, 2 * NODES)) / 3
    exports = rng.poisson(exports * rng.lognormal(0, 1, exports.shape))
    expected = np.outer(exports.sum(1), exports.sum(0)) / exports.sum()
    return ((exports > expected) * 1.0, TWO_MODE), (exports, TWO_MODE)


def z_scores(rng):
    counts = networks.two_mode_counts(rng, NODES)[0].T
    counts = counts[:, counts.std(0) > 0]
    standardised = ((counts - counts.mean(0)) / counts.std(0, ddof=1)).round(2)
    return (standardised, TWO_MODE), (counts, TWO_MODE)


def draw_plane_distances(rng):
    positions = rng.random((NODES, 2))
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    return (distances, {}), (rng.random((NODES, 8)), TWO_MODE)


def late_joiners(rng):
    months = rng.integers(1, 25, NODES)
    overlap = np.minimum.outer(months, months)
    rates = overlap * np.exp(networks.symmetric_effects(rng, NODES)) / 4
    contacts = networks.mirrored(rng.poisson(rates))
    return (contacts, {}), (contacts, {"dyadic": np.log(overlap)})


# Each gives the derived matrix with its arguments, and then what should be tested instead.
DERIVED = {
    "y + yᵗ of flows": (summed_flows, "the directed flows"),
    "y + yᵗ of counts": (summed_counts, "the directed counts"),
    "revealed advantage, cut at 1": (revealed_advantage, "the amounts"),
    "z-scored columns of counts": (z_scores, "the counts"),
    "distances in a plane": (draw_plane_distances, "8 coordinates of each"),
    "contacts of nodes that joined at different times": (late_joiners, "`--dyadic` log overlap"),
}


def undirected_flows(pattern):
    def draw(rng):
        index = networks.symmetric_effects(rng, NODES) + pattern(rng) + networks.noise(rng, NODES)
        return networks.mirrored(np.exp(index))

    return draw


def opposites(rng):
    trait = rng.standard_normal(NODES)
    return -0.5 * np.outer(trait, trait)


def unequal_groups_apart(rng):
    is_minority = np.arange(NODES) % 4 == 0
    return -1.0 * (is_minority[:, None] == is_minority)


def centred_groups(rng):
    return networks.noise(rng, NODES) + networks.halves(rng, NODES)


# A warning here is a false alarm.
REAL_STRUCTURE = {
    "undirected flows, two communities": undirected_flows(lambda rng: networks.halves(rng, NODES)),
    "the same, two groups that avoid their own": undirected_flows(
        lambda rng: -networks.halves(rng, NODES)
    ),
    "the same, groups of 15 and 45": undirected_flows(unequal_groups_apart),
    "the same, opposites on a normal trait attract": undirected_flows(opposites),
    "standard normal cells with two groups": centred_groups,
}


def outcome(ties, arguments, rng):
    """Return whether the test rejects, and whether it refuses, or warns of, a derived matrix."""
    try:
        result = structure_test(ties, draws=DRAWS, rng=rng, **arguments)
    except DataError as error:
        return False, error._code in CODES
    return result.reject, any(warning.code in CODES for warning in result.warnings)


def derived_outcomes(draw, seed):
    rng = np.random.default_rng([8, seed])
    derived, instead = draw(rng)
    return *outcome(*derived, rng), outcome(*instead, rng)[0]


def plain_outcome(draw, seed):
    rng = np.random.default_rng([9, seed])
    drawn = draw(rng)
    return outcome(*(drawn if isinstance(drawn, tuple) else (drawn, {})), rng)


def derived_table():
    rows = []
    for name, (draw, instead) in DERIVED.items():
        found = Parallel(-1)(delayed(derived_outcomes)(draw, seed) for seed in range(NETWORKS))
        rejected, warned, rejected_instead = np.sum(found, 0)
        rows.append([name, rejected, warned, instead, rejected_instead])
    return markdown(
        [f"{NETWORKS} matrices of", "rejected", "flagged", "test instead", "rejected"], rows
    )


def false_alarm_table():
    rows = []
    for name, draw in REAL_STRUCTURE.items():
        found = Parallel(-1)(delayed(plain_outcome)(draw, seed) for seed in range(NETWORKS))
        rows.append([name, NETWORKS, *np.sum(found, 0)])
    found = Parallel(-1)(
        delayed(plain_outcome)(lambda rng, kind=kind: kind(rng, 30), 100 * number + seed)
        for number, kind in enumerate(networks.INDEPENDENT.values())
        for seed in range(10)
    )
    rows.append(["every kind in the table of levels, 30 nodes", len(found), *np.sum(found, 0)])
    return markdown(["not derived", "networks", "rejected", "flagged"], rows)


TABLES = {"derived": derived_table, "derived-false-alarms": false_alarm_table}
