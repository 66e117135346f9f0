"""The filters with nothing to search for: none, a constant mean and variance, and EWMA."""

import math

import numpy as np

from garchevt.compiled.jit import Floats, Ints, jitted, kernel
from garchevt.filters.filtered import COLLAPSED_VARIANCE, Filtered, Schedule, fall_back_to_history
from garchevt.filters.tuned.window import NO_VARIANCE
from garchevt.status import Status

UNFITTED = ("none", "constant", "ewma")
_NONE, _CONSTANT, _EWMA = range(3)
EWMA_DECAY = 0.94


@jitted
def _moments(returns: Floats, first: int, stop: int) -> tuple[float, float, float]:
    """Give the largest size, and the mean and variance in that unit, so that nothing overflows."""
    unit = total = squares = 0.0
    for day in range(first, stop):
        unit = max(unit, abs(returns[day]))
    for day in range(first, stop):
        total += returns[day] / unit
    mean = total / (stop - first)
    for day in range(first, stop):
        squares += (returns[day] / unit - mean) ** 2
    return unit, mean, squares / (stop - first - 1)


@kernel
def _standardize(
    which: int, returns: Floats, schedule: Ints, status: Ints, residuals: Floats, moments: Floats
) -> None:
    """EWMA is h' = 0.94 h + 0.06 r^2, from the window's variance. The others hold h at that."""
    for refit in range(len(status)):
        first, stop, end = schedule[0, refit], schedule[1, refit], schedule[2, refit]
        unit, mean, variance = _moments(returns, first, stop)
        if not variance > NO_VARIANCE:
            status[refit] = Status.NO_VARIANCE.value
            continue
        h, mu = variance, mean if which == _CONSTANT else 0.0
        for day in range(first, end):
            if which == _EWMA and day > first:
                h = EWMA_DECAY * h + (1 - EWMA_DECAY) * (returns[day - 1] / unit) ** 2
            if day == stop and h < COLLAPSED_VARIANCE * variance:
                status[refit] = Status.COLLAPSED.value
            if day >= stop:
                moments[0, day - schedule[1, 0]] = unit * mu
                moments[1, day - schedule[1, 0]] = unit * math.sqrt(h)
            elif which == _NONE:
                residuals[refit, day - first] = returns[day]
            else:
                residuals[refit, day - first] = (returns[day] / unit - mu) / math.sqrt(h)


def run_unfitted(name: str, returns: Floats, schedule: Schedule) -> Filtered:
    """Run one of `UNFITTED`. With none, the residuals are the returns themselves."""
    refits = len(schedule.stops)
    status, residuals = np.zeros(refits, np.int64), np.empty((refits, schedule.lengths.max()))
    moments = np.empty((2, schedule.ends[-1] - schedule.stops[0]))
    _standardize(UNFITTED.index(name), returns, np.array(schedule), status, residuals, moments)
    unknown, (mu, sigma) = np.full(refits, np.nan), moments
    filtered = Filtered({}, unknown, status, residuals, schedule.lengths, mu, sigma)
    fall_back_to_history(filtered, returns, schedule)
    return filtered
