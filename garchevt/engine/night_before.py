"""The regressors on one subject's days: what was known of each on the night before it."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.days import DAILY, date_of, day_numbers, is_dated, spacing
from garchevt.data.returns.look_ahead import require_no_foresight
from garchevt.data.returns.reading import Reading
from garchevt.engine.regressor_values import RegressorValues
from garchevt.engine.regressors import Regressors, Shares
from garchevt.engine.settings import Settings
from garchevt.errors import DataError
from garchevt.filters.known.columns import FIRST_EVENT, LEAD_MOVE
from garchevt.market.coming_days import ComingDays
from garchevt.market.exchanges import ending_calendar, require_unfilled_holidays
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
        self._coming_days, self._is_checked = ComingDays(), False

    @cached_property
    def days(self) -> Ints:
        """The subject's, as numbers."""
        return day_numbers(self.index)

    def is_used(self, settings: Settings) -> bool:
        """Tell whether any of the models is to use what is known the night before."""
        has_regressors = not self.regressors.is_empty
        return any(has_regressors or model.holidays for model in settings.fitted_models)

    def check(self, settings: Settings) -> None:
        """Refuse events, holidays, a lead or regressors that cannot be used."""
        if self.is_used(settings) and not (is_dated(self.index) and spacing(self.index) == DAILY):
            raise DataError(
                "Events, holidays, a lead and regressors go by date. Give daily returns with their "
                "dates."
            )
        if any(model.holidays for model in settings.fitted_models):
            shares = self._shares(len(self.days))
            for readings in sorted(shares, key=shares.__getitem__)[-1:]:
                require_unfilled_holidays(readings[0])
        lead, given = self.regressors.lead, self.regressors.given
        if (lead or given) and self.is_used(settings) and not self._is_checked:
            shares = self._shares(len(self.days))
            for readings in sorted(shares, key=shares.__getitem__)[-_HOLDINGS_CHECKED:]:
                self._require_known_by_night(readings[0])
            self._is_checked = True

    def _require_known_by_night(self, reading: Reading) -> None:
        if self.regressors.lead:
            require_known_by_night(self.regressors.lead, reading)
        nights, returns = day_numbers(reading.returns.index), np.asarray(reading.returns, float)
        for regressor in self.regressors.given:
            require_no_foresight(regressor.name, regressor.on(nights), reading.name, returns)

    def _is_lead_suspect(self, closes: Ints, window: int) -> Bools:
        """Tell which forecasts, by the places of their closes, rest on a suspect move of the lead.

        One does if that is the last move, or if such moves outweigh all the others in its window,
        since the lead's variance is then theirs.
        """
        suspects = self.regressors.suspect_lead_days
        if not len(suspects):
            return np.zeros(len(closes), bool)
        is_suspect, squares = (
            np.isin(self.days, suspects),
            self.regressors.lead_move(self.days) ** 2,
        )
        balance = np.append(0.0, np.cumsum(np.where(is_suspect, squares, -squares)))
        outweighs = balance[closes + 1] > balance[np.maximum(closes - window, 0)]
        is_last = is_suspect[closes]
        if closes[-1] == len(self.days) - 1:
            is_last[-1] |= np.isin(self._lead_days_since_close(), suspects).any()
        return np.asarray(is_last | outweighs)

    @cached_property
    def _is_lead_late(self) -> Bools:
        return self.regressors.is_lead_late(self.days)

    def _past(self, shares: Shares, first: int, stop: int) -> Floats:
        days = self.days[first:stop]
        closes = np.append(self.days[first - 1] if first else days[0] - 1, days[:-1])
        scheduled = self.regressors.columns(shares, closes, days)
        return np.hstack([scheduled, self.regressors.given_on(closes)])

    def ahead(self, shares: Shares, days: Ints, settings: Settings) -> Floats:
        """Give what is known of the periods from some days, as (period, day ahead, column)."""
        closes = self.days[days - 1]
        count = settings.horizon if settings.paths else 1
        sessions = self._coming_days.after(series_of(shares), closes, count)
        eves = np.column_stack([closes, sessions[:, :-1]])
        known = self.regressors.columns(shares, eves, sessions)
        known[:, 1:, LEAD_MOVE] = 0.0  # those moves are yet to come
        if days[-1] == len(self.days):
            known[-1, 0, LEAD_MOVE] += self.lead_move_since_close()
        given = np.full((*sessions.shape, len(self.regressors.given)), np.nan)
        given[:, 0] = self.regressors.given_on(closes)
        return np.concatenate([known, given], axis=-1)

    def values(
        self, runs: Iterable[tuple[Shares, int, Ints]], settings: Settings
    ) -> RegressorValues | None:
        """Give them if they are used, for runs of holdings, their first day and those forecast."""
        if not self.is_used(settings):
            return None
        past, ahead, closes = [], [], []
        for shares, first, days in runs:
            past.append(self._past(shares, first, days[-1]))
            ahead.append(self.ahead(shares, days, settings))
            closes.append(days - 1)
        places = np.concatenate(closes)
        is_lead_suspect = self._is_lead_suspect(places, settings.window)
        return RegressorValues(
            np.concatenate(past),
            np.concatenate(ahead),
            self._is_lead_late[places] if self.regressors.lead else None,
            self.regressors.kinds,
            self.regressors.names,
            is_lead_suspect if is_lead_suspect.any() else None,
        )

    def _lead_days_since_close(self) -> Ints:
        readings, close = series_of(self._shares(len(self.days))), int(self.days[-1])
        return self.regressors.lead_days_since(close, self._coming_days.reopening(readings, close))

    def lead_move_since_close(self) -> float:
        """Give the lead's move while the market has been shut, since its last close."""
        if self.regressors.lead is None:
            return 0.0
        return float(self.regressors.lead_move(self._lead_days_since_close()).sum())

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
        least_shift = _NOTICEABLE_SHIFT * effects.get("sigma", math.inf)
        shift = effects.get("lead_shift", 0.0)
        if lead and abs(shift) > least_shift:
            texts.append(f"the last move of {lead.name}: a mean of {amount(shift, self.unit)}")
        names, factor = self.regressors.names, effects.get("regressor_factor", 1.0)
        if names and _is_noticeable(factor):
            texts.append(f"the last value of {some_of(names)}: {factor:.2f} times the volatility")
        shift = effects.get("regressor_shift", 0.0)
        if names and abs(shift) > least_shift:
            mean = amount(shift, self.unit)
            texts.append(f"the last value of {some_of(names)}: a mean of {mean}")
        return texts

    def _suspect_lead_warnings(self, days: range, window: int) -> list[str]:
        closes = np.array(days) - 1
        marked = closes[self._is_lead_suspect(closes, window)]
        if not self.regressors.lead or not len(marked):
            return []
        used = self.days[max(marked[0] - window, 0) : marked[-1] + 1]
        if marked[-1] == len(self.days) - 1:
            used = np.append(used, self._lead_days_since_close())
        dates = [*map(date_of, np.intersect1d(used, self.regressors.suspect_lead_days))]
        return [
            f"The move of the lead {self.regressors.lead.name} on {some_of(dates)} may be a split "
            "or a bad price. Correct it, or accept it with --corrections."
        ]

    def warnings(self, settings: Settings, days: range | None = None) -> list[str]:
        """Say what is lacking in what is known, for some days; by default, for the next."""
        plain, unused = [str(model) for model in settings.models if not is_fitted(model)], []
        if plain and not self.regressors.is_empty:
            what = "Regressors, events and a lead" if self.regressors.given else "Events and a lead"
            unused.append(f"{what} need a fitted filter, and {some_of(plain)} has none.")
        if not self.is_used(settings):
            return unused
        days = days or range(len(self.days), len(self.days) + 1)
        readings, last_close = series_of(self._shares(days[-1])), int(self.days[days[-1] - 1])
        warnings = self.regressors.warnings(
            [x.name for x in readings], self.days[: days[-1]], days[0] - 1
        )
        warnings += self._suspect_lead_warnings(days, settings.window)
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
