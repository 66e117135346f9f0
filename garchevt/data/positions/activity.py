"""Whether the rows are holdings, lots or trades, their signs, and the day that they are for."""

import functools
import itertools
import re
from enum import StrEnum

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.cells.dates import is_date
from garchevt.data.cells.vocabulary import words
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import AS_OF, CURRENT, Meaning, any_of, says
from garchevt.data.positions.names import Names
from garchevt.data.positions.sizes import Sizes, weights_of
from garchevt.errors import DataError

_BUY = any_of(
    r"buy\w* bought bot bto btc ^b$ purchase\w* reinvest(ment|_shares)? kauf koop achat compra kop"
)
_SELL = any_of(r"sell\w* sold sld sto stc ^s$ sale verkauf verkoop vente venta vend\w+ salj")
_LONG, _SHORT = any_of("^long$ ^l$"), any_of("^short$ ^s$")
_CASH_FLOW = any_of(
    r"""dividend\w* c?div interest deposit withdrawal transfer\w* fee tax journal ach wire split
    funds_received redemption"""
)
_END = any_of(r"matur\w* exp expir\w* deliver\w*")
_EXPOSURE = any_of("exposure")
_OPENED = any_of(r"purchase\w* acqui\w* entry open\w* buy bought lot kauf\w* achat compra")
_CLOSED = any_of("exit sold closed")
_PAYMENT = any_of(r"pay\w*_date dividend_per_share withh\w+")
_SHORT_TITLE = re.compile(r"shorts?( (open )?(positions?|stocks?|equities|book|sales))?")
_UNFILLED = any_of(r"cancel\w* rejected expired")
_ORDER = any_of(r"filled submitted working executed cancel\w* rejected")


class Activity(StrEnum):
    """What a table lists. `PURCHASES` are lots with only the prices that were paid."""

    HOLDINGS = "holdings"
    LOTS = "lots"
    PURCHASES = "lots at cost"
    TRADES = "trades"
    ORDERS = "orders"
    CASH_FLOWS = "trades and cash flows"


NOT_POSITIONS = (Activity.TRADES, Activity.ORDERS, Activity.CASH_FLOWS)


@functools.lru_cache(2**10)
def _sign(side: str) -> int:
    if says(_SELL, side) or says(_SHORT, side):
        return -1
    return 1 if says(_BUY, side) or says(_LONG, side) else 0


def side_column(table: Columns) -> int | None:
    """Find the column that says long or short, or what was done: by heading, or by its entries."""
    if (headed := table.first(Meaning.SIDE, "side")) is not None:
        return headed
    for column in table.meaning(Meaning.KIND, Meaning.NAME, Meaning.UNKNOWN):
        sample = table.samples[column]
        if table.findings.uses.get(column) == "series":
            continue
        short = [cell for cell in sample if 2 < len(cell) < 20]
        sides = sum(bool(_sign(cell)) for cell in short)
        if table.meanings[column] is Meaning.KIND and sides:
            sides += sum(says(_CASH_FLOW, cell) for cell in short)
        if sides >= 0.8 * len(sample) > 0:
            return column
    return None


def lists_orders(table: Columns) -> bool:
    """Tell a table of orders by their statuses."""
    statuses = (table.samples[column] for column in table.meaning(Meaning.STATUS))
    return any(says(_ORDER, cell) for cell in {*itertools.chain(*statuses)})


def _has_closed_rows(table: Columns) -> bool:
    if any(says(_CLOSED, table.headings[x]) for x in table.meaning(Meaning.TRADE_DATE)):
        return True
    statuses = (table.samples[column] for column in table.meaning(Meaning.STATUS))
    return any(says(_CLOSED, cell) for cell in {*itertools.chain(*statuses)})


def _lists_income(table: Columns, sizes: Sizes) -> bool:
    """Tell a table of dividends: a bare amount beside a payment's terms, and no price."""
    if sizes.value is None or sizes.price is not None or table.is_own_format:
        return False
    is_bare_amount = table.meanings[sizes.value] is Meaning.SIZE
    return is_bare_amount and any(says(_PAYMENT, heading) for heading in table.headings)


def _opposed(table: Columns, sizes: Sizes, is_holding: Mask) -> tuple[Mask, Mask]:
    """Tell the rows whose value has the sign opposite to quantity x price, and those with both."""
    price = np.nan_to_num(np.sign(table.numbers(sizes.price)), nan=1.0)
    signs = np.sign(table.numbers(sizes.quantity)) * np.sign(table.numbers(sizes.value)) * price
    return (signs < 0) & is_holding, (np.abs(signs) > 0) & is_holding


def _price_varies(table: Columns, sizes: Sizes, names: Names, is_holding: Mask) -> bool:
    """Tell whether a name has two prices, which cannot both be today's."""
    prices = table.numbers(sizes.price)
    rows = np.flatnonzero(is_holding & np.isfinite(prices))
    pairs = {(names.series[row], prices[row]) for row in rows}
    return len(pairs) > len({name for name, _ in pairs})


