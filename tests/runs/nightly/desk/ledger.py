"""What the record should hold, worked out from the manual. It imports nothing of garchevt."""

from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

WINDOW, LEVEL = 100, 0.85  # A low level, so that breaches are common.
YEAR = 8  # The days behind the traffic light, so that a desk sees it change.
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


def future_by_changes(quantity, unit, closes, rate_growth):
    """A future whose price has touched zero. `unit` takes a price to that of one unit."""
    return quantity * MULTIPLIER * unit * np.diff(closes) * rate_growth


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
    benchmark_var: float = np.nan  # As a share of the NAV.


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


def calendar(prices):
    days = pd.DatetimeIndex(np.unique(np.concatenate([x.index for x in prices.values()])))
    return days[days.day_of_week < 5]


def light(record, days):
    """Give the traffic light, from the (as_of, date, is a breach) of the forecasts that stand."""
    scored = [row for row in record if pd.notna(row[1]) and row[1] <= days[-1]]
    exceptions = {date: is_breach for _, date, is_breach in sorted(scored, reverse=True)}
    for day in days[days > min(record)[0]]:
        if not any(as_of < day <= date for as_of, date, _ in scored):
            exceptions[day] = True
    if len(exceptions) < YEAR:
        return ""
    count = sum(exceptions[date] for date in sorted(exceptions)[-YEAR:])
    chance = stats.binom.cdf(count, YEAR, 1 - LEVEL)
    return "green" if chance < 0.95 else "amber" if chance < 0.9999 else "red"


@np.errstate(divide="ignore", invalid="ignore")
def book_ledger(prices, positions, start, unit_scale, benchmark):
    """Give a book's entries from `start`. `positions` holds what is booked on every weekday.

    `unit_scale(name, dated, day)` takes a price to that of one unit as it was counted on `dated`.
    """
    days = calendar(prices)
    closes = {name: x.reindex(days, method="ffill").to_numpy() for name, x in prices.items()}
    closes[None] = closes[CASH] = np.ones(len(days))
    entries, of_benchmark = {}, np.zeros(len(days) - 1)
    for name, weight in benchmark.items():
        fx, power = RATES[INSTRUMENTS[name].currency]
        rates = closes[fx] ** power
        pnl_of = bond if name == "BUND" else security
        of_benchmark += pnl_of(weight, None, closes[name], rates[1:] / rates[:-1])
    for row in range(days.searchsorted(start), len(days)):
        pnl = np.zeros(len(days) - 1)
        dated, sizes = positions[days[row]]
        for name, size in sizes.items():
            fx, power = RATES[INSTRUMENTS[name].currency]
            rates, price = closes[fx] ** power, closes[name][row]
            pnl_of, unit = INSTRUMENTS[name].pnl, 1
            if INSTRUMENTS[name].size == "quantity":
                unit = unit_scale(name, dated, days[row])
            if pnl_of is future and (closes[name][: row + 1] <= 0).any():
                pnl_of, price = future_by_changes, 1
            made = pnl_of(size, price * unit, closes[name], rates[1:] / rates[:-1])
            pnl += rates[row] * made
        benchmark_var = _entry(of_benchmark, days, row).var if benchmark else np.nan
        entries[BOOK, days[row]] = _entry(pnl, days, row)._replace(benchmark_var=benchmark_var)
    return entries
