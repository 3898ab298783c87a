"""The speed and memory targets of `regress`, beside pyfixest."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from nodaltest import regress
from scripts.benchmarks.measuring import MEGABYTE, NODALTEST, compare, peak_memory, row
from scripts.simulated import networks, trade


def gravity(rng, m, count):
    """Return flows between very unequal nodes, and covariates: a log distance, then dummies."""
    x = [np.log(0.02 + networks.distances(rng, m))]
    x += [networks.mirrored(rng.random((m, m)) < 0.1) * 1.0 for _ in range(count - 1)]
    means = np.exp(networks.effects(rng, m, 2) - x[0] + 0.3 * sum(x[1:]))
    return rng.poisson(means * rng.gamma(1, size=(m, m))) * 1.0, x


def beside_pyfixest(rng, m, count, rounds):
    import pyfixest

    y, x = gravity(rng, m, count)
    cells = np.nonzero(~np.eye(m, dtype=bool))
    columns = {f"x{at}": each[cells] for at, each in enumerate(x)}
    table = pd.DataFrame({"y": y[cells], "sender": cells[0], "receiver": cells[1], **columns})
    formula = f"y ~ {' + '.join(columns)} | sender + receiver"

    def theirs():
        with threadpool_limits(1):
            return pyfixest.fepois(formula, table, vcov="hetero")

    ours = [term.estimate for term in regress(y, dyadic=x).terms]
    np.testing.assert_allclose(ours, theirs().coef(), atol=1e-4)
    work = f"`regress`: Poisson, {m:,} nodes, {count} covariates / pyfixest, both in the library"
    return compare(work, lambda: regress(y, dyadic=x), theirs, 1, rounds)


def panel_table(panel):
    """Return a panel's flows and treaties as a long table, domestic flows included."""
    year, exporter, importer = (place.ravel() for place in np.indices(panel.flows.shape))
    ends = {"exporter": exporter, "importer": importer, "year": year}
    return pd.DataFrame({**ends, "flow": panel.flows.ravel(), "treaty": panel.treaty.ravel()})


def three_way_beside_pyfixest(rng, countries, years, rounds, from_frame=False):
    import pyfixest

    panel = trade.treaty_panel(rng, countries, years)
    table = panel_table(panel)
    model = {"pair_effects": "directed", "diagonal": "observed"}
    formula = "flow ~ treaty | exporter:year + importer:year + exporter:importer"

    def ours():
        if from_frame:
            return regress(table, dyadic_column="treaty", **model)
        return regress(panel.flows, dyadic={"treaty": panel.treaty}, **model)

    def theirs():
        with threadpool_limits(1):
            # Its default demeaner is slower on these panels, and on the largest does not converge.
            return pyfixest.fepois(formula, table, vcov="hetero", demeaner=pyfixest.MapDemeaner())

    np.testing.assert_allclose(ours().terms[0].estimate, theirs().coef(), atol=1e-4)
    source = "a data frame" if from_frame else "arrays"
    work = f"`regress --pair-effects`, {countries} nodes × {years} layers, from {source} / pyfixest"
    return compare(work, ours, theirs, 0.5, rounds)


def three_way_memory(folder, rng, countries, years):
    file = folder / "panel.csv"
    panel_table(trade.treaty_panel(rng, countries, years)).to_csv(file, index=False)
    model = "--dyadic-column=treaty", "--pair-effects=directed", "--diagonal=observed"
    peak = peak_memory(NODALTEST, "regress", "-q", file, *model)
    work = f"its peak memory at {countries} nodes × {years} layers, from CSV / 1.5 GB"
    return row(work, peak / MEGABYTE, 1500, "MB", 1)


def many_blocks_memory(folder, rng, m, categories):
    club = np.arange(m) % categories
    ties = rng.poisson(np.exp(networks.effects(rng, m, 0.5) - 2 + 1.5 * (club[:, None] == club)))
    np.save(folder / "ties.npy", ties)
    pd.DataFrame({"club": club}).to_csv(folder / "clubs.csv", index=False)
    model = "--nodes", folder / "clubs.csv", "--blocks=club"
    peak = peak_memory(NODALTEST, "regress", "-q", folder / "ties.npy", *model)
    work = f"`regress --blocks`, {categories} categories among {m} nodes: peak memory / 400 MB"
    return row(work, peak / MEGABYTE, 400, "MB", 1)


def panel_targets(folder, rng):
    yield three_way_beside_pyfixest(rng, 69, 6, 5)
    yield three_way_beside_pyfixest(rng, 69, 6, 5, from_frame=True)
    yield three_way_beside_pyfixest(rng, 200, 30, 1)
    yield three_way_memory(folder, rng, 200, 30)
    yield many_blocks_memory(folder, rng, 316, 30)


def targets(folder, rng):
    yield beside_pyfixest(rng, 166, 4, 9)
    yield beside_pyfixest(rng, 1000, 5, 3)
    small, few = gravity(rng, 1000, 5)
    y, x = gravity(rng, 2000, 5)
    yield compare(
        "2,000 nodes / 1,000, which has a quarter of the cells",
        lambda: regress(y, dyadic=x),
        lambda: regress(small, dyadic=few),
        5,
        3,
    )
    files = [folder / f"{name}.npy" for name in ("flows", *range(len(x)))]
    for file, cells in zip(files, (y, *x), strict=True):
        np.save(file, cells)
    peak = peak_memory(NODALTEST, "regress", "-q", files[0], *(f"--dyadic={f}" for f in files[1:]))
    allowed = (10 + 4 * len(x)) * y.nbytes / MEGABYTE + 200
    work = "its peak memory at 2,000 nodes / 10 arrays, 4 for each covariate, and 200 MB"
    yield row(work, peak / MEGABYTE, allowed, "MB", 1)


PARTS = {"regress": targets, "regress-panels": panel_targets}
