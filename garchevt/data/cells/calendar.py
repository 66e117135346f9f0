"""A column of dates, in every form that it could be written in."""

import contextlib
import datetime
import functools
import itertools
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from garchevt.arrays import Floats, Ints
from garchevt.data.cells.column import Cells, Mask
from garchevt.data.cells.dates import ORDERS, stamp
from garchevt.data.cells.numbers import is_number, readings

NO_DATE = np.iinfo(np.int64).min
DAY = 86_400
DATE_FORMS = {
    "dmy": "day-first",
    "mdy": "month-first",
    "ymd": "year-first",
    "ym": "year-and-month",
    "excel": "spreadsheet serial",
    "unix": "Unix",
    "r": "R",
    "stata": "Stata or SAS",
    "matlab": "MATLAB",
}
# Each count of days: its number for 1970-01-01, and the numbers that are taken for dates.
DAY_COUNTS = {
    "excel": (25_569, 1_000, 100_000),
    "r": (0, -30_000, 30_000),
    "stata": (3_653, -30_000, 30_000),
    "matlab": (719_529, 680_000, 790_000),
}
_DAYS_OF_1700, _DAYS_OF_2200 = -98_615, 84_006


@dataclass(frozen=True)
class Dates:
    """Days since 1970, or `NO_DATE`; times of day; and any offsets from UTC, in seconds."""

    days: Ints
    seconds: Ints
    offsets: Ints | None = None

    def some(self, rows: Ints) -> "Dates":
        """Give those at some places."""
        offsets = None if self.offsets is None else self.offsets[rows]
        return Dates(self.days[rows], self.seconds[rows], offsets)

    @functools.cached_property
    def gaps(self) -> bool:
        """Whether any is `NO_DATE`."""
        return NO_DATE in self.days


def to_days(years: Ints, months: Ints, days: Ints) -> Ints:
    """Give days since 1970, or `NO_DATE` where there is no such date."""
    month = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]").astype(np.int64) for m in (month, month + 1))
    valid = (months >= 1) & (months <= 12) & (days >= 1) & (first + days <= following)
    return np.where(valid, first + days - 1, NO_DATE)


def weekdays(days: Ints) -> Ints:
    """Give the days of the week, Monday being 0, leaving out `NO_DATE`."""
    return np.asarray((days[days != NO_DATE] + 3) % 7)


def typical_step(days: Ints) -> float:
    """Give the median number of days between the distinct dates."""
    steps = np.diff(np.sort(days[days != NO_DATE]))
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0


def _unpack(packed: Ints) -> Ints:
    """Turn YYYYMMDD into days.

    Two-digit years run from 1950, or earlier if 49 leads into 50. Dates that would then lie in the
    future and on Sundays are a century older.
    """
    years, rest = packed // 10_000, (packed // 100 % 100, packed % 100)
    if not (short := (years < 100) & (packed > 0)).any():
        return to_days(years, *rest)
    seen, pivot = set(years[short].tolist()), 50
    while {pivot, pivot - 1} <= seen:
        pivot -= 1
    years = np.where(short, years + np.where(years >= pivot, 1900, 2000), years)
    days, older = to_days(years, *rest), to_days(years - 100 * short, *rest)
    sundays = [np.sum(weekdays(x) == 6) for x in (days, older)]
    future = years.max() > datetime.date.today().year + 1
    return older if future and sundays[1] < sundays[0] / 10 else days


def _from_seconds(seconds: Floats, known: Mask, *, utc: bool) -> Dates:
    known = known & (np.abs(seconds) < 7e9)
    days, rest = np.divmod(np.where(known, seconds, 0).astype(np.int64), DAY)
    return Dates(np.where(known, days, NO_DATE), rest, np.zeros_like(rest) if utc else None)


def _counted(texts: list[str], written: bool) -> dict[str, Dates]:
    """Read numbers as counts of days, or of seconds to nanoseconds since 1970."""
    both = np.array([readings(text)[:2] for text in texts]).reshape(-1, 2)
    values = np.where(np.isnan(both[:, 0]), both[:, 1], both[:, 0])
    middle = np.median(np.abs(values[np.isfinite(values)]))
    if middle > 3e7 and not written:
        seconds = values / 1000 ** np.searchsorted([1e10, 1e13, 1e16], middle)
        return {"unix": _from_seconds(seconds, np.isfinite(values), utc=True)}
    padded = np.mean([text.lstrip().startswith("0") for text in texts]) > 0.5  # as no count is
    return {
        form: _from_seconds(
            np.round((values - zero) * DAY), (values >= least) & (values < most), utc=False
        )
        for form, (zero, least, most) in DAY_COUNTS.items()
        if max(least, 1_000) <= middle < most and not padded
    }


def _months(texts: list[str]) -> Dates:
    """Read 202401 or 2024-01 as that month's last day."""
    digits = (text.strip().replace("-", "", 1) for text in texts)
    packed = np.array([int(x) if len(x) == 6 and x.isdecimal() else 0 for x in digits])
    first = to_days(packed // 100, packed % 100, np.ones_like(packed))
    last = (first.astype("datetime64[D]").astype("datetime64[M]") + 1).astype("datetime64[D]") - 1
    known = (first >= _DAYS_OF_1700) & (first < _DAYS_OF_2200)
    return Dates(np.where(known, last.astype(np.int64), NO_DATE), np.zeros_like(first))


def date_readings(cells: Cells) -> dict[str, Dates]:
    """Read distinct cells in each of the `DATE_FORMS` that they could be in."""
    with contextlib.suppress(pa.ArrowInvalid):  # all YYYY-MM-DD, which is many times faster
        days = cells.cast(pa.date32()).cast(pa.int32()).to_numpy().astype(np.int64)
        if ((days >= _DAYS_OF_1700) & (days < _DAYS_OF_2200)).all():
            return {"ymd": Dates(days, np.zeros_like(days))}
    texts = cells.to_pylist()
    fields = itertools.chain.from_iterable(map(stamp, texts))
    stamps = np.fromiter(fields, np.int64, 6 * len(texts)).reshape(-1, 6)
    *packed, seconds, has_zone, offsets = stamps.T
    found = {
        order: Dates(_unpack(own), seconds, offsets if has_zone.any() else None)
        for order, own in zip(ORDERS, packed, strict=True)
    }
    sample = texts[:: len(texts) // 20 + 1]
    if any(len(text.strip()) in (6, 7) for text in sample):
        found["ym"] = _months(texts)
    if any(map(is_number, sample)):
        found |= _counted(texts, written=np.mean(np.array(packed) > 0, axis=1).max() >= 0.9)
    return found
