"""es-caviar and gas in every job. They have no whole distribution, and say so."""

import numpy as np
import pytest

import garchevt as ge

MODELS = ("es-caviar", "gas")


@pytest.mark.parametrize("model", MODELS)
def test_a_forecast_is_its_backtests_row_at_any_levels(model, sp500):
    run = ge.backtest(sp500[:1020], model, [0.975, 0.99], side="short")
    row = run.forecasts.iloc[21]
    alone = ge.forecast(sp500[:1010], model, 0.99, side="short").iloc[0]
    assert (row["var"], row["es"], row["status"]) == (alone["var"], alone["es"], "ok")
    assert {"beta_97.5", "fz0_99"} <= set(run.fits)


@pytest.mark.parametrize("model", MODELS)
def test_its_breaches_are_about_as_many_as_promised(model, sp500):
    run = ge.backtest(sp500, model, 0.95, refit_every=100)
    assert run.forecasts["breach"].mean() == pytest.approx(0.05, abs=0.012)
    tests = run.tests().set_index("test")
    assert tests.loc[["kupiec", "mcneil_frey"], "p_value"].notna().all()
    assert "forecast distribution" in tests.loc["acerbi_szekely_2", "note"]
    assert "probability transform" in tests.loc["berkowitz", "note"]
    assert {"calm", "stormy"} <= set(run.breaches_by_day()["kind"])


def test_levels_that_cross_are_not_ok(sp500):
    rows = ge.backtest(sp500, "gas", [0.99, 0.975], refit_every=200).forecasts
    cross = rows["var"][::2].to_numpy() < rows["var"][1::2].to_numpy()
    assert 0 < cross.mean() < 0.5
    assert ((rows["status"][::2] == "crossed_levels") == cross).all()


def test_money_and_horizons(sp500):
    row = ge.forecast(sp500, "es-caviar", 0.99, position=1e6).iloc[0]
    assert row["var_amount"] == pytest.approx(1e6 * (1 - np.exp(-row["var"])))
    exponential_tail = 1 - np.exp(-row["var"]) / (1 + row["es"] - row["var"])
    assert row["es_amount"] == pytest.approx(1e6 * exponential_tail)
    scaled = ge.forecast(sp500, "es-caviar", 0.99, horizon=4, scaling="sqrt")
    assert scaled["var"][0] == 2 * row["var"]
    with pytest.raises(ge.SettingError, match="no paths to simulate"):
        ge.forecast(sp500, "es-caviar", horizon=4)
    with pytest.raises(ge.SettingError, match="no filter to fit"):
        ge.fit(sp500, "gas")


def test_a_bad_print_is_flagged(sp500):
    spoilt = sp500.mask(sp500.index == sp500.index[-2], np.log(0.5))
    with pytest.warns(ge.GarchEvtWarning):
        assert ge.forecast(spoilt, "es-caviar", 0.99)["status"][0] != "ok"


def test_a_book_is_forecast_from_its_pnl(market):
    book = ge.Book({"SPX": 1e6, "OIL": -2e5}, market)
    pnl = (market.pct_change() @ np.array([1e6, 0, -2e5, 0])).dropna()
    own = book.forecast("es-caviar", 0.975, 500)["var"][0]
    assert own == pytest.approx(ge.forecast(pnl, "es-caviar", 0.975, 500)["var"][0], rel=1e-6)


@pytest.mark.parametrize("command", ["forecast", "backtest", "compare", "nightly", "diagnose"])
def test_every_command_and_page(command, cli, tmp_path):
    more = {
        "backtest": ["--refit-every", "500"],
        "compare": ["--refit-every", "500", "--model", "hs", "--folder", tmp_path / "study"],
        "nightly": ["--store", tmp_path / "risk.db", "--backfill", "3"],
    }
    page = ["--report", tmp_path / "page.html", *more.get(command, [])]
    code, out, err = cli(command, "--sample", "sp500", "--model", "gas", "--level", 0.99, *page)
    assert code == 0, err
    assert " nan" not in out + (tmp_path / "page.html").read_text()
