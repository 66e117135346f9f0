"""Weeks that run from Sunday, closures that were or were not foreseen, and days that go on."""

import datetime

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.days import date_of, day_of
from garchevt.data.returns.reading import make_reading
from garchevt.market import open_sessions
from garchevt.market.coming_days import ComingDays
from garchevt.market.exchanges import exchange_of, named_exchange, require_unfilled_holidays
from tests.market.test_exchanges import prices_on, reading_on, sessions

HOLIDAYS = ge.Model("gjr-t-evt", holidays=True)
GULF = pd.bdate_range("2016", "2020-03-08", freq="C", weekmask="Sun Mon Tue Wed Thu")


def crashed(days, seed=0):
    prices = prices_on(days, seed)
    prices.iloc[-1] *= 0.94
    return prices


def test_a_gulf_book_keeps_its_week_whatever_else_is_in_the_files(tmp_path):
    prices = {"TASI": crashed(GULF)}
    beside = prices | {"SPX": prices_on(pd.bdate_range("2016", "2020-03-06"), 1)}
    table = ge.Book({"TASI": 1e6}, beside).forecast("ewma", 0.99)
    pnl = 1e6 * prices["TASI"].pct_change().dropna()
    assert table["as_of"][0] == GULF[-1]
    assert table["var"][0] == pytest.approx(ge.forecast(pnl, "ewma", 0.99)["var"][0])
    assert ge.portfolio(beside, {"TASI": 1}).index.equals(GULF[1:])
    both = [reading_on(GULF), reading_on(GULF[1:])]
    assert (
        date_of(ComingDays().after(both, np.array([day_of("2020-03-05")]), 1).item())
        == "2020-03-08"
    )


@pytest.mark.parametrize("days", [GULF, pd.date_range("2016", "2020-03-08")])
def test_a_move_since_the_calendars_last_day_shows_in_the_status(days, tmp_path):
    prices = {"A": crashed(days), "SPX": prices_on(pd.bdate_range("2016", "2020-03-06"), 1)}
    book = ge.Book({"A": 1e6, "SPX": 1e6}, prices)
    assert book.forecast("ewma")["status"][0] == "later_price"
    assert book.forecast("ewma", as_of="2020-03-06")["status"][0] == "ok"
    assert ge.Book({"A": 1e3, "SPX": 1e6}, prices).forecast("ewma")["status"][0] == "ok"
    assert ge.Book({"A": 1e6}, prices, calendar="A").forecast("ewma")["status"][0] == "ok"
    mix = ge.portfolio(prices, [0.5, 0.5])
    assert ge.forecast(mix, "ewma")["status"][0] == "later_price"
    assert ge.forecast(mix[:-1], "ewma")["status"][0] == "ok"

    def night(today):
        return ge.nightly(book, tmp_path / "x.db", "ewma", backfill=2, today=today)

    assert night("2020-03-06").forecasts["status"][0] == "ok"
    sunday = night("2020-03-08")
    assert sunday.forecasts["status"][0] == "later_price"
    assert "unsound" in set(sunday.attention["kind"])
    assert "revised" not in set(sunday.attention["kind"])


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_a_gulf_market_is_not_tel_aviv(reference):
    for name in ("qatar", "kuwait", "muscat", "dubai", "adx"):
        returns = ge.read_returns(reference / f"series/{name}.csv")
        for end in (-1, -500):
            exchange = exchange_of(reading_on(returns.index[:end]))
            assert exchange is None or exchange.code != "XTAE"


def test_nor_is_a_made_up_one_and_its_weekend_is_no_lateness(tmp_path):
    days = GULF[:-1].delete(np.arange(40, 1000, 25))
    assert exchange_of(reading_on(days)) is None
    prices_on(days).rename("close").to_csv(tmp_path / "x.csv")
    night = ge.nightly(tmp_path / "x.csv", tmp_path / "x.db", "ewma", today="2020-03-07")
    assert "stale" not in set(night.attention["kind"])


@pytest.mark.parametrize(
    ("code", "close", "expected"),
    [
        ("XNYS", "2001-09-10", "2001-09-11"),
        ("XNYS", "2012-10-26", "2012-10-29"),  # a hurricane
        ("ASEX", "2015-06-26", "2015-06-29"),
        ("XHKG", "2017-08-22", "2017-08-23"),  # a typhoon
        ("XNYS", "2012-08-31", "2012-09-04"),
        ("XHKG", "2017-01-27", "2017-02-01"),  # the lunar new year
        ("XSHG", "2016-09-30", "2016-10-10"),
        ("XIST", "2017-06-23", "2017-06-28"),  # the end of Ramadan
    ],
)
def test_only_a_closure_that_was_announced_is_foreseen(code, close, expected):
    reading = reading_on(sessions(code, str(int(close[:4]) - 4), close))
    assert date_of(ComingDays().after([reading], np.array([day_of(close)]), 1).item()) == expected


