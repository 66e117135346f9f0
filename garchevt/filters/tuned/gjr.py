"""GJR: h' = omega + (alpha + gamma [e < 0]) e^2 + beta h.

Its weights in theta are beta, rise = alpha / 2 and fall = (alpha + gamma) / 2. The constraints
say just that these are non-negative and sum to at most 1.
"""

from typing import Any

from garchevt.compiled.jit import Floats, inlined, jitted
from garchevt.compiled.lanes import Lanes, if_less, stack
from garchevt.filters.newton import Shape
from garchevt.filters.tuned import garch, recursion
from garchevt.filters.tuned.definition import Filter
from garchevt.filters.tuned.maximise import add_start, climb, copy, forget_peaks
from garchevt.filters.tuned.recursion import BETA, Impact
from garchevt.filters.tuned.scan import FALL, MARGIN, RISE
from garchevt.filters.tuned.search import guess_mean_and_nu, has_outlier, search_profile
from garchevt.filters.tuned.window import Window

_SHAPE = Shape(weights=3, others=0)
_SMOOTH_FROM = 750  # days; with fewer, the likelihood is too rough to trust one scan


@inlined
def _impact(theta: Floats, e: Lanes) -> Impact:
    bend = if_less(e, 0.0, 4 * theta[FALL], 4 * theta[RISE])
    fall = if_less(e, 0.0, e, 0.0)
    signed = stack(e - fall, fall)
    return Impact(bend * e * (0.5 * e), bend * e, bend, signed * (2.0 * e), 4.0 * signed)


@inlined
def _opening(theta: Floats, backcast: float) -> tuple[float, Lanes]:
    return (theta[RISE] + theta[FALL]) * backcast, stack(backcast, backcast)


@jitted
def _evaluate(theta: Floats, window: Window) -> float:
    return recursion.evaluate(_impact, _opening, theta, window)


@jitted
def _differentiate(theta: Floats, window: Window) -> None:
    recursion.differentiate(_impact, _opening, theta, window)


@jitted
def _advance(theta: Floats, e: float, h: float, trend: float) -> tuple[float, float]:
    return recursion.advance(_impact, theta, e, h), trend


@jitted
def _is_clearly_asymmetric(window: Window) -> bool:
    even = window.trial
    copy(window.best, even)
    even[RISE] = even[FALL] = (even[RISE] + even[FALL]) / 2
    return _evaluate(even, window) > window.best_loss + MARGIN


@jitted
def _search(window: Window) -> None:
    """Search as garch does; then, if garch might rival the result, fit it and climb from it too.

    gjr's profile lies above garch's at every beta, so one plain, asymmetric peak has no rival.
    """
    short = window.days < _SMOOTH_FROM
    if short:
        garch.search(window)  # for its mean and nu
    else:
        guess_mean_and_nu(window)
    plain = search_profile(_evaluate, _differentiate, _SHAPE, window)
    if plain and not short and _is_clearly_asymmetric(window):
        return
    copy(window.best, window.kept)
    own_loss = window.best_loss
    garch.search(window)
    rival = window.best_loss < own_loss + garch.CLEARLY_BEATEN or has_outlier(window)
    add_start(window.kept, window)
    if rival:
        start = add_start(window.best, window)
        start[RISE] = start[FALL] = window.best[garch.ALPHA] / 2
    forget_peaks(window)
    climb(_evaluate, _differentiate, _SHAPE, window)


def _parameters(theta: Any, scale: Any) -> dict[str, Any]:
    return {"alpha": 2 * theta[RISE], "gamma": 2 * (theta[FALL] - theta[RISE]), "beta": theta[BETA]}


GJR = Filter("gjr", _SHAPE, _evaluate, _differentiate, _search, _advance, _parameters)
