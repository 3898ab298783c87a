"""A regression as text and as records."""

import math
import re
from statistics import NormalDist

from nodaltest.design.covariates.request import without_log
from nodaltest.errors import counted, listing, shorten
from nodaltest.output.adaptations import describe_adaptations
from nodaltest.output.doubts import doubts
from nodaltest.output.paper import Estimate, ModelColumn
from nodaltest.output.records import Record, record_of
from nodaltest.output.summary import (
    Row,
    Summary,
    named,
    network_phrase,
    source_rows,
)
from nodaltest.regression.families import FAMILIES
from nodaltest.regression.result import (
    MIN_PVALUE,
    RegressionResult,
    RegressionTerm,
    TermWording,
    short_name,
)
from nodaltest.regression.specification import Specification
from nodaltest.remedies import switch_to

TERM_KEYS = (
    "name",
    "estimate",
    "standard_error",
    "df",
    "low",
    "high",
    "pvalue",
    "naive_standard_error",
)
_RUN_KEYS = (
    "family",
    "alpha",
    "senders",
    "receivers",
    "replicates",
    "cells",
    "warnings",
    "adaptations",
)
COLUMNS = ("input", *TERM_KEYS, *_RUN_KEYS)
JSON_KEYS = ("terms",)
# Beyond this, the exponential overflows.
_MAX_EXPONENT = 700
# The text lists the blocks of up to six categories, and otherwise only the clearest. It sets them
# as a matrix while that fits a terminal. CSV and JSON always have them all.
_MOST_BLOCKS_IN_FULL = 30
_CLEAREST_BLOCKS = 10
_MOST_MATRIX_COLUMNS = 12
_CONFOUNDING = (
    "They do not allow for confounding by what nobody measured. nodaltest structure may find "
    "groups that the model lacks, but finding none does not rule confounding out."
)


def records(result: RegressionResult) -> list[Record]:
    """Return the one JSON record, which holds a list of the terms."""
    terms = [record_of(term, TERM_KEYS) for term in result.terms]
    return [record_of(result, ("input", *_RUN_KEYS)) | {"terms": terms}]


def rows(result: RegressionResult) -> list[Record]:
    """Return a CSV row for each term."""
    [record] = records(result)
    return [record | term for term in record["terms"]]


def summarise(result: RegressionResult) -> Summary:
    """Return the verdict, the table of terms, each effect in words, and what was fitted."""
    interval = f"{confidence_level(result)} interval"
    heading = ("term", "estimate", "std. error", "df", interval, "p", "SE ratio")
    shown = shown_terms(result)
    estimated = [term for term in shown if not math.isnan(term.estimate)]
    details = named("in words", (_effect_in_words(result, term) for term in estimated))
    details += _block_rows(result, len(result.terms) - len(shown))
    if any(term.name.startswith("interact:") for term in result.terms):
        details.append(("interact", "a factor's own term is its effect where the other is 0"))
    details.append(("SE ratio", "the standard error over one that takes cells to be independent"))
    if second_stage_names(result):
        details.append(
            ("*", "from a second stage, which regresses the nodes' fitted effects on it")
        )
    details.append(("model", model_phrase(result)))
    details += named("assumed", describe_adaptations(result.adaptations))
    shape = f"{network_phrase(result)}, {counted(result.cells, 'cell')}"
    if result._specification.diagonal == "observed":
        shape += ", diagonal included"
    details += source_rows(result, shape, 0, result._description)
    # `structure` has none of the further options, so it would examine another model.
    is_plain = result._specification == Specification()
    return Summary(
        subject=result.input,
        verdict=_verdict(result),
        rows=details,
        table=[heading, *(_table_row(term) for term in shown)],
        closing=(scope_of_intervals(result), *describe_widened_terms(result), _CONFOUNDING),
        warnings=result.warnings,
        notices=result.notices,
        advice=switch_to("structure") if is_plain and not doubts(result.warnings) else None,
        model=model_column(result),
    )


