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

from garchevt.books.subject import Desk, read_desk
from garchevt.books.windows import for_book
from garchevt.checks import as_count, as_date
from garchevt.data.days import date_of, day_of
from garchevt.data.returns.reading import Failure, Reading
from garchevt.engine.job import join
from garchevt.engine.schedule import require_returns
from garchevt.engine.settings import Settings
from garchevt.engine.together import run_together
from garchevt.errors import DataError, SettingError
from garchevt.record.rulings import standing_rulings
from garchevt.record.store import open_store, transaction
from garchevt.runs.nightly.attention import KINDS, Item, feed_items, review, staleness
from garchevt.runs.nightly.book_line import BookLine, take_in_book
from garchevt.runs.nightly.book_night import BookNight, book_night
from garchevt.runs.nightly.feed import Feed, dated_returns, take_in
from garchevt.runs.nightly.idle_lines import score_idle_lines
from garchevt.runs.nightly.line import Line
from garchevt.runs.request import Request

DEFAULT_BACKFILL = 250
DEFAULT_STALE_AFTER = 3
_SERIES_AT_ONCE = 100  # in one transaction, which bounds memory and what a crash must redo


@dataclass(frozen=True)
class NightlySettings:
    """How a night is run. `nightly` describes each setting."""

    backfill: int = DEFAULT_BACKFILL
    restate: bool = False
    stale_after: int = DEFAULT_STALE_AFTER
    today: Any = None
    every_series: bool = True  # or else only some of each file's were asked for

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


class _Run:
    """Gathers a night's results, a transaction at a time."""

    def __init__(
        self, store: sqlite3.Connection, sides: Sequence[Settings], routine: NightlySettings
    ) -> None:
        self.store, self.routine = store, routine
        self.each = [replace(side, models=(model,)) for side in sides for model in side.models]
        self.now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        self.today = day_of(routine.today or datetime.date.today().isoformat())
        self.rows: list[dict[str, Any]] = []
        self.items: list[Item] = []
        self.notes: list[str] = []
        self.files: set[str] = set()
        self.added = 0
        self.book: BookNight | None = None

    def _lines(self, results: Iterable[Reading | Failure]) -> Iterator[tuple[Feed, list[Line]]]:
        for result in results:
            if isinstance(result, Failure):
                self.items.append(Item("failed", result.name, result.message))
                continue
            try:
                returns, days = dated_returns(result, self.today if self.routine.today else None)
                require_returns(len(returns), self.each[0].window, spare=0)
                each = [settings.on(result) for settings in self.each]
            except DataError as error:
                self.items.append(Item("failed", result.name, str(error)))
                continue
            feed = take_in(self.store, result, returns, days, self.today, self.now)
            self.files.add(result.file)
            self.notes += result.notes if feed.new else []
            lines = (Line(self.store, feed, settings) for settings in each)
            yield feed, [line for line in lines if line.id]

    def update(self, results: Iterable[Reading | Failure], n_jobs: int, show: bool) -> None:
        """Bring some series up to date."""
        by_feed = list(self._lines(results))
        self._record(by_feed, n_jobs, show)
        for feed, lines in by_feed:
            score_idle_lines(self.store, feed, [line.id for line in lines])
            self._review(feed, lines, staleness(feed, self.today, self.routine.stale_after))

    def update_book(self, desk: Desk, n_jobs: int, show: bool) -> None:
        """Bring a book up to date."""
        each, name = [*map(for_book, self.each)], desk.positions.name
        feed = take_in_book(self.store, desk, each[0].window, self.today, self.now)
        lines = [x for x in (BookLine(self.store, feed, own, desk) for own in each) if x.id]
        self._record([(feed, lines)], n_jobs, show)
        self.notes += desk.market.notes * feed.new
        doubts = dict(desk.market.shortfalls(desk.exposure(desk.last), each[0].window))
        held = desk.exposure(desk.last).holdings
        stale = staleness(feed, self.today, self.routine.stale_after) if held else ""
        self._review(feed, lines, f"{stale} {doubts.get('stale', '')}".strip())
        said = [x for x in desk.warnings(each[0].window) if x != doubts.get("stale")]
        self.items += [
            Item("data", name, x)
            for x in said + [y for own in lines[:1] for y in own.assumptions() + own.unscored()]
        ]
        if lines and not feed.behind:
            self.book = book_night(lines[0], date_of(feed.days[-1]))

    def _record(
        self, by_feed: Sequence[tuple[Feed, Sequence[Line]]], n_jobs: int, show: bool
    ) -> None:
        lines = [line for _, own in by_feed for line in own]
        jobs = [line.plan(self.routine.backfill, self.routine.restate) for line in lines]
        # Single windows are mostly Python, where threads would only wait for one another.
        n_jobs = n_jobs if any(len(line.due) > 5 or line.settings.paths for line in lines) else 1
        done = iter(run_together([*itertools.chain(*jobs)], n_jobs, self.each[0].engine, show))
        for line, own_jobs in zip(lines, jobs, strict=True):
            parts = [next(done)[0] for _ in own_jobs]
            line.record(join(parts) if parts else None, self.now)
            self.added += len(line.due)

    def _review(self, feed: Feed, lines: Sequence[Line], stale: str) -> None:
        self.items += [Item("stale", feed.reading.name, stale)] * bool(stale)
        self.items += feed_items(feed, lines, self.today)
        for rows, items in map(review, lines):
            self.rows += [row | {"stale": bool(stale)} for row in rows]
            self.items += items

    def note_missing(self, folders: Iterable[Path], every_series: bool) -> None:
        """Flag each series that has left its file or folder, for a month after its last date."""
        watched = {os.path.abspath(folder) for folder in folders}
        seen = {row["series"] for row in self.rows} | {item.series for item in self.items}
        query = """SELECT name, file,
            max((SELECT max(as_of) FROM forecasts WHERE line_id = lines.id))
            FROM series JOIN lines ON series_id = series.id GROUP BY name"""
        newest = max((row["as_of"] for row in self.rows), default=date_of(self.today))
        for name, file, as_of in self.store.execute(query):
            removed = os.path.dirname(file) in watched and not os.path.exists(file)
            gone = name not in seen and (removed or (every_series and file and file in self.files))
            if gone and as_of and day_of(as_of) > day_of(newest) - 31:
                what = f"{file} is gone" if removed else f"It is no longer in {file}"
                self.items.append(Item("stale", name, f"{what}. Its last forecast is of {as_of}."))


