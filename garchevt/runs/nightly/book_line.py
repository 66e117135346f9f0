"""A book's line: one history whatever its positions, each forecast scored on its own."""

import hashlib
import sqlite3
from typing import Any

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.books.subject import Desk
from garchevt.books.windows import book_jobs, window_of
from garchevt.data.days import date_of, fingerprint
from garchevt.data.holdings import UNDATED, Holdings, as_json, from_json
from garchevt.data.returns.reading import Reading
from garchevt.engine.settings import Settings
from garchevt.engine.workers import Job
from garchevt.market.market import Exposure
from garchevt.record.rulings import record_rulings
from garchevt.record.store import insert, pack, unpack
from garchevt.runs.nightly.feed import Feed, reached
from garchevt.runs.nightly.line import Due, Line

BOOK = "book"
_ROUNDING = 0.1  # of the P&L's standard deviation: a history rescaled for dividends moves it less
_STORED = """SELECT positions, dated, revision FROM current JOIN held ON forecast_id = current.id
    JOIN holdings ON holdings.id = holdings_id WHERE line_id = ? AND as_of <= ?
    ORDER BY as_of DESC LIMIT 1"""
_LAST_HELD = """SELECT positions FROM lines JOIN forecasts ON line_id = lines.id
    JOIN held ON forecast_id = forecasts.id JOIN holdings ON holdings.id = holdings_id
    WHERE series_id = ? ORDER BY as_of DESC, forecasts.id DESC LIMIT 1"""


def _record_revisions(
    store: sqlite3.Connection, series: int, old_days: Ints, old: Floats, desk: Desk, now: str
) -> None:
    """Revalue the last book as it was valued then, and note the days whose P&L has changed."""
    days, held = desk.market.days, store.execute(_LAST_HELD, (series,)).fetchone()
    if not held or not desk.market.has(from_json(held[0])):
        return
    if at := int(np.searchsorted(days, old_days[-1], "right")):
        new = desk.exposure(at - 1, from_json(held[0])).pnl(0, at)
        shared, before, after = np.intersect1d(old_days, days[:at], return_indices=True)
        changed = np.flatnonzero(np.abs(new[after] - old[before]) > _ROUNDING * old.std())
        rows = [(series, now, date_of(shared[x]), old[before[x]], new[after[x]]) for x in changed]
        store.executemany("INSERT INTO revisions VALUES (NULL, ?, ?, ?, ?, ?)", rows)


def take_in_book(store: sqlite3.Connection, desk: Desk, window: int, today: int, now: str) -> Feed:
    """Give tonight's book as a series of P&L, and keep its window for tomorrow's comparison."""
    days, name, pnl = (
        desk.market.days,
        desk.positions.name,
        desk.exposure(desk.last).pnl(0, desk.last + 1),
    )
    used = desk.market.used.values()
    rulings = tuple(ruling for own in used for ruling in own.rulings)
    doubts = tuple(f"{own.name}: {text}" for own in used for text in own.warnings)
    reading = Reading(name, desk.as_series(pnl), pnl, days, "pnl", doubts, rulings=rulings)
    seen = pack(days[-window:], pnl[-window:])
    query = "SELECT id, days, numbers FROM series WHERE name = ? AND basis = ?"
    if (stored := store.execute(query, (name, BOOK)).fetchone()) is None:
        record_rulings(store, rulings, now)
        return Feed(
            insert(store, "series", name, BOOK, "amount", "", *seen, ""),
            reading,
            pnl,
            days,
            new=True,
        )
    series, (old_days, old) = stored[0], unpack(*stored[1:])
    if days[-1] < (latest := reached(store, series, int(old_days[-1]), today)):
        return Feed(series, reading, pnl, days, date_of(latest))
    record_rulings(store, rulings, now)
    if stored[1:] != seen:
        _record_revisions(store, series, old_days, old, desk, now)
        store.execute("UPDATE series SET days = ?, numbers = ? WHERE id = ?", (*seen, series))
    return Feed(series, reading, pnl, days)


