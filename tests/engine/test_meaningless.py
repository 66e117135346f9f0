"""A number that means nothing is not ok: an unstable simulation, or a forecast in a dead calm."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchevt as ge
from garchevt.engine.stability import rests_on_few_paths

pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")


def status_of(subject, model, levels=0.99, **options):
    return ge.forecast(subject, model, levels, **options)["status"].iloc[0]


def calmed(returns, days):
    calm = returns.copy()
    calm.iloc[-days:] *= 0.02
    return calm


@pytest.fixture(scope="module")
def eurchf(reference):
    return ge.read_returns(reference / "series" / "eurchf.csv")[:"2015-06-30"]


@pytest.mark.parametrize("model", ["egarch-t", "egarch-t-evt"])
@pytest.mark.parametrize(("side", "horizon"), [("long", 10), ("short", 20)])
def test_explosive_paths_are_flagged_whatever_the_seed(eurchf, model, side, horizon):
    options = {"side": side, "horizon": horizon, "paths": 2000}  # so few often miss the explosion
    assert {status_of(eurchf, model, seed=x, **options) for x in range(5)} == {"unstable_paths"}


def test_the_flag_is_for_the_paths_and_not_for_the_series(eurchf):
    assert status_of(eurchf, "egarch-t") == "ok"
    assert status_of(eurchf, "gjr-t", horizon=10) == "ok"
    assert status_of(1e4 * eurchf, "egarch-t", horizon=10, paths=2000) == "unstable_paths"


@pytest.mark.parametrize("amount", [1e6, -1e6])
def test_a_books_explosive_paths_are_flagged(eurchf, sp500, amount):
    returns = pd.DataFrame({"franc": eurchf, "index": sp500.reindex(eurchf.index).fillna(0)})
    book = ge.Book({"franc": amount, "index": 1e3}, np.exp(returns.cumsum()))
    assert status_of(book, "egarch-t", horizon=10, paths=5000) == "unstable_paths"


@pytest.mark.parametrize(("wild_path", "expected"), [(4, False), (500, True), (-5000, True)])
def test_one_path_may_carry_neither_es_nor_sigma(wild_path, expected):
    losses = np.sort(np.append(stats.norm.ppf(np.arange(1, 10_000) / 10_000), wild_path))[::-1]
    worst = losses[:100]
    moments = (losses.mean(), losses.std())
    assert rests_on_few_paths(losses, *moments, worst.mean(), stats.sem(worst)) == expected


def test_a_run_is_flagged_if_a_few_paths_carry_it(sp500):
    # No one shock explodes this filter, but over weeks its variance is a product of many.
    model, options = ge.Model("ewma", decay=0.5), {"horizon": 60, "paths": 5000}
    runs = pd.concat([ge.forecast(sp500, model, 0.99, seed=x, **options) for x in range(20)])
    by_es = runs.sort_values("es")["status"]
    assert (by_es.iloc[0], by_es.iloc[-1]) == ("ok", "unstable_paths")


@pytest.mark.parametrize("model", ["gjr-t-evt", "garch-normal", "egarch-t", "blend", "ewma"])
@pytest.mark.parametrize("days", [100, 700])
def test_a_dead_calm_is_flagged_in_any_unit_and_at_any_level(sp500, model, days):
    returns = sp500[2000:3000]
    calm = calmed(returns, days)
    assert status_of(returns, model) == "ok"
    assert status_of(calm, model) == "dead_calm"
    assert status_of(1e4 * calm, model, 0.95, side="short") == "dead_calm"
    assert status_of(calm, model, 0.6) == "dead_calm"


def test_a_dead_calm_is_flagged_beyond_one_day_and_in_a_book(sp500, market):
    assert status_of(calmed(sp500, 100), "ewma", horizon=10, paths=5000) == "dead_calm"
    returns = np.log(market[["SPX", "NDX"]]).diff()[1:]
    for model in ("gjr-t-evt", "blend"):
        for moves, expected in ((returns, "ok"), (calmed(returns, 100), "dead_calm")):
            book = ge.Book({"SPX": 2e6, "NDX": -1e6}, np.exp(moves.cumsum()))
            assert status_of(book, model, window=500) == expected


def test_a_forecast_that_remembers_the_large_moves_is_ok(sp500):
    assert status_of(calmed(sp500, 100), "hs") == "ok"


@pytest.mark.parametrize("refit_every", [1, 30])
def test_the_calm_days_of_a_backtest_are_those_of_the_rule(sp500, refit_every):
    returns = calmed(sp500[:700], 330)
    table = ge.backtest(returns, "ewma", 0.99, 250, refit_every).forecasts
    expected = []
    for row, var in enumerate(table["var"]):
        window = returns.iloc[row - row % refit_every : 250 + row]
        expected.append("dead_calm" if (window.abs() > 8 * var).mean() > 0.02 else "ok")
    assert table["status"].tolist() == expected
    assert set(expected) == {"ok", "dead_calm"}


def test_a_backtest_flags_the_paths_that_each_nights_forecast_does(reference):
    returns = ge.read_returns(reference / "series" / "eurchf.csv")[:"2016"][-1200:]
    options = {"horizon": 20, "paths": 2000}
    table = ge.backtest(returns, "egarch-t", 0.99, **options).forecasts
    nights = [status_of(returns[:day], "egarch-t", **options) for day in table["as_of"]]
    assert table["status"].tolist() == nights
    assert {"ok", "unstable_paths"} <= set(nights)
