"""A series or a weighted portfolio, as the record takes it in."""

import datetime
import sqlite3
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from garchevt.data.days import date_index, date_of, day_of
from garchevt.data.returns.conversion import to_returns
from garchevt.data.returns.proxy import Proxy
from garchevt.data.returns.quality import GAP_DAYS, looks_like_prices
from garchevt.data.returns.reading import Reading, make_reading
from garchevt.data.series.corrections import ACCEPT, Ruling, rulings_on
from garchevt.engine.series import SeriesSubject
from garchevt.errors import DataError
from garchevt.record.series import Revision, Snapshot, StoredSeries, Values
from garchevt.runs.nightly import proxies
from garchevt.runs.nightly.feed import Clock, Feed
from garchevt.runs.nightly.revisions import find_revisions, value_days


def _check(subject: SeriesSubject) -> None:
    if subject.index.dtype.kind != "M":
        raise DataError("It has no dates, and the record goes by date. Add a column of dates.")
    returns, days = np.asarray(subject.reading.returns, float), subject.days
    if not np.isfinite(returns).all() or looks_like_prices(returns):
        raise DataError("Its returns are infinite, or look like prices. Check --kind.")
    follows_a_gap = len(days) > 1 and days[-1] - days[-2] > GAP_DAYS
    if follows_a_gap and days[-1] > day_of(str(datetime.date.today())):
        raise DataError(f"Its last date, {date_of(days[-1])}, is far in the future. Correct it.")


class SeriesFeed(Feed):
    """`Feed` describes each method."""

    def __init__(
        self,
        store: sqlite3.Connection,
        subject: SeriesSubject,
        clock: Clock,
        book: StoredSeries | None = None,
    ) -> None:
        """Take in a series that has lines of its own, or else one of a `book`'s constituents."""
        if book is None:
            _check(subject)
        self.subject, self._reading = subject, (reading := subject.reading)
        self.file, self.findings = reading.file, reading.findings
        values = Values(value_days(reading), reading.values)
        seen = Snapshot(reading.file, values, self.corrections(reading.rulings))
        basis = f"{reading.kind} {f'in {book.id}' if book else reading.mix}".strip()
        old = self._take_in(store, basis, seen, [reading], clock, book)
        returns = self._with_dropped_days(old.values)
        proxy = reading.proxy and self._take_in_proxy(reading.proxy, returns, clock.now)
        if returns is not reading.returns:
            self.subject = SeriesSubject(
                replace(reading, returns=returns, proxy=proxy), subject.regressors
            )
        self.proxy = np.asarray(proxy.cleaned, float) if proxy else None

    def _with_dropped_days(self, old: Values) -> "pd.Series[float]":
        """Put back the days that a file of fixed length has dropped, which missed nights need."""
        returns, first = self._reading.returns, value_days(self._reading)[0]
        if self.behind or old.days[0] >= first or first not in old.days:
            return returns
        earlier = to_returns(old.numbers, pd.Index(old.days), self._reading.kind)
        earlier = earlier[earlier.index < self.subject.days[0]]
        days = date_index(np.append(earlier.index, self.subject.days))
        return pd.Series(np.append(earlier, returns), days, name=returns.name)

    def _take_in_proxy(self, proxy: Proxy, returns: "pd.Series[float]", now: str) -> Proxy:
        old, seen = self.stored.proxy(proxy.name), Values(proxy.days, proxy.values)
        if old.packed() != seen.packed() and not (self.behind or self.is_replayed):
            # A changed price, which is on record already, also changes the next day's true range.
            known = self.stored.days_revised_at(now)
            following = proxy.days[np.searchsorted(proxy.days[:-1], known, "right")]
            days = np.setdiff1d(proxies.changed_days(old, proxy), [known, following])
            self.stored.add_revisions(map(Revision, days), now)
            self.stored.keep_proxy(proxy.name, seen)
        return proxy if returns is self._reading.returns else proxies.extended(proxy, old, returns)

    def _describe(self, ruling: Ruling) -> str:
        return f"{ruling} ({ruling.series})" if self._reading.held else str(ruling)

    def _revisions(self, old: Snapshot) -> list[Revision]:
        revisions, old_days = find_revisions(*old.values, self._reading), old.values.days
        ruled = {*old.corrections.splitlines()}
        ruled ^= {*self.corrections(self._reading.rulings).splitlines()}
        days = {day_of(text[:10]) for text in ruled} - {revision.day for revision in revisions}
        return sorted(revisions + [Revision(x) for x in days if old_days[0] <= x <= old_days[-1]])


def kept_reading(name: str, basis: str, stored: StoredSeries, rulings: Iterable[Ruling]) -> Reading:
    """Give a series as the store last saw it. Its values had had any `rulings` applied."""
    (days, values), applied = stored.snapshot().values, rulings_on(name, rulings)
    accepted = [ruling for ruling in applied if ruling.action == ACCEPT]
    reading = make_reading(name, values, date_index(days), basis.split()[0], accepted)
    for proxy_name in stored.proxy_names():
        proxy = stored.proxy(proxy_name)
        if len(proxy.days) == len(reading.returns) and proxy.days[-1] == days[-1]:
            reading = replace(reading, proxy=Proxy(proxy_name, "", proxy.numbers, reading.returns))
    return replace(reading, rulings=tuple(applied))
