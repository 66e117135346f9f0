"""A book's volatility under dynamic conditional correlation (Engle, 2002), at fixed weights.

Q' = (1 - a - b) Qbar + a z z' + b Q, from Qbar, the mean of z z'. Each Q is a weighted sum of the
window's own z z', so nothing is inverted, and any number of positions, or twins, will do.
"""

import functools
import math

import numpy as np

from garchevt.arrays import Floats
from garchevt.compiled.jit import kernel

NEWS, DECAY = 0.01, 0.98
_MOST_BY_RECURSION = 150  # positions; its cost grows with their square


@functools.lru_cache(1)
def _weights(days: int) -> Floats:
    """Give the weight of each day's z z' in each day's Q, and in tomorrow's."""
    lags = np.arange(days + 1)[:, None] - np.arange(days) - 1
    recent = np.where(lags >= 0, NEWS * DECAY ** np.abs(lags), 0.0)
    return np.asarray(recent + (1 - recent.sum(axis=1, keepdims=True)) / days)


@kernel
def _by_recursion(
    z: Floats, risks: Floats, mean: Floats, q: Floats, u: Floats, out: Floats
) -> None:
    count = len(u)
    for day in range(len(risks)):
        for i in range(count):
            u[i] = risks[day, i] / math.sqrt(q[i, i]) if q[i, i] > 0 else 0.0
        for i in range(count):
            row = 0.0
            for j in range(i):
                row += q[i, j] * u[j]
            out[day] += u[i] * (2 * row + q[i, i] * u[i])
        for i in range(count if day < len(z) else 0):
            for j in range(i + 1):
                pull = (1 - NEWS - DECAY) * mean[i, j] + NEWS * z[day, i] * z[day, j]
                q[i, j] = pull + DECAY * q[i, j]


def _over_root(risks: Floats, diagonal: Floats) -> Floats:
    return np.asarray(np.divide(risks, np.sqrt(diagonal), np.zeros_like(risks), where=diagonal > 0))


def book_volatility(z: Floats, risks: Floats) -> Floats:
    """Give it up to tomorrow, from (day, position) of residuals and of amount times sigma."""
    if z.shape[1] <= _MOST_BY_RECURSION:
        mean, variance = np.einsum("ti,tj->ij", z, z) / len(z), np.zeros(len(risks))
        _by_recursion(z, risks, mean, mean.copy(), np.zeros(z.shape[1]), variance)
    else:
        weights = _weights(len(z))
        variance = (weights * (_over_root(risks, weights @ z**2) @ z.T) ** 2).sum(axis=1)
    return np.asarray(np.sqrt(np.maximum(variance, 0)))


def scenarios(z: Floats, risks: Floats) -> Floats:
    """Give Y of (day, position), whose Y'Y is tomorrow's covariance of the positions' profits."""
    recent = NEWS * DECAY ** np.arange(len(z))[::-1]
    weighted = np.sqrt(recent + (1 - recent.sum()) / len(z))[:, None] * z
    return np.asarray(weighted * _over_root(risks[-1], (weighted**2).sum(axis=0)))
