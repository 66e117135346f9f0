"""One day's VaR and ES, from the distribution of its loss."""

import numpy as np

from garchevt.arrays import Floats
from garchevt.engine.money import mean_money_lost, money_lost
from garchevt.engine.settings import Settings
from garchevt.predictive import Columns, Predictive
from garchevt.tails.upper_tail import UpperTail

_DAYS_AT_ONCE = 2000  # bounds the memory of a long hold-out


def _es_amounts(predictive: Predictive, days: Columns, settings: Settings) -> Floats:
    amounts = np.empty_like(days["es"])
    for first in range(0, len(amounts), _DAYS_AT_ONCE):
        rows = slice(first, first + _DAYS_AT_ONCE)
        for at, level in enumerate(settings.levels):
            var, es = days["var"][rows, at], days["es"][rows, at]
            amounts[rows, at] = mean_money_lost(*predictive.beyond(level, rows), var, es, settings)
    return amounts


def one_day(
    predictive: Predictive, outcomes: Floats | None, settings: Settings
) -> tuple[Columns, UpperTail]:
    """Give each day's measures; and if its return is known, what the tests need."""
    days = predictive.measures() | (
        predictive.bounds(settings.interval) if settings.interval else {}
    )
    days |= {"mu": predictive.mu, "sigma": predictive.sigma, "unit": predictive.unit}
    if settings.size:
        days["var_amount"] = money_lost(days["var"], settings)
        days["es_amount"] = _es_amounts(predictive, days, settings)
    if outcomes is None:
        return days, {}
    return days | {"pit": predictive.probability_of_less(outcomes)}, predictive.upper_tail
