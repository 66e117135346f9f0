"""The returns of a portfolio that is rebalanced to its weights each day."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.days import date_index, is_dated, label
from garchevt.data.returns.reading import Reading
from garchevt.errors import DataError
from garchevt.findings import WARNING, Finding, messages
from garchevt.market.calendar import AlignedSeries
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


def combine(name: str, held: Sequence[tuple[float, Reading]], calendar: Ints) -> Reading:
    """Weigh the constituents' simple returns each day, carrying their prices over holidays."""
    weights, readings = np.array([x for x, _ in held]), [x for _, x in held]
    dated = is_dated(readings[0].returns.index)
    if any(is_dated(reading.returns.index) != dated for reading in readings):
        raise DataError("Some constituents have dates and some have none. Give dates for all.")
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
    )
