"""Which exchange a series trades on, and so whether a missing price is late or a holiday.

It is judged from the dates up to the day in question, so that no later row changes the answer.
"""

import functools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from garchevt.arrays import Bools, Ints
from garchevt.data.days import date_of, day_numbers, day_of_week, working_week
from garchevt.data.returns.reading import Failure, Reading, no_days
from garchevt.data.series.corrections import DROP, Closure
from garchevt.errors import DataError, SettingError
from garchevt.market.sessions import COMMONEST, EVERY, FIRST_DAY, Calendar, calendars, own_calendar

NO_EXCHANGE = "none"
_DAYS_JUDGED = 1100  # three years
_FEWEST_DAYS = 90
# A calendar fits if it is wrong on no more days than this, or this share of the series' holidays.
_MISFITS, _MISFIT_SHARE = 3, 0.5
_CLEARLY = 3  # times fewer misfits, for dates that have been moved
_YEARS_OF_HABIT = 2
_LONGEST_CLOSURE, _NOTICE = 60, 31  # days
# Of calendars that fit alike, these are named first.
_LARGEST = ("24/5", "24/7", "XNYS", "XETR", "XPAR", "XLON", "XTKS", "XHKG", "XSHG", "XSTO", "XMAD")


class Price(Enum):
    """What there is to say of a series' price at one close."""

    KNOWN = auto()  # it has one, or its exchange has been shut since its last
    LATE = auto()
    MISSING = auto()  # and no calendar tells why


@functools.cache
def _days_of_year(count: int) -> Ints:
    """Give MMDD for each day of the calendars."""
    dates = np.datetime64(FIRST_DAY, "D") + np.arange(count)
    months = dates.astype("datetime64[M]")
    return np.asarray(100 * (months.astype(int) % 12 + 1) + (dates - months).astype(int) + 1)


@dataclass(frozen=True, eq=False)
class Exchange:
    """When a series should have a price: on the days in `is_open`, which is as in `calendar`.

    `announced` gives the day from which each of the user's own closures was known.
    """

    calendar: Calendar
    is_open: Bools
    announced: Mapping[int, int] = field(default_factory=dict)

    @property
    def code(self) -> str:
        """Its name, such as XNYS."""
        return self.calendar.code

    def sessions(self, after: int, until: int) -> Ints | None:
        """Give the open days after one day and up to another; None if it lacks those years."""
        if after + 1 < self.calendar.first or until > self.calendar.last:
            return None
        return (
            after + 1 + np.flatnonzero(self.is_open[after + 1 - FIRST_DAY : until + 1 - FIRST_DAY])
        )

    def next_session(self, after: int) -> int | None:
        """Give the first open day after one, if it is known."""
        sessions = self.sessions(after, min(after + _LONGEST_CLOSURE, self.calendar.last))
        return int(sessions[0]) if sessions is not None and len(sessions) else None

    def expected(self, days: Ints, night: int) -> Bools:
        """Tell which of some days, all in its years, were expected on a night to be open."""
        calendar, places = self.calendar, days - FIRST_DAY
        is_unforeseen = calendar.is_scheduled[places] & ~calendar.is_open[places]
        is_expected = self.is_open[places] | is_unforeseen
        for day, announced in self.announced.items():
            is_expected[days == day] = announced > night
        return np.asarray(is_expected)


@functools.cache
def _table(codes: tuple[str, ...]) -> tuple[list[Calendar], Bools, Ints]:
    """Give some calendars, largest first, with arrays of their sessions and of their bounds."""
    rank = {code: place for place, code in enumerate(_LARGEST)}
    ordered = sorted(calendars(codes), key=lambda calendar: rank.get(calendar.code, len(rank)))
    bounds = np.array([(calendar.first, calendar.last) for calendar in ordered]).T
    return ordered, np.array([calendar.is_open for calendar in ordered]), bounds


