"""What is announced once: on the first night that ends well, and on any rerun of that night."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from garchevt.record.lines import StoredLine


class News(NamedTuple):
    """One event of a line. No two have the same `kind` and `about`."""

    id: int
    kind: str
    about: str
    message: str
    told: str


def add_news(line: StoredLine, kind: str, about: str, message: str = "") -> None:
    """Note an event, unless it has been noted before."""
    row = (line.id, kind, about, message)
    line.store.execute("INSERT OR IGNORE INTO news VALUES (NULL, ?, ?, ?, ?, '')", row)


def drop_messages(store: sqlite3.Connection, ids: Iterable[int]) -> None:
    """Leave it to a rerun of the night to say whether some events still hold."""
    store.executemany("UPDATE news SET message = '' WHERE id = ?", [(x,) for x in ids])


def news_of(line: StoredLine, night: str) -> list[News]:
    """Give what has yet to be told, and what was on one night."""
    query = """SELECT id, kind, about, message, told FROM news
        WHERE line_id = ? AND told IN ('', ?) ORDER BY kind, about"""
    return [News(*row) for row in line.store.execute(query, (line.id, night))]


def told_before(line: StoredLine, kind: str, night: str) -> list[str]:
    """Give what the events of one kind were about, that were told on other nights than this."""
    query = "SELECT about FROM news WHERE line_id = ? AND kind = ? AND told NOT IN ('', ?)"
    return [about for (about,) in line.store.execute(query, (line.id, kind, night))]


def mark_told(store: sqlite3.Connection, nights: Iterable[tuple[str, int]]) -> None:
    """Note the night on which each of some events was told, by its id."""
    store.executemany("UPDATE news SET told = ? WHERE id = ? AND told = ''", nights)
