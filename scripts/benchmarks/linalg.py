"""Why there are two solvers for node effects: each is several times the faster somewhere."""

import numpy as np
from threadpoolctl import threadpool_limits

from nodaltest.linalg.margins import solve_effects, sums
from nodaltest.linalg.node_effects import sweep
from scripts.benchmarks.measuring import compare


def both_solvers(rng, weights):
    """Return the direct and the iterative solver, each ready to run on these weights."""
    y = rng.standard_normal(weights.shape)
    return (
        lambda: solve_effects(weights[:, None], sums((weights * y)[:, None, None])),
        lambda: sweep(y[None].copy(), weights),
    )


def solvers(folder, rng):
    with threadpool_limits(1):
        direct, iterative = both_solvers(rng, rng.lognormal(size=(1, 2000, 2000)))
        work = "node effects at 2,000 nodes: conjugate gradients / the direct solver"
        yield compare(work, iterative, direct, 0.5, 5)
        weights = rng.chisquare(1, (280, 30, 30)) ** 3 * (1 + 1e6 * np.eye(30))
        direct, iterative = both_solvers(rng, weights)
        work = "280 matrices of 30 nodes whose diagonals dominate: direct / conjugate gradients"
        yield compare(work, direct, iterative, 0.5, 5)


PARTS = {"solvers": solvers}
