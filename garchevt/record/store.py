"""The record's file: one SQLite database, made whole, checked before use, and shared by locks.

Only SQLite opens the file. Closing any other handle on it would drop the whole process's locks.
"""

import contextlib
import itertools
import os
import shutil
import sqlite3
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from garchevt.errors import StoreError
from garchevt.record.schema import APPLICATION_ID, MIGRATIONS

WAIT_SECONDS = 600.0  # for another run to let go
_QUIET_SECONDS = 2.0
_POLL_SECONDS = 0.1  # SQLite's own waiting cannot be interrupted
_RESTORE = "Restore it from a backup"


def _code(error: sqlite3.Error) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


class _Store(sqlite3.Connection):
    """A connection that waits for a lock in Python, where Ctrl-C works, and says that it does."""

    def execute(self, sql: str, parameters: Any = (), /) -> sqlite3.Cursor:
        began, said = time.monotonic(), False
        while True:
            try:
                return super().execute(sql, parameters)
            except sqlite3.OperationalError as error:
                waited = time.monotonic() - began
                if _code(error) != sqlite3.SQLITE_BUSY or waited > WAIT_SECONDS:
                    raise
                if waited > _QUIET_SECONDS and not said:
                    said, minutes = True, f"{WAIT_SECONDS / 60:.0f} minutes"
                    print(
                        f"The store is locked by another run. Waiting up to {minutes}.",
                        file=sys.stderr,
                    )


def as_uri(path: PurePath) -> str:
    """Write an absolute path for SQLite, which takes no host: a UNC server is part of the path."""
    text = path.as_posix()
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


def _connect(path: Path, mode: str) -> contextlib.closing[sqlite3.Connection]:
    uri = f"{as_uri(path.absolute())}?mode={mode}"
    return contextlib.closing(
        sqlite3.connect(uri, timeout=_POLL_SECONDS, isolation_level=None, factory=_Store, uri=True)
    )


def _pragma(store: sqlite3.Connection, name: str) -> Any:
    return store.execute(f"PRAGMA {name}").fetchone()[0]


@contextlib.contextmanager
def transaction(store: sqlite3.Connection) -> Iterator[None]:
    """Hold the only right to write, and keep all that is written or none of it."""
    store.execute("BEGIN IMMEDIATE")
    try:
        yield
        store.execute("COMMIT")
    finally:
        store.rollback()


@contextlib.contextmanager
def savepoint(store: sqlite3.Connection) -> Iterator[None]:
    """Within a transaction, keep all of one step or none of it."""
    store.execute("SAVEPOINT step")
    try:
        yield
    except BaseException:
        if store.in_transaction:
            store.execute("ROLLBACK TO step")
        raise
    finally:
        if store.in_transaction:
            store.execute("RELEASE step")


def insert(store: sqlite3.Connection, table: str, *values: Any) -> int:
    """Add a row, and give its id."""
    return (
        store.execute(f"INSERT INTO {table} VALUES (NULL{', ?' * len(values)})", values).lastrowid
        or 0
    )


def _migrate(store: sqlite3.Connection) -> None:
    """Take a store to this format, in an open transaction."""
    version = _pragma(store, "user_version")
    for number, step in enumerate(MIGRATIONS[version:], version + 1):
        for statement in step:
            store.execute(statement)
        store.execute(f"PRAGMA user_version = {number}")


