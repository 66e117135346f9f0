"""One instrument's rows as a dated series, oldest first and one to a day."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchevt.compiled.jit import Ints
from garchevt.data.days import date_of
from garchevt.data.plan.date_formats import NO_DATE, Dates, to_days
from garchevt.data.plan.layout import Table
from garchevt.data.plan.number_formats import Values
from garchevt.errors import DataError

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class History:
    """A series, and what became of its rows.

    Attributes
    ----------
    skipped
        Rows with no value, repeats and footers.
    intraday
        Whether one value was kept from several in a day.
    """

    values: "pd.Series[float]"
    percent: bool
    skipped: int
    intraday: bool
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Column:
    """A column of values, with the column of dates it goes by."""

    table: Table
    at: int
    values: Values
    dates: Dates | None
    date_at: int | None

    def cell(self, row: np.intp, column: int | None) -> str:
        """Quote a cell."""
        return "" if column is None else repr(str(self.table.columns[column][row]).strip()[:40])


def _data_rows(column: Column, rows: Rows) -> Rows:
    """Drop the rows that are no data, such as footers, and refuse a value that lacks its date."""
    table, numbers = column.table, column.values.numbers
    if column.dates is None:
        # Past the last number, and where a label such as Total stands, the footer has begun.
        rows = rows[: np.flatnonzero(np.isfinite(numbers[rows])).max(initial=-1) + 1]
        first = table.columns[0]
        if column.at and len(rows) and re.match(r"\s*-?\d", str(first[rows[0]])):
            while re.match(r"\s*[^\W\d]{3}", str(first[rows[-1]])):
                rows = rows[:-1]
        return rows
    dated = column.dates.days[rows] != NO_DATE
    last = rows[dated].max(initial=-1)
    for row in rows[~dated & np.isfinite(numbers[rows])]:
        text = column.cell(row, column.date_at)
        if row < last or re.match(r"'\d+\W*\w+\W*\d", text) or not dated.any():
            raise DataError(
                f"In {table.row(row)} there is a value, but {text} is not a date like the others. "
                "Correct it or remove the row. If the day and month are the wrong way round, give "
                "--dayfirst or --monthfirst."
            )
    return np.compress(dated, rows)


def _check_cells(column: Column, rows: Rows) -> None:
    table, name = column.table, column.table.names[column.at]
    if table.misshapen and (wrong := np.isin(table.misshapen[0], rows)).any():
        row, width = (part[wrong.argmax()] for part in table.misshapen)
        raise DataError(
            f"There are {width} cells in {table.row(row)}, which does not match the headings. A "
            "number may hold the separator, as in 1,234.5: put such numbers in quotes, or save the "
            "file with another separator."
        )
    numbers, percent = column.values.numbers[rows], column.values.percent[rows]
    last = np.intp(len(column.values.numbers) - 1)
    if table.cut_column == column.at and last in rows[-1:] and np.isfinite(numbers[-1]):
        raise DataError(
            f"The last row stops at {column.cell(last, column.at)}, so the file may be cut short. "
            f"Download it again, or complete or remove {table.row(last)}."
        )
    if (bad := np.isinf(numbers)).any():
        row = rows[bad.argmax()]
        raise DataError(
            f"In {table.row(row)}, {name!r} holds {column.cell(row, column.at)}, which is not a "
            "finite number written like the others. Correct or empty the cell, or give --decimal."
        )
    if percent.any() and (bare := ~percent & (np.abs(numbers) > 0)).any():
        row = rows[(bare if bare.sum() < percent.sum() else percent).argmax()]
        raise DataError(
            f"Some of {name!r} has percent signs and some has not, as "
            f"{column.cell(row, column.at)} in {table.row(row)} shows. Write it all one way."
        )


def _turns(days: Ints) -> int:
    """Count the steps that go against the rows' main direction."""
    steps = np.diff(days)
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def _check_swapped(days: Ints) -> None:
    """Refuse dates in which a spreadsheet swapped the day and month wherever it could."""
    index = pd.DatetimeIndex(days.astype("datetime64[D]"))
    swapped = to_days(*(np.array(x, np.int64) for x in (index.year, index.day, index.month)))
    restored = np.where(swapped == NO_DATE, days, swapped)
    if _turns(restored) < _turns(days) / 4 and _turns(days) > 2:
        example = (restored != days).argmax()
        raise DataError(
            f"The day and month are swapped in some dates: {date_of(days[example])} stands where "
            f"{date_of(restored[example])} belongs. A spreadsheet does this to a file from another "
            "country. Use the file as it was downloaded."
        )


def _one_a_day(column: Column, dates: Dates, rows: Rows, keep: str | None) -> tuple[Rows, bool]:
    """Drop exact repeats from sorted rows, and other repeats only if told which to keep."""
    repeat = np.diff(dates.days[rows]) == 0
    if not repeat.any():
        return rows, False
    conflict = repeat & (np.diff(column.values.numbers[rows]) != 0)
    intraday = (conflict & (np.diff(dates.seconds[rows]) != 0)).sum() > 0.2 * len(rows)
    if conflict.any() and keep is None:
        one, other = rows[conflict.argmax() :][:2]
        date = date_of(dates.days[one])
        if intraday:
            raise DataError(
                f"This is intraday data: {date} has values at several times, and the models are "
                "daily. Give --keep last to take each day's last price."
            )
        raise DataError(
            f"{date} is repeated with different values: {column.cell(one, column.at)} in "
            f"{column.table.row(one)} and {column.cell(other, column.at)} in "
            f"{column.table.row(other)}. Remove one, or give --keep first or --keep last. If the "
            "rows are of different instruments, name their column with --ticker-column."
        )
    kept = np.append(~repeat, True) if keep == "last" else np.append(True, ~repeat)
    return rows[kept], bool(intraday)


def history(column: Column, rows: Rows, keep: str | None) -> History:
    """Give the series in some of a column's rows."""
    total, dates, warnings, intraday = len(rows), column.dates, [], False
    rows = _data_rows(column, rows)
    _check_cells(column, rows)
    rows = rows[~np.isnan(column.values.numbers[rows])]
    if not len(rows):
        raise DataError(
            f"There are no numbers in {column.table.names[column.at]!r}. Choose another."
        )
    index: pd.Index[int] | pd.DatetimeIndex = pd.RangeIndex(len(rows))
    if dates is not None:
        days = dates.days[rows]
        if turns := _turns(days):
            _check_swapped(days)
        steps = np.diff(days)
        newest_first = (steps < 0).sum() > (steps > 0).sum()
        if turns:
            first = (steps > 0 if newest_first else steps < 0).argmax()
            warnings.append(
                f"The rows are out of order, first where {date_of(days[first + 1])} follows "
                f"{date_of(days[first])}. They were sorted; check that those dates are right."
            )
        rows = rows[::-1] if newest_first else rows
        rows = rows[np.lexsort((dates.seconds[rows], dates.days[rows]))]
        rows, intraday = _one_a_day(column, dates, rows, keep)
        stamps = dates.days[rows].astype("datetime64[D]").astype("datetime64[ns]")
        index = pd.DatetimeIndex(stamps, name="date")
    values = pd.Series(column.values.numbers[rows], index)
    percent = bool(column.values.percent[rows].any())
    return History(values, percent, total - len(rows), intraday, tuple(warnings))
