"""Prove a table's reading: some column, times a price, must give the value.

The price is the user's own, or else the table's. Where the product holds on most rows, that settles
which column is the quantity, and the unit and the currency of the values, whatever the headings.
Every error here is the size of a logarithm.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.currency_codes import major_unit, parts_in_whole
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import Meaning
from garchevt.data.positions.sizes import Sizes, is_bond_price
from garchevt.data.positions.witness import Witness

OWN = ""  # as a currency: that of each row's price
_UNITS = (1e3, 1e5, 1e6, 1e7)
_PER_100 = math.log(100)
# The user's price may be of another day than the value, but a few rows could be so near by chance.
_NEAR, _NEAR_IF_FEW, _EXACT, _FAR = math.log(1.25), math.log(1.05), math.log(1.01), math.log(3)
_FEW_ROWS, _MOST_ROWS = 3, 0.6
_CLEARLY_BETTER = 0.02
TO_THE_DIGIT = 0.003  # but for rounding, and a rate from another hour
QUOTED_IN_CENTS = ("", "GBP", "ILS", "ZAR")
_MOST_COLUMNS = 30


class Rows(NamedTuple):
    """Each row's series, day and price's currency; and its value, if it is a security."""

    names: list[str]
    days: list[int]
    currencies: list[str]
    values: Floats


class Proof(NamedTuple):
    """A reading that holds: a column, what the values must be multiplied by, and the prices."""

    quantity: int
    unit: float
    prices: Floats
    error: float

    @property
    def could_be_of_bonds(self) -> bool:
        """Whether the unit could as well be 100 times smaller, and the quantities face values."""
        return (
            bool(is_bond_price(self.prices[np.isfinite(self.prices)]).all())
            and self.unit / 100 in _UNITS
        )


class Evidence:
    """A table's securities, with the prices and the rates that the user has for them."""

    def __init__(self, table: Columns, sizes: Sizes, witness: Witness, rows: Rows) -> None:
        self._table, self._sizes, self._witness, self._rows = table, sizes, witness, rows
        self._valued = np.flatnonzero(np.abs(rows.values) > 0).tolist()
        self._currencies, self.users_prices = [*rows.currencies], np.full(len(table), np.nan)
        for row in self._valued:
            name = rows.names[row]
            self._currencies[row] = witness.currency_of(name) or rows.currencies[row]
            self.users_prices[row] = witness.price(name, rows.days[row])
        self._parts = np.array([*map(parts_in_whole, self._currencies)])
        self._rates = {OWN: np.ones(len(table))}

    def _rates_into(self, base: str) -> Floats:
        """Give each row's. One that names no currency is in the book's."""
        if base not in self._rates:
            rates, known = np.ones(len(self._table)), dict[tuple[str, int], float]()
            for row in self._valued:
                code = major_unit(self._currencies[row]) or self._witness.currency or base
                key = (code, self._rows.days[row])
                if key not in known:
                    known[key] = self._witness.rate(code, base, key[1]) if code != base else 1.0
                rates[row] = known[key]
            self._rates[base] = rates
        return self._rates[base]

    @np.errstate(all="ignore")
    def _logs(self, quantity: int, prices: Floats, currency: str) -> Floats:
        """Give that of each value over its quantity times its price; NaN without all three."""
        multipliers = np.nan_to_num(self._table.numbers(self._sizes.multiplier), nan=1.0)
        products = self._table.numbers(quantity) * prices * multipliers / self._parts
        logs = np.log(np.abs(self._rows.values / products / self._rates_into(currency)))
        return np.where(np.isfinite(logs), logs, np.nan)

    def _errors(self, quantity: int, prices: Floats, unit: float, currency: str) -> Floats:
        """Allow for prices per 100, but not so that a yen is a cent or a thousand a lakh."""
        logs = self._logs(quantity, prices, currency) + math.log(unit)
        may_be_per_100 = is_bond_price(prices) | np.isin(self._currencies, QUOTED_IN_CENTS)
        per_100 = np.where(may_be_per_100 & (unit == 1), np.abs(logs + _PER_100), np.nan)
        return np.asarray(np.fmin(np.abs(logs), per_100))

    def _least_errors(
        self, quantity: int, prices: Floats, unit: float, currencies: Iterable[str] = ()
    ) -> Floats:
        tried = {OWN, self._witness.currency, *currencies}
        return np.asarray(np.fmin.reduce([self._errors(quantity, prices, unit, x) for x in tried]))

    def _is_no_chance(self, quantity: int, prices: Floats, errors: Floats) -> bool:
        """Tell that the prices explain the values, as they would not for a cost or a weight."""
        rows = np.flatnonzero(np.isfinite(errors))
        if quantity == self._sizes.quantity:
            names, days = self._rows.names, self._rows.days
            is_own = all(self._witness.is_own_price(names[row], days[row]) for row in rows)
            if is_own or prices is not self.users_prices:
                return True
        unpriced = np.log(np.abs(self._rows.values[rows] / self._table.numbers(quantity)[rows]))
        return len(rows) > 1 and bool(np.median(errors[rows]) < np.std(unpriced) / 2)

    def _proofs(self, quantity: int, prices: Floats, units: Iterable[float]) -> Iterator[Proof]:
        is_headed = quantity == self._sizes.quantity
        for unit in units:
            errors = self._least_errors(quantity, prices, unit)
            known = errors[np.isfinite(errors)]
            near = _NEAR if len(known) >= _FEW_ROWS else _NEAR_IF_FEW
            if unit != 1 and prices is not self.users_prices:
                near = _EXACT
            if not len(known) or np.mean(known < near) < _MOST_ROWS:
                continue
            if (is_headed and unit == 1) or self._is_no_chance(quantity, prices, errors):
                used = np.where(np.isfinite(errors), prices, np.nan)
                yield Proof(quantity, unit, used, float(np.fmin(known, _FAR).mean()))

    def prove(self, prices: Floats) -> Proof | None:
        """Give the reading that some prices bear out best, if any. A unit that is stated stands."""
        table, sizes = self._table, self._sizes
        if not np.isfinite(prices * self._rows.values).any():
            return None
        columns = table.meaning(Meaning.QUANTITY, Meaning.SIZE, Meaning.UNKNOWN)
        columns = [x for x in columns if x != sizes.value and table.is_numeric(x)][:_MOST_COLUMNS]
        units = (1.0,) if table.has_unit or table.is_own_format else (1.0, *_UNITS)
        tried = columns if sizes.quantity is None else [sizes.quantity]
        proofs = itertools.chain.from_iterable(self._proofs(x, prices, units) for x in tried)
        return min(proofs, key=lambda proof: (proof.unit != 1, proof.error), default=None)

    def currency(self, quantity: int, prices: Floats, candidates: list[str]) -> str | None:
        """Give that of the values, if the rates show it. The first wins if it is close."""
        errors = np.array([self._errors(quantity, prices, 1.0, x) for x in candidates])
        is_usable = np.isfinite(errors).any(axis=1)
        candidates, errors = [*itertools.compress(candidates, is_usable)], errors[is_usable]
        rows = np.isfinite(errors).all(axis=0)
        if not candidates or not rows.any():
            return None
        is_telling = rows & (np.ptp(np.nan_to_num(errors), axis=0) > 0)
        typical = np.median(errors[:, is_telling if is_telling.any() else rows], axis=1)
        close = np.flatnonzero(typical < 2 * typical.min() + _CLEARLY_BETTER)
        is_settled = len(close) == 1 or (close[0] == 0 and is_usable[0])
        return candidates[close[0]] if is_settled and typical[close[0]] < _NEAR else None

    def exact_currency(self, quantity: int, prices: Floats, candidates: list[str]) -> str | None:
        """Give the one in which the prices reproduce the most values, if that is most of them."""
        errors = np.array([self._errors(quantity, prices, 1.0, x) for x in candidates])
        counts = (errors < TO_THE_DIGIT).sum(axis=1)
        needed = max(_MOST_ROWS * np.isfinite(errors).any(axis=0).sum(), 2)
        return candidates[counts.argmax()] if counts.max() >= needed else None

    def in_minor_units(self, quantity: int | None, prices: Floats) -> tuple[Mask, Mask]:
        """Tell the rows whose value is shown to be in pence or the like, and those in pounds."""
        if quantity is None:
            return np.zeros(len(self._table), bool), np.zeros(len(self._table), bool)
        logs = self._logs(quantity, prices, OWN)
        return np.abs(logs - np.log(self._parts)) < _FAR, np.abs(logs) < _FAR

    def contradicted(self, quantity: int, currencies: Iterable[str]) -> Mask:
        """Tell the rows whose value is far from what the user's price makes it, on any reading."""
        is_far = np.asarray(self._least_errors(quantity, self.users_prices, 1.0, currencies) > _FAR)
        is_far &= ~self.in_minor_units(quantity, self.users_prices)[0]
        for row in np.flatnonzero(is_far).tolist():
            is_far[row] = self._witness.is_own_price(self._rows.names[row], self._rows.days[row])
        return is_far
