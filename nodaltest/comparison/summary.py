"""A comparison in words, and as records."""

import math
from collections.abc import Sequence

import numpy as np

from nodaltest.comparison import statistics
from nodaltest.comparison.nodes import describe_move, display_names
from nodaltest.comparison.result import ComparisonResult
from nodaltest.errors import counted, listing, shorten
from nodaltest.output.adaptations import describe_adaptations
from nodaltest.output.records import Record, record_of, select_columns
from nodaltest.output.summary import (
    Evidence,
    Row,
    Summary,
    named,
    network_phrase,
    source_rows,
)

COLUMNS = (
    "input",
    "design",
    "pvalue",
    "reject",
    "pvalue_overall",
    "pvalue_activity",
    "overall_change",
    "alpha",
    "draws",
    "warnings",
    "pvalue_adjusted",
    "reject_adjusted",
    "pvalue_adjusted_is_bound",
    "overall_scale",
    "pvalue_is_bound",
    "least_pvalue",
    "adaptations",
)
JSON_KEYS = ("conditions", "changed_nodes", "activity_nodes", "changed_pairs")

_NODES_DESCRIBED, _NAMES_LISTED = 5, 4
_STATISTIC_WORDS = {
    statistics.LEADING: "a new pattern, which the pooled network need not have",
    statistics.AXES: "the groups of the pooled network, and the ties between them",
    statistics.NODE_LARGEST: "single nodes",
    statistics.NODE_NORM: "the nodes, taken together",
    statistics.PAIR: "single pairs",
}


def records(result: ComparisonResult) -> list[Record]:
    """JSON has no pair as a key, so the pairs are a list of objects."""
    record = record_of(result, (*select_columns(COLUMNS), *JSON_KEYS))
    if result.changed_pairs is None:
        del record["changed_pairs"]
    else:
        record["changed_pairs"] = [
            {"sender": sender, "receiver": receiver, "pvalue": pvalue}
            for (sender, receiver), pvalue in result.changed_pairs.items()
        ]
    return [record]


def summarise(result: ComparisonResult) -> Summary:
    study, names = result._details.study, display_names(result._details)
    if study is None:
        claim = "that the pattern of ties changed by more than independent pairs would"
    else:
        claim = (
            f"that the pattern of ties differs {'by' if study.conditions else 'with'} {study.name}"
        )
    evidence = Evidence(
        claim, result.pvalue, result.pvalue_is_bound, result.alpha, null="an unchanged pattern"
    )
    rows = [
        ("overall", f"{figure(result, result.pvalue_overall)}: {_overall(result)}"),
        ("activity", f"{figure(result, result.pvalue_activity)}: {_activity(result, names)}"),
        *named("nodes", _nodes(result, names)),
        *named("pairs", _pairs(result, names)),
    ]
    if result.reject:
        rows.append(("seen most", f"in {_strongest_statistic(result)}"))
    rows.append(("compared", compared(result)))
    rows += [*named("assumed", describe_adaptations(result.adaptations)), *_data_rows(result)]
    findings = {
        "pattern": evidence.figure,
        "overall": figure(result, result.pvalue_overall),
        "activity": figure(result, result.pvalue_activity),
    }
    return Summary(
        result.input,
        evidence,
        rows,
        warnings=result.warnings,
        notices=result.notices,
        tests=findings,
    )


def figure(result: ComparisonResult, pvalue: float) -> str:
    """Return one of the result's p-values in words, such as "p <= 0.001"."""
    return Evidence("", pvalue, pvalue <= 1 / (result.draws + 1), result.alpha).figure


