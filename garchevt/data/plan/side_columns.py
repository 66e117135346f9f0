"""Columns of numbers that stand beside an instrument's price, and are no series of their own."""

import itertools
from collections.abc import Callable

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.vocabulary import Role, own_name, role, words
from garchevt.data.plan import behaviour
from garchevt.data.plan.table import Table

_Numbers = Callable[[int], Floats]


def _has_fixed_words(table: Table) -> bool:
    """Tell whether a column says the same on every row, as the fields of a record do."""
    entries = ({cell.strip() for cell in table.sample(x)} for x in range(len(table.columns)))
    fixed = (next(iter(cells)) for cells in entries if len(cells) == 1)
    return any(cell.isalpha() and cell.lower() != "nan" for cell in fixed)


def _codes(table: Table, columns: list[int], numbers: _Numbers) -> set[int]:
    """Find the constants that describe a series, such as its unit or its currency's number.

    Among plain tickers, a constant is a price like the others: that of cash, or a stale one.
    """
    headings = table.headings[0]
    priced = {column for column in columns if role(headings[column]) <= Role.PRICE}
    unpriced = (column for column in columns if column not in priced)
    constants = {column for column in unpriced if behaviour.is_constant(numbers(column))}
    if not constants or len(constants) == len(columns):
        return set()
    one_series = len(priced) == 1 or _has_fixed_words(table)
    return {column for column in constants if one_series or not headings[column]}


def without_bids(table: Table, columns: list[int], numbers: _Numbers) -> list[int]:
    """Leave out each column without a heading that is the bid to the next one's ask."""
    unheaded = [column for column in columns if not table.headings[0][column]]
    pairs = itertools.pairwise(unheaded)
    bids = {bid for bid, ask in pairs if behaviour.are_bid_and_ask(numbers(bid), numbers(ask))}
    return [column for column in columns if column not in bids]


def _gives_way(table: Table, column: int, rival: int, numbers: _Numbers) -> bool:
    """Tell whether another field of the same instrument is the better record of its close."""
    heading, rival_heading = (table.headings[0][x] for x in (column, rival))
    if any(row[column] != row[rival] for row in table.headings[1:]):
        return False
    filled, rival_filled = (np.flatnonzero(np.isfinite(numbers(x))) for x in (column, rival))
    if not behaviour.are_one_price(numbers(column), numbers(rival)):
        return False
    if rival_filled[-1] < filled[-1] and role(heading) < role(rival_heading):  # a stale rival
        return False
    if role(heading) != role(rival_heading):
        return len(filled) < len(rival_filled) / 2
    settles, rival_settles = ("settle" in words(x) for x in (heading, rival_heading))
    return (len(filled), settles) < (len(rival_filled), rival_settles)


def _lesser_closes(table: Table, columns: list[int], numbers: _Numbers) -> set[int]:
    """Find fields such as a future's Last, which its Settle gives as well and on more days."""
    headings = table.headings[0]
    fields = [x for x in columns if Role.CLOSE <= role(headings[x]) <= Role.PRICE]
    fields = [x for x in fields if not own_name(headings[x])]
    if len({headings[column] for column in fields}) < len(fields):  # of several instruments
        return set()
    pairs = itertools.permutations(fields, 2)
    return {column for column, rival in pairs if _gives_way(table, column, rival, numbers)}


def without_side_columns(table: Table, columns: list[int], numbers: _Numbers) -> list[int]:
    """Leave out codes and lesser closes. `numbers` gives a column in date order."""
    for find in (_codes, _lesser_closes):
        passed_over = find(table, columns, numbers)
        columns = [column for column in columns if column not in passed_over]
    return columns
