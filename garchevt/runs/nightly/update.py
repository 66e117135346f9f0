"""A line's night before it is written: its record, its actions, and the new forecasts."""

import itertools
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from garchevt.books.mandate import LIMITS_USED, UNKNOWN, Mandate
from garchevt.compiled.sources import source_fingerprint
from garchevt.data.days import date_of
from garchevt.engine.inputs import hashes_of
from garchevt.engine.job import Forecasts, Job
from garchevt.engine.subject import rulings_within
from garchevt.engine.workers import cut_into_jobs
from garchevt.filters.known.filter import CAUSES
from garchevt.filters.schedule import Schedule
from garchevt.record.lines import (
    UNCOUNTED,
    Change,
    Check,
    Checked,
    Exceptions,
    Forecast,
    Measures,
    News,
    Published,
    StoredLine,
)
from garchevt.record.series import KeptInputs, last_forecasts
from garchevt.runs.export import versions
from garchevt.runs.nightly.difference import BACKFILLED, RESTATED, Actions, Due, difference
from garchevt.runs.nightly.light import extended
from garchevt.runs.nightly.line import Line, day_after
from garchevt.runs.nightly.migration import changes_in_pnl, cut_runs, with_checks
from garchevt.runs.nightly.wanted import Wanted, checksum_of, wanted
from garchevt.status import NAMES

_OF_A_DAY = ("mu", "sigma", "status")
_DAYS_HELD_TO_LIMITS = 30  # an older day counts as it was published, until it is restated


