"""The size of the tail, by the double bootstrap of Danielsson, de Haan, Peng and de Vries.

With M1 and M2 the mean first and second powers of the k largest log excesses, k1 minimises the
mean of (M2 - 2 M1^2)^2 over resamples of size n1 = n^0.9, and k2 over those of n1^2 / n. Then

    k = k1^2 / k2 * (log k1 / (2 log n1 - log k1))^(2 (log n1 - log k1) / log n1)
"""

import functools
import math

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import kernel

RESAMPLES = 500


@functools.lru_cache(4)
def resampled_ranks(count: int, size: int, seed: int) -> Ints:
    """Draw resamples as sorted ranks from the largest, of which the top third is searched."""
    ranks = np.random.default_rng([seed, size]).integers(count, size=(RESAMPLES, size))
    return np.ascontiguousarray(np.sort(ranks)[:, : size // 3 + 2])


@kernel
def _add_errors(logs: Floats, ranks: Ints, errors: Floats) -> None:
    """Sum (M2 - 2 M1^2)^2 at each k. It is NaN where a resample runs out of positive losses."""
    for resample in range(len(ranks)):
        total = squares = 0.0
        for k in range(1, len(errors)):
            top, threshold = logs[ranks[resample, k - 1]], logs[ranks[resample, k]]
            total, squares = total + top, squares + top * top
            mean = total / k
            errors[k] += (squares / k - mean * mean - (mean - threshold) ** 2) ** 2


def _best_k(logs: Floats, size: int, seed: int) -> int:
    ranks = resampled_ranks(len(logs), size, seed)
    errors = np.zeros(ranks.shape[1])
    _add_errors(logs, ranks, errors)
    return 1 + int(np.argmin(np.nan_to_num(errors[1:], nan=np.inf)))


def choose_exceedances(losses: Floats, seed: int) -> int:
    """Give the number of losses in the tail. It may be too small to fit."""
    ordered, positive = np.sort(losses)[::-1], int(np.sum(losses > 0))
    if positive < 3:
        return 0
    logs = np.full(len(losses), np.nan)
    logs[:positive] = np.log(ordered[:positive]) - math.log(ordered[0])
    n1 = int(len(losses) ** 0.9)
    k1, k2 = (_best_k(logs, size, seed) for size in (n1, n1 * n1 // len(losses)))
    share = math.log(k1) / math.log(n1)
    return min(int(k1 * k1 / k2 * (share / (2 - share)) ** (2 * (1 - share))), positive - 1)
