"""GARCH: h' = omega + alpha e^2 + beta h. Its weights in theta are beta and alpha."""

from typing import Any

from garchevt.compiled.jit import Floats, inlined, jitted
from garchevt.compiled.lanes import Lanes, stack
from garchevt.filters.newton import Shape
from garchevt.filters.tuned import recursion
from garchevt.filters.tuned.definition import Filter
from garchevt.filters.tuned.recursion import BETA, Impact
from garchevt.filters.tuned.search import guess_mean_and_nu, search_profile
from garchevt.filters.tuned.window import Window

ALPHA = BETA + 1
CLEARLY_BEATEN = 0.5  # a richer filter that gains less than this also climbs from garch's peak
_SHAPE = Shape(weights=2, others=0)


@inlined
def _impact(theta: Floats, e: Lanes) -> Impact:
    alpha = theta[ALPHA]
    return Impact(alpha * (e * e), (2 * alpha) * e, stack(2 * alpha), e * e, 2.0 * e)


@inlined
def _opening(theta: Floats, backcast: float) -> tuple[float, Lanes]:
    return theta[ALPHA] * backcast, stack(backcast)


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
def search(window: Window) -> None:
    """Leave the highest peak in `window.best`."""
    guess_mean_and_nu(window)
    search_profile(_evaluate, _differentiate, _SHAPE, window)


def _parameters(theta: Any, scale: Any) -> dict[str, Any]:
    return {"alpha": theta[ALPHA], "beta": theta[BETA]}


GARCH = Filter("garch", _SHAPE, _evaluate, _differentiate, search, _advance, _parameters)
