"""GJR (Glosten, Jagannathan and Runkle, 1993): h' = omega + (alpha + gamma [e < 0]) e^2 + beta h.

`rise` and `fall` are what each sign of e adds to the persistence, alpha + gamma / 2 + beta.
"""

from garchevt.compiled.symbolic import Value, if_negative
from garchevt.filters.parts import (
    POSITIVE,
    WEIGHT,
    Backcast,
    Exploration,
    Named,
    Nested,
    Parameters,
    Volatility,
)
from garchevt.filters.volatility.garch import GARCH


def _first(p: Parameters, backcast: Backcast) -> Value:
    return p.omega + (p.alpha + p.gamma / 2 + p.beta) * backcast.square


def _step(p: Parameters, h: Value, e: Value, x: Value) -> Value:
    return p.omega + if_negative(e, p.alpha + p.gamma, p.alpha) * e**2 + p.beta * h


def _parameters(omega: Value, beta: Value, rise: Value, fall: Value) -> Named:
    return {"omega": omega, "alpha": 2 * rise, "gamma": 2 * (fall - rise), "beta": beta}


GJR = Volatility(
    _first,
    _step,
    coordinates={"omega": POSITIVE, "beta": WEIGHT, "rise": WEIGHT, "fall": WEIGHT},
    parameters=_parameters,
    starts=[
        (0.03, 0.9, 0.015, 0.055),
        (0.4, 0.4, 0.08, 0.12),
        (0.003, 0.985, 0.003, 0.009),
        (0.6, 0.0, 0.15, 0.2),
        (0.0003, 0.9997, 0.0, 0.0),
    ],
    nested=Nested(GARCH, lambda p: [(p.omega, p.beta, p.alpha / 2, p.alpha / 2)]),
    exploration=Exploration.PROFILE,
)
