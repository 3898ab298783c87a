"""A result's chapter of the report: its answers to four questions, and a methods paragraph."""

from collections.abc import Callable, Iterator

from nodaltest.design.covariates.request import Covariates
from nodaltest.errors import DataError, counted, listing, shell_text
from nodaltest.limits import MAX_NODES
from nodaltest.network.network import Network
from nodaltest.output.modules import result_module
from nodaltest.output.report import PAPER, SOFTWARE, Answer, Chapter, outcome_sentence
from nodaltest.output.result import Result
from nodaltest.remedies import switch_to, use
from nodaltest.structure import summary
from nodaltest.structure.groups import summary as group_summary
from nodaltest.structure.result import StructureResult

# Methods do not import each other, so the caller supplies the regression for the last question.
Regress = Callable[[Network, Covariates, float], Result]

# The report tabulates at most so many groups, describes so many, and lists so many slopes.
_MAX_TABLE_GROUPS = 16
_MAX_DESCRIBED_GROUPS = 12
_MAX_SLOPES = 144
# From these shares on, the covariates "partly" and "mostly" explain the structure.
_PARTLY_SHARE = 0.1
_MOSTLY_SHARE = 0.8
_COVARIATE_OPTIONS = ("same", "gap", "blocks", "dyadic", "dyadic_column")
_HOW_TO_GIVE_COVARIATES = (
    "Give facts about the nodes with --nodes FILE and --same or --gap NAME, or about the pairs "
    "with --dyadic-column NAME or --dyadic FILE."
)


def chapter(result: StructureResult, svg: bytes | None, regress: Regress | None = None) -> Chapter:
    """Return the chapter, with any figure `svg`. Without `regress`, no regression is fitted."""
    which_matter, regression = _which_covariates_matter(result, regress)
    answers = {
        "Is there structure?": _is_there_structure(result),
        "What is it?": _what_is_it(result),
        "Does what you know explain it?": _do_covariates_explain_it(result),
        "Which of those things matter?": which_matter,
    }
    methods = _methods_paragraph(result)
    if regression is not None:
        methods += " " + result_module(regression, "report").chapter(regression, None).methods
    hypothesis = result._details.null.hypothesis(summary.null_model_phrase(result))
    outline = group_summary.outline(result)
    tables = list(_group_tables(result))
    return Chapter(hypothesis, methods, svg, outline, tables, answers, regression is not None)


def _group_tables(result: StructureResult) -> Iterator[list[list[str]]]:
    """Yield the tables of observed over expected ties, for any main split and for the groups."""
    groupings = result._details.groupings
    for grouping in (groupings.main, groupings.chosen):
        if grouping is None or not 1 < grouping.size <= _MAX_TABLE_GROUPS:
            continue
        names = group_summary.group_names(grouping, grouping is groupings.main)
        for sign, table in grouping.tables.items():
            corner = sign if len(grouping.tables) > 1 else ""
            if result.coefficients:
                corner = f"{corner} after the covariates".strip()
            rows = [[corner, *names]]
            for name, ratios in zip(names, table.ratios, strict=True):
                rows.append([name, *(f"{ratio:.2f}".replace("nan", "") for ratio in ratios)])
            yield rows


def _is_there_structure(result: StructureResult) -> Answer:
    verdict = summary.verdict(result)
    if verdict.doubts:
        return Answer("In doubt, and so is all that follows. See the warnings.")
    beyond = f"beyond {summary.null_model_phrase(result)}"
    if not result.reject:
        opening = "Yes without the covariates, but none is" if result.explained else "None is"
        return Answer(f"{opening} seen {beyond} ({verdict.finding}).")
    text = f"Yes, {beyond}. It is {summary.strength_phrase(result)}."
    if result.pvalue_is_bound:
        text += f" The p-value is the least that {result.draws:,} draws can give."
    return Answer(text)


def _what_is_it(result: StructureResult) -> Answer:
    """Describe the groups of the network as it is, before any covariates.

    Groups in what the covariates leave are seldom the ones that people know.
    """
    rerun = result._rerun_without_covariates
    unadjusted = rerun() if rerun else result
    if not (unadjusted.reject or result.reject):
        return Answer("This does not apply: no structure was found.")
    outline = group_summary.outline(unadjusted)
    groups = [main for main, _ in outline if main]
    if not groups:
        groups = [group for _, finer in outline for group in finer]
    points = [group.described for group in groups[:_MAX_DESCRIBED_GROUPS]]
    heading = _groups_heading(unadjusted)
    if unadjusted is result:
        return Answer(f"{_capitalised(heading)}.", points=points)
    text = f"Before the covariates are allowed for: {heading}."
    why = (
        f"In what the covariates leave: {_groups_heading(result)}. The figures and tables below "
        "are of that. For those of the network as it is:"
    )
    no_covariates = dict.fromkeys(_COVARIATE_OPTIONS)
    if result._details.covariates.dyadic_column and result.missing_cells:
        # A pair that is not listed has no value of the column, and so was left out.
        return Answer(text, why, use(**no_covariates, absent="missing"), points)
    return Answer(text, why, use(**no_covariates), points)


def _groups_heading(result: StructureResult) -> str:
    """Return the summary's first line about the groups, as a phrase that can stand alone."""
    if not result.reject:
        return "no structure that can be seen"
    rows = group_summary.group_rows(result)
    if not rows:
        return "no groups were asked for"
    name, heading = rows[0]
    if result.group_count > 1 and name == "groups":
        return heading.replace(",", " groups,", 1)
    return heading


