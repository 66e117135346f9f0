"""The currency that each holding is exposed to, and the one that its value is stated in."""

import itertools
from dataclasses import dataclass

import numpy as np

from garchevt.data.cells.column import Mask
from garchevt.data.currency_codes import known_code, major_unit
from garchevt.data.holdings import CASH
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import BASE, LOCAL, Meaning, says
from garchevt.data.positions.names import Names
from garchevt.data.positions.sizes import IN_OWN_CURRENCY, Sizes, agrees, clean_values, scales
from garchevt.data.positions.symbols import (
    SHARED,
    currency_in_number,
    currency_in_text,
    currency_named,
)
from garchevt.errors import DataError


@dataclass(frozen=True)
class Currencies:
    """Each row's codes, empty where the file does not show them.

    Attributes
    ----------
    exposure, price, value
        The currency that it moves with, and those that its price and its value are written in.
        The last two may be minor units, such as GBX.
    """

    exposure: list[str]
    price: list[str]
    value: list[str]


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
    codes = [*map(currency_named, table.text(columns[0]))]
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
    listed = _settle_symbols(table, listed, table.text(None), is_holding)
    in_price = _settle_symbols(table, _written_in(table, sizes.price), listed, is_holding)
    in_value = _settle_symbols(table, _written_in(table, sizes.value), listed, is_holding)
    priced_in = _either(in_price, listed)

    is_spot = is_holding & (np.array(kinds) == "")
    if sizes.value not in own_values:
        is_plain, _ = _converted_rows(table, sizes, is_spot)
        is_in_listed = is_plain & (bool(plain) and not local)
        in_value = _either(in_value, np.where(is_in_listed, "", base_codes).tolist())
    if not any(in_value):
        stated = _infer_stated(table, sizes, priced_in, is_spot)
        if stated is None:
            return _in_unknown_currency(table, sizes, listed, is_holding)
        in_value = [stated] * len(table)
    in_names = [
        currency_in_text(description) if kind == CASH else ""
        for description, kind in zip(names.descriptions, kinds, strict=True)
    ]
    in_names = ["" if code in SHARED else code for code in in_names]
    in_value = _either(in_value, priced_in, in_names)
    local_codes = ["" if code in SHARED else code for code in local_codes]
    exposure = _either(local_codes, in_names, listed, in_price, in_value)
    return Currencies([*map(major_unit, exposure)], _either(priced_in, in_value), in_value)


def _in_unknown_currency(
    table: Columns, sizes: Sizes, listed: list[str], is_holding: Mask
) -> Currencies:
    """Refuse values that were converted to an unnamed currency, unless all moved with one."""
    assert sizes.value is not None
    label = table.label(sizes.value)
    problem = (
        f"{label} does not seem to be in the currency of the prices, and nothing says which it is "
        f"in. Put its code in the heading, as in '{label} (EUR)'."
    )
    if len({code for code, is_held in zip(listed, is_holding, strict=True) if is_held}) > 1:
        raise DataError(problem)
    table.findings.doubts.append(problem)
    return Currencies(*[table.text(None)] * 3)
