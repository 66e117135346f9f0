"""Exchange rates, found among the prices by their names."""

import functools
import re
from collections.abc import Iterable, Iterator

from garchevt.data.currency_codes import is_minor_unit, known_code, major_unit, parts_in_whole
from garchevt.errors import DataError

ONE = "1"
CONSTANTS = {ONE: 1.0, "100": 100.0, "1000": 1000.0}
_INVERTED, _TIMES = "1/", " * "
_PAIR = re.compile(
    r"(?:\w+:|\w+_(?=\w{6}, )|\^)?([A-Z]{3})(?:[/_. -]?| TO | IN )([A-Z]{3})"
    r"(?:=X|=|\.FX|\.FOREX|(?: [A-Z]\w{2,3})? CURNCY| SPOT)?"  # Bloomberg's may name a source
    r"(?: HISTORICAL DATA|, 1?D)?(?: \(\d+\))?"  # as a download is named
)
_PER = re.compile(r"([A-Z]{3})[ _]PER[ _]([A-Z]{3})")
_PER_DOLLAR = re.compile(r"([A-Z]{3})=X")  # as Yahoo writes USDJPY
_REUTERS = re.compile(r"(?!USD)([A-Z]{3})(?:=|(?: [A-Z]\w{2,3})? CURNCY)")  # and Bloomberg
_DOLLARS_PER_UNIT = ("EUR", "GBP", "AUD", "NZD")
_ECB = re.compile(r"EXR\.[DB]\.([A-Z]{3})\.([A-Z]{3})\.SP00\.[AE]")
_FRED = re.compile(r"DEX([A-Z]{2})([A-Z]{2})")  # the first country's money for one of the second's
_FRED_COUNTRIES = {
    "US": "USD", "EU": "EUR", "UK": "GBP", "JP": "JPY", "CH": "CNY", "SZ": "CHF", "CA": "CAD",
    "AL": "AUD", "NZ": "NZD", "MX": "MXN", "BZ": "BRL", "KO": "KRW", "IN": "INR", "HK": "HKD",
    "SI": "SGD", "TA": "TWD", "TH": "THB", "MA": "MYR", "SF": "ZAR", "SD": "SEK", "NO": "NOK",
    "DN": "DKK", "SL": "LKR",
}  # fmt: skip


def pair_of(name: str) -> tuple[str, str] | None:
    """Give A and B, if a series' name shows it to be the price of currency A in currency B."""
    if match := _PAIR.fullmatch(name.upper()):
        pair = (match[1], match[2])
    elif match := _PER.fullmatch(name.upper()) or _ECB.fullmatch(name.upper()):
        pair = (match[2], match[1])
    elif match := _PER_DOLLAR.fullmatch(name.upper()):
        pair = ("USD", match[1])
    elif match := _REUTERS.fullmatch(name.upper()):
        pair = (match[1], "USD") if match[1] in _DOLLARS_PER_UNIT else ("USD", match[1])
    elif match := _FRED.fullmatch(name.upper()):
        pair = (_FRED_COUNTRIES.get(match[2], ""), _FRED_COUNTRIES.get(match[1], ""))
    else:
        return None
    return pair if all(map(known_code, pair)) else None


def terms_of(fx: str) -> Iterator[tuple[str, int]]:
    """Give each name in a rate such as ``EURUSD * 1/GBPUSD``, with its power."""
    for term in filter(None, fx.split(_TIMES)):
        yield term.removeprefix(_INVERTED), -1 if term.startswith(_INVERTED) else 1


def converts(fx: str) -> tuple[str, str] | None:
    """Give the currencies that a single rate takes from and to, if its name shows them."""
    terms = list(terms_of(fx))
    if len(terms) != 1 or not (pair := pair_of(terms[0][0])):
        return None
    return pair if terms[0][1] > 0 else (pair[1], pair[0])


def inverse(fx: str) -> str:
    """Turn a single rate round."""
    return fx.removeprefix(_INVERTED) if fx.startswith(_INVERTED) else _INVERTED + fx


class Rates:
    """The exchange rates among some series' names."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = sorted(names)

    @functools.cached_property
    def pairs(self) -> dict[str, tuple[str, str]]:
        """For each rate, the currency that it is the price of, and the one that it is in."""
        named = {name: pair for name in self._names if (pair := pair_of(name))}
        # The ECB heads each rate by its currency alone. Any other bank's table has the euro.
        if {"USD", "JPY"} <= {*self._names} and "EUR" not in self._names:
            return {x: ("EUR", x) for x in self._names if known_code(x) == x} | named
        return named

    @functools.cached_property
    def _direct(self) -> dict[tuple[str, str], str]:
        pairs = {pair: name for name, pair in sorted(self.pairs.items(), reverse=True)}
        return {(b, a): inverse(name) for (a, b), name in pairs.items()} | pairs

    def _major(self, currency: str, base: str) -> list[str]:
        if currency == base:
            return []
        if (currency, base) in self._direct:
            return [self._direct[currency, base]]
        for third in ("USD", "EUR", *sorted({a for a, _ in self._direct})):
            if (currency, third) in self._direct and (third, base) in self._direct:
                return [self._direct[currency, third], self._direct[third, base]]
        raise DataError(
            f"No rate among the prices converts {currency} to {base}. {self._cure(currency, base)}"
        )

    def crosses(self, currency: str, base: str) -> list[str]:
        """Give each way to a rate through a third currency."""
        thirds = (b for a, b in self._direct if a == currency and (b, base) in self._direct)
        return [self._direct[currency, x] + _TIMES + self._direct[x, base] for x in thirds]

    def _cure(self, currency: str, base: str) -> str:
        """Ask for the rate that is lacking, which may be only one leg of a cross."""
        known = ""
        if (currency, "USD") in self._direct:
            known, currency = f"There is one from {currency} to USD, but none from there. ", "USD"
        elif ("USD", base) in self._direct:
            known, base = f"There is one from USD to {base}, but none to USD. ", "USD"
        codes = {currency, base} - {"USD"}
        unread = [x for x in self._names if x not in self.pairs and any(y in x for y in codes)]
        if unread:
            known += f"The name {unread[0]!r} does not show which rate it is, if any. "
        return (
            f"{known}Add one named {currency}{base} if it is the price of 1 {currency} in {base}, "
            f"or {base}{currency} if it is that of 1 {base}. Or under fx, write NAME for the first "
            "and 1/NAME for the second."
        )

    def find(self, currency: str, base: str) -> str:
        """Give the price of a currency in another, crossing if need be; empty if they are one."""
        if currency == base:
            return ""
        terms = self._major(major_unit(currency), major_unit(base))
        if is_minor_unit(currency):
            terms.append(inverse(str(parts_in_whole(currency))))
        if is_minor_unit(base):
            terms.append(str(parts_in_whole(base)))
        return _TIMES.join(terms)
