"""A line of history: one series under one set of settings. What it lacks, and adding that."""

import json
import math
import sqlite3
from typing import Any, NamedTuple

import numpy as np

from garchevt.data.days import date_of, day_of
from garchevt.data.returns.proxy import Proxy
from garchevt.engine.job import Forecasts, Targets
from garchevt.engine.schedule import plan
from garchevt.engine.settings import Settings
from garchevt.engine.workers import Job, chunk_jobs
from garchevt.model import changed_settings, most_days_used
from garchevt.record.rulings import describe_rulings
from garchevt.record.store import insert
from garchevt.runs.export import versions
from garchevt.runs.nightly.feed import Feed
from garchevt.status import NAMES

MEASURES = ("var", "es", "var_error", "es_error", "var_amount", "es_amount")
_UNCOUNTED = -1  # the number of a day that the vendor added later
_NEVER_MADE = (_UNCOUNTED, -1, "", "", None, None)
_BACKWARD = """SELECT first_id, last_id, as_of, fingerprint FROM backward_runs
    CROSS JOIN current ON current.id = last_id WHERE backward_runs.line_id = ?"""


class Due(NamedTuple):
    """A forecast to add, from the window that ends at position `at`."""

    at: int
    origin: str
    number: int
    revision: int = 0


def identity(settings: Settings, proxy: Proxy | None = None) -> str:
    """Give the text that a line goes by. Stores hold it, so it must never change for a line."""
    (model,) = settings.models
    fields = {
        "model": model.name,
        "window": settings.window,
        "levels": sorted(settings.levels),
        "side": settings.side,
        "position": settings.size,
        "horizon": settings.horizon,
        "paths": settings.paths,
        "seed": settings.seed,
        "engine": settings.engine,
    }
    if proxy and settings.takes_proxy:
        fields["proxy"] = proxy.name
    return json.dumps(
        fields | {"tail": changed_settings(model)}, default=lambda number: number.item()
    )


