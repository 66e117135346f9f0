"""The windows that a filter is asked to fit, and the conventions for all of them."""

from typing import NamedTuple

import numpy as np

from garchevt.arrays import Ints

BACKCAST_DAYS = 75
BACKCAST_DECAY = 0.94
NO_VARIANCE = 1e-20  # a variance this small, over the returns' mean size squared, is rounding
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


def whole(count: int) -> Schedule:
    """Schedule one fit to all of some returns, for the day after them."""
    return Schedule(*np.array([[0], [count], [count + 1]]))


def stacked(count: int, window: int) -> Schedule:
    """Schedule windows that lie end to end. Only the first day after each is a forecast."""
    stops = window * np.arange(1, count + 1)
    return Schedule(stops - window, stops, np.append(stops[1:], stops[-1] + 1))
