"""Measure the levels of the three tests of `compare`, and its power beside two other tests.

graspologic pins NumPy below 2, so it runs in an environment of its own: the Python that
$GRASPOLOGIC_PYTHON names, or else one that is made under build/.
"""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import venv
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from nodaltest import DataError, compare
from scripts.reporting import DOCS, markdown
from scripts.simulated import panels

ALPHA, MOST_REJECTED = 0.05, 0.07
# A Monte Carlo test of 39 draws has the level 0.05 exactly. Power needs more.
LEVEL_DRAWS, POWER_DRAWS = 39, 99
LEVEL_SETS, POWER_SETS = 400, 60
CHUNK = 50
TESTS = ("overall", "activity", "pattern", "nodes", "activity nodes", "pairs")


class Design(NamedTuple):
    """`draw(rng)` gives the networks, or those and the arguments that describe the subjects.

    The tests in `true` have a true null. The first `movers` nodes change their partners, and the
    first `active` their activity, so naming those is no error. A slow design has fewer data `sets`.
    """

    draw: Callable
    true: tuple[str, ...] = TESTS
    movers: int = 0
    active: int = 0
    sets: int | None = None


BEYOND_OVERALL = TESTS[1:]
BEYOND_ACTIVITY = ("pattern", "nodes", "pairs")


def waves(ties="binary", true=TESTS, **settings):
    draw = partial(panels.two_waves, ties=ties, **settings)
    return Design(draw, true, settings.get("movers", 0), settings.get("active", 0))


def with_gaps(rng):
    """Six nodes leave, six join, and a tenth of the other cells are missing."""
    networks = panels.two_waves(rng, activity=0.5)
    networks[rng.random(networks.shape) < 0.1] = np.nan
    for network, absent in zip(networks, rng.permutation(60)[:12].reshape(2, 6), strict=True):
        network[absent] = network[:, absent] = np.nan
    return networks


CHANGING = {"overall": 0.5, "activity": 0.6, "true": BEYOND_ACTIVITY}
WAVES = {
    "binary, reciprocal": waves(reciprocity=0.6),
    "binary, undirected, 70% of pairs copied": waves(shape="undirected", copied=0.7),
    "binary, much denser": waves(overall=1.5, true=BEYOND_OVERALL),
    "binary, activity changes but not the total": waves(
        activity=0.6, same_total=True, true=("overall", *BEYOND_ACTIVITY)
    ),
    "binary, two-mode, activity changes": waves(shape="two-mode", **CHANGING),
    "binary, probit, activity changes": waves("probit", **CHANGING),
    "binary, 2 ties a node": waves(base=-4.7),
    "binary, nodes join and leave": Design(with_gaps, BEYOND_ACTIVITY),
    "ratings, activity changes": waves("ratings", base=-1.0, **CHANGING),
    "counts, overdispersed, activity changes": waves("counts", base=0.0, noise=(1, 1), **CHANGING),
    "counts, undirected, all 4 times as large": waves(
        "counts", shape="undirected", overall=1.4, true=BEYOND_OVERALL
    ),
    "flows, noisier, activity changes": waves("flows", noise=(0.5, 1), **CHANGING),
    "flows, small ones unseen, all larger": waves(
        "censored flows", overall=0.7, true=BEYOND_OVERALL
    ),
    "signed, undirected, activity changes": waves("signed", shape="undirected", **CHANGING),
    "binary, 8 nodes change group": waves(movers=8, groups=(2.5, 2.5), true=("nodes",)),
    "binary, 5 nodes send more": waves(active=5, true=("activity nodes", *BEYOND_ACTIVITY)),
    "friendships that close triangles": Design(panels.closing_triangles, sets=200),
}

EVEN, UNEVEN = np.repeat([0, 1], 12), np.repeat([0, 1], [24, 8])
FEW = np.repeat([0, 1], [20, 4])
CHANGES = panels.changes_in_correlation()


def correlations(rng, groups=EVEN, change=None, **settings):
    return panels.correlation_matrices(rng, groups, change, **settings), {"between": groups}


