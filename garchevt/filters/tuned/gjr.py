"""GJR: h' = omega + (alpha + gamma [e < 0]) e^2 + beta h.

Its weights in theta are beta, rise = alpha / 2 and fall = (alpha + gamma) / 2. The constraints
say just that these are non-negative and sum to at most 1.
"""

from garchevt.compiled.jit import Floats, inlined, jitted
from garchevt.compiled.lanes import Lanes, if_less, stack
from garchevt.filters.tuned import garch, recursion
from garchevt.filters.tuned.maximise import add_start, copy, forget_maxima, maximise
from garchevt.filters.tuned.recursion import Impact
from garchevt.filters.tuned.scan import MARGIN
from garchevt.filters.tuned.search import guess_mean_and_nu, has_outlier, search_profile
from garchevt.filters.tuned.state import (
    FALL,
    RISE,
    Work,
)

_SMOOTH_FROM = 750  # days; with fewer, the likelihood is too rough to trust one scan


@inlined
def impact(theta: Floats, e: Lanes) -> Impact:
    """Give what a residual adds to the next variance."""
    curvature = if_less(e, 0.0, 4 * theta[FALL], 4 * theta[RISE])
    fall = if_less(e, 0.0, e, 0.0)
    signed = stack(e - fall, fall)
    return Impact(
        curvature * e * (0.5 * e), curvature * e, curvature, signed * (2.0 * e), 4.0 * signed
    )


@inlined
def _opening(theta: Floats, backcast: float) -> tuple[float, Lanes]:
    return (theta[RISE] + theta[FALL]) * backcast, stack(backcast, backcast)


@jitted
def evaluate(theta: Floats, work: Work) -> float:
    """Fill the path at `theta`, and give the negative log-likelihood."""
    return recursion.evaluate(impact, _opening, theta, work)


@jitted
def _differentiate(theta: Floats, work: Work) -> None:
    recursion.differentiate(impact, _opening, theta, work)


@jitted
def _is_clearly_asymmetric(work: Work) -> bool:
    even = work.search.trial
    copy(work.search.best, even)
    even[RISE] = even[FALL] = (even[RISE] + even[FALL]) / 2
    return evaluate(even, work) > work.search.best_nll + MARGIN


@jitted
def search(work: Work) -> None:
    """Search as garch does; then, if garch might rival the result, fit it and search from it too.

    gjr's profile lies above garch's at every beta, so one plain, asymmetric maximum has no rival.
    """
    short = work.window.days < _SMOOTH_FROM
    if short:
        garch.search(work)  # for its mean and nu
    else:
        guess_mean_and_nu(work)
    plain = search_profile(evaluate, _differentiate, True, work)
    if plain and not short and _is_clearly_asymmetric(work):
        return
    copy(work.search.best, work.search.kept)
    own_nll = work.search.best_nll
    garch.search(work)
    rival = work.search.best_nll < own_nll + garch.CLEARLY_BEATEN or has_outlier(work)
    add_start(work.search.kept, work.search)
    if rival:
        start = add_start(work.search.best, work.search)
        start[RISE] = start[FALL] = work.search.best[garch.ALPHA] / 2
    forget_maxima(work.search)
    maximise(evaluate, _differentiate, True, work)
