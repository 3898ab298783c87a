"""Select the clusters and the model of noise for subjects, where the user has not given them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.check_registry import Adaptation
from nodaltest.comparison import calibration
from nodaltest.comparison.checks import (
    check_enough_clusters,
    has_enough_clusters,
    varies_between_clusters,
)
from nodaltest.comparison.linear_model import LinearModel, Study, is_constant_within
from nodaltest.comparison.resampling import compute_cluster_means, permute_within
from nodaltest.comparison.subjects import Subjects
from nodaltest.errors import Notice
from nodaltest.remedies import flags, use
from nodaltest.simulation.draws import DEFAULT_SEED, generator

NOISE_CHOICES = ("auto", "equal", "unequal")
_PERMUTATION_COUNT = 399
# The similarity of a column's values is summed over at most about this many pairs.
_MAX_PAIRS = 2000


class Selection(NamedTuple):
    """The `study` with its clusters, its model of noise, and what the checks found."""

    study: Study
    has_unequal_noise: bool
    adaptations: list[Adaptation]
    warnings: list[Notice]


class _Similarity(NamedTuple):
    pvalue: float
    z_score: float


def select_resampling(
    design: Subjects, study: Study, noise: str, adapts_cluster: bool, alpha: float
) -> Selection:
    """Act on the checks for repeated subjects and unequal noise, or warn where an option is set."""
    adaptations, warnings = [], []
    clustered = _find_clusters(design, study, alpha)
    if clustered.cluster != study.cluster and adapts_cluster:
        check_enough_clusters(clustered, alpha)
        study = clustered
        adaptations.append(Adaptation("repeated_subjects", "cluster", str(study.cluster)))
    elif clustered.cluster != study.cluster:
        remedy = use(cluster=clustered.cluster)
        message = (
            f"networks with the same {clustered.cluster} are more alike than others, which makes "
            f"these p-values too small; use {flags(remedy)}"
        )
        warnings.append(Notice("repeated_subjects", message, remedy))

    # Only the spectrum of a symmetric matrix shows the skewness of its noise.
    is_unequal = design.layout.symmetric and _has_unequal_noise(
        study, design.compute_noise_variances()
    )
    if is_unequal and noise == "auto":
        noise = "unequal"
        adaptations.append(Adaptation("unequal_noise", "noise", noise))
    elif is_unequal and noise == "equal":
        remedy = use(noise="unequal")
        message = (
            f"the networks that say most about {study.name} are noisier than the others, which "
            f"can pass for a pattern; use {flags(remedy)}"
        )
        warnings.append(Notice("unequal_noise", message, remedy))
    return Selection(study, noise == "unequal", adaptations, warnings)


def _has_unequal_noise(study: Study, variances: Floats) -> bool:
    """Return whether Σ c² σ², the variance of a contrast c, is well above that of its permutations.

    The subjects' weights even out the size of their noise σ, but not its shape.
    """
    shares = np.square(LinearModel(study).contrasts()[0])
    return bool((shares @ variances).max() > calibration.MAX_CONTRAST_NOISE * variances.mean())


def _find_clusters(design: Subjects, study: Study, alpha: float) -> Study:
    """Return the study with the coarsest clusters whose networks are more alike than chance.

    Each round permutes the clusters so far, and takes the column with the most evidence among those
    that merge them. So a family is selected only if its members are alike beyond being one person.
    """
    candidates = _filter_candidates(study, study.other_columns)
    if not candidates:
        return study
    products = design.compute_residual_products()
    while candidates:
        found = {
            name: _test_similarity(products, study, codes) for name, codes in candidates.items()
        }
        for name in sorted(found, key=lambda name: -found[name].z_score):
            merged = study._replace(cluster=name, clusters=candidates[name])
            # Too few clusters end in a refusal, which needs more evidence.
            if found[name].pvalue <= calibration.CLUSTER_LEVELS[has_enough_clusters(merged, alpha)]:
                study = merged
                break
        else:
            break
        candidates = _filter_candidates(study, candidates)
    return study


def _filter_candidates(study: Study, columns: Mapping[str, Integers]) -> dict[str, Integers]:
    """Return the columns that merge some clusters, each within one block, and can be permuted."""
    return {
        name: codes
        for name, codes in columns.items()
        if max(2, len(study.conditions)) <= codes.max() < study.clusters.max()
        and is_constant_within(codes, study.clusters)
        and varies_between_clusters(study, codes)
        and is_constant_within(study.blocks, codes)
    }


def _test_similarity(products: list[Floats], study: Study, codes: Integers) -> _Similarity:
    """Test whether clusters that share one of the `codes` have larger inner `products` than others.

    The statistic is the largest of the standardised sums over such pairs, one for each of the
    N × N `products`. Its null permutes the study's clusters within blocks and conditions.
    """
    _, members = np.unique(study.clusters, return_index=True)
    first, second = np.nonzero(np.triu(codes[members, None] == codes[members], 1))
    step = 1 + len(first) // _MAX_PAIRS
    strata = (
        study.blocks * len(study.conditions) + study.codes if study.conditions else study.blocks
    )
    rng = generator(DEFAULT_SEED, "clusters", 0)
    orders = np.vstack(
        [np.arange(len(members)), permute_within(strata[members], rng, _PERMUTATION_COUNT)]
    )
    pairs = orders[:, first[::step]], orders[:, second[::step]]
    means = (
        compute_cluster_means(compute_cluster_means(each, study.clusters).T, study.clusters)
        for each in products
    )
    sums = np.array([each[pairs].sum(1) for each in means])
    deviations = sums.std(1, keepdims=True) + 1e-9 * np.abs(sums).max(1, keepdims=True) + 1e-300
    z_scores = ((sums - sums.mean(1, keepdims=True)) / deviations).max(0)
    return _Similarity(float(np.mean(z_scores >= z_scores[0] - 1e-4)), float(z_scores[0]))
