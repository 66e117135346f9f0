"""Positions in money, and the book that is held on each day."""

import bisect
import json
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from garchevt.data.days import date_of
from garchevt.errors import DataError

UNDATED = -(10**9)  # the day of positions that hold on every day


class Position(NamedTuple):
    """An amount in a series' own currency, negative if short. `fx` names that currency's price."""

    series: str
    amount: float
    group: str = ""
    fx: str = ""


Holdings = tuple[Position, ...]


class Held(NamedTuple):
    """A day's holdings, and the day that they were given for. On any other, they are assumed."""

    holdings: Holdings
    dated: int


def netted(positions: "list[Position] | Holdings") -> Holdings:
    """Add up the positions that differ only in amount."""
    totals: dict[tuple[str, str, str], float] = {}
    for series, amount, group, fx in positions:
        totals[series, group, fx] = totals.get((series, group, fx), 0.0) + amount
    return tuple(Position(x[0], total, *x[1:]) for x, total in totals.items() if total)


def after_trades(holdings: Holdings, trades: Holdings) -> Holdings:
    """Add trades. One with no group or currency takes those of its series' position."""
    held = {x.series.casefold(): x for x in reversed(holdings)}

    def completed(trade: Position) -> Position:
        old = held.get(trade.series.casefold(), trade)
        return old._replace(
            amount=trade.amount, group=trade.group or old.group, fx=trade.fx or old.fx
        )

    return netted([*holdings, *map(completed, trades)])


def as_json(holdings: Holdings) -> str:
    """Write holdings for the store, in an order of their own."""
    return json.dumps(sorted(holdings))


def from_json(text: str) -> Holdings:
    """Undo `as_json`."""
    return tuple(Position(*row) for row in json.loads(text))


@dataclass(frozen=True)
class Positions:
    """A book: by date, oldest first, all that is held from that day's close until the next date."""

    name: str
    by_day: dict[int, Holdings]

    @cached_property
    def _days(self) -> list[int]:
        return [*self.by_day]

    @property
    def first_day(self) -> int:
        """The first date, or `UNDATED`."""
        return self._days[0]

    def up_to(self, last_day: int) -> "Positions":
        """Leave out the dates after a day, unless all are."""
        earlier = {day: held for day, held in self.by_day.items() if day <= last_day}
        return Positions(self.name, earlier or self.by_day)

    def after(self, trades: Holdings) -> "Positions":
        """Add trades to each date's holdings."""
        traded = {day: after_trades(held, trades) for day, held in self.by_day.items()}
        return Positions(self.name, traded)

    def held_at(self, day: int) -> Held:
        """Give what is held at a day's close."""
        if (place := bisect.bisect_right(self._days, day)) == 0:
            raise DataError(
                f"The positions begin on {date_of(self.first_day)}, after the prices end on "
                f"{date_of(day)}. Give later prices, or positions without dates."
            )
        dated = self._days[place - 1]
        return Held(self.by_day[dated], dated)
