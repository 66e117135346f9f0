"""A book's positions as a line has recorded them, set against those in tonight's file."""

from collections.abc import Iterator
from dataclasses import dataclass

from garchevt.data.days import date_of, day_of
from garchevt.data.holdings import UNDATED, Held, Positions
from garchevt.record.lines import StoredLine, digest_of


def _is_older(filed: int, recorded: int, day: int) -> bool:
    """Tell whether the record has positions for a day that were given for a later date."""
    return filed < recorded <= day


@dataclass(frozen=True)
class RecordedPositions(Positions):
    """A day's positions are those recorded for it, or else the latest given up to that day.

    A file without dates speaks of tonight alone. One with dates corrects the record if `restating`.
    """

    line: StoredLine
    recorded_to: str
    tonight: int
    restating: bool

    def held_at(self, day: int) -> Held:
        """Give what is held at a day's close."""
        # Not what tonight adds, so that the order of adding changes nothing.
        recorded = self.line.held(min(date_of(day), self.recorded_to))
        if self.first_day == UNDATED:
            if recorded and day < self.tonight:
                return recorded
            return super().held_at(day)._replace(dated=self.tonight)
        if recorded and day < self.first_day:
            return recorded
        filed = super().held_at(day)
        is_published = day < self.tonight and date_of(day) <= self.recorded_to
        if recorded and is_published and not self.restating:
            return recorded
        if recorded and _is_older(filed.dated, recorded.dated, day):
            return recorded
        return filed._replace(mandate=recorded.mandate) if recorded and is_published else filed


def corrected_dates(positions: Positions, line: StoredLine, tonight: str) -> Iterator[str]:
    """Give the earlier dates for which a file has other positions than a line recorded."""
    if positions.first_day == UNDATED:
        return
    digests = {day: digest_of(holdings) for day, holdings in positions.by_day.items()}
    for as_of, dated, digest in line.held_by_date():
        if as_of < tonight and (day := day_of(as_of)) >= positions.first_day:
            filed = positions.held_at(day).dated
            if digests[filed] != digest and not _is_older(filed, day_of(dated), day):
                yield as_of


def earlier_twin(held: Held, line: StoredLine, tonight: str) -> str:
    """Give the date of an older book that tonight's repeats exactly, if it has changed since."""
    earlier = [entry for entry in line.held_by_date() if entry.as_of < tonight]
    digest = digest_of(held.holdings)
    if not held.holdings or not earlier or earlier[-1].digest == digest:
        return ""
    return next((entry.dated for entry in reversed(earlier) if entry.digest == digest), "")
