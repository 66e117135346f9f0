"""GARCH (Bollerslev, 1986): h' = omega + alpha e^2 + beta h."""

from garchevt.compiled.symbolic import Value
from garchevt.filters.parts import POSITIVE, WEIGHT, Backcast, Exploration, Parameters, Volatility


def _first(p: Parameters, backcast: Backcast) -> Value:
    return p.omega + (p.alpha + p.beta) * backcast.square


def _step(p: Parameters, h: Value, e: Value, x: Value) -> Value:
    return p.omega + p.alpha * e**2 + p.beta * h


GARCH = Volatility(
    _first,
    _step,
    coordinates={"omega": POSITIVE, "beta": WEIGHT, "alpha": WEIGHT},
    parameters=lambda omega, beta, alpha: {"omega": omega, "alpha": alpha, "beta": beta},
    starts=[
        (0.03, 0.9, 0.07),
        (0.8, 0.0, 0.15),
        (0.3, 0.55, 0.15),
        (0.003, 0.985, 0.012),
        (0.0003, 0.9997, 0.0),
    ],
    exploration=Exploration.PROFILE,
)
