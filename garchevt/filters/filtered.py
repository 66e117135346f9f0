"""What a filter gives back, and when that is unsound."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.distributions import LOWEST_NU
from garchevt.filters.general.inference import Inference
from garchevt.filters.parts import Named
from garchevt.filters.paths import Simulator
from garchevt.filters.schedule import COLLAPSED_VARIANCE, Schedule
from garchevt.status import Status


class Standardized(NamedTuple):
    """Arrays of (refit, day), from a window's first residual to the last day that it forecasts.

    Refit i has ``counts[i]`` days within its window. Its last day forecast has no residual.
    """

    residuals: Floats
    sigma: Floats
    counts: Ints


class Ahead(NamedTuple):
    """Each refit's next mean and volatility, and what takes a refit and innovations to paths."""

    mu: Floats
    sigma: Floats
    simulate: Callable[[int, Floats], Floats]


class KnownFactors(NamedTuple):
    """The factors on the volatility, from what is known the night before.

    Attributes
    ----------
    past
        What each return was divided by, with the windows end to end.
    ahead
        Takes what might be known of (period, day ahead, column) to each day's factor.
    """

    past: Floats
    ahead: Callable[[Floats], Floats]


@dataclass(frozen=True)
class Filtered:
    """A filter's results over a schedule.

    Attributes
    ----------
    parameters, loglikelihood, status
        One value per refit.
    residuals, counts
        Refit i's standardized residuals are ``residuals[i, :counts[i]]``. Where its status is
        not ok, they are the window's own returns.
    mu, sigma
        One value per day forecast.
    lengths
        The number of returns that each refit's tail is to go by.
    simulate
        Takes a refit, one of its days, and rows of innovations to rows of daily returns from that
        day on. None if the innovations are the returns.
    standardized
        Whether the residuals are, or are the returns themselves.
    every_day
        Works out each day's volatility, which a forecast alone does not need. None if no filter
        was fitted.
    causes
        For each day forecast, the effects of what was known the night before.
    inference
        Works out a refit's standard errors. None unless one likelihood was maximised here.
    after
        Works out what each refit's estimates give after other returns.
    known_factors
        None unless something is known the night before.
    """

    parameters: dict[str, Floats]
    loglikelihood: Floats
    status: Ints
    residuals: Floats
    counts: Ints
    mu: Floats
    sigma: Floats
    lengths: Ints
    simulate: Callable[[int, int, Floats], Floats] | None
    standardized: bool = True
    every_day: Callable[[], Standardized] | None = None
    causes: dict[str, Floats] = field(default_factory=dict)
    inference: Callable[[int], Inference] | None = None
    after: Callable[[Inputs], Ahead] | None = None
    known_factors: KnownFactors | None = None

    def paths(self, refit: int, day: int, innovations: Floats) -> Floats:
        """Take innovations of (path, day) to daily returns. An unsound fit's are those already."""
        if self.simulate is None or self.status[refit] != Status.OK:
            return innovations
        return self.simulate(refit, day, innovations)

    def paths_with_proxy(
        self, refit: int, day: int, innovations: Floats
    ) -> tuple[Floats, Floats | None]:
        """Give those, and their volatility proxy if the filter takes one."""
        if isinstance(self.simulate, Simulator) and self.status[refit] == Status.OK:
            return self.simulate.start(refit, day).with_proxy(innovations)
        return self.paths(refit, day, innovations), None

    def period_returns(self, refit: int, day: int, innovations: Floats) -> Floats:
        """Give each path's return over all its days."""
        return np.asarray(self.paths(refit, day, innovations).sum(axis=1))


class Filter(Protocol):
    """Whatever takes windows to standardized residuals. Equal filters give equal results."""

    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Filter each window, and go on through its days."""


def judge(parameters: Named, varies: Any, converged: Any, lowest_variance: Floats) -> Ints:
    """Give each fit's status. The lowest variance is relative to the window's own."""
    heaviest = parameters.get("nu", math.inf) < LOWEST_NU + 1e-6
    faults = {
        Status.NO_VARIANCE: np.logical_not(varies),
        Status.COLLAPSED: ~(lowest_variance > COLLAPSED_VARIANCE) | heaviest,
        Status.NOT_CONVERGED: np.logical_not(converged),
        Status.EXPLOSIVE_MEAN: np.abs(parameters.get("ar", 0)) >= 1,
    }
    status = np.zeros(len(lowest_variance), np.int64)
    for fault, found in reversed(faults.items()):
        status = np.where(found, fault.value, status)
    return status


def fall_back_to_history(filtered: Filtered, returns: Floats, schedule: Schedule) -> None:
    """Where a fit is unsound, replace its residuals and forecasts by the unfiltered window."""
    first_rows = schedule.first_rows
    for refit in np.flatnonzero(filtered.status):
        first, stop, end = (column[refit] for column in schedule)
        days = slice(first_rows[refit], first_rows[refit] + end - stop)
        if filtered.status[refit] == Status.NO_VARIANCE:
            filtered.counts[refit] = 0
            filtered.mu[days] = filtered.sigma[days] = np.nan
            continue
        window = returns[first:stop]
        largest = np.abs(window).max()
        spread = largest * (window / largest).std()
        filtered.residuals[refit, : len(window)] = window
        filtered.counts[refit] = len(window)
        filtered.mu[days], filtered.sigma[days] = 0.0, spread
