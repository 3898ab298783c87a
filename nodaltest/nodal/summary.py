"""The result of `test`, as records for JSON and CSV and as a summary for people."""

import math
from operator import itemgetter

from nodaltest.errors import counted
from nodaltest.limits import MIN_STRUCTURE_NODES
from nodaltest.nodal.centring import find_node_means
from nodaltest.nodal.mean import MEANS
from nodaltest.nodal.noise_checks import has_raw_values
from nodaltest.nodal.result import NodalTestResult
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.nodal.statistics.components import COMPONENTS
from nodaltest.output.adaptations import describe_adaptations
from nodaltest.output.doubts import doubts
from nodaltest.output.records import COMBINED_KEYS, Record, record_of, select_columns
from nodaltest.output.summary import (
    TO_REGRESS,
    Evidence,
    Row,
    Summary,
    coefficient_rows,
    named,
    shape_phrase,
    source_rows,
)
from nodaltest.remedies import Remedy, flags, switch_to, use

COLUMNS = (
    "input",
    "statistic_name",
    "statistic",
    "pvalue",
    "pvalue_is_bound",
    "critical_value",
    "alpha",
    "reject",
    "z",
    "dimension",
    "replicates",
    "diagonal",
    "null",
    "draws",
    "coefficients",
    "warnings",
    "symmetric",
    "missing_cells",
    "dropped",
    "null_description",
    "pvalue_adjusted",
    "reject_adjusted",
    "sender_pairs",
    "receiver_pairs",
    "pvalue_adjusted_is_bound",
    "mean",
    "adaptations",
    *COMBINED_KEYS,
)
JSON_KEYS = ("least_pvalue",)
_MAX_LISTED_PAIRS = 5
_MEAN_PHRASES = {
    "none": "mean zero",
    "constant": "a constant mean",
    "replicate": "a mean for each replicate",
    "additive": "sender and receiver effects",
    "replicate-additive": "sender and receiver effects in each replicate",
}


def records(result: NodalTestResult, pairs: int | None = None) -> list[Record]:
    """Return the result's one record, with that many of the most correlated `pairs` if given."""
    columns = select_columns(COLUMNS, combined=result.statistic_name == "combined")
    record = record_of(result, (*columns, *JSON_KEYS))
    if pairs:
        record["sender_pairs"] = result.top_pairs("sender", pairs)
        record["receiver_pairs"] = result.top_pairs("receiver", pairs)
    return [record]


def summarise(result: NodalTestResult, pairs: int | None = None) -> Summary:
    """Return the verdict and the rows that explain it."""
    shape = shape_phrase(result.dimension, result.replicates, result.symmetric, result.diagonal)
    statistic = STATISTICS[result.statistic_name]
    critical = f"critical value {statistic.format_value(result.critical_value)}"
    if math.isinf(result.critical_value):
        critical = "no finite critical value"
    rows = [
        (
            "statistic",
            f"{statistic.title} = {result.statistic:.5f}, {critical}, z = {result.z:.2f}",
        ),
        *_list_findings(result),
        *source_rows(result, shape, result.missing_cells, result._details.network.description),
        *named("assumed", [assumptions(result), *describe_adaptations(result.adaptations)]),
        *coefficient_rows(result.coefficients, 7),
        ("null", result.null_description),
    ]
    if pairs:
        rows += _pair_rows(result, pairs)
    closing, advice = _explain_by_node_means(result)
    closing = [*_explain_findings(result), *closing]
    if not (result.reject or doubts(result.warnings)):
        closing.append(f"This statistic can miss {statistic.blind_spot}.")
    if any(not name.startswith("intercept") for name in result.coefficients):
        closing.append(TO_REGRESS)
    claim = "that the nodes depend on each other"
    evidence = Evidence(claim, result.pvalue, result.pvalue_is_bound, result.alpha)
    return Summary(
        result.input,
        evidence,
        rows,
        (),
        closing,
        result.warnings,
        result.notices,
        advice,
    )


def _list_significant_components(result: NodalTestResult) -> dict[str, float]:
    pvalues = result.component_pvalues or {}
    return {name: pvalue for name, pvalue in pvalues.items() if pvalue <= result.alpha}


