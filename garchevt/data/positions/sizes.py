"""Which columns are the quantity, the price and the value. Their product has to show it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.cells.vocabulary import words
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import BASE, CURRENT, Meaning, any_of, says
from garchevt.data.positions.symbols import CODES, currency_in_text
from garchevt.errors import DataError

_ROUNDING = 2e-3
# The share of rows that must multiply out. Futures and foreign holdings may not.
_LEAST_SHARE_HEADED, _LEAST_SHARE_UNKNOWN = 0.5, 0.7
_MOST_ACCRUED = 0.15  # of the value
_MOST_UNKNOWN = 12  # columns, every three of which are tried
_SAMPLE = slice(200)
_ONE_SIDE = any_of("long short gross")
IN_OWN_CURRENCY = any_of(r"local\w* lokal\w* native original")


class NoSizes(DataError):
    """A table has nothing that says how much is held."""


class Product(NamedTuple):
    """Three columns of which the first times the second gives the third, and on how many rows."""

    quantity: int
    price: int
    value: int
    rows: int


@dataclass(frozen=True)
class Sizes:
    """The columns that say how much is held. `at_cost` shows each row's price scale, if any.

    `accrued` is what the value includes beyond quantity times price.
    """

    quantity: int | None
    price: int | None
    value: int | None
    notional: int | None
    multiplier: int | None
    at_cost: Product | None
    accrued: int | None = None


def agrees(product: Floats, value: Floats, price: Floats, slack: float = _ROUNDING) -> Mask:
    """Tell where a product is a value, but for signs and the rounding of each."""
    with np.errstate(all="ignore"):
        share = slack + np.minimum(0.005 / np.abs(price), 0.05)
        last_digit = np.where((value % 1 == 0) & (np.abs(value) > 20), 0.5, 0.01)
        gap = np.abs(np.abs(product) - np.abs(value))
        return np.asarray(gap <= share * np.abs(value) + last_digit)


def is_bond_price(prices: Floats) -> Mask:
    """Tell the prices that could be per 100 of a face value."""
    return np.asarray((prices > 20) & (prices < 200))


def clean_values(table: Columns, sizes: Sizes) -> Floats:
    """Give the values without any accrued interest."""
    return table.numbers(sizes.value) - np.nan_to_num(table.numbers(sizes.accrued))


def _accrued(
    table: Columns, quantity: int | None, price: int | None, value: int | None
) -> int | None:
    """Find a column that makes up, to the last digit, what the values have beyond the product."""
    prices, values = table.numbers(price), table.numbers(value)
    products = table.numbers(quantity) * prices * scales(table)[:2]
    for column in filter(table.is_numeric, table.meaning(Meaning.OTHER, Meaning.UNKNOWN)):
        extra = table.numbers(column)
        has_some = (np.abs(extra) > 0) & np.isfinite(products[0] * values)
        gaps = np.abs(values - extra - products).min(axis=0)[has_some]
        if (
            has_some.any()
            and np.mean(gaps <= 0.02 * np.abs(extra[has_some])) > _LEAST_SHARE_UNKNOWN
        ):
            is_slight = np.abs(extra[has_some]) < _MOST_ACCRUED * np.abs(values[has_some])
            return column if is_slight.mean() > _LEAST_SHARE_UNKNOWN else None
    return None


def scales(table: Columns) -> Floats:
    """Give what may stand between quantity x price and a value: a row of factors for each way."""
    ones = np.ones(len(table))
    multiplier = np.nan_to_num(table.numbers(table.first(Meaning.MULTIPLIER)), nan=1.0)
    rate = table.numbers(table.first(Meaning.RATE))
    rates = [ones]
    if np.isfinite(rate).any():
        rates += [rate, 1 / np.where(rate == 0, np.nan, rate)]
    return np.array([multiplier * per * fx for fx in rates for per in (1, 0.01)])


def _products(
    table: Columns, quantities: list[int], prices: list[int], values: list[int]
) -> Iterator[Product]:
    """Give each three columns that multiply out on most of the rows that have all three."""
    numbers = {x: table.numbers(x)[_SAMPLE] for x in {*quantities, *prices, *values}}
    factors = scales(table)[:, _SAMPLE]
    for quantity, price in itertools.product(quantities, prices):
        with np.errstate(all="ignore"):
            product = numbers[quantity] * numbers[price]
            scaled = product * factors
        for value in values:
            if len({quantity, price, value}) < 3:
                continue
            is_complete = (np.abs(product) > 0) & (np.abs(numbers[value]) > 0)
            slack = 0.0 if table.meanings[value] is Meaning.UNKNOWN else _ROUNDING
            holds = agrees(scaled, numbers[value], numbers[price], slack).any(axis=0) & is_complete
            is_telling = (holds & (numbers[price] != 1)).any()
            is_headed = all(table.meanings[x] is not Meaning.UNKNOWN for x in (price, value))
            share = _LEAST_SHARE_HEADED if is_headed else _LEAST_SHARE_UNKNOWN
            if is_telling and holds.sum() >= share * is_complete.sum():
                yield Product(quantity, price, value, int(holds.sum()))


def weights_of(table: Columns, value: int) -> int | None:
    """Find a column of weights that is in proportion to a column of values."""
    values = table.numbers(value)
    for column in table.meaning(Meaning.WEIGHT):
        weights = table.numbers(column)
        both = np.isfinite(values) & np.isfinite(weights)
        if len({*weights[both]}) < 2 or not values[both].any():
            continue
        expected = values[both] * np.abs(weights[both]).sum() / np.abs(values[both]).sum()
        rounding = 0.06 if np.abs(weights[both]).max() > 1 else 0.0006
        if np.allclose(np.abs(weights[both]), np.abs(expected), rtol=0.005, atol=rounding):
            return column
    return None


def _differ(table: Columns, columns: list[int]) -> bool:
    first, *others = map(table.numbers, columns)
    return any((np.abs(other - first) > 1e-4 * np.abs(first)).any() for other in others)


def _heading_rank(table: Columns, column: int) -> int:
    """Rank a heading as evidence of a market value, the best lowest."""
    heading, meaning = table.headings[column], table.meanings[column]
    if "exposure" in words(heading):
        return 0
    if meaning is Meaning.VALUE and says(CURRENT, heading):
        return 1
    if meaning is Meaning.VALUE or "amount" in words(heading):
        return 2
    return {Meaning.NOTIONAL: 3, Meaning.SIZE: 4}.get(meaning, 5)


def _in_plain_currency(table: Columns, values: list[int]) -> list[int]:
    """Keep the values whose currency the file shows: the book's, or else each holding's own."""
    headed = [x for x in values if table.meanings[x] is Meaning.VALUE]
    named = [x for x in headed if currency_in_text(table.headings[x]) in CODES]
    has_base = any(says(BASE, table.headings[x]) for x in table.meaning(Meaning.CURRENCY))
    local = [x for x in values if says(IN_OWN_CURRENCY, table.headings[x])]
    if named:
        code = currency_in_text(table.headings[named[-1]])
        return [x for x in named if currency_in_text(table.headings[x]) == code]
    if not has_base and table.meaning(Meaning.CURRENCY):
        return local or values
    return [x for x in values if x not in local] or values


def _is_cost(table: Columns, column: int, rivals: list[int]) -> bool:
    """Tell whether another column is a gain: a rival's values less these."""
    gains = [x for x in table.meaning(Meaning.OTHER, Meaning.UNKNOWN) if table.is_numeric(x)]
    for rival, gain in itertools.product(rivals, gains):
        gap = table.numbers(rival) - table.numbers(column) - table.numbers(gain)
        is_gain = gain not in rivals and np.nansum(np.abs(table.numbers(gain))) > 0
        if is_gain and np.isfinite(gap).sum() > 1 and np.nanmax(np.abs(gap)) < 0.02:
            return True
    return False


