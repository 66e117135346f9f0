"""Give published forecasts their outcomes."""

import contextlib
import json
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from garchevt.data.days import date_of
from garchevt.engine.settings import LOSS_SIGNS
from garchevt.engine.subject import Subject
from garchevt.errors import DataError
from garchevt.record.lines import WITHDRAWN, Outcome, StoredLine, lines_of
from garchevt.record.news import add_news
from garchevt.runs.nightly.feed import Feed
from garchevt.runs.nightly.line import day_after
from garchevt.words import loss, percent


def outcome_of(subject: Subject, day: int, horizon: int) -> Outcome | None:
    """Give that of the period from a day, if it is over and what was held still has prices."""
    if day + horizon > len(subject.days):
        return None
    try:
        realized = subject.outcomes(np.array([day]), horizon)[0]
    except DataError:
        return None
    last = day + horizon - 1
    is_provisional = any(subject.carried_prices(day, close) for close in (day - 1, last))
    return Outcome(date_of(subject.days[last]), float(realized), is_provisional)


@dataclass(frozen=True)
class Scorer:
    """Scores one line's forecasts, and notes each breach that is new."""

    line: StoredLine
    subject: Subject
    horizon: int
    sign: float

    def score(
        self, forecast: int, day: int, news_after: str = "", was: Outcome | None = None
    ) -> None:
        """Score a day's forecast, if that changes what it `was`. Only later outcomes are news."""
        outcome = outcome_of(self.subject, day, self.horizon)
        if outcome is None or outcome == was:
            return
        if outcome.date > news_after:
            self._note_breach(forecast, date_of(self.subject.days[day - 1]), outcome)
        self.line.score(forecast, outcome)
        lost = self.sign * outcome.realized
        is_breach = self.subject.is_composite and self.line.breach(forecast, lost)
        if is_breach and (contributors := self.subject.largest_losses(day, self.horizon)):
            self.line.name_contributors(forecast, contributors)

    def _note_breach(self, forecast: int, as_of: str, outcome: Outcome) -> None:
        breach = self.line.breach(forecast, self.sign * outcome.realized)
        if breach is None or breach.level <= self.line.level_breached(
            as_of, outcome.date, self.sign
        ):
            return
        lost, var = (
            loss(x, self.subject.unit, self.sign)
            for x in (self.sign * outcome.realized, breach.var)
        )
        kind = "a provisional loss" if outcome.is_provisional else "a loss"
        message = (
            f"On {outcome.date} {kind} of {lost} exceeded the {percent(breach.level)} VaR of {var}"
        )
        add_news(self.line, "breach", f"{outcome.date} {breach.level}", message)

    def score_open_forecasts(self) -> None:
        """Score those whose outcome has come, and again those that rested on a carried price."""
        if self.subject.is_composite or self.line.pending_changes():
            entries = self.line.unsettled()
        else:  # whose outcomes come in their turn, unless a date was missing when its turn came
            entries = self.line.entries(date_of(self.subject.days[-1]), self.horizon + 1)
        for entry in entries:
            is_open = (entry.outcome is None or entry.provisional) and entry.status != WITHDRAWN
            if is_open and (day := day_after(self.subject, entry.as_of)):
                self.score(entry.id, day, was=entry.outcome)


def score_idle_lines(feed: Feed, active: Collection[StoredLine]) -> None:
    """Score the lines that tonight's settings no longer name, such as yesterday's position's."""
    for text, line in lines_of(feed.stored).items():
        if line not in active and not feed.behind:
            settings = json.loads(text)
            with contextlib.suppress(DataError):  # its last positions may have no prices now
                subject, sign = feed.subject_for(line), LOSS_SIGNS[settings["side"]]
                Scorer(line, subject, settings["horizon"], sign).score_open_forecasts()
