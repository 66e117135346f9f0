"""Each series of a file, through every stage, with an account of what was read."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Ints
from garchevt.data.cells.calendar import DATE_FORMS
from garchevt.data.cells.vocabulary import words
from garchevt.data.days import date_index, date_of, last_day_of, position_of
from garchevt.data.grid.unpack import STANDARD_INPUT, Source
from garchevt.data.hints import Hints
from garchevt.data.kinds import KINDS, LEVELS, MISSING_RETURNS
from garchevt.data.plan.number_formats import ask_for_decimal
from garchevt.data.plan.plan import NumberPlan, Plan, SeriesPlan
from garchevt.data.plan.planner import Planner
from garchevt.data.plan.sections import read_table
from garchevt.data.plan.table import Table
from garchevt.data.returns.reading import Failure, Reading, make_reading
from garchevt.data.series.corrections import ADJUSTMENTS, Ruling, rulings_on
from garchevt.data.series.dividends import with_dividends
from garchevt.data.series.padding import without_padding
from garchevt.data.series.rows import Dated, dated_values, rows_up_to
from garchevt.data.sources.proxy import with_proxy
from garchevt.data.sources.quote_currency import QuoteCurrencies
from garchevt.data.steps import Steps, finish
from garchevt.errors import DataError
from garchevt.findings import WARNING, Finding
from garchevt.words import counted, some_of

ENDINGS = re.compile(r"(\.(csv|tsv|txt|dat|prn|xls[xmb]?|ods|parquet|pq|gz|bz2|xz|zip))+$", re.I)
_UNREAD_SHOWN = 6
_HEADINGS_OF_FORECASTS = 30  # a wider file is a panel of prices
_NO_DATES = date_index(np.empty(0, np.int64))
_TOO_LARGE = "It does not fit in memory. Split it into several files, or use a larger machine."


def file_name(source: Source) -> str:
    """Name a source for messages."""
    if source == STANDARD_INPUT:
        return "stdin"
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "data")
    return os.fsencode(str(path)).decode(errors="replace")


def series_name(source: Source) -> str:
    """Name a file's only series."""
    name = os.path.basename(file_name(source))
    return ENDINGS.sub("", name) or name


def _as_kind(found: Dated, plan: SeriesPlan, heading: str) -> Dated:
    """Check that values can be of the kind planned, and leave out those that stand for none."""
    if plan.refusal:
        raise DataError(plan.refusal)
    unit, levels = KINDS[plan.kind].unit, plan.kind in LEVELS
    if unit == "amount" and plan.numbers.doubt:
        raise ask_for_decimal(heading, plan.numbers.doubt)
    if found.intraday and not levels:
        raise DataError("These are intraday returns, and one is no day's return. Sum them by day.")
    if not levels and unit != "amount":
        codes = MISSING_RETURNS if unit == "fraction" else [x for x in MISSING_RETURNS if x < -99]
        if not (coded := np.isin(found.values, codes)).all():
            found = found.keep(~coded)
        if found.percent and unit == "fraction":
            found = replace(found, values=found.values / 100)
    return without_padding(found, levels)


def _refuse_forecasts(table: Table) -> None:
    """Refuse a table of VaR by level, whose level would pass for an index's."""
    headings = {words(name) for name in table.names[:_HEADINGS_OF_FORECASTS]}
    if "level" in headings and headings & {"var", "value at risk"}:
        raise DataError(
            "It holds forecasts, and no prices. To rank them, give it to compare as --forecasts; "
            "to test them, use evaluate; or to read one column as a series, name it with --column."
        )


def plan_file(source: Source, hints: Hints) -> Steps[tuple[Table, Plan]]:
    """Give a file's table, and the plan for it."""
    try:
        table = yield from read_table(source, hints)
        yield
        if not hints.columns:
            _refuse_forecasts(table)
        planner = Planner(table, hints)
        yield
        return table, planner.plan()
    except DataError as error:
        raise type(error)(f"{file_name(source)}: {error}") from None
    except MemoryError:
        raise DataError(f"{file_name(source)}: {_TOO_LARGE}") from None


