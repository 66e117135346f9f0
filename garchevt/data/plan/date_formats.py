"""A column of dates: the order its parts are in, its century, and its trading days."""

import itertools
from dataclasses import dataclass

import numpy as np

from garchevt.compiled.jit import Ints
from garchevt.data.cells.dates import ORDERS, stamp
from garchevt.data.cells.numbers import is_number, readings
from garchevt.data.grid.grid import Cells, factorize
from garchevt.errors import DataError

NO_DATE = np.iinfo(np.int64).min
DAY = 86_400
_SERIAL_OF_1970 = 25_569
_SERIALS = (1_000, 100_000)  # 1902 to 2173
_EVENING = 11 * 3600  # local midnight is this late in UTC from New Zealand westwards


@dataclass(frozen=True)
class Dates:
    """Days since 1970, or `NO_DATE`, and times of day in seconds."""

    days: Ints
    seconds: Ints


def to_days(years: Ints, months: Ints, days: Ints) -> Ints:
    """Give days since 1970, or `NO_DATE` where there is no such date."""
    month = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]").astype(np.int64) for m in (month, month + 1))
    valid = (months >= 1) & (months <= 12) & (days >= 1) & (first + days <= following)
    return np.where(valid, first + days - 1, NO_DATE)


def _unpack(packed: Ints) -> Ints:
    """Turn YYYYMMDD into days. Two-digit years run from 1950, or earlier if 49 leads into 50."""
    years = packed // 10_000
    if (short := (years < 100) & (packed > 0)).any():
        seen, pivot = set(years[short].tolist()), 50
        while {pivot, pivot - 1} <= seen:
            pivot -= 1
        years = np.where(short, years + np.where(years >= pivot, 1900, 2000), years)
    return to_days(years, packed // 100 % 100, packed % 100)


def typical_step(days: Ints) -> float:
    """Give the median number of days between the distinct dates."""
    steps = np.diff(np.sort(days[days != NO_DATE]))
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0


def _choose_order(packed: Ints, texts: list[str], dayfirst: bool | None) -> Ints:
    """Take the order in which most dates exist; for 01-02-03, the one that spans least time."""
    if (packed == packed[0]).all():
        return _unpack(packed[0])
    allowed = {None: ORDERS, True: ("dmy",), False: ("mdy", "ymd")}[dayfirst]
    options = {order: _unpack(packed[ORDERS.index(order)]) for order in allowed}
    valid = {order: (days != NO_DATE).sum() for order, days in options.items()}
    options = {order: options[order] for order in options if valid[order] == max(valid.values())}
    if "ymd" in options and len(options) > 1:
        spans = {
            order: np.ptp(days[days != NO_DATE]) if valid[order] else 0
            for order, days in options.items()
        }
        if spans.pop("ymd") < min(spans.values()):
            return options["ymd"]
        del options["ymd"]
    first, *others = options.values()
    if others and (differs := first != others[0]).any():
        raise DataError(
            f"A date such as {texts[differs.argmax()]!r} could have the day or the month first, "
            "and no other date settles it. Give --dayfirst or --monthfirst."
        )
    return first


def _counted(texts: list[str]) -> Dates | None:
    """Read spreadsheet serials, or seconds to nanoseconds since 1970."""
    both = np.array([readings(text)[:2] for text in texts]).reshape(-1, 2)
    values = np.where(np.isnan(both[:, 0]), both[:, 1], both[:, 0])
    if not np.isfinite(values).any():
        return None
    middle = np.median(np.abs(values[np.isfinite(values)]))
    if _SERIALS[0] <= middle < _SERIALS[1]:
        seconds = np.round((values - _SERIAL_OF_1970) * DAY)
    elif middle > 3e7:
        seconds = values / 1000 ** np.searchsorted([1e10, 1e13, 1e16], middle)
    else:
        return None
    known = np.abs(seconds) < 7e9
    days, rest = np.divmod(np.where(known, seconds, 0).astype(np.int64), DAY)
    return Dates(np.where(known, days, NO_DATE), rest)


def _weekends(days: Ints) -> int:
    return int(((days[days != NO_DATE] + 3) % 7 >= 5).sum())


def _undo_utc(dates: Dates) -> Dates:
    """Move back the dates that UTC moved: midnight on Monday in Mumbai is 18:30 on Sunday."""
    late = (dates.seconds >= _EVENING) & (dates.seconds % 900 == 0) & (dates.days != NO_DATE)
    moved = dates.days + late
    once_a_day = len(np.unique(moved)) >= 0.9 * len(moved)
    if once_a_day and _weekends(moved) < _weekends(dates.days) / 10:
        return Dates(moved, dates.seconds * ~late)
    return dates


def _read_iso(cells: Cells) -> Ints | None:
    """Convert a column that is all YYYY-MM-DD at once, which is many times faster."""
    if not ((np.strings.str_len(cells) == 10) & (np.strings.find(cells, "-") == 4)).all():
        return None
    try:
        days = cells.astype("S10").astype("datetime64[D]")
    except ValueError:
        return None
    plausible = (days >= np.datetime64("1700")) & (days < np.datetime64("2200"))
    return days.astype(np.int64) if plausible.all() else None


def read_dates(cells: Cells, dayfirst: bool | None) -> Dates:
    """Read a column of text as dates, deciding from all of it how they are written."""
    if (days := _read_iso(cells)) is not None:
        return Dates(days, np.zeros_like(days))
    places, texts = factorize(cells)
    fields = itertools.chain.from_iterable(map(stamp, texts))
    stamps = np.fromiter(fields, np.int64, 5 * len(texts)).reshape(-1, 5).T
    packed, dates, utc = stamps[: len(ORDERS)], None, stamps[4].any()
    numbers = [text for text in texts[:: len(texts) // 20 + 1] if is_number(text)]
    serials = numbers and np.median([len(text.strip().split(".")[0]) for text in numbers]) <= 5
    mostly = (packed > 0).mean(axis=1).max() >= 0.9
    if numbers and not mostly:
        dates, utc = _counted(texts), not serials
    if dates is None:
        dates = Dates(_choose_order(packed, texts, dayfirst), stamps[3])
    if utc:
        dates = _undo_utc(dates)
    return Dates(dates.days[places], dates.seconds[places])
