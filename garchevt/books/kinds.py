"""Each kind of position: the asset that it earns the returns of, its amount and its value.

This is all that the models, the jobs and the record know of a kind.
"""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from garchevt.data.days import date_of
from garchevt.data.holdings import BOND, CASH, FUTURE, IGNORE, UNDATED, Position
from garchevt.data.series.corrections import DIVIDEND, ROLL, SPLIT
from garchevt.errors import DataError
from garchevt.market.assets import Asset
from garchevt.market.factors import Factor
from garchevt.market.market import Market

_NOMINAL_DURATION = 10.0  # years: a bond known only by its dv01 counts as so much of such a bond
_BASIS_POINT = 1e-4
_HIGHEST_YIELD = 60.0  # percent, as a median; more is a bond's price
_SMALLEST_MOVE = 1e-3  # in percent, as a median; less is a yield written as a fraction
_LARGEST_MOVE = 0.5  # and more is one in basis points
_PRICES_FOR_SCALE = 20


class Valued(NamedTuple):
    """A position at a close, in the book's currency. It makes `amount` times its asset's return.

    What has no risk has no asset. `value` is what it adds to the NAV, and is NaN if unknown.
    `unmodelled` is the exposure that the models leave out, and is infinite if unknown.
    """

    position: Position
    asset: Asset | None
    amount: float
    value: float
    unmodelled: float = 0.0


class _Close(NamedTuple):
    """A place in a market's calendar, and the day on which quantities were counted."""

    market: Market
    place: int
    dated: int

    def stated(self, position: Position) -> float:
        """Convert a position's amount from the currency that it is stated in."""
        fx = position.stated_fx or position.fx
        return (
            position.amount * self.market.conversion(fx).at(self.place) if fx else position.amount
        )

    def units(self, position: Position, factor: Factor) -> float:
        """Give what a position gains if its price rises by 1, in the book's currency."""
        quantity, close = position.quantity, self.market.days[self.place]
        for rescaling in factor.reading.rescalings:  # a quantity keeps the value that it had
            changes_quantity = rescaling.is_split and position.kind != FUTURE
            if self.dated < rescaling.day and (close < rescaling.day or changes_quantity):
                quantity /= rescaling.factor
        units = quantity * (position.multiplier or 1.0)
        for ruling in factor.reading.rulings:  # the prices before each have been divided
            is_later_split = ruling.action == SPLIT and UNDATED < self.dated < ruling.day
            if is_later_split or (ruling.action in (DIVIDEND, ROLL) and close < ruling.day):
                units *= ruling.ratio or 1.0
        return units * self.market.conversion(position.fx).at(self.place)

    def amount(self, position: Position, factor: Factor) -> float:
        if position.amount:
            return self.stated(position)
        return self.units(position, factor) * float(factor.levels[self.place])


def _security(position: Position, close: _Close) -> Valued:
    factor = close.market.factor(position.series, stand_in=position.stand_in)
    if factor.first_not_positive <= close.place:
        date = date_of(close.market.days[factor.first_not_positive])
        raise DataError(f"{position.series} is not positive on {date}. Is it a future, or a bond?")
    amount = close.amount(position, factor)
    return Valued(position, close.market.asset(factor, position.fx), amount, amount)


def _cash(position: Position, close: _Close) -> Valued:
    is_foreign = close.market.conversion(position.fx).rates
    amount = close.stated(position)
    return Valued(
        position, close.market.asset(None, position.fx) if is_foreign else None, amount, amount
    )


def _future(position: Position, close: _Close) -> Valued:
    """Go by returns, so that it hedges its series; but by changes once the price has crossed 0."""
    market, series = close.market, position.series
    is_level = market.find(series).kind == "changes"
    if not is_level or market.factor(series, is_change=True).first_not_positive > close.place:
        factor = market.factor(series, stand_in=position.stand_in)
        asset = market.asset(factor, position.fx, has_value=False)
        return Valued(position, asset, close.amount(position, factor), 0.0)
    if position.amount:
        raise DataError(
            f"The price of {series} has crossed zero, so a notional does not tell how much is "
            "held. Give the quantity and the multiplier."
        )
    factor = market.factor(series, is_change=True, stand_in=position.stand_in)
    usual_price = float(np.abs(factor.reading.values[:_PRICES_FOR_SCALE]).mean()) or 1.0
    asset = market.asset(factor, position.fx, 1 / usual_price, has_value=False)
    return Valued(position, asset, close.units(position, factor) * usual_price, 0.0)


@functools.lru_cache(64)
def _require_yield(factor: Factor) -> None:
    reading, moves = factor.reading, np.abs(factor.moves[factor.moves != 0])
    if len(moves) and np.median(moves) > _LARGEST_MOVE:
        raise DataError(
            f"{reading.name} moves by {np.median(moves):.2g} on a usual day, which is too much for "
            "a yield in percent. If it is in basis points, divide it by 100; if it looks like a "
            "price, give it the kind security in --instruments."
        )
    if reading.kind == "changes" and np.median(reading.values) > _HIGHEST_YIELD:
        raise DataError(
            f"A bond's series is its yield in percent, and {reading.name} looks like a price. Name "
            "a yield; or to hold that price, give it the kind security in --instruments."
        )
    if len(moves) and np.median(moves) < _SMALLEST_MOVE:
        raise DataError(
            f"The yield {reading.name} moves too little to be in percent. Multiply it by 100."
        )


def _bond(position: Position, close: _Close) -> Valued:
    market = close.market
    _require_yield(factor := market.factor(position.series, True, position.stand_in))
    if position.amount:
        amount = close.stated(position)
        return Valued(
            position, market.asset(factor, position.fx, -position.duration / 100), amount, amount
        )
    asset = market.asset(factor, position.fx, -_NOMINAL_DURATION / 100, has_value=False)
    rate = market.conversion(position.stated_fx or position.fx).at(close.place)
    return Valued(
        position, asset, rate * position.dv01 / (_BASIS_POINT * _NOMINAL_DURATION), math.nan
    )


def _ignored(position: Position, close: _Close) -> Valued:
    amount = math.nan
    with contextlib.suppress(DataError):
        if position.amount:
            amount = close.stated(position)
        else:
            amount = close.amount(position, close.market.factor(position.series))
    return Valued(position, None, amount, amount, math.inf if math.isnan(amount) else abs(amount))


_KINDS: dict[str, Callable[[Position, _Close], Valued]] = {
    CASH: _cash,
    FUTURE: _future,
    BOND: _bond,
    IGNORE: _ignored,
}


def value_position(position: Position, market: Market, day: int, dated: int) -> Valued:
    """Value a position, which was given for the day `dated`, at the close before a day."""
    close = _Close(market, day - 1, dated)
    valued = _KINDS.get(position.kind, _security)(position, close)
    if not position.exposure:
        return valued
    exposure = math.inf
    with contextlib.suppress(DataError):
        exposure = position.exposure * market.conversion(position.fx).at(close.place)
    return valued._replace(unmodelled=exposure)
