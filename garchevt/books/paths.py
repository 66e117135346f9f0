"""A book over several days: it holds its quantities, so each asset compounds.

The model simulates Y, the sum of amount times log return. Each asset's log return is then its beta
times Y, plus what it did apart from the book on past days: for each day of a path, the one whose
residual is nearest to that day's innovation. Those departures add nothing to Y.
"""

import math

import numpy as np

from garchevt.arrays import Bools, Floats
from garchevt.books.correlation import Scenarios
from garchevt.compiled.jit import kernel

_TANGENT_FROM = math.log(10)  # as for one position: beyond it, the mean loss would be infinite
_VALUES_AT_ONCE = 2**18


@kernel
def _add_departures(
    innovations: Floats, between: Floats, departures: Floats, log_returns: Floats
) -> None:
    for path in range(innovations.shape[0]):
        for day in range(innovations.shape[1]):
            nearest, size = 0, len(between) + 1
            while size > 1:
                half = size // 2
                if between[nearest + half - 1] < innovations[path, day]:
                    nearest += half
                size -= half
            for asset in range(log_returns.shape[1]):
                log_returns[path, asset] += departures[nearest, asset]


class Compounding:
    """Takes simulated paths to the assets' returns, and to the book's P&L."""

    def __init__(
        self, amounts: Floats, compounds: Bools, betas: Floats, moves: Floats, residuals: Floats
    ) -> None:
        """Take the assets' past `moves`, as (day, asset), and the book's residual each day."""
        self._amounts, self._compounds, self._betas = amounts, compounds, betas
        order = np.argsort(residuals, kind="stable")
        moves = moves[order]
        # Paths draw every day alike, so the departures are from the unweighted regression.
        past_betas = Scenarios(moves, np.ones(len(moves))).betas(amounts)
        self._departures = moves - np.outer(np.einsum("ti,i->t", moves, amounts), past_betas)
        self._between = (residuals[order][1:] + residuals[order][:-1]) / 2

    def log_returns(self, totals: Floats, innovations: Floats) -> Floats:
        """Give those of (path, asset), from each path's Y and its innovations."""
        log_returns = np.outer(totals, self._betas)
        if len(self._amounts) > 1:
            innovations = np.ascontiguousarray(innovations)
            _add_departures(innovations, self._between, self._departures, log_returns)
        return log_returns

    def simple_returns(self, log_returns: Floats) -> Floats:
        """Give what one unit of money makes on each of those."""
        curved = np.minimum(log_returns, _TANGENT_FROM)
        returns = np.expm1(curved) + math.exp(_TANGENT_FROM) * (log_returns - curved)
        returns[:, ~self._compounds] = log_returns[:, ~self._compounds]  # a change only adds up
        return np.asarray(returns)

    def curvatures(self, log_returns: Floats) -> Floats:
        """Give the slope of the P&L in each of those, beyond the amount that is held."""
        growth = np.expm1(np.minimum(log_returns, _TANGENT_FROM))
        return np.asarray(self._amounts * self._compounds * growth)

    def pnl(self, totals: Floats, innovations: Floats) -> Floats:
        """Give what the book makes on each path."""
        pnl, step = np.empty(len(totals)), max(_VALUES_AT_ONCE // len(self._amounts), 1)
        for first in range(0, len(totals), step):
            paths = slice(first, first + step)
            returns = self.simple_returns(self.log_returns(totals[paths], innovations[paths]))
            pnl[paths] = np.einsum("pi,i->p", returns, self._amounts)
        return pnl
