"""A book's positions in the store: those given each night, and those behind each forecast."""

import bisect
import hashlib
import json
import sqlite3
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from garchevt.books.mandate import Mandate
from garchevt.data.days import date_of, day_of
from garchevt.data.holdings import Held, Holdings, as_json, from_json


def _as_row(store: sqlite3.Connection, held: Held) -> tuple[int, str, str]:
    """Keep some holdings, if they are new. Give their id, with their date and their mandate."""
    text = as_json(held.holdings)
    digest = hashlib.sha256(text.encode()).hexdigest()
    store.execute("INSERT OR IGNORE INTO holdings VALUES (NULL, ?, ?)", (digest, text))
    (row,) = store.execute("SELECT id FROM holdings WHERE sha256 = ?", (digest,)).fetchone()
    return row, date_of(held.dated), held.mandate


def _by_day(
    store: sqlite3.Connection, rows: Iterable[tuple[str, int, str, str]]
) -> dict[int, Held]:
    holdings: dict[int, Holdings] = {}
    by_day = {}
    for as_of, row, dated, mandate in rows:
        if row not in holdings:
            text = store.execute("SELECT positions FROM holdings WHERE id = ?", (row,))
            holdings[row] = from_json(text.fetchone()[0])
        by_day[day_of(as_of)] = Held(holdings[row], day_of(dated), mandate or Mandate().as_text())
    return by_day


def published_positions(store: sqlite3.Connection, line: int, until: int) -> dict[int, Held]:
    """Give those behind each of a line's current forecasts up to a day, by that forecast's day."""
    query = """SELECT as_of, holdings_id, dated, mandate FROM current
        JOIN held ON forecast_id = id WHERE line_id = ? AND as_of <= ? ORDER BY as_of"""
    return _by_day(store, store.execute(query, (line, date_of(until))).fetchall())


class Borrowed(NamedTuple):
    """What some days took from another night, as that night had it at the time or since.

    Attributes
    ----------
    positions
        The days that took the positions of the night that they are dated by.
    mandates
        For each day without a run, the night whose NAV and limits it took.
    """

    positions: frozenset[int] = frozenset()
    mandates: Mapping[int, int] = MappingProxyType({})


def _took(mandate: str, revisions: list[str]) -> bool:
    """Tell whether a day's mandate is one that a night has had, but for a NAV of its own date."""
    if mandate in revisions:
        return True
    own = Mandate.from_text(mandate)
    return any(Mandate.from_text(text).lent_to(own) == own for text in revisions)


def borrowed(store: sqlite3.Connection, book: int, line: int) -> Borrowed:
    """Find those of a line, by comparing each day with every revision of the other night."""
    query = """SELECT as_of, origin, holdings_id, dated, mandate,
        as_of IN (SELECT as_of FROM given WHERE series_id = ?) FROM forecasts
        JOIN held ON forecast_id = id WHERE line_id = ? ORDER BY as_of, revision"""
    holdings: dict[str, list[tuple[int, str]]] = {}
    mandates: dict[str, list[str]] = {}
    run = set()
    for as_of, origin, row, dated, mandate, was_given in store.execute(query, (book, line)):
        holdings.setdefault(as_of, []).append((row, dated))
        mandates.setdefault(as_of, []).append(mandate)
        if origin == "nightly" or was_given:
            run.add(as_of)
    copies = (as_of for as_of, own in holdings.items() if own[-1] in holdings.get(own[-1][1], ()))
    nights, lenders = sorted(run), {}
    for as_of in mandates.keys() - run:
        place = bisect.bisect(nights, as_of)
        neighbours = nights[max(place - 1, 0) : place + 1]
        if matches := [
            night for night in neighbours if _took(mandates[as_of][-1], mandates[night])
        ]:
            lenders[day_of(as_of)] = day_of(matches[0])
    return Borrowed(frozenset(map(day_of, copies)), lenders)


def add_published_positions(store: sqlite3.Connection, forecast: int, held: Held) -> None:
    """Note those behind a forecast."""
    store.execute("INSERT INTO held VALUES (?, ?, ?, ?)", (forecast, *_as_row(store, held)))


def given_positions(
    store: sqlite3.Connection, book: int, after: int, until: int
) -> dict[int, Held]:
    """Give those that were given for the closes after one day and up to another."""
    query = """SELECT as_of, holdings_id, dated, mandate FROM given
        WHERE series_id = ? AND as_of > ? AND as_of <= ? ORDER BY as_of"""
    return _by_day(store, store.execute(query, (book, date_of(after), date_of(until))).fetchall())


def keep_given_positions(store: sqlite3.Connection, book: int, close: int, held: Held) -> None:
    """Keep those that are given for a close, in place of any that were."""
    key, row = (book, date_of(close)), _as_row(store, held)
    query = "SELECT holdings_id, dated, mandate FROM given WHERE series_id = ? AND as_of = ?"
    if store.execute(query, key).fetchone() != row:
        store.execute("REPLACE INTO given VALUES (?, ?, ?, ?, ?)", (*key, *row))


def last_held(store: sqlite3.Connection, name: str) -> Holdings:
    """Give the last positions that were kept under a name, or in the series of that name."""
    query = (
        "SELECT positions FROM holdings WHERE instr(lower(positions), lower(?)) ORDER BY id DESC"
    )
    row = store.execute(f"{query} LIMIT 1", (json.dumps(name),)).fetchone()
    holdings = from_json(row[0]) if row else ()
    return tuple(x for x in holdings if name.casefold() in (x.name.casefold(), x.series.casefold()))
