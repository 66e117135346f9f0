"""Which prices a night lacks, by the calendars of their exchanges."""

import contextlib
import datetime
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Ints
from garchevt.data.days import date_of, day_of, day_of_week, working_week
from garchevt.data.returns.quality import GAP_DAYS
from garchevt.data.returns.reading import Reading
from garchevt.engine.subject import Subject
from garchevt.errors import DataError
from garchevt.findings import messages
from garchevt.market.exchanges import (
    NO_EXCHANGE,
    Exchange,
    carried_prices,
    ending_calendar,
    exchange_of,
    week_of,
)
from garchevt.market.staleness import IMMATERIAL
from garchevt.runs.nightly.alerts import Alert
from garchevt.runs.nightly.reconcile import Clock
from garchevt.runs.nightly.vendor_changes import value_days
from garchevt.words import counted, share_of, some_of

_FROZEN_DAYS = 5
_MOST_NAMED = 10
_WEEKDAYS_ALLOWED = 3  # without a price, where no calendar fits
_RECENT_DAYS = 10  # in which a finding of the reader's needs attention


class _Fault(NamedTuple):
    """What is amiss, in words that follow "The prices". Only `stale` ones fail a strict night."""

    kind: str
    text: str


def _last_day_due(exchange: Exchange | None, clock: Clock) -> int:
    """Give today, if it was named or its session is over; and otherwise yesterday."""
    now = datetime.datetime.fromisoformat(clock.now)
    is_over = clock.is_named or (exchange and exchange.calendar.has_closed(clock.today, now))
    return clock.today if is_over else clock.today - 1


def last_close(subject: Subject, clock: Clock, stale_after: int | None) -> int:
    """Give the close that a night's positions are for: the data's last, unless all are late."""
    tonight, sessions = int(subject.days[-1]), list[Ints]()
    for reading in subject.all_read:
        if reading.days is None or reading.days[-1] <= tonight - GAP_DAYS:
            continue
        if exchange := exchange_of(reading):
            after = max(int(reading.days[-1]), tonight)
            missed = exchange.sessions(after, _last_day_due(exchange, clock))
            sessions += [] if missed is None else [missed]
    days = np.concatenate(sessions or [np.arange(tonight, _last_day_due(None, clock)) + 1])
    weekdays = np.unique(days[working_week(subject.days)[day_of_week(days)]])
    return int(weekdays[-1]) if len(weekdays) > (stale_after or 0) else tonight


