"""Whether a VaR or a volatility proxy knew a return that was yet to come."""

import math

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.plan.behaviour import rank_correlation
from garchevt.errors import DataError

_FEWEST_DAYS = 60
_FEWEST_RISES = 5
_LATELY = 250  # days


def _beyond_chance(count: int) -> float:
    return 4.5 / math.sqrt(count)


def looks_ahead(losses: Floats, var: Floats) -> bool:
    """Tell whether VaR's change follows the same day's move, as it does when a shift is left out.

    A volatility model's VaR then rises with the size of that move, and a historical one's only on
    the days when the loss is beyond it. An honest VaR does either a day later.
    """
    usable = (var[1:] > 0) & (var[:-1] > 0)
    change, moves = var[1:][usable] / var[:-1][usable], losses[1:][usable] / var[:-1][usable]
    if len(change) < _FEWEST_DAYS:
        return False
    follows = max(rank_correlation(change, x) for x in (np.abs(moves), moves))
    rises = change > 1 + 1e-9
    on_breaches = rises.sum() >= _FEWEST_RISES and np.mean(moves[rises] > 0.9) > 0.7
    return bool(follows > max(0.25, _beyond_chance(len(change))) or on_breaches)


@np.errstate(all="ignore")
def require_known_at_close(proxy: Floats, returns: Floats) -> None:
    """Refuse a proxy whose change follows a later day's move, in all its history or lately.

    A range rises with the size of its own day's move, and an implied volatility as prices fall.
    """
    change, sizes = proxy[1:] / proxy[:-1], np.abs(returns)
    for ahead in (1, 2):
        count = len(returns) - 1 - ahead
        moves = returns[1 + ahead :]
        surprises = sizes[1 + ahead :] - sizes[ahead:-1]  # an honest range goes against these
        known = np.flatnonzero(np.isfinite(change[: max(count, 0)]))
        for days in (known, known[-_LATELY:]) if len(known) >= _FEWEST_DAYS else ():
            rise = rank_correlation(change[days], surprises[days])
            fall = abs(rank_correlation(change[days], moves[days]))
            if max(rise, fall) > max(0.12, _beyond_chance(len(days))):
                raise DataError(
                    "The volatility proxy changes with a later day's move, so it seems to be dated "
                    "too early. Date each value by the close at which it was known, as with "
                    ".shift()."
                )
