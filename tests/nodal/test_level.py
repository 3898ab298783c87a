"""The whole test rejects 5% of data whose nodes are independent.

These are quick guards; `make calibration` measures the same levels closely.
"""

from functools import partial

import numpy as np
import pytest
from helpers import PAPER, assert_rate

from nodaltest import nodal_test, simulate_null
from scripts.calibration import nodal_defaults as defaults
from scripts.calibration.nodal import tally
from scripts.simulated import matrices as kinds

FLIPS = {"null": "sign-flip", "draws": 19}
SCORE_FLIPS = {**FLIPS, "statistic": "score"}

DATA_SETS = 250
CASES = {
    "unequal variances": (kinds.unequal, 10, {}),
    "matrix t": (kinds.matrix_t, 10, {}),
    "score": (kinds.unequal, 10, {"statistic": "score"}),
    "replicates": (kinds.panel, 6, {"draws": 999}),
    "missing cells": (kinds.with_holes, 12, {}),
    "symmetric": (kinds.symmetric, 12, {}),
    "constant": (kinds.with_constant, 30, {"mean": "constant"}),
    "extreme scales": (kinds.with_extreme_scales, 30, {"mean": "constant"}),
    "covariates": (kinds.with_covariates, 30, {"mean": "constant", **kinds.covariates(30)}),
    "additive": (kinds.with_effects, 15, {"mean": "additive", "draws": 19}),
    "flips, AR(1)": (kinds.autoregressive(0.9), 8, SCORE_FLIPS),
    "flips, differences": (kinds.differenced, 6, FLIPS),
    "flips, reciprocity": (kinds.reciprocal(0.9), 15, SCORE_FLIPS),
    "flips, heavy tails": (kinds.student, 15, FLIPS),
    "flips, fitted mean": (kinds.with_constant, 15, {**FLIPS, "mean": "constant"}),
}


@pytest.mark.monte_carlo
@pytest.mark.parametrize("name", CASES)
def test_level_with_explicit_options(name, store):
    kind, m, options = CASES[name]
    counts = tally(kind, m, {**PAPER, **options, "tables": store}, [1], DATA_SETS)
    assert counts["tested"] == DATA_SETS
    assert_rate(counts["rejected"], DATA_SETS, 0.05, errors=3)


DEFAULT_CASES = {
    "unequal variances": (kinds.unequal, 10, {}),
    "mean 5": (defaults.create_shifted(kinds.normal, 5), 12, {}),
    "counts": (defaults.create_cells(partial(defaults.draw_counts, 3)), 12, {}),
    "sparse ties": (defaults.create_cells(partial(defaults.draw_binary, 0.25)), 20, {}),
    "correlated waves": (defaults.create_lasting_pairs(0.5, waves=2), 10, {}),
    "Poisson residuals": (defaults.glm("poisson"), 12, {}),
    "undirected logit": (defaults.glm("logit", slope=0.5, symmetric=True), 10, {}),
    "factor residuals": (defaults.factors(), 12, {"fitted_rank": 2}),
}


@pytest.mark.parametrize("name", DEFAULT_CASES)
def test_level_by_default(name, cache):
    draw, m, options = DEFAULT_CASES[name]
    counts = defaults.count_outcomes(draw, m, options, range(150), cache)
    assert (counts["tested"], counts["warned"]) == (150, 0)
    assert_rate(counts["rejected"], 150, 0.05, errors=3)


@pytest.mark.monte_carlo
def test_the_papers_recipe_fails_where_these_guards_say_it_should(store):
    recipe = {"mean": "constant", "fit": "ols", "null": "normal", "tables": store}
    assert tally(kinds.with_constant, 30, recipe, [1], 100)["rejected"] > 20
    simulate_null(12, replicates=5, draws=199)
    assert (
        tally(kinds.autoregressive(0.5), 12, {**PAPER, "tables": store}, [1], 40)["rejected"] > 20
    )


@pytest.mark.parametrize("options", [{}, FLIPS, SCORE_FLIPS, {"mean": "additive", "draws": 19}])
def test_planted_groups_are_found(rng, options):
    groups = np.repeat([-1, 1], 15)
    assert nodal_test(kinds.normal(rng, 30) + 2 * np.outer(groups, groups), **options).reject
