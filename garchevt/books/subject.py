"""A book with its market: what every job on a book starts from."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from garchevt.books.windows import book_jobs, for_book
from garchevt.data.days import date_index, date_of
from garchevt.data.holdings import Holdings, Positions
from garchevt.data.returns.python_input import as_columns
from garchevt.data.returns.reading import Failure, Reading
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.data.sources.positions import read_positions
from garchevt.engine.job import join
from garchevt.engine.schedule import WalkForward, days_to_forecast, plan, require_returns
from garchevt.engine.settings import Settings
from garchevt.engine.tables import forecast_table
from garchevt.engine.workers import run_jobs
from garchevt.errors import DataError, GarchEvtWarning, SettingError
from garchevt.market.market import Exposure, Market
from garchevt.market.weights import as_constituent
from garchevt.runs.request import Request
from garchevt.runs.rolling import RollingForecasts


@dataclass(frozen=True)
class Desk:
    """Positions, and the series that price them."""

    market: Market
    positions: Positions

    def __post_init__(self) -> None:
        self.market.require(self.positions.on(self.market.days[-1]))

    @property
    def last(self) -> int:
        """The place of the calendar's last day."""
        return len(self.market.days) - 1

    def exposure(self, at: int, holdings: Holdings | None = None) -> Exposure:
        """Value the book, or other holdings, at a day's close."""
        own = self.positions.on(self.market.days[at]) if holdings is None else holdings
        return self.market.exposure(own, at)

    def as_series(self, pnl: Any) -> "pd.Series[float]":
        """Put a value for each day of the calendar under the book's name."""
        return pd.Series(pnl, date_index(self.market.days), name=self.positions.name)

    def warnings(self, window: int) -> Iterator[str]:
        """Name what is doubtful in the last day's book."""
        yield from (text for _, text in self.market.shortfalls(self.exposure(self.last), window))
        if (latest := max(self.positions.by_day)) > self.market.days[-1]:
            used = date_of(self.positions.dated(self.market.days[-1]))
            yield f"The positions of {used} are used: those of {date_of(latest)} have no prices."

    def forecasts(self, exposure: Exposure, settings: Settings) -> list[pd.DataFrame]:
        """Give each model's forecast for the day after an exposure's."""
        require_returns(exposure.at + 1, settings.window, spare=0)
        (job,), tomorrow = book_jobs([exposure], settings), range(exposure.at + 1, exposure.at + 2)
        return [forecast_table(x, self.as_series(0.0), tomorrow, settings) for x in job()]

    def first_forecast(self, window: int) -> int:
        """Give the first place with positions, and with a full window of their returns."""
        dated = min(int(np.searchsorted(self.market.days, self.positions.first_day)), self.last)
        return max(
            dated, min(self.exposure(dated).history_begins + window, self.last + 1) - 1, window - 1
        )

    def backtest(
        self, settings: Settings, walk: WalkForward, n_jobs: int, show: bool
    ) -> list[RollingForecasts]:
        """Score each day's forecast against what that day's positions made on the next."""
        settings, days = for_book(settings), self.market.days
        if settings.horizon > 1 or walk.expanding or walk.refit_every is None:
            raise SettingError(
                "A book is backtested one day ahead, on a moving window. Leave out the horizon, "
                "--expanding and --refit-every."
            )
        require_returns(len(days), settings.window, spare=1)
        if (first := self.first_forecast(settings.window)) >= self.last:
            faults = " ".join(self.warnings(settings.window))
            raise DataError(f"No day has positions, a full window and an outcome. {faults}".strip())
        tested = days_to_forecast(date_index(days), first + 1, walk.start, walk.end)
        self.market.require(x for day in tested for x in self.positions.on(days[day - 1]))
        exposures = [self.exposure(day - 1) for day in tested]
        pnl = exposures[0].pnl(0, len(days))  # the days before the first, as they would have been
        pnl[tested.start : tested.stop] = [x.pnl(x.at + 1, x.at + 2)[0] for x in exposures]
        jobs = book_jobs(exposures, settings, pnl[tested.start : tested.stop])
        results = zip(*run_jobs(jobs, n_jobs, settings.engine, show), strict=True)
        schedule = plan(tested, settings.window, 1, expanding=False)
        return [
            RollingForecasts(self.as_series(pnl), model, settings, tested, schedule, join(parts))
            for model, parts in zip(settings.models, results, strict=True)
        ]


def read_desk(
    request: Request, results: Iterable[Reading | Failure], until: int | None = None
) -> Desk:
    """Make a desk from a request's positions, and the series that it read."""
    positions = read_positions(request.positions, request.hints)
    return Desk(Market(results, request.calendar, until), positions)


def desk_from(
    frame: Any,
    positions: Any,
    window: int,
    *,
    unit: str | None,
    calendar: Any,
    corrections: Corrections,
    until: int | None = None,
) -> Desk:
    """Make a desk from a frame of prices or log returns, and warn of its doubts."""
    rulings, results = read_corrections(corrections), list[Reading | Failure]()
    for name, column in as_columns(frame).items():
        try:
            results.append(as_constituent(str(name), column, unit, rulings))
        except DataError as error:
            results.append(Failure(str(name), str(error)))
    market = Market(results, None if calendar is None else str(calendar), until)
    desk = Desk(market, read_positions(positions))
    own = (f"{name}: {text}" for name, x in market.used.items() for text in x.warnings)
    for text in (*own, *desk.warnings(window)):
        warnings.warn(text, GarchEvtWarning, stacklevel=3)
    return desk
