"""Whether a VaR knew the return that it was meant to forecast."""

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.plan.behaviour import rank_correlation

_FEWEST_DAYS = 60
_FEWEST_RISES = 5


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
    return bool(follows > max(0.25, 4.5 / np.sqrt(len(change))) or on_breaches)
