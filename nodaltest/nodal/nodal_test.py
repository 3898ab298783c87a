"""`nodal_test`: do the nodes of this network depend on each other?"""

from typing import Any, Literal, Unpack

from nodaltest.design.covariates.request import Names, request_covariates
from nodaltest.errors import check_choice
from nodaltest.nodal.analysis import analyse
from nodaltest.nodal.nulls.source import null_source
from nodaltest.nodal.result import NodalTestResult
from nodaltest.nodal.settings import Settings
from nodaltest.output.doubts import ON_DOUBT, OnDoubt, announce
from nodaltest.output.python_call import records_its_call
from nodaltest.read.options import ReadKeywords, as_texts
from nodaltest.read.read import naming_source
from nodaltest.simulation.draws import DEFAULT_SEED
from nodaltest.simulation.runner import Progress
from nodaltest.simulation.settings import Folder, Rng


@records_its_call
def nodal_test(
    y: Any,
    *,
    diagonal: Literal["auto", "observed", "missing"] = "auto",
    replicate_variances: Literal["unequal", "equal"] = "unequal",
    statistic: Literal["lrt", "score", "combined"] = "lrt",
    null: Literal[
        "auto",
        "normal",
        "table",
        "analytic",
        "simulate",
        "sign-flip",
        "permutation",
        "scaled-permutation",
    ] = "auto",
    transform: Literal["log", "log1p", "normal-scores"] | None = None,
    difference: bool = False,
    mean: Literal["auto", "none", "constant", "replicate", "additive", "replicate-additive"]
    | None = "auto",
    fit: Literal["weighted", "ols"] = "weighted",
    fitted_rank: int = 0,
    simulated: Any = None,
    nodes: Any = None,
    node_id: str | int | None = None,
    sender: Names = (),
    receiver: Names = (),
    same: Names = (),
    gap: Names = (),
    blocks: Names = (),
    categorical: Names = (),
    dyadic: Any = None,
    alpha: float = 0.05,
    draws: int | None = None,
    seed: int = DEFAULT_SEED,
    rng: Rng = None,
    tables: Folder = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | bool | None = None,
    on_doubt: OnDoubt = "report",
    accept: Names = (),
    _batch_size: int = 1,
    **read_options: Unpack[ReadKeywords],
) -> NodalTestResult:
    """Test a square matrix, of residuals or raw values, for dependence among the nodes.

    The null hypothesis is that the rows are uncorrelated and so are the columns, with any
    variances. The test is Volfovsky and Hoff's (2015). Options that are "auto" adapt it to data
    that breaks their assumptions, and the result's `adaptations` say how. Sender and receiver means
    count as dependence; to test raw ties beyond those, use `structure_test`.

    Parameters
    ----------
    y : path, file, array_like, data frame, graph, Network, or a list of them
        The ties, with senders as rows; see `read_network`.
    diagonal : {"auto", "observed", "missing"}
        Whether nodes relate to themselves. "auto" leaves out a diagonal that is blank, constant or
        mostly zero.
    replicate_variances : {"unequal", "equal"}
        Whether each replicate has a variance of its own.
    statistic : {"lrt", "score", "combined"}
        The paper's likelihood ratio; a score statistic, for weak dependence among many nodes; or
        the largest of four statistics, which has the most power against most alternatives.
    null : {"auto", "normal", "table", "analytic", "simulate", "sign-flip", "permutation", \
"scaled-permutation"}
        The source of the p-value. "normal" takes a stored table, else simulates one or, where that
        would be slow, uses the "analytic" approximation. "auto" is "normal", or "sign-flip" if the
        cells are discrete, skewed, heavy- or light-tailed, reciprocal or correlated in time, or
        "permutation" if they are sparse. With a statistic other than "lrt", skewed cells get
        "scaled-permutation".
    transform : {"log", "log1p", "normal-scores"}, optional
        What to apply to every cell first.
    difference : bool
        Whether to test the changes between successive replicates.
    mean : {"auto", "none", "constant", "replicate", "additive", "replicate-additive"}, optional
        The mean to remove: none, one intercept, one for each replicate, those and sender and
        receiver effects, or such effects for each replicate. "auto" removes intercepts if the data
        has a mean or covariates, and node effects only from residuals of a model that had them.
    fit : {"weighted", "ols"}
        How the mean is fitted. "ols" is the paper's way, which fails if variances differ much.
    fitted_rank : int
        The number of latent factors in the fit whose residuals `y` holds.
    simulated : path, array_like or iterable, optional
        Residuals of data sets that were simulated from your model and refitted, with the draws on
        the first axis. The p-value is the rank of `y` among them.
    nodes : path, data frame or mapping of columns, optional
        Node attributes, with a column of labels. A graph's own attributes need none.
    node_id : str or int, optional
        The column of `nodes` that holds the labels, by name or number. By default it is detected.
    sender, receiver : str or list of str
        Columns of `nodes` to regress on, as the sender's attribute or the receiver's.
    same, gap, blocks : str or list of str
        Attributes that make a covariate of each pair: whether its nodes are equal in it, how far
        apart they are, or an intercept for each pair of categories. A number may be "log(NAME)".
    categorical : str or list of str
        Attributes whose numbers or codes, NA included, are categories.
    dyadic : network, or a list or mapping of them, optional
        Covariates with a value for each pair, in any form that `y` may have.
    alpha : float
        The level of the test.
    draws : int, optional
        The number of null draws, and the least that a stored table must have. By default sign
        flips and the bootstrap take up to 999, and stop once a rejection is ruled out.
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
    on_doubt : {"report", "warn", "raise"}
        Whether a doubt is only reported in the result, is also a `DoubtWarning`, or is a
        `DataError`.
    accept : str or list of str
        The codes of checks that are to warn, and not refuse the data.
    **read_options
        The options of `read_network`, such as ``undirected=True``. Among them, `dyadic_column`
        makes covariates of other columns of the edge list.

    Returns
    -------
    NodalTestResult
        The p-value and the fit. Print it to read the verdict.

    Raises
    ------
    DataError
        If the data cannot be read or tested.
    UsageError
        If an argument is invalid.

    Examples
    --------
    Noise shows no dependence, however unequal its rows:

    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> noise = rng.normal(size=(30, 30))
    >>> nodal_test(noise * np.arange(1, 31)[:, None]).pvalue > 0.01
    True

    Two groups of senders with opposite tastes do:

    >>> groups = np.repeat([-1.0, 1.0], 15)
    >>> result = nodal_test(noise + 2 * np.outer(groups, rng.normal(size=30)))
    >>> result.reject, result.null
    (True, 'table')

    The combined statistic names a pair of senders that move together:

    >>> noise[1] += 2 * noise[0]
    >>> [pair[:2] for pair in nodal_test(noise, statistic="combined").correlated_senders]
    [('1', '2')]
    """
    check_choice("on_doubt", on_doubt, ON_DOUBT)
    nulls = null_source(seed, rng, tables, jobs, scheduler, progress, draws)
    options, covariates = request_covariates(
        read_options,
        nodes=nodes,
        node_id=node_id,
        sender=sender,
        receiver=receiver,
        same=same,
        gap=gap,
        blocks=blocks,
        categorical=categorical,
        dyadic=dyadic,
    )
    settings = Settings(
        diagonal=diagonal,
        replicate_variances=replicate_variances,
        statistic=statistic,
        null=null,
        transform=transform,
        difference=difference,
        mean="auto" if mean is None else mean,
        fit=fit,
        fitted_rank=fitted_rank,
        alpha=alpha,
        accept=as_texts(accept),
        has_covariates=bool(covariates),
        has_simulated=simulated is not None,
        batch_size=_batch_size,
    )
    with naming_source(y):
        result = analyse(y, options, settings, covariates, nulls, simulated)
        announce(result.warnings, on_doubt)
    return result
