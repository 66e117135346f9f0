"""Any fitted filter, with a shift of its mean and a factor on its volatility.

The filter sees (r - shift) / k, and the proxy over k. Its forecast is then shifted and scaled back.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.filtered import Filter, Filtered, Standardized, fall_back_to_history
from garchevt.filters.known import estimation as terms
from garchevt.filters.known.columns import CLOSURE, EVENT_TERMS, FIRST_EVENT, LEAD_MOVE, WEEKEND
from garchevt.filters.known.estimation import OFFSET, Effects, Priors, Work, estimate_effects
from garchevt.filters.schedule import Schedule
from garchevt.status import Status

CAUSES = ("event_factor", "holiday_factor", "lead_factor", "lead_shift")
# Each coefficient's place, and its prior mean and standard deviation.
_LEVELS = {terms.MEAN_LEVEL: (0.0, 1.0), terms.LEVEL: (0.0, 1.0)}
_LEAD = {
    "lead_mean": (terms.MEAN_LEAD, 0.0, 0.2),
    "own_mean": (terms.MEAN_OWN, 0.0, 0.2),
    "lead_variance": (terms.LEAD_VARIANCE, 0.2, 0.2),
    "own_variance": (terms.OWN_VARIANCE, -0.1, 0.2),
}
_HOLIDAYS = {"weekend": (OFFSET + WEEKEND, 0.0, 0.1), "closure": (OFFSET + CLOSURE, 0.25, 0.2)}
_EVENT_PRIORS = ((0.5, 1.0), (0.5, 1.0), (1.0, 1.0))
_CALM_EVENT = (terms.CALM_EVENT, 0.5, 0.2)


@dataclass(frozen=True, eq=False)
class Coming:
    """What is known of the periods that are forecast.

    Attributes
    ----------
    days, known
        The first day of each, and (period, day ahead, column).
    has_lead, kinds
        Whether there is a lead, and the kinds of event.
    """

    days: Ints
    known: Floats
    has_lead: bool
    kinds: tuple[str, ...]

    @property
    def has_regressors(self) -> bool:
        """Whether anything is known, beside the days that the market is shut."""
        return self.has_lead or bool(self.kinds)


@runtime_checkable
class Relocatable(Protocol):
    """A filter that knows its windows by where they lie, as a book's does."""

    def moved(self, firsts: Ints, new_firsts: Ints) -> Filter:
        """Give it for the same windows, once they have been moved."""


class _Ahead(NamedTuple):
    """For each period: its first day's shift, and by cause (period, day ahead) of log k^2."""

    shifts: Floats
    log_factors: dict[str, Floats]


