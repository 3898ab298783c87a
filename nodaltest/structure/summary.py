"""The text and the records of a result of `structure`."""

import math
from collections.abc import Iterable

from nodaltest.errors import listing
from nodaltest.limits import MAX_NODES, fits_dense
from nodaltest.network.labels import count_matches
from nodaltest.output.adaptations import describe_adaptations
from nodaltest.output.doubts import doubts
from nodaltest.output.records import Record, record_of, select_columns
from nodaltest.output.summary import (
    TO_REGRESS,
    Evidence,
    Row,
    Summary,
    coefficient_rows,
    named,
    network_phrase,
    source_rows,
)
from nodaltest.remedies import Remedy
from nodaltest.structure.groups.summary import group_rows
from nodaltest.structure.matches import covariate_advice
from nodaltest.structure.result import StructureResult

COLUMNS = (
    "input",
    "pvalue",
    "pvalue_is_bound",
    "alpha",
    "reject",
    "z_cycles",
    "z_leading",
    "dimensions",
    "share",
    "senders",
    "receivers",
    "replicates",
    "symmetric",
    "two_mode",
    "data_kind",
    "missing_cells",
    "dropped",
    "draws",
    "coefficients",
    "warnings",
    "pvalue_adjusted",
    "reject_adjusted",
    "pvalue_adjusted_is_bound",
    "signal_share",
    "explained",
    "group_count",
    "group_gain",
    "engine",
    "null",
    "adaptations",
)
BY_NODE = ("groups", "receiver_groups", "main_groups", "receiver_main_groups")
# These are in JSON but not in CSV.
JSON_KEYS = (
    "least_pvalue",
    *BY_NODE,
    "group_table",
    "matches",
    "part_coefficients",
    "dimensions_is_bound",
)
RECORD_KEYS = [*select_columns(COLUMNS), *JSON_KEYS]

# With fewer nodes, or a lower mean degree, even well marked groups are often missed.
_SMALL_NETWORK = 30
_LOW_MEAN_DEGREE = 5
# The text lists so many further attributes, of those with at least this share of the dimensions.
_MAX_MATCHES = 4
_MIN_MATCH_SHARE = 0.01
# From these z-scores on, the text says "well above" and "far above" the noise.
_WELL_ABOVE_Z = 4
_FAR_ABOVE_Z = 10
_PERCENTILES_ARE_NOT_AMOUNTS = (
    "These coefficients move a tie's rank, not its amount, so they differ from a regression's."
)
_TOO_LARGE_TO_REGRESS = (
    f"Standard errors come from nodaltest regress, which needs a subnetwork of {MAX_NODES:,} nodes "
    "at most."
)


def records(result: StructureResult, keys: Iterable[str] = RECORD_KEYS) -> list[Record]:
    """Return the one record of JSON or CSV. Only a two-mode network has the receivers' groups."""
    return [record_of(result, (key for key in keys if result.two_mode or "receiver_" not in key))]


def verdict(result: StructureResult) -> Summary:
    """Return the headline and the warnings alone, which cost nothing beyond the test."""
    claim = f"of dependence beyond {null_model_phrase(result)}"
    evidence = Evidence(claim, result.pvalue, result.pvalue_is_bound, result.alpha)
    return Summary(result.input, evidence, warnings=result.warnings, notices=result.notices)


def summarise(result: StructureResult) -> Summary:
    """Return the whole summary, for which the groups are found."""
    details = result._details
    rows = [*group_rows(result), *match_rows(result)]
    if result.coefficients:
        rows.append(("explained", explained_phrase(result)))
    if result.reject:
        # After few draws, the bound on p says little of how plain the structure is.
        position = 0 if details.stopped_early else len(rows)
        rows.insert(position, ("strength", strength_phrase(result)))
        rows.append(("dimensions", _dimensions_phrase(result)))
    else:
        rows.append(("strength", f"within what noise gives ({_z_scores_phrase(result)})"))
    rows += _coefficient_rows(result)
    rows += source_rows(
        result, data_phrase(result), result.missing_cells, details.network.description
    )
    rows += named("assumed", describe_adaptations(result.adaptations))
    rows += named("null", _null_lines(result))
    return verdict(result)._replace(rows=rows, closing=_closing(result), advice=advice(result))


def advice(result: StructureResult) -> Remedy | None:
    """Return the step that allows for the best-matching attribute, unless there is doubt."""
    if doubts(result.warnings):
        return None
    details = result._details
    return covariate_advice(
        details.matches, details.covariates, result.two_mode, is_large(result), result.dimensions
    )


