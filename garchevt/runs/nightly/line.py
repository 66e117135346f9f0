"""A line of history: one subject under one set of settings."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from garchevt.books.mandate import Mandate
from garchevt.data.days import date_of, day_of
from garchevt.data.holdings import Held
from garchevt.engine.settings import Settings
from garchevt.engine.subject import Subject
from garchevt.model import changed_settings, definition_of, is_fitted
from garchevt.record.lines import Published, StoredLine
from garchevt.record.positions import Borrowed
from garchevt.runs.nightly.reconcile import Known, reconcile_positions
from garchevt.status import NAMES, Status


def currency_of(subject: Subject) -> str:
    """Give that of its forecasts, if they are in money and it is known."""
    held = subject.held(len(subject.days))
    return Mandate.from_text(held.mandate).currency if held else ""


def identity(settings: Settings, subject: Subject, lines: Mapping[str, StoredLine]) -> str:
    """Give the text that a line goes by. Stores hold it, so it must never change for a line.

    It names the currency only if, among a subject's `lines`, the plain text is another's.
    """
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
    if subject.regressors.names and is_fitted(model):
        fields["regressors"] = subject.regressors.names
    if definition_of(model):
        fields |= {"label": str(model), "definition": definition_of(model)}
    fields["tail"] = changed_settings(model)
    text, currency = json.dumps(fields, default=np.generic.item), currency_of(subject)
    if currency and text in lines and lines[text].currency() not in ("", currency):
        return json.dumps(fields | {"currency": currency}, default=np.generic.item)
    return text


def day_after(subject: Subject, as_of: str) -> int | None:
    """Give the day that a date's forecast is for; None if the subject lacks that date."""
    day = int(subject.days.searchsorted(day_of(as_of), "right"))
    return day if day and subject.days[day - 1] == day_of(as_of) else None


@dataclass(frozen=True, eq=False)
class Line:
    """What is known, with the positions that one line has `recorded`, and any given since.

    A day is a place in the days of `subject`, and day t is forecast at the close of t - 1.
    """

    known: Known
    settings: Settings
    recorded: Mapping[int, Held]
    borrowed: Borrowed = field(default_factory=Borrowed)

    @cached_property
    def _described_again(self) -> dict[int, Held]:
        distinct = {held.holdings for held in self.recorded.values()}
        again = {holdings: self.known.filed.described_again(holdings) for holdings in distinct}
        return {day: x._replace(holdings=again[x.holdings]) for day, x in self.recorded.items()}

    def _with_positions(self, subject: Subject, corrected: bool) -> Subject:
        if subject.positions is None:
            return subject
        days = (int(subject.days[-1]), self.known.close)
        recorded = self._described_again if corrected else self.recorded
        positions = reconcile_positions(
            subject.positions, recorded, self.borrowed, *days, corrected=corrected
        )
        return subject.with_positions(positions)

    @cached_property
    def subject(self) -> Subject:
        """The history as it was first seen, with the positions that should stand."""
        return self._with_positions(self.known.first_seen, corrected=True)

    @cached_property
    def filed(self) -> Subject:
        """Tonight's files, with those positions."""
        if self.known.filed is self.known.first_seen:
            return self.subject
        return self._with_positions(self.known.filed, corrected=True)

    @cached_property
    def as_published(self) -> Subject:
        """`subject`, with the positions that the published forecasts were made for."""
        subject = self._with_positions(self.known.first_seen, corrected=False)
        return self.subject if subject.positions == self.subject.positions else subject

    @property
    def tomorrow(self) -> int:
        """The day of tonight's forecast."""
        return len(self.known.first_seen.days)

    @property
    def tonight(self) -> str:
        """The last date of the data."""
        return self.as_of(self.tomorrow)

    def as_of(self, day: int) -> str:
        """Give the date on which a day is forecast."""
        return date_of(self.known.first_seen.days[day - 1])

    def first_day_from(self, as_of: str) -> int:
        """Give the first day that is forecast on a date, or after it."""
        return int(self.known.first_seen.days.searchsorted(day_of(as_of))) + 1

    def has_ended(self, day: int) -> bool:
        """Tell whether the period that begins on a day is over."""
        return day + self.settings.horizon <= self.tomorrow

    def source(self, day: int) -> tuple[Subject, int]:
        """Give what a day's forecast is made from, and the day in that: the files, if they can."""
        if self.filed is self.subject:
            return self.subject, day
        place = day_after(self.filed, self.as_of(day)) or 0
        # Tonight needs only a full window to be what `forecast` gives.
        needed = self.settings.window if day == self.tomorrow else self.settings.lookback
        first = self.subject.days[max(day - needed, 0)]
        is_whole = place >= self.settings.window and first >= self.known.files_begin
        return (self.filed, place) if is_whole else (self.subject, day)

    def has_traded(self, since: str) -> bool:
        """Tell whether tonight's positions differ from those that were recorded by a date."""
        held = self.subject.held(self.tomorrow)
        recorded = self.recorded_by(since)
        return bool(held and recorded and sorted(recorded.holdings) != sorted(held.holdings))

    def recorded_by(self, as_of: str) -> Held | None:
        """Give the last positions that were recorded up to a date, as they are now described."""
        days = [day for day in self.recorded if date_of(day) <= as_of]
        return self._described_again[days[-1]] if days else None

    def status_now(self, latest: Published) -> str:
        """Give the status of its last forecast, which a price since that close may outdate."""
        status = latest.forecast.status
        return NAMES[Status.LATER_PRICE] if status == "ok" and self.filed.later_prices else status

    def signed(self, text: str) -> str:
        """End a message with the model that it speaks of."""
        (model,), side = self.settings.models, self.settings.side
        details = [str(model)] if self.settings.is_book else [str(model), side]
        if self.settings.horizon > 1:
            details.append(f"{self.settings.horizon} days")
        return f"{text} ({', '.join(details)})."
