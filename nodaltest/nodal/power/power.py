"""`power`: how often the test rejects when the nodes do depend on each other."""

from collections.abc import Sequence
from itertools import product
from typing import Any, Literal

import numpy as np

from nodaltest.errors import (
    UsageError,
    check_choice,
    check_integer,
    check_probability,
)
from nodaltest.limits import MAX_DRAWS, MIN_DRAWS, MIN_NODES
from nodaltest.nodal.mean import MEAN_CHOICES
from nodaltest.nodal.nulls.source import null_source
from nodaltest.nodal.power.alternatives import MODELS
from nodaltest.nodal.power.covariances import correlation_roots
from nodaltest.nodal.power.planning import UPPER_LIMITS, Planner
from nodaltest.nodal.power.result import PowerResults
from nodaltest.nodal.power.study import Study, checked_scenario
from nodaltest.nodal.tables.key import NullKey
from nodaltest.simulation.draws import DEFAULT_SEED
from nodaltest.simulation.runner import Progress
from nodaltest.simulation.settings import Folder, Rng

POWER_DRAWS = 2000
PLAN_UNKNOWNS = tuple(UPPER_LIMITS)

_DEFAULT_DIMENSIONS = (10, 25, 50)
_DEFAULT_VALUES = {
    "exchangeable": (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1),
    "sparse": (0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 1),
    "blockmodel": (0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4),
    "custom": (0,),
}


def power(
    model: Literal["exchangeable", "sparse", "blockmodel", "custom"],
    dimension: int | Sequence[int] | None = None,
    *,
    values: float | Sequence[float] | None = None,
    column_values: float | Sequence[float] | None = None,
    row_covariance: Any = None,
    column_covariance: Any = None,
    replicates: int | Sequence[int] = 1,
    diagonal: Literal["observed", "missing"] = "observed",
    replicate_variances: Literal["unequal", "equal"] = "unequal",
    statistic: Literal["lrt", "score", "combined"] = "lrt",
    mean: Literal[
        "auto", "none", "constant", "replicate", "additive", "replicate-additive"
    ] = "none",
    alpha: float = 0.05,
    target_power: float | None = None,
    solve_for: Literal["nodes", "replicates", "value"] = "nodes",
    draws: int = POWER_DRAWS,
    seed: int = DEFAULT_SEED,
    rng: Rng = None,
    tables: Folder = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | bool | None = None,
) -> PowerResults:
    """Simulate the power of `nodal_test`, or find the size or effect that reaches a target.

    The first three models are those of section 3 of Volfovsky and Hoff (2015).

    Parameters
    ----------
    model : {"exchangeable", "sparse", "blockmodel", "custom"}
        How the nodes depend on each other: all rows are correlated, one pair of rows is, there
        are two groups, or as two covariance matrices say.
    dimension : int or list of int, optional
        The numbers of nodes; by default 10, 25 and 50.
    values : float or list of float, optional
        The correlations, or for "blockmodel" the block means. By default, a grid.
    column_values : float or list of float, optional
        For "exchangeable", the correlations of all columns.
    row_covariance, column_covariance : path or array_like, optional
        For "custom", the covariance of the rows and of the columns.
    replicates : int or list of int
        The numbers of matrices in a data set.
    diagonal : {"observed", "missing"}
        Whether nodes relate to themselves.
    replicate_variances : {"unequal", "equal"}
        Whether each replicate has a variance of its own.
    statistic : {"lrt", "score", "combined"}
        The paper's likelihood ratio; a score statistic, for weak dependence among many nodes; or
        the largest of four statistics, which has the most power against most alternatives.
    mean : {"auto", "none", "constant", "replicate", "additive", "replicate-additive"}
        The mean that the test removes, as in `nodal_test`. Node effects take away nearly all the
        power against "exchangeable" and "blockmodel".
    alpha : float
        The level of the test.
    target_power : float, optional
        Find the smallest size, or effect, that reaches this power.
    solve_for : {"nodes", "replicates", "value"}
        What `target_power` finds. "value" is the least positive effect.
    draws : int
        How many data sets to simulate for each result.
    seed : int
        The random seed. It is fixed by default, so that a run repeats.
    rng : int or numpy.random.Generator, optional
        A seed, or a generator to draw one from, in place of `seed`.
    tables : path, optional
        The folder for new null tables; by default NODALTEST_TABLES, else your cache folder.
    jobs : int
        How many processes to use; -1 is one for each core. It does not change the result.
    scheduler : str, optional
        The address of a dask cluster to simulate on.
    progress : bool or callable, optional
        True shows a bar. A function is called with a label, the work done and the total.

    Returns
    -------
    list of PowerResult
        One for each combination of sizes and values. The list prints and plots as a whole.

    Examples
    --------
    >>> [weak, strong] = power("exchangeable", 25, values=[0.05, 0.5])
    >>> weak.power < 0.1 < 0.6 < strong.power
    True
    """
    check_choice("model", model, MODELS)
    check_choice("solve_for", solve_for, PLAN_UNKNOWNS)
    check_choice("mean", mean, MEAN_CHOICES)
    check_probability("alpha", alpha)
    check_integer("draws", draws, MIN_DRAWS, MAX_DRAWS)
    covariances = (row_covariance, column_covariance)
    _check_model_arguments(model, values, column_values, covariances)
    if target_power is None and solve_for != "nodes":
        raise UsageError("--solve-for names what --target-power finds; give both")
    planning_nodes = target_power is not None and solve_for == "nodes"
    if target_power is not None:
        _check_plan(model, solve_for, target_power, alpha, values, dimension)
        values = 0 if solve_for == "value" else values

    roots = correlation_roots(*covariances)
    dimensions = _as_list(dimension, _DEFAULT_DIMENSIONS)
    if model == "custom":
        size = next(len(root) for root in roots if root is not None)
        if dimension is not None and dimensions != [size]:
            raise UsageError(f"the covariance matrices have {size} nodes; leave out -m")
        dimensions = [size]
    grid = [
        (NullKey(statistic, m, p, diagonal, replicate_variances), value, column_value)
        for m, p, column_value, value in product(
            [MIN_NODES] if planning_nodes else dimensions,
            _as_list(replicates, ()),
            _as_list(column_values, (0.0,)),
            _as_list(values, _DEFAULT_VALUES[model]),
        )
    ]
    scenarios = [checked_scenario(model, *point) for point in grid]
    nulls = null_source(seed, rng, tables, jobs, scheduler, progress)
    study = Study(model, roots, float(alpha), int(draws), nulls, mean)
    if target_power is None:
        return PowerResults(study.run(scenarios))
    planner = Planner(study, solve_for, target_power, replicate_variances)
    return PowerResults(map(planner.create_plan, scenarios))


