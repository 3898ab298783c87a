"""Blocks: an intercept for each pair of a sender's category and a receiver's."""

from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Integers


class BlockFactor(NamedTuple):
    """The K blocks of one attribute as a single factor, so that no indicator need be built.

    `pairs` has shape (K, 2), and gives each block's two categories as positions in `levels`.
    `codes` broadcasts to (layer, row, column), and gives each cell's block, from 0 to K - 1.
    """

    name: str
    levels: list[str]
    pairs: Integers
    codes: Integers


def block_factor(
    name: str, levels: list[str], senders: Integers, receivers: Integers, symmetric: bool
) -> BlockFactor:
    """Return the factor of the pairs of categories that occur.

    `senders` has shape (time, row, 1) and `receivers` (time, 1, column). In a `symmetric` network
    a pair of categories has no order. The blocks within a category come last, so that they are the
    ones left as the baseline when collinear columns are dropped.
    """
    occurs = np.zeros((len(levels), len(levels)), dtype=bool)
    for sending, receiving in zip(senders, receivers, strict=True):
        occurs[np.ix_(np.unique(sending), np.unique(receiving))] = True
    pairs = np.argwhere(np.triu(occurs) if symmetric else occurs)
    pairs = pairs[np.argsort(pairs[:, 0] == pairs[:, 1], kind="stable")]

    code_of = np.zeros(occurs.shape, dtype=np.int32)
    code_of[pairs[:, 0], pairs[:, 1]] = np.arange(len(pairs))
    if symmetric:
        code_of = np.maximum(code_of, code_of.T)
    return BlockFactor(name, levels, pairs, code_of[senders, receivers])
