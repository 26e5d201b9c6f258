"""R-hat and the effective sample size of Vehtari and others (2021). Arrays are chain by draw."""

import math

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from hayari.inference.likelihoods import Array


def r_hat(chains: Array) -> float:
    """The worse of those for the bulk and the tails. Near 1, the chains agree."""
    halves = _split(chains)
    return max(_r_hat(_ranked(x)) for x in (halves, np.abs(halves - np.median(halves))))


def effective_size(chains: Array) -> float:
    """Of the bulk: how many independent draws would tell as much."""
    ranked = _ranked(_split(chains))
    length = ranked.shape[1]
    power = np.abs(np.fft.rfft(ranked - ranked.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(power)[:, :length].mean(axis=0) / length
    within, pooled = _variances(ranked)
    if not within > 0:
        return 1.0
    correlation = 1 - (within - covariance) / pooled
    correlation[0] = 1
    # Geyer's rule: sum neighbouring pairs while they stay positive, and never let them rise.
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(ranked.size / max(time, 1 / math.log10(ranked.size)))


def _split(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _ranked(chains: Array) -> Array:
    scores: Array = ndtri((rankdata(chains) - 3 / 8) / (chains.size + 1 / 4))
    return scores.reshape(chains.shape)


def _variances(chains: Array) -> tuple[float, float]:
    within = float(chains.var(axis=1, ddof=1).mean())
    return within, float(chains.var(axis=1).mean() + chains.mean(axis=1).var(ddof=1))


def _r_hat(chains: Array) -> float:
    within, pooled = _variances(chains)
    return math.sqrt(pooled / within) if within > 0 else math.inf
