"""`compare`: did the network change, and which nodes did?"""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack

from nodaltest.check_registry import validate_accepted_codes
from nodaltest.comparison.analysis import Settings, compare_subjects, compare_waves, load
from nodaltest.comparison.result import ComparisonResult
from nodaltest.comparison.selection import NOISE_CHOICES
from nodaltest.comparison.subject_table import Request
from nodaltest.design.covariates.request import Names, request_covariates, shared_options
from nodaltest.errors import DataError, UsageError, check_choice, check_probability
from nodaltest.network.network import Network, layer_names, take_layers
from nodaltest.output.doubts import ON_DOUBT, OnDoubt, announce
from nodaltest.output.python_call import records_its_call
from nodaltest.read.node_table import read_node_table, select_id_column
from nodaltest.read.options import ReadKeywords, as_texts
from nodaltest.read.read import naming_source, source_name
from nodaltest.simulation.draws import DEFAULT_SEED
from nodaltest.simulation.runner import Progress
from nodaltest.simulation.settings import Folder, Rng, simulation_settings


@records_its_call
def compare(
    networks: Any,
    *,
    subjects: Any = None,
    subject_id: str | int | None = None,
    between: Any = None,
    paired: Any = None,
    cluster: Any = None,
    allow: Any = None,
    categorical: Names = (),
    noise: Literal["auto", "equal", "unequal"] = "auto",
    nodes: Any = None,
    node_id: str | int | None = None,
    alpha: float = 0.05,
    draws: int | None = None,
    seed: int = DEFAULT_SEED,
    rng: Rng = None,
    tables: Folder = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | bool | None = None,
    on_doubt: OnDoubt = "report",
    accept: Names = (),
    **read_options: Unpack[ReadKeywords],
) -> ComparisonResult | list[ComparisonResult]:
    """Compare networks on the same nodes, and name the nodes that changed.

    There are three tests: whether ties changed overall, whether any node's activity changed beyond
    that, and whether the pattern of who ties to whom changed beyond both. The verdict is about the
    pattern. Without `between`, the networks are waves of one network, whose pairs may persist.
    With it, they are subjects, and the ties within each may depend on each other in any way.

    Parameters
    ----------
    networks : list, mapping, or one source with layers
        The waves in order, or the subjects; see `read_network`. A mapping's keys name them.
    subjects : path, data frame or mapping of columns, optional
        A row for each network, with an id that is its name or a whole part of its name. Networks
        with no names take the rows in order.
    subject_id : str or int, optional
        The column of `subjects` that holds the ids, by name or number. By default it is detected.
    between : str or array_like, optional
        What to compare subjects by: two or more conditions, or a number. It is a column of
        `subjects`, or has a value for each network.
    paired : str or array_like, optional
        Shuffle only among subjects that are alike in this, such as the scans of one person.
    cluster : str or array_like, optional
        Permute together the networks that are alike in this, such as the scans of one person where
        `between` differs only between people. By default a column of `subjects` is selected if
        networks that share its value are more alike; "none" prevents that.
    allow : str, array_like, or a list or mapping of them, optional
        Covariates to allow for, such as age. A 2-D array has a row for each network.
    categorical : str or list of str
        The columns of `between` or `allow` whose numbers are codes for categories. An array given
        as `between` is named "condition".
    noise : {"auto", "equal", "unequal"}
        Whether undirected subjects' noise may differ in shape, as that of shorter scans does.
        "auto" allows for that where a small condition is the noisier.
    nodes : path, data frame or mapping of columns, optional
        Node attributes, with a column of labels. They name and describe the nodes that changed,
        and change no p-value.
    node_id : str or int, optional
        The column of `nodes` that holds the labels, by name or number. By default it is detected.
    alpha : float
        The level of each test, and the chance that a list of nodes or pairs has a wrong one.
    draws : int, optional
        The number of sign flips or shuffles: by default 999, and down to 199 for large networks.
    seed : int
        The random seed. It is fixed by default, so that a run repeats.
    rng : int or numpy.random.Generator, optional
        A seed, or a generator to draw one from, in place of `seed`.
    tables : path, optional
        Not used, since this test stores no tables. It lets one set of arguments serve every test.
    jobs : int
        How many processes to use; -1 is one for each core. It does not change the result.
    scheduler : str, optional
        The address of a dask cluster to simulate on.
    progress : bool or callable, optional
        True shows a bar. A function is called with a label, the work done and the total.
    on_doubt : {"report", "warn", "raise"}
        Whether a doubt is only reported in the result, is also a `DoubtWarning`, or is a
        `DataError`.
    accept : str or list of str
        The codes of checks that are to warn, and not refuse the data.
    **read_options
        The options of `read_network`, such as ``undirected=True``.

    Returns
    -------
    ComparisonResult or list of ComparisonResult
        Print it to read the verdict. More than two waves give a list, in which each wave is
        compared with the next.

    Raises
    ------
    DataError
        If the data cannot be read or compared.
    UsageError
        If an argument is invalid.

    Examples
    --------
    Two clubs keep mostly to themselves, and the first node changes club:

    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> def ties(club):
    ...     return rng.random((60, 60)) < np.where(club[:, None] == club, 0.6, 0.1)
    >>> before = np.arange(60) % 2
    >>> after = np.r_[1, before[1:]]
    >>> result = compare([ties(before), ties(after)])
    >>> result.reject, list(result.changed_nodes)
    (True, ['1'])

    The same change, between five controls and five patients:

    >>> scans = [ties(club) for club in 5 * [before] + 5 * [after]]
    >>> compare(scans, between=5 * ["control"] + 5 * ["patient"]).reject
    True
    """
    check_probability("alpha", alpha)
    check_choice("on_doubt", on_doubt, ON_DOUBT)
    check_choice("noise", noise, NOISE_CHOICES)
    check_design(
        between,
        subjects=subjects,
        subject_id=subject_id,
        paired=paired,
        cluster=cluster,
        allow=allow,
        categorical=categorical,
        noise=noise,
    )
    simulation = simulation_settings(seed, rng, jobs, scheduler, progress, draws)
    options, attributes = request_covariates(
        read_options,
        nodes=nodes,
        node_id=node_id,
        same=(),
        gap=(),
        blocks=(),
        categorical=(),
        dyadic=None,
        any_attributes=True,
    )
    if options.dyadic_column:
        raise UsageError(
            "a comparison takes no --dyadic-column, since each pair has a strength of its own"
        )
    settings = Settings(
        float(alpha), simulation, attributes, noise, validate_accepted_codes(as_texts(accept))
    )
    if subjects is not None:
        subjects = read_node_table(
            subjects, shared_options(options.decimal, options.encoding, False)
        )
    subjects = select_id_column(subjects, subject_id, "--subject-id")

    name = source_name(networks)
    with naming_source(networks):
        network = load(
            list(networks.values()) if isinstance(networks, Mapping) else networks, options
        )
        names = _network_names(networks, network)
        if between is not None:
            request = Request(
                subjects,
                between,
                paired,
                allow,
                cluster,
                as_texts(categorical),
                options.match_by_position,
            )
            results = [replace(compare_subjects(network, names, request, settings), input=name)]
        else:
            results = list(_each_with_the_next(network, names, name, settings))
        for result in results:
            announce(result.warnings, on_doubt)
    return results[0] if len(results) == 1 else results


