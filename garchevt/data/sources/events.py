"""Scheduled dates, such as those of earnings or of a central bank's meetings."""

import datetime
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from garchevt.data.cells.numbers import has_digit
from garchevt.data.cells.vocabulary import Role, own_name, role, words
from garchevt.data.currency_codes import known_code
from garchevt.data.grid.any_grid import read_rows
from garchevt.data.hints import Hints
from garchevt.data.returns.python_input import as_pandas
from garchevt.data.sources.corrections import read_days
from garchevt.data.sources.small_table import read_small_table
from garchevt.errors import DataError
from garchevt.words import some_of

BEFORE, AFTER = "before", "after"
_FIELDS = ("series", "date", "time", "kind")
_SYNONYMS = (
    dict.fromkeys(("type", "event"), "kind")
    | dict.fromkeys(("when", "timing", "session", "hour", "call_time"), "time")
    | dict.fromkeys(
        ("day", "datum", "earnings_date", "report_date", "reportdate", "event_date"), "date"
    )
)
MOST_KINDS, _FEW_KINDS = 30, 3
_NO_SERIES = ("currency", "id")
_TICKER, _CLOCK = re.compile(r"(?!Q\d|FY)[A-Z][A-Z0-9.-]{0,7}"), re.compile(r"\d:\d\d")
_NUMBERED = re.compile(r"\s*\S*\d\S*")  # a word with a digit
_TIMES = {
    BEFORE: re.compile(r"\b(before|pre|premarket|bmo|during|dmh|am|morning|intraday)\b"),
    AFTER: re.compile(r"\b(after|post|postmarket|afterhours|amc|pm|evening)\b"),
    "": re.compile(r"^$|\b(unknown|tentative|all day|tns|tas|not supplied|na|n a)\b"),
}


class Event(NamedTuple):
    """A date of one series, or of all. Its `time` is `BEFORE` the close, `AFTER` it, or unknown."""

    series: str
    day: int
    time: str
    kind: str


def _time(text: str, origin: str) -> str:
    if _CLOCK.search(text):
        return ""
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


def _series_column(columns: dict[str, list[str]], origin: str) -> str | None:
    """Choose among some columns the one that says whose each event is: the most varied."""
    for wanted in (Role.TICKER, Role.NAME):
        headed = [x for x in columns if role(x) == wanted and words(x) not in _NO_SERIES]
        headed = [x for x in headed if wanted == Role.TICKER or not own_name(x)]
        if headed:
            return max(headed, key=lambda heading: len({*columns[heading]}))
    for heading, cells in columns.items():
        names = {*cells} - {""}
        if len(names) > 1 and all(_TICKER.fullmatch(x) and not known_code(x) for x in names):
            raise DataError(
                f"{origin}: {heading} seems to say whose each event is. Head it series; or remove "
                "it, if every event is for every series."
            )
    return None


def _is_mostly_unique(events: list[Event]) -> bool:
    """Tell whether most events are alone of their kind, so that no effect could be estimated."""
    counts = Counter((event.series, event.kind) for event in events)
    kinds_of_a_series = Counter(series for series, _ in counts)
    alone = sum(count == 1 for count in counts.values())
    return max(kinds_of_a_series.values(), default=0) > _FEW_KINDS and alone > len(events) / 2


def _by_kind(events: list[Event], origin: str, warnings: list[str]) -> list[Event]:
    """Take titles such as "Q1 2017 Earnings Call" for the kind that is left without the numbers."""
    numbered = [event for event in events if has_digit(event.kind)]
    if _is_mostly_unique(events) or _is_mostly_unique(numbered):
        events = [
            x._replace(kind=_NUMBERED.sub("", x.kind).strip(" -:,") or "event") for x in events
        ]
        if _is_mostly_unique(events):
            raise DataError(
                f"{origin}: most events are the only one of their kind, as titles are, so no "
                "effect can be estimated. Give a few kinds, such as earnings, or remove the column."
            )
        kinds = some_of(sorted({event.kind for event in events}))
        warnings.append(f"{origin}: its kinds are titles, and were taken as: {kinds}.")
    if (count := len({event.kind for event in events})) > MOST_KINDS:
        raise DataError(f"{origin}: it has {count:,} kinds of event. Give at most {MOST_KINDS}.")
    return events


def read_events(source: Any, hints: Hints | None = None) -> tuple[list[Event], list[str]]:
    """Read a file, a frame, some dates, or dates by series. Give the events, and any warnings."""
    rows, unused, origin = read_small_table(as_table_of_dates(source), "events", _FIELDS, _SYNONYMS)
    if rows and "series" not in rows[0] and (heading := _series_column(unused, origin)):
        rows = [row | {"series": x} for row, x in zip(rows, unused.pop(heading), strict=True)]
    warnings = [f"{origin}: these columns are not used: {', '.join(unused)}."] if unused else []
    undated = [row.get("series", "") for row in rows if not row.get("date")]
    if "" in undated or len(undated) == len(rows) > 0:
        raise DataError(f"{origin}: an event has no date. Head that column date, and fill it in.")
    if undated:
        warnings.append(f"{origin}: these have a row with no date: {some_of(undated)}.")
    rows, told = (
        [row for row in rows if row["date"]],
        Hints(dayfirst=hints.dayfirst if hints else None),
    )
    try:
        days = read_days([row["date"] for row in rows], told) if rows else []
    except DataError as error:
        raise DataError(f"{origin}: {error}") from None
    if any(_CLOCK.search(row.get("time", "")) for row in rows):
        warnings.append(
            f"{origin}: a time by the clock does not tell whether the market had closed, so that "
            "day and the next are both marked. Write before or after to mark one."
        )
    events = [
        Event(
            x.get("series", ""),
            day,
            _time(x.get("time", ""), origin),
            x.get("kind", "").lower() or "event",
        )
        for x, day in zip(rows, days, strict=True)
    ]
    return sorted({*_by_kind([*{*events}], origin, warnings)}), warnings
