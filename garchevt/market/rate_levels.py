"""Whether an exchange rate runs the way that it is said to, by its size and by other rates."""

import contextlib
import math
from collections.abc import Iterable

import numpy as np

from garchevt.data.currency_codes import major_unit, parts_in_whole
from garchevt.data.returns.reading import Reading
from garchevt.errors import DataError
from garchevt.market.currencies import Rates, pair_of, terms_of
from garchevt.market.factors import Factor
from garchevt.market.market import Market

# Roughly what a US dollar has bought since 1995. A currency that has lost a digit is left out.
_PER_DOLLAR = {
    "USD": 1, "EUR": 0.87, "GBP": 0.67, "CHF": 1.1, "CAD": 1.3, "AUD": 1.4, "NZD": 1.5, "SGD": 1.5,
    "KWD": 0.3, "BHD": 0.38, "OMR": 0.38, "AED": 3.7, "QAR": 3.6, "SAR": 3.8, "ILS": 3.7, "BRL": 3,
    "PLN": 3.6, "MYR": 3.8, "DKK": 6.5, "CNY": 7.2, "CNH": 6.8, "HKD": 7.8, "NOK": 7.6, "SEK": 8.2,
    "ZAR": 10, "MXN": 14, "CZK": 24, "TWD": 31, "THB": 35, "PHP": 48, "INR": 57, "KES": 90,
    "ISK": 105, "JPY": 115, "PKR": 110, "LKR": 140, "HUF": 260, "CLP": 630, "KRW": 1150,
    "COP": 2500, "IDR": 11_000, "VND": 19_000,
}  # fmt: skip
_NEAR, _FAR = math.log(3.5), math.log(6)
_DAYS_JUDGED = 250
_CLOSER = 5  # times, by which the inverse of a rate must fit its cross better than it does
_QUOTED_PER_HUNDRED = 50  # a currency of which a dollar buys as many may be


def require_direction(rate: Factor, currency: str, base: str) -> None:
    """Refuse a series that is to be the price of a currency in another, and looks like no such."""
    if not {major_unit(currency), major_unit(base)} <= _PER_DOLLAR.keys():
        return
    own, theirs = (_PER_DOLLAR[major_unit(x)] * parts_in_whole(x) for x in (currency, base))
    level, usual = float(np.median(rate.levels[-_DAYS_JUDGED:])), theirs / own
    if not level > 0 or abs(math.log(level / usual)) < _FAR:
        return
    problem = (
        f"{rate.reading.name} is taken as the price of 1 {currency} in {base}, which is roughly "
        f"{usual:.2g}. But it stands at {level:.4g}"
    )
    if abs(math.log(level * usual)) < _NEAR:
        raise DataError(
            f"{problem}, so it runs the other way. Name it {base}{currency}, and leave out any fx."
        )
    if own > _QUOTED_PER_HUNDRED and abs(math.log(level / usual / 100)) < _NEAR:
        raise DataError(f"{problem}, so it is the price of 100. Divide it by 100.")


def require_euro_table(columns: Iterable[Reading]) -> None:
    """Refuse series named by their currencies alone, unless they all could be prices of a euro.

    Those that are not used count too, since only the yen's size tells which way a table runs.
    """
    for column in columns:
        recent = column.values[-_DAYS_JUDGED:]
        level = float(np.median(recent))
        usual = _PER_DOLLAR.get(column.name, math.nan) / _PER_DOLLAR["EUR"]
        if (recent == 1).all() or level < usual / math.exp(_FAR):
            raise DataError(
                f"Rates that are named by one currency are taken as the ECB's prices of 1 EUR, but "
                f"{column.name} stands at {level:.4g}. Name each by its pair, such as USDCHF for "
                "the price of 1 USD in CHF."
            )


@np.errstate(all="ignore")
def _is_inverse_of(rate: Factor, cross: str, market: Market) -> bool:
    with contextlib.suppress(DataError):  # a cross that cannot be used is no witness
        own = np.log(rate.levels[-_DAYS_JUDGED:])
        other = sum(y * np.log(market.factor(x).levels[-_DAYS_JUDGED:]) for x, y in terms_of(cross))
        return bool(np.mean(_CLOSER * np.abs(own + other) < np.abs(own - other)) > 0.5)
    return False


def require_agreement(rate: Factor, pair: tuple[str, str], rates: Rates, market: Market) -> None:
    """Refuse a rate whose heading, or whose cross through a third currency, is its inverse."""
    against = [x for x in rates.crosses(*pair) if _is_inverse_of(rate, x, market)]
    if pair_of(rate.reading.heading) == pair[::-1]:
        against.append(f"its heading {rate.reading.heading!r}")
    if against:
        raise DataError(
            f"{rate.reading.name} is taken as the price of 1 {pair[0]} in {pair[1]}, but by "
            f"{against[0]} it runs the other way. If so, name it {pair[1]}{pair[0]}."
        )
