"""Keep a quantity's value when a vendor rescales earlier prices, for a split or a dividend."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from garchevt.arrays import Floats
from garchevt.books.subject import BookSubject
from garchevt.data.days import day_of
from garchevt.data.holdings import FUTURE, Held, Position, Positions
from garchevt.data.returns.reading import Reading
from garchevt.data.series.corrections import SPLIT, Ruling, as_ruling
from garchevt.errors import DataError
from garchevt.market.exchanges import exchange_of
from garchevt.market.market import Market
from garchevt.record.series import Rescaling, Snapshot, Values
from garchevt.runs.nightly.revisions import JITTER, rounding, value_days

_SMALLEST_SPLIT = math.log(1.2)  # five for four is over it, and almost any dividend under it


def is_split(factor: float) -> bool:
    """Tell a split, which changes what is held, from a dividend, which does not."""
    return abs(math.log(factor)) > _SMALLEST_SPLIT


def _as_delivered(prices: Values, rulings: Iterable[Ruling]) -> Floats:
    """Undo the splits that were ruled, which quantities follow already."""
    delivered = prices.numbers.copy()
    for ruling in rulings:
        if ruling.action == SPLIT and ruling.ratio:
            delivered[prices.days < ruling.day] *= ruling.ratio
    return delivered


def find_rescaling(kept: Snapshot, reading: Reading, last_night: int) -> Rescaling | None:
    """Give the factor by which most of a series' kept prices have been multiplied, if any.

    It dates from the first price that the vendor left alone, or else from the first new one. If
    there is none yet, it dates from the first session after the last night that was run.
    """
    if reading.kind != "prices":
        return None
    days = value_days(reading)
    shared, before, after = np.intersect1d(kept.values.days, days, return_indices=True)
    kept_rulings = [as_ruling("", day_of(x[:10]), x[10:]) for x in kept.corrections.splitlines()]
    old = _as_delivered(kept.values, kept_rulings)[before]
    new = _as_delivered(Values(days, reading.values), reading.rulings)[after]
    shifts = np.log(new / old)
    if not len(shared) or abs(shift := float(np.median(shifts))) <= 2 * JITTER:
        return None
    errors = 2 * JITTER + rounding(old) / old + rounding(new) / new
    if np.mean(np.abs(shifts - shift) <= 2 * errors) < 0.5:
        return None
    factor = math.exp(shift)
    has_moved = np.abs(shifts) > (abs(shift) / 2 if is_split(factor) else 2 * JITTER)
    later_days = days[days > shared[has_moved][-1]]
    if len(later_days):
        return Rescaling(int(later_days[0]), factor)
    last_seen, exchange = int(kept.values.days[-1]), exchange_of(reading)
    # A file that has lost its end is not kept, so its rescaling is found afresh each night.
    if days[-1] >= last_seen:
        last_seen = max(last_seen, last_night)
    next_session = exchange.next_session(last_seen) if exchange else None
    return Rescaling(next_session or last_seen + 1, factor)


class RescaledBook(BookSubject):
    """A book whose quantities are valued at the prices of their time, on whatever scale."""

    def __init__(self, book: BookSubject, rescalings: Mapping[str, Sequence[Rescaling]]) -> None:
        self.rescalings = rescalings
        super().__init__(
            book.market,
            book.positions,
            book.mandate,
            book.resolver,
            book.weights,
            book.regressors,
        )

    def holding(self, positions: Positions, market: Market | None = None) -> "RescaledBook":
        """Give the same book with other positions."""
        return RescaledBook(super().holding(positions, market), self.rescalings)

    def rescalings_of(self, position: Position) -> Sequence[Rescaling]:
        """Give those that bear on a position. None does on an amount."""
        if position.amount or not position.quantity:
            return ()
        try:
            return self.rescalings.get(self.market.find(position.series).name, ())
        except DataError:  # valuing it says why
            return ()

    def _on_todays_scale(self, position: Position, dated: int, close: int) -> Position:
        for day, factor in self.rescalings_of(position):
            changes_quantity = is_split(factor) and position.kind != FUTURE
            if dated < day and (close < day or changes_quantity):
                position = position._replace(quantity=position.quantity / factor)
        return position

    def _as_priced(self, day: int) -> Held:
        held, close = self.held(day), int(self.days[day - 1])
        holdings = tuple(self._on_todays_scale(x, held.dated, close) for x in held.holdings)
        return held._replace(holdings=holdings)
