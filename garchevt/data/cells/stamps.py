"""The one rule that takes a time stamp to its trading day, in files and from Python.

A date alone is that day. A stamp with a time may have been written in another time zone than its
exchange's, and so a day early or late. The stamps themselves show it: they are all midnight in some
exchange's zone, or their days make a week that no exchange has.
"""

import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Ints
from garchevt.data.cells.calendar import DAY, NO_DATE, Dates, weekdays

_HOUR = 3600
_MONDAY, _SATURDAY, _SUNDAY = 0, 5, 6
_STAMPS_TRIED = 130  # at first, of the latest
_TRACE = 0.05  # of the rows
# A session may open on the evening before its day. No exchange with Sunday sessions closes so late.
_EVENING, _EVENING_IN_UTC = 17, 19
_HALF_A_DAY = 14  # hours, as far as clocks are from UTC
# One for each set of clocks that an exchange keeps.
_ZONES = """UTC Europe/Berlin Europe/London Europe/Helsinki Asia/Tokyo Asia/Shanghai Asia/Riyadh
    America/New_York America/Chicago Asia/Kolkata Asia/Dubai Asia/Karachi Asia/Bangkok Asia/Dhaka
    Asia/Jerusalem Asia/Tehran Asia/Colombo Asia/Kathmandu Europe/Moscow Europe/Istanbul
    Africa/Johannesburg Africa/Cairo Africa/Lagos Africa/Casablanca Australia/Sydney
    Pacific/Auckland America/Sao_Paulo America/Argentina/Buenos_Aires America/Santiago
    America/Bogota America/Mexico_City"""


class Dating(NamedTuple):
    """How stamps become days: by the clocks of a `zone`, or moved by `hours`; or as written."""

    zone: str = ""
    hours: int = 0

    def __bool__(self) -> bool:
        return bool(self.zone or self.hours)

    def __str__(self) -> str:
        when = "the morning after" if self.hours < 0 else "the evening before"
        return f"some or all stamped {when}"

    def apply(self, written: Dates) -> Dates:
        """Give the stamps on their trading days."""
        if not self:
            return written
        is_dated = written.days != NO_DATE
        days, seconds = written.days.copy(), written.seconds.copy()
        if self.zone:
            moments = _in_zone(_in_utc(written)[is_dated], self.zone)
        else:
            moments = days[is_dated] * DAY + seconds[is_dated] + self.hours * _HOUR
        days[is_dated], seconds[is_dated] = np.divmod(moments, DAY)
        return Dates(days, seconds)


def _in_utc(dates: Dates) -> Ints:
    """Give seconds since 1970. Stamps that name no zone are taken to be in UTC."""
    moments = np.where(dates.days == NO_DATE, 0, dates.days) * DAY + dates.seconds
    return np.asarray(moments if dates.offsets is None else moments - dates.offsets)


def _in_zone(moments: Ints, zone: str) -> Ints:
    index = pd.DatetimeIndex(moments.astype("datetime64[s]"), tz="UTC")
    return np.array(index.tz_convert(zone).tz_localize(None).to_numpy(), np.int64)


def _are_midnights(moments: Ints, zone: str) -> bool:
    return not (_in_zone(moments, zone) % DAY).any()


@functools.lru_cache(64)  # the files of one feed share their stamps
def _zone_of_midnights(packed: bytes) -> str:
    moments = np.frombuffer(packed, np.int64)
    zones = (x for x in _ZONES.split() if _are_midnights(moments[-_STAMPS_TRIED:], x))
    return next((zone for zone in zones if _are_midnights(moments, zone)), "")


def _share(days: Ints, *days_of_week: int) -> float:
    return float(np.isin(weekdays(days), days_of_week).mean())


def _is_in_own_zone(dates: Dates) -> bool:
    """Tell stamps that keep one time of the working day in a zone of their own, other than UTC."""
    if dates.offsets is None or not dates.offsets.any():
        return False
    return bool((dates.seconds == dates.seconds[0]).all() and dates.seconds[0] < _EVENING * _HOUR)


def _clears_weekends(written: Ints, moved: Ints) -> bool:
    return _share(moved, _SATURDAY, _SUNDAY) < _share(written, _SATURDAY, _SUNDAY) / 10


