"""A calendar that does not depend on what is held, and a series set against it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.days import DAILY, day_numbers, is_dated, label, spacing
from garchevt.data.returns.reading import Reading
from garchevt.data.returns.suspects import suspect_when_made
from garchevt.errors import DataError
from garchevt.market.staleness import Staleness
from garchevt.words import WHOLE


def trading_days(indexes: Iterable["pd.Index[Any]"]) -> Ints:
    """Give the weekdays on which any series has a value; for undated ones, the positions."""
    indexes = list(indexes)
    days = np.unique(np.concatenate([day_numbers(index) for index in indexes]))
    daily = is_dated(indexes[0]) and any(spacing(index) == DAILY for index in indexes)
    return days[(days + 3) % 7 < 5] if daily else days


class AlignedSeries:
    """A series on a calendar. A move on any other date counts on the calendar's next day.

    Attributes
    ----------
    first, first_usable, stop
        The places of its first return, of the first that spans one day, and after its last.
    """

    def __init__(self, reading: Reading, calendar: Ints, is_change: bool = False) -> None:
        if reading.unit not in WHOLE and not is_change:
            raise DataError(
                f"{reading.name} is in amounts, which no weight or value can hold. Give prices."
            )
        self.reading, self.calendar = reading, calendar
        days = day_numbers(reading.returns.index)
        self._moves = np.asarray(reading.returns, float) / WHOLE.get(reading.unit, 1.0)
        self._places = np.searchsorted(calendar, days)
        self.first = int(self._places[0])
        # A calendar's first day has no day before it, so it cannot take in several moves.
        self.first_usable = self.first + int(np.sum(self._places == 0) > 1)
        self.stop = int(np.searchsorted(calendar, days[-1], "right"))

    @property
    def days_missed(self) -> int:
        """How many of the calendar's days follow its last price."""
        return len(self.calendar) - self.stop

    def _daily_totals(self, values: Floats) -> Floats:
        count = len(self.calendar)
        return np.asarray(np.bincount(self._places, values, count)[:count], float)

    def simple_returns(self) -> Floats:
        """Give one for each day of the calendar."""
        return np.expm1(self._daily_totals(self._moves))

    def changes(self) -> Floats:
        """Give one for each day of the calendar, if it is in amounts."""
        return self._daily_totals(self._moves)

    def proxy(self) -> Floats | None:
        """Give its volatility proxy, if it has one; 0 on a holiday."""
        if not self.reading.proxy:
            return None
        return self._daily_totals(np.asarray(self.reading.proxy.cleaned, float))

    def staleness(self) -> Staleness:
        """Tell on which days its price is stale."""
        priced = self._daily_totals(np.ones(len(self._moves))) > 0
        return Staleness(self.reading, self.calendar, self._daily_totals(self._moves), priced)

    def _on_calendar(self, positions: Ints) -> Ints:
        places = self._places[positions]
        return np.asarray(places[places < len(self.calendar)])

    def accepted(self) -> Ints:
        """Give the places of the moves that the user has ruled to be real."""
        return self._on_calendar(self.reading.positions(self.reading.accepted))

    def doubted(self) -> Ints:
        """Give the places of its suspect moves, which other holdings may hide."""
        accepted = self.reading.positions(self.reading.accepted)
        unruled = np.setdiff1d(suspect_when_made(self._moves), np.append(accepted, accepted + 1))
        return self._on_calendar(unruled)

    def date(self, position: int) -> str:
        """Write the date of one of its own returns."""
        return label(self.reading.returns.index[position])