def null_model_phrase(result: StructureResult) -> str:
    """Return what the null model allows for, such as "how active each node is"."""
    if result._details.contests:
        activity = "one ladder of strength"
    elif result.symmetric or result.two_mode:
        activity = "how active each node is"
    else:
        activity = "how much each node sends and receives"
    return f"the covariates and {activity}" if result.coefficients else activity


def data_phrase(result: StructureResult) -> str:
    """Return the network's size, direction and kind of ties."""
    if result._details.contests:
        return f"{network_phrase(result)}, each pair's share of wins"
    hurdle = ", as a hurdle (presence and size)" if result._details.hurdle else ""
    return f"{network_phrase(result)}, {result.data_kind} ties{hurdle}"


def covariate_names(result: StructureResult) -> list[str]:
    """Return the covariates' names, with each table of --blocks named once."""
    names = (
        name.rpartition("=")[0] if name.startswith("blocks:") else name
        for name in result.coefficients
    )
    return list(dict.fromkeys(names))


def format_share(share: float) -> str:
    """Return a percentage with enough decimals not to read as 0%.

    A million nodes have so many pairs that even strong structure is a tiny share of the variation.
    """
    digits = max(1, -2 - math.floor(math.log10(share))) if 0 < share < 0.02 else 0
    return f"{share:.{digits}%}"


def is_large(result: StructureResult) -> bool:
    """Return whether the network is too large to be held as a whole matrix."""
    return not fits_dense(result.senders, 1, result.receivers)


def is_covariate(result: StructureResult, attribute: str) -> bool:
    return bool(count_matches([attribute], result._details.covariates.attributes))


def strength_phrase(result: StructureResult) -> str:
    """Return how far a rejection is above the noise, with its z-scores."""
    z = max(result.z_cycles, result.z_leading, *result._details.extra_z.values())
    if z >= _FAR_ABOVE_Z:
        distance = "far"
    elif z >= _WELL_ABOVE_Z:
        distance = "well"
    else:
        distance = "just"
    return f"{distance} above what noise gives ({_z_scores_phrase(result)})"


def _z_scores_phrase(result: StructureResult) -> str:
    """Return the two main z-scores, and a third if it is the largest in a rejection."""
    text = f"z = {result.z_cycles:.1f} for cycles, z = {result.z_leading:.1f} for the top dimension"
    extra_z = result._details.extra_z
    if not (result.reject and extra_z):
        return text
    name = max(extra_z, key=extra_z.__getitem__)
    if extra_z[name] <= max(result.z_cycles, result.z_leading):
        return text
    subject = f"{name} alone" if name in ("presence", "size") else name
    return f"{text}, z = {extra_z[name]:.1f} for {subject}"


def _dimensions_phrase(result: StructureResult) -> str:
    details = result._details
    if details.eigenvalues[0] <= details.noise_threshold:
        return "at least 1, but none stands out alone: the dependence is spread thinly"
    share = format_share(result.signal_share)
    if result.dimensions_is_bound:
        return f"over {result.dimensions}, with over {share} of the variation that is left"
    return f"about {result.dimensions}, with {share} of the variation that is left, net of noise"


def match_rows(result: StructureResult) -> list[Row]:
    """Return the rows that say which node attributes account for the dimensions."""
    matches = result._details.matches
    if not matches:
        return []
    notable = [match for match in matches if match.share >= _MIN_MATCH_SHARE]
    if not notable:
        tried = listing(match.name for match in matches if not is_covariate(result, match.name))
        return [("matches", f"no attribute accounts for the dimensions ({tried})")] if tried else []
    best, *others = notable
    lines = [f"{best.name} accounts for {best.share:.0%} of the dimensions"]
    if is_covariate(result, best.name):
        lines[0] += " that are left, even though it is a covariate"
    elif best.fitted:
        lines[0] += ", but seems to have been computed from these ties"
    elif not best.complete:
        lines[0] += "; to allow for it, fill in or --drop the nodes that lack it"
    if others:
        shares = (f"{match.name} {match.share:.0%}" for match in others)
        lines.append(f"then {listing(shares, _MAX_MATCHES)}")
    return named("matches", lines)


def explained_phrase(result: StructureResult) -> str:
    """Return how much of the structure the covariates account for."""
    if result.explained is None:
        return "without the covariates there is too little structure to apportion"
    names = dict.fromkeys(name.partition(":")[2] for name in covariate_names(result))
    verb = "accounts" if len(names) == 1 else "account"
    subject = f"{listing(names)} {verb} for"
    if result.explained == 1 and not result.reject:
        return f"{subject} all of the structure that could be seen"
    return f"{subject} {explained_share_phrase(result)} of the structure"


