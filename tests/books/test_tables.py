"""One question has one answer, whichever of a book's tables is asked."""

import pickle

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.books import contributions, windows
from garchevt.engine import workers
from garchevt.engine.job import Job

SETTINGS = {"levels": 0.99, "window": 500}
HELD = pd.DataFrame(
    {"series": ["SPX", "NDX", "OIL"], "amount": [3e6, -1.5e6, 3e5], "group": ["eq", "hedge", "oil"]}
)


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("table", ["forecast", "contributions", "groups", "stress", "worst-days"])
def test_a_table_with_trades_is_that_of_the_traded_book(market, table, horizon):
    random = np.random.default_rng([horizon, len(table)])
    trades = {"ndx": random.integers(-99, 99) * 1e4, "OIL": -3e5, "EURUSD": 5e5}
    traded = HELD[:2].assign(amount=[3e6, trades["ndx"] - 1.5e6])
    traded.loc[2] = ["EURUSD", 5e5, ""]
    settings = SETTINGS | {"table": table, "horizon": horizon}
    expected = ge.forecast(market, positions=traded, **settings)
    book = ge.Book(HELD, market)
    for result in (
        ge.forecast(book, trades=trades, **settings),
        ge.forecast(book.after(trades), **settings),
    ):
        pd.testing.assert_frame_equal(result, expected, check_exact=True)
    assert not expected.equals(ge.forecast(book, **settings))


def test_trades_and_a_stress_period_are_both_used(market):
    book, asked = ge.Book(HELD, market), {"trades": {"NDX": 1.5e6}, "stress": "2018"}
    after = book.after(asked["trades"]).stress("2018", 0.99)
    pd.testing.assert_frame_equal(ge.forecast(book, **asked, **SETTINGS), after)
    row = ge.forecast(book, table="what-if", **asked, **SETTINGS).iloc[0]
    assert row["stressed_var_after"] == after["var_amount"][0]
    assert row["stressed_var_before"] == book.stress("2018", 0.99)["var_amount"][0]
    with pytest.warns(ge.GarchEvtWarning, match="no use of the stress period"):
        ge.forecast(book, table="groups", stress="2018", **SETTINGS)


@pytest.mark.filterwarnings("ignore:.*and not the trades")
@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize(
    "model", ["pooled", "gjr-t-evt", "garch-normal-evt", "blend", "hs", "ewma"]
)
def test_alone_and_if_closed_are_forecasts_of_those_books(market, model, horizon):
    book, settings = ge.Book(HELD, market), SETTINGS | {"horizon": horizon, "paths": 2000}
    settings |= {"paths": None} if horizon == 1 else {}
    parts = book.contributions(model, **settings).set_index("series")
    groups = book.contributions(model, by="group", **settings).set_index("group")
    total = book.forecast(model, **settings).iloc[0]
    assert parts["es_contribution"].sum() == pytest.approx(total["es"], 1e-12)
    for name, amount, group in HELD.to_numpy():
        alone = ge.Book({name: amount}, market).forecast(model, **settings)["var"][0]
        what_if = ge.forecast(book, model, trades={name: -amount}, **settings)
        assert parts["var_alone"][name] == groups["var_alone"][group] == alone
        assert parts["var_if_closed"][name] == what_if["var_change"][0]
    assert not parts["if_closed_estimated"].any()


def test_a_large_book_refits_the_largest_and_marks_the_rest(market, monkeypatch):
    exact = ge.Book(HELD, market).contributions(**SETTINGS).set_index("series")
    monkeypatch.setattr(contributions, "_ASSETS_REFITTED", 0)
    monkeypatch.setattr(contributions, "_FEWEST_REFITTED", 2)
    table = ge.Book(HELD, market).contributions(**SETTINGS).set_index("series")
    assert table["if_closed_estimated"].to_dict() == {"NDX": False, "OIL": True, "SPX": False}
    assert table["var_if_closed"]["SPX"] == exact["var_if_closed"]["SPX"]
    assert table["var_if_closed"]["OIL"] == pytest.approx(exact["var_if_closed"]["OIL"], rel=0.5)


def test_under_hs_a_contribution_is_the_mean_loss_on_the_tails_days(market):
    losses = -(market.pct_change()[-500:][HELD["series"]] * HELD["amount"].to_numpy())
    expected = losses.loc[losses.sum(axis=1).nlargest(5).index].mean()
    table = ge.Book(HELD, market).contributions("hs", **SETTINGS).set_index("series")
    np.testing.assert_allclose(table["es_contribution"][expected.index], expected, 1e-9)


def test_groups_that_offset_each_other_keep_their_shares(market):
    held = pd.concat([HELD, pd.DataFrame({"series": ["OIL"], "amount": -3e5, "group": "other"})])
    table = ge.Book(held, market).contributions(by="group", **SETTINGS).set_index("group")
    assert table["var_contribution"]["oil"] == -table["var_contribution"]["other"] != 0
    without = ge.Book(HELD[:2], market).forecast(**SETTINGS)["var"][0]
    assert table["var_contribution"].sum() == pytest.approx(without, 1e-9)


@pytest.fixture(scope="module")
def with_a_young_stock():
    prices = {name: ge.load_sample(name) for name in ("sp500", "nasdaq")}
    prices["young"] = prices["nasdaq"]["2017":]
    old = {"sp500": 5e6, "nasdaq": 5e6}
    return ge.Book(old, prices), ge.Book(old | {"young": 2e5}, prices)


