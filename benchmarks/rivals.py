"""Two models from the literature that forecast VaR and ES directly, by minimising FZ0.

Both are written for losses, which are scaled to a standard deviation of 1 in each window. FZ0 has
many local minima, so each fit scores hundreds of random starts and the last estimate, and runs the
simplex twice from the best of them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np
from scipy import optimize

from garchevt.arrays import Floats

HISTORY = 2500  # as the blend has
_STARTS, _POLISHED = 400, 3


@numba.njit(inline="always")
def _fz0(loss: float, var: float, es: float, p: float) -> float:
    return max(loss - var, 0.0) / (p * es) + var / es + math.log(es) - 1


@numba.njit(nogil=True)
def _gas(theta: Floats, losses: Floats, p: float, out: Floats) -> float:
    """Patton, Ziegel and Chen (2019): VaR and ES share one factor, driven by FZ0's score."""
    beta, gamma, a, b = theta[0], theta[1], theta[2], theta[3]
    if not (0 <= beta < 1 and gamma >= 0 and 0 < a < b):
        return math.inf
    factor = total = 0.0
    for day, loss in enumerate(losses):
        scale = math.exp(factor)
        var, es = a * scale, b * scale
        out[day, 0], out[day, 1] = var, es
        total += _fz0(loss, var, es, p)
        factor = beta * factor + gamma * ((loss > var) * loss / (p * es) - 1)
    return total / len(losses) if math.isfinite(total) else math.inf


@numba.njit(nogil=True)
def _caviar(theta: Floats, losses: Floats, p: float, out: Floats) -> float:
    """Taylor (2019): an asymmetric-slope CAViaR, with ES a multiple of VaR."""
    omega, of_gain, of_loss, beta, multiple = theta[0], theta[1], theta[2], theta[3], theta[4]
    if not (omega >= 0 and 0 <= beta < 1 and multiple > 1):
        return math.inf
    var, total = 2.5 * np.abs(losses[:50]).mean(), 0.0
    for day, loss in enumerate(losses):
        out[day, 0], out[day, 1] = var, multiple * var
        total += _fz0(loss, var, multiple * var, p)
        # A slope may be negative, so a floor keeps the score defined.
        var = max(omega + of_gain * max(-loss, 0) + of_loss * max(loss, 0) + beta * var, 0.2)
    return total / len(losses)


def _gas_starts(random: np.random.Generator) -> Floats:
    beta, gamma = (
        1 - 10 ** random.uniform(-3, -1, _STARTS),
        10 ** random.uniform(-2.7, -1.5, _STARTS),
    )
    a = random.uniform(1.2, 2.4, _STARTS)
    return np.column_stack([beta, gamma, a, a * random.uniform(1.2, 1.6, _STARTS)])


def _caviar_starts(random: np.random.Generator) -> Floats:
    rest = 10 ** random.uniform(-1.7, -0.6, _STARTS)
    shares = random.dirichlet([1, 0.5, 2], _STARTS) * rest[:, None] * [2, 5.5, 5.5]
    return np.column_stack([shares, 1 - rest, random.uniform(1.2, 1.6, _STARTS)])


class Rival(NamedTuple):
    """A recursion that gives its mean score and writes each day's VaR and ES; and its starts."""

    run: Callable[[Floats, Floats, float, Floats], float]
    starts: Callable[[np.random.Generator], Floats]


RIVALS = {"one-factor GAS": Rival(_gas, _gas_starts), "ES-CAViaR": Rival(_caviar, _caviar_starts)}


def _fit(rival: Rival, losses: Floats, p: float, last: list[Floats]) -> Floats:
    given = (losses, p, np.empty((len(losses), 2)))

    def score(theta: Floats) -> float:
        return rival.run(theta, *given)

    def simplex(theta: Floats) -> Floats:
        options = {"xatol": 1e-3, "fatol": 1e-5}
        return optimize.minimize(score, theta, method="Nelder-Mead", options=options).x

    starts = sorted(rival.starts(np.random.default_rng(len(losses))), key=score)[:_POLISHED]
    return simplex(min(map(simplex, [*starts, *last]), key=score))


def rolling(rival: Rival, losses: Floats, first: int, level: float, refit_every: int) -> Floats:
    """Give VaR and ES, a row for each day from `first`."""
    forecasts, last = [], []
    for stop in range(first, len(losses), refit_every):
        origin = max(stop - HISTORY, 0)
        scale = losses[origin:stop].std()
        scaled = losses[origin : stop + refit_every] / scale
        last = [_fit(rival, scaled[: stop - origin], 1 - level, last)]
        rival.run(last[0], scaled, 1 - level, out := np.empty((len(scaled), 2)))
        forecasts.append(scale * out[stop - origin :])
    return np.concatenate(forecasts)
