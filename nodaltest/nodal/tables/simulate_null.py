"""`simulate_null`: build a null table and store it."""

import os
from typing import Literal

from nodaltest.errors import NodalTestError, Notice, check_integer, shell_text
from nodaltest.limits import MAX_DRAWS, MIN_DRAWS
from nodaltest.nodal.nulls.source import null_source
from nodaltest.nodal.tables.key import TABLE_DRAWS, NullKey
from nodaltest.nodal.tables.result import NullTableResult
from nodaltest.simulation.draws import DEFAULT_SEED
from nodaltest.simulation.runner import Progress
from nodaltest.simulation.settings import Folder, Rng


def simulate_null(
    dimension: int,
    *,
    replicates: int = 1,
    diagonal: Literal["observed", "missing"] = "observed",
    replicate_variances: Literal["unequal", "equal"] = "unequal",
    symmetric: bool = False,
    statistic: Literal["lrt", "score", "combined"] = "lrt",
    draws: int = TABLE_DRAWS,
    seed: int = DEFAULT_SEED,
    rng: Rng = None,
    force: bool = False,
    tables: Folder = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | bool | None = None,
) -> NullTableResult:
    """Simulate the null distribution for networks of `dimension` nodes, and store its table.

    This is the algorithm at the end of section 2.2 of Volfovsky and Hoff (2015). An interrupted
    call resumes from its finished blocks.

    Parameters
    ----------
    dimension : int
        The number of nodes.
    replicates : int
        The number of matrices in a data set.
    diagonal : {"observed", "missing"}
        Whether nodes relate to themselves.
    replicate_variances : {"unequal", "equal"}
        Whether each replicate has a variance of its own.
    symmetric : bool
        Whether the table is for undirected networks.
    statistic : {"lrt", "score", "combined"}
        The paper's likelihood ratio; a score statistic, for weak dependence among many nodes; or
        the largest of four statistics, which has the most power against most alternatives.
    draws : int
        How many data sets to simulate.
    seed : int
        The random seed. It is fixed by default, so that a run repeats.
    rng : int or numpy.random.Generator, optional
        A seed, or a generator to draw one from, in place of `seed`.
    force : bool
        Whether to simulate a table that is there already.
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
    NullTableResult
        The table's quantiles and file.

    Examples
    --------
    >>> table = simulate_null(5)
    >>> round(table.q95)  # the paper's Table 1 has 43.3
    43
    """
    key = NullKey(statistic, dimension, replicates, diagonal, replicate_variances, bool(symmetric))
    check_integer("draws", draws, MIN_DRAWS, MAX_DRAWS)
    source = null_source(seed, rng, tables, jobs, scheduler, progress)
    store = source.store
    path = store.folder / key.file_name(draws)

    table = store.open(path) if os.path.exists(path) else None
    if store.is_protected(path):
        warnings, _ = store.take_messages()
        raise NodalTestError(shell_text(warnings[0]))
    already_there = []
    if table is None or force:
        store.check_writable()
        table = store.build(key, int(draws), source.seed, source.runner)
    else:
        message = f"{path} is already there (seed {table.seed}); --force simulates it again"
        already_there = [Notice("table_exists", message)]
    warnings, notices = store.take_messages()
    if table.path is None:
        raise NodalTestError(shell_text(warnings[-1]))

    return NullTableResult(
        statistic_name=key.statistic,
        dimension=key.dimension,
        replicates=key.replicates,
        diagonal=key.diagonal,
        replicate_variances=key.replicate_variances,
        symmetric=key.symmetric,
        draws=table.null.draws,
        seed=table.seed,
        q90=table.null.quantile(0.1),
        q95=table.null.quantile(0.05),
        q99=table.null.quantile(0.01),
        q95_standard_error=table.null.quantile_error(0.05),
        path=path,
        _null=table.null,
        warnings=tuple(warnings),
        notices=(*already_there, *notices),
    )
