"""The one place where a night writes to a line."""

from garchevt.engine.settings import Settings
from garchevt.engine.subject import Subject
from garchevt.record.lines import Outcome, Published, StoredLine
from garchevt.runs.nightly.alerts import Outbox
from garchevt.runs.nightly.line import day_after
from garchevt.runs.nightly.update import LineUpdate


def write_outcome(
    stored: StoredLine, published: Published, outcome: Outcome, subject: Subject, settings: Settings
) -> None:
    """Score a forecast. In a breach, note which positions lost the most."""
    day, contributors = day_after(subject, published.as_of), ""
    if day and published.level_breached(settings.sign * outcome.realized):
        contributors = subject.largest_losses(day, settings.horizon)
    stored.score(published.id, outcome, contributors)


def write(update: LineUpdate, outbox: Outbox, now: str) -> None:
    """Carry out a line's actions, and keep its alerts until they are delivered."""
    line, stored = update.line, update.stored
    for published, outcome in update.actions.score:
        write_outcome(stored, published, outcome, line.as_published, line.settings)
    for due, published in update.made:
        added = published._replace(id=stored.add(published, line.subject.held(due.wanted.day)))
        if added.outcome:
            write_outcome(stored, added, added.outcome, line.subject, line.settings)
    for withdrawal in update.withdrawals(now):
        stored.add(withdrawal, None)
    for forecast, check in update.checks.items():
        stored.set_check(forecast, check)
    stored.add_news(outbox.new)
    if line.known.is_replayed:  # which cannot vouch for the days after it
        has_written = update.made or update.actions.withdraw or update.actions.score
        stored.move_on(update.news_after, None if has_written else stored.checked)
    elif not line.known.behind:
        stored.move_on(update.news_after, update.checked())
        if update.is_restating and update.changes:
            stored.mark_restated()
