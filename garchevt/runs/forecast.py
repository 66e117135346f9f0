"""Tomorrow's VaR and ES."""

from collections.abc import Iterable, Sequence

import pandas as pd
from numpy.typing import ArrayLike

from garchevt.data.returns.inputs import Inputs
from garchevt.data.returns.python_input import as_reading, warn_of
from garchevt.data.returns.python_proxy import with_given_proxy
from garchevt.data.returns.reading import Reading
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.engine import progress as display
from garchevt.engine.chunk import forecast_chunk
from garchevt.engine.schedule import plan, require_returns
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_WINDOW,
    SHORTEST_WINDOW,
    Settings,
    as_horizons,
    checked_settings,
)
from garchevt.engine.tables import forecast_table
from garchevt.filters.blend.filter import HISTORY
from garchevt.model import BLEND, DEFAULT_MODEL, Model, as_model
from garchevt.validation.record import DEFAULT_SEED


def forecast(
    returns: ArrayLike,
    model: str | Model = DEFAULT_MODEL,
    levels: ArrayLike = DEFAULT_LEVELS,
    window: int | None = DEFAULT_WINDOW,
    *,
    side: str | None = None,
    position: float | None = None,
    unit: str | None = None,
    horizon: int | Iterable[int] = 1,
    paths: int | None = None,
    seed: int = DEFAULT_SEED,
    interval: float | None = None,
    engine: str = "numba",
    progress: bool | None = None,
    corrections: Corrections = None,
    proxy: ArrayLike | None = None,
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
        How many of the latest returns to use; None for all of them. The blend needs as many, and
        uses up to 2,500.
    side
        ``"long"``, the default, loses when the price falls, and ``"short"`` when it rises.
    position, unit
        An amount held, negative if short, to add ``var_amount`` and ``es_amount`` in money. `unit`
        is that of the returns: ``"fraction"``, ``"percent"``, or ``"amount"`` for price changes,
        when `position` counts the units held. By default it is what the reader found, or fractions.
    horizon, paths, seed
        The days ahead. Beyond one, or if `paths` is given, the forecast is simulated, by default
        with 50,000 paths, and ``var_error`` and ``es_error`` are the simulation's standard errors.
        Several horizons give a row for each and each level.
    interval
        A confidence such as 0.95, to add ``var_lower, var_upper, es_lower, es_upper``. They cover
        the error of the tail fit only, and not that of the filter.
    engine
        ``"arch"`` has the arch package fit the filter, as an independent check.
    progress
        Whether to explain long waits on standard error. By default, in a terminal or notebook.
    corrections
        A file or frame of ``series, date, action``: rulings on suspect prices.
    proxy
        Each day's range, or another measure of its volatility (not its variance), in any unit; as
        from `read_proxy`. It is matched by date, or else by position. For ``"blend"``, which
        without it uses the returns alone, and the filters gjrx, ngarchx and tgarchx.

    Returns
    -------
    pandas.DataFrame
        A row per level: ``as_of, level, var, es, mu, sigma, status``. VaR and ES are positive
        losses. Only a status of ``ok`` marks a sound forecast. The blend adds ``members``, how many
        of its two it used, and ``proxy``, whether it had one.
    """
    last = window if isinstance(window, int) and window > 0 else None
    last = HISTORY if as_model(model).name == BLEND else last
    rulings, in_money = read_corrections(corrections), position is not None
    reading = as_reading(returns, rulings, unit, needs_unit=in_money, last=last)
    length = max(len(reading.returns), SHORTEST_WINDOW) if window is None else window
    book = {"position": position, "interval": interval, "paths": paths, "seed": seed}
    each = [
        checked_settings([model], levels, length, side, engine, horizon=days, **book)
        for days in as_horizons(horizon)
    ]
    reading = with_given_proxy(reading, proxy, each[0].takes_proxy)
    return forecast_tables(warn_of(reading), each, display.wanted(progress))[0]


def _one_horizon(reading: Reading, settings: Settings) -> list[pd.DataFrame]:
    returns, settings = reading.returns, settings.on(reading)
    require_returns(len(returns), settings.window, spare=0)
    tomorrow = range(len(returns), len(returns) + 1)
    schedule = plan(tomorrow, settings.window, refit_every=None, expanding=False)
    results = forecast_chunk(Inputs.of(reading), schedule, settings)
    return [forecast_table(result, returns, tomorrow, settings) for result in results]


def forecast_tables(
    reading: Reading, horizons: Sequence[Settings], show: bool
) -> list[pd.DataFrame]:
    """Give each model's forecast, under settings that differ only in their horizon."""
    with display.compile_notice(show):
        by_horizon = [_one_horizon(reading, settings) for settings in horizons]
    if len(horizons) == 1:
        return by_horizon[0]
    columns = max((tables[0].columns for tables in by_horizon), key=len)
    exact = {"var_error": 0.0, "es_error": 0.0, "horizon": 1}  # one day is not simulated
    return [
        pd.concat([x if "horizon" in x else x.assign(**exact) for x in own], ignore_index=True)[
            columns
        ]
        for own in zip(*by_horizon, strict=True)
    ]
