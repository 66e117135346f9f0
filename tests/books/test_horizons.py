"""A book beyond one day: it holds its quantities."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge

SETTINGS = {"levels": 0.99, "window": 500}


@pytest.mark.parametrize("seed", range(8))
def test_a_book_of_one_position_is_that_series(market, seed):
    random = np.random.default_rng(seed)
    name, model = (
        random.choice(["SPX", "NDX", "OIL"]),
        ["gjr-t-evt", "garch-normal-evt", "blend", "hs"][seed // 2],
    )
    amount, as_of = (-1) ** seed * random.uniform(1e4, 1e7), market.index[random.integers(550, 700)]
    settings = SETTINGS | {"horizon": [1, 20], "paths": None, "as_of": as_of}
    book = ge.Book({name: amount}, market).forecast(model, **settings)
    series = ge.forecast(np.log(market[name]).diff()[1:], model, position=amount, **settings)
    assert book["var_amount"][0] == pytest.approx(series["var_amount"][0], rel=0.05)
    assert book["var_amount"][1] == pytest.approx(series["var_amount"][1], rel=1e-3)


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
@pytest.mark.parametrize("model", ["gjr-t-evt", "garch-t", "normal", "ewma", "hs", "blend"])
def test_a_long_book_never_loses_more_than_it_holds(model):
    random, days = np.random.default_rng(0), pd.bdate_range("2020", periods=501)
    size = np.append(np.full(480, 0.3), np.full(21, 0.9))[:, None]
    moves = size * (random.standard_t(4, (501, 1)) + random.standard_t(4, (501, 3))) / 2
    book = ge.Book({0: 5e5, 1: 3e5, 2: 2e5}, pd.DataFrame(moves, days), unit="fraction")
    table = book.forecast(model, 0.999, 500, horizon=[1, 20, 60], paths=20_000)
    exact = book.forecast(model, 0.999, 500)
    stress = book.stress(horizon=20)
    for losses in (table, exact, stress):
        assert 4e5 < losses["var_amount"].min() <= losses["es_amount"].max() <= 1e6


def test_historical_paths_are_whole_past_days_compounded(market):
    amounts = pd.Series({"SPX": 3e6, "NDX": -2e6, "OIL": -1e6})
    past = np.log(market[amounts.index]).diff()[-500:].to_numpy()
    days = np.random.default_rng(1).integers(500, size=(200_000, 20))
    profits = np.expm1(sum(past[day] for day in days.T)) * amounts.to_numpy()
    worst = profits[np.argsort(profits.sum(axis=1))[:2000]]
    book = ge.Book(amounts, market)
    forecast = book.forecast("hs", horizon=20, paths=200_000, **SETTINGS).iloc[0]
    assert forecast["var"] == pytest.approx(-worst[-1].sum(), rel=0.015)
    assert forecast["es"] == pytest.approx(-worst.mean(axis=0).sum(), rel=0.015)
    parts = book.contributions("hs", horizon=20, **SETTINGS).set_index("series")
    error = worst.std(axis=0).max() * (1 / 500 + 1 / 2000) ** 0.5  # of the two simulations
    np.testing.assert_allclose(
        parts["es_contribution"][amounts.index], -worst.mean(axis=0), atol=3 * error
    )


def test_the_paths_have_the_correlations():
    """Two assets have lately moved against each other, which the joint model sees best."""
    random, days = np.random.default_rng(3), pd.bdate_range("2020", periods=500)
    first, second = 0.01 * random.standard_normal((2, 500))
    second[-120:] = -first[-120:]
    first[-120:], second[-120:] = first[-120:] * 0.7, second[-120:] * 0.7
    returns = pd.DataFrame({"A": first, "B": second}, days)
    book = ge.Book({"A": 1e6, "B": -1e6}, returns)
    alone = ge.forecast(np.expm1(returns) @ [1e6, -1e6], "garch-normal", **SETTINGS)["sigma"][0]
    one, two = book.forecast("garch-normal", horizon=[1, 2], **SETTINGS)["sigma"]
    assert abs(one / alone - 1) > 0.04
    assert two == pytest.approx(2**0.5 * one, rel=0.015)


def test_a_periods_outcome_is_what_its_first_days_quantities_made(market):
    held = pd.DataFrame({"series": ["SPX", "NDX"], "amount": [2e6, -1e6], "fx": ["", "EURUSD"]})
    run = ge.backtest(ge.Book(held, market), "ewma", horizon=20, paths=2000, **SETTINGS).forecasts
    start, end = market.loc[run["as_of"]].to_numpy(), market.loc[run["date"]].to_numpy()
    (spx, ndx, _, rate), (spx_end, ndx_end, _, rate_end) = start.T, end.T
    made = 2e6 / spx * (spx_end - spx) - 1e6 / ndx * (ndx_end * rate_end - ndx * rate)
    np.testing.assert_allclose(run["realized_amount"], made, 1e-9)
    assert list(run["as_of"][1:]) == list(run["date"][:-1])
