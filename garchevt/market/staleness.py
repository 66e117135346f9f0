"""When a price is stale, and when enough of a portfolio or a book is for that to matter."""

import numpy as np

from garchevt.arrays import Bools, Floats
from garchevt.data.returns.quality import STALE_DAYS

LONGEST_HOLIDAY = 5  # days of the calendar
IMMATERIAL = 0.01  # of the gross amount


def _days_since(happened: Bools) -> Floats:
    """Count the days since something last happened; 0 if it never has."""
    days = np.arange(len(happened))
    latest = np.maximum.accumulate(np.where(happened, days, -1))
    return np.where(latest >= 0, days - latest, 0)


def stale_days(returns: Floats, priced: Bools | None = None) -> Bools:
    """Tell at which closes a price has stopped moving, or is older than any holiday.

    `priced` marks the days that have a price of their own. By default all do.
    """
    stale = _days_since(returns != 0) >= STALE_DAYS
    if priced is not None:
        stale |= _days_since(priced) > LONGEST_HOLIDAY
    return stale


def share_of_gross(amounts: Floats, chosen: Bools) -> float:
    """Give the share of the gross amount that is in some of the positions."""
    sizes = np.abs(amounts)
    return float(sizes[chosen].sum() / sizes.sum()) if sizes.any() else 0.0