@dataclass(frozen=True)
class WithKnown:
    """A filter that allows for events and a lead, where there are any, and perhaps for holidays."""

    inner: Filter
    coming: Coming
    holidays: bool

    @property
    def _terms(self) -> dict[str, tuple[int, float, float]]:
        named = (_LEAD if self.coming.has_lead else {}) | (_HOLIDAYS if self.holidays else {})
        place = OFFSET + FIRST_EVENT
        for kind in self.coming.kinds:
            for term, prior in zip(EVENT_TERMS, _EVENT_PRIORS, strict=True):
                named[f"{kind}_{term}"], place = (place, *prior), place + 1
        return named | {"event_in_calm": _CALM_EVENT} if self.coming.kinds else named

    def _priors(self) -> Priors:
        count = OFFSET + self.coming.known.shape[2]
        priors = Priors(np.zeros(count), np.zeros(count), np.full(count, -np.inf))
        priors.floors[OFFSET + FIRST_EVENT :] = 0.0  # no event calms a market
        levels = ((place, *prior) for place, prior in _LEVELS.items())
        for place, mean, spread in (*levels, *self._terms.values()):
            priors.means[place], priors.precisions[place] = mean, spread**-2
        return priors

    def _estimate(self, inputs: Inputs, schedule: Schedule) -> Effects:
        assert inputs.known is not None
        priors, sizes = self._priors(), schedule.ends - schedule.firsts
        count, seen = len(priors.means), int((sizes - 1).sum())
        daily = np.zeros((sizes.max(), terms.DAILY_VALUES))
        work = Work(daily, np.empty((count, count)), np.empty(count))
        ahead = np.empty((schedule.days_ahead.sum(), terms.DAILY_VALUES))
        lead_moves = np.zeros(len(ahead))
        lead_moves[schedule.row_of(self.coming.days)] = self.coming.known[:, 0, LEAD_MOVE]
        effects = Effects(np.empty((len(sizes), count)), np.empty(seen), np.empty(seen), ahead)
        estimate_effects(
            inputs.returns,
            inputs.known,
            np.column_stack(schedule),
            lead_moves,
            priors,
            work,
            effects,
        )
        return effects

    def _ahead(self, effects: Effects, schedule: Schedule, days: Ints, known: Floats) -> _Ahead:
        c = effects.coefficients[schedule.refit_of(days)].T
        values = effects.ahead[schedule.row_of(days)].T
        shifts = sum(c[x] * values[x] for x in (terms.MEAN_LEAD, terms.MEAN_OWN))

        def total(columns: range) -> Floats:
            products = (c[OFFSET + column, :, None] * known[:, :, column] for column in columns)
            return sum(products, np.zeros(known.shape[:2]))

        events, of_lead = total(range(FIRST_EVENT, known.shape[2])), np.zeros(known.shape[:2])
        events += (c[terms.CALM_EVENT] * values[terms.CALM])[:, None] * np.minimum(events, 1.0)
        of_lead[:, 0] = sum(c[x] * values[x] for x in (terms.LEAD_VARIANCE, terms.OWN_VARIANCE))
        of_lead[:, 0] += terms.SHIFT_ERROR * shifts**2
        log_factors = {"lead_factor": of_lead} if self.coming.has_lead else {}
        if self.holidays:
            log_factors["holiday_factor"] = total(range(WEEKEND, FIRST_EVENT))
        if self.coming.kinds:
            log_factors["event_factor"] = events
        return _Ahead(shifts * values[terms.SIGMA], log_factors)

    @np.errstate(all="ignore")  # whatever is not finite gets a status
    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Estimate the effects in each window, and filter what they leave."""
        effects = self._estimate(inputs, schedule)
        adjusted, its_schedule = _adjusted(inputs, schedule, effects)
        inner = self.inner
        if isinstance(inner, Relocatable):
            inner = inner.moved(schedule.firsts, its_schedule.firsts)
        filtered = inner.run(adjusted, its_schedule)
        days, known = self.coming.days, self.coming.known
        ahead, rows = self._ahead(effects, schedule, days, known), schedule.row_of(days)
        is_sound = filtered.status[schedule.refit_of(days)] == Status.OK
        shifts, factors = np.zeros(len(filtered.mu)), np.ones((len(filtered.mu), known.shape[1]))
        shifts[rows] = np.where(is_sound, ahead.shifts, 0.0)
        causes = {"lead_shift": shifts} if self.coming.has_lead else {}
        for name, log_factor in ahead.log_factors.items():
            factor = np.exp(np.where(is_sound[:, None], log_factor, 0.0) / 2)
            factors[rows] *= factor
            causes[name] = np.ones(len(shifts))
            causes[name][rows] = np.sqrt(np.mean(factor**2, axis=1))

        def simulate(refit: int, row: int, innovations: Floats) -> Floats:
            returns = filtered.paths(refit, row, innovations) * factors[row, : innovations.shape[1]]
            returns[:, 0] += shifts[row]
            return np.asarray(returns)

        def every_day() -> Standardized:
            assert filtered.every_day is not None
            standardized = filtered.every_day()
            sigma = standardized.sigma.copy()
            for refit, (stop, count) in enumerate(
                zip(its_schedule.stops, filtered.counts, strict=True)
            ):
                sigma[refit, :count] *= effects.factors[stop - count : stop]
            return standardized._replace(sigma=sigma)

        estimates = {
            name: effects.coefficients[:, place] for name, (place, *_) in self._terms.items()
        }
        result = replace(
            filtered,
            parameters=filtered.parameters | estimates,
            loglikelihood=filtered.loglikelihood
            - _log_jacobians(its_schedule, effects, filtered.counts),
            mu=factors[:, 0] * filtered.mu + shifts,
            sigma=factors[:, 0] * filtered.sigma,
            simulate=simulate,
            every_day=every_day if filtered.every_day else None,
            causes=causes,
        )
        fall_back_to_history(result, inputs.returns, schedule)
        return result


def _adjusted(inputs: Inputs, schedule: Schedule, effects: Effects) -> tuple[Inputs, Schedule]:
    """Take the effects out. Each window has its own, so they are laid end to end."""
    sizes = schedule.ends - 1 - schedule.firsts
    offsets = np.cumsum(sizes) - sizes - schedule.firsts
    spans = zip(schedule.firsts.tolist(), schedule.ends.tolist(), strict=True)
    seen = Inputs.joined([inputs._replace(known=None).part(first, end - 1) for first, end in spans])
    returns = np.where(seen.returns == 0, 0.0, (seen.returns - effects.shifts) / effects.factors)
    proxy = None if seen.proxy is None else seen.proxy / effects.factors
    return Inputs(returns, seen.trust, proxy), schedule.shifted(offsets)


def _log_jacobians(schedule: Schedule, effects: Effects, counts: Ints) -> Floats:
    logs = np.log(effects.factors)
    return np.array(
        [logs[stop - n : stop].sum() for stop, n in zip(schedule.stops, counts, strict=True)]
    )
