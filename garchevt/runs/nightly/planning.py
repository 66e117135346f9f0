"""Which forecasts a line lacks, and which it should restate or withdraw."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from garchevt.data.days import date_of, day_of
from garchevt.engine.job import Job
from garchevt.engine.schedule import plan
from garchevt.engine.workers import cut_into_jobs
from garchevt.record.lines import UNCOUNTED, Entry
from garchevt.record.series import last_forecasts
from garchevt.runs.nightly.line import Line
from garchevt.runs.nightly.scoring import outcome_of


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
        The last date before nights that cannot be caught up.
    """

    due: list[Due] = field(default_factory=list)
    withdrawn: dict[str, int] = field(default_factory=dict)
    restates: bool = False
    news_after: str = ""
    lost_after: str = ""

    def jobs(self, line: Line) -> list[Job]:
        """Give the jobs that make the forecasts that are due."""
        if not self.due:
            return []
        days = np.array([due.day for due in self.due])
        schedule = plan(days, line.settings.window, refit_every=1, expanding=False)
        return list(cut_into_jobs(line.subject, schedule, days, line.settings))


def _withdraw_cut_runs(line: Line, planned: Plan) -> list[str]:
    """Withdraw the cut runs that lie before the line's true start; give the others' dates."""
    dates = []
    for run in line.cut_runs():
        if line.stored.has_forecast_before(run.first_id):
            planned.withdrawn |= line.stored.standing_from(run.first_id, run.as_of)
        elif np.searchsorted(line.subject.days, day_of(run.as_of)) + 1 < line.settings.window:
            planned.withdrawn |= line.stored.standing_from(run.last_id, run.as_of)
        else:
            dates.append(run.as_of)
    return dates


def _days_reached(line: Line, dates: list[str]) -> Iterator[int]:
    """Give the days whose window or whose outcome holds one of some dates."""
    settings, reached = line.settings, np.zeros(line.tomorrow + 1, bool)
    for place in np.searchsorted(line.subject.days, [*map(day_of, dates)]):
        reached[max(place + 1 - settings.horizon, 0) : place + settings.lookback + 2] = True
    return (day for day in np.flatnonzero(reached).tolist() if day >= settings.window)


def _is_outdated(line: Line, day: int, entry: Entry) -> bool:
    outcome = outcome_of(line.subject, day, line.settings.horizon)
    if entry.date and (entry.date, entry.realized) != outcome:
        return True
    return (entry.fingerprint, entry.corrections) != (line.fingerprint(day), line.corrections(day))


def _restate(line: Line, planned: Plan, last_as_of: str) -> None:
    """Redo each forecast that a changed date reaches, and withdraw those of dates that are gone."""
    if not (changed := line.stored.pending_revisions() + _withdraw_cut_runs(line, planned)):
        return
    entries, days = {entry.as_of: entry for entry in line.stored.entries()}, line.subject.days
    standing = {x for x, entry in entries.items() if entry.fingerprint} - planned.withdrawn.keys()
    first_as_of = min(standing, default=last_as_of)
    for day in _days_reached(line, changed):
        if not first_as_of <= line.as_of(day) <= last_as_of:
            continue
        if (entry := entries.get(line.as_of(day))) is None:
            planned.due.append(Due(day, "restated", UNCOUNTED))
        elif _is_outdated(line, day, entry):
            planned.due.append(Due(day, "restated", entry.number, entry.revision + 1))
    for as_of in sorted(standing.intersection(changed)):
        if days[0] < day_of(as_of) < days[-1] and day_of(as_of) not in days:
            planned.withdrawn[as_of] = entries[as_of].revision
    planned.restates = True


def _last_heard(line: Line) -> str:
    """Give a new line the date up to which another has told this series' news."""
    (last,) = last_forecasts(line.stored.store, line.subject.name)
    yesterday = line.as_of(line.tomorrow - 1)
    return min(last.as_of or yesterday, yesterday)


def _add_new_days(line: Line, planned: Plan, first: int, origin: str, last_number: int) -> None:
    for number, day in enumerate(range(first, line.tomorrow + 1), last_number + 1):
        planned.due.append(Due(day, "nightly" if day == line.tomorrow else origin, number))


def plan_line(line: Line, backfill: int, restate: bool) -> Plan:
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
    if restate:
        _restate(line, planned, last.as_of)
    first = int(np.searchsorted(days, day_of(last.as_of), "right")) + 1
    if first < window or last.as_of < date_of(days[0]):
        planned.lost_after = last.as_of
    if first <= line.tomorrow:
        _add_new_days(line, planned, max(first, window), "caught_up", last.number)
        planned.news_after = last.as_of
    elif line.has_traded(last.as_of) and all(x.day != line.tomorrow for x in planned.due):
        planned.due.append(Due(line.tomorrow, "restated", last.number, last.revision + 1))
    return planned
