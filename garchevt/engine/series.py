"""A series of returns as a subject. A weighted portfolio is one too."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.days import spacing
from garchevt.data.returns.inputs import Inputs
from garchevt.data.returns.reading import Reading
from garchevt.engine.regressors import Regressors
from garchevt.engine.schedule import period_returns
from garchevt.engine.settings import Settings
from garchevt.engine.subject import Subject
from garchevt.engine.windows import ReturnWindows
from garchevt.errors import DataError
from garchevt.filters.schedule import Schedule
from garchevt.findings import Finding
from garchevt.market.staleness import frozen_days
from garchevt.model import needs_proxy
from garchevt.status import Status, first_fault


class SeriesSubject(Subject):
    """`Subject` describes each method."""

    def __init__(self, reading: Reading, regressors: Regressors = Subject.regressors) -> None:
        self.regressors, reading = regressors, regressors.accepting(reading)
        self.reading, self.source = reading, reading.source
        self.is_composite = bool(reading.held)
        self.name, self.index, self.unit = reading.name, reading.returns.index, reading.unit

    @cached_property
    def _inputs(self) -> Inputs:
        return Inputs.of(self.reading)

    @cached_property
    def _status_at_close(self) -> Ints:
        stale = frozen_days(self._inputs.returns)
        stale[self.reading.positions(self.reading.stale)] = True
        return np.where(stale, Status.STALE_PRICE, Status.OK)

    def _inputs_for(self, with_proxy: bool) -> Inputs:
        return self._inputs if with_proxy else self._inputs._replace(proxy=None)

    @property
    def notes(self) -> list[Finding]:
        return self.reading.notes

    @property
    def findings(self) -> list[Finding]:
        return self.reading.named_findings

    @property
    def proxy_name(self) -> str:
        return self.reading.proxy.name if self.reading.proxy else ""

    def settings_for(self, settings: Settings) -> Settings:
        for model in settings.models:
            if needs_proxy(model) and not self.reading.proxy:
                raise DataError(
                    f"{model} needs a volatility proxy, and there is none. Use a file with highs "
                    "and lows, or give --proxy COLUMN (in Python, proxy=). blend runs without one."
                )
        self.night_before.check(settings)
        return replace(settings, unit=self.unit, step=spacing(self.index))

    def priced_by(self, day: int) -> dict[Reading, float]:
        gross = sum(abs(weight) for weight, _ in self.reading.held)
        return {part: abs(weight) / gross for weight, part in self.reading.held} or {
            self.reading: 1.0
        }

    def history(self, day: int) -> Floats:
        return self._inputs.returns[:day]

    def outcomes(self, days: Ints, horizon: int) -> Floats:
        return period_returns(self._inputs.returns, days, horizon)

    def windows(
        self, schedule: Schedule, days: Ints, settings: Settings
    ) -> Iterator[ReturnWindows]:
        origin = min(schedule.firsts[0], max(schedule.stops[0] - settings.lookback, 0))
        inputs, status, coming = (
            self._inputs.part(origin, days[-1]),
            self._status_at_close[days - 1],
            None,
        )
        if self.night_before.is_used(settings):
            shares = self.priced_by(days[0])
            inputs = inputs._replace(known=self.night_before.past(shares, origin, days[-1]))
            status = first_fault(status, self.night_before.lead_status[days - 1])
            coming = replace(self.night_before.coming(shares, days, settings), days=days - origin)
        yield ReturnWindows(
            inputs,
            schedule.shifted(-origin),
            np.zeros_like(schedule.firsts),
            days - origin,
            status,
            coming=coming,
        )

    def fingerprint(self, day: int, settings: Settings) -> str:
        first = max(day - settings.lookback, 0)
        inputs = self._inputs_for(settings.takes_proxy).part(first, day)
        return self.night_before.fingerprint(
            inputs.fingerprint(self.days[first:day]), first, day, settings
        )

    def digest(self, with_proxy: bool) -> str:
        marks = self._inputs.trust.tobytes() + self._status_at_close.tobytes()
        values = self._inputs_for(with_proxy).fingerprint(self.days)
        return hashlib.sha256(
            values.encode() + marks + self.regressors.digest() + self.reading.exchange.encode()
        ).hexdigest()
