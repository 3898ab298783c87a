"""Measure the sparse engine: its level, its agreement with the dense one, its power and groups."""

import sys
from math import ceil
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import sparse
from scipy.sparse.linalg import eigsh

from nodaltest import DataError, read_network, structure_test
from nodaltest.network.network import sparse_matrix
from scripts.reporting import markdown
from scripts.simulated import sparse_networks as networks

DATA = Path(__file__).parents[3] / "shared" / "data"
REAL = {
    "Cora": ("large/cora.cites", False),
    "CA-GrQc": ("large/CA-GrQc.txt", True),
    "lastfm": ("large/lastfm_edges.csv.gz", True),
    "facebook": ("large/facebook_edges.csv.gz", True),
    "blogs": ("networks/polblogs.csv", True),
}
# Networks of each size, times a share. Many hubs take ten times as long. A giant one among nodes of
# low degree is the hardest case, and only some of those networks have one.
DATA_SETS = {2000: 200, 20_000: 6, 200_000: 1}
SHARES = {"30, tail": 1 / 4, "ratings": 1 / 4, "3, tail": 3}
# With 19 draws the level is exactly 1/20, and z has about the deviation of Student's t, 1.1.
DRAWS = 19
# A level above this is marked.
MOST = 0.07


def create_rewiring_design(draw):
    return lambda rng, n: (draw(rng, n), {"null": "rewire"})


SPECIAL_NULLS = {
    "undirected, 60 groups, `--same`": (
        networks.known_groups("same", "undirected", 60, 0.02),
        1500,
    ),
    "undirected, 200 groups, `--same`": (
        networks.known_groups("same", "undirected", 200, 0.01),
        2000,
    ),
    "directed, 300 groups, `--same`": (networks.known_groups("same", "directed", 300, 0.005), 2400),
    "directed, half of the pairs mutual, `--null rewire`": (
        create_rewiring_design(networks.reciprocal),
        1500,
    ),
    "two-mode, mean degree 3, tail 1.2, `--null rewire`": (
        create_rewiring_design(networks.INDEPENDENT["two-mode, mean degree 3, tail 1.2"]),
        1500,
    ),
}


def _real(name):
    """Return a real network, and its ties as a sparse matrix."""
    file, undirected = REAL[name]
    network = read_network(DATA / file, undirected=undirected)
    ties = (
        sparse.csr_array(network.values[0])
        if sparse_matrix(network) is None
        else sparse_matrix(network)
    )
    return network, ties


def _tested(drawn, **more):
    """Test a generator's ties, with any arguments that came with them, in the sparse engine."""
    y, arguments = drawn if isinstance(drawn, tuple) else (drawn, {})
    two_mode = y.shape[0] != y.shape[1]
    return structure_test(y, **{"engine": "sparse", **arguments, **more}, two_mode=two_mode)


def _null(draw, name, n, seed):
    """Return one network's verdict and z-scores: cycles, leading, and the last statistic's.

    A network that is refused has NaN for each.
    """
    rng = np.random.default_rng([n, seed, *name.encode()])
    try:
        result = _tested(draw(rng, n), draws=DRAWS, rng=rng)
    except DataError:
        return False, np.nan, np.nan, np.nan
    last_z = [result.z_leading, *result._details.extra_z.values()][-1]
    return result.reject, result.z_cycles, result.z_leading, last_z


def _nulls(draw, name, n, count):
    return np.array(Parallel(-1)(delayed(_null)(draw, name, n, seed) for seed in range(count)))


def _cell(found):
    """Return a table's cell: the share or the count rejected, and the mean z-scores."""
    level, *zs = np.nanmean(found, 0)
    rejected = f"{level:.3f}" if len(found) > 50 else f"{found[:, 0].sum():.0f}"
    mark = "**" if len(found) > 50 and level > MOST else ""
    cell = f"{mark}{rejected}{mark} of {len(found):,}; z {', '.join(f'{z:+.1f}' for z in zs)}"
    refused_count = np.isnan(found[:, 1]).sum()
    return f"{cell}; {refused_count} refused" if refused_count else cell


def level_table():
    rows, pooled = [], {n: [] for n in DATA_SETS}
    for name, draw in networks.INDEPENDENT.items():
        share = next((share for part, share in SHARES.items() if part in name), 1)
        runs = [(n, s) for n in sorted(DATA_SETS)[::-1] for s in range(ceil(DATA_SETS[n] * share))]
        found = np.array(Parallel(-1)(delayed(_null)(draw, name, *run) for run in runs))
        for n, each in pooled.items():
            each.append(found[[size == n for size, _ in runs]])
        rows.append([name, *(_cell(each[-1]) for each in pooled.values())])
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    rows.append(["all kinds", *(_cell(np.vstack(each)) for each in pooled.values())])
    return markdown(["ties", *(f"{n:,} nodes" for n in DATA_SETS)], rows)


