"""The warnings of `regress`. Each function gives its warning if there is cause for it."""

from collections.abc import Iterator, Sequence

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.design.covariates.design import Column, Design
from nodaltest.design.layout import logged_weights, missing_codes, reading_warnings
from nodaltest.design.one_way import one_way_ties
from nodaltest.errors import Notice, counted, listing, shell_text
from nodaltest.network.network import Network
from nodaltest.regression import calibration, diagnostics
from nodaltest.regression.families import Logistic
from nodaltest.regression.first_stage import FirstStage
from nodaltest.regression.interactions import LayerSlope
from nodaltest.regression.irls import Model
from nodaltest.regression.pair_effects import changes_within_pairs
from nodaltest.regression.second_stage import RECEIVER
from nodaltest.remedies import flags, use

# `few_nodes` names the nodes that together carry this share of a term.
_NAMED_SHARE = 0.6

NOT_CONVERGED = Notice(
    "not_converged",
    "the fit did not converge, so the estimates may be wrong; leave out a covariate that all but "
    "decides the ties, or take the logarithm of a skewed one",
)


def misread_cells(network: Network, ordered: bool) -> Iterator[Notice]:
    """Warn of signs that the cells, as they were read, do not mean what the model takes them to."""
    one_way = None if ordered else one_way_ties(network, search=False, contests=False)
    found = [one_way, *reading_warnings(network), missing_codes(network), logged_weights(network)]
    yield from filter(None, found)
    for notice in network.notices:
        if notice.code == "pairs_left_out":
            # A list that has zeros of its own most likely omits what was not observed.
            has_zeros = bool((network.values == 0).any())
            message = (
                f"{shell_text(notice)}. If they are true zeros, leaving them out biases the "
                "estimates: list them too, or give the covariate for every pair with --dyadic. If "
                "they were not observed, say so with --absent missing"
            )
            yield Notice(notice.code, message, use(absent="missing") if has_zeros else None)


def few_nodes(name: str, df: float, shares: Floats, labels: Sequence[str]) -> Iterator[Notice]:
    """Warn of a term with few degrees of freedom, naming the nodes with the largest `shares`."""
    if df < calibration.MIN_DF_WITHOUT_WARNING:
        order = np.argsort(-shares, kind="stable")
        leading = order[: 1 + np.searchsorted(shares[order].cumsum(), _NAMED_SHARE)]
        count = max(1, np.count_nonzero(shares[leading] > shares.max() / 4))
        if df < calibration.MIN_DF_FOR_INTERVAL:
            consequence = "has no interval"
        else:
            consequence = "says little about the others"
        message = (
            f"{name} rests mostly on {listing(labels[node] for node in order[:count])}, so it "
            f"{consequence}; see whether it holds without one of them (--drop), or take the "
            "logarithm of a skewed covariate"
        )
        yield Notice("few_nodes", message)


def separation(names: Sequence[str], cells: int) -> Iterator[Notice]:
    """Warn of covariates that were left out, with the `cells` that they predict perfectly."""
    if names:
        message = (
            f"{counted(cells, 'cell')} that all have a tie, or all have none, would make "
            f"{listing(names)} infinite, so they are left out; merge a rare category with another, "
            "or leave the covariate out"
        )
        yield Notice("separation", message)


def empty_blocks(names: Sequence[str]) -> Iterator[Notice]:
    """Warn of blocks that have no finite coefficient, or whose baseline has none."""
    if names:
        message = (
            f"{listing(names, 3)} cannot be estimated, since that block, or the one within either "
            "of its categories, has no tie or nothing but ties; merge a rare category with another"
        )
        yield Notice("separation", message)


def blocks_of_few_nodes(names: Sequence[str]) -> Iterator[Notice]:
    """Warn once of all the blocks that have few degrees of freedom."""
    if names:
        message = (
            f"{listing(names, 3)} rests on a handful of nodes, and has a wide interval or none; "
            "merge a small category with another"
        )
        yield Notice("few_nodes", message)


