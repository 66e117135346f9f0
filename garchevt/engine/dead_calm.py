"""Whether a forecast is implausibly small beside the moves in its own window."""

from statistics import NormalDist

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import kernel
from garchevt.engine.settings import main_level
from garchevt.filters.schedule import Schedule
from garchevt.predictive import Predictive
from garchevt.status import Status, where_fault

TAIL_FROM = 0.9  # at lower levels, a drift can well outweigh the risk
LARGE_MOVE = 8.0  # in one-day 99% VaRs
LARGE_DAYS = 0.02  # a share of the window, so that a crash or two is not enough
_normal_quantile = NormalDist().inv_cdf


@kernel
def _count_larger(returns: Floats, firsts: Ints, stops: Ints, sizes: Floats, counts: Ints) -> None:
    for row in range(len(counts)):
        size, count = sizes[row], 0
        for day in range(firsts[row], stops[row]):
            count += abs(returns[np.uintp(day)]) > size
        counts[row] = count


def _var_at_99(predictive: Predictive) -> Floats:
    """Give each day's one-day 99% VaR, or else a normal's from the nearest level or from sigma."""
    levels = predictive.levels.tolist()
    level = main_level(levels)
    if level < TAIL_FROM:
        return predictive.sigma * _normal_quantile(0.99)
    var = predictive.measures()["var"][:, levels.index(level)]
    return np.asarray(var * (_normal_quantile(0.99) / _normal_quantile(level)))


def calm_status(predictive: Predictive, returns: Floats, schedule: Schedule, days: Ints) -> Ints:
    """Mark each forecast that many of its window's moves dwarf, whether up or down."""
    firsts, counts = schedule.firsts[predictive.refit], np.empty(len(days), np.int64)
    _count_larger(returns, firsts, days, LARGE_MOVE * _var_at_99(predictive), counts)
    return where_fault(counts > LARGE_DAYS * (days - firsts), Status.DEAD_CALM)
