"""A column's decimal mark, which the whole file may have to settle."""

import itertools

import numpy as np

from garchevt.data.cells.column import is_typed, matches
from garchevt.data.cells.numbers import decimal_mark, readings
from garchevt.data.plan.plan import NumberPlan
from garchevt.data.plan.table import Table
from garchevt.errors import DataError

_SEARCHED_ROWS = 2_000


def ask_for_decimal(name: str, example: str) -> DataError:
    """Describe a number that reads two ways."""
    point, comma, _ = readings(example)
    return DataError(
        f"In {name!r}, {example.strip()!r} could be {point:g} or {comma:g}, and nothing in the "
        "file settles it. Give the decimal mark with --decimal . or --decimal ,"
    )


def plan_numbers(table: Table, column: int, decimal: str | None) -> NumberPlan:
    """Take the mark given, or that the column shows, or that the other columns show."""
    cells = table.columns[column]
    if decimal:
        return NumberPlan(column, decimal, stated=True)
    if mark := "." if is_typed(cells) else decimal_mark(table.sample(column)):
        return NumberPlan(column, mark)
    marked = cells.filter(matches(cells, "[.,]") & ~matches(cells, r"e-?\d+%?$")).to_pylist()
    if mark := decimal_mark(marked):
        return NumberPlan(column, mark)
    doubtful = (cell for cell in marked if abs(readings(cell).point - readings(cell).comma) > 0)
    if not (example := next(doubtful, "")):
        return NumberPlan(column)
    others = (x[:_SEARCHED_ROWS].to_pylist() for x in table.columns if not is_typed(x))
    if mark := decimal_mark(itertools.chain.from_iterable(others)):
        return NumberPlan(column, mark)
    point, comma = (table.numbers(column, mark)[0] for mark in ".,")
    known = np.isfinite(point) & (point != 0)
    if not np.allclose(ratios := comma[known] / point[known], ratios[:1]):
        raise ask_for_decimal(table.names[column], example)
    return NumberPlan(column, ".", example)
