"""One series on a book's calendar: a price, a yield or an exchange rate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.days import date_index, date_of
from garchevt.data.returns.reading import Reading, make_reading
from garchevt.data.series.corrections import ACCEPT
from garchevt.errors import DataError
from garchevt.market.calendar import AlignedSeries
from garchevt.market.staleness import Staleness

_SMALLEST_PRICE = 1e-12  # in place of 0, so that returns compound through it


@dataclass(frozen=True, eq=False)
class Factor:
    """A series with a value for each day of a calendar.

    Attributes
    ----------
    moves, proxy
        Each day's simple return, or if `is_change` its change; and any volatility proxy.
    doubted, accepted
        The places of its suspect moves, and of those that were ruled to be real.
    first, stop
        The places of its first move, and after its last. Outside them it counts as flat.
    has_left
        Whether its prices are only those that a record kept, so that none may be carried.
    stand_in
        The series whose moves serve before its own begin.
    """

    reading: Reading
    calendar: Ints
    moves: Floats
    is_change: bool
    proxy: Floats | None
    doubted: Ints
    accepted: Ints
    staleness: Staleness
    first: int
    stop: int
    has_left: bool = False
    stand_in: Reading | None = None

    @cached_property
    def levels(self) -> Floats:
        """Its price at each close. Before it begins, that is its first."""
        reading, prices = self.reading, self.reading.prices
        if reading.kind == "changes" and reading.days is not None:
            days, values = reading.days, reading.values
        elif prices:
            days, values = prices
        else:
            raise DataError(
                f"{reading.name} holds no prices, which a rate or a quantity needs. Give the "
                "prices themselves."
            )
        return values[np.maximum(np.searchsorted(days, self.calendar, "right") - 1, 0)]

    @cached_property
    def first_not_positive(self) -> int:
        """The first place at which its price is 0 or less; or else the calendar's length."""
        if self.reading.kind != "changes":
            return len(self.calendar)
        return int(np.append(self.levels <= 0, True).argmax())

    def over(self, first: int, stop: int, horizon: int) -> Floats:
        """Give its move over every run of `horizon` of some days."""
        daily, periods = self.moves[first:stop], stop - first - horizon + 1
        total = daily[:periods]
        for ahead in range(1, horizon):
            move = daily[ahead : ahead + periods]
            total = total + (move if self.is_change else (1 + total) * move)
        return total

    def with_stand_in(self, other: "Factor") -> "Factor":
        """Take another's moves for the days before its own begin."""
        if other.first >= self.first:
            return self
        moves = np.append(other.moves[: self.first], self.moves[self.first :])
        return replace(
            self,
            moves=moves,
            proxy=None,  # the two would not be on one scale
            doubted=np.append(other.doubted[other.doubted < self.first], self.doubted),
            accepted=np.append(other.accepted[other.accepted < self.first], self.accepted),
            first=other.first,
            stand_in=other.reading,
        )


def _aligned(reading: Reading, calendar: Ints, is_change: bool) -> Factor:
    series = AlignedSeries(reading, calendar, is_change)
    moves = series.changes() if is_change else series.simple_returns()
    moves[: series.first_usable] = 0.0
    return Factor(
        reading=reading,
        calendar=calendar,
        moves=moves,
        is_change=is_change,
        proxy=None if is_change else series.proxy(),
        doubted=series.doubted(),
        accepted=series.accepted(),
        staleness=series.staleness(),
        first=series.first_usable,
        stop=series.stop,
    )


def _read_again(reading: Reading, values: Floats, days: Ints, kind: str) -> Reading:
    """Take a series' levels as another kind. Its rulings have been applied to them."""
    accepted = [ruling for ruling in reading.rulings if ruling.action == ACCEPT]
    again = make_reading(reading.name, values, date_index(days), kind, accepted)
    return replace(
        again,
        rulings=reading.rulings,
        exchange=reading.exchange,
        closures=reading.closures,
        rescalings=reading.rescalings,
    )


def by_changes(reading: Reading, calendar: Ints) -> Factor:
    """Give a yield, or a price that may cross zero."""
    if reading.unit != "amount":
        if not (prices := reading.prices):
            raise DataError(f"{reading.name} holds returns. Give the yields or prices themselves.")
        source = f"{reading.name}: taken as a level, by its daily changes."
        reading = _read_again(reading, prices.values, prices.days, "changes")
        reading = replace(reading.with_warnings(), source=source)
    return _aligned(reading, calendar, is_change=True)


def by_returns(reading: Reading, calendar: Ints) -> Factor:
    """Give a price. One that has crossed zero is fit to be held only until then."""
    if reading.kind != "changes" or reading.days is None:
        return _aligned(reading, calendar, is_change=False)
    whole, count = by_changes(reading, calendar), int(np.append(reading.values <= 0, True).argmax())
    if count < 2:
        raise DataError(f"{reading.name} is not positive on {date_of(reading.days[count])}.")
    positive = _read_again(reading, reading.values[:count], reading.days[:count], "prices")
    early, crossing = (
        _aligned(positive, calendar, is_change=False),
        max(whole.first_not_positive, 1),
    )
    levels = np.where(whole.levels == 0, _SMALLEST_PRICE, whole.levels)
    moves = np.append(early.moves[:crossing], levels[crossing:] / levels[crossing - 1 : -1] - 1)
    return replace(whole, moves=moves, is_change=False, doubted=early.doubted)
