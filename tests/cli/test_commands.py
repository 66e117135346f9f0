import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import garchevt as ge


def read_csv(source):
    return pd.read_csv(source, converters={"var": float, "es": float})  # to the last digit


@pytest.fixture
def prices(tmp_path, sp500):
    path = tmp_path / "fund.csv"
    (100 * np.exp(sp500[-1201:].cumsum())).rename("close").to_csv(path)
    return path


def test_the_forecast_table_explains_itself(cli, sp500):
    code, out, _ = cli("forecast", "--sample", "sp500", "--level", "0.99")
    row = ge.forecast(sp500, levels=0.99).iloc[0]
    assert code == 0
    for part in ("2018-12-31", "99%", f"{row['var']:.2%}", f"{row['es']:.2%}", "Value at Risk"):
        assert part in out


def test_csv_and_json_hold_only_the_data_with_every_digit(cli, prices):
    expected = ge.forecast(ge.read_returns(prices), "garch-t-evt", side="short", window=500)
    options = ("forecast", prices, "--model", "garch-t-evt", "--side", "short", "--window", 500)
    from_csv = read_csv(io.StringIO(cli(*options, "--format", "csv")[1]))
    from_json = pd.DataFrame(json.loads(cli(*options, "--format", "json")[1]))
    for table in (from_csv, from_json):
        assert list(table) == ["series", "model", *expected]
        assert list(table["var"]) == list(expected["var"])
        assert list(table.iloc[0, :3]) == ["fund", "garch-t-evt", "2018-12-31"]


def test_the_backtest_prints_its_tests_and_writes_its_forecasts(cli, prices, tmp_path):
    saved = tmp_path / "out.csv"
    code, out, _ = cli("backtest", prices, "--refit-every", 5, "--output", saved)
    run = ge.backtest(ge.read_returns(prices), refit_every=5)
    assert code == 0
    assert "200 days" in out
    assert f"{run.summary()['binomial_p'][0]:.3f}" in out
    assert list(read_csv(saved)) == ["series", "model", *run.forecasts]
    assert list(read_csv(saved)["es"]) == list(run.forecasts["es"])
    summary = json.loads(cli("backtest", prices, "--refit-every", 5, "--format", "json")[1])
    assert [row["breaches"] for row in summary] == list(run.summary()["breaches"])


def test_a_poor_model_is_said_to_fail(cli):
    out = cli("backtest", "--sample", "sp500", "--model", "garch-normal", "--level", 0.99)[1]
    assert "fail: too many" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("forecast", "--sample sp500"),
        ("forecast missing.csv", "missing.csv"),
        ("forecast --sample dax", "sp500, nasdaq, wti"),
        ("forecast --sample sp500 --level 99", "0.99"),
        ("forecast --sample sp500 --model egarch", "Unknown model"),
        ("forecast --sample sp500 --output nowhere/out.csv", "folder that exists"),
        ("backtest --sample sp500 --window 6000", "smaller window"),
        ("backtest --sample sp500 --refit-every weekly", "number of days"),
        ("backtest --sample sp500 --start yesterday", "2008-01-31"),
    ],
)
def test_a_mistake_gets_a_message_and_exit_code_2(cli, arguments, message):
    code, out, err = cli(*arguments.split())
    assert (code, out) == (2, "")
    assert message in err


def test_the_output_never_overwrites_an_input(cli, prices):
    before = prices.read_bytes()
    assert cli("forecast", prices, "--output", prices)[0] == 2
    assert prices.read_bytes() == before


def test_python_dash_m():
    printed = subprocess.check_output([sys.executable, "-m", "garchevt", "--version"], text=True)
    assert printed.strip() == f"garchevt {ge.__version__}"


def test_a_crisis_var_over_twenty_days_is_not_called_implausible(cli):
    crisis = ("--sample=sp500", "--model=gjr-t-evt", "--as-of=2008-10-15", "--level=0.999")
    shown = cli("forecast", *crisis, "--horizon=20")[1]
    assert "of value" in shown.split("\n\n")[1]
    assert "implausible" not in shown


def test_an_implausible_forecast_is_so_in_every_format(cli, sp500, tmp_path):
    returns = (9 * sp500[:"2008-10-15"][-1000:]).rename("return")
    returns.to_csv(file := tmp_path / "wild.csv")
    for form in ("table", "csv", "json", "latex"):
        assert "implausible" in cli("forecast", file, "--kind", "log-returns", "--format", form)[1]
    assert set(ge.forecast(returns, unit="fraction")["status"]) == {"implausible"}
    assert set(ge.forecast(returns, unit="percent")["status"]) == {"ok"}


def test_a_huge_loss_of_a_short_position_is_one_share_of_its_value(cli, sp500, tmp_path):
    (9 * sp500[:"2008-10-15"][-1000:]).rename("return").to_csv(file := tmp_path / "wild.csv")
    options = (file, "--kind", "log-returns", "--level", 0.999)
    var = ge.forecast(ge.read_returns(file, kind="log-returns"), levels=0.999, side="short")["var"]
    assert f"{np.expm1(var[0]):.1%} of value" in cli("forecast", *options, "--side", "short")[1]


def test_a_file_of_corrections_may_have_only_its_headings(cli, tmp_path):
    (file := tmp_path / "none.csv").write_text("series,date,action\n")
    assert cli("forecast", "--sample", "sp500", "--corrections", file)[0] == 0
