"""One instrument's rows as dated values. This is where the plan meets every row."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.cells.calendar import DATE_FORMS, NO_DATE, Dates, to_days
from garchevt.data.cells.column import Mask, Rows
from garchevt.data.cells.numbers import readings
from garchevt.data.days import date_of
from garchevt.data.plan.date_formats import count_turns
from garchevt.data.plan.plan import DatePlan, NumberPlan
from garchevt.data.plan.table import Table, in_date_order
from garchevt.errors import DataError
from garchevt.findings import WARNING, Finding


@dataclass(frozen=True)
class Dated:
    """Values, oldest first and one to a day.

    Attributes
    ----------
    rows, days
        Where in the table each is from, and its date if there are dates.
    intraday
        Whether one value was kept from several in a day.
    """

    values: Floats
    rows: Rows
    days: Ints | None
    percent: bool
    intraday: bool = False
    findings: tuple[Finding, ...] = ()

    def keep(self, kept: Mask) -> "Dated":
        """Leave out some values."""
        days = None if self.days is None else self.days[kept]
        return replace(self, values=self.values[kept], rows=self.rows[kept], days=days)


def _quoted(table: Table, row: np.intp, column: int) -> str:
    return repr(table.cell(row, column)[:40])


def _before_footer(table: Table, column: int, numbers: Floats, rows: Rows) -> Rows:
    """Cut rows without dates at the last number, and where a label such as Total stands."""
    rows = rows[: np.flatnonzero(np.isfinite(numbers[rows])).max(initial=-1) + 1]
    if column and len(rows) and re.match(r"-?\d", table.cell(rows[0], 0)):
        while re.match(r"[^\W\d]{3}", table.cell(rows[-1], 0)):
            rows = rows[:-1]
    return rows


def _with_dates(table: Table, plan: DatePlan, numbers: Floats, rows: Rows) -> Rows:
    """Drop the rows that are no data, such as footers, and refuse a value that lacks its date."""
    dates = table.dates(plan)
    if not dates.gaps or (dated := dates.days[rows] != NO_DATE).all():
        return rows
    last = rows[dated].max(initial=-1)
    for row in rows[~dated & np.isfinite(numbers[rows])]:
        text = _quoted(table, row, plan.columns[0])
        if row < last or re.match(r"'\d+\W*\w+\W*\d", text) or not dated.any():
            cure = "If the day and month are the wrong way round, give --dayfirst or --monthfirst."
            if plan.stated:
                cure = f"The dates were read as {DATE_FORMS[plan.form]} ones."
            raise DataError(
                f"In {table.row(row)} there is a value, but {text} is not a date like the others. "
                f"Correct it or remove the row. {cure}"
            )
    return np.compress(dated, rows)


def _check_cells(
    table: Table, plan: NumberPlan, rows: Rows, numbers: Floats, percent: Mask
) -> None:
    column, name, last = plan.column, table.names[plan.column], np.intp(len(table) - 1)
    if table.misshapen and (wrong := np.isin(table.misshapen[0], rows)).any():
        row, width = (part[wrong.argmax()] for part in table.misshapen)
        raise DataError(
            f"There are {width} cells in {table.row(row)}, which does not match the headings. A "
            "number may hold the separator, as in 1,234.5: put such numbers in quotes, or save the "
            "file with another separator."
        )
    if table.cut_column == column and last in rows[-1:] and np.isfinite(numbers[-1]):
        raise DataError(
            f"The last row stops at {_quoted(table, last, column)}, so the file may be cut short. "
            f"Download it again, or complete or remove {table.row(last)}."
        )
    if (bad := np.isinf(numbers)).any():
        row = rows[bad.argmax()]
        cure = (
            f"check that {plan.decimal!r} is the decimal mark" if plan.stated else "give --decimal"
        )
        raise DataError(
            f"In {table.row(row)}, {name!r} holds {_quoted(table, row, column)}, which is not a "
            f"finite number written like the others. Correct or empty the cell, or {cure}."
        )
    if percent.any() and (bare := ~percent & (np.abs(numbers) > 0)).any():
        row = rows[(bare if bare.sum() < percent.sum() else percent).argmax()]
        raise DataError(
            f"Some of {name!r} has percent signs and some has not, as "
            f"{_quoted(table, row, column)} in {table.row(row)} shows. Write it all one way."
        )


def _cut_short(table: Table, column: int, rows: Rows, days: Ints | None) -> list[Finding]:
    """Doubt a file's very last cell, if no line break follows and it is shorter than the others."""
    if table.open_column != column or len(rows) < 30 or rows[-1] != len(table) - 1:
        return []
    *earlier, last = (table.cell(row, column) for row in rows[-30:])
    if len(last) >= min(map(len, earlier)) - (len(set(map(len, earlier))) > 1):
        return []
    last_day = () if days is None else (int(days[rows[-1]]),)
    when = f" on {date_of(last_day[0])}" if last_day else ""
    text = f"The file stops at {last!r}{when}, without a line break, so it may be cut short."
    return [Finding(WARNING, text, days=last_day)]


