"""What a store holds, as tables."""

import json
import sqlite3
from collections.abc import Sequence

import pandas as pd

from garchevt.data.holdings import Position, from_json
from garchevt.record.lines import SCENARIOS

_FORECASTS = """SELECT name AS series, lines.id AS line, unit, settings, as_of, level, var, es, mu,
    sigma, status, date, realized, var_error, es_error, var_amount, es_amount, revision, origin,
    made_at, version, fingerprint, parameters, basis,
    replace(f.corrections, char(10), '; ') AS corrections, dated AS positions_of,
    provisional, carried, code, var_of_nav, es_of_nav, limit_used, relative_var,
    relative_limit_used, mandate, contributors
    FROM lines CROSS JOIN series ON series.id = series_id CROSS JOIN scored f ON line_id = lines.id
    JOIN measures ON measures.forecast_id = f.id LEFT JOIN held ON held.forecast_id = f.id
    LEFT JOIN contributors ON contributors.forecast_id = f.id
    WHERE name IN (SELECT value FROM json_each(?)) AND as_of BETWEEN ? AND ? AND is_current >= ?
    ORDER BY lines.id, as_of, revision, level"""


def _as_table(rows: sqlite3.Cursor) -> pd.DataFrame:
    return pd.DataFrame(rows.fetchall(), columns=[column[0] for column in rows.description])


def series_names(store: sqlite3.Connection) -> list[str]:
    """Name every series and book."""
    query = "SELECT DISTINCT name FROM series WHERE book_id IS NULL"
    return [name for (name,) in store.execute(query)]


def forecasts_table(
    store: sqlite3.Connection, names: Sequence[str], since: str, until: str, current: bool
) -> pd.DataFrame:
    """Give a row per forecast, revision and level; or only the `current` revisions."""
    return _as_table(store.execute(_FORECASTS, (json.dumps(list(names)), since, until, current)))


def scenarios_table(store: sqlite3.Connection, name: str, as_of: str) -> pd.DataFrame:
    """Give the scenarios that a book was last valued in at a close, if any."""
    query = """SELECT message FROM news JOIN lines ON lines.id = line_id
        JOIN series ON series.id = series_id WHERE name = ? AND news.kind = ? AND about = ?
        ORDER BY news.id DESC"""
    row = store.execute(query, (name, SCENARIOS, as_of)).fetchone()
    return pd.DataFrame(json.loads(row[0]) if row else {})


def revisions_table(store: sqlite3.Connection, since: str, until: str) -> pd.DataFrame:
    """Give each change that was found in the history between two dates."""
    query = """SELECT series.name AS series, date, old, new, found_at,
        coalesce(book.name, '') AS book FROM revisions JOIN series ON series.id = series_id
        LEFT JOIN series book ON book.id = series.book_id
        WHERE date BETWEEN ? AND ? ORDER BY revisions.id"""
    return _as_table(store.execute(query, (since, until))).astype({"old": float, "new": float})


def positions_table(store: sqlite3.Connection, since: str, until: str) -> pd.DataFrame:
    """Give the positions behind each of the books' current forecasts between two dates."""
    query = """SELECT DISTINCT name, as_of, dated, positions FROM series
        JOIN lines ON series_id = series.id JOIN current ON line_id = lines.id
        JOIN held ON forecast_id = current.id JOIN holdings ON holdings.id = holdings_id
        WHERE as_of BETWEEN ? AND ? ORDER BY name, as_of"""
    days = store.execute(query, (since, until))
    rows = [(*day, *position) for *day, text in days for position in from_json(text)]
    table = pd.DataFrame(rows, columns=["book", "date", "positions_of", *Position._fields])
    unused = [name for name in Position._fields[4:] if not table[name].any()]
    return table.drop(columns=unused)
