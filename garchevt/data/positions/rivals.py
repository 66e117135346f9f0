"""A reading that the user's prices, rates or terms miss, where a rival reproduces the table.

A miss alone proves little, since the table may be of another day. Each miss is a logarithm.
"""

import functools
import itertools
import math

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.currency_codes import major_unit, parts_in_whole
from garchevt.data.holdings import CASH, FUTURE, IGNORE, OPTION
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.currencies import Currencies
from garchevt.data.positions.headings import Meaning
from garchevt.data.positions.proof import QUOTED_IN_CENTS, TO_THE_DIGIT
from garchevt.data.positions.sizes import Sizes, clean_values, is_bond_price
from garchevt.data.positions.symbols import currency_in_text
from garchevt.data.positions.witness import Witness
from garchevt.words import some_of

_PER_100 = math.log(100)
_PRICE_MISS, _RATE_MISS, _SIZE_MISS = 0.01, 0.05, math.log(1.9)
_CLOSER, _LOOSEST = 15, math.log(1.15)
_MOST_ROWS = 0.6


@np.errstate(all="ignore")
def _miss(first: Floats, second: Floats, may_be_per_100: Mask | bool = False) -> Floats:
    """Give the size of the log of their ratio; NaN without both."""
    miss = np.abs(np.log(np.abs(first / second)))
    miss = np.where(may_be_per_100, np.fmin(miss, np.abs(miss - _PER_100)), miss)
    return np.where(np.isfinite(miss), miss, np.nan)


def _is_beaten(miss: Floats, rivals_miss: Floats, least: float) -> Mask:
    """Tell where a rival fits too well for chance. The larger the miss, the less well that is."""
    return (miss > least) & (rivals_miss < np.clip(miss / _CLOSER, TO_THE_DIGIT, _LOOSEST))


