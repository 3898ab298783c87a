"""`fuzzy_test`: how many latent dimensions does a binary or ordinal network need?"""

from collections.abc import Sequence
from typing import Any, Literal, Unpack

import numpy as np

from nodaltest.check_registry import validate_accepted_codes
from nodaltest.design import cells
from nodaltest.design.covariates.request import Names, request_covariates
from nodaltest.errors import UsageError, check_choice, check_integer, check_probability
from nodaltest.fuzzy.analysis import KEPT_DRAWS, Settings, analyse
from nodaltest.fuzzy.result import FuzzyResult
from nodaltest.nodal.nulls.source import null_source
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.output.doubts import ON_DOUBT, OnDoubt, announce
from nodaltest.output.python_call import records_its_call
from nodaltest.read.options import ReadKeywords, as_texts
from nodaltest.read.read import naming_source
from nodaltest.simulation.draws import DEFAULT_SEED
from nodaltest.simulation.runner import Progress
from nodaltest.simulation.settings import Folder, Rng

DEFAULT_RANKS = (0, 1, 2, 3)
DEFAULT_CHAINS = 4


@records_its_call
def fuzzy_test(
    y: Any,
    *,
    ranks: int | Sequence[int] = DEFAULT_RANKS,
    statistic: Literal["lrt", "score", "combined"] = "lrt",
    diagonal: Literal["auto", "observed", "missing"] = "auto",
    ordinal: bool = False,
    threshold: float | None = None,
    node_effects: bool = False,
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
    chains: int = DEFAULT_CHAINS,
    sweeps: int | None = None,
    draws: int = KEPT_DRAWS,
    seed: int = DEFAULT_SEED,
    rng: Rng = None,
    tables: Folder = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | bool | None = None,
    on_doubt: OnDoubt = "report",
    accept: Names = (),
    **read_options: Unpack[ReadKeywords],
) -> FuzzyResult:
    """Find how many latent dimensions a binary or ordinal network needs.

    At each rank this fits a latent probit eigenmodel, and tests each posterior draw of its
    residual. These fuzzy p-values are near uniform once the rank is enough.

    Parameters
    ----------
    y : path, file, array_like, data frame, graph, Network, or a list of them
        The ties, with senders as rows; see `read_network`.
    ranks : int or list of int
        The numbers of latent dimensions to try.
    statistic : {"lrt", "score", "combined"}
        The paper's likelihood ratio; a score statistic, for weak dependence among many nodes; or
        the largest of four statistics, which has the most power against most alternatives.
    diagonal : {"auto", "observed", "missing"}
        Whether nodes relate to themselves. "auto" leaves out a diagonal that is all blank or zero.
    ordinal : bool
        Whether to take over 20 distinct values as ordered categories.
    threshold : float, optional
        Make values above it ties, and the rest not.
    node_effects : bool
        Whether to fit sender and receiver effects. Without them, as in the paper, unequal
        activity counts towards the rank.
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
        The level at which each draw is tested.
    chains : int
        How many chains to run for each rank.
    sweeps : int, optional
        The length of each chain. By default chains grow until they converge.
    draws : int
        How many posterior draws to test for each rank.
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
    FuzzyResult
        The fuzzy p-values of each rank, and the smallest rank that is enough.

    Raises
    ------
    DataError
        If the data cannot be read or tested.
    UsageError
        If an argument is invalid.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> ties = np.outer(*rng.normal(size=(2, 50))) + rng.normal(size=(50, 50)) > 0.5
    >>> fuzzy_test(ties, ranks=[0, 1], statistic="score", sweeps=400).sufficient_rank
    1
    """
    check_choice("statistic", statistic, STATISTICS)
    check_choice("diagonal", diagonal, cells.DIAGONAL_RULES)
    check_probability("alpha", alpha)
    check_integer("chains", chains, 1, 1000)
    if sweeps is not None:
        check_integer("sweeps", sweeps, 8)
    check_integer("draws", draws, 8 * chains)
    if ordinal and threshold is not None:
        raise UsageError("--ordinal keeps every level and --threshold cuts them to two; give one")
    wanted = np.ravel(ranks).tolist()
    for rank in wanted or [None]:
        check_integer("each rank", rank, 0)
    check_choice("on_doubt", on_doubt, ON_DOUBT)
    nulls = null_source(seed, rng, tables, jobs, scheduler, progress)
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
        ranks=sorted(set(wanted)),
        statistic=statistic,
        diagonal=diagonal,
        ordinal=ordinal,
        threshold=threshold,
        node_effects=bool(node_effects),
        alpha=float(alpha),
        chains=chains,
        sweeps=sweeps,
        draws=draws,
        accept=validate_accepted_codes(as_texts(accept)),
    )
    with naming_source(y):
        result = analyse(y, options, settings, covariates, nulls)
        announce(result.warnings, on_doubt)
    return result
