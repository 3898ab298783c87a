"""A table of nodes or subjects is joined on its ids, whatever other numbers it has."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import get_refusal, refused_as, run
from hypothesis import given
from hypothesis import strategies as st

from nodaltest import UsageError, compare, read_network, regress
from nodaltest.comparison.subject_table import Request, make_study
from nodaltest.design.covariates.joins import Joiner
from nodaltest.read.node_table import read_node_table
from nodaltest.read.options import ReadOptions

COUNT = 12
NUMBERS = np.arange(COUNT) + 1
# The names of the networks or nodes, and the ids that the table has for them.
NAMINGS = {
    "numbers": ("{}", "{}"),
    "padded ids": ("{}", "sub-{:03}"),
    "padded names": ("sub-{:03}", "{}"),
    "text": ("sub-{:03}", "sub-{:03}"),
    "files": ("scans/sub-{:03}_ses-1.tsv", "{}"),
}
EXTRA_COLUMNS = {
    **dict.fromkeys(["", "No", "row", "X", "#", "Unnamed: 0"], lambda rng: NUMBERS),
    "index": lambda rng: NUMBERS - 1,
    **dict.fromkeys(["rank", "scan_order", "seat"], lambda rng: rng.permutation(NUMBERS)),
    "age": lambda rng: rng.integers(5, 14, COUNT),
}


def read_table(frame):
    return read_node_table(io.StringIO(frame.to_csv(index=False)), ReadOptions())


def join_nodes(names, table):
    """Return each node's `truth`, and the join's warnings."""
    joiner = Joiner(read_network(pd.DataFrame(np.eye(COUNT), names, names)), by_position=False)
    [rows] = joiner.table_rows(table, {"truth"})
    return [float(table.columns["truth"][row]) for row in rows], joiner.warnings


def join_subjects(names, table):
    warnings = []
    study = make_study(
        Request(table, "truth", None, None, None, (), False), names, {}, [], warnings
    )
    return study.variable[:, 0].tolist(), warnings


@given(
    seed=st.integers(0, 10**6),
    naming=st.sampled_from(list(NAMINGS)),
    id_name=st.sampled_from(["id", "pupil_id", "participant", "SubjectID"]),
    extras=st.lists(st.sampled_from(list(EXTRA_COLUMNS)), unique=True, max_size=3),
    join=st.sampled_from([join_nodes, join_subjects]),
)
def test_added_numbers_do_not_change_the_join(seed, naming, id_name, extras, join):
    rng = np.random.default_rng(seed)
    name_format, id_format = NAMINGS[naming]
    order = rng.permutation(NUMBERS)
    frame = pd.DataFrame({id_name: map(id_format.format, order), "truth": order + 0.5})
    for name in extras:
        frame.insert(0 if name == "#" else int(rng.integers(2)), name, EXTRA_COLUMNS[name](rng))
    # Numbered networks with no other names could also be in the rows' order.
    names = list(map(name_format.format, NUMBERS[::-1]))
    assert join(names, read_table(frame)) == ((NUMBERS[::-1] + 0.5).tolist(), [])


@pytest.fixture
def pupils(rng):
    """Ties that follow class, and a table whose rows are in another order than its ids."""
    classes = NUMBERS % 2
    ties = 3.0 * (classes[:, None] == classes) + rng.normal(size=(COUNT, COUNT))
    order = rng.permutation(COUNT)
    table = pd.DataFrame({"No": NUMBERS, "kid": order + 1, "class": classes[order]})
    return pd.DataFrame(ties, NUMBERS, NUMBERS), table


def estimate_same_class(ties, table, **options):
    return regress(ties, nodes=table, same="class", **options).terms["same:class"].estimate


def test_two_plausible_columns_are_refused_until_one_is_named(pupils):
    ties, table = pupils
    warning = get_refusal(regress, ties, nodes=table, same="class")
    assert warning.code == "joined_on" and "'No', 'kid'" in warning.message
    for node_id in ("kid", 2):
        assert estimate_same_class(ties, table, node_id=node_id) == pytest.approx(3, abs=0.6)
    with refused_as("no_such_column", "--node-id child"):
        estimate_same_class(ties, table, node_id="child")
    with pytest.raises(UsageError, match="node_id"):
        regress(ties, dyadic=ties**2, node_id="kid")


def test_id_column_with_a_typo_does_not_give_way_to_row_numbers(pupils):
    ties, table = pupils
    table = table.rename(columns={"kid": "pupil_id"}).replace({"pupil_id": {7: 77}})
    with refused_as("nodes_lacking", "1 node: 7;.*'pupil_id'"):
        estimate_same_class(ties, table)


def test_unlabelled_network_takes_rows_in_order_unless_a_column_is_named_as_the_id(pupils):
    ties, table = pupils[0].to_numpy(), pupils[1].drop(columns="No")
    by_id = estimate_same_class(ties, table.rename(columns={"kid": "id"}))
    in_order = estimate_same_class(ties, table[["class"]])
    assert by_id == pytest.approx(3, abs=0.6) and abs(in_order) < 1.5
    assert estimate_same_class(ties, table.rename(columns={"kid": "rank"})) == in_order
    with refused_as("joined_on", "--match-by-position", "--node-id"):
        estimate_same_class(ties, table)
    assert estimate_same_class(ties, table, match_by_position=True) == in_order


def test_subject_id_settles_a_stack_with_numbered_ids(rng):
    scans, order = rng.normal(size=(COUNT, 6, 6)), rng.permutation(COUNT)
    groups = np.arange(COUNT) % 2
    table = {"participant": [f"sub-{n + 1:02}" for n in order], "group": groups[order]}
    options = {"subjects": table, "between": "group", "draws": 19}
    with refused_as("joined_on", "--subject-id"):
        compare(scans, **options)
    for chosen, expected in (
        ({"subject_id": 1}, groups),
        ({"match_by_position": True}, groups[order]),
    ):
        found = compare(scans, **options, **chosen)
        assert found.overall_change == compare(scans, between=expected, draws=19).overall_change


def test_read_as_line_names_the_column(pupils, tmp_path):
    ties, table = pupils
    ties.to_csv(tmp_path / "ties.csv")
    table.to_csv(tmp_path / "pupils.csv", index=False)
    for command in ("test", "structure", "regress"):
        options = "--nodes", tmp_path / "pupils.csv", "--same", "class", "--node-id", "kid"
        draws = () if command == "regress" else ("--draws", 19)
        result = run(command, tmp_path / "ties.csv", *options, *draws)
        assert "pupils.csv joined on 'kid'" in " ".join(result.stdout.split())
        assert "joined on" not in result.stderr
