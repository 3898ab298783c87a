"""Measure the level and power of `structure`, and how often it counts the dimensions rightly."""

import sys
from collections import Counter

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import norm

from nodaltest import DataError, structure_test
from nodaltest.check_registry import Outcome, get_check
from scripts.reporting import markdown
from scripts.simulated import networks

DATA_SETS = {12: 400, 30: 400, 100: 200}
LARGE = 500
LARGE_DATA_SETS = 6
CHUNK = 50
# A Monte Carlo test with 39 draws has level exactly 2/40; more draws add only power.
DRAWS = 39
# A level outside these bounds is marked.
MOST = 0.075
LEAST = 0.015
# A level above the bound may be chance, so it is measured on this many times the networks.
RECHECK_FACTOR = 5
# Group sizes, mean degree, and a tie's chance between groups over that within.
BLOCKMODELS = [
    ((100,), 10, 1),
    ((15, 15), 6, 0.25),
    ((50, 50), 10, 0.42),
    ((100, 100), 5, 0.28),
    ((25, 25, 25, 25), 10, 0.25),
    ((50, 50), 10, 2.4),
    ((25, 75), 12, 0.35),
]
POWER_NETWORKS = 400
DIMENSION_NETWORKS = 50


def tally(name, m, seed, count, draws=DRAWS):
    """Test `count` networks of one kind, and sum the rejections, warnings and z-scores."""
    counts = Counter()
    for number in range(count):
        rng = np.random.default_rng([m, seed, number, *name.encode()])
        drawn = networks.INDEPENDENT[name](rng, m)
        ties, arguments = drawn if isinstance(drawn, tuple) else (drawn, {})
        try:
            result = structure_test(ties, draws=draws, rng=rng, groups=1, **arguments)
        except DataError as error:
            counts.update(refused=int(get_check(error._code).outcome is Outcome.REFUSE))
            continue
        counts.update(tested=1, rejected=int(result.reject), warned=int(bool(result.warnings)))
        counts.update(warning.code for warning in result.warnings)
        counts.update({"z_cycles": result.z_cycles, "z_leading": result.z_leading})
    return counts


def measure(name, m, count, chunk=CHUNK):
    """Return the sum of `tally` over chunks of networks, which run in parallel."""
    total = Counter()
    for counts in Parallel(-1)(delayed(tally)(name, m, s, chunk) for s in range(count // chunk)):
        total.update(counts)
    return total


def level_table():
    rows, large = [], Counter()
    for name in networks.INDEPENDENT:
        cells, everything = [], Counter()
        for m, count in DATA_SETS.items():
            counts = measure(name, m, count)
            everything.update(counts)
            if counts["rejected"] > MOST * counts["tested"]:
                counts = measure(name, m, RECHECK_FACTOR * count)
            level = counts["rejected"] / counts["tested"]
            missed = level > MOST or (m >= 30 and level < LEAST)
            cells.append(f"**{level:.3f}**" if missed else f"{level:.3f}")
        counts = measure(name, LARGE, LARGE_DATA_SETS, LARGE_DATA_SETS // 2)
        large.update(counts)
        means = (counts[z] / counts["tested"] for z in ("z_cycles", "z_leading"))
        drift = "{} of {}; z {:+.1f}, {:+.1f}".format(counts["rejected"], counts["tested"], *means)
        total = everything["tested"] + everything["refused"]
        shares = (f"{everything[key] / total:.1%}" for key in ("warned", "refused"))
        rows.append([name, *cells, drift, *shares])
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    overall = f"{large['rejected'] / large['tested']:.3f} of {large['tested']}"
    rows.append(["all kinds", *[""] * len(DATA_SETS), overall, "", ""])
    return markdown(
        ["ties", *(f"{m} nodes" for m in (*DATA_SETS, LARGE)), "warned", "refused"], rows
    )


def signed_quadrilaterals(ties):
    """Return SgnQ of Jin, Ke and Luo, which is standard normal without groups."""
    degrees = ties.sum(1)
    eta = degrees / np.sqrt(degrees.sum())
    centred = ties - np.outer(eta, eta)
    np.fill_diagonal(centred, 0)
    squares = np.square(centred)
    cycles = np.square(centred @ centred).sum() - 2 * np.square(squares.sum(1)).sum()
    cycles += np.square(squares).sum()
    size = (eta @ eta - 1) ** 2
    return (cycles - 2 * size) / (np.sqrt(8) * size)


def bethe_hessian_groups(ties):
    """Return Le and Levina's count of groups: the Bethe-Hessian's negative eigenvalues."""
    degrees = ties.sum(1)
    r = np.sqrt(degrees.mean())
    return np.count_nonzero(np.linalg.eigvalsh(np.diag(r * r - 1 + degrees) - r * ties) < 0)


def rejections(design, seed):
    """Return whether `structure`, SgnQ and the Bethe-Hessian each find the planted groups."""
    rng = np.random.default_rng([1, seed])
    ties = networks.blockmodel(rng, *design)
    return (
        structure_test(ties, draws=199, rng=rng, groups=1).reject,
        signed_quadrilaterals(ties) > norm.ppf(0.95),
        bethe_hessian_groups(ties) > 1,
    )


def power_table():
    rows = []
    for design in BLOCKMODELS:
        sizes, degree, ratio = design
        found = Parallel(-1)(delayed(rejections)(design, seed) for seed in range(POWER_NETWORKS))
        groups = " + ".join(map(str, sizes)) if len(sizes) > 1 else f"{sizes[0]}, no groups"
        rows.append([groups, degree, ratio, *(f"{share:.2f}" for share in np.mean(found, 0))])
    heading = ["nodes", "mean degree", "between / within", "`structure`", "SgnQ", "Bethe-Hessian"]
    return markdown(heading, rows)


def rejects_valued(name, seed):
    rng = np.random.default_rng([3, seed])
    return structure_test(networks.VALUED_GROUPS[name](rng, 70), draws=199, rng=rng).reject


def valued_power_table():
    rows = []
    for name in networks.VALUED_GROUPS:
        found = Parallel(-1)(delayed(rejects_valued)(name, seed) for seed in range(POWER_NETWORKS))
        rows.append([name, f"{np.mean(found):.2f}"])
    return markdown(["two groups of 35, in", "rejected"], rows)


def finds_dimensions(kind, groups, seed):
    """Return whether planted groups are given one dimension fewer than their number."""
    rng = np.random.default_rng([2, groups, seed])
    ties = networks.planted_groups(rng, kind, 120, groups)
    return structure_test(ties, draws=99, rng=rng).dimensions == groups - 1


def dimension_table():
    rows, counts = [], (2, 3, 4, 5)
    for kind in ("binary", "counts", "flows", "binary panel"):
        runs = (
            delayed(finds_dimensions)(kind, groups, seed)
            for groups in counts
            for seed in range(DIMENSION_NETWORKS)
        )
        right = np.reshape(Parallel(-1)(runs), (len(counts), -1))
        rows.append([kind, *(f"{share:.0%}" for share in (*right.mean(1), right.mean()))])
    return markdown(["ties", *(f"{count} groups" for count in counts), "all"], rows)


TABLES = {
    "structure-levels": level_table,
    "structure-power": power_table,
    "structure-valued-power": valued_power_table,
    "structure-dimensions": dimension_table,
}
