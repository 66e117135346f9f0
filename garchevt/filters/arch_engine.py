"""The same filter results from arch, for an independent check of the compiled ones."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.filtered import Filtered, Standardized, fall_back_to_history, judge
from garchevt.filters.parts import Parameters
from garchevt.filters.schedule import Schedule
from garchevt.filters.specification import Specification

# What arch calls each volatility, and the way from its sigma to our state.
IN_ARCH: dict[str, tuple[dict[str, Any], Any]] = {
    "garch": ({}, np.square),
    "gjr": ({"o": 1}, np.square),
    "tgarch": ({"o": 1, "power": 1.0}, float),
    "egarch": ({"vol": "EGARCH", "o": 1}, lambda sigma: 2 * np.log(sigma)),
}


def arch_model_for(returns: Floats, name: str, dist: str, mean: str) -> Any:
    """Describe a model to arch, whose parameters then come in our order."""
    from arch import arch_model  # noqa: PLC0415  (takes seconds to import)

    options: dict[str, Any] = {"mean": mean, "lags": int(mean == "ar"), "dist": dist}
    return arch_model(returns, rescale=False, **options, **IN_ARCH[name][0])


@dataclass(frozen=True)
class WithArch:
    """A specification, and the names of its volatility, distribution and mean."""

    specification: Specification
    names: tuple[str, str, str]

    def _fit(self, window: Floats) -> Any:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):  # see the status
            return arch_model_for(window, *self.names).fit(disp="off", show_warning=False)

    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Fit each window from arch's default start, which may lead to a local maximum."""
        returns, specification, refits = inputs.returns, self.specification, len(schedule.stops)
        mean, volatility = specification.mean, specification.volatility
        values = np.full((len(specification.names), refits), np.nan)
        units, loglikelihood, lowest, converged = np.full((4, refits), np.nan)
        residuals, daily_sigma = np.zeros((2, refits, (schedule.ends - schedule.firsts).max()))
        mu, sigma = np.empty((2, schedule.days_ahead.sum()))
        first_rows = schedule.first_rows
        for refit, (first, stop, end) in enumerate(zip(*schedule, strict=True)):
            window = returns[first:stop]
            if np.ptp(window[1:]) == 0 or np.ptp(window[:-1]) == 0:
                continue
            # arch's optimiser needs a spread near 1.
            unit = units[refit] = 10.0 ** round(math.log10(window.std()))
            fit, scaled = self._fit(window / unit), returns / unit
            values[:, refit], sigmas = fit.params, fit.conditional_volatility[mean.lags :]
            loglikelihood[refit] = fit.loglikelihood - len(sigmas) * math.log(unit)
            lowest[refit] = (unit * sigmas.min()) ** 2 / window.var()
            converged[refit] = fit.convergence_flag == 0
            residuals[refit, : len(sigmas)] = fit.std_resid[mean.lags :]
            daily_sigma[refit, : len(sigmas)] = unit * sigmas
            p = Parameters(**dict(zip(specification.names, fit.params, strict=True)))
            state = IN_ARCH[self.names[0]][1](sigmas[-1])
            for day in range(stop, end):
                e = scaled[day - 1] - mean.predict(p, scaled[day - 2])
                state = volatility.step(p, state, e, None)
                row = first_rows[refit] + day - stop
                mu[row] = unit * mean.predict(p, scaled[day - 1])
                sigma[row] = unit * math.sqrt(max(volatility.variance(state), 0.0))
                daily_sigma[refit, day - first - mean.lags] = sigma[row]
        found = specification.transformed(
            dict(zip(specification.names, values, strict=True)), 0, units
        )
        status, counts = judge(found, units > 0, converged, lowest), schedule.lengths - mean.lags
        every_day = Standardized(residuals.copy(), daily_sigma, counts.copy())
        filtered = Filtered(
            found,
            loglikelihood,
            status,
            residuals,
            counts,
            mu,
            sigma,
            schedule.lengths,
            None,
            every_day=lambda: every_day,
        )
        fall_back_to_history(filtered, returns, schedule)
        return filtered
