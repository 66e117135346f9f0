"""Columns of cells under their headings. Each is parsed once, however often it is asked for."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from garchevt.arrays import Floats
from garchevt.data.cells.calendar import NO_DATE, Dates, date_readings, to_days
from garchevt.data.cells.column import Cells, Mask, Rows, as_text, factorize, matches
from garchevt.data.cells.dates import time_of_day
from garchevt.data.cells.numbers import has_digit, read_numbers
from garchevt.data.plan.plan import DatePlan

Method = TypeVar("Method", bound=Callable[..., Any])


def remembered(method: Method) -> Method:
    """Keep a method's results in its object's `memory`, so that they go when it does."""

    @functools.wraps(method)
    def recall(self: Any, *arguments: Any) -> Any:
        key = (method.__name__, *arguments)
        if key not in self.memory:
            self.memory[key] = method(self, *arguments)
        return self.memory[key]

    return cast(Method, recall)


def spread(cells: Cells) -> list[str]:
    """Give a dozen cells from all over a column, as text."""
    rows = range(len(cells) // 20, len(cells), len(cells) // 12 + 1)
    return [str(cells[row].as_py()) for row in rows]


def in_date_order(dates: Dates, rows: Rows) -> Rows:
    """Sort rows, oldest first. Those of one moment follow the file's own direction."""
    steps = np.diff(dates.days[rows])
    if (steps > 0).all():
        return rows
    rows = rows[::-1] if (steps < 0).sum() > (steps > 0).sum() else rows
    return rows[np.lexsort((dates.seconds[rows], dates.days[rows]))]


@dataclass(frozen=True, eq=False)
class Table:
    """A table's headings and body.

    Attributes
    ----------
    headings
        Rows of headings, the most telling first. Without any, one row of empty ones.
    columns
        A footer is still part of them.
    first_row
        The file's number for the first row of `columns`, from 1.
    misshapen
        Rows whose cells cannot be matched to the headings, with how many they have.
    cut_column
        Where the last row stops, if it alone is short, as in a download that broke off.
    open_column
        The last cell's column, if no line break follows it.
    row_above
        The cells just above the body, which may be data whose date is spoilt.
    """

    headings: list[list[str]]
    columns: list[Cells]
    first_row: int = 1
    title: str = ""
    misshapen: tuple[Rows, NDArray[np.int32]] | None = None
    cut_column: int | None = None
    open_column: int | None = None
    row_above: tuple[str, ...] = ()
    memory: dict[Any, Any] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.columns[0])

    @functools.cached_property
    def names(self) -> list[str]:
        """Each column's name for messages: its heading, with a second where that repeats."""
        main = self.headings[0]
        names = main
        if len(set(filter(None, main))) < sum(map(bool, main)):
            joined = (
                [f"{a} {b}".strip() for a, b in zip(main, row, strict=True)]
                for row in self.headings[1:]
            )
            names = max([main, *joined], key=lambda row: len(set(row)))
        return [name or f"column {at + 1}" for at, name in enumerate(names)]

    def row(self, position: int | np.intp) -> str:
        """Name a row as the file numbers it."""
        return f"row {self.first_row + position:,}"

    def cell(self, row: int | np.intp, column: int) -> str:
        """Give a cell as text."""
        return str(self.columns[column][int(row)].as_py()).strip()

    @remembered
    def sample(self, column: int) -> list[str]:
        """Give a spread of a column's cells; of those with digits, if many are missing."""
        cells = self.columns[column]
        found = spread(cells)
        filled = sum(map(has_digit, found))
        if filled >= 0.8 * len(found) or len({x for x in found if not has_digit(x)}) > 3:
            return found
        text = as_text(cells)
        with_digits = text.filter(matches(text, r"\p{Nd}"))
        return spread(with_digits) if len(with_digits) > 1 else found

    @remembered
    def distinct(self, column: int) -> tuple[NDArray[np.int32], Cells]:
        """Give each row's place among a column's distinct cells, and those cells."""
        return factorize(as_text(self.columns[column]))

    @remembered
    def numbers(self, column: int, decimal: str) -> tuple[Floats, Mask]:
        """Give values, NaN where missing and infinite where unreadable, and any percent signs."""
        return read_numbers(self.columns[column], decimal)

    @remembered
    def date_readings(self, column: int) -> dict[str, Dates]:
        """Give a column's distinct cells as dates of each form."""
        return date_readings(self.distinct(column)[1])

    @remembered
    def dates(self, plan: DatePlan) -> Dates:
        """Give each row's date."""
        if len(plan.columns) > 1:
            parts = np.nan_to_num([self.numbers(at, ".")[0] for at in plan.columns], posinf=0)
            days = to_days(*np.clip(parts, 0, 9999).astype(np.int64))
            return Dates(days, np.zeros_like(days))
        (column,) = plan.columns
        places, found = self.distinct(column)[0], self.date_readings(column)[plan.form]
        days, seconds = found.days.take(places), np.zeros(len(places), np.int64)
        if found.seconds.any():
            seconds = found.seconds.take(places)
        if plan.clock is not None:
            places, texts = self.distinct(plan.clock)
            seconds = np.array([*map(time_of_day, texts.to_pylist())])[places]
        offsets = None if found.offsets is None else found.offsets.take(places)
        return plan.dating.apply(Dates(days, seconds, offsets))

    @remembered
    def tickers(self, column: int) -> tuple[NDArray[np.int32], list[str]]:
        """Give each row's place among the instruments that a column names, and those names."""
        places, texts = self.distinct(column)
        merged, names = factorize(pc.utf8_ltrim(pc.utf8_trim_whitespace(texts), "'"))
        return places if len(names) == len(texts) else merged[places], names.to_pylist()

    @remembered
    def groups(self, column: int | None) -> dict[str, Rows]:
        """Give the rows of each instrument in a column; without one, all rows under no name."""
        if column is None:
            return {"": np.arange(len(self))}
        places, names = self.tickers(column)
        order = np.argsort(places.astype(np.min_scalar_type(len(names))), kind="stable")
        return dict(zip(names, np.split(order, np.cumsum(np.bincount(places))[:-1]), strict=True))

    @remembered
    def by_date(self, dates: DatePlan | None, column: int | None, ticker: str) -> Rows:
        """Give an instrument's dated rows, oldest first."""
        rows = self.groups(column)[ticker]
        if dates is None:
            return rows
        found = self.dates(dates)
        return in_date_order(found, rows[found.days[rows] != NO_DATE] if found.gaps else rows)
