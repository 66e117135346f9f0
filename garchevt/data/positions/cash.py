"""Whether a row that is called cash is cash: its units, at some rate, must give its value."""

import itertools

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.holdings import CASH
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.instruments import names_a_derivative
from garchevt.data.positions.names import Names
from garchevt.data.positions.sizes import Sizes, scales
from garchevt.words import some_of

_NEAR = np.log(1.25)  # the user's rate may be of another day
_LEAST_UNIT_PRICE = 0.5  # of a money fund; a smaller price may be a forward's gain on each unit
_LEAST_UNITS = 100  # fewer may count accounts, or be a remainder that rounding has spoilt
_MOST_NET = 0.1  # of the gross amount of a forward's legs


@np.errstate(all="ignore")
def _is_worth_its_units(table: Columns, sizes: Sizes, rates: Floats) -> Mask:
    ratio = table.numbers(sizes.value) / table.numbers(sizes.quantity)
    price = table.numbers(sizes.price)
    price = np.where((price >= _LEAST_UNIT_PRICE) | np.isnan(rates), price, np.nan)
    factors = np.array([*scales(table), rates, rates / 100])
    ways = np.concatenate([factors[::2], factors * price, [1 / price]])
    return np.asarray((np.abs(np.log(np.abs(ratio) / ways)) < _NEAR).any(axis=0) & (ratio > 0))


def check_cash(
    table: Columns,
    sizes: Sizes,
    names: Names,
    is_cash: Mask,
    said: list[str],
    rates: Floats,
    is_exposed: Mask,
) -> Mask:
    """Doubt the cash whose value may be only a gain. Give what the user rightly calls cash.

    `said` are the kinds in the instruments, and `rates` the price of each row's currency in that of
    its value, where both are known. A row that `is_exposed` is known to be a derivative already.
    """
    is_said = np.array(said) == CASH
    if not is_cash.any() or sizes.value is None:
        return np.asarray(is_cash & is_said)
    value, quantity = table.numbers(sizes.value), table.numbers(sizes.quantity)
    is_counted = np.abs(quantity) >= _LEAST_UNITS
    is_proven = is_counted & (np.isnan(value) | _is_worth_its_units(table, sizes, rates))
    # Without a rate, only a nil value or the other sign goes against the units.
    is_against = is_counted & ~is_proven & (np.isfinite(rates) | ~(value * quantity > 0))
    is_named = np.zeros(len(table), bool)
    if not table.is_own_format:
        is_named[is_cash] = [*map(names_a_derivative, np.array(names.descriptions)[is_cash])]
    is_doubted = (
        is_cash & ~is_exposed & (is_against | (is_named & ~is_proven & ~is_said & (value != 0)))
    )
    if is_doubted.any():
        table.findings.doubts.append(
            f"{some_of([*itertools.compress(names.series, is_doubted)])} was taken as cash, but no "
            "quantity at any rate gives its value, which may be only a gain. Hold a forward as its "
            "two legs, each at its full amount; or give it the kind ignore in --instruments."
        )
    uncounted = is_cash & is_said & ~is_counted
    legs = np.nan_to_num(value[uncounted])
    are_legs = abs(legs.sum()) < _MOST_NET * np.abs(legs).sum()
    return np.asarray(is_cash & is_said & (is_proven | (uncounted & are_legs)))
