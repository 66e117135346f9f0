"""One night's run: read, catch up, score, record, and review."""

import contextlib
import datetime
import itertools
import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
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
from garchevt.record.lines import add_line, lines_of
from garchevt.record.rulings import standing_rulings
from garchevt.record.series import last_forecasts
from garchevt.record.store import open_store, transaction
from garchevt.runs.nightly.attention import KINDS, Item, feed_items, review, staleness
from garchevt.runs.nightly.book_feed import BookFeed
from garchevt.runs.nightly.book_night import BookNight, book_news, book_night
from garchevt.runs.nightly.feed import Clock, Feed
from garchevt.runs.nightly.line import Line, identity
from garchevt.runs.nightly.planning import plan_line
from garchevt.runs.nightly.recording import record_line
from garchevt.runs.nightly.scoring import score_idle_lines
from garchevt.runs.nightly.series_feed import SeriesFeed

DEFAULT_BACKFILL = 250
DEFAULT_STALE_AFTER = 3
_SERIES_AT_ONCE = 100  # in one transaction, which bounds memory and what a crash must redo
_FEW_WINDOWS = 5
_MONTH = 31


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


@dataclass(frozen=True, eq=False)
class Night:
    """A night's results.

    Attributes
    ----------
    attention
        Rows of ``kind, series, message``, the most pressing kinds first.
    forecasts
        Each line's latest, as from `forecast`, with ``series, model, side, zone, stale``.
    added
        How many forecasts were new to the store.
    notes
        What was read, and any doubts of it, for each series that the store had not seen before.
    book
        With positions: ``book.risk.table(name)`` is any table of `forecast`'s, and ``from_trades``
        and ``from_market`` split the change in VaR.
    """

    attention: pd.DataFrame
    forecasts: pd.DataFrame = field(repr=False)
    today: str
    added: int
    notes: tuple[str, ...] = field(repr=False)
    book: BookNight | None = field(default=None, repr=False)

    def _repr_html_(self) -> str:
        return self.attention.to_html(index=False) + self.forecasts.to_html(
            index=False, max_rows=60
        )


def _lines(feed: Feed, each: Sequence[Settings]) -> list[Line]:
    """Give a feed's lines under some settings. Data that have gone backwards begin none."""
    lines, stored = [], lines_of(feed.stored)
    for settings in each:
        text = identity(settings, feed.subject.proxy_name)
        if text in stored:
            lines.append(Line(feed, settings, stored[text]))
        elif not feed.behind:
            lines.append(Line(feed, settings, add_line(feed.stored, text)))
    return lines