def confounded(rng):
    """Patients are older, and age alone changes the pattern and the overall level."""
    age = EVEN + rng.standard_normal(len(EVEN))
    change = 0.06 * CHANGES["two modules draw closer"] + 0.02
    return panels.correlation_matrices(rng, age, change), {"between": EVEN, "allow": age}


def repeated(rng):
    persons = np.arange(len(EVEN)) % 12
    networks = panels.correlation_matrices(rng, EVEN, persons=persons)
    return networks, {"between": EVEN, "paired": persons}


def draw_repeated_scans(rng, scan_counts, shift_deviation=None):
    """Draw several scans of each person, and a table from which the person must be selected.

    With `shift_deviation`, a person's scans share nothing but a shift of every cell.
    """
    persons = np.repeat(np.arange(len(scan_counts)), scan_counts)
    groups = persons % 2
    if shift_deviation is None:
        networks = panels.correlation_matrices(rng, groups, persons=persons, nodes=24)
    else:
        networks = rng.standard_normal((len(persons), 16, 16))
        networks += rng.normal(0, shift_deviation, (len(scan_counts), 1, 1))[persons]
    table = {"scan": np.arange(len(persons)) + 1, "person": np.char.add("p", persons.astype(str))}
    table |= {"group": groups, "age": rng.integers(120, 160, len(scan_counts))[persons]}
    return networks, {"subjects": table, "between": "group"}


def draw_yearly_scans(rng):
    """Draw two scans of each person, a year apart, to be compared by age."""
    networks, arguments = draw_repeated_scans(rng, [2] * 12)
    table = arguments["subjects"]
    return networks, {
        "subjects": table | {"age": table["age"] + table["scan"] % 2},
        "between": "age",
    }


def draw_subjects_in_sites(rng):
    """Draw independent subjects, with a column that is nested in the groups and has no effect."""
    table = {"group": EVEN, "site": np.repeat(list("abcd"), 6)}
    networks = panels.correlation_matrices(rng, EVEN, nodes=24)
    return networks, {"subjects": table, "between": "group"}


def skewed_number(rng):
    return panels.correlation_matrices(rng, EVEN), {"between": rng.lognormal(size=len(EVEN))}


def three_conditions(rng):
    """A tenth of the cells are missing, and one node from most of the smallest condition."""
    codes = np.repeat([0, 1, 2], [12, 8, 4])
    networks = panels.subject_networks(rng, codes, "counts", nodes=24)
    networks[rng.random(networks.shape) < 0.1] = np.nan
    networks[-3:, 0] = networks[-3:, :, 0] = np.nan
    return networks, {"between": np.array(list("abc"))[codes]}


def networks_of(rng, groups, ties="binary", **settings):
    return panels.subject_networks(rng, groups, ties, **settings), {"between": groups}


def subjects(groups, ties="binary", true=TESTS, **settings):
    draw = partial(networks_of, groups=groups, ties=ties, **settings)
    return Design(draw, true, settings.get("movers", 0))


SUBJECTS = {
    "correlations, 24 against 8 noisier ones": Design(
        partial(correlations, groups=UNEVEN, times=100 - 50 * UNEVEN)
    ),
    "correlations, 20 against 4 much noisier ones": Design(
        partial(correlations, groups=FEW, times=200 - 170 * FEW)
    ),
    "correlations, 12 people with 2 scans each": Design(
        partial(draw_repeated_scans, scan_counts=[2] * 12)
    ),
    "correlations, 14 people with 1 to 3 scans": Design(
        partial(draw_repeated_scans, scan_counts=[1, 3, 3, 2, 2, 3, 1] * 2)
    ),
    "signed, 12 people with 3 scans that share a slight shift": Design(
        partial(draw_repeated_scans, scan_counts=[3] * 12, shift_deviation=0.04)
    ),
    "correlations, 12 people with 2 scans, by age": Design(draw_yearly_scans),
    "correlations, four sites with no effect": Design(draw_subjects_in_sites),
    "correlations, with a confounder allowed for": Design(confounded),
    "correlations, 12 people twice": Design(repeated),
    "correlations, by a skewed number": Design(skewed_number),
    "counts, three conditions, cells missing": Design(three_conditions),
    "binary, 24 against 8 denser ones": subjects(UNEVEN, overall=0.7, true=BEYOND_OVERALL),
    "binary, 2 ties a node, activity differs": subjects(EVEN, base=-4.3, **CHANGING),
    "counts, 24 against 8, activity differs": subjects(UNEVEN, "counts", **CHANGING),
    "flows with zeros, activity differs": subjects(EVEN, "flows with zeros", **CHANGING),
    "binary, 4 nodes change group": subjects(EVEN, movers=4, true=("nodes",)),
}


