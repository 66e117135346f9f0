"""Forecasts made elsewhere keep their side, and what is no honest forecast is not `ok`."""

import io

import pandas as pd
import pytest

import garchevt as ge


@pytest.fixture(scope="module")
def returns(sp500):
    return sp500[:1600]


@pytest.fixture(scope="module")
def runs(returns):
    return {x: ge.backtest(returns, "ewma", 0.99, n_jobs=1, side=x) for x in ("long", "short")}


def breaches(run):
    return run.summary()["breaches"].item()


def counted(cli, *arguments):
    code, out, errors = cli(*arguments, "--format", "csv")
    assert code == 0, errors
    return pd.read_csv(io.StringIO(out))["breaches"].tolist()


@pytest.mark.parametrize(("side", "other"), [("long", "short"), ("short", "long")])
def test_a_backtest_serves_only_its_own_side(cli, returns, runs, side, other, tmp_path):
    run, file = runs[side], tmp_path / "own.csv"
    assert breaches(run) != breaches(runs[other])
    assert ("side" in run.forecasts) == (side == "short")
    for frame in (run.forecasts, run.forecasts.drop(columns="side", errors="ignore")):
        assert breaches(ge.backtest(returns, ge.Given(frame), side=side)) == breaches(run)
        with pytest.raises(ge.DataError, match=f"for a {side} position"):
            ge.backtest(returns, ge.Given(frame), side=other)
        frame.to_csv(file, index=False)
        assert counted(cli, "evaluate", file) == [breaches(run)]
        assert f"for a {side} position" in cli("compare", "--forecasts", file, "--side", other)[2]


@pytest.mark.parametrize("option", [("--side", "short"), ("--position", -1e6)])
def test_a_short_backtests_file_names_its_side_once(cli, option, tmp_path):
    file, asked = tmp_path / "own.csv", ("--model", "ewma", "--level", 0.99, "--start", "2017")
    own = counted(cli, "backtest", "--sample", "sp500", *asked, *option, "--output", file)
    assert pd.read_csv(file).filter(like="side").iloc[0].tolist() == ["short"]
    assert counted(cli, "evaluate", file) == own


@pytest.mark.parametrize(
    ("heading", "sign"), [("P&L", -1), ("PnL", -1), ("Loss", 1), ("return", 1)]
)
def test_a_short_positions_own_pnl_keeps_its_sign(cli, runs, heading, sign, tmp_path):
    days, expected = runs["short"].forecasts.set_index("date"), breaches(runs["short"])
    table = days[["level", "var", "es"]].assign(**{heading: sign * days["realized"]})
    plain, named = tmp_path / "plain.csv", tmp_path / "named.csv"
    table.to_csv(plain)
    table.assign(side="short").to_csv(named)
    assert counted(cli, "evaluate", named) == [expected]
    assert counted(cli, "evaluate", plain, "--side", "short") == [expected]
    both = ("--forecasts", plain, "--forecasts", named, "--jobs", 1)
    assert counted(cli, "compare", *both, "--side", "short") == [expected] * 2


def test_one_pnl_for_both_sides_is_refused(cli, runs, tmp_path):
    days = runs["long"].forecasts[["date", "var", "realized"]].rename(columns={"realized": "P&L"})
    pd.concat([days.assign(side=x) for x in runs]).to_csv(tmp_path / "both.csv", index=False)
    assert "the same P&L" in cli("evaluate", tmp_path / "both.csv")[2]


@pytest.mark.parametrize(("var", "es"), [(0, 0), (0, 0.03), (-0.02, 0.03)])
def test_a_forecast_of_no_risk_is_not_given(returns, runs, var, es):
    frame = runs["long"].forecasts[["date", "level", "var", "es"]].copy()
    frame.loc[300:309, ["var", "es"]] = var, es
    for model in (ge.Given(frame), ge.combine([ge.Given(frame), "ewma"])):
        rows = ge.backtest(returns, model, 0.99, n_jobs=1).forecasts
        assert rows.index[rows["status"] == "not_given"].tolist() == [*range(300, 310)]
        assert rows["var"][300:310].isna().all()


@pytest.mark.parametrize("days", [3, 5, 20, 60])
def test_a_mean_that_knows_its_day_is_refused(returns, runs, days):
    sigma = runs["long"].forecasts.set_index("date")["sigma"]

    def forms(mean):
        mu = mean[sigma.index]
        frame = pd.DataFrame({"level": 0.99, "var": 2.33 * sigma - mu, "es": 2.67 * sigma - mu})
        given = [ge.Given(sigma=sigma, mu=mu, tail="normal"), ge.Given(frame.assign(mu=mu))]
        return given + [ge.Given(frame)] * (days <= 5)

    mean = returns.rolling(days).mean()
    for model in (*forms(mean), *forms(returns.rolling(days, center=True, min_periods=1).mean())):
        with pytest.raises(ge.DataError, match="made after"):
            ge.backtest(returns, model, 0.99, n_jobs=1)
    for model in forms(mean.shift()):
        assert ge.backtest(returns, model, 0.99, n_jobs=1).summary()["days"].item() == len(sigma)


def test_a_forecast_of_several_days_finds_its_row_without_as_of(returns, runs):
    days = runs["long"].forecasts.set_index("date")[["var", "es"]]
    frame = (days.shift(4).dropna() * 5**0.5).assign(level=0.99, horizon=5)
    row = ge.forecast(returns[:"2004-10-13"], ge.Given(frame), horizon=5).iloc[0]
    assert (row["status"], row["var"]) == ("ok", frame["var"]["2004-10-20"])
    holed = frame.drop(pd.Timestamp("2004-10-18"))
    for last, given in (("2004-10-13", holed), ("2004-11-22", frame)):  # a gap, and Thanksgiving
        with pytest.warns(ge.GarchEvtWarning, match="add a column as_of"):
            row = ge.forecast(returns[:last], ge.Given(given), horizon=5).iloc[0]
        assert row["status"] == "not_given"


@pytest.mark.parametrize("side", ["long", "short"])
def test_forecasts_of_both_sides_serve_the_one_asked_for(cli, returns, runs, side, tmp_path):
    wider = runs["short"].forecasts.assign(var=lambda x: 1.1 * x["var"])
    both, file = pd.concat([runs["long"].forecasts, wider]), tmp_path / "both.csv"
    own, sign = (wider, 1) if side == "short" else (runs["long"].forecasts, -1)
    again = ge.backtest(returns, ge.Given(both), side=side)
    assert again.forecasts["var"].tolist() == own["var"].tolist()
    both.to_csv(file, index=False)
    expected = (sign * own["realized"] > own["var"]).sum()
    assert counted(cli, "compare", "--forecasts", file, "--side", side) == [expected]


def test_a_books_zero_stands_only_where_its_pnl_was_zero(market):
    prices = market[["SPX"]].dropna()[:700].copy()
    prices.iloc[500] = prices.iloc[499]
    book, flat, moved = ge.Book({"SPX": 1e6}, prices), prices.index[500], prices.index[510]
    frame = ge.backtest(book, "ewma", 0.95, 300, n_jobs=1).forecasts
    frame.loc[frame["date"].isin([flat, moved]), ["var", "es"]] = 0
    rows = ge.backtest(book, ge.Given(frame), window=300, n_jobs=1).forecasts.set_index("date")
    assert rows.loc[flat, ["status", "var"]].tolist() == ["ok", 0]
    assert rows.loc[moved, "status"] == "not_given"
