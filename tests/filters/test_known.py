"""Events, holidays and a lead: recovered from a simulation, and never looking ahead."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.hints import Hints
from garchevt.engine.forecast import forecast_tables
from garchevt.engine.settings import checked_settings
from garchevt.runs.request import Request

SETTINGS = {"levels": 0.99, "window": 600}
EVENT, CLOSURE, BETA = 3.0, 1.3, 0.4
FULL = ge.Model("gjr-t-evt", holidays=True)


@pytest.fixture(scope="module")
def simulation():
    """Tokyo follows New York, and moves more after a holiday, and on the day after each report."""
    random = np.random.default_rng(0)
    tokyo, york = (
        exchange_calendars.get_calendar(x, start="2000", end="2019-12-27").sessions
        for x in ("XTKS", "XNYS")
    )
    lead = pd.Series(0.01 * random.standard_normal(len(york)), york, name="york")
    reports, days = tokyo[20::40], tokyo.to_numpy("datetime64[D]")
    factors = np.sqrt(1 + (CLOSURE**2 - 1) * np.append(0, np.busday_count(days[:-1], days[1:]) - 1))
    factors[21::40] *= EVENT
    shifts = BETA * lead.reindex(tokyo, fill_value=0).shift(fill_value=0).to_numpy()
    variance, returns = 1e-4, np.empty(len(tokyo))
    for day, z in enumerate(random.standard_t(8, len(tokyo)) / (8 / 6) ** 0.5):
        returns[day] = shifts[day] + factors[day] * variance**0.5 * z
        variance = 3e-6 + (0.9 + 0.07 * z**2) * variance
    events = pd.DataFrame({"date": [*reports, "2020-03-02"], "kind": "earnings"})
    return (
        pd.Series(returns, tokyo, name="tokyo"),
        {"events": events, "lead": lead},
        (returns - shifts) / factors,
    )


@pytest.fixture
def world(simulation):
    return simulation[:2]


def test_the_effects_are_recovered(simulation):
    returns, known, without_effects = simulation
    fit = ge.fit(returns, FULL, **known)
    factors = np.exp(fit.params / 2)
    assert factors["earnings_next_day"] == pytest.approx(EVENT, rel=0.15)
    assert factors["earnings_day"] == pytest.approx(1, abs=0.15)
    assert factors["closure"] == pytest.approx(CLOSURE, rel=0.1)
    assert factors["weekend"] == pytest.approx(1, abs=0.08)
    assert fit.params["lead_mean"] == pytest.approx(BETA, rel=0.2)
    assert np.median(np.abs(fit.std_resid - ge.fit(without_effects).std_resid.to_numpy())) < 0.06
    assert fit.std_resid.std() == pytest.approx(1, abs=0.05)
    assert fit.forecast()["var"].equals(ge.forecast(returns, FULL, window=None, **known)["var"])


def test_a_time_marks_one_day_and_each_kind_has_its_own_effect(world):
    returns, known = world
    meetings = pd.DataFrame({"date": returns.index[5::30], "kind": "meeting"})
    events = pd.concat([known["events"].assign(time="after the close"), meetings])
    factors = np.exp(
        ge.fit(returns, events=pd.concat([events, meetings.assign(date="2021-01-04")])).params / 2
    )
    assert factors["earnings_timed"] == pytest.approx(EVENT, rel=0.2)
    assert factors["meeting_day"] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("model", [FULL, ge.Model("blend", holidays=True)])
@pytest.mark.parametrize("is_book", [False, True])
def test_a_forecast_is_the_backtests_row_whatever_comes_later(world, model, horizon, is_book):
    returns, known = world[0][:"2019-05-17"], world[1]
    settings = SETTINGS | {"horizon": horizon, "paths": 2000 if horizon > 1 else None}

    def subject(tokyo, lead):
        prices = {"tokyo": tokyo, "york": lead[: tokyo.index[-1]]}
        return ge.Book({"tokyo": 2e6, "york": -5e5}, prices) if is_book else tokyo

    run = ge.backtest(
        subject(returns, known["lead"]), model, start="2019-04-18", **settings, **known
    )
    rows = run.forecasts.set_index("as_of")
    for as_of in rows.index[:: 3 if horizon == 1 else 1]:
        lead = known["lead"].mask(known["lead"].index > as_of, 0.03)
        cut = subject(returns[:as_of], lead[:as_of])
        if is_book and as_of not in returns.index:
            continue
        row = ge.forecast(cut, model, events=known["events"], lead=lead, **settings).iloc[0]
        assert [*row[["var", "es", "status"]]] == [*rows.loc[as_of, ["var", "es", "status"]]]
    assert rows["holiday_factor"].max() > 1 or is_book


def test_an_event_on_the_seventh_day_of_ten_counts(world):
    returns, known = world
    last = returns.index.get_loc(known["events"]["date"].iloc[-4]) - 6
    table = ge.forecast(returns[: last + 1], FULL, horizon=[1, 6, 7, 10], window=2500, **known)
    day, six, seven, _ = table["sigma"][::4] ** 2
    assert table["event_factor"][0] == 1 < table["event_factor"].iloc[-1]
    assert seven - six > 4 * day / table["holiday_factor"][0] ** 2


def test_an_earnings_move_is_not_suspect_and_does_not_linger(world):
    returns, known = world
    last = returns.index.get_loc(known["events"]["date"].iloc[-2]) + 1
    shocked = returns[: last + 1].copy()
    shocked.iloc[-1] = -0.3
    with pytest.warns(ge.GarchEvtWarning, match="may be an error"):
        plain = ge.forecast(shocked, **SETTINGS)
    allowed = ge.forecast(shocked, events=known["events"], **SETTINGS)
    assert (plain["status"][0], allowed["status"][0]) == ("suspect_price", "ok")
    shocked.iloc[-1] = -0.08
    rises = [
        ge.forecast(shocked, window=2500, **x)["var"][0]
        / ge.forecast(shocked[:-3], window=2500, **x)["var"][0]
        for x in ({}, {"events": known["events"]})
    ]
    assert rises[1] - 1 < (rises[0] - 1) / 2


def test_the_lead_moves_during_a_holiday_if_the_night_allows(world):
    returns, known = world[0][:"2019-04-26"], {"lead": world[1]["lead"].copy()}
    known["lead"]["2019-04-29":"2019-05-07"] = -0.005  # Tokyo is shut until 2019-05-07
    on_friday, in_the_holiday, on_the_eve, too_late = (
        ge.forecast(returns, as_of=night, **known, **SETTINGS)["lead_shift"][0]
        for night in (None, "2019-04-30", "2019-05-06", "2019-05-07")
    )
    assert on_friday > in_the_holiday > on_the_eve == too_late


@pytest.mark.parametrize(
    ("known", "words", "status"),
    [
        (lambda x: {"lead": x["lead"][:"2019-12-20"]}, "no fresh price on 2019-12-27", "late_lead"),
        (lambda x: {"events": x["events"][:-4]}, "earnings have run out for tokyo", "ok"),
        (lambda x: {"events": {"osaka": ["2019-01-04"]}}, "no events for tokyo", "ok"),
        (lambda x: x | {"model": "hs"}, "hs has none", "ok"),
    ],
)
def test_what_is_lacking_is_said(world, known, words, status):
    with pytest.warns(ge.GarchEvtWarning, match=words):
        assert ge.forecast(world[0], **known(world[1]), **SETTINGS)["status"][0] == status


def test_it_all_needs_dates_and_a_fitted_filter(world):
    with pytest.raises(ge.DataError, match="go by date"):
        ge.forecast(world[0].to_numpy(), FULL)
    with pytest.raises(ge.SettingError, match="no fitted filter"):
        ge.Model("hs", holidays=True)
    with pytest.raises(ge.DataError, match="before or after"):
        ge.forecast(world[0], events=world[1]["events"].assign(time="teatime"))


def test_the_record_says_why_and_takes_a_moved_date_as_a_revision(world, tmp_path, cli):
    returns, known = world
    for series in (returns, known["lead"]):
        (100 * np.exp(series.cumsum())).rename("close").to_csv(tmp_path / f"{series.name}.csv")
    events, store = (
        known["events"].assign(date=lambda x: pd.to_datetime(x["date"])),
        tmp_path / "risk.db",
    )
    place = returns.index.get_loc(events["date"].iloc[-3])

    def night(day, events, **more):
        events.to_csv(tmp_path / "events.txt", index=False)
        files = {"events": tmp_path / "events.txt", "lead": tmp_path / "york.csv"}
        result = ge.nightly(
            tmp_path / "tokyo.csv",
            store,
            FULL,
            today=returns.index[day],
            backfill=0,
            **files,
            **SETTINGS,
            **more,
        )
        return result, " ".join(result.attention["message"])

    night(place - 1, events)
    assert "after earnings tomorrow: " in night(place, events)[1]
    moved = events.replace({returns.index[place]: returns.index[place + 5]})
    assert f"History changed on {returns.index[place].date()}" in night(place + 1, moved)[1]
    assert night(place + 1, moved, restate=True)[0].added == 2
    prices = ge.read_returns(tmp_path / "tokyo.csv"), ge.read_returns(tmp_path / "york.csv")
    for row in ge.history(store, current=True).itertuples():
        again = ge.forecast(prices[0][: row.as_of], FULL, events=moved, lead=prices[1], **SETTINGS)
        assert row.var == again["var"][0]
    events.to_csv(tmp_path / "events.txt", index=False)
    options = ("--events", tmp_path / "events.txt", "--as-of", returns.index[place].date())
    cli("forecast", tmp_path / "tokyo.csv", *options, "--report", page := tmp_path / "page.html")
    assert "allows for earnings tomorrow: " in page.read_text()


def test_a_backtest_shows_its_events_and_its_leads_falls(world):
    returns, known = world
    with pytest.warns(ge.GarchEvtWarning, match="ewma has none"):
        table = ge.backtest(returns, "ewma", 0.99, 620, **known).breaches_by_day()
    days = table.set_index("kind")["days"]
    assert days["event"] == 2 * len(returns[620::40])
    assert 0.015 < days["lead fall"] / len(returns) < 0.04


def test_a_lead_file_with_two_series_is_refused_with_the_cure(cli, sp500, tmp_path):
    prices = 100 * np.exp(sp500.cumsum())
    pd.DataFrame({"SPX": prices, "NDX": prices**2}).to_csv(path := tmp_path / "two.csv")
    code, _, errors = cli("forecast", "--sample", "nasdaq", "--lead", path)
    assert code == 2
    assert "name one of its series" in " ".join(errors.split())


@pytest.fixture
def pair(world):
    """Two stocks, on the eve of one's report."""
    returns, reports = world[0], pd.DatetimeIndex(world[1]["events"]["date"][:-1])
    returns = returns[: reports[-2]]
    other = 0.01 * np.random.default_rng(1).standard_normal(len(returns))
    prices = np.exp(pd.DataFrame({"NKE": returns, "KO": other}).cumsum())
    return prices, {"NKE": reports, "KO": reports + pd.Timedelta(days=21)}


