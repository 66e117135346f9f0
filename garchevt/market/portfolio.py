"""A portfolio's returns, on a calendar that does not depend on what is held."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.days import DAILY, date_index, day_numbers, is_dated, label, spacing
from garchevt.data.returns.reading import Reading
from garchevt.data.returns.suspects import suspect_when_made
from garchevt.errors import DataError
from garchevt.words import WHOLE

Held = Sequence[tuple[float, Reading]]
LONGEST_HOLIDAY = 5  # days of the calendar; a price that is older at its end is stale
_MOST_GROSS = 20  # times the portfolio's value; more is percent, or money
IMMATERIAL = 0.01  # of the gross weight
_SHORTENED = 0.9  # of the longest history held


def checked_weights(weights: Any) -> dict[Any, float]:
    """Give weights as finite shares, without those of zero."""
    try:
        checked = {name: float(weight) for name, weight in dict(weights).items()}
    except (TypeError, ValueError):
        raise DataError("Give the weights as a mapping from each name to a number.") from None
    if bad := [name for name, weight in checked.items() if not math.isfinite(weight)]:
        raise DataError(
            f"The weight of {bad[0]} is not a number. Correct it, or head the column Weight."
        )
    if not 0 < (gross := sum(map(abs, checked.values()))) <= _MOST_GROSS:
        raise DataError(
            f"The weights' sizes add up to {gross:,.6g}. Give shares of the portfolio's value, "
            "such as 0.6 or 60%, and give that value as the position. For money, use --positions."
        )
    return {name: weight for name, weight in checked.items() if weight}


def trading_days(indexes: Iterable["pd.Index[Any]"]) -> Ints:
    """Give the weekdays on which any series has a value; for undated ones, the positions."""
    indexes = list(indexes)
    days = np.unique(np.concatenate([day_numbers(index) for index in indexes]))
    daily = is_dated(indexes[0]) and any(spacing(index) == DAILY for index in indexes)
    return days[(days + 3) % 7 < 5] if daily else days


class Constituent:
    """One holding's returns, set against the calendar."""

    def __init__(self, weight: float, reading: Reading, calendar: Ints) -> None:
        if reading.unit not in WHOLE:
            raise DataError(
                f"{reading.name} is in amounts, which no weight or value can hold. Give prices."
            )
        self.weight, self.reading, self.calendar = weight, reading, calendar
        self.days = day_numbers(reading.returns.index)
        self.moves = np.asarray(reading.returns, float) / WHOLE[reading.unit]
        # A move counts on the calendar's next day.
        self.places = np.searchsorted(calendar, self.days)
        self.first = int(self.places[0])
        # A calendar's first day has no day before it, so it cannot take in several moves.
        self.first_usable = self.first + int(np.sum(self.places == 0) > 1)
        self.stop = int(np.searchsorted(calendar, self.days[-1], "right"))
        self.missed = len(calendar) - self.stop

    def simple_returns(self) -> Floats:
        """Give one for each day of the calendar."""
        return np.expm1(
            np.bincount(self.places, self.moves, len(self.calendar))[: len(self.calendar)]
        )

    def on_calendar(self, positions: Ints) -> Ints:
        """Give the days on which some of its returns count."""
        places = self.places[positions]
        return self.calendar[places[places < len(self.calendar)]]

    def doubted(self) -> Ints:
        """Give the days of its suspect moves, which the others may hide in the portfolio's."""
        accepted = self.reading.positions(self.reading.accepted)
        unruled = np.setdiff1d(suspect_when_made(self.moves), np.append(accepted, accepted + 1))
        return self.on_calendar(unruled)

    def date(self, at: int) -> str:
        """Write a return's date."""
        return label(self.reading.returns.index[at])


def _shortfalls(parts: list[Constituent], first: int, stop: int) -> Iterator[str]:
    """Name the constituents whose history is too short, or has stopped."""
    longest = stop - min(part.first for part in parts)
    for part in parts:
        name = part.reading.name
        if stop - part.first < _SHORTENED * longest:
            cost = f"{longest:,} days to {max(stop - first, 0):,}"
            yield f"{name} begins only on {part.date(0)}, which cuts the history from {cost}."
        if part.missed > LONGEST_HOLIDAY:
            then = "the portfolio ends there too" if part.stop == stop else "its price is carried"
            when = f"{part.date(-1)}, {part.missed:,} days early"
            yield f"{name} is stale: it ends on {when}, and {then}."


def _last_usable(parts: list[Constituent]) -> int:
    """Give where the portfolio stops: at the calendar's end, unless much of it is stale by then."""
    gross, stale = sum(abs(part.weight) for part in parts), 0.0
    for part in sorted(parts, key=lambda part: part.stop):
        stale += abs(part.weight) * (part.missed > LONGEST_HOLIDAY)
        if stale > IMMATERIAL * gross:
            return part.stop
    return max(part.stop for part in parts)


def combine(name: str, held: Held, calendar: Ints) -> Reading:
    """Weigh the constituents' simple returns each day, carrying their prices over holidays."""
    if len(dated := {is_dated(reading.returns.index) for _, reading in held}) > 1:
        raise DataError("Some constituents have dates and some have none. Give dates for all.")
    parts = [Constituent(weight, reading, calendar) for weight, reading in held]
    first = max(part.first_usable for part in parts)
    stop = _last_usable(parts)
    warnings = tuple(_shortfalls(parts, first, stop))
    if stop - first < 2:
        raise DataError(
            f"The constituents share fewer than two dates. {' '.join(warnings)}".strip()
        )
    simple, days = np.zeros(stop - first), calendar[first:stop]
    for part in parts:
        simple += part.weight * part.simple_returns()[first:stop]
    index = date_index(days) if True in dated else pd.Index(days)
    if (ruined := simple <= -1).any():
        day = label(index[int(ruined.argmax())])
        raise DataError(f"The portfolio loses all its value on {day}. Lower the weights.")
    returns, cash = np.log1p(simple), round(1 - sum(x.weight for x in parts), 9) + 0.0
    carried = ", ".join(f"{x.reading.name} from {x.date(-1)}" for x in parts if x.stop < stop)
    accepted = [x.on_calendar(x.reading.positions(x.reading.accepted)) for x in parts]
    return Reading(
        name,
        pd.Series(returns, index, name=name),
        returns,
        days if True in dated else None,
        "log-returns",
        (*warnings, *(f"{x.name}: {warning}" for _, x in held for warning in x.warnings)),
        f"{name}: a portfolio of {len(parts):,} series and {cash:.1%} cash, on {len(days):,} days "
        f"to {label(index[-1])}." + f" Prices carried to the end: {carried}." * bool(carried),
        rulings=tuple(ruling for _, reading in held for ruling in reading.rulings),
        accepted=np.unique(np.concatenate(accepted)),
        doubted=np.unique(np.concatenate([part.doubted() for part in parts])),
        held=tuple(held),
    )
