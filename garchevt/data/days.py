"""Dates as day numbers, as text, and in a fingerprint."""

import functools
import hashlib
import numbers
import statistics
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchevt.errors import SettingError

DAILY = "trading day"
FRIDAY, SUNDAY = 4, 6
_DAYS_OF_A_HABIT = 60
_IN_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_SPACINGS = {DAILY: (1, 4.5), "week": (5, 9), "month": (26, 35), "quarter": (85, 95)}


def label(value: Any) -> str:
    """Write an index entry as a person would."""
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return f"position {value}" if isinstance(value, numbers.Integral) else str(value)


def is_dated(index: "pd.Index[Any]") -> bool:
    """Tell dates from positions."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def local_times(index: "pd.Index[Any]") -> "pd.Index[Any]":
    """Give dates as they are written, with no time zone. A period goes by its last day."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp(how="end").normalize()
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) and index.tz else index


def day_numbers(index: "pd.Index[Any]") -> NDArray[np.int64]:
    """Give dates as days since 1970, and positions as they are."""
    values = np.asarray(local_times(index).values)
    if values.dtype.kind != "M":
        return values.astype(np.int64)
    # Several times quicker than a cast to days.
    return values.view(np.int64) // (86_400 * _IN_A_SECOND[np.datetime_data(values.dtype)[0]])


def day_of_week(days: NDArray[np.int64]) -> NDArray[np.int64]:
    """Give the days of the week, Monday being 0."""
    return (days + 3) % 7


def working_week(days: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Tell on which days of the week some days have lately fallen; if too few, Monday to Friday."""
    counts = np.bincount(day_of_week(days[-_DAYS_OF_A_HABIT:]), minlength=7)
    week = counts > counts.max() / 2
    return week if len(days) >= _DAYS_OF_A_HABIT and week.sum() >= 4 else np.arange(7) <= FRIDAY


def date_index(days: NDArray[np.int64]) -> pd.DatetimeIndex:
    """Undo `day_numbers`."""
    return pd.DatetimeIndex((days * 86_400_000_000_000).view("datetime64[ns]"), name="date")


def spacing(index: "pd.Index[Any]") -> str:
    """Name the time from one entry to the next, as it has lately been."""
    if not is_dated(index) or len(index) < 3:
        return DAILY
    step = statistics.median(np.diff(day_numbers(index)[-50:]).tolist())
    named = (name for name, (least, most) in _SPACINGS.items() if least <= step <= most)
    return next(named, "period")


@functools.lru_cache(4096)  # a night asks for the same days of every series
def date_of(day: Any) -> str:
    """Write a day since 1970 as YYYY-MM-DD."""
    return str(np.datetime64(int(day), "D"))


@functools.lru_cache(4096)
def day_of(date: str) -> int:
    """Undo `date_of`."""
    return int(np.datetime64(date, "D").astype(np.int64))


def fingerprint(returns: NDArray[np.float64], days: NDArray[np.int64]) -> str:
    """Hash returns and then their days, all as little-endian 64-bit numbers."""
    return hashlib.sha256(
        returns.astype("<f8").tobytes() + days.astype("<i8").tobytes()
    ).hexdigest()


def position_of(index: "pd.Index[Any]", bound: Any, name: str) -> slice:
    """Find an inclusive start or end. A partial date such as "2008" covers all its days."""
    dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    bound = int(bound) if isinstance(bound, str) and bound.isdecimal() and not dated else bound
    try:
        if dated == isinstance(bound, numbers.Real):
            raise TypeError
        if dated and isinstance(bound, str):
            # Only year-first dates, since 02/03/2008 reads two ways.
            pd.to_datetime(bound, format="ISO8601")
        elif isinstance(index, pd.DatetimeIndex):
            bound = pd.Timestamp(bound)
            bound = bound.tz_localize(index.tz) if bound.tz is None else bound
        found: slice = index.slice_indexer(bound, bound)
    except (TypeError, ValueError, KeyError):
        kind = "a date such as 2008-01-31" if dated else "a position, as the returns have no dates"
        raise SettingError(f"{name} is {bound!r}. Give {kind}.") from None
    return found


@functools.lru_cache(16)  # each of a night's files is cut at the same date
def _last_day_of_text(date: str) -> int:
    pd.to_datetime(date, format="ISO8601")
    return day_of(str(pd.Period(date).end_time.date()))


def last_day_of(date: Any, name: str) -> int:
    """Give a date's day; or the last day of a partial date, such as "2008"."""
    try:
        if isinstance(date, numbers.Real):
            raise TypeError
        if isinstance(date, str):
            return _last_day_of_text(date)
        return day_of(str(pd.Timestamp(date).date()))
    except (TypeError, ValueError, AttributeError):
        raise SettingError(f"{name} is {date!r}. Give a date such as 2008-01-31.") from None