def shared_signal(rng):
    """One signal is added to every node's series in the second condition."""
    networks = panels.correlation_matrices(rng, EVEN)
    added = 0.25 * EVEN[:, None, None]
    return (networks + added) / (1 + added), {"between": EVEN}


def draw_shared_events(rng, nodes, events, size, is_binary=False):
    """Draw two waves that count the new `events`, of this mean `size`, that two nodes share."""
    attends = (rng.random((2, nodes, events)) < size / nodes) * 1.0
    counts = attends @ attends.swapaxes(1, 2) * (1 - np.eye(nodes))
    return np.sign(counts) if is_binary else counts


EVENT_DESIGNS = [(40, 100, 4), (60, 40, 4), (30, 20, 4), (50, 60, 5, True), (30, 300, 5)]
UNDIRECTED = partial(panels.two_waves, shape="undirected")
# The pattern does change in these, so a refusal is a false alarm.
REAL_CHANGES = {
    "6 nodes change group": partial(UNDIRECTED, movers=6, groups=(2.5, 2.5)),
    "the same in counts, and activity changes": partial(
        UNDIRECTED, ties="counts", movers=6, activity=0.5, overall=0.5
    ),
    "3 groups grow stronger": partial(UNDIRECTED, groups=(1, 3)),
    "5 groups appear, in counts": partial(UNDIRECTED, ties="counts", group_count=5, groups=(0, 3)),
    "12 groups of 8 grow stronger, in counts": partial(
        UNDIRECTED, ties="counts", group_count=12, groups=(1, 2.5), nodes=96
    ),
}


# Models in which no node changes its partners, but an assumption of the test fails.
BEYOND_THE_NULL = {
    "waves: probit ties, 150 nodes, much denser": partial(
        panels.two_waves, ties="probit", nodes=150, overall=1.5, base=-3.5, groups=(2.5, 2.5)
    ),
    "waves: counts that grow more overdispersed": partial(
        panels.two_waves, ties="counts", noise=(0.3, 1.0), base=-1.0
    ),
    "waves: 12 friends each, closing triangles": partial(panels.closing_triangles, degree=12),
    **{
        "waves: {} people, {} events of {}".format(*design) + ", binary" * len(design[3:]): (
            lambda rng, design=design: draw_shared_events(rng, *design)
        )
        for design in EVENT_DESIGNS
    },
    "waves: two correlation matrices": partial(
        panels.correlation_matrices, effects=[0, 0], persons=[0, 0]
    ),
    "subjects: a signal shared by all nodes": shared_signal,
}


def generator(name, number):
    return np.random.default_rng([33, number, *name.encode()])


def run(drawn, number, draws):
    """Return the result of a default run, or None if the data was refused."""
    networks, arguments = drawn if isinstance(drawn, tuple) else (drawn, {})
    two_mode = networks.shape[1] != networks.shape[2]
    try:
        return compare(list(networks), two_mode=two_mode, draws=draws, seed=number, **arguments)
    except DataError:
        return None


def is_rejection(result):
    return result is not None and result.reject


def names_a_wrong_node(named, changed):
    """Only the first so many nodes have `changed`."""
    return not named.keys() <= {str(node + 1) for node in range(changed)}


def rejections(design, name, numbers):
    """Return, for each data set, whether each of `TESTS` rejected or named a wrong node.

    Two more flags say whether the run adapted, and whether it was refused.
    """
    found = []
    for number in numbers:
        result = run(design.draw(generator(name, number)), number, LEVEL_DRAWS)
        if result is None:
            found.append([False] * (len(TESTS) + 1) + [True])
            continue
        found.append(
            [
                result.pvalue_overall <= ALPHA,
                result.pvalue_activity <= ALPHA,
                result.reject,
                names_a_wrong_node(result.changed_nodes, design.movers),
                names_a_wrong_node(result.activity_nodes, design.active),
                bool(result.changed_pairs),
                bool(result.adaptations),
                False,
            ]
        )
    return found