def _rests_on_new_year(days: Ints) -> bool:
    """Tell a market from Monday to Friday, which all shut on 1 January, from one of the Gulf."""
    years = np.unique(days.astype("datetime64[D]").astype("datetime64[Y]"))[1:]
    new_years = years.astype("datetime64[D]").astype(np.int64)
    on_weekdays = new_years[weekdays(new_years) < _SATURDAY]
    return len(on_weekdays) > 1 and not np.isin(on_weekdays, days).any()


def _is_evening(written: Dates) -> bool:
    """Tell whether the stamps that fall on Sundays are too late to be that day's closes."""
    on_sundays = weekdays(written.days) == _SUNDAY
    if written.offsets is None:
        seconds = written.seconds[on_sundays]
        is_late = (seconds == _EVENING * _HOUR) | (seconds >= (_EVENING + 1) * _HOUR)
    else:
        is_late = (_in_utc(written) - written.days * DAY)[on_sundays] >= _EVENING_IN_UTC * _HOUR
    return bool(is_late.sum() > len(is_late) / 2)


def _uneven_steps(days: Ints) -> int:
    return int(np.count_nonzero(np.diff(np.sort(days)) != 1))


def _is_a_day_early(written: Dates, moved: Ints) -> bool:
    """Tell whether Sunday's rows are Monday's, since they are no Gulf exchange's."""
    if not _clears_weekends(written.days, moved):
        return False
    return (_is_evening(written) and not _is_in_own_zone(written)) or _rests_on_new_year(moved)


def has_times(dates: Dates) -> bool:
    """Tell stamps from dates alone. Midnights in a zone are dates too, unless on Saturdays."""
    if dates.seconds.any():
        return True
    return dates.offsets is not None and bool((weekdays(dates.days) == _SATURDAY).any())


def find_dating(written: Dates, is_traded: Bools | None = None) -> Dating:
    """Work out how some stamps are dated. Rows that are not `is_traded` only pad a weekend."""
    if not has_times(written):
        return Dating()
    rows = np.flatnonzero(written.days != NO_DATE)
    rows = rows[np.unique(_in_utc(written)[rows], return_index=True)[1]]
    stamps = written.some(rows)
    if len(np.unique(stamps.days)) < 0.9 * len(rows):  # intraday
        return Dating()
    traded = stamps if is_traded is None else written.some(rows[is_traded[rows]])
    if not len(traded.days):
        return Dating()
    may_be_in_utc = written.offsets is not None or np.median(stamps.seconds) >= _EVENING * _HOUR
    if may_be_in_utc and not _is_in_own_zone(stamps):
        # The last may be a quote from during the day.
        zone = _zone_of_midnights(_in_utc(stamps)[: max(len(rows) - 1, 1)].tobytes())
        days = Dating(zone).apply(traded).days
        # A close in one place is midnight in another, but no week runs from Tuesday to Saturday.
        lacks_mondays = _share(days, _MONDAY) < _TRACE < _share(days, _SATURDAY)
        if zone and not lacks_mondays:
            return Dating(zone) if (days != traded.days).any() else Dating()
    later, earlier = Dating(hours=_HALF_A_DAY), Dating(hours=-_HALF_A_DAY)
    # Midnights slip to 23:00 in the weeks when two countries' clocks differ.
    is_around_midnight = np.isin(stamps.seconds, (23 * _HOUR, 0, _HOUR)).all()
    if is_around_midnight and _uneven_steps(later.apply(stamps).days) < _uneven_steps(stamps.days):
        return later
    if _is_a_day_early(traded, later.apply(traded).days):
        return later
    return earlier if _clears_weekends(traded.days, earlier.apply(traded).days) else Dating()


def on_trading_days(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Give an index whose dates are its trading days. Where it can, it keeps the same moments."""
    local = index if index.tz is None else index.tz_localize(None)
    moments = np.asarray(local).astype("datetime64[s]").view(np.int64)
    days, seconds = np.divmod(moments, DAY)
    if index.hasnans or (index.tz is None and not seconds.any()):
        return index
    offsets = None
    if index.tz is not None:
        offsets = moments - np.asarray(index.tz_convert(None)).astype("datetime64[s]").view("i8")
    written = Dates(days, seconds, offsets)
    dating = find_dating(written)
    if not dating:
        return index
    if dating.zone and index.tz is not None:
        return index.tz_convert(dating.zone)
    return pd.DatetimeIndex(dating.apply(written).days.astype("datetime64[D]"), name=index.name)
