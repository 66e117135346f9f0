"""The sessions that were expected to follow a close, on that night."""

from collections.abc import Sequence

import numpy as np

from garchevt.arrays import Bools, Ints
from garchevt.data.days import FRIDAY, day_of_week
from garchevt.data.returns.reading import Reading
from garchevt.market.exchanges import Exchange, exchange_of, week_of
from garchevt.market.sessions import FIRST_DAY

_DAYS_A_SESSION = 4  # at most, over any long run
_LONGEST_CLOSURE = 60  # days


def _began(day: int, period: str) -> int:
    """Give the first day of a day's month or year."""
    first = np.datetime64(day, "D").astype(f"datetime64[{period}]")
    return int(first.astype("datetime64[D]").astype(int))


def _expected(exchange: Exchange | None, week: Bools, days: Ints, night: int | None) -> Bools:
    is_open = np.asarray(week[day_of_week(days)])
    if exchange:
        covered = (days >= exchange.calendar.first) & (days <= exchange.calendar.last)
        if night is None:
            is_open[covered] = exchange.is_open[days[covered] - FIRST_DAY]
        else:
            is_open[covered] = exchange.expected(days[covered], night)
    return is_open


class ComingDays:
    """The sessions that follow a close, by the calendars that fitted when its year began."""

    def __init__(self) -> None:
        self._exchanges: dict[tuple[Reading, int], Exchange | None] = {}

    def exchange(self, reading: Reading, close: int) -> Exchange | None:
        """Give the one that goes for a series at a close."""
        year_began = _began(close, "Y")
        if (reading, year_began) not in self._exchanges:
            self._exchanges[reading, year_began] = exchange_of(reading, year_began)
        return self._exchanges[reading, year_began]

    def _sessions(
        self, readings: Sequence[Reading], close: int, days: Ints, night: int | None
    ) -> Ints:
        """Give those among some days. Several series have no weekend, unless all rest on Friday."""
        weeks: dict[tuple[Exchange | None, bytes], Bools] = {}
        for reading in readings:
            week = week_of(reading, _began(close, "M"))
            weeks[self.exchange(reading, close), week.tobytes()] = week
        if not weeks:
            return days[day_of_week(days) <= FRIDAY]
        is_open = np.any(
            [_expected(x, week, days, night) for (x, _), week in weeks.items()], axis=0
        )
        if len(readings) > 1 and any(week[FRIDAY] for week in weeks.values()):
            is_open &= day_of_week(days) <= FRIDAY
        return np.asarray(days[is_open])

    def reopening(self, readings: Sequence[Reading], close: int) -> int:
        """Give the session that did follow a close. A closure that has begun is no longer news."""
        days = np.arange(close + 1, close + _LONGEST_CLOSURE + 1)
        return int(np.append(self._sessions(readings, close, days, night=None), days[-1])[0])

    def after(self, readings: Sequence[Reading], closes: Ints, count: int) -> Ints:
        """Give (close, day ahead). Where no calendar tells, a series keeps its recent week."""
        # What is expected changes with the month, or with an announcement.
        announced = sorted({x.announced for reading in readings for x in reading.closures})
        months = closes.astype("datetime64[D]").astype("datetime64[M]")
        is_new = (months[1:] != months[:-1]) | (
            np.diff(np.searchsorted(announced, closes, "right")) > 0
        )
        coming = []
        for some in np.split(closes, np.flatnonzero(is_new) + 1):
            days = np.arange(some[0] + 1, some[-1] + _LONGEST_CLOSURE + _DAYS_A_SESSION * count)
            sessions = self._sessions(readings, int(some[0]), days, night=int(some[0]))
            coming.append(
                sessions[np.searchsorted(sessions, some, "right")[:, None] + np.arange(count)]
            )
        return np.concatenate(coming)
