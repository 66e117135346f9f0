"""Sequences of events that the simulated desk showed to go wrong, each at its shortest."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from tests.runs.nightly.desk.vendor import true_prices

SETTINGS = {"model": "normal", "levels": 0.99, "window": 100, "backfill": 0}
BOTH = {"SPX": 1e6, "OIL": 1e6}


@pytest.fixture
def run(folder, store):
    def night(today, positions=None, changed=None, **more):
        prices = {name: true_prices(name) for name in BOTH} | (changed or {})
        for name, closes in prices.items():
            closes[:today].rename("close").rename_axis("date").to_csv(folder / f"{name}.csv")
        return ge.nightly(folder, store, positions=positions, today=today, **SETTINGS | more)

    return night


def said(night, kind):
    return " ".join(night.attention.query("kind == @kind")["message"])


def without(name, date):
    return {name: true_prices(name).drop(pd.Timestamp(date))}


def test_a_change_that_is_restated_on_its_first_night_is_still_told(run):
    run("2016-06-21")
    holed = without("SPX", "2016-06-14")
    for _ in range(2):
        night = run("2016-06-22", changed=holed, restate=True)
        assert "History changed on 2016-06-14. What that reaches was" in said(night, "revised")
    assert not said(run("2016-06-23", changed=holed, restate=True), "revised")


def test_the_events_of_an_interrupted_night_are_told_on_the_next(run, monkeypatch):
    run("2016-06-20", BOTH)
    tenfold, holed = BOTH | {"SPX": 1e7}, without("OIL", "2016-06-21")
    with monkeypatch.context() as patch:
        patch.setattr(ge.runs.nightly.night._Run, "mark_delivered", lambda *_: exit())
        with pytest.raises(SystemExit):
            run("2016-06-22", tenfold, holed)
    for _ in range(2):
        night = run("2016-06-23", tenfold, holed)
        assert "after trades" in said(night, "jump")
        assert "lack 2016-06-21" in said(night, "data")
    assert not len(run("2016-06-24", tenfold, holed).attention)


def test_a_rerun_with_the_right_positions_does_not_repeat_the_jump(run):
    run("2016-06-20", BOTH)
    assert said(run("2016-06-21", BOTH | {"SPX": 1e7}), "jump")
    assert not said(run("2016-06-21", BOTH), "jump")


def test_a_late_price_is_told_on_the_day_that_its_position_is_closed(run):
    run("2016-06-20", BOTH)
    night = run("2016-06-21", {"SPX": 2e6}, without("OIL", "2016-06-21"))
    assert "OIL, which is no longer held, lacks 2016-06-21" in said(night, "data")


def test_a_split_is_told_on_the_day_that_its_position_is_closed(run):
    run("2016-06-20", BOTH)
    split = true_prices("OIL").mask(lambda x: x.index >= "2016-06-21", lambda x: x / 2)
    night = run("2016-06-21", {"SPX": 2e6}, {"OIL": split})
    assert "OIL, which is no longer held, was in the P&L. A jump may be" in said(night, "data")
    assert not said(run("2016-06-22", {"SPX": 2e6}, {"OIL": split}), "data")


@pytest.mark.parametrize("restate", [False, True])
def test_a_forecast_whose_date_went_missing_is_scored_when_it_returns(run, store, restate):
    run("2016-06-20")
    for today in ("2016-06-21", "2016-06-22"):
        run(today, changed=without("SPX", "2016-06-20"))
    run("2016-06-23", restate=restate)
    prices, first = true_prices("SPX"), ge.history(store, "SPX", current=True).iloc[0]
    assert first["realized"] == pytest.approx(np.log(prices["2016-06-21"] / prices["2016-06-20"]))


def test_a_lines_first_forecast_is_withdrawn_and_comes_back(run, store):
    run("2016-06-20")
    run("2016-06-21")
    run("2016-06-22", changed=without("SPX", "2016-06-20"), restate=True)
    run("2016-06-23", restate=True)
    assert list(ge.history(store, "SPX", end="2016-06-20")["status"]) == ["ok", "withdrawn", "ok"]


def test_a_breach_that_moves_to_another_day_is_announced_for_that_day(run):
    fallen = true_prices("SPX").mask(lambda x: x.index >= "2016-06-21", lambda x: 0.96 * x)
    run("2016-06-20")
    holed = run("2016-06-22", changed={"SPX": fallen.drop(pd.Timestamp("2016-06-21"))})
    assert "On 2016-06-22" in said(holed, "breach")
    assert "On 2016-06-21" in said(run("2016-06-23", None, {"SPX": fallen}, restate=True), "breach")


def test_a_price_that_was_late_on_an_interrupted_night_is_told_on_the_next(run, monkeypatch):
    run("2016-06-20", BOTH)
    holed = without("OIL", "2016-06-21")
    with monkeypatch.context() as patch:
        patch.setattr(ge.runs.nightly.night._Run, "finish", lambda *_: exit())
        with pytest.raises(SystemExit):
            run("2016-06-21", BOTH, holed)
    assert "cut short. The data of OIL end on" in said(run("2016-06-22", BOTH, holed), "data")
    assert not len(run("2016-06-23", BOTH, holed).attention)


def test_corrected_positions_are_not_announced_again_once_they_are_scored(run):
    def held(amount):
        return pd.DataFrame({"date": ["2016-06-20"], "series": "SPX", "amount": amount})

    run("2016-06-20", held(1e6))
    assert said(run("2016-06-21", held(2e6)), "revised")
    assert not said(run("2016-06-22", held(2e6)), "revised")
