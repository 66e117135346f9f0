"""Which windows a run fits, which days each forecasts, and how they are dealt out."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.days import label, position_of
from garchevt.errors import DataError, SettingError
from garchevt.filters.schedule import Schedule


def require_returns(count: int, window: int, *, spare: int) -> None:
    """Check that there is a full window, and `spare` more days."""
    if count < window + spare:
        purpose = "a backtest" if spare else "a forecast"
        raise DataError(
            f"There are {count:,} returns, and {purpose} with a window of {window:,} needs at "
            f"least {window + spare:,}. Give a longer history, or a smaller window (100 or more)."
        )


def days_to_forecast(
    index: "pd.Index[Any]", earliest: int, start: Any, end: Any, horizon: int = 1, step: int = 1
) -> range:
    """Give the first day of each period from `start` to `end`.

    They begin `step` days apart, counted from the `earliest` possible, whatever the start.
    """
    first = earliest if start is None else max(position_of(index, start, "start").start, earliest)
    stop = len(index) if end is None else position_of(index, end, "end").stop
    if not (days := range(first + (earliest - first) % step, stop - horizon + 1, step)):
        raise SettingError(
            f"There is no day to forecast from start={start} to end={end}. After the first window, "
            f"the days run from {label(index[earliest])} to {label(index[-1])}."
        )
    return days


def plan(
    days: range | Ints, window: int, refit_every: int | None, expanding: bool, origin: int = 0
) -> Schedule:
    """Schedule the refits that cover `days`, in a history that begins at `origin`.

    Refits are counted from the first full window and not from the run's start, so that the start
    changes no forecast. The first refit may therefore come before the first day.
    """
    days = np.asarray(days, np.int64)
    if refit_every is None:
        stops = days[:1]
    else:
        stops = np.unique(days - (days - origin - window) % min(refit_every, days[-1]))
    firsts = np.full_like(stops, origin) if expanding else stops - window
    last_days = days[np.append(np.searchsorted(days, stops[1:]), len(days)) - 1]
    return Schedule(firsts, stops, last_days + 1)


def for_days(schedule: Schedule, days: Ints) -> Schedule:
    """Keep the refits that some days need, each as far as the last of those that it forecasts."""
    refit_of_day = schedule.refit_of(days)
    refits = np.unique(refit_of_day)
    last_days = days[np.searchsorted(refit_of_day, refits, "right") - 1]
    return schedule.some(refits)._replace(ends=last_days + 1)


def period_returns(returns: Floats, days: range | Ints, horizon: int) -> Floats:
    """Sum the `horizon` returns from each day on."""
    with np.errstate(over="ignore"):
        return functools.reduce(
            np.add, (returns[np.asarray(days, np.int64) + x] for x in range(horizon))
        )


def split(schedule: Schedule, workers: int, largest: int) -> list[Schedule]:
    """Cut a schedule into chunks of at most about `largest` returns, summed over their windows.

    The first is a single window. The last are small, so that the workers finish together.
    """
    work = np.cumsum(schedule.lengths)
    chunks, first, stop = [], 0, 1
    while first < len(work):
        chunks.append(schedule.some(slice(first, stop)))
        done = work[stop - 1]
        size = largest if workers == 1 else (work[-1] - done) // (2 * workers)
        reach = done + min(max(size, largest // 4), largest)
        first, stop = stop, min(int(np.searchsorted(work, reach)) + 1, len(work))
    return chunks
