"""R-hat and the effective sample size, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

Draws are by chain and draw. Each chain is split in two, and the draws are replaced by the normal scores of their ranks.
"""

import math

import numpy as np
import scipy

from spinleap.core.arrays import Doubles


def r_hat(draws: Doubles) -> float:
    """Near 1 when the chains agree, both in their middles and in their widths."""
    both = (_scores(draws), _scores(np.abs(draws - np.median(draws))))
    return max(math.sqrt(_pooled_variance(scores) / max(scores.var(axis=1, ddof=1).mean(), 1e-12)) for scores in both)


def effective_size(draws: Doubles) -> float:
    """The number of independent draws that would fix the median as well as these."""
    scores = _scores(draws)
    length, pooled = scores.shape[1], _pooled_variance(scores)
    if pooled < 1e-12:
        return 1.0
    spectrum = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(spectrum)[:, :length].mean(axis=0) / length
    correlations = 1 - (covariances[0] * length / (length - 1) - covariances) / pooled
    correlations[0] = 1
    # Geyer's (1992) rule: sums of pairs count for as long as they are positive, and may only fall.
    pairs = np.minimum.accumulate(correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)).clip(0)
    return float(scores.size / max(2 * pairs.sum() - 1, 1 / math.log10(scores.size)))


def _scores(draws: Doubles) -> Doubles:
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    _, places, counts = np.unique(split, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - (counts - 1) / 2)[places]
    return np.asarray(scipy.special.ndtri((ranks - 3 / 8) / (split.size + 1 / 4))).reshape(split.shape)


def _pooled_variance(scores: Doubles) -> float:
    return float(scores.var(axis=1).mean() + scores.mean(axis=1).var(ddof=1))
