"""The series that a file holds: each one's name, column, dates and rows."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from garchevt.compiled.jit import Floats
from garchevt.data.grid.delimited import read_text
from garchevt.data.grid.parquet import read_parquet
from garchevt.data.grid.unpack import OLD_WORKBOOK, PARQUET, ZIP, Source, unpack
from garchevt.data.grid.workbook import read_workbook
from garchevt.data.hints import Hints, is_none
from garchevt.data.plan.date_columns import (
    check_undated,
    date_columns,
    dates_from_parts,
    find_tickers,
    read_timeline,
)
from garchevt.data.plan.date_formats import NO_DATE, Dates
from garchevt.data.plan.layout import Table, find_table, rank_headings
from garchevt.data.plan.naming import columns_named, matching, not_found
from garchevt.data.plan.number_formats import read_values
from garchevt.data.plan.value_columns import choose_columns, series_names
from garchevt.data.series.rows import Column, Rows
from garchevt.errors import DataError


def read_table(source: Source, hints: Hints) -> Table:
    """Read a file, whose type is told by its content and never by its name."""
    data, sheet = unpack(source, hints.sheet)
    if data.startswith(PARQUET):
        headings, columns = read_parquet(data)
        if not columns or not len(columns[0]):
            raise DataError("It is empty. Export or download it again.")
        return Table(rank_headings(headings), columns)
    if data.startswith((ZIP, OLD_WORKBOOK)):
        return find_table(read_workbook(data, sheet))
    return find_table(read_text(data, hints.encoding))


@dataclass(frozen=True)
class Entry:
    """Where one series lies."""

    name: str
    column: int
    rows: Rows


class Contents:
    """A table's dates, tickers and columns of values, each read when first needed."""

    def __init__(self, table: Table, hints: Hints) -> None:
        self.table, self.hints = table, hints
        self.timeline = functools.lru_cache(2)(lambda at: read_timeline(table, at, hints))
        self.values = functools.lru_cache(32)(lambda at: read_values(table, at, hints.decimal))
        self.dated = date_columns(table, hints)
        self.dates: Dates | None = None
        if is_none(hints.date_column):
            self.ignored, self.dated = self.dated, []
        else:
            self.ignored = []
            self.dates = self.timeline(self.dated[0]) if self.dated else dates_from_parts(table)
            if self.dates is None:
                check_undated(table)
        self.tickers = find_tickers(table, self.dates, self.dated + self.ignored, hints)

    @functools.cached_property
    def groups(self) -> dict[str, Rows]:
        """Each ticker's rows; or all rows, under no name."""
        everything = np.arange(len(self.table.columns[0]))
        if self.tickers is None:
            return {"": everything}
        order = np.argsort(self.tickers.places, kind="stable")
        parts = np.split(order, np.cumsum(np.bincount(self.tickers.places))[:-1])
        groups = dict(zip(self.tickers.names, parts, strict=True))
        if self.dates is not None:  # footers and repeated headings name no instrument
            days = self.dates.days
            groups = {name: rows for name, rows in groups.items() if (days[rows] != NO_DATE).any()}
        if len(groups.keys() - {""}) <= 1:
            return {max(groups, default=""): everything}
        if self.dates is not None and "" in groups:
            row = groups[""][(days[groups[""]] != NO_DATE).argmax()]
            raise DataError(f"There is no ticker in {self.table.row(row)}. Fill it in.")
        return {name: rows for name, rows in groups.items() if name}

    def _in_order(self, column: int) -> Floats:
        rows = max(self.groups.values(), key=len)[:2000]
        if self.dates is not None:
            rows = rows[np.lexsort((self.dates.seconds[rows], self.dates.days[rows]))]
        try:
            return self.values(column).numbers[rows]
        except DataError:  # it may never be needed
            return np.full(len(rows), np.nan)

    @functools.cached_property
    def usual_columns(self) -> list[int]:
        """The columns to read when none is named."""
        taken = {*self.dated, *self.ignored, *([self.tickers.column] if self.tickers else [])}
        return choose_columns(self.table, taken, self._in_order)

    def column(self, at: int) -> Column:
        """Give a column with its dates. Instruments side by side may each have their own."""
        date_at = self.dated[0] if self.dated else None
        left = [other for other in self.dated if other < at]
        names = self.table.headings[0]
        if len(self.dated) > 1 and left and max(left) - 1 not in self.dated:
            twins = {names[other].rstrip("0123456789._ ") for other in self.dated} - {""}
            side_by_side = len(twins) <= 1 or np.diff(sorted(self.dated)).tolist().count(2) > 0
            date_at = max(left) if side_by_side else date_at
        dates = self.dates if date_at is None else self.timeline(date_at)
        return Column(self.table, at, self.values(at), dates, date_at)

    def _entries(self, columns: list[int]) -> Iterator[Entry]:
        names = series_names(self.table, columns)
        for ticker, rows in self.groups.items():
            for name, at in zip(names, columns, strict=True):
                several = len(self.groups) > 1
                both = f"{ticker} {name}" if len(columns) > 1 else ticker
                yield Entry(both if several else name, at, rows)

    def _named(self) -> tuple[list[int], list[str]]:
        """Sort what --column names into columns, and instruments whose usual column is meant."""
        columns, series = [], list(self.hints.series)
        for wanted in self.hints.columns:
            found = [at for at in columns_named(self.table, wanted) if at not in self.dated]
            fields = {self.table.headings[0][at] for at in found}
            if len(fields) > 1:
                found = [at for at in found if at in self.usual_columns] or found
            if wanted in self.groups or not found:
                series.append(wanted)
            else:
                columns += found
        return list(dict.fromkeys(columns)), series

    def select(self) -> tuple[list[Entry], bool]:
        """Give the series asked for, or else all; and whether they go by names of their own."""
        columns, series = self._named()
        try:
            usual = list(self._entries(self.usual_columns))
        except DataError:
            if not columns:
                raise
            usual = []
        entries = list(self._entries(columns)) if columns else usual
        if columns and set(columns) <= {entry.column for entry in usual}:
            entries = [entry for entry in usual if entry.column in columns]
        several = len(usual) > 1 or len(entries) > 1
        if not series:
            return entries, several
        spellings = [
            [entry.name for entry in entries],
            *([row[entry.column] for entry in entries] for row in self.table.headings),
            [next(iter(self.groups)) if len(self.groups) == 1 else ""] * len(entries),
        ]
        chosen: list[int] = []
        for wanted in series:
            if not (found := matching(wanted, *spellings)):
                names = spellings[0] if several else self.table.names
                raise not_found(wanted, "series or column", names, "--column")
            chosen += found
        return [entries[at] for at in dict.fromkeys(chosen)], several