def tabulate_special_nulls(count=100):
    """Tabulate the level with many small categories, and of rewiring, at about 2,000 nodes."""
    rows = []
    for name, (draw, n) in SPECIAL_NULLS.items():
        rows.append([name, f"{n:,}", _cell(_nulls(draw, name, n, count))])
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    return markdown(["ties", "nodes", "rejected"], rows)


def real_table():
    """Tabulate each file's z-scores in both engines, and its rejections once rewired."""
    rows = []
    for name, (_, undirected) in REAL.items():
        network, ties = _real(name)
        engines = ("sparse", "dense") if network.dimension < 6000 else ("sparse",)
        found = [structure_test(network, engine=each, draws=99, jobs=-1) for each in engines]
        zs = [f"{each.z_cycles:.1f}, {each.z_leading:.1f}" for each in found]

        def draw(rng, n, ties=ties, undirected=undirected):
            return networks.rewired(rng, ties, undirected)

        rewired = _nulls(draw, name, 0, 30 if ties.nnz > 100_000 else 100)
        rows.append([name, f"{network.dimension:,}", *[*zs, ""][:2], _cell(rewired)])
        print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    return markdown(["network", "nodes", "z, sparse", "z, dense", "rewired"], rows)


def _both_engines(design, seed, n=600):
    """Return the two z-scores of one network in the sparse engine, and in the dense."""
    y = networks.binary(np.random.default_rng([4, seed]), n, *design)
    found = (_tested(y, engine=engine, draws=199) for engine in ("sparse", "dense"))
    return [(each.z_cycles, each.z_leading) for each in found]


def agreement_table():
    rows = []
    for shape in networks.SHAPES:
        for tail in (None, 1.5):
            designs = [(10, tail, shape, 2, ratio) for ratio in (1, 0.4, 0.2)]
            runs = (delayed(_both_engines)(each, seed) for each in designs for seed in range(4))
            ours, dense = np.array(Parallel(-1)(runs)).swapaxes(0, 1)
            close = np.abs(ours - dense) <= np.maximum(0.5, 0.25 * np.abs(dense))
            degrees = "equal" if tail is None else f"tail {tail}"
            rows.append([shape, degrees, *(f"{each} of {len(close)}" for each in close.sum(0))])
    return markdown(["network", "degrees", "cycles agree", "top dimension agrees"], rows)


def bethe_hessian(ties, count):
    """Return the Bethe-Hessian's least eigenpairs (Saade, Krzakala and Zdeborová, 2014)."""
    degrees = ties.sum(1)
    r = np.sqrt(degrees @ degrees / degrees.sum() - 1)
    matrix = sparse.diags_array(r * r - 1 + degrees) - r * ties
    # Scaling both sides keeps the eigenvalues' signs, and hubs from slowing the search.
    scales = sparse.diags_array((r * r - 1 + degrees) ** -0.5)
    start = np.random.default_rng(0).normal(size=len(degrees))
    values, vectors = eigsh(scales @ matrix @ scales, count, which="SA", tol=1e-4, v0=start)
    return values, scales @ vectors


def _ratio(degree, groups, signal):
    """Return the rate between over within groups for a signal-to-noise ratio (threshold 1)."""
    second = np.sqrt(signal / degree)
    return (1 - second) / (1 + (groups - 1) * second)


def _detections(degree, tail, signal, seed):
    """Return our verdict, if there are groups, and the Bethe-Hessian's second eigenvalue."""
    rng = np.random.default_rng([5, seed])
    y = networks.binary(rng, 10_000, degree, tail, "undirected", 2, _ratio(degree, 2, signal))
    return signal and _tested(y, draws=99, rng=rng).reject, bethe_hessian(y, 2)[0][1]


def power_table(count=100, nulls=400):
    def detections(*design, seeds):
        return np.array(Parallel(-1)(delayed(_detections)(*design, seed) for seed in seeds)).T

    rows = []
    for degree, tail, signals in (
        (10, None, (1.15, 1.3)),
        (3, None, (1.15, 1.3)),
        (10, 2.5, (0.8, 1)),
    ):
        noise = detections(degree, tail, 0, seeds=range(count, count + nulls))[1]
        for signal in signals:
            ours, theirs = detections(degree, tail, signal, seeds=range(count))
            seen = ours, theirs < np.quantile(noise, 0.05), theirs < 0, noise < 0
            degrees = "equal" if tail is None else f"tail {tail}"
            rows.append([degree, degrees, signal, *(f"{each.mean():.2f}" for each in seen)])
            print(*rows[-1], sep=" | ", file=sys.stderr, flush=True)
    theirs = ["Bethe-Hessian at level 0.05", "by its sign", "its sign's false alarms"]
    return markdown(["mean degree", "degrees", "signal / noise", "`structure`", *theirs], rows)


TABLES = {
    "sparse-levels": level_table,
    "sparse-special-levels": tabulate_special_nulls,
    "sparse-real": real_table,
    "sparse-agreement": agreement_table,
    "sparse-power": power_table,
}
