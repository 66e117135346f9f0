"""Give published forecasts their outcomes."""

import json
from collections.abc import Collection

import numpy as np

from garchevt.data.days import date_of
from garchevt.engine.subject import Subject
from garchevt.errors import DataError
from garchevt.record.lines import WITHDRAWN, Outcome, StoredLine, lines_of
from garchevt.runs.nightly.feed import Feed
from garchevt.runs.nightly.line import day_after


def outcome_of(subject: Subject, day: int, horizon: int) -> Outcome | None:
    """Give that of the period from a day, if it is over and what was held still has prices."""
    if day + horizon > len(subject.days):
        return None
    try:
        realized = subject.outcomes(np.array([day]), horizon)[0]
    except DataError:
        return None
    return Outcome(date_of(subject.days[day + horizon - 1]), float(realized))


def score_open_forecasts(line: StoredLine, subject: Subject, horizon: int) -> None:
    """Score a line's latest forecasts, where their outcome has come."""
    for entry in line.entries(date_of(subject.days[-1]), horizon + 1):
        is_open = entry.date is None and entry.status != WITHDRAWN
        day = day_after(subject, entry.as_of) if is_open else None
        outcome = None if day is None else outcome_of(subject, day, horizon)
        if outcome:
            line.score(entry.id, outcome)


def score_idle_lines(feed: Feed, active: Collection[StoredLine]) -> None:
    """Score the lines that tonight's settings no longer name, such as yesterday's position's."""
    for settings, line in lines_of(feed.stored).items():
        if line not in active and not feed.behind:
            score_open_forecasts(line, feed.subject_for(line), json.loads(settings)["horizon"])