def _choose_value(table: Columns, values: list[int], verified: set[int]) -> int | None:
    """Narrow the candidates by each piece of evidence in turn. Two that are left are refused."""
    if len(values) < 2:
        return next(iter(values), None)
    if table.is_own_format and (amount := [x for x in values if table.is_headed(x, "amount")]):
        values = amount
    values = _in_plain_currency(table, values)
    values = [x for x in values if not says(_ONE_SIDE, table.headings[x])] or values
    values = [x for x in values if x in verified] or values
    values = [x for x in values if weights_of(table, x) is not None] or values
    best = min(_heading_rank(table, x) for x in values)
    values = [x for x in values if _heading_rank(table, x) == best]
    values = [x for x in values if not _is_cost(table, x, values)] or values
    if _differ(table, values):
        raise DataError(
            f"The market value could be {' or '.join(map(table.label, values))}, and the rows do "
            "not settle it. Keep one, and head it amount."
        )
    return values[0]


def _only(table: Columns, columns: list[int]) -> int | None:
    """Give the column that the headings prefer, unless another says otherwise."""
    columns = [x for x in columns if not says(_ONE_SIDE, table.headings[x])] or columns
    exact = [x for x in columns if words(table.headings[x]) in ("quantity", "qty")]
    columns = exact or [x for x in columns if says(CURRENT, table.headings[x])] or columns
    return columns[0] if columns and not _differ(table, columns) else None


