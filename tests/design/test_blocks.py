"""Blocks as one factor agree with their explicit indicators."""

from copy import copy

import numpy as np
import pytest

from nodaltest import Network
from nodaltest.design.covariates.design import Column, Design
from nodaltest.design.covariates.for_layers import _residual_gram
from nodaltest.design.covariates.request import request_covariates


def design_of(values, nodes, symmetric=False, dense_blocks=True, **terms):
    terms = {"same": (), "gap": (), "blocks": (), "categorical": (), "dyadic": None, **terms}
    _, covariates = request_covariates({}, nodes=nodes, **terms)
    return Design(Network(values), covariates, symmetric, dense_blocks=dense_blocks)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("node_effects", [False, True])
def test_cross_products_from_codes_equal_those_of_the_indicators(rng, symmetric, node_effects):
    values = np.where(rng.random((20, 20)) < 0.2, np.nan, 1.0)
    np.fill_diagonal(values, np.nan)
    # The one node of category z has a block with itself, in which nothing is observed.
    nodes = {"club": [*rng.choice(list("abc"), 19), "z"], "sex": list("fm") * 10}
    nodes["age"] = rng.normal(size=20)
    design = design_of(values, nodes, symmetric, blocks=["club", "sex"], gap="age", same="sex")
    explicit = copy(design)
    explicit.columns = [Column(column.name, column.values) for column in design.columns]
    np.testing.assert_allclose(
        _residual_gram(design, 0, node_effects),
        _residual_gram(explicit, 0, node_effects),
        atol=1e-8,
    )


def test_each_cell_has_the_block_of_its_two_categories():
    club = np.arange(316) % 30
    nodes = {"club": [f"c{code:02}" for code in club]}
    design = design_of(np.ones((316, 316)), nodes, dense_blocks=False, blocks="club")
    [factor] = design.block_factors
    assert len(design.columns) == 900 and design.columns[-1].name == "blocks:club=c29,c29"
    pairs = factor.pairs[factor.codes[0]]
    assert (pairs[..., 0] == club[:, None]).all() and (pairs[..., 1] == club).all()
