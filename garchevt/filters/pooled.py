"""`pooled`: a variance at fixed weights, which is one quadratic form in any positions.

With y the P&L, n what the assets that fell made of it, and v the window's mean of y^2:

    h' = omega v + slow m + alpha y^2 + gamma n^2 + beta h,    m' = rho m + (1 - rho) y^2

It is a scalar asymmetric BEKK on a slow level. For one series, n is min(y, 0).
"""

from dataclasses import dataclass, replace

import numpy as np

from garchevt.compiled.symbolic import Value
from garchevt.data.returns.inputs import Inputs
from garchevt.filters.distributions import DISTRIBUTIONS
from garchevt.filters.estimated import filter_at, windows_for
from garchevt.filters.filtered import Filtered
from garchevt.filters.general.windows import PROXY_SCALE, SCALE
from garchevt.filters.parts import MEANS, NOT_NEGATIVE, Backcast, Parameters, Volatility
from garchevt.filters.schedule import Schedule
from garchevt.filters.specification import Specification

# Chosen on one half of the books of benchmarks/pooled.py, which reports on the other.
WEIGHTS = {"omega": 0.02, "slow": 0.11, "alpha": 0.02, "gamma": 0.18, "beta": 0.76, "rho": 0.98}


def _first(p: Parameters, backcast: Backcast) -> Value:
    h = p.omega + (p.slow + p.alpha + p.gamma / 2 + p.beta) * backcast.square
    return h, backcast.square


def _step(p: Parameters, state: Value, y: Value, falls: Value) -> Value:
    h, m = state
    following = p.omega + p.slow * m + p.alpha * y**2 + p.gamma * falls**2 + p.beta * h
    return following, p.rho * m + (1 - p.rho) * y**2


_VOLATILITY = Volatility(
    _first,
    _step,
    coordinates=dict.fromkeys(WEIGHTS, NOT_NEGATIVE),
    starts=[],
    variance=lambda state: state[0],
    uses_proxy=True,
)
_SPECIFICATION = Specification(MEANS["zero"], _VOLATILITY, DISTRIBUTIONS["normal"])


@dataclass(frozen=True)
class Pooled:
    """A book gives n in the place of the proxy. A series needs none."""

    is_given_falls: bool = False

    def _with_falls(self, inputs: Inputs) -> Inputs:
        if self.is_given_falls:
            return inputs
        return inputs._replace(proxy=np.minimum(inputs.returns, 0))

    def run(self, inputs: Inputs, schedule: Schedule) -> Filtered:
        """Filter each window."""
        windows = windows_for(_SPECIFICATION, self._with_falls(inputs), schedule)
        windows.facts[:, PROXY_SCALE] = windows.facts[:, SCALE]  # n is in the unit of y
        weights = {name: np.full(len(schedule.stops), x) for name, x in WEIGHTS.items()}
        filtered = filter_at(_SPECIFICATION, windows, schedule, weights, True)
        after = filtered.after
        assert after is not None
        return replace(filtered, after=lambda other: after(self._with_falls(other)))
