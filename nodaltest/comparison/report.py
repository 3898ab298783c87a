"""What a report says of a comparison: its hypothesis, and a paragraph for a methods section."""

from nodaltest.comparison.result import ComparisonResult
from nodaltest.comparison.summary import compared, figure
from nodaltest.errors import counted
from nodaltest.output.report import SOFTWARE, Chapter
from nodaltest.output.summary import network_phrase

_CONTRASTS = {
    "binary": "the direction of each tie that changed, as in a conditional logit",
    "ordinal": "the direction of each rating that changed, as in a conditional logit",
    "counts": "a contrast of the two counts after thinning, which allows for overdispersion",
    "flows": "the bounded log ratio of each flow, and the direction of each change in presence",
    "signed": "the bounded difference of each tie",
}


def chapter(result: ComparisonResult, svg: bytes | None) -> Chapter:
    question = "Did the network change, and which nodes did?"
    return Chapter(_hypothesis(result), _methods(result), svg, question=question)


def _hypothesis(result: ComparisonResult) -> str:
    if result.design == "waves":
        return (
            "Each pair has a strength of its own, in any pattern. The second wave differs only by "
            "an overall change and by changes in how much each node sends and receives. Beyond "
            "that, pairs change independently of each other."
        )
    return (
        "Once each network's own overall level and node effects are taken out, and anything that "
        "is allowed for, the networks do not depend on the variable. The ties within a network "
        "may depend on each other in any way."
    )


def _methods(result: ComparisonResult) -> str:
    details = result._details
    if details.study is None:
        how = (
            f"Each pair was compared with itself, through {_CONTRASTS[result.data_kind]}. The null "
            "distribution came from flipping the sign of each pair's contrast."
        )
        statistics = "and the largest and the norm of the nodes' changes along them"
    else:
        scale = f", as {details.transform}," if details.transform else ""
        how = (
            f"Each network{scale} was freed of its own node effects, and weighted by its "
            "precision. The null distribution came from "
        )
        if details.study.allowed:
            how += (
                "permuting the variable's residuals from the covariates (Dekker, Krackhardt and "
                "Snijders, 2007)"
            )
        else:
            how += "permuting the subjects"
        how += "."
        statistics = (
            "the largest and the norm of the nodes' changes along them, and the largest change "
            "in one pair"
        )
    named = counted(len(result.changed_nodes), "node")
    if result.changed_pairs is not None:
        named += f" and {counted(len(result.changed_pairs), 'pair')}"
    leading = "range of the eigenvalues" if details.uses_range else "leading singular value"
    outcome = "rejected" if result.reject else "not rejected"
    caveat = ""
    if any(warning.code == "few_changes" for warning in result.warnings):
        caveat = " Too few pairs changed beyond their nodes' activity for that test to have power."
    figures = [
        figure(result, pvalue).replace("<=", "≤")
        for pvalue in (result.pvalue, result.pvalue_overall, result.pvalue_activity)
    ]
    return (
        f"We compared {compared(result)}, using {SOFTWARE} ({network_phrase(result)}). {how} The "
        "test of the pattern took the largest of these standardised statistics: "
        f"the {leading} of the differences, their size along the leading axes of the pooled "
        f"network (here {details.axes.rows.shape[1]}), {statistics}. The overall change had "
        f"{figures[1]}, and changes in the nodes' activity {figures[2]}. With the family-wise "
        "error rate held by the maximum statistic (Westfall and Young, 1993), we found a change in "
        f"{named}. The hypothesis of an unchanged pattern was {outcome} at level "
        f"{result.alpha:g} ({figures[0]}).{caveat}"
    )
