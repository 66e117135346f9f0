"""When a price is stale, and when enough of a portfolio or a book is for that to matter."""

import numpy as np

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.returns.quality import STALE_DAYS
from garchevt.data.returns.reading import Reading
from garchevt.market.exchanges import Price, price_at

LONGEST_HOLIDAY = 5  # days of the calendar
IMMATERIAL = 0.01  # of the gross amount
_QUARTER, _FEWEST_MOVES = 60, 15  # days of the calendar; a weekly price moves on 12 or 13


def _days_since(happened: Bools) -> Floats:
    """Count the days since something last happened; 0 if it never has."""
    days = np.arange(len(happened))
    latest = np.maximum.accumulate(np.where(happened, days, -1))
    return np.where(latest >= 0, days - latest, 0)


def frozen_days(returns: Floats) -> Bools:
    """Tell at which closes a price has stopped moving."""
    return _days_since(returns != 0) >= STALE_DAYS


def _seldom_priced(moves: Floats) -> Bools:
    """Tell at which closes a price has lately moved no more often than a weekly one would."""
    counts = np.cumsum(moves != 0)
    is_seldom = np.zeros(len(moves), bool)
    before, lately = counts[:-_QUARTER], counts[_QUARTER:] - counts[:-_QUARTER]
    is_seldom[_QUARTER:] = (before > 0) & (lately < _FEWEST_MOVES)
    return is_seldom


class Staleness:
    """When a series' price is stale, on a calendar that has other series' days too.

    It is if it has stopped moving or seldom moves, or if its exchange has been open since. Where no
    exchange fits, it is once it is older than any holiday.
    """

    def __init__(self, reading: Reading, calendar: Ints, moves: Floats, priced: Bools) -> None:
        self._reading, self._calendar = reading, calendar
        self._frozen = frozen_days(moves) | _seldom_priced(moves)
        self._days_unpriced = np.minimum(_days_since(priced), LONGEST_HOLIDAY + 1).astype(np.int8)

    def at(self, place: int) -> bool:
        """Tell for one of the calendar's days."""
        if self._frozen[place] or not self._days_unpriced[place]:
            return bool(self._frozen[place])
        if self._reading.days is not None:
            price = price_at(self._reading, int(self._calendar[place]))
            if price is not Price.MISSING:
                return price is Price.LATE
        return bool(self._days_unpriced[place] > LONGEST_HOLIDAY)

    def every_day(self) -> Bools:
        """Tell for all of them."""
        stale, unpriced = self._frozen.copy(), np.flatnonzero(self._days_unpriced)
        stale[unpriced] = [*map(self.at, unpriced.tolist())]
        return stale


def share_of_gross(amounts: Floats, chosen: Bools) -> float:
    """Give the share of the gross amount that is in some of the positions."""
    sizes = np.abs(amounts)
    return float(sizes[chosen].sum() / sizes.sum()) if sizes.any() else 0.0
