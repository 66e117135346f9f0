"""One window of returns, laid out for the kernels, with all the memory a fit needs.

The window is centred and scaled so that its OLS residuals have unit variance. That is why
units do not matter, and why the search can use fixed starts and tolerances.

Its residuals are cut into four consecutive segments, one per vector lane: residual t sits at
``[t % steps, t // steps]``. A variance recursion is linear in its state, so it runs on all
segments at once in two passes. The first, from zero, tells where each segment really starts.
"""

import math

import numpy as np
from numpy.typing import NDArray

from garchevt.compiled.jit import Floats, Ints, inlined, jitted
from garchevt.compiled.lanes import fma, if_less, lane_values, load, stack, store, totals
from garchevt.compiled.workspace import Workspace, field

SEGMENTS = 4
BACKCAST_DAYS = 75
BACKCAST_DECAY = 0.94
NO_VARIANCE = 1e-20  # a variance this small, relative to the largest squared return, is rounding

# Positions in theta, the coordinates of the search. A filter's own start at WEIGHTS: first
# those that are non-negative and sum to its persistence, then any others. 1/nu is last.
CONST, AR, OMEGA, WEIGHTS = 0, 1, 2, 3
INVERSE_NU = 7
SIZE = 8

GRID = 16  # betas in the scan
BANK = 8  # of which this many run side by side
SCAN_BLOCK = 64  # days
MOST_PEAKS = 48

Singles = NDArray[np.float32]


class Window(Workspace):
    """The window in hand. One thread reuses it from window to window.

    The loss is the negative log-likelihood, and ``loss_x`` is a day's derivative of it in x.
    """

    student: bool = field(bool)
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

    # The model at the theta last evaluated.
    residual: Floats = field(float, None, SEGMENTS)
    variance: Floats = field(float, None, SEGMENTS)
    trend: Floats = field(float, None, SEGMENTS)
    lowest_variance: float = field(float)
    log_kernel: float = field(float)  # the sum of log(1 + e^2 / (h (nu - 2)))

    # Its derivatives.
    loss_h: Floats = field(float, None, SEGMENTS)
    loss_hh: Floats = field(float, None, SEGMENTS)
    loss_he: Floats = field(float, None, SEGMENTS)
    loss_hex: Floats = field(float, None, SEGMENTS)  # loss_he times the lagged return
    loss_hnu: Floats = field(float, None, SEGMENTS)
    adjoint: Floats = field(float, None, SEGMENTS)
    trend_adjoint: Floats = field(float, None, SEGMENTS)
    tangents: Floats = field(float, None, INVERSE_NU, SEGMENTS)  # dh/dtheta
    gradient: Floats = field(float, SIZE)
    hessian: Floats = field(float, SIZE, SIZE)

    # One Newton step.
    step: Floats = field(float, SIZE)
    room: Floats = field(float, 2, SIZE)
    free: Ints = field(int, SIZE)
    factor: Floats = field(float, SIZE, SIZE)
    direction: Floats = field(float, SIZE)

    # The starts that wait, the climb in hand, the peaks reached so far, and the highest.
    starts: Floats = field(float, MOST_PEAKS, SIZE)
    start_count: int = field(int)
    theta: Floats = field(float, SIZE)
    trial: Floats = field(float, SIZE)
    peaks: Floats = field(float, MOST_PEAKS, SIZE)
    peak_losses: Floats = field(float, MOST_PEAKS)
    peak_count: int = field(int)
    best: Floats = field(float, SIZE)
    best_loss: float = field(float)
    best_converged: bool = field(bool)
    kept: Floats = field(float, SIZE)  # garch's peak, while a richer filter is searched

    # The scan over beta.
    around: Floats = field(float, SIZE)
    news: Singles = field(np.float32, None, 3 * SEGMENTS)
    profile: Floats = field(float, GRID)
    profile_theta: Floats = field(float, GRID, SIZE)
    bank: Singles = field(np.float32, 22, BANK)
    bank_kept: Floats = field(float, BANK, SIZE)
    bank_kept_loss: Floats = field(float, BANK)
    bank_block: Singles = field(np.float32, SCAN_BLOCK, 2, BANK)

    def __init__(self, longest: int) -> None:
        """Make room for windows of up to `longest` returns."""
        super().__init__(longest // SEGMENTS + 1)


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