def _misfits(codes: tuple[str, ...], first: int, has_price: Bools) -> Ints:
    """Count the days on which each calendar is wrong, scaled up if it covers only some of them."""
    _, is_open, (firsts, lasts) = _table(codes)
    count = max(min(len(has_price), is_open.shape[1] - (first - FIRST_DAY)), 0)
    wrong = is_open[:, first - FIRST_DAY :][:, :count] != has_price[:count]
    misfits = np.bitwise_count(np.packbits(wrong, axis=1)).sum(axis=1, dtype=np.int64)
    for row in np.flatnonzero((firsts > first) | (lasts < first + len(has_price) - 1)):
        covered = wrong[row, max(firsts[row] - first, 0) : max(lasts[row] + 1 - first, 0)]
        is_enough = len(covered) >= len(has_price) / 3
        misfits[row] = np.ceil(covered.mean() * len(has_price)) if is_enough else len(has_price)
    return np.asarray(misfits)


def _as_exchange(best: list[Calendar], first: int, has_price: Bools) -> Exchange:
    """Expect a price only where the calendars that fit agree, and the series has ever had one.

    A vendor may skip the same day each year, such as Christmas Eve.
    """
    calendar = max(best, key=lambda calendar: calendar.last)
    is_open = calendar.is_open.copy()
    for other in best:
        covered = slice(other.first - FIRST_DAY, other.last + 1 - FIRST_DAY)
        is_open[covered] &= other.is_open[covered]
    judged = slice(first - FIRST_DAY, first - FIRST_DAY + len(has_price))
    dates = _days_of_year(len(is_open))
    has_price = has_price[: len(dates[judged])]
    missed, counts = np.unique(dates[judged][is_open[judged] & ~has_price], return_counts=True)
    for date in missed[counts >= _YEARS_OF_HABIT]:
        if not has_price[dates[judged] == date].any():
            is_open[dates == date] = False
    return Exchange(calendar, is_open)


@functools.lru_cache(1024)  # series of one exchange have the same dates
def _recognise(first: int, dates: bytes) -> Exchange | None:
    has_price = np.frombuffer(dates, bool)
    if len(has_price) < _FEWEST_DAYS or has_price.mean() < 0.5:
        return None
    for codes in (COMMONEST, EVERY):
        misfits = _misfits(codes, first, has_price)
        if misfits.min() == 0:
            break
    days = first + np.arange(len(has_price))
    is_working_day = working_week(days[has_price])[day_of_week(days)]
    holidays = np.count_nonzero(is_working_day & ~has_price)
    best = [_table(codes)[0][row] for row in np.flatnonzero(misfits == misfits.min())]
    if misfits.min() > max(_MISFITS * len(has_price) / _DAYS_JUDGED, _MISFIT_SHARE * holidays, 1):
        return None
    return _as_exchange(best, first, has_price)


def _closest(days: Ints, code: str | None) -> tuple[int, Calendar]:
    """Give the calendar that is wrong on the fewest of some days, of all or of one code."""
    has_price = np.zeros(days[-1] + 1 - days[0], bool)
    has_price[days - days[0]] = True
    for codes in [tuple(dict.fromkeys((code, code.upper())))] if code else [COMMONEST, EVERY]:
        misfits = _misfits(codes, int(days[0]), has_price)
        if misfits.min() <= _MISFITS:
            break
    return int(misfits.min()), _table(codes)[0][misfits.argmin()]


@functools.lru_cache(1024)  # series of one exchange have the same dates
def _misfit(packed: bytes, code: str | None) -> str:
    days = np.frombuffer(packed, np.int64)
    as_written, _ = _closest(days, code)
    if as_written < _CLEARLY * _MISFITS:
        return ""
    week = working_week(days)
    holidays = np.count_nonzero(week[day_of_week(np.arange(days[0], days[-1] + 1))]) - len(days)
    for step, way in ((1, "early"), (-1, "late")):
        # A change of zone moves each date by a day, and a slip of the rows by a working day.
        by_rows = np.busday_offset(
            days.astype("datetime64[D]"), step, "forward", week.tolist()
        ).astype(np.int64)
        for moved in (days + step, by_rows):
            misfits, calendar = _closest(moved, code)
            fits = misfits <= max(_MISFITS, _MISFIT_SHARE * holidays)
            if fits and _CLEARLY * misfits < as_written and (code or calendar.has_hours):
                return f"a day {way}: they fit the calendar of {calendar.code} only when moved"
    return ""


def misfit_of(days: Ints, code: str | None) -> str:
    """Say how some dates are out, if moving them makes them fit a calendar: any, or a code's."""
    days = days[days > max(days[-1] - _DAYS_JUDGED, FIRST_DAY + 7)]
    if len(days) < 2 or (code and named_exchange(code) is None):
        return ""
    span = days[-1] - days[0]
    return _misfit(days.tobytes(), code) if _FEWEST_DAYS <= span < 2 * len(days) else ""


