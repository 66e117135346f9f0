"""The currency that each holding is exposed to, and the one that its value is stated in."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from garchevt.data.cells.column import Mask
from garchevt.data.currency_codes import known_code, major_unit
from garchevt.data.holdings import CASH
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.funds import differ, implied_totals, weights_of_fund
from garchevt.data.positions.headings import BASE, LOCAL, Meaning, says
from garchevt.data.positions.names import Names
from garchevt.data.positions.proof import OWN
from garchevt.data.positions.sizes import IN_OWN_CURRENCY, Sizes, agrees, clean_values, scales
from garchevt.data.positions.symbols import (
    SHARED,
    currency_in_cell,
    currency_in_number,
    currency_in_text,
)
from garchevt.data.positions.titles import titled_currencies
from garchevt.errors import DataError


@dataclass(frozen=True)
class Currencies:
    """Each row's codes, empty where the file does not show them.

    Attributes
    ----------
    exposure, price, value
        The currency that it moves with, and those that its price and its value are written in.
        The last two may be minor units, such as GBX.
    is_converted
        Whether the values are in a currency that the file does not name.
    """

    exposure: list[str]
    price: list[str]
    value: list[str]
    is_converted: bool = False


def _either(*choices: list[str]) -> list[str]:
    return [next(filter(None, codes), "") for codes in zip(*choices, strict=True)]


def _written_in(table: Columns, column: int | None) -> list[str]:
    """Give the currency in each of a column's numbers, or else in its heading."""
    if column is None:
        return table.text(None)
    headed = currency_in_text(table.headings[column])
    cells = zip(table.text(column), np.isfinite(table.numbers(column)), strict=True)
    codes = [currency_in_number(cell) if is_read else "" for cell, is_read in cells]
    return [headed if headed and code in ("", *SHARED) else code for code in codes]


def _column_codes(table: Columns, columns: list[int], purpose: str, held: Mask) -> list[str]:
    if not columns:
        return table.text(None)
    codes = [*map(currency_in_cell, table.text(columns[0]))]
    in_use = {*itertools.compress(codes, held)} - {""}
    if unknown := sorted(x for x in in_use if x not in SHARED and not known_code(x)):
        raise DataError(
            f"{unknown[0]!r} is not a currency's code. Write one such as EUR, or GBp for pence."
        )
    table.use(columns[0], purpose)
    return codes


def _settle_symbols(table: Columns, codes: list[str], listed: list[str], held: Mask) -> list[str]:
    """Replace $, ¥ and kr by the row's listed currency, or by the usual one beside others."""
    in_use = {major_unit(code) for code, is_held in zip(codes, held, strict=True) if is_held} - {""}
    meant = {}
    for symbol in sorted(in_use & SHARED.keys()):
        usual, *others = family = SHARED[symbol]
        beside = {x for x, code in zip(listed, codes, strict=True) if code == symbol} - {"", symbol}
        is_listed = bool(beside) and beside <= {*family}
        if is_listed or (len(in_use) == 1 and not beside):
            meant[symbol] = ""
            continue
        is_yuan_likely = symbol == "¥" and bool(in_use & {"HKD", *others})
        if not usual or usual in in_use or is_yuan_likely:
            raise DataError(
                f"{symbol} stands beside other currencies, and could be "
                f"{' or '.join([*filter(None, family)][:3])}. Add a column currency, with codes."
            )
        meant[symbol] = usual
        if (remark := f"{symbol} was taken as {usual}.") not in table.findings.remarks:
            table.findings.remarks.append(remark)
    return [meant.get(code, "" if code in SHARED else code) for code in codes]


def _converted_rows(table: Columns, sizes: Sizes, is_spot: Mask) -> tuple[Mask, Mask]:
    """Tell the rows whose value is quantity x price as it stands, and those where it is not."""
    price, value = table.numbers(sizes.price), clean_values(table, sizes)
    unconverted = table.numbers(sizes.quantity) * price * scales(table)[:2]
    is_complete = (np.abs(unconverted[0]) > 0) & (np.abs(value) > 0) & is_spot
    is_plain = agrees(unconverted, value, price).any(axis=0)
    return is_complete & is_plain, is_complete & ~is_plain


