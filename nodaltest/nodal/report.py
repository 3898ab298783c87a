"""What a report says of a result: its hypothesis, and a paragraph for a methods section."""

from nodaltest.nodal.result import NodalTestResult
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.nodal.summary import assumptions
from nodaltest.output.adaptations import describe_adaptations
from nodaltest.output.report import PAPER, SOFTWARE, Chapter, outcome_sentence
from nodaltest.output.summary import shape_phrase


def chapter(result: NodalTestResult, svg: bytes | None) -> Chapter:
    """Return the result's part of an HTML report, with its figure if there is one."""
    return Chapter(*methods(result), svg)


def methods(result: NodalTestResult) -> tuple[str, str]:
    """Return the null hypothesis in words, and a paragraph for a methods section."""
    shape = shape_phrase(result.dimension, result.replicates, result.symmetric, result.diagonal)
    hypothesis = (
        "No two senders are correlated, and no two receivers, though nodes may differ in variance. "
        f"The p-value also assumes: {assumptions(result)}."
    )
    adapted = "".join(
        f"Checks of the data {each}. " for each in describe_adaptations(result.adaptations)
    )
    statistic = STATISTICS[result.statistic_name]
    components = ""
    if result.component_pvalues is not None:
        components = (
            "C is the largest of four standardised statistics: the variance of the row and column "
            "sums, the largest correlation, the sum of the squared correlations, and the leading "
            "eigenvalue. The p-values of these, and of each pair of nodes, were adjusted by the "
            "null of that maximum (Westfall and Young, 1993). "
        )
    return hypothesis, (
        f"We tested the network ({shape}) for correlation among its rows and among its columns, "
        f"under the matrix normal model of {PAPER}, with {SOFTWARE}. We assumed "
        f"{assumptions(result).replace(';', ',')}. The statistic was the "
        f"{statistic.title} = {statistic.format_value(result.statistic)}, and its null "
        f"distribution came from: {result.null_description.partition(' (')[0]}. "
        f"{components}{adapted}{outcome_sentence(result)}"
    )
