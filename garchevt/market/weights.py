"""A portfolio from a frame and its weights, or from files and a file of weights."""

import hashlib
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from garchevt.data.days import day_numbers
from garchevt.data.grid.unpack import choices
from garchevt.data.returns.python_input import (
    as_columns,
    as_constituent,
    checked_index,
    index_of,
    warn_of,
)
from garchevt.data.returns.reading import Failure, Reading
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.data.sources.file import series_name
from garchevt.data.sources.weights import checked_weights, read_weights
from garchevt.errors import DataError
from garchevt.market.calendar import trading_days
from garchevt.market.market import find_series
from garchevt.market.portfolio import combine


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
    wanted = [*shares] if calendar is None else [*shares, calendar]
    for name in wanted:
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


def as_portfolio(
    results: Iterable[Reading | Failure], path: Path, calendar: str | None
) -> Reading | Failure:
    """Combine series by a file of weights. Without any one of them, the portfolio fails."""
    weights, name = read_weights(path), series_name(os.fspath(path))
    by_name = {result.name: result for result in results}
    try:
        held = [(weight, find_series(by_name, wanted)) for wanted, weight in weights.items()]
        if calendar:
            days = day_numbers(find_series(by_name, calendar).returns.index)
        else:
            dated = held[0][1].days is not None
            readings = (x for x in by_name.values() if isinstance(x, Reading))
            days = trading_days(x.returns.index for x in readings if (x.days is not None) == dated)
        combined = combine(name, held, days)
    except DataError as error:
        return Failure(name, f"{name}: {error}")
    mix = repr(sorted(weights.items())) + (calendar or "")
    return replace(combined, mix=hashlib.sha256(mix.encode()).hexdigest()[:12])