class FileReader:
    """A file's series. Opening it raises DataError for a fault of the whole file."""

    def __init__(
        self,
        source: Source,
        hints: Hints,
        name: str | None = None,
        rulings: Sequence[Ruling] = (),
        planned: tuple[Table, Plan] | None = None,
    ) -> None:
        self.file, self._hints, self._rulings = file_name(source), hints, rulings
        self._alone = name or series_name(source)
        self._last_days: Ints = np.empty(0, np.int64)
        self._last_index = _NO_DATES
        self._table, self.plan = planned or finish(plan_file(source, hints))
        self._currencies = QuoteCurrencies(self._table, self.plan)

    def _name(self, planned: str) -> str:
        return planned if self.plan.several else self._alone

    def _origin(self, planned: str) -> str:
        return f"{self.file}, {planned}" if self.plan.several else self.file

    @property
    def names(self) -> list[str]:
        """Each series' name."""
        planned = (*(x.name for x in self.plan.series), *(name for name, _ in self.plan.refused))
        return [*map(self._name, planned)]

    def _index(self, found: Dated) -> "pd.Index[Any]":
        if found.days is None:
            return pd.RangeIndex(len(found.values))
        if not np.array_equal(found.days, self._last_days):  # most series share their dates
            self._last_days, self._last_index = found.days, date_index(found.days)
        return self._last_index

    def _describe(self, plan: SeriesPlan, reading: Reading, rows: int) -> str:
        """Put a plan into words."""
        span = "no dates, so taken as oldest first"
        if plan.dates and reading.days is not None:
            span = f"{date_of(reading.days[0])} to {date_of(reading.days[-1])}"
            if plan.dates.form != "ymd":
                span += f", from {DATE_FORMS[plan.dates.form]} dates"
            if plan.dates.dating:
                span += f", {plan.dates.dating}"
        text = (
            f"{self._origin(plan.name)}: read {self._table.names[plan.numbers.column]!r} as "
            f"{KINDS[plan.kind].description}; {len(reading.values):,} values, {span}; "
            f"{counted(rows - len(reading.values), 'row')} skipped."
        )
        if reading.rulings:
            text += f" Corrected: {', '.join(map(str, reading.rulings))}."
        if self.plan.unread and plan is self.plan.series[0]:
            text += f" Not read: {some_of(self.plan.unread, _UNREAD_SHOWN)}."
        return text

    def _with_dividends(
        self, found: Dated, column: NumberPlan, rulings: Sequence[Ruling]
    ) -> tuple[Dated, str]:
        """Allow for any that the prices do not, and say so. A ruling on its day goes before one."""
        dividends = self._table.numbers(column.column, column.decimal)[0][found.rows]
        is_used = np.isfinite(dividends)
        if found.days is not None:
            is_used &= ~np.isin(found.days, [x.day for x in rulings if x.action in ADJUSTMENTS])
        values, count = with_dividends(found.values, np.where(is_used, dividends, 0.0))
        heading = self._table.names[column.column]
        if not count:
            return found, f" Its falls do not show that it needs adjusting for {heading!r}."
        return replace(found, values=values), f" Adjusted for {count:,} of {heading!r}."

    def _read(self, plan: SeriesPlan) -> Reading:
        table, name = self._table, self._name(plan.name)
        if name in self._hints.levels:
            plan = replace(plan, kind="changes", refusal="", warnings=())
        all_rows = rows = table.groups(self.plan.ticker_column)[plan.ticker]
        as_of = self._hints.as_of
        if as_of is not None and plan.dates:
            rows = rows_up_to(table, plan.dates, rows, last_day_of(as_of, "as_of"))
        keep, by_ticker = self._hints.keep, self._hints.ticker_column is not None
        found = dated_values(table, plan.numbers, plan.dates, rows, keep, by_ticker=by_ticker)
        if as_of is not None and not plan.dates:
            positions = pd.RangeIndex(len(found.values))
            found = found.keep(np.asarray(positions < position_of(positions, as_of, "as_of").stop))
        found = _as_kind(found, plan, table.names[plan.numbers.column])
        rulings, paid = rulings_on(name, self._rulings), ""
        if plan.dividends and plan.kind == "prices" and not found.intraday:
            found, paid = self._with_dividends(found, plan.dividends, rulings)
        reading = make_reading(name, found.values, self._index(found), plan.kind, rulings)
        doubts = [Finding(WARNING, text) for text in plan.warnings]
        currencies = self._currencies.of(plan, found.rows)
        quoted = f" Quoted in {' and '.join(currencies)}." if currencies else ""
        reading = replace(
            reading,
            heading=table.names[plan.numbers.column],
            currencies=currencies,
            findings=(*doubts, *found.findings, *reading.findings),
            source=self._describe(plan, reading, len(rows)) + quoted + paid,
            file=os.path.abspath(self.file),
            has_later_rows=len(rows) < len(all_rows),
        ).with_warnings()
        if self._hints.with_proxy:
            return with_proxy(reading, table, plan, found, self._hints.proxy_kind)
        return reading

    def __iter__(self) -> Iterator[Reading | Failure]:
        """Read each series. A fault in one leaves the others whole."""
        for plan in self.plan.series:
            try:
                yield self._read(plan)
            except (DataError, MemoryError) as error:
                why = _TOO_LARGE if isinstance(error, MemoryError) else error
                yield Failure(self._name(plan.name), f"{self._origin(plan.name)}: {why}")
        for name, why in self.plan.refused:
            yield Failure(self._name(name), f"{self._origin(name)}: {why}")
