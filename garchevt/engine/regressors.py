"""What is known of a day on the night before it: events, closures, a lead and regressors."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from garchevt.arrays import Bools, Floats, Ints
from garchevt.data.days import date_of, day_numbers
from garchevt.data.returns.reading import Reading
from garchevt.data.returns.suspects import suspect_when_made
from garchevt.data.sources.events import AFTER, BEFORE, Event
from garchevt.data.sources.regressors import Regressor, require_few_enough
from garchevt.filters.known.columns import CLOSURE, FIRST_EVENT, LEAD_MOVE, WEEKEND, first_regressor
from garchevt.filters.known.terms import require_free_names
from garchevt.market.calendar import AlignedSeries
from garchevt.words import WHOLE, some_of

# Each holding's series, followed by any rates that convert it, with its share of the gross amount.
Shares = Mapping[tuple[Reading, ...], float]
_LONGEST_CLOSURE = 10  # days beside a weekend; a longer one counts as this
_LARGEST_EVENT = 0.35  # as a log return; a larger move may still be a split
_OVERDUE = 1.5  # times the usual gap between a kind's dates, after which they have run out


def _count(dates: Ints, after: Ints, until: Ints) -> Ints:
    """Count the dates after each of some days, up to each of some others."""
    return np.searchsorted(dates, until, "right") - np.searchsorted(dates, after, "right")


class EventDates:
    """One series' events, as sorted days by kind and time."""

    def __init__(self, events: Iterable[Event], kinds: Sequence[str]) -> None:
        self.events, self._kinds = sorted(events, key=lambda event: event.day), kinds

    def days(self, kind: str, time: str | None = None) -> Ints:
        """Give those of a kind, at one time or at any."""
        chosen = (x.day for x in self.events if x.kind == kind and time in (None, x.time))
        return np.unique(np.fromiter(chosen, np.int64))

    @cached_property
    def _by_time(self) -> list[list[Ints]]:
        return [[self.days(kind, time) for time in ("", BEFORE, AFTER)] for kind in self._kinds]

    def columns(self, closes: Ints, days: Ints) -> Floats:
        """Give the events' columns, for the moves from some closes to those of the next days."""
        columns = []
        for untimed, before, after in self._by_time:
            while_shut = _count(untimed, closes, days - 1)
            timed = _count(before, closes, days) + _count(after, closes - 1, days - 1) + while_shut
            columns += [_count(untimed, days - 1, days), _count(untimed, closes - 1, closes), timed]
        return np.asarray(np.minimum(np.stack(columns, axis=-1), 1.0))


