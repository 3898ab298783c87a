"""`structure_test`: is there dependence beyond how much each node sends and receives?"""

from typing import Any, Unpack

from nodaltest.check_registry import enforce_refusals, validate_accepted_codes
from nodaltest.design.covariates.request import Names, request_covariates
from nodaltest.errors import (
    UsageError,
    check_choice,
    check_integer,
    check_probability,
    check_switches,
)
from nodaltest.output.doubts import ON_DOUBT, OnDoubt, announce
from nodaltest.output.python_call import records_its_call
from nodaltest.read.options import ReadKeywords, as_texts
from nodaltest.read.read import naming_source
from nodaltest.simulation.draws import DEFAULT_SEED
from nodaltest.simulation.runner import Progress
from nodaltest.simulation.settings import Folder, Rng, simulation_settings
from nodaltest.structure.analysis import analyse
from nodaltest.structure.engine import ENGINES, EngineName, NullName, Rival, Settings
from nodaltest.structure.nulls import NULL_CHOICES
from nodaltest.structure.result import StructureResult


@records_its_call
def structure_test(
    y: Any,
    *,
    nodes: Any = None,
    node_id: str | int | None = None,
    same: Names = (),
    gap: Names = (),
    blocks: Names = (),
    categorical: Names = (),
    dyadic: Any = None,
    straight: bool = False,
    contests: bool = False,
    order: str | None = None,
    groups: int | None = None,
    rival: Rival | None = None,
    engine: EngineName = "auto",
    null: NullName = "auto",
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
    **read_options: Unpack[ReadKeywords],
) -> StructureResult:
    """Test a raw network for dependence beyond how much each node sends and receives.

    The ties may be binary, ordinal, signed, counts or flows; directed, undirected or two-mode; in
    one layer or several. The null hypothesis is that pairs are independent, and that a tie's
    expected rank rises with its sender's effect, plus its receiver's, plus any covariates.

    Parameters
    ----------
    y : path, file, array_like, data frame, graph, Network, or a list of them
        The ties, with senders as rows; see `read_network`.
    nodes : path, data frame or mapping of columns, optional
        Node attributes, with a column of labels. A graph's own attributes need none. Each is
        matched to the structure, whether or not it is a covariate.
    node_id : str or int, optional
        The column of `nodes` that holds the labels, by name or number. By default it is detected.
    same, gap, blocks : str or list of str
        Attributes that make a covariate of each pair: whether its nodes are equal in it, how far
        apart they are, or an intercept for each pair of categories. A number may be "log(NAME)".
    categorical : str or list of str
        Attributes whose numbers or codes, NA included, are categories.
    dyadic : network, or a list or mapping of them, optional
        Covariates with a value for each pair, in any form that `y` may have.
    straight : bool
        Fit numeric covariates as straight lines, and not as curves.
    contests : bool
        A value counts the sender's wins over the receiver. What is tested is then each pair's
        share of wins, against one ladder.
    order : str, optional
        An attribute, or "label", along which ties can point only one way, as citations do in time.
    groups : int, optional
        How many groups to describe; by default, the fewest that best predict held-out pairs.
    rival : callable, optional
        Another way of finding groups, such as Leiden, to be scored on the same held-out pairs. It
        is called for each fold with a `Network` that has NaN in those pairs, and gives each
        node's group, in order or by label. In a two-mode network the columns follow the rows.
    engine : {"auto", "dense", "sparse"}
        The sparse engine takes millions of nodes, in one layer, with `same` and `blocks` as its
        only covariates. "auto" uses it where it is the cheaper.
    null : {"auto", "flips", "rewire"}
        What the data is compared with: random sign flips of its residuals, or networks with the
        same degrees. The second is exact, and takes one layer of binary ties with no covariates.
        "auto" rewires a long, narrow table of choices, where the flips fail.
    alpha : float
        The level of the test.
    draws : int, optional
        The number of draws from the null: by default 999, and down to 99 for large networks. The
        sparse engine stops once the verdict is settled, unless a number is given.
    seed : int
        The random seed. It is fixed by default, so that a run repeats.
    rng : int or numpy.random.Generator, optional
        A seed, or a generator to draw one from, in place of `seed`.
    tables : path, optional
        Not used, since this test stores no tables. It lets one set of arguments serve every test.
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
    StructureResult
        The p-value, the dimensions and the groups. Print it to read the verdict.

    Raises
    ------
    DataError
        If the data cannot be read or tested.
    UsageError
        If an argument is invalid.

    Examples
    --------
    Two clubs keep mostly to themselves:

    >>> import numpy as np
    >>> club = np.arange(40) % 2
    >>> chance = np.where(club[:, None] == club, 0.5, 0.1)
    >>> ties = np.random.default_rng(1).random((40, 40)) < chance
    >>> result = structure_test(ties)
    >>> result.reject, result.dimensions
    (True, 1)

    Once the clubs are known, nothing is left:

    >>> structure_test(ties, nodes={"club": club}, same="club").pvalue > 0.01
    True
    """
    check_probability("alpha", alpha)
    check_choice("on_doubt", on_doubt, ON_DOUBT)
    check_choice("engine", engine, ENGINES)
    check_choice("null", null, NULL_CHOICES)
    if groups is not None:
        check_integer("groups", groups, 1)
    if rival is not None and not callable(rival):
        raise UsageError(
            "rival must be a function from a network to groups, since groups that have seen the "
            "held-out pairs cannot be scored on them",
            code="bad_rival",
        )
    simulation = simulation_settings(seed, rng, jobs, scheduler, progress, draws)
    options, covariates = request_covariates(
        read_options,
        nodes=nodes,
        node_id=node_id,
        same=same,
        gap=gap,
        blocks=blocks,
        categorical=categorical,
        dyadic=dyadic,
        order=order,
        any_attributes=True,
    )
    check_switches(straight=straight, contests=contests)
    if sum(map(bool, (contests, order, options.undirected))) > 1:
        raise UsageError(
            "--contests, --order and --undirected are three readings; give one",
            code="several_readings",
        )
    settings = Settings(
        alpha=float(alpha),
        groups=groups,
        rival=rival,
        contests=bool(contests),
        straight=bool(straight),
        engine=engine,
        null=null,
        accept=validate_accepted_codes(as_texts(accept)),
    )
    with naming_source(y):
        result = analyse(y, options, covariates, simulation, settings)
        enforce_refusals(result.warnings, settings.accept)
        announce(result.warnings, on_doubt)
    return result
