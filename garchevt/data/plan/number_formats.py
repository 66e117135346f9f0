"""A column's numbers, under the decimal mark of the whole file."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from garchevt.data.cells.numbers import decimal_mark, read_numbers, readings
from garchevt.data.plan.layout import Table
from garchevt.errors import DataError

_SEARCHED_ROWS = 2_000


@dataclass(frozen=True)
class Values:
    """A column's numbers: NaN where missing, infinite where unreadable.

    Attributes
    ----------
    percent
        Which cells have a percent sign.
    doubt
        A cell such as 1.234, if all are like it and may be a thousand times larger or smaller.
        That changes no return, but would change an amount.
    """

    numbers: NDArray[np.float64]
    percent: NDArray[np.bool_]
    doubt: str = ""


def ask_for_decimal(name: str, example: str) -> DataError:
    """Describe a number that reads two ways."""
    point, comma, _ = readings(example)
    return DataError(
        f"In {name!r}, {example.strip()!r} could be {point:g} or {comma:g}, and nothing in the "
        "file settles it. Give the decimal mark with --decimal . or --decimal ,"
    )


def read_values(table: Table, column: int, decimal: str | None) -> Values:
    """Read a column by the mark given, or that it shows, or that the other columns show."""
    cells = table.columns[column]
    if cells.dtype.kind == "f":
        return Values(cells, np.zeros(len(cells), bool))
    mark = decimal or decimal_mark(table.sample(column))
    if mark:
        return Values(*read_numbers(cells, mark))
    marked = cells[(np.strings.find(cells, ".") >= 0) | (np.strings.find(cells, ",") >= 0)]
    doubtful = (cell for cell in marked if abs(readings(cell).point - readings(cell).comma) > 0)
    mark = decimal_mark(marked[:_SEARCHED_ROWS].tolist())
    example = "" if mark else next(doubtful, "")
    if example:
        others = (cells[:_SEARCHED_ROWS] for cells in table.columns if cells.dtype.kind != "f")
        mark = decimal_mark(itertools.chain(marked, itertools.chain.from_iterable(others)))
    numbers, percent = read_numbers(cells, mark or ".")
    if mark or not example:
        return Values(numbers, percent)
    known = np.isfinite(numbers) & (numbers != 0)
    ratios = read_numbers(cells, ",")[0][known] / numbers[known]
    if not np.allclose(ratios, ratios[0]):
        raise ask_for_decimal(table.names[column], example)
    return Values(numbers, percent, example)
