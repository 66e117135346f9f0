"""Which forecasts a line lacks."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Ints
from garchevt.data.days import date_of, day_of
from garchevt.engine.job import Job
from garchevt.engine.schedule import plan
from garchevt.engine.workers import cut_into_jobs
from garchevt.filters.schedule import Schedule
from garchevt.record.series import last_forecasts
from garchevt.runs.nightly.line import Line
from garchevt.words import some_of


class Due(NamedTuple):
    """A forecast to add."""

    day: int
    origin: str
    number: int
    revision: int = 0


@dataclass
class Plan:
    """What a night is to do to a line.

    Attributes
    ----------
    withdrawn
        The dates to withdraw, with the revisions that stand now.
    news_after
        If the line moves on, the date after which outcomes are news.
    lost_after
        The last date before nights that lack a full window.
    left_out
        The other dates that cannot be done, with the reasons.
    """

    due: list[Due] = field(default_factory=list)
    withdrawn: dict[str, int] = field(default_factory=dict)
    restates: bool = False
    news_after: str = ""
    lost_after: str = ""
    left_out: dict[str, str] = field(default_factory=dict)

    def omissions(self, done: str) -> Iterator[tuple[str, str]]:
        """Give a kind and a message for each reason that some forecasts cannot be `done`."""
        if self.lost_after:
            yield (
                "data",
                f"Some nights after {self.lost_after} lack a full window, and have no forecast.",
            )
        for reason in dict.fromkeys(self.left_out.values()):
            dates = some_of([date for date, why in self.left_out.items() if why == reason], 10)
            yield "data", f"The forecasts of {dates} cannot be {done}. {reason}"

    def jobs(self, line: Line) -> list[Job]:
        """Give the jobs that make the forecasts that are due."""
        if not self.due:
            return []
        return list(cut_into_jobs(line.subject, *self.schedule(line), line.settings))

    def schedule(self, line: Line) -> tuple[Schedule, Ints]:
        """Give the refits and the days that are due."""
        days = np.array([due.day for due in self.due])
        return plan(days, line.settings.window, refit_every=1, expanding=False), days


def _last_heard(line: Line) -> str:
    """Give a new line the date up to which another has told this series' news."""
    (last,) = last_forecasts(line.stored.store, line.subject.name)
    yesterday = line.as_of(line.tomorrow - 1)
    return min(last.as_of or yesterday, yesterday)


def _add_new_days(line: Line, planned: Plan, first: int, origin: str, last_number: int) -> None:
    for number, day in enumerate(range(first, line.tomorrow + 1), last_number + 1):
        if day < line.tomorrow and (reason := line.why_not(day)):
            planned.left_out[line.as_of(day)] = reason
        else:
            planned.due.append(Due(day, "nightly" if day == line.tomorrow else origin, number))


def plan_line(line: Line, backfill: int) -> Plan:
    """Work out what a line needs tonight."""
    planned, window, days = Plan(), line.settings.window, line.subject.days
    if line.feed.behind:
        return planned
    if not (entries := line.stored.entries(line.tonight, 1)):
        first = max(line.tomorrow - backfill, line.subject.first_forecast(window))
        _add_new_days(line, planned, min(first, line.tomorrow), "backfilled", 0)
        planned.news_after = _last_heard(line)
        return planned
    (last,) = entries
    first = int(np.searchsorted(days, day_of(last.as_of), "right")) + 1
    if first < window or last.as_of < date_of(days[0]):
        planned.lost_after = last.as_of
    if first <= line.tomorrow:
        _add_new_days(line, planned, max(first, window), "caught_up", last.number)
        planned.news_after = last.as_of
    elif line.has_traded(last.as_of) or line.has_new_mandate() or line.knows_more(last):
        planned.due.append(Due(line.tomorrow, "restated", last.number, last.revision + 1))
    return planned
