"""A book's filter: the mean of two volatilities, from its own P&L and from its positions'.

Each day's book has a history of its own, so windows are stacked end to end, and never overlap.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from garchevt.arrays import Floats
from garchevt.books.correlation import book_volatility
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.distributions import DISTRIBUTIONS
from garchevt.filters.estimated import Estimated
from garchevt.filters.filtered import Filter, Filtered
from garchevt.filters.parts import MEANS
from garchevt.filters.schedule import Schedule, stacked
from garchevt.filters.specification import Specification
from garchevt.filters.volatility.gjr import GJR

_MARGINS = Estimated(Specification(MEANS["ar"], GJR, DISTRIBUTIONS["t"]))
_WINDOWS_AT_ONCE = 500
_FALLBACK_DECAY, _FALLBACK_FLOOR = 0.97, 0.1  # the floor is of the window's mean square


def _volatilities(found: Filtered, row: int, window: Floats, tomorrow: int) -> Floats:
    """Recover a sound fit's sigma on each day that has a residual, and on the next."""
    z, p = found.residuals[row, : found.counts[row]], found.parameters
    e = window[-len(z) :] - (p["const"][row] if "const" in p else 0.0)
    e = e - p["ar"][row] * window[:-1] if "ar" in p else e
    with np.errstate(all="ignore"):
        sigma = np.append(e / z, found.sigma[tomorrow])
    if (unknown := np.append(np.abs(z) < 1e-7, False)).any():
        days = np.arange(len(sigma))
        sigma[unknown] = np.interp(days[unknown], days[~unknown], sigma[~unknown])
    return sigma


def _weighted_average(window: Floats) -> Floats:
    squares = np.trim_zeros(window, "f") ** 2  # the series may begin inside the window
    level = squares.mean() if len(squares) else 0.0
    weights = (1 - _FALLBACK_DECAY) * _FALLBACK_DECAY ** np.arange(len(window))
    recent = np.convolve(window**2, weights)[: len(window)]
    recent += level * _FALLBACK_DECAY ** np.arange(1, len(window) + 1)
    return np.asarray(np.sqrt((1 - _FALLBACK_FLOOR) * recent + _FALLBACK_FLOOR * level))


def margins(returns: Floats) -> tuple[Floats, Floats]:
    """Filter rows of returns. Give (day, row): residuals from the second day, and volatilities.

    Where gjr-t is unsound, as on a pegged or new series, a moving average stands in.
    """
    count, length = returns.shape
    z, sigma = np.zeros((length - 1, count)), np.zeros((length, count))
    for first in range(0, count, _WINDOWS_AT_ONCE):
        rows = returns[first : first + _WINDOWS_AT_ONCE]
        found = _MARGINS.run(Inputs.plain(rows.flatten()), stacked(len(rows), length))
        for row, window in enumerate(rows):
            if found.status[row]:
                own = sigma[:, first + row] = _weighted_average(window)
                np.divide(window[1:], own[:-1], z[:, first + row], where=own[:-1] > 0)
            else:
                sigma[:, first + row] = _volatilities(found, row, window, row)
                z[:, first + row] = found.residuals[row, : length - 1]
    return z, sigma


@dataclass(frozen=True, eq=False)
class BookFilter:
    """`own` filters the P&L. `positions` takes a window's number to its amounts and returns."""

    own: Filter
    positions: Callable[[int], tuple[Floats, Floats]]

    def _joint(self, inputs: Inputs, schedule: Schedule, rows: list[int]) -> Iterator[Floats]:
        """Give some windows' volatilities from their positions, which are all fitted at once."""
        if not rows:
            return
        pnls = [inputs.returns[schedule.firsts[row] : schedule.stops[row]] for row in rows]
        amounts, returns = zip(
            *(self.positions(schedule.firsts[row] // len(pnls[0])) for row in rows), strict=True
        )
        # A day that is tried without its move is flat in the P&L, and so in each position.
        z, sigma = margins(
            np.vstack([x * (pnl != 0) for x, pnl in zip(returns, pnls, strict=True)])
        )
        for own, stop in zip(amounts, np.cumsum([*map(len, amounts)]), strict=True):
            held = slice(stop - len(own), stop)
            yield book_volatility(np.ascontiguousarray(z[:, held]), sigma[:, held] * own)

    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Filter each stacked window."""
        found, ratios = self.own.run(inputs, schedule), np.ones(len(schedule.stops))
        rows = np.flatnonzero(found.status == 0).tolist()
        for row, joint in zip(rows, self._joint(inputs, schedule, rows), strict=True):
            first, stop = schedule.firsts[row], schedule.stops[row]
            pnl, tomorrow = inputs.returns[first:stop], row
            own = _volatilities(found, row, pnl, tomorrow)
            joint = np.append(joint[:1].repeat(len(own) - len(joint)), joint)
            ratio = (1 + joint / own) / 2
            found.residuals[row, : len(own) - 1] /= ratio[:-1]
            found.sigma[tomorrow] *= ratio[-1]
            ratios[row] = ratio[-1]

        def simulate(refit: int, day: int, innovations: Floats) -> Floats:
            paths = found.simulate(refit, day, innovations) if found.simulate else innovations
            return np.asarray(found.mu[day] + ratios[refit] * (paths - found.mu[day]))

        return replace(found, simulate=simulate)
