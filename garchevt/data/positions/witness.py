"""What the user's other files say of a holding, against which a reading of positions is proved."""

import math
from collections.abc import Collection

from garchevt.data.cells.vocabulary import words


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

    def is_own_price(self, name: str, day: int) -> bool:
        """Tell whether that is sure to be the holding's own, and no stand-in's or other time's."""
        return False

    def currency_of(self, name: str) -> str:
        """Give any currency that the instruments give a holding."""
        return ""

    def rate(self, currency: str, base: str, day: int) -> float:
        """Give the price of one currency in another; or NaN."""
        return math.nan
