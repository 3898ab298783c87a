"""Simulated panels of trade, in which the pairs that already trade most are the ones to sign."""

from itertools import product
from typing import NamedTuple

import numpy as np

TREATY_EFFECT = 0.3


class TradePanel(NamedTuple):
    """`flows` and `treaty` are (year, exporter, importer), and `km` is (exporter, importer)."""

    flows: np.ndarray
    treaty: np.ndarray
    km: np.ndarray


def treaty_panel(rng, countries, years, *, spread=2.0, persistence=0.0, varying_effect=0.0):
    """Draw flows from a gravity model with an unmeasured affinity for each pair.

    The defaults follow the 69-country panel of Yotov, Piermartini, Monteiro and Larch (2016): the
    logarithm of output has a standard deviation (`spread`) of about 2, most output is sold at home,
    and treaties rise from no pair to about a fifth of them. Near pairs and pairs of high affinity
    sign first. Errors are log-normal and smaller for large flows, and have the autocorrelation
    `persistence`. The treaty's effect varies by country, with the standard deviation
    `varying_effect` at each end.
    """
    shape = (years, countries, countries)
    home = np.eye(countries, dtype=bool)
    places = 9000 * rng.random((countries, 2))
    km = (200 + np.linalg.norm(places[:, None] - places, axis=2)).round()
    affinity = np.triu(rng.standard_normal((countries, countries)), 1)
    affinity += affinity.T
    closeness = -np.log(km / 4000)

    eagerness = affinity + closeness
    threshold = np.quantile(eagerness[~home], 0.6)
    signing_year = np.triu(rng.integers(1, 2 * years - 1, home.shape), 1)
    signing_year += signing_year.T
    treaty = (np.arange(years)[:, None, None] >= signing_year) & (eagerness > threshold) & ~home

    size = spread * rng.standard_normal(countries)
    supply, demand = size + 0.15 * rng.standard_normal((2, years, countries)).cumsum(1)
    index = supply[:, :, None] + demand[:, None, :] + closeness + 0.6 * affinity
    abroad = np.exp(np.where(home, -np.inf, index)).sum(2)
    home_bias = np.log(3 * abroad.mean(0)) - 2 * size + 0.7 * rng.standard_normal(countries)
    index[:, home] = supply + demand + home_bias
    by_country = varying_effect * rng.standard_normal(countries)
    index += (TREATY_EFFECT + by_country[:, None] + by_country) * treaty

    shocks = rng.standard_normal(shape)
    for year in range(1, years):
        shocks[year] = persistence * shocks[year - 1] + np.sqrt(1 - persistence**2) * shocks[year]
    deviation = (0.3 * np.exp(-0.1 * (index - index.mean()))).clip(0.1, 0.8)
    flows = np.exp(index + deviation * shocks - deviation**2 / 2)
    return TradePanel(flows, treaty * 1.0, km)


def treaty_rows(rng, countries=30, years=(2000, 2005, 2010, 2015, 2020)):
    """Return the heading and rows of the example `treaties`, domestic flows included."""
    panel = treaty_panel(rng, countries, len(years), spread=1.0, persistence=0.5)
    names = [f"c{number:02}" for number in range(1, countries + 1)]
    rows = [("exporter", "importer", "year", "flow", "km", "treaty", "abroad")]
    for (k, year), i, j in product(enumerate(years), range(countries), range(countries)):
        flow, km = f"{100 * panel.flows[k, i, j]:.1f}", int(panel.km[i, j])
        rows.append((names[i], names[j], year, flow, km, int(panel.treaty[k, i, j]), int(i != j)))
    return rows
