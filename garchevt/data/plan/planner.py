"""The plan for a table: its dates, its instruments, and the column and kind of each series."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.vocabulary import Role, role
from garchevt.data.hints import Hints, is_none
from garchevt.data.kinds import MISSING_RETURNS
from garchevt.data.plan.behaviour import are_returns
from garchevt.data.plan.date_columns import (
    check_no_expiries,
    check_undated,
    counts_rows,
    date_columns,
    dates_from_parts,
    own_date_columns,
    plan_dates,
)
from garchevt.data.plan.layout import holds_numbers
from garchevt.data.plan.naming import columns_named, matching, not_found
from garchevt.data.plan.number_formats import plan_numbers
from garchevt.data.plan.plan import DatePlan, NumberPlan, Plan, SeriesPlan
from garchevt.data.plan.proxy_columns import (
    dividend_columns,
    own_dividends,
    own_proxy_column,
    range_columns,
)
from garchevt.data.plan.table import Table, remembered
from garchevt.data.plan.tickers import find_tickers, instruments
from garchevt.data.plan.value_columns import Block, series_names
from garchevt.data.plan.value_kinds import Context, guess_kind
from garchevt.errors import DataError

_SIBLINGS = 15
_JUDGED_ROWS = 2_500  # the latest, from which a column's behaviour is judged


class NoNumbersError(DataError):
    """A table has no column that could be a series."""


class _Entry(NamedTuple):
    name: str
    column: int
    ticker: str


class Planner:
    """Makes each guess when it is first needed, so that a column nobody wants is no obstacle."""

    def __init__(self, table: Table, hints: Hints) -> None:
        self.table, self.hints = table, hints
        self.memory: dict[Any, Any] = {}
        self._taken = date_columns(table, hints)
        self._dated = [] if is_none(hints.date_column) else list(self._taken)
        self.main_dates = self._dates_in(self._dated[0]) if self._dated else None
        if not self._dated and not is_none(hints.date_column):
            self.main_dates = dates_from_parts(table)
            if self.main_dates is None:
                check_undated(table)
        days = table.dates(self.main_dates).days if self.main_dates else None
        if self._dated and hints.date_column is None:
            check_no_expiries(table, self._dated)
            self._dated = [at for at in self._dated if not self._ends_the_bar(at)]
        self.ticker_column = find_tickers(table, days, self._taken, hints)
        self._instruments, self._tickers = instruments(table, self.ticker_column, days), [""]
        self._taken += [] if self.ticker_column is None else [self.ticker_column]
        if len(self._instruments) > 1:
            self._tickers = self._instruments
        else:
            self.ticker_column = None
        self._proxies = self._named_proxies()  # which are no series

    def _ends_the_bar(self, column: int) -> bool:
        """Tell a column with each row's own day at another time, which dates no other series."""
        if column == self._dated[0] or self.main_dates is None:
            return False
        try:
            own = self.table.dates(self._dates_in(column))
        except DataError:  # it may never be needed
            return False
        main = self.table.dates(self.main_dates)
        return np.array_equal(own.days, main.days) and bool((own.seconds > main.seconds).all())

    @remembered
    def _dates_in(self, column: int) -> DatePlan:
        return plan_dates(self.table, column, self.hints)

    @functools.cached_property
    def _numeric(self) -> list[int]:
        table, columns = self.table, range(len(self.table.columns))
        found = [at for at in columns if at not in self._taken and holds_numbers(table.sample(at))]
        return [at for at in found if at > 1 or len(found) == 1 or not counts_rows(table, at)]

    @functools.cached_property
    def _date_column(self) -> dict[int, int]:
        return own_date_columns(self.table, self._dated, self._numeric) if self._dated else {}

    def dates(self, column: int) -> DatePlan | None:
        """Give the dates that a column of values goes by."""
        own = self._date_column.get(column)
        return self.main_dates if own is None else self._dates_in(own)

    @remembered
    def numbers(self, column: int) -> NumberPlan:
        """Give a column's format."""
        return plan_numbers(self.table, column, self.hints.decimal)

    def _in_order(self, column: int, ticker: str) -> Floats:
        rows = self.table.by_date(self.dates(column), self.ticker_column, ticker)
        return self.table.numbers(column, self.numbers(column).decimal)[0][rows]

    @functools.cached_property
    def _longest(self) -> str:
        groups = self.table.groups(self.ticker_column)
        return max(self._tickers, key=lambda ticker: len(groups[ticker]))

    def _judged(self, column: int) -> Floats:
        try:
            values = self._in_order(column, self._longest)[-_JUDGED_ROWS:]
        except DataError:  # it may never be needed
            rows = self.table.by_date(self.dates(column), self.ticker_column, self._longest)
            return np.full(min(len(rows), _JUDGED_ROWS), np.nan)
        return np.where(np.isinf(values), np.nan, values)

    def _named_proxies(self) -> list[int]:
        if (wanted := self.hints.proxy) is None:
            return []
        if not (found := [x for x in columns_named(self.table, wanted) if x not in self._taken]):
            raise not_found(wanted, "column", self.table.names, "--proxy")
        return found

    @remembered
    def _proxy(self, column: int, several: bool) -> tuple[NumberPlan, ...]:
        if not self._proxies:
            beside = [x for x in self._numeric if self.dates(x) == self.dates(column)]
            beside = sorted({column, *beside})
            found = range_columns(self.table, beside, column, several, self._judged)
            return tuple(map(self.numbers, found))
        own = own_proxy_column(self.table, self._proxies, column)
        if self.dates(own) != self.dates(column):
            raise DataError("The proxy has dates of its own. Put it on the series' rows.")
        return (self.numbers(own),)

    @functools.cached_property
    def _paid(self) -> list[int]:
        return [at for at in dividend_columns(self.table) if at not in self._taken]

    @remembered
    def _dividends(self, column: int, several: bool) -> NumberPlan | None:
        own = own_dividends(self.table, self._paid, column) if self._paid else None
        if own is None and not several and len(self._paid) == 1 and column not in self._paid:
            is_adjusted = role(self.table.headings[0][column]) == Role.ADJUSTED
            own = None if is_adjusted else self._paid[0]
        return None if own is None else NumberPlan(own, self.numbers(column).decimal)

    @functools.cached_property
    def _blocks(self) -> list[Block]:
        groups: dict[int | None, list[int]] = {}
        for column in self._numeric:
            if column not in self._proxies:
                groups.setdefault(self._date_column.get(column), []).append(column)
        return [Block(self.table, columns, self._judged) for columns in groups.values()]

    @functools.cached_property
    def _usual(self) -> list[int]:
        """The columns to read when none is named."""
        chosen: list[int] = []
        error: DataError = NoNumbersError("It has no column of numbers. Give prices or returns.")
        for block in reversed(self._blocks):
            try:
                chosen += block.choose()
            except DataError as refusal:
                error = refusal
        if not chosen:
            raise error
        return sorted(chosen)

    def _entries(self, columns: list[int]) -> Iterator[_Entry]:
        names = series_names(self.table, columns, self._date_column)
        for ticker in self._tickers:
            for name, at in zip(names, columns, strict=True):
                both = f"{ticker} {name}" if len(columns) > 1 else ticker
                yield _Entry(both if ticker else name, at, ticker)

    def _named(self) -> tuple[list[int], list[str]]:
        """Sort what --column names into columns, and instruments whose usual column is meant."""
        columns, series = [], list(self.hints.series)
        for wanted in self.hints.columns:
            found = [at for at in columns_named(self.table, wanted) if at not in self._dated]
            if len({self.table.headings[0][at] for at in found}) > 1:
                found = [at for at in found if at in self._usual] or found
            if wanted in self._instruments or not found:
                series.append(wanted)
            else:
                columns += found
        return list(dict.fromkeys(columns)), series

    def _select(self, columns: list[int], series: list[str]) -> tuple[list[_Entry], bool]:
        """Give the series asked for, or else all; and whether they go by names of their own."""
        try:
            usual = list(self._entries(self._usual))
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
            [entry.ticker or "".join(self._instruments) for entry in entries],
        ]
        chosen: list[int] = []
        for wanted in series:
            if not (found := matching(wanted, *spellings)):
                names = spellings[0] if several else self.table.names
                raise not_found(wanted, "series or column", names, "--column")
            chosen += found
        return [entries[at] for at in dict.fromkeys(chosen)], several

    def _known(self, column: int, ticker: str) -> Floats:
        values = self._in_order(column, ticker)
        values = values[np.isfinite(values)]
        real = values[~np.isin(values, MISSING_RETURNS)] if values.min(initial=0) < -60 else values
        return real if len(real) else values

    @functools.cached_property
    def _siblings(self) -> list[Floats]:
        """Some of the table's series, the same whichever is asked for, if most are returns."""
        try:
            columns, tickers = self._usual[:_SIBLINGS], self._tickers[:_SIBLINGS]
            found = [self._known(at, ticker) for at in columns for ticker in tickers]
        except DataError:
            return []
        returns = [values for values in found if are_returns(values)]
        return returns if len(returns) > max(sum(len(x) > 0 for x in found), 1) / 2 else []

    def _plan_series(self, entry: _Entry, several: bool) -> SeriesPlan:
        table, (name, column, ticker) = self.table, entry
        numbers = self.numbers(column)
        proxy = self._proxy(column, several) if self.hints.with_proxy else ()
        dates, dividends = self.dates(column), self._dividends(column, several)
        planned = functools.partial(
            SeriesPlan, name, ticker, numbers, dates, proxy=proxy, dividends=dividends
        )
        if self.hints.kind or not len(values := self._known(column, ticker)):
            return planned(self.hints.kind or "prices")
        rows = table.groups(self.ticker_column)[ticker]
        context = Context(
            table.names[column],
            table.title,
            " ".join(table.headings[0][:_SIBLINGS]),
            bool(table.numbers(column, numbers.decimal)[1][rows].any()),
            self._siblings if several else [],
            is_ticker=several and any(column in block.tickers for block in self._blocks),
        )
        try:
            kind, warning = guess_kind(values, context)
        except DataError as error:
            return planned("", refusal=str(error))
        return planned(kind, (warning,) if warning else ())

    def plan(self) -> Plan:
        """Plan the series that the hints ask for."""
        columns, series = self._named()
        entries, several = self._select(columns, series)
        planned, refused = [], []
        for entry in entries:
            try:
                planned.append(self._plan_series(entry, several))
            except DataError as error:
                refused.append((entry.name, str(error)))
        left = (
            [] if columns or series else sorted({*self._numeric} - {*self._usual, *self._proxies})
        )
        main = self.table.headings[0]
        read = {self._date_column.get(at) for at in self._usual} if left else set()
        left = [
            x for x in left if role(main[x]) <= Role.UNKNOWN or self._date_column.get(x) not in read
        ]
        unread = (self.table.names[at] for at in left)
        return Plan(tuple(planned), tuple(refused), self.ticker_column, several, tuple(unread))
