"""A volatility that was made elsewhere, in place of a filter."""

from dataclasses import dataclass

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.filtered import Filtered
from garchevt.filters.schedule import Schedule
from garchevt.status import Status, where_fault

FEWEST_DAYS = 250  # with a volatility, for a tail to be fitted; or all of a shorter window


@dataclass(frozen=True, eq=False)
class GivenVolatility:
    """A mean and a volatility for each return, and for the day after; NaN where there is none."""

    mu: Floats
    sigma: Floats
    needs_residuals: bool

    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Standardize those of each window's returns that have a volatility."""
        z = (inputs.returns - self.mu[:-1]) / self.sigma[:-1]
        is_known, refits = ~np.isnan(z), len(schedule.stops)
        firsts, stops = np.append(0, np.cumsum(is_known))[[schedule.firsts, schedule.stops],]
        is_too_short = stops - firsts < np.minimum(schedule.lengths, FEWEST_DAYS)
        counts, known = np.where(is_too_short, 0, stops - firsts), z[is_known]
        residuals = np.zeros((refits, schedule.lengths.max()))
        for refit, (first, count) in enumerate(zip(firsts.tolist(), counts.tolist(), strict=True)):
            residuals[refit, :count] = known[first : first + count]
        days = np.concatenate([*map(np.arange, schedule.stops, schedule.ends)])
        return Filtered(
            parameters={},
            loglikelihood=np.full(refits, np.nan),
            status=where_fault(is_too_short & self.needs_residuals, Status.NOT_GIVEN),
            residuals=residuals,
            counts=counts,
            mu=self.mu[days],
            sigma=self.sigma[days],
            lengths=np.where(is_too_short, schedule.lengths, counts),
            simulate=None,
        )
