"""Component GARCH (Engle and Lee, 1999): a variance h that reverts to a moving trend m.

    m' = omega + rho m + phi (e^2 - h)
    h' = m' + alpha (e^2 - m) + beta (h - m)

With carry = beta - phi and pull = rho - alpha - beta, the constraints say just that alpha, phi,
carry and pull are not negative, and sum to rho <= 1.
"""

import numpy as np

from garchevt.compiled.symbolic import Value
from garchevt.filters.parts import (
    POSITIVE,
    WEIGHT,
    Backcast,
    Exploration,
    Named,
    Nested,
    Parameters,
    Starts,
    Volatility,
)
from garchevt.filters.volatility.garch import GARCH

# (alpha, beta, rho, phi), one in each region where maxima occur on real windows.
_REGIONS = (
    (0.1, 0.4, 0.995, 0.015),  # a quick component on a slow one
    (0.05, 0.3, 0.99, 0.12),  # and on a restless one
    (0.05, 0.6, 0.99, 0.12),
    (0.05, 0.93, 0.99, 0.12),  # two components that are much alike
    (0.15, 0.6, 0.8, 0.03),  # both quick
    (0.01, 0.8, 0.99, 0.03),  # a trend, and little else
    (0.35, 0.0, 0.9995, 0.0),  # one-day shocks on a drifting level
    (0.05, 0.8, 0.9995, 0.0),  # longer ones
)


def _first(p: Parameters, backcast: Backcast) -> Value:
    return (p.omega + p.rho * backcast.square,) * 2


def _step(p: Parameters, state: Value, e: Value, x: Value) -> Value:
    h, m = state
    pull = p.rho - p.alpha - p.beta  # with m' put into h'
    following = p.omega + (p.alpha + p.phi) * e**2 + (p.beta - p.phi) * h + pull * m
    return following, p.omega + p.rho * m + p.phi * (e**2 - h)


def _parameters(omega: Value, alpha: Value, phi: Value, carry: Value, pull: Value) -> Named:
    beta = phi + carry
    return {"omega": omega, "alpha": alpha, "beta": beta, "rho": alpha + beta + pull, "phi": phi}


def _start(omega: Value, alpha: Value, beta: Value, rho: Value, phi: Value) -> tuple[Value, ...]:
    beta = np.maximum(beta, phi)
    return omega, alpha, phi, beta - phi, rho - alpha - beta


def _from_garch(p: Parameters) -> Starts:
    """Put garch on a drifting level; take it as the trend; try each region at its level."""
    persistence = p.alpha + p.beta
    level = np.clip(p.omega / (1 - persistence), 0.2, 2.0)
    return [
        _start(level / 1000, p.alpha, np.minimum(0.98 * p.beta, 0.999 - p.alpha), 0.999, 0.0),
        _start(p.omega, 0.015 * persistence, 0.955 * persistence, persistence, p.alpha),
        *(_start(level * (1 - rho), alpha, beta, rho, phi) for alpha, beta, rho, phi in _REGIONS),
    ]


def _as_garch(p: Parameters) -> Starts:
    """Take garch as the short-run part, and as the trend."""
    persistence = p.alpha + p.beta
    return [
        _start(p.omega, p.alpha, p.beta, persistence, 0.0),
        _start(p.omega, 0.0, persistence / 2, persistence, p.alpha),
    ]


CGARCH = Volatility(
    _first,
    _step,
    coordinates={"omega": POSITIVE, **dict.fromkeys(("alpha", "phi", "carry", "pull"), WEIGHT)},
    parameters=_parameters,
    starts=[],
    variance=lambda state: state[0],
    nested=Nested(GARCH, _as_garch, _from_garch),
    exploration=Exploration.SCORING,
)
