"""A combination, against its members' own backtests put together by hand."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.engine import workers

MEMBERS = ["gjr-t-evt", "ewma", "hs"]
LEVELS = [0.95, 0.99]


@pytest.mark.parametrize(
    "asked", [{"position": -1e6}, {"horizon": 3, "paths": 2000}, {"refit_every": 9}]
)
def test_equal_weights_give_the_mean(asked, sp500):
    each = [ge.backtest(sp500[:1100], x, LEVELS, **asked).forecasts for x in MEMBERS]
    combined = ge.backtest(sp500[:1100], ge.combine(MEMBERS), LEVELS, **asked).forecasts
    for name in combined.columns.intersection(["var", "es", "es_amount", "var_error"]):
        np.testing.assert_allclose(combined[name], sum(x[name] for x in each) / 3, rtol=1e-14)
    assert set(combined["status"]) == {"ok"}


def test_weights_go_by_the_members_past_scores(sp500):
    returns, known = sp500[:900], {"window": 300, "events": sp500.index[5:1000:40]}
    scores, var = [], []
    for member in ("gjr-t-evt", "garch-normal"):
        days = ge.backtest(returns, member, 0.95, **known).forecasts
        beyond = (-days["realized"] - days["var"]).clip(lower=0)
        fz0 = (beyond / 0.05 + days["var"]) / days["es"] + np.log(days["es"])
        scores.append(fz0.rolling(250, min_periods=1).sum().shift(fill_value=0))
        var.append(days["var"])
    weight = 1 / (1 + np.exp(0.05 * (scores[0] - scores[1])))
    model = ge.combine(["gjr-t-evt", "garch-normal"], "score")
    combined = ge.backtest(returns, model, 0.95, **known).forecasts
    assert weight.std() > 0.02
    np.testing.assert_allclose(combined["weight_gjr-t-evt"], weight, rtol=1e-9)
    np.testing.assert_allclose(combined["var"], weight * var[0] + (1 - weight) * var[1], rtol=1e-9)


def test_no_cut_and_no_later_value_changes_a_weighted_forecast(sp500, monkeypatch):
    returns = sp500[:800]
    finished = ge.backtest(returns, "normal", LEVELS, 200).forecasts

    def model(frame):
        sigma = returns.rolling(40).std().shift()
        return ge.combine(["ewma", ge.Given(frame), ge.Given(sigma=sigma, name="b")], "score")

    whole = ge.backtest(returns, model(finished), window=300).forecasts
    monkeypatch.setitem(workers.CHUNK_SIZES, "numba", 20_000)
    pd.testing.assert_frame_equal(
        ge.backtest(returns, model(finished), window=300).forecasts, whole, check_exact=True
    )
    for day in (300, 420, 700):
        is_later = finished["date"] > returns.index[day]
        changed = finished.assign(es=finished["es"] * (1 + is_later))
        row = whole[whole["date"] == returns.index[day]]
        assert (
            ge.forecast(returns[:day], model(changed), window=300)["es"].tolist()
            == row["es"].tolist()
        )


def test_a_members_fault_is_the_combinations(sp500):
    frame = ge.backtest(sp500[:1050], "ewma", 0.99).forecasts
    frame.loc[3, "status"] = "stale_price"
    run = ge.backtest(sp500, ge.combine(["hs", ge.Given(frame.drop(5))]))
    assert run.forecasts["status"][2:7].tolist() == ["ok", "stale_price", "ok", "not_given", "ok"]
    assert len(run.forecasts) == 50


def test_a_book_with_limits(market):
    book = ge.Book({"SPX": 1e6, "OIL": -2e5}, market, nav=1e6, limit="5%", benchmark="NDX")
    both, each = ge.combine(["gjr-t-evt", "normal"]), ("gjr-t-evt", "normal")
    for ask, column in ((book.forecast, "limit_used"), (book.contributions, "var_contribution")):
        mean = sum(ask(x, 0.99, 500)[column] for x in each) / 2
        np.testing.assert_allclose(ask(both, 0.99, 500)[column], mean)
    with pytest.raises(ge.SettingError, match="Use equal weights"):
        book.forecast(ge.combine(each, "score"), window=300)


def test_the_record(tmp_path, sp500):
    model = ge.combine(["blend", "es-caviar"], "score", name="best")
    night = ge.nightly(
        [], tmp_path / "a.db", model, 0.975, sample="sp500", backfill=0, proxy="none"
    )
    assert night.forecasts["var"][0] == ge.forecast(sp500, model, 0.975)["var"][0]
    assert ge.history(tmp_path / "a.db")["model"][0] == "best"


def test_what_is_refused(sp500):
    for models in (["hs"], ["hs", "hs"], ["hs", ge.combine(["hs", "ewma"])]):
        with pytest.raises(ge.SettingError):
            ge.combine(models)
    with pytest.raises(ge.SettingError, match="no interval"):
        ge.forecast(sp500, ge.combine(["pot", "gjr-t-evt"]), interval=0.9)
    with pytest.raises(ge.SettingError, match="gas forecasts only the next day"):
        ge.forecast(sp500, ge.combine(["gas", "gjr-t-evt"]), horizon=5)
