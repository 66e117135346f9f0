"""The backtest loop, and its results as tables for users and as records for tests."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.days import label, position_of
from garchevt.engine.inputs import hashes_of
from garchevt.engine.job import Forecasts
from garchevt.engine.schedule import period_returns
from garchevt.engine.settings import DEFAULT_SEED, Settings
from garchevt.engine.subject import Subject
from garchevt.engine.tables import fit_table, forecast_table
from garchevt.engine.walk_forward import BacktestPeriod, WalkForward
from garchevt.engine.workers import roll
from garchevt.errors import DataError, SettingError
from garchevt.filters.given import FEWEST_DAYS
from garchevt.model import BLEND, Model, has_distribution, is_fitted, members_of, tail_of
from garchevt.status import NAMES, Status
from garchevt.tails.evt import EMPIRICAL
from garchevt.tails.upper_tail import quantiles
from garchevt.validation.battery import summary_row
from garchevt.validation.by_day import MarkedBreaches, by_day_table
from garchevt.validation.day_kinds import (
    AFTER_CLOSURE,
    CALM,
    STORMY,
    calendar_kinds,
    volatility_kinds,
)
from garchevt.validation.record import DEFAULT_DRAWS, Record
from garchevt.validation.scores import daily_scores


def _remedies(model: Model) -> dict[str, str]:
    """Give the option that helps on each kind of day, of those that a model does not yet use.

    Events and a lead's falls are marked only when their options are already in use.
    """
    remedies = {}
    if model.name != BLEND:
        remedies = dict.fromkeys((CALM, STORMY), f"--model {BLEND}")
    if not any(member.holidays for member in members_of(model)):
        remedies[AFTER_CLOSURE] = (
            "--holidays" if is_fitted(model) else f"--model {BLEND} --holidays"
        )
    return remedies


@dataclass(frozen=True, eq=False)
class RollingForecasts:
    """The engine's arrays for each period of a backtest, with their outcomes.

    Attributes
    ----------
    earlier
        The outcomes of the periods before the first, as far back as the history counts.
    marked_days
        Kinds of day that the dates do not tell, such as "event", with a value for each period.
    """

    name: str
    index: "pd.Index[Any]"
    model: Model
    settings: Settings
    period: BacktestPeriod
    arrays: Forecasts
    outcomes: Floats
    earlier: Floats
    marked_days: Mapping[str, Bools] = field(default_factory=dict)

    @property
    def days(self) -> range:
        """The first day of each period."""
        return self.period.days

    @property
    def overlap(self) -> int:
        """How many consecutive periods share a day."""
        return math.ceil(self.settings.horizon / self.days.step)

    def daily_scores(self) -> pd.DataFrame:
        """Give a row per level for each period that has a VaR."""
        has_var = np.repeat(self.has_var, len(self.settings.levels))
        table = self.forecast_table().loc[has_var, ["date", "level"]].reset_index(drop=True)
        by_level = [daily_scores(record) for record in self.records()]
        return table.assign(
            **{x: np.column_stack([own[x] for own in by_level]).ravel() for x in by_level[0]}
        )

    def part(self, first: int, stop: int) -> "RollingForecasts":
        """Keep some of the periods, by their places."""
        return replace(
            self,
            period=self.period._replace(days=self.days[first:stop]),
            arrays=self.arrays.part(first, stop, bool(self.settings.paths)),
            outcomes=self.outcomes[first:stop],
            earlier=np.append(self.earlier, self.outcomes[:first]),
            marked_days={kind: marked[first:stop] for kind, marked in self.marked_days.items()},
        )

    def at_levels(self, levels: tuple[float, ...]) -> "RollingForecasts":
        """Keep some of the levels."""
        columns = [self.settings.levels.index(level) for level in levels]
        days = {name: x[:, columns] if x.ndim == 2 else x for name, x in self.arrays.days.items()}
        settings = replace(self.settings, levels=levels)
        return replace(self, settings=settings, arrays=self.arrays._replace(days=days))

    def between(self, start: Any, end: Any) -> "RollingForecasts":
        """Keep the periods that lie wholly from one date to another."""
        earliest = 0 if start is None else position_of(self.index, start, "start").start
        stop = len(self.index) if end is None else position_of(self.index, end, "end").stop
        first, last = np.searchsorted(self.days, [earliest, stop - self.settings.horizon + 1])
        if first >= last:
            raise SettingError(f"No forecast lies between those days. They run from {self.span}.")
        return self.part(int(first), int(last))

    def forecast_table(self) -> pd.DataFrame:
        """Give a row per day and level. A short side is named, so that it is never read as long."""
        table = forecast_table(self.arrays, self.index, self.days, self.settings, self.outcomes)
        return table.assign(side="short") if self.settings.side == "short" else table

    def fit_table(self) -> pd.DataFrame:
        """Give a row per refit."""
        schedule = self.period.schedule
        first_days = np.array(self.days)[self.arrays.days["refitted"]]
        return fit_table(self.arrays, self.index, schedule.stops[schedule.refit_of(first_days)])

    @property
    def has_var(self) -> NDArray[np.bool_]:
        """Which days have a VaR at every level."""
        return np.asarray(np.isfinite(self.arrays.days["var"]).all(axis=1))

    @property
    def span(self) -> str:
        """The first and last day forecast."""
        ends = (self.days[0], self.days[-1] + self.settings.horizon - 1)
        return " to ".join(label(self.index[day]) for day in ends)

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
        rows, sign = np.flatnonzero(self.has_var if kept is None else kept), self.settings.sign
        days = {name: values[rows] for name, values in self.arrays.days.items()}
        is_whole = has_distribution(self.model)
        if self.settings.paths or not is_whole:
            tail, tail_rows = EMPIRICAL, rows
        else:
            tail, tail_rows = tail_of(self.model), np.cumsum(self.arrays.days["refitted"])[rows] - 1

        def quantile(day: Ints, probability: Floats) -> Floats:
            z = quantiles(tail, self.arrays.upper_tail, tail_rows[day], probability)
            return np.asarray(sign * days["mu"][day] + days["unit"][day] * z)

        losses = sign * self.outcomes
        exceptions = ~(losses[:, None] <= self.arrays.days["var"])
        return [
            Record(
                level,
                losses[rows],
                days["var"][:, column],
                days["es"][:, column],
                exceptions=exceptions[:, column],
                sigma=None if np.isnan(days["sigma"]).any() else days["sigma"],
                pit=days["pit"],
                quantile=quantile if is_whole else None,
                earlier=sign * self.earlier,
                seed=seed,
                draws=draws,
                one_day=self.settings.is_one_day,
                overlap=self.overlap,
            )
            for column, level in enumerate(self.settings.levels)
        ]

    def summary(self, records: Iterable[Record]) -> pd.DataFrame:
        """Give a row per level, with the days that had no sound forecast."""
        unsound = sum(self.unsound.values())
        return pd.DataFrame(map(summary_row, records)).assign(unsound_days=unsound)

    def breaches_by_day(self) -> pd.DataFrame:
        """Give a row per level and kind of day, over the periods that have a VaR."""
        has_var, days = self.has_var, self.arrays.days
        volatility = days["var"][:, 0] if np.isnan(days["sigma"][has_var]).any() else days["sigma"]
        kinds = {
            **calendar_kinds(self.index, np.array(self.days)[has_var], self.settings.horizon),
            **{kind: marked[has_var] for kind, marked in self.marked_days.items()},
            **volatility_kinds(volatility[has_var]),
        }
        levels = (MarkedBreaches(x.level, x.breach, kinds, x.overlap) for x in self.records())
        return by_day_table(levels, _remedies(self.model))


def _from_first_to_last_given(tracks: list[RollingForecasts]) -> list[RollingForecasts]:
    """Leave out the days before and after forecasts that were made elsewhere."""
    statuses = np.array([track.arrays.days["status"] for track in tracks])
    given = np.flatnonzero((statuses != Status.NOT_GIVEN).all(axis=0))
    if not len(given):
        raise DataError(
            f"No day from {tracks[0].span} has all the forecasts that were given. A tail also "
            f"needs {FEWEST_DAYS} earlier volatilities. Check their dates, or use a smaller window."
        )
    return [track.part(given[0], given[-1] + 1) for track in tracks]


class RollingBacktest:
    """A subject's backtest, planned and ready to run."""

    def __init__(self, subject: Subject, settings: Settings, walk: WalkForward) -> None:
        self.subject, self.settings = subject, subject.settings_for(settings)
        self.period, self.walk = walk.over(subject, settings), walk
        self._days = np.array(self.period.days)
        self._outcomes = subject.outcomes(self._days, settings.horizon)

    @property
    def warnings(self) -> list[str]:
        """What is amiss on the days that are tested."""
        about_data = self.subject.warnings(self.settings.window, self.period.days)
        about_data += self.subject.night_before.warnings(self.settings, self.period.days)
        about_data += self.subject.given_warnings(self.settings)
        return about_data + self.walk.warnings(self.settings)

    def fingerprint(self, model: Model) -> str:
        """Hash all that one model's forecasts and tests depend on, but for the settings."""
        subject, settings = self.subject, replace(self.settings, models=(model,))
        parts = subject.inputs(self.period.schedule, self._days, settings)
        outcomes = np.append(subject.history(self.period.days.start), self._outcomes)
        return hashes_of(parts, np.append(outcomes, subject.days)).fingerprint

    def forecast(self, models: Iterable[Model], n_jobs: int, show: bool) -> list[Forecasts]:
        """Give the engine's arrays for some of the models."""
        settings, schedule = replace(self.settings, models=tuple(models)), self.period.schedule
        return roll(self.subject, schedule, self._days, settings, self._outcomes, n_jobs, show)

    def results(self, forecasts: Iterable[Forecasts]) -> list[RollingForecasts]:
        """Join each model's arrays to the outcomes."""
        subject, settings, period = self.subject, self.settings, self.period
        first, horizon = period.days.start, settings.horizon
        step = period.days.step
        before = range(period.origin + (first - period.origin) % step, first, step)
        marked_days = subject.night_before.marked_days(self._days, horizon)
        earlier = period_returns(subject.history(first + horizon - step), before, horizon)
        tracks = [
            RollingForecasts(
                subject.name,
                subject.index,
                model,
                settings,
                period,
                arrays,
                self._outcomes,
                earlier,
                marked_days,
            )
            for model, arrays in zip(settings.models, forecasts, strict=True)
        ]
        return _from_first_to_last_given(tracks) if settings.given_models else tracks

    def run(self, n_jobs: int, show: bool) -> list[RollingForecasts]:
        """Backtest every model."""
        if not self.settings.models:
            return []
        return self.results(self.forecast(self.settings.models, n_jobs, show))
