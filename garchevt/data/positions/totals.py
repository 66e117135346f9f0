"""Which rows are holdings, and which are totals, details or notices."""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Mask
from garchevt.data.cells.dates import is_date
from garchevt.data.cells.numbers import is_number, readings
from garchevt.data.cells.vocabulary import words
from garchevt.data.currency_codes import known_code
from garchevt.data.positions.columns import Columns
from garchevt.data.positions.headings import Meaning, any_of, says, scale_of
from garchevt.data.positions.instruments import CASH_WORDS
from garchevt.data.positions.names import Names
from garchevt.data.positions.sections import is_marked_amount
from garchevt.data.positions.sizes import Sizes
from garchevt.data.positions.symbols import currency_in_number, currency_in_text
from garchevt.data.positions.titles import currency_titles
from garchevt.data.positions.witness import Witness
from garchevt.errors import DataError
from garchevt.words import counted, money, some_of

_TOTAL = any_of(
    r"(sub)?total(s|e|es|t|en)? sum \w*summe gesamt\w* totaal summ?a razem 合計 合计 итого"
)
_OF_THE_BOOK = any_of("grand sub account portfolio positions net general overall market value")
_STATED_TOTAL = re.compile(
    r"(total )?((fund )?net assets( of fund)?|(market |portfolio |account )value)"
    r"( [a-z]{3})?|total value"
)
_ISIN_LENGTH = 12
_SHORT_DATE = re.compile(r"\d{1,4}([/.-])\d\d?\1\d{1,4}")
_SPLIT_NUMBER = re.compile(r"(^|\t)\W{0,2}\d{1,3}\t\d{2,3}(\.\d+)?(\t|$)")


@dataclass(frozen=True)
class RowTypes:
    """Which rows are holdings, and which are totals."""

    is_holding: Mask
    is_total: Mask


def _lot_details(table: Columns, sizes: Sizes, names: Names) -> Mask:
    """Find lots that are listed under the holding that already adds them up."""
    for column, sample in enumerate(table.samples):
        if {"summary", "lot"} <= {cell.lower() for cell in sample}:
            table.use(column, "level of detail")
            return np.array([cell.lower() == "lot" for cell in table.text(column)])
    is_dated = np.array([bool(_SHORT_DATE.fullmatch(name)) for name in names.series])
    if is_dated[0] or not is_dated.any():
        return np.zeros(len(table), bool)
    # A lot whose date is not known has no name either.
    is_nameless = np.array([not name for name in names.series])
    is_beside_lot = np.roll(is_dated, 1) | np.roll(is_dated, -1)
    has_same_price = np.append(False, np.diff(table.numbers(sizes.price)) == 0)
    return np.asarray(is_dated | (is_nameless & is_beside_lot & has_same_price))


def _group_headings(table: Columns, sizes: Sizes, is_sized: Mask) -> Mask:
    """Find rows with no size, one of whose figures is the sum of those of the rows below."""
    is_heading = np.zeros(len(table), bool)
    unsized = np.flatnonzero(~is_sized)
    if table.is_own_format or not 0 < len(unsized) < len(table):
        return is_heading
    stops = np.append(unsized[1:], len(table))
    for column in filter(table.is_numeric, table.meaning(Meaning.OTHER, Meaning.UNKNOWN)):
        figures = np.nan_to_num(table.numbers(column))
        running = figures.cumsum()
        adds_up = np.abs(running[stops - 1] - running[unsized] - figures[unsized]) < 0.011
        adds_up &= (figures[unsized] != 0) & (stops - unsized > 2)
        if adds_up.any():
            is_heading[unsized[adds_up]] = True
            # A group of one may repeat its size too.
            same = [figures, table.numbers(sizes.quantity), table.numbers(sizes.price)]
            is_heading[:-1] |= (np.diff(same) == 0).all(axis=0) & (figures[:-1] != 0)
            break
    return is_heading


def _is_sum(total: float, sums: Floats, count: int) -> bool:
    rounding = 0.5 if total % 1 == 0 and abs(total) > 1000 else 0.005
    return bool((np.abs(sums - total) <= rounding * (count + 1)).any())