class PriceCheck:
    """Sets the series behind a subject's last positions against their exchanges."""

    def __init__(self, subject: Subject, clock: Clock, stale_after: int | None) -> None:
        self._subject, self._clock, self._sessions_allowed = subject, clock, stale_after or 0
        self._weekdays_allowed = _WEEKDAYS_ALLOWED if stale_after is None else stale_after
        self._shares = subject.priced_by(len(subject.days))
        self._exchanges = {reading: exchange_of(reading) for reading in self._shares}

    @property
    def codes(self) -> str:
        """The exchanges that were found or named."""
        return ", ".join(sorted({x.code for x in self._exchanges.values() if x}))

    def _lateness(self, reading: Reading) -> _Fault | None:
        last, exchange = int(value_days(reading)[-1]), self._exchanges[reading]
        weekdays = int(np.busday_count(date_of(last), date_of(self._clock.today), week_of(reading)))
        ends = f"end on {date_of(last)}"
        if weekdays > 0:
            ends += f", {counted(weekdays, 'weekday')} ago"
        due = max(_last_day_due(exchange, self._clock), int(self._subject.days[-1]))
        missed = exchange.sessions(last, due) if exchange else None
        if exchange and missed is not None:
            if len(missed) <= self._sessions_allowed:
                return None
            dates = date_of(missed[0])
            if len(missed) > 1:
                dates += f" and {counted(len(missed) - 1, 'more day')}"
            return _Fault("stale", f"{ends}, though {exchange.code} was open on {dates}")
        if weekdays > self._weekdays_allowed:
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
        days, exchange = value_days(reading), self._exchanges.get(reading) or exchange_of(reading)
        recent = days[days.searchsorted(after, "right") :]
        sessions = exchange.sessions(after, int(days[-1])) if exchange and len(recent) else None
        if exchange is None or sessions is None:
            return None
        if not (holes := sorted(set(sessions[sessions > days[0]].tolist()) - set(recent.tolist()))):
            return None
        return _Fault(
            "data", f"lack {some_of([*map(date_of, holes)])}, when {exchange.code} was open"
        )

    def _grouped(
        self, faults: dict[Reading, _Fault | None], noun: str
    ) -> Iterator[tuple[str, str]]:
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

    def alerts(self, behind: str | None, news_after: str) -> Iterator[Alert]:
        """Say which prices are late, frozen or doubtful, and which were missed since a date."""
        days = self._subject.days
        if behind:
            ends = f"The data end on {date_of(days[-1])}, though they once reached {behind}."
            yield Alert("stale", f"{ends} Nothing was recorded from them.")
            return
        conditions = [
            *self._grouped({x: self._lateness(x) for x in self._shares}, "data"),
            *self._grouped({x: self._frozen(x) for x in self._shares}, "price"),
        ]
        recent = [
            x for x in self._subject.findings if x.days and max(x.days) >= days[-_RECENT_DAYS]
        ]
        conditions += [("data", text) for text in messages(recent)]
        if days[-1] > self._clock.today + 1:
            conditions.append(("data", f"The last date, {date_of(days[-1])}, is in the future."))
        yield from (Alert(kind, text) for kind, text in conditions)
        holes = self._grouped({x: self._holes(x, day_of(news_after)) for x in self._shares}, "data")
        of_others = (*self._benchmark_holes(news_after), *self._closed_positions(news_after))
        for kind, text in (*holes, *of_others, *self._ended_calendars()):
            yield Alert(kind, text, about=text)

    def _benchmark_holes(self, after: str) -> Iterator[tuple[str, str]]:
        for reading in self._subject.series_used(len(self._subject.days)):
            if reading not in self._shares and (fault := self._holes(reading, day_of(after))):
                effect = "The relative VaR takes two days' moves for one."
                yield fault.kind, f"The benchmark's data of {reading.name} {fault.text}. {effect}"

    def _closed_positions(self, after: str) -> Iterator[tuple[str, str]]:
        """Name the faults of series that are no longer held, but in an outcome after a date."""
        days, days_held = self._subject.days, defaultdict[Reading, list[int]](list)
        first = int(days.searchsorted(day_of(after), "right"))
        for day in range(first, len(days)) if self._subject.is_composite else ():
            with contextlib.suppress(DataError):  # a series that has left is named elsewhere
                for reading in self._subject.priced_by(day):
                    if reading not in self._shares and reading in self._subject.all_read:
                        days_held[reading].append(int(days[day]))
        for reading, held in days_held.items():
            name = f"{reading.name}, which is no longer held,"
            if carried := [date_of(day) for day in held if carried_prices([reading], day)]:
                yield "data", f"{name} lacks {some_of(carried)}, so that P&L is provisional."
            spans = (range(days[days.searchsorted(day) - 1] + 1, day) for day in held)
            passed_over = [x for span in spans for x in span if np.is_busday(date_of(x))]
            if lacking := [date_of(day) for day in passed_over if carried_prices([reading], day)]:
                yield "data", f"{name} lacks {some_of(lacking)}, which has no forecast."
            for text in messages(x for x in reading.findings if set(x.days) & set(held)):
                yield "data", f"{name} was in the P&L. {text}"

    def _ended_calendars(self) -> Iterator[tuple[str, str]]:
        endings = (ending_calendar(x, self._clock.today) for x in self._exchanges.values() if x)
        return (("data", text) for text in dict.fromkeys(endings) if text)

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
                f"so a price is late only after {counted(self._weekdays_allowed, 'weekday')}. "
                "Name one with --exchange, or list its holidays with --closures."
            )
        return notes
