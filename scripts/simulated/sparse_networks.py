"""Large sparse networks, drawn in time that follows their ties."""

from functools import partial

import numpy as np
from scipy import sparse

SHAPES = ("undirected", "directed", "two-mode")


def weights(rng, size, tail):
    """Return equal weights, or 1 plus a Lomax variable with this `tail` index."""
    return np.ones(size) if tail is None else 1 + rng.pareto(tail, size)


def picks(rng, chances, count):
    """Return `count` independent choices of a node, with these probabilities."""
    return rng.permutation(np.repeat(np.arange(len(chances)), rng.multinomial(count, chances)))


def events(rng, n, degree, tail=None, shape="undirected", groups=1, ratio=1.0):
    """Draw Poisson counts with a weight for each node, whose ties have about this mean `degree`.

    A node's group is its number modulo `groups`, and `ratio` is the rate between over within.
    """
    m = 2 * n // 3 if shape == "two-mode" else n
    sending = weights(rng, n, tail)
    receiving = sending if shape == "undirected" else weights(rng, m, tail)
    rates = np.where(np.eye(groups), 1, ratio)
    keep = rates / rates.max()
    total = n * degree / (2 if shape == "undirected" else 1) / keep.mean()
    # Hubs saturate, so the rate is found by search.
    for _ in range(1 if tail is None else 5):
        count = rng.poisson(total)
        rows, columns = (picks(rng, each / each.sum(), count) for each in (sending, receiving))
        kept = rng.random(count) < keep[rows % groups, columns % groups]
        kept &= (rows != columns) | (shape == "two-mode")
        y = sparse.csr_array((np.ones(kept.sum()), (rows[kept], columns[kept])), (n, m))
        y = y + y.T if shape == "undirected" else y
        if abs(y.nnz / (n * degree) - 1) < 0.1:
            break
        total *= n * degree / y.nnz
    return y


def binary(rng, n, *design, **more):
    return events(rng, n, *design, **more).sign()


def with_values(y, values, shape):
    """Return the ties with the values that `values(senders, receivers)` gives them."""
    cells = sparse.coo_array(sparse.triu(y) if shape == "undirected" else y)
    y = sparse.csr_array((values(cells.row, cells.col), (cells.row, cells.col)), y.shape)
    return y + y.T if shape == "undirected" else y


def valued(kind, degree, tail, shape, contrast=0.0):
    """Return a generator of sizes with node effects, and two groups of this `contrast`."""

    def draw(rng, n):
        y = binary(rng, n, degree, tail, shape)
        sending, receiving, spread = rng.normal(0, 0.7, (3, n))
        receiving = sending if shape == "undirected" else receiving

        def values(rows, columns):
            index = sending[rows] + receiving[columns] + contrast * (rows % 2 == columns % 2)
            noise = rng.normal(size=len(rows))
            if kind == "counts":
                return 1.0 + rng.poisson(np.exp(index - 1))
            if kind == "ratings":
                return np.rint(3.8 + index + noise * np.exp(spread[rows] / 2)).clip(1, 5)
            return np.sign(index + 1 + noise) if kind == "signs" else np.exp(index + noise / 2)

        return with_values(y, values, shape)

    return draw


def reciprocal(rng, n, degree=10, tail=2.5):
    """A pair that is linked is so both ways half of the time."""
    cells = sparse.coo_array(sparse.triu(binary(rng, n, degree * 4 / 3, tail)))
    way = rng.integers(4, size=cells.nnz)
    forth, back = way != 0, way != 1
    ends = np.r_[cells.row[forth], cells.col[back]], np.r_[cells.col[forth], cells.row[back]]
    return sparse.csr_array((np.ones(len(ends[0])), ends), (n, n))


def names_five(rng, n):
    appeal = weights(rng, n, 2.5)
    ends = np.arange(n).repeat(5), picks(rng, appeal / appeal.sum(), 5 * n)
    return sparse.csr_array((np.ones(5 * n), ends), (n, n)).sign()


def hubs_and_isolates(rng, n):
    """Two nodes are tied to all of a half, and the other half to nobody."""
    y = binary(rng, n // 2, 6, 2.5).tolil()
    y[:2], y[:, :2] = 1, 1
    return sparse.block_diag([y, sparse.csr_array((n - n // 2,) * 2)], format="csr")


def tied_to_everyone(rng, n):
    y = binary(rng, n, 6, 2.5).tolil()
    y[:1], y[:, :1] = 1, 1
    return y.tocsr()


def known_groups(option, shape, groups, ratio):
    """Return a generator of grouped ties, with the arguments that allow for the groups."""

    def draw(rng, n):
        y = binary(rng, n, 10, 2, shape, groups, ratio)
        return y, {"nodes": {"kind": np.arange(n) % groups}, option: "kind"}

    return draw


def rewired(rng, y, symmetric):
    """Return the ties after many rounds of double-edge swaps, which keep every degree."""
    cells, size = sparse.coo_array(sparse.triu(y, 1) if symmetric else y), y.shape[1]
    own = cells.row != cells.col
    rows, columns = (end[own].astype(np.int64) for end in (cells.row, cells.col))

    def keys(first, second):
        ends = (
            (np.minimum(first, second), np.maximum(first, second)) if symmetric else (first, second)
        )
        return ends[0] * size + ends[1]

    for _ in range(40):
        turn = rng.random(len(rows)) < 0.5 * symmetric
        rows, columns = np.where(turn, columns, rows), np.where(turn, rows, columns)
        a, b = rng.permutation(len(rows))[: len(rows) // 2 * 2].reshape(2, -1)
        every = np.r_[keys(rows[a], columns[b]), keys(rows[b], columns[a]), keys(rows, columns)]
        _, which, counts = np.unique(every, return_inverse=True, return_counts=True)
        free = (counts[which[: 2 * len(a)]] == 1).reshape(2, -1).all(0)
        free &= (rows[a] != columns[b]) & (rows[b] != columns[a])
        columns[a[free]], columns[b[free]] = columns[b[free]], columns[a[free]]
    y = sparse.csr_array((np.ones(len(rows)), (rows, columns)), y.shape)
    return y + y.T if symmetric else y


def _degrees(degree, tail):
    return f"mean degree {degree}, {'equal' if tail is None else f'tail {tail}'}"


INDEPENDENT = {
    **{
        f"{shape}, {_degrees(degree, tail)}": partial(binary, degree=degree, tail=tail, shape=shape)
        for shape in SHAPES
        for degree, tail in ((3, None), (3, 1.2), (10, 2), (30, None), (30, 1.2))
    },
    "undirected, mean degree 1, tail 2": partial(binary, degree=1, tail=2),
    "directed, half of the pairs mutual": reciprocal,
    "directed, each names five": names_five,
    "undirected, a hub tied to everyone": tied_to_everyone,
    "undirected, two hubs, half isolated": hubs_and_isolates,
    "undirected, Poisson counts, tail 1.5": partial(events, degree=10, tail=1.5),
    "undirected, flows, mean degree 10": valued("flows", 10, 2, "undirected"),
    "directed, counts, mean degree 30": valued("counts", 30, None, "directed"),
    "directed, signs, mean degree 5": valued("signs", 5, 1.5, "directed"),
    "two-mode, ratings, mean degree 20": valued("ratings", 20, 2, "two-mode"),
    "undirected, five groups, `--same`": known_groups("same", "undirected", 5, 0.1),
    "directed, three groups, `--blocks`": known_groups("blocks", "directed", 3, 3),
}
