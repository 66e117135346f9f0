"""Tomorrow's VaR and ES."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from garchevt.books.risk import BookRisk, read_trades
from garchevt.books.subject import desk_from
from garchevt.books.windows import for_book
from garchevt.checks import as_date
from garchevt.data.days import day_of
from garchevt.data.hints import UNUSED_PROXY
from garchevt.data.returns.inputs import Inputs
from garchevt.data.returns.python_input import as_reading, warn_of
from garchevt.data.returns.python_proxy import with_given_proxy
from garchevt.data.returns.reading import Reading
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.data.sources.positions import PositionsSource
from garchevt.engine import progress as display
from garchevt.engine.job import forecast_chunk
from garchevt.engine.schedule import plan, position_of, require_returns
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_WINDOW,
    SHORTEST_WINDOW,
    Settings,
    as_horizons,
    checked_settings,
)
from garchevt.engine.tables import forecast_table
from garchevt.errors import SettingError
from garchevt.model import DEFAULT_MODEL, Model, as_model, most_days_used
from garchevt.validation.record import DEFAULT_SEED


def forecast(
    returns: ArrayLike | Mapping[Any, ArrayLike],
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
    as_of: Any = None,
    positions: PositionsSource = None,
    calendar: Any = None,
    table: str | None = None,
    trades: PositionsSource = None,
    stress: Any = None,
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
    as_of
        Use no data after this date.
    positions, calendar
        A book, in money: a file or frame of ``series, amount`` and optionally ``date, group, fx``,
        or a mapping. `returns` is then a frame, and `calendar` a name, as for `portfolio`.
    table, trades, stress
        For a book: ``"contributions"``, ``"groups"``, ``"stress"`` or ``"worst-days"`` in place of
        the forecast. Proposed trades give ``"what-if"``. `stress` is a first and a last date.

    Returns
    -------
    pandas.DataFrame
        A row per level: ``as_of, level, var, es, mu, sigma, status``. VaR and ES are positive
        losses. Only a status of ``ok`` marks a sound forecast. The blend adds ``members``, how many
        of its two it used, and ``proxy``, whether it had one.
    """
    given = window if isinstance(window, int) and window > 0 else 0
    last = most_days_used(as_model(model), given) or None
    rulings, in_money = read_corrections(corrections), position is not None
    book = {"position": position, "interval": interval, "paths": paths, "seed": seed}

    def by_horizon(length: int | None) -> list[Settings]:
        return [
            checked_settings([model], levels, length, side, engine, horizon=days, **book)
            for days in as_horizons(horizon)
        ]

    if positions is not None:
        each = [*map(for_book, by_horizon(window))]
        if proxy is not None:
            raise SettingError(UNUSED_PROXY)
        known: dict[str, Any] = {"unit": unit, "calendar": calendar, "corrections": corrections}
        desk = desk_from(returns, positions, each[0].window, until=last_day(as_of), **known)
        risks = (BookRisk(desk, own, read_trades(trades), stress) for own in each)
        return join_horizons([risk.table(table) for risk in risks])
    refuse_without_book(calendar=calendar, table=table, trades=trades, stress=stress)
    reading = as_reading(returns, rulings, unit, needs_unit=in_money, last=None if as_of else last)
    each = by_horizon(
        max(len(up_to(reading, as_of).returns), SHORTEST_WINDOW) if window is None else window
    )
    reading = with_given_proxy(reading, proxy, each[0].takes_proxy)
    return forecast_tables(warn_of(up_to(reading, as_of)), each, display.wanted(progress))[0]


def refuse_without_book(**given: Any) -> None:
    """Refuse the settings that are for a book alone."""
    if named := [x for x, value in given.items() if value is not None and str(value) != "forecast"]:
        raise SettingError(f"{named[0]} is for a book. Give its positions, or leave that out.")


def last_day(as_of: Any) -> int | None:
    """Check the date that a forecast is to be made on."""
    return None if as_of is None else day_of(as_date(as_of, "as_of"))


def up_to(reading: Reading, as_of: Any) -> Reading:
    """Leave out any returns after a date."""
    if as_of is None:
        return reading
    return reading.part(0, position_of(reading.returns.index, as_of, "as_of").stop)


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
    return [join_horizons(own) for own in zip(*by_horizon, strict=True)]


def join_horizons(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Put one model's forecasts under one another."""
    if len(tables) == 1:
        return tables[0]
    columns = max((table.columns for table in tables), key=len)
    exact = {"var_error": 0.0, "es_error": 0.0, "horizon": 1}  # one day is not simulated
    return pd.concat(
        [x if "horizon" in x else x.assign(**exact) for x in tables], ignore_index=True
    )[columns]