def misdated(name: str, fault: str) -> str:
    """Give the refusal of a series whose dates are out."""
    return (
        f"The dates of {name} seem to be {fault}. A change of time zone does that. Date each price "
        f"by its own exchange's day; or if they are right, give --exchange {name}={NO_EXCHANGE}."
    )


def is_exchange(code: str) -> bool:
    """Tell whether some text is a calendar's own code, and not an alias."""
    return any(calendar.code == code.upper() for calendar in calendars((code.upper(),)))


@functools.cache
def named_exchange(code: str) -> Exchange | None:
    """Give the exchange of a code such as XETR, or of an alias such as NYSE."""
    if code.lower() == NO_EXCHANGE:
        return None
    if not (matches := calendars(tuple(dict.fromkeys((code, code.upper()))))):
        raise SettingError(
            f"There is no calendar for the exchange {code!r}. Give its market identifier code, "
            f"such as XNYS or XETR; 24/5 for every weekday; or {NO_EXCHANGE}."
        )
    return Exchange(matches[0], matches[0].is_open)


def week_of(reading: Reading, day: int | None = None) -> Bools:
    """Tell on which days of the week, from Monday, a series has lately had prices."""
    days = no_days() if reading.days is None else reading.days
    return working_week(days if day is None else days[: days.searchsorted(day, "right")])


@functools.lru_cache(256)
def _with_closures(
    exchange: Exchange | None, week: tuple[bool, ...], closures: tuple[Closure, ...]
) -> Exchange:
    """Add the user's closures. The years that they reach beyond any calendar have no others."""
    shut = np.array([closure.day for closure in closures if closure.day >= FIRST_DAY], np.int64)
    years = np.array([closures[0].day, closures[-1].day], "datetime64[D]").astype("datetime64[Y]")
    first, stop = (years + np.arange(2)).astype("datetime64[D]").astype(np.int64).tolist()
    calendar = exchange.calendar if exchange else own_calendar(max(first, FIRST_DAY))
    covered = calendar.last + 1 - FIRST_DAY
    later = np.array(week)[day_of_week(np.arange(calendar.last + 1, stop))]

    def lengthened(is_open: Bools) -> Bools:
        return np.append(is_open[:covered], later)

    is_open = lengthened(exchange.is_open if exchange else calendar.is_open)
    is_open[shut - FIRST_DAY] = False
    calendar = replace(
        calendar,
        last=max(calendar.last, stop - 1),
        is_open=lengthened(calendar.is_open),
        is_scheduled=lengthened(calendar.is_scheduled),
    )
    return Exchange(calendar, is_open, {x.day: x.announced for x in closures})


def exchange_of(reading: Reading, day: int | None = None) -> Exchange | None:
    """Give the exchange that was named, or that fits the dates up to a day, with any closures."""
    exchange = _named_or_recognised(reading, day)
    if not reading.closures:
        return exchange
    names = {"", reading.name.casefold(), exchange.code.casefold() if exchange else ""}
    closures = [x for x in reading.closures if x.place.casefold() in names]
    if not closures:
        return exchange
    week = tuple(week_of(reading, day).tolist())
    return _with_closures(exchange, week, tuple(closures))


def _named_or_recognised(reading: Reading, day: int | None) -> Exchange | None:
    if reading.exchange:
        return named_exchange(reading.exchange)
    if reading.days is None:
        return None
    days = reading.days if day is None else reading.days[: reading.days.searchsorted(day, "right")]
    return _fitting(days)


def _fitting(days: Ints) -> Exchange | None:
    if not len(days) or days[-1] < FIRST_DAY:
        return None
    days = days[days.searchsorted(max(days[-1] - _DAYS_JUDGED, FIRST_DAY)) :]
    has_price = np.zeros(days[-1] + 1 - days[0], bool)
    has_price[days - days[0]] = True
    return _recognise(int(days[0]), has_price.tobytes())


