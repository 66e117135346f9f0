"""The windows that a filter is asked to fit, and what it gives back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from garchevt.compiled.jit import Floats, Ints, jitted
from garchevt.filters.newton import LOWEST_NU
from garchevt.status import Status

# A variance this far below the window's own is not a calm spell: the likelihood is feeding on
# returns that repeat exactly, and only the bound on omega stops it.
COLLAPSED_VARIANCE = 1e-5


class Schedule(NamedTuple):
    """Refit i sees returns[firsts[i]:stops[i]], and forecasts days stops[i] to ends[i] - 1.

    Each refit's days follow on from the last one's.
    """

    firsts: Ints
    stops: Ints
    ends: Ints

    @property
    def lengths(self) -> Ints:
        """The number of returns in each window."""
        return self.stops - self.firsts

    def refit_of(self, days: Ints) -> Ints:
        """Give the refit that each day's forecast comes from."""
        return np.searchsorted(self.stops, days, "right") - 1


class SearchState(NamedTuple):
    """Each refit as the compiled search holds it, and each day's trend in those units."""

    theta: Floats
    centre: Floats
    scale: Floats
    trend: Floats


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
    """

    parameters: dict[str, Floats]
    loglikelihood: Floats
    status: Ints
    residuals: Floats
    counts: Ints
    mu: Floats
    sigma: Floats
    search: SearchState | None = None


@jitted
def judge(converged: bool, ar: float, nu: float, lowest_variance: float) -> int:
    """Give a fit's status. The lowest variance is relative to the window's own."""
    if not lowest_variance > COLLAPSED_VARIANCE or nu < LOWEST_NU + 1e-6:
        return Status.COLLAPSED.value
    if not converged:
        return Status.NOT_CONVERGED.value
    return Status.OK.value if abs(ar) < 1 else Status.EXPLOSIVE_MEAN.value


def fall_back_to_history(filtered: Filtered, returns: Floats, schedule: Schedule) -> None:
    """Where a fit is unsound, replace its residuals and forecasts by the unfiltered window."""
    for refit in np.flatnonzero(filtered.status):
        first, stop, end = (column[refit] for column in schedule)
        days = slice(stop - schedule.stops[0], end - schedule.stops[0])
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
