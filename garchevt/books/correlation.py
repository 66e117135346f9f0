"""A book's volatility under dynamic conditional correlation (Engle, 2002), at fixed weights.

Q' = (1 - a - b) Qbar + a z z' + b Q, from Qbar, the mean of z z'. Each Q is a weighted sum of the
window's own z z', so nothing is inverted, and any number of positions, or twins, will do.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats
from garchevt.compiled.jit import kernel

NEWS, DECAY = 0.01, 0.98
_MOST_BY_RECURSION = 150  # positions; its cost grows with their square


@functools.lru_cache(1)
def _weights(days: int, fitted: int) -> Floats:
    """Give the weight of each day's z z' in each day's Q, and in the next day's."""
    lags = np.arange(days + 1)[:, None] - np.arange(days) - 1
    weights = np.where(lags >= 0, NEWS * DECAY ** np.abs(lags), 0.0)
    weights[:, :fitted] += (1 - weights.sum(axis=1, keepdims=True)) / fitted
    return weights


@kernel
def _sum_products(z: Floats, total: Floats) -> None:
    """Add up z z' a day at a time: a library's order of adding may depend on the machine."""
    for day in range(len(z)):
        for i in range(len(total)):
            factor = z[day, i]
            for j in range(len(total)):
                total[i, j] += factor * z[day, j]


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


def book_volatility(z: Floats, risks: Floats, fitted: int) -> Floats:
    """Give it for each day and the next, from (day, asset) of residuals and of amount times sigma.

    Qbar is that of the first `fitted` days.
    """
    if z.shape[1] <= _MOST_BY_RECURSION:
        mean, variance = np.zeros((z.shape[1], z.shape[1])), np.zeros(len(risks))
        _sum_products(z[:fitted], mean)
        mean /= fitted
        _by_recursion(z, risks, mean, mean.copy(), np.zeros(z.shape[1]), variance)
    else:
        weights = _weights(len(z), fitted)
        variance = (weights * (_over_root(risks, weights @ z**2) @ z.T) ** 2).sum(axis=1)
    return np.asarray(np.sqrt(np.maximum(variance, 0)))


class Scenarios(NamedTuple):
    """The assets' past moves, as (day, asset), and each day's weight in their covariance."""

    moves: Floats
    weights: Floats

    def betas(self, amounts: Floats) -> Floats:
        """Give each asset's covariance with a book, over the book's variance."""
        pnl = np.einsum("ti,i->t", self.moves, amounts)
        variance = np.sum(self.weights * pnl**2) or np.inf  # with no risk there is none to share
        return np.asarray(np.einsum("ti,t->i", self.moves, self.weights * pnl) / variance)


def scenarios(z: Floats, sigma: Floats, fitted: int) -> Scenarios:
    """Rescale residuals, so that they have the next day's correlations and volatilities `sigma`."""
    weights = NEWS * DECAY ** np.arange(len(z))[::-1]
    weights[:fitted] += (1 - weights.sum()) / fitted
    return Scenarios(z * _over_root(sigma, np.einsum("t,ti->i", weights, z**2)), weights)
