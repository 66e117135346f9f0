"""Tomorrow's VaR and ES."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from garchevt.books.risk import Questions
from garchevt.books.subject import BookSubject
from garchevt.data.sources.corrections import Corrections
from garchevt.data.sources.given import OneSeries
from garchevt.data.sources.positions import PositionsSource, read_trades
from garchevt.engine import progress as display
from garchevt.engine.forecast import forecast_tables
from garchevt.engine.settings import (
    DEFAULT_LEVELS,
    DEFAULT_SEED,
    DEFAULT_WINDOW,
    SHORTEST_WINDOW,
    Settings,
    settings_by_horizon,
)
from garchevt.filters.blend.filter import HISTORY
from garchevt.findings import warn
from garchevt.model import DEFAULT_MODEL, Model, as_model, takes_proxy
from garchevt.runs.book import Book, book_table, refuse_without_book, request_of


def forecast(
    returns: ArrayLike | Mapping[Any, ArrayLike] | Book,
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
    scaling: str | None = None,
    events: Any = None,
    lead: ArrayLike | None = None,
    closures: Any = None,
    regressors: Any = None,
    interval_method: str | None = None,
) -> pd.DataFrame:
    """Forecast VaR and ES for the day after the last return.

    Parameters
    ----------
    returns
        Log returns, oldest first, in any unit. The results are in the same unit. Or a `Book`.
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
    scaling
        ``"sqrt"`` gives the one-day figures times the root of the horizon, with no simulation.
    interval, interval_method
        A confidence such as 0.9, to add ``var_lower, var_upper, es_lower, es_upper``. Ask for
        ``"bootstrap"``, which refits the filter and the tail 999 times, from `seed`. The default,
        ``"tail"``, leaves out the filter's error, and so is too narrow.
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
    events
        Scheduled dates, such as of earnings: a list, dates by series, or a file or frame of
        ``date`` and any of ``series, time, kind``. It adds ``event_factor``.
    lead
        The returns of a series whose last move tells of the next day's, as New York's does of
        Tokyo's. It adds ``lead_factor`` and ``lead_shift``. For holidays, see `Model`.
    closures
        Holidays that the exchanges' calendars lack: dates, dates by exchange, or a file or frame
        of ``date`` and any of ``exchange, announced``.
    regressors
        A frame, Series or file of anything that may tell of the next day's mean or variance, each
        row dated by the night on which it was known. It adds ``regressor_factor`` and
        ``regressor_shift``.
    as_of
        Use no data after this date.
    positions, calendar
        Forecast the `Book` of these positions, with `returns` as its prices.
    table, trades, stress
        For a book: ``"contributions"``, ``"groups"``, ``"stress"``, ``"worst-days"``,
        ``"hedges"`` or ``"positions"`` in place of the forecast, each after any proposed `trades`.
        Those alone give ``"what-if"``. `stress` is a first and a last date.

    Returns
    -------
    pandas.DataFrame
        A row per level: ``as_of, level, var, es, mu, sigma, status``. VaR and ES are positive
        losses. Only a status of ``ok`` marks a sound forecast. The blend adds ``members``, how many
        of its two it used, and ``proxy``, whether it had one.
    """
    model = as_model(model)

    def by_horizon(length: int | None) -> list[Settings]:
        asked: dict[str, Any] = {
            "position": position,
            "interval": interval,
            "interval_method": interval_method,
            "paths": paths,
            "seed": seed,
            "scaling": scaling,
        }
        return settings_by_horizon(horizon, [model], levels, length, side, engine, **asked)

    horizons = [] if window is None else by_horizon(window)
    last = horizons[0].lookback if horizons else None
    subject = request_of(
        OneSeries(returns, unit, proxy, needs_unit=position is not None, last=last),
        takes_proxy(model),
        corrections,
        positions=positions,
        calendar=calendar,
        as_of=as_of,
        events=events,
        lead=lead,
        closures=closures,
        regressors=regressors,
    ).subject()
    horizons = horizons or by_horizon(max(len(subject.returns), SHORTEST_WINDOW))
    if window is not None or len(subject.returns) > HISTORY:
        horizons[0].note_unused_window()
    if isinstance(subject, BookSubject):
        proposed = None if trades is None else read_trades(trades, known=subject.known_names)
        with display.compile_notice(display.wanted(progress)):
            return book_table(subject, table, horizons, Questions(proposed, stress), stacklevel=4)
    refuse_without_book(table=table, trades=trades, stress=stress)
    subject.settings_for(horizons[0])
    warn(subject.reading_warnings + subject.night_before.warnings(horizons[0]))
    warn(subject.given_warnings(horizons[0]))
    return forecast_tables(subject, horizons, display.wanted(progress))[0]
