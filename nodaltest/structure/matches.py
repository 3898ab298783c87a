"""Which node attributes account for the dimensions, and how to allow for the best of them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats, Integers
from nodaltest.design.covariates.request import Covariates, seems_fitted, without_log
from nodaltest.network.labels import count_matches
from nodaltest.remedies import Remedy, use
from nodaltest.structure import calibration
from nodaltest.structure.candidates import Candidate
from nodaltest.structure.engine import MAX_CATEGORIES

# To save time, a larger network is matched on an evenly spaced sample of at most so many nodes.
_SAMPLE_SIZE = 50_000


class Match(NamedTuple):
    """An attribute's `share` of the dimensions, as `adjusted_share` gives it.

    `option` is the argument that would allow for it, "same" or "gap". It has so many `categories`
    or bins, of which the `smallest` has so many nodes. It is `complete` if no node lacks it.
    """

    name: str
    share: float
    option: str
    categories: int
    complete: bool
    smallest: int

    @property
    def fitted(self) -> bool:
        """Whether its name suggests that it was computed from the ties."""
        return seems_fitted(self.name)


def find_matches(points: Floats, candidates: Sequence[Candidate]) -> list[Match]:
    """Match each attribute to the coordinates `points` (node, dimension), best first."""
    matches = [_match(points, candidate) for candidate in candidates]
    return sorted(matches, key=lambda match: -match.share)


def _match(points: Floats, candidate: Candidate) -> Match:
    """Match one attribute, reading whole numbers as codes or as amounts, whichever suits them."""
    codings = candidate.codings
    shares = {option: adjusted_share(points, codes) for option, codes in codings.items()}
    if len(shares) == 1:
        [option] = shares
    else:
        has_few_values = codings["same"].max() + 1 < calibration.MATCH_MIN_AMOUNT_VALUES
        better_as_codes = shares["same"] > calibration.MATCH_CODES_MARGIN + shares["gap"]
        option = "same" if has_few_values or better_as_codes else "gap"
    codes = codings[option]
    sizes = np.bincount(codes[codes >= 0])
    complete = bool(np.all(codes >= 0))
    return Match(candidate.name, shares[option], option, len(sizes), complete, int(sizes.min()))


def adjusted_share(points: Floats, categories: Integers) -> float:
    """Return the R² of the points' directions on their categories, adjusted for chance.

    R² is the weighted sum of squares between categories over the total. A node's distance from the
    centre reflects how many ties it has, so its square is the weight of the node's direction. With
    R₀² for the mean over shuffled categories, the result is (R² - R₀²) / (1 - R₀²), or 0 if the
    shuffles come near R².

    `points` has shape (node, dimension). `categories` counts from 0, with -1 for unknown.
    """
    step = 1 + len(points) // _SAMPLE_SIZE
    points, categories = points[::step], categories[::step]
    lengths = np.linalg.norm(points, axis=1)
    weights = np.square(lengths)
    # Each row is a node's weight times its direction's deviation from the weighted mean.
    deviations = lengths[:, None] * points
    deviations -= weights[:, None] * (deviations.sum(0) / weights.sum())
    deviations = np.asfortranarray(deviations)
    total_squares = (np.square(deviations).sum(1) / (weights + 1e-300)).sum() + 1e-300

    def r_squared(codes: Integers) -> float:
        squared_sums = sum(np.square(np.bincount(codes + 1, axis)) for axis in deviations.T)
        between_squares = squared_sums / (np.bincount(codes + 1, weights) + 1e-300)
        return float(between_squares[1:].sum() / total_squares)

    rng = np.random.default_rng(0)
    observed = r_squared(categories)
    shuffled = [r_squared(rng.permutation(categories)) for _ in range(calibration.MATCH_SHUFFLES)]
    by_chance = float(np.mean(shuffled))
    margin = calibration.MATCH_DEVIATIONS * float(np.std(shuffled))
    if observed > max(*shuffled, by_chance + margin) + 1e-9:
        return (observed - by_chance) / (1 - by_chance)
    return 0.0


def covariate_advice(
    matches: Sequence[Match], given: Covariates, two_mode: bool, large: bool, dimensions: int
) -> Remedy | None:
    """Return the option that allows for the best attribute that is worth another run, if any.

    That is one which is not yet `given`, or which could be allowed for more freely. A `large`
    network has only the sparse engine, so what that engine cannot take is not advised.
    """
    crossed_categories = math.prod(
        match.categories for match in matches if count_matches([match.name], given.attributes)
    )
    for match in matches:
        if match.fitted or not match.complete or match.share < _share_to_advise(match, dimensions):
            continue
        option = _next_option(match, given, two_mode)
        if _is_given(match, given, option) or _is_given(match, given, "blocks"):
            continue
        if option == "blocks" and match.categories > calibration.ADVICE_MAX_BLOCK_CATEGORIES:
            continue
        is_new = not count_matches([match.name], given.attributes)
        needs_dense = option == "gap" or crossed_categories * match.categories > MAX_CATEGORIES
        if large and is_new and needs_dense:
            continue
        return use(**{option: [match.name]})
    return None


def _share_to_advise(match: Match, dimensions: int) -> float:
    """Return the share that an attribute needs. Its k categories can fill only k - 1 dimensions."""
    if dimensions < calibration.MATCH_MANY_DIMENSIONS:
        return calibration.MATCH_SHARE_TO_ADVISE
    return min(calibration.MATCH_SHARE_TO_ADVISE, (match.categories - 1) / 3 / dimensions)


def _next_option(match: Match, given: Covariates, two_mode: bool) -> str:
    """Return the attribute's own option, or "blocks" where "same" is impossible or not enough."""
    # With two categories, --same is all that --blocks could add.
    blocks_add_more = (
        _is_given(match, given, "same")
        and match.categories > 2
        and match.smallest >= calibration.ADVICE_MIN_BLOCK_NODES
    )
    if match.option == "same" and (two_mode or blocks_add_more):
        return "blocks"
    return match.option


def _is_given(match: Match, given: Covariates, option: str) -> bool:
    names = [without_log(name) for name in getattr(given, option)]
    return bool(count_matches([match.name], names))
