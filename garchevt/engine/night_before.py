"""The regressors on one subject's days: what was known of each on the night before it."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.days import DAILY, day_numbers, is_dated, spacing
from garchevt.data.returns.reading import Reading
from garchevt.engine.regressor_values import RegressorValues
from garchevt.engine.regressors import Regressors, Shares
from garchevt.engine.settings import Settings
from garchevt.errors import DataError
from garchevt.filters.known.columns import FIRST_EVENT, LEAD_MOVE
from garchevt.market.coming_days import ComingDays
from garchevt.market.exchanges import ending_calendar
from garchevt.market.lead import require_known_by_night
from garchevt.model import is_fitted
from garchevt.words import amount, some_of

_NOTICEABLE, _NOTICEABLE_SHIFT = 0.05, 0.2  # the log of a factor, and standard deviations
_HOLDINGS_CHECKED = 10  # the largest


def _is_noticeable(factor: float) -> bool:
    return abs(math.log(factor)) > _NOTICEABLE


def series_of(shares: Shares) -> list[Reading]:
    """List the series and the rates behind some holdings."""
    return list(dict.fromkeys(reading for readings in shares for reading in readings))


class NightBefore:
    """As for a subject, a day is a place in `index`, and `shares` gives that day's holdings."""

    def __init__(
        self,
        regressors: Regressors,
        index: "pd.Index[Any]",
        unit: str,
        shares: Callable[[int], Shares],
    ) -> None:
        self.regressors, self.index, self.unit, self._shares = regressors, index, unit, shares
        self._coming_days, self._is_lead_checked = ComingDays(), False

    @cached_property
    def days(self) -> Ints:
        """The subject's, as numbers."""
        return day_numbers(self.index)

    def is_used(self, settings: Settings) -> bool:
        """Tell whether any of the models is to use what is known the night before."""
        has_regressors = not self.regressors.is_empty
        return any(has_regressors or model.holidays for model in settings.fitted_models)

    def check(self, settings: Settings) -> None:
        """Refuse events, holidays or a lead that cannot be used."""
        if self.is_used(settings) and not (is_dated(self.index) and spacing(self.index) == DAILY):
            raise DataError(
                "Events, holidays and a lead go by date. Give daily returns with their dates."
            )
        if self.regressors.lead and self.is_used(settings) and not self._is_lead_checked:
            shares = self._shares(len(self.days))
            for readings in sorted(shares, key=shares.__getitem__)[-_HOLDINGS_CHECKED:]:
                require_known_by_night(self.regressors.lead, readings[0])
            self._is_lead_checked = True

    @cached_property
    def _is_lead_late(self) -> Bools:
        return self.regressors.is_lead_late(self.days)

    def _past(self, shares: Shares, first: int, stop: int) -> Floats:
        days = self.days[first:stop]
        closes = np.append(self.days[first - 1] if first else days[0] - 1, days[:-1])
        return self.regressors.columns(shares, closes, days)

    def _ahead(self, shares: Shares, days: Ints, settings: Settings) -> Floats:
        closes = self.days[days - 1]
        count = settings.horizon if settings.paths else 1
        sessions = self._coming_days.after(series_of(shares), closes, count)
        eves = np.column_stack([closes, sessions[:, :-1]])
        known = self.regressors.columns(shares, eves, sessions)
        known[:, 1:, LEAD_MOVE] = 0.0  # those moves are yet to come
        if days[-1] == len(self.days):
            known[-1, 0, LEAD_MOVE] += self.lead_move_since_close()
        return known

    def values(
        self, runs: Iterable[tuple[Shares, int, Ints]], settings: Settings
    ) -> RegressorValues | None:
        """Give them if they are used, for runs of holdings, their first day and those forecast."""
        if not self.is_used(settings):
            return None
        past, ahead, closes = [], [], []
        for shares, first, days in runs:
            past.append(self._past(shares, first, days[-1]))
            ahead.append(self._ahead(shares, days, settings))
            closes.append(days - 1)
        is_lead_late = self._is_lead_late[np.concatenate(closes)] if self.regressors.lead else None
        kinds = self.regressors.kinds
        return RegressorValues(np.concatenate(past), np.concatenate(ahead), is_lead_late, kinds)

    def lead_move_since_close(self) -> float:
        """Give the lead's move while the market has been shut, since its last close."""
        if self.regressors.lead is None:
            return 0.0
        readings, close = series_of(self._shares(len(self.days))), int(self.days[-1])
        return self.regressors.lead_move_since(close, self._coming_days.reopening(readings, close))

    def marked_days(self, days: Ints, horizon: int) -> dict[str, Bools]:
        """Tell which periods hold an event, and which follow a large fall of the lead."""
        marks = {}
        if self.regressors.kinds:
            marks["event"] = self._have_events(days, horizon)
        if self.regressors.lead:
            marks["lead fall"] = self.regressors.lead_falls(self.days[days - 1])
        return marks

    def _have_events(self, days: Ints, horizon: int) -> Bools:
        marks = []
        for readings, run in itertools.groupby(days.tolist(), lambda day: [*self._shares(day)]):
            places = np.array(list(run))[:, None] + np.arange(horizon)
            shares = dict.fromkeys(readings, 1.0)
            known = self.regressors.columns(shares, self.days[places - 1], self.days[places])
            marks.append(known[..., FIRST_EVENT:].any(axis=(1, 2)))
        return np.concatenate(marks)

    def events_between(self, day: int, closes: Ints, days: Ints) -> list[str]:
        """Name the kinds of event that bear on some moves, for what is held going into a day."""
        events = self.regressors.columns(self._shares(day), closes, days)[:, FIRST_EVENT:]
        is_marked = events.any(axis=0).reshape(len(self.regressors.kinds), -1).max(axis=1)
        return [
            kind for kind, marked in zip(self.regressors.kinds, is_marked, strict=True) if marked
        ]

    def causes(self, effects: Mapping[str, float], horizon: int) -> list[str]:
        """Put into words the large `effects` on its next forecast, of what is known."""
        texts, count = [], len(self.days)
        factor = effects.get("event_factor", 1.0)
        if _is_noticeable(factor):
            close = self.days[-1:]
            days = self._coming_days.after(series_of(self._shares(count)), close, horizon)[0]
            kinds = " and ".join(self.events_between(count, np.append(close, days[:-1]), days))
            what = "an event" if kinds == "event" else kinds
            when = "tomorrow" if horizon == 1 else "to come"
            texts.append(f"{what} {when}: {factor:.2g} times the volatility")
        factor = effects.get("holiday_factor", 1.0)
        if _is_noticeable(factor):
            texts.append(f"the market's closure: {factor:.2f} times the volatility")
        lead, factor = self.regressors.lead, effects.get("lead_factor", 1.0)
        if lead and _is_noticeable(factor):
            texts.append(f"the recent moves of {lead.name}: {factor:.2f} times the volatility")
        shift = effects.get("lead_shift", 0.0)
        if lead and abs(shift) > _NOTICEABLE_SHIFT * effects.get("sigma", math.inf):
            texts.append(f"the last move of {lead.name}: a mean of {amount(shift, self.unit)}")
        return texts

    def warnings(self, settings: Settings, days: range | None = None) -> list[str]:
        """Say what its events, holidays and lead lack for some days; by default, for the next."""
        plain, unused = [str(model) for model in settings.models if not is_fitted(model)], []
        if plain and not self.regressors.is_empty:
            unused.append(f"Events and a lead need a fitted filter, and {some_of(plain)} has none.")
        if not self.is_used(settings):
            return unused
        days = days or range(len(self.days), len(self.days) + 1)
        readings, last_close = series_of(self._shares(days[-1])), int(self.days[days[-1] - 1])
        warnings = self.regressors.warnings(
            [x.name for x in readings], self.days[: days[-1]], days[0] - 1
        )
        exchanges = {x.name: self._coming_days.exchange(x, last_close) for x in readings}
        if names := [name for name, exchange in exchanges.items() if not exchange]:
            warnings.append(
                f"No exchange's calendar fits {some_of(names)}, so no holiday is foreseen. Name "
                "one with --exchange, or list the holidays with --closures."
            )
        if any(model.holidays for model in settings.fitted_models):
            endings = (ending_calendar(x, last_close) for x in exchanges.values() if x)
            warnings += filter(None, dict.fromkeys(endings))
        return warnings + unused
