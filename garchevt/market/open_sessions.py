"""A row for a day whose trading has not ended holds a quote, and no close."""

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import replace

from garchevt.data.days import DAILY, date_of, day_of, spacing
from garchevt.data.returns.reading import Failure, Reading
from garchevt.findings import WARNING, Finding
from garchevt.market.exchanges import exchange_of
from garchevt.market.sessions import OWN_CALENDAR, Calendar

_CURRENCIES_CLOSE = datetime.timedelta(hours=3)  # before midnight in UTC, at the earliest


def now() -> datetime.datetime:
    """Give the time."""
    return datetime.datetime.now(datetime.UTC)


def _recent_day(result: Reading | Failure, time: datetime.datetime) -> int | None:
    """Give a daily series' last day, if that may be going on somewhere."""
    if not isinstance(result, Reading) or result.days is None or len(result.returns) < 2:
        return None
    today, last = day_of(str(time.date())), int(result.days[-1])
    return last if last in (today, today + 1) and spacing(result.returns.index) == DAILY else None


def _open_calendar(reading: Reading, day: int, time: datetime.datetime) -> Calendar | None:
    """Give a series' calendar, if by that its last day's trading has yet to end."""
    exchange = exchange_of(reading)
    if exchange is None or exchange.code == OWN_CALENDAR:
        return None
    if exchange.code == "24/5":
        time += _CURRENCIES_CLOSE
    return None if exchange.calendar.has_closed(day, time) else exchange.calendar


def without_open_sessions(
    results: Iterable[Reading | Failure], *, combined: bool
) -> Iterator[Reading | Failure]:
    """Leave out those rows, and say so.

    Among series that are `combined`, one that trades round the clock keeps its quote for a day on
    which another has closed: it is as good a price for that moment as any later one.
    """
    time, closed = now(), set[int]()
    if combined:
        results = list(results)
        for result in results:
            day = _recent_day(result, time)
            if day and isinstance(result, Reading) and not _open_calendar(result, day, time):
                closed.add(day)
    for result in results:
        day = _recent_day(result, time)
        if day is None or not isinstance(result, Reading):
            yield result
            continue
        calendar = _open_calendar(result, day, time)
        if calendar is None or (day in closed and not calendar.has_hours):
            yield result
            continue
        text = (
            f"The row for {date_of(day)} was left out, since trading on {calendar.code} has not "
            "ended. If it is a close, name its exchange with --exchange, or give none."
        )
        shorter = result.without_last_day()
        yield replace(shorter, findings=(*shorter.findings, Finding(WARNING, text, days=(day,))))
