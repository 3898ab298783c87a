"""What a report says of a result: its hypothesis, and a paragraph for a methods section."""

from nodaltest.fuzzy.result import FuzzyResult, evident_share
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.output.report import PAPER, SOFTWARE, Chapter


def chapter(result: FuzzyResult, svg: bytes | None) -> Chapter:
    return Chapter(*methods(result), svg)


def methods(result: FuzzyResult) -> tuple[str, str]:
    """Return the null hypothesis in words, and the paragraph."""
    effects = "with" if result.node_effects else "without"
    terms = ", ".join(result.ranks[0].coefficients)
    found = "No rank that was tried was shown to be enough."
    if result.sufficient_rank is not None:
        found = f"The smallest rank that left none was {result.sufficient_rank}."
    hypothesis = (
        "At each rank: the ties are a normal latent matrix cut at thresholds, and once that many "
        "factors are taken out, its rows are uncorrelated and so are its columns."
    )
    return hypothesis, (
        f"Following {PAPER}, we fitted latent probit eigenmodels of rank "
        f"{', '.join(str(rank.rank) for rank in result.ranks)} to the network "
        f"({result.dimension:,} nodes), {effects} sender and receiver effects"
        f"{f' and with covariates ({terms})' if terms else ''}, using {SOFTWARE}. For each rank "
        f"we tested {len(result.ranks[0].pvalues):,} posterior draws of the residual matrix with "
        f"the {STATISTICS[result.statistic_name].title}, and took dependence to be evident when "
        f"over {evident_share(result.alpha):.3g} of these fuzzy p-values were at or below "
        f"{result.alpha:g}. {found}"
    )
