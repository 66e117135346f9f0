"""What one unit of money earns in a kind of holding, in the book's currency."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.returns.reading import Reading
from garchevt.market.factors import Factor

_FAR_OUT = math.log(1.25)


class History(NamedTuple):
    """An asset's past, which is all that a job needs of it.

    Attributes
    ----------
    returns, proxy
        Each day's simple return in the book's currency, and any volatility proxy.
    doubted, accepted
        The places of its suspect moves, and of those that were ruled to be real.
    compounds, is_owned
        Whether its returns compound or add up; and whether it can lose only what it is worth.
    """

    returns: Floats
    proxy: Floats | None
    doubted: Ints
    accepted: Ints
    compounds: bool
    is_owned: bool

    def part(self, first: int, stop: int) -> "History":
        """Give some of the days."""

        def within(places: Ints) -> Ints:
            return places[(places >= first) & (places < stop)] - first if len(places) else places

        proxy = None if self.proxy is None else self.proxy[first:stop]
        doubted, accepted = within(self.doubted), within(self.accepted)
        return self._replace(
            returns=self.returns[first:stop], proxy=proxy, doubted=doubted, accepted=accepted
        )


class Conversion(NamedTuple):
    """A currency's price in the book's: a constant, times some rates, each to the power 1 or -1."""

    constant: float
    rates: tuple[tuple[Factor, int], ...]

    def at(self, place: int) -> float:
        """Give it at one close."""
        return self.constant * math.prod(rate.levels[place] ** power for rate, power in self.rates)


@dataclass(frozen=True, eq=False)
class Asset:
    """A factor, held in a currency.

    Attributes
    ----------
    factor, sensitivity
        What it moves with, and its return for a move of 1. Cash has no factor.
    has_value
        Whether its whole amount is in the currency. Of a future, only the P&L is.
    """

    factor: Factor | None
    sensitivity: float
    conversion: Conversion
    has_value: bool

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        """Its own, and the rates that convert it."""
        rates = tuple(rate for rate, _ in self.conversion.rates)
        return (self.factor, *rates) if self.factor else rates

    @cached_property
    def readings(self) -> tuple[Reading, ...]:
        """The series that price it."""
        return tuple(factor.reading for factor in self.factors)

    @property
    def name(self) -> str:
        """Its series' name, with that of any rate."""
        series, *rates = (reading.name for reading in self.readings)
        return f"{series} (or {', '.join(rates)})" if rates else series

    @cached_property
    def first(self) -> int:
        """The place of its first return."""
        return max(factor.first for factor in self.factors)

    @cached_property
    def stop(self) -> int:
        """The place after its last."""
        return min(factor.stop for factor in self.factors)

    @cached_property
    def has_left(self) -> bool:
        """Whether any of its factors has."""
        return any(factor.has_left for factor in self.factors)

    def return_on(self, move_of: Callable[[Factor], Any]) -> Any:
        """Give its return, from a number or an array for the move of each factor."""
        local = self.sensitivity * move_of(self.factor) if self.factor else 0.0
        if not self.conversion.rates:
            return local
        growth = math.prod((1 + move_of(rate)) ** power for rate, power in self.conversion.rates)
        return (1 + local) * growth - 1 if self.has_value else local * growth

    def returns(self, first: int, stop: int, horizon: int) -> Floats:
        """Give its return over every run of `horizon` of some days."""
        if horizon == 1:
            return self.history.returns[first:stop]
        return np.asarray(self.return_on(lambda factor: factor.over(first, stop, horizon)))

    @cached_property
    def history(self) -> History:
        """Its past, for the models."""
        compounds = self.factor is None or not self.factor.is_change
        return History(
            returns=self.return_on(lambda factor: factor.moves),
            proxy=self.factor.proxy if self.factor else None,
            doubted=reduce(np.union1d, (factor.doubted for factor in self.factors)),
            accepted=reduce(np.union1d, (factor.accepted for factor in self.factors)),
            compounds=compounds,
            is_owned=compounds and self.has_value,
        )

    def is_stale(self, place: int) -> bool:
        """Tell whether its price, or its currency's, is stale at a close."""
        return any(factor.staleness.at(place) for factor in self.factors)

    def has_suspect_rate(self, first: int, stop: int) -> bool:
        """Tell whether suspect moves on some days have left a rate, and so its value, far out."""
        for rate, _ in self.conversion.rates:
            days = rate.doubted[(rate.doubted >= first) & (rate.doubted < stop)]
            if len(days) and abs(np.log1p(rate.moves[days]).sum()) > _FAR_OUT:
                return True
        return False
