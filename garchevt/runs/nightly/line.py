"""A line of history: one subject under one set of settings."""

import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from garchevt.data.days import date_of, day_of
from garchevt.engine.inputs import hashes_of
from garchevt.engine.settings import Settings
from garchevt.engine.subject import Subject
from garchevt.errors import DataError
from garchevt.market.exchanges import carried_prices
from garchevt.model import changed_settings, is_fitted
from garchevt.record.lines import BackwardRun, Entry, StoredLine
from garchevt.runs.nightly.feed import Feed


def identity(settings: Settings, subject: Subject) -> str:
    """Give the text that a line goes by. Stores hold it, so it must never change for a line."""
    (model,) = settings.models
    fields = {
        "model": model.name,
        "window": settings.window,
        "levels": sorted(settings.levels),
        "side": settings.side,
        "position": settings.size,
        "horizon": settings.horizon,
        "paths": settings.paths,
        "seed": settings.seed,
        "engine": settings.engine,
    }
    if subject.proxy_name and settings.takes_proxy:
        fields["proxy"] = subject.proxy_name
    if subject.regressors.kinds and is_fitted(model):
        fields["events"] = True
    if subject.regressors.lead and is_fitted(model):
        fields["lead"] = subject.regressors.lead.name
    return json.dumps(
        fields | {"tail": changed_settings(model)}, default=lambda number: number.item()
    )


def day_after(subject: Subject, as_of: str) -> int | None:
    """Give the day that a date's forecast is for; None if the subject lacks that date."""
    day = int(np.searchsorted(subject.days, day_of(as_of), "right"))
    return day if day and subject.days[day - 1] == day_of(as_of) else None


@dataclass(frozen=True, eq=False)
class Line:
    """A line in an open transaction. As for a subject, day t is forecast at the close of t - 1."""

    feed: Feed
    settings: Settings
    stored: StoredLine
    restating: bool = False

    @cached_property
    def subject(self) -> Subject:
        """What is at risk, with any positions that the line has recorded."""
        return self.feed.subject_for(self.stored, self.restating)

    @property
    def tomorrow(self) -> int:
        """The day of tonight's forecast."""
        return len(self.subject.days)

    @property
    def tonight(self) -> str:
        """The last date of the data."""
        return self.as_of(self.tomorrow)

    def signed(self, text: str) -> str:
        """End a message with the model that it speaks of."""
        (model,), side = self.settings.models, self.settings.side
        details = [str(model)] if self.settings.is_book else [str(model), side]
        if self.settings.horizon > 1:
            details.append(f"{self.settings.horizon} days")
        return f"{text} ({', '.join(details)})."

    def as_of(self, day: int) -> str:
        """Give the date on which a day is forecast."""
        return date_of(self.subject.days[day - 1])

    def fingerprint(self, day: int) -> str:
        """Hash the data behind a day's forecast."""
        return hashes_of([self.subject.day_inputs(day, self.settings)]).fingerprint

    def corrections(self, day: int) -> str:
        """List the rulings that bear on a day's forecast."""
        first, last = self.subject.days[[max(day - self.settings.lookback, 0), day - 1]]
        rulings = (ruling for reading in self.subject.priced_by(day) for ruling in reading.rulings)
        return self.feed.corrections(x for x in rulings if first <= x.day <= last)

    def carried(self, day: int) -> str:
        """Name the series whose price a day's forecast has to carry."""
        names, lead = self.subject.carried_prices(day, day - 1), self.subject.regressors.lead
        if lead and is_fitted(self.settings.models[0]):
            names += carried_prices([lead], int(self.subject.days[day - 1]))
        return ", ".join(dict.fromkeys(names))

    def knows_more(self, entry: Entry) -> bool:
        """Tell whether the events or the lead have changed since tonight's forecast was made."""
        is_used = self.subject.night_before.is_used(self.settings)
        return is_used and entry.fingerprint != self.fingerprint(self.tomorrow)

    def why_not(self, day: int) -> str:
        """Say why a day cannot be forecast, if it cannot."""
        try:
            self.subject.priced_by(day)
        except DataError as error:
            return str(error)
        return ""

    def has_traded(self, since: str) -> bool:
        """Tell whether tonight's positions differ from those that were recorded by a date."""
        held = self.subject.held(self.tomorrow)
        recorded = held and self.stored.held(since)
        return bool(held and recorded and sorted(recorded.holdings) != sorted(held.holdings))

    def has_new_mandate(self) -> bool:
        """Tell whether the NAV or the limits are not those of the last forecast recorded."""
        held = self.subject.held(self.tomorrow)
        recorded = held and self.stored.held(self.tonight)
        return bool(held and recorded and recorded.mandate not in ("", held.mandate))

    def cut_runs(self) -> list[BackwardRun]:
        """Give the runs of forecasts that were made from a file cut short."""
        runs = []
        for run in self.stored.backward_runs():
            day = int(np.searchsorted(self.subject.days, day_of(run.as_of))) + 1
            if day > self.tomorrow:
                continue
            if day < self.settings.window or run.fingerprint != self.subject.fingerprint(
                day, self.settings
            ):
                runs.append(run)
        return runs