class Line:
    """A line in an open transaction. One that a backward file may not begin has an id of 0."""

    def __init__(self, store: sqlite3.Connection, feed: Feed, settings: Settings) -> None:
        self.store, self.feed, self.settings = store, feed, settings
        self._history = most_days_used(settings.models[0], settings.window)
        self.due: list[Due] = []
        self._withdrawn: dict[str, int] = {}  # the new revision of each date
        self._restating = False
        self.lost_after = ""  # the last date before nights that cannot be caught up
        key = (feed.id, identity(settings, feed.proxy))
        find = "SELECT id FROM lines WHERE series_id = ? AND settings = ?"
        self.id: int = (store.execute(find, key).fetchone() or [0])[0]
        if not self.id and not feed.behind:
            (seen,) = store.execute("SELECT coalesce(max(id), 0) FROM revisions").fetchone()
            self.id = insert(store, "lines", *key, "", seen)

    def pending_revisions(self) -> list[str]:
        """Give the dates that changed since this line was last restated."""
        query = """SELECT DISTINCT date FROM lines JOIN revisions USING (series_id)
            WHERE lines.id = ? AND revisions.id > restated_through ORDER BY date"""
        return [date for (date,) in self.store.execute(query, (self.id,))]

    def _latest(self, count: int) -> list[tuple[int, str, int]]:
        query = """SELECT id, as_of, number FROM current WHERE line_id = ? AND as_of <= ?
            ORDER BY as_of DESC LIMIT ?"""
        return self.store.execute(query, (self.id, date_of(self.feed.days[-1]), count)).fetchall()

    def _first(self, at: int) -> int:
        return max(at + 1 - self._history, 0)

    def _fingerprint(self, at: int) -> str:
        inputs = self.feed.inputs.part(self._first(at), at + 1)
        own = inputs if self.settings.takes_proxy else inputs._replace(proxy=None)
        return own.fingerprint(self.feed.days[self._first(at) : at + 1])

    def _corrections(self, at: int) -> str:
        days = self.feed.days
        return describe_rulings(self.feed.reading, days[self._first(at)], days[at])

    def cut_runs(self) -> list[tuple[int, int, str]]:
        """Give the ids and last date of each run of forecasts made from a file cut short."""
        days, found = self.feed.days, []
        for first, last, as_of, digest in self.store.execute(_BACKWARD, (self.id,)).fetchall():
            at = int(np.searchsorted(days, day_of(as_of)))
            if at < len(days) and (
                at + 1 < self.settings.window or digest != self._fingerprint(at)
            ):
                found.append((first, last, as_of))
        return found

    def _outcome(self, at: int) -> tuple[Any, Any]:
        """Give the last date and the return of the period after a position, if it is over."""
        return self.feed.outcome(at, self.settings.horizon)

    def _plan_withdrawing(self) -> list[str]:
        """Withdraw the cut runs that lie before the line's true start; give the others' dates."""
        earlier = "SELECT 1 FROM forecasts WHERE line_id = ? AND id < ?"
        own = """SELECT as_of, revision + 1 FROM current WHERE line_id = ? AND as_of BETWEEN
            (SELECT as_of FROM forecasts WHERE id = ?) AND ? AND status != 'withdrawn'"""
        dates = []
        for first, last, as_of in self.cut_runs():
            if self.store.execute(earlier, (self.id, first)).fetchone():
                self._withdrawn |= dict(self.store.execute(own, (self.id, first, as_of)))
            elif np.searchsorted(self.feed.days, day_of(as_of)) + 1 < self.settings.window:
                self._withdrawn |= dict(self.store.execute(own, (self.id, last, as_of)))
            else:
                dates.append(as_of)
        return dates

    def _plan_restating(self, last_as_of: str) -> None:
        """Redo each forecast that a changed date reaches, by its window or its outcome."""
        days, window = self.feed.days, self.settings.window
        if not (changed := self.pending_revisions() + self._plan_withdrawing()):
            return
        reached = np.zeros(len(days), bool)
        for at in np.searchsorted(days, [*map(day_of, changed)]):
            reached[max(at - self.settings.horizon, 0) : at + self._history + 1] = True
        query = """SELECT as_of, number, revision, fingerprint, corrections, date, realized
            FROM current LEFT JOIN outcomes ON forecast_id = id WHERE line_id = ?"""
        stored = {row[0]: row[1:] for row in self.store.execute(query, (self.id,))}
        standing = {x for x in stored if stored[x][2] and x not in self._withdrawn}
        first_as_of = min(standing, default=last_as_of)
        for at in np.flatnonzero(reached).tolist():
            if at + 1 < window or not first_as_of <= (as_of := date_of(days[at])) <= last_as_of:
                continue
            number, revision, *basis, date, realized = stored.get(as_of, _NEVER_MADE)
            scored_wrongly = date and (date, realized) != self._outcome(at)
            if scored_wrongly or basis != [self._fingerprint(at), self._corrections(at)]:
                self.due.append(Due(at, "restated", number, revision + 1))
        gone = (x for x in standing.intersection(changed) if day_of(x) not in days)
        self._withdrawn |= {
            x: stored[x][1] + 1 for x in sorted(gone) if days[0] < day_of(x) < days[-1]
        }
        self._restating = True

    def _last_heard(self) -> str:
        """Give a new line the date up to which another has told this series' news."""
        query = """SELECT max((SELECT max(as_of) FROM forecasts WHERE line_id = lines.id))
            FROM series JOIN lines ON series_id = series.id WHERE name = ?"""
        (as_of,) = self.store.execute(query, (self.feed.reading.name,)).fetchone()
        yesterday = date_of(self.feed.days[-2])
        return min(as_of or yesterday, yesterday)

    def _plan_last_day(self, latest: list[tuple[int, str, int]]) -> None:
        """Let a kind of line redo a forecast that it already has for the last day."""

    def has_traded(self, since: str) -> bool:
        """Tell whether the positions have changed since a date."""
        return False

    def plan(self, backfill: int, restate: bool) -> list[Job]:
        """Work out the forecasts that are due, and give the jobs that make them."""
        days, window, latest = self.feed.days, self.settings.window, self._latest(1)
        if self.feed.behind:
            return []
        last = len(days) - 1
        first, number, origin = last - backfill, 0, "backfilled"
        if latest:
            _, as_of, number = latest[0]
            first, origin = int(np.searchsorted(days, day_of(as_of), "right")), "caught_up"
            if restate:
                self._plan_restating(as_of)
            self.lost_after = as_of if first < window - 1 or day_of(as_of) < days[0] else ""
        new = range(max(first, window - 1), last + 1)
        self.due += [
            Due(at, origin if at < last else "nightly", n) for n, at in enumerate(new, number + 1)
        ]
        self._plan_last_day(latest)
        if not self.due:
            return []
        if new:
            news_after = latest[0][1] if latest else self._last_heard()
            self.store.execute(
                "UPDATE lines SET news_after = ? WHERE id = ?", (news_after, self.id)
            )
        return self._jobs()

    def _jobs(self) -> list[Job]:
        targets = np.array([due.at + 1 for due in self.due])
        schedule = plan(targets, self.settings.window, 1, expanding=False)
        return chunk_jobs(self.feed.inputs, schedule, self.settings, Targets(targets), workers=1)

    def _score(self, forecast: int, at: int) -> None:
        if (outcome := self._outcome(at))[0]:
            self.store.execute(
                "INSERT OR IGNORE INTO outcomes VALUES (?, ?, ?)", (forecast, *outcome)
            )

    def _add(self, results: Forecasts, now: str) -> None:
        fits, days = ({name: x.tolist() for name, x in part.items()} for part in results[:2])
        del fits["status"]
        blank = [[None] * len(self.settings.levels)] * len(self.due)
        for row, (at, origin, number, revision) in enumerate(self.due):
            parameters = {name: x[row] for name, x in fits.items() if math.isfinite(x[row])}
            made = (
                origin,
                now,
                versions()["garchevt"],
                self._fingerprint(at),
                json.dumps(parameters),
            )
            result = (days["mu"][row], days["sigma"][row], NAMES[days["status"][row]])
            which = (self.id, date_of(self.feed.days[at]), revision, number)
            forecast = insert(
                self.store, "forecasts", *which, *made, *result, self._corrections(at)
            )
            by_level = zip(
                self.settings.levels, *(days.get(x, blank)[row] for x in MEASURES), strict=True
            )
            rows = [(forecast, *measures) for measures in by_level]
            self.store.executemany(f"INSERT INTO measures VALUES (?{', ?' * 7})", rows)
            self._added(forecast, at)

    def _added(self, forecast: int, at: int) -> None:
        self._score(forecast, at)

    def record(self, results: Forecasts | None, now: str) -> None:
        """Score the forecasts whose outcome has come, and add those that were due."""
        days = self.feed.days
        for forecast, as_of, _ in (
            () if self.feed.behind else self._latest(self.settings.horizon + 1)
        ):
            at = int(np.searchsorted(days, day_of(as_of)))
            if days[at] == day_of(as_of):
                self._score(forecast, at)
        if results:
            self._add(results, now)
        for as_of, revision in self._withdrawn.items():
            row = (self.id, as_of, revision, _UNCOUNTED, "restated", now, versions()["garchevt"])
            forecast = insert(self.store, "forecasts", *row, "", "{}", None, None, "withdrawn", "")
            rows = [(forecast, level) for level in self.settings.levels]
            self.store.executemany("INSERT INTO measures (forecast_id, level) VALUES (?, ?)", rows)
        if self._restating:
            update = """UPDATE lines SET restated_through =
                (SELECT coalesce(max(id), 0) FROM revisions) WHERE id = ?"""
            self.store.execute(update, (self.id,))
