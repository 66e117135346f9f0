"""What a person should look at tonight. It is read from the store, so a rerun says the same."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from garchevt.data.days import date_of, day_of
from garchevt.engine.job import OF_THE_BLEND
from garchevt.engine.settings import LOSS_SIGNS, main_level
from garchevt.runs.nightly.feed import Feed
from garchevt.runs.nightly.jumps import cause_of_jump
from garchevt.runs.nightly.line import MEASURES, Line
from garchevt.status import MEANINGS
from garchevt.validation.regulatory import YEAR, zone
from garchevt.words import is_huge, loss, percent

KINDS = ("failed", "stale", "breach", "zone", "unsound", "jump", "revised", "data")
JUMP = 1.25  # a factor, either way
_FROZEN_DAYS = 5
_DATES_SHOWN = 10
_LAST = """SELECT as_of, level, var, es, mu, sigma, status, date, realized, var_error, es_error,
    var_amount, es_amount, parameters FROM current
    JOIN measures ON measures.forecast_id = id LEFT JOIN outcomes ON outcomes.forecast_id = id
    WHERE line_id = ? AND as_of BETWEEN ? AND ? ORDER BY as_of, level"""
_SCORED = """SELECT date, coalesce(? * realized > var, 1) FROM current
    JOIN measures ON measures.forecast_id = id AND level = ?
    JOIN outcomes ON outcomes.forecast_id = id WHERE line_id = ? AND date <= ?
    ORDER BY as_of DESC LIMIT ?"""
_BEGAN = "SELECT as_of FROM current WHERE line_id = ? AND status != 'withdrawn' ORDER BY as_of"
_Row = dict[str, Any]


class Item(NamedTuple):
    """One thing that needs attention."""

    kind: str
    series: str
    message: str


def staleness(feed: Feed, today: int, stale_after: int) -> str:
    """Say why a feed seems to have stopped, if it does."""
    last, parts = date_of(feed.days[-1]), [part for _, part in feed.reading.held]
    if feed.behind:
        ends = f"The data end on {last}, though they once reached {feed.behind}."
        return f"{ends} Nothing was recorded from them."
    if (weekdays := np.busday_count(last, date_of(today))) > stale_after:
        first_to_end = min(parts, key=lambda part: part.returns.index[-1], default=None)
        whose = f" of {first_to_end.name}" if first_to_end else ""
        return f"The data{whose} end on {last}, {weekdays:,} weekdays ago: not today's forecast."
    moves = {
        f" of {part.name}": np.asarray(part.returns[part.returns.index <= last]) for part in parts
    } or {"": feed.returns}
    for whose, returns in moves.items():
        if (frozen := len(returns) - 1 - np.flatnonzero(returns).max(initial=-1)) >= _FROZEN_DAYS:
            return f"The price{whose} has not moved for {frozen:,} days."
    return ""


def feed_items(feed: Feed, lines: Sequence[Line], today: int) -> Iterator[Item]:
    """Report revised dates, and what the reader doubts in the last ten days."""
    name = feed.reading.name
    if dates := sorted({date for line in lines for date in line.pending_revisions()}):
        more = f" and {len(dates) - _DATES_SHOWN:,} more" * (len(dates) > _DATES_SHOWN)
        changed = f"History changed on {', '.join(dates[:_DATES_SHOWN])}{more}."
        yield Item(
            "revised", name, f"{changed} Published forecasts stand; --restate adds new ones."
        )
    if cut := sorted({as_of for line in lines for *_, as_of in line.cut_runs()}):
        made = f"The forecasts to {', '.join(cut)} were made from a file that had been cut short."
        yield Item("revised", name, f"{made} --restate withdraws or replaces them.")
    if lost := max((line.lost_after for line in lines), default=""):
        yield Item(
            "data", name, f"Some nights after {lost} lack a full window, and have no forecast."
        )
    if feed.days[-1] > today + 1:
        yield Item("data", name, f"The last date, {date_of(feed.days[-1])}, is in the future.")
    for warning in feed.reading.warnings:
        if any(date_of(day) in warning for day in feed.days[-10:]):
            yield Item("data", name, warning)


def _zones(line: Line, level: float, news_after: str) -> tuple[str, str, int]:
    """Give the traffic light before the news and now, and the exceptions behind it now.

    A day with no forecast, or no VaR, is an exception. With under a year there is no light.
    """
    settings, days = line.settings, line.feed.days
    if not settings.is_one_day:
        return "", "", 0
    (began,) = line.store.execute(_BEGAN, (line.id,)).fetchone()
    news = len(days) - int(np.searchsorted(days, day_of(news_after), "right"))
    dates = [*map(date_of, days[-(YEAR + news + 1) :].tolist())]
    given = (LOSS_SIGNS[settings.side], level, line.id, dates[-1], YEAR + news)
    scored = {date: 1 for date in dates[1:] if date > began} | dict(
        line.store.execute(_SCORED, given)
    )
    ordered = sorted(scored.items())
    now, before = (
        [hit for x, hit in ordered if x <= end][-YEAR:] for end in (dates[-1], news_after)
    )
    lights = [zone(sum(hits), YEAR, level) if len(hits) == YEAR else "" for hits in (before, now)]
    return lights[0], lights[1], sum(now)


def _breaches(line: Line, rows: list[_Row], news_after: str) -> Iterator[str]:
    sign, unit = LOSS_SIGNS[line.settings.side], line.feed.reading.unit
    scored = (x for x in rows if (x["date"] or "") > news_after and x["var"] is not None)
    # The highest level comes last.
    for date, row in {x["date"]: x for x in scored if sign * x["realized"] > x["var"]}.items():
        lost, var = (loss(x, unit, sign) for x in (sign * row["realized"], row["var"]))
        yield f"On {date} a loss of {lost} exceeded the {percent(row['level'])} VaR of {var}"


def _changes(line: Line, rows: list[_Row], news_after: str) -> Iterator[tuple[str, str]]:
    """Tell of an unsound latest forecast, and of a jump in it, from the rows of one level."""
    (*earlier, latest), unit = rows, line.feed.reading.unit
    sign = LOSS_SIGNS[line.settings.side]
    if latest["status"] == "ok" and is_huge(latest["var"] or 0, unit):
        yield "data", f"A VaR of {loss(latest['var'], unit, sign)} is implausible; check the prices"
    if json.loads(latest["parameters"]).get("members") == 1:
        yield "data", "A member of the blend failed, and is left out"
    if latest["status"] != "ok":
        yield "unsound", f"{latest['status']}: {MEANINGS.get(latest['status'], 'no forecast')}"
    before = next((row for row in reversed(earlier) if row["as_of"] <= news_after), {})
    old = before.get("var")
    if old and latest["var"] is not None and not 1 / JUMP <= latest["var"] / old <= JUMP:
        moved = f"from {loss(old, unit, sign)} to {loss(latest['var'], unit, sign)}"
        cause = cause_of_jump(line, before, latest)
        yield "jump", f"The {percent(latest['level'])} VaR went {moved}, after {cause}"


def _recent_rows(line: Line, news_after: str) -> list[_Row]:
    days = line.feed.days
    since = max(int(np.searchsorted(days, day_of(news_after))) - line.settings.horizon, 0)
    found = line.store.execute(_LAST, (line.id, date_of(days[since]), date_of(days[-1])))
    names = [column[0] for column in found.description]
    return [dict(zip(names, row, strict=True)) for row in found]


def _tonights_rows(line: Line, rows: list[_Row], lights: dict[float, str]) -> list[_Row]:
    """Give the latest forecast as users see it. `lights` are the traffic lights, by level."""
    settings, (model,) = line.settings, line.settings.models
    unused = {"date", "parameters", "realized"}
    unused |= {*MEASURES[2:4] * (not settings.paths), *MEASURES[4:] * (not settings.size)}
    label = {"series": line.feed.reading.name, "model": str(model), "side": settings.side}
    return [
        label
        | {k: np.nan if v is None else v for k, v in row.items() if k not in unused}
        | {"zone": lights.get(row["level"], "")}
        | {k: v for k, v in json.loads(row["parameters"]).items() if k in OF_THE_BLEND}
        for row in rows
        if row["as_of"] == rows[-1]["as_of"]
    ]


def review(line: Line) -> tuple[list[_Row], list[Item]]:
    """Give a line's latest forecast, in a row per level, and its news."""
    settings, reading, (model,) = line.settings, line.feed.reading, line.settings.models
    query = "SELECT news_after FROM lines WHERE id = ?"
    (news_after,) = line.store.execute(query, (line.id,)).fetchone()
    if not (rows := _recent_rows(line, news_after)):
        return [], []
    level = main_level(settings.levels)
    said = [("breach", text) for text in _breaches(line, rows, news_after)]
    before, now, count = _zones(line, level, news_after)
    if before and before != now:
        change = f"The traffic light went from {before} to {now}"
        said.append(("zone", f"{change}, with {count} breaches at {percent(level)}"))
    said += _changes(line, [row for row in rows if row["level"] == level], news_after)
    of = str(model) if settings.is_book else f"{model}, {settings.side}"
    news = [Item(kind, reading.name, f"{text} ({of}).") for kind, text in said]
    return _tonights_rows(line, rows, {level: now}), news
