"""The filters with nothing to search for: none, a constant mean and variance, and EWMA."""

import math
from dataclasses import dataclass

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import jitted, kernel
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.filtered import Ahead, Filtered, fall_back_to_history
from garchevt.filters.schedule import COLLAPSED_VARIANCE, NO_VARIANCE, Schedule, whole
from garchevt.status import Status

DEFAULT_DECAY = 0.94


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
    returns: Floats,
    schedule: Ints,
    rule: tuple[bool, bool, float],
    status: Ints,
    residuals: Floats,
    moments: Floats,
) -> None:
    scaled, centred, decay = rule
    for refit in range(len(status)):
        first, stop, end = schedule[0, refit], schedule[1, refit], schedule[2, refit]
        first_row = schedule[3, refit]
        unit, mean, variance = _moments(returns, first, stop)
        if not variance > NO_VARIANCE:
            status[refit] = Status.NO_VARIANCE.value
            continue
        h, mu = variance, mean if centred else 0.0
        for day in range(first, end):
            if decay < 1 and day > first:
                h = decay * h + (1 - decay) * (returns[day - 1] / unit) ** 2
            if day == stop and h < COLLAPSED_VARIANCE * variance:
                status[refit] = Status.COLLAPSED.value
            if day >= stop:
                moments[0, first_row + day - stop] = unit * mu
                moments[1, first_row + day - stop] = unit * math.sqrt(h)
            elif scaled:
                residuals[refit, day - first] = (returns[day] / unit - mu) / math.sqrt(h)
            else:
                residuals[refit, day - first] = returns[day]


@dataclass(frozen=True)
class Unfitted:
    """h' = decay h + (1 - decay) r^2, from the window's variance.

    Attributes
    ----------
    scaled, centred
        Whether the residuals are divided by the volatility, and lose the window's mean.
    """

    scaled: bool
    centred: bool
    decay: float = 1.0

    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Filter each window."""
        refits, lengths = len(schedule.stops), schedule.lengths
        status, residuals = np.zeros(refits, np.int64), np.empty((refits, lengths.max()))
        mu, sigma = moments = np.empty((2, schedule.days_ahead.sum()))
        rule = (self.scaled, self.centred, float(self.decay))
        spans = np.array([*schedule, schedule.first_rows])
        _standardize(inputs.returns, spans, rule, status, residuals, moments)

        def simulate(refit: int, day: int, innovations: Floats) -> Floats:
            growth = np.cumprod(self.decay + (1 - self.decay) * innovations[:, :-1] ** 2, axis=1)
            ratios = np.sqrt(np.pad(growth, ((0, 0), (1, 0)), constant_values=1))
            return np.asarray(mu[day] + sigma[day] * ratios * innovations)

        def after(other: Inputs) -> Ahead:
            if self.decay == 1:
                rows = schedule.first_rows
                return Ahead(mu[rows], sigma[rows], lambda at, z: simulate(at, rows[at], z))
            found = self.run(other, whole(len(other.returns)))  # which has estimated nothing
            each_mu, each_sigma = np.repeat(found.mu, refits), np.repeat(found.sigma, refits)
            return Ahead(each_mu, each_sigma, lambda _, z: found.paths(0, 0, z))

        unknown, paths = np.full(refits, np.nan), simulate if self.scaled else None
        filtered = Filtered(
            {},
            unknown,
            status,
            residuals,
            lengths.copy(),
            mu,
            sigma,
            lengths,
            paths,
            self.scaled,
            after=after,
        )
        fall_back_to_history(filtered, inputs.returns, schedule)
        return filtered


UNFITTED = {
    "none": Unfitted(scaled=False, centred=False),
    "constant": Unfitted(scaled=True, centred=True),
    "ewma": Unfitted(scaled=True, centred=False, decay=DEFAULT_DECAY),
}
