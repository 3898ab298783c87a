"""Tables of flows between places, which the checks on the data must not take for anything else."""

import numpy as np


def origin_destination(rng, places, mean):
    """Return counts from a gravity model, with an inverse distance and lognormal noise.

    The spread of the places' log sizes is 0.6, 1 or 1.5, and their sizes as origin and as
    destination have a correlation of 0 or 0.7. `mean` is about the mean count.
    """
    spread, correlation = rng.choice([0.6, 1, 1.5]), rng.choice([0, 0.7])
    location = rng.random((places, 2))
    distance = np.linalg.norm(location[:, None] - location, axis=2) + 0.05
    origin, other = spread * rng.standard_normal((2, places))
    destination = correlation * origin + np.sqrt(1 - correlation**2) * other
    noise = 0.3 * rng.standard_normal((places, places))
    expected = np.exp(origin[:, None] + destination + noise) / distance
    np.fill_diagonal(expected, 0)
    return rng.poisson(mean * expected / expected.mean())
