"""A fund's limit from night to night: its NAV by date, the warning, and why its use changed."""

import numpy as np
import pandas as pd
import pytest

import garchevt as ge

pytestmark = pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")

METHOD = {"model": "hs", "levels": 0.99, "window": 400}
HELD = {"SPX": 1e6}


@pytest.fixture
def days(market):
    return market.index[-7:]


@pytest.fixture
def fund(market, store):
    def run(day, held=HELD, *, backfill=0, restate=False, horizon=1, **mandate):
        method = METHOD | ({"horizon": horizon, "scaling": "sqrt"} if horizon != 1 else {})
        book = ge.Book(held, market, **mandate)
        return ge.nightly(book, store, today=day, backfill=backfill, restate=restate, **method)

    return run


def said(night, kind):
    return " ".join(night.attention.query("kind == @kind")["message"])


def recorded_navs(store):
    record = ge.history(store, current=True)
    return (record["var"] / record["var_of_nav"]).to_numpy()


def var_of(market, held, day):
    return ge.Book(held, market).forecast(as_of=day, **METHOD)["var"].item()


@pytest.mark.parametrize(("share", "kinds"), [(0.79, []), (0.81, ["near"]), (1.01, ["limit"])])
def test_a_warning_comes_before_the_limit(fund, market, days, share, kinds):
    night = fund(days[0], limit=var_of(market, HELD, days[0]) / share, warn_at="80%")
    assert [x for x in night.attention["kind"] if x in ("near", "limit")] == kinds


def test_a_warning_is_no_input_of_a_forecast(fund, store, days):
    fund(days[0], limit=4e4, backfill=2)
    before = ge.history(store)
    night = fund(days[0], limit=4e4, warn_at=0.1, restate=True)
    assert "The 1-day 99% VaR is" in said(night, "near")
    pd.testing.assert_frame_equal(ge.history(store), before)


@pytest.mark.parametrize("settings", [{"warn_at": "80%"}, {"limit": 1e4, "warn_at": 80}])
def test_a_warning_that_cannot_be_given_is_refused(market, settings):
    with pytest.raises(ge.SettingError, match="warn_at"):
        ge.Book(HELD, market, **settings)


@pytest.mark.parametrize("form", ["series", "mapping", "frame", "file"])
def test_each_day_takes_its_own_nav_by_every_route(fund, market, store, days, tmp_path, form):
    navs = pd.Series(1e6 + 1e4 * np.arange(7), days)
    frame = pd.DataFrame({"Date": days, "Net assets": navs.to_numpy()})
    frame.to_csv(tmp_path / "nav.csv", index=False)
    forms = {"series": navs, "mapping": navs.to_dict(), "frame": frame}
    nav = forms.get(form, tmp_path / "nav.csv")
    fund(days[2], nav=nav, backfill=2)
    fund(days[6], nav=nav)
    np.testing.assert_allclose(recorded_navs(store), navs)
    book, shares = ge.Book(HELD, market, nav=nav), list(ge.history(store)["var_of_nav"])
    assert book.forecast(as_of=days[3], **METHOD)["var_of_nav"].item() == shares[3]
    assert list(ge.backtest(book, start=days[1], **METHOD).forecasts["var_of_nav"]) == shares[:-1]


def test_a_day_without_a_nav_is_not_ok_and_does_not_end_the_count(fund, store, days):
    navs = pd.Series(1e5, days).drop(days[2])
    fund(days[0], nav=navs[: days[0]], limit="5%")
    night = fund(days[4], nav=navs[: days[4]], limit="5%")
    assert list(ge.history(store)["status"]) == ["ok", "ok", "no_nav", "ok", "ok"]
    assert "for 4 days in a row" in said(night, "limit")
    night = fund(days[5], nav=navs[: days[4]], limit="5%")
    assert f"No NAV was given for {days[5].date()}" in said(night, "data")
    assert (said(night, "limit"), "no_nav" in said(night, "unsound")) == ("", True)
    assert "for 6 days in a row" in said(fund(days[6], nav=navs, limit="5%"), "limit")


def test_a_corrected_nav_is_found_and_restated(fund, store, days):
    navs = pd.Series(1e6 + 1e4 * np.arange(7), days)
    for day in days[:3]:
        assert not said(fund(day, nav=navs[:day], limit="5%"), "revised")
    navs[days[1]] = 1e5
    night = fund(days[3], nav=navs, limit="5%")
    assert f"{days[1].date()} are out of date, after a change in the NAV" in said(night, "revised")
    assert f"On {days[1].date()} the 1-day 99% VaR was" in said(night, "limit")
    fund(days[3], nav=navs, limit="5%", restate=True)
    np.testing.assert_allclose(recorded_navs(store), navs[:4])
    assert list(ge.history(store, current=True)["revision"]) == [0, 1, 0, 0]


def test_a_file_of_tonights_nav_alone_keeps_the_past_and_lends_nothing(fund, store, days):
    for day, nav in ((days[0], 1e6), (days[1], 2e6), (days[3], 3e6), (days[4], 4e6)):
        assert not said(fund(day, nav={day: nav}, restate=True), "revised")
    np.testing.assert_allclose(recorded_navs(store), [1e6, 2e6, np.nan, 3e6, 4e6])


