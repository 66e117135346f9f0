"""What positions are worth at a close, and what they make as prices move.

This is all that the models, the jobs and the record know of a kind of position.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.grid.unpack import choices
from garchevt.data.holdings import Holdings, Position
from garchevt.errors import DataError
from garchevt.market.market import Asset, Market
from garchevt.market.staleness import IMMATERIAL, share_of_gross


def asset_of(position: Position, market: Market) -> Asset:
    """Give the asset whose returns a position earns."""
    return market.asset(position.series, position.fx)


def unpriced(positions: Iterable[Position], market: Market) -> dict[str, str]:
    """Give the series that are held and cannot be used, with the reasons."""
    reasons = {}
    for position in positions:
        try:
            asset_of(position, market)
        except DataError as error:
            reasons[position.series] = str(error)
    return reasons


def require_prices(positions: Iterable[Position], market: Market) -> None:
    """Refuse positions that cannot be valued, naming them all at once."""
    if reasons := unpriced(positions, market):
        first, *others = reasons
        rest = f" Nor can these be used: {choices(others)}." if others else ""
        raise DataError(reasons[first] + rest)


@dataclass(frozen=True, eq=False)
class Exposure:
    """Holdings as they go into a day.

    Attributes
    ----------
    assets, amounts
        For each position, what it moves with, and its value in the book's currency.
    day
        A place in the market's calendar. The amounts are those of the close before it.
    """

    holdings: Holdings
    assets: list[Asset]
    amounts: Floats
    day: int

    def some(self, chosen: Ints) -> "Exposure":
        """Keep some of the positions."""
        holdings = tuple(self.holdings[place] for place in chosen)
        assets = [self.assets[place] for place in chosen]
        return Exposure(holdings, assets, self.amounts[chosen], self.day)

    @cached_property
    def net_amounts(self) -> dict[Asset, float]:
        """The amount in each asset, which several groups may hold."""
        totals: dict[Asset, float] = {}
        for asset, amount in zip(self.assets, self.amounts.tolist(), strict=True):
            totals[asset] = totals.get(asset, 0.0) + amount
        return totals

    def _returns(self, first: int, stop: int) -> Floats:
        rows = [asset.history.returns[first:stop] for asset in self.assets]
        return np.array(rows).reshape(len(rows), stop - first)

    def profits(self, first: int, stop: int, horizon: int = 1) -> Floats:
        """Give (position, period): what each makes over every run of `horizon` of some days.

        The quantities are held through a period, so that its returns compound.
        """
        daily = self._returns(first, stop)
        periods = stop - first - horizon + 1
        growth = daily[:, :periods]
        for ahead in range(1, horizon):
            growth = growth + (1 + growth) * daily[:, ahead : ahead + periods]
        return self.amounts[:, None] * growth

    def pnl(self, first: int, stop: int, horizon: int = 1) -> Floats:
        """Give what the whole book makes over each such period."""
        return np.asarray(self.profits(first, stop, horizon).sum(axis=0))

    def require_prices_to(self, stop: int) -> None:
        """Refuse to go on beyond the last price of a series that has since left the data."""
        if names := [asset.name for asset in self.assets if asset.has_left and asset.stop < stop]:
            raise DataError(f"The prices of {', '.join(dict.fromkeys(names))} have left the data.")

    def share(self, chosen: Bools) -> float:
        """Give the share of the gross amount that is in some of the positions."""
        return share_of_gross(self.amounts, chosen)

    @cached_property
    def stale(self) -> Bools:
        """Which positions were valued at a stale price."""
        return np.array([asset.is_stale(self.day - 1) for asset in self.assets], bool)

    @cached_property
    def first_returns(self) -> Ints:
        """The day of each position's first return."""
        return np.array([asset.first for asset in self.assets], np.int64)

    def _where_material(self, order: Ints) -> int:
        """Take positions in some order, and give the first return of the one that tips 1%."""
        sizes = np.abs(self.amounts[order])
        is_material = np.cumsum(sizes) > IMMATERIAL * sizes.sum()
        return int(self.first_returns[order][is_material][0]) if is_material.any() else 0

    @property
    def history_begins(self) -> int:
        """The first day on which more than a trace of the book has returns."""
        return self._where_material(np.argsort(self.first_returns))

    @property
    def history_complete(self) -> int:
        """The first day on which all but a trace of it has."""
        return self._where_material(np.argsort(-self.first_returns))

    def names(self, chosen: Bools) -> list[str]:
        """Name the assets of some positions."""
        return list(dict.fromkeys(self.assets[place].name for place in np.flatnonzero(chosen)))


def value(holdings: Holdings, market: Market, day: int) -> Exposure:
    """Value holdings at the close before a day."""
    holdings = tuple(sorted(holdings))  # so that the order of a file's rows changes no digit
    try:
        assets = [asset_of(position, market) for position in holdings]
    except DataError:
        require_prices(holdings, market)
        raise
    rates = np.array([asset.rate[day - 1] for asset in assets], float)
    exposure = Exposure(holdings, assets, rates * [position.amount for position in holdings], day)
    exposure.require_prices_to(day)
    return exposure
