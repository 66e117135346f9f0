"""The compiled paths, against their recursions in NumPy."""

from types import SimpleNamespace

import numpy as np
import pytest

from garchevt.filters.blend.members import WITH_PROXY, WITHOUT_PROXY
from garchevt.filters.parts import MEANS
from garchevt.filters.paths import Paths, Recursion, proxy_ratios
from garchevt.filters.volatility.registry import VOLATILITIES

CENTRE, SCALE, FIRST_MEAN = 0.002, 0.01, 0.1
RANDOM = np.random.default_rng(0)
RESIDUALS, RATIOS = RANDOM.standard_normal(3000).round(3).clip(-3, 3), RANDOM.uniform(0.3, 2, 3000)
RESIDUALS += RANDOM.uniform(0, 1e-6, 3000)  # so that many share a bin
INNOVATIONS = RANDOM.standard_t(6, (253, 7)) * (RANDOM.random((253, 7)) > 0.1)


def recursion(volatility):
    start = volatility.starts[0] if volatility.starts else (0.02, 0.05, 0.03, 0.6, 0.3)
    parameters = volatility.parameters(**dict(zip(volatility.coordinates, start, strict=True)))
    backcast = SimpleNamespace(square=1.3, size=0.9, proxy=1.1, proxy_square=1.4)
    state = np.array(volatility.first(SimpleNamespace(**parameters), backcast), ndmin=1)
    return Recursion(volatility, {"const": 0.03, "ar": -0.2, **parameters}, state)


def one_path(recursions, innovations, chance_of_move):
    chance, mean = chance_of_move or 1.0, FIRST_MEAN
    states = [tuple(x.state) if len(x.state) > 1 else x.state[0] for x in recursions]
    for z in innovations:
        variances = [x.volatility.variance(s) for x, s in zip(recursions, states, strict=True)]
        sigma, nearest = np.sqrt(variances).mean(), np.abs(RESIDUALS - z).argmin()
        r = chance * (CENTRE + SCALE * mean) + chance**0.5 * SCALE * sigma * z
        yield r
        if chance_of_move and z == 0:
            continue
        is_beyond = not RESIDUALS.min() <= z <= RESIDUALS.max()
        proxy = sigma * RATIOS[nearest] * (z / RESIDUALS[nearest] if is_beyond else 1)
        e, mean = (r - CENTRE) / SCALE - mean, 0.03 - 0.2 * (r - CENTRE) / SCALE
        states = [
            x.volatility.step(SimpleNamespace(**x.parameters), state, e, proxy)
            for x, state in zip(recursions, states, strict=True)
        ]


@pytest.mark.parametrize(
    ("volatilities", "chance_of_move"),
    [
        *(pytest.param([x], None, id=name) for name, x in VOLATILITIES.items()),
        pytest.param([x.volatility for x in WITH_PROXY.values()], 0.9, id="blend with a proxy"),
        pytest.param([x.volatility for x in WITHOUT_PROXY.values()], 0.9, id="blend"),
    ],
)
def test_each_path_follows_the_recursion(volatilities, chance_of_move):
    recursions = [*map(recursion, volatilities)]
    proxy = proxy_ratios(RESIDUALS, RATIOS) if volatilities[0].uses_proxy else None
    paths = Paths(recursions, MEANS["ar"], FIRST_MEAN, (CENTRE, SCALE), proxy, chance_of_move)
    expected = [list(one_path(recursions, row, chance_of_move)) for row in INNOVATIONS]
    returns = paths.returns(INNOVATIONS)
    np.testing.assert_allclose(returns, expected, rtol=1e-10, atol=1e-14)
    assert (paths.returns(INNOVATIONS[250:]) == returns[250:]).all()
