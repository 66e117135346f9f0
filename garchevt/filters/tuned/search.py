"""The search for the highest peak: scan, climb, and look wider when in doubt."""

import math

from garchevt.compiled.jit import jitted, pasted
from garchevt.compiled.lanes import if_less, lane_values, load, stack
from garchevt.filters.newton import LOWEST_OMEGA, Shape
from garchevt.filters.tuned.maximise import (
    Differentiate,
    Evaluate,
    add_start,
    climb,
    copy,
    forget_peaks,
)
from garchevt.filters.tuned.recursion import BETA
from garchevt.filters.tuned.scan import BETAS, FALL, MARGIN, RISE, queue_peaks, scan
from garchevt.filters.tuned.window import AR, CONST, GRID, INVERSE_NU, OMEGA, SIZE, Window

FIRST_NU = 8.0
MOST_SCANS = 3
RESCAN_GAIN = 8.0  # a climb that beats the scan by this much shows its mean or nu was far off
HEAVY_NU = 5.0  # but above this, nu hardly moves the peaks
FLAT_HEIGHT, FLAT_POINTS = 0.6, 4  # this many points this close to the top may hide two peaks
DRIFTING_BETA = 0.99
OUTLIER, STANDARDIZED_OUTLIER = 12.0, 15.0

# Starts for a window with an outlier: (beta, ARCH weight, omega, const, ar). The likelihood
# can then peak at a wild mean, one that puts a large residual on the day before the outlier.
WIDE_STARTS = (
    (0.0, 0.98, 0.03, 0.0, 0.0),
    (0.75, 0.24, 0.02, 0.0, 0.0),
    (0.92, 0.07, 0.005, 0.0, 0.0),
    (0.98, 0.015, 0.002, 0.0, 0.0),
    (0.998, 0.001, 0.0001, 0.0, 0.0),
    (0.0, 0.98, 0.03, -0.3, -1.0),
    (0.0, 0.98, 0.03, -0.3, 1.0),
    (0.4, 0.55, 0.05, 0.3, -1.0),
    (0.4, 0.55, 0.05, 0.3, 1.0),
    (0.4, 0.55, 0.05, 0.3, -0.3),
    (0.4, 0.55, 0.05, -0.3, 0.3),
)
TAME_STARTS = 5  # the t discounts outliers, so it needs only those that keep the mean


@jitted
def guess_mean_and_nu(window: Window) -> None:
    """Set `window.best` to the OLS mean and a typical nu, for a first search to start from."""
    for i in range(SIZE):
        window.best[i] = 0.0
    window.best[AR], window.best[INVERSE_NU] = window.ols_ar, 1 / FIRST_NU


@jitted
def _queue_hidden_peaks(lowest: float, window: Window) -> None:
    """Queue starts where the grid is too coarse to show a peak.

    A plateau may hold two. And with omega or the ARCH weights at zero, nothing offsets a
    change in a high beta, so a peak there can be narrower than the grid.
    """
    first, last, count, cornered = GRID, 0, 0, 0
    for point in range(GRID):
        theta, depth = window.profile_theta[point], window.profile[point] - lowest
        if depth < FLAT_HEIGHT:
            first, last, count = min(first, point), point, count + 1
        if 0 < depth < MARGIN and (theta[OMEGA] <= LOWEST_OMEGA or theta[RISE] + theta[FALL] == 0):
            cornered = point
    if count >= FLAT_POINTS:
        add_start(window.profile_theta[first], window)
        add_start(window.profile_theta[last], window)
    if BETAS[cornered] > DRIFTING_BETA:
        add_start(window.profile_theta[cornered], window)


@jitted
def has_outlier(window: Window) -> bool:
    """Tell whether a residual is extreme, before or after filtering at the last theta tried."""
    largest = stack(0.0)
    for step in range(window.steps):
        e = load(window.residual, step)
        square = e * e / load(window.variance, step)
        largest = if_less(largest, square, square, largest)
    standardized = math.sqrt(max(lane_values(largest)))
    return window.outlier > OUTLIER or standardized > STANDARDIZED_OUTLIER


@jitted
def _queue_wide_starts(signed: bool, window: Window) -> None:
    for at in range(TAME_STARTS if window.student else len(WIDE_STARTS)):
        beta, arch, omega, const, ar = WIDE_STARTS[at]
        start = add_start(window.around, window)
        if not window.student:
            start[CONST], start[AR] = const, window.ols_ar + ar
        start[OMEGA], start[BETA] = omega, beta
        start[RISE], start[FALL] = (arch / 2, arch / 2) if signed else (arch, 0.0)


@pasted
def search_profile(
    evaluate: Evaluate, differentiate: Differentiate, shape: Shape, window: Window
) -> bool:
    """Leave garch's or gjr's highest peak in `window.best`, from the mean and nu now there.

    Tells whether the search was plain: one scan, one peak and no outlier.
    """
    signed, starts = shape.weights == 3, 0
    forget_peaks(window)
    for _ in range(MOST_SCANS):
        copy(window.best, window.around)
        scan(signed, window)
        lowest = queue_peaks(window)
        _queue_hidden_peaks(lowest, window)
        starts += window.start_count
        climb(evaluate, differentiate, shape, window)
        light_tailed = window.student and window.best[INVERSE_NU] < 1 / HEAVY_NU
        if lowest - window.best_loss < RESCAN_GAIN or light_tailed:
            break
    evaluate(window.best, window)
    if has_outlier(window) or not window.best_converged:
        _queue_wide_starts(signed, window)
        climb(evaluate, differentiate, shape, window)
        return False
    return starts == 1
