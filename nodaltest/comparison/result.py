"""What `compare` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from nodaltest.check_registry import Adaptation
from nodaltest.comparison.axes import Axes
from nodaltest.comparison.inference import Inference, Ranking
from nodaltest.comparison.linear_model import Study
from nodaltest.comparison.statistics import Changes
from nodaltest.comparison.ties import Kind, Layout
from nodaltest.errors import Notice
from nodaltest.network.network import Network
from nodaltest.output.result import NetworkResult


class Details(NamedTuple):
    """What the summary, the figure and the tables need beyond a result's public fields.

    `network` holds the networks as they were compared, with NaN in every cell that was not, and
    `layers` names them. `labels` are unique over the nodes, and `attributes` has a value for each
    node in each column. `study`, `transform`, `pairs` and `subject_levels`, which are the subjects'
    overall changes from the pooled network, are None for waves. `uses_range` says that the
    range of the eigenvalues stood for the leading singular value.
    """

    network: Network
    layers: tuple[str, ...]
    layout: Layout
    labels: tuple[str, ...]
    attributes: Mapping[str, list[Any]]
    axes: Axes
    changes: Changes
    inference: Inference
    study: Study | None = None
    transform: str | None = None
    pairs: Ranking | None = None
    subject_levels: Any = None
    uses_range: bool = False


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComparisonResult(NetworkResult):
    """Whether networks on the same nodes differ overall, in their nodes' activity, and in pattern.

    Attributes
    ----------
    design
        "waves" for one network at each of two times, or "subjects".
    pvalue, reject, alpha
        The test of the pattern: whether who ties to whom changed, beyond the other two changes.
    pvalue_is_bound, least_pvalue
        Whether no draw was as extreme as the data, and the least p-value that the draws can give.
    pvalue_overall, pvalue_activity
        The tests of whether ties changed overall, and whether any node's activity did beyond that.
    overall_change, overall_scale
        The second wave or condition less the first, or the slope on a number, as "log odds", a
        "log ratio" or a "difference". It is NaN for more than two conditions, and infinite if
        every change went one way.
    changed_nodes, activity_nodes
        The nodes whose pattern of ties changed, and those whose activity did: from label to
        p-value, strongest first. The p-values are adjusted for the number of nodes.
    changed_pairs
        For subjects, the same for pairs, from (sender, receiver) to p-value. None for waves.
    conditions
        The names of the two waves or of the conditions, in order. It is empty for a number.
    draws
        How many sign flips or shuffles were drawn.
    input, senders, receivers, replicates, symmetric, two_mode, data_kind, dropped
        What was compared. `replicates` counts the networks.
    adaptations
        What the checks selected, as `Adaptation` objects.
    warnings, notices
        Doubts about the verdict, and what was assumed, as `Notice` objects.

    Examples
    --------
    >>> from nodaltest import compare, example
    >>> result = compare(example("terms"))
    >>> result.design, result.conditions, result.reject
    ('waves', ('1', '2'), True)
    """

    input: str | None
    design: Literal["waves", "subjects"]
    pvalue: float
    pvalue_is_bound: bool
    least_pvalue: float
    reject: bool
    alpha: float
    pvalue_overall: float
    pvalue_activity: float
    overall_change: float
    overall_scale: str
    changed_nodes: dict[str, float]
    activity_nodes: dict[str, float]
    changed_pairs: dict[tuple[str, str], float] | None
    conditions: tuple[str, ...]
    draws: int
    senders: int
    receivers: int
    replicates: int
    symmetric: bool
    two_mode: bool
    data_kind: Kind
    dropped: tuple[str, ...]
    warnings: tuple[Notice, ...]
    notices: tuple[Notice, ...]
    adaptations: tuple[Adaptation, ...] = ()
    _details: Details = field(repr=False)
