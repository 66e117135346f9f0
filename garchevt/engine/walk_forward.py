"""How a backtest moves through a subject's history."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from garchevt.checks import as_count
from garchevt.data.days import label
from garchevt.engine.schedule import days_to_forecast, plan, require_returns
from garchevt.engine.settings import Settings
from garchevt.engine.subject import Subject
from garchevt.errors import DataError, SettingError
from garchevt.filters.blend.filter import HISTORY
from garchevt.filters.schedule import Schedule
from garchevt.model import BLEND, Model


class BacktestPeriod(NamedTuple):
    """The day from which history counts, the first day of each period, and their refits."""

    origin: int
    days: range
    schedule: Schedule


@dataclass(frozen=True)
class WalkForward:
    """`backtest` describes each setting. `days_apart` is its step.

    With `test_days`, only that many of the last are used.
    """

    refit_every: int | None = 1
    expanding: bool = False
    start: Any = None
    end: Any = None
    test_days: int | None = None
    days_apart: int | None = None

    def __post_init__(self) -> None:
        if self.refit_every is not None:
            as_count(self.refit_every, "refit_every", 1)
        if self.days_apart is not None:
            as_count(self.days_apart, "step", 1)

    def describe(self, window: int, model: Model | None = None) -> str:
        """Say how often, and on what, the model is fitted."""
        usual = {1: "refitted daily", None: "fitted once"}
        refits = usual.get(self.refit_every, f"refitted every {self.refit_every} days")
        if model and model.name == BLEND:
            return f"{refits} on up to {HISTORY:,} earlier returns"
        if self.expanding:
            return f"{refits} on all earlier returns"
        return f"{refits} on the previous {window:,} returns"

    def warnings(self, settings: Settings) -> list[str]:
        """Name a setting that one of the models has no use for."""
        if self.expanding and any(model.name == BLEND for model in settings.members):
            return [f"expanding is not used by {BLEND}, which takes up to {HISTORY:,} returns."]
        return []

    def over(self, subject: Subject, settings: Settings) -> BacktestPeriod:
        """Give the days to forecast, and the refits that cover them."""
        index, origin, window = subject.index, subject.start, settings.window
        require_returns(len(index) - origin, window, spare=settings.horizon)
        if (step := self.days_apart or settings.horizon) > settings.horizon:
            raise SettingError(
                f"step is {step}, which would skip days at a horizon of {settings.horizon}. Give "
                "at most the horizon. To refit less often, use refit_every."
            )
        if self.test_days:
            stop = days_to_forecast(index, origin + window, None, self.end).stop
            require_returns(stop - origin, window, spare=self.test_days)
            origin = stop - self.test_days - window
        earliest = max(origin + window, subject.first_forecast(window))
        if earliest + settings.horizon > len(index):
            raise DataError(
                f"No day has positions, a full window and an outcome: the prices end on "
                f"{label(index[-1])}. Give earlier positions, or later prices."
            )
        for given in subject.given_values(settings):  # whose periods have been chosen already
            if given.var is not None:
                earliest += int(np.argmin(given.is_missing[earliest:-1]))
        days = days_to_forecast(index, earliest, self.start, self.end, settings.horizon, step)
        schedule = plan(days, window, self.refit_every, self.expanding, origin)
        return BacktestPeriod(origin, days, schedule)