def _desk(
    request: Request,
    results: Iterable[Reading | Failure],
    sides: Sequence[Settings],
    routine: NightlySettings,
) -> Desk:
    if max(for_book(side).horizon for side in sides) > 1:
        raise SettingError("A book's record is of one-day forecasts. Leave out the horizon.")
    desk = read_desk(request, results, day_of(routine.today) if routine.today else None)
    require_returns(len(desk.market.days), sides[0].window, spare=0)
    return desk


def run_night(
    request: Request,
    path: Path,
    sides: Sequence[Settings],
    routine: NightlySettings,
    n_jobs: int,
    show: bool,
    watch: Callable[[Iterable[Reading | Failure]], Iterator[Reading | Failure]] = iter,
) -> Night:
    """Record each series under each side's models. `watch` sees each as it is read."""
    with contextlib.ExitStack() as stack:
        store = stack.enter_context(open_store(path, create=True)) if path.exists() else None
        # A record goes by name, so a name must not depend on which other files were read.
        results = request.read(standing_rulings(store) if store else (), rename=False)
        desk = _desk(request, results, sides, routine) if request.positions is not None else None
        results = watch(results)
        group = list(itertools.islice(results, _SERIES_AT_ONCE))  # a mistake leaves no new file
        store = store or stack.enter_context(open_store(path, create=True))
        run = _Run(store, sides, routine)
        if desk:
            with transaction(store):
                run.update_book(desk, n_jobs, show)
        while group:
            with transaction(store):
                run.update(group, n_jobs, show)
            group = list(itertools.islice(results, _SERIES_AT_ONCE))
        run.note_missing([] if desk else request.paths, routine.every_series)
    items = sorted(run.items, key=lambda item: KINDS.index(item.kind))
    forecasts = pd.DataFrame(run.rows)
    if run.rows:
        forecasts["as_of"] = pd.to_datetime(forecasts["as_of"], format="%Y-%m-%d")
    return Night(
        pd.DataFrame(items, columns=list(Item._fields)),
        forecasts,
        date_of(run.today),
        run.added,
        tuple(run.notes),
        run.book,
    )
