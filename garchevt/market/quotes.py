"""A position's currency, held against the one that its prices are quoted in."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from garchevt.data.currency_codes import is_minor_unit, major_unit, parts_in_whole
from garchevt.data.holdings import FUTURE, OTHER_CURRENCY, UNSURE_AMOUNT, Position
from garchevt.errors import DataError
from garchevt.market.currencies import Rates, pair_of
from garchevt.market.market import Market

_NEAR = math.log(1.15)  # a broker's price may be a day older or newer than ours
_HUNDREDTH = 0.01  # the multiplier of a quantity that the positions price in pence


def _is_by_quantity(position: Position) -> bool:
    has_contracts = position.kind == FUTURE and position.quantity and position.multiplier
    return bool(has_contracts) or not position.amount


def _doubted(position: Position, doubt: str = OTHER_CURRENCY) -> Position:
    return position._replace(doubt=position.doubt or doubt)


@dataclass(frozen=True)
class Quotes:
    """The prices of a book, which is in `currency` if that is known."""

    market: Market
    rates: Rates
    currency: str

    def _codes(self, position: Position) -> tuple[str, ...]:
        """Give the currencies that a position's prices are said to be in."""
        if position.kind not in ("", FUTURE):
            return ()
        try:
            reading = self.market.find(position.series)
        except DataError:  # which its valuation will give
            return ()
        if pair := pair_of(reading.name):
            return pair[1:] if position.kind == FUTURE and _is_by_quantity(position) else ()
        return reading.currencies

    def require_one_currency(self, positions: Iterable[Position]) -> None:
        """Refuse to add up holdings that are quoted in several, if the book names none."""
        if self.currency:
            return
        quoted = (self._codes(position) for position in positions if not position.fx)
        codes = sorted({major_unit(x[0]) for x in quoted if len(x) == 1})
        if len(codes) > 1:
            raise DataError(
                f"The prices are in several currencies: {', '.join(codes)}. Give --currency, and "
                "the rates among the prices."
            )

    def _by_quantity(self, position: Position, code: str, said: Collection[str]) -> Position:
        """Give a quantity the unit of the price that it is multiplied by."""
        parts, multiplier = parts_in_whole(code), position.multiplier or 1.0
        if position.currency == code:
            is_in_pence = multiplier == _HUNDREDTH and position.kind != FUTURE
            return _doubted(position) if is_in_pence and "multiplier" not in said else position
        if is_minor_unit(position.currency):
            return _doubted(position)
        if multiplier * parts == 1:
            code = major_unit(code)
        elif parts > 1 and (multiplier != 1 or position.fx):  # either may allow for the pence
            is_settled = "currency" in said and multiplier != 1
            return position if is_settled else _doubted(position)
        if position.fx or code == (self.currency or major_unit(code)):
            return position
        fx = "" if self.currency else self.rates.find(code, major_unit(code))
        return position._replace(currency=code, fx=fx, stated_in="")

    def _by_amount(self, position: Position, code: str, place: int) -> Position:
        """Tell by its quantity whether an amount is in its price's currency, or in the book's."""
        own = major_unit(code)
        if position.currency or position.fx or self.currency in ("", own):
            return position
        in_own = position._replace(currency=own)
        in_books = in_own._replace(stated_in=self.currency)
        if position.quantity and self.market.find(position.series).prices:
            price = self.market.factor(position.series).levels[place] / parts_in_whole(code)
            ratio = abs(position.amount / position.quantity / (position.multiplier or 1) / price)
            rate = self.market.conversion(self.rates.find(own, self.currency)).at(place)
            as_own, as_books = abs(math.log(ratio)), abs(math.log(ratio / rate))
            if min(as_own, as_books) < _NEAR:
                return in_own if as_own < as_books else in_books
        return _doubted(in_books, UNSURE_AMOUNT)

    def applied(self, position: Position, said: Collection[str], place: int) -> Position:
        """Complete or doubt a position at a close. `said` are the fields in its instruments."""
        codes = self._codes(position)
        is_proxy = position.name and position.currency and not _is_by_quantity(position)
        if not codes or is_proxy:  # which lends only its returns
            return position
        if len(codes) > 1:
            return position if "currency" in said else _doubted(position)
        if major_unit(position.currency) not in ("", major_unit(codes[0])):
            return _doubted(position)
        if _is_by_quantity(position):
            return self._by_quantity(position, codes[0], said)
        return self._by_amount(position, codes[0], place)