def _is_usual(is_plain: Mask, is_converted: Mask, rows: Mask) -> bool:
    """Tell that some rows need no rate from one's matching by chance, as a yen does a cent."""
    return bool(2 * is_plain[rows].sum() >= is_converted[rows].sum())


def _infer_stated(table: Columns, sizes: Sizes, priced_in: list[str], is_spot: Mask) -> str | None:
    """Give the currency that all the values were converted to: the one whose rows needed no rate.

    It is empty if they were not converted, and None if they were but no row shows to what.
    """
    is_plain, is_converted = _converted_rows(table, sizes, is_spot)
    codes = np.array([*map(major_unit, priced_in)])
    plain = {
        x
        for x in {*codes[is_plain].tolist()} - {""}
        if _is_usual(is_plain, is_converted, codes == x)
    }
    converted = {*codes[is_converted].tolist()} - {""} - plain
    is_said = sizes.value is not None and "base" in table.headings[sizes.value].lower()
    if not converted and not (is_said and not plain and any(priced_in)):
        return ""
    return plain.pop() if len(plain) == 1 else None


def _titled(table: Columns, sizes: Sizes, is_holding: Mask) -> list[str]:
    """Give the currencies in the titles. One for all the rows yields to any in the numbers."""
    codes = titled_currencies(table, is_holding)
    written = {*_written_in(table, sizes.value), *_written_in(table, sizes.price)}
    if len({*itertools.compress(codes, is_holding)}) == 1 and written - {""} - SHARED.keys():
        return table.text(None)
    return codes


def find_currencies(
    table: Columns, sizes: Sizes, names: Names, kinds: list[str], is_holding: Mask
) -> Currencies:
    """Read the currencies from their columns, and from the numbers' own cells and headings."""
    columns = table.meaning(Meaning.CURRENCY)
    local = [x for x in columns if says(LOCAL, table.headings[x])]
    base = [x for x in columns if says(BASE, table.headings[x]) and x not in local]
    plain = [x for x in columns if x not in local + base]
    local_codes = _column_codes(table, local, "currency", is_holding)
    if local and not base:  # beside a local currency, the plain one is that of the values
        base = plain
    base_codes = _column_codes(table, base, "currency of the amount", is_holding)
    if any("price" in table.headings[x].lower() for x in local):
        plain = []
    plain_codes = _column_codes(table, plain, "currency", is_holding)
    own_values = [x for x in table.meaning(Meaning.VALUE) if says(IN_OWN_CURRENCY, table.label(x))]
    listed = _either(plain_codes, local_codes, _written_in(table, next(iter(own_values), None)))
    if not any(itertools.compress(listed, is_holding)):
        listed = _titled(table, sizes, is_holding)
    listed = _settle_symbols(table, listed, table.text(None), is_holding)
    in_price = _settle_symbols(table, _written_in(table, sizes.price), listed, is_holding)
    in_value = _settle_symbols(table, _written_in(table, sizes.value), listed, is_holding)
    priced_in = _either(in_price, listed)

    is_spot = is_holding & (np.array(kinds) == "")
    if sizes.value not in own_values:
        is_plain, _ = _converted_rows(table, sizes, is_spot)
        is_in_listed = is_plain & (bool(plain) and not local)
        in_value = _either(in_value, np.where(is_in_listed, "", base_codes).tolist())
    stated: str | None = ""
    if not any(in_value):
        stated = _infer_stated(table, sizes, priced_in, is_spot)
        in_value = [stated or ""] * len(table)
    in_names = [
        currency_in_text(description) if kind == CASH else ""
        for description, kind in zip(names.descriptions, kinds, strict=True)
    ]
    in_names = ["" if code in SHARED else code for code in in_names]
    in_value = _either(in_value, priced_in, in_names)
    local_codes = ["" if code in SHARED else code for code in local_codes]
    exposure = _either(local_codes, in_names, listed, in_price, in_value)
    return Currencies(
        [*map(major_unit, exposure)], _either(priced_in, in_value), in_value, stated is None
    )


