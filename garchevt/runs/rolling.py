"""One model's track record on one series, as tables for users and as records for tests."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchevt.arrays import Floats, Ints
from garchevt.data.days import label
from garchevt.data.returns.inputs import Inputs
from garchevt.data.returns.reading import Reading
from garchevt.engine.job import Forecasts, Targets
from garchevt.engine.schedule import WalkForward, period_returns
from garchevt.engine.settings import LOSS_SIGNS, Settings
from garchevt.engine.tables import fit_table, forecast_table
from garchevt.engine.workers import roll
from garchevt.filters.schedule import Schedule
from garchevt.model import Model, tail_of
from garchevt.status import NAMES
from garchevt.tails.evt import EMPIRICAL
from garchevt.tails.upper_tail import quantiles
from garchevt.validation.battery import summary_row
from garchevt.validation.record import DEFAULT_DRAWS, DEFAULT_SEED, Record


@dataclass(frozen=True, eq=False)
class RollingForecasts:
    """The engine's arrays, for the periods that begin on `days`."""

    returns: "pd.Series[float]"
    model: Model
    settings: Settings
    days: range
    schedule: Schedule
    arrays: Forecasts

    def forecast_table(self) -> pd.DataFrame:
        """Give a row per day and level."""
        return forecast_table(self.arrays, self.returns, self.days, self.settings)

    def fit_table(self) -> pd.DataFrame:
        """Give a row per refit."""
        return fit_table(self.arrays, self.returns.index, self.schedule.stops)

    @property
    def has_var(self) -> NDArray[np.bool_]:
        """Which days have a VaR at every level."""
        return np.asarray(np.isfinite(self.arrays.days["var"]).all(axis=1))

    @property
    def span(self) -> str:
        """The first and last day forecast."""
        ends = (self.days[0], self.days[-1] + self.days.step - 1)
        return " to ".join(label(self.returns.index[day]) for day in ends)

    @property
    def unsound(self) -> dict[str, int]:
        """How many days have each status other than ok."""
        counts = np.bincount(self.arrays.days["status"])
        return {NAMES[code]: int(count) for code, count in enumerate(counts) if code and count}

    def records(
        self,
        kept: NDArray[np.bool_] | None = None,
        seed: int = DEFAULT_SEED,
        draws: int = DEFAULT_DRAWS,
    ) -> list[Record]:
        """Give each level's record on the days `kept`: by default, those with a VaR."""
        rows, horizon = np.flatnonzero(self.has_var if kept is None else kept), self.days.step
        days, sign = self.days.start + horizon * rows, LOSS_SIGNS[self.settings.side]
        own = {name: values[rows] for name, values in self.arrays.days.items()}
        daily = sign * np.asarray(self.returns, float)
        before = range(self.days.start % horizon, self.days.start, horizon)
        losses = period_returns(daily, days, horizon)
        tail, own_row = tail_of(self.model), self.schedule.refit_of(days)
        if self.settings.paths:
            tail, own_row = EMPIRICAL, rows

        def quantile(day: Ints, probability: Floats) -> Floats:
            z = quantiles(tail, self.arrays.upper_tail, own_row[day], probability)
            return np.asarray(sign * own["mu"][day] + own["unit"][day] * z)

        shared: dict[str, Any] = {
            "sigma": own["sigma"],
            "pit": own["pit"],
            "quantile": quantile,
            "earlier": period_returns(daily, before, horizon),
            "seed": seed,
            "draws": draws,
            "one_day": self.settings.is_one_day,
        }
        exceptions = ~(
            period_returns(daily, self.days, horizon)[:, None] <= self.arrays.days["var"]
        )
        return [
            Record(
                level,
                losses,
                own["var"][:, at],
                own["es"][:, at],
                exceptions=exceptions[:, at],
                **shared,
            )
            for at, level in enumerate(self.settings.levels)
        ]

    def summary(self, records: Iterable[Record]) -> pd.DataFrame:
        """Give a row per level, with the days that had no sound forecast."""
        unsound = sum(self.unsound.values())
        return pd.DataFrame(map(summary_row, records)).assign(unsound_days=unsound)


def walk_forward(
    reading: Reading, settings: Settings, walk: WalkForward, n_jobs: int, show: bool
) -> list[RollingForecasts]:
    """Backtest each model of the settings."""
    returns, settings = reading.returns, settings.on(reading)
    days, schedule = walk.over(returns.index, settings.window, settings.horizon)
    inputs = Inputs.of(reading.uncut or reading)
    cut = len(inputs.returns) - len(returns)
    firsts, within = np.array(days) + cut, Schedule(*(column + cut for column in schedule))
    targets = Targets(firsts, period_returns(inputs.returns, firsts, settings.horizon))
    results = roll(inputs, within, settings, targets, n_jobs, show)
    return [
        RollingForecasts(returns, model, settings, days, schedule, arrays)
        for model, arrays in zip(settings.models, results, strict=True)
    ]
