"""Write the synthetic example files beside this script: `python -m examples.make_examples`."""

import csv
from itertools import product
from pathlib import Path

import numpy as np

from scripts.simulated.trade import treaty_rows

HERE = Path(__file__).parent


def write(name, rows):
    with open(HERE / name, "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def write_matrix(name, matrix, labels, style=".3f"):
    rows = [
        [label, *("NA" if i == j else format(value, style) for j, value in enumerate(row))]
        for i, (label, row) in enumerate(zip(labels, matrix, strict=True))
    ]
    write(name, [["", *labels], *rows])


def numbered(count):
    return [f"n{number:02}" for number in range(1, count + 1)]


def two_groups(rng, m, strength):
    """Noise with unequal rows and columns, plus two groups that each favour their own."""
    group = np.where(np.arange(m) < m / 2, -1, 1)
    noise = rng.standard_normal((m, m)) + strength * np.outer(group, group)
    return noise * rng.lognormal(0, 0.4, (m, 1)) * rng.lognormal(0, 0.4, m)


def trade_panel(rng):
    """Yearly flows that follow GDP, and shocks that the countries of a region share."""
    regions = np.repeat(["north", "south", "east"], 6)
    labels = [f"{region[0].upper()}{place % 6 + 1}" for place, region in enumerate(regions)]
    region_of, m, years = np.arange(len(labels)) // 6, len(labels), range(2010, 2021)
    growth = rng.normal(0.02, 0.04, (len(years), m)).round(4)
    shocks = (
        rng.standard_normal((len(years), m, m))
        + 0.5 * rng.standard_normal((len(years), 3, m))[:, region_of]
        + 0.5 * rng.standard_normal((len(years), m, 3))[:, :, region_of]
    )
    # Part of each shock wears off the next year, as it does in real trade.
    shocks[1:] = shocks[1:] - 0.4 * shocks[:-1]
    volatility = 0.06 * rng.lognormal(0, 0.3, (m, 1)) * rng.lognormal(0, 0.3, m)
    change = 0.5 * growth[:, :, None] + 1.0 * growth[:, None, :] + volatility * shocks
    size = rng.normal(3, 1, m)
    flows = np.exp(size[:, None] + size + change.cumsum(0))

    cells = product(enumerate(years), range(m), range(m))
    rows = [(labels[i], labels[j], y, f"{flows[k, i, j]:.5g}") for (k, y), i, j in cells if i != j]
    write("trade_flows.csv", [("exporter", "importer", "year", "flow"), *rows])
    nodes = product(enumerate(years), range(m))
    rows = [(labels[i], year, regions[i], growth[k, i]) for (k, year), i in nodes]
    write("trade_countries.csv", [("country", "year", "region", "gdp_growth"), *rows])


def friendships(rng, m=80):
    """Binary ties from two latent dimensions."""
    senders, receivers = rng.standard_normal((2, m, 2))
    ties = senders @ receivers.T + rng.standard_normal((m, m)) > 1
    write_matrix("friendship.csv", ties.astype(int), numbered(m), "d")


def school(rng):
    """Pupils name friends, mostly from their own class. Some name many, and some are popular."""
    names = [f"p{number:02}" for number in range(1, 61)]
    classes = rng.permutation(np.repeat(["oak", "elm", "fir"], 20))
    outgoing, popular = 0.4 * rng.standard_normal((2, len(names)))
    liking = outgoing[:, None] + popular + 1.1 * (classes[:, None] == classes)
    ties = np.argwhere(liking + rng.standard_normal(liking.shape) > 1.7)
    write("school.csv", [("from", "to"), *((names[i], names[j]) for i, j in ties if i != j)])
    ages = rng.integers(13, 17, len(names))
    write("school_pupils.csv", [("name", "class", "age"), *zip(names, classes, ages, strict=True)])


def gravity(rng, m=40):
    """Trade that falls with distance, at a rate that differs from country to country."""
    places, gdp = 6000 * rng.random((m, 2)), rng.lognormal(5, 0.9, m).round(1)
    km = (100 + np.linalg.norm(places[:, None] - places, axis=2)).round()
    signed = np.triu(rng.random((m, m)) < 0.25, 1)
    language = rng.integers(5, size=m)
    treaty, language = (signed | signed.T) * 1, (language[:, None] == language) * 1
    remote, open_, hungry = 0.15 * rng.standard_normal(m), *0.3 * rng.standard_normal((2, m))
    index = (np.log(gdp) + open_)[:, None] + np.log(gdp) + hungry + 0.4 * treaty - 7
    index += (remote[:, None] + remote - 0.9) * np.log(km / 3000)
    flows = np.exp(index) * rng.gamma(3, 1 / 3, (m, m))
    names = [f"c{number:02}" for number in range(1, m + 1)]
    rows = [
        (names[i], names[j], f"{flows[i, j]:.0f}", int(km[i, j]), treaty[i, j], language[i, j])
        for i, j in product(range(m), repeat=2)
        if i != j
    ]
    write("gravity.csv", [("exporter", "importer", "flow", "km", "treaty", "language"), *rows])
    write("gravity_countries.csv", [("country", "gdp"), *zip(names, gdp, strict=True)])


def terms(rng):
    """Pupils name friends in two terms. Three change class, and one names many more than before."""
    names = [f"p{number:02}" for number in range(1, 61)]
    first = np.repeat(["oak", "elm", "fir"], 20)
    second = first.copy()
    second[[4, 11, 47]] = "elm", "fir", "oak"
    outgoing, popular = 0.3 * rng.standard_normal((2, len(names)))
    lasting = outgoing[:, None] + popular + 0.7 * rng.standard_normal((60, 60))
    rows = [("from", "to", "wave")]
    for wave, classes in enumerate((first, second), 1):
        liking = lasting + 2 * (classes[:, None] == classes) + 0.7 * rng.standard_normal((60, 60))
        liking[29] += 1.5 * (wave == 2)
        rows += [(names[i], names[j], wave) for i, j in np.argwhere(liking > 2) if i != j]
    write("terms.csv", rows)
    write("terms_pupils.csv", [("pupil", "class"), *zip(names, first, strict=True)])


def scans(rng, regions=20, times=150):
    """Correlations among two systems of regions. In patients, one region joins the other system."""
    people = [f"s{number:02}" for number in range(1, 21)]
    groups = np.repeat(["control", "patient"], 10)
    ages = rng.integers(20, 60, len(people))
    names = [f"r{number:02}" for number in range(1, regions + 1)]
    rows = [("subject", "from", "to", "correlation")]
    for person, group, age in zip(people, groups, ages, strict=True):
        loadings = np.eye(2)[np.arange(regions) * 2 // regions] * (1 - age / 150)
        if group == "patient":
            loadings[6] = loadings[6, 0] * np.array([0.6, 0.6])
        series = loadings @ rng.standard_normal((2, times)) + rng.standard_normal((regions, times))
        correlations = np.corrcoef(series)
        pairs = zip(*np.triu_indices(regions, 1), strict=True)
        rows += [(person, names[i], names[j], f"{correlations[i, j]:.2f}") for i, j in pairs]
    write("scans.csv", rows)
    subjects = zip(people, groups, ages, strict=True)
    write("scans_subjects.csv", [("subject", "group", "age"), *subjects])


def main():
    terms(np.random.default_rng(9))
    scans(np.random.default_rng(10))
    gravity(np.random.default_rng(7))
    write("treaties.csv", treaty_rows(np.random.default_rng(8)))
    school(np.random.default_rng(6))
    write_matrix("independent.csv", two_groups(np.random.default_rng(1), 30, 0), numbered(30))
    write_matrix("two_groups.csv", two_groups(np.random.default_rng(2), 30, 1), numbered(30))
    trade_panel(np.random.default_rng(3))
    friendships(np.random.default_rng(4))
    rng = np.random.default_rng(5)
    (HERE / "batch" / "data").mkdir(parents=True, exist_ok=True)
    for number, (m, strength) in enumerate(product((16, 24), (0, 0, 1.5)), 1):
        write_matrix(f"batch/data/site{number}.csv", two_groups(rng, m, strength), numbered(m))


if __name__ == "__main__":
    main()
