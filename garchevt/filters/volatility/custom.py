"""A user's recursion as a volatility filter, with starts that are found from its formula alone.

The maxima of real windows lie in a few regimes, from shocks that last a day to a level that drifts.
The recursion is fitted to a fixed, simulated series of each, from many points in its bounds. Those
estimates are its starts, so they depend on no data of the user's.
"""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats
from garchevt.compiled.symbolic import Value, sqrt
from garchevt.compiled.tracing import Formula
from garchevt.errors import SettingError
from garchevt.filters.distributions import DISTRIBUTIONS
from garchevt.filters.general.likelihood import as_tuple
from garchevt.filters.general.maximise import maximise
from garchevt.filters.general.stages import ROUGH
from garchevt.filters.general.windows import Windows, standardize
from garchevt.filters.parts import MEANS, Backcast, Bounds, Parameters, Volatility
from garchevt.filters.specification import Specification

# These are no identifiers, so that no parameter can have their names.
RESIDUAL, PROXY, STATES = "the residual", "the proxy", ("the variance", "the second state")

# GJR's alpha, gamma and beta; then the weight of a slow component, and the drift in log h a day.
# The last is for a recursion with two states.
_REGIMES = (
    (0.03, 0.08, 0.9, 0.0, 0.0),
    (0.16, 0.08, 0.4, 0.0, 0.0),
    (0.008, 0.012, 0.983, 0.0, 0.0),
    (0.3, 0.1, 0.0, 0.0, 0.0),
    (0.0, 0.0, 0.0, 0.0, -3e-4),
    (0.1, 0.06, 0.4, 0.02, 0.0),
)
_DAYS = 5000
_TRIES = 48  # for each regime
_SMALLEST_SHARE = 1e-3  # of its range, that a parameter is tried at beside zero
_REACH = 3.0  # beyond zero or a bound, since returns have a variance of 1
_INWARDS = 0.002  # towards the first start: on a bound, another parameter may have no effect
_SAME, _APART = 0.02, 0.5  # distances, summed over the parameters
_MAXIMA_OF_TWO_STATES = 4


class Recursion(NamedTuple):
    """The next day's states, and each parameter's name and range."""

    formula: Formula
    bounds: tuple[tuple[str, Bounds], ...]

    def step(self, p: Parameters, state: Value, e: Value, x: Value) -> Value:
        """Take a day on, as `Volatility` describes."""
        states = dict(zip(STATES, as_tuple(state), strict=False))
        following = self.formula.at(vars(p) | states | {RESIDUAL: e, PROXY: x})
        return following if len(following) > 1 else following[0]

    def first(self, p: Parameters, backcast: Backcast) -> Value:
        """Step from the backcast, by a residual of its size whose sign is unknown."""
        state, size = (backcast.square,) * len(self.formula.results), sqrt(backcast.square)
        up, down = (
            as_tuple(self.step(p, state, e, sqrt(backcast.proxy_square))) for e in (size, -size)
        )
        return tuple((rise + fall) / 2 for rise, fall in zip(up, down, strict=True))


def points_within(bounds: list[Bounds], count: int) -> Floats:
    """Draw parameters. A third are near zero, a third spread evenly, and a third near the end."""
    random, columns = np.random.default_rng(0), []
    for lower, upper, _ in bounds:
        nearest_zero = min(max(0.0, lower), upper)
        ends = [max(lower, nearest_zero - _REACH), min(upper, nearest_zero + _REACH)]
        end = random.choice([x for x in ends if x != nearest_zero], count)
        small = _SMALLEST_SHARE ** random.random(count)
        share = np.choose(random.integers(3, size=count), [small, random.random(count), 1 - small])
        columns.append(nearest_zero + share * (end - nearest_zero))
    return np.column_stack(columns)


@functools.cache
def _regimes() -> Windows:
    random = np.random.default_rng(0)
    alpha, gamma, beta, slow, drift = np.array(_REGIMES).T
    z, noise = random.standard_normal((2, _DAYS, len(_REGIMES)))
    variances, h, level = np.empty(z.shape), np.ones(len(_REGIMES)), np.ones(len(_REGIMES))
    for day in range(_DAYS):
        variances[day], square = h, h * z[day] ** 2
        level = level * np.exp(drift) + slow * (square - h + (1 - level) / 4)
        news = (alpha + gamma * (z[day] < 0)) * square
        h = (1 - alpha - gamma / 2 - beta) * level + news + beta * h
    returns = (np.sqrt(variances) * z).T.ravel()
    proxy = np.sqrt(variances * (z**2 + np.exp(noise / 2))).T.ravel()
    firsts = _DAYS * np.arange(len(_REGIMES))
    # Rounding spares the starts the last digit of another machine's exp.
    return standardize(returns.round(4), proxy.round(4), firsts, firsts + _DAYS, MEANS["zero"])


def _find_starts(volatility: Volatility, states: int) -> list[list[float]]:
    specification = Specification(MEANS["zero"], volatility, DISTRIBUTIONS["normal"])
    regimes = len(_REGIMES) if states > 1 else len(_REGIMES) - 1
    tries = np.tile(points_within(specification.bounds, _TRIES), (regimes, 1))
    windows = _regimes().some(np.repeat(np.arange(regimes), _TRIES))
    found = maximise(specification, windows, tries.round(6)[:, None], ROUGH)
    all_values = found.negative_loglikelihood.reshape(regimes, _TRIES)
    starts: list[Floats] = []
    for values, estimates in zip(all_values, found.theta.reshape(regimes, _TRIES, -1), strict=True):
        # Two states can share the work in several ways, and each way is a maximum of its own.
        for _ in range(1 if states == 1 else _MAXIMA_OF_TWO_STATES):
            best = estimates[values.argmin()]
            if values.min() < math.inf and all(np.abs(best - x).sum() > _SAME for x in starts):
                starts.append(best)
            values = np.where(np.abs(estimates - best).sum(axis=1) < _APART, math.inf, values)
    if not starts:
        raise SettingError(
            "The recursion gave no finite, positive variance anywhere that it was tried. Check "
            "the formula, and narrow the bounds to where it is stable."
        )
    return [(x + _INWARDS * (starts[0] - x)).tolist() for x in starts]


def _has_kink(recursion: Recursion) -> bool:
    """Tell whether its slope in the residual jumps at zero."""
    names, bounds = zip(*recursion.bounds, strict=True)
    p = Parameters(**dict(zip(names, points_within([*bounds], 10).T, strict=True)))
    state, near = (np.ones(10),) * len(recursion.formula.results), 1e-6
    with np.errstate(all="ignore"):
        below, at, above = (
            np.sum(np.broadcast_arrays(*as_tuple(recursion.step(p, state, e, np.ones(10)))), axis=0)
            for e in np.array([-near, 0.0, near])
        )
        return bool((np.abs(above - 2 * at + below) > near / 1000).any())


@functools.cache
def custom_volatility(recursion: Recursion) -> Volatility:
    """Give the one filter for a recursion. Its parameters stay those of the scaled returns."""
    volatility = Volatility(
        recursion.first,
        recursion.step,
        coordinates=dict(recursion.bounds),
        starts=[],
        rescale=lambda p, unit: {},
        variance=lambda state: as_tuple(state)[0],
        uses_proxy=PROXY in recursion.formula.symbols,
        has_kink=_has_kink(recursion),
    )
    return replace(volatility, starts=_find_starts(volatility, len(recursion.formula.results)))
