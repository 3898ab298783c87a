"""The result of `fuzzy` as text and as records."""

from nodaltest.errors import listing
from nodaltest.fuzzy.result import FuzzyRank, FuzzyResult, evident_share
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.output.adaptations import describe_adaptations
from nodaltest.output.doubts import doubts
from nodaltest.output.records import Record, record_of
from nodaltest.output.summary import (
    Row,
    Summary,
    coefficient_rows,
    describe_reading,
    named,
    shape_phrase,
)

_RANK_KEYS = ("rank", "mean_pvalue", "share_below_alpha", "rhat", "ess", "dependence", "sweeps")
RUN_KEYS = (
    "input",
    "sufficient_rank",
    "statistic_name",
    "alpha",
    "dimension",
    "symmetric",
    "null",
    "warnings",
    "node_effects",
)
COLUMNS = (*_RANK_KEYS, *RUN_KEYS, "coefficients", "adaptations")
JSON_KEYS = ("pvalues",)


def records(result: FuzzyResult) -> list[Record]:
    """Return a record for each rank, which repeats what is common to the run."""
    run = record_of(result, (*RUN_KEYS, "adaptations"))
    return [
        record_of(rank, _RANK_KEYS) | run | record_of(rank, ("coefficients", *JSON_KEYS))
        for rank in result.ranks
    ]


def summarise(result: FuzzyResult) -> Summary:
    """Give the verdict, a table of the ranks, and the details of the model."""
    share = f"share <= {result.alpha:g}"
    table = [("rank", "mean p", share, "dependence", "R-hat", "ESS", "sweeps")]
    table += [
        (
            str(rank.rank),
            *_format_outcome(rank),
            f"{rank.rhat:.3f}",
            f"{rank.ess:.0f}",
            f"{rank.sweeps:,}",
        )
        for rank in result.ranks
    ]
    kind = "binary" if len(result.levels) == 2 else f"ordinal with {len(result.levels)} levels"
    statistic = STATISTICS[result.statistic_name]
    rows = [
        ("rule", f"dependence is evident when the share is above {evident_share(result.alpha):g}"),
        ("data", f"{shape_phrase(result.dimension, 1, result.symmetric, result.diagonal)}, {kind}"),
        ("read as", describe_reading(result._description, result.notices)),
        ("model", _model(result)),
        *named("assumed", describe_adaptations(result.adaptations)),
        *_coefficients(result),
        ("statistic", statistic.title),
        ("null", result.null_description),
    ]
    closing = [
        "Fuzzy p-values describe uncertainty about the latent matrix; they are not one test."
    ]
    if not result.node_effects:
        closing.append("Unequal activity counts towards the rank, unless you give --node-effects.")
    closing.append(f"This statistic can miss {statistic.blind_spot}.")
    return Summary(
        result.input, _verdict(result), rows, table, closing, result.warnings, result.notices
    )


def _format_outcome(rank: FuzzyRank) -> tuple[str, str, str]:
    if rank.dependence is None:
        return "-", "-", "not converged"
    verdict = "evident" if rank.dependence else "not evident"
    return f"{rank.mean_pvalue:.3f}", f"{rank.share_below_alpha:.3f}", verdict


def _model(result: FuzzyResult) -> str:
    terms = ["sender and receiver effects"] if result.node_effects else []
    if result.ranks[0].coefficients:
        terms.append("covariates")
    return f"latent factors beside {' and '.join(terms)}" if terms else "latent factors alone"


def _coefficients(result: FuzzyResult) -> list[Row]:
    """List the coefficients at the rank that is enough, or else at the highest."""
    fit = next((r for r in result.ranks if r.rank == result.sufficient_rank), result.ranks[-1])
    rows = coefficient_rows(fit.coefficients, 3)
    return [(name, f"{text} (at rank {fit.rank})") for name, text in rows]


def _verdict(result: FuzzyResult) -> str:
    if result.sufficient_rank is not None:
        verdict = (
            f"rank {result.sufficient_rank} is the smallest tried that leaves no evident dependence"
        )
    elif all(rank.dependence and not rank.warnings for rank in result.ranks):
        verdict = "every rank tried leaves evident dependence; try higher ranks"
    else:
        verdict = "no rank can be judged"
    if codes := dict.fromkeys(doubt.code for doubt in doubts(result.warnings)):
        verdict += f"; in doubt: {listing(codes)}"
    return verdict + "."


def factor_table(result: FuzzyResult) -> list[tuple[object, ...]]:
    """Return the rows of `--factors`: a heading, then one for each rank, factor and node."""
    return [("rank", "factor", "node", "sender", "receiver")] + [
        (
            fit.rank,
            factor + 1,
            label,
            fit.sender_factors[at, factor],
            fit.receiver_factors[at, factor],
        )
        for fit in result.ranks
        for factor in range(fit.rank)
        for at, label in enumerate(result.labels)
    ]
