"""What the record should hold, worked out from the manual. It imports nothing of garchevt."""

from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

WINDOW, LEVEL = 100, 0.85  # A low level, so that breaches are common.
BOOK = "desk"
MULTIPLIER, DURATION = 500, 7.0
RATES = {"USD": (None, 1), "EUR": ("EURUSD", 1), "JPY": ("USDJPY", -1)}  # Each with its power.


class Instrument(NamedTuple):
    """How a position makes money, and how it is written in a file."""

    # Each day's P&L in the position's currency at today's rate, from its size, its price today,
    # its closes, and the growth factors of its rate.
    pnl: Callable
    currency: str = "USD"
    size: str = "amount"
    million: float = 1e6  # The size that has about the risk of a million in stocks.
    columns: tuple = ()


def security(amount, price, closes, rate_growth):
    return amount * (closes[1:] / closes[:-1] * rate_growth - 1)


def shares(quantity, price, closes, rate_growth):
    return security(quantity * price, price, closes, rate_growth)


def future(quantity, price, closes, rate_growth):
    return quantity * MULTIPLIER * price * (closes[1:] / closes[:-1] - 1) * rate_growth


def cash(amount, price, closes, rate_growth):
    return amount * (rate_growth - 1)


def bond(amount, price, closes, rate_growth):
    return amount * ((1 - DURATION * np.diff(closes) / 100) * rate_growth - 1)


# Every kind of position that the desk can hold, by the series that prices it. Cash has none.
CASH = "EUR"
INSTRUMENTS = {
    "SPX": Instrument(shares, size="quantity", million=1e4),
    "OIL": Instrument(security),
    "DAX": Instrument(security, "EUR"),
    "NKX": Instrument(
        future, "JPY", "quantity", 2e3, (("kind", "future"), ("multiplier", MULTIPLIER))
    ),
    "BUND": Instrument(bond, "EUR", columns=(("kind", "bond"), ("duration", DURATION))),
    CASH: Instrument(cash, "EUR", columns=(("kind", "cash"),)),
}


class Entry(NamedTuple):
    """A forecast, and the next day's outcome if there is one yet."""

    var: float
    date: pd.Timestamp
    realized: float


def series_needed(positions):
    return {*positions, *(RATES[INSTRUMENTS[name].currency][0] for name in positions)} - {
        None,
        CASH,
    }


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


def book_ledger(prices, positions, start, unit_scale):
    """Give a book's entries from `start`. `positions` holds what is booked on every weekday.

    `unit_scale(name, dated, day)` takes a price to that of one unit as it was counted on `dated`.
    """
    days = pd.DatetimeIndex(np.unique(np.concatenate([x.index for x in prices.values()])))
    closes = {name: x.reindex(days, method="ffill").to_numpy() for name, x in prices.items()}
    closes[None] = closes[CASH] = np.ones(len(days))
    entries = {}
    for row in range(days.searchsorted(start), len(days)):
        pnl = np.zeros(len(days) - 1)
        dated, sizes = positions[days[row]]
        for name, size in sizes.items():
            fx, power = RATES[INSTRUMENTS[name].currency]
            rates, price = closes[fx] ** power, closes[name][row]
            if INSTRUMENTS[name].size == "quantity":
                price *= unit_scale(name, dated, days[row])
            made = INSTRUMENTS[name].pnl(size, price, closes[name], rates[1:] / rates[:-1])
            pnl += rates[row] * made
        entries[BOOK, days[row]] = _entry(pnl, days, row)
    return entries
