"""What the store last saw of each series, and the changes that were found in it."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.days import date_of, day_of
from garchevt.record.store import insert

BOOK = "book"  # a book's basis; that of a series is its kind


class Values(NamedTuple):
    """Numbers by day."""

    days: Ints
    numbers: Floats

    def packed(self) -> tuple[bytes, bytes]:
        """Give them as the store keeps them."""
        return self.days.astype("<i4").tobytes(), self.numbers.astype("<f8").tobytes()


def _unpacked(days: bytes, numbers: bytes) -> Values:
    return Values(np.frombuffer(days, "<i4").astype(np.int64), np.frombuffer(numbers, "<f8"))


class Snapshot(NamedTuple):
    """A series as it was read on one night, with the rulings that were applied to it."""

    file: str
    values: Values
    corrections: str

    def packed(self) -> tuple[str, bytes, bytes, str]:
        """Give it as the store keeps it."""
        return self.file, *self.values.packed(), self.corrections


class Revision(NamedTuple):
    """A day's value before and after; NaN where it had, or has, no row."""

    day: int
    old: float = np.nan
    new: float = np.nan


class Rescaling(NamedTuple):
    """The vendor has multiplied the prices before a day by a factor."""

    day: int
    factor: float


class StoredSeries(NamedTuple):
    """A series or a book in an open store."""

    store: sqlite3.Connection
    id: int

    def snapshot(self) -> Snapshot:
        """Give it as it was last seen."""
        query = "SELECT file, days, numbers, corrections FROM series WHERE id = ?"
        file, days, numbers, corrections = self.store.execute(query, (self.id,)).fetchone()
        return Snapshot(file, _unpacked(days, numbers), corrections)

    def keep(self, snapshot: Snapshot) -> None:
        """Keep it for tomorrow's comparison."""
        update = "UPDATE series SET file = ?, days = ?, numbers = ?, corrections = ? WHERE id = ?"
        self.store.execute(update, (*snapshot.packed(), self.id))

    def proxy(self, name: str) -> Values:
        """Give one of its volatility proxies as it was last seen; empty if it never was."""
        query = "SELECT days, numbers FROM proxies WHERE series_id = ? AND name = ?"
        return _unpacked(*self.store.execute(query, (self.id, name)).fetchone() or (b"", b""))

    def proxy_names(self) -> list[str]:
        """Name its volatility proxies."""
        query = "SELECT name FROM proxies WHERE series_id = ? ORDER BY name"
        return [name for (name,) in self.store.execute(query, (self.id,))]

    def constituents(self) -> dict[str, tuple[str, "StoredSeries"]]:
        """Give each series that a book has held, by name, with its basis."""
        query = "SELECT name, basis, id FROM series WHERE book_id = ? ORDER BY id"
        rows = self.store.execute(query, (self.id,))
        return {name: (basis, StoredSeries(self.store, row)) for name, basis, row in rows}

    def keep_proxy(self, name: str, values: Values) -> None:
        """Keep a proxy for tomorrow's comparison."""
        row = (self.id, name, *values.packed())
        self.store.execute("REPLACE INTO proxies VALUES (?, ?, ?, ?)", row)

    def add_revisions(self, revisions: Iterable[Revision], now: str) -> None:
        """Note changes of history."""
        rows = [(self.id, now, date_of(day), old, new) for day, old, new in revisions]
        self.store.executemany("INSERT INTO revisions VALUES (NULL, ?, ?, ?, ?, ?)", rows)

    def rescalings(self) -> list[Rescaling]:
        """Give those found so far."""
        query = "SELECT date, factor FROM rescalings WHERE series_id = ? ORDER BY id"
        return [Rescaling(day_of(date), x) for date, x in self.store.execute(query, (self.id,))]

    def add_rescaling(self, rescaling: Rescaling) -> None:
        """Note a change of scale."""
        insert(self.store, "rescalings", self.id, date_of(rescaling.day), rescaling.factor)

    def days_revised_at(self, now: str) -> Ints:
        """Give the days whose change was found at one time."""
        query = "SELECT date FROM revisions WHERE series_id = ? AND found_at = ?"
        dates = self.store.execute(query, (self.id, now))
        return np.array([day_of(date) for (date,) in dates], np.int64)

    def last_as_of(self, until: str) -> str | None:
        """Give the date of the latest forecast in any of its lines, up to a date."""
        query = """SELECT max((SELECT max(as_of) FROM forecasts
            WHERE line_id = lines.id AND as_of <= ?)) FROM lines WHERE series_id = ?"""
        as_of: str | None = self.store.execute(query, (until, self.id)).fetchone()[0]
        return as_of


def find_series(store: sqlite3.Connection, name: str, basis: str) -> StoredSeries | None:
    """Give a series, if the store has seen it."""
    query = "SELECT id FROM series WHERE name = ? AND basis = ?"
    row = store.execute(query, (name, basis)).fetchone()
    return StoredSeries(store, row[0]) if row else None


def kept_levels(store: sqlite3.Connection) -> frozenset[str]:
    """Name the yields and prices below zero that a book has held, which must stay readable."""
    query = "SELECT name FROM series WHERE book_id IS NOT NULL AND basis LIKE 'changes %'"
    return frozenset(name for (name,) in store.execute(query))


def add_series(
    store: sqlite3.Connection,
    name: str,
    basis: str,
    unit: str,
    snapshot: Snapshot,
    book: StoredSeries | None = None,
) -> StoredSeries:
    """Begin a series' record, or that of one of a book's constituents."""
    row = (name, basis, unit, *snapshot.packed(), book.id if book else None)
    return StoredSeries(store, insert(store, "series", *row))


class LastForecast(NamedTuple):
    """The date of a name's latest forecast, and the file that it was read from."""

    name: str
    file: str
    as_of: str | None


def last_forecasts(store: sqlite3.Connection, name: str | None = None) -> list[LastForecast]:
    """Give that of one name, or of each, whatever its basis."""
    query = f"""SELECT name, file, max((SELECT max(as_of) FROM forecasts WHERE line_id = lines.id))
        FROM series JOIN lines ON series_id = series.id
        {"" if name is None else "WHERE name = :name"} GROUP BY name"""
    return [LastForecast(*row) for row in store.execute(query, {"name": name})]
