"""The days on which each exchange is open, from exchange_calendars.

Building all its calendars takes a quarter of a minute, so they are kept with the compiled code.
"""

import datetime
import functools
import importlib.metadata
import json
import warnings
import zlib
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from garchevt.arrays import Bools
from garchevt.compiled.cache import cached_bytes
from garchevt.data.days import day_numbers, day_of

_FIRST_DATE = "1980-01-01"
FIRST_DAY = day_of(_FIRST_DATE)
COMMONEST = ("24/5", "24/7", "XNYS")  # which are quick to build
EVERY = ()


@dataclass(frozen=True, eq=False)
class Calendar:
    """An exchange's sessions.

    Attributes
    ----------
    first, last
        The days that it covers.
    is_open
        For each day from `FIRST_DAY`.
    zone, closes_after
        Its time zone, and the minutes from a session's midnight to its usual close.
    """

    code: str
    first: int
    last: int
    zone: str
    closes_after: int
    is_open: Bools

    def has_closed(self, day: int, now: datetime.datetime) -> bool:
        """Tell whether a day's session, if it has one, is over."""
        midnight = datetime.datetime(1970, 1, 1, tzinfo=ZoneInfo(self.zone))
        return now >= midnight + datetime.timedelta(days=day, minutes=self.closes_after)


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
    is_open = np.zeros(day_of(last_date) + 1 - FIRST_DAY, bool)
    is_open[day_numbers(calendar.sessions) - FIRST_DAY] = True
    close = calendar.close_times[-1][1]
    minutes = 1440 * calendar.close_offset + 60 * close.hour + close.minute
    first, last = day_numbers(pd.DatetimeIndex([start, end])).tolist()
    return [
        calendar.name,
        first,
        last,
        str(calendar.tz),
        minutes,
        np.packbits(is_open).tobytes().hex(),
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
    stored = cached_bytes([__name__], key, lambda: _build(codes, last_date))
    described = json.loads(zlib.decompress(stored))
    return [
        Calendar(code, first, last, zone, minutes, _unpacked(bits))
        for code, first, last, zone, minutes, bits in described
    ]
