"""Scheduled dates, such as those of earnings or of a central bank's meetings."""

import datetime
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from garchevt.data.cells.vocabulary import words
from garchevt.data.grid.any_grid import read_rows
from garchevt.data.hints import Hints
from garchevt.data.returns.python_input import as_pandas
from garchevt.data.sources.corrections import read_days
from garchevt.data.sources.small_table import read_small_table
from garchevt.errors import DataError

BEFORE, AFTER = "before", "after"
_FIELDS = ("series", "date", "time", "kind")
_SYNONYMS = (
    dict.fromkeys(("ticker", "symbol", "name", "instrument", "code"), "series")
    | dict.fromkeys(("type", "event"), "kind")
    | dict.fromkeys(("when", "timing", "session", "hour", "call_time"), "time")
    | dict.fromkeys(
        ("day", "datum", "earnings_date", "report_date", "reportdate", "event_date"), "date"
    )
)
_TIMES = {
    BEFORE: re.compile(r"\b(before|pre|premarket|bmo|during|dmh|am|morning|intraday)\b"),
    AFTER: re.compile(r"\b(after|post|postmarket|afterhours|amc|pm|evening)\b"),
    "": re.compile(r"^$|\b(unknown|tns|tas|not supplied|na|n a)\b"),
}


class Event(NamedTuple):
    """A date of one series, or of all. Its `time` is `BEFORE` the close, `AFTER` it, or unknown."""

    series: str
    day: int
    time: str
    kind: str


def _time(text: str, origin: str) -> str:
    spelt = words(text)
    times = [time for time, pattern in _TIMES.items() if pattern.search(spelt)]
    if len(times) != 1 or re.search(r"\d", spelt):
        raise DataError(
            f"{origin}: the time {text!r} does not say whether an event is before or after the "
            "close. Write before or after, or leave it empty."
        )
    return times[0]


def as_table_of_dates(source: Any) -> Any:
    """Give a frame for dates, or for dates by series. Leave a file or a frame as it is."""
    if isinstance(source, str | os.PathLike):
        rows = read_rows(os.fspath(source))
        is_bare = rows and len(rows[0]) == 1 and re.match(r"\d", rows[0][0])
        return pd.DataFrame(rows, columns=["date"]) if is_bare else source
    if isinstance(source := as_pandas(source), pd.DataFrame):
        return source
    by_series = source if isinstance(source, Mapping) else {"": source}
    pairs = [
        (name, date)
        for name, dates in by_series.items()
        for date in (
            dates if isinstance(dates, Iterable) and not isinstance(dates, str) else [dates]
        )
    ]
    texts = [(x, f"{y:%Y-%m-%d}" if isinstance(y, datetime.date) else str(y)) for x, y in pairs]
    return pd.DataFrame(texts, columns=["series", "date"])


def read_events(source: Any, hints: Hints | None = None) -> tuple[list[Event], list[str]]:
    """Read a file, a frame, some dates, or dates by series. Give the events, and any warnings."""
    rows, unused, origin = read_small_table(as_table_of_dates(source), "events", _FIELDS, _SYNONYMS)
    if not all(row.get("date") for row in rows):
        raise DataError(f"{origin}: an event has no date. Head that column date, and fill it in.")
    told = Hints(dayfirst=hints.dayfirst if hints else None)
    try:
        days = read_days([row["date"] for row in rows], told) if rows else []
    except DataError as error:
        raise DataError(f"{origin}: {error}") from None
    events = {
        Event(
            row.get("series", ""),
            day,
            _time(row.get("time", ""), origin),
            row.get("kind", "").lower() or "event",
        )
        for row, day in zip(rows, days, strict=True)
    }
    return sorted(events), [
        f"{origin}: these columns are not used: {', '.join(unused)}."
    ] if unused else []
