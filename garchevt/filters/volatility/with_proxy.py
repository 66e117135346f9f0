"""Filters that also take a volatility proxy x, such as the day's range.

x is scaled by its root mean square in the window. delta x^2 is added to a recursion in the
variance, and delta x to one in the volatility.
"""

from collections.abc import Sequence
from dataclasses import replace

from garchevt.compiled.symbolic import Value
from garchevt.filters.parts import (
    NOT_NEGATIVE,
    Backcast,
    Exploration,
    Named,
    Parameters,
    Volatility,
    powers,
)
from garchevt.filters.volatility.gjr import GJR
from garchevt.filters.volatility.ngarch import NGARCH
from garchevt.filters.volatility.tgarch import TGARCH


def with_proxy(plain: Volatility, power: int, start: Sequence[float]) -> Volatility:
    """Add delta x^power to a recursion. `start` is a typical estimate, with delta last."""

    def first(p: Parameters, backcast: Backcast) -> Value:
        x = backcast.proxy_square if power == 2 else backcast.proxy
        return plain.first(p, backcast) + p.delta * x

    def step(p: Parameters, state: Value, e: Value, x: Value) -> Value:
        return plain.step(p, state, e, x) + p.delta * x**power

    def parameters(delta: Value, **others: Value) -> Named:
        return plain.parameters(**others) | {"delta": delta}

    return replace(
        plain,
        first=first,
        step=step,
        coordinates={**plain.coordinates, "delta": NOT_NEGATIVE},
        parameters=parameters,
        starts=[start, *((omega / 2, *rest, omega / 2) for omega, *rest in plain.starts)],
        rescale=powers(omega=power, delta=power),
        nested=None,
        uses_proxy=True,
        exploration=Exploration.NEWTON,
    )


GJRX = with_proxy(GJR, 2, (0.02, 0.78, 0.005, 0.05, 0.15))
NGARCHX = with_proxy(NGARCH, 2, (0.02, 0.74, 0.11, 1.2, 0.13))
TGARCHX = with_proxy(TGARCH, 1, (0.02, 0.8, 0.005, 0.04, 0.15))
