"""What went wrong on one night can be put right on a later one."""

import re
import sqlite3

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.compiled.sources import source_fingerprint
from garchevt.runs.nightly.update import LineUpdate

SETTINGS = {"model": "ewma", "levels": 0.99, "window": 400, "backfill": 0}


@pytest.fixture
def days(market):
    return market.index[-40:-33]


@pytest.fixture
def run(market, folder, store):
    def night(held, day, prices=market, **more):
        prices[:day].to_csv(folder / "prices.csv")
        return ge.nightly(folder, store, positions=held, today=day, **SETTINGS | more)

    return night


def dated(*books):
    rows = [(day, *item) for day, amounts in books for item in amounts.items()]
    return pd.DataFrame(rows, columns=["date", "series", "amount"])


def said(night, kind):
    return " ".join(night.attention.query("kind == @kind")["message"])


@pytest.mark.parametrize("only_that_date", [False, True])
def test_a_mistyped_amount_is_restated_beside_the_original(
    run, market, store, days, only_that_date
):
    for day, amount in zip(days, (1e6, 1e8, 2e6), strict=False):
        run(dated((day, {"SPX": amount})), day)
    right = [(days[1], {"SPX": 1e6}), (days[2], {"SPX": 2e6})]
    right = dated(*right[: 1 if only_that_date else 2])
    assert f"positions of {days[1].date()} differ" in said(run(right, days[2]), "revised")
    assert run(right, days[2], restate=True).added == 1
    wrong, mended = (row for _, row in ge.history(store, start=days[1], end=days[1]).iterrows())
    assert wrong["var"] == pytest.approx(100 * mended["var"])
    assert mended["realized"] == pytest.approx(1e6 * market["SPX"].pct_change()[days[2]])
    assert run(right, days[2], restate=True).added == 0


def test_an_older_file_is_not_booked_as_trades(run, days):
    old, new = {"SPX": 1e6}, {"NDX": 3e6}
    run(dated((days[0], old)), days[0])
    run(dated((days[1], new)), days[1])
    night = run(dated((days[0], old)), days[2])
    assert f"has those of {days[1].date()}, which were kept" in said(night, "stale")
    assert (night.book.from_trades, list(night.book.risk.table("contributions")["series"])) == (
        0,
        ["NDX"],
    )


def test_an_older_file_without_dates_asks_for_attention(run, days):
    for day, held in zip(days, ({"SPX": 1e6}, {"SPX": 1.1e6}, {"SPX": 1.1e6}), strict=False):
        assert not said(run(held, day), "stale")
    assert f"exactly those of {days[0].date()}" in said(run({"SPX": 1e6}, days[3]), "stale")


def test_a_split_is_restated_after_another_holding_has_left_the_feed(run, market, store, days):
    split = market.assign(SPX=market["SPX"].mask(market.index >= days[1], market["SPX"] / 2))
    for day in days[:3]:
        run({"SPX": 1e6, "OIL": 1e4}, day, split)
    run({"SPX": 1e6}, days[3], split)
    assert ge.history(store)["breach"][0]
    ruling = pd.DataFrame({"series": ["SPX"], "date": [days[1]], "action": ["split 2"]})
    night = run({"SPX": 1e6}, days[4], split.drop(columns="OIL"), corrections=ruling, restate=True)
    assert not len(night.attention.query("kind in ('failed', 'data')"))
    current = ge.history(store, current=True)
    made = market.pct_change().loc[days[1:4], ["SPX", "OIL"]] @ [1e6, 1e4]
    np.testing.assert_allclose(current["realized"][:3], made, 1e-9)
    assert set(current["status"]) == {"ok"}


def test_what_cannot_be_done_is_named_and_the_night_goes_on(run, market, store, days):
    run({"SPX": 1e6, "OIL": 1e4}, days[0])
    night = run({"SPX": 1e6}, days[2], market.drop(columns="OIL"), restate=True)
    assert f"{days[1].date()} cannot be made. The prices of OIL" in said(night, "data")
    assert list(ge.history(store)["as_of"]) == [days[0], days[2]]


