"""What a person should look at tonight. It is read from the store, so a rerun says the same."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from garchevt.data.days import date_of, day_of
from garchevt.engine.job import OF_THE_BLEND
from garchevt.engine.settings import main_level
from garchevt.record.lines import Published
from garchevt.runs.nightly.feed import Feed
from garchevt.runs.nightly.jumps import cause_of_jump
from garchevt.runs.nightly.line import Line
from garchevt.status import MEANINGS
from garchevt.validation.regulatory import YEAR, zone
from garchevt.words import is_huge, loss, percent, some_of

KINDS = ("failed", "stale", "breach", "zone", "unsound", "jump", "revised", "data")
JUMP = 1.25  # a factor, either way
_DATES_SHOWN = 10
_RECENT_DAYS = 10


class Item(NamedTuple):
    """One thing that needs attention."""

    kind: str
    series: str
    message: str


def staleness(feed: Feed, today: int, stale_after: int) -> str:
    """Say why a feed seems to have stopped, if it does."""
    last = date_of(feed.subject.days[-1])
    if feed.behind:
        ends = f"The data end on {last}, though they once reached {feed.behind}."
        return f"{ends} Nothing was recorded from them."
    if (weekdays := np.busday_count(last, date_of(today))) > stale_after:
        whose = f" of {feed.first_to_end()}" if feed.first_to_end() else ""
        return f"The data{whose} end on {last}, {weekdays:,} weekdays ago: not today's forecast."
    return feed.stale_prices()


def feed_items(feed: Feed, lines: Sequence[Line], today: int) -> Iterator[Item]:
    """Report revised dates, and what the reader doubts in the last ten days."""
    name, days = feed.subject.name, feed.subject.days
    if dates := sorted({date for line in lines for date in line.stored.pending_revisions()}):
        changed = f"History changed on {some_of(dates, _DATES_SHOWN)}."
        yield Item(
            "revised", name, f"{changed} Published forecasts stand; --restate adds new ones."
        )
    if cut := sorted({run.as_of for line in lines for run in line.cut_runs()}):
        made = f"The forecasts to {', '.join(cut)} were made from a file that had been cut short."
        yield Item("revised", name, f"{made} --restate withdraws or replaces them.")
    if days[-1] > today + 1:
        yield Item("data", name, f"The last date, {date_of(days[-1])}, is in the future.")
    for warning in feed.warnings:
        if any(date_of(day) in warning for day in days[-_RECENT_DAYS:]):
            yield Item("data", name, warning)


class _Lights(NamedTuple):
    """The traffic light before the news and now, and the exceptions behind it now."""

    before: str = ""
    now: str = ""
    exceptions: int = 0


def _lights(line: Line, level: float, news_after: str) -> _Lights:
    """Count a day with no forecast, or no VaR, as an exception. Under a year has no light."""
    if not line.settings.is_one_day:
        return _Lights()
    began, days = line.stored.began(), line.subject.days
    news = len(days) - int(np.searchsorted(days, day_of(news_after), "right"))
    dates = [*map(date_of, days[-(YEAR + news + 1) :].tolist())]
    scored = line.stored.exceptions(line.settings.sign, level, dates[-1], YEAR + news)
    ordered = sorted(({date: 1 for date in dates[1:] if date > began} | scored).items())
    before, now = (
        [hit for date, hit in ordered if date <= end][-YEAR:] for end in (news_after, dates[-1])
    )
    lights = [zone(sum(hits), YEAR, level) if len(hits) == YEAR else "" for hits in (before, now)]
    return _Lights(lights[0], lights[1], sum(now))


def _breaches(line: Line, rows: list[Published], news_after: str) -> Iterator[str]:
    sign, unit, by_date = line.settings.sign, line.subject.unit, {}
    for row in rows:  # the highest level comes last, and is the one told
        if row.date is None or row.realized is None or row.var is None:
            continue
        if row.date > news_after and sign * row.realized > row.var:
            lost, var = (loss(x, unit, sign) for x in (sign * row.realized, row.var))
            by_date[row.date] = f"a loss of {lost} exceeded the {percent(row.level)} VaR of {var}"
    return (f"On {date} {text}" for date, text in by_date.items())


def _changes(line: Line, rows: list[Published], news_after: str) -> Iterator[tuple[str, str]]:
    """Tell of an unsound latest forecast, and of a jump in it, from the rows of one level."""
    (*earlier, latest), unit, sign = rows, line.subject.unit, line.settings.sign
    if latest.status == "ok" and latest.var and is_huge(latest.var, unit):
        yield "data", f"A VaR of {loss(latest.var, unit, sign)} is implausible; check the prices"
    if latest.parameters.get("members") == 1:
        yield "data", "A member of the blend failed, and is left out"
    if latest.status != "ok":
        yield "unsound", f"{latest.status}: {MEANINGS.get(latest.status, 'no forecast')}"
    before = next((row for row in reversed(earlier) if row.as_of <= news_after), None)
    if not before or not before.var or latest.var is None:
        return
    if not 1 / JUMP <= latest.var / before.var <= JUMP:
        moved = f"from {loss(before.var, unit, sign)} to {loss(latest.var, unit, sign)}"
        cause = cause_of_jump(line, before, latest)
        yield "jump", f"The {percent(latest.level)} VaR went {moved}, after {cause}"


def _as_shown(line: Line, row: Published, light: str) -> dict[str, Any]:
    """Give a forecast as users see it."""
    settings, (model,) = line.settings, line.settings.models
    shown = ["as_of", "level", "var", "es", "mu", "sigma", "status"]
    if settings.paths:
        shown += ["var_error", "es_error"]
    if settings.size:
        shown += ["var_amount", "es_amount"]
    values = {name: getattr(row, name) for name in shown}
    return (
        {"series": line.subject.name, "model": str(model), "side": settings.side}
        | {name: np.nan if value is None else value for name, value in values.items()}
        | {"zone": light}
        | {name: value for name, value in row.parameters.items() if name in OF_THE_BLEND}
    )


def review(line: Line) -> tuple[list[dict[str, Any]], list[Item]]:
    """Give a line's latest forecast, in a row per level, and its news."""
    settings, (model,), news_after = line.settings, line.settings.models, line.stored.news_after()
    days = line.subject.days
    since = max(int(np.searchsorted(days, day_of(news_after))) - settings.horizon, 0)
    if not (rows := line.stored.published(date_of(days[since]), line.tonight)):
        return [], []
    level = main_level(settings.levels)
    news = [("breach", text) for text in _breaches(line, rows, news_after)]
    lights = _lights(line, level, news_after)
    if lights.before and lights.before != lights.now:
        change = f"The traffic light went from {lights.before} to {lights.now}"
        news.append(("zone", f"{change}, with {lights.exceptions} breaches at {percent(level)}"))
    news += _changes(line, [row for row in rows if row.level == level], news_after)
    whose = str(model) if settings.is_book else f"{model}, {settings.side}"
    latest = [row for row in rows if row.as_of == rows[-1].as_of]
    return (
        [_as_shown(line, row, lights.now if row.level == level else "") for row in latest],
        [Item(kind, line.subject.name, f"{text} ({whose}).") for kind, text in news],
    )