def test_events_may_be_filed_under_a_holdings_name(pair):
    prices, events = pair
    book = ge.Book({"Nike": 9e5, "KO": 1e5}, prices, {"Nike": "NKE"})
    by_series = ge.forecast(book, events=events, **SETTINGS)
    by_holding = ge.forecast(book, events={"Nike": events["NKE"], "KO": events["KO"]}, **SETTINGS)
    assert by_series["event_factor"].item() > 2
    pd.testing.assert_frame_equal(by_holding, by_series)
    with pytest.warns(ge.GarchEvtWarning, match="Nike Inc match no series or holding"):
        ge.forecast(book, events={"Nike Inc": events["NKE"], "KO": events["KO"]}, **SETTINGS)


def test_a_rate_that_barely_moves_does_not_dilute_events(pair):
    prices, events = pair
    prices["EURUSD"] = 1 + 1e-7 * np.random.default_rng(2).standard_normal(len(prices))
    held = pd.DataFrame({"series": ["NKE", "KO"], "amount": [9e5, 1e5], "currency": "USD"})
    dollars, euros = (
        ge.forecast(ge.Book(held, prices, currency=code), events=events, **SETTINGS)["var"].item()
        for code in ("USD", "EUR")
    )
    assert euros == pytest.approx(dollars, 1e-3)


