"""Exponential GARCH (Nelson, 1991), a recursion in log h, with z = e / sqrt(h).

    log h' = omega + alpha (abs(z) - sqrt(2 / pi)) + gamma z + beta log h

With alpha below zero, an error in h would grow from day to day, so that is ruled out.
"""

from garchevt.compiled.symbolic import Value, exp, log
from garchevt.filters.parts import (
    FREE,
    MEAN_SIZE,
    NOT_NEGATIVE,
    WEIGHT,
    Backcast,
    Parameters,
    Volatility,
)


def _first(p: Parameters, backcast: Backcast) -> Value:
    return p.omega + p.beta * log(backcast.square)


def _step(p: Parameters, log_h: Value, e: Value, x: Value) -> Value:
    z = e / exp(log_h / 2)
    return p.omega + p.alpha * (abs(z) - MEAN_SIZE) + p.gamma * z + p.beta * log_h


EGARCH = Volatility(
    _first,
    _step,
    coordinates={"omega": FREE, "alpha": NOT_NEGATIVE, "gamma": FREE, "beta": WEIGHT},
    starts=[
        (0.0, 0.12, -0.07, 0.97),
        (-0.05, 0.25, -0.03, 0.3),
        (0.0, 0.03, -0.02, 0.995),
        (0.0005, 0.0, -0.015, 0.9995),
    ],
    rescale=lambda p, unit: {"omega": p.omega + 2 * (1 - p.beta) * log(unit)},
    variance=lambda log_h: exp(log_h / 2) ** 2,
)
