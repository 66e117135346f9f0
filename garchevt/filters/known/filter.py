"""Any fitted filter, with a shift of its mean and a factor on its volatility.

The filter sees (r - shift) / k, and the proxy over k. Its forecast is then shifted and scaled back.
"""

from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.filtered import (
    Filter,
    Filtered,
    KnownFactors,
    Standardized,
    fall_back_to_history,
)
from garchevt.filters.known.ahead import Coming as Coming
from garchevt.filters.known.ahead import effects_ahead
from garchevt.filters.known.estimation import Effects, estimate_effects
from garchevt.filters.known.terms import Term, require_free_names, terms_for
from garchevt.filters.schedule import Schedule
from garchevt.status import Status, first_fault, where_fault

CAUSES = (
    "event_factor",
    "holiday_factor",
    "lead_factor",
    "lead_shift",
    "regressor_factor",
    "regressor_shift",
)


@runtime_checkable
class Relocatable(Protocol):
    """A filter that knows its windows by where they lie, as a book's does."""

    def moved(self, firsts: Ints, new_firsts: Ints) -> Filter:
        """Give it for the same windows, once they have been moved."""


@dataclass(frozen=True)
class WithKnown:
    """A filter that allows for any events, lead and regressors, and perhaps for holidays."""

    inner: Filter
    coming: Coming
    holidays: bool

    def _estimate(self, inputs: Inputs, schedule: Schedule, terms: list[Term]) -> Effects:
        assert inputs.known is not None
        coming, refits = self.coming, schedule.refit_of(self.coming.days)
        is_last = coming.days == schedule.ends[refits] - 1
        last_known = np.zeros((len(schedule.ends), coming.known.shape[2]))
        last_known[refits[is_last]] = coming.known[is_last, 0]
        fades = bool(coming.names) and coming.horizon > 1
        return estimate_effects(
            inputs.returns, inputs.known, schedule, last_known, terms, with_regressors_apart=fades
        )

    @np.errstate(all="ignore")  # whatever is not finite gets a status
    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Estimate the effects in each window, and filter what they leave."""
        coming = self.coming
        terms = terms_for(coming.has_lead, self.holidays, coming.kinds, coming.names)
        effects = self._estimate(inputs, schedule, terms)
        adjusted, its_schedule = _adjusted(inputs, schedule, effects)
        inner = self.inner
        if isinstance(inner, Relocatable):
            inner = inner.moved(schedule.firsts, its_schedule.firsts)
        filtered = inner.run(adjusted, its_schedule)
        require_free_names(coming.names, filtered.parameters)
        status = first_fault(filtered.status, where_fault(~effects.converged, Status.NOT_CONVERGED))

        ahead, rows = effects_ahead(effects, terms, schedule, coming), schedule.row_of(coming.days)
        is_sound = status[schedule.refit_of(coming.days), None] == Status.OK
        shifts = np.zeros((len(filtered.mu), coming.horizon))
        factors, causes = np.ones(shifts.shape), {}
        for name, of_cause in ahead.shifts.items():
            shift = np.where(is_sound, of_cause, 0.0)
            shifts[rows] += shift
            causes[name] = np.zeros(len(shifts))
            causes[name][rows] = shift.sum(axis=1)
        for name, log_factor in ahead.log_factors.items():
            factor = np.exp(np.where(is_sound, log_factor, 0.0) / 2)
            factors[rows] *= factor
            causes[name] = np.ones(len(shifts))
            causes[name][rows] = np.sqrt(np.mean(factor**2, axis=1))

        def simulate(refit: int, row: int, innovations: Floats) -> Floats:
            days, returns = innovations.shape[1], filtered.paths(refit, row, innovations)
            return np.asarray(returns * factors[row, :days] + shifts[row, :days])

        def every_day() -> Standardized:
            assert filtered.every_day is not None
            standardized = filtered.every_day()
            sigma = standardized.sigma.copy()
            for refit, (stop, count) in enumerate(
                zip(its_schedule.stops, filtered.counts, strict=True)
            ):
                sigma[refit, :count] *= effects.factors[stop - count : stop]
            return standardized._replace(sigma=sigma)

        def factors_ahead(known: Floats) -> Floats:
            found = effects_ahead(effects, terms, schedule, replace(coming, known=known))
            return np.asarray(np.exp(np.sum([*found.log_factors.values()], axis=0) / 2))

        estimates = {
            term.name: values
            for term, values in zip(terms, effects.coefficients.T, strict=True)
            if term.name
        }
        result = replace(
            filtered,
            parameters=filtered.parameters | estimates,
            loglikelihood=filtered.loglikelihood
            - _log_jacobians(its_schedule, effects, filtered.counts),
            status=status,
            mu=factors[:, 0] * filtered.mu + shifts[:, 0],
            sigma=factors[:, 0] * filtered.sigma,
            simulate=simulate,
            every_day=every_day if filtered.every_day else None,
            causes=causes,
            after=None,
            known_factors=KnownFactors(effects.factors, factors_ahead),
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