def test_a_young_holding_takes_nothing_out_of_stress(with_a_young_stock):
    old, book = with_a_young_stock
    for period in (None, "2008"):
        with pytest.warns(ge.GarchEvtWarning, match=r"young \(2.0% of the gross"):
            table = book.stress(period, 0.99)
        columns = ["var_amount", "es_amount", "start", "days"]
        pd.testing.assert_frame_equal(table[columns], old.stress(period, 0.99)[columns])
        assert table["lacking_share"][0] == pytest.approx(2 / 102)
        assert table["status"][0] == "short_history"
    with pytest.warns(ge.GarchEvtWarning, match="cut to 1999-01-05 to 1999-12-31"):
        old.stress("1997:1999")


def test_a_young_holding_stops_no_backtest(with_a_young_stock):
    old, book = with_a_young_stock
    with pytest.warns(ge.GarchEvtWarning, match=r"young \(up to 2.0%"):
        run = ge.backtest(book, "hs", 0.99, end="2003").forecasts
    assert list(run["var"]) == list(ge.backtest(old, "hs", 0.99, end="2003").forecasts["var"])
    assert set(run["status"]) == {"short_history"}


def test_stress_over_several_days_compounds(market):
    amounts = HELD.set_index("series")["amount"]
    losses = -(market[amounts.index].pct_change(10) @ amounts)
    worst = ge.Book(HELD, market).worst_days(horizon=10)
    assert (worst["date"][0], worst["loss_amount"][0]) == (
        losses.idxmax(),
        pytest.approx(losses.max()),
    )
    assert np.diff(np.sort(market.index.get_indexer(worst["date"]))).min() >= 10


@pytest.mark.parametrize("fx", ["EURUSD", "1/EURUSD"])
@pytest.mark.parametrize("status", ["stale_price", "suspect_price"])
def test_a_bad_rate_is_a_bad_price(market, fx, status):
    rate = market["EURUSD"].copy()
    if status == "stale_price":
        rate = rate[:-9]
    else:
        rate.iloc[-3:] /= 3
    held = pd.DataFrame({"series": ["SPX"], "amount": 1e6, "fx": fx})
    with pytest.warns(ge.GarchEvtWarning, match="EURUSD"):
        assert ge.Book(held, market.assign(EURUSD=rate)).forecast(**SETTINGS)["status"][0] == status


def test_a_bad_print_of_a_rate_is_seen_behind_larger_holdings(market):
    rate = market["EURUSD"].copy()
    rate.iloc[-3] *= 3
    held = pd.DataFrame({"series": ["SPX", "NDX"], "amount": [3e6, 3e5], "fx": ["", "EURUSD"]})
    with pytest.warns(ge.GarchEvtWarning, match="EURUSD"):
        table = ge.Book(held, market.assign(EURUSD=rate)).forecast("normal", **SETTINGS)
    assert table["status"][0] == "suspect_price"


def test_a_panel_that_was_read_can_convert_a_currency(market, tmp_path):
    market.to_csv(tmp_path / "prices.csv")
    held = HELD.assign(fx=["", "EURUSD", "EURUSD"])
    panel = ge.read_panel(tmp_path / "prices.csv")
    read, given = (ge.forecast(x, positions=held, **SETTINGS)["var"][0] for x in (panel, market))
    assert read == pytest.approx(given, 1e-6)


@pytest.mark.parametrize("positions", [(), ("--positions", "held.csv")])
def test_later_data_neither_warns_nor_refuses(market, cli, tmp_path, monkeypatch, positions):
    monkeypatch.chdir(tmp_path)
    HELD.to_csv("held.csv", index=False)
    spoilt, as_of = market.copy(), market.index[-20]
    spoilt.iloc[-5, 2], spoilt.iloc[-9:, 0] = -37.63, spoilt.iloc[-9:, 0] / 4
    results = []
    for prices in (spoilt, market[:as_of]):
        prices.to_csv("prices.csv")
        results.append(
            cli("forecast", "prices.csv", *positions, "--as-of", as_of.date(), "--window", 500)
        )
    assert results[0][:2] == results[1][:2]
    assert (results[0][0], "Warning" in results[0][2]) == (0, False)
    pd.testing.assert_frame_equal(
        *(ge.Book(HELD, x).forecast(as_of=as_of, **SETTINGS) for x in (spoilt, market))
    )


@pytest.mark.parametrize("model", ["gjr-t-evt", "blend"])
@pytest.mark.parametrize("fx", ["", "EURUSD"])
def test_refits_are_as_rare_as_asked_however_the_work_is_cut(market, monkeypatch, model, fx):
    book = ge.Book(HELD.assign(fx=["", fx, ""]), market)
    settings = {"levels": 0.99, "window": 675}
    daily, weekly = (ge.backtest(book, model, refit_every=x, **settings) for x in (1, 5))
    assert (weekly.refit_every, weekly.fits["as_of"].nunique()) == (5, 5)
    same = daily.forecasts["var"] == weekly.forecasts["var"]
    assert list(np.flatnonzero(same)) == [0, 5, 10, 15, 20]
    np.testing.assert_allclose(weekly.forecasts["var"], daily.forecasts["var"], 0.15)
    monkeypatch.setattr(windows, "_RETURNS_IN_A_JOB", 1)
    cut = ge.backtest(book, model, refit_every=5, end=market.index[-3], **settings).forecasts
    pd.testing.assert_frame_equal(cut, weekly.forecasts[:-2], check_exact=True)


def test_a_job_carries_only_the_days_that_it_needs(sp500, monkeypatch):
    noise = 0.01 * np.random.default_rng(0).standard_normal((len(sp500), 26))
    returns, sizes, run = pd.DataFrame(noise, sp500.index), [], Job.run
    monkeypatch.setattr(
        workers.Job, "run", lambda job: sizes.append(len(pickle.dumps(job))) or run(job)
    )
    ge.backtest(ge.Book(dict.fromkeys(returns, 1.0), returns), "hs", start="2018-12", n_jobs=1)
    assert max(sizes) < 1.25 * 26 * 1000 * 8
