"""A worker's job for a book: each day's positions, revalued over the window before it."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from garchevt.arrays import Floats
from garchevt.books.filter import BookFilter
from garchevt.data.returns.inputs import DOUBTED, Inputs
from garchevt.engine.job import Forecasts, Targets, forecast_chunk
from garchevt.engine.settings import Settings
from garchevt.engine.workers import Job
from garchevt.errors import SettingError
from garchevt.filters.schedule import Schedule, stacked
from garchevt.market.market import Exposure
from garchevt.model import Model, WithFilter, changed_settings, filter_of, has_fitted_filter
from garchevt.status import Status

_WINDOWS_IN_A_JOB = 500
_LARGE_MOVE = 2.0  # standard deviations of the book's P&L; a suspect move below it drives nothing


def for_book(settings: Settings) -> Settings:
    """Check that settings suit a book, and put them in money."""
    if settings.size or settings.side != "long":
        raise SettingError("A book's amounts give its size and side. Leave out position and side.")
    if settings.takes_proxy:
        raise SettingError(
            "A book has no volatility proxy, and no blend. Use a model such as gjr-t-evt."
        )
    return replace(settings, size=1.0, unit="amount", is_book=True)


def window_of(exposure: Exposure, window: int) -> tuple[int, int]:
    """Give the first day and the stop of the window that ends on an exposure's day."""
    return exposure.at + 1 - window, exposure.at + 1


def _inputs(exposures: Sequence[Exposure], window: int) -> Inputs:
    pnl = np.array([x.pnl(*window_of(x, window)) for x in exposures])
    trust = np.zeros(pnl.shape, np.int8)
    for row, exposure in enumerate(exposures):
        (first, stop), large = window_of(exposure, window), _LARGE_MOVE * pnl[row].std()
        for amount, own in zip(exposure.amounts, exposure.instruments, strict=True):
            for day in own.doubted:
                if first <= day < stop and abs(amount * own.returns[day]) > large:
                    trust[row, day - first] = DOUBTED
    return Inputs(pnl.ravel(), trust.ravel())


def _forecast(
    exposures: Sequence[Exposure], schedule: Schedule, settings: Settings, outcomes: Floats | None
) -> list[Forecasts]:
    window = settings.window

    def positions(number: int) -> tuple[Floats, Floats]:
        own = exposures[number]
        return own.amounts, own.returns(*window_of(own, window))

    def of_book(model: Model) -> Model:
        if not has_fitted_filter(model):
            return model
        given = BookFilter(filter_of(model, settings.engine), positions)
        return WithFilter(model.name, given=given, **changed_settings(model))

    own = replace(settings, models=tuple(map(of_book, settings.models)))
    results = forecast_chunk(
        _inputs(exposures, window), schedule, own, Targets(schedule.stops, outcomes)
    )
    for result in results:
        days = result.days
        days["var_amount"], days["es_amount"] = days["var"].copy(), days["es"].copy()
        for row, exposure in enumerate(exposures):
            if not exposure.holdings:
                _without_risk(days, row)
            elif days["status"][row] == Status.OK:
                stale, short = map(exposure.is_material, (exposure.stale, exposure.short(window)))
                days["status"][row] = Status.STALE_PRICE if stale else short * Status.SHORT_HISTORY
    return results


def _without_risk(days: dict[str, Floats], row: int) -> None:
    for name, values in days.items():
        values[row] = 0.5 if name == "pit" else 0


def book_jobs(
    exposures: Sequence[Exposure], settings: Settings, outcomes: Floats | None = None
) -> list[Job]:
    """Cut some days into jobs. Each forecast depends on its own exposure alone."""
    size = max(_WINDOWS_IN_A_JOB // (1 + max(len(x.holdings) for x in exposures)), 1)
    parts = (slice(first, first + size) for first in range(0, len(exposures), size))
    return [
        functools.partial(
            _forecast,
            exposures[part],
            stacked(len(exposures[part]), settings.window),
            settings,
            None if outcomes is None else outcomes[part],
        )
        for part in parts
    ]
