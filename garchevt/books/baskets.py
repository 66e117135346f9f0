"""The assets behind one window of a book's P&L."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.returns.inputs import ACCEPTED, DOUBTED, Inputs
from garchevt.market.assets import History
from garchevt.market.staleness import share_of_gross

_LARGE_MOVE = 2.0  # standard deviations of the book's P&L; a suspect move below it drives nothing
_FEWEST_WITH_PROXY = 0.5  # of the gross amount, for the P&L to have one


def has_enough_proxies(amounts: Floats, has_proxy: Bools) -> bool:
    """Tell whether enough of a book has volatility proxies for its P&L to have one."""
    return share_of_gross(amounts, has_proxy) >= _FEWEST_WITH_PROXY


def _root_mean_square(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(rows**2, axis=1)))


@dataclass(frozen=True, eq=False)
class Panel:
    """Some assets over some days.

    Attributes
    ----------
    returns, trust
        Arrays of (asset, day), as in `Inputs`.
    proxies
        Those of the assets that have one, by row.
    compounds
        For each asset, as in `History`.
    """

    returns: Floats
    trust: NDArray[np.int8]
    proxies: dict[int, Floats]
    compounds: Bools

    @classmethod
    def of(cls, histories: list[History], days: int, with_proxies: bool) -> "Panel":
        """Put histories of that many days side by side."""
        returns = np.array([history.returns for history in histories]).reshape(-1, days)
        trust, proxies = np.zeros(returns.shape, np.int8), {}
        for row, history in enumerate(histories):
            trust[row, history.accepted], trust[row, history.doubted] = ACCEPTED, DOUBTED
            if with_proxies and history.proxy is not None:
                proxies[row] = history.proxy
        return cls(returns, trust, proxies, np.array([x.compounds for x in histories], bool))


@dataclass(frozen=True, eq=False)
class Basket:
    """Amounts in some of a panel's assets, and the window that they are revalued over.

    Attributes
    ----------
    rows
        The assets' places in the panel.
    earliest, first, stop, end
        Days of the panel, as in `ReturnWindows` and its schedule.
    greatest_loss
        All that it holds, if it owns all that it holds and is short of nothing.
    """

    rows: Ints
    amounts: Floats
    earliest: int
    first: int
    stop: int
    end: int
    greatest_loss: float

    @cached_property
    def is_diversified(self) -> bool:
        """Whether it holds more than one asset, net."""
        return int(np.count_nonzero(self.amounts)) > 1

    def direction(self, panel: Panel) -> float:
        """Give 1 if most of its risk is long, and otherwise -1."""
        sizes = _root_mean_square(panel.returns[self.rows, self.first : self.stop])
        return 1.0 if np.sum(self.amounts * sizes) >= 0 else -1.0

    def has_proxy(self, panel: Panel) -> bool:
        """Tell whether its P&L has a volatility proxy."""
        has_one = np.array([row in panel.proxies for row in self.rows.tolist()], bool)
        return has_enough_proxies(self.amounts, has_one)

    def proxies(self, panel: Panel, amounts: Floats) -> Iterator[Floats]:
        """Give each asset's proxy, scaled to the size of the P&L on an amount; 0 if it has none."""
        fitted, none = slice(self.first, self.stop), np.zeros(self.end - 1 - self.earliest)
        for row, amount in zip(self.rows.tolist(), amounts, strict=True):
            if row not in panel.proxies:
                yield none
                continue
            proxy = panel.proxies[row]
            size, its_size = _root_mean_square(
                np.array([panel.returns[row, fitted], proxy[fitted]])
            )
            yield (
                amount * size / its_size * proxy[self.earliest : self.end - 1] if its_size else none
            )

    def pnl(self, panel: Panel) -> Inputs:
        """Give its P&L on every day that a model sees, with the doubts that bear on it."""
        seen = slice(self.earliest, self.end - 1)
        profits = self.amounts[:, None] * panel.returns[self.rows, seen]
        pnl = Inputs.plain(profits.sum(axis=0))
        if (trust := panel.trust[self.rows, seen]).any():
            fitted = pnl.returns[self.first - self.earliest : self.stop - self.earliest]
            is_large = np.abs(profits) > _LARGE_MOVE * fitted.std()
            for mark in (ACCEPTED, DOUBTED):
                pnl.trust[(is_large & (trust == mark)).any(axis=0)] = mark
        if not self.has_proxy(panel):
            return pnl
        return pnl._replace(proxy=np.asarray(sum(self.proxies(panel, np.abs(self.amounts)))))