def _check_money_or_units(table: Columns, value: int) -> None:
    """Refuse or doubt a lone Position or Amount, which some brokers fill with units."""
    label = table.label(value)
    if table.meanings[value] is not Meaning.SIZE or table.is_own_format:
        return
    if currency_in_text(label) or any(map(currency_in_text, table.samples[value])):
        return
    prices = table.meaning(Meaning.PRICE, Meaning.COST)
    with np.errstate(all="ignore"):
        units = table.numbers(value) / table.numbers(table.first(Meaning.PRICE))
    units = units[np.isfinite(units)]
    if len(units) > 1 and np.allclose(units, units.round(), rtol=1e-7, atol=0):
        return  # whole numbers of units at those prices
    is_usually_units = words(label).startswith(("pos", "holding", "size", "balance"))
    if any(map(table.is_numeric, prices)):
        raise DataError(
            f"{label} could be money or a number of units, and the rows do not settle it. Head it "
            "amount or quantity."
        )
    if is_usually_units:
        table.findings.guesses.append(
            f"{label} was taken as money. If it is a number of units, head it quantity."
        )


def _unknown_figures(table: Columns) -> list[int]:
    numeric = [x for x in table.meaning(Meaning.UNKNOWN) if table.is_numeric(x)]
    return [x for x in numeric if (np.abs(table.numbers(x) - 1) > 0).any()][:_MOST_UNKNOWN]


def _current_products(table: Columns, quantities: list[int], values: list[int]) -> list[Product]:
    """Try the columns that the headings suggest, and failing those the unknown ones too."""
    prices, unknown = table.meaning(Meaning.PRICE), _unknown_figures(table)
    if products := [*_products(table, quantities, prices, values)]:
        return products
    if not table.meaning(Meaning.QUANTITY):
        quantities = quantities + unknown
    if not table.meaning(Meaning.VALUE):
        values = values + unknown
    products = [*_products(table, quantities, prices or unknown, values)]
    blind = [product for product in products if {product.price, product.value} <= {*unknown}]
    rivals = sorted({product.value for product in blind})
    if not blind or any(weights_of(table, x) is not None for x in rivals):
        return products
    if table.meaning(Meaning.QUANTITY) and not any(_is_cost(table, x, rivals) for x in rivals):
        return [product for product in products if product not in blind]  # the quantity will do
    is_size_a_factor = any(table.meanings[x.quantity] is Meaning.SIZE for x in blind)
    if table.is_own_format and any(table.is_headed(x, "amount") for x in values):
        return []
    if len(rivals) == 1 and (is_size_a_factor or not table.meaning(Meaning.SIZE)):
        raise DataError(
            f"{table.label(rivals[0])} is the product of two other columns, but nothing shows "
            "whether it is the market value or a cost. Head the market value amount, or the "
            "number of units quantity."
        )
    return products if len(rivals) > 1 else []