def _do_covariates_explain_it(result: StructureResult) -> Answer:
    advice = summary.advice(result)
    if result.coefficients:
        text = f"{_how_far_explained(result)}: {summary.explained_phrase(result)}."
        return Answer(text, "To allow for the attribute that best matches what is left:", advice)
    if not result.reject:
        return Answer("This does not apply: there is nothing to explain.")
    if matches := summary.match_rows(result):
        text = f"Not asked, since no covariate was given. As a hint, {matches[0][1]}."
        return Answer(text, "To ask it of the best match:", advice)
    return Answer(f"Not asked, since no covariate was given. {_HOW_TO_GIVE_COVARIATES}")


def _how_far_explained(result: StructureResult) -> str:
    if result.explained is None:
        return "This does not apply"
    if not result.reject:
        return "Yes"
    if result.explained < _PARTLY_SHARE:
        return "Hardly"
    return "Partly" if result.explained < _MOSTLY_SHARE else "Mostly"


def _which_covariates_matter(
    result: StructureResult, regress: Regress | None
) -> tuple[Answer, Result | None]:
    """Return the answer, and the regression that gave it if one could be fitted."""
    details = result._details
    if details.contests:
        return Answer("This does not apply: nodaltest regress does not take contests."), None
    if summary.is_large(result):
        text = (
            f"This does not apply: standard errors need a network of at most {MAX_NODES:,} nodes."
        )
        slopes = [f"{name} = {slope:.3g}" for name, slope in result.coefficients.items()]
        if slopes:
            text += " These are the effects on the log-odds of a tie, without them:"
        return Answer(text, points=slopes[:_MAX_SLOPES]), None
    if not result.coefficients:
        return Answer("Not asked, since no covariate was given."), None
    if result.engine == "sparse":
        why = "It needs the whole matrix, which takes minutes and gigabytes at this size:"
        return Answer("This takes a run of its own.", why, switch_to("regress")), None
    if regress is None:
        return Answer(
            "This takes a run of its own.", "For standard errors:", switch_to("regress")
        ), None

    # The network has been through the reading options, and any order, already.
    covariates = details.covariates._replace(order=None)
    try:
        regression = regress(details.network, covariates, result.alpha)
    except DataError as error:
        return Answer(f"The regression cannot be fitted: {shell_text(error)}."), None
    terms = result_module(regression, "summary").summarise(regression)
    text = _capitalised(terms.sentence)
    attributes = [candidate.name for candidate in details.candidates]
    if unused := [name for name in attributes if not summary.is_covariate(result, name)]:
        text += f" Not in this model: {listing(unused)}. If they matter, these estimates may move."
    answer = Answer(text, "For this regression by itself:", switch_to("regress"), terms=terms)
    return answer, regression


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _methods_paragraph(result: StructureResult) -> str:
    """Return a paragraph that could stand in a paper's methods section."""
    comparison = (
        f"The residuals' four-cycles and leading eigenvalue were compared with those of "
        f"{result._details.null.describe_draws(result.draws)} (z = {result.z_cycles:.1f} and "
        f"{result.z_leading:.1f})"
    )
    if result._details.stopped_early:
        comparison += ", stopping by a sequential rule (Besag and Clifford, 1991)"
    sentences = [
        f"We tested the network ({summary.data_phrase(result)}) for dependence among its nodes "
        f"with the structure test of {SOFTWARE}, which adapts the question of {PAPER} to raw ties.",
        _fit_sentence(result),
        f"{comparison}.",
        outcome_sentence(result),
    ]
    if result.reject:
        sentences += _dimension_sentences(result) + _group_sentences(result)
    return " ".join(sentences)


def _fit_sentence(result: StructureResult) -> str:
    details = result._details
    effects = "node" if result.symmetric or result.two_mode else "sender and receiver"
    if result.engine == "sparse" or result._details.null.is_exact:
        text = f"The ties were fitted by a logistic model with {effects} effects"
    else:
        subject = "Each pair's share of wins was" if details.contests else "The ties' ranks were"
        text = f"{subject} fitted by a rising function of {effects} effects"
    if result.coefficients:
        text += f" and covariates ({', '.join(summary.covariate_names(result))})"
    if details.curves:
        text += ", the numeric ones as curves"
    if len(details.parts) > 1:
        text += f", separately for {', '.join(details.parts[:-1])} and {details.parts[-1]}"
    if result.missing_cells:
        treatment = "taken as empty" if result.engine == "sparse" else "left out"
        text += f", with {counted(result.missing_cells, 'missing cell')} {treatment}"
    return f"{text}."


def _dimension_sentences(result: StructureResult) -> list[str]:
    over = "over " if result.dimensions_is_bound else ""
    sentences = [
        f"We estimated {over}{counted(result.dimensions, 'dimension')} of structure, holding "
        f"{over}{summary.format_share(result.signal_share)} of the residual variation net of noise."
    ]
    if result.explained is not None:
        share = summary.explained_share_phrase(result)
        sentences.append(f"The covariates accounted for {share} of the structure.")
    return sentences


def _group_sentences(result: StructureResult) -> list[str]:
    sentences = []
    cross_validated = result._details.requested_groups is None
    if cross_validated:
        sentences.append("The number of groups was chosen by cross-validation over pairs.")
    if result.group_count > 1:
        text = (
            f"{result.group_count} groups, fitted as a degree-corrected blockmodel, removed "
            f"{result.group_gain:.1%} of the deviance of held-out pairs"
        )
        if main := result._details.groupings.main:
            text += f", and a main split into {main.size}, {main.gain.share:.1%}"
        sentences.append(f"{text}.")
    elif cross_validated:
        sentences.append("No grouping predicted held-out pairs better than none.")
    return sentences
