"""Breach rates by kind of day."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import garchevt as ge
from garchevt.report.by_day import where_it_fails
from garchevt.validation.by_day import MarkedBreaches, by_day_table, is_failure
from garchevt.validation.day_kinds import WEEKDAYS, calendar_kinds, volatility_kinds

QUICK = {"window": 250, "refit_every": 500, "n_jobs": 1}


@pytest.fixture(scope="module")
def wild_reopenings():
    """Returns that are three times as volatile after a holiday."""
    random = np.random.default_rng(0)
    weekdays = pd.bdate_range("2005-01-03", periods=2600)
    is_open = random.random(2600) > 0.05
    returns = random.normal(0, 0.01, 2600) * np.where(np.roll(is_open, 1), 1, 3)
    return pd.Series(returns, weekdays, name="returns")[is_open].rename_axis("date")


def closures(dates):
    return list(dates[calendar_kinds(dates, np.arange(len(dates)))["after closure"]].astype(str))


@pytest.mark.parametrize(
    ("week", "reopenings"),
    [
        ("Mon Tue Wed Thu Fri", ["2021-04-05", "2021-05-19"]),
        ("Sun Mon Tue Wed Thu", ["2021-05-19"]),
        ("Mon Tue Wed Thu Fri Sat Sun", ["2021-04-03", "2021-05-19"]),
    ],
)
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_closure_is_a_gap_in_the_markets_own_week(week, reopenings, zone):
    dates = pd.bdate_range("2021-01-01", "2021-08-31", freq="C", weekmask=week)
    shut = pd.date_range("2021-05-04", "2021-05-18").union(pd.DatetimeIndex(["2021-04-02"]))
    assert closures(dates.difference(shut).tz_localize(zone)) == [
        str(pd.DatetimeIndex([day], tz=zone).astype(str)[0]) for day in reopenings
    ]


def test_calm_and_stormy_use_no_later_forecast():
    volatility = np.random.default_rng(0).lognormal(size=900)
    kinds = volatility_kinds(volatility)
    for day in range(19, 900, 7):
        recent = volatility[max(day - 499, 0) : day + 1]
        share = (np.sum(recent < volatility[day]) + 0.5) / len(recent)
        assert (kinds["calm"][day], kinds["stormy"][day]) == (share < 0.25, share > 0.75)
    assert not np.any([*volatility_kinds(np.ones(100)).values()])


def test_counts_intervals_and_adjustment_agree_with_other_libraries(sp500):
    run = ge.backtest(sp500, "ewma", side="short")
    table, days = run.breaches_by_day(), run.forecasts
    by_weekday = days.groupby(["level", days["date"].dt.day_name()])["breach"].agg(["size", "sum"])
    rows = table.set_index(["level", "kind"]).loc[by_weekday.index]
    np.testing.assert_array_equal(rows[["days", "breaches"]], by_weekday)
    for row in table.itertuples():
        sides = [
            stats.binomtest(row.breaches, row.days, 1 - row.level, side)
            for side in ("two-sided", "less", "greater")
        ]
        assert (row.lower, row.upper) == pytest.approx(sides[0].proportion_ci())
        assert row.p_value == pytest.approx(min(1, 2 * sides[1].pvalue, 2 * sides[2].pvalue))
    rejected, adjusted, *_ = multipletests(table["p_value"], method="holm")
    np.testing.assert_allclose(table["adjusted_p"], adjusted)
    np.testing.assert_array_equal(is_failure(table), rejected)


def test_a_true_model_is_rarely_accused(sp500):
    random, days, accused = np.random.default_rng(0), 2500, []
    calendar = calendar_kinds(sp500.index, np.arange(days))
    for pit in random.random((200, days)):
        volatility = pd.Series(pit**8).ewm(span=20).mean().shift().bfill().to_numpy()
        kinds = calendar | volatility_kinds(volatility)
        table = by_day_table(MarkedBreaches(x, pit > x, kinds) for x in (0.95, 0.975, 0.99))
        accused.append((is_failure(table).any(), (table["p_value"] < 0.05).any()))
    adjusted, unadjusted = np.mean(accused, axis=0)
    assert adjusted <= 0.05
    assert unadjusted > 0.3


def test_the_option_that_helps_is_named_unless_it_was_used(wild_reopenings):
    def advice(rolled):
        table = rolled.breaches_by_day()
        rows = table[table["kind"] == "after closure"]
        assert is_failure(rows).all()
        return set(rows["advice"])

    rolled = ge.backtest(wild_reopenings, "garch-t", **QUICK)._rolled
    assert advice(rolled) == {"--holidays"}
    assert advice(replace(rolled, model=ge.Model("ewma"))) == {"--model blend --holidays"}
    assert advice(replace(rolled, model=ge.Model("garch-t", holidays=True))) == {""}


def test_a_model_blind_to_volatility_is_pointed_to_the_blend(sp500):
    rolled = ge.backtest(sp500, "hs")._rolled
    assert where_it_fails(rolled.breaches_by_day()).count("--model blend") == 1
    assert "try" not in where_it_fails(replace(rolled, model=ge.Model("blend")).breaches_by_day())


def test_a_var_that_is_too_low_every_day_gets_no_advice():
    day = np.arange(2100)
    marked = MarkedBreaches(0.99, day % 7 == 0, {"after closure": day % 10 == 0})
    (row,) = by_day_table([marked], {"after closure": "--holidays"}).itertuples()
    assert (row.result, row.advice) == ("fail: too many breaches", "")


def test_marked_days_are_counted_where_there_is_a_var(sp500):
    rolled = ge.backtest(sp500, "ewma", 0.99)._rolled
    falls = rolled.outcomes < -0.03
    rolled.arrays.days["var"][np.flatnonzero(falls)[:5]] = np.nan
    marks = {"event": falls, "lead fall": np.zeros_like(falls)}
    table = replace(rolled, marked_days=marks).breaches_by_day()
    event = table.set_index("kind").loc["event"]
    assert event["days"] == falls.sum() - 5
    assert event["breaches"] == np.sum(falls & (-rolled.outcomes > rolled.arrays.days["var"][:, 0]))
    assert "lead fall" not in set(table["kind"])
    assert where_it_fails(table).count("too often at events") == 1


def test_each_subject_gets_the_kinds_that_make_sense(sp500, market):
    def kinds(returns, **options):
        run = ge.backtest(returns, "ewma", 0.95, **QUICK, **options)
        return set(run.breaches_by_day()["kind"])

    undated, daily = {"calm", "stormy"}, {"calm", "stormy", "after closure", *WEEKDAYS[:5]}
    assert kinds(sp500.to_numpy()) == undated
    with pytest.warns(ge.GarchEvtWarning, match="7 days apart"):
        assert kinds(sp500.resample("W").sum()) == undated
    assert kinds(sp500, horizon=5, scaling="sqrt") == {*undated, "after closure"}
    assert kinds(ge.portfolio(market, {"SPX": 0.6, "OIL": 0.4})) == daily
    assert kinds(market, positions={"SPX": 1e6, "OIL": -2e5}) == daily
    assert kinds(sp500.to_numpy()[:255]) == set()


def test_evaluate_takes_a_blank_day_for_a_closure(wild_reopenings):
    table = ge.evaluate(wild_reopenings, 0.0233, by_day=True)
    assert list(table["kind"][is_failure(table)])[-1] == "after closure"
    with pytest.warns(ge.GarchEvtWarning, match="left out"):
        padded = ge.evaluate(wild_reopenings.asfreq("B"), 0.0233, by_day=True)
    pd.testing.assert_frame_equal(padded, table)


def test_the_commands_and_the_page_agree(cli, wild_reopenings, tmp_path):
    data, saved, page = (tmp_path / name for name in ("data.csv", "saved.csv", "page.html"))
    wild_reopenings.to_csv(data)
    backtest = ("backtest", data, "--model", "ewma", "--window", 250)
    outputs = cli(*backtest, "--output", saved, "--report", page)[1], cli("evaluate", saved)[1]
    ours, theirs = (" ".join(text.split()) for text in outputs)
    for text in (ours, theirs, page.read_text()):
        assert "VaR is breached too often after closures" in text
    assert "--holidays" in ours
    assert "--holidays" not in theirs
    tables = [
        pd.read_csv(io.StringIO(cli(*command, "--by-day", "--format", "csv")[1]))
        for command in (backtest, ("evaluate", saved))
    ]
    pd.testing.assert_frame_equal(*(table.loc[:, "level":"result"] for table in tables))


def test_too_few_undated_forecasts_are_said_to_have_no_kinds(cli, sp500, tmp_path):
    data, page = tmp_path / "data.csv", tmp_path / "page.html"
    sp500[:255].rename("returns").to_csv(data, index=False)
    options = ("--model", "ewma", "--window", 250, "--by-day", "--report", page)
    code, printed, _ = cli("backtest", data, *options)
    assert code == 0
    assert "too few forecasts" in printed
    assert "too few forecasts" in page.read_text()
