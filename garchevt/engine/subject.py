"""A subject is what is at risk: a series, a weighted portfolio or a book.

It gives the inputs of a day's forecast, and the outcome of the days after. A day is a place in its
`index`, and the forecast for day t is made at the close of day t - 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.days import date_of, day_numbers
from garchevt.data.holdings import Held, Holdings, Positions
from garchevt.data.returns.python_input import UNNAMED
from garchevt.data.returns.reading import Reading
from garchevt.data.series.corrections import NONE, Ruling
from garchevt.engine.given import GivenValues, on_days
from garchevt.engine.inputs import ForecastInputs
from garchevt.engine.night_before import NightBefore
from garchevt.engine.regressors import Regressors, Shares
from garchevt.engine.schedule import period_returns
from garchevt.engine.settings import Settings
from garchevt.errors import DataError, SettingError
from garchevt.filters.schedule import Schedule
from garchevt.findings import Finding, messages
from garchevt.market.exchanges import exchange_of
from garchevt.model import is_finished
from garchevt.own_models.given import table_for

OWN = ""


class Subject(ABC):
    """What is at risk.

    Attributes
    ----------
    unit
        Of its returns: fraction, percent or amount.
    start
        The day on which its history begins.
    is_composite
        Whether it is made of several series, so that it can have a day that one of them lacks.
    regressors
        Its events and its lead.
    source
        What it was read from, in words; empty if it came from Python.
    basis
        What a record files it under, beside its name.
    """

    name: str
    index: "pd.Index[Any]"
    unit: str
    start: int = 0
    is_composite: bool = False
    source: str = ""
    basis: str
    positions: Positions | None = None
    regressors: Regressors = Regressors()

    @cached_property
    def days(self) -> Ints:
        """Its dates as day numbers, or else its positions."""
        return day_numbers(self.index)

    @cached_property
    def returns(self) -> "pd.Series[float]":
        """Its history, as it is held after the last close."""
        history = self.history(len(self.index))
        return pd.Series(history, self.index, name=self.name).iloc[self.start :]

    @property
    @abstractmethod
    def notes(self) -> list[Finding]:
        """What was read, in words, and any warnings that hold whichever days are forecast."""

    @property
    @abstractmethod
    def findings(self) -> list[Finding]:
        """What is doubtful in the series behind what is held after the last close."""

    @property
    def position_notes(self) -> list[str]:
        """What was read of any positions, and what they come to."""
        return []

    @property
    def reading_warnings(self) -> list[str]:
        """Those findings in words, each after the name of its series."""
        return messages(self.findings)

    @property
    @abstractmethod
    def proxy_name(self) -> str:
        """The name of its volatility proxy; empty if it has none."""

    @abstractmethod
    def settings_for(self, settings: Settings) -> Settings:
        """Check that settings suit it, and add its unit."""

    @abstractmethod
    def history(self, day: int) -> Floats:
        """Give the daily returns before a day, of what is held going into that day."""

    @abstractmethod
    def outcomes(self, days: Ints, horizon: int) -> Floats:
        """Give the return over the period that begins on each day."""

    @abstractmethod
    def inputs(
        self, schedule: Schedule, days: Ints, settings: Settings, to_hash: bool = False
    ) -> Iterator[ForecastInputs]:
        """Give all that some days' forecasts depend on, in order, in one or more parts.

        Each is of a job's size, unless they are only `to_hash`.
        """

    @property
    @abstractmethod
    def all_read(self) -> list[Reading]:
        """Every series that was read for it, even if that only adds days to its calendar."""

    @abstractmethod
    def sources(self, kept: Collection[str]) -> dict[str, Reading]:
        """Give the series that a record is to keep, with any that it has `kept`, by their names.

        A subject that is itself a series has that under `OWN`.
        """

    @abstractmethod
    def with_sources(
        self,
        sources: Mapping[str, Reading],
        former: Iterable[Reading],
        earlier_days: Ints,
        regressors: Regressors,
    ) -> "Subject":
        """Give it on other readings of those, with the series and days that have left the data."""

    def with_positions(self, positions: Positions) -> "Subject":
        """Give it with another history of positions, if it has any."""
        return self

    def described_again(self, holdings: Holdings) -> Holdings:
        """Give positions of the past as its instruments now describe them."""
        return holdings

    def missing_series(self, day: int) -> list[str]:
        """Name what was held going into a day, and is no longer in the data."""
        return []

    @abstractmethod
    def shares(self, day: int) -> Shares:
        """Give what is held going into a day."""

    def priced_by(self, day: int) -> dict[Reading, float]:
        """Give each series behind that, with the share of the gross amount that it prices."""
        totals: dict[Reading, float] = {}
        for readings, share in self.shares(day).items():
            for reading in readings:
                totals[reading] = totals.get(reading, 0.0) + share
        return totals

    def series_used(self, day: int) -> list[Reading]:
        """Give those, and any others whose last price a day's forecast rests on."""
        return [*self.priced_by(day)]

    @cached_property
    def night_before(self) -> NightBefore:
        """What is known of each of its days on the night before."""
        return NightBefore(self.regressors, self.index, self.unit, self.shares)

    @property
    @abstractmethod
    def later_prices(self) -> tuple[str, ...]:
        """The holdings that have moved since its last day, if they are more than a trace of it."""

    def next_date(self) -> str:
        """Give the date that follows its last, if calendars tell it for all its series."""
        exchanges = map(exchange_of, self.priced_by(len(self.index)))
        days = [x.next_session(int(self.days[-1])) if x else None for x in exchanges]
        return date_of(min(filter(None, days))) if days and all(days) else ""

    def largest_losses(self, day: int, horizon: int) -> str:
        """Name the positions that lost the most in the period from a day, if it has any."""
        return ""

    def first_forecast(self, window: int) -> int:
        """Give the first day that a backtest can forecast."""
        return self.start + window

    def held(self, day: int) -> Held | None:
        """Give the positions going into a day, if it has any apart from itself."""
        return None

    def stale_warning(self) -> str:
        """Name the positions whose last price is stale, if it has any that is."""
        return ""

    def warnings(self, window: int, days: range | None = None) -> list[str]:
        """Say what is amiss in the forecasts for some days; by default, for the next."""
        return []

    def require_simulable(self, settings: Settings, what: str) -> None:
        """Refuse a subject of which no whole history can be drawn."""
        if self.positions is not None or self.night_before.is_used(settings):
            raise SettingError(
                f"{what} draws whole histories, and no model says how a book's positions, or "
                "events, holidays, a lead and regressors, would move. Use one series without them."
            )

    @cached_property
    def _checked_given(self) -> dict[object, GivenValues]:
        return {}

    def given_values(self, settings: Settings) -> list[GivenValues]:
        """Give each day's forecasts, of the models that were made elsewhere."""
        found, is_book = [], self.positions is not None
        for model in settings.given_models:
            key = (model, settings.levels, settings.horizon, settings.side)
            if key not in self._checked_given:
                table = table_for(model, self.name, self.name == UNNAMED)
                try:
                    values = on_days(
                        table, self.index, settings, self._known_outcomes, self.next_date, is_book
                    )
                except DataError as error:
                    raise DataError(f"{model} cannot be used: {error}") from None
                self._checked_given[key] = values
            found.append(self._checked_given[key])
        return found

    def _known_outcomes(self, days: Ints, horizon: int) -> Floats:
        """Give the outcomes, with the earliest positions on any days before those were held."""
        first = self.first_forecast(1)
        early = period_returns(
            self.history(min(first + horizon, len(self.index))), days[days < first], horizon
        )
        return np.append(early, self.outcomes(days[days >= first], horizon))

    def given_warnings(self, settings: Settings) -> list[str]:
        """Say which of those had their sign turned."""
        return [
            f"The VaR and ES of {model} are negative numbers, and were read as losses of that size."
            for model in settings.given_models
            if table_for(model, self.name, self.name == UNNAMED).was_negative
        ]

    def given_part(self, settings: Settings, origin: int, days: Ints) -> tuple[GivenValues, ...]:
        """Give as many of those as some days' forecasts use, for the days from an origin."""
        first = days[0] - settings.days_scored
        return tuple(
            values.part(origin, first if is_finished(model) else origin, days[-1] + 1)
            for model, values in zip(
                settings.given_models, self.given_values(settings), strict=True
            )
        )

    def day_inputs(self, day: int, settings: Settings) -> ForecastInputs:
        """Give all that one day's forecast depends on, under a daily refit."""
        days = np.array([day])
        (inputs,) = self.inputs(Schedule(days - settings.window, days, days + 1), days, settings)
        return inputs

    def next_inputs(self, settings: Settings) -> ForecastInputs:
        """Give that of the day after its last."""
        return replace(self.day_inputs(len(self.index), settings), later_prices=self.later_prices)


def rulings_within(readings: Iterable[Reading], dates: Ints) -> tuple[Ruling, ...]:
    """Give the rulings on some series, from the first of some days to the last."""
    rulings = [ruling for reading in readings for ruling in reading.rulings]
    return tuple([x for x in rulings if x.action != NONE and dates[0] <= x.day <= dates[-1]])
