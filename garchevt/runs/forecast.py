"""Tomorrow's VaR and ES."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.data.checks import as_returns
from garchevt.engine import progress as display
from garchevt.engine.chunk import forecast_chunk
from garchevt.engine.schedule import plan, require_returns
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_WINDOW,
    SHORTEST_WINDOW,
    checked_settings,
)
from garchevt.engine.tables import forecast_table
from garchevt.model import DEFAULT_MODEL, Model


def forecast(
    returns: ArrayLike,
    model: str | Model = DEFAULT_MODEL,
    levels: ArrayLike = DEFAULT_LEVELS,
    window: int | None = DEFAULT_WINDOW,
    *,
    side: str = "long",
    engine: str = "numba",
    progress: bool | None = None,
) -> pd.DataFrame:
    """Forecast VaR and ES for the day after the last return.

    Parameters
    ----------
    returns
        Log returns, oldest first, in any unit. The results are in the same unit.
    model
        A name such as ``"gjr-t-evt"``, or a `Model`.
    levels
        Confidence levels, such as 0.99.
    window
        How many of the latest returns to use; None for all of them.
    side
        ``"long"`` loses when the price falls, and ``"short"`` when it rises.
    engine
        ``"arch"`` has the arch package fit the filter, as an independent check.
    progress
        Whether to explain long waits on standard error. By default, in a terminal or notebook.

    Returns
    -------
    pandas.DataFrame
        A row per level: ``as_of, level, var, es, mu, sigma, status``. VaR and ES are positive
        losses. Only a status of ``ok`` marks a sound forecast.
    """
    series = as_returns(returns)
    length = max(len(series), SHORTEST_WINDOW) if window is None else window
    settings = checked_settings([model], levels, length, side, engine)
    require_returns(len(series), settings.window, spare=0)
    tomorrow = range(len(series), len(series) + 1)
    schedule = plan(tomorrow, settings.window, refit_every=None, expanding=False)
    with display.compile_notice(display.wanted(progress)):
        (forecasts,) = forecast_chunk(np.array(series, float), schedule, settings)
    return forecast_table(forecasts, series, tomorrow, settings)
