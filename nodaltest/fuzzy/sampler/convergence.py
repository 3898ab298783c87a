"""Split R-hat and effective sample size, on ranks (Vehtari and others, 2021)."""

import numpy as np
from scipy.special import ndtri

from nodaltest.arrays import Floats


def diagnose(chains: Floats) -> tuple[float, float]:
    """Return R-hat and the effective sample size of one quantity, given as (chain, draw).

    Each chain is split in two. R-hat is the larger of that of the draws, which compares the chains'
    locations, and that of their distances from the median, which compares their spreads.
    """
    half = chains.shape[1] // 2
    split = np.concatenate([chains[:, :half], chains[:, -half:]])
    bulk_rhat, effective_size = _diagnose_ranks(split)
    folded_rhat, _ = _diagnose_ranks(np.abs(split - np.median(split)))
    return max(bulk_rhat, folded_rhat), effective_size


def _diagnose_ranks(split: Floats) -> tuple[float, float]:
    """Return R-hat and the effective sample size of the normal scores of the draws' ranks.

    R-hat is the root of the pooled variance over the within-chain variance, and the effective size
    is the number of draws over the integrated autocorrelation time.
    """
    half = split.shape[1]
    ranks = split.ravel().argsort().argsort().reshape(split.shape)
    scores = ndtri((ranks + 0.625) / (ranks.size + 0.25))

    centred = scores - scores.mean(1, keepdims=True)
    spectrum = np.abs(np.fft.rfft(centred, 2 * half)) ** 2
    autocovariance = np.fft.irfft(spectrum)[:, :half].mean(0) / half
    within = autocovariance[0] * half / (half - 1)
    pooled = autocovariance[0] + scores.mean(1).var(ddof=1)

    correlation = 1 - (within - autocovariance) / pooled
    correlation[0] = 1
    # Geyer's rule: add pairs of lags while they are positive, and keep them from rising.
    pairs = correlation[: half // 2 * 2].reshape(-1, 2).sum(1)
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum() - 1
    return float(np.sqrt(pooled / within)), float(ranks.size / max(time, 1))
