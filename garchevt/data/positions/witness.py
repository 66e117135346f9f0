"""What the user's other files say of a holding, against which a reading of positions is proved."""

import math
from collections.abc import Collection
from typing import NamedTuple

from garchevt.data.cells.vocabulary import words


class Terms(NamedTuple):
    """What the instruments say of a holding. `is_mapped` if its series has another name."""

    kind: str = ""
    multiplier: float = 0.0
    has_sensitivity: bool = False
    is_mapped: bool = False
    duration: float = 0.0
    is_on_a_rate: bool = False  # of exchange


class Witness:
    """The names among the prices and instruments. A book adds what it knows of their prices.

    Names are matched as `plan.naming.matching` does, which searches a list for each, and so is too
    slow for every cell of a large book.
    """

    currency = ""  # the book's, if it was named

    def __init__(self, names: Collection[str]) -> None:
        self._folded = {str(name).strip().casefold() for name in names} - {""}
        self._worded = {words(str(name)) for name in names} - {""}

    def __contains__(self, name: str) -> bool:
        if not self._folded:
            return False
        return name.casefold() in self._folded or words(name) in self._worded

    def price(self, name: str, day: int) -> float:
        """Give what one unit of a security cost at a close, in its own currency; or NaN."""
        return math.nan

    def level(self, name: str, day: int) -> float:
        """Give the close of the series that a holding of any kind moves with; or NaN."""
        return math.nan

    def terms(self, name: str) -> Terms:
        """Give what the instruments say of a holding."""
        return Terms()

    def is_own_price(self, name: str, day: int) -> bool:
        """Tell whether that is sure to be the holding's own, and no stand-in's or other time's."""
        return False

    def currency_of(self, name: str) -> str:
        """Give any currency that the instruments give a holding."""
        return ""

    def quoted_in(self, name: str) -> str:
        """Give the currency that a security's own file of prices states, if it states one."""
        return ""

    def rate(self, currency: str, base: str, day: int) -> float:
        """Give the price of one currency in another; or NaN."""
        return math.nan
