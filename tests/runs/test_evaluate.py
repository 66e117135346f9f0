import io

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.data.sources.forecasts import level_in


@pytest.fixture(scope="module")
def outside(sp500):
    table = ge.backtest(sp500, "ewma", (0.95, 0.99)).forecasts.set_index("date")
    return table[table["level"] == 0.95], table[table["level"] == 0.99]


def test_evaluate_matches_by_date_and_recognises_negative_var(sp500, outside):
    day = outside[1]
    expected = ge.evaluate(sp500, day["var"], es=day["es"])
    assert expected["statistic"][0] == day["breach"].sum()
    with pytest.warns(ge.GarchEvtWarning, match="negative numbers"):
        pd.testing.assert_frame_equal(ge.evaluate(sp500, -day["var"], es=-day["es"]), expected)
    with pytest.warns(ge.GarchEvtWarning, match="same unit"):
        ge.evaluate(sp500, 100 * day["var"])
    with pytest.raises(ge.DataError, match="swapped"):
        ge.evaluate(sp500, day["es"], es=day["var"])
    with pytest.raises(ge.DataError, match="5,030 returns and 4,030 VaR"):
        ge.evaluate(sp500.to_numpy(), day["var"].to_numpy())


def test_the_evaluate_command_reads_a_banks_file_and_our_own(cli, outside, tmp_path):
    low, high = outside
    columns = {"P&L": low["realized"], "VaR 95%": -low["var"], "1d VaR99": -high["var"]}
    frame = 1e6 * pd.DataFrame(columns | {"CVaR 99": -high["es"]})
    frame[::-1].to_csv(tmp_path / "bank.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    _, out, err = cli("evaluate", tmp_path / "bank.csv", "--format", "csv")
    found = pd.read_csv(io.StringIO(out))
    assert "negative numbers" in err
    assert list(found["level"]) == [0.95, 0.99]
    assert list(found["breaches"]) == [low["breach"].sum(), high["breach"].sum()]
    assert list(found["mcneil_frey_p"].isna()) == [True, False]

    saved, options = tmp_path / "own.csv", ("--model", "ewma", "--model", "hs", "--format", "csv")
    own = cli("backtest", "--sample", "sp500", *options, "--output", saved)[1]
    again = cli("evaluate", saved, "--format", "csv")[1]
    own, again = (pd.read_csv(io.StringIO(text)) for text in (own, again))
    pd.testing.assert_frame_equal(again, own[again.columns])


@pytest.mark.parametrize("column", [(), ("--column", "realized_amount")])
def test_both_sides_of_a_position_read_back(cli, tmp_path, column):
    saved, options = tmp_path / "own.csv", ("--side", "both", "--position", 1e6, "--format", "csv")
    own = cli("backtest", "--sample", "sp500", "--model", "ewma", *options, "--output", saved)[1]
    again = cli("evaluate", saved, *column, "--format", "csv")[1]
    assert list(pd.read_csv(io.StringIO(again))["breaches"]) == list(
        pd.read_csv(io.StringIO(own))["breaches"]
    )


def test_levels_in_headings():
    expected = {
        "EWMA 0.94 VaR 99%": 0.99,
        "var_975": 0.975,
        "VaR 5 %": 0.95,
        "10d VaR (000s)": None,
    }
    assert {heading: level_in(heading) for heading in expected} == expected


def test_stray_signs_and_an_es_at_another_level_are_told(cli, outside, tmp_path):
    day = outside[1]
    var = day["var"].mask(day.index == "2010-05-06", -day["var"])
    frame = pd.DataFrame({"Gain/Loss": day["realized"], "VaR 99%": var, "ES 97.5%": day["es"]})
    frame.to_csv(tmp_path / "desk.csv")
    err = cli("evaluate", tmp_path / "desk.csv")[2]
    for said in ("as gains", "first 2010-05-06", "No ES is at the level"):
        assert said in err


UNSHIFTED = {
    "ewma": lambda r: 2.33 * np.sqrt((r**2).ewm(alpha=0.06).mean()),
    "rolling": lambda r: 2.33 * r.rolling(60).std(),
    "historical": lambda r: -r.rolling(250).quantile(0.01),
    "gjr": lambda r: 2.6 * ge.fit(r).sigma.shift(-1).dropna(),
}


@pytest.mark.parametrize("days", [900, 5000])
@pytest.mark.parametrize("model", UNSHIFTED)
def test_a_var_that_lacks_its_shift(sp500, model, days):
    var = UNSHIFTED[model](sp500[-days:])
    with pytest.warns(ge.GarchEvtWarning, match=r"same day's move.*shift"):
        ge.evaluate(sp500, var, draws=100)
    ge.evaluate(sp500, var.shift(), draws=100)


@pytest.mark.parametrize(
    "headings", [("alpha(1%)", "alpha(5%)"), ("VaR_1", "VaR_5"), ("var01", "var05")]
)
def test_each_column_is_read_at_its_own_level(cli, outside, tmp_path, headings):
    low, high = outside
    frame = pd.DataFrame(dict(zip(headings, (-high["var"], -low["var"]), strict=True)))
    frame.assign(realized=low["realized"]).to_csv(tmp_path / "roll.csv", index_label="")
    found = pd.read_csv(io.StringIO(cli("evaluate", tmp_path / "roll.csv", "--format", "csv")[1]))
    assert list(found["level"]) == [0.99, 0.95]
    assert list(found["breaches"]) == [high["breach"].sum(), low["breach"].sum()]


def a_year(breaches, days=250):
    returns = np.random.default_rng(0).uniform(-1, 1, days)
    returns[20 : 20 + 30 * breaches : 30] = -3
    return pd.DataFrame({"P&L": returns, "VaR 99%": 2.0}, pd.bdate_range("2020", periods=days))


def summary_of(cli, tmp_path, frame):
    frame.to_csv(tmp_path / "desk.csv")
    return pd.read_csv(
        io.StringIO(cli("evaluate", tmp_path / "desk.csv", "--format", "csv")[1])
    ).iloc[0]


@pytest.mark.parametrize("lacking", ["P&L", "VaR 99%"])
@pytest.mark.parametrize("first", [150, 240])
def test_a_missing_day_is_an_exception(cli, tmp_path, lacking, first):
    frame = a_year(4)
    assert summary_of(cli, tmp_path, frame)["zone"] == "green"
    frame.loc[frame.index[first : first + 10], lacking] = np.nan
    assert summary_of(cli, tmp_path, frame)["zone"] == "red"
    with pytest.warns(ge.GarchEvtWarning, match="10 days.*exceptions"):
        tests = ge.evaluate(frame["P&L"], frame["VaR 99%"]).set_index("test")["statistic"]
    assert list(tests[["binomial", "traffic_light", "basel_multiplier"]]) == [4, 14, 4]


def test_a_backtests_day_without_a_var_is_an_exception(sp500):
    returns = np.r_[sp500[:300], np.zeros(115), sp500[300:320]]
    with pytest.warns(ge.GarchEvtWarning, match="stale"):
        run = ge.backtest(returns, "normal", 0.99, window=100)
    days = run.forecasts[-250:]
    count = run.tests(draws=100).set_index("test")["statistic"]["traffic_light"]
    assert count == days["breach"].sum() + days["var"].isna().sum() > days["breach"].sum()


@pytest.mark.parametrize(("breaches", "verdict"), [(0, "pass"), (2, "pass"), (7, "fail: too many")])
def test_the_standard_year_gets_a_verdict(cli, tmp_path, breaches, verdict):
    assert summary_of(cli, tmp_path, a_year(breaches))["verdict"].startswith(verdict)


def test_no_light_for_too_few_days_or_a_longer_horizon(cli, tmp_path, sp500):
    assert summary_of(cli, tmp_path, a_year(0, days=39))["zone"] == "not computed"
    tests = ge.backtest(sp500[:1600], "normal", 0.99, horizon=2, paths=2000).tests(draws=100)
    assert set(tests.query("group == 'regulatory'")["result"]) == {"not computed"}


@pytest.mark.parametrize("step", [1, 3, 10])
def test_periods_of_several_days_are_tested_as_the_backtest_does(step, cli, sp500, tmp_path):
    run = ge.backtest(sp500, "ewma", 0.975, horizon=10, step=step, scaling="sqrt")
    run.forecasts.to_csv(tmp_path / "ten.csv", index=False)
    found = pd.read_csv(io.StringIO(cli("evaluate", tmp_path / "ten.csv", "--format", "csv")[1]))
    expected = run.summary().drop(columns="unsound_days")
    pd.testing.assert_frame_equal(found[expected.columns], expected)

    days = run.forecasts.set_index("date")
    given = (days["realized"], days["var"], 0.975, days["es"])
    tests = ge.evaluate(*given, sigma=days["sigma"], horizon=10).set_index("test")["p_value"]
    names = ["binomial", "kupiec", "independence", "duration", "mcneil_frey"]
    assert tests[names].tolist() == run.tests().set_index("test")["p_value"][names].tolist()
    if step == 1:
        with pytest.warns(ge.GarchEvtWarning, match="as when periods overlap"):
            ge.evaluate(*given)
        with pytest.raises(ge.DataError, match="each whole period"):
            ge.evaluate(sp500, days["var"], 0.975, horizon=10)