def compared(result: ComparisonResult) -> str:
    """Say what was set against what, in the direction of every change that is reported."""
    study = result._details.study
    titles = [shorten(title, 40) for title in result.conditions]
    if study is None:
        return f"wave {titles[1]} against wave {titles[0]}, by {result.draws:,} sign flips"
    sizes = [
        f"{title} ({size})" for title, size in zip(titles, np.bincount(study.codes), strict=False)
    ]
    if not sizes:
        what = f"{counted(result.replicates, 'network')}, as {study.name} rises"
    elif len(sizes) == 2:
        what = f"{study.name} {sizes[1]} against {sizes[0]}"
    else:
        what = f"{study.name} {listing(sizes)}, each against the rest"
    if study.paired is not None:
        what += f", within each {study.paired}"
    if study.allowed:
        what += f", allowing for {listing(study.allowed)}"
    draws = "shuffles"
    if study.cluster is not None:
        draws += f" of each {study.cluster} as a whole ({study.clusters.max() + 1})"
    return f"{what}, by {result.draws:,} {draws}"


def _where(result: ComparisonResult, contrast: int = 0) -> str:
    """Return the words that say in which networks a change was seen. Waves need none."""
    study = result._details.study
    if study is None:
        return ""
    if not study.conditions:
        return f" as {study.name} rises"
    return f" in {shorten(study.conditions[contrast if len(study.conditions) > 2 else 1], 40)}"


def _overall(result: ComparisonResult) -> str:
    details, change = result._details, result.overall_change
    if details.study is None and result.data_kind in ("binary", "ordinal"):
        rose, fell = _rises_and_falls(result)
        if result.data_kind == "binary":
            return f"{counted(rose, 'tie')} gained and {fell:,} lost"
        return f"{counted(rose, 'tie')} rose and {fell:,} fell"
    if result.pvalue_overall > result.alpha:
        return "no evidence of a change in the ties as a whole"
    if math.isnan(change):
        lowest, *_, highest = details.changes.overall.argsort().tolist()
        return f"ties are strongest{_where(result, highest)}, and weakest{_where(result, lowest)}"
    if math.isinf(change):
        return f"every tie that changed {'rose' if change > 0 else 'fell'}"

    is_slope = details.study is not None and not details.study.conditions
    where = (
        f" for each unit of {details.study.name}" if details.study and is_slope else _where(result)
    )
    if result.overall_scale == "difference":
        return f"ties are {abs(change):.3g} {'higher' if change > 0 else 'lower'}{where}"
    what = "ties"
    if result.overall_scale == "log odds":
        what = "the odds of a high rating" if result.data_kind == "ordinal" else "the odds of a tie"
    if abs(change) > math.log(2):
        return f"{what} are {math.exp(min(change, 700)):.3g} times as large{where}"
    percent = 100 * math.expm1(change)
    return f"{what} are {abs(percent):.2g}% {'larger' if percent > 0 else 'smaller'}{where}"


def _rises_and_falls(result: ComparisonResult) -> tuple[int, int]:
    """Count the ties that rose and that fell between two waves. An undirected pair has one."""
    first, second = result._details.network.values
    copies = 2 if result.symmetric else 1
    return int((second > first).sum()) // copies, int((second < first).sum()) // copies


def _activity(result: ComparisonResult, names: Sequence[str]) -> str:
    if not result.activity_nodes:
        if result.pvalue_activity <= result.alpha:
            return "some nodes became more or less active than others, but none stands out"
        return "no evidence that any node's activity changed beyond that"
    details, words = result._details, []
    for label in list(result.activity_nodes)[: _NAMES_LISTED + 1]:
        node = details.labels.index(label)
        z = activity_by_direction(result)[:, :, node]
        direction, contrast = np.unravel_index(np.abs(z).argmax(), z.shape)
        amount = "more" if z[direction, contrast] > 0 else "less"
        how = (
            f"{('sends', 'receives')[direction]} {amount}" if len(z) == 2 else f"is {amount} active"
        )
        words.append(f"{names[node]} {how}{_where(result, int(contrast))}")
    return _first_few(words, len(result.activity_nodes), "node")


def activity_by_direction(result: ComparisonResult) -> np.ndarray:
    """Return the z-scores of activity, of shape (direction, contrast, node)."""
    changes, layout = result._details.changes, result._details.layout
    if layout.directions == 2:
        return np.array([changes.rows, changes.columns])
    return layout.by_node(changes.rows, changes.columns)[None]


