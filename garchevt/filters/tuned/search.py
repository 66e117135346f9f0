"""The search for the global maximum: scan, maximise, and look wider when in doubt."""

import math

from garchevt.compiled.jit import jitted, pasted
from garchevt.compiled.lanes import if_less, lane_values, load, stack
from garchevt.filters.parts import POSITIVE
from garchevt.filters.tuned.maximise import (
    Differentiate,
    Evaluate,
    add_start,
    copy,
    forget_maxima,
    maximise,
)
from garchevt.filters.tuned.scan import BETAS, MARGIN, queue_maxima, scan
from garchevt.filters.tuned.state import (
    AR,
    BETA,
    CONST,
    FALL,
    GRID,
    INVERSE_NU,
    OMEGA,
    RISE,
    SIZE,
    Work,
)

LOWEST_OMEGA = POSITIVE.lower
FIRST_NU = 8.0
MOST_SCANS = 3
RESCAN_GAIN = 8.0  # a search that beats the scan by this much shows its mean or nu was far off
HEAVY_NU = 5.0  # but above this, nu hardly moves the maxima
FLAT_HEIGHT, FLAT_POINTS = 0.6, 4  # this many points this close to the top may hide two maxima
DRIFTING_BETA = 0.99
OUTLIER, STANDARDIZED_OUTLIER = 12.0, 15.0

# Starts for a window with an outlier: (beta, ARCH weight, omega, const, ar). The likelihood
# can then be highest at a wild mean, one that puts a large residual on the day before the outlier.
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
def guess_mean_and_nu(work: Work) -> None:
    """Set `work.search.best` to the OLS mean and a typical nu, for a first search to start from."""
    for i in range(SIZE):
        work.search.best[i] = 0.0
    work.search.best[AR], work.search.best[INVERSE_NU] = work.window.ols_ar, 1 / FIRST_NU


@jitted
def _queue_hidden_maxima(lowest: float, work: Work) -> None:
    """Queue starts where the grid is too coarse to show a maximum.

    A plateau may hold two. And with omega or the ARCH weights at zero, nothing offsets a
    change in a high beta, so a maximum there can be narrower than the grid.
    """
    first, last, count, cornered = GRID, 0, 0, 0
    for point in range(GRID):
        theta, depth = work.scan.profile_theta[point], work.scan.profile[point] - lowest
        if depth < FLAT_HEIGHT:
            first, last, count = min(first, point), point, count + 1
        if 0 < depth < MARGIN and (theta[OMEGA] <= LOWEST_OMEGA or theta[RISE] + theta[FALL] == 0):
            cornered = point
    if count >= FLAT_POINTS:
        add_start(work.scan.profile_theta[first], work.search)
        add_start(work.scan.profile_theta[last], work.search)
    if BETAS[cornered] > DRIFTING_BETA:
        add_start(work.scan.profile_theta[cornered], work.search)


@jitted
def has_outlier(work: Work) -> bool:
    """Tell whether a residual is extreme, before or after filtering at the last theta tried."""
    largest = stack(0.0)
    for step in range(work.window.steps):
        e = load(work.path.residual, step)
        square = e * e / load(work.path.variance, step)
        largest = if_less(largest, square, square, largest)
    standardized = math.sqrt(max(lane_values(largest)))
    return work.window.outlier > OUTLIER or standardized > STANDARDIZED_OUTLIER


@jitted
def _queue_wide_starts(signed: bool, work: Work) -> None:
    for at in range(TAME_STARTS if work.student else len(WIDE_STARTS)):
        beta, arch, omega, const, ar = WIDE_STARTS[at]
        start = add_start(work.scan.around, work.search)
        if not work.student:
            start[CONST], start[AR] = const, work.window.ols_ar + ar
        start[OMEGA], start[BETA] = omega, beta
        start[RISE], start[FALL] = (arch / 2, arch / 2) if signed else (arch, 0.0)


@pasted
def search_profile(
    evaluate: Evaluate, differentiate: Differentiate, signed: bool, work: Work
) -> bool:
    """Leave garch's or gjr's global maximum in `work.search.best`, from the mean and nu now there.

    Tells whether the search was plain: one scan, one maximum and no outlier.
    """
    starts = 0
    forget_maxima(work.search)
    for _ in range(MOST_SCANS):
        copy(work.search.best, work.scan.around)
        scan(signed, work)
        lowest = queue_maxima(work)
        _queue_hidden_maxima(lowest, work)
        starts += work.search.start_count
        maximise(evaluate, differentiate, signed, work)
        light_tailed = work.student and work.search.best[INVERSE_NU] < 1 / HEAVY_NU
        if lowest - work.search.best_nll < RESCAN_GAIN or light_tailed:
            break
    evaluate(work.search.best, work)
    if has_outlier(work) or not work.search.best_converged:
        _queue_wide_starts(signed, work)
        maximise(evaluate, differentiate, signed, work)
        return False
    return starts == 1
