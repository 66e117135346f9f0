"""A subject's inputs in the store: its series as last seen, their changes, and the rulings."""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.days import date_of, day_of
from garchevt.data.holdings import Held
from garchevt.data.returns.reading import Rescaling
from garchevt.data.series.corrections import NONE, Ruling
from garchevt.engine.subject import OWN
from garchevt.record.positions import given_positions
from garchevt.record.store import insert

MONTH = 31  # days for which something that has happened, or has stopped, is still of interest


class Values(NamedTuple):
    """Numbers by day."""

    days: Ints
    numbers: Floats

    def packed(self) -> tuple[bytes, bytes]:
        """Give them as the store keeps them."""
        return self.days.astype("<i4").tobytes(), self.numbers.astype("<f8").tobytes()

    def some(self, chosen: np.ndarray) -> "Values":
        """Keep some of the days."""
        return Values(self.days[chosen], self.numbers[chosen])


def _unpacked(days: bytes, numbers: bytes) -> Values:
    return Values(np.frombuffer(days, "<i4").astype(np.int64), np.frombuffer(numbers, "<f8"))


class Revision(NamedTuple):
    """A day's value before and after; NaN where it had, or has, no row."""

    day: int
    old: float = np.nan
    new: float = np.nan


class KeptSeries(NamedTuple):
    """A series as it was last read. Of a book or a portfolio itself, only the days count.

    Attributes
    ----------
    corrections
        The rulings that had been applied to its `values`, a line each.
    beside
        Its volatility proxies, and the dates of its events, by name.
    first_seen
        Its values, returns and the like as they first were, where the vendor has since rounded
        them or dropped their earliest days.
    """

    kind: str
    file: str
    values: Values
    corrections: str
    beside: Mapping[str, Values]
    first_seen: Mapping[str, Values]
    rescalings: tuple[Rescaling, ...]


class SeriesUpdate(NamedTuple):
    """What is to be kept of a series, and the changes that were found in it."""

    unit: str
    series: KeptSeries
    revisions: list[Revision]


class KeptInputs(NamedTuple):
    """A subject's series by name, with their rows; and the date of its latest forecast.

    `positions` are those that were given for the closes of the last month.
    """

    series: Mapping[str, KeptSeries]
    ids: Mapping[str, int]
    last_as_of: str | None
    positions: Mapping[int, Held]


def _named_values(store: sqlite3.Connection, table: str, series: int) -> dict[str, Values]:
    rows = store.execute(f"SELECT name, days, numbers FROM {table} WHERE series_id = ?", (series,))
    return {name: _unpacked(days, numbers) for name, days, numbers in rows}


def _rescalings(store: sqlite3.Connection, series: int) -> tuple[Rescaling, ...]:
    """Give those that stand. No row is deleted, so one is withdrawn by its exact inverse."""
    query = "SELECT date, factor FROM rescalings WHERE series_id = ? ORDER BY id"
    standing: list[Rescaling] = []
    for date, factor in store.execute(query, (series,)):
        undone = [x for x in standing if (x.day, 1 / x.factor) == (day_of(date), factor)]
        if undone:
            standing.remove(undone[-1])
        else:
            standing.append(Rescaling(day_of(date), factor))
    return tuple(standing)


def kept_inputs(store: sqlite3.Connection, name: str, basis: str, today: str) -> KeptInputs:
    """Give a subject's; none if the store has not seen it. Forecasts after `today` do not count."""
    own = store.execute("SELECT id FROM series WHERE name = ? AND basis = ?", (name, basis))
    if (subject := own.fetchone()) is None:
        return KeptInputs({}, {}, None, {})
    query = """SELECT id, name, basis, kind, file, days, numbers, corrections FROM series
        WHERE id = ?1 OR book_id = ?1 ORDER BY id"""
    series, ids = dict[str, KeptSeries](), {}
    for row, its_name, its_basis, kind, file, days, numbers, corrections in store.execute(
        query, subject
    ).fetchall():
        key, values = OWN if row == subject[0] else its_name, _unpacked(days, numbers)
        # Format 5 began another row when a constituent was read as another kind.
        if key not in series or values.days[-1] >= series[key].values.days[-1]:
            ids[key] = row
            series[key] = KeptSeries(
                kind or its_basis.split()[0],
                file,
                values,
                corrections,
                _named_values(store, "proxies", row),
                _named_values(store, "first_seen", row),
                _rescalings(store, row),
            )
    query = """SELECT max((SELECT max(as_of) FROM forecasts
        WHERE line_id = lines.id AND as_of <= ?)) FROM lines WHERE series_id = ?"""
    (last_as_of,) = store.execute(query, (today, *subject)).fetchone()
    month_ago = int(series[OWN].values.days[-1]) - MONTH
    positions = given_positions(store, ids[OWN], month_ago, day_of(today))
    return KeptInputs(series, ids, last_as_of, positions)


