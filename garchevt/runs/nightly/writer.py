"""The one place where a night writes its inputs and its forecasts."""

import sqlite3
from collections.abc import Iterable

from garchevt.engine.settings import Settings
from garchevt.engine.subject import Subject
from garchevt.record.lines import Outcome, Published, StoredLine
from garchevt.record.positions import add_published_positions, keep_given_positions
from garchevt.record.series import KeptInputs, keep_inputs, record_rulings
from garchevt.runs.nightly.alerts import Outbox
from garchevt.runs.nightly.line import day_after
from garchevt.runs.nightly.reconcile import Known
from garchevt.runs.nightly.update import LineUpdate


def write_inputs(store: sqlite3.Connection, kept: KeptInputs, known: Known, now: str) -> int:
    """Keep what is known of a subject for the next night, and give its id."""
    series = keep_inputs(store, known.filed.name, known.filed.basis, kept, known.updates, now)
    record_rulings(store, known.rulings, now)
    if known.given:
        keep_given_positions(store, series, known.close, known.given)
    return series


def write_outcomes(
    stored: StoredLine,
    scored: Iterable[tuple[Published, Outcome]],
    subject: Subject,
    settings: Settings,
) -> None:
    """Score some forecasts. In a breach, note which of any positions lost the most."""
    outcomes, contributors = {}, {}
    for published, outcome in scored:
        outcomes[published.id] = outcome
        if subject.positions and published.level_breached(settings.sign * outcome.realized):
            day = day_after(subject, published.as_of)
            if day and (largest := subject.largest_losses(day, settings.horizon)):
                contributors[published.id] = largest
    stored.score(outcomes, contributors)


def write(update: LineUpdate, outbox: Outbox, now: str) -> None:
    """Carry out a line's actions, and keep its alerts until they are delivered."""
    line, stored = update.line, update.stored
    write_outcomes(stored, update.actions.score, line.as_published, line.settings)
    added = stored.add([*(published for _, published in update.made), *update.withdrawals(now)])
    for (due, _), published in zip(update.made, added, strict=False):
        if held := line.subject.held(due.wanted.day):
            add_published_positions(stored.store, published.id, held)
    scored = [(published, published.outcome) for published in added if published.outcome]
    write_outcomes(stored, scored, line.subject, line.settings)
    stored.set_checks(update.checks)
    stored.add_news(outbox.new)
    if line.known.is_replayed:  # which cannot vouch for the days after it
        has_written = update.made or update.actions.withdraw or update.actions.score
        stored.move_on(update.news_after, None if has_written else stored.checked)
    elif not line.known.behind:
        stored.move_on(update.news_after, update.checked())
        if update.is_restating and update.changes:
            stored.mark_restated()