class Rivals:
    """A table's holdings as they were read. `series` and `days` are each row's."""

    def __init__(
        self,
        table: Columns,
        sizes: Sizes,
        series: list[str],
        kinds: list[str],
        currencies: Currencies,
        is_holding: Mask,
        known: Witness,
        days: list[int],
    ) -> None:
        self._table, self._sizes, self._series, self._days = table, sizes, series, days
        self._known, self._rate = known, functools.cache(known.rate)
        self._terms, self._kinds = [*map(known.terms, series)], np.array(kinds)
        self._is_held = is_holding & ~np.isin(self._kinds, (OPTION, IGNORE))
        self._is_held &= [terms.kind != IGNORE for terms in self._terms]
        codes = zip(series, currencies.price, strict=True)
        self._priced_in = [major_unit(known.currency_of(x) or code) for x, code in codes]
        self._valued_in = [*map(major_unit, currencies.value)]
        self._quantity, self._price = table.numbers(sizes.quantity), table.numbers(sizes.price)
        self._value = clean_values(table, sizes) / [*map(parts_in_whole, currencies.value)]
        self._multiplier = np.nan_to_num(table.numbers(sizes.multiplier), nan=1.0)
        self._is_in_cents = np.isin(self._priced_in, QUOTED_IN_CENTS)

    def check(self) -> None:
        """Add the doubts to the table's findings."""
        if self._known.currency:
            self._check_prices()
            self._check_rates()
        self._check_multipliers()

    def _doubt(self, rows: Mask, text: str) -> None:
        if names := [*dict.fromkeys(itertools.compress(self._series, rows & self._is_held))]:
            self._table.findings.doubts.append(text.replace("{}", some_of(names), 1))

    def _rates(self, bases: list[str]) -> Floats:
        """Give the user's price of each holding's currency in another; 1 if either is unnamed."""
        keys = zip(self._priced_in, bases, self._days, self._is_held, strict=True)
        return np.array(
            [self._rate(a, b, x) if held and a and b and a != b else 1.0 for a, b, x, held in keys]
        )

    def _levels(self, rows: Mask) -> Floats:
        """Give the close of some holdings' own series."""
        levels = np.full(len(self._table), np.nan)
        for row in np.flatnonzero(rows & self._is_held).tolist():
            if not self._terms[row].is_mapped:
                levels[row] = self._known.level(self._series[row], self._days[row])
        return levels

    @np.errstate(all="ignore")
    def _check_prices(self) -> None:
        """Doubt the user's prices that are the table's, but in the book's currency."""
        book = self._known.currency
        rates = self._rates([book] * len(self._table))
        if (rates == 1).all():
            return
        implied = self._value / self._quantity / self._multiplier / self._rates(self._valued_in)
        prices = np.where(np.isnan(self._price), implied, self._price)
        levels = self._levels(self._kinds == "")
        miss, converted = (_miss(prices * x, levels, self._is_in_cents) for x in (1.0, rates))
        is_beaten = _is_beaten(miss, converted, _PRICE_MISS)
        # Among many prices of another day, one will fit by chance.
        fitting = (is_beaten | (miss < TO_THE_DIGIT)).sum()
        if fitting < _MOST_ROWS * np.isfinite(miss).sum():
            is_beaten &= miss > 2 * _LOOSEST
        self._doubt(
            is_beaten,
            f"Your prices of {{}} seem to be in {book} already, so the rate would count twice. "
            f"Give the prices as they are quoted, or the currency {book} in --instruments.",
        )

    def _check_rates(self) -> None:
        """Doubt the user's rates whose inverses convert the table's values, in any column."""
        table, book = self._table, self._known.currency
        prices = np.where(self._kinds == CASH, 1.0, self._price)
        prices = np.where(np.isnan(prices), self._levels(self._kinds == ""), prices)
        local = self._quantity * prices * self._multiplier
        per_100 = self._is_in_cents | is_bond_price(prices)
        is_beaten = np.zeros(len(table), bool)
        for column in table.meaning(Meaning.VALUE):
            bases = [major_unit(currency_in_text(table.headings[column])) or book] * len(table)
            is_read = column == self._sizes.value
            rates = self._rates(self._valued_in if is_read else bases)
            values = self._value if is_read else table.numbers(column)
            miss, inverted = (_miss(values, local * x, per_100) for x in (rates, 1 / rates))
            is_wrong = _is_beaten(miss, inverted, _RATE_MISS)
            for code in {*itertools.compress(self._priced_in, is_wrong)}:
                rows = (np.array(self._priced_in) == code) & np.isfinite(miss) & self._is_held
                # A rate is wrong for all its rows or for none. A future's value may be a gain.
                rows &= self._kinds != FUTURE
                is_beaten |= rows & (is_wrong[rows].sum() >= _MOST_ROWS * rows.sum())
        self._doubt(
            is_beaten,
            "The file converts {} at the inverse of your rate. Check which way that runs: USDCHF "
            "is the price of 1 USD in CHF.",
        )

    def _check_multipliers(self) -> None:
        """Doubt the instruments' multiplier, where a future's value is another notional."""
        said = np.array([np.nan if x.has_sensitivity else x.multiplier for x in self._terms])
        units = self._quantity * self._rates(self._valued_in)
        as_said = units * said * self._levels((self._kinds == FUTURE) & (said > 0))
        notional = self._table.numbers(self._sizes.notional)
        stated = np.where(np.isnan(notional), self._value, notional)
        as_filed = units * self._price * self._table.numbers(self._sizes.multiplier)
        # A value that is less may be a gain, unless the table's own terms give it.
        is_notional = (np.abs(stated) > np.abs(as_said)) | (_miss(stated, as_filed) < _RATE_MISS)
        self._doubt(
            is_notional & (_miss(stated, as_said) > _SIZE_MISS),
            "The file's notional of {} is not quantity x your price x the multiplier in "
            "--instruments. Correct the multiplier.",
        )
