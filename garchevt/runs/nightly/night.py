"""One night's run. Each subject goes through reconcile, wanted, difference and alerts."""

import contextlib
import datetime
import itertools
import json
import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchevt.books.listing import describe_valuation
from garchevt.books.mandate import LIMITS_USED, Mandate
from garchevt.books.scenarios import Scenarios
from garchevt.books.subject import BookSubject
from garchevt.checks import as_count, as_date
from garchevt.data.days import date_of, day_of, is_dated
from garchevt.data.holdings import Held
from garchevt.data.returns.quality import GAP_DAYS, looks_like_prices
from garchevt.data.returns.reading import Failure
from garchevt.data.sources.scenarios import Scenario
from garchevt.engine.job import join
from garchevt.engine.schedule import require_returns
from garchevt.engine.settings import Settings
from garchevt.engine.subject import OWN, Subject
from garchevt.engine.together import run_together
from garchevt.errors import DataError
from garchevt.findings import summarized
from garchevt.record.lines import (
    News,
    Outcome,
    Published,
    StoredLine,
    add_line,
    line_ends,
    lines_of,
)
from garchevt.record.positions import (
    borrowed,
    given_positions,
    last_held,
    published_positions,
)
from garchevt.record.series import (
    MONTH,
    kept_inputs,
    kept_levels,
    last_forecasts,
    standing_rulings,
)
from garchevt.record.store import open_store, transaction
from garchevt.runs.nightly import alerts
from garchevt.runs.nightly.alerts import KINDS, Alert, Outbox
from garchevt.runs.nightly.book_night import BookNight, book_night, position_alerts
from garchevt.runs.nightly.difference import Due
from garchevt.runs.nightly.how_read import how_read
from garchevt.runs.nightly.lateness import PriceCheck, last_close
from garchevt.runs.nightly.light import Light, light
from garchevt.runs.nightly.line import Line, currency_of, day_after, identity
from garchevt.runs.nightly.reconcile import Clock, Known, reconcile
from garchevt.runs.nightly.result import Item, Night, as_shown
from garchevt.runs.nightly.revised import revised
from garchevt.runs.nightly.update import LineUpdate, read_line
from garchevt.runs.nightly.wanted import outcome_of
from garchevt.runs.nightly.writer import write, write_inputs, write_outcomes
from garchevt.runs.request import Request
from garchevt.words import counted, some_of

DEFAULT_BACKFILL = 250
_SERIES_AT_ONCE = 100  # in one transaction, which bounds memory and what a crash must redo
_FEW_WINDOWS = 5


@dataclass(frozen=True)
class NightlySettings:
    """How a night is run. `nightly` describes each setting."""

    backfill: int = DEFAULT_BACKFILL
    restate: bool = False
    stale_after: int | None = None
    today: str | None = None

    def __post_init__(self) -> None:
        as_count(self.backfill, "backfill", 0)
        if self.stale_after is not None:
            as_count(self.stale_after, "stale_after", 0)
        if self.today is not None:
            object.__setattr__(self, "today", as_date(self.today, "today"))


def _of_each_line(sides: Iterable[Settings]) -> list[Settings]:
    return [replace(side, models=(model,)) for side in sides for model in side.models]


def _require_usable(subject: Subject, each: Sequence[Settings]) -> list[Settings]:
    """Refuse a subject that cannot be recorded; or else give the settings of each of its lines."""
    require_returns(len(subject.index), each[0].window, spare=0)
    suited = [subject.settings_for(settings) for settings in each]
    if not is_dated(subject.index):
        raise DataError("It has no dates, and the record goes by date. Add a column of dates.")
    returns, days = subject.history(len(subject.days)), subject.days
    if not np.isfinite(returns).all() or looks_like_prices(returns):
        raise DataError("Its returns are infinite, or look like prices. Check --kind.")
    if days[-1] - days[-2] > GAP_DAYS and days[-1] > day_of(str(datetime.date.today())):
        raise DataError(f"Its last date, {date_of(days[-1])}, is far in the future. Correct it.")
    return suited


