"""Kinds of day that can be named the night before."""

from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.days import day_numbers, is_dated

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
AFTER_CLOSURE, CALM, STORMY = "after closure", "calm", "stormy"

_USUAL_WEEKS = 9  # that vote on which weekdays are trading days, so a long holiday is outvoted
_RECENT_FORECASTS, _FEWEST_FORECASTS = 500, 20
_EXTREME_SHARE = 0.25


def _follows_closure(dates: Ints) -> Bools:
    """Tell which dates follow a gap on a weekday that has lately been a trading day.

    So a weekend is no closure, whichever days it falls on.
    """
    places = dates - dates[0]
    traded = np.zeros(places[-1] + 1, int)
    traded[places] = 1
    votes = np.zeros(len(traded), int)
    for lag in range(7, 7 * _USUAL_WEEKS + 1, 7):
        votes[lag:] += 2 * traded[:-lag] - 1
    closures_so_far = np.cumsum((votes > 0) & (traded == 0))
    return np.asarray(np.diff(closures_so_far[places], prepend=0) > 0)


def calendar_kinds(index: "pd.Index[Any]", first_days: Ints, horizon: int = 1) -> dict[str, Bools]:
    """Mark the periods that begin at some places in an index; none, unless it is of daily dates.

    A period of several days has no weekday.
    """
    if not is_dated(index) or len(index) < 2:
        return {}
    dates = day_numbers(index)
    if np.median(np.diff(dates)) != 1:
        return {}
    kinds = {}
    if horizon == 1:
        weekday = (dates[first_days] + 3) % 7  # 1970 began on a Thursday
        kinds = {name: weekday == number for number, name in enumerate(WEEKDAYS)}
    return kinds | {AFTER_CLOSURE: _follows_closure(dates)[first_days]}


def volatility_kinds(volatility: Floats) -> dict[str, Bools]:
    """Mark the forecasts whose volatility is in the lowest or highest quarter of recent ones.

    Later forecasts are not used: a breach raises them, which would bias the day's own rank.
    """
    recent = pd.Series(volatility).rolling(_RECENT_FORECASTS, min_periods=_FEWEST_FORECASTS)
    share_below = np.asarray((recent.rank() - 0.5) / recent.count())
    return {CALM: share_below < _EXTREME_SHARE, STORMY: share_below > 1 - _EXTREME_SHARE}
