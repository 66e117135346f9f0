"""One night's run: read, catch up, score, record, and review."""

import contextlib
import datetime
import itertools
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from garchevt.books.subject import BookSubject
from garchevt.checks import as_count, as_date
from garchevt.data.days import date_of, day_of
from garchevt.data.returns.reading import Failure
from garchevt.data.series.corrections import Ruling
from garchevt.engine.job import join
from garchevt.engine.schedule import require_returns
from garchevt.engine.series import SeriesSubject
from garchevt.engine.settings import Settings
from garchevt.engine.subject import Subject
from garchevt.engine.together import run_together
from garchevt.errors import DataError
from garchevt.findings import messages, summarized
from garchevt.record.lines import add_line, lines_of
from garchevt.record.rulings import standing_rulings
from garchevt.record.series import kept_levels
from garchevt.record.store import open_store, savepoint, transaction
from garchevt.runs.nightly.attention import Attention, Item
from garchevt.runs.nightly.book_feed import BookFeed
from garchevt.runs.nightly.book_night import BookNight, book_night, check_positions, check_splits
from garchevt.runs.nightly.feed import Clock, Feed
from garchevt.runs.nightly.lateness import DEFAULT_STALE_AFTER, PriceCheck
from garchevt.runs.nightly.limits import check_limits
from garchevt.runs.nightly.line import Line, identity
from garchevt.runs.nightly.outlook_feed import take_in_outlook
from garchevt.runs.nightly.planning import Plan, plan_line
from garchevt.runs.nightly.recording import record_line
from garchevt.runs.nightly.rescaling import RescaledBook
from garchevt.runs.nightly.restating import plan_restatement
from garchevt.runs.nightly.result import Night
from garchevt.runs.nightly.review import check_history, note_changes_restated, review
from garchevt.runs.nightly.scoring import score_idle_lines
from garchevt.runs.nightly.series_feed import SeriesFeed
from garchevt.runs.nightly.stopped import check_missing, check_new_lines
from garchevt.words import counted

DEFAULT_BACKFILL = 250
_SERIES_AT_ONCE = 100  # in one transaction, which bounds memory and what a crash must redo
_FEW_WINDOWS = 5
_RECENT_DAYS = 10  # in which a warning of the reader's needs attention


@dataclass(frozen=True)
class NightlySettings:
    """How a night is run. `nightly` describes each setting."""

    backfill: int = DEFAULT_BACKFILL
    restate: bool = False
    stale_after: int = DEFAULT_STALE_AFTER
    today: Any = None
    every_series: bool = True  # or else only some of each file's were asked for
    folders: Sequence[Path] = ()  # in which a file that goes missing needs attention

    def __post_init__(self) -> None:
        as_count(self.backfill, "backfill", 0)
        as_count(self.stale_after, "stale_after", 0)
        if self.today is not None:
            object.__setattr__(self, "today", as_date(self.today, "today"))