def model_column(result: RegressionResult) -> ModelColumn:
    """Return the regression as a column of a table for a paper."""
    estimates = []
    for term in result.terms:
        if not math.isnan(term.estimate):
            style = _number_style(term)
            error = "" if math.isnan(term.standard_error) else f"{term.standard_error:{style}}"
            estimates.append(
                Estimate(readable_name(term), f"{term.estimate:{style}}", error, term.pvalue)
            )
    specification = result._specification
    nodes = f"{result.senders:,}"
    if result.two_mode:
        nodes += f" × {result.receivers:,}"
    family = FAMILIES[result.family].title
    facts = {
        "Family": f"{family}, {result._transform}" if result._transform else family,
        "Node effects": "by layer" if result.replicates > 1 else "yes",
        "Pair effects": specification.pair_effects or "no",
        "Ties to self": None
        if result.two_mode
        else _yes_or_no(specification.diagonal == "observed"),
        "Offset": specification.offset,
        "Weights": specification.weights,
        "Jackknife over": specification.cluster or "nodes",
        "Nodes": nodes,
        "Layers": f"{result.replicates:,}",
        "Observations": f"{result.cells:,}",
    }
    notes = ["Jackknife standard errors are in parentheses, and p-values are from Student's t."]
    if second_stage_names(result):
        notes.append("Terms about one node come from a regression of the fitted node effects.")
    notes += describe_widened_terms(result)
    codes = list(dict.fromkeys(doubt.code for doubt in doubts(result.warnings)))
    return ModelColumn(
        estimates, {name: fact for name, fact in facts.items() if fact}, notes, codes
    )


def scope_of_intervals(result: RegressionResult) -> str:
    """Return the sentence that says what the intervals are about."""
    cluster = result._specification.cluster
    if cluster is None:
        return (
            "The intervals are about other nodes like these, and allow for dependence among each "
            "node's ties."
        )
    return (
        f"The intervals are about other categories of {cluster} like these {result._clusters}, and "
        "allow for dependence among each one's ties."
    )


def describe_widened_terms(result: RegressionResult) -> list[str]:
    """Return a sentence for each term of --same whose categories were found to share shocks."""
    return [
        f"The interval of same:{each.value} is the wider of those from leaving out nodes and "
        f"from leaving out categories of {each.value}, whose ties share shocks."
        for each in result.adaptations
        if each.code == "shared_shocks"
    ]


def shown_terms(result: RegressionResult) -> list[RegressionTerm]:
    """Return every term, or of very many blocks only those with the least p-values."""
    blocks = [term for term in result.terms if _is_block(term)]
    if len(blocks) <= _MOST_BLOCKS_IN_FULL:
        return list(result.terms)
    blocks.sort(key=lambda term: 2 if math.isnan(term.pvalue) else term.pvalue)
    left_out = {term.name for term in blocks[_CLEAREST_BLOCKS:]}
    return [term for term in result.terms if term.name not in left_out]


def readable_name(term: RegressionTerm) -> str:
    """Return a name for a paper, such as "log(km)", "same class" or "sender gdp, 2005"."""
    wording = term._wording
    kind, _, name = wording.covariate.partition(":")
    if kind == "interact":
        name = re.sub(r"\b(same|gap|sender|receiver|node):", r"\1 ", name).replace("*", " × ")
    elif kind not in ("dyadic", "blocks"):
        name = f"{kind} {name}"
    if wording.categories:
        name += f": {' to '.join(wording.categories)}"
    if wording.layer is not None:
        name += f", {wording.layer}"
    if wording.baseline_layer is not None:
        name += f" less {wording.baseline_layer}"
    return name


def confidence_level(result: RegressionResult) -> str:
    return f"{100 * (1 - result.alpha):g}%"


