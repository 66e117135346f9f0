"""A book, as the record takes it in: one history, whatever its positions."""

import sqlite3
from dataclasses import dataclass

import numpy as np

from garchevt.books.subject import BookSubject
from garchevt.books.valuation import unpriced, value
from garchevt.data.days import date_of
from garchevt.data.holdings import UNDATED, Held, Positions
from garchevt.record.lines import StoredLine, last_holdings
from garchevt.record.series import BOOK, Revision, Snapshot, Values
from garchevt.runs.nightly.feed import Clock, Feed, frozen_price

_ROUNDING = 0.1  # of the P&L's standard deviation: a history rescaled for dividends moves it less


@dataclass(frozen=True)
class RecordedPositions(Positions):
    """A past day's positions are those that a line recorded for it; or else the file's, by date.

    A file without dates speaks of tonight. A missed night then keeps the last that were recorded.
    """

    line: StoredLine
    recorded_to: str
    tonight: int

    def held_at(self, day: int) -> Held:
        """Give what is held at a day's close."""
        is_undated = self.first_day == UNDATED
        is_on_record = is_undated or date_of(day) <= self.recorded_to
        if day < self.tonight and is_on_record:
            # Not what tonight adds, so that the order of adding changes nothing.
            recorded = self.line.held(min(date_of(day), self.recorded_to))
            if recorded:
                return recorded
        held = super().held_at(day)
        return held._replace(dated=self.tonight) if is_undated else held


class BookFeed(Feed):
    """`Feed` describes each method. The store keeps the last `window` days of tonight's P&L."""

    subject: BookSubject

    def __init__(
        self, store: sqlite3.Connection, book: BookSubject, window: int, clock: Clock
    ) -> None:
        self.subject, self.warnings = book, book.reading_warnings
        self.rulings = [ruling for reading in book.readings for ruling in reading.rulings]
        pnl = Values(book.days[-window:], book.history(len(book.days))[-window:])
        is_cut = any(reading.has_later_rows for reading in book.market.readings)
        self._take_in(store, BOOK, Snapshot("", pnl, ""), is_cut, clock)

    def _revisions(self, old: Snapshot) -> list[Revision]:
        """Revalue the last book as it was valued then, and give the days whose P&L has changed."""
        market, holdings, (old_days, old_pnl) = (
            self.subject.market,
            last_holdings(self.stored),
            old.values,
        )
        stop = int(np.searchsorted(market.days, old_days[-1], "right"))
        if holdings is None or unpriced(holdings, market) or not stop:
            return []
        pnl = value(holdings, market, stop).pnl(0, stop)
        days, before, after = np.intersect1d(old_days, market.days[:stop], return_indices=True)
        changed = np.abs(pnl[after] - old_pnl[before]) > _ROUNDING * old_pnl.std()
        return list(map(Revision, days[changed], old_pnl[before][changed], pnl[after][changed]))

    def subject_for(self, line: StoredLine) -> BookSubject:
        book, tonight = self.subject, int(self.subject.days[-1])
        recorded_to = next((entry.as_of for entry in line.entries(date_of(tonight), 1)), "")
        positions = RecordedPositions(book.name, book.positions.by_day, line, recorded_to, tonight)
        return BookSubject(book.market, positions)

    def stale_prices(self) -> str:
        book = self.subject
        if not book.latest.holdings:
            return ""
        return book.stale_warning() or frozen_price(book.history(len(book.days)))
