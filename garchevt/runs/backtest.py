"""The rolling backtest."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchevt.data.checks import as_count, as_returns
from garchevt.engine import progress as display
from garchevt.engine.schedule import days_to_forecast, plan
from garchevt.engine.settings import DEFAULT_LEVELS, DEFAULT_WINDOW, checked_settings
from garchevt.engine.tables import fit_table, forecast_table
from garchevt.engine.workers import as_jobs, roll
from garchevt.model import DEFAULT_MODEL, Model
from garchevt.validation.coverage import coverage_tests


@dataclass(frozen=True, eq=False)
class Backtest:
    """A backtest's results, and the settings that made them.

    Attributes
    ----------
    forecasts
        A row per day and level: ``as_of, level, var, es, mu, sigma, status, date, realized,
        breach``. `as_of` is the last day used, `date` the day forecast, `realized` its return.
    fits
        A row per refit: ``as_of``, the parameters, ``loglikelihood``, the tail's ``threshold,
        shape, scale, exceedances``, and ``status``.
    """

    forecasts: pd.DataFrame = field(repr=False)
    fits: pd.DataFrame = field(repr=False)
    model: Model
    levels: tuple[float, ...]
    window: int
    expanding: bool
    refit_every: int | None
    side: str
    engine: str

    def summary(self) -> pd.DataFrame:
        """Count the breaches and test them, in a row per level.

        `days` counts those with a VaR, fallbacks included, and the tests use them all.
        `unsound_days` counts those whose status is not ``ok``, with or without a VaR.
        """
        rows = []
        for level in self.levels:
            table = self.forecasts[self.forecasts["level"] == level]
            breach, known = table["breach"].to_numpy(), np.isfinite(table["var"].to_numpy())
            rows.append(
                {
                    "level": level,
                    "days": known.sum(),
                    "expected": known.sum() * (1 - level),
                    "breaches": breach.sum(),
                    **coverage_tests(breach, known, level),
                    "unsound_days": (table["status"] != "ok").sum(),
                }
            )
        return pd.DataFrame(rows)


def backtest(
    returns: ArrayLike,
    model: str | Model = DEFAULT_MODEL,
    levels: ArrayLike = DEFAULT_LEVELS,
    window: int = DEFAULT_WINDOW,
    refit_every: int | None = 1,
    n_jobs: int = -1,
    *,
    expanding: bool = False,
    start: Any = None,
    end: Any = None,
    side: str = "long",
    engine: str = "numba",
    progress: bool | None = None,
) -> Backtest:
    """Forecast each day from the days before it, and compare with what happened.

    Parameters
    ----------
    returns, model, levels, side, engine, progress
        As for `forecast`.
    window
        The number of returns in each fit; with `expanding`, in the first.
    refit_every
        Days between refits, counted from the series' first full window. In between, the
        parameters and tail stay fixed and the volatility takes in each new return. None fits
        once, on the eve of `start`: a fixed hold-out.
    n_jobs
        Cores to use; -1 for all. It changes no result.
    expanding
        Fit on all earlier returns.
    start, end
        The first and last day to forecast, inclusive: dates, or positions for a plain array.
        Returns before `start` still fill the windows.
    """
    series = as_returns(returns)
    settings = checked_settings([model], levels, window, side, engine)
    every = None if refit_every is None else as_count(refit_every, "refit_every", 1)
    days = days_to_forecast(series.index, settings.window, start, end)
    schedule = plan(days, settings.window, every, expanding)
    values = np.array(series, float)
    (forecasts,) = roll(values, schedule, settings, as_jobs(n_jobs), display.wanted(progress))
    return Backtest(
        forecasts=forecast_table(forecasts, series, days, settings),
        fits=fit_table(forecasts, series.index, schedule.stops),
        model=settings.models[0],
        levels=settings.levels,
        window=settings.window,
        expanding=bool(expanding),
        refit_every=every,
        side=settings.side,
        engine=settings.engine,
    )
