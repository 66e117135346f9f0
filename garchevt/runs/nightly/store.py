"""The record's file: one SQLite database, with a version and a path of migrations."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from garchevt.errors import StoreError

APPLICATION_ID = int.from_bytes(b"GEVT")
WAIT_SECONDS = 600.0  # for another run to let go

_TABLES = (
    # A series' history as last seen: little-endian int32 days since 1970, and float64 values.
    """series (id INTEGER PRIMARY KEY, name TEXT NOT NULL, basis TEXT NOT NULL, unit TEXT NOT NULL,
        file TEXT NOT NULL, days BLOB NOT NULL, numbers BLOB NOT NULL, UNIQUE (name, basis))""",
    """revisions (id INTEGER PRIMARY KEY, series_id INTEGER NOT NULL REFERENCES series,
        found_at TEXT NOT NULL, date TEXT NOT NULL, old REAL, new REAL)""",
    # A line is one series under one set of settings. Outcomes after news_after are news.
    """lines (id INTEGER PRIMARY KEY, series_id INTEGER NOT NULL REFERENCES series,
        settings TEXT NOT NULL, news_after TEXT NOT NULL, restated_through INTEGER NOT NULL,
        UNIQUE (series_id, settings))""",
    # number counts a line's days, so that periods which do not overlap can be picked out.
    """forecasts (id INTEGER PRIMARY KEY, line_id INTEGER NOT NULL REFERENCES lines,
        as_of TEXT NOT NULL, revision INTEGER NOT NULL, number INTEGER NOT NULL,
        origin TEXT NOT NULL, made_at TEXT NOT NULL, version TEXT NOT NULL,
        fingerprint TEXT NOT NULL, parameters TEXT NOT NULL, mu REAL, sigma REAL,
        status TEXT NOT NULL, UNIQUE (line_id, as_of, revision))""",
    """measures (forecast_id INTEGER NOT NULL REFERENCES forecasts, level REAL NOT NULL,
        var REAL, es REAL, var_error REAL, es_error REAL, var_amount REAL, es_amount REAL,
        PRIMARY KEY (forecast_id, level)) WITHOUT ROWID""",
    """outcomes (forecast_id INTEGER PRIMARY KEY REFERENCES forecasts, date TEXT NOT NULL,
        realized REAL NOT NULL)""",
)

# Step n takes a store from version n to n + 1. A released step is never edited: add another.
MIGRATIONS: list[list[str]] = [
    [
        *(f"CREATE TABLE {table}" for table in _TABLES),
        "CREATE INDEX revisions_by_series ON revisions (series_id)",
        """CREATE VIEW current AS SELECT * FROM forecasts f WHERE NOT EXISTS (SELECT 1 FROM
            forecasts WHERE line_id = f.line_id AND as_of = f.as_of AND revision > f.revision)""",
        *(
            f"""CREATE TRIGGER no_{change}_of_{table} BEFORE {change} ON {table}
                BEGIN SELECT RAISE(ABORT, 'what was published is never changed'); END"""
            for table in ("forecasts", "measures", "outcomes")
            for change in ("update", "delete")
        ),
        f"PRAGMA application_id = {APPLICATION_ID}",
    ],
]


def _check_version(path: Path, version: int) -> None:
    if version > len(MIGRATIONS):
        raise StoreError(
            f"{path} is from a newer garchevt (format {version}; this one reads up to "
            f"{len(MIGRATIONS)}). Upgrade garchevt."
        )


def _check_header(path: Path, create: bool) -> None:
    """Refuse a file by its first bytes, since SQLite may write to any database that it opens."""
    header = b""
    with contextlib.suppress(FileNotFoundError), path.open("rb") as file:
        header = file.read(100)
    if not header:
        if not create:
            raise StoreError(f"There is no record at {path}. Check the name, or run nightly first.")
    elif not header.startswith(b"SQLite format 3") or header[68:72] != APPLICATION_ID.to_bytes(4):
        raise StoreError(f"{path} is not a garchevt store, and was left alone. Name another file.")
    _check_version(path, int.from_bytes(header[60:64]))


@contextlib.contextmanager
def transaction(store: sqlite3.Connection) -> Iterator[None]:
    """Hold the only right to write, and keep all that is written or none of it."""
    store.execute("BEGIN IMMEDIATE")
    with store:
        yield


def _version(store: sqlite3.Connection) -> int:
    return int(store.execute("PRAGMA user_version").fetchone()[0])


@contextlib.contextmanager
def open_store(path: Path, *, create: bool) -> Iterator[sqlite3.Connection]:
    """Open a store, and bring it up to this version."""
    try:
        _check_header(path, create)
    except OSError as error:
        raise StoreError(f"Cannot open {path}: {error.strerror}. Check the name.") from None
    try:
        connection = sqlite3.connect(path.absolute(), WAIT_SECONDS, isolation_level=None)
        with contextlib.closing(connection) as store:
            store.execute("PRAGMA synchronous = FULL")
            if _version(store) != len(MIGRATIONS):
                with transaction(store):
                    _check_version(path, version := _version(store))  # another run may be ahead
                    for step in MIGRATIONS[version:]:
                        for statement in step:
                            store.execute(statement)
                    store.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
            yield store
    except sqlite3.Error as error:
        raise StoreError(
            f"Cannot use the store {path}: {error}. Nothing was left half-written. Check that its "
            "folder exists, can be written to and has room, and that no other run is stuck; then "
            "run again."
        ) from None