class _SubjectNight(NamedTuple):
    """A subject as it was read and as it is known, with its lines that are run and that are not."""

    subject: Subject
    known: Known
    is_new: bool
    updates: list[LineUpdate]
    idle: dict[str, StoredLine]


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
        self.store, self.each, self.nightly = store, _of_each_line(sides), nightly
        self.n_jobs, self.show, self.rulings = n_jobs, show, standing_rulings(store)
        self.longest = max(side.horizon for side in sides)
        self.today = nightly.today or datetime.date.today().isoformat()
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        self.clock = Clock(day_of(self.today), nightly.today is not None, now, nightly.restate)
        self.items: list[Item] = []
        self.rows: list[dict[str, object]] = []
        self.notes: list[str] = []
        self.files: set[str] = set()
        self.active: set[int] = set()
        self.new_names: list[str] = []
        self.first_new: LineUpdate | None = None
        self.receipts: list[tuple[StoredLine, list[News]]] = []
        self.added = 0
        self.book: BookNight | None = None
        self.book_line: StoredLine | None = None

    def _take_in(self, subject: Subject) -> _SubjectNight:
        """Reconcile a subject and keep its inputs, and read each of its lines."""
        store, now, each = self.store, self.clock.now, _require_usable(subject, self.each)
        kept = kept_inputs(store, subject.name, subject.basis, str(datetime.date.today()))
        close = int(subject.days[-1])
        if subject.positions:
            close = last_close(subject, self.clock, self.nightly.stale_after)
        longest = max(each, key=lambda settings: settings.horizon)
        known = reconcile(kept, subject, self.rulings, self.clock, close, longest)
        series = write_inputs(store, kept, known, now)
        self.files.update(x.file for x in subject.all_read if not subject.is_composite)
        idle, updates = lines_of(store, series), []
        for settings in each:
            text = identity(settings, subject, idle)
            is_new = text not in idle
            if is_new and known.behind:
                continue
            line = add_line(store, series, text) if is_new else idle.pop(text)
            its_line = Line(known, settings, {})
            if subject.positions:
                recorded = self._recorded(subject, series, line)
                its_line = Line(known, settings, recorded, borrowed(store, series, line.id))
            update = read_line(its_line, line, kept, self.nightly.backfill)
            update.decide(self.nightly.restate)
            updates.append(update)
            self.active.add(line.id)
            if is_new:
                self.first_new = self.first_new or update
                self.new_names.append(subject.name)
        return _SubjectNight(subject, known, OWN not in kept.series, updates, idle)

    def _recorded(self, subject: Subject, series: int, line: StoredLine) -> dict[int, Held]:
        """Give a line's positions, and those given in its currency for the closes since."""
        tonight, currency = int(subject.days[-1]), currency_of(subject)
        recorded = published_positions(self.store, line.id, tonight)
        given = given_positions(self.store, series, max(recorded, default=tonight), tonight)
        usable = (x for x in given.items() if Mandate.from_text(x[1].mandate).currency == currency)
        return recorded | dict(usable)

    def update(self, subjects: Iterable[Subject | Failure]) -> None:
        """Bring some subjects up to date."""
        nights = []
        for subject in subjects:
            if isinstance(subject, Failure):
                self.items.append(Item("failed", subject.name, subject.message))
                continue
            try:
                nights.append(self._take_in(subject))
            except DataError as error:
                self.items.append(Item("failed", subject.name, str(error)))
        updates = [update for night in nights for update in night.updates]
        for update in updates:
            self._restate(update)
        self._make([(update, update.due_tonight) for update in updates])
        for night in nights:
            self._publish(night)

    def _restate(self, update: LineUpdate) -> None:
        """Remake a line's past. Whatever goes wrong there, tonight's forecast is still made."""
        try:
            self._make([(update, update.actions.revise)])
        except Exception as error:
            update.made.clear()
            update.decide(restate=False)
            text = update.line.signed(f"Nothing was restated, for that failed: {error}".rstrip("."))
            self.items.append(Item("failed", update.line.known.filed.name, text))

    def _make(self, work: Sequence[tuple[LineUpdate, list[Due]]]) -> None:
        work = [(update, due) for update, due in work if due]
        if not work:
            return
        jobs, n_jobs = [update.jobs(due) for update, due in work], self.n_jobs
        # Single windows are mostly Python, where threads would only wait for one another.
        is_simulated = any(side.paths for side in self.each)
        if not is_simulated and all(len(due) <= _FEW_WINDOWS for _, due in work):
            n_jobs = 1
        done = iter(run_together([*itertools.chain(*jobs)], n_jobs, self.each[0].engine, self.show))
        for (update, due), its_jobs in zip(work, jobs, strict=True):
            update.take_results(due, join([next(done)[0] for _ in its_jobs]), self.clock.now)

    def _line_alerts(self, update: LineUpdate, now: Light, night: str) -> list[Alert]:
        line, latest = update.line, update.latest
        found = [Alert("data", text) for text in line.filed.night_before.warnings(line.settings)]
        if latest:
            found += alerts.of_latest(update, latest)
        if latest and not line.known.behind:
            past, checks = revised(update, [*self.rulings, *line.known.rulings], night)
            update.checks |= checks
            found += [*alerts.breaches(update), *alerts.change_of_light(update, now)]
            found += [*past, *alerts.omissions(update)]
            if line.settings.horizon == self.longest and line.subject.positions:
                found += [*alerts.over_limits(update), *alerts.near_limits(update, latest)]
        return found

    def _write(self, update: LineUpdate, now: Light, of_subject: list[Alert]) -> list[Alert]:
        """Write a line, and give the alerts that have yet to be delivered."""
        line, night = update.line, f"{self.today} {update.line.tonight}"
        found = of_subject + self._line_alerts(update, now, night)
        outbox = alerts.undelivered(found, update.news, self.today, night)
        if line.known.behind:  # from which nothing is kept
            outbox = Outbox(outbox.shown, [], [news for news in outbox.delivered if news.message])
        write(update, outbox, self.clock.now)
        self.receipts.append((update.stored, outbox.delivered))
        self.added += len(update.made)
        # A breach is stored without the name of its model.
        return [
            x._replace(message=line.signed(x.message)) if x.kind == "breach" else x
            for x in outbox.shown
        ]

    def _publish(self, night: _SubjectNight) -> None:
        """Work out a subject's alerts, write its lines, and gather what is to be shown."""
        subject, known, is_new, updates, _ = night
        first = updates[0] if updates else None
        prices = PriceCheck(
            first.line.filed if first else subject, self.clock, self.nightly.stale_after
        )
        if is_new:
            self.notes += [*map(str, summarized(subject.notes)), *prices.describe()]
        of_subject = list(prices.alerts(known.behind, first.news_after if first else self.today))
        if first and not known.behind:
            of_subject += position_alerts(first, subject)
        shown, lights = [] if first else of_subject, []
        for update in updates:
            lights.append(light(update.earlier, update.line, update.standing, update.line.tonight))
            shown += self._write(update, lights[-1], of_subject if update is first else [])
        self.items += [Item(alert.kind, subject.name, alert.message) for alert in shown]
        is_stale = any(alert.kind == "stale" for alert in shown)
        if not known.behind:
            self._score_idle_lines(night)
            self.book, self.book_line = book_night(updates), updates[0].stored
            self._note_how_read(night)
        for update, its_light in zip(updates, lights, strict=True):
            self._gather(update, its_light.zone, {"stale": is_stale, "exchange": prices.codes})

    def _note_how_read(self, night: _SubjectNight) -> None:
        """Say what a book comes to, and how the files were read if that has changed."""
        subject, first = night.subject, night.updates[0]
        tonight = f"{self.today} {first.line.tonight}"
        notes, news = how_read(subject, first.news, tonight)
        first.stored.add_news(news)
        self.receipts.append((first.stored, [item._replace(delivered=tonight) for item in news]))
        self.notes += [] if night.is_new else notes
        if isinstance(book := first.line.filed, BookSubject) and not night.is_new:
            mandate = Mandate.from_text(book.held(len(book.days)).mandate)
            self.notes.append(describe_valuation(book.name, book.latest, mandate))

    def _gather(self, update: LineUpdate, zone: str, about_prices: dict[str, object]) -> None:
        line, latest, name = update.line, update.latest, update.line.known.filed.name
        restated = sum(due.origin == "restated" for due, _ in update.made)
        if update.is_restating and restated:
            self.notes.append(line.signed(f"{name}: restated {counted(restated, 'forecast')}"))
        if update.actions.unsettled:
            self.notes.append(f"{name}: some published forecasts have yet to be restated.")
        if latest is None:
            return
        more: dict[str, object] = {"forecast_for": None}
        if latest.as_of == line.tonight:
            more["forecast_for"] = line.filed.next_date() or None
        if self.longest > 1:
            more["horizon"] = line.settings.horizon
        for row in as_shown(line, latest, zone):
            if any(column in row for column in LIMITS_USED):
                is_longest = line.settings.horizon == self.longest
                more["limit_applies"] = is_longest and row["level"] == line.settings.main_level
            self.rows.append(row | about_prices | more)

    def _score_idle_lines(self, night: _SubjectNight) -> None:
        """Score the lines that tonight's settings no longer name, as after a change of position."""
        subject, tonight = night.subject, date_of(night.subject.days[-1])
        for text, stored in night.idle.items():
            fields = json.loads(text)
            settings = replace(self.each[0], side=fields["side"], horizon=fields["horizon"])
            model = fields.get("label", fields["model"])
            breaches = [news for news in stored.news() if news.kind == "breach"]
            scored = self._score_idle(night.known, stored, settings, tonight)
            found = [
                x._replace(message=f"{x.message} ({model}, in a line that has stopped).")
                for x in alerts.new_breaches(scored, breaches, subject, settings)
            ]
            outbox = alerts.undelivered(found, breaches, self.today, f"{self.today} {tonight}")
            stored.add_news(outbox.new)
            self.receipts.append((stored, outbox.delivered))
            self.items += [Item(x.kind, subject.name, x.message) for x in outbox.shown]

    def _score_idle(
        self, known: Known, stored: StoredLine, settings: Settings, tonight: str
    ) -> list[tuple[Published, Outcome]]:
        since = stored.checked.open_from if stored.checked else ""
        current = {x.as_of: x for x in stored.revisions(since, tonight)}
        unscored, scored = [x for x in current.values() if x.is_open], []
        if not unscored:
            return []
        with contextlib.suppress(DataError):  # its last positions may have no prices now
            recorded = published_positions(self.store, stored.id, day_of(tonight))
            subject = Line(known, settings, recorded).as_published
            for published in unscored:
                day = day_after(subject, published.as_of)
                outcome = outcome_of(subject, day, settings.horizon) if day else None
                if outcome and outcome != published.outcome:
                    scored.append((published, outcome))
            write_outcomes(stored, scored, subject, settings)
            return scored
        return []

    def _missing(self, request: Request) -> Iterator[Item]:
        """Name each series that has left one of the files, or whose file has left its folder."""
        seen = {row["series"] for row in self.rows} | {item.series for item in self.items}
        newest = day_of(max((str(row["as_of"]) for row in self.rows), default=self.today))
        folders = {os.path.abspath(path) for path in request.paths}
        reads_every_series = not (request.hints.series or request.hints.columns)
        for name, file, as_of in last_forecasts(self.store):
            if name in seen or not file or not as_of or day_of(as_of) <= newest - MONTH:
                continue
            last = f"Its last forecast is of {as_of}."
            if os.path.dirname(file) in folders and not os.path.exists(file):
                yield Item("stale", name, f"{file} is gone. {last}")
            elif reads_every_series and file in self.files:
                yield Item("stale", name, f"It is no longer in {file}. {last}")

    def _new_lines(self, first_new: LineUpdate) -> Iterator[Item]:
        """Ask for attention if lines have begun while others have stopped."""
        line, stored = first_new.line, first_new.stored
        stopped = [
            end.name
            for end in line_ends(self.store)
            if end.id not in self.active
            and end.is_book == line.settings.is_book
            and end.as_of
            and 0 < day_of(line.tonight) - day_of(end.as_of) < MONTH
        ]
        if stopped:
            began, ended = (some_of(list(dict.fromkeys(x))) for x in (self.new_names, stopped))
            message = (
                f"A new line began for {began}, and one for {ended} has stopped. To carry a line "
                "on, keep its settings and its currency, and its name with --name."
            )
            news = News("new", line.tonight, message)
            with transaction(self.store):
                stored.add_news([news])
            self.receipts.append(
                (stored, [news._replace(delivered=f"{self.today} {line.tonight}")])
            )
            yield Item("new", line.known.filed.name, message)

    def value_scenarios(self, asked: Mapping[str, Scenario]) -> None:
        """Keep tonight's book's results in some scenarios, and list any others as failed."""
        if self.book is None or self.book_line is None:
            return
        book, tables = self.book.risk.book, []
        window = self.book.risk.settings.window
        for name, scenario in asked.items():
            try:
                tables.append(Scenarios(book, window).table({name: scenario}))
            except DataError as error:
                self.items.append(Item("failed", book.name, str(error)))
        if tables:
            table = pd.concat(tables, ignore_index=True)
            self.book = replace(self.book, scenarios=table)
            results = json.dumps(table.to_dict("list"))
            with transaction(self.store):
                self.book_line.keep_scenarios(date_of(book.days[-1]), results)

    def finish(self, request: Request) -> Night:
        """Look for what has stopped, and give all that was gathered."""
        if request.book is None:
            self.items += list(self._missing(request))
        if self.first_new:
            self.items += self._new_lines(self.first_new)
        forecasts = pd.DataFrame(self.rows)
        for name in forecasts.columns.intersection(["as_of", "forecast_for"]):
            forecasts[name] = pd.to_datetime(forecasts[name], format="%Y-%m-%d")
        items = sorted(dict.fromkeys(self.items), key=lambda item: KINDS.index(item.kind))
        attention, notes = pd.DataFrame(items, columns=Item._fields), dict.fromkeys(self.notes)
        return Night(attention, forecasts, self.today, self.added, tuple(notes), self.book)

    def mark_delivered(self) -> None:
        """Note that the night's alerts have been shown."""
        if any(news for _, news in self.receipts):
            with transaction(self.store):
                for stored, news in self.receipts:
                    stored.mark_delivered(news)


