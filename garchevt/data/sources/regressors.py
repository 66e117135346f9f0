"""A user's regressors: columns of any sign, each row dated by the night on which it was known."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.cells.calendar import NO_DATE
from garchevt.data.cells.column import Rows, as_cells, as_text
from garchevt.data.cells.stamps import on_trading_days
from garchevt.data.days import date_of, day_numbers, is_dated, last_day_of
from garchevt.data.hints import Hints
from garchevt.data.plan.date_columns import counts_rows, date_columns
from garchevt.data.plan.number_formats import ask_for_decimal
from garchevt.data.plan.planner import Planner
from garchevt.data.plan.sections import read_table
from garchevt.data.plan.table import Table
from garchevt.data.returns.python_input import as_numbers, as_pandas, checked_index
from garchevt.data.series.rows import dated_values, rows_up_to
from garchevt.data.sources.file import file_name
from garchevt.data.steps import finish
from garchevt.errors import DataError, SettingError
from garchevt.words import some_of

MOST_REGRESSORS = 100  # with the most kinds of event, their coefficients just fit in the solver
UNNAMED = "regressor"
_GAPS_JUDGED = 12  # the latest, whose median is a column's usual spacing
# A value is carried for this many usual spacings, as months and release dates vary, and for this
# many days more, as over a long weekend.
_SPACINGS_CARRIED, _DAYS_CARRIED = 1.25, 3
_TRUTHS = {"true": "1", "false": "0", "": ""}


@dataclass(frozen=True, eq=False)
class Regressor:
    """One column's finite values, oldest first, and the nights on which they became known."""

    name: str
    days: Ints
    values: Floats

    @cached_property
    def _spacings(self) -> Floats:
        """The usual gap as of each value, from the gaps before it alone; at first, a day."""
        gaps = pd.Series(self.days, dtype=float).diff()
        return np.asarray(gaps.rolling(_GAPS_JUDGED, min_periods=1).median().fillna(1.0))

    def on(self, nights: Ints) -> Floats:
        """Give the last value as of each night; NaN if there is none, or it is too old."""
        if not len(self.days):
            return np.full(nights.shape, np.nan)
        places = np.searchsorted(self.days, nights, "right") - 1
        oldest = _SPACINGS_CARRIED * self._spacings[places] + _DAYS_CARRIED
        is_fresh = (places >= 0) & (nights - self.days[places] <= oldest)
        return np.where(is_fresh, self.values[places], np.nan)

    def is_overdue(self, night: int) -> bool:
        """Tell whether it ends before a night by which, at its usual spacing, it would go on."""
        return bool(night - self.days[-1] >= self._spacings[-1])


def require_few_enough(count: int) -> None:
    """Refuse more regressors than can be estimated."""
    if count > MOST_REGRESSORS:
        raise DataError(f"There are {count:,} regressors. Give at most {MOST_REGRESSORS}.")


def _require_names(names: list[str]) -> None:
    require_few_enough(len(names))
    if not names:
        raise DataError("There are no regressors. Give a column of numbers beside the dates.")
    if "" in names:
        raise DataError("A regressor has no name, which its coefficients need. Give it one.")
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise DataError(f"Two regressors are named {repeated[0]}. Give each a name of its own.")


def _from_series(name: str, column: Any, last_day: int | None) -> Regressor:
    what = f"values of the regressor {name}"
    if not isinstance(column, pd.Series) or column.index.dtype.kind in "iuf":
        raise DataError(f"The {what} have no dates, by which they are aligned. Index them by date.")
    if isinstance(column.index, pd.DatetimeIndex):
        column = column.set_axis(on_trading_days(column.index))
    else:
        column = column.set_axis(checked_index(column.index, what))
    if not is_dated(column.index):
        raise DataError(f"The index of the {what} is not of dates. Index them by date.")
    if last_day is not None:
        column = column[(day_numbers(column.index) <= last_day) | column.index.isna()]
    column = column.dropna()
    if column.empty:
        return Regressor(name, np.empty(0, np.int64), np.empty(0))
    days = day_numbers(checked_index(column.index, what))
    repeats = days[1:][np.diff(days) == 0]
    if len(repeats):
        raise DataError(f"There are several {what} on {date_of(repeats[0])}. Keep the day's last.")
    is_marker = column.dtype.kind == "b"
    return Regressor(name, days, as_numbers(column.astype(float) if is_marker else column, what))


