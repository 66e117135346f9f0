"""`pooled` against a covariance matrix that is worked out in full."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.filters.pooled import WEIGHTS

WINDOW = 500
HELD = {"SPX": 3e6, "NDX": -1.5e6, "OIL": 3e5}


def covariance(returns):
    """Run the matrix recursion. Its start is forgotten to within 1e-5."""
    p, level = WEIGHTS, returns.T @ returns / len(returns)
    h = m = level
    for r in returns:
        news, falls = np.outer(r, r), np.outer(np.minimum(r, 0), np.minimum(r, 0))
        h = p["omega"] * level + p["slow"] * m + p["alpha"] * news + p["beta"] * h
        h, m = h + p["gamma"] * falls, p["rho"] * m + (1 - p["rho"]) * news
    return h


def test_one_covariance_serves_any_positions(market):
    matrix = covariance(market[list(HELD)].pct_change()[-WINDOW:].to_numpy())
    for amounts in np.random.default_rng(0).normal(size=(4, 3)) * 1e6:
        book = ge.Book(dict(zip(HELD, amounts, strict=True)), market)
        sigma = book.forecast("pooled", 0.99, WINDOW)["sigma"][0]
        assert sigma == pytest.approx(np.sqrt(amounts @ matrix @ amounts), 1e-4)


def test_a_series_is_filtered_alike_whatever_proxy_another_model_takes(sp500):
    returns = sp500[-WINDOW - 20 :]
    sigma = ge.forecast(returns, "pooled", 0.99, WINDOW)["sigma"][0]
    assert sigma**2 == pytest.approx(covariance(returns[-WINDOW:].to_numpy()[:, None]), 1e-4)
    alone = ge.backtest(returns, "pooled", 0.99, WINDOW).forecasts
    ranges = returns.abs() + 0.005
    study = ge.compare(returns, ["pooled", "gjrx-t-evt"], 0.99, WINDOW, proxy=ranges)
    assert list(study.forecasts.query("model == 'pooled'")["var"]) == list(alone["var"])


@pytest.mark.parametrize("horizon", [1, 5])
def test_a_books_forecast_is_its_backtests_row(market, horizon):
    book, asked = ge.Book(HELD, market), {"horizon": horizon, "paths": 2000 * (horizon > 1) or None}
    row = ge.backtest(book, "pooled", 0.99, 670, **asked).forecasts.iloc[-1]
    alone = book.forecast("pooled", 0.99, 670, as_of=row["as_of"], **asked).iloc[0]
    pd.testing.assert_series_equal(alone[["var", "es"]], row[["var", "es"]], check_names=False)


def test_paths_follow_the_recursion(sp500):
    one, ten = (
        ge.forecast(sp500, "pooled", 0.99, horizon=days, as_of=day)["sigma"][0]
        for day, days in (("2008-10-15", 1), ("2008-10-15", 10))
    )
    calm_one, calm_ten = (
        ge.forecast(sp500, "pooled", 0.99, horizon=days, as_of="2017-10-16")["sigma"][0]
        for days in (1, 10)
    )
    assert ten / one < np.sqrt(10) < calm_ten / calm_one
