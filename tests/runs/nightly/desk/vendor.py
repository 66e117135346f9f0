"""True prices on real calendars, and a vendor who delivers them with faults."""

from dataclasses import dataclass, field
from functools import cache, lru_cache

import exchange_calendars
import numpy as np
import pandas as pd

EXCHANGES = {"SPX": "XNYS", "OIL": "XNYS", "NKX": "XTKS", "DAX": "XETR", "EURUSD": "24/5"}
OF_BOOKS_ONLY = {"USDJPY": "24/5", "BUND": "XETR"}
EXCHANGES |= OF_BOOKS_ONLY
NEVER_HELD = {"BTC": "24/7", "FTSE": "XLON"}
WITH_RANGES = ("SPX", "DAX")
AFTER_DIVIDEND = 0.99


@cache
def true_prices(name):
    """Moves are bounded and never zero, so that a true price is neither suspect nor frozen."""
    code = (EXCHANGES | NEVER_HELD)[name]
    days = exchange_calendars.get_calendar(code, start="2015", end="2018").sessions
    random = np.random.default_rng(list(name.encode()))
    moves = random.choice([-1, 1], len(days)) * random.uniform(0.001, 0.012, len(days))
    start = 100
    if name == "EURUSD":
        start, moves = 1.5, moves / 3
    if name == "USDJPY":
        moves /= 3
    prices = pd.Series(start * np.exp(moves.cumsum()), pd.DatetimeIndex(days.to_numpy()))
    if name == "BUND":  # A yield in percent, which first falls below zero in the spring of 2016.
        yields = 4 * np.log(prices)
        return yields - yields[:"2016-04-27"].min() - 1e-3
    return prices


@cache
def _prices_until(name, day):
    return true_prices(name)[:day]


@lru_cache(20_000)
def _row(day, price):
    return f"{day},{price:.15f}\n"


@lru_cache(20_000)
def _bar(day, price):
    above, below = np.random.default_rng(day.toordinal()).uniform(0.001, 0.01, 2)
    return f"{day},{price * (1 + above):.15f},{price * (1 - below):.15f},{price:.15f}\n"


@dataclass
class Feed:
    """One series' file, and what is wrong with it."""

    name: str
    ends: pd.Timestamp | None = None
    holes: set = field(default_factory=set)
    misprints: dict = field(default_factory=dict)  # The factor, by date. A future may print 0.
    inverted: pd.Timestamp | None = None
    split: pd.Timestamp | None = None  # Two for one, with the history not adjusted.
    split_is_ruled: bool = False
    needless_rulings: set = field(default_factory=set)  # On splits that were adjusted since.
    scale: float = 1.0  # Of the whole history, as after a dividend.
    dividends: tuple = ()  # Their dates.
    adjusted_splits: tuple = ()

    @property
    def is_right(self):
        has_raw_split = self.split and not self.split_is_ruled
        return not (self.ends or self.holes or self.misprints or self.inverted or has_raw_split)

    def sessions(self, today):
        return _prices_until(self.name, today).index

    def delivered(self, today):
        """The prices as they should be read: with a ruling applied, and on the true scale."""
        prices = _prices_until(self.name, self.ends or today).copy()
        for day, factor in self.misprints.items():
            if self.name == "BUND":
                prices[day:day] += 4 * (factor - 1)
            else:
                prices[day:day] *= factor
        if self.inverted:
            prices[self.inverted : self.inverted] **= -1
        if self.split and not self.split_is_ruled:
            prices[self.split :] /= 2
        if self.holes:
            prices = prices.drop(list(self.holes), errors="ignore")
        return prices

    def is_carried(self, day, today):
        """Tell whether the last price up to a day is not that of the last session by then."""
        return self.delivered(today)[:day].index[-1] != self.sessions(day)[-1]

    def text(self, today, with_ranges):
        prices = self.delivered(today)
        if self.split and self.split_is_ruled:
            prices[self.split :] /= 2
        days = prices.index.to_numpy().astype("datetime64[D]")
        heading, row = "date,close\n", _row
        if with_ranges and self.name in WITH_RANGES:
            heading, row = "date,high,low,close\n", _bar
        return heading + "".join(map(row, days.tolist(), (prices.to_numpy() * self.scale).tolist()))

    def unit_scale(self, dated, day):
        """Take a delivered price to what one unit, as counted on `dated`, was worth on a day."""
        splits = [*self.adjusted_splits, *([self.split] if self.split_is_ruled else [])]
        paid = sum(date <= max(day, dated) for date in self.dividends)
        return AFTER_DIVIDEND**paid / 2 ** sum(date <= dated for date in splits)

    def pay_dividend(self, today):
        self.scale *= AFTER_DIVIDEND
        self.dividends += (today,)

    def mend(self):
        """Put right all that the vendor can, but for a split."""
        self.ends, self.holes, self.misprints, self.inverted = None, set(), {}, None

    def adjust_for_split(self):
        if self.split_is_ruled:
            self.needless_rulings.add(self.split)
        if self.split:
            self.adjusted_splits += (self.split,)
            self.split, self.split_is_ruled, self.scale = None, False, self.scale / 2