def _are_in_one(table: Columns, sizes: Sizes, currencies: Currencies, is_holding: Mask) -> bool:
    """Tell values that are said to be in several currencies, though the weights need no rates."""
    codes = np.array([*map(major_unit, currencies.value)])
    parts = [is_holding & (codes == code) for code in {*codes[is_holding]} - {""}]
    if len(parts) < 2 or table.is_own_format or table.meaning(Meaning.FX):
        return False
    bounds = implied_totals(table.numbers(sizes.value), weights_of_fund(table), parts)
    return len(bounds) > 1 and not differ(bounds)


def at_par_in(
    table: Columns, sizes: Sizes, currencies: Currencies, is_cash: Mask
) -> tuple[set[str], set[str]]:
    """Give the currencies whose cash is worth its number of units, and all whose cash has units."""
    with np.errstate(all="ignore"):
        rates = table.numbers(sizes.value) / table.numbers(sizes.quantity)
    codes, is_at_par = np.array(currencies.exposure), np.abs(rates - 1) < 1e-3
    at_par, others = ({*codes[is_cash & x].tolist()} - {""} for x in (is_at_par, rates > 0))
    return at_par, others


def _cash_at_par(table: Columns, sizes: Sizes, currencies: Currencies, is_cash: Mask) -> str | None:
    """Give the currency whose cash alone is worth its number of units."""
    at_par, others = at_par_in(table, sizes, currencies, is_cash)
    return at_par.pop() if len(at_par) == 1 < len(others) else None


def settle_currency(
    table: Columns,
    sizes: Sizes,
    currencies: Currencies,
    kinds: list[str],
    is_holding: Mask,
    is_added_up: bool,
    total_in: str,
    proven: Callable[[list[str]], str | None],
    books_currency: str,
) -> Currencies:
    """Say which currency the values are in. `proven` gives the candidate that the prices show."""
    if sizes.value is None or table.is_own_format:
        return currencies
    label = table.label(sizes.value)
    written = {*map(major_unit, itertools.compress(currencies.value, is_holding))} - {""}
    priced_in = {*map(major_unit, itertools.compress(currencies.price, is_holding))} - {""}
    is_mixed = len(written) > 1 and not table.meaning(Meaning.FX)
    is_unpriced = sizes.price is None or sizes.quantity is None
    is_in_one = _are_in_one(table, sizes, currencies, is_holding) or (
        is_mixed and is_added_up and is_unpriced
    )

    def in_one(code: str) -> Currencies:
        table.findings.checks.append(f"{label} is in {code}")
        return replace(currencies, value=[code] * len(table), is_converted=False)

    if currencies.is_converted or is_in_one:
        others = sorted(priced_in | {"USD", "EUR"})
        code = proven([*dict.fromkeys([*filter(None, [books_currency]), *others])])
        code = code or _cash_at_par(
            table, sizes, currencies, is_holding & (np.array(kinds) == CASH)
        )
        if code := code or total_in:
            return in_one(code)
        problem = "does not seem to be in the currency of the prices, and nothing says which it is"
        if is_in_one:
            problem = "is all in one currency, by its total or weights, but the rows name several"
        cure = "--currency, with the rates among the prices"
        if books_currency or sizes.quantity is None:  # the rates have shown nothing, or cannot
            cure = "its currency with --layout"
        problem = (
            f"{label} {problem}. Put its code in the heading, as in '{label} (EUR)'; or give "
            f"{cure}."
        )
        if len(priced_in) > 1:
            raise DataError(problem)
        table.findings.doubts.append(problem)
        return Currencies(table.text(None), table.text(None), table.text(None))
    is_own = all(
        major_unit(x) == major_unit(y)
        for x, y in zip(currencies.value, currencies.price, strict=True)
    )
    as_read = OWN if is_own or len(written) != 1 else min(written)
    code = (
        proven([*dict.fromkeys([as_read, OWN, books_currency])])
        if is_unpriced or not priced_in
        else None
    )
    if code is None and is_mixed and is_unpriced:
        table.findings.doubts.append(
            f"{label} was taken to be in each row's own currency. Say so with --layout; or if it "
            f"is all in one, put its code in the heading, as in '{label} (EUR)'."
        )
    if code is None or code == as_read:
        return currencies
    return in_one(code) if code else replace(currencies, value=[*map(major_unit, currencies.price)])
