"""What a book is worth at a close, and what it makes as prices move."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from garchevt.arrays import Bools, Floats, Ints
from garchevt.books.kinds import Valued, value_position
from garchevt.data.holdings import UNDATED, Held, Holdings, Position
from garchevt.data.returns.reading import Reading
from garchevt.errors import DataError
from garchevt.market.assets import Asset
from garchevt.market.market import Market
from garchevt.market.staleness import IMMATERIAL, share_of_gross
from garchevt.words import money


@dataclass(frozen=True, eq=False)
class Exposure:
    """Holdings as they go into a day.

    Attributes
    ----------
    holdings, assets, amounts
        Each position that bears risk, what it moves with, and its amount in the book's currency.
    rows
        Every position as it was valued, with cash in the book's currency and what is ignored.
    day
        A place in the market's calendar. The amounts are those of the close before it.
    """

    holdings: Holdings
    assets: list[Asset]
    amounts: Floats
    day: int
    rows: Sequence[Valued] = ()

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

    def profits(self, first: int, stop: int, horizon: int = 1) -> Floats:
        """Give (position, period): what each makes over every run of `horizon` of some days.

        The quantities are held through a period, so that its returns compound.
        """
        rows = [asset.returns(first, stop, horizon) for asset in self.assets]
        return self.amounts[:, None] * np.array(rows).reshape(len(rows), stop - first - horizon + 1)

    def pnl(self, first: int, stop: int, horizon: int = 1) -> Floats:
        """Give what the whole book makes over each such period."""
        return np.asarray(self.profits(first, stop, horizon).sum(axis=0))

    @cached_property
    def shares(self) -> dict[tuple[Reading, ...], float]:
        """The share of the gross amount in each series, as it is converted by any rates."""
        shares, gross = dict[tuple[Reading, ...], float](), float(np.abs(self.amounts).sum())
        for asset, amount in zip(self.assets, self.amounts.tolist(), strict=True):
            shares[asset.readings] = shares.get(asset.readings, 0.0) + abs(amount) / gross
        return shares

    @cached_property
    def ignored_share(self) -> float:
        """The share of the gross exposure that is not modelled; all, if that has no known size."""
        ignored = sum(row.unmodelled for row in self.rows)
        if not math.isfinite(ignored):
            return 1.0
        return float(ignored / (ignored + np.abs(self.amounts).sum())) if ignored else 0.0

    @cached_property
    def is_doubted(self) -> bool:
        """Whether any position is. A misread one may look small, so none is too small to count."""
        return any(row.position.doubt for row in self.rows)

    @property
    def total_value(self) -> float:
        """What the positions add to the NAV; NaN if that of any is unknown."""
        return math.fsum(row.value for row in self.rows)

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


def unpriced(positions: Iterable[Position], market: Market) -> dict[Position, str]:
    """Give the positions that cannot be valued at the last close, with the reasons."""
    reasons = {}
    for position in positions:
        try:
            value_position(position, market, len(market.days), UNDATED)
        except DataError as error:
            reasons[position] = str(error)
    return reasons


class UnpricedError(DataError):
    """Some positions cannot be valued. They are in `positions`, the largest first."""

    positions: Holdings = ()


def require_prices(positions: Iterable[Position], market: Market) -> None:
    """Refuse positions that cannot be valued, naming them all at once."""
    if not (reasons := unpriced(positions, market)):
        return
    ordered = sorted(reasons, key=lambda x: (-abs(x.amount), -abs(x.quantity)))
    sizes = [f"{x.label} ({money(x.amount or x.quantity or x.dv01)})" for x in ordered]
    rest = f" Nor can these be used: {', '.join(sizes[1:])}." if len(sizes) > 1 else ""
    error = UnpricedError(
        f"{reasons[ordered[0]]}{rest} To say what each is, or to ignore it, give --instruments "
        "instruments.csv: if there is no such file, one is written, ready to fill in."
    )
    error.positions = tuple(ordered)
    raise error


def value(held: Held, market: Market, day: int) -> Exposure:
    """Value holdings at the close before a day."""
    try:
        # They are sorted, so that the order of a file's rows changes no digit.
        rows = [value_position(x, market, day, held.dated) for x in sorted(held.holdings)]
    except DataError:
        require_prices(held.holdings, market)
        raise
    exposure = exposure_of(rows, day)
    exposure.require_prices_to(day)
    return exposure


def exposure_of(rows: Sequence[Valued], day: int) -> Exposure:
    """Gather positions that have been valued."""
    at_risk = [row for row in rows if row.asset]
    return Exposure(
        tuple(row.position for row in at_risk),
        [row.asset for row in at_risk if row.asset],
        np.array([row.amount for row in at_risk], float),
        day,
        rows,
    )
