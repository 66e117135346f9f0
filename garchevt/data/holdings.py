"""Positions, and the book that is held on each day."""

import bisect
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from garchevt.data.days import date_of
from garchevt.errors import DataError
from garchevt.findings import Finding

UNDATED = -(10**9)  # the day of positions that hold on every day


SECURITY, CASH, FUTURE, BOND, IGNORE, OPTION = (
    "security",
    "cash",
    "future",
    "bond",
    "ignore",
    "option",
)
POSITION_KINDS = (SECURITY, CASH, FUTURE, BOND, IGNORE)

UNPROVEN, UNDESCRIBED, HIGH_YIELD = "unproven", "undescribed", "high yield"
ODD_DURATION, OTHER_CURRENCY, UNSURE_AMOUNT = "odd duration", "other currency", "unsure amount"
DOUBTS = {
    UNPROVEN: "The file of positions does not bear out how it was read, for {}.",
    UNDESCRIBED: "The instruments have a row that seems to be meant for {}, under another name. "
    "Give each a row with its own name.",
    HIGH_YIELD: "The yield of {} is over 20%, and may be a price, or quoted times 10. If it is "
    "real, give it a max_yield above it in --instruments; if it is a price, the kind security.",
    ODD_DURATION: "The dv01 of {} does not fit its amount, and may be per 100 of face value. Give "
    "that of the whole position, or a duration.",
    OTHER_CURRENCY: "The prices of {} are quoted in another currency or unit than the positions "
    "have, or in several. Correct the prices, or give the currency of the price in --instruments.",
    UNSURE_AMOUNT: "The prices of {} are in a foreign currency, and the amount was taken to be in "
    "the book's. Give the positions a column currency, or the currency of the amounts in a layout.",
}


class Position(NamedTuple):
    """Something that is held. What is not known is empty, or 0. Stores keep the fields in order.

    Attributes
    ----------
    series
        The prices or yields that it moves with. A file gives whatever name it has for that.
    amount, quantity, dv01
        Its size, negative if short: market value (of a future, notional), units, and the gain for a
        basis point's fall in the yield. The amount counts if there is one, unless it is a future
        with a quantity and a `multiplier`.
    fx
        The series that is the price of its currency in the book's, or ``1/NAME`` for the inverse.
    kind
        One of `POSITION_KINDS`, or `OPTION`. By default it is a bond if it has a duration or dv01,
        and otherwise a security.
    currency, stated_in
        The code of its price's currency; and that of its amount, if it is another.
    stand_in
        A series whose returns serve before its own begin.
    name
        What the positions call it, where the instruments gave it another series.
    stated_fx
        As `fx`, for the currency that it is `stated_in`.
    exposure
        What a derivative that is not modelled stands for, in its currency; infinite if unknown.
    doubt
        One of the `DOUBTS`, if the evidence goes against how it was read.
    """

    series: str
    amount: float
    group: str = ""
    fx: str = ""
    kind: str = ""
    quantity: float = 0.0
    multiplier: float = 0.0
    currency: str = ""
    stated_in: str = ""
    duration: float = 0.0
    dv01: float = 0.0
    stand_in: str = ""
    name: str = ""
    stated_fx: str = ""
    exposure: float = 0.0
    doubt: str = ""

    @property
    def label(self) -> str:
        """What the user calls it."""
        return self.name or self.series


_SIZES = ("amount", "quantity", "dv01", "exposure")
_FIELDS_OF_FORMAT_4 = 4

Holdings = tuple[Position, ...]


class Held(NamedTuple):
    """A day's holdings, and the day that they were given for. On any other, they are assumed.

    `mandate` is the book's NAV and limits on that day, as text; empty if they are not known.
    """

    holdings: Holdings
    dated: int
    mandate: str = ""


def netted(positions: Iterable[Position]) -> Holdings:
    """Add up the positions that differ only in size. One by quantity alone stays apart."""
    totals: dict[tuple[Position, bool], list[float]] = {}
    for position in positions:
        key = (
            position._replace(amount=0.0, quantity=0.0, dv01=0.0, exposure=0.0),
            bool(position.amount),
        )
        sizes = totals.setdefault(key, [0.0] * len(_SIZES))
        for place, name in enumerate(_SIZES):
            sizes[place] += getattr(position, name)
    return tuple(
        position._replace(amount=amount, quantity=quantity, dv01=dv01, exposure=exposure)
        for (position, has_amount), (amount, quantity, dv01, exposure) in totals.items()
        if amount or exposure or (not has_amount and (quantity or dv01))
    )


def completed_trades(holdings: Holdings, trades: Holdings) -> Holdings:
    """Take what a trade leaves unsaid, such as its group, from its series' position."""
    held = {position.label.casefold(): position for position in reversed(holdings)}

    def completed(trade: Position) -> Position:
        if (old := held.get(trade.label.casefold())) is None:
            return trade
        said: dict[str, Any] = {
            name: value for name, value in trade._asdict().items() if value or name in _SIZES
        }
        said["series"] = old.series
        if trade.currency and old.currency and not trade.fx:  # it is that of the amount
            stated_in = trade.stated_in or trade.currency
            said |= {"currency": old.currency, "stated_in": stated_in, "stated_fx": ""}
        return old._replace(**said)

    return tuple(map(completed, trades))


def _as_row(position: Position) -> list[object]:
    """Leave off the empty fields at the end, so that older positions keep their text."""
    row: list[object] = list(position)
    while len(row) > _FIELDS_OF_FORMAT_4 and not row[-1]:
        row.pop()
    return row


@lru_cache(64)  # a backtest asks for the same holdings day after day
def as_json(holdings: Holdings) -> str:
    """Write holdings for the store, in an order of their own."""
    return json.dumps([*map(_as_row, sorted(holdings))])


def from_json(text: str) -> Holdings:
    """Undo `as_json`."""
    return tuple(Position(*row) for row in json.loads(text))


@dataclass(frozen=True)
class Positions:
    """A book: by date, oldest first, all that is held from that day's close until the next date.

    `findings` say what was read, and what is doubtful in it. `recorded` has, for the dates that
    come from a record, the day that their holdings were given for, and that night's mandate.
    """

    name: str
    by_day: dict[int, Holdings]
    findings: tuple[Finding, ...] = field(default=(), kw_only=True)
    recorded: Mapping[int, Held] = field(default_factory=dict, kw_only=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """Its findings, in words."""
        return tuple(map(str, self.findings))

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
        return replace(self, by_day=earlier or self.by_day)

    def held_at(self, day: int) -> Held:
        """Give what is held at a day's close."""
        if (place := bisect.bisect_right(self._days, day)) == 0:
            raise DataError(
                f"The positions begin on {date_of(self.first_day)}, after the prices end on "
                f"{date_of(day)}. Give later prices, or positions without dates."
            )
        dated = self._days[place - 1]
        return self.recorded.get(dated) or Held(self.by_day[dated], dated)
