"""One series tonight, set against what the store last saw of it."""

import datetime
import sqlite3
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.days import date_of, day_numbers, day_of
from garchevt.data.returns.conversion import to_returns
from garchevt.data.returns.inputs import Inputs
from garchevt.data.returns.proxy import Proxy
from garchevt.data.returns.quality import GAP_DAYS, looks_like_prices
from garchevt.data.returns.reading import Reading
from garchevt.data.series.corrections import DROP
from garchevt.engine.schedule import period_returns
from garchevt.errors import DataError
from garchevt.record.rulings import describe_rulings, record_rulings
from garchevt.record.store import insert, pack, unpack
from garchevt.runs.nightly import proxies
from garchevt.runs.nightly.revisions import Revision, find_revisions, value_days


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
    proxy: Proxy | None = None

    @cached_property
    def inputs(self) -> Inputs:
        """What the engine needs."""
        inputs = Inputs.on_days(self.returns, self.days, self.reading)
        return inputs._replace(proxy=np.array(self.proxy.cleaned)) if self.proxy else inputs

    def outcome(self, at: int, horizon: int) -> tuple[Any, Any]:
        """Give the last date and the return of the period after a position, if it is over."""
        if at + horizon >= len(self.days):
            return None, None
        realized = period_returns(self.returns, range(at + 1, at + 2), horizon)[0]
        return date_of(self.days[at + horizon]), float(realized)


class _Seen(NamedTuple):
    days: Ints
    values: Floats
    corrections: str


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


def reached(store: sqlite3.Connection, series: int, last_seen: int, today: int) -> int:
    """Give the latest day that a series has had, but for any that is yet to come."""
    query = """SELECT max((SELECT max(as_of) FROM forecasts
        WHERE line_id = lines.id AND as_of <= ?)) FROM lines WHERE series_id = ?"""
    (as_of,) = store.execute(query, (str(datetime.date.today()), series)).fetchone()
    return max([day_of(as_of or "1700-01-01"), *[last_seen] * (last_seen <= today)])


def _record_changes(
    store: sqlite3.Connection, series: int, reading: Reading, old: _Seen, now: str
) -> None:
    """Note the dates whose value, or whose ruling, is not what it was."""
    revisions = find_revisions(old.days, old.values, reading)
    ruled = {*old.corrections.splitlines()} ^ {*describe_rulings(reading).splitlines()}
    days = {day_of(text[:10]) for text in ruled} - {revision.day for revision in revisions}
    revisions += [Revision(x, np.nan, np.nan) for x in days if old.days[0] <= x <= old.days[-1]]
    rows = [(series, now, date_of(day), before, after) for day, before, after in sorted(revisions)]
    store.executemany("INSERT INTO revisions VALUES (NULL, ?, ?, ?, ?, ?)", rows)


def _take_in_proxy(store: sqlite3.Connection, feed: Feed, proxy: Proxy, now: str) -> Feed:
    old = proxies.last_seen(store, feed.id, proxy)
    if not feed.behind:
        # A changed price, which is on record already, also changes the next day's true range.
        query = "SELECT date FROM revisions WHERE series_id = ? AND found_at = ?"
        known = np.array([day_of(x) for (x,) in store.execute(query, (feed.id, now))], np.int64)
        following = proxy.days[np.searchsorted(proxy.days[:-1], known, "right")]
        days = np.setdiff1d(proxies.changed_days(old, proxy), [known, following])
        rows = [(feed.id, now, date_of(day)) for day in days]
        store.executemany("INSERT INTO revisions VALUES (NULL, ?, ?, ?, NULL, NULL)", rows)
        proxies.keep(store, feed.id, proxy, old)
    return replace(feed, proxy=proxies.on_days(proxy, old, feed.returns, feed.days))


def take_in(
    store: sqlite3.Connection, reading: Reading, returns: Floats, days: Ints, today: int, now: str
) -> Feed:
    """Record any revisions of a series, and keep its history for tomorrow's comparison.

    Nothing is kept of a file that has gone backwards, for its last price may be cut short too.
    """
    feed = _take_in_values(store, reading, returns, days, today, now)
    return _take_in_proxy(store, feed, reading.proxy, now) if reading.proxy else feed


def _take_in_values(
    store: sqlite3.Connection, reading: Reading, returns: Floats, days: Ints, today: int, now: str
) -> Feed:
    key, all_days = (reading.name, f"{reading.kind} {reading.mix}".strip()), value_days(reading)
    seen = (reading.file, *pack(all_days, reading.values), describe_rulings(reading))
    query = "SELECT id, file, days, numbers, corrections FROM series WHERE name = ? AND basis = ?"
    if (stored := store.execute(query, key).fetchone()) is None:
        record_rulings(store, reading.rulings, now)
        series = insert(store, "series", *key, reading.unit, *seen)
        return Feed(series, reading, returns, days, new=True)
    series, (old_days, old_values) = stored[0], unpack(*stored[2:4])
    old = _Seen(old_days, old_values, stored[4])
    if all_days[-1] < (latest := reached(store, series, int(old_days[-1]), today)):
        dropped = [x for x in reading.rulings if x.action == DROP and x.day == latest]
        record_rulings(store, dropped, now)
        return Feed(series, reading, returns, days, date_of(latest))
    record_rulings(store, reading.rulings, now)
    if stored[1:] != seen:
        _record_changes(store, series, reading, old, now)
        update = "UPDATE series SET file = ?, days = ?, numbers = ?, corrections = ? WHERE id = ?"
        store.execute(update, (*seen, series))
    if old_days[0] < all_days[0] and all_days[0] in old_days:
        # A file of fixed length has dropped days that the windows of missed nights need.
        earlier = to_returns(old.values, pd.Index(old_days), reading.kind)
        earlier = earlier[earlier.index < days[0]]
        returns, days = np.append(earlier, returns), np.append(earlier.index, days)
    return Feed(series, reading, returns, days)
