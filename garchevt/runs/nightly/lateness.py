"""Which prices a night lacks, by the calendars of their exchanges."""

import contextlib
import datetime
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from garchevt.data.days import date_of, day_of
from garchevt.data.returns.reading import Reading
from garchevt.engine.subject import Subject
from garchevt.errors import DataError
from garchevt.findings import messages
from garchevt.market.exchanges import NO_EXCHANGE, Exchange, carried_prices, exchange_of
from garchevt.market.staleness import IMMATERIAL
from garchevt.runs.nightly.feed import Clock
from garchevt.runs.nightly.revisions import value_days
from garchevt.words import counted, share_of, some_of

_FROZEN_DAYS = 5
_MOST_NAMED = 10


class _UnlessKnown(int):
    """A number of days that is allowed only where no calendar is known."""


DEFAULT_STALE_AFTER = _UnlessKnown(3)


class _Fault(NamedTuple):
    """What is amiss, in words that follow "The prices". Only `stale` ones fail a strict night."""

    kind: str
    text: str


class PriceCheck:
    """Sets the series behind a subject's last positions against their exchanges."""

    def __init__(self, subject: Subject, clock: Clock, stale_after: int) -> None:
        self._subject, self._clock, self._stale_after = subject, clock, stale_after
        self._shares = subject.priced_by(len(subject.days))
        self._exchanges = {reading: exchange_of(reading) for reading in self._shares}

    @property
    def codes(self) -> str:
        """The exchanges that were found or named."""
        return ", ".join(sorted({x.code for x in self._exchanges.values() if x}))

    def _last_day_due(self, exchange: Exchange) -> int:
        today, now = self._clock.today, datetime.datetime.fromisoformat(self._clock.now)
        if not (self._clock.is_named or exchange.calendar.has_closed(today, now)):
            today -= 1
        return max(today, int(self._subject.days[-1]))

    def _lateness(self, reading: Reading) -> _Fault | None:
        last, exchange = int(value_days(reading)[-1]), self._exchanges[reading]
        weekdays = int(np.busday_count(date_of(last), date_of(self._clock.today)))
        ends = f"end on {date_of(last)}"
        if weekdays > 0:
            ends += f", {counted(weekdays, 'weekday')} ago"
        missed = exchange.sessions(last, self._last_day_due(exchange)) if exchange else None
        if exchange and missed is not None:
            allowed = 0 if isinstance(self._stale_after, _UnlessKnown) else self._stale_after
            if len(missed) <= allowed:
                return None
            dates = date_of(missed[0])
            if len(missed) > 1:
                dates += f" and {counted(len(missed) - 1, 'more day')}"
            return _Fault("stale", f"{ends}, though {exchange.code} was open on {dates}")
        if weekdays > self._stale_after:
            return _Fault("stale", ends)
        if last < self._subject.days[-1]:
            return _Fault("data", f"{ends}, and no calendar tells whether that is a holiday")
        return None

    def _frozen(self, reading: Reading) -> _Fault | None:
        moves = np.flatnonzero(reading.returns.to_numpy())
        days = len(reading.returns) - 1 - moves.max(initial=-1)
        is_a_peg = self._subject.is_composite and not len(moves)
        if days < _FROZEN_DAYS or is_a_peg:
            return None
        return _Fault("stale", f"has not moved for {days:,} days")

    def _holes(self, reading: Reading, after: int) -> _Fault | None:
        days, exchange = value_days(reading), self._exchanges[reading]
        recent = days[days.searchsorted(after, "right") :]
        sessions = exchange.sessions(after, int(days[-1])) if exchange and len(recent) else None
        if exchange is None or sessions is None:
            return None
        if not (holes := sorted(set(sessions[sessions > days[0]].tolist()) - set(recent.tolist()))):
            return None
        return _Fault(
            "data", f"lack {some_of([*map(date_of, holes)])}, when {exchange.code} was open"
        )

    def _told(self, faults: dict[Reading, _Fault | None], noun: str) -> Iterator[tuple[str, str]]:
        """Give one kind and message for all the series that have the same fault."""
        alike: dict[_Fault, list[Reading]] = {}
        for reading, fault in faults.items():
            if fault:
                alike.setdefault(fault, []).append(reading)
        is_material = sum(self._shares[x] for group in alike.values() for x in group) > IMMATERIAL
        for (kind, text), readings in alike.items():
            if not self._subject.is_composite:
                yield kind, f"The {noun} {text}."
            elif is_material or kind == "stale":
                names = some_of([reading.name for reading in readings], _MOST_NAMED)
                share = share_of(min(sum(self._shares[reading] for reading in readings), 1.0))
                message = f"The {noun} of {names} {text}. That is {share} of the gross amount."
                yield kind if is_material else "data", message

    def faults(self) -> Iterator[tuple[str, str]]:
        """Give the kind and the message for prices that are late, or have stopped moving."""
        yield from self._told({x: self._lateness(x) for x in self._shares}, "data")
        yield from self._told({x: self._frozen(x) for x in self._shares}, "price")

    def holes(self, after: str) -> Iterator[tuple[str, str]]:
        """Do the same for open days after a date that have no price, though later ones have."""
        return self._told({x: self._holes(x, day_of(after)) for x in self._shares}, "data")

    def closed_positions(self, after: str) -> Iterator[tuple[str, str]]:
        """Do the same for series that tonight's positions lack, but an outcome after a date has."""
        days, days_held = self._subject.days, defaultdict[Reading, list[int]](list)
        first = int(days.searchsorted(day_of(after), "right"))
        for day in range(first, len(days)) if self._subject.is_composite else ():
            with contextlib.suppress(DataError):  # a series that has left is named elsewhere
                for reading in self._subject.priced_by(day):
                    if reading not in self._shares:
                        days_held[reading].append(int(days[day]))
        for reading, held in days_held.items():
            name = f"{reading.name}, which is no longer held,"
            if carried := [date_of(day) for day in held if carried_prices([reading], day)]:
                yield "data", f"{name} lacks {some_of(carried)}, so that P&L is provisional."
            for text in messages(x for x in reading.findings if set(x.days) & set(held)):
                yield "data", f"{name} was in the P&L. {text}"

    def ended_calendars(self) -> list[str]:
        """Say which calendars have run out of years."""
        calendars = {x.code: x.calendar for x in self._exchanges.values() if x}
        return [
            f"The calendar of {code} ends on {date_of(calendar.last)}, so a late price now looks "
            "like a holiday. Upgrade exchange_calendars."
            for code, calendar in calendars.items()
            if calendar.last < self._clock.today
        ]

    def describe(self) -> list[str]:
        """Say which exchanges were found, and name the series that have none."""
        name, notes = self._subject.name, []
        counts = Counter(exchange.code for exchange in self._exchanges.values() if exchange)
        if counts and self._subject.is_composite:
            listed = ", ".join(f"{code} for {count:,}" for code, count in counts.most_common())
            notes.append(f"{name}: its series' calendars are {listed}.")
        elif counts:
            notes.append(f"{name}: its calendar is {self.codes}.")
        lacking = [x for x, exchange in self._exchanges.items() if not exchange]
        if names := [x.name for x in lacking if x.exchange.lower() != NO_EXCHANGE]:
            notes.append(
                f"{name}: no exchange's calendar fits the dates of {some_of(names, _MOST_NAMED)}, "
                f"so a price is late only after {counted(self._stale_after, 'weekday')}. Name one "
                "with --exchange."
            )
        return notes