def explained_share_phrase(result: StructureResult) -> str:
    """Return the share explained in words, to the nearest 5% and never as all.

    It is said to be an upper bound where structure is known to be left that was not measured.
    """
    assert result.explained is not None
    if result.explained < 0.05:
        return "little"
    share = f"about {min(round(20 * result.explained) / 20, 0.95):.0%}"
    is_diffuse = result._details.eigenvalues[0] <= result._details.noise_threshold
    if result.reject and (result.dimensions_is_bound or is_diffuse):
        return f"at most {share}"
    return share


def coefficient_scale(result: StructureResult) -> str:
    """Return what a coefficient, or a curve, is an effect on."""
    if result._details.contests:
        return "log-odds of a win"
    if result.data_kind == "binary" or result.engine == "sparse":
        return "log-odds of a tie"
    if result._details.hurdle:
        return "log-odds of presence, or of a size's percentile"
    return "log-odds of a tie's percentile"


def _coefficient_rows(result: StructureResult) -> list[Row]:
    """Return a row for each covariate, with its parts side by side."""
    lines = []
    for _, line in coefficient_rows(result.coefficients, 3):
        name = line.rpartition(" = ")[0]
        # A table of --blocks may be summed up in a line of its own, which is left as it is.
        lines.append(_coefficient_line(result, name) if name in result.coefficients else line)
    if not lines:
        return []
    return [*named("fitted", lines), ("scale", f"{coefficient_scale(result)}, for one unit more")]


def _coefficient_line(result: StructureResult, name: str) -> str:
    parts = result.part_coefficients
    if len(parts) > 1:
        slopes = [f"{by_name[name]:.3g} for {part}" for part, by_name in parts.items()]
    else:
        slopes = [f"{by_name[name]:.3g}" for by_name in parts.values()]
    line = f"{name} = {', '.join(slopes)}"
    if name in result._details.separating:
        return f"{line} (separates the ties)"
    if name in result._details.curves:
        return f"{line} (as a line; tested as a curve)"
    return line


def _null_lines(result: StructureResult) -> list[str]:
    details = result._details
    lines = [details.null.describe(result.draws)]
    if result.engine == "sparse":
        lines.append("sparse engine")
        if details.stopped_early:
            lines[-1] += ", stopped once the verdict was settled"
        if details.stopped_early and result.reject:
            lines[-1] += "; --draws gives a finer p"
    return lines


def _closing(result: StructureResult) -> list[str]:
    """Return the sentences under the table, which say how to read it and what to do next."""
    details = result._details
    sentences = []
    if not result.reject:
        sentences.append(_power_caveat(result))
    if result.group_count > 1:
        sentences += _group_caveats(result)
    if result.reject and not (result.coefficients or details.candidates):
        sentences.append(_covariate_hint(result))
    if result.coefficients and not details.contests:
        if result.data_kind != "binary" and result.engine == "dense":
            sentences.append(_PERCENTILES_ARE_NOT_AMOUNTS)
        sentences.append(_TOO_LARGE_TO_REGRESS if is_large(result) else TO_REGRESS)
    return sentences


def _power_caveat(result: StructureResult) -> str:
    """Return what a test that does not reject could have missed."""
    if result.senders * result.receivers < _SMALL_NETWORK**2:
        return "In a network this small, little could have been seen: only strong structure shows."
    mean_degree = result._details.tie_cells / max(result.senders, result.receivers)
    if mean_degree < _LOW_MEAN_DEGREE:
        return (
            f"With only {mean_degree:.1f} ties a node, little could have been seen: "
            "only strong structure shows."
        )
    return "That does not prove independence: weak structure may have gone unseen."


def _group_caveats(result: StructureResult) -> list[str]:
    """Return what the groups' ratios mean, and how far to trust their number."""
    details = result._details
    if details.contests:
        ties, baseline = "wins", "the ladder"
    else:
        ties = "ties" if result.data_kind == "binary" else "ties, weighed by rank,"
        baseline = "activity and the covariates" if result.coefficients else "activity alone"
    sentences = [f"2x means twice the {ties} that {baseline} would give."]
    if details.groupings.main:
        sentences.append(
            "The finer groups are fitted apart from the main ones, so sizes need not add up."
        )
    gains = [gain.share for gain in details.groupings.gains.values()]
    still_rising = max(gains[-2:]) == max(gains)
    if not result.reject:
        sentences.append("These groups were asked for, and may well be noise.")
    elif details.requested_groups is None and still_rising:
        sentences.append("More groups would predict as well, so their number is only rough.")
    return sentences


def _covariate_hint(result: StructureResult) -> str:
    how = "give facts about the nodes with --nodes"
    has_unused_columns = any(notice.code == "ignored_columns" for notice in result.notices)
    if has_unused_columns and not is_large(result):
        how = f"name columns about the pairs with --dyadic-column, or {how}"
    return f"To ask what explains it, {how}."
