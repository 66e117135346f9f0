"""The currency that a file of prices says a series is quoted in."""

import functools

import numpy as np

from garchevt.data.cells.column import Rows
from garchevt.data.cells.vocabulary import Role, role, words
from garchevt.data.currency_codes import known_code
from garchevt.data.plan.plan import Plan, SeriesPlan
from garchevt.data.plan.table import Table
from garchevt.data.positions.symbols import currency_in_text, currency_named, is_currency


@functools.lru_cache(2**10)
def _code(cell: str) -> str:
    return known_code(currency_named(cell.strip()))


@functools.lru_cache(2**10)
def _in_heading(heading: str) -> str:
    """Give the currency in a heading such as Close (GBp), but not in a ticker such as SEK.Close."""
    _, bracket, note = heading.replace("[", "(").replace(" in ", "(").partition("(")
    return known_code(currency_in_text(bracket + note)) if note else ""


def _holds_currencies(table: Table, column: int) -> bool:
    """Go by the cells, whatever the heading, unless that makes them tickers."""
    if table.sample(column) and table.sample(column)[0][-1:].isdigit():
        return False
    cells = {cell.strip() for cell in table.sample(column)} - {"", "None"}
    if not cells or role(table.headings[0][column]) == Role.TICKER:
        return False
    return all(is_currency(currency_named(cell)) for cell in cells)


class QuoteCurrencies:
    """A table's columns of currencies, and those in its headings."""

    def __init__(self, table: Table, plan: Plan) -> None:
        taken = {plan.ticker_column, *(series.numbers.column for series in plan.series)}
        others = (column for column in range(len(table.columns)) if column not in taken)
        self._table = table
        self._columns = [column for column in others if _holds_currencies(table, column)]

    def _own_columns(self, name: str) -> list[int]:
        """Give those that are headed by a series' name; or if none is, all."""
        names, wanted = self._table.names, f" {words(name)} "
        return [x for x in self._columns if wanted in f" {words(names[x])} "] or self._columns

    def of(self, series: SeriesPlan, rows: Rows) -> tuple[str, ...]:
        """Give every code that is stated for some rows of a series."""
        table = self._table
        headings = [row[series.numbers.column] for row in table.headings]
        codes = {*map(_in_heading, headings)}
        if len(headings) > 1:
            codes |= {_code(x) for x in headings if x != series.name and is_currency(x)}
        for column in self._own_columns(series.name) if self._columns else ():
            places, cells = table.distinct(column)
            codes |= {_code(str(cells[x].as_py())) for x in np.unique(places[rows]).tolist()}
        return tuple(sorted(codes - {""}))
