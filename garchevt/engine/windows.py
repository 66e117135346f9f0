"""The windows of some forecasts, and the models' distributions from them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.returns.inputs import Inputs
from garchevt.engine.schedule import for_days
from garchevt.filters.filtered import Filter
from garchevt.filters.known.filter import Coming, WithKnown
from garchevt.filters.schedule import Schedule
from garchevt.model import (
    Model,
    days_used,
    filter_of,
    has_distribution,
    is_fitted,
    tail_of,
    tail_options,
)
from garchevt.predictive import Columns, Predictive
from garchevt.var_and_es import VarAndEs, fit_each_level
from garchevt.words import WHOLE

Prediction = Predictive | VarAndEs


class Windows(Protocol):
    """A subject's windows, in whatever form is smallest to send."""

    @property
    def days(self) -> Ints:
        """The first day of each period to forecast."""

    def as_returns(self) -> "ReturnWindows":
        """Lay them out for the models."""


@dataclass(frozen=True, eq=False)
class ReturnWindows:
    """Windows over one row of returns.

    Attributes
    ----------
    earliest
        For each refit, the first day open to a model that looks back beyond the window.
    data_status
        For each day, what the subject knows to be amiss, such as a stale price.
    coming
        What is known of each period on the night before it, if any model is to use that.
    """

    inputs: Inputs
    schedule: Schedule
    earliest: Ints
    days: Ints
    data_status: Ints
    coming: Coming | None = field(default=None, kw_only=True)

    def as_returns(self) -> Self:
        """They are laid out already."""
        return self

    def used_by(self, model: Model) -> Schedule:
        """Give the windows that a model's forecasts depend on."""
        return days_used(model, self.schedule, self.earliest)

    def filter_for(self, model: Model, engine: str) -> Filter:
        """Give what filters these windows under a model."""
        plain, coming = self._plain_filter(model, engine), self.coming
        if coming and is_fitted(model) and (model.holidays or coming.has_regressors):
            return WithKnown(plain, coming, model.holidays)
        return plain

    def _plain_filter(self, model: Model, engine: str) -> Filter:
        return filter_of(model, engine)

    def whole(self, unit: str) -> Floats:
        """Give all that is held on each day, in the returns' unit; infinite if that is unknown."""
        return np.full(len(self.days), WHOLE.get(unit, np.inf))

    def bounded(self, forecasts: Columns) -> Columns:
        """Apply any limit on what the subject can lose. A log loss has none."""
        return forecasts

    def only(self, chosen: Ints) -> Self:
        """Keep some of the days, by their places in `days`."""
        days = self.days[chosen]
        refits = np.unique(self.schedule.refit_of(days))
        return replace(
            self,
            schedule=for_days(self.schedule, days),
            earliest=self.earliest[refits],
            days=days,
            data_status=self.data_status[chosen],
            coming=self.coming and replace(self.coming, days=days, known=self.coming.known[chosen]),
        )

    def predict(
        self, models: Iterable[Model], sign: float, levels: Floats, engine: str
    ) -> list[Prediction]:
        """Give what each model says of the loss on each day, fitting each filter once."""
        filtered, predictives = {}, list[Prediction]()
        for model in models:
            if not has_distribution(model):
                given = (self.inputs.returns, self.schedule, self.days, sign, levels)
                predictives.append(fit_each_level(model.name, *given))
                continue
            schedule, its_filter = self.used_by(model), self.filter_for(model, engine)
            if its_filter not in filtered:
                filtered[its_filter] = its_filter.run(self.inputs, schedule)
            tail = (tail_of(model), tail_options(model))
            predictives.append(
                Predictive(filtered[its_filter], *tail, schedule, self.days, sign, levels)
            )
        return predictives