def _as_list(given: Any, default: Sequence[Any]) -> list[Any]:
    """Return a number or a sequence as a list that is not empty, or `default` for None."""
    listed = list(default) if given is None else np.ravel(given).tolist()
    if not listed:
        raise UsageError("a list of sizes or values is empty")
    return listed


def _check_model_arguments(
    model: str, values: Any, column_values: Any, covariances: tuple[Any, Any]
) -> None:
    """Raise if an argument is given that this model does not take."""
    if (model == "custom") != any(matrix is not None for matrix in covariances):
        raise UsageError(
            "the custom model, and no other, takes --row-covariance or --column-covariance"
        )
    if column_values is not None and model != "exchangeable":
        raise UsageError("--column-values is only for the exchangeable model")
    if values is not None and model == "custom":
        raise UsageError("the custom model has no --values; its covariance matrices say it all")


def _check_plan(
    model: str, solve_for: str, target: float, alpha: float, values: Any, dimension: Any
) -> None:
    """Raise if the arguments do not define a search for `solve_for`."""
    check_probability("target_power", target)
    if target <= alpha:
        raise UsageError(f"--target-power must be above the level, {alpha:g}")
    if model == "custom" and solve_for != "replicates":
        raise UsageError(f"covariance matrices fix the {solve_for}; use --solve-for replicates")
    if solve_for == "value" and values is not None:
        raise UsageError("--solve-for value finds the effect; leave out --values")
    if solve_for != "value" and values is None and model != "custom":
        raise UsageError(
            "--target-power needs the effect to plan for; give it with --values, or find the "
            "least effect with --solve-for value"
        )
    if solve_for == "nodes" and dimension is not None:
        raise UsageError(
            "--target-power finds the nodes; leave out -m, or give --solve-for replicates or value"
        )
