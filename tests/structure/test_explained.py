"""The share explained. scripts/calibration/explained.py has the long study."""

import numpy as np
import pytest

from nodaltest import structure_test
from scripts.calibration.explained import explained, planted, reference
from scripts.simulated import networks, sparse_networks


@pytest.mark.parametrize(
    ("kind", "m", "engine", "categories"),
    [
        ("binary", 100, "dense", 10),
        ("counts", 64, "dense", 16),
        ("binary, undirected", 150, "sparse", 10),
    ],
)
def test_the_share_is_that_of_the_deviance_once_the_split_is_known(
    rng, kind, m, engine, categories
):
    ties, known, hidden = planted(rng, kind, m, categories, 1.6)
    expected = reference(kind, ties, known, hidden)
    assert explained(ties, known, engine) == pytest.approx(expected, abs=0.15)
    assert explained(ties, rng.permutation(known), engine) < 0.05


def test_all_is_explained_only_if_nothing_is_left_and_there_was_something(rng):
    ties, given = networks.with_known_groups(rng, 60)
    result = structure_test(ties, **given, draws=99, alpha=0.01)
    assert (result.reject, result.explained) == (False, 1)
    # At so high a level the test rejects, though no dimension stands clear of the noise.
    result = structure_test(ties, **given, draws=99, alpha=0.99, groups=1)
    assert result.reject and result.explained < 1 and "all of the structure" not in str(result)
    given["nodes"]["club"] = rng.permutation(given["nodes"]["club"])
    assert structure_test(networks.probit(rng, 60), **given, draws=99, alpha=0.01).explained is None


def test_a_covariate_that_acts_on_sparse_sizes_alone_explains_them(rng):
    ties = sparse_networks.valued("flows", 10, None, "directed", 2)(rng, 400)
    assert explained(ties, np.arange(400) % 2, "sparse") > 0.8