def needs_one_cluster(names: Sequence[str], attribute: str) -> Iterator[Notice]:
    """Warn of terms that could not be estimated without some cluster."""
    if names:
        message = (
            f"{listing(names, 3)} has no interval, since leaving out one of the categories of "
            f"{attribute} leaves too little to estimate it from; these data can speak only of "
            "these categories, so give --cluster none"
        )
        yield Notice("few_clusters", message, use(cluster="none"))


def only_on_diagonal(name: str) -> Notice:
    """Warn of a covariate that is constant once ties from a node to itself are left out."""
    message = (
        f"{name} cannot be estimated, since it is the same for all ties between different nodes; "
        "if it marks those within a node, such as domestic trade, use --diagonal observed"
    )
    return Notice("collinear", message, use(diagonal="observed"))


def unused_diagonal(network: Network, pair_effects: str | None) -> Iterator[Notice]:
    """Warn that a fit with pair effects has left out ties to oneself that the data holds.

    Domestic flows are what a treaty diverts trade from, so they can change its estimate entirely.
    """
    if pair_effects and any(notice.code == "diagonal_left_out" for notice in network.notices):
        message = (
            "the data holds ties from a node to itself, such as domestic trade, which are left "
            "out. With pair effects they can change the estimates greatly, and a structural "
            "gravity model keeps them; to keep them, use --diagonal observed"
        )
        yield Notice("unused_diagonal", message, use(diagonal="observed"))


def collinear(names: Sequence[str], pair_effects: str | None) -> Iterator[Notice]:
    """Warn of covariates of pairs that the effects and the other covariates span."""
    if names:
        effects = "sender, receiver and pair" if pair_effects else "sender and receiver"
        message = (
            f"{listing(names)} cannot be estimated, being made of {effects} effects and the other "
            "covariates; leave it out"
        )
        yield Notice("collinear", message)


def collinear_node_covariates(names: Sequence[str], has_blocks: bool) -> Iterator[Notice]:
    """Warn of covariates of nodes that are constant, or that the others span."""
    if names:
        among = "within each category of --blocks" if has_blocks else "among the nodes with ties"
        message = (
            f"{listing(names)} cannot be estimated, since {among} it does not vary, or is made of "
            "the other attributes; leave it out"
        )
        yield Notice("collinear", message)


def nearly_collinear(names: Sequence[str], inflation: Floats) -> Iterator[Notice]:
    """Warn of large variance `inflation` factors: the diagonal of the inverse correlation matrix.

    There is a name for each factor, blank for a column that is not reported alone.
    """
    inflated = [
        name
        for name, factor in zip(names, inflation, strict=True)
        if name and factor > calibration.MAX_VARIANCE_INFLATION
    ]
    if inflated:
        message = (
            f"{listing(inflated)} are all but made of each other, so their separate effects cannot "
            "be told apart; leave one out, or give their difference"
        )
        yield Notice("nearly_collinear", message)


def sparse_effects(
    names: Sequence[str], values: Floats, family: str, end: str, omits_intervals: bool
) -> Notice | None:
    """Warn that terms of the second stage are biased, where many nodes have very few ties.

    The logit shrinks such a node's effect, and a Poisson fit loses it at minus infinity. `values`
    are the ties, as (layer, row, column).
    """
    if family == "linear":
        return None
    partner_axis = 1 if end == RECEIVER else 2
    ties = (values > 0).sum(partner_axis)
    zeros = (values == 0).sum(partner_axis)
    poorly_fixed = (ties < calibration.FEW_TIES) & (zeros > 0)
    if family == "logistic":
        poorly_fixed |= zeros < calibration.FEW_TIES
    present = ties + zeros > 0
    share = float(poorly_fixed[present].mean())
    nodes = np.count_nonzero(present.any(0))
    if share * np.sqrt(nodes) <= calibration.MAX_SPARSE_BIAS:
        return None
    consequence = ", so no interval is given" if omits_intervals else ""
    message = (
        f"{share:.0%} of the nodes have too few ties to fix their own effects, which biases "
        f"{listing(names)}{consequence}; use --family linear, which has no such bias"
    )
    return Notice("sparse_effects", message, use(family="linear"))