class _Run:
    """Gathers a night's results, a transaction at a time."""

    def __init__(
        self, store: sqlite3.Connection, sides: Sequence[Settings], nightly: NightlySettings
    ) -> None:
        self.store, self.nightly = store, nightly
        self.each = [replace(side, models=(model,)) for side in sides for model in side.models]
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        self.clock = Clock(day_of(nightly.today or datetime.date.today().isoformat()), now)
        self.rows: list[dict[str, Any]] = []
        self.items: list[Item] = []
        self.notes: list[str] = []
        self.files: set[str] = set()
        self.added = 0
        self.book: BookNight | None = None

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
        self.files.add(feed.file)
        if feed.is_new:
            self.notes += subject.notes
        return feed, _lines(feed, each)

    def update(self, subjects: Iterable[Subject | Failure], n_jobs: int, show: bool) -> None:
        """Bring some subjects up to date."""
        taken_in = []
        for subject in subjects:
            if isinstance(subject, Failure):
                self.items.append(Item("failed", subject.name, subject.message))
                continue
            try:
                taken_in.append(self._take_in(subject))
            except DataError as error:
                self.items.append(Item("failed", subject.name, str(error)))
        self._record([line for _, lines in taken_in for line in lines], n_jobs, show)
        for feed, lines in taken_in:
            score_idle_lines(feed, [line.stored for line in lines])
            self._review(feed, lines)

    def _record(self, lines: Sequence[Line], n_jobs: int, show: bool) -> None:
        plans = [plan_line(line, self.nightly.backfill, self.nightly.restate) for line in lines]
        jobs = [planned.jobs(line) for line, planned in zip(lines, plans, strict=True)]
        # Single windows are mostly Python, where threads would only wait for one another.
        if not self.each[0].paths and all(len(planned.due) <= _FEW_WINDOWS for planned in plans):
            n_jobs = 1
        done = iter(run_together([*itertools.chain(*jobs)], n_jobs, self.each[0].engine, show))
        for line, planned, its_jobs in zip(lines, plans, jobs, strict=True):
            parts = [next(done)[0] for _ in its_jobs]
            record_line(line, planned, join(parts) if parts else None, self.clock.now)
            self.added += len(planned.due)
            if planned.lost_after:
                lost = f"Some nights after {planned.lost_after} lack a full window"
                self.items.append(Item("data", line.subject.name, f"{lost}, and have no forecast."))

    def _review(self, feed: Feed, lines: Sequence[Line]) -> None:
        subject = feed.subject
        if stale := staleness(feed, self.clock.today, self.nightly.stale_after):
            self.items.append(Item("stale", subject.name, stale))
        self.items += feed_items(feed, lines, self.clock.today)
        for rows, items in map(review, lines):
            self.rows += [row | {"stale": bool(stale)} for row in rows]
            self.items += items
        if isinstance(subject, BookSubject) and lines:
            self.items += [Item("data", subject.name, x) for x in book_news(lines[0], subject)]
            self.book = None if feed.behind else book_night(lines[0], subject)

    def note_missing(self) -> None:
        """Flag each series that has left its file or folder, for a month after its last date."""
        watched = {os.path.abspath(folder) for folder in self.nightly.folders}
        seen = {row["series"] for row in self.rows} | {item.series for item in self.items}
        newest = max((row["as_of"] for row in self.rows), default=date_of(self.clock.today))
        for name, file, as_of in last_forecasts(self.store):
            if name in seen or not file or not as_of or day_of(as_of) <= day_of(newest) - _MONTH:
                continue
            last = f"Its last forecast is of {as_of}."
            if os.path.dirname(file) in watched and not os.path.exists(file):
                self.items.append(Item("stale", name, f"{file} is gone. {last}"))
            elif self.nightly.every_series and file in self.files:
                self.items.append(Item("stale", name, f"It is no longer in {file}. {last}"))

    def night(self) -> Night:
        """Give all that was gathered."""
        items = sorted(dict.fromkeys(self.items), key=lambda item: KINDS.index(item.kind))
        forecasts = pd.DataFrame(self.rows)
        if self.rows:
            forecasts["as_of"] = pd.to_datetime(forecasts["as_of"], format="%Y-%m-%d")
        attention, today = pd.DataFrame(items, columns=Item._fields), date_of(self.clock.today)
        return Night(attention, forecasts, today, self.added, tuple(self.notes), self.book)


def run_night(
    read: Callable[[list[Ruling]], Iterator[Subject | Failure]],
    path: Path,
    sides: Sequence[Settings],
    nightly: NightlySettings,
    n_jobs: int,
    show: bool,
) -> Night:
    """Record each subject under each side's models. `read` takes the store's standing rulings."""
    with contextlib.ExitStack() as stack:
        store = stack.enter_context(open_store(path, create=True)) if path.exists() else None
        subjects = read(standing_rulings(store) if store else [])
        group = list(itertools.islice(subjects, _SERIES_AT_ONCE))  # a mistake leaves no new file
        if group and isinstance(group[0], BookSubject):
            require_returns(len(group[0].index), sides[0].window, spare=0)
            for side in sides:
                group[0].settings_for(side)
        run = _Run(store or stack.enter_context(open_store(path, create=True)), sides, nightly)
        while group:
            with transaction(run.store):
                run.update(group, n_jobs, show)
            group = list(itertools.islice(subjects, _SERIES_AT_ONCE))
        if run.book is None:
            run.note_missing()
    return run.night()
