"""A late price is seen on the first night, a holiday raises nothing, and the record is mended."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

import garchevt as ge

SETTINGS = {"model": "ewma", "levels": 0.99, "window": 400, "backfill": 3}
HELD = pd.DataFrame({"series": ["DAX", "SPX"], "amount": [1e7, 1e6]})


@pytest.fixture(scope="module")
def indices():
    """Calm prices on two exchanges' own days, but for a fall of 5% in Frankfurt on 2016-06-24."""
    prices = {}
    for name, code in {"DAX": "XETR", "SPX": "XNYS"}.items():
        days = exchange_calendars.get_calendar(code, start="2014", end="2016-12-30").sessions
        moves = pd.Series(0.005 * (-1.0) ** np.arange(len(days)), days)
        moves *= np.random.default_rng(0).uniform(0.8, 1.2, len(days))
        moves["2016-06-24"] = -0.055 if name == "DAX" else 0.001
        prices[name] = (100 * np.exp(moves.cumsum())).rename("close").rename_axis("date")
    return prices


@pytest.fixture
def run(indices, folder, store):
    def night(today, positions=HELD, store=store, prices=indices, **more):
        for name, series in prices.items():
            series[:today].to_csv(folder / f"{name}.csv")
        settings = SETTINGS | more
        return ge.nightly(folder, store, positions=positions, today=today, **settings)

    return night


def said(night, kind):
    return " ".join(night.attention.query("kind == @kind")["message"])


def test_a_late_price_is_told_scored_again_and_restated(run, indices, store, tmp_path):
    run("2016-06-23")
    late = run("2016-06-24", prices=indices | {"DAX": indices["DAX"][:"2016-06-23"]})
    assert "DAX end on 2016-06-23, 1 weekday ago, though XETR was open on" in said(late, "stale")
    assert list(late.forecasts["status"]) == ["stale_price"]
    assert list(ge.history(store, start="2016-06-23")["provisional"]) == [True, False]

    arrived = run("2016-06-27")
    assert "On 2016-06-24 a loss of 534," in said(arrived, "breach")
    assert "late prices of 2016-06-24 have come" in said(arrived, "revised")
    assert not ge.history(store)["provisional"].any()
    assert not len(run("2016-06-28", restate=True).attention)
    run("2016-06-28", store=tmp_path / "clean.db", backfill=6)
    mended, clean = (ge.history(x, current=True) for x in (store, tmp_path / "clean.db"))
    columns = ["as_of", "var", "realized", "status", "fingerprint"]
    pd.testing.assert_frame_equal(mended[columns], clean[columns], check_exact=True)


@pytest.mark.parametrize("positions", [HELD, None])
def test_a_holiday_raises_nothing_and_the_day_forecast_is_named(run, positions):
    first = run("2016-03-23", positions)
    assert "XETR" in " ".join(first.notes)
    for today in ("2016-03-24", "2016-03-25", "2016-03-28", "2016-03-29"):
        night = run(today, positions)
        assert not len(night.attention)
        if today == "2016-03-25":
            days = night.forecasts.set_index("exchange")["forecast_for"].astype(str).to_dict()
            series = {"XETR": "2016-03-29", "XNYS": "2016-03-28"}
            assert days == (series if positions is None else {"XETR, XNYS": "2016-03-28"})


def test_a_single_series_is_late_from_the_first_night(run, indices, cli, folder, store):
    late = run("2016-06-22", None, prices=indices | {"SPX": indices["SPX"][:"2016-06-21"]})
    assert list(late.attention[["kind", "series"]].iloc[0]) == ["stale", "SPX"]
    command = ("nightly", folder, "--store", store, "--window", 400, "--today", "2016-06-22")
    code, out, _ = cli(*command, "--strict", "--backfill", 0, "--model", "hs")
    assert (code, "2016-06-23" in out) == (1, True)


def test_a_hole_behind_a_missed_night_is_told_once(run, indices):
    run("2016-06-20", None)
    holed = indices | {"SPX": indices["SPX"].drop(pd.Timestamp("2016-06-21"))}
    assert "lack 2016-06-21, when XNYS" in said(run("2016-06-22", None, prices=holed), "data")
    assert not len(run("2016-06-23", None, prices=holed).attention)


def test_without_a_calendar_a_material_holding_is_named(run, indices, store):
    prices = indices | {"DAX": indices["DAX"][:"2016-06-21"]}
    run("2016-06-21", exchange={"DAX": "none"})
    night = run("2016-06-22", prices=prices, exchange={"DAX": "none"})
    assert "DAX end on 2016-06-21, 1 weekday ago, and no calendar" in said(night, "data")
    assert ge.history(store, start="2016-06-21")["provisional"][0]
    assert "DAX" in said(run("2016-06-27", prices=prices, exchange={"DAX": "none"}), "stale")
    with pytest.raises(ge.SettingError, match="CAC has an exchange"):
        run("2016-06-27", exchange={"CAC": "XPAR"})


def test_dates_that_fit_no_calendar_and_a_calendar_that_has_ended(run, indices):
    thinned = indices["DAX"][np.random.default_rng(0).random(len(indices["DAX"])) > 0.1]
    assert (
        "no exchange's calendar fits" in run("2016-12-30", None, prices={"DAX": thinned}).notes[-1]
    )
    last = exchange_calendars.get_calendar("XSHG").bound_max()
    night = run(str((last + pd.Timedelta(days=400)).date()), None, exchange="XSHG")
    assert "The calendar of XSHG ended on" in said(night, "data")


def test_half_a_book_cannot_be_frozen_unseen(run, indices):
    frozen = indices["SPX"].where(indices["SPX"].index < "2016-06-10").ffill()
    assert "of SPX has not moved for 5" in said(
        run("2016-06-16", prices=indices | {"SPX": frozen}), "stale"
    )


def test_a_breach_is_announced_once_however_it_is_found(run, indices, monkeypatch):
    wrong = indices["DAX"].copy()
    wrong["2016-06-24":] *= np.exp(0.055)
    run("2016-06-23", None)
    assert not said(run("2016-06-24", None, prices=indices | {"DAX": wrong}), "breach")
    with monkeypatch.context() as patch:
        patch.setattr(ge.runs.nightly.night._Run, "mark_delivered", lambda *_: exit())
        with pytest.raises(SystemExit):
            run("2016-06-27", None, restate=True)
    told = [
        said(run(today, None, restate=True), "breach") for today in ("2016-06-28", "2016-06-29")
    ]
    assert (told[0].count("On 2016-06-24"), told[1]) == (1, "")
    rounded = indices | {
        "DAX": indices["DAX"].mask(indices["DAX"].index == "2016-06-01", lambda x: x * 1.001)
    }
    night = run("2016-06-30", None, prices=rounded, restate=True)
    assert (night.added > 5, said(night, "breach")) == (True, "")


def test_late_prices_bring_the_days_that_only_their_exchange_was_open(
    run, indices, store, tmp_path
):
    run("2016-03-24")
    run("2016-03-29", prices=indices | {"SPX": indices["SPX"][:"2016-03-24"]})
    assert "2016-03-28, in SPX" in said(run("2016-03-30"), "revised")
    run("2016-03-30", restate=True)
    run("2016-03-30", store=tmp_path / "clean.db", backfill=6)
    mended, clean = (ge.history(x, current=True) for x in (store, tmp_path / "clean.db"))
    columns = ["as_of", "var", "realized", "status"]
    pd.testing.assert_frame_equal(mended[columns], clean[columns], check_exact=True)
