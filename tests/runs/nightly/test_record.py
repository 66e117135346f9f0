import io
import json
import sqlite3

import numpy as np
import pandas as pd
import pytest

import garchevt as ge


def said(result, kind):
    return " ".join(result.attention.query("kind == @kind")["message"])


def assert_is_the_backtest(held, folder, **settings):
    """Check that each of the backtest's rows since the record began is in it, and no other."""
    returns, horizon = ge.read_returns(folder / "fund.csv"), settings.get("horizon", 1)
    run = ge.backtest(returns, window=400, **settings).forecasts
    held = held[held["status"] != "withdrawn"]
    assert list(held["as_of"].unique()) == list(returns[held["as_of"].min() :].index)
    run = run[run["as_of"] >= held["as_of"].min()]
    held = held[held["date"].notna()]
    if horizon > 1:  # a backtest's periods do not overlap
        held = held[(returns.index.get_indexer(held["as_of"]) + 1 - 400) % horizon == 0]
    assert len(run) >= 4 * 4
    for name in run.columns.intersection(held.columns):
        assert list(held[name]) == list(run[name]), name


@pytest.mark.parametrize("book", [{}, {"position": -1e6, "horizon": 5, "paths": 4000}])
def test_thirty_nights_with_some_skipped_are_the_backtest(night, prices, folder, store, book):
    nights = [day for day in range(671, 701) if day not in (675, 680, 681, 682, 699)]
    for day in nights:
        result = night(prices[:day], **book)
    held = ge.history(store)
    assert_is_the_backtest(held, folder, **book)
    assert dict(held["origin"][::4].value_counts()) == {
        "nightly": 25,
        "backfilled": 20,
        "caught_up": 5,
    }
    assert held["date"].isna().sum() == 4 * book.get("horizon", 1)
    tomorrow = ge.forecast(ge.read_returns(folder / "fund.csv"), window=400, **book)
    assert list(result.forecasts["es"]) == list(tomorrow["es"])


def test_running_twice_changes_nothing_and_says_the_same(night, prices, store):
    night(prices[:"2018-02-01"], backfill=250)
    first, content = night(prices[:"2018-02-05"]), store.read_bytes()
    again = night(prices[:"2018-02-05"])
    assert (first.added, again.added) == (2, 0)
    assert store.read_bytes() == content
    pd.testing.assert_frame_equal(first.attention, again.attention)
    assert "On 2018-02-05 a loss of 4.1" in said(first, "breach")
    assert "VaR went from" in said(first, "jump")
    assert not said(night(prices[:"2018-02-06"]), "breach")


def test_a_change_of_zone_is_told_once(night, prices):
    falling = prices * np.exp(-0.06 * np.maximum(np.arange(700) - 689, 0) ** 1.5)
    told = [
        said(night(falling[:day], model="hs", backfill=280, levels=0.99), "zone")
        for day in range(690, 701)
    ]
    (message,) = [text for text in told if "to red" in text]
    assert "from amber to red, with 10 breaches" in message


def test_a_revision_is_named_and_restated_beside_the_old(night, prices, folder, store):
    night(prices[:695])
    published, revised = ge.history(store), prices.drop(prices.index[688])
    revised.iloc[684] += 0.01
    dates = ", ".join(str(day.date()) for day in prices.index[[684, 688]])
    assert f"changed on {dates}." in said(night(revised), "revised")
    assert set(ge.history(store)["revision"]) == {0}
    assert not said(night(revised, restate=True), "revised")
    assert night(revised, restate=True).added == 0
    originals = ge.history(store, end=prices.index[694]).query("revision == 0")
    assert list(originals["var"]) == list(published["var"])
    current = ge.history(store, current=True)
    assert current.query("revision == 1")["as_of"].min() == prices.index[683]  # by its outcome
    assert set(current.query("status == 'withdrawn'")["as_of"]) == {prices.index[688]}
    assert_is_the_backtest(current, folder)
    with sqlite3.connect(store) as opened, pytest.raises(sqlite3.Error, match="never changed"):
        opened.execute("UPDATE measures SET var = 0")


