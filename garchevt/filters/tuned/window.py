"""One window of returns, laid out for the kernels.

The window is centred and scaled so that its OLS residuals have unit variance. That is why
units do not matter, and why the search can use fixed starts and tolerances.

Its residuals are cut into four consecutive segments, one per vector lane: residual t sits at
``[t % steps, t // steps]``. A variance recursion is linear in its state, so it runs on all
segments at once in two passes. The first, from zero, tells where each segment really starts.
"""

import math

import numpy as np

from garchevt.compiled.jit import Floats, inlined, jitted
from garchevt.compiled.lanes import fma, if_less, lane_values, load, stack, store, totals
from garchevt.compiled.workspace import Workspace, field
from garchevt.filters.schedule import BACKCAST_DAYS, BACKCAST_DECAY, NO_VARIANCE

SEGMENTS = 4


class Window(Workspace):
    """The window in hand."""

    days: int = field(int)  # residuals: one fewer than the returns
    steps: int = field(int)  # days in a segment
    centre: float = field(float)  # a return r is held as (r - centre) / scale
    scale: float = field(float)  # zero if the window has no variance
    ols_ar: float = field(float)
    outlier: float = field(float)  # the largest OLS residual, in standard deviations
    backcast: float = field(float)
    returns: Floats = field(float, None, SEGMENTS)
    lagged: Floats = field(float, None, SEGMENTS)
    present: Floats = field(float, None, SEGMENTS)  # zero in the last segment's padding


@inlined
def last_step(window: Window) -> int:
    """Give the step, in the last segment, of the window's final day."""
    return window.days - 1 - (SEGMENTS - 1) * window.steps


@jitted
def prepare(returns: Floats, first: int, stop: int, window: Window) -> None:
    """Standardize returns[first:stop] into `window`, with their OLS slope and backcast."""
    days = window.days = stop - first - 1
    steps = window.steps = (days + SEGMENTS - 1) // SEGMENTS
    y, x, present = window.returns, window.lagged, window.present

    for segment in range(SEGMENTS):
        start = first + segment * steps
        for step in range(steps if segment < SEGMENTS - 1 else last_step(window) + 1):
            x[step, segment] = returns[np.uintp(start + step)]
            y[step, segment] = returns[np.uintp(start + step + 1)]
            present[step, segment] = 1.0
    for step in range(last_step(window) + 1, steps):
        y[step, SEGMENTS - 1] = x[step, SEGMENTS - 1] = present[step, SEGMENTS - 1] = 0.0

    # Dividing by the largest return first keeps every square in range.
    sizes = stack(abs(x[0, 0]))
    for step in range(steps):
        size = if_less(load(y, step), 0.0, load(y, step) * -1.0, load(y, step))
        sizes = if_less(sizes, size, size, sizes)
    largest = max(lane_values(sizes))
    sums = stack(0.0, 0.0)
    for step in range(steps):
        y_now, x_now = load(y, step) / largest, load(x, step) / largest
        store(y, step, y_now)
        store(x, step, x_now)
        sums += stack(y_now, x_now)
    y_mean, x_mean = totals(sums / days)

    sums = stack(0.0, 0.0)
    for step in range(steps):
        x_now = (load(x, step) - x_mean) * load(present, step)
        sums = fma(x_now, stack(load(y, step) - y_mean, x_now), sums)
    covariance, lagged_variance = totals(sums / days)
    ar = covariance / lagged_variance if lagged_variance > NO_VARIANCE else 0.0

    squares = sizes = stack(0.0)
    for step in range(steps):
        e = (load(y, step) - y_mean - ar * (load(x, step) - x_mean)) * load(present, step)
        squares, sizes = fma(e, e, squares), if_less(sizes, e * e, e * e, sizes)
    variance = totals(squares)[0] / days
    varies = variance > NO_VARIANCE and lagged_variance > NO_VARIANCE
    spread = math.sqrt(variance) if varies else 0.0

    for step in range(steps):
        factor = load(present, step) * (1.0 / spread)
        store(y, step, (load(y, step) - y_mean) * factor)
        store(x, step, (load(x, step) - y_mean) * factor)
    ols_const = ar * (y_mean - x_mean) / spread

    weight, weights, backcast, step, segment = 1.0, 0.0, 0.0, 0, 0
    for _ in range(min(BACKCAST_DAYS, days)):
        backcast += weight * (y[step, segment] - ols_const - ar * x[step, segment]) ** 2
        weights += weight
        weight *= BACKCAST_DECAY
        step, segment = (step + 1, segment) if step + 1 < steps else (0, segment + 1)

    window.centre, window.scale = y_mean * largest, spread * largest
    window.outlier = math.sqrt(max(lane_values(sizes)) / variance)
    window.ols_ar, window.backcast = ar, backcast / weights
