"""Asymmetric GARCH (Engle): h' = omega + alpha (e + gamma)^2 + beta h.

Its weights in theta are beta and alpha, as for garch, and gamma follows them.
"""

from typing import Any

from garchevt.compiled.jit import Floats, inlined, jitted
from garchevt.compiled.lanes import Lanes, fma, load, stack, totals
from garchevt.filters.newton import Shape
from garchevt.filters.tuned import garch, recursion
from garchevt.filters.tuned.definition import Filter
from garchevt.filters.tuned.garch import ALPHA
from garchevt.filters.tuned.maximise import add_start, climb, copy, forget_peaks
from garchevt.filters.tuned.recursion import BETA, Impact
from garchevt.filters.tuned.window import OMEGA, Window

GAMMA = ALPHA + 1
_CLEAR_SLANT = 3.0  # a gain over garch that rules out peaks with the other sign of gamma
_SHAPE = Shape(weights=2, others=1)

# (beta, alpha, gamma). Where garch's alpha is zero, gamma has no slope to follow from its peak.
_STARTS = (
    (0.3, 0.2, 0.0),
    (0.85, 0.06, -0.7),
    (0.98, 0.006, -1.2),
    (0.98, 0.006, 1.2),
    (0.998, 0.0002, -2.5),
    (0.998, 0.0002, 2.5),
)


@inlined
def _impact(theta: Floats, e: Lanes) -> Impact:
    alpha, shifted = theta[ALPHA], e + theta[GAMMA]
    square, slope, bend = shifted * shifted, (2 * alpha) * shifted, stack(2 * alpha)
    return Impact(alpha * square, slope, bend, stack(square, slope), stack(2.0 * shifted, bend))


@inlined
def _opening(theta: Floats, backcast: float) -> tuple[float, Lanes]:
    square = backcast + theta[GAMMA] * theta[GAMMA]
    return theta[ALPHA] * square, stack(square, 2 * theta[ALPHA] * theta[GAMMA])


@jitted
def _evaluate(theta: Floats, window: Window) -> float:
    return recursion.evaluate(_impact, _opening, theta, window)


@jitted
def _differentiate(theta: Floats, window: Window) -> None:
    on_first = recursion.differentiate(_impact, _opening, theta, window)
    sums = stack(0.0, 0.0)
    for step in range(window.steps):
        sums = fma(load(window.adjoint, step), stack(1.0, load(window.residual, step)), sums)
    weight, weighted_e = totals(sums)
    cross = 2 * (weighted_e + (weight + on_first) * theta[GAMMA])
    window.hessian[ALPHA, GAMMA] += cross
    window.hessian[GAMMA, ALPHA] += cross
    window.hessian[GAMMA, GAMMA] += 2 * (weight + on_first) * theta[ALPHA]


@jitted
def _advance(theta: Floats, e: float, h: float, trend: float) -> tuple[float, float]:
    return recursion.advance(_impact, theta, e, h), trend


@jitted
def _search(window: Window) -> None:
    """Fit garch, then climb from it and from starts of each memory and slant."""
    garch.search(window)
    copy(window.best, window.kept)
    garch_loss = window.best_loss
    forget_peaks(window)
    add_start(window.kept, window)
    climb(_evaluate, _differentiate, _SHAPE, window)
    slant = window.best[GAMMA] if window.best_loss < garch_loss - _CLEAR_SLANT else 0.0
    for beta, alpha, gamma in _STARTS:
        if gamma * slant < 0:
            continue
        start = add_start(window.kept, window)
        start[BETA], start[ALPHA], start[GAMMA] = beta, alpha, gamma
        start[OMEGA] = 1 - beta - alpha * (1 + gamma * gamma)
    climb(_evaluate, _differentiate, _SHAPE, window)


def _parameters(theta: Any, scale: Any) -> dict[str, Any]:
    return {"alpha": theta[ALPHA], "gamma": scale * theta[GAMMA], "beta": theta[BETA]}


AGARCH = Filter("agarch", _SHAPE, _evaluate, _differentiate, _search, _advance, _parameters)
