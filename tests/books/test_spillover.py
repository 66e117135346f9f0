"""Volatility that spills over between a book's assets."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.books import joint
from garchevt.books.spillover import spillover

AMOUNTS = dict(zip("ABCD", [1.0, 2.0, -1.0, 1.0], strict=True))


@pytest.fixture(scope="module")
def returns():
    """Give four assets that all move by three standard deviations on the last day."""
    moves = 0.01 * np.random.default_rng(0).standard_t(8, (600, 4))
    moves[-1] = 3 * moves.std()
    return pd.DataFrame(moves, pd.bdate_range("2000-01-03", periods=600), [*AMOUNTS])


def sigma(returns, amounts=AMOUNTS, model="blend", **more):
    return ge.forecast(returns, model, 0.99, positions=amounts, window=500, **more)["sigma"][0]


def test_the_factor_is_its_slow_twins():
    random = np.random.default_rng(0)
    z, risks = random.standard_normal((60, 4)), random.normal(size=(61, 4))
    z[::7, 0] = z[:45, 1] = risks[:3] = 0
    expected = [1.0]
    for day in range(60):
        factor = 0.2 + 0.8 * expected[-1]
        for source in (0, 2, 3):  # the other had not moved within the window
            usual = np.mean([abs(x) for x in z[:45, source] if x])
            if z[day, source] and day >= 3:
                shares = abs(risks[day]) / abs(risks[day]).sum()
                others = np.delete(shares, source).sum()
                factor += 0.1 * others * shares[source] * (abs(z[day, source]) / usual - 1)
        expected.append(factor)
    np.testing.assert_allclose(spillover(z, risks, 45), expected, 1e-12)


def test_it_acts_only_under_the_blend_and_without_ranges(returns, monkeypatch):
    def sigmas():
        ranges = returns.abs() + 0.005
        return sigma(returns), sigma(returns, model="gjr-t-evt"), sigma(returns, proxy=ranges)

    blend, *others = sigmas()
    monkeypatch.setattr(joint, "spillover", lambda z, risks, fitted: 1.0)
    blend_without, *others_without = sigmas()
    assert blend > 1.05 * blend_without
    assert others == others_without


def test_a_dollar_in_a_second_asset_changes_nothing(returns):
    alone = sigma(returns, {"A": 1e6})
    assert sigma(returns, {"A": 1e6, "B": 1.0}) == pytest.approx(alone, 1e-4)


def test_a_forecast_is_the_backtests_row(returns):
    settings = {"positions": AMOUNTS, "window": 500, "start": returns.index[-3]}
    table = ge.backtest(returns, "blend", 0.99, **settings).forecasts
    assert table["sigma"].tolist() == [sigma(returns[:stop]) for stop in (-3, -2, -1)]
