"""What the checks selected, in words."""

from collections.abc import Iterable

from nodaltest.check_registry import Adaptation

# What each check that adapts found in the data.
FINDINGS = {
    "zeros_among_ties": "signed values",
    "constant_diagonal": "a constant diagonal",
    "empty_diagonal": "a mostly empty diagonal",
    "nonzero_mean": "a nonzero mean",
    "centred": "row and column sums near zero",
    "discrete": "discrete values",
    "sparse_ties": "sparse values",
    "separated_nodes": "residuals that are fitted exactly",
    "skewed": "skewness",
    "serial_correlation": "correlated replicates",
    "heavy_tails": "heavy tails",
    "light_tails": "light tails",
    "reciprocity": "reciprocity",
    "approximate_null": "many coefficients",
    "narrow_table": "a long, narrow table",
    "sparse_logit": "too few ties, or too few absent ones, for a logit",
    "shared_shocks": "shocks that its categories share",
    "repeated_subjects": "similar networks within its values",
    "unequal_noise": "a small, noisy condition",
}


def describe_adaptations(adaptations: Iterable[Adaptation]) -> list[str]:
    """Return a phrase for each option that was adapted, with its value and the reasons."""
    findings: dict[str, list[str]] = {}
    for each in adaptations:
        findings.setdefault(f"{each.option} {each.value}", []).append(FINDINGS[each.code])
    return [f"selected {choice}, for {', '.join(found)}" for choice, found in findings.items()]
