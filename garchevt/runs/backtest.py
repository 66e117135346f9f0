"""The rolling backtest."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from garchevt.checks import as_count
from garchevt.data.sources.corrections import Corrections
from garchevt.data.sources.given import OneSeries
from garchevt.data.sources.positions import PositionsSource
from garchevt.engine import progress as display
from garchevt.engine.cluster import on_cluster
from garchevt.engine.settings import DEFAULT_LEVELS, DEFAULT_SEED, DEFAULT_WINDOW, checked_settings
from garchevt.engine.subject import Subject
from garchevt.engine.walk_forward import WalkForward
from garchevt.engine.workers import as_jobs
from garchevt.findings import warn
from garchevt.model import DEFAULT_MODEL, Model
from garchevt.own_models.custom import bound_warnings
from garchevt.runs.book import Book, request_of
from garchevt.runs.null_backtests import DEFAULT_RUNS, null_backtests
from garchevt.runs.paper import backtest_latex, periods_note
from garchevt.runs.rolling import RollingBacktest, RollingForecasts
from garchevt.validation.battery import tests_table
from garchevt.validation.record import DEFAULT_DRAWS

_FEWEST_RUNS = 40  # for a two-sided test to be able to reject at 5%


@dataclass(frozen=True, eq=False)
class Backtest:
    """A backtest's results, and the settings that made them.

    Attributes
    ----------
    forecasts
        A row per day and level: ``as_of, level, var, es, mu, sigma, status, date, realized,
        breach, pit``. `as_of` is the last day used, `date` the day forecast, `realized` its
        return, and `pit` the forecast probability of a smaller loss. A short position's also has
        ``side``.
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
    _rolled: RollingForecasts = field(repr=False)
    _subject: Subject = field(repr=False)

    def summary(self, *, seed: int = DEFAULT_SEED) -> pd.DataFrame:
        """Count the breaches, test them and give a verdict, in a row per level.

        `days` counts those with a VaR, fallbacks included, and the tests use them all.
        `unsound_days` counts those whose status is not ``ok``, with or without a VaR.
        """
        return self._rolled.summary(self._rolled.records(seed=seed))

    def between(self, start: Any = None, end: Any = None) -> "Backtest":
        """Give the backtest of a sub-period, without fitting again. "2008" is all of that year."""
        rolled = self._rolled.between(start, end)
        return replace(
            self, forecasts=rolled.forecast_table(), fits=rolled.fit_table(), _rolled=rolled
        )

    def _repr_html_(self) -> str:
        return self.summary().to_html(index=False)

    def tests(
        self,
        *,
        seed: int = DEFAULT_SEED,
        draws: int = DEFAULT_DRAWS,
        refit: bool = False,
        runs: int = DEFAULT_RUNS,
        n_jobs: int = -1,
    ) -> pd.DataFrame:
        """Run every test and score, in a row per level and test, as `evaluate` describes.

        With `refit`, the p-values allow for the model's having been estimated. They come from
        `runs` whole backtests on series drawn from it, and so take that many times as long.
        """
        records, simulated = self._rolled.records(seed=seed, draws=draws), None
        if refit:
            count, cores = as_count(runs, "runs", _FEWEST_RUNS), as_jobs(n_jobs)
            simulated = null_backtests(self._subject, self._rolled, count, seed, cores)
            if display.wanted(None):
                simulated = display.tracked(simulated, lambda _: 1, count, "Backtests")
        return tests_table(records, simulated)

    def daily_scores(self) -> pd.DataFrame:
        """Give ``date, level`` and each score, for the days that have a VaR. Lower is better."""
        return self._rolled.daily_scores()

    def to_latex(self) -> str:
        """Give the breaches, the main tests and the score, as a table for booktabs."""
        periods = periods_note(self.horizon, self._rolled.days.step)
        return backtest_latex(self.summary(), self.daily_scores(), periods)

    def breaches_by_day(self) -> pd.DataFrame:
        """Test the breach rate on each kind of day, such as Mondays or after a closure.

        Returns
        -------
        pandas.DataFrame
            A row per level and kind: ``level, kind, days, breaches, expected, rate, lower, upper,
            p_value, adjusted_p, result, advice``. `lower` and `upper` are the rate's exact 95%
            interval. `result` goes by `adjusted_p`, which allows for the number of rows. `advice`
            names an option that may help.
        """
        return self._rolled.breaches_by_day()


def backtest(
    returns: ArrayLike | Mapping[Any, ArrayLike] | Book,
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
    scaling: str | None = None,
    events: Any = None,
    lead: ArrayLike | None = None,
    closures: Any = None,
    regressors: Any = None,
    step: int | None = None,
) -> Backtest:
    """Forecast each day from the days before it, and compare with what happened.

    Parameters
    ----------
    returns, model, levels, side, position, unit, horizon, paths, seed, scaling
        As for `forecast`, like `engine`, `progress`, `corrections`, `proxy`, `events`, `lead`,
        `closures` and `regressors`.
    step
        The days from one period's start to the next. By default it is the horizon. With less, the
        periods overlap, and the tests allow for that.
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
        A book, as for `forecast`. Each forecast is scored against what that day's positions went
        on to make. Where they change between refits, they are revalued over the last one's window.
    """
    asked = {"position": position, "horizon": horizon, "paths": paths, "seed": seed}
    settings = checked_settings([model], levels, window, side, engine, scaling=scaling, **asked)
    settings.note_unused_window()
    walk = WalkForward(refit_every, expanding, start, end, days_apart=step)
    subject = request_of(
        OneSeries(returns, unit, proxy, needs_unit=position is not None),
        settings.takes_proxy,
        corrections,
        positions=positions,
        calendar=calendar,
        events=events,
        lead=lead,
        closures=closures,
        regressors=regressors,
    ).subject()
    warn(subject.reading_warnings)
    planned = RollingBacktest(subject, settings, walk)
    warn(planned.warnings)
    with on_cluster(scheduler):
        (rolled,) = planned.run(as_jobs(n_jobs), display.wanted(progress))
    warn(bound_warnings(rolled.model, rolled.arrays.fits))
    return Backtest(
        forecasts=rolled.forecast_table(),
        fits=rolled.fit_table(),
        model=rolled.model,
        levels=settings.levels,
        window=settings.window,
        expanding=bool(expanding),
        refit_every=refit_every,
        side=settings.side,
        engine=settings.engine,
        horizon=settings.horizon,
        _rolled=rolled,
        _subject=subject,
    )