class BookLine(Line):
    """A day's positions are those recorded for it; or else the file's, by date.

    A file without dates speaks of tonight. A missed night then keeps the last that were recorded.
    """

    def __init__(
        self, store: sqlite3.Connection, feed: Feed, settings: Settings, desk: Desk
    ) -> None:
        super().__init__(store, feed, settings)
        self.desk, self._held = desk, dict[int, tuple[Holdings, str]]()
        self._recorded_to = next((as_of for _, as_of, _ in self._latest(1)), "")

    def _stored(self, as_of: str) -> Any:
        return self.store.execute(_STORED, (self.id, as_of)).fetchone()

    def held(self, at: int) -> tuple[Holdings, str]:
        """Give a day's positions, and the date that they were given for."""
        if at not in self._held:
            positions, days = self.desk.positions, self.feed.days
            undated, as_of = positions.first_day == UNDATED, date_of(days[at])
            past = at < self.desk.last and (undated or as_of <= self._recorded_to)
            if past and (stored := self._stored(as_of)):
                self._held[at] = (from_json(stored[0]), stored[1])
            else:
                dated = days[-1] if undated else positions.dated(days[at])
                self._held[at] = (positions.on(days[at]), date_of(dated))
        return self._held[at]

    def _exposure(self, at: int) -> Exposure:
        return self.desk.exposure(at, self.held(at)[0])

    def has_traded(self, since: str) -> bool:
        """Tell whether the positions have changed since a date."""
        return bool(
            (stored := self._stored(since)) and stored[0] != as_json(self.held(self.desk.last)[0])
        )

    def plan(self, backfill: int, restate: bool) -> list[Job]:
        """Work out the forecasts that are due. None goes back before the first positions."""
        first = self.desk.first_forecast(self.settings.window)
        return super().plan(max(min(backfill, self.desk.last - first), 0), restate)

    def _plan_last_day(self, latest: list[tuple[int, str, int]]) -> None:
        """Positions that change after tonight's run give a new revision."""
        tonight, due = date_of(self.feed.days[-1]), [x.at for x in self.due]
        if self._recorded_to == tonight and self.desk.last not in due and self.has_traded(tonight):
            self.due.append(
                Due(self.desk.last, "restated", latest[0][2], self._stored(tonight)[2] + 1)
            )

    def _jobs(self) -> list[Job]:
        return book_jobs([self._exposure(due.at) for due in self.due], self.settings)

    def _fingerprint(self, at: int) -> str:
        first, stop = window_of(exposure := self._exposure(at), self.settings.window)
        return fingerprint(exposure.pnl(first, stop), self.feed.days[first:stop])

    def _outcome(self, at: int) -> tuple[Any, Any]:
        if at == self.desk.last or not self.desk.market.has(self.held(at)[0]):
            return None, None
        return date_of(self.feed.days[at + 1]), float(self._exposure(at).pnl(at + 1, at + 2)[0])

    def _added(self, forecast: int, at: int) -> None:
        (holdings, dated), store = self.held(at), self.store
        digest = hashlib.sha256((text := as_json(holdings)).encode()).hexdigest()
        store.execute("INSERT OR IGNORE INTO holdings VALUES (NULL, ?, ?)", (digest, text))
        query = "INSERT INTO held SELECT ?, id, ? FROM holdings WHERE sha256 = ?"
        store.execute(query, (forecast, dated, digest))
        super()._added(forecast, at)

    def assumptions(self) -> list[str]:
        """Say which positions stood in on the nights that were missed, or that the file lacks."""
        query = """SELECT dated, min(as_of), max(as_of) FROM current JOIN held ON forecast_id = id
            WHERE line_id = ?1 AND dated != as_of AND origin = 'caught_up'
            AND as_of > (SELECT news_after FROM lines WHERE id = ?1) GROUP BY dated"""
        return [
            f"There was no run, and no positions, for {' to '.join(dict.fromkeys(ends))}. "
            f"Those of {dated} were assumed."
            for dated, *ends in self.store.execute(query, (self.id,))
        ]

    def unscored(self) -> list[str]:
        """Say if the last forecast held a series that has since left the prices."""
        if not (before := self.before_tonight()) or self.desk.market.has(before[1]):
            return []
        gone = ", ".join(x.series for x in before[1] if not self.desk.market.has([x]))
        return [f"The forecast of {before[0]} cannot be scored without the prices of {gone}."]

    def before_tonight(self) -> tuple[str, Holdings] | None:
        """Give the date and the positions of the last forecast that had been published."""
        (as_of,) = self.store.execute(
            "SELECT news_after FROM lines WHERE id = ?", (self.id,)
        ).fetchone()
        return (as_of, from_json(stored[0])) if (stored := self._stored(as_of)) else None
