"""A portfolio that is rebalanced to its weights each day, from a frame or from files."""

import hashlib
import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.days import date_index, is_dated, label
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
from garchevt.findings import WARNING, Finding, messages
from garchevt.market.calendar import AlignedSeries, days_of, later_prices, trading_days
from garchevt.market.market import find_series
from garchevt.market.misdating import require_own_days
from garchevt.market.staleness import IMMATERIAL, LONGEST_HOLIDAY, share_of_gross

_SHORTENED = 0.9  # of the longest history held


def _shortfalls(parts: list[AlignedSeries], first: int, stop: int) -> Iterator[Finding]:
    """Name the constituents whose history is too short, or has stopped."""
    longest = stop - min(part.first for part in parts)
    for part in parts:
        name = part.reading.name
        if stop - part.first < _SHORTENED * longest:
            cost = f"{longest:,} days to {max(stop - first, 0):,}"
            text = f"{name} begins only on {part.date(0)}, which cuts the history from {cost}."
            yield Finding(WARNING, text)
        if part.days_missed > LONGEST_HOLIDAY:
            then = "the portfolio ends there too" if part.stop == stop else "its price is carried"
            when = f"{part.date(-1)}, {part.days_missed:,} days early"
            text = f"{name} is stale: it ends on {when}, and {then}."
            yield Finding(WARNING, text, days=(int(part.calendar[part.stop - 1]),))


def _last_usable(parts: list[AlignedSeries], weights: Floats) -> int:
    """Give where the portfolio stops: at the calendar's end, unless much of it is stale by then."""
    stops = np.array([part.stop for part in parts])
    ended = np.array([part.days_missed > LONGEST_HOLIDAY for part in parts])
    for stop in np.unique(stops[ended]):
        if share_of_gross(weights, ended & (stops <= stop)) > IMMATERIAL:
            return int(stop)
    return int(stops.max())


def _describe(name: str, parts: list[AlignedSeries], weights: Floats, days: str, stop: int) -> str:
    cash = round(1 - weights.sum(), 9) + 0.0
    text = f"{name}: a portfolio of {len(parts):,} series and {cash:.1%} cash, on {days}."
    if carried := [f"{x.reading.name} from {x.date(-1)}" for x in parts if x.stop < stop]:
        text += f" Prices carried to the end: {', '.join(carried)}."
    return text


def _indexes(held: Sequence[tuple[float, Reading]]) -> list["pd.Index[Any]"]:
    return [reading.returns.index for _, reading in held]


def combine(name: str, held: Sequence[tuple[float, Reading]], calendar: Ints) -> Reading:
    """Weigh the constituents' simple returns each day, carrying their prices over holidays."""
    weights, readings = np.array([x for x, _ in held]), [x for _, x in held]
    dated = is_dated(readings[0].returns.index)
    if any(is_dated(reading.returns.index) != dated for reading in readings):
        raise DataError("Some constituents have dates and some have none. Give dates for all.")
    for reading in readings if len(readings) > 1 else ():
        require_own_days(reading, readings)
    parts = [AlignedSeries(reading, calendar) for reading in readings]
    first, stop = max(part.first_usable for part in parts), _last_usable(parts, weights)
    findings = tuple(_shortfalls(parts, first, stop))
    if stop - first < 2:
        raise DataError(
            f"The constituents share fewer than two dates. {' '.join(messages(findings))}".strip()
        )

    days = calendar[first:stop]
    simple_returns, stale_weight = np.zeros((2, len(days)))
    for weight, part in zip(weights, parts, strict=True):
        simple_returns += weight * part.simple_returns()[first:stop]
        stale_weight += abs(weight) * part.staleness().every_day()[first:stop]
    index = date_index(days) if dated else pd.Index(days)
    if (ruined := simple_returns <= -1).any():
        day = label(index[int(ruined.argmax())])
        raise DataError(f"The portfolio loses all its value on {day}. Lower the weights.")

    returns = np.log1p(simple_returns)
    return Reading(
        name,
        pd.Series(returns, index, name=name),
        returns,
        days if dated else None,
        "log-returns",
        (*findings, *(finding for x in readings for finding in x.named_findings)),
        _describe(name, parts, weights, f"{len(days):,} days to {label(index[-1])}", stop),
        rulings=tuple(ruling for reading in readings for ruling in reading.rulings),
        accepted=calendar[np.unique(np.concatenate([part.accepted() for part in parts]))],
        doubted=calendar[np.unique(np.concatenate([part.doubted() for part in parts]))],
        stale=days[stale_weight > IMMATERIAL * np.abs(weights).sum()],
        has_later_rows=any(reading.has_later_rows for reading in readings),
        held=tuple(held),
        calendar=calendar,
        later_prices=later_prices(held, calendar),
    )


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
        A portfolio of Gulf markets keeps their week.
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
    days = (
        trading_days(indexes.values(), _indexes(held))
        if calendar is None
        else days_of(
            as_constituent(str(calendar), columns[calendar], unit, rulings), _indexes(held)
        )
    )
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
            days = days_of(find_series(by_name, calendar), _indexes(held))
        else:
            dated = held[0][1].days is not None
            readings = (x for x in by_name.values() if isinstance(x, Reading))
            indexes = (x.returns.index for x in readings if (x.days is not None) == dated)
            days = trading_days(indexes, _indexes(held))
        combined = combine(name, held, days)
    except DataError as error:
        return Failure(name, f"{name}: {error}")
    mix = repr(sorted(weights.items())) + (calendar or "")
    return replace(combined, mix=hashlib.sha256(mix.encode()).hexdigest()[:12])
