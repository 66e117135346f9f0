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

    No refit's days reach the next one's stop. A filter gives a value for each of those days, refit
    after refit.
    """

    firsts: Ints
    stops: Ints
    ends: Ints

    @property
    def lengths(self) -> Ints:
        """The number of returns in each window."""
        return self.stops - self.firsts

    @property
    def days_ahead(self) -> Ints:
        """The number of days that each refit forecasts."""
        return self.ends - self.stops

    @property
    def first_rows(self) -> Ints:
        """Where each refit's days begin among a filter's daily values."""
        return np.cumsum(self.days_ahead) - self.days_ahead

    def refit_of(self, days: Ints) -> Ints:
        """Give the refit that each day's forecast comes from."""
        return np.searchsorted(self.stops, days, "right") - 1

    def row_of(self, days: Ints) -> Ints:
        """Give each day's place among a filter's daily values."""
        refits = self.refit_of(days)
        return self.first_rows[refits] + days - self.stops[refits]

    def some(self, refits: slice | Ints) -> "Schedule":
        """Keep some of the refits."""
        return Schedule(self.firsts[refits], self.stops[refits], self.ends[refits])

    def shifted(self, days: int | Ints) -> "Schedule":
        """Move every window, or each, by some days."""
        return Schedule(self.firsts + days, self.stops + days, self.ends + days)


def whole(count: int) -> Schedule:
    """Schedule one fit to all of some returns, for the day after them."""
    return Schedule(*np.array([[0], [count], [count + 1]]))
