"""Threshold GARCH (Zakoian, 1994), a recursion in the volatility s = sqrt(h).

    s' = omega + (alpha + gamma [e < 0]) abs(e) + beta s

`rise` and `fall` are what each sign of e adds to the persistence, (alpha + gamma / 2) E|z| + beta.
"""

from garchevt.compiled.symbolic import Value, if_negative
from garchevt.filters.parts import (
    MEAN_SIZE,
    POSITIVE,
    WEIGHT,
    Backcast,
    Exploration,
    Named,
    Parameters,
    Volatility,
    powers,
)


def _first(p: Parameters, backcast: Backcast) -> Value:
    return p.omega + (p.alpha + p.gamma / 2 + p.beta) * backcast.size


def _step(p: Parameters, s: Value, e: Value, x: Value) -> Value:
    return p.omega + if_negative(e, p.alpha + p.gamma, p.alpha) * abs(e) + p.beta * s


def _parameters(omega: Value, beta: Value, rise: Value, fall: Value) -> Named:
    alpha, gamma = 2 * rise / MEAN_SIZE, 2 * (fall - rise) / MEAN_SIZE
    return {"omega": omega, "alpha": alpha, "gamma": gamma, "beta": beta}


TGARCH = Volatility(
    _first,
    _step,
    coordinates={"omega": POSITIVE, "beta": WEIGHT, "rise": WEIGHT, "fall": WEIGHT},
    parameters=_parameters,
    starts=[
        (0.03, 0.91, 0.015, 0.05),
        (0.85, 0.0, 0.04, 0.06),
        (0.3, 0.58, 0.05, 0.07),
        (0.003, 0.985, 0.003, 0.01),
        (0.0003, 0.9997, 0.0, 0.0),
    ],
    rescale=powers(omega=1),
    variance=lambda s: s**2,
    exploration=Exploration.PROFILE,
)