def _undated_above(table: Table, plan: NumberPlan, rows: Rows, values: Floats) -> list[Finding]:
    """Doubt a row that was taken for a heading, though its number is like the first ones."""
    if not table.row_above or rows[0] != 0:
        return []
    text = table.row_above[plan.column]
    number = readings(text)[".,".index(plan.decimal)]
    if not abs(number - values[0]) < 0.25 * abs(values[0]):
        return []
    text = f"{text!r} in {table.row(-1)} has no date, and was left out. If it is data, date it."
    return [Finding(WARNING, text)]


def _check_swapped(days: Ints) -> None:
    """Refuse dates in which a spreadsheet swapped the day and month wherever it could."""
    index = pd.DatetimeIndex(days.astype("datetime64[D]"))
    swapped = to_days(*(np.array(x, np.int64) for x in (index.year, index.day, index.month)))
    restored = np.where(swapped == NO_DATE, days, swapped)
    if count_turns(restored) < count_turns(days) / 4 and count_turns(days) > 2:
        example = (restored != days).argmax()
        raise DataError(
            f"The day and month are swapped in some dates: {date_of(days[example])} stands where "
            f"{date_of(restored[example])} belongs. A spreadsheet does this to a file from another "
            "country. Use the file as it was downloaded."
        )


def _out_of_order(days: Ints) -> list[Finding]:
    if not count_turns(days):
        return []
    _check_swapped(days)
    steps = np.diff(days)
    first = (steps > 0 if (steps < 0).sum() > (steps > 0).sum() else steps < 0).argmax()
    text = (
        f"The rows are out of order, first where {date_of(days[first + 1])} follows "
        f"{date_of(days[first])}. They were sorted; check that those dates are right."
    )
    return [Finding(WARNING, text, days=tuple(days[first : first + 2].tolist()))]


def _one_a_day(
    table: Table, plan: NumberPlan, dates: Dates, rows: Rows, keep: str | None, by_ticker: bool
) -> tuple[Rows, bool]:
    """Drop exact repeats from sorted rows, and other repeats only if told which to keep."""
    repeat = np.diff(dates.days[rows]) == 0
    if not repeat.any():
        return rows, False
    conflict = repeat & (np.diff(table.numbers(plan.column, plan.decimal)[0][rows]) != 0)
    intraday = (conflict & (np.diff(dates.seconds[rows]) != 0)).sum() > 0.2 * len(rows)
    if conflict.any() and keep is None:
        pair = rows[conflict.argmax() :][:2]
        date = date_of(dates.days[pair[0]])
        if intraday:
            raise DataError(
                f"This is intraday data: {date} has values at several times, and the models are "
                "daily. Give --keep last to take each day's last price."
            )
        both = " and ".join(f"{_quoted(table, x, plan.column)} in {table.row(x)}" for x in pair)
        cure = "Remove one, or give --keep first or --keep last."
        if not by_ticker:
            cure += " If they are of different instruments, name their column with --ticker-column."
        raise DataError(f"{date} is repeated with different values: {both}. {cure}")
    kept = np.append(~repeat, True) if keep == "last" else np.append(True, ~repeat)
    return rows[kept], bool(intraday)


def rows_up_to(table: Table, dated: DatePlan, rows: Rows, last_day: int) -> Rows:
    """Leave out the rows after a day, and any undated ones that stand among those."""
    days = table.dates(dated).days[rows]
    later = days > last_day
    if not later.any():
        return rows
    earlier = np.flatnonzero(~later & (days != NO_DATE))
    if not len(earlier):
        begins = date_of(days[later].min())
        raise DataError(f"It begins on {begins}, after {date_of(last_day)}. Give a later date.")
    span = slice(earlier[0], earlier[-1] + 1)
    return rows[span][~later[span]]


def dated_values(
    table: Table,
    plan: NumberPlan,
    dated: DatePlan | None,
    rows: Rows,
    keep: str | None,
    *,
    by_ticker: bool = False,
) -> Dated:
    """Give the series in some of a column's rows, which the user may have split `by_ticker`."""
    numbers, percent = table.numbers(plan.column, plan.decimal)
    if dated:
        rows = _with_dates(table, dated, numbers, rows)
    else:
        rows = _before_footer(table, plan.column, numbers, rows)
    values, signs = numbers[rows], percent[rows]
    _check_cells(table, plan, rows, values, signs)
    if (missing := np.isnan(values)).any():
        rows, values, signs = rows[~missing], values[~missing], signs[~missing]
    if not len(rows):
        raise DataError(f"There are no numbers in {table.names[plan.column]!r}. Choose another.")
    dates, days, intraday = table.dates(dated) if dated else None, None, False
    findings = _cut_short(table, plan.column, rows, dates.days if dates else None)
    if dates:
        findings += _undated_above(table, plan, rows, values)
        days = dates.days[rows]
        if not (days[1:] > days[:-1]).all():
            findings += _out_of_order(days)
            rows = in_date_order(dates, rows)
            rows, intraday = _one_a_day(table, plan, dates, rows, keep, by_ticker)
            days, values, signs = dates.days[rows], numbers[rows], percent[rows]
    return Dated(values, rows, days, bool(signs.any()), intraday, tuple(findings))