def _replace_values(
    store: sqlite3.Connection,
    table: str,
    series: int,
    old: Mapping[str, Values],
    new: Mapping[str, Values],
) -> None:
    for name in old.keys() - new.keys():
        store.execute(f"DELETE FROM {table} WHERE series_id = ? AND name = ?", (series, name))
    for name, values in new.items():
        if name not in old or old[name].packed() != values.packed():
            row = (series, name, *values.packed())
            store.execute(f"REPLACE INTO {table} VALUES (?, ?, ?, ?)", row)


def _as_row(series: KeptSeries) -> tuple[object, ...]:
    return series.file, *series.values.packed(), series.corrections, series.kind


def keep_inputs(
    store: sqlite3.Connection,
    name: str,
    basis: str,
    kept: KeptInputs,
    updates: Mapping[str, SeriesUpdate],
    now: str,
) -> int:
    """Write what has changed in a subject's series, and give the id of its own row."""
    ids = dict(kept.ids)
    for key in sorted(updates):  # its own comes first
        unit, new, revisions = updates[key]
        old = kept.series.get(key, new._replace(beside={}, first_seen={}, rescalings=()))
        if key not in ids:
            names = (name, basis) if key == OWN else (key, f"{new.kind} in {ids[OWN]}")
            *columns, kind = _as_row(new)
            ids[key] = insert(store, "series", *names, unit, *columns, ids.get(OWN), kind)
        elif _as_row(old) != _as_row(new):
            update = """UPDATE series SET file = ?, days = ?, numbers = ?, corrections = ?, kind = ?
                WHERE id = ?"""
            store.execute(update, (*_as_row(new), ids[key]))
        _replace_values(store, "proxies", ids[key], old.beside, new.beside)
        _replace_values(store, "first_seen", ids[key], old.first_seen, new.first_seen)
        stood, stand = Counter(old.rescalings), Counter(new.rescalings)
        withdrawn = [(day, 1 / factor) for day, factor in (stood - stand).elements()]
        for day, factor in (*withdrawn, *(stand - stood).elements()):
            insert(store, "rescalings", ids[key], date_of(day), factor)
        for day, before, after in revisions:
            insert(store, "revisions", ids[key], now, date_of(day), before, after)
    return ids[OWN]


def kept_levels(store: sqlite3.Connection) -> frozenset[str]:
    """Name the yields and prices below zero that a book has held, which must stay readable."""
    query = """SELECT name FROM series WHERE book_id IS NOT NULL
        AND (kind = 'changes' OR basis LIKE 'changes %')"""
    return frozenset(name for (name,) in store.execute(query))


def standing_rulings(store: sqlite3.Connection) -> list[Ruling]:
    """Give every ruling recorded, oldest first. Of two on one date, the later holds."""
    rows = store.execute("SELECT series, date, action, ratio FROM rulings ORDER BY id")
    return [Ruling(series, day_of(date), action, ratio) for series, date, action, ratio in rows]


def record_rulings(store: sqlite3.Connection, rulings: Iterable[Ruling], now: str) -> None:
    """Add the rulings that differ from the last on their date."""
    last = "SELECT action, ratio FROM rulings WHERE series = ? AND date = ? ORDER BY id DESC"
    for series, day, action, ratio, _ in rulings:
        key = (series, date_of(day))
        if (store.execute(last, key).fetchone() or (NONE, None)) != (action, ratio):
            insert(store, "rulings", *key, action, ratio, now)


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