def check_design(between: Any, **arguments: Any) -> None:
    """Refuse the `arguments` that describe subjects, unless there is a variable to compare by."""
    if between is not None:
        return
    for name, given in arguments.items():
        if not (isinstance(given, str | list | tuple | None) and given in (None, "auto", (), [])):
            raise UsageError(
                f"--{name.replace('_', '-')} describes subjects; say what to compare by with "
                "--between",
                code="needs_between",
            )


def _network_names(sources: Any, network: Network) -> Sequence[str]:
    """Return a name for each layer: its key or its file, and otherwise the layer's own."""
    names: list[str | None] = []
    if isinstance(sources, Mapping):
        names = [str(key) for key in sources]
    elif isinstance(sources, list | tuple):
        names = [source_name(source) for source in sources]
    known = [name for name in names if name is not None]
    return known if len(known) == network.replicates else layer_names(network)


def _each_with_the_next(
    network: Network, names: Sequence[str], source: str | None, settings: Settings
) -> Iterator[ComparisonResult]:
    if network.replicates < 2:
        raise DataError(
            "this is one network, and a comparison needs two; give another input, or name the "
            "column of an edge list's times with --time-column",
            code="one_network",
        )
    if len(set(map(os.path.basename, names))) == len(names):
        names = [os.path.basename(name) if os.path.exists(name) else name for name in names]
    if network.replicates == 2:
        yield replace(compare_waves(network, names, settings), input=source)
        return
    for first in range(network.replicates - 1):
        pair = names[first : first + 2]
        step = " to ".join(pair)
        with naming_source(step):
            result = compare_waves(take_layers(network, [first, first + 1]), pair, settings)
        yield replace(result, input=f"{source} [{step}]" if source else step)
