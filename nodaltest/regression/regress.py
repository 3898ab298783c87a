"""The public function `regress`, which checks its arguments and hands them to `analysis.py`."""

from typing import Any, Literal, Unpack

from nodaltest.check_registry import enforce_refusals, validate_accepted_codes
from nodaltest.design.covariates.request import Names, request_covariates
from nodaltest.errors import UsageError, check_choice, check_probability
from nodaltest.output.doubts import ON_DOUBT, OnDoubt, announce
from nodaltest.output.python_call import records_its_call
from nodaltest.read.options import ReadKeywords, as_texts
from nodaltest.read.read import naming_source
from nodaltest.regression.analysis import analyse
from nodaltest.regression.families import FAMILIES
from nodaltest.regression.result import RegressionResult
from nodaltest.regression.specification import Specification

FAMILY_CHOICES = ("auto", *FAMILIES)
TRANSFORMS = ("log", "log1p")


@records_its_call
def regress(
    y: Any,
    *,
    family: Literal["auto", "linear", "poisson", "logistic"] = "auto",
    transform: Literal["log", "log1p"] | None = None,
    nodes: Any = None,
    node_id: str | int | None = None,
    sender: Names = (),
    receiver: Names = (),
    same: Names = (),
    gap: Names = (),
    blocks: Names = (),
    categorical: Names = (),
    dyadic: Any = None,
    interact: Names = (),
    pair_effects: Literal["directed", "symmetric"] | None = None,
    diagonal: Literal["missing", "observed"] = "missing",
    offset: str | None = None,
    weights: str | None = None,
    cluster: str | None = None,
    order: str | None = None,
    alpha: float = 0.05,
    on_doubt: OnDoubt = "report",
    accept: Names = (),
    **read_options: Unpack[ReadKeywords],
) -> RegressionResult:
    """Regress a network's ties on covariates, with intervals that allow for nodal dependence.

    Each layer has sender and receiver effects of its own. The intervals come from leaving out each
    node in turn, in closed form. They do not allow for confounding by what nobody measured.

    Parameters
    ----------
    y : path, file, array_like, data frame, graph, Network, or a list of them
        The ties, with senders as rows; see `read_network`.
    family : {"auto", "linear", "poisson", "logistic"}
        "auto" is logistic for binary ties, Poisson for counts and flows, and otherwise linear.
        Binary ties that are too sparse for a logit get Poisson.
    transform : {"log", "log1p"}, optional
        Applied to the ties before a linear fit.
    nodes : path, data frame or mapping of columns, optional
        Node attributes, with a column of labels. A graph's own attributes need none.
    node_id : str or int, optional
        The column of `nodes` that holds the labels, by name or number. By default it is detected.
    sender, receiver : str or list of str
        Attributes of one end. The effects absorb them, so they come from a second stage, which
        regresses the fitted effects on them.
    same, gap, blocks : str or list of str
        Attributes that make a covariate of each pair: whether its nodes are equal in it, how far
        apart they are, or an intercept for each pair of categories. A number may be "log(NAME)".
    categorical : str or list of str
        Attributes whose numbers or codes, NA included, are categories.
    dyadic : network, or a list or mapping of them, optional
        Covariates with a value for each pair, in any form that `y` may have.
    interact : str or list of str
        "A*B" adds the product of two covariates that were given. "A*layer" gives A a slope in each
        layer.
    pair_effects : {"directed", "symmetric"}, optional
        Adds an effect for each ordered pair, or each unordered one, over all layers. A covariate is
        then judged by its changes within pairs. It is for linear and Poisson fits.
    diagonal : {"missing", "observed"}
        Whether ties from a node to itself, such as domestic trade, are left out or fitted.
    offset : str, optional
        A column of the edge list, or "log(NAME)", that enters with a coefficient of one.
    weights : str, optional
        A column of the edge list that weighs each cell. Only their ratios matter.
    cluster : str, optional
        A node attribute whose categories share shocks, and are left out in turn. By default that
        is done for a term of `same` whose categories show such shocks; "none" prevents it.
    order : str, optional
        An attribute, or "label", along which ties can point only one way, as citations do in time.
    alpha : float
        The intervals have level 1 - `alpha`.
    on_doubt : {"report", "warn", "raise"}
        Whether a doubt is only reported in the result, is also a `DoubtWarning`, or is a
        `DataError`.
    accept : str or list of str
        The codes of checks that are to warn, and not refuse the data.
    **read_options
        The options of `read_network`. Among them, `dyadic_column` makes covariates of other
        columns of the edge list.

    Returns
    -------
    RegressionResult
        The terms. Print it to read the table, and each effect in words.

    Raises
    ------
    DataError
        If the data cannot be read or fitted.
    UsageError
        If an argument is invalid, or there is no covariate.

    Examples
    --------
    Members of one club write to each other twice as often:

    >>> import numpy as np
    >>> club = np.arange(40) % 2
    >>> letters = np.random.default_rng(1).poisson(np.where(club[:, None] == club, 2, 1))
    >>> result = regress(letters, nodes={"club": club}, same="club")
    >>> result.family, round(float(np.exp(result.terms[0].estimate)))
    ('poisson', 2)
    """
    check_choice("family", family, FAMILY_CHOICES)
    check_probability("alpha", alpha)
    check_choice("on_doubt", on_doubt, ON_DOUBT)
    if transform is not None:
        check_choice("transform", transform, TRANSFORMS)
        if family not in ("auto", "linear"):
            raise UsageError(f"--transform is for a linear fit; leave out it or --family {family}")
    specification = Specification(
        pair_effects,
        diagonal,
        None if isinstance(cluster, str) and cluster == "none" else cluster,
        offset,
        weights,
        as_texts(interact),
        adapts_cluster=cluster is None,
        accept=validate_accepted_codes(as_texts(accept)),
    )
    terms_from_columns = tuple(dict.fromkeys(as_texts(read_options.get("dyadic_column") or ())))
    options, covariates = request_covariates(
        {**read_options, "dyadic_column": (*terms_from_columns, *specification.edge_columns)},
        nodes=nodes,
        node_id=node_id,
        sender=sender,
        receiver=receiver,
        same=same,
        gap=gap,
        blocks=blocks,
        categorical=categorical,
        dyadic=dyadic,
        order=order,
        any_attributes=True,
        extra_attributes=specification.cluster or (),
    )
    covariates = covariates._replace(dyadic_column=terms_from_columns)
    if not covariates:
        raise UsageError(
            "there is no covariate to fit; name a column of the edge list with --dyadic-column, "
            "another network with --dyadic, or a node attribute with --same, --gap or --sender"
        )
    with naming_source(y):
        result = analyse(y, options, covariates, family, transform, float(alpha), specification)
        enforce_refusals(result.warnings, specification.accept)
        announce(result.warnings, on_doubt)
    return result