def sparse_logit(columns: Sequence[Column], values: Floats) -> Notice | None:
    """Warn that the logit's terms about pairs are shrunk, where nodes have very few ties.

    Firth's penalty adds half a tie to each row and each column, which then outweighs the data. The
    same goes for very few zeros. `values` are (layer, row, column), with NaN where missing.
    """
    cells = Logistic().informative_cells(values, ~np.isnan(values))
    ties = np.count_nonzero((values == 1) & cells)
    zeros = np.count_nonzero(cells) - ties
    nodes = (np.count_nonzero(cells.any(2)) + np.count_nonzero(cells.any(1))) / 2
    if not columns or min(ties, zeros) >= calibration.MIN_DEGREE_OF_LOGIT * nodes:
        return None
    rare, family = ("ties", "poisson") if ties <= zeros else ("absent ties", "linear")
    names = dict.fromkeys(column.table for column in columns)
    message = (
        f"with {min(ties, zeros) / nodes:.2g} {rare} for each node in a layer, the logit draws a "
        f"strong effect towards zero, so the interval of {listing(names)} may miss it; use "
        f"--family {family}"
    )
    if family == "poisson":
        message += ", whose ratios of chances are then nearly odds ratios"
    return Notice("sparse_logit", message, use(family=family))


def persistent_pairs(
    columns: Sequence[Column], design: Design, first: FirstStage
) -> Iterator[Notice]:
    """Warn that lasting differences between pairs may confound a covariate that changes in time.

    The layer before's ties are not named, since pair effects are no remedy for them.
    """
    network = design.network
    if network.replicates == 1 or first.model.pair_effects is not None:
        return
    changing = [
        name
        for name, column in _distinct_covariates(columns).items()
        if changes_within_pairs(column, design.observed)
        and not diagnostics.is_lagged_outcome(column.values, network.values)
    ]
    if not changing:
        return
    correlation, z = diagnostics.residual_persistence(first.fit, network.two_mode)
    if correlation > calibration.MIN_PERSISTENCE and z > calibration.MIN_PERSISTENCE_Z:
        remedy = use(pair_effects="symmetric" if design.symmetric else "directed")
        if isinstance(first.model.family, Logistic):
            remedy = use(**remedy.arguments, family="linear")
        message = (
            f"pairs differ in lasting ways that the model lacks (their residuals correlate "
            f"{correlation:.2f} between layers), and {listing(changing)} may stand in for that, as "
            f"when close partners are the ones to sign a treaty; use {flags(remedy)}, which "
            "compares each pair only with itself"
        )
        yield Notice("persistent_pairs", message, remedy)


def made_from_ties(columns: Sequence[Column], design: Design, model: Model) -> Iterator[Notice]:
    """Warn of covariates of pairs that seem to have been computed from the ties themselves."""
    network = design.network
    given = {
        name: column.values
        for name, column in _distinct_covariates(columns).items()
        if name.startswith("dyadic:")
    }
    if given and not network.two_mode:
        paths = diagnostics.CommonNeighbours(network.values)
        derived = [name for name, values in given.items() if paths.resembles(values)]
        if derived:
            message = (
                f"{listing(derived)} is nearly a function of the number of common neighbours in "
                "these same ties. Such a covariate gets a confident coefficient even when ties are "
                "independent, and biases the others; leave it out, or compute it from an earlier "
                "wave"
            )
            yield Notice("made_from_ties", message)
    if model.pair_effects is not None:
        lagged = [
            name
            for name, values in given.items()
            if diagnostics.is_lagged_outcome(values, network.values)
        ]
        if lagged:
            message = (
                f"{listing(lagged)} follows the ties of the layer before, and with pair effects "
                "its coefficient is biased downwards unless the layers are very many; leave it "
                "out, or leave --pair-effects out"
            )
            yield Notice("made_from_ties", message)


def _distinct_covariates(columns: Sequence[Column]) -> dict[str, Column]:
    """Return the columns by name, with no blocks, and with one for all of a covariate's slopes."""
    bases = (column.base if isinstance(column, LayerSlope) else column for column in columns)
    return {column.name: column for column in bases if column.block is None}
