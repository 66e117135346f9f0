"""The last step of a night: what holds now, and has not been delivered.

A condition, such as a stale price, is announced for as long as it lasts. An event, such as a
breach, is announced on one night, and on any rerun of that night. Each is kept in the store until a
run has shown it, so none is lost to an interrupt or to a page that fails.
"""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from garchevt.data.days import date_of
from garchevt.data.series.corrections import Ruling
from garchevt.record.lines import Check, News, Published
from garchevt.runs.nightly.difference import BACKFILLED, OUTCOME, Outdated, carried_in
from garchevt.runs.nightly.jumps import cause_of_jump
from garchevt.runs.nightly.light import Light, light
from garchevt.runs.nightly.migration import ANNOUNCED_EARLIER
from garchevt.runs.nightly.update import LineUpdate
from garchevt.runs.nightly.wanted import LEAD_SINCE_CLOSE
from garchevt.status import MEANINGS
from garchevt.words import counted, loss, percent, some_of

KINDS = ("failed", "stale", "limit", "breach", "zone", "unsound", "jump", "revised", "new", "data")
JUMP = 1.25  # a factor, either way
_DATES_SHOWN = 10
_STAND = "Published forecasts stand; --restate adds new ones."
_LIMITS = {"limit_used": "its limit", "relative_limit_used": "its limit against the benchmark"}
_INPUTS = {
    "prices": "prices",
    "dates": "calendar",
    "rulings": "corrections",
    "regressors": "events or lead",
    "limits": "NAV",
    LEAD_SINCE_CLOSE: "lead",
    OUTCOME: "outcomes",
}


class Alert(NamedTuple):
    """A condition; or an event, which is known by what it is `about`.

    A rerun repeats an event if it still holds, or in any case if it `is_final`.
    """

    kind: str
    message: str
    about: str = ""
    is_final: bool = False


class Outbox(NamedTuple):
    """A line's alerts to show, the news to keep until then, and that news once it is delivered."""

    shown: list[Alert]
    new: list[News]
    delivered: list[News]


def undelivered(alerts: Iterable[Alert], news: Iterable[News], today: str, night: str) -> Outbox:
    """Set tonight's alerts against a line's news, and add any that an earlier run did not show."""
    kept, outbox = {(item.kind, item.about): item for item in news}, Outbox([], [], [])
    for alert in dict.fromkeys(alerts):
        item = News(alert.kind, alert.about, alert.message)
        if not alert.about:  # a condition, which may have passed by the next run
            text = f"The run of {today} was cut short. {alert.message}"
            item = News("data", f"{night} {alert.message}", text)
        old = kept.pop(item[:2], None)
        if old is None:
            outbox.new.append(item)
        if old is None or old.delivered in ("", night):
            outbox.shown.append(alert)
        if old is None or not old.delivered:
            message = item.message if alert.is_final else ""
            outbox.delivered.append(item._replace(message=message, delivered=night))
    for item in kept.values():
        if item.message and item.delivered in ("", night):
            outbox.shown.append(Alert(item.kind, item.message, item.about))
        if not item.delivered:
            outbox.delivered.append(item._replace(delivered=night))
    return outbox


def breaches(update: LineUpdate) -> Iterator[Alert]:
    """Give each loss that exceeds VaR at a higher level than any revision of its forecast has."""
    sign, unit = update.line.settings.sign, update.line.known.filed.unit
    known: dict[tuple[str, str], float] = {}
    for revision in update.revisions:
        if revision.outcome:
            key = (revision.as_of, revision.outcome.date)
            level = revision.level_breached(sign * revision.outcome.realized)
            known[key] = max(level, known.get(key, 0.0))
    made = [
        (published, published.outcome)
        for due, published in update.made
        if published.outcome
        and (due.origin != BACKFILLED or published.outcome.date > update.news_after)
    ]
    for published, outcome in sorted([*made, *update.actions.score], key=lambda x: x[0].as_of):
        level = published.level_breached(sign * outcome.realized)
        if level > known.get((published.as_of, outcome.date), 0.0):
            sizes = (sign * outcome.realized, published.measures[level].var or 0.0)
            lost, var = (loss(size, unit, sign) for size in sizes)
            kind = "a provisional loss" if outcome.is_provisional else "a loss"
            text = f"On {outcome.date} {kind} of {lost} exceeded the {percent(level)} VaR of {var}"
            yield Alert("breach", text, f"{outcome.date} {level}", is_final=True)


def change_of_light(update: LineUpdate, now: Light) -> Iterator[Alert]:
    """Compare the light with the one that the last run showed, whatever has changed it."""
    line = update.line
    if update.published:
        standing = (x for x in update.published.values() if not x.is_withdrawn)
        before = light(update.earlier, line, standing, max(update.published))
    else:
        before = light(update.earlier, line, update.standing, update.news_after)
    if before.zone and now.zone and before.zone != now.zone:
        text = f"The traffic light went from {before.zone} to {now.zone}"
        text += f", with {now.exceptions} breaches at {percent(line.settings.main_level)}"
        yield Alert("zone", line.signed(text), f"{line.tonight} {now.zone}", is_final=True)


