"""Days without a move: how likely one is, and the members' results spread back over all days.

A day's return is 0, or with probability pi a move of mean m and volatility s. So its mean is pi m
and its volatility about s sqrt(pi). The residual of a day without a move is 0.
"""

import math
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import jitted, kernel

_DECAY = 0.95  # of the recent share of days with a move
_LEAST_PROBABILITY = 0.05


class Daily(NamedTuple):
    """Arrays of (window, day), from the window's first day to the last that it forecasts."""

    mu: Floats
    sigma: Floats
    probability: Floats
    residuals: Floats


@jitted
def _fill_probabilities(returns: Floats, first: int, stop: int, end: int, out: Floats) -> None:
    """Regress whether the price moves on how often it lately has, within the window."""
    moves = 0
    for day in range(first, stop):
        moves += returns[np.uintp(day)] != 0
    share, recent, covariance, variance = moves / (stop - first), 0.0, 0.0, 1e-300
    for day in range(first, end):
        out[np.uintp(day - first)] = recent
        if day < end - 1:
            surprise = (returns[np.uintp(day)] != 0) - share
            if day < stop:
                covariance, variance = covariance + recent * surprise, variance + recent * recent
            recent = _DECAY * recent + (1 - _DECAY) * surprise
    slope = min(max(covariance / variance, 0.0), 1.0)
    for at in range(end - first):
        out[np.uintp(at)] = max(share + slope * out[np.uintp(at)], _LEAST_PROBABILITY)


@kernel
def _spread(returns: Floats, spans: Ints, mean: Floats, sigma: Floats, daily: Daily) -> None:
    for row in range(len(spans)):
        first, stop, end = spans[row, 0], spans[row, 1], spans[row, 2]
        _fill_probabilities(returns, first, stop, end, daily.probability[row])
        move = np.uintp(0)
        for day in range(first, end):
            at = np.uintp(day - first)
            probability = daily.probability[row, at]
            mu, spread = probability * mean[row, move], math.sqrt(probability) * sigma[row, move]
            daily.mu[row, at], daily.sigma[row, at] = mu, spread
            if day < end - 1 and returns[np.uintp(day)] != 0:
                daily.residuals[row, at] = (returns[np.uintp(day)] - mu) / spread
                move += np.uintp(1)


def over_all_days(returns: Floats, spans: Ints, mean: Floats, sigma: Floats) -> Daily:
    """Take (window, move) to (window, day). A span is a first day, a stop and an end."""
    shape = (len(spans), int((spans[:, 2] - spans[:, 0]).max()))
    daily = Daily(*(np.zeros(shape) for _ in Daily._fields))
    _spread(returns, spans, mean, sigma, daily)
    return daily
