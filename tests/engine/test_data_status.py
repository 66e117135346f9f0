"""A forecast that bad data drive says so, and the user's rulings settle it."""

import io

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.engine import workers

pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
DAY = "2016-03-01"


@pytest.fixture(scope="module")
def prices(sp500):
    return (4000 * np.exp(sp500["2013":"2017"].cumsum())).round(2).rename("close")


def returns_of(prices):
    return np.log(prices).diff()[1:]


def rulings(action, date=DAY, series="fund"):
    return pd.DataFrame({"series": [series], "date": [date], "action": [action]})


DAMAGE = {
    "split": lambda p: p.mask(p.index >= DAY, p / 2),
    "three for two": lambda p: p.mask(p.index >= DAY, p / 1.5),
    "reverse split": lambda p: p.mask(p.index >= DAY, p * 10),
    "cut price": lambda p: p.mask(p.index == DAY, p // 100),
    "bad print": lambda p: p.mask(p.index == DAY, p * 0.7),
}


@pytest.mark.parametrize("model", ["gjr-t-evt", "garch-normal", "hs", "ewma"])
@pytest.mark.parametrize("refit_every", [1, 20])
@pytest.mark.parametrize("damage", DAMAGE)
def test_no_forecast_is_ok_and_far_from_the_clean_one(prices, damage, model, refit_every):
    clean, bad = (
        ge.backtest(returns_of(x), model, 0.99, 300, refit_every, start="2016").forecasts
        for x in (prices, DAMAGE[damage](prices))
    )
    ok, later = bad["status"] == "ok", bad["as_of"] >= DAY
    assert ok[~later].all()
    assert ok.iloc[-1]
    off = np.abs(np.log(bad[["var", "es"]] / clean[["var", "es"]])).max(axis=1)
    assert off[ok].max() < np.log(1.4)
    assert off[bad["status"] == "suspect_price"].min(skipna=False) > 0.1 or off.max() < 0.25


def test_the_status_is_the_windows_own_in_any_unit(prices, monkeypatch):
    returns = returns_of(DAMAGE["three for two"](prices))
    table = ge.backtest(returns, levels=0.99, window=500).forecasts
    assert "suspect_price" in set(table["status"])
    monkeypatch.setitem(workers.CHUNK_SIZES, "numba", 1700)
    for unit in (100, 1e4):
        again = ge.backtest(unit * returns.to_numpy(), levels=0.95, window=500).forecasts
        assert list(again["status"]) == list(table["status"])
    for row in table[::37].itertuples():
        assert ge.forecast(returns[: row.as_of], window=500)["status"][0] == row.status


def test_real_crashes_stay_ok(sp500):
    for returns in (sp500, ge.load_sample("nasdaq")):
        assert set(ge.backtest(returns, refit_every=5).forecasts["status"]) == {"ok"}


@pytest.mark.parametrize("command", ["forecast", "backtest", "compare --model ewma"])
def test_every_command_tells_and_takes_a_ruling(prices, cli, tmp_path, command):
    DAMAGE["split"](prices)[:"2016-03-04"].to_csv(tmp_path / "fund.csv")
    out = tmp_path / "out.csv"
    more = ("--table", "forecasts") * ("compare" in command)

    def last(action):
        (tmp_path / "rulings.csv").write_text(f"series;date;action\nFund;{DAY};{action}")
        options = ("--corrections", tmp_path / "rulings.csv", "--output", out, "--window", 700)
        assert cli(*command.split(), tmp_path, *options, *more)[0] == 0
        return pd.read_csv(out).iloc[-1]

    unruled, accepted = last("none"), last("accept")
    assert (unruled["status"], accepted["status"]) == ("suspect_price", "ok")
    assert accepted["var"] == unruled["var"] > 3 * last("split 2")["var"]


@pytest.mark.parametrize("action", ["split", "split 2", "Split 2:1", "split 2-for-1"])
@pytest.mark.parametrize("kind", ["prices", "log-percent", "simple-returns"])
def test_a_split_is_undone_in_any_kind(prices, action, kind):
    split = DAMAGE["split"](prices)
    values = {"prices": split, "log-percent": 100 * returns_of(split)}.get(kind, split.pct_change())
    file = io.StringIO(values.to_csv())
    found = ge.read_returns(file, kind=kind, corrections=rulings(action, series="data"))
    np.testing.assert_allclose(
        found / (100 if "percent" in kind else 1), returns_of(prices), atol=1e-12
    )
    assert f"Corrected: {DAY} split 2." in found.attrs["source"]


def test_a_price_below_zero_can_be_dropped(prices, tmp_path):
    prices.mask(prices.index == DAY, -36.98).to_csv(tmp_path / "fund.csv")
    with pytest.raises(ge.DataError, match="--corrections"):
        ge.read_returns(tmp_path / "fund.csv")
    found = ge.read_returns(tmp_path / "fund.csv", corrections=rulings("drop"))
    np.testing.assert_allclose(found, returns_of(prices.drop(pd.Timestamp(DAY))), atol=1e-15)


def test_rulings_from_python(prices, tmp_path):
    bad = DAMAGE["bad print"](prices)[:"2016-03-04"]
    assert ge.fit(returns_of(bad)).status == "suspect_price"
    assert ge.fit(returns_of(bad), corrections=rulings("accept", series="close")).status == "ok"
    dropped = ge.forecast(returns_of(bad), window=700, corrections=rulings("drop", series="close"))
    clean = ge.forecast(returns_of(bad.drop(pd.Timestamp(DAY))), window=700)
    np.testing.assert_allclose(dropped["es"], clean["es"], 1e-7)
    bad.to_csv(tmp_path / "fund.csv")
    accepted = ge.read_returns(tmp_path / "fund.csv", corrections=rulings("accept"))
    assert set(ge.forecast(accepted[-700:], window=700)["status"]) == {"ok"}


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize(
    ("ruling", "said"),
    [(rulings("split 2"), "may be adjusted already"), (rulings("drop", "2016-03-05"), "no value")],
)
def test_a_ruling_that_does_not_fit_is_not_applied(prices, tmp_path, ruling, said):
    prices.to_csv(tmp_path / "fund.csv")
    with pytest.warns(ge.GarchEvtWarning, match=said):
        found = ge.read_returns(tmp_path / "fund.csv", corrections=ruling)
    np.testing.assert_allclose(found, returns_of(prices), atol=1e-15)


@pytest.mark.parametrize(
    ("ruling", "said"),
    [
        (rulings("ignore"), "Give accept, drop"),
        (rulings("drop", "soon"), "not a date"),
        (rulings("drop", "01/03/2016"), "day or the month"),
        (rulings("split"), "does not show the split's ratio"),
    ],
)
def test_a_bad_ruling_is_refused(prices, ruling, said):
    with pytest.raises(ge.DataError, match=said):
        ge.forecast(returns_of(prices).rename("fund"), corrections=ruling)


def test_a_constituents_bad_price_is_not_lost_in_the_portfolio(prices):
    frame = pd.DataFrame({"big": prices, "fund": DAMAGE["cut price"](prices + 9)})[:DAY]
    weights = {"big": 0.94, "fund": 0.06}
    assert ge.forecast(ge.portfolio(frame, weights), window=700)["status"][0] == "suspect_price"
    accepted = ge.portfolio(frame, weights, corrections=rulings("accept"))
    assert ge.forecast(accepted, window=700)["status"][0] == "ok"


def test_a_price_that_has_stopped(sp500):
    stopped = sp500.mask(sp500.index >= sp500.index[-40], 0.0)
    with pytest.warns(ge.GarchEvtWarning, match="stale.*40 days"):
        assert set(ge.forecast(stopped, "gjr-normal-evt")["status"]) == {"stale_price"}


def test_a_var_that_is_a_gain_is_not_ok(sp500):
    assert set(ge.forecast(sp500[:1000] + 0.035, "normal")["status"]) == {"negative_var"}
