"""Trades that could be read in two ways."""

from garchevt.data.holdings import BOND, FUTURE, Holdings, Position
from garchevt.errors import DataError

_BOND_PRICES = (20.0, 250.0)


def require_own_name(trade: Position, held: Holdings) -> None:
    """Refuse a trade in the bare series of a holding that is more than that series."""
    if trade.kind or trade.fx or any(x.label.casefold() == trade.label.casefold() for x in held):
        return
    for position in (x for x in held if x.series.casefold() == trade.series.casefold()):
        if position.fx or position.kind == BOND or (position.kind == FUTURE and not trade.amount):
            raise DataError(
                f"{trade.label} is only the series of {position.label}, without its kind and "
                f"currency. Name {position.label}, or describe {trade.label} in --instruments."
            )


def require_value_of_bond(trade: Position) -> None:
    """Refuse an amount that may be a face value times a price in percent."""
    if trade.quantity and _BOND_PRICES[0] < abs(trade.amount / trade.quantity) < _BOND_PRICES[1]:
        raise DataError(
            f"The price of the bond {trade.label} may be for 100 of its quantity. Give the trade's "
            "amount alone."
        )
