"""The effects on the periods that are forecast, by cause.

Closures and events are known for every day of a period. The lead bears on its first day alone. A
regressor's later values are not known, so its effect fades as it did in the window: with m the
window's mean of the regressors' k^2, and rho the autocorrelation of that at a lag of j days,

    k^2 on day j = m + rho (k^2 on the first day - m)

Their shift fades to 0 by its own autocorrelation, and what is then unknown of it adds to k^2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.filters.known.estimation import SHIFT_ERROR, Effects
from garchevt.filters.known.terms import Source, Term
from garchevt.filters.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Coming:
    """What is known of the periods that are forecast.

    Attributes
    ----------
    days, known
        The first day of each, and (period, day ahead, column).
    has_lead, kinds, names
        Whether there is a lead, the kinds of event, and the names of the user's regressors.
    """

    days: Ints
    known: Floats
    has_lead: bool
    kinds: tuple[str, ...]
    names: tuple[str, ...] = ()

    @property
    def has_regressors(self) -> bool:
        """Whether anything is known, beside the days that the market is shut."""
        return self.has_lead or bool(self.kinds) or bool(self.names)

    @property
    def horizon(self) -> int:
        """The number of days in a period."""
        return int(self.known.shape[1])


class Ahead(NamedTuple):
    """By cause, arrays of (period, day ahead): shifts of the mean, and parts of log k^2."""

    shifts: dict[str, Floats]
    log_factors: dict[str, Floats]


def _autocorrelations(values: Floats, count: int) -> Floats:
    """Give those at lags of 1 to `count`. None is below 0, so that no effect changes its sign."""
    centred = values - values.mean()
    products = np.array([(centred[lag:] * centred[:-lag]).sum() for lag in range(1, count + 1)])
    total = (centred * centred).sum()
    return np.maximum(products / total, 0.0) if total > 0 else np.zeros(count)


def _fade(
    shifts: Floats, log_factors: Floats, refits: Ints, effects: Effects, schedule: Schedule
) -> None:
    """Fill in the regressors' effects on the later days of each period, from its first."""
    sizes, later = schedule.ends - 1 - schedule.firsts, shifts.shape[1] - 1
    starts = np.cumsum(sizes) - sizes
    for refit in np.unique(refits):
        window = slice(starts[refit], starts[refit] + schedule.lengths[refit])
        past_shifts, past_logs = effects.of_regressors[:, window]
        past_squares, periods = np.exp(past_logs), refits == refit
        kept = _autocorrelations(past_shifts, later)
        shifts[periods, 1:] = shifts[periods, :1] * kept
        usual = past_squares.mean()
        excess = np.exp(log_factors[periods, :1]) - usual
        squares = usual + excess * _autocorrelations(past_squares, later)
        log_factors[periods, 1:] = np.log(squares + (1 - kept**2) * past_shifts.var())


def effects_ahead(
    effects: Effects, terms: Sequence[Term], schedule: Schedule, coming: Coming
) -> Ahead:
    """Give the effects on each period."""
    refits, rows = schedule.refit_of(coming.days), schedule.row_of(coming.days)
    c, sigma = effects.coefficients[refits], effects.sigma[rows, None]
    sources = [term.source for term in terms]

    def total(*wanted: Source) -> Floats:
        parts = np.zeros(coming.known.shape[:2])
        for place, term in enumerate(terms):
            if term.source not in wanted:
                continue
            if term.source in (Source.HOLIDAY, Source.EVENT):
                parts += c[:, place, None] * coming.known[:, :, term.column]
            else:
                parts[:, 0] += c[:, place] * effects.columns[rows, place]
        return parts

    ahead, of_lead = Ahead({}, {}), total(Source.LEAD_MEAN, Source.OWN_MEAN)
    if coming.has_lead:
        log_factors = total(Source.LEAD_VARIANCE, Source.OWN_VARIANCE)
        ahead.shifts["lead_shift"] = sigma * of_lead
        ahead.log_factors["lead_factor"] = log_factors + SHIFT_ERROR * of_lead**2
    if Source.HOLIDAY in sources:
        ahead.log_factors["holiday_factor"] = total(Source.HOLIDAY)
    if coming.kinds:
        events = total(Source.EVENT)
        in_calm = c[:, sources.index(Source.EVENT_IN_CALM)] * effects.calm[rows]
        ahead.log_factors["event_factor"] = events + in_calm[:, None] * np.minimum(events, 1.0)
    if coming.names:
        shifts, log_factors = total(Source.REGRESSOR_MEAN), total(Source.REGRESSOR_VARIANCE)
        if coming.horizon > 1:
            _fade(shifts, log_factors, refits, effects, schedule)
        error = SHIFT_ERROR * ((of_lead + shifts) ** 2 - of_lead**2)
        ahead.shifts["regressor_shift"] = sigma * shifts
        ahead.log_factors["regressor_factor"] = log_factors + error
    return ahead
