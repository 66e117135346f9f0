"""The blend's members. Each adds to a short memory a slow moving average m of its input u.

u is the volatility proxy, or without one the size of the residual. The t has fixed degrees of
freedom: it only weighs the days, and the tail is estimated afterwards.
"""

from collections.abc import Mapping
from typing import ClassVar

from garchevt.compiled.symbolic import Value, if_negative, sqrt
from garchevt.filters.distributions import StudentT
from garchevt.filters.parts import (
    MEAN_SIZE,
    MEANS,
    NOT_NEGATIVE,
    Backcast,
    Bounds,
    Named,
    Parameters,
    Volatility,
    powers,
)
from garchevt.filters.specification import Specification

SLOW_DECAY = 0.985
NU = 10.0
MEAN = MEANS["ar"]
_State = tuple[Value, Value]
_SHARED = {"omega": Bounds(1e-4), "beta": Bounds(0, 0.995), "kappa": NOT_NEGATIVE}
_SHIFT = {"alpha": Bounds(1e-3), "gamma": Bounds(-5, 5)}  # with no alpha, gamma would be anything


class _FixedT(StudentT):
    coordinates: ClassVar[Mapping[str, Bounds]] = {}
    start: ClassVar[tuple[float, ...]] = ()

    def parameters(self, *coordinates: Value) -> Named:
        return {}

    def information(self, p: Parameters) -> Value:
        return super().information(Parameters(nu=NU))

    def negative_log_density(self, p: Parameters, e: Value, variance: Value) -> Value:
        return super().negative_log_density(Parameters(nu=NU), e, variance)


def _slowly(m: Value, u: Value) -> Value:
    return SLOW_DECAY * m + (1 - SLOW_DECAY) * u


def _ngarch(p: Parameters, state: _State, e: Value, x: Value) -> _State:
    h, m = state
    h = p.omega + p.beta * h + p.kappa * m + p.alpha * (e - p.gamma * sqrt(h)) ** 2
    return h, _slowly(m, e**2)


def _ngarchx(p: Parameters, state: _State, e: Value, x: Value) -> _State:
    return _ngarch(p, state, e, x)[0] + p.delta * x**2, _slowly(state[1], x**2)


def _tgarch(p: Parameters, state: _State, e: Value, x: Value) -> _State:
    (s, m), u = state, abs(e) / MEAN_SIZE
    s = p.omega + p.beta * s + p.kappa * m + p.alpha * u + p.gamma * if_negative(e, -e, 0.0)
    return s, _slowly(m, u)


def _avgarchx(p: Parameters, state: _State, e: Value, x: Value) -> _State:
    s, m = state
    # Hentschel's shifted absolute value, rounded so that the likelihood has no kinks in gamma.
    news = sqrt((e - p.gamma * s) ** 2 + (s / 2) ** 2)
    return p.omega + p.beta * s + p.kappa * m + p.alpha * news + p.delta * x, _slowly(m, x)


def _member(
    step: Value, power: int, own: Mapping[str, Bounds], start: tuple[float, ...]
) -> Specification:
    """Make a member whose state is the volatility to a power."""
    uses_proxy = "delta" in own

    def first(p: Parameters, backcast: Backcast) -> _State:
        level = backcast.square if power == 2 else backcast.size / MEAN_SIZE
        proxy = backcast.proxy_square if power == 2 else backcast.proxy
        return level, proxy if uses_proxy else level

    volatility = Volatility(
        first,
        step,
        {**_SHARED, **own},
        [start],
        rescale=powers(**dict.fromkeys(("omega", *("kappa", "delta") * uses_proxy), power)),
        variance=lambda state: state[0] if power == 2 else state[0] ** 2,
        uses_proxy=uses_proxy,
    )
    return Specification(MEAN, volatility, _FixedT())


_WITH_DELTA = {**_SHIFT, "delta": NOT_NEGATIVE}
_WEIGHTS = {"alpha": NOT_NEGATIVE, "gamma": NOT_NEGATIVE}
WITH_PROXY = {
    "ngarchx": _member(_ngarchx, 2, _WITH_DELTA, (0.02, 0.66, 0.05, 0.06, 1.2, 0.13)),
    "avgarchx": _member(_avgarchx, 1, _WITH_DELTA, (0.02, 0.68, 0.05, 0.08, 0.9, 0.12)),
}
WITHOUT_PROXY = {
    "ngarch": _member(_ngarch, 2, _SHIFT, (0.02, 0.78, 0.05, 0.08, 0.9)),
    "tgarch": _member(_tgarch, 1, _WEIGHTS, (0.02, 0.8, 0.08, 0.03, 0.1)),
}