def test_a_repair_that_fails_never_costs_tonights_forecast(run, market, store, days, monkeypatch):
    run({"SPX": 1e6}, days[0], backfill=3)
    revised = market.assign(SPX=market["SPX"].mask(market.index == days[0], lambda x: 1.01 * x))
    jobs = LineUpdate.jobs
    monkeypatch.setattr(
        LineUpdate, "jobs", lambda x, due: 1 / (not x.is_restating) and jobs(x, due)
    )
    assert "Nothing was restated" in said(
        run({"SPX": 1e6}, days[1], revised, restate=True), "failed"
    )
    history = ge.history(store)
    assert (history["as_of"].max(), set(history["revision"])) == (days[1], {0})


def test_an_inverted_rate_is_one_change_told_once(run, market, store, days, cli):
    held = pd.DataFrame({"series": ["SPX"], "amount": 1e6, "fx": "EURUSD"})
    inverted = market.assign(EURUSD=market["EURUSD"].mask(market.index == days[1], lambda x: 1 / x))
    run(held, days[0])
    run(held, days[1], inverted)
    assert f"on {days[1].date()}, in EURUSD." in said(run(held, days[2]), "revised")
    later = run(held, days[3])
    assert (said(later, "revised"), "yet to be restated" in later.notes[-1]) == ("", True)
    changes = cli("history", "--store", store, "--changes", "--format", "csv")[1].splitlines()
    assert [row.split(",")[:2] for row in changes[1:]] == [["EURUSD", str(days[1].date())]]


@pytest.mark.parametrize("is_book", [True, False])
def test_a_file_named_by_its_date_needs_a_name(market, store, days, tmp_path, is_book):
    market.to_csv(tmp_path / "prices.csv")

    def night(day, **more):
        file = tmp_path / f"fund_{day:%Y%m%d}.csv"
        if is_book:
            file.write_text("SPX,1000000")
            return ge.nightly(
                tmp_path / "prices.csv", store, positions=file, today=day, **SETTINGS, **more
            )
        market["SPX"].rename("close").to_csv(file)
        return ge.nightly(file, store, today=day, **SETTINGS, **more)

    night(days[0])
    for _ in range(2):
        assert f"for fund_{days[0]:%Y%m%d} has stopped" in said(night(days[1]), "new")
    night(days[2], name="fund")
    assert not said(night(days[3], name="fund"), "new")
    assert len(ge.history(store, "fund").groupby("line")) == 1


def test_the_track_record_counts_published_days_apart(run, store, days, cli, tmp_path):
    run({"SPX": 1e6}, days[0], backfill=30)
    run({"SPX": 2e6}, days[2])
    cli("history", "--store", store, "--report", page := tmp_path / "page.html")
    text = " ".join(re.sub("<[^>]+>", " ", page.read_text()).split())
    assert "Days scored Breaches Expected Days backfilled Their breaches" in text
    assert "99% 1 2 0 0.0 30 2" in text
    listed = cli(
        "history", "--store", store, "--positions", "--start", days[2].date(), "--format", "csv"
    )
    assert len(listed[1].splitlines()) == 2


def test_each_forecast_has_its_codes_hash_and_its_holdings_cannot_change(run, store, days):
    run({"SPX": 1e6}, days[0])
    row = ge.history(store).iloc[0]
    assert (row["version"], row["code"]) == (ge.__version__, source_fingerprint())
    opened = sqlite3.connect(store)
    for change in (
        "DELETE FROM held",
        "UPDATE held SET dated = ''",
        "DELETE FROM holdings",
        "UPDATE holdings SET positions = ''",
    ):
        with pytest.raises(sqlite3.Error, match="never changed"):
            opened.execute(change)
    opened.close()


def test_a_small_change_of_price_is_listed_with_its_digits(cli, prices, folder, store):
    closes = (prices + 2000).round(2).rename("close").rename_axis("date")
    for change in (0, 0.25):
        closes.iloc[-3] += change
        closes.to_csv(folder / "acme.csv")
        cli("nightly", folder, "--store", store, "--model=ewma", "--window=100", "--backfill=0")
    listed = cli("history", "--store", store, "--changes")[1]
    assert f"{closes.iloc[-3] - 0.25:,.10g}" in listed
    assert f"{closes.iloc[-3]:,.10g}" in listed