@dataclass(frozen=True, eq=False)
class Regressors:
    """The events, the lead and the user's own regressors, of a run.

    Attributes
    ----------
    events
        None if none were given.
    night
        The day on which the last forecast is made, if that was said. The lead's moves up to then
        count, if the market has been shut since its last close.
    notes
        Warnings of how the events and regressors were read.
    unmatched
        The names among the events that are no series' or holding's.
    given
        The user's regressors.
    """

    events: Sequence[Event] | None = None
    lead: Reading | None = None
    night: int | None = None
    notes: Sequence[str] = ()
    unmatched: Sequence[str] = ()
    given: Sequence[Regressor] = ()
    _dates: dict[tuple[str, ...], EventDates] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        """Refuse regressors that the regression has no room or no name for."""
        require_few_enough(len(self.given))
        require_free_names(self.names)

    @property
    def is_empty(self) -> bool:
        """Whether it has no events, no lead and no regressors."""
        return self.events is None and self.lead is None and not self.given

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the user's regressors."""
        return tuple(regressor.name for regressor in self.given)

    @cached_property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of event."""
        return (
            () if self.events is None else tuple(sorted({x.kind for x in self.events} or {"event"}))
        )

    @cached_property
    def _by_series(self) -> dict[str, list[Event]]:
        by_series: dict[str, list[Event]] = {}
        for event in self.events or ():
            by_series.setdefault(event.series.casefold(), []).append(event)
        return by_series

    def dates_of(self, *names: str) -> EventDates:
        """Give the events of some series, with those of all series."""
        key = tuple(name.casefold() for name in names if name.casefold() in self._by_series)
        if key not in self._dates:
            events = {event for name in ("", *key) for event in self._by_series.get(name, ())}
            self._dates[key] = EventDates(events, self.kinds)
        return self._dates[key]

    def filed_under(self, series_of: Callable[[str], Sequence[str]]) -> "Regressors":
        """Put each event under the series that its name stands for, and note names with none."""
        if self.events is None:
            return self
        series = {name: series_of(name) for name in {x.series for x in self.events} - {""}}
        events = {
            event._replace(series=name)
            for event in self.events
            for name in series.get(event.series) or [event.series]
        }
        unmatched = sorted(name for name, found in series.items() if not found)
        return replace(self, events=sorted(events), unmatched=unmatched)

    def of_only_series(self, name: str) -> "Regressors":
        """Take the events to be those of an unnamed series, if they name only one series."""
        if len({event.series for event in self.events or ()} - {""}) != 1:
            return self
        return self.filed_under(lambda _: [name])

    def accepting(self, reading: Reading) -> Reading:
        """Take a series' moves at its events to be real, unless they are the size of a split."""
        if reading.days is None or not self.kinds or not self.dates_of(reading.name).events:
            return reading
        days, dates = day_numbers(reading.returns.index), self.dates_of(reading.name)
        at_event = dates.columns(np.append(days[0] - 1, days[:-1]), days).any(axis=1)
        is_modest = np.abs(np.asarray(reading.returns)) < _LARGEST_EVENT * WHOLE.get(
            reading.unit, np.inf
        )
        accepting = replace(
            reading, accepted=np.union1d(reading.accepted, days[at_event & is_modest])
        )
        real = set(accepting.accepted.tolist())
        findings = [x for x in reading.findings if x.size is None or not real.issuperset(x.days)]
        return replace(accepting, findings=tuple(findings))

    @cached_property
    def _lead_moves(self) -> tuple[Ints, Floats]:
        assert self.lead is not None
        moves = np.asarray(self.lead.returns, float) / WHOLE.get(self.lead.unit, 1.0)
        return day_numbers(self.lead.returns.index), moves

    def lead_move(self, closes: Ints) -> Floats:
        """Give the lead's move on the date of each of some closes; 0 if it has none."""
        if self.lead is None:
            return np.zeros(closes.shape)
        days, moves = self._lead_moves
        places = np.minimum(np.searchsorted(days, closes), len(days) - 1)
        return np.where(days[places] == closes, moves[places], 0.0)

    def lead_days_since(self, close: int, next_day: int) -> Ints:
        """Give its days after a close, up to the night of the forecast and before the next day."""
        if self.lead is None or self.night is None:
            return np.empty(0, np.int64)
        days, _ = self._lead_moves
        return days[(days > close) & (days <= min(self.night, next_day - 1))]

    @cached_property
    def suspect_lead_days(self) -> Ints:
        """The days whose move of the lead was suspect when it was made, and is not accepted."""
        if self.lead is None:
            return np.empty(0, np.int64)
        days, moves = self._lead_moves
        accepted = self.lead.positions(self.lead.accepted)
        ruled = np.append(accepted, accepted + 1)  # a spike is two moves
        return days[np.setdiff1d(suspect_when_made(moves), ruled)]

    def is_lead_late(self, days: Ints) -> Bools:
        """Tell at which of a subject's closes the lead's price is stale."""
        if self.lead is None:
            return np.zeros(len(days), bool)
        return AlignedSeries(self.lead, days, is_change=True).staleness().every_day()

    def columns(self, shares: Shares, closes: Ints, days: Ints) -> Floats:
        """Give what is known of the moves from some closes to the next days, in a last axis.

        Among several holdings, an event counts by its holding's share of their squared amounts.
        """
        known = np.zeros((*days.shape, first_regressor(self.kinds)))
        known[..., LEAD_MOVE] = self.lead_move(closes)
        has_saturday = (days - 3) // 7 > (closes - 2) // 7
        shut = np.clip(days - closes - 1 - 2 * has_saturday, 0, _LONGEST_CLOSURE)
        known[..., WEEKEND], known[..., CLOSURE] = has_saturday, np.log1p(shut / 2) / np.log(1.5)
        weights: dict[EventDates, float] = {}
        total = sum(share**2 for share in shares.values())
        for readings, share in shares.items() if self.kinds else ():
            dates = self.dates_of(*(reading.name for reading in readings))
            weights[dates] = weights.get(dates, 0.0) + share**2 / total
        for dates, weight in weights.items():
            if dates.events:
                known[..., FIRST_EVENT:] += weight * dates.columns(closes, days)
        return known

    def given_on(self, nights: Ints) -> Floats:
        """Give the user's regressors as of some nights, in a last axis; NaN where unknown."""
        values = np.empty((*nights.shape, len(self.given)))
        for place, regressor in enumerate(self.given):
            values[..., place] = regressor.on(nights)
        return values

    def lead_falls(self, closes: Ints) -> Bools:
        """Tell on which of some closes the lead fell by two of its recent standard deviations."""
        days, moves = self._lead_moves
        spread = pd.Series(moves**2).ewm(alpha=0.06, min_periods=20).mean().shift() ** 0.5
        return np.isin(closes, days[moves < -2 * spread.to_numpy()])

    def warnings(self, names: Iterable[str], days: Ints, first: int) -> list[str]:
        """Say what some series' forecasts lack, from the close at one place on."""
        warnings, last = list(self.notes), int(days[-1])
        if self.events is not None:
            dates = {name: self.dates_of(name) for name in names}
            if not any(x.events for x in dates.values()):
                warnings.append(f"There are no events for {some_of(list(dates))}. Check the names.")
            elif self.unmatched and not all(x.events for x in dates.values()):
                warnings.append(
                    f"The events of {some_of(self.unmatched)} match no series or holding, and are "
                    "not used. If one is held, give it the name that the positions do."
                )
            for kind in self.kinds:
                if ended := [x for x in dates if _has_run_out(dates[x].days(kind), last)]:
                    warnings.append(
                        f"The dates of {kind} have run out for {some_of(ended)}, so the next will "
                        "not be allowed for. Add later ones."
                    )
        if self.lead and (late := days[first:][self.is_lead_late(days)[first:]]).size:
            warnings.append(
                f"The lead {self.lead.name} has no fresh price on "
                f"{some_of([*map(date_of, late)])}. It is then taken not to have moved."
            )
        if self.lead and self._lead_moves[0][0] > days[first]:
            begins = date_of(self._lead_moves[0][0])
            warnings.append(f"The lead {self.lead.name} is unused until it begins, on {begins}.")
        for regressor in self.given:
            warnings += _what_it_lacks(regressor, days[first:])
        return warnings


