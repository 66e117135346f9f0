"""A book's prices and instruments, as the reader of its positions asks about them."""

import contextlib
import math
from collections.abc import Callable
from functools import cached_property

from garchevt.data.currency_codes import known_code
from garchevt.data.holdings import SECURITY, UNDATED
from garchevt.data.positions.witness import Terms, Witness
from garchevt.data.returns.reading import Reading
from garchevt.data.sources.instruments import Instruments
from garchevt.errors import DataError
from garchevt.market.currencies import CONSTANTS, Rates, terms_of
from garchevt.market.market import Market

_RECENT = 31  # days; before then, the vendor may have adjusted a price for a later split


def _price_on(reading: Reading, day: int) -> float:
    if not (prices := reading.prices):
        return math.nan
    count = len(prices.days) if day == UNDATED else int(prices.days.searchsorted(day, "right"))
    return float(prices.values[count - 1]) if count else math.nan


class MarketWitness(Witness):
    """`Witness` describes each method. The market is made only if a price is asked for."""

    def __init__(
        self,
        names: list[str],
        market: Callable[[], Market],
        instruments: Instruments,
        currency: str,
    ) -> None:
        super().__init__([*names, *instruments.fields])
        self._make_market, self._fields, self.currency = market, instruments.fields, currency
        self._rates, self._unit_dv01s = Rates(names), instruments.unit_dv01s

    @cached_property
    def _market(self) -> Market:
        return self._make_market()

    def _reading(self, name: str) -> Reading | None:
        said = self._fields.get(name.casefold(), {})
        is_security = said.get("kind", SECURITY).lower() == SECURITY
        if name in self and is_security and not said.keys() & {"duration", "dv01"}:
            with contextlib.suppress(DataError):
                return self._market.find(said.get("series", name))
        return None

    def price(self, name: str, day: int) -> float:
        reading, said = self._reading(name), self._fields.get(name.casefold(), {})
        return _price_on(reading, day) * float(said.get("multiplier", 1)) if reading else math.nan

    def level(self, name: str, day: int) -> float:
        series = self._fields.get(name.casefold(), {}).get("series", name)
        if series in self:
            with contextlib.suppress(DataError):
                return _price_on(self._market.find(series), day)
        return math.nan

    def terms(self, name: str) -> Terms:
        said = self._fields.get(name.casefold(), {})
        return Terms(
            said.get("kind", "").lower(),
            said.get("multiplier", 0.0),
            bool(said.keys() & {"duration", "dv01"}) or name.casefold() in self._unit_dv01s,
            said.get("series", name).casefold() != name.casefold(),
            said.get("duration", 0.0),
            said.get("series", name) in self._rates.pairs,
        )

    def is_own_price(self, name: str, day: int) -> bool:
        reading, said = self._reading(name), self._fields.get(name.casefold(), {})
        if (
            not (reading and reading.prices)
            or said.get("series", name).casefold() != name.casefold()
        ):
            return False
        if day == UNDATED:
            return not reading.has_later_rows
        return not reading.has_later_rows and abs(day - int(reading.prices.days[-1])) < _RECENT

    def currency_of(self, name: str) -> str:
        return known_code(self._fields.get(name.casefold(), {}).get("currency", ""))

    def quoted_in(self, name: str) -> str:
        reading = None if self.terms(name).is_mapped else self._reading(name)
        return reading.currencies[0] if reading and len(reading.currencies) == 1 else ""

    def rate(self, currency: str, base: str, day: int) -> float:
        try:
            terms = terms_of(self._rates.find(currency, base))
            return math.prod(
                (CONSTANTS.get(name) or _price_on(self._market.find(name), day)) ** power
                for name, power in terms
            )
        except DataError:
            return math.nan
