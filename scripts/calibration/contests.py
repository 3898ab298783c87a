"""How often `looks_like_contests` is raised on flows, where it is wrong, and on hierarchies."""

from pathlib import Path

import numpy as np

from nodaltest import DataError, read_network, read_networks, structure_test
from nodaltest.design.contests import looks_like_contests
from scripts.reporting import markdown
from scripts.simulated.flows import origin_destination
from scripts.simulated.networks import ladder

DOMINANCE = Path(__file__).parents[3] / "shared" / "data" / "exports" / "dom.data.RData"
REPEATS = 100
CODES = ("looks_like_contests", "one_triangle")


def counts(networks):
    """Count the networks, those that the check flags, those rejected, and those with both."""
    flagged, rejected = [], []
    for network in map(read_network, networks):
        try:
            rejected.append(structure_test(network, draws=19, seed=0, jobs=1, accept=CODES).reject)
        except DataError:
            continue
        flagged.append(looks_like_contests(network) is not None)
    return len(flagged), sum(flagged), sum(rejected), int(np.dot(flagged, np.int_(rejected)))


def contest_warning():
    rng = np.random.default_rng(31)
    rows = []
    for nodes in (10, 30):
        for mean in (1, 5, 30):
            tables = [origin_destination(rng, nodes, mean) for _ in range(REPEATS)]
            rows.append([f"flows among {nodes} places, mean count {mean}", *counts(tables)])
    for nodes in (10, 30):
        for steepness in (1.5, 3):
            wins = [ladder(steepness)(rng, nodes)[0] for _ in range(REPEATS)]
            rows.append([f"a ladder of {nodes} nodes, steepness {steepness}", *counts(wins)])
    if DOMINANCE.exists():
        published = read_networks(DOMINANCE, variable="*.matrix")
        rows.append(["published dominance matrices", *counts(published.values())])
    return markdown(["data", "networks", "flagged", "rejected", "rejected and flagged"], rows)


TABLES = {"contest-warning": contest_warning}
