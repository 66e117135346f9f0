"""Each hedge is what a forecast of the traded book gives, and a refit's part is told apart."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge

HELD, ASKED = {"SPX": 3e6, "NDX": 1e6, "OIL": 3e5}, {"levels": 0.99, "window": 500}


def var_of(book, model, **asked):
    return book.forecast(model, **ASKED, **asked)["var"].iloc[-1]


@pytest.mark.parametrize(("model", "horizon"), [("pooled", 1), ("gjr-t-evt", 1), ("pooled", 5)])
def test_each_is_confirmed_and_none_nearby_is_better(market, model, horizon):
    asked = {"horizon": [1, horizon], "paths": 4000} if horizon > 1 else {}
    limit = 0.7 * var_of(ge.Book(HELD, market), model, **asked)
    book = ge.Book(HELD, market, limit=limit)
    table = book.hedges(model, **ASKED, **asked).set_index("series")
    assert set(table["horizon"]) == {horizon}
    assert table["trade_to_limit"].isna().to_dict() == {"SPX": False, "NDX": False, "OIL": True}
    for name, row in table.iterrows():

        def after(trade, name=name):
            return var_of(book.after({name: trade}), model, **asked)

        assert after(row["trade"]) == pytest.approx(row["var_after"], 1e-9)
        nearby = min(after(x * row["trade"]) for x in (0.7, 1.3))
        assert row["var_after"] < nearby + 0.03 * row["var_before"]
        if name != "OIL":
            assert after(row["trade_to_limit"]) == pytest.approx(row["var_at_limit"], 1e-9)
            assert row["var_at_limit"] <= limit < after(0.93 * row["trade_to_limit"])


def test_under_normal_it_is_the_hedge_of_least_variance(market):
    moves = market.pct_change()[-500:]
    ratio = moves["SPX"].cov(moves["NDX"]) / moves["NDX"].var()
    (row,) = ge.Book({"SPX": 1e6}, market).hedges("normal", **ASKED, series="ndx").itertuples()
    assert (row.amount, row.trade) == (0, pytest.approx(-1e6 * ratio, 0.03))
    assert ge.Book({"SPX": 1e6}, market).hedges(**ASKED).loc[
        0, ["trade", "var_after"]
    ].tolist() == [-1e6, 0]


def test_the_tighter_of_two_limits_counts_and_a_book_within_needs_no_trade(market):
    fund = {"nav": "total", "limit": "50%", "benchmark": "SPX"}
    book = ge.Book(HELD, market, **fund, relative_limit=0.8)
    trade = book.hedges("pooled", **ASKED, series="SPX")["trade_to_limit"][0]
    used = book.after({"SPX": trade}).forecast("pooled", **ASKED)["relative_limit_used"][0]
    assert 0.99 < used <= 1
    assert set(ge.Book(HELD, market, **fund).hedges("pooled", **ASKED)["trade_to_limit"]) == {0}


def test_the_command_gives_the_same_and_names_the_limit(market, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    market.to_csv("prices.csv")
    pd.Series(HELD, name="amount").rename_axis("series").to_csv("held.csv")
    command = ("forecast", "prices.csv", "--positions", "held.csv", "--window", 500)
    asked = ("--model", "pooled", "--limit", 100_000, "--hedge-with", "NDX")
    code, out, _ = cli(*command, *asked)
    row = ge.Book(HELD, market, limit=1e5).hedges("pooled", window=500, series="NDX").iloc[0]
    assert (code, f"{row['trade']:,.0f}" in out) == (0, True)
    assert "held against the 1-day 99% VaR" in " ".join(out.split())
    assert cli(*command, "--hedge-with", "GOLD")[0] == 2


def test_a_saving_far_beyond_the_trades_contribution_is_put_down_to_the_refit():
    names = {"SPX": "sp500", "NDX": "nasdaq", "OIL": "wti"}
    prices = pd.DataFrame({x: np.exp(ge.load_sample(y).cumsum()) for x, y in names.items()})
    book, trade = ge.Book({"SPX": -1e6, "NDX": 1e6}, prices.dropna()), {"OIL": 1e4}
    asked = {"levels": 0.99, "window": 250, "as_of": "2011-09-15"}
    with pytest.warns(ge.GarchEvtWarning, match="Fitting gjr-t-evt again.*pooled"):
        row = ge.forecast(book, trades=trade, **asked).iloc[0]
    held = book.after(trade).contributions(**asked).set_index("series")["es_contribution"]["OIL"]
    assert row["es_change"] < -4 * abs(held)
    assert row["es_from_refit"] == pytest.approx(row["es_change"], abs=2 * abs(held) + 50)
    assert ge.forecast(book, "pooled", trades=trade, **asked)["es_from_refit"][0] == 0


def test_a_yield_is_no_hedge_but_a_bond_on_it_is(world):
    instruments = {"Treasury": {"series": "US10Y", "kind": "bond", "duration": 8}}
    book = ge.Book({"SPX": 1e6}, world, instruments)
    with pytest.raises(ge.DataError, match="US10Y is a yield"):
        book.hedges("pooled", **ASKED, series="US10Y")
    row = book.hedges("pooled", **ASKED, series="Treasury").iloc[0]
    assert var_of(book.after({"Treasury": row["trade"]}), "pooled") == pytest.approx(
        row["var_after"]
    )