@dataclass(eq=False)
class LineUpdate:
    """All that a night reads of a line, and all that it is to write there.

    Attributes
    ----------
    revisions, earlier
        Every revision from the first date that may need work, and the exceptions before it.
    published
        The current ones among those `revisions`, by date.
    gone, cut_ends
        The dates that should have no forecast; and the ends of any runs made from a cut file.
    checks
        Those that are new or have changed, by forecast.
    made, unpublished
        The forecasts that were due; and by date, the last ones on what is now known, where
        outdated ones stand.
    """

    line: Line
    stored: StoredLine
    revisions: list[Published]
    earlier: Exceptions
    published: dict[str, Published]
    changes: list[Change]
    news: list[News]
    news_after: str
    wanted: dict[str, Wanted] = field(default_factory=dict)
    gone: set[str] = field(default_factory=set)
    cut_ends: list[str] = field(default_factory=list)
    checks: dict[int, Check] = field(default_factory=dict)
    first: str = ""
    is_restating: bool = False
    actions: Actions = field(default_factory=Actions)
    made: list[tuple[Due, Published]] = field(default_factory=list)
    unpublished: dict[str, Published] = field(default_factory=dict)

    def decide(self, restate: bool) -> None:
        """Work out the actions, unless the data have gone backwards and nothing is wanted."""
        if self.wanted:
            self.is_restating = restate
            self.actions = difference(
                self.wanted, self.published, self.gone, restate, self.line.known.is_replayed
            )

    @property
    def due_tonight(self) -> list[Due]:
        """The forecasts to add; and outdated ones that are to be shown, or held to a limit."""
        due = list(self.actions.add)
        for published, its_wanted, parts, lost in self.actions.outdated:
            age = self.line.tomorrow - its_wanted.day
            has_limit = any(self.limit_used(published, column) for column in LIMITS_USED)
            has_limit |= "limits" in parts  # as when its NAV has come since
            # A past day is judged again for what is better known, not for a change of mandate.
            is_better_known = not lost and (
                "positions" in parts or "benchmark.positions" not in parts
            )
            if age == 0 or (has_limit and is_better_known and age < _DAYS_HELD_TO_LIMITS):
                due.append(Due(its_wanted, "", UNCOUNTED))
        return sorted(due, key=lambda x: x.wanted.day)

    def jobs(self, due: Iterable[Due]) -> list[Job]:
        """Give the jobs that make some forecasts."""
        settings, jobs = self.line.settings, list[Job]()
        sources = (self.line.source(x.wanted.day) for x in due)
        for subject, run in itertools.groupby(sources, lambda source: source[0]):
            days = np.array([day for _, day in run])
            schedule = Schedule(days - settings.window, days, days + 1)
            jobs += cut_into_jobs(subject, schedule, days, settings)
        return jobs

    def take_results(self, due: Sequence[Due], results: Forecasts, now: str) -> None:
        """Put those jobs' results into the form that is published."""
        line, levels = self.line, self.line.settings.levels
        fits = {name: values.tolist() for name, values in results.fits.items() if name != "status"}
        days = {x: y.tolist() for x, y in results.days.items() if x in (*_OF_A_DAY, *CAUSES)}
        all_measures, version = _measures(results, levels), versions()["garchevt"]
        for row, (its_wanted, origin, number, revision) in enumerate(due):
            assert its_wanted.hashes is not None
            subject, day = line.source(its_wanted.day)
            hashes = its_wanted.hashes
            if subject is not line.subject or not hashes.fingerprint:
                hashes = hashes_of([subject.day_inputs(day, line.settings)])
            parameters = {name: x[row] for name, x in fits.items() if math.isfinite(x[row])}
            parameters |= {name: days[name][row] for name in CAUSES if name in days}
            dates = subject.days[max(day - line.settings.lookback, 0) : day]
            rulings = rulings_within(subject.priced_by(day), dates)
            forecast = Forecast(
                as_of=its_wanted.as_of,
                revision=revision,
                number=number,
                origin=origin,
                made_at=now,
                version=version,
                fingerprint=hashes.fingerprint,
                parameters=json.dumps(parameters),
                mu=days["mu"][row],
                sigma=days["sigma"][row],
                status=NAMES[days["status"][row]],
                corrections="\n".join(
                    f"{x} ({x.series})" if subject.is_composite else str(x) for x in rulings
                ),
                code=source_fingerprint(),
                carried=", ".join(its_wanted.carried),
            )
            check = Check(its_wanted.hashes.checksums)
            published = Published(forecast, all_measures[row], its_wanted.outcome, check)
            if origin:
                self.made.append((due[row], published))
            else:
                self.unpublished[published.as_of] = published

    def withdrawals(self, now: str) -> list[Published]:
        """Give the revisions that say that some dates have no forecast."""
        measures = {level: Measures(level) for level in self.line.settings.levels}
        version = versions()["garchevt"]
        return [
            Published(
                Forecast(x.as_of, x.forecast.revision + 1, UNCOUNTED, RESTATED, now, version),
                measures,
            )
            for x in self.actions.withdraw
        ]

    @cached_property
    def standing(self) -> list[Published]:
        """The forecasts that stand once the night is written, oldest first."""
        current = self.published | {x.as_of: x for _, x in self.made}
        current |= {x.as_of: x._replace(outcome=outcome) for x, outcome in self.actions.score}
        withdrawn = {x.as_of for x in self.actions.withdraw}
        return [
            x for as_of, x in sorted(current.items()) if not (x.is_withdrawn or as_of in withdrawn)
        ]

    @cached_property
    def as_now_known(self) -> list[Published]:
        """Those, but with any that was made again in place of the one that stands."""
        return [self.unpublished.get(published.as_of, published) for published in self.standing]

    @property
    def latest(self) -> Published | None:
        """The last forecast, on what is now known."""
        return self.as_now_known[-1] if self.standing else None

    def limit_used(self, published: Published, column: str) -> float:
        """Give the use of one of the limits, at the level nearest 99%; 0 if there is none."""
        return getattr(published.measures[self.line.settings.main_level], column) or 0.0

    def spell_over(self, column: str) -> list[Published]:
        """Give the last forecasts, newest first, for as long as they have been over a limit.

        A day that could not be held against it, for want of a NAV, neither counts nor ends them.
        """
        spell = []
        for published in reversed(self.as_now_known):
            if published.forecast.origin == BACKFILLED:
                continue
            if self.limit_used(published, column) > 1:
                spell.append(published)
            elif self.limit_used(published, column) or not self._lacks_nav(published):
                break
        return spell

    def _lacks_nav(self, published: Published) -> bool:
        day = day_after(self.line.subject, published.as_of)
        held = self.line.subject.held(day) if day else None
        return held is not None and Mandate.from_text(held.mandate).nav == UNKNOWN

    def checked(self) -> Checked | None:
        """Give what lets the next night pass over the days that are settled."""
        line, standing = self.line, self.standing
        if not standing or self.cut_ends:
            return None
        first = self.first or standing[0].as_of
        unmade = [as_of for as_of, reason in self.actions.not_made.items() if reason]
        unscored = [x.as_of for x in standing if x.is_open]
        spells = [x.as_of for column in LIMITS_USED for x in self.spell_over(column)]
        open_from = min([line.tonight, *unscored, *self.actions.unsettled, *unmade, *spells])
        settled = [x for x in standing if x.as_of < open_from]
        exceptions = extended(self.earlier, line, settled, line.tonight)
        checksum = checksum_of(line, first, line.tonight)
        if not checksum:
            return None
        is_unsettled = bool(self.actions.unsettled or unmade)
        return Checked(first, line.tonight, checksum, open_from, exceptions, is_unsettled)


