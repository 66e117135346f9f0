"""Returns over several days, from a filter's state and given innovations."""

import functools
import math
from collections.abc import Callable

import numpy as np

from garchevt.compiled.jit import Floats, kernel
from garchevt.filters import FILTERS
from garchevt.filters.filtered import Filtered
from garchevt.filters.tuned.window import AR, CONST, OMEGA, SIZE, WEIGHTS
from garchevt.filters.unfitted import EWMA_DECAY


@functools.cache
def _kernel_for(name: str) -> Callable[..., None]:
    advance = FILTERS[name].advance

    def run_paths(theta: Floats, state: Floats, innovations: Floats, totals: Floats) -> None:
        """Sum r = mean + sqrt(h) z along each row, from a state of (mean, h, trend)."""
        for path in range(len(totals)):
            mean, h, trend, total = state[0], state[1], state[2], 0.0
            for day in range(innovations.shape[1]):
                e = math.sqrt(h) * innovations[path, day]
                total += mean + e
                mean = theta[CONST] + theta[AR] * (mean + e)
                h, trend = advance(theta, e, h, trend)
            totals[path] = total

    run_paths.__qualname__ = f"paths_{name}"
    return kernel(run_paths)


def total_returns(
    name: str, filtered: Filtered, refit: int, day: int, innovations: Floats
) -> Floats:
    """Give each path's summed return from one day on, for a row of innovations each."""
    mu, sigma, horizon = filtered.mu[day], filtered.sigma[day], innovations.shape[1]
    if name == "none" or filtered.status[refit]:
        return np.asarray(innovations.sum(axis=1))
    if filtered.search is None:  # a constant variance, and EWMA, are cases of garch
        theta, centre, scale, trend = np.zeros(SIZE), mu, sigma, 0.0
        theta[OMEGA : WEIGHTS + 2] = (
            (0, EWMA_DECAY, 1 - EWMA_DECAY) if name == "ewma" else (1, 0, 0)
        )
        name = "garch"
    else:
        theta, trend = filtered.search.theta[refit].copy(), filtered.search.trend[day]
        centre, scale = filtered.search.centre[refit], filtered.search.scale[refit]
    state, totals = (
        np.array([(mu - centre) / scale, (sigma / scale) ** 2, trend]),
        np.empty(len(innovations)),
    )
    _kernel_for(name)(theta, state, innovations, totals)
    return np.asarray(horizon * centre + scale * totals)
