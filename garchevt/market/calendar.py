"""A calendar that does not depend on what is held, and a series set against it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.days import (
    DAILY,
    FRIDAY,
    SUNDAY,
    day_numbers,
    day_of_week,
    is_dated,
    label,
    spacing,
)
from garchevt.data.returns.reading import Reading
from garchevt.data.returns.suspects import suspect_when_made
from garchevt.errors import DataError
from garchevt.market.exchanges import exchange_of
from garchevt.market.staleness import IMMATERIAL, Staleness
from garchevt.words import WHOLE

_LATELY = 35  # days, which no holiday outlasts


def _keeps_gulf_week(own_days: Ints, days: Ints) -> Bools:
    """Tell on which days a series has lately had a session on a Sunday, and none on a Friday."""
    until = np.where(days < own_days[0], days, np.maximum(days, own_days[0] + 6))  # a whole week

    def has_traded_on(weekday: int) -> Bools:
        its_days = own_days[day_of_week(own_days) == weekday]
        before, by_then = its_days.searchsorted([days - _LATELY, until], "right")
        return np.asarray(by_then > before)

    return has_traded_on(SUNDAY) & ~has_traded_on(FRIDAY)


def trading_days(indexes: Iterable["pd.Index[Any]"], held: Iterable["pd.Index[Any]"] = ()) -> Ints:
    """Give the weekdays on which any series has a value; for undated ones, the positions.

    While all that is `held` keeps a Gulf week, they are the days of the series that do.
    """
    indexes = list(indexes)
    each = [day_numbers(index) for index in indexes]
    days = np.unique(np.concatenate(each))
    if not (is_dated(indexes[0]) and any(spacing(index) == DAILY for index in indexes)):
        return days
    weekdays = days[day_of_week(days) <= FRIDAY]
    if len(weekdays) == len(days) or not (held_days := [day_numbers(x) for x in held]):
        return weekdays
    any_held = np.unique(np.concatenate(held_days))
    gulf_days = days[_keeps_gulf_week(any_held, days)]
    if not len(gulf_days):
        return weekdays
    sessions = np.concatenate([x[_keeps_gulf_week(x, x)] for x in each])
    return np.union1d(np.setdiff1d(weekdays, gulf_days), np.intersect1d(sessions, gulf_days))


def days_of(reading: Reading, indexes: Iterable["pd.Index[Any]"]) -> Ints:
    """Give a series' days, with its exchange's sessions that it lacks and that others have."""
    own = day_numbers(reading.returns.index)
    if reading.days is None:
        return own
    others = np.setdiff1d(np.concatenate([day_numbers(x) for x in indexes if is_dated(x)]), own)
    sessions = [own]
    for day in others[others > own[0]].tolist():
        exchange = exchange_of(reading, day)
        if exchange and (session := exchange.sessions(day - 1, day)) is not None:
            sessions.append(session)
    return np.unique(np.concatenate(sessions))


def later_prices(held: Iterable[tuple[float, Reading]], calendar: Ints) -> tuple[str, ...]:
    """Name the series that have moved since a calendar's last day, if more than a trace has."""
    shares = [(abs(weight), reading) for weight, reading in held]
    later = [
        (share, reading)
        for share, reading in shares
        if reading.days is not None
        and reading.days[-1] > calendar[-1]
        and reading.returns[day_numbers(reading.returns.index) > calendar[-1]].any()
    ]
    is_material = sum(x for x, _ in later) > IMMATERIAL * sum(x for x, _ in shares)
    return tuple(dict.fromkeys(reading.name for _, reading in later)) if is_material else ()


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