def model_phrase(result: RegressionResult) -> str:
    """Return a phrase such as "Poisson regression, with sender and receiver effects"."""
    phrase = f"{FAMILIES[result.family].title} regression"
    if result._transform:
        phrase += f" of the ties' {result._transform}"
    if result.symmetric:
        phrase += ", with node effects"
    elif result.two_mode:
        phrase += ", with row and column effects"
    else:
        phrase += ", with sender and receiver effects"
    if result.replicates > 1:
        phrase += " for each layer"
    specification = result._specification
    if specification.pair_effects is not None:
        phrase += f", and {specification.pair_effects} pair effects"
    if specification.offset is not None:
        phrase += f", offset by {specification.offset}"
    if specification.weights is not None:
        phrase += f", weighted by {specification.weights}"
    return phrase


def second_stage_names(result: RegressionResult) -> list[str]:
    return [term.name for term in result.terms if term._wording.second_stage]


def starred_name(term: RegressionTerm) -> str:
    """Return the term's name, with a star if it comes from the second stage."""
    return f"{term.name} *" if term._wording.second_stage else term.name


def naive_half_width(result: RegressionResult, term: RegressionTerm) -> float:
    """Return half the width of the normal interval that takes cells to be independent."""
    return NormalDist().inv_cdf(1 - result.alpha / 2) * term.naive_standard_error


def covariate_step(term: RegressionTerm) -> tuple[float, str]:
    """Return a change in the covariate that people can picture, and the words for it."""
    wording = term._wording
    step, cause = _step_in_any_layer(wording)
    if wording.baseline_layer is not None:
        return step, f"{cause}, in {wording.layer} against {wording.baseline_layer}"
    return step, cause if wording.layer is None else f"{cause}, in {wording.layer}"


def _step_in_any_layer(wording: TermWording) -> tuple[float, str]:
    kind, _, name = wording.covariate.partition(":")
    step = wording.step
    if kind == "same":
        return 1, f"pairs alike in {name}"
    if kind == "blocks":
        return 1, f"{name} {' to '.join(wording.categories)}, against its baseline"
    if kind == "interact":
        if step is None:
            return 1, f"pairs with both of {name}, beyond each alone"
        return step, f"{step:,.10g} more {name}"
    if wording.categories:
        return 1, f"{kind}s with {name} {wording.categories[0]}, against the baseline"
    if step is None:
        if kind in ("sender", "receiver", "node"):
            return 1, f"{kind}s with {name} 1, against 0"
        return 1, f"pairs that differ in {name}" if kind == "gap" else f"pairs with {name}"

    quantity = without_log(name)
    amount = f"{step:,.10g}"
    if quantity != name:
        step, amount = math.log(1.1), "10%"
    if kind == "gap":
        return step, f"{amount} further apart in {quantity}"
    if kind == "dyadic":
        return step, f"{amount} more {quantity}"
    return step, f"{amount} more {quantity} in the {kind}"


def _effect_in_words(result: RegressionResult, term: RegressionTerm) -> str:
    """Return a line such as "10% more km: ties are 9.0% smaller"."""
    step, cause = covariate_step(term)
    line = f"{cause}: {_change_in_ties(result, term.estimate * step)}"
    if math.isnan(term.pvalue):
        return f"{line}, with no interval"
    return line if term.pvalue <= result.alpha else f"{line}, which may be chance"


def _change_in_ties(result: RegressionResult, change: float) -> str:
    """Return what a change in the linear predictor does to the ties."""
    if result.family == "linear" and result._transform is None:
        return f"ties are {abs(change):.3g} {'higher' if change > 0 else 'lower'}"
    if result.family == "logistic":
        subject = "the odds of a tie are"
        more, less, much = "higher", "lower", "high"
    else:
        subject = "1 + the tie is" if result._transform == "log1p" else "ties are"
        more, less, much = "larger", "smaller", "large"
    factor = math.exp(min(change, _MAX_EXPONENT))
    if factor >= 2:
        return f"{subject} {factor:.3g} times as {much}"
    # A decimal is shown under 10%, and where the fall would round to 100%.
    decimals = 1 if abs(factor - 1) < 0.0995 or factor < 0.01 else 0
    return f"{subject} {100 * abs(factor - 1):.{decimals}f}% {more if factor > 1 else less}"


