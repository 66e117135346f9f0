import io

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
