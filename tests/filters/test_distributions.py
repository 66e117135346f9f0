"""Each distribution against arch and against its own density."""

from types import SimpleNamespace

import numpy as np
import pytest
from arch.univariate import SkewStudent
from scipy import integrate

import garchevt as ge
from garchevt.filters.distributions import DISTRIBUTIONS

CASES = [
    ("normal", {}),
    ("t", {"nu": 4.5}),
    *(("skewt", {"nu": 5.0, "skew": x}) for x in (-0.6, 0, 0.3)),
]


@pytest.mark.parametrize(("name", "parameters"), CASES)
def test_every_function_agrees_with_the_density(name, parameters):
    own, p = DISTRIBUTIONS[name], SimpleNamespace(**parameters)

    def moment(power, start):
        def term(z):
            return z**power * np.exp(-own.negative_log_density(p, z, 1.0))

        return integrate.quad(term, start, np.inf)[0]

    assert [moment(power, -np.inf) for power in range(3)] == pytest.approx([1, 0, 1], abs=1e-6)
    for probability in (0.001, 0.025, 0.5, 0.9):
        z = own.exceeded_with(p, probability)
        assert moment(0, z) == pytest.approx(probability, abs=1e-7)
        assert own.survival(p, z) == pytest.approx(probability, 1e-9)
        assert own.partial_mean(p, z) == pytest.approx(moment(1, z), abs=1e-7)


@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
def test_the_skewed_ts_sides_differ_as_in_arch(sp500, side, sign):
    fit = ge.fit(sp500[-1000:], "gjr-skewt")
    shape, row = (
        fit.params[["nu", "skew"]],
        ge.forecast(sp500, "gjr-skewt", 0.99, side=side).iloc[0],
    )
    z = SkewStudent().ppf(0.5 + sign * 0.49, shape)
    assert shape["skew"] < -0.03
    assert row["var"] == pytest.approx(sign * (row["mu"] + row["sigma"] * z))
    run = ge.backtest(sp500[-1001:], "gjr-skewt", 0.99, side=side)
    day, shape = run.forecasts.iloc[0], run.fits.iloc[0][["nu", "skew"]].astype(float)
    below = SkewStudent().cdf([(day["realized"] - day["mu"]) / day["sigma"]], shape)[0]
    assert day["pit"] == pytest.approx(below if sign > 0 else 1 - below)