def _is_marked(table: Columns, sizes: Sizes) -> bool:
    """Tell whether the table values its rows at today's prices, and not at those that were paid."""
    columns = [column for column in (sizes.price, sizes.value) if column is not None]
    if any(says(CURRENT, table.label(x)) or says(_EXPOSURE, table.label(x)) for x in columns):
        return True
    if sizes.value is not None and weights_of(table, sizes.value) is not None:
        return True
    has_gain = any(re.search("unreali[sz]ed|gain", words(x)) for x in table.headings)
    return bool(columns) and (has_gain or bool(table.meaning(Meaning.COST)))


def book_date_column(table: Columns) -> int | None:
    """Give the column that may date the book. A purchase's date or a dividend's does not."""
    stated = [x for x in table.meaning(Meaning.DATE) if says(AS_OF, table.headings[x])]
    return stated[0] if stated else table.first(Meaning.DATE, "date")


def repeating_date_column(
    table: Columns, sizes: Sizes, names: Names, is_holding: Mask
) -> int | None:
    """Find a column, whatever its heading, under each of whose dates the same holdings recur."""
    series = [*itertools.compress(names.series, is_holding)]
    if 4 * len({*series}) > 3 * len(series):
        return None
    for column in table.meaning(Meaning.OTHER, Meaning.UNKNOWN):
        texts = [*itertools.compress(table.text(column), is_holding)]
        distinct = [*dict.fromkeys(texts)]
        if not 1 < len(distinct) <= len(texts) / 2 or not all(map(is_date, distinct)):
            continue
        days = [*map({text: day for day, text in enumerate(distinct)}.__getitem__, texts)]
        is_once_a_day = len({*zip(days, series, strict=True)}) == len(series)
        is_an_end = says(_END, table.headings[column])
        if (
            is_once_a_day
            and not is_an_end
            and all(_from_date_to_date(table, sizes, names, is_holding, days))
        ):
            return column
    return None


def find_activity(table: Columns, sizes: Sizes, names: Names, is_holding: Mask) -> Activity:
    """Tell what the rows are by their signs and sides. `dates_the_book` weighs their dates."""
    if lists_orders(table):
        return Activity.ORDERS
    sides = {*itertools.compress(table.text(side_column(table)), is_holding)}
    if any(says(_CASH_FLOW, side) and not _sign(side) for side in sides):
        return Activity.CASH_FLOWS
    if _lists_income(table, sizes):
        return Activity.CASH_FLOWS
    if _has_closed_rows(table):
        return Activity.TRADES
    is_opposed, has_signs = _opposed(table, sizes, is_holding)
    is_marked = _is_marked(table, sizes)
    has_trade_date = bool(table.meaning(Meaning.TRADE_DATE))
    has_date = has_trade_date or book_date_column(table) is not None
    has_flows = any(map(table.is_numeric, table.meaning(Meaning.CASH_FLOW)))
    is_paid_for = is_opposed.any() and np.array_equal(is_opposed, has_signs) and has_date
    if has_flows or (is_paid_for and not is_marked and not table.is_own_format):
        return Activity.TRADES
    is_dealt = any(says(_BUY, x) or (says(_SELL, x) and len(x) > 1) for x in sides)
    if is_marked:
        is_at_trade_prices = is_dealt and _price_varies(table, sizes, names, is_holding)
        if not is_at_trade_prices:
            return Activity.LOTS if has_trade_date else Activity.HOLDINGS
    is_stated_in_money = table.is_own_format and sizes.value is not None and not has_date
    is_priced_deal = is_dealt and sizes.price is not None and not is_stated_in_money
    is_dated_deal = is_dealt and has_date and not table.is_own_format
    if not (has_trade_date or is_priced_deal or is_dated_deal):
        return Activity.HOLDINGS
    opened = [x for x in table.meaning(Meaning.TRADE_DATE) if says(_OPENED, table.headings[x])]
    if opened and sizes.quantity is not None and not is_opposed.any():
        return Activity.PURCHASES  # of which a short one is a lot too
    if opened and table.is_own_format and sizes.quantity is None:
        return Activity.LOTS
    has_sales = any(_sign(side) < 0 for side in sides) or is_opposed.any()
    has_sales = has_sales or (table.numbers(sizes.quantity)[is_holding] < 0).any()
    return Activity.TRADES if has_sales or sizes.quantity is None else Activity.PURCHASES


def _from_date_to_date(
    table: Columns, sizes: Sizes, names: Names, is_holding: Mask, days: list[int]
) -> tuple[bool, bool]:
    """Tell whether most names recur on the next date, and whether their sizes look held there."""
    size = np.nan_to_num(table.numbers(sizes.value if sizes.quantity is None else sizes.quantity))
    by_day: dict[int, dict[str, float]] = {day: {} for day in sorted(days)}
    for day, row in zip(days, np.flatnonzero(is_holding), strict=True):
        by_day[day][names.series[row]] = size[row]
    steps = [*itertools.pairwise(by_day.values())]
    pairs = [(before[x], after[x]) for before, after in steps for x in before.keys() & after.keys()]
    recurs = 2 * len(pairs) >= sum(min(len(before), len(after)) for before, after in steps)
    is_unchanged = 2 * sum(before == after for before, after in pairs) >= len(pairs)
    keeps_sign = all(before * after >= 0 for before, after in pairs)
    is_wide = len(days) >= 2 * len(by_day)
    return recurs, is_wide and (is_unchanged or (keeps_sign and sizes.value is not None))