def in_chunks(work, count):
    chunks = [range(start, min(start + CHUNK, count)) for start in range(0, count, CHUNK)]
    return np.concatenate(Parallel(-1)(delayed(work)(chunk) for chunk in chunks))


def shown(row):
    print(*row, sep=" | ", file=sys.stderr, flush=True)
    return row


def level_table(designs, tests, sets):
    rows = []
    for name, design in designs.items():
        rates = in_chunks(partial(rejections, design, name), design.sets or sets).mean(0)
        cells = [
            ""
            if test not in design.true
            else f"**{rate:.3f}**"
            if rate > MOST_REJECTED
            else f"{rate:.3f}"
            for test, rate in zip(tests, rates, strict=False)
        ]
        rows.append(shown([name, *cells, *(f"{rate:.1%}" for rate in rates[-2:])]))
    return markdown(["design", *tests, "adapted", "refused"], rows)


def tabulate_refusals(designs, count):
    """Tabulate how often a default run rejects the pattern, and how often it refuses the data."""

    def run_chunk(name, numbers):
        results = (run(designs[name](generator(name, n)), n, LEVEL_DRAWS) for n in numbers)
        return [[is_rejection(result), result is None] for result in results]

    rows = []
    for name in designs:
        rates = in_chunks(partial(run_chunk, name), count).mean(0)
        rows.append(shown([name, *(f"{rate:.3f}" for rate in rates)]))
    return markdown(["model", "rejects the pattern", "refused"], rows)


NBS_THRESHOLDS = (2.1, 3.1)
SUBJECT_EFFECTS = {
    "all ties stronger": 0.045,
    "a new clique of 7": 0.125,
    "one node changes module": 0.09,
    "two modules draw closer": 0.075,
    "a path of 10 pairs": 0.16,
    "a faint patch of 8 × 8": 0.06,
}


def largest_components(networks, labellings, threshold):
    """Return the network-based statistic (Zalesky et al., 2010) for each 0/1 labelling.

    That is the number of pairs in the largest component of those with |t| above the threshold.
    bctpy computes the same, too slowly for a study.
    """
    count, nodes, _ = networks.shape
    rows, columns = np.triu_indices(nodes, 1)
    cells = networks[:, rows, columns]
    cells, labellings = cells - cells.mean(0), labellings - labellings.mean(1, keepdims=True)
    r = labellings @ cells / np.outer(*(np.linalg.norm(x, axis=0) for x in (labellings.T, cells)))
    labelling, pair = np.nonzero(np.abs(r) * np.sqrt((count - 2) / (1 - r**2)) > threshold)
    # One graph holds a copy of the nodes for each labelling.
    ends = rows[pair] + nodes * labelling, columns[pair] + nodes * labelling
    size = nodes * len(labellings)
    component = connected_components(csr_array((np.ones(len(pair)), ends), (size, size)), False)[1]
    pairs_within = np.bincount(component[ends[0]], minlength=size)
    return pairs_within[component].reshape(-1, nodes).max(1)


def check_against_bctpy(networks):
    import bct

    by_group = [networks[group == EVEN].transpose(1, 2, 0) for group in (0, 1)]
    with contextlib.redirect_stdout(io.StringIO()):
        _, components, _ = bct.nbs_bct(*by_group, NBS_THRESHOLDS[0], k=1, seed=0)
    theirs = np.bincount(components[components > 0].astype(int)).max() // 2
    np.testing.assert_equal(largest_components(networks, EVEN[None], NBS_THRESHOLDS[0])[0], theirs)


def beside_nbs(name, numbers):
    found = []
    for number in numbers:
        rng = generator(name, number)
        change = SUBJECT_EFFECTS[name] * CHANGES[name] if name in CHANGES else None
        drawn = correlations(rng, change=change)
        result = run(drawn, number, POWER_DRAWS)
        labellings = np.array([EVEN, *(rng.permutation(EVEN) for _ in range(POWER_DRAWS))])
        sizes = [largest_components(drawn[0], labellings, t) for t in NBS_THRESHOLDS]
        theirs = [np.mean(each >= each[0]) <= ALPHA for each in sizes]
        found.append(
            [is_rejection(result), bool(result) and result.pvalue_overall <= ALPHA, *theirs]
        )
    return found