def _check_one_column_for_both_sides(table: Columns) -> None:
    for column in table.meaning(Meaning.QUANTITY, Meaning.VALUE, Meaning.SIZE, Meaning.UNKNOWN):
        is_for_shorts = {"short", "term"} & {*words(table.headings[column]).split()} == {"short"}
        has_net = any(words(heading).startswith("net") for heading in table.headings)
        if is_for_shorts and not has_net and (np.abs(table.numbers(column)) > 0).any():
            raise DataError(
                f"{table.label(column)} keeps the short positions in a column of their own. Give "
                "one column, negative if short."
            )


def _quantity_by_product(table: Columns, price: int | None, value: int | None) -> int | None:
    """Find a Position that is a number of units, though the value is in another currency.

    Times the price, it then gives the value on some of the rows.
    """
    prices, values = table.numbers(price), table.numbers(value)
    for column in table.meaning(Meaning.SIZE):
        holds = (
            agrees(table.numbers(column) * prices, values, prices) & (prices != 1) & (values != 0)
        )
        if column != value and holds.any():
            return column
    return None


def plan_sizes(table: Columns) -> Sizes:
    """Choose the columns of quantity, current price and current value."""
    _check_one_column_for_both_sides(table)
    quantities = table.meaning(Meaning.QUANTITY, Meaning.SIZE)
    quantities = quantities or table.meaning(Meaning.NOTIONAL)  # a bond's face value
    values = table.meaning(Meaning.VALUE, Meaning.NOTIONAL, Meaning.SIZE)
    costs, flows = table.meaning(Meaning.COST), table.meaning(Meaning.CASH_FLOW)
    products = _current_products(table, quantities, values + flows)
    cost_products = [*_products(table, quantities, costs, costs + values + flows)]
    verified = {product.value for product in products}
    units = {product.quantity for product in products + cost_products} - verified
    bought_for = {x.value for x in cost_products if not says(CURRENT, table.headings[x.value])}
    candidates = {*values, *verified} - units - (bought_for - verified)
    # Where prices are alike, quantities are in proportion to the weights as well.
    if not candidates and not quantities and not table.meaning(Meaning.PRICE) and len(table) > 3:
        candidates = {x for x in _unknown_figures(table) if weights_of(table, x) is not None}
    if table.meaning(Meaning.QUANTITY):  # beside which a Position may be a row's number
        candidates = {x for x in candidates if x in verified or _heading_rank(table, x) != 4}
    value = _choose_value(table, sorted(candidates), verified)

    best = max(products, key=lambda x: (x.value == value, x.rows), default=None)
    at_cost = max(cost_products, key=lambda x: x.rows, default=None)
    quantity = _only(table, table.meaning(Meaning.QUANTITY))
    price = _only(table, table.meaning(Meaning.PRICE))
    if best and any((x.quantity, x.price) == (best.price, best.quantity) for x in products):
        quantity = price = None  # nothing tells which factor is which
    elif best:
        quantity, price = best.quantity, best.price
    elif at_cost and quantity is None:
        quantity = at_cost.quantity
    elif quantity is None:
        quantity = _quantity_by_product(table, price, value)
    if value is None and quantity is None and not table.meaning(Meaning.DV01):
        if len(rivals := table.meaning(Meaning.QUANTITY)) > 1:
            raise DataError(
                f"The quantity could be {' or '.join(map(table.label, rivals))}. Head the right "
                "one quantity."
            )
        raise NoSizes(
            "It has no amount or quantity. Head one column series, and one amount (money, "
            "negative if short, and not a weight or a cost) or quantity."
        )
    if value is not None and table.meanings[value] is Meaning.UNKNOWN:
        table.findings.guesses.append(
            f"{table.label(value)} was taken as the market value on the evidence of the rows "
            "alone. If it is a cost, add the market value, headed amount."
        )
    elif value is not None and quantity is None and value not in verified:
        _check_money_or_units(table, value)
    exposures = [x for x in values if x != value and x not in units]
    notional = next((x for x in exposures if _heading_rank(table, x) in (0, 3)), None)
    multiplier, accrued = table.first(Meaning.MULTIPLIER), _accrued(table, quantity, price, value)
    return Sizes(quantity, price, value, notional, multiplier, at_cost, accrued)
