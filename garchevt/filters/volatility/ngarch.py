"""Nonlinear asymmetric GARCH (Engle and Ng, 1993).

    h' = omega + alpha (e - gamma sqrt(h))^2 + beta h

`news` is what e adds to the persistence, alpha (1 + gamma^2) + beta. Without a bound, gamma can
grow for ever as alpha shrinks.
"""

from garchevt.compiled.symbolic import Value, sqrt
from garchevt.filters.parts import POSITIVE, WEIGHT, Backcast, Bounds, Named, Parameters, Volatility


def _first(p: Parameters, backcast: Backcast) -> Value:
    return p.omega + (p.alpha * (1 + p.gamma**2) + p.beta) * backcast.square


def _step(p: Parameters, h: Value, e: Value, x: Value) -> Value:
    return p.omega + p.alpha * (e - p.gamma * sqrt(h)) ** 2 + p.beta * h


def _parameters(omega: Value, beta: Value, news: Value, gamma: Value) -> Named:
    return {"omega": omega, "alpha": news / (1 + gamma**2), "gamma": gamma, "beta": beta}


NGARCH = Volatility(
    _first,
    _step,
    coordinates={"omega": POSITIVE, "beta": WEIGHT, "news": WEIGHT, "gamma": Bounds(-10, 10)},
    parameters=_parameters,
    starts=[
        (0.03, 0.84, 0.13, 0.9),
        (0.75, 0.05, 0.2, 0.2),
        (0.2, 0.65, 0.15, 0.5),
        (0.003, 0.97, 0.027, 1.0),
        (0.001, 0.92, 0.079, 8.0),
        (0.001, 0.97, 0.029, -8.0),
    ],
)
