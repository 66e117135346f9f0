"""The days on which some series will next trade, as far as could be known at a close."""

from collections.abc import Sequence

import numpy as np

from garchevt.arrays import Bools, Ints
from garchevt.data.returns.reading import Reading
from garchevt.market.exchanges import Exchange, exchange_of
from garchevt.market.sessions import FIRST_DAY

_DAYS_A_SESSION = 4  # at most, over any long run


class ComingDays:
    """The sessions that follow a close, by the calendars that fitted when its year began."""

    def __init__(self) -> None:
        self._exchanges: dict[tuple[Reading, int], Exchange | None] = {}

    def exchange(self, reading: Reading, close: int) -> Exchange | None:
        """Give the one that goes for a series at a close."""
        year_began = int(
            np.datetime64(close, "D").astype("datetime64[Y]").astype("datetime64[D]").astype(int)
        )
        if (reading, year_began) not in self._exchanges:
            self._exchanges[reading, year_began] = exchange_of(reading, year_began)
        return self._exchanges[reading, year_began]

    def after(self, readings: Sequence[Reading], closes: Ints, count: int) -> Ints:
        """Give (close, day ahead). Where no calendar tells, a series trades on every weekday."""
        years, coming = closes.astype("datetime64[D]").astype("datetime64[Y]"), []
        for some in np.split(closes, np.flatnonzero(years[1:] != years[:-1]) + 1):
            days = np.arange(some[0] + 1, some[-1] + 60 + _DAYS_A_SESSION * count)
            weekdays = (days + 3) % 7 < 5
            exchanges = {self.exchange(reading, int(some[0])) for reading in readings} or {None}
            is_open = np.any([_open_days(x, days, weekdays) for x in exchanges], axis=0)
            sessions = days[is_open & weekdays if len(readings) > 1 else is_open]
            coming.append(
                sessions[np.searchsorted(sessions, some, "right")[:, None] + np.arange(count)]
            )
        return np.concatenate(coming)


def _open_days(exchange: Exchange | None, days: Ints, weekdays: Bools) -> Bools:
    is_open = weekdays.copy()
    if exchange:
        covered = (days >= exchange.calendar.first) & (days <= exchange.calendar.last)
        is_open[covered] = exchange.is_open[days[covered] - FIRST_DAY]
    return is_open
