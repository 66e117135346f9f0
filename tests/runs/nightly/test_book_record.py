"""A record that follows a book's trades."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.runs.nightly import night as nights

SETTINGS = {"levels": 0.99, "window": 400}


@pytest.fixture
def desk(market, folder, store):
    def run(held, day, prices=market, **more):
        prices[:day].to_csv(folder / "prices.csv")
        held.to_csv(folder / "desk.csv", index=False)
        settings = SETTINGS | {"today": day, "backfill": 0} | more
        return ge.nightly(folder, store, positions=folder / "desk.csv", **settings)

    return run


def book(**amounts):
    return pd.DataFrame({"series": list(amounts), "amount": list(amounts.values())})


def said(night, kind):
    return " ".join(night.attention.query("kind == @kind")["message"])


@pytest.mark.parametrize("dated", [True, False])
def test_thirty_nights_give_the_backtest(desk, market, folder, store, monkeypatch, dated):
    days, random = market.index[-30:], np.random.default_rng(0)
    books = [
        book(SPX=1, NDX=1, OIL=1)
        .assign(amount=random.integers(-99, 99, 3) * 1e4)
        .sample(2, random_state=x)
        for x in range(30)
    ]
    if not dated:  # no file tells of those nights
        books[7], books[18] = books[6], books[17]
    history = pd.concat(x.assign(date=day) for x, day in zip(books, days, strict=True))
    for at, day in enumerate(days):
        held = history[history["date"] <= day] if dated else books[at]
        if at == 18:
            with monkeypatch.context() as patch:
                patch.setattr(nights, "position_alerts", lambda *_: exit_midway())
                with pytest.raises(KeyboardInterrupt):
                    desk(held, day)
        elif at != 7:
            told = said(desk(held, day), "data")
            assumed = f"Those of {days[at - 2].date()} were assumed"
            assert (assumed in told) == (at in (8, 19) and not dated)
    record, prices = ge.history(store), ge.read_panel(folder / "prices.csv")
    expected = ge.backtest(prices, positions=history, **SETTINGS).forecasts
    assert record["line"].nunique() == 1
    for name in ("as_of", "date", "var_amount", "es_amount", "realized_amount", "breach"):
        assert list(record[name][:-1]) == list(expected[name])


def exit_midway():
    raise KeyboardInterrupt


def test_a_first_night_splits_the_change_from_its_backfill(desk, market):
    old, new, days = book(SPX=1e6, OIL=2e5), book(SPX=2e6, NDX=-5e5), market.index[[-9, -1]]
    dated = pd.concat([old.assign(date=days[0]), new.assign(date=days[1])])
    kept = ge.forecast(market, positions=old, **SETTINGS)["var"][0]
    for _ in ("the night", "its rerun"):
        night = desk(dated, days[1], backfill=3)
        assert night.book.from_trades == pytest.approx(night.forecasts["var"][0] - kept, 1e-4)


def test_the_change_is_split_and_a_rerun_says_the_same(desk, market, store):
    old, new, days = book(SPX=1e6, OIL=2e5), book(SPX=2e6, NDX=-5e5), market.index[-2:]
    before = desk(old, days[0]).forecasts["var"][0]
    night, content = desk(new, days[1]), store.read_bytes()
    kept = ge.forecast(market, positions=old, **SETTINGS)["var"][0]
    assert night.book.from_market == pytest.approx(kept - before, 1e-4)
    assert night.book.from_trades == pytest.approx(night.forecasts["var"][0] - kept, 1e-4)
    again = desk(new, days[1])
    assert (again.added, again.book.from_trades, store.read_bytes()) == (
        0,
        night.book.from_trades,
        content,
    )
    late = desk(book(SPX=5e6), days[1])
    assert "after trades" in said(late, "jump")
    assert list(ge.history(store)["revision"]) == [0, 0, 1]


def test_a_revised_price_is_named_and_restated_on_the_positions_then_held(desk, market, store):
    days = market.index[-3:]
    desk(book(SPX=1e6), days[0])
    desk(book(SPX=3e6), days[1])
    revised = market.copy()
    revised.loc[days[1], "SPX"] *= 1.01
    assert str(days[1].date()) in said(desk(book(OIL=1e5), days[2], revised), "revised")
    assert not said(desk(book(OIL=1e5), days[2], revised, restate=True), "revised")
    made = revised["SPX"].pct_change()[days[1:]] * [1e6, 3e6]
    np.testing.assert_allclose(ge.history(store, current=True)["realized_amount"][:2], made)
    assert "once reached" in said(desk(book(OIL=1e5), days[1], today=days[2]), "stale")


def test_a_series_that_was_sold_and_left_the_file_stops_no_night(desk, market, store):
    days = market.index[-2:]
    desk(book(SPX=1e6, OIL=1e5), days[0])
    night = desk(book(SPX=1e6), days[1], market.drop(columns="OIL"))
    assert (night.added, "without the prices of OIL" in said(night, "data")) == (1, True)
    desk(book(SPX=1e6), days[1])
    made = market.pct_change().iloc[-1][["SPX", "OIL"]] @ [1e6, 1e5]
    assert ge.history(store)["realized_amount"][0] == pytest.approx(made)


def test_a_changed_position_leaves_no_forecast_unscored(night, prices, store):
    night(prices[:698], position=1e6, backfill=0, levels=0.99)
    night(prices[:699], position=-2e6, backfill=0, levels=0.99)
    night(prices, position=3e6, backfill=0, levels=0.99)
    made = prices.pct_change()[-2:] * [1e6, -2e6]
    np.testing.assert_allclose(ge.history(store)["realized_amount"][:2], made)


def test_the_pages(desk, market, folder, store, cli, tmp_path):
    held, page = book(SPX=1e6, OIL=2e5).assign(group="<b>$x$"), tmp_path / "page.html"
    desk(held, market.index[-2], backfill=255)
    market.to_csv(folder / "prices.csv")
    inputs = (folder, "--positions", folder / "desk.csv", "--window", 400, "--level", 0.99)
    for command, wanted in (
        (("nightly", *inputs, "--store", store, "--today", "2018-12-28"), "From trades"),
        (("history", "--store", store), "P&amp;L against the 99% VaR"),
        (("forecast", *inputs), "&lt;b&gt;$x$"),
        (("backtest", *inputs, "--start", "2018-10"), "day by day"),
    ):
        assert cli(*command, "--report", page, "--title", "Risk & Co")[0] == 0
        for text in ("<h1>Risk &amp; Co</h1>", "<dt>Positions", "<dt>Period", wanted):
            assert text in page.read_text()
    assert "OIL,200000" in cli("history", "--store", store, "--positions", "--format", "csv")[1]


def test_a_misprint_in_a_file_that_lost_its_end_is_put_right(desk, market, store):
    held, days = book(SPX=1e6, NDX=1e6), market.index[-4:]
    cut = market.copy()
    cut.loc[days[0], "NDX"] *= 0.98
    cut.loc[days[1] :, "NDX"] = np.nan
    desk(held, days[1])
    assert f"{days[0].date()}, in NDX" in said(desk(held, days[2], cut), "revised")
    assert f"{days[0].date()}, in NDX" in said(desk(held, days[3]), "revised")


def test_a_bond_on_a_negative_yield_is_scored_after_it_is_sold(desk, market, store):
    prices = market.assign(BUND=np.log(market["OIL"] / market["OIL"].iloc[-50]))
    desk(book(BUND=1e6).assign(duration=7), prices.index[-2], prices)
    desk(book(SPX=1e6), prices.index[-1], prices)
    change = prices["BUND"].diff().iloc[-1]
    assert ge.history(store)["realized"].iloc[0] == pytest.approx(-1e6 * 7 * change / 100)