@contextlib.contextmanager
def run_night(
    request: Request,
    path: Path,
    sides: Sequence[Settings],
    nightly: NightlySettings,
    n_jobs: int,
    show: bool,
    noted: Callable[[Iterator[Subject | Failure]], Iterator[Subject | Failure]] = iter,
    scenarios: Mapping[str, Scenario] | None = None,
) -> Iterator[Night]:
    """Record each subject under each side's models, as it passes through `noted`.

    The alerts count as delivered only if the caller leaves this context without an error.
    """
    with contextlib.ExitStack() as stack:
        store = stack.enter_context(open_store(path, create=True)) if path.exists() else None
        if store and request.book:
            request = replace(request, hints=replace(request.hints, levels=kept_levels(store)))
        # Under names that do not depend on which other files were read.
        rulings, today = standing_rulings(store) if store else [], str(datetime.date.today())
        earlier = partial(last_held, store) if store else None
        subjects = noted(
            request.subjects(rulings, rename=False, night=day_of(today), last_held=earlier)
        )
        group = list(itertools.islice(subjects, _SERIES_AT_ONCE))  # a mistake leaves no new file
        sides[0].require_given_by_series(len(group))
        if request.book and isinstance(group[0], Subject):
            _require_usable(group[0], sides)
        store = store or stack.enter_context(open_store(path, create=True))
        run = _Run(store, sides, nightly, n_jobs, show)
        while group:
            with transaction(store):
                run.update(group)
            group = list(itertools.islice(subjects, _SERIES_AT_ONCE))
        if scenarios:
            run.value_scenarios(scenarios)
        yield run.finish(request)
        run.mark_delivered()
