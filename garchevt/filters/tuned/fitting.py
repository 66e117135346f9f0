"""Fit garch or gjr on many windows in one call that holds no GIL."""

import functools
import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from garchevt.compiled.jit import Floats, Ints, jitted, kernel
from garchevt.compiled.lanes import lane_values, load, root
from garchevt.filters.distributions import DISTRIBUTIONS
from garchevt.filters.parts import MEANS
from garchevt.filters.schedule import Schedule
from garchevt.filters.specification import Specification
from garchevt.filters.tuned import garch, gjr, recursion
from garchevt.filters.tuned.state import AR, CONST, FALL, INVERSE_NU, SIZE, Work
from garchevt.filters.tuned.window import SEGMENTS, last_step, prepare
from garchevt.filters.volatility.garch import GARCH
from garchevt.filters.volatility.gjr import GJR

_MODULES = {GARCH: garch, GJR: gjr}
_STUDENT = {DISTRIBUTIONS["normal"]: False, DISTRIBUTIONS["t"]: True}
_WIDEST = Specification(MEANS["ar"], GJR, DISTRIBUTIONS["t"])
_per_thread = threading.local()


class TunedFits(NamedTuple):
    """A value or a row for each window, and a mean and variance for each day, all as scaled.

    The scale is zero where a window does not vary.
    """

    theta: Floats
    centre: Floats
    scale: Floats
    negative_loglikelihood: Floats
    converged: Ints
    lowest_variance: Floats
    residuals: Floats
    mean: Floats
    variance: Floats


def is_tuned(specification: Specification) -> bool:
    """Tell whether there are kernels for a specification."""
    parts = (specification.mean, specification.volatility, specification.distribution)
    return parts[0] is MEANS["ar"] and parts[1] in _MODULES and parts[2] in _STUDENT


@jitted
def _report(work: Work, refit: int, fits: TunedFits) -> None:
    """Write out the fit last evaluated."""
    window, path, search = work.window, work.path, work.search
    for i in range(SIZE):
        fits.theta[refit, i] = search.best[i]
    fits.negative_loglikelihood[refit], fits.converged[refit] = (
        search.best_nll,
        search.best_converged,
    )
    fits.lowest_variance[refit] = path.lowest_variance
    for step in range(window.steps):
        z = lane_values(load(path.residual, step) / root(load(path.variance, step)))
        for segment in range(SEGMENTS):
            day = segment * window.steps + step
            if day < window.days:
                fits.residuals[np.uintp(refit), np.uintp(day)] = z[segment]


@functools.cache
def _kernel_for(signed: bool) -> Callable[..., None]:
    module = gjr if signed else garch
    search, evaluate, impact = module.search, module.evaluate, module.impact

    def fit_windows(returns: Floats, schedule: Ints, work: Work, fits: TunedFits) -> None:
        window, theta = work.window, work.search.best
        for refit in range(schedule.shape[1]):
            stop = schedule[1, refit]
            prepare(returns, schedule[0, refit], stop, window)
            fits.centre[refit], fits.scale[refit] = window.centre, window.scale
            if window.scale == 0:
                continue
            search(work)
            evaluate(theta, work)
            _report(work, refit, fits)

            # The recursion carries on, with these parameters, until the next refit.
            final = (last_step(window), SEGMENTS - 1)
            h, mean = work.path.variance[final], window.returns[final] - work.path.residual[final]
            for day in range(stop, schedule[2, refit]):
                latest = (returns[day - 1] - window.centre) / window.scale
                h = recursion.advance(impact, theta, latest - mean, h)
                mean = theta[CONST] + theta[AR] * latest
                fits.mean[day - schedule[1, 0]], fits.variance[day - schedule[1, 0]] = mean, h

    fit_windows.__qualname__ = f"fit_{'gjr' if signed else 'garch'}"  # names its files in the cache
    return kernel(fit_windows)


def workspace(longest: int, student: bool) -> Work:
    """Give this thread's workspace, large enough."""
    work: Work | None = getattr(_per_thread, "work", None)
    if work is None or work.length * SEGMENTS < longest:
        work = _per_thread.work = Work(longest // SEGMENTS + 1)
        work.newton.constrain(_WIDEST.bounds)
    work.student = student
    return work


def fit_tuned(specification: Specification, returns: Floats, schedule: Schedule) -> TunedFits:
    """Fit every window of `schedule`, each from its own returns alone."""
    signed, student = specification.volatility is GJR, _STUDENT[specification.distribution]
    refits, longest = len(schedule.stops), int(schedule.lengths.max())
    centre, scale, value, lowest = np.full((4, refits), math.nan)
    mean, variance = np.full((2, schedule.ends[-1] - schedule.stops[0]), math.nan)
    theta, converged = np.full((refits, SIZE), math.nan), np.zeros(refits, np.int64)
    residuals = np.empty((refits, longest))
    fits = TunedFits(theta, centre, scale, value, converged, lowest, residuals, mean, variance)
    _kernel_for(signed)(returns, np.array(schedule), workspace(longest, student), fits)
    unused = [*[FALL] * (not signed), *[INVERSE_NU] * (not student)]
    return fits._replace(theta=np.delete(theta, unused, axis=1))
