"""A filter fitted by maximum likelihood."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from garchevt.data.returns.inputs import Inputs
from garchevt.filters.filtered import Ahead, Filtered, Standardized, fall_back_to_history, judge
from garchevt.filters.general.filtering import residuals_and_sigma, run_recursion
from garchevt.filters.general.inference import Inference, infer
from garchevt.filters.general.maxima import Maxima
from garchevt.filters.general.search import search
from garchevt.filters.general.windows import CENTRE, PROXY_SCALE, SCALE, Windows, standardize
from garchevt.filters.parts import Named
from garchevt.filters.paths import Dynamics, ProxyRatios, Simulator, proxy_ratios
from garchevt.filters.schedule import Schedule, whole
from garchevt.filters.specification import Specification


def windows_for(specification: Specification, inputs: Inputs, schedule: Schedule) -> Windows:
    """Standardize a schedule's windows."""
    proxy = inputs.proxy if specification.volatility.uses_proxy else None
    return standardize(inputs.returns, proxy, schedule.firsts, schedule.stops, specification.mean)


def estimate(specification: Specification, windows: Windows) -> Maxima:
    """Give each window's global maximum; NaN where it does not vary."""
    count, varying = len(windows.spans), np.flatnonzero(windows.facts[:, SCALE])
    shape = (count, len(specification.bounds))
    found = Maxima(np.full(shape, np.nan), np.full(count, np.nan), np.zeros(count, bool))
    if len(varying):
        for every, part in zip(found, search(specification, windows.some(varying)), strict=True):
            every[varying] = part
    return found


def _proxy_ratios(
    specification: Specification, windows: Windows, scaled: Named, refit: int
) -> ProxyRatios:
    window, (first, stop) = windows.some(np.array([refit])), windows.spans[refit]
    own = {name: values[[refit]] for name, values in scaled.items()}
    found = run_recursion(specification, window, own, np.array([stop + 1]))
    proxy = windows.proxy[first:stop] / windows.facts[refit, PROXY_SCALE]
    return proxy_ratios(
        found.residuals[0, :-1], proxy / found.sigma[0, :-1], windows.facts[refit, PROXY_SCALE]
    )


@np.errstate(all="ignore")  # whatever is not finite gets a status
def filter_at(
    specification: Specification,
    windows: Windows,
    schedule: Schedule,
    scaled: Named,
    converged: Any,
) -> Filtered:
    """Filter each window at its own parameters, which are for the scaled returns."""
    found = run_recursion(specification, windows, scaled, schedule.ends, only_ahead=True)
    centre, scale = windows.facts[:, CENTRE], windows.facts[:, SCALE]
    ratios = None
    if len(windows.proxy):
        ratios = lru_cache(1)(partial(_proxy_ratios, specification, windows, scaled))
    dynamics = Dynamics(specification, scaled, centre, scale, found.mean, found.states, ratios)
    refit = np.repeat(np.arange(len(scale)), schedule.days_ahead)
    counts = schedule.lengths - specification.mean.lags

    @np.errstate(all="ignore")
    def every_day() -> Standardized:
        residuals, sigma = residuals_and_sigma(specification, windows, scaled, schedule.ends)
        sigma *= scale[:, None]
        return Standardized(residuals, sigma, counts)

    @np.errstate(all="ignore")
    def after(inputs: Inputs) -> Ahead:
        other = windows_for(specification, inputs, whole(len(inputs.returns)))
        other = other.in_units_of(windows.facts)
        ahead = run_recursion(specification, other, scaled, other.spans[:, 1] + 1, only_ahead=True)
        later = replace(dynamics, mean=ahead.mean, states=ahead.states)
        return Ahead(
            centre + scale * ahead.mean,
            scale * ahead.sigma,
            lambda refit, innovations: later.paths(refit, refit).returns(innovations),
        )

    filtered = Filtered(
        specification.transformed(scaled, centre, scale),
        np.where(scale > 0, -found.negative_loglikelihood - counts * np.log(scale), np.nan),
        judge(scaled, scale > 0, converged, found.lowest_variance),
        found.residuals,
        counts.copy(),
        centre[refit] + scale[refit] * found.mean,
        scale[refit] * found.sigma,
        schedule.lengths,
        Simulator(dynamics.paths),
        every_day=every_day,
        after=after,
    )
    fall_back_to_history(filtered, windows.returns, schedule)
    return filtered


@dataclass(frozen=True)
class Estimated:
    """A specification, estimated afresh on each window."""

    specification: Specification

    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Fit and filter each window."""
        specification = self.specification
        found = estimate(specification, windows := windows_for(specification, inputs, schedule))
        scaled = specification.parameters(list(found.theta.T))
        filtered = filter_at(specification, windows, schedule, scaled, found.converged)

        def inference(refit: int) -> Inference:
            return infer(specification, windows.some(np.array([refit])), found.theta[refit])

        return replace(filtered, inference=inference)