def of_latest(update: LineUpdate, latest: Published) -> Iterator[Alert]:
    """Say if the last forecast is unsound, or has jumped."""
    line, status = update.line, latest.forecast.status
    if latest.parameters.get("members") == 1:
        yield Alert("data", line.signed("A member of the blend failed, and is left out"))
    if status != "ok":
        yield Alert("unsound", line.signed(f"{status}: {MEANINGS[status]}"))
    before = next((x for x in update.standing[:-1] if x.as_of == update.news_after), None)
    if before is None or line.known.behind:
        return
    level = line.settings.main_level
    old, new = before.measures[level].var, latest.measures[level].var
    if old is not None and new is not None and not abs(old) / JUMP <= abs(new) <= abs(old) * JUMP:
        was, now = (loss(var, line.subject.unit, line.settings.sign) for var in (old, new))
        is_outdated = any(x.published.id == before.id for x in update.actions.outdated)
        cause = cause_of_jump(line, before, latest, update.is_restating, is_outdated)
        text = f"The {percent(level)} VaR went from {was} to {now}, after {cause}"
        yield Alert("jump", line.signed(text), f"{latest.as_of} {now}")


def over_limits(update: LineUpdate) -> Iterator[Alert]:
    """Hold the limits against each VaR that is new, at the level nearest 99%."""
    line, level = update.line, percent(update.line.settings.main_level)
    made = [published for due, published in update.made if due.origin != BACKFILLED]
    for column, limit in _LIMITS.items():
        if spell := update.spell_over(column):
            text = f"The {level} VaR is {update.limit_used(spell[0], column):.0%} of {limit}, "
            text += f"and has been over it for {counted(len(spell), 'day')} in a row"
            yield Alert("limit", line.signed(text))
        earlier = (x for x in update.revisions if update.limit_used(x, column) > 1)
        known = {published.as_of for published in (*earlier, *spell)}
        for published in (*made, *update.unpublished.values()):
            used, as_of = update.limit_used(published, column), published.as_of
            if used > 1 and as_of not in known and not _was_backfilled(update, as_of):
                text = f"On {as_of} the {level} VaR was {used:.0%} of {limit}"
                yield Alert("limit", line.signed(text), f"{as_of} {column}", is_final=True)


def _was_backfilled(update: LineUpdate, as_of: str) -> bool:
    return any(x.as_of == as_of and x.forecast.origin == BACKFILLED for x in update.revisions)


def omissions(update: LineUpdate) -> Iterator[Alert]:
    """Give each reason that some forecasts cannot be made, restated or scored."""
    actions, texts = update.actions, []
    begins = date_of(update.line.known.first_seen.days[0])
    is_after_gap = bool(update.published) and max(update.published) < begins
    if is_after_gap or "" in actions.not_made.values():
        after = update.news_after
        texts.append(f"Some nights after {after} lack a full window, and have no forecast.")
    for done, reasons in (("made", actions.not_made), ("restated", actions.not_restated)):
        for reason in filter(None, dict.fromkeys(reasons.values())):
            dates = some_of([date for date, why in reasons.items() if why == reason], _DATES_SHOWN)
            texts.append(f"The forecasts of {dates} cannot be {done}. {reason}")
    for published in update.standing:
        wanted = update.wanted.get(published.as_of)
        if wanted and not published.outcome and update.line.has_ended(wanted.day):
            names = ", ".join(update.line.as_published.missing_series(wanted.day))
            text = f"The forecast of {wanted.as_of} cannot be scored without the prices of {names}."
            texts += [text] if names else []
    return (Alert("data", text, text) for text in texts)


