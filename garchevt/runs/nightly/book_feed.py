"""A book, as the record takes it in: one history, whatever its positions."""

import sqlite3
from collections.abc import Mapping

import numpy as np

from garchevt.books.subject import BookSubject
from garchevt.books.valuation import unpriced, value
from garchevt.data.days import date_of
from garchevt.data.returns.reading import Reading
from garchevt.engine.series import SeriesSubject
from garchevt.record.lines import StoredLine, last_held
from garchevt.record.rulings import standing_rulings
from garchevt.record.series import BOOK, Rescaling, Revision, Snapshot, StoredSeries, Values
from garchevt.runs.nightly.feed import Clock, Feed
from garchevt.runs.nightly.recorded_positions import RecordedPositions, corrected_dates
from garchevt.runs.nightly.rescaling import RescaledBook, find_rescaling
from garchevt.runs.nightly.revisions import find_revisions, value_days
from garchevt.runs.nightly.series_feed import SeriesFeed, kept_reading

_ROUNDING = 0.1  # of the P&L's standard deviation: a history rescaled for dividends moves it less


def _note_changes_in_cut_file(series: StoredSeries, reading: Reading, now: str) -> None:
    """Keep the changed prices of a file that has lost its end, since the book goes on using it.

    Otherwise nothing would show what was made from them, once the vendor has put them right.
    """
    kept = series.snapshot()
    if not (revisions := find_revisions(*kept.values, reading)):
        return
    series.add_revisions(revisions, now)
    by_day = dict(zip(*kept.values, strict=True)) | {x.day: x.new for x in revisions}
    days = sorted(day for day, number in by_day.items() if not np.isnan(number))
    series.keep(kept._replace(values=Values(np.array(days), np.array([by_day[x] for x in days]))))


class BookFeed(Feed):
    """`Feed` describes each method.

    The store keeps every series that the book has held. That shows which one a vendor has changed,
    and lets past days be restated after one has left the data.
    """

    subject: RescaledBook

    def __init__(
        self, store: sqlite3.Connection, book: BookSubject, window: int, clock: Clock
    ) -> None:
        self.subject, self.findings = RescaledBook(book, {}), book.findings
        self._market = book.market
        pnl = Values(book.days[-window:], book.history(len(book.days))[-window:])
        old = self._take_in(store, BOOK, Snapshot("", pnl, ""), book.market.readings, clock)
        self._days_seen = old.values.days
        kept, read = self.stored.constituents(), {x.name: x for x in book.market.readings}
        rescalings = {name: series.rescalings() for name, (_, series) in kept.items()}
        for name in dict.fromkeys([*(x.name for x in book.readings_ever_held()), *kept]):
            if name in read and (rescaling := self._take_in_series(read[name], kept, clock)):
                rescalings[name].append(rescaling)
        self.subject = RescaledBook(book, rescalings)
        if gone := [x for x in kept if x not in read and not book.market.is_renamed(x)]:
            rulings = standing_rulings(store)
            self._market = book.market.with_former(kept_reading(x, *kept[x], rulings) for x in gone)

    def _take_in_series(
        self, reading: Reading, kept: Mapping[str, tuple[str, StoredSeries]], clock: Clock
    ) -> Rescaling | None:
        """Keep a constituent, unless it has gone backwards, and give any change in its scale."""
        rescaling, new_days = None, []
        if reading.name in kept:
            basis, series = kept[reading.name]
            if basis.split()[0] == reading.kind:
                snapshot = series.snapshot()
                rescaling = find_rescaling(snapshot, reading, int(self._days_seen[-1]))
                new_days = self._days_that_came_late(snapshot, reading)
        if not (self.behind or self.is_replayed):
            feed = SeriesFeed(self.stored.store, SeriesSubject(reading), clock, self.stored)
            if feed.behind:
                _note_changes_in_cut_file(feed.stored, reading, clock.now)
            elif not feed.is_replayed:
                feed.stored.add_revisions(new_days, clock.now)
                if rescaling:
                    feed.stored.add_rescaling(rescaling)
        return rescaling

    def _days_that_came_late(self, kept: Snapshot, reading: Reading) -> list[Revision]:
        """Give a series' late prices for the days that the book's calendar had passed over."""
        days, seen = value_days(reading), self._days_seen
        is_late = (days > max(kept.values.days[-1], seen[0])) & (days < seen[-1])
        return [
            Revision(int(day), np.nan, price)
            for day, price in zip(days[is_late], reading.values[is_late], strict=True)
            if day not in seen and day in self.subject.days
        ]

    def _revisions(self, old: Snapshot) -> list[Revision]:
        """Go by the P&L on the one night after a migration, when no constituent has been kept."""
        market, held = self.subject.market, last_held(self.stored)
        (old_days, old_pnl), has_constituents = old.values, bool(self.stored.constituents())
        stop = int(np.searchsorted(market.days, old_days[-1], "right"))
        if has_constituents or held is None or unpriced(held.holdings, market) or not stop:
            return []
        pnl = value(held, market, stop).pnl(0, stop)
        days, before, after = np.intersect1d(old_days, market.days[:stop], return_indices=True)
        changed = np.abs(pnl[after] - old_pnl[before]) > _ROUNDING * old_pnl.std()
        return list(map(Revision, days[changed], old_pnl[before][changed], pnl[after][changed]))

    def subject_for(self, line: StoredLine, restating: bool = False) -> BookSubject:
        book, tonight = self.subject, int(self.subject.days[-1])
        recorded_to = next((entry.as_of for entry in line.entries(date_of(tonight), 1)), "")
        positions = RecordedPositions(
            book.name, book.positions.by_day, line, recorded_to, tonight, restating
        )
        return book.holding(positions, self._market)

    def corrected_positions(self, line: StoredLine) -> list[str]:
        return list(corrected_dates(self.subject.positions, line, date_of(self.subject.days[-1])))