def dates_the_book(
    table: Columns, sizes: Sizes, names: Names, is_holding: Mask, days: list[int]
) -> bool:
    """Tell whether each of several dates lists the whole book, or only dates a lot or a price."""
    column = book_date_column(table)
    assert column is not None
    label = table.label(column)
    recurs, looks_held = _from_date_to_date(table, sizes, names, is_holding, days)
    is_stated = table.is_own_format or says(AS_OF, label)
    is_marked = _is_marked(table, sizes)
    varies = _price_varies(table, sizes, names, is_holding)
    is_priced_once = sizes.price is not None and not varies
    is_in_money = sizes.value is not None and (sizes.price is None or sizes.quantity is None)
    if recurs and (is_stated or looks_held or is_in_money or (is_marked and varies)):
        if not (is_priced_once and is_marked and not looks_held and not is_stated):
            return True
    elif table.is_own_format or (is_stated and not is_priced_once):
        (table.findings.warnings if table.is_own_format else table.findings.doubts).append(
            f"Each {label} was taken to list the whole book, though few holdings last from one to "
            f"the next. If the rows are all held together, remove {label}."
        )
        return True
    is_only_at_cost = sizes.value is None and sizes.price is None and table.meaning(Meaning.COST)
    has_shorts = (table.numbers(sizes.quantity)[is_holding] < 0).any()
    if ((is_marked or is_stated) and is_priced_once) or (is_only_at_cost and not has_shorts):
        return False
    raise DataError(
        f"The rows could be trades, lots that are still held, or the whole book on each {label}. "
        "For lots, head that column purchase date; for whole books, head the names series."
    )


def _check_trades(table: Columns, names: Names, is_holding: Mask) -> None:
    for column in table.meaning(Meaning.STATUS):
        for row in np.flatnonzero(is_holding):
            if says(_UNFILLED, status := table.text(column)[row]):
                raise DataError(f"An order for {names.series[row]} is {status}. Remove it.")


def _check_short_sections(table: Columns, names: Names, is_holding: Mask, signs: Floats) -> None:
    """Refuse positions that only a title above them shows to be short."""
    for row in np.flatnonzero(~is_holding[:-1] & is_holding[1:] & (signs[1:] > 0)):
        title = next(filter(None, table.section.rows[row]), "")
        if _SHORT_TITLE.fullmatch(words(title)):
            raise DataError(
                f"{names.series[row + 1]} stands under {title!r}, but is positive. Make short "
                "positions negative, or add a column side."
            )


def find_signs(
    table: Columns, sizes: Sizes, names: Names, is_holding: Mask, activity: Activity, is_gain: Mask
) -> Floats:
    """Give 1 for a long position or a purchase, and -1 for a short one or a sale.

    Where a value `is_gain`, its sign says nothing of the side.
    """
    value, quantity = table.numbers(sizes.value), table.numbers(sizes.quantity)
    is_value_negative = (value < 0) & ~(table.numbers(sizes.price) < 0) & ~is_gain
    is_negative = is_value_negative | (quantity < 0) | (table.numbers(sizes.notional) < 0)
    column = side_column(table)
    if activity in NOT_POSITIONS:
        _check_trades(table, names, is_holding)
        if activity is Activity.CASH_FLOWS and column is None:
            raise DataError(
                "It lists cash flows, and not purchases or sales. Give a file of those."
            )
        is_opposed, has_signs = _opposed(table, sizes, is_holding)
        if column is None and is_opposed.any() and not np.array_equal(is_opposed, has_signs):
            raise DataError("Its signs do not tell purchases from sales. Add a column side.")
        is_told = (np.abs(quantity) > 0) | np.array([*map(bool, table.text(column))])
        is_negative = np.where(is_told, quantity < 0, is_negative)
    signs = np.where(is_negative, -1.0, 1.0)
    table.use(column, "side")
    sides = table.text(column)
    for row in np.flatnonzero(is_holding & np.array([*map(bool, sides)])):
        sign = _sign(sides[row])
        if not sign and says(_CASH_FLOW, sides[row]):
            raise DataError(
                f"A row for {names.series[row]} is a cash flow, {sides[row]!r}, and not a purchase "
                "or a sale. Remove such rows."
            )
        if not sign or (sign > 0 and is_negative[row]):
            size = quantity[row] if np.isnan(value[row]) else value[row]
            raise DataError(
                f"An amount of {size:g} has the side {sides[row]!r}. Give long or short."
            )
        signs[row] = sign
    _check_short_sections(table, names, is_holding, signs)
    return signs