def _what_it_lacks(regressor: Regressor, nights: Ints) -> list[str]:
    """Say on which nights a regressor is unknown or overdue, and whether it ever varies."""
    name, last, warnings = regressor.name, int(nights[-1]), []
    is_unknown = np.isnan(regressor.on(nights))
    if is_unknown.any():
        warnings.append(
            f"The regressor {name} has no fresh value on "
            f"{some_of([*map(date_of, nights[is_unknown])])}. It is then taken to be at its mean."
        )
    if not is_unknown[-1] and regressor.is_overdue(last):
        warnings.append(
            f"The regressor {name} ends on {date_of(regressor.days[-1])}, and that value is used "
            f"for {date_of(last)}. Add any later one."
        )
    so_far = regressor.values[regressor.days <= last]
    if len(so_far) and so_far.min() == so_far.max():
        warnings.append(
            f"The regressor {name} never changes, so it has no effect. If it marks some days, give "
            "it a 0 on the others."
        )
    return warnings


def _has_run_out(days: Ints, today: int) -> bool:
    """Tell whether no date is to come, though by the usual gap one is nearly due."""
    if not len(days) or days[-1] > today:
        return False
    return len(days) < 2 or bool(today - days[-1] > np.median(np.diff(days[-9:])) / _OVERDUE)
