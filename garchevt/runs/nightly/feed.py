"""One series tonight, set against what the store last saw of it."""

import datetime
import sqlite3
from dataclasses import dataclass

import numpy as np
import pandas as pd

from garchevt.compiled.jit import Floats, Ints
from garchevt.data.days import date_of, day_numbers, day_of
from garchevt.data.returns.conversion import to_returns
from garchevt.data.returns.quality import GAP_DAYS, looks_like_prices
from garchevt.data.returns.reading import Reading
from garchevt.engine.inputs import Inputs
from garchevt.errors import DataError
from garchevt.runs.nightly.revisions import find_revisions, value_days


@dataclass(frozen=True)
class Feed:
    """A series' returns and their days.

    Attributes
    ----------
    behind
        The later date that the store has already seen, if the file has lost its end.
    """

    id: int
    reading: Reading
    returns: Floats
    days: Ints
    behind: str | None = None
    new: bool = False

    @property
    def inputs(self) -> Inputs:
        """What the engine needs."""
        return Inputs.on_days(self.returns, self.days, self.reading)


def dated_returns(reading: Reading, until: int | None) -> tuple[Floats, Ints]:
    """Give a series' returns and days, up to any last day."""
    if reading.returns.index.dtype.kind != "M":
        raise DataError("It has no dates, and the record goes by date. Add a column of dates.")
    returns, days = np.array(reading.returns, float), day_numbers(reading.returns.index)
    if not np.isfinite(returns).all() or looks_like_prices(returns):
        raise DataError("Its returns are infinite, or look like prices. Check --kind.")
    if (
        len(days) > 1
        and days[-1] - days[-2] > GAP_DAYS
        and days[-1] > day_of(str(datetime.date.today()))
    ):
        raise DataError(f"Its last date, {date_of(days[-1])}, is far in the future. Correct it.")
    stop = len(days) if until is None else np.searchsorted(days, until, "right")
    return returns[:stop], days[:stop]


def take_in(
    store: sqlite3.Connection, reading: Reading, returns: Floats, days: Ints, today: int, now: str
) -> Feed:
    """Record any revisions of a series, and keep its history for tomorrow's comparison."""
    key = (reading.name, f"{reading.kind} {reading.mix}".strip())
    all_days = value_days(reading)
    packed = (all_days.astype("<i4").tobytes(), np.asarray(reading.values, "<f8").tobytes())
    query = "SELECT id, file, days, numbers FROM series WHERE name = ? AND basis = ?"
    if (stored := store.execute(query, key).fetchone()) is None:
        row = (*key, reading.unit, reading.file, *packed)
        added = store.execute(
            "INSERT INTO series VALUES (NULL, ?, ?, ?, ?, ?, ?) RETURNING id", row
        )
        return Feed(added.fetchone()[0], reading, returns, days, new=True)
    series, old_days = stored[0], np.frombuffer(stored[2], "<i4").astype(np.int64)
    if all_days[-1] < old_days[-1] <= today:
        return Feed(series, reading, returns, days, date_of(old_days[-1]))
    if stored[1:] != (reading.file, *packed):
        revisions = find_revisions(old_days, np.frombuffer(stored[3], "<f8"), reading)
        rows = [(series, now, date_of(day), old, new) for day, old, new in revisions]
        store.executemany("INSERT INTO revisions VALUES (NULL, ?, ?, ?, ?, ?)", rows)
        update = "UPDATE series SET file = ?, days = ?, numbers = ? WHERE id = ?"
        store.execute(update, (reading.file, *packed, series))
    if old_days[0] < all_days[0] and all_days[0] in old_days:
        # A file of fixed length has dropped days that the windows of missed nights need.
        old = to_returns(np.frombuffer(stored[3], "<f8"), pd.Index(old_days), reading.kind)
        old = old[old.index < days[0]]
        returns, days = np.append(old, returns), np.append(old.index, days)
    return Feed(series, reading, returns, days)
