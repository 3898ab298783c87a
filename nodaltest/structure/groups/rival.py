"""Score the caller's own method of finding groups, on the pairs that were held out from ours."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nodaltest.arrays import Integers
from nodaltest.errors import UsageError, listing
from nodaltest.network.network import Network, column_names, node_names
from nodaltest.structure.dense.arrangement import CanonicalOrder
from nodaltest.structure.dense.residuals import DenseTies
from nodaltest.structure.engine import Rival
from nodaltest.structure.groups.validation import CrossValidation, Gain, total_gain


class RivalScore(NamedTuple):
    """A rival's `gain`, its `lead` over our gain, and its median number of `groups` in a fold."""

    gain: Gain
    lead: Gain
    groups: int


def score_rival(
    rival: Rival,
    network: Network,
    order: CanonicalOrder,
    validation: CrossValidation,
    our_count: int,
) -> RivalScore:
    """Run `rival` on each fold's training pairs, and score its groups as ours were scored.

    The rival sees the nodes in the user's order, with NaN in the held-out pairs.
    """
    row_labels = node_names(network)
    labels = row_labels
    engine_order = order.rows
    if network.two_mode:
        labels = (*row_labels, *column_names(network))
        sides = order.rows, order.columns + len(row_labels)
        engine_order = np.concatenate(sides[::-1] if order.transposed else sides)

    fitter = validation.fitter
    assert isinstance(fitter.ties, DenseTies)
    by_fold = []
    for fold in range(fitter.ties.shape[0]):
        held_out = order.restore_cells(fitter.ties.held_out(fold))
        values = np.where(held_out, np.nan, network.values)
        training = replace(network, values=values, labels=row_labels)
        by_fold.append(_group_numbers(rival(training), labels)[engine_order] * fitter.placed)

    groups = np.array(by_fold)
    fits = (fitter.estimate(groups, int(groups.max()), pooled) for pooled in (False, True))
    savings = max(map(validation.savings_of, fits), key=np.sum)
    lead = savings - validation.savings[our_count]
    median_count = np.median([len(np.unique(fold[fold > 0])) for fold in by_fold])
    return RivalScore(total_gain(savings), total_gain(lead), int(median_count))


def _group_numbers(answer: Any, labels: tuple[str, ...]) -> Integers:
    """Check a rival's answer, a sequence or a mapping by label, and number its groups from 1."""
    wanted = f"rival must give a group for each of the {len(labels):,} nodes, in order or by label"
    if isinstance(answer, Mapping):
        by_label = {str(label): group for label, group in answer.items()}
        if lacking := [label for label in labels if label not in by_label]:
            raise UsageError(f"{wanted}, and gave none for {listing(lacking)}", code="bad_rival")
        answer = [by_label[label] for label in labels]
    groups = list(answer) if np.iterable(answer) else []
    if len(groups) != len(labels) or not all(map(np.isscalar, groups)):
        raise UsageError(
            f"{wanted}; give igraph's `membership`, and not a list of each group's nodes",
            code="bad_rival",
        )
    return np.unique(list(map(str, groups)), return_inverse=True)[1] + 1