def test_a_listed_closure_counts_from_its_announcement(sp500):
    def factor(**closures):
        return ge.forecast(sp500, HOLIDAYS, as_of="2012-10-25", **closures)["holiday_factor"][0]

    def announced(date):
        return pd.DataFrame({"date": ["2012-10-26"], "exchange": "XNYS", "announced": date})

    assert factor(closures=announced("2012-10-26")) == factor()
    assert factor(closures=announced("2012-10-25")) == factor(closures=["2012-10-26"]) != factor()
    run = ge.backtest(
        sp500, HOLIDAYS, 0.99, start="2012-10", end="2012-10", closures=announced("2012-10-25")
    )
    row = run.forecasts.set_index("as_of").loc["2012-10-25"]
    assert row["holiday_factor"] == factor(closures=["2012-10-26"])
    with pytest.raises(ge.SettingError, match="no series and no exchange"):
        factor(closures={"New York": ["2012-10-26"]})


def test_a_calendar_without_its_lunar_holidays_has_ended():
    for code in ("XIDX", "XKAR"):
        calendar = named_exchange(code).calendar
        year = np.arange(calendar.last - 364, calendar.last + 1)
        is_shut = ~calendar.is_open[year - day_of("1980-01-01")] & ((year + 3) % 7 < 5)
        assert is_shut.sum() >= 9


@pytest.fixture
def shanghai(tmp_path):
    """A file of prices up to a day near the end of their calendar, and that end."""
    last = pd.Timestamp(date_of(named_exchange("XSHG").calendar.last))
    prices = prices_on(sessions("XSHG", str(last.year - 5), last)).rename("close")
    prices.to_csv(tmp_path / "x.csv")
    return tmp_path / "x.csv", prices.index[-1]


def test_the_end_of_a_calendar_is_announced_and_can_be_put_off(
    shanghai, tmp_path, monkeypatch, cli
):
    path, last = shanghai
    monkeypatch.setattr(
        open_sessions, "now", lambda: datetime.datetime(2100, 1, 1, tzinfo=datetime.UTC)
    )
    for days, is_said in ((45, False), (20, True)):
        today = (last - pd.Timedelta(days=days)).date()
        night = ge.nightly(path, tmp_path / f"{days}.db", "ewma", backfill=0, today=today)
        assert night.attention["message"].str.contains("XSHG ends on").any() == is_said
        _, _, errors = cli("forecast", path, "--holidays", "--as-of", today)
        assert ("XSHG ends on" in errors) == is_said
    holidays = pd.bdate_range(last + pd.Timedelta(days=1), periods=3)
    night = ge.nightly(
        path, tmp_path / "x.db", "ewma", backfill=0, today=holidays[-1], closures={"XSHG": holidays}
    )
    assert not {"stale", "data"} & set(night.attention["kind"])
    assert night.forecasts["forecast_for"][0] == holidays[-1] + pd.offsets.BDay()


@pytest.mark.parametrize(("hour", "last"), [(15, "2016-06-23"), (21, "2016-06-24")])
def test_a_row_is_no_close_until_its_trading_has_ended(hour, last, monkeypatch, tmp_path):
    time = datetime.datetime(2016, 6, 24, hour, tzinfo=datetime.UTC)
    monkeypatch.setattr(open_sessions, "now", lambda: time)
    prices = prices_on(sessions("XNYS", "2012", "2016-06-24")).rename("close")
    prices.to_csv(tmp_path / "x.csv")
    night = ge.nightly(tmp_path / "x.csv", tmp_path / "x.db", "ewma", today="2016-06-24")
    assert night.forecasts["as_of"][0] == pd.Timestamp(last)
    around_the_clock = prices_on(pd.date_range("2012", "2016-06-24"), 1)
    book = ge.Book({"A": 1, "B": 1}, {"A": prices, "B": around_the_clock})
    with pytest.warns() if hour == 15 else np.errstate():
        tables = [book.forecast("ewma"), ge.forecast(np.log(prices).diff().dropna(), "ewma")]
    for table in tables:
        assert (table["as_of"][0], table["status"][0]) == (pd.Timestamp(last), "ok")


@pytest.mark.parametrize("code", ["XTKS", "XNYS"])
def test_holidays_that_are_filled_forward_cannot_be_foreseen(code):
    def reading(prices):
        return make_reading("A", prices.to_numpy(), prices.index, "prices", [])

    prices = prices_on(sessions(code, "2015", "2019"))
    require_unfilled_holidays(reading(prices))
    with pytest.raises(ge.DataError, match="repeats its last price on the holidays"):
        require_unfilled_holidays(reading(prices.asfreq("B").ffill()))


def test_holidays_are_refused_on_a_series_that_fills_them(sp500):
    filled = sp500.reindex(pd.bdate_range(sp500.index[0], sp500.index[-1]), fill_value=0.0)
    with pytest.raises(ge.DataError, match="repeats its last price on the holidays"):
        ge.forecast(filled, ge.Model(holidays=True))
