"""Today's book over the worst of history."""

from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats
from garchevt.data.days import date_index
from garchevt.engine.schedule import position_of
from garchevt.errors import SettingError
from garchevt.market.market import Exposure, Market
from garchevt.tails.estimate import one_sample
from garchevt.tails.evt import empirical
from garchevt.tails.options import TailOptions

STRESS_DAYS = 250
_LEVEL = 0.975  # the worst period has the highest ES at this level, as under FRTB
_FEWEST_DAYS = 20
_DAYS_LISTED = 10


def _worst_period(losses: Floats) -> slice:
    """Find the highest ES; of periods that tie, the first."""
    days = min(STRESS_DAYS, len(losses))
    weights = np.clip(days * (1 - _LEVEL) - np.arange(days), 0, 1)[::-1]
    periods = np.sort(np.lib.stride_tricks.sliding_window_view(losses, days), axis=1)
    first = int((periods * weights).sum(axis=1).argmax())
    return slice(first, first + days)


def _given_period(index: pd.DatetimeIndex, period: Any) -> slice:
    ends = period.replace("..", ":").split(":") if isinstance(period, str) else list(period)
    if len(ends) not in (1, 2):
        raise SettingError(f"stress is {period!r}. Give two dates, such as 2008-01-01:2008-12-31.")
    first, last = (position_of(index, end, "The stress period") for end in (ends[0], ends[-1]))
    if last.stop - first.start < _FEWEST_DAYS:
        raise SettingError(
            f"The stress period has under {_FEWEST_DAYS} days of the book's history, which runs "
            f"from {index[0].date()} to {index[-1].date()}. Give other dates."
        )
    return slice(first.start, last.stop)


def stress(
    market: Market, exposure: Exposure, levels: tuple[float, ...], period: Any = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the historical VaR and ES of a period, by default the worst; and the worst days."""
    first, stop = min(exposure.history_begins, exposure.at), exposure.at + 1
    losses, index = 0.0 - exposure.pnl(first, stop), date_index(market.days[first:stop])
    days = _worst_period(losses) if period is None else _given_period(index, period)
    tail = empirical(one_sample(losses[days]), np.array(levels), TailOptions())
    measures = {"level": levels, "var_amount": tail.quantile[0], "es_amount": tail.shortfall[0]}
    dates = {"start": index[days][0], "end": index[days][-1], "days": len(index[days])}

    rows = []
    for day in np.argsort(-losses, kind="stable")[: _DAYS_LISTED * bool(exposure.holdings)]:
        own = exposure.profits(first + day, first + day + 1)[:, 0]
        rows.append((index[day], losses[day], exposure.holdings[own.argmin()].series, -own.min()))
    worst = pd.DataFrame(rows, columns=["date", "loss_amount", "largest", "largest_loss_amount"])
    return pd.DataFrame(measures | dates), worst