def _adds_up_neighbours(values: Floats, is_summed: Mask, row: int, fewest: int) -> bool:
    """Tell whether a row is the sum of some rows just above it, or just below."""
    above, below = values[:row][is_summed[:row]], values[row + 1 :][is_summed[row + 1 :]]
    sums = np.append(above[::-1].cumsum()[fewest - 1 :], below.cumsum()[fewest - 1 :])
    return values[row] != 0 and _is_sum(values[row], sums, min(len(above) + len(below), 4))


def _lacks_code(table: Columns, is_sized: Mask) -> Mask:
    """Tell the rows of a broker's table that lack a ticker or a code which most others have."""
    columns = [] if table.is_own_format else table.meaning(Meaning.TICKER, Meaning.CODE)
    lacks_code = np.zeros(len(table), bool)
    for column in columns:
        has_one = np.array([*map(bool, table.text(column))])
        if 2 * has_one[is_sized].sum() >= is_sized.sum():
            lacks_code |= ~has_one
    return lacks_code


def _totals(table: Columns, sizes: Sizes, names: Names, known: Witness, is_sized: Mask) -> Mask:
    """Find totals by label and by sum. A row with a price is a holding, such as Total SE."""
    values = table.numbers(sizes.value)
    is_priced = np.abs(table.numbers(sizes.price)) > 0
    has_quantity = np.isfinite(table.numbers(sizes.quantity))
    is_bare = ~has_quantity & bool(has_quantity.any())
    has_prices = bool(is_priced.any())
    lacks_code = _lacks_code(table, is_sized)
    filled = np.array([sum(map(bool, row)) for row in table.section.rows])
    is_sparse = lacks_code | (filled < np.median(filled[is_sized]) if is_sized.any() else False)
    is_total = np.zeros(len(table), bool)
    is_summed = is_sized & np.isfinite(values)
    unsure = []
    for row in np.flatnonzero(is_sized & ~is_priced).tolist():
        name = names.series[row]
        if name in known:
            continue
        first_cell = next(filter(None, table.section.rows[row]))
        labels = [text for text in map(words, {name, first_cell}) if _TOTAL.search(text)]
        is_only_total = any(not _OF_THE_BOOK.sub("", _TOTAL.sub("", x)).strip() for x in labels)
        is_only_total |= not has_quantity[row] and bool(_STATED_TOTAL.fullmatch(words(name)))
        if is_only_total or (labels and is_bare[row] and has_prices):
            is_total[row] = True
        elif labels or not name:
            unsure.append((row, 1 if is_bare[row] else 2))
        elif says(CASH_WORDS, names.descriptions[row]):
            continue
        elif is_bare[row] and (has_prices or lacks_code[row]):
            unsure.append((row, 1))
        elif not table.is_own_format and (is_bare[row] or has_prices or is_sparse[row]):
            unsure.append((row, 2))
    # A spreadsheet's total may add up the prices too.
    for row in np.flatnonzero(is_priced & is_sized).tolist():
        name = names.series[row]
        if re.fullmatch("(?i:(grand )?totals?)|Summ?e?", name) and name not in known:
            is_total[row] = True
    is_summed &= ~is_total
    is_sure = is_summed.copy()
    is_sure[[row for row, _ in unsure]] = False
    for row, fewest in unsure:
        is_total[row] = any(
            _adds_up_neighbours(values, rows & ~is_total, row, fewest)
            for rows in (is_sure, is_summed)
        )
    return is_total


def _not_money(table: Columns, column: int, row: int, name: str, what: str) -> DataError:
    wanted = "money" if what == "amount" else "a number"
    cell = table.section.rows[row][column]
    return DataError(f"The {what} of {name}, {cell!r}, is not {wanted}. Correct it.")