def _measures(results: Forecasts, levels: Sequence[float]) -> list[dict[float, Measures]]:
    """Give each forecast's by level, with None for what it lacks."""
    numbers = np.full((*results.days["var"].shape, len(Measures._fields)), np.nan)
    numbers[..., 0] = levels
    for place, name in enumerate(Measures._fields):
        if name in results.days:
            numbers[..., place] = results.days[name]
    rows = numbers.astype(object)
    rows[np.isnan(numbers)] = None
    return [dict(zip(levels, map(Measures._make, row), strict=True)) for row in rows.tolist()]


def _first_day(line: Line, published: dict[str, Published], gone: set[str]) -> int:
    """Give the day of the first forecast that stands, or of any withdrawn just before it."""
    standing = (as_of for as_of, x in published.items() if not (x.is_withdrawn or as_of in gone))
    day = line.first_day_from(min(standing, default=max(published)))
    while day > 1 and line.as_of(day - 1) in published.keys() - gone:
        day -= 1
    return day


def read_line(line: Line, stored: StoredLine, kept: KeptInputs, backfill: int) -> LineUpdate:
    """Read as much of a line as may need work, and say what is wanted of it."""
    checked, since = stored.checked, ""
    if checked and checked.checksum != checksum_of(line, checked.first, checked.last):
        checked = None
    if checked:
        since = checked.open_from
        if checked.last == line.tonight:  # a rerun, which sets tonight against the night before
            since = min(since, stored.news_after)
    revisions = stored.revisions(since, line.tonight)
    update = LineUpdate(
        line=line,
        stored=stored,
        revisions=revisions,
        earlier=checked.exceptions if checked else Exceptions(),
        published={revision.as_of: revision for revision in revisions},
        changes=stored.pending_changes(),
        news=stored.news(),
        news_after=stored.news_after,
    )
    if line.known.behind:
        return update
    if not revisions:
        _begin(update, backfill)
        return update
    if revisions[-1].as_of < line.tonight:
        update.news_after = revisions[-1].as_of
    if checked:
        _carry_on(update, checked)
    else:
        _compare_all(update, kept)
    return update


def _carry_on(update: LineUpdate, checked: Checked) -> None:
    """Want only the days that were left open, since no input of any other has changed."""
    line = update.line
    first_new = line.first_day_from(update.revisions[-1].as_of) + 1
    first_unsettled = 0 if checked.is_unsettled else first_new
    update.wanted = wanted(line, line.first_day_from(checked.open_from), first_unsettled, first_new)
    update.first, update.gone = checked.first, _gone(update, checked.open_from)


def _gone(update: LineUpdate, since: str) -> set[str]:
    """Give the dates from one on that have a forecast, and are no longer in the calendar."""
    begins = date_of(update.line.subject.days[0])
    standing = (
        as_of for as_of, published in update.published.items() if not published.is_withdrawn
    )
    return {x for x in standing if x >= since and x > begins and x not in update.wanted}


def _compare_all(update: LineUpdate, kept: KeptInputs) -> None:
    """Want every day, and take over any forecasts of an earlier format."""
    line, published = update.line, update.published
    standing = [as_of for as_of, x in published.items() if not x.is_withdrawn]
    cut = cut_runs(line, update.stored.backward_runs(), standing)
    first_new = line.first_day_from(max(published)) + 1
    update.wanted = wanted(line, _first_day(line, published, cut.misplaced), 0, first_new)
    update.cut_ends, update.gone = cut.ends, cut.misplaced | _gone(update, "")
    if any(published[as_of].check is None for as_of in standing):
        changes = update.changes + changes_in_pnl(line, kept)
        adopted = with_checks(line, published, update.wanted, changes, cut, update.news)
        update.published = published | adopted
        update.checks = {x.id: x.check for x in adopted.values() if x.check}


def _begin(update: LineUpdate, backfill: int) -> None:
    """Want a new line's first days. Its news begin where another line's for that name ended."""
    line = update.line
    filed, count = line.filed, len(line.filed.days)
    first = min(max(count - backfill, filed.first_forecast(line.settings.window)), count)
    update.wanted = wanted(line, line.first_day_from(date_of(filed.days[first - 1])), 0, 0)
    (last,) = last_forecasts(update.stored.store, filed.name)
    yesterday = line.as_of(line.tomorrow - 1)
    update.news_after = min(last.as_of or yesterday, yesterday)
