"""The days on which each exchange is open, from exchange_calendars.

Building all its calendars takes a quarter of a minute, so they are kept with the compiled code.
"""

import datetime
import functools
import importlib.metadata
import json
import warnings
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Ints
from garchevt.compiled.cache import cached_bytes
from garchevt.data.days import day_numbers, day_of
from garchevt.market.recurring import last_full_year, recurs

_FIRST_DATE = "1980-01-01"
FIRST_DAY = day_of(_FIRST_DATE)
COMMONEST = ("24/5", "24/7", "XNYS")  # which are quick to build
EVERY = ()
OWN_CALENDAR = "its exchange"


@dataclass(frozen=True, eq=False)
class Calendar:
    """An exchange's sessions.

    Attributes
    ----------
    first, last
        The days that it covers.
    is_open, is_scheduled
        For each day from `FIRST_DAY`: whether it had a session, and whether one was expected.
    zone, opens_after, closes_after
        Its time zone, and the minutes from a session's midnight to its usual opening and close.
    """

    code: str
    first: int
    last: int
    zone: str
    opens_after: int
    closes_after: int
    is_open: Bools
    is_scheduled: Bools

    @property
    def has_hours(self) -> bool:
        """Whether it is of an exchange that opens and closes, and not just of some days."""
        return self.code not in ("24/5", "24/7", OWN_CALENDAR)

    def _time(self, day: int, minutes: int) -> datetime.datetime:
        midnight = datetime.datetime(1970, 1, 1, tzinfo=ZoneInfo(self.zone))
        return midnight + datetime.timedelta(days=day, minutes=minutes)

    def opening(self, day: int) -> datetime.datetime:
        """Give the time at which a day's session, if it has one, begins."""
        return self._time(day, self.opens_after)

    def close(self, day: int) -> datetime.datetime:
        """Give the time at which it ends."""
        return self._time(day, self.closes_after)

    def has_closed(self, day: int, now: datetime.datetime) -> bool:
        """Tell whether it is over."""
        return now >= self.close(day)


def own_calendar(first: int) -> Calendar:
    """Give one that covers no day yet, for a user's closures to fill from one on."""
    never = np.zeros(first - FIRST_DAY, bool)
    return Calendar(OWN_CALENDAR, first, first - 1, "UTC", 0, 1440, never, never)


def _dates(holidays: Iterable[Any]) -> Ints:
    return np.unique(np.array([day_of(str(pd.Timestamp(x).date())) for x in holidays], np.int64))


def _packed(days: Ints, last_date: str) -> str:
    is_chosen = np.zeros(day_of(last_date) + 1 - FIRST_DAY, bool)
    is_chosen[days - FIRST_DAY] = True
    return np.packbits(is_chosen).tobytes().hex()


def _minutes(time: datetime.time, days: int) -> int:
    return 1440 * days + 60 * time.hour + time.minute


def _describe(code: str, last_date: str) -> list[object]:
    import exchange_calendars  # noqa: PLC0415  (slow to import)

    def build(start: pd.Timestamp, end: pd.Timestamp) -> exchange_calendars.ExchangeCalendar:
        return exchange_calendars.get_calendar(code, start=start, end=end)

    start, end = pd.Timestamp(_FIRST_DATE), pd.Timestamp(last_date)
    try:
        calendar = build(start, end)
    except ValueError:  # it has a first or a last year
        bounded = exchange_calendars.get_calendar(code)
        start, end = max(bounded.bound_min() or start, start), min(bounded.bound_max() or end, end)
        calendar = build(start, end)
    first, last = day_numbers(pd.DatetimeIndex([start, end])).tolist()
    sessions, listed = day_numbers(calendar.sessions), _dates(calendar.adhoc_holidays)
    listed = np.setdiff1d(listed[(listed >= first) & (listed <= last)], sessions)
    rules = calendar.regular_holidays
    by_rule = _dates(rules.holidays(start, end) if rules and len(listed) else ())
    holidays = np.union1d(listed, by_rule)
    is_yearly = recurs(listed, holidays, first, last)
    last_year = last_full_year(listed, holidays, end.year)
    # One that is listed on a day of rest, or on a holiday, was never to have been a session.
    same_weekdays = listed[:, None] + 7 * np.arange(-8, 9)
    is_working_day = np.isin(same_weekdays, sessions).sum(axis=1) > 4
    unforeseen = np.setdiff1d(listed[~is_yearly & is_working_day], by_rule)
    return [
        calendar.name,
        first,
        min(last, day_of(f"{last_year}-12-31")),
        str(calendar.tz),
        _minutes(calendar.open_times[-1][1], calendar.open_offset),
        _minutes(calendar.close_times[-1][1], calendar.close_offset),
        _packed(sessions, last_date),
        _packed(np.union1d(sessions, unforeseen), last_date),
    ]


def _unpacked(bits: str) -> Bools:
    return np.unpackbits(np.frombuffer(bytes.fromhex(bits), np.uint8)).view(bool)


def _build(codes: tuple[str, ...], last_date: str) -> bytes:
    with warnings.catch_warnings(action="ignore"):  # those of its own use of pandas
        import exchange_calendars  # noqa: PLC0415

        known = exchange_calendars.get_calendar_names(include_aliases=bool(codes))
        wanted = [code for code in codes if code in known] if codes else known
        return zlib.compress(json.dumps([_describe(code, last_date) for code in wanted]).encode())


@functools.cache
def calendars(codes: tuple[str, ...]) -> list[Calendar]:
    """Give those of some codes that exist, or `EVERY` one, up to the end of next year."""
    last_date = f"{datetime.date.today().year + 1}-12-31"
    key = repr((codes, last_date, importlib.metadata.version("exchange_calendars")))
    stored = cached_bytes([__name__, recurs.__module__], key, lambda: _build(codes, last_date))
    described = json.loads(zlib.decompress(stored))
    return [
        Calendar(code, first, last, zone, opens, closes, _unpacked(actual), _unpacked(scheduled))
        for code, first, last, zone, opens, closes, actual, scheduled in described
    ]
