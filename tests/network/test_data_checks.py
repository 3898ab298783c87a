"""The warnings about what a network's cells mean, and the advice that comes with them."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from helpers import codes, notices, read_text, refused_as
from hypothesis import given
from hypothesis import strategies as st

from nodaltest import Network, nodal_test, read_network, regress, structure_test
from nodaltest.design import one_way
from nodaltest.design.contests import looks_like_contests
from nodaltest.design.one_way import one_way_ties
from nodaltest.limits import MAX_NODES
from nodaltest.network.labels import lookalikes, natural_order
from scripts.simulated.flows import origin_destination
from scripts.simulated.networks import ladder


def test_flows_are_not_taken_for_contests_and_ladders_are(rng):
    flows = [origin_destination(rng, places, 30) for places in (10, 30) for _ in range(40)]
    assert sum(looks_like_contests(Network(y)) is not None for y in flows) <= 2
    ladders = [ladder(2)(rng, 30)[0] for _ in range(40)]
    assert sum(looks_like_contests(Network(y)) is not None for y in ladders) >= 38


def test_a_triangle_of_counts_may_be_wins_so_no_reading_is_picked(rng):
    counts = np.triu(rng.poisson(1.5, (20, 20)), 1)
    warning = one_way_ties(Network(counts), search=False)
    assert (warning.code, warning.remedy) == ("one_triangle", None)
    assert "undirected" in warning.message and "contests" in warning.message


def test_a_reader_s_doubt_is_a_warning_in_every_method(rng):
    names = ["St Louis", "St. Louis", *"abcdefgh"]
    ties = pd.DataFrame(rng.normal(size=(10, 10)), names, names).stack()
    ties = ties.rename_axis(["from", "to"]).reset_index(name="value")
    distances = pd.DataFrame(rng.random((10, 10)), names, names)
    for result in (
        structure_test(ties, draws=19),
        nodal_test(ties, draws=19),
        regress(ties, dyadic=distances),
    ):
        assert "similar_labels" in codes(result)
        assert str(result).count("spelt almost alike") == 1


def test_ids_that_lost_their_leading_zeros_are_one_node_unless_they_meet():
    text = "from,to,year\n01,02,2001\n02,30,2001\n30,01,2001\n1,2,2002\n2,30,2002\n30,1,2002\n"
    network = read_text(text)
    assert network.labels == ("01", "02", "30")
    assert "merged_labels" in notices(network)
    apart = read_text(text + "1,01,2002\n")
    assert apart.dimension == 5
    assert "similar_labels" in notices(apart)


def test_a_covariate_column_with_no_value_is_named(rng):
    rows = "".join(f"n{i},n{j},{rng.poisson(9)},NA\n" for i in range(8) for j in range(8))
    with refused_as("empty_pair_column", "'gdp'"):
        regress(io.StringIO("from,to,flow,gdp\n" + rows), dyadic_column="gdp")


@pytest.mark.parametrize("nodes", [40, MAX_NODES + 1])
def test_a_few_reporters_are_flagged_at_any_size(nodes):
    reporter, partner = np.divmod(np.arange(3 * nodes), nodes)
    ties = pd.DataFrame({"from": reporter, "to": partner, "value": 1.5 + partner % 7})
    assert "reporters" in notices(read_network(ties))


LABELS = st.lists(st.text("aAxX01 ._", max_size=4), min_size=1, max_size=30, unique=True)


@given(LABELS)
def test_the_quick_screen_misses_no_lookalike(labels):
    # One label that is not ASCII turns the screen off.
    assert lookalikes(labels) == lookalikes([*labels, "ж"])


@given(LABELS)
def test_natural_order_compares_runs_of_digits_as_numbers(labels):
    def by_parts(label):
        parts = re.split(r"(\d+)", label)
        return [int(part) if part.isdigit() else part for part in parts], label

    assert sorted(labels, key=natural_order) == sorted(labels, key=by_parts)


def test_expected_mutual_pairs_are_bounded_at_hubs(rng):
    sent = np.r_[900, 700, rng.poisson(2, 98)]
    received = np.r_[sent[1::-1], rng.permutation(sent[2:])]
    weights = sent * received / sent.sum()
    expected = np.triu(np.minimum(1, np.outer(weights, weights)), 1).sum()
    assert one_way._compute_expected_mutual_pairs(sent, received) == pytest.approx(expected)