def test_every_function_gives_unnamed_returns_the_only_series_events(pair):
    prices, events = pair
    returns, known = np.log(prices["NKE"]).diff()[-600:].rename(None), {"NKE": events["NKE"]}
    table = ge.forecast(returns, events=known, **SETTINGS)
    assert table["event_factor"].item() > 2
    pd.testing.assert_frame_equal(ge.fit(returns, events=known).forecast(levels=0.99), table)


def test_a_portfolio_from_python_has_its_constituents_events(pair):
    prices, events = pair
    table = ge.forecast(ge.portfolio(prices, {"NKE": 0.9, "KO": 0.1}), events=events, **SETTINGS)
    assert table["event_factor"].item() > 2


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
@pytest.mark.parametrize("factor", [10, 0.1])
def test_a_bad_print_in_the_lead_is_suspect_until_it_is_accepted(world, factor, tmp_path):
    returns, prices = world[0][:"2019-12-18"], 100 * np.exp(world[1]["lead"].cumsum())
    prices["2019-12-12"] *= factor
    with pytest.warns(ge.GarchEvtWarning, match="lead york on 2019-12-12"):
        table = ge.backtest(returns, lead=prices, start="2019-12-11", **SETTINGS).forecasts
    assert [*table["status"]] == ["ok"] * 2 + ["suspect_price"] * 4
    (tmp_path / "rulings.csv").write_text("series,date,action\nyork,2019-12-12,accept\n")
    prices.rename("close").to_csv(tmp_path / "york.csv")
    (100 * np.exp(returns.cumsum())).rename("close").to_csv(tmp_path / "tokyo.csv")
    for rulings, status in ((None, "suspect_price"), (tmp_path / "rulings.csv", "ok")):
        request = Request(
            [tmp_path / "tokyo.csv"],
            hints=Hints(as_of="2019-12-12"),
            corrections=rulings,
            lead=tmp_path / "york.csv",
        )
        (table,) = forecast_tables(request.subject(), [checked_settings([FULL], 0.99, 600)])
        assert table["status"][0] == status


def test_a_lead_that_is_dated_a_day_late_is_refused(world):
    with pytest.raises(ge.DataError, match="Tuesday to Saturday"):
        ge.forecast(world[0], lead=world[1]["lead"].shift(freq="D"), **SETTINGS)