def subject_power_table():
    check_against_bctpy(correlations(np.random.default_rng(0))[0])
    rows = []
    for name in ("no difference", *SUBJECT_EFFECTS):
        rates = in_chunks(partial(beside_nbs, name), POWER_SETS).mean(0)
        rows.append(shown([name, *(f"{rate:.2f}" for rate in rates)]))
    thresholds = (f"NBS, t > {threshold}" for threshold in NBS_THRESHOLDS)
    return markdown(["difference", "pattern", "overall", *thresholds], rows)


GRASPOLOGIC_CASES = ("rotation", "diagonal-rotation")
GRASPOLOGIC = f"""
import sys, warnings
import numpy as np
from graspologic.inference import latent_position_test

warnings.simplefilter("ignore")
np.save(sys.argv[2], [
    [
        latent_position_test(*waves, n_components=2, test_case=case, n_bootstraps=1).stat
        for case in {GRASPOLOGIC_CASES}
    ]
    for waves in np.load(sys.argv[1])
])
"""
TWO_GROUPS = {"shape": "undirected", "group_count": 2, "base": -1.8, "groups": (1.5, 1.5)}
WAVE_EFFECTS = {
    "no change": {},
    "activity alone changes": {"activity": 0.6},
    "groups grow stronger": {"groups": (1.5, 2.0), "overall": -0.25},
    "1 node changes group": {"movers": 1},
    "3 nodes change group": {"movers": 3},
}


def graspologic_python():
    if given := os.environ.get("GRASPOLOGIC_PYTHON"):
        return given
    folder = DOCS.parent / "build" / "graspologic"
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not folder.exists():
        venv.create(folder, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "-q", "graspologic"], check=True)
    return python


def graspologic_statistics(networks):
    """Return its statistics, of shape (data set, case), for `networks` of (data set, 2, m, m)."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("networks.npy", "statistics.npy")]
        np.save(files[0], networks)
        subprocess.run([graspologic_python(), "-c", GRASPOLOGIC, *files], check=True)
        return np.load(files[1])


def wave_power_table():
    """graspologic rejects above the 95% point of its statistic in data with no change.

    That sets its level at exactly 0.05, which its own bootstrap does not do.
    """
    kinds = {"persistent": 1.0, "independent": 0.0}
    names = [(kind, change) for kind in kinds for change in WAVE_EFFECTS]
    counts = [2 * POWER_SETS if change == "no change" else POWER_SETS for _, change in names]
    data = [
        [
            panels.two_waves(
                generator(kind + change, number),
                pairs=kinds[kind],
                **TWO_GROUPS | WAVE_EFFECTS[change],
            )
            for number in range(count)
        ]
        for (kind, change), count in zip(names, counts, strict=True)
    ]
    statistics = np.split(graspologic_statistics(np.concatenate(data)), np.cumsum(counts)[:-1])
    rows = []
    for (kind, change), networks, theirs in zip(names, data, statistics, strict=True):
        critical = np.quantile(statistics[names.index((kind, "no change"))], 1 - ALPHA, axis=0)
        ours = np.mean(
            [is_rejection(run(each, seed, POWER_DRAWS)) for seed, each in enumerate(networks)]
        )
        rates = [ours, *(theirs > critical).mean(0)]
        rows.append(shown([kind, change, *(f"{rate:.2f}" for rate in rates)]))
    return markdown(["pairs", "change", "pattern", *GRASPOLOGIC_CASES], rows)


TABLES = {
    "compare-waves": partial(level_table, WAVES, TESTS[:-1], LEVEL_SETS),
    "compare-subjects": partial(level_table, SUBJECTS, TESTS, LEVEL_SETS),
    "compare-limits": partial(tabulate_refusals, BEYOND_THE_NULL, LEVEL_SETS),
    "compare-changes": partial(tabulate_refusals, REAL_CHANGES, LEVEL_SETS // 2),
    "compare-nbs": subject_power_table,
    "compare-graspologic": wave_power_table,
}