def test_a_missed_night_follows_a_corrected_limit_and_keeps_its_nav(fund, store, days):
    navs = pd.Series(1e6 + 1e4 * np.arange(7), days)
    fund(days[0], nav=navs, limit="50%")
    fund(days[2], nav=navs, limit="5%")
    fund(days[0], nav=navs, limit="5%", restate=True)
    fund(days[2], nav=navs[2:], limit="5%", restate=True)
    record = ge.history(store, current=True)
    np.testing.assert_allclose(record["var"] / record["limit_used"], 0.05 * navs[:3])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("date,nav\n2018-12-27,1\n2018-12-27,2", "two NAVs"),
        ("date,nav\n2018-12-27,-1", "not positive"),
        ("date,nav\n2018-12-27,soon", "not a number"),
        ("nav\n100", "give each NAV a date"),
        ("date,nav,currency\n2018-12-27,1,EUR", "is in EUR"),
    ],
)
def test_a_nav_that_could_be_misread_is_refused(market, tmp_path, rows, words):
    (tmp_path / "nav.csv").write_text(rows)
    with pytest.raises(ge.DataError, match=words):
        ge.Book(HELD, market, currency="USD", nav=tmp_path / "nav.csv").forecast(**METHOD)


def test_the_change_in_the_use_is_split_at_the_limits_horizon(fund, market, days):
    new, mandate = {"SPX": 2e6, "OIL": 1e5}, {"horizon": [1, 4], "benchmark": "NDX"}
    fund(days[0], nav=2e6, limit="20%", relative_limit=2, **mandate)
    night = fund(days[5], new, nav=4e6, limit="10%", relative_limit=2, **mandate)
    was, kept = (2 * var_of(market, HELD, day) for day in days[[0, 5]])
    now = 2 * var_of(market, new, days[5])
    absolute, relative = night.book.limit_changes
    parts = [(kept - was) / 4e5, (now - kept) / 4e5, now / 8e5 - now / 4e5, now / 4e5 - now / 8e5]
    assert absolute[1:] == pytest.approx((was / 4e5, now / 4e5, *parts))
    allowed = 2 * 2 * var_of(market, {"NDX": 2e6}, days[5])
    assert relative.from_trades == pytest.approx((now - kept) / allowed)
    assert (relative.from_nav, relative.from_limit) == (pytest.approx(-now / allowed / 2), 0)
    assert sum(relative[3:]) == pytest.approx(relative.after - relative.before, abs=1e-15)


def test_one_fall_in_overlapping_periods_is_announced_once(market, store):
    prices, told = market.copy(), []
    days = prices[:"2017-11-30"].index[-14:]
    prices.loc[days[1] :, "SPX"] *= 0.94
    prices.loc[days[9] :, "SPX"] *= 0.93
    for day in days:
        method = METHOD | {"horizon": 5, "scaling": "sqrt", "backfill": 6}
        night = ge.nightly(ge.Book(HELD, prices), store, today=day, **method)
        told += [day] * bool(said(night, "breach"))
    assert ge.history(store)["breach"].sum() > 6
    assert told == [days[1], days[9]]


def test_how_the_files_were_read_is_said_when_it_changes(market, folder, store, days, tmp_path):
    market.to_csv(folder / "prices.csv")

    def notes(at, heading="Market Value"):
        rows = "".join(f"{x},{1000 * (at + 1)}\n" for x in ("SPX", "NDX"))
        (tmp_path / "fund.csv").write_text(f"Ticker,{heading}\n{rows}")
        settings = METHOD | {"positions": tmp_path / "fund.csv", "backfill": 0}
        text = " ".join(ge.nightly(folder, store, today=days[at], **settings).notes)
        return "Columns used" in text, "read 'SPX'" in text, "gross" in text

    assert notes(0) == (True, True, True)
    assert notes(1) == (False, False, True)
    assert notes(2, "amount") == notes(2, "amount") == (True, False, True)
    assert notes(3, "amount") == (False, False, True)
    assert notes(4) == (True, False, True)


def test_a_corrected_nav_is_named_beside_a_corrected_price(fund, market, store, days):
    navs, prices = pd.Series(1e6, days), market.copy()
    fund(days[3], nav=navs, backfill=3)
    navs[days[0]] = 2e6
    prices.loc[days[2], "SPX"] *= 1.01
    night = ge.nightly(ge.Book(HELD, prices, nav=navs), store, today=days[4], **METHOD)
    assert f"{days[0].date()} are out of date, after a change in the NAV" in said(night, "revised")


def test_the_rows_say_which_is_held_against_the_limit(market, store, days):
    method = METHOD | {"levels": [0.95, 0.99], "horizon": [1, 20], "scaling": "sqrt"}
    night = ge.nightly(ge.Book(HELD, market, limit=1e5), store, today=days[0], backfill=0, **method)
    for table in (night.forecasts, ge.history(store)):
        assert table.query("limit_applies")[["horizon", "level"]].to_numpy().tolist() == [
            [20, 0.99]
        ]