def _partial(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")


def _back_up(path: Path, version: int) -> Path:
    """Copy a store to a name that is not taken."""
    endings = (f"-{number}" if number > 1 else "" for number in itertools.count(1))
    names = (path.with_name(f"{path.name}.format{version}{ending}.bak") for ending in endings)
    backup, partial = next(name for name in names if not name.exists()), _partial(path)
    try:
        with _connect(path, "ro") as source, _connect(partial, "rwc") as copy:
            source.backup(copy)
        shutil.copymode(path, partial)
        partial.rename(backup)
    except OSError as error:
        raise StoreError(
            f"Cannot back up {path} before upgrading it: {error.strerror}. Check its folder."
        ) from None
    finally:
        partial.unlink(missing_ok=True)
    return backup


def _upgrade(store: sqlite3.Connection, path: Path) -> None:
    """Back a store up and migrate it, under one lock."""
    with transaction(store):
        version = _pragma(store, "user_version")
        if version == len(MIGRATIONS):  # another run got here first
            return
        backup = _back_up(path, version)
        try:
            _migrate(store)
        except BaseException:
            backup.unlink()  # the store is still what it was
            raise
    print(
        f"{path} is now in format {len(MIGRATIONS)}. As it was, it is in {backup}.", file=sys.stderr
    )


def _create(path: Path) -> None:
    """Put a new store in place whole, so that an empty file can only be a damaged one."""
    target = Path(os.path.realpath(path))
    if os.path.exists(f"{target}-journal") and not target.exists():
        raise StoreError(
            f"{path} is gone, but its -journal file is not. {_RESTORE}, or remove the journal to "
            "start afresh."
        )
    partial = _partial(target)
    try:
        with _connect(partial, "rwc") as store:
            store.execute("PRAGMA journal_mode = MEMORY")
            with transaction(store):
                _migrate(store)
        try:
            os.link(partial, target)  # unlike a rename, this fails if another run was quicker
        except OSError:
            if not target.exists():  # some file systems have no links
                partial.rename(target)
    finally:
        partial.unlink(missing_ok=True)


def _damaged(path: Path, how: object) -> StoreError:
    return StoreError(
        f"The store {path} is damaged ({how}), and was left alone. {_RESTORE}; to start a new "
        "record instead, move this file away."
    )


def _foreign(path: Path) -> StoreError:
    return StoreError(
        f"{path} is not a garchevt store, and was left alone. Name another file; or if it once was "
        f"one, {_RESTORE.lower()}."
    )


def _check_is_ours(store: sqlite3.Connection, path: Path) -> None:
    if _pragma(store, "application_id") != APPLICATION_ID:
        # Format 1 was made in place, so a first run that was killed rolls back to nothing.
        raise _foreign(path) if path.stat().st_size else _damaged(path, "it is empty")
    if (version := _pragma(store, "user_version")) > len(MIGRATIONS):
        raise StoreError(
            f"{path} is from a newer garchevt (format {version}; this one reads up to "
            f"{len(MIGRATIONS)}). Upgrade garchevt."
        )


def _explain(error: sqlite3.Error, path: Path) -> StoreError:
    if _code(error) == sqlite3.SQLITE_NOTADB:
        return _foreign(path)
    if _code(error) == sqlite3.SQLITE_CORRUPT:
        return _damaged(path, error)
    if _code(error) == sqlite3.SQLITE_BUSY:
        return StoreError(f"The store {path} stayed locked. Stop the run that holds it; run again.")
    return StoreError(
        f"Cannot use the store {path}: {error}. Nothing was left half-written. Check that its "
        "folder exists, can be written to and has room; then run again."
    )


def _up_to_date(store: sqlite3.Connection, path: Path, writing: bool) -> sqlite3.Connection:
    """Migrate a store. To read it, migrate a copy in memory: an older job may still write to it."""
    if _pragma(store, "user_version") == len(MIGRATIONS):
        return store
    if writing:
        _upgrade(store, path)
        return store
    store.backup(copy := sqlite3.connect(":memory:", isolation_level=None))
    with transaction(copy):
        _migrate(copy)
    return copy


@contextlib.contextmanager
def open_store(path: Path, *, create: bool) -> Iterator[sqlite3.Connection]:
    """Open a sound store, in this version's format. Without `create`, it is only to be read."""
    try:
        if not path.exists():
            if not create:
                raise StoreError(f"There is no record at {path}. Check the name, or run nightly.")
            _create(path)
        if not path.stat().st_size:
            raise _damaged(path, "it is empty")
    except OSError as error:
        raise StoreError(f"Cannot open {path}: {error.strerror}. Check the name.") from None
    except sqlite3.Error as error:
        raise _explain(error, path) from None
    try:
        if os.path.exists(f"{path}-wal"):  # closing it for writing would fold that log in
            with _connect(path, "ro") as store:
                _check_is_ours(store, path)
        with _connect(path, "rw") as store:
            _check_is_ours(store, path)
            if (fault := _pragma(store, "quick_check(1)")) != "ok":
                raise _damaged(path, fault.splitlines()[-1])
            store.execute("PRAGMA synchronous = FULL")
            with contextlib.closing(_up_to_date(store, path, create)) as current:
                yield current
    except sqlite3.Error as error:
        raise _explain(error, path) from None