def _first_few(words: Sequence[str], count: int, noun: str) -> str:
    if count <= len(words):
        return "; ".join(words)
    return (
        f"{'; '.join(words[:_NAMES_LISTED])}; and {counted(count - _NAMES_LISTED, f'more {noun}')}"
    )


def _nodes(result: ComparisonResult, names: Sequence[str]) -> list[str]:
    details, count = result._details, len(result.changed_nodes)
    if not count:
        return ["none stands out by itself"]
    lines = [f"{count:,} of {len(names):,} changed their partners (p adjusted for all nodes)"]
    for label, pvalue in list(result.changed_nodes.items())[:_NODES_DESCRIBED]:
        node = details.labels.index(label)
        move = describe_move(details, node, names)
        more, less = "moves towards", "away from"
        if details.layout.directions == 2:
            more, less = "sends more to", "less to"
            if move.as_receiver:
                more, less = "receives more from", "less from"
        gained = f"{more} {', '.join(move.towards) or 'no one'}"
        lost = f", and {less} {', '.join(move.away)}" if move.away else ""
        where = _where(result, move.contrast)
        lines.append(
            f"{names[node]}, {figure(result, pvalue)}:{where and f'{where},'} {gained}{lost}"
        )
    if count > _NODES_DESCRIBED:
        lines.append(f"and {count - _NODES_DESCRIBED:,} more, which the key `changed_nodes` lists")
    return lines


def _pairs(result: ComparisonResult, names: Sequence[str]) -> list[str]:
    details = result._details
    if result.changed_pairs is None:
        changed = sum(_rises_and_falls(result))
        total = int(np.count_nonzero(~np.isnan(details.network.values[0])))
        total //= 2 if result.symmetric else 1
        return [f"{changed:,} of {total:,} changed; with one network a wave, none can be named"]
    if not result.changed_pairs:
        return ["none stands out by itself"]
    count = len(result.changed_pairs)
    lines = [f"{count:,} changed beyond their nodes' activity (p adjusted for all pairs)"]
    for pair, pvalue in list(result.changed_pairs.items())[: _NAMES_LISTED - 1]:
        sender, receiver = map(details.labels.index, pair)
        z = details.changes.cells[:, sender, receiver - details.layout.rows * result.two_mode]
        contrast = int(np.abs(z).argmax())
        joint = "to" if details.layout.directions == 2 else "with"
        how = f"{'stronger' if z[contrast] > 0 else 'weaker'}{_where(result, contrast)}"
        lines.append(f"{names[sender]} {joint} {names[receiver]}, {figure(result, pvalue)}: {how}")
    if count >= len(lines):
        lines.append(f"and {count + 1 - len(lines):,} more, which the key `changed_pairs` lists")
    return lines


def _strongest_statistic(result: ComparisonResult) -> str:
    """Say which statistic is furthest from its null, and for the axes, which way they moved."""
    details = result._details
    strongest = statistics.LEADING + int(details.inference.pattern.z.argmax())
    if strongest == statistics.AXES and len(details.changes.cells) == 1:
        block = details.axes.rows.T @ details.changes.cells[0] @ details.axes.columns
        # Most of UᵗDV is a multiple of the identity when all groups move alike.
        if 2 * np.trace(block) ** 2 > len(block) * np.square(block).sum():
            way = "more" if np.trace(block) > 0 else "less"
            return f"the groups of the pooled network, which are {way} distinct{_where(result)}"
    return _STATISTIC_WORDS[strongest]


def _data_rows(result: ComparisonResult) -> list[Row]:
    details = result._details
    network, layout = details.network, details.layout
    missing = int(np.count_nonzero(np.isnan(network.values)))
    missing -= 0 if layout.two_mode else layout.rows * result.replicates
    shape = f"{network_phrase(result)}, {result.data_kind}"
    if details.transform is not None:
        shape += f" as {details.transform}"
    return source_rows(result, shape, missing, network.description)