def _is_block(term: RegressionTerm) -> bool:
    return len(term._wording.categories) == 2


def _block_rows(result: RegressionResult, not_shown: int) -> list[Row]:
    """Return the coefficients of each attribute of --blocks as a matrix, with senders as rows."""
    tables: dict[str, dict[tuple[str, ...], float]] = {}
    for term in filter(_is_block, result.terms):
        tables.setdefault(term._wording.covariate, {})[term._wording.categories] = term.estimate
    lines = []
    for name, estimates in tables.items():
        if result.symmetric:
            estimates |= {(second, first): value for (first, second), value in estimates.items()}
        senders = sorted({sender for sender, _ in estimates})
        receivers = sorted({receiver for _, receiver in estimates})
        if len(receivers) > _MOST_MATRIX_COLUMNS:
            continue
        cells = [[short_name(name), *(shorten(receiver, 10) for receiver in receivers)]]
        for sender in senders:
            # A baseline is no term, and is zero.
            row = [estimates.get((sender, receiver), 0) for receiver in receivers]
            texts = ["-" if math.isnan(value) else f"{value:.3g}" for value in row]
            cells.append([shorten(sender, 20), *texts])
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        for label, *texts in cells:
            lines.append(
                "  ".join([label.ljust(widths[0]), *map(str.rjust, texts, widths[1:], strict=True)])
            )
    if lines:
        baseline = (
            "what their row and column imply" if result.two_mode else "ties within categories"
        )
        lines.append(f"from each row to each column, against {baseline}")
    if not_shown:
        lines.append(
            f"{not_shown:,} more are in --format csv; the p-values are not adjusted for so many"
        )
    return named("blocks", lines)


def _number_style(term: RegressionTerm) -> str:
    """Return a format with enough decimals for three figures of the standard error."""
    if math.isnan(term.standard_error):
        return ".4g"
    decimals = 2 - math.floor(math.log10(term.standard_error or 1))
    return f".{max(0, decimals)}f" if abs(decimals) < 9 else ".3g"


def _table_row(term: RegressionTerm) -> tuple[str, ...]:
    style = _number_style(term)
    if math.isnan(term.standard_error):
        estimate = "none" if math.isnan(term.estimate) else f"{term.estimate:{style}}"
        return starred_name(term), estimate, "-", "-", "-", "-", "-"
    ratio = term.standard_error / (term.naive_standard_error or math.nan)
    bound = "<" if term.pvalue <= MIN_PVALUE else ""
    return (
        starred_name(term),
        f"{term.estimate:{style}}",
        f"{term.standard_error:{style}}",
        f"{term.df:.1f}",
        f"{term.low:{style}} to {term.high:{style}}",
        f"{bound}{term.pvalue:.2g}",
        f"{ratio:.1f}",
    )


def _verdict(result: RegressionResult) -> str:
    """Return the sentence that says which terms there is evidence for."""
    # A term with no interval has a p-value of NaN, and is in neither list.
    significant = listing(term.name for term in result.terms if term.pvalue <= result.alpha)
    others = listing(term.name for term in result.terms if term.pvalue > result.alpha)
    if significant and others:
        finding = f"evidence for {significant}; none for {others}"
    elif significant:
        finding = f"evidence for {significant}"
    elif others:
        finding = "no evidence for any covariate"
    else:
        finding = "no covariate has an interval"
    sentence = f"{finding} (level {result.alpha:g})"
    codes = dict.fromkeys(doubt.code for doubt in doubts(result.warnings))
    return f"{sentence}, but in doubt: {listing(codes)}." if codes else f"{sentence}."


def _yes_or_no(truth: bool) -> str:
    return "yes" if truth else "no"
