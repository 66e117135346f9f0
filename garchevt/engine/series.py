"""A series of returns as a subject. A weighted portfolio is one too."""

import copy
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.days import spacing
from garchevt.data.returns.inputs import Inputs
from garchevt.data.returns.reading import Reading
from garchevt.engine.inputs import ForecastInputs
from garchevt.engine.regressors import Regressors, Shares
from garchevt.engine.schedule import period_returns
from garchevt.engine.settings import Settings
from garchevt.engine.subject import OWN, Subject, rulings_within
from garchevt.engine.windows import ReturnWindows
from garchevt.errors import DataError
from garchevt.filters.schedule import Schedule
from garchevt.findings import Finding
from garchevt.market.calendar import trading_days
from garchevt.market.portfolio import combine
from garchevt.market.staleness import frozen_days
from garchevt.model import needs_proxy
from garchevt.status import Status


@lru_cache(64)  # a night's series then share what their settings have worked out
def _in_unit(settings: Settings, unit: str, step: str) -> Settings:
    return replace(settings, unit=unit, step=step)


class SeriesSubject(Subject):
    """`Subject` describes each method."""

    def __init__(self, reading: Reading, regressors: Regressors = Subject.regressors) -> None:
        self.regressors, reading = regressors, regressors.accepting(reading)
        self.reading, self.source = reading, reading.source
        self.is_composite, self.basis = bool(reading.held), f"{reading.kind} {reading.mix}".strip()
        self.name, self.index, self.unit = reading.name, reading.returns.index, reading.unit

    def with_reading(self, reading: Reading) -> "SeriesSubject":
        """Give the same subject on other returns."""
        return SeriesSubject(reading, self.regressors)

    def with_history(self, inputs: Inputs) -> "SeriesSubject":
        """Give it on a simulated history, in which no price is late."""
        drawn = copy.copy(self)
        drawn._inputs, drawn._status_at_close = inputs, np.zeros(len(inputs.returns), np.int64)
        return drawn

    @cached_property
    def _inputs(self) -> Inputs:
        return Inputs.of(self.reading)

    @cached_property
    def _status_at_close(self) -> Ints:
        stale = frozen_days(self._inputs.returns)
        stale[self.reading.positions(self.reading.stale)] = True
        return np.where(stale, Status.STALE_PRICE, Status.OK)

    @property
    def notes(self) -> list[Finding]:
        return self.reading.notes

    @property
    def findings(self) -> list[Finding]:
        return self.reading.named_findings

    @property
    def proxy_name(self) -> str:
        return self.reading.proxy.name if self.reading.proxy else ""

    @property
    def later_prices(self) -> tuple[str, ...]:
        return self.reading.later_prices

    def settings_for(self, settings: Settings) -> Settings:
        for model in settings.models:
            if needs_proxy(model) and not self.reading.proxy:
                raise DataError(
                    f"{model} needs a volatility proxy, and there is none. Use a file with highs "
                    "and lows, or give --proxy COLUMN (in Python, proxy=). blend runs without one."
                )
        self.night_before.check(settings)
        self.given_values(settings)
        return _in_unit(settings, self.unit, spacing(self.index))

    def shares(self, day: int) -> Shares:
        return self._shares

    @cached_property
    def _shares(self) -> Shares:
        held = self.reading.held or ((1.0, self.reading),)
        gross = sum(abs(weight) for weight, _ in held)
        return {(part,): abs(weight) / gross for weight, part in held}

    def history(self, day: int) -> Floats:
        return self._inputs.returns[:day]

    def outcomes(self, days: Ints, horizon: int) -> Floats:
        return period_returns(self._inputs.returns, days, horizon)

    def inputs(
        self, schedule: Schedule, days: Ints, settings: Settings, to_hash: bool = False
    ) -> Iterator[ForecastInputs]:
        first, stop, last = schedule.firsts.item(0), schedule.stops.item(0), days.item(-1)
        origin = min(first, max(stop - settings.lookback, 0))
        history, dates = self._inputs.part(origin, last), self.days[origin:last]
        if history.proxy is not None and not settings.takes_proxy:
            history = history._replace(proxy=None)
        windows = ReturnWindows(
            history,
            schedule.shifted(-origin),
            np.zeros(len(schedule.firsts), np.int64),
            days - origin,
            self._status_at_close[days - 1],
        )
        regressors = self.night_before.values([(self._shares, origin, days)], settings)
        rulings, given = (
            rulings_within([self.reading], dates),
            self.given_part(settings, origin, days),
        )
        yield ForecastInputs(windows, dates, rulings, regressors, given=given)

    @property
    def all_read(self) -> list[Reading]:
        return [part for _, part in self.reading.held] or [self.reading]

    def sources(self, kept: Collection[str]) -> dict[str, Reading]:
        return {part.name: part for _, part in self.reading.held} or {OWN: self.reading}

    def with_sources(
        self,
        sources: Mapping[str, Reading],
        former: Iterable[Reading],
        earlier_days: Ints,
        regressors: Regressors,
    ) -> "SeriesSubject":
        if not self.is_composite:
            return SeriesSubject(sources[OWN], regressors)
        held = [(weight, sources[part.name]) for weight, part in self.reading.held]
        calendar = np.union1d(earlier_days, self.reading.calendar)
        indexes = [part.returns.index for _, part in held]
        own_days = trading_days(indexes, indexes)
        combined = combine(self.name, held, np.append(own_days[own_days < calendar[0]], calendar))
        return SeriesSubject(replace(combined, mix=self.reading.mix), regressors)
