"""A portfolio from a frame and its weights, or from files and a file of weights."""

import hashlib
import os
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from garchevt.data.cells.column import as_cells
from garchevt.data.cells.numbers import decimal_mark, is_number, read_numbers
from garchevt.data.cells.vocabulary import Role, role
from garchevt.data.days import day_numbers
from garchevt.data.grid.any_grid import read_rows, split_pairs
from garchevt.data.grid.unpack import choices
from garchevt.data.plan.naming import matching
from garchevt.data.returns.python_input import (
    as_columns,
    as_reading,
    as_series,
    checked_index,
    index_of,
    warn_of,
)
from garchevt.data.returns.quality import looks_like_prices
from garchevt.data.returns.reading import Failure, Reading, make_reading
from garchevt.data.series.corrections import Ruling, rulings_on
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.data.sources.file import series_name
from garchevt.errors import DataError
from garchevt.market.portfolio import checked_weights, combine, trading_days

_HEADING = re.compile(r"weight|share|alloc|fraction|gewicht|anteil|poids|peso|^w$", re.IGNORECASE)


def _weights_in(rows: list[list[str]]) -> dict[str, float]:
    rows = split_pairs(rows)
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) and all(map(is_number, rows[1])):
        rows = [list(pair) for pair in zip(*rows, strict=True)]  # the names run across
    if not rows or any(len(row) != 2 for row in rows):
        raise DataError("Give two columns: each series' name, and its weight.")
    name, weight = rows[0]
    headed = not name or role(name) in (Role.TICKER, Role.NAME) or _HEADING.search(weight)
    rows = rows[bool(headed and not is_number(weight)) :]
    names, cells = [row[0].strip() for row in rows], [row[1] for row in rows]
    numbers, percent = read_numbers(as_cells(cells), decimal_mark(cells) or ".")
    folded = [name.casefold() for name in names]
    if len(set(folded)) < len(folded):
        raise DataError(f"{max(folded, key=folded.count)} has two weights. Keep one.")
    return dict(zip(names, np.where(percent, numbers / 100, numbers).tolist(), strict=True))


def read_weights(path: Path) -> dict[str, float]:
    """Read names and weights, as fractions or with percent signs."""
    try:
        return checked_weights(_weights_in(read_rows(os.fspath(path))))
    except DataError as error:
        raise DataError(f"{path}: {error}") from None


def as_constituent(name: str, column: Any, unit: str | None, rulings: Sequence[Ruling]) -> Reading:
    """Check a column of prices or of log returns."""
    try:
        series = as_series(column, "returns")
        if not looks_like_prices(values := np.asarray(series, float)):
            return as_reading(column, rulings, unit, needs_unit=True, name=name)
        own = rulings_on(name, rulings)
        return make_reading(name, values, series.index, "prices", own).with_warnings()
    except DataError as error:
        raise DataError(f"{name}: {error}") from None


def portfolio(
    frame: Any,
    weights: Mapping[Any, float] | Sequence[float],
    *,
    unit: str | None = None,
    calendar: Any = None,
    corrections: Corrections = None,
) -> "pd.Series[float]":
    """Give the log returns, as fractions, of a portfolio rebalanced to its weights each day.

    Parameters
    ----------
    frame
        A column of prices or log returns for each series, NaN where it did not trade: a pandas or
        polars frame, a mapping, or an array. A constituent that is stale or short gives a warning.
    weights
        Shares of the portfolio's value, by name or one for each column, negative if short. Any
        remainder is cash.
    unit
        Of the returns: ``"fraction"`` or ``"percent"``; by default the reader's, or fractions.
    calendar
        The series whose dates are the portfolio's days. By default they are the weekdays on which
        any series in `frame` traded, held or not. A move on another date counts on the next day.
    corrections
        As for `read_returns`.
    """
    columns, rulings = as_columns(frame), read_corrections(corrections)
    if isinstance(weights, list | tuple | np.ndarray) and all(map(np.isscalar, weights)):
        if len(weights) != len(columns):
            raise DataError(f"There are {len(columns)} series. Give a weight for each, or names.")
        weights = dict(zip(columns, weights, strict=True))
    shares = checked_weights(weights)
    for name in (*shares, *[calendar] * (calendar is not None)):
        if not isinstance(name, Hashable) or name not in columns:
            raise DataError(
                f"No series is named {name}. There are: {choices([*map(str, columns)])}."
            )
    held = [
        (x, as_constituent(str(name), columns[name], unit, rulings)) for name, x in shares.items()
    ]
    indexes = {name: checked_index(index_of(x), "series") for name, x in columns.items() if len(x)}
    days = trading_days(indexes.values()) if calendar is None else day_numbers(indexes[calendar])
    return warn_of(replace(combine("portfolio", held, days), source="")).for_user()


def _find(results: list[Reading | Failure], name: str) -> Reading:
    names = [result.name for result in results]
    if len(found := matching(name, names)) != 1:
        faults = " ".join(x.message for x in results if isinstance(x, Failure))
        raise DataError(f"No one series is named {name}. There are: {choices(names)}. {faults}")
    if isinstance(result := results[found[0]], Failure):
        raise DataError(result.message)
    return result


def as_portfolio(
    results: Iterable[Reading | Failure], path: Path, calendar: str | None
) -> Reading | Failure:
    """Combine series by a file of weights. Without any one of them, the portfolio fails."""
    weights, name, found = read_weights(path), series_name(os.fspath(path)), list(results)
    try:
        held = [(weight, _find(found, wanted)) for wanted, weight in weights.items()]
        dated = held[0][1].days is not None
        alike = (x for x in found if isinstance(x, Reading) and (x.days is not None) == dated)
        days = trading_days(reading.returns.index for reading in alike)
        days = day_numbers(_find(found, calendar).returns.index) if calendar else days
        book = combine(name, held, days)
    except DataError as error:
        return Failure(name, f"{name}: {error}")
    mix = repr(sorted(weights.items())) + (calendar or "")
    return replace(book, mix=hashlib.sha256(mix.encode()).hexdigest()[:12])