def _list_findings(result: NodalTestResult) -> list[Row]:
    """Return the rows for the components and the pairs that the combined statistic finds."""
    floor = result._details.null.distribution.pvalue_floor

    def format_pvalue(pvalue: float) -> str:
        return Evidence("", pvalue, pvalue <= floor, result.alpha).figure

    components = sorted(_list_significant_components(result).items(), key=itemgetter(1))
    rows = named(
        "found", (f"{name}: {COMPONENTS[name]} ({format_pvalue(p)})" for name, p in components)
    )
    sides = {"senders": result.correlated_senders, "receivers": result.correlated_receivers}
    for heading, pairs in ({"nodes": sides["senders"]} if result.symmetric else sides).items():
        pairs = pairs or []
        lines = [
            f"{correlation:+.2f}  {first} and {second} ({format_pvalue(pvalue)})"
            for first, second, correlation, pvalue in pairs[:_MAX_LISTED_PAIRS]
        ]
        if len(pairs) > _MAX_LISTED_PAIRS:
            lines.append(f"and {len(pairs) - _MAX_LISTED_PAIRS:,} more; --pair-table has them all")
        rows += named(heading, lines)
    return rows


def _explain_findings(result: NodalTestResult) -> list[str]:
    """Return the sentences that say how far the rows of `_list_findings` can be taken."""
    components = _list_significant_components(result)
    if not components:
        return []
    sentences = ["Each p-value is adjusted for all four components and all pairs."]
    if components.keys() & {"score", "leading"} and result.replicates == 1 and not result.symmetric:
        sentences.append(
            "One matrix cannot tell whether a widespread pattern lies among the senders or the "
            "receivers, so no pair is named for it."
        )
    return sentences


def _explain_by_node_means(result: NodalTestResult) -> tuple[list[str], Remedy | None]:
    """Return a sentence and a next step, if sender or receiver means can explain a rejection."""
    details = result._details
    if not result.reject or result.null == "simulated" or doubts(result.warnings):
        return [], None
    means = find_node_means(details.fit.standardised, result.symmetric)
    if means is None or MEANS.index(means.mean) <= MEANS.index(result.mean):
        return [], None
    settings = details.settings
    remedy = (
        use(mean=means.mean) if settings.allows_bootstrap else use(mean=means.mean, null="auto")
    )
    # In binary ties, counts and flows, node effects are not additive.
    is_untransformed = not (settings.transform or settings.difference)
    if is_untransformed and result.dimension >= MIN_STRUCTURE_NODES and has_raw_values(details.raw):
        remedy = switch_to("structure")
    sentence = (
        f"{' and '.join(means.sides).capitalize()} means differ, which is dependence to this test "
        f"and can explain the rejection. To test beyond them, use {flags(remedy)}."
    )
    return [sentence], remedy


def _pair_rows(result: NodalTestResult, count: int) -> list[Row]:
    rows = [("pairs", "most correlated; a description, not tests (--pair-table has p-values)")]
    sides = {"nodes" if result.symmetric else "senders": result.top_pairs("sender", count)}
    if not result.symmetric:
        sides["receivers"] = result.top_pairs("receiver", count)
    for heading, pairs in sides.items():
        rows += named(heading, (f"{r:+.2f}  {first} and {second}" for first, second, r in pairs))
    return rows


def assumptions(result: NodalTestResult) -> str:
    """Return a phrase that lists what the p-value assumes about the mean and the errors."""
    settings = result._details.settings
    null = result._details.null.method
    mean = _MEAN_PHRASES[result.mean]
    if settings.has_covariates:
        mean = "covariates only" if result.mean == "none" else f"{mean} and covariates"
    if model := result._details.fit.recipe.mean:
        mean += " (weighted fit)" if model.weighted else " (ols fit)"
    steps = [settings.transform] if settings.transform else []
    if settings.difference:
        steps.append("differences")
    if steps:
        mean = f"after {' and '.join(steps)}, {mean}"
    parts = [mean, null.assumption]
    if settings.fitted_rank:
        parts.insert(0, f"residuals of {counted(settings.fitted_rank, 'latent factor')}")
    if null.assumes_normal and result.replicates > 1:
        parts.append(f"independent replicates, {settings.replicate_variances} variances")
    return "; ".join(parts)
