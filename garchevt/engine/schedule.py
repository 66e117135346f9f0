"""Which windows a run fits, which days each forecasts, and how they are dealt out."""

import functools
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.checks import as_count
from garchevt.data.days import label
from garchevt.errors import DataError, SettingError
from garchevt.filters.blend.filter import HISTORY
from garchevt.filters.schedule import Schedule
from garchevt.model import BLEND, Model


def require_returns(count: int, window: int, *, spare: int) -> None:
    """Check that there is a full window, and `spare` more days."""
    if count < window + spare:
        purpose = "a backtest" if spare else "a forecast"
        raise DataError(
            f"There are {count:,} returns, and {purpose} with a window of {window:,} needs at "
            f"least {window + spare:,}. Give a longer history, or a smaller window (100 or more)."
        )


def position_of(index: "pd.Index[Any]", bound: Any, name: str) -> slice:
    """Find an inclusive start or end. A partial date such as "2008" covers all its days."""
    dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    bound = int(bound) if isinstance(bound, str) and bound.isdecimal() and not dated else bound
    try:
        if dated == isinstance(bound, numbers.Real):
            raise TypeError
        if dated and isinstance(bound, str):
            # Only year-first dates, since 02/03/2008 reads two ways.
            pd.to_datetime(bound, format="ISO8601")
        elif isinstance(index, pd.DatetimeIndex):
            bound = pd.Timestamp(bound)
            bound = bound.tz_localize(index.tz) if bound.tz is None else bound
        found: slice = index.slice_indexer(bound, bound)
    except (TypeError, ValueError, KeyError):
        kind = "a date such as 2008-01-31" if dated else "a position, as the returns have no dates"
        raise SettingError(f"{name} is {bound!r}. Give {kind}.") from None
    return found


def days_to_forecast(
    index: "pd.Index[Any]", window: int, start: Any, end: Any, horizon: int = 1
) -> range:
    """Give the first day of each period from `start` to `end` that follows a full window.

    Periods do not overlap, and are counted from the first full window whatever the start.
    """
    require_returns(len(index), window, spare=horizon)
    first = window if start is None else max(position_of(index, start, "start").start, window)
    stop = len(index) if end is None else position_of(index, end, "end").stop
    if not (days := range(first + (window - first) % horizon, stop - horizon + 1, horizon)):
        raise SettingError(
            f"There is no day to forecast from start={start} to end={end}. After the first window, "
            f"the days run from {label(index[window])} to {label(index[-1])}."
        )
    return days


def plan(days: range | Ints, window: int, refit_every: int | None, expanding: bool) -> Schedule:
    """Schedule the refits that cover `days`.

    Refits are counted from the series' first full window and not from the run's start, so that
    the start changes no forecast. The first refit may therefore come before the first day.
    """
    days = np.asarray(days, np.int64)
    stops = (
        days[:1]
        if refit_every is None
        else np.unique(days - (days - window) % min(refit_every, days[-1]))
    )
    firsts = np.zeros_like(stops) if expanding else stops - window
    return Schedule(firsts, stops, np.append(stops[1:], days[-1] + 1))


def period_returns(returns: Floats, days: range | Ints, horizon: int) -> Floats:
    """Sum the `horizon` returns from each day on."""
    with np.errstate(over="ignore"):
        return functools.reduce(
            np.add, (returns[np.asarray(days, np.int64) + x] for x in range(horizon))
        )


@dataclass(frozen=True)
class WalkForward:
    """How a backtest moves through history. `backtest` describes each setting."""

    refit_every: int | None = 1
    expanding: bool = False
    start: Any = None
    end: Any = None

    def __post_init__(self) -> None:
        if self.refit_every is not None:
            as_count(self.refit_every, "refit_every", 1)

    def describe(self, window: int, model: Model | None = None) -> str:
        """Say how often, and on what, the model is fitted."""
        usual = {1: "refitted daily", None: "fitted once"}
        refits = usual.get(self.refit_every, f"refitted every {self.refit_every} days")
        if model and model.name == BLEND:
            return f"{refits} on up to {HISTORY:,} earlier returns"
        return (
            f"{refits} on {'all earlier' if self.expanding else f'the previous {window:,}'} returns"
        )

    def over(self, index: "pd.Index[Any]", window: int, horizon: int) -> tuple[range, Schedule]:
        """Give the days to forecast in a series, and the refits that cover them."""
        days = days_to_forecast(index, window, self.start, self.end, horizon)
        return days, plan(days, window, self.refit_every, self.expanding)


def split(schedule: Schedule, workers: int, largest: int) -> list[Schedule]:
    """Cut a schedule into chunks of at most about `largest` returns, summed over their windows.

    The first is a single window. The last are small, so that the workers finish together.
    """
    work = np.cumsum(schedule.lengths)
    chunks, first, stop = [], 0, 1
    while first < len(work):
        chunks.append(Schedule(*(column[first:stop] for column in schedule)))
        done = work[stop - 1]
        size = largest if workers == 1 else (work[-1] - done) // (2 * workers)
        reach = done + min(max(size, largest // 4), largest)
        first, stop = stop, min(int(np.searchsorted(work, reach)) + 1, len(work))
    return chunks
