"""Bad data must not reach the record as good."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import garchevt as ge

FIXTURES = Path(__file__).parent / "stores"


def said(result, kind):
    return " ".join(result.attention.query("kind == @kind")["message"])


def cut_at(prices, day):
    return prices[:day].mask(prices[:day].index == prices.index[day - 1], 5.0)


@pytest.mark.parametrize("day", [450, 690])
@pytest.mark.parametrize("settings", [{}, {"model": "hs"}])
def test_nothing_is_written_from_a_file_that_went_backwards(night, prices, store, day, settings):
    night(prices)
    before = store.read_bytes()
    result = night(cut_at(prices, day), restate=True, **settings)
    assert "Nothing was recorded" in said(result, "stale")
    assert store.read_bytes() == before


def test_a_restatement_withdraws_what_a_cut_file_once_wrote(store):
    """The store is from format 1: a whole file, then a cut one for that line and for a new one."""
    shutil.copy(FIXTURES / "version_1_cut.db", store)

    def night(model, **more):
        return ge.nightly(FIXTURES / "simulated.csv", store, model, 0.99, 100, **more)

    published = ge.history(store)
    assert published["var"].max() > 0.5
    assert set(published["status"]) == {"ok"}
    for model in ("ewma", "normal"):
        assert "cut short" in said(night(model), "revised")
        assert not said(night(model, restate=True), "revised")
        assert night(model, restate=True).added == 0
    current = ge.history(store, current=True)
    assert list(current.query("status == 'withdrawn'")["model"]) == ["ewma"] * 6
    assert current["var"].max() < 0.1
    assert current["realized"].abs().max() < 0.1
    assert len(ge.history(store).merge(published[["line", "as_of", "var"]])) >= len(published)


def test_a_cut_last_price_fails_a_strict_night(cli, prices, folder, store):
    text = prices.to_csv().rstrip()
    (folder / "fund.csv").write_text(text[: text.rindex(",") + 2])
    options = ("--store", store, "--window", 400, "--backfill", 2, "--today", "2018-03-01")
    code, out, _ = cli("nightly", folder, *options, "--strict")
    assert code == 1
    assert "suspect_price" in out
    assert "may be cut short" in out


@pytest.mark.parametrize("action", ["accept", "split 2"])
def test_the_record_keeps_a_ruling(night, prices, store, action):
    date = prices.index[690]
    split = prices.mask(prices.index >= date, prices / 2)
    assert "suspect_price" in said(night(split[:693]), "unsound")
    ruling = pd.DataFrame({"series": ["fund"], "date": [date], "action": [action]})
    assert str(date.date()) in said(night(split[:694], corrections=ruling), "revised")
    assert not said(night(split[:695], restate=True), "unsound")
    current = ge.history(store, current=True)
    assert set(current["status"]) == {"ok"}
    assert set(current.query("as_of >= @date")["corrections"]) == {f"{date.date()} {action}"}
    assert set(current.query("as_of < @date")["corrections"]) == {""}
    assert "suspect_price" in set(ge.history(store)["status"])
    assert "suspect_price" in said(
        night(split, corrections=ruling.assign(action="none")), "unsound"
    )


def test_a_dropped_last_price_is_withdrawn_once_there_is_another(night, prices, store):
    bad = prices.mask(prices.index == prices.index[698], 4.0)
    night(bad[:699])
    ruling = pd.DataFrame({"series": ["fund"], "date": [prices.index[698]], "action": ["drop"]})
    night(bad[:699], corrections=ruling)
    assert not len(night(bad, restate=True).attention.query("kind != 'breach'"))
    assert set(ge.history(store, current=True)["status"]) == {"ok", "withdrawn"}


def test_the_light_needs_a_year_of_single_days_and_counts_missed_ones(night, prices):
    def light(series, name, **settings):
        rows = night(series, name, model="normal", levels=0.99, window=100, **settings).forecasts
        return rows["zone"].iloc[0]

    calm = prices * 0 + 100 + (-1) ** pd.RangeIndex(len(prices)).to_numpy()
    assert light(calm, "short", backfill=39) == ""
    assert light(calm, "slow", backfill=300, horizon=2, paths=2000) == ""
    assert light(calm[:500], "gap", backfill=300) == "green"
    assert light(calm[505:620], "gap") == "red"  # a hundred nights had no window


def test_prices_cut_back_to_a_holding_that_has_left_them_say_so(prices):
    dates = prices.index[[-5, -1]]
    held = pd.DataFrame({"date": dates, "series": ["GONE", "ACME"], "amount": 1e6})
    with pytest.raises(ge.DataError, match=f"{dates[1].date()} are after the prices end"):
        ge.Book(held, prices[:-2].to_frame("ACME")).forecast(window=100)


def test_old_spikes_do_not_hide_a_new_one(night, prices):
    spiked = prices.copy()
    spiked.iloc[[100, 200, 300, 400, -3]] *= 1.5
    assert f"bad print: {prices.index[-3].date()} (x1.4" in said(night(spiked), "data")
