"""What a report says of a regression: its hypothesis, and a paragraph for a methods section."""

from nodaltest.output.report import SOFTWARE, Chapter
from nodaltest.output.summary import network_phrase
from nodaltest.regression import summary
from nodaltest.regression.result import RegressionResult

_ESTIMATORS = {
    "linear": "",
    "poisson": ", by pseudo-likelihood",
    "logistic": ", with Firth's correction for the effects",
}


def chapter(result: RegressionResult, svg: bytes | None) -> Chapter:
    """Return the report's chapter, with the figure `svg` if there is one."""
    return Chapter(_hypothesis(result), _methods(result), svg, question="Which covariates matter?")


def _hypothesis(result: RegressionResult) -> str:
    specification = result._specification
    given = "how active each node is"
    if specification.pair_effects is not None:
        given += ", and whatever is lasting in each pair"
    unit = "a node" if specification.cluster is None else f"a category of {specification.cluster}"
    return (
        f"For each term: it has no effect, given the others and {given}. Ties that share {unit} "
        "may depend on each other in any way; those that share none are independent."
    )


def _methods(result: RegressionResult) -> str:
    """Return a paragraph that could stand in a paper's section on methods."""
    data = f"{network_phrase(result)}, {result.cells:,} cells"
    if result._specification.diagonal == "observed":
        data += ", with each node's tie to itself"
    paragraph = (
        f"We fitted a {summary.model_phrase(result)}{_ESTIMATORS[result.family]}, to the network "
        f"({data}), using {SOFTWARE}. "
    )
    intervals = f"The {summary.confidence_level(result)} intervals and two-sided p-values use"
    second_stage = summary.second_stage_names(result)
    errors = ""
    if result._clusters is None:
        paragraph += (
            "Standard errors allow for any dependence among ties that share a node: they come from "
            "a closed form of the node jackknife, less the part that counts each pair twice. "
            f"{intervals} Student's t, with degrees of freedom that reflect how many nodes each "
            "coefficient rests on."
        )
        errors = ", with jackknife (HC3) errors to which the first stage's uncertainty is added"
    else:
        paragraph += (
            f"Standard errors come from refitting without each of the {result._clusters} "
            f"categories of {result._specification.cluster} in turn (a cluster jackknife). "
            f"{intervals} Student's t, with at most {result._clusters - 1} degrees of freedom."
        )
    paragraph = " ".join([paragraph, *summary.describe_widened_terms(result)])
    if second_stage:
        paragraph += (
            f" Coefficients of node attributes ({', '.join(second_stage)}) come from a "
            f"least-squares regression of the fitted effects{errors}."
        )
    return paragraph