def _check_unsized(
    table: Columns, sizes: Sizes, names: Names, known: Witness, is_sized: Mask
) -> None:
    """Refuse a holding whose size is missing, and name the titles and notices."""
    column = sizes.value if sizes.value is not None else sizes.quantity
    column = table.meaning(Meaning.DV01)[0] if column is None else column
    what = "amount" if column == sizes.value else table.meanings[column].name.lower()
    last = max(np.flatnonzero(is_sized), default=len(table))
    is_plain = sizes.price is None and len(table.headings) < 5
    is_garbled = table.is_unreadable(sizes.value) | table.is_unreadable(sizes.quantity)
    is_watched = np.isfinite(table.numbers(sizes.price)) & (sizes.value is None)
    has_only_isins = all(
        len(x) == _ISIN_LENGTH for x in itertools.compress(table.text(names.column), is_sized)
    )
    few_cells = max(2, sum(map(bool, table.section.rows[min(last, len(table) - 1)])) // 5)
    is_currency_title = currency_titles(table, is_sized)
    notices, watched = [], []
    for row in np.flatnonzero(~is_sized).tolist():
        name, cells = (
            names.series[row],
            [x for x in table.section.rows[row] if x and x.lower() != "nil"],
        )
        cells = cells or table.section.rows[row]
        is_footer = row > last and len(cells) <= few_cells and (not is_plain or is_date(cells[-1]))
        is_amount = is_garbled[row] and is_marked_amount(table.section.rows[row][column])
        is_footer = is_footer and not (is_amount and name and not says(_TOTAL, name))
        is_ticker = re.fullmatch(r"[A-Z0-9.^=/-]{1,7}", name) and not says(_TOTAL, name)
        is_ticker = is_ticker and not has_only_isins
        is_name = bool(name) and not says(_TOTAL, name) and (" " not in name or row < last)
        is_record = len(cells) > few_cells or is_plain or table.is_own_format
        if is_currency_title[row]:
            notices.append(repr(cells[0]))
        elif is_watched[row] and not is_garbled[row]:
            watched.append(name)
        elif (
            name in known or (is_name and is_record and not is_footer) or (is_ticker and row < last)
        ) or (is_garbled[row] and len(cells) > 1 and not is_footer):
            raise _not_money(table, column, row, name, what)
        elif is_ticker:
            watched.append(name)
        else:
            notices.append(repr(cells[0] if len(cells[0]) < 30 else f"{cells[0][:27]}..."))
    if watched:
        table.findings.warnings.append(f"Left out, for want of any {what}: {some_of(watched)}.")
    if notices:
        table.findings.remarks.append(f"Left out as titles or notices: {some_of(notices, 3)}.")


def _check_holdings(table: Columns, sizes: Sizes, names: Names, is_holding: Mask) -> None:
    width = max(place for place, heading in enumerate(table.headings) if heading) + 1
    for count, row in enumerate(np.flatnonzero(is_holding).tolist(), 1):
        cells = table.section.rows[row]
        if not names.series[row]:
            raise DataError(f"Position {count} names no series. Name it, or remove it.")
        is_shifted = any(cells[width:]) and (
            any(map(is_number, cells[width:])) or _SPLIT_NUMBER.search("\t".join(cells))
        )
        if is_shifted and width > 1:
            raise DataError(
                f"The row of {names.series[row]} has more cells than there are headings. Put "
                "quotation marks around any cell with a comma in it, or head the last column."
            )
    figures = {"amount": sizes.value, "quantity": sizes.quantity, "multiplier": sizes.multiplier}
    figures |= {"dv01": table.first(Meaning.DV01), "duration": table.first(Meaning.DURATION)}
    for what, column in figures.items():
        is_bad = (table.is_unreadable(column) | table.has_percent(column)) & is_holding
        if column is not None and is_bad.any():
            row = int(is_bad.argmax())
            raise _not_money(table, column, row, names.series[row], what)


def _balances(table: Columns, sizes: Sizes, names: Names) -> Mask:
    """Find a label and a sum of money that only happens to stand under the quantities."""
    cells = zip(table.section.rows, table.text(sizes.quantity), names.descriptions, strict=True)
    return np.array(
        [
            len(row) > 3
            and sum(map(bool, row)) == 2
            and is_number(quantity)
            and bool(currency_in_number(quantity))
            and not says(CASH_WORDS, description)
            for row, quantity, description in cells
        ]
    )


def sort_rows(table: Columns, sizes: Sizes, names: Names, known: Witness) -> RowTypes:
    """Tell the holdings from the other rows. One that cannot be read is refused."""
    columns = (sizes.value, sizes.quantity, sizes.notional, table.first(Meaning.DV01))
    is_sized = np.asarray(np.isfinite([*map(table.numbers, columns)]).any(axis=0))
    is_sized &= ~_balances(table, sizes, names)
    is_heading = _group_headings(table, sizes, is_sized)
    if groups := [*itertools.compress(names.series, is_heading)]:
        table.findings.remarks.append(f"Left out as the headings of groups: {some_of(groups)}.")
    _check_unsized(table, sizes, names, known, is_sized | is_heading)
    is_sized &= ~is_heading
    is_detail = _lot_details(table, sizes, names) & is_sized
    if is_detail.any():
        lots = counted(int(is_detail.sum()), "lot")
        table.findings.remarks.append(f"Left out, since their holdings include them: {lots}.")
    is_total = _totals(table, sizes, names, known, is_sized & ~is_detail)
    if labels := [*dict.fromkeys(names.series[row] or "unnamed" for row in is_total.nonzero()[0])]:
        table.findings.remarks.append(f"Left out as totals: {some_of(labels)}.")
    is_holding = is_sized & ~is_detail & ~is_total
    _check_holdings(table, sizes, names, is_holding)
    return RowTypes(is_holding, is_total)


def _doubt_total(table: Columns, total: float, held: Floats) -> None:
    gross = np.abs(held).sum()
    table.findings.weigh(
        f"The file gives a total of {money(total)}, which its rows do not add up to: they come to "
        f"{money(held.sum())}. Check that none is missing.",
        min(abs(total - held.sum()), abs(total - gross)) / max(gross, abs(total)),
    )


def check_stated_total(table: Columns, values: Floats, unit: float) -> bool:
    """Compare the values with any total above their table, and tell whether they reach one."""
    is_reached = False
    for row in table.section.caption:
        label, *cells = filter(None, row)
        if len(cells) != 1 or not _STATED_TOTAL.fullmatch(words(label)):
            continue
        totals = [
            x * scale
            for x in readings(cells[0])[:2]
            for scale in {1, unit, scale_of(label)}
            if x > 0
        ]
        if totals:
            total = min(totals, key=lambda x: abs(x - values.sum()))
            if _is_sum(total, np.array([values.sum()]), len(values)):
                table.findings.checks.append("the rows add up to the total")
                is_reached = True
            else:
                _doubt_total(table, total, values)
    return is_reached


def check_totals(
    table: Columns, value: int | None, rows: RowTypes, is_mixed: bool, is_future: Mask
) -> None:
    """Compare each total with the rows between it and another.

    If the values are in several currencies, a total may be a conversion, which cannot be checked.
    """
    values = table.numbers(value)
    held = np.where(rows.is_holding, np.nan_to_num(values), 0.0)
    totals = np.flatnonzero(rows.is_total & np.isfinite(values))
    if not len(totals):
        return
    count = int(rows.is_holding.sum())
    ways = (held, np.abs(held), np.where(is_future, 0, held))  # a notional is no asset
    running = np.cumsum([np.append(0, x) for x in ways], axis=1)
    bounds = np.concatenate([[0], np.flatnonzero(~rows.is_holding), [len(table)]])
    missed = []
    for row in totals:
        between = (running[:, [row]] - running[:, bounds]) * np.sign(row - bounds)
        if not _is_sum(values[row], np.append(between, running[:, -1]), count):
            missed.append(values[row])
    if missed and not is_mixed:
        _doubt_total(table, missed[-1], held)
    elif len(missed) < len(totals):
        table.findings.checks.append("the rows add up to the total")


def adds_up_all(table: Columns, value: int | None, rows: RowTypes) -> bool:
    """Tell whether some total is the plain sum of every holding."""
    values, count = table.numbers(value), int(rows.is_holding.sum())
    whole = np.array([np.nansum(values[rows.is_holding])])
    return any(_is_sum(total, whole, count) for total in values[rows.is_total])


def currency_of_total(table: Columns, value: int | None, rows: RowTypes) -> str:
    """Give the currency that is named by a total which is the plain sum of every holding."""
    values, count = table.numbers(value), int(rows.is_holding.sum())
    whole = np.array([np.nansum(values[rows.is_holding])])
    totals = (x for x in np.flatnonzero(rows.is_total) if _is_sum(values[x], whole, count))
    cells = (cell for row in totals for cell in table.section.rows[row])
    codes = {known_code(currency_in_text(cell)) for cell in cells} - {""}
    return codes.pop() if len(codes) == 1 else ""