def _changes_of_history(
    update: LineUpdate, rulings: Iterable[Ruling], night: str
) -> Iterator[Alert]:
    """Name the dates that the vendor has changed, even if what they reach is restated at once."""
    announced = [
        int(item.about)
        for item in update.news
        if item.kind == "revised"
        and item.about.isdecimal()
        and item.delivered not in ("", night if not update.is_restating else "")
    ]
    changes = [change for change in update.changes if change.id > max(announced, default=0)]
    if update.is_restating:  # the user has asked for the changes that a ruling makes
        ruled = {(ruling.series.casefold(), date_of(ruling.day)) for ruling in rulings}
        changes = [x for x in changes if (x.series.casefold(), x.date) not in ruled]
    if not changes:
        return
    subject = update.line.known.filed
    dates = some_of(list(dict.fromkeys(change.date for change in changes)), _DATES_SHOWN)
    names = sorted({change.series for change in changes} - {subject.name})
    text = f"History changed on {dates}{f', in {some_of(names)}' if names else ''}."
    if subject.is_composite and any(change.series == subject.name for change in changes):
        text += " Its days are those of every series given, held or not, unless it has a "
        text += "--calendar."
    ending = "What that reaches was restated." if update.is_restating else _STAND
    about = str(max(change.id for change in changes))
    yield Alert("revised", f"{text} {ending}", about, is_final=update.is_restating)


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _token(outdated: Outdated) -> str:
    """Identify a difference. While prices are lost, which has its own alert, positions count."""
    _, wanted, parts, lost = outdated
    assert wanted.hashes is not None
    values = [wanted.hashes.checksums.get(name) for name in sorted(parts)]
    if OUTCOME in parts and wanted.outcome:
        values.append(f"{wanted.outcome.date} {wanted.outcome.realized:.5g}")
    if lost and "positions" not in parts:
        return ""
    return _short_hash(repr(values))


def _differences(
    fresh: Sequence[Outdated], is_explained: bool, announced: Collection[str]
) -> Iterator[tuple[str, str]]:
    """Say why some forecasts are out of date, and what that is about. Leave out what is known."""

    def dates(chosen: Iterable[Outdated]) -> str:
        return some_of([x.published.as_of for x in chosen], _DATES_SHOWN)

    priced = [x for x in fresh if carried_in(x.published) - set(x.wanted.carried)]
    priced = [x for x in priced if f"priced {x.published.as_of}" not in announced]
    if priced:
        about = f"priced {priced[-1].published.as_of}"
        yield f"The late prices of {dates(priced)} have come.", about
    corrected = [x for x in fresh if "positions" in x.parts]
    corrections = repr(
        [x.wanted.hashes and x.wanted.hashes.checksums["positions"] for x in corrected]
    )
    about = f"positions {_short_hash(dates(corrected) + corrections)}"
    others = fresh
    if corrected and about not in announced:
        yield f"The positions of {dates(corrected)} differ from those recorded.", about
        is_explained = True
    if is_explained or priced:
        others = [
            x
            for x in fresh
            if x.parts & {"benchmark.positions", "positions"} == {"benchmark.positions"}
        ]
    if others:
        parts = sorted({part for outdated in others for part in outdated.parts})
        names = dict.fromkeys(_INPUTS.get(part, part.partition(".")[0]) for part in parts)
        first, last = others[0].published.as_of, others[-1].published.as_of
        span = first if first == last else f"{first} to {last}"
        text = f"The forecasts of {span} are out of date, after a change in the"
        yield (
            f"{text} {' and '.join(names)}.",
            f"outdated {_short_hash(repr([*map(_token, others)]))}",
        )


def of_the_past(
    update: LineUpdate, rulings: Iterable[Ruling], night: str
) -> tuple[list[Alert], dict[int, Check]]:
    """Say what has changed under the published forecasts, and give the checks that note it."""
    line, alerts = update.line, list(_changes_of_history(update, rulings, night))
    fresh, tokens = [], {}
    for outdated in update.actions.outdated:
        published, token = outdated.published, _token(outdated)
        assert published.check is not None
        announced, announced_on = published.check[2:]
        tokens[published.id] = (token or announced, announced_on)
        if (
            token
            and announced != ANNOUNCED_EARLIER
            and (token != announced or announced_on == night)
        ):
            fresh.append(outdated)
            tokens[published.id] = (token, night)
    earlier = {item.about for item in update.news if item.delivered not in ("", night)}
    for text, about in _differences(fresh, bool(alerts), earlier):
        about_now = f"{about} {night}" if about in earlier else about  # it has come about again
        alerts.append(Alert("revised", f"{text} {_STAND}", about_now))
    if line.tonight in update.unpublished:
        level, sign = line.settings.main_level, line.settings.sign
        was, now = (
            loss(x.measures[level].var or np.nan, line.subject.unit, sign)
            for x in (update.standing[-1], update.unpublished[line.tonight])
        )
        text = f"The {percent(level)} VaR that was published for {line.tonight} is {was}. "
        text += f"On what is now known it is {now}, which is shown, and which --restate records"
        alerts.append(Alert("revised", line.signed(text)))
    if update.cut_ends and not update.is_restating:
        text = f"The forecasts to {', '.join(sorted(set(update.cut_ends)))} were made from a file "
        text += "that had been cut short. --restate withdraws or replaces them."
        alerts.append(Alert("revised", text))
    checks = {}
    for published in update.published.values():
        check, (token, announced_on) = published.check, tokens.get(published.id, ("", ""))
        if check and published.as_of in update.wanted and check[2:] != (token, announced_on):
            checks[published.id] = check._replace(announced=token, announced_on=announced_on)
    return alerts, checks