@pytest.mark.parametrize("factor", [0.9931, 0.99998, 0.5])
@pytest.mark.parametrize("written", ["%.2f", "%.6f", "%.5g", "%.17g"])
@pytest.mark.parametrize("in_portfolio", [False, True])
def test_a_dividend_is_no_revision(night, prices, tmp_path, factor, written, in_portfolio):
    (tmp_path / "mix.csv").write_text("fund,0.9")
    settings = {"model": "hs", "weights": tmp_path / "mix.csv" if in_portfolio else None}
    exact = prices * np.pi / 3.5
    night(exact[:690].map(lambda x: written % x), **settings)
    adjusted = exact * np.where(np.arange(700) < 690, factor, factor**0.01)
    assert not said(night(adjusted[:695].map(lambda x: written % x), **settings), "revised")
    adjusted *= 0.99
    adjusted.iloc[600] *= 1.002
    found = said(night(adjusted.map(lambda x: written % x), **settings), "revised")
    assert f"changed on {prices.index[600].date()}" in found


def test_other_settings_start_a_line_of_their_own(night, prices, store):
    for settings in ({}, {"window": 300}, {"model": ge.Model(exceedances=30)}, {"side": "short"}):
        assert night(prices, **settings).added == 21
    assert ge.history(store)["line"].nunique() == 4


def test_stale_feeds(night, prices, folder):
    assert "weekdays ago" in said(night(prices, today="2018-03-09"), "stale")
    for allowance in ({"stale_after": 2}, {"exchange": "none"}):
        assert not night(prices, today="2018-03-05", **allowance).forecasts["stale"].any()
    assert "once reached 2018-03-01" in said(night(prices[:-1], today="2018-03-02"), "stale")
    frozen = prices.where(prices.index < "2018-02-20").ffill()
    assert "has not moved" in said(night(frozen, "frozen"), "stale")
    (folder / "frozen.csv").unlink()
    assert "frozen.csv is gone" in said(night(prices), "stale")


def test_exit_codes_config_and_export(cli, prices, folder, store):
    prices.to_csv(folder / "fund.csv")
    config = store.with_name("nightly.toml")
    config.write_text('files = ["feeds"]\nstore = "risk.db"\nwindow = 400\nbackfill = 2')
    code, out, err = cli("nightly", "--config", config)
    assert (code, out.splitlines()[0]) == (0, "Needs attention: 1 series stale.")
    assert "read 'close' as prices" in err
    assert cli("nightly", "--config", config, "--strict")[0] == 1
    (folder / "bad.csv").write_bytes(bytes(range(256)))
    code, out, err = cli("nightly", "--config", config, "--format", "json")
    assert (code, len(json.loads(out))) == (1, 4)
    assert "binary" in err
    assert cli("nightly", folder / "bad.csv", "--store", store)[0] == 2
    assert cli("nightly", "--config", config, "--output", store)[0] == 2
    assert (
        len(pd.read_csv(io.StringIO(cli("history", "--store", store, "--format", "csv")[1]))) == 12
    )
    assert json.loads(cli("history", "--store", store, "--format", "json")[1])[-1]["breach"] is None
    assert "backfilled" in cli("history", "--store", store)[1]
    assert cli("history", "--store", folder / "none.db")[0] == 2
    assert not (folder / "none.db").exists()


def test_a_file_of_fixed_length_is_caught_up(night, prices, folder, store):
    night(prices[:"2018-01-25"][-421:])
    assert "2018-02-05" in said(night(prices[-401:]), "breach")
    prices.to_csv(folder / "fund.csv")
    held = ge.history(store)
    assert list(held["as_of"].unique()) == list(prices.index[-len(held) // 4 :])
    assert_is_the_backtest(held, folder)


def test_a_new_position_still_hears_of_breaches(night, prices):
    night(prices[:"2018-02-01"], position=1)
    assert "2018-02-05" in said(night(prices[:"2018-02-07"], position=2), "breach")


def test_a_lost_column_a_frozen_constituent_and_a_misprinted_date(night, prices, tmp_path, store):
    wide = pd.DataFrame({"A": prices, "B": prices + 1, "C": prices + 2})
    night(wide[:-1])
    assert "no longer in" in said(night(wide[["A", "B"]]), "stale")
    (tmp_path / "mix.csv").write_text("A,0.5\nB,0.5")
    wide["B"] = wide["B"][:-8].reindex(wide.index).ffill()
    assert "of B has not moved" in said(night(wide, weights=tmp_path / "mix.csv"), "stale")
    misprinted = wide.rename({wide.index[-1]: pd.Timestamp("2181-03-01")})
    assert "far in the future" in said(night(misprinted), "failed")
    assert ge.history(store)["as_of"].max() == prices.index[-1]
