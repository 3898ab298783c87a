"""The coefficients of `response_surface`. `make surface` writes this file; do not edit it.

Each term is (power of 10/m, power of 2/p, the conditions under which it applies).
"""

Surfaces = dict[str, dict[tuple[float, int, tuple[str, ...]], float]]

REPLICATES: Surfaces = {
    "mean": {
        (-1, 0, ("two_replicates",)): 0.876084,
        (-1, 2, ()): 0.025710,
        (-1, 3, ()): 0.002448,
        (-1, 4, ()): 0.698086,
        (-0.5, 0, ("symmetric", "two_replicates")): -0.652299,
        (0, 0, ("missing_diagonal", "equal_variances")): 0.011428,
        (0, 0, ("symmetric",)): -1.023505,
        (0, 0, ("symmetric", "missing_diagonal", "equal_variances", "two_replicates")): -0.054540,
        (0, 0, ("two_replicates",)): -0.742595,
        (0, 2, ("symmetric",)): -0.876744,
        (1, 0, ("missing_diagonal",)): -0.129405,
        (1, 0, ("symmetric",)): 0.184070,
        (1, 0, ("symmetric", "missing_diagonal")): -0.104077,
        (1, 0, ("symmetric", "two_replicates")): 0.729745,
        (1, 0, ("two_replicates",)): -0.302903,
        (1, 2, ("equal_variances",)): -0.102575,
        (1, 3, ()): 0.218626,
        (2, 0, ("symmetric", "missing_diagonal", "equal_variances")): 0.041247,
    },
    "deviation": {
        (0, 0, ("two_replicates",)): 0.047854,
        (0, 3, ()): 0.059364,
        (1, 0, ("symmetric",)): -0.103612,
        (1, 3, ("symmetric",)): -0.091316,
        (2, 0, ("missing_diagonal",)): -0.013603,
    },
    "skewness": {},
}

UNDIRECTED_MATRIX: Surfaces = {
    "mean": {
        (0, 0, ()): 0.178835,
        (1, 0, ()): 0.060637,
        (1, 0, ("missing_diagonal",)): -0.518855,
        (2, 0, ("missing_diagonal",)): 0.676543,
        (3, 0, ("missing_diagonal",)): -0.480021,
    },
    "deviation": {
        (0, 0, ()): -0.148046,
        (1, 0, ()): -0.178199,
        (1, 0, ("missing_diagonal",)): -0.005387,
        (2, 0, ()): 0.057378,
    },
    "skewness": {
        (0, 0, ()): 0.126638,
        (1, 0, ()): 0.618643,
        (1, 0, ("missing_diagonal",)): 0.032971,
        (2, 0, ()): -0.195828,
    },
}