def require_unfilled_holidays(reading: Reading) -> None:
    """Refuse a series that repeats its last price on its exchange's holidays, which hides them."""
    if reading.days is None:
        return
    days, is_still = day_numbers(reading.returns.index), reading.returns.to_numpy() == 0
    exchange = named_exchange(reading.exchange) if reading.exchange else _fitting(days[~is_still])
    first = int(max(days[0], days[-1] - _DAYS_JUDGED))
    if exchange is None or (sessions := exchange.sessions(first, int(days[-1]))) is None:
        return
    filled = np.setdiff1d(days[is_still & (days > first)], sessions)
    if len(filled) > _MISFITS:
        raise DataError(
            f"{reading.name} repeats its last price on the holidays of {exchange.code}, such as "
            f"{date_of(filled[-1])}, so their effect cannot be measured. Drop those rows, or leave "
            "out --holidays."
        )


def last_priced(reading: Reading, day: int) -> int | None:
    """Give the day of a series' last price up to a day, if it has begun."""
    if reading.days is None or not (count := reading.days.searchsorted(day, "right")):
        return None
    return int(reading.days[count - 1])


def price_at(reading: Reading, day: int) -> Price:
    """Say whether a series' last price up to a day is that day's true close."""
    last = last_priced(reading, day)
    if last is None or last == day:
        return Price.KNOWN
    exchange = exchange_of(reading, day)
    if exchange is None or (missed := exchange.sessions(last, day)) is None:
        return Price.MISSING
    return Price.LATE if len(missed) else Price.KNOWN


def as_exchanges(exchange: Any) -> dict[str, str]:
    """Check ``CODE`` or ``SERIES=CODE``, several of those, or a mapping. Give codes by series.

    That for all the others is under no name.
    """
    if isinstance(exchange, Mapping):
        codes = {str(series): str(code) for series, code in exchange.items()}
    else:
        texts: Iterable[Any] = [exchange] if isinstance(exchange, str) else exchange or ()
        codes = {series: code for series, _, code in (str(x).rpartition("=") for x in texts)}
    for code in codes.values():
        named_exchange(code)
    return codes


def with_exchanges(
    results: Iterable[Reading | Failure],
    codes: Mapping[str, str],
    closures: tuple[Closure, ...],
    *,
    combined: bool,
) -> Iterator[Reading | Failure]:
    """Give each series the exchange that was named for it, and the user's closures.

    A name that none has is a failure; or an error, if they are to be `combined`.
    """
    by_name = {name.casefold(): code for name, code in codes.items()}
    unused = {name.casefold(): name for name in codes if name}
    places = {closure.place.casefold(): closure.place for closure in closures if closure.place}
    for result in results:
        unused.pop(result.name.casefold(), None)
        places.pop(result.name.casefold(), None)
        code = by_name.get(result.name.casefold(), by_name.get("", ""))
        days = result.days if isinstance(result, Reading) and code else None
        if fault := "" if days is None else misfit_of(days, code):
            yield Failure(result.name, misdated(result.name, fault))
        elif isinstance(result, Reading) and (code or closures):
            yield replace(result, exchange=code, closures=closures)
        else:
            yield result
    for place in places.values():
        if not is_exchange(place):
            raise SettingError(
                f"The closures name {place}, which is no series and no exchange's code, such as "
                "XSHG. Correct it, or leave it empty for every series."
            )
    for name in unused.values():
        message = f"{name} has an exchange, but is not among the series. Check the name."
        if combined:
            raise SettingError(message)
        yield Failure(name, message)


def carried_prices(readings: Iterable[Reading], day: int) -> list[str]:
    """Name the series whose price for a day is late, or is missing and may yet come.

    One that the user has dropped will not.
    """
    names = []
    for reading in readings:
        price = price_at(reading, day)
        has_moved_on = reading.days is not None and reading.days[-1] > day
        is_awaited = price is Price.LATE or (price is Price.MISSING and not has_moved_on)
        if is_awaited and not any(x.day == day and x.action == DROP for x in reading.rulings):
            names.append(reading.name)
    return names


def ending_calendar(exchange: Exchange, today: int) -> str:
    """Say if a calendar has ended, or will within a month."""
    last = exchange.calendar.last
    if today < last - _NOTICE:
        return ""
    ends = "ended" if last < today else "ends"
    return (
        f"The calendar of {exchange.code} {ends} on {date_of(last)}, so its later holidays are not "
        "known. Upgrade exchange_calendars, or list them with --closures."
    )