def _from_python(source: Any, last_day: int | None) -> list[Regressor]:
    source = as_pandas(source)
    if isinstance(source, pd.Series):
        source = {UNNAMED if source.name is None else source.name: source}
    if not isinstance(source, pd.DataFrame | Mapping):
        raise SettingError("Give the regressors as a file, a frame, or Series with their dates.")
    names = [str(name).strip() for name in source]
    _require_names(names)
    columns = (as_pandas(column) for _, column in source.items())
    return [_from_series(name, x, last_day) for name, x in zip(names, columns, strict=True)]


def _truths_as_numbers(table: Table) -> None:
    """Rewrite each column of True and False as 1 and 0."""
    for at, cells in enumerate(table.columns):
        if {text.strip().lower() for text in table.sample(at)} <= _TRUTHS.keys():
            texts = [text.strip() for text in as_text(cells).to_pylist()]
            table.columns[at] = as_cells([_TRUTHS.get(text.lower(), text) for text in texts])
    table.memory.clear()


def _from_column(planner: Planner, at: int, last_day: int | None, warnings: list[str]) -> Regressor:
    table, dates, name = planner.table, planner.dates(at), planner.table.names[at].strip()
    assert dates is not None
    rows: Rows = np.arange(len(table))
    days = table.dates(dates).days
    if last_day is not None:
        begins_later = not ((days <= last_day) & (days != NO_DATE)).any()
        rows = rows[:0] if begins_later else rows_up_to(table, dates, rows, last_day)
    numbers = planner.numbers(at)
    if numbers.doubt:
        raise ask_for_decimal(name, numbers.doubt)
    if np.isnan(table.numbers(at, numbers.decimal)[0][rows]).all():
        return Regressor(name, np.empty(0, np.int64), np.empty(0))
    found = dated_values(table, numbers, dates, rows, planner.hints.keep, by_ticker=True)
    assert found.days is not None
    warnings += [finding.message for finding in found.findings]
    return Regressor(name, found.days, found.values)


def _from_file(
    source: Any, hints: Hints, last_day: int | None
) -> tuple[list[Regressor], list[str]]:
    """Read every column but the dates. The hints that choose among a price file's do not apply."""
    told = Hints(
        ticker_column="none", decimal=hints.decimal, dayfirst=hints.dayfirst, keep=hints.keep
    )
    table = finish(read_table(source, told))
    _truths_as_numbers(table)
    planner = Planner(table, told)
    if planner.main_dates is None:
        raise DataError("It has no dates, by which regressors are aligned. Add a column of them.")
    dating = {*date_columns(table, told), *planner.main_dates.columns, planner.main_dates.clock}
    columns = [at for at in range(len(table.columns)) if at not in dating]
    if columns[:1] == [0] and not table.headings[0][0] and counts_rows(table, 0):
        del columns[0]
    _require_names([table.names[at].strip() for at in columns])
    warnings: list[str] = []
    regressors = [_from_column(planner, at, last_day, warnings) for at in columns]
    plans = filter(None, map(planner.dates, columns))
    used = {at for plan in plans for at in (*plan.columns, plan.clock)}
    unused = [table.names[at] for at in range(len(table.columns)) if at in dating - used]
    if unused:
        warnings.append(f"these columns of dates are not used: {some_of(unused)}.")
    return regressors, [f"{file_name(source)}: {text}" for text in dict.fromkeys(warnings)]


def read_regressors(
    source: Any, hints: Hints | None = None
) -> tuple[tuple[Regressor, ...], list[str]]:
    """Read a file, a frame, a Series or a mapping of Series, up to any `as_of` among the hints.

    Give the regressors in order of name, so that the columns' order changes no bit of a forecast;
    and any warnings.
    """
    hints = hints or Hints()
    last_day = None if hints.as_of is None else last_day_of(hints.as_of, "as_of")
    if isinstance(source, str | os.PathLike):
        try:
            regressors, warnings = _from_file(source, hints, last_day)
        except DataError as error:
            raise DataError(f"{file_name(source)}: {error}") from None
    else:
        regressors, warnings = _from_python(source, last_day), []
    empty = [regressor.name for regressor in regressors if not len(regressor.days)]
    if empty and last_day is None:  # as of a date, one may be yet to begin
        raise DataError(f"There are no numbers in the regressor {some_of(empty)}. Remove it.")
    return tuple(sorted(regressors, key=lambda regressor: regressor.name)), warnings
