"""Asymmetric GARCH (Engle, 1990): h' = omega + alpha (e + gamma)^2 + beta h."""

from garchevt.compiled.symbolic import Value
from garchevt.filters.parts import (
    FREE,
    POSITIVE,
    WEIGHT,
    Backcast,
    Named,
    Nested,
    Parameters,
    Volatility,
    powers,
)
from garchevt.filters.volatility.garch import GARCH

# (beta, alpha, gamma). Where garch's alpha is zero, gamma has no slope to follow from its estimate.
_STARTS = (
    (0.85, 0.06, -0.7),
    (0.1, 0.1, 0.0),
    (0.6, 0.1, -0.5),
    (0.98, 0.006, -1.2),
    (0.99, 0.0003, -5.0),
    (0.99, 0.0003, 5.0),
    (0.998, 0.0002, 2.5),
)


def _first(p: Parameters, backcast: Backcast) -> Value:
    return p.omega + p.alpha * (backcast.square + p.gamma**2) + p.beta * backcast.square


def _step(p: Parameters, h: Value, e: Value, x: Value) -> Value:
    return p.omega + p.alpha * (e + p.gamma) ** 2 + p.beta * h


def _parameters(omega: Value, beta: Value, alpha: Value, gamma: Value) -> Named:
    return {"omega": omega, "alpha": alpha, "gamma": gamma, "beta": beta}


AGARCH = Volatility(
    _first,
    _step,
    coordinates={"omega": POSITIVE, "beta": WEIGHT, "alpha": WEIGHT, "gamma": FREE},
    parameters=_parameters,
    starts=[(1 - b - a * (1 + g * g), b, a, g) for b, a, g in _STARTS],
    rescale=powers(omega=2, gamma=1),
    nested=Nested(GARCH, lambda p: [(p.omega, p.beta, p.alpha, 0.0)]),
)
