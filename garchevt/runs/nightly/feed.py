"""A subject tonight, set against what the store last saw of it."""

import datetime
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from garchevt.arrays import Floats
from garchevt.data.days import date_of, day_of
from garchevt.data.returns.reading import Reading
from garchevt.data.series.corrections import DROP, NONE, Ruling
from garchevt.engine.subject import Subject
from garchevt.findings import Finding
from garchevt.record.lines import StoredLine
from garchevt.record.rulings import record_rulings
from garchevt.record.series import Revision, Snapshot, StoredSeries, add_series, find_series


class Clock(NamedTuple):
    """The day that a night is run for, whether it was named, and the time that it really is."""

    today: int
    is_named: bool
    now: str


class Feed(ABC):
    """What a kind of subject adds to the record's one way of working.

    Attributes
    ----------
    findings
        Those of the series that were read for it.
    is_new
        Whether the store had not seen it before.
    behind
        The later date that the store has already seen, if the data have lost their end.
    is_replayed
        Whether the night is an earlier one than the store has seen, run again by its date.
    """

    subject: Subject
    findings: Sequence[Finding]
    stored: StoredSeries
    file: str = ""
    proxy: Floats | None = None
    is_new: bool = False
    behind: str | None = None
    is_replayed: bool = False

    @abstractmethod
    def _revisions(self, old: Snapshot) -> list[Revision]:
        """Give the days on which history is not what it was."""

    def subject_for(self, line: StoredLine, restating: bool = False) -> Subject:
        """Give the subject as one of its lines has known it, or as that line is to be restated."""
        return self.subject

    def corrected_positions(self, line: StoredLine) -> list[str]:
        """Give the earlier dates for which tonight's positions differ from a line's."""
        return []

    def _describe(self, ruling: Ruling) -> str:
        return str(ruling)

    def corrections(self, rulings: Iterable[Ruling]) -> str:
        """List some rulings, each beginning with its date."""
        return "\n".join(self._describe(ruling) for ruling in rulings if ruling.action != NONE)

    def _day_reached(self, old: Snapshot, today: int) -> int:
        """Give the latest day that it has had, but for any that is yet to come."""
        reached = day_of(self.stored.last_as_of(str(datetime.date.today())) or "1700-01-01")
        last_seen = int(old.values.days[-1])
        return max(reached, last_seen) if last_seen <= today else reached

    def _take_in(
        self,
        store: sqlite3.Connection,
        basis: str,
        seen: Snapshot,
        readings: Sequence[Reading],
        clock: Clock,
        book: StoredSeries | None = None,
    ) -> Snapshot:
        """Record any revisions, keep what is `seen` for tomorrow, and give what was seen before.

        Nothing is kept of data that have gone backwards, for the last price may be cut short too.
        """
        rulings = [ruling for reading in readings for ruling in reading.rulings]
        is_cut = any(reading.has_later_rows for reading in readings)
        name, unit = self.subject.name, self.subject.unit
        if (stored := find_series(store, name, basis)) is None:
            self.stored, self.is_new = add_series(store, name, basis, unit, seen, book), True
            record_rulings(store, rulings, clock.now)
            return seen
        self.stored, old = stored, stored.snapshot()
        reached = self._day_reached(old, clock.today)
        has_gone_back = seen.values.days[-1] < reached
        if has_gone_back and not is_cut:
            self.behind = date_of(reached)
            dropped = [x for x in rulings if x.action == DROP and x.day == reached]
            record_rulings(store, dropped, clock.now)
            return old
        record_rulings(store, rulings, clock.now)
        self.is_replayed = bool(has_gone_back)
        if old.packed() != seen.packed() and not self.is_replayed:
            stored.add_revisions(self._revisions(old), clock.now)
            stored.keep(seen)
        return old
