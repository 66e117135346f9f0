"""Look over a line that is up to date: its latest forecast, its news, and what wants restating."""

from typing import Any, NamedTuple

import numpy as np

from garchevt.books.mandate import RATIOS
from garchevt.data.days import date_of, day_of
from garchevt.engine.job import OF_THE_BLEND
from garchevt.engine.settings import main_level
from garchevt.filters.known.filter import CAUSES
from garchevt.record.lines import Change, Published
from garchevt.record.news import add_news, told_before
from garchevt.record.rulings import standing_rulings
from garchevt.runs.nightly.attention import Attention
from garchevt.runs.nightly.jumps import cause_of_jump
from garchevt.runs.nightly.line import Line
from garchevt.runs.nightly.restating import dates_now_priced
from garchevt.status import MEANINGS
from garchevt.validation.regulatory import YEAR, zone
from garchevt.words import loss, percent, some_of

JUMP = 1.25  # a factor, either way
DATES_SHOWN = 10
_STAND = "Published forecasts stand; --restate adds new ones."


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


def _check_latest(line: Line, latest: Published, attention: Attention) -> None:
    name = line.subject.name
    if latest.parameters.get("members") == 1:
        attention.condition(
            "data", name, line.signed("A member of the blend failed, and is left out")
        )
    if latest.status != "ok":
        text = f"{latest.status}: {MEANINGS.get(latest.status, 'no forecast')}"
        attention.condition("unsound", name, line.signed(text))


def _check_jump(line: Line, before: Published, latest: Published, attention: Attention) -> None:
    if not before.var or latest.var is None or 1 / JUMP <= latest.var / before.var <= JUMP:
        return
    old, new = (loss(x, line.subject.unit, line.settings.sign) for x in (before.var, latest.var))
    text = f"The {percent(latest.level)} VaR went from {old} to {new}"
    cause = cause_of_jump(line, before, latest)
    attention.event(line, "jump", f"{latest.as_of} {new}", line.signed(f"{text}, after {cause}"))


def _untold_changes(line: Line, pending: list[Change], told: list[str]) -> tuple[str, str] | None:
    """Give the newest id and a message for the changes that come after those `told`."""
    last_told = max((int(about) for about in told if about.isdecimal()), default=0)
    if not (changes := [change for change in pending if change.id > last_told]):
        return None
    dates = some_of(list(dict.fromkeys(change.date for change in changes)), DATES_SHOWN)
    names = some_of(sorted({change.series for change in changes} - {line.subject.name}))
    text = f"History changed on {dates}{f', in {names}' if names else ''}."
    return str(max(change.id for change in changes)), text


def note_changes_restated(line: Line) -> None:
    """Keep a change from going into the record unseen, if it is restated on its first night."""
    rulings = standing_rulings(line.stored.store)  # whose changes the user has asked for
    ruled = {(ruling.series.casefold(), date_of(ruling.day)) for ruling in rulings}
    pending = line.stored.pending_changes()
    unasked = [change for change in pending if (change.series.casefold(), change.date) not in ruled]
    if changes := _untold_changes(line, unasked, told_before(line.stored, "revised", "")):
        about, text = changes
        add_news(line.stored, "revised", about, f"{text} What that reaches was restated.")


def check_history(line: Line, attention: Attention) -> bool:
    """Tell what has changed under the published forecasts. Give whether any is to be restated."""
    pending = line.stored.pending_changes()
    told = attention.told_before(line, "revised") if pending else []
    if changes := _untold_changes(line, pending, told):
        about, text = changes
        attention.event(line, "revised", about, f"{text} {_STAND}")
    if priced := dates_now_priced(line):
        text = f"The late prices of {some_of(priced, DATES_SHOWN)} have come. {_STAND}"
        attention.event(line, "revised", f"priced {priced[-1]}", text)
    if corrected := line.feed.corrected_positions(line.stored):
        text = f"The positions of {some_of(corrected, DATES_SHOWN)} differ from those recorded."
        attention.event(line, "revised", f"positions {' '.join(corrected)}", f"{text} {_STAND}")
    if cut := sorted({run.as_of for run in line.cut_runs()}):
        text = f"The forecasts to {', '.join(cut)} were made from a file that had been cut short."
        attention.condition(
            "revised", line.subject.name, f"{text} --restate withdraws or replaces them."
        )
    return bool(pending or priced or corrected)


def _as_shown(line: Line, rows: list[Published], lights: dict[float, str]) -> list[dict[str, Any]]:
    """Give one forecast's rows as users see them."""
    settings, (model,) = line.settings, line.settings.models
    shown = ["as_of", "level", "var", "es", "mu", "sigma", "status"]
    if settings.paths:
        shown += ["var_error", "es_error"]
    if settings.size:
        shown += ["var_amount", "es_amount"]
    shown += [name for name in RATIOS if getattr(rows[0], name) is not None]
    labels = {"series": line.subject.name, "model": str(model), "side": settings.side}
    of_model = {
        name: value
        for name, value in rows[0].parameters.items()
        if name in (*OF_THE_BLEND, *CAUSES)
    }
    return [
        labels
        | {name: np.nan if getattr(row, name) is None else getattr(row, name) for name in shown}
        | {"zone": lights.get(row.level, "")}
        | of_model
        for row in rows
    ]


def review(line: Line, attention: Attention) -> list[dict[str, Any]]:
    """Tell a line's news, and give its latest forecast in a row per level."""
    news_after, days = line.stored.news_after(), line.subject.days
    since = max(int(np.searchsorted(days, day_of(news_after))) - line.settings.horizon, 0)
    if not (rows := line.stored.published(date_of(days[since]), line.tonight)):
        return []
    level = main_level(line.settings.levels)
    lights = _lights(line, level, news_after)
    if lights.before and lights.before != lights.now:
        text = f"The traffic light went from {lights.before} to {lights.now}"
        text += f", with {lights.exceptions} breaches at {percent(level)}"
        attention.event(line, "zone", f"{line.tonight} {lights.now}", line.signed(text))
    *earlier, latest = (row for row in rows if row.level == level)
    _check_latest(line, latest, attention)
    if before := next((row for row in reversed(earlier) if row.as_of <= news_after), None):
        _check_jump(line, before, latest, attention)
    tonight = [row for row in rows if row.as_of == latest.as_of]
    return _as_shown(line, tonight, {level: lights.now})