class _Run:
    """Gathers a night's results, a transaction at a time."""

    def __init__(
        self,
        store: sqlite3.Connection,
        sides: Sequence[Settings],
        nightly: NightlySettings,
        n_jobs: int,
        show: bool,
    ) -> None:
        self.store, self.nightly, self.n_jobs, self.show = store, nightly, n_jobs, show
        self.each = [replace(side, models=(model,)) for side in sides for model in side.models]
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        today = day_of(nightly.today or datetime.date.today().isoformat())
        self.clock, self.attention = Clock(today, nightly.today is not None, now), Attention(today)
        self.rows: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.files: set[str] = set()
        self.active: set[int] = set()
        self.new_names: list[str] = []
        self.first_new: Line | None = None
        self.added = 0
        self.book: BookNight | None = None

    def _line(self, feed: Feed, settings: Settings) -> Line | None:
        """Find a line, or begin it. Data that have gone backwards begin none."""
        text = identity(settings, feed.subject)
        if stored := lines_of(feed.stored).get(text):
            return Line(feed, settings, stored)
        if feed.behind:
            return None
        line = Line(feed, settings, add_line(feed.stored, text))
        self.first_new = self.first_new or line
        self.new_names.append(feed.subject.name)
        return line

    def _take_in(self, subject: Subject) -> tuple[Feed, list[Line]]:
        window = self.each[0].window
        require_returns(len(subject.index), window, spare=0)
        each = [subject.settings_for(settings) for settings in self.each]
        feed: Feed
        if isinstance(subject, BookSubject):
            feed = BookFeed(self.store, subject, window, self.clock)
        else:
            assert isinstance(subject, SeriesSubject)
            feed = SeriesFeed(self.store, subject, self.clock)
        take_in_outlook(feed, max(settings.horizon for settings in each), self.clock)
        self.files.add(feed.file)
        lines = [line for settings in each if (line := self._line(feed, settings))]
        self.active.update(line.stored.id for line in lines)
        for line in lines:
            if reason := line.why_not(line.tomorrow):
                raise DataError(reason)
        return feed, lines

    def update(self, subjects: Iterable[Subject | Failure]) -> None:
        """Bring some subjects up to date."""
        taken_in = []
        for subject in subjects:
            if isinstance(subject, Failure):
                self.attention.condition("failed", subject.name, subject.message)
                continue
            try:
                taken_in.append(self._take_in(subject))
            except DataError as error:
                self.attention.condition("failed", subject.name, str(error))
        all_lines = [line for _, lines in taken_in for line in lines]
        for line in all_lines:
            if self.nightly.restate and not line.feed.behind:
                self._restate(replace(line, restating=True))
        self._carry_out([(line, plan_line(line, self.nightly.backfill)) for line in all_lines])
        for feed, lines in taken_in:
            score_idle_lines(feed, [line.stored for line in lines])
            self._review(feed, lines)

    def _restate(self, line: Line) -> None:
        """Repair a line's past. Whatever goes wrong there, tonight's forecast is still made."""
        name = line.subject.name
        try:
            with savepoint(self.store):
                if (planned := plan_restatement(line)).restates:
                    note_changes_restated(line)
                self._carry_out([(line, planned)])
        except sqlite3.Error:
            raise
        except Exception as error:
            text = f"Nothing was restated, for that failed: {error}"
            self.attention.condition("failed", name, line.signed(text.rstrip(".")))
            return
        if planned.due:
            self.notes.append(
                line.signed(f"{name}: restated {counted(len(planned.due), 'forecast')}")
            )

    def _carry_out(self, plans: Sequence[tuple[Line, Plan]]) -> None:
        jobs, n_jobs = [planned.jobs(line) for line, planned in plans], self.n_jobs
        # Single windows are mostly Python, where threads would only wait for one another.
        if not any(x.paths for x in self.each) and all(
            len(planned.due) <= _FEW_WINDOWS for _, planned in plans
        ):
            n_jobs = 1
        all_jobs = [*itertools.chain(*jobs)]
        done = iter(
            run_together(all_jobs, n_jobs, self.each[0].engine, self.show) if all_jobs else ()
        )
        for (line, planned), its_jobs in zip(plans, jobs, strict=True):
            parts = [next(done)[0] for _ in its_jobs]
            record_line(line, planned, join(parts) if parts else None, self.clock.now)
            self.added += len(planned.due)
            for kind, text in planned.omissions("restated" if line.restating else "made"):
                self.attention.event(line, kind, text, text)

    def _check_prices(self, feed: Feed, lines: Sequence[Line]) -> PriceCheck:
        subject = lines[0].subject if lines else feed.subject
        name, days = subject.name, subject.days
        prices = PriceCheck(subject, self.clock, self.nightly.stale_after)
        if feed.is_new:
            self.notes += [*map(str, summarized(feed.subject.notes)), *prices.describe()]
        if feed.behind:
            ends = f"The data end on {date_of(days[-1])}, though they once reached {feed.behind}."
            self.attention.condition("stale", name, f"{ends} Nothing was recorded from them.")
            return prices
        faults = list(prices.faults())
        recent = [x for x in feed.findings if x.days and max(x.days) >= days[-_RECENT_DAYS]]
        faults += [("data", text) for text in messages(recent)]
        for kind, text in faults:
            self.attention.condition(kind, name, text)
        for line in lines[:1]:
            for _, text in faults:
                self.attention.keep_until_told(line, text)
            ended = [("data", text) for text in prices.ended_calendars()]
            since = line.stored.news_after()
            for kind, text in [*prices.holes(since), *prices.closed_positions(since), *ended]:
                self.attention.event(line, kind, text, text)
        if days[-1] > self.clock.today + 1:
            self.attention.condition(
                "data", name, f"The last date, {date_of(days[-1])}, is in the future."
            )
        return prices

    def _review(self, feed: Feed, lines: Sequence[Line]) -> None:
        subject, prices = feed.subject, self._check_prices(feed, lines)
        if isinstance(subject, RescaledBook) and lines and not feed.behind:
            check_positions(lines[0], subject, self.attention)
            check_splits(lines[0], subject, self.attention)
            check_limits(lines, self.attention)
            horizons = [x.settings for x in lines if x.settings.models == lines[0].settings.models]
            self.book = book_night(lines[0], subject, horizons)
            self.notes += subject.position_notes
        about_prices = {
            "stale": self.attention.has("stale", subject.name),
            "exchange": prices.codes,
        }
        for line in lines:
            for text in line.subject.night_before.warnings(line.settings):
                self.attention.condition("data", subject.name, text)
            if check_history(line, self.attention):
                self.notes.append(
                    f"{subject.name}: some published forecasts have yet to be restated."
                )
            rows = review(line, self.attention)
            is_latest = bool(rows) and rows[0]["as_of"] == line.tonight
            more: dict[str, object] = {
                "forecast_for": line.subject.next_date() or None if is_latest else None
            }
            if max(settings.horizon for settings in self.each) > 1:
                more["horizon"] = line.settings.horizon
            self.rows += [row | about_prices | more for row in rows]
            self.attention.stored_events(line)

    def finish(self) -> Night:
        """Look for what has stopped, mark the news as told, and give all that was gathered."""
        attention = self.attention
        seen = {row["series"] for row in self.rows} | {item.series for item in attention.items}
        newest = max((day_of(row["as_of"]) for row in self.rows), default=self.clock.today)
        if self.book is None:
            files = self.files if self.nightly.every_series else ()
            check_missing(self.store, attention, seen, files, self.nightly.folders, newest)
        if self.first_new or attention.untold:
            with transaction(self.store):
                if self.first_new:
                    check_new_lines(self.first_new, self.new_names, self.active, attention)
                attention.mark_told(self.store)
        forecasts = pd.DataFrame(self.rows)
        for name in forecasts.columns.intersection(["as_of", "forecast_for"]):
            forecasts[name] = pd.to_datetime(forecasts[name], format="%Y-%m-%d")
        items, notes = (
            pd.DataFrame(attention.items, columns=Item._fields),
            dict.fromkeys(self.notes),
        )
        return Night(
            items, forecasts, date_of(self.clock.today), self.added, tuple(notes), self.book
        )


def run_night(
    read: Callable[[list[Ruling], frozenset[str]], Iterator[Subject | Failure]],
    path: Path,
    sides: Sequence[Settings],
    nightly: NightlySettings,
    n_jobs: int,
    show: bool,
) -> Night:
    """Record each subject under each side's models.

    `read` takes the store's standing rulings, and the series that it keeps as levels.
    """
    with contextlib.ExitStack() as stack:
        store = stack.enter_context(open_store(path, create=True)) if path.exists() else None
        subjects = (
            read(standing_rulings(store), kept_levels(store)) if store else read([], frozenset())
        )
        group = list(itertools.islice(subjects, _SERIES_AT_ONCE))  # a mistake leaves no new file
        if group and isinstance(group[0], BookSubject):
            require_returns(len(group[0].index), sides[0].window, spare=0)
            for side in sides:
                group[0].settings_for(side)
        store = store or stack.enter_context(open_store(path, create=True))
        run = _Run(store, sides, nightly, n_jobs, show)
        while group:
            with transaction(store):
                run.update(group)
            group = list(itertools.islice(subjects, _SERIES_AT_ONCE))
        return run.finish()
