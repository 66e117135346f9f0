"""What the record should hold, worked out from the manual. It imports nothing of garchevt."""

from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

WINDOW, LEVEL = 100, 0.85  # A low level, so that breaches are common.
BOOK = "desk"


class Instrument(NamedTuple):
    """How a position makes money, and the rate that brings it into the book's currency."""

    # Each day's P&L in the position's currency at today's rate, from the amount and from the
    # growth factors of its price and of its rate.
    pnl: Callable
    fx: str | None = None


def security(amount, price_growth, rate_growth):
    return amount * (price_growth * rate_growth - 1)


# Every kind of position that the desk can hold, by the series that prices it.
INSTRUMENTS = {
    "SPX": Instrument(security),
    "OIL": Instrument(security),
    "NKX": Instrument(security),
    "DAX": Instrument(security, fx="EURUSD"),
}


class Entry(NamedTuple):
    """A forecast, and the next day's outcome if there is one yet."""

    var: float
    date: pd.Timestamp
    realized: float


def series_needed(positions):
    return set(positions) | {INSTRUMENTS[name].fx for name in positions} - {None}


def _entry(outcomes, days, row):
    """Forecast from the window that ends on `row`; `outcomes[k]` is made on `days[k + 1]`."""
    window = outcomes[row - WINDOW : row]
    var = NormalDist().inv_cdf(LEVEL) * window.std(ddof=1) - window.mean()
    if row == len(outcomes):
        return Entry(var, pd.NaT, np.nan)
    return Entry(var, days[row + 1], outcomes[row])


def series_ledger(prices, start):
    """Give each series' entries from `start`, by name and day."""
    entries = {}
    for name, closes in prices.items():
        returns, days = np.diff(np.log(closes.to_numpy())), closes.index
        for row in range(days.searchsorted(start), len(days)):
            entries[name, days[row]] = _entry(returns, days, row)
    return entries


def book_ledger(prices, positions, start):
    """Give a book's entries from `start`. `positions` holds the amounts of every weekday."""
    days = pd.DatetimeIndex(np.unique(np.concatenate([x.index for x in prices.values()])))
    closes = {name: x.reindex(days, method="ffill").to_numpy() for name, x in prices.items()}
    closes[None] = np.ones(len(days))
    growth = {name: column[1:] / column[:-1] for name, column in closes.items()}
    entries = {}
    for row in range(days.searchsorted(start), len(days)):
        pnl = np.zeros(len(days) - 1)
        for name, amount in positions[days[row]].items():
            made, fx = INSTRUMENTS[name]
            pnl += closes[fx][row] * made(amount, growth[name], growth[fx])
        entries[BOOK, days[row]] = _entry(pnl, days, row)
    return entries
