"""The rolling backtest."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from garchevt.books.subject import desk_from
from garchevt.data.hints import UNUSED_PROXY
from garchevt.data.returns.python_input import as_reading, warn_of
from garchevt.data.returns.python_proxy import with_given_proxy
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.data.sources.positions import PositionsSource
from garchevt.engine import progress as display
from garchevt.engine.cluster import on_cluster
from garchevt.engine.schedule import WalkForward
from garchevt.engine.settings import DEFAULT_LEVELS, DEFAULT_WINDOW, checked_settings
from garchevt.engine.workers import as_jobs
from garchevt.errors import SettingError
from garchevt.model import DEFAULT_MODEL, Model
from garchevt.runs.forecast import refuse_without_book
from garchevt.runs.rolling import RollingForecasts, walk_forward
from garchevt.validation.battery import tests_table
from garchevt.validation.record import DEFAULT_DRAWS, DEFAULT_SEED


@dataclass(frozen=True, eq=False)
class Backtest:
    """A backtest's results, and the settings that made them.

    Attributes
    ----------
    forecasts
        A row per day and level: ``as_of, level, var, es, mu, sigma, status, date, realized,
        breach, pit``. `as_of` is the last day used, `date` the day forecast, `realized` its
        return, and `pit` the forecast probability of a smaller loss.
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
    horizon: int
    _track: RollingForecasts = field(repr=False)

    def summary(self, *, seed: int = DEFAULT_SEED) -> pd.DataFrame:
        """Count the breaches, test them and give a verdict, in a row per level.

        `days` counts those with a VaR, fallbacks included, and the tests use them all.
        `unsound_days` counts those whose status is not ``ok``, with or without a VaR.
        """
        return self._track.summary(self._track.records(seed=seed))

    def _repr_html_(self) -> str:
        return self.summary().to_html(index=False)

    def tests(self, *, seed: int = DEFAULT_SEED, draws: int = DEFAULT_DRAWS) -> pd.DataFrame:
        """Run every test and score, in a row per level and test, as `evaluate` describes."""
        return tests_table(self._track.records(seed=seed, draws=draws))


def backtest(
    returns: ArrayLike | Mapping[Any, ArrayLike],
    model: str | Model = DEFAULT_MODEL,
    levels: ArrayLike = DEFAULT_LEVELS,
    window: int = DEFAULT_WINDOW,
    refit_every: int | None = 1,
    n_jobs: int = -1,
    *,
    expanding: bool = False,
    start: Any = None,
    end: Any = None,
    side: str | None = None,
    position: float | None = None,
    unit: str | None = None,
    horizon: int = 1,
    paths: int | None = None,
    seed: int = DEFAULT_SEED,
    engine: str = "numba",
    scheduler: str | None = None,
    progress: bool | None = None,
    corrections: Corrections = None,
    proxy: ArrayLike | None = None,
    positions: PositionsSource = None,
    calendar: Any = None,
) -> Backtest:
    """Forecast each day from the days before it, and compare with what happened.

    Parameters
    ----------
    returns, model, levels, side, position, unit, horizon, paths, seed
        As for `forecast`, like `engine`, `progress`, `corrections` and `proxy`. With a horizon,
        the periods forecast do not overlap.
    window
        The number of returns in each fit; with `expanding`, in the first.
    refit_every
        Days between refits, counted from the series' first full window. In between, the
        parameters and tail stay fixed and the volatility takes in each new return. None fits
        once, on the eve of `start`: a fixed hold-out.
    n_jobs
        Cores to use; -1 for all. It changes no result.
    scheduler
        The address of a Dask scheduler, whose workers then do the work.
    expanding
        Fit on all earlier returns.
    start, end
        The first and last day to forecast, inclusive: dates, or positions for a plain array.
        Returns before `start` still fill the windows.
    positions, calendar
        A book, as for `forecast`. It is refitted daily, and each forecast is scored against what
        that day's positions made on the next.
    """
    book = {"position": position, "horizon": horizon, "paths": paths, "seed": seed}
    settings = checked_settings([model], levels, window, side, engine, **book)
    walk = WalkForward(refit_every, expanding, start, end)
    if positions is None:
        refuse_without_book(calendar=calendar)
        rulings = read_corrections(corrections)
        reading = as_reading(returns, rulings, unit, needs_unit=position is not None)
        run = partial(walk_forward, warn_of(with_given_proxy(reading, proxy, settings.takes_proxy)))
    elif proxy is not None:
        raise SettingError(UNUSED_PROXY)
    else:
        known: dict[str, Any] = {"unit": unit, "calendar": calendar, "corrections": corrections}
        run = partial(desk_from(returns, positions, settings.window, **known).backtest)
        refit_every = refit_every and 1
    with on_cluster(scheduler):
        (track,) = run(settings, walk, as_jobs(n_jobs), display.wanted(progress))
    return Backtest(
        forecasts=track.forecast_table(),
        fits=track.fit_table(),
        model=track.model,
        levels=settings.levels,
        window=settings.window,
        expanding=bool(expanding),
        refit_every=refit_every,
        side=settings.side,
        engine=settings.engine,
        horizon=settings.horizon,
        _track=track,
    )
