"""A filter fitted by maximum likelihood: by hand-tuned kernels, or on the general path."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from garchevt.compiled.jit import Floats
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.filtered import Filtered, fall_back_to_history, judge
from garchevt.filters.general.filtering import run_recursion, scaled_returns
from garchevt.filters.general.maximise import Maxima
from garchevt.filters.general.search import search
from garchevt.filters.general.windows import CENTRE, PROXY_SCALE, SCALE, Windows, standardize
from garchevt.filters.parts import Named
from garchevt.filters.paths import Dynamics, ProxyRatios
from garchevt.filters.schedule import Schedule
from garchevt.filters.specification import Specification
from garchevt.filters.tuned.fitting import fit_tuned, is_tuned


def windows_for(specification: Specification, inputs: Inputs, schedule: Schedule) -> Windows:
    """Standardize a schedule's windows."""
    proxy = inputs.proxy if specification.volatility.uses_proxy else None
    return standardize(inputs.returns, proxy, schedule.firsts, schedule.stops, specification.mean)


def estimate(specification: Specification, windows: Windows) -> Maxima:
    """Give each window's global maximum; NaN where it does not vary."""
    count, varying = len(windows.spans), np.flatnonzero(windows.facts[:, SCALE])
    shape = (count, len(specification.bounds))
    found = Maxima(np.full(shape, np.nan), np.full(count, np.nan), np.zeros(count, bool))
    if not len(varying):
        return found
    windows, nested = windows.some(varying), specification.volatility.nested
    if is_tuned(specification):
        firsts, stops = windows.spans.T
        fits = fit_tuned(specification, windows.returns, Schedule(firsts - 1, stops, stops))
        own = Maxima(fits.theta, fits.negative_loglikelihood, fits.converged > 0)
    else:
        simpler = nested and estimate(replace(specification, volatility=nested.volatility), windows)
        own = search(specification, windows, simpler)
    for whole, part in zip(found, own, strict=True):
        whole[varying] = part
    return found


@np.errstate(all="ignore")  # whatever is not finite gets a status
def _in_own_units(
    dynamics: Dynamics,
    returns: Floats,
    schedule: Schedule,
    negative_loglikelihood: Floats,
    residuals: Floats,
    judged: tuple[Any, Floats],
) -> Filtered:
    """Undo the scaling. `judged` is whether each fit converged, and its lowest variance."""
    specification, centre, scale = dynamics.specification, dynamics.centre, dynamics.scale
    refit = np.repeat(np.arange(len(scale)), schedule.ends - schedule.stops)
    counts, states = schedule.lengths - specification.mean.lags, dynamics.states
    variance = specification.volatility.variance(tuple(states) if len(states) > 1 else states[0])
    filtered = Filtered(
        specification.transformed(dynamics.parameters, centre, scale),
        np.where(scale > 0, -negative_loglikelihood - counts * np.log(scale), np.nan),
        judge(dynamics.parameters, scale > 0, *judged),
        residuals,
        counts,
        centre[refit] + scale[refit] * dynamics.mean,
        scale[refit] * np.sqrt(variance),
        schedule.lengths,
        dynamics.simulate,
    )
    fall_back_to_history(filtered, returns, schedule)
    return filtered


@np.errstate(all="ignore")
def filter_at(
    specification: Specification,
    windows: Windows,
    schedule: Schedule,
    scaled: Named,
    converged: Any,
) -> Filtered:
    """Filter each window at its own parameters, which are for the scaled returns."""
    found = run_recursion(specification, windows, scaled, schedule.ends)
    refit = np.repeat(np.arange(len(schedule.stops)), schedule.ends - schedule.stops)
    days = (refit, np.arange(schedule.stops[0], schedule.ends[-1]) - windows.spans[refit, 0])
    centre, scale = windows.facts[:, CENTRE], windows.facts[:, SCALE]
    width = int(schedule.lengths.max())
    residuals = scaled_returns(windows, width)
    residuals -= found.mean[:, :width]
    residuals /= found.sigma[:, :width]

    def proxy_ratios(refit: int) -> ProxyRatios:
        first, stop = windows.spans[refit]
        proxy = windows.proxy[first:stop] / windows.facts[refit, PROXY_SCALE]
        return ProxyRatios(
            residuals[refit, : stop - first], proxy / found.sigma[refit, : stop - first]
        )

    state = (found.mean[days], found.states[:, *days])
    ratios = proxy_ratios if len(windows.proxy) else None
    dynamics = Dynamics(specification, scaled, centre, scale, *state, ratios)
    judged = (converged, found.lowest_variance)
    return _in_own_units(
        dynamics, windows.returns, schedule, found.negative_loglikelihood, residuals, judged
    )


@dataclass(frozen=True)
class Estimated:
    """A specification, estimated afresh on each window."""

    specification: Specification

    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Fit and filter each window."""
        specification = self.specification
        if not is_tuned(specification):
            found = estimate(specification, windows := windows_for(specification, inputs, schedule))
            scaled = specification.parameters(list(found.theta.T))
            return filter_at(specification, windows, schedule, scaled, found.converged)
        fits = fit_tuned(specification, inputs.returns, schedule)
        scaled = specification.parameters(list(fits.theta.T))
        dynamics = Dynamics(
            specification, scaled, fits.centre, fits.scale, fits.mean, fits.variance[None]
        )
        found_there = (
            fits.negative_loglikelihood,
            fits.residuals,
            (fits.converged, fits.lowest_variance),
        )
        return _in_own_units(dynamics, inputs.returns, schedule, *found_there)
