"""What a person should look at tonight. It is read from the store, so a rerun says the same."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from garchevt.data.days import date_of, day_of
from garchevt.engine.settings import LOSS_SIGNS, main_level
from garchevt.runs.nightly.feed import Feed
from garchevt.runs.nightly.line import MEASURES, Line
from garchevt.status import MEANINGS
from garchevt.validation.regulatory import YEAR, zone
from garchevt.words import amount, percent

KINDS = ("failed", "stale", "breach", "zone", "unsound", "jump", "revised", "data")
JUMP = 0.25
_FROZEN_DAYS = 5
_DATES_SHOWN = 10
_LAST = """SELECT as_of, level, var, es, mu, sigma, status, date, realized, var_error, es_error,
    var_amount, es_amount FROM current JOIN measures ON measures.forecast_id = id
    LEFT JOIN outcomes ON outcomes.forecast_id = id WHERE line_id = ? AND as_of BETWEEN ? AND ?
    ORDER BY as_of, level"""
_SCORED = """SELECT date, ? * realized > var FROM current
    JOIN measures ON measures.forecast_id = id AND level = ?
    JOIN outcomes ON outcomes.forecast_id = id
    WHERE line_id = ? AND number % ? = 0 AND var IS NOT NULL AND date <= ?
    ORDER BY as_of DESC LIMIT ?"""


class Item(NamedTuple):
    """One thing that needs attention."""

    kind: str
    series: str
    message: str


def staleness(feed: Feed, today: int, stale_after: int) -> str:
    """Say why a feed seems to have stopped, if it does."""
    last, parts = date_of(feed.days[-1]), [part for _, part in feed.reading.held]
    if feed.behind:
        return f"The file ends on {last}, though it once reached {feed.behind}."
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


def feed_items(feed: Feed, lines: list[Line], today: int) -> Iterator[Item]:
    """Report revised dates, and what the reader doubts in the last ten days."""
    name = feed.reading.name
    if dates := sorted({date for line in lines for date in line.pending_revisions()}):
        more = f" and {len(dates) - _DATES_SHOWN:,} more" * (len(dates) > _DATES_SHOWN)
        changed = f"History changed on {', '.join(dates[:_DATES_SHOWN])}{more}."
        yield Item(
            "revised", name, f"{changed} Published forecasts stand; --restate adds new ones."
        )
    if lost := max(line.lost_after for line in lines):
        yield Item(
            "data", name, f"Some nights after {lost} lack a full window, and have no forecast."
        )
    if feed.days[-1] > today + 1:
        yield Item("data", name, f"The last date, {date_of(feed.days[-1])}, is in the future.")
    for warning in feed.reading.warnings:
        if any(date_of(day) in warning for day in feed.days[-10:]):
            yield Item("data", name, warning)


def _zones(line: Line, level: float, news_after: str) -> tuple[str, str, int]:
    """Give the traffic light before the news and now, and the breaches behind it now."""
    settings, days = line.settings, line.feed.days
    news = len(days) - int(np.searchsorted(days, day_of(news_after), "right"))
    given = (
        LOSS_SIGNS[settings.side],
        level,
        line.id,
        settings.horizon,
        date_of(days[-1]),
        YEAR + news,
    )
    scored = line.store.execute(_SCORED, given).fetchall()
    now = [hit for _, hit in scored[:YEAR]]
    before = [hit for date, hit in scored if date <= news_after][:YEAR]
    colours = (zone(sum(hits), len(hits), level) if hits else "" for hits in (before, now))
    return next(colours), next(colours), sum(now)


def review(line: Line) -> tuple[list[dict[str, Any]], list[Item]]:
    """Give a line's latest forecast, in a row per level, and its news."""
    settings, feed, (model,) = line.settings, line.feed, line.settings.models
    (news_after,) = line.store.execute(
        "SELECT news_after FROM lines WHERE id = ?", (line.id,)
    ).fetchone()
    since = int(np.searchsorted(feed.days, day_of(news_after))) - settings.horizon
    found = line.store.execute(
        _LAST, (line.id, date_of(feed.days[max(since, 0)]), date_of(feed.days[-1]))
    )
    names = [column[0] for column in found.description]
    rows = [dict(zip(names, row, strict=True)) for row in found]
    if not rows:
        return [], []
    level, unit, sign, said = (
        main_level(settings.levels),
        feed.reading.unit,
        LOSS_SIGNS[settings.side],
        [],
    )

    breached = {
        row["date"]: row  # the highest level comes last
        for row in rows
        if (row["date"] or "") > news_after
        and row["var"] is not None
        and sign * row["realized"] > row["var"]
    }
    for date, row in breached.items():
        loss, var = amount(sign * row["realized"], unit), amount(row["var"], unit)
        said.append(
            (
                "breach",
                f"On {date} a loss of {loss} passed the {percent(row['level'])} VaR of {var}",
            )
        )
    before, now, count = _zones(line, level, news_after)
    if before and before != now:
        said.append(
            (
                "zone",
                f"The light went from {before} to {now}, with {count} breaches at {percent(level)}",
            )
        )
    *earlier, latest = (row for row in rows if row["level"] == level)
    if latest["status"] != "ok":
        said.append(
            ("unsound", f"{latest['status']}: {MEANINGS.get(latest['status'], 'no forecast')}")
        )
    old = next((row["var"] for row in reversed(earlier) if row["as_of"] <= news_after), None)
    if old and latest["var"] is not None and abs(latest["var"] / old - 1) > JUMP:
        moved = f"from {amount(old, unit)} to {amount(latest['var'], unit)}"
        said.append(("jump", f"The {percent(level)} VaR went {moved}"))

    unused = {
        "date",
        "realized",
        *MEASURES[2:4] * (not settings.paths),
        *MEASURES[4:] * (not settings.size),
    }
    label = {"series": feed.reading.name, "model": str(model), "side": settings.side}
    tonight = [
        label
        | {k: np.nan if v is None else v for k, v in row.items() if k not in unused}
        | {"zone": now if row["level"] == level else ""}
        for row in rows
        if row["as_of"] == latest["as_of"]
    ]
    whose = f"{model}, {settings.side}"
    return tonight, [Item(kind, feed.reading.name, f"{text} ({whose}).") for kind, text in said]
