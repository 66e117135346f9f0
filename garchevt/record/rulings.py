"""The rulings on suspect prices that a store keeps. Of two on one date, the later holds."""

import sqlite3
from collections.abc import Iterable

from garchevt.data.days import date_of, day_of
from garchevt.data.series.corrections import NONE, Ruling


def standing_rulings(store: sqlite3.Connection) -> list[Ruling]:
    """Give every ruling recorded, oldest first."""
    rows = store.execute("SELECT series, date, action, ratio FROM rulings ORDER BY id")
    return [Ruling(series, day_of(date), action, ratio) for series, date, action, ratio in rows]


def record_rulings(store: sqlite3.Connection, rulings: Iterable[Ruling], now: str) -> None:
    """Add the rulings that differ from the last on their date."""
    last = "SELECT action, ratio FROM rulings WHERE series = ? AND date = ? ORDER BY id DESC"
    for series, day, action, ratio in rulings:
        key = (series, date_of(day))
        if (store.execute(last, key).fetchone() or (NONE, None)) != (action, ratio):
            store.execute(
                "INSERT INTO rulings VALUES (NULL, ?, ?, ?, ?, ?)", (*key, action, ratio, now)
            )
