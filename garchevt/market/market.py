"""The series that a book can hold, on one calendar and in one currency."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.days import day_numbers, is_dated
from garchevt.data.grid.unpack import choices
from garchevt.data.plan.naming import matching
from garchevt.data.returns.reading import Failure, Reading
from garchevt.errors import DataError
from garchevt.market.calendar import AlignedSeries, trading_days
from garchevt.market.staleness import Staleness

_INVERTED = "1/"
_FAULTS_SHOWN = 3
_FAR_OUT = math.log(1.25)


def _faults(results: Mapping[str, Reading | Failure]) -> str:
    failures = [result.message for result in results.values() if isinstance(result, Failure)]
    return " ".join(failures[:_FAULTS_SHOWN])


def find_series(results: Mapping[str, Reading | Failure], name: str) -> Reading:
    """Give the series that a name stands for, or say why there is none."""
    if name not in results:
        names = [*results]
        if len(matches := matching(name, names)) != 1:
            known = f"There are: {choices(names)}. {_faults(results)}".strip()
            raise DataError(f"No one series is named {name}. {known}")
        name = names[matches[0]]
    if isinstance(result := results[name], Failure):
        raise DataError(result.message)
    return result


class History(NamedTuple):
    """An asset's past, which is all that a job needs of it.

    Attributes
    ----------
    returns, proxy
        Each day's simple return in the book's currency, and any volatility proxy.
    doubted, accepted
        The places of its suspect moves, and of those that were ruled to be real.
    """

    returns: Floats
    proxy: Floats | None
    doubted: Ints
    accepted: Ints

    def part(self, first: int, stop: int) -> "History":
        """Give some of the days."""

        def within(places: Ints) -> Ints:
            return places[(places >= first) & (places < stop)] - first if len(places) else places

        proxy = None if self.proxy is None else self.proxy[first:stop]
        return History(self.returns[first:stop], proxy, within(self.doubted), within(self.accepted))


@dataclass(frozen=True, eq=False)
class Asset:
    """A series in the book's currency, with a value for each day of the calendar.

    Attributes
    ----------
    readings
        The series, and any that converts it.
    rate, staleness
        The price of its currency, and when each of the readings is stale.
    first, stop
        The places of its first return, and after its last. Outside them it counts as flat.
    has_left
        Whether its prices are only those that a record kept, so that none may be carried.
    suspect_rate_moves
        The log moves of its currency that may be errors, by place.
    """

    readings: tuple[Reading, ...]
    history: History
    rate: Floats
    staleness: tuple[Staleness, ...]
    first: int
    stop: int
    has_left: bool = False
    suspect_rate_moves: Mapping[int, float] = field(default_factory=dict)

    def is_stale(self, place: int) -> bool:
        """Tell whether its price, or its currency's, is stale at a close."""
        return any(staleness.at(place) for staleness in self.staleness)

    def has_suspect_rate(self, first: int, stop: int) -> bool:
        """Tell whether suspect moves on some days have left its rate, and so its value, far out."""
        moves = (move for day, move in self.suspect_rate_moves.items() if first <= day < stop)
        return abs(sum(moves)) > _FAR_OUT

    @property
    def name(self) -> str:
        """Its series' name, with that of any rate."""
        series, *rates = (reading.name for reading in self.readings)
        return f"{series} (or {rates[0]})" if rates else series


class Market:
    """Every series that was read. One that failed is an error only if it is held."""

    def __init__(self, results: Iterable[Reading | Failure], calendar: str | None) -> None:
        self._results = {result.name: result for result in results}
        self._assets: dict[tuple[str, str], Asset] = {}
        self._former: frozenset[str] = frozenset()
        self.readings = [x for x in self._results.values() if isinstance(x, Reading)]
        indexes = [x.returns.index for x in self.readings if is_dated(x.returns.index)]
        if not indexes:
            raise DataError(
                f"A book needs series with dates, and has none. {_faults(self._results)}".strip()
            )
        self.days = (
            day_numbers(self._find(calendar).returns.index) if calendar else trading_days(indexes)
        )

    def with_former(self, readings: Iterable[Reading]) -> "Market":
        """Add series that have left the data, on the same calendar."""
        market, former = copy.copy(self), {reading.name: reading for reading in readings}
        market._results, market._assets = self._results | former, dict(self._assets)
        market._former = frozenset(former)
        return market

    def _find(self, name: str) -> Reading:
        reading = find_series(self._results, name)
        if not is_dated(reading.returns.index):
            raise DataError(f"{reading.name} has no dates, which a book needs. Add them.")
        return reading

    def asset(self, series: str, fx: str = "") -> Asset:
        """Give a series, converted by the rate `fx` or ``1/fx``. Any spelling gives one object."""
        if (series, fx) not in self._assets:
            name, rate_name = self._find(series).name, fx.removeprefix(_INVERTED)
            prefix = _INVERTED if rate_name != fx else ""
            key = (name, prefix + self._find(rate_name).name if fx else "")
            if key not in self._assets:
                self._assets[key] = self._converted(*key) if fx else self._aligned(name)
            self._assets[series, fx] = self._assets[key]
        return self._assets[series, fx]

    def _aligned(self, name: str) -> Asset:
        series = AlignedSeries(self._find(name), self.days)
        returns = series.simple_returns()
        returns[: series.first_usable] = 0.0
        history = History(returns, series.proxy(), series.doubted(), series.accepted())
        no_conversion = np.broadcast_to(1.0, len(self.days))
        return Asset(
            readings=(series.reading,),
            history=history,
            rate=no_conversion,
            staleness=(series.staleness(),),
            first=series.first_usable,
            stop=series.stop,
            has_left=name in self._former,
        )

    def _converted(self, name: str, fx: str) -> Asset:
        local, currency = self.asset(name), self.asset(fx.removeprefix(_INVERTED))
        power = -1 if fx.startswith(_INVERTED) else 1
        (reading,) = currency.readings
        if (prices := reading.prices) is None:
            raise DataError(
                f"{reading.name} converts {name}, and holds no prices. Give the rate itself."
            )
        rate = prices.values[np.maximum(np.searchsorted(prices.days, self.days, "right") - 1, 0)]
        history = History(
            (1 + local.history.returns) * (1 + currency.history.returns) ** power - 1,
            local.history.proxy,
            np.union1d(local.history.doubted, currency.history.doubted),
            np.union1d(local.history.accepted, currency.history.accepted),
        )
        return Asset(
            readings=local.readings + currency.readings,
            history=history,
            rate=rate**power,
            staleness=local.staleness + currency.staleness,
            first=max(local.first, currency.first),
            stop=min(local.stop, currency.stop),
            has_left=local.has_left or currency.has_left,
            suspect_rate_moves={
                int(day): math.log1p(currency.history.returns[day])
                for day in currency.history.doubted
            },
        )
