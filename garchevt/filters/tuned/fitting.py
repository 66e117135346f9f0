"""Fit a filter on many windows in one call that holds no GIL."""

import functools
import math
import threading
from collections.abc import Callable

import numpy as np

from garchevt.compiled.jit import Floats, Ints, jitted, kernel
from garchevt.compiled.lanes import lane_values, load, root
from garchevt.filters.filtered import Filtered, Schedule, SearchState, fall_back_to_history, judge
from garchevt.filters.tuned.definition import Filter
from garchevt.filters.tuned.window import (
    AR,
    CONST,
    INVERSE_NU,
    SEGMENTS,
    SIZE,
    Window,
    last_step,
    prepare,
)
from garchevt.status import Status

CENTRE, SCALE, LOGLIKELIHOOD = SIZE, SIZE + 1, SIZE + 2  # columns that follow theta in `fits`
_per_thread = threading.local()


@jitted
def _report(window: Window, refit: int, fits: Floats, residuals: Floats) -> int:
    """Write out the fit last evaluated, and give its status."""
    for i in range(SIZE):
        fits[refit, i] = window.best[i]
    fits[refit, CENTRE], fits[refit, SCALE] = window.centre, window.scale
    fits[refit, LOGLIKELIHOOD] = -window.best_loss - window.days * math.log(window.scale)
    for step in range(window.steps):
        z = lane_values(load(window.residual, step) / root(load(window.variance, step)))
        for segment in range(SEGMENTS):
            day = segment * window.steps + step
            if day < window.days:
                residuals[np.uintp(refit), np.uintp(day)] = z[segment]
    nu = 1 / window.best[INVERSE_NU] if window.student else math.inf
    return judge(window.best_converged, window.best[AR], nu, window.lowest_variance)


@functools.cache
def _kernel_for(definition: Filter) -> Callable[..., None]:
    search, evaluate, advance = definition.search, definition.evaluate, definition.advance

    def fit_windows(
        returns: Floats,
        schedule: Ints,
        window: Window,
        fits: Floats,
        status: Ints,
        residuals: Floats,
        moments: Floats,
    ) -> None:
        for refit in range(len(status)):
            stop, theta = schedule[1, refit], window.best
            prepare(returns, schedule[0, refit], stop, window)
            if window.scale == 0:
                status[refit] = Status.NO_VARIANCE.value
                continue
            search(window)
            evaluate(theta, window)
            status[refit] = _report(window, refit, fits, residuals)

            # The recursion carries on, with these parameters, until the next refit.
            final = (last_step(window), SEGMENTS - 1)
            h, trend = window.variance[final], window.trend[final]
            mean = window.returns[final] - window.residual[final]
            for day in range(stop, schedule[2, refit]):
                latest = (returns[day - 1] - window.centre) / window.scale
                h, trend = advance(theta, latest - mean, h, trend)
                mean = theta[CONST] + theta[AR] * latest
                moments[0, day - schedule[1, 0]] = window.centre + window.scale * mean
                moments[1, day - schedule[1, 0]] = window.scale * math.sqrt(h)
                moments[2, day - schedule[1, 0]] = trend

    fit_windows.__qualname__ = f"fit_{definition.name}"  # names its files in the cache
    return kernel(fit_windows, search.__module__)


def _window_for(longest: int, student: bool) -> Window:
    """Give this thread's workspace, large enough."""
    window: Window | None = getattr(_per_thread, "window", None)
    if window is None or window.length * SEGMENTS < longest:
        window = _per_thread.window = Window(longest)
    window.student = student
    return window


def fit_filter(definition: Filter, student: bool, returns: Floats, schedule: Schedule) -> Filtered:
    """Fit every window of `schedule`, each from its own returns alone."""
    refits, longest = len(schedule.stops), int(schedule.lengths.max())
    fits, status = np.full((refits, LOGLIKELIHOOD + 1), np.nan), np.zeros(refits, np.int64)
    residuals = np.empty((refits, longest))
    moments = np.empty((3, schedule.ends[-1] - schedule.stops[0]))
    window = _window_for(longest, student)
    _kernel_for(definition)(returns, np.array(schedule), window, fits, status, residuals, moments)

    columns = fits.T
    parameters = definition.parameters(columns, columns[CENTRE], columns[SCALE], student)
    counts, (mu, sigma, trend) = schedule.lengths - 1, moments
    state = SearchState(fits[:, :SIZE], columns[CENTRE], columns[SCALE], trend)
    filtered = Filtered(
        parameters, columns[LOGLIKELIHOOD], status, residuals, counts, mu, sigma, state
    )
    fall_back_to_history(filtered, returns, schedule)
    return filtered
