"""The columns that go with a series' close: those of its volatility proxy and its dividends."""

import re
from collections.abc import Callable

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.vocabulary import Role, own_name, role, words
from garchevt.data.grid.unpack import choices
from garchevt.data.plan import behaviour
from garchevt.data.plan.table import Table
from garchevt.data.plan.value_columns import WIDEST_BAR, Block
from garchevt.errors import DataError

_LEAST_COMOVEMENT = 0.35  # a close and its own high or low have about 0.65
_PAID = re.compile(r"\b(ex )?(divid\w+|div ?(cash|amt)|distributions?)( (amount|cash|paid))?\b")
_NO_SUM = re.compile(r"%|\b(yield|date|ratio|adj\w*|close|price|index|return)\b")
_KIND_WORDS = {
    "variance": re.compile(r"\b(var|variance|rvar)\b"),
    "volatility": re.compile(r"\b(r?vola?|volatility|vix|vstoxx|range|atr|sd|stdev|sigma)\b"),
}


def dividend_columns(table: Table) -> list[int]:
    """Find the columns of amounts paid on each share."""
    headings = map(words, table.headings[0])
    return [
        at for at, text in enumerate(headings) if _PAID.search(text) and not _NO_SUM.search(text)
    ]


def own_dividends(table: Table, paid: list[int], close: int) -> int | None:
    """Choose among those the one of a close's instrument, unless the close is adjusted."""
    headings = table.headings[0]
    if close in paid or role(headings[close]) == Role.ADJUSTED:
        return None
    own = [
        at
        for at in _under_same_headings(table, paid, close)
        if _PAID.sub("", words(own_name(headings[at]))).strip() == words(own_name(headings[close]))
    ]
    return own[0] if len(own) == 1 else None


def kind_by_heading(heading: str) -> str | None:
    """Tell a variance from a volatility, if a heading does. RV stands for either."""
    return next((kind for kind, said in _KIND_WORDS.items() if said.search(words(heading))), None)


def _under_same_headings(table: Table, columns: list[int], own: int) -> list[int]:
    """Keep the columns of one instrument, where rows of headings name the instruments."""
    return [at for at in columns if all(row[at] == row[own] for row in table.headings[1:])]


def own_proxy_column(table: Table, named: list[int], column: int) -> int:
    """Choose, among the columns that --proxy names, the one for a column of values."""
    found = named if len(named) == 1 else _under_same_headings(table, named, column)
    if len(found) != 1:
        names = choices([table.names[at] for at in named])
        raise DataError(f"More than one column may be the proxy. Choose with --proxy: {names}.")
    return found[0]


def _follows(close: Floats, *ends: Floats) -> bool:
    """Tell a day's range from a year's, or from another instrument's."""
    return np.isfinite(close + sum(ends)).sum() < behaviour.FEWEST or all(
        behaviour.comovement(close, end) > _LEAST_COMOVEMENT for end in ends
    )


def range_columns(
    table: Table, columns: list[int], close: int, several: bool, numbers: Callable[[int], Floats]
) -> tuple[int, ...]:
    """Give a close's high and low, and then the closes that may lie between them; or nothing."""
    block = Block(
        table, _under_same_headings(table, columns, close) if several else columns, numbers
    )
    ends = block.day_range(close)
    if not ends and not several and len(columns) <= WIDEST_BAR:
        bars = behaviour.find_bars({at: numbers(at) for at in columns})
        ends = (bars.high, bars.low) if bars and close in bars.ends else None
    if not ends or close in ends or not _follows(numbers(close), *map(numbers, ends)):
        return ()
    unadjusted = (
        at
        for at, role in block.roles.items()
        if Role.CLOSE <= role <= Role.PRICE and block.names[at] == block.names[close]
    )
    return (
        *ends,
        *dict.fromkeys([*(unadjusted if block.roles[close] == Role.ADJUSTED else ()), close]),
    )
