"""The last step of a night: what holds now, and has not been delivered.

A condition, such as a stale price, is announced for as long as it lasts. An event, such as a
breach, is announced on one night, and on any rerun of that night. Each is kept in the store until a
run has shown it, so none is lost to an interrupt or to a page that fails.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from garchevt.books.mandate import limit_basis
from garchevt.books.subject import BookSubject
from garchevt.data.days import date_of, day_of
from garchevt.engine.settings import Settings
from garchevt.engine.subject import Subject
from garchevt.record.lines import News, Outcome, Published
from garchevt.runs.nightly.difference import BACKFILLED, OUTCOME
from garchevt.runs.nightly.jumps import cause_of_jump
from garchevt.runs.nightly.light import Light, light
from garchevt.runs.nightly.update import LineUpdate
from garchevt.status import MEANINGS
from garchevt.words import counted, loss, percent, some_of

KINDS = (
    "failed",
    "stale",
    "limit",
    "near",
    "breach",
    "zone",
    "unsound",
    "jump",
    "revised",
    "new",
    "data",
)
JUMP = 1.25  # a factor, either way
DATES_SHOWN = 10
_LIMITS = {"limit_used": "its limit", "relative_limit_used": "its limit against the benchmark"}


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
    for alert in {(x.kind, x.about or x.message): x for x in alerts}.values():
        item = News(alert.kind, alert.about, alert.message)
        if not alert.about:  # a condition, which may have passed by the next run
            text = f"The run of {today} was cut short. {alert.message}"
            kind = "limit" if alert.kind == "limit" else "data"  # which no later night undoes
            item = News(kind, f"{night} {alert.message}", text)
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


def breach(published: Published, outcome: Outcome, sign: float, unit: str) -> Iterator[Alert]:
    """Give the highest level at which an outcome exceeds a forecast, if any."""
    if level := published.level_breached(sign * outcome.realized):
        sizes = (sign * outcome.realized, published.measures[level].var or 0.0)
        lost, var = (loss(size, unit, sign) for size in sizes)
        kind = "a provisional loss" if outcome.is_provisional else "a loss"
        text = f"On {outcome.date} {kind} of {lost} exceeded the {percent(level)} VaR of {var}"
        yield Alert("breach", text, f"{outcome.date} {level}", is_final=True)


def new_breaches(
    scored: Iterable[tuple[Published, Outcome]],
    news: Iterable[News],
    subject: Subject,
    settings: Settings,
) -> Iterator[Alert]:
    """Give the breaches, but for any whose period overlaps one announced at its level or higher.

    One fall lies in every period that spans it, and is news once.
    """

    def place(date: str) -> int:
        return int(subject.days.searchsorted(day_of(date)))

    keys = (item.about.split() for item in news if item.kind == "breach")
    announced = [(place(date), float(level)) for date, level in keys]
    for published, outcome in sorted(scored, key=lambda x: x[0].as_of):
        end, level = place(outcome.date), published.level_breached(settings.sign * outcome.realized)
        overlapping = (x for other, x in announced if 0 < abs(end - other) < settings.horizon)
        if level > max(overlapping, default=0.0):
            announced.append((end, level))
            yield from breach(published, outcome, settings.sign, subject.unit)


def breaches(update: LineUpdate) -> Iterator[Alert]:
    """Give each loss that exceeds VaR at a higher level than any revision of its forecast has.

    One that a corrected price reveals counts before it is restated.
    """
    line, sign = update.line, update.line.settings.sign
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
    corrected = [
        (published, wanted.published_outcome)
        for published, wanted, parts, lost in update.actions.outdated
        if OUTCOME in parts and wanted.published_outcome and not lost and "positions" not in parts
    ]
    higher = [
        (published, outcome)
        for published, outcome in (*made, *update.actions.score, *corrected)
        if published.level_breached(sign * outcome.realized)
        > known.get((published.as_of, outcome.date), 0.0)
    ]
    return new_breaches(higher, update.news, line.subject, line.settings)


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
    line, status = update.line, update.line.status_now(latest)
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
    line, var = update.line, limit_basis(update.line.settings)
    made = [published for due, published in update.made if due.origin != BACKFILLED]
    for column, limit in _LIMITS.items():
        spell = update.spell_over(column)
        if spell and spell[0] is not update.latest:  # tonight has no NAV, so nothing is known of it
            spell = []
        if spell:
            text = f"The {var} is {update.limit_used(spell[0], column):.0%} of {limit}, "
            text += f"and has been over it for {counted(len(spell), 'day')} in a row"
            yield Alert("limit", line.signed(text))
        earlier = (x for x in update.revisions if update.limit_used(x, column) > 1)
        known = {published.as_of for published in (*earlier, *spell)}
        for published in (*made, *update.unpublished.values()):
            used, as_of = update.limit_used(published, column), published.as_of
            if used > 1 and as_of not in known and not _was_backfilled(update, as_of):
                text = f"On {as_of} the {var} was {used:.0%} of {limit}"
                yield Alert("limit", line.signed(text), f"{as_of} {column}", is_final=True)


def near_limits(update: LineUpdate, latest: Published) -> Iterator[Alert]:
    """Say if the last VaR has reached the share of a limit that is to be warned of."""
    line, book = update.line, update.line.known.filed
    warn_at = book.mandate.warn_at if isinstance(book, BookSubject) else None
    for column, limit in _LIMITS.items():
        used = update.limit_used(latest, column)
        if warn_at and warn_at <= used <= 1:
            text = f"The {limit_basis(line.settings)} is {used:.0%} of {limit}, "
            yield Alert("near", line.signed(f"{text}and the warning is at {percent(warn_at)}"))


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
            dates = some_of([date for date, why in reasons.items() if why == reason], DATES_SHOWN)
            texts.append(f"The forecasts of {dates} cannot be {done}. {reason}")
    for published in update.standing:
        wanted = update.wanted.get(published.as_of)
        if wanted and not published.outcome and update.line.has_ended(wanted.day):
            names = ", ".join(update.line.as_published.missing_series(wanted.day))
            text = f"The forecast of {wanted.as_of} cannot be scored without the prices of {names}."
            texts += [text] if names else []
    return (Alert("data", text, text) for text in texts)
