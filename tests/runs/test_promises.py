"""What garchevt promises of every forecast."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from garchevt.engine import workers
from garchevt.model import RIVALS
from tests import released

MODELS = ["garch-normal-evt", "gjr-t-evt", "cgarch-t-evt", "gjr-t", "agarch-t-fhs"]
MODELS += ["tgarch-skewt-evt", "ngarch-t", "egarch-skewt"]
every_kind = pytest.mark.parametrize("model", [*MODELS, *RIVALS])
each_model = pytest.mark.parametrize("model", MODELS)


def assert_same_bits(left, right):
    left, right = left.reset_index(drop=True), right.reset_index(drop=True)
    pd.testing.assert_frame_equal(left, right, check_exact=True)


@pytest.fixture(scope="module")
def returns(sp500):
    return sp500[2000:2700]


@every_kind
@pytest.mark.parametrize("expanding", [False, True])
def test_a_forecast_is_the_backtests_row(returns, model, expanding):
    table = ge.backtest(returns, model, window=500, expanding=expanding).forecasts
    for day in (500, 501, 502, 503, 699):
        alone = ge.forecast(returns[:day], model, window=None if expanding else 500)
        assert_same_bits(alone, table.loc[table["date"] == returns.index[day], alone.columns])


@every_kind
@pytest.mark.parametrize("refit_every", [1, 7])
def test_later_data_changes_no_earlier_forecast(returns, model, refit_every):
    changed = returns.copy()
    changed.iloc[600:] *= -50
    before, after = (
        ge.backtest(x, model, window=500, refit_every=refit_every).forecasts.drop(
            columns=["realized", "breach", "pit"]
        )
        for x in (returns, changed)
    )
    known = before["date"] <= returns.index[600]
    assert_same_bits(before[known], after[known])
    assert (before["var"] != after["var"])[~known].mean() > (0.8 if model in RIVALS else 0.999)


@every_kind
def test_data_before_the_window_changes_nothing(returns, model):
    changed = returns.copy()
    changed.iloc[:200] = 1e6 * returns.iloc[:200]
    assert_same_bits(*(ge.forecast(x, model, window=500) for x in (returns, changed)))


@every_kind
@pytest.mark.parametrize("refit_every", [1, 7])
def test_workers_chunks_and_dates_change_no_bit(returns, model, refit_every, monkeypatch):
    settings = {"model": model, "window": 500, "refit_every": refit_every}
    whole = ge.backtest(returns, n_jobs=1, **settings)
    monkeypatch.setitem(workers.CHUNK_SIZES, "numba", 1700)
    threaded = ge.backtest(returns, n_jobs=3, **settings)
    assert_same_bits(whole.forecasts, threaded.forecasts)
    assert_same_bits(whole.fits, threaded.fits)
    start, end = returns.index[[611, 650]]
    part = ge.backtest(returns, start=start, end=end, **settings).forecasts
    assert_same_bits(whole.forecasts[whole.forecasts["date"].between(start, end)], part)


def test_another_process_gives_the_same_digits(sp500):
    code = "import garchevt as g; print(g.forecast(g.load_sample('sp500'))['es'].tolist())"
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment)
    assert printed.strip() == str(ge.forecast(sp500)["es"].tolist())


@every_kind
@pytest.mark.parametrize("unit", [100, 1e4, 1e-60, 1e60])
def test_units_do_not_matter(returns, model, unit):
    plain, scaled = (ge.backtest(x, model, window=600) for x in (returns, unit * returns))
    for column in ("var", "es", "sigma"):
        np.testing.assert_allclose(scaled.forecasts[column], unit * plain.forecasts[column], 1e-7)
    if model in RIVALS:
        return
    omega = plain.fits["omega"] * unit ** (1 if "tgarch" in model else 2)
    if "egarch" in model:
        omega = plain.fits["omega"] + 2 * np.log(unit) * (1 - plain.fits["beta"])
    np.testing.assert_allclose(scaled.fits["omega"], omega, 1e-5)
    shift = plain.fits["loglikelihood"] - scaled.fits["loglikelihood"]
    np.testing.assert_allclose(shift, 599 * np.log(unit), atol=1e-7)


@every_kind
@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
def test_var_and_es_are_positive_losses_and_a_breach_exceeds_var(returns, model, side, sign):
    table = ge.backtest(returns, model, window=500, side=side).forecasts
    assert ((table["var"] > 0) & (table["es"] > table["var"])).all()
    assert (table.groupby("date")["var"].diff().dropna() > 0).all()
    assert table["breach"].any()
    assert (table["breach"] == (sign * returns[table["date"]].to_numpy() > table["var"])).all()


@every_kind
def test_a_short_position_is_a_long_one_in_the_mirrored_series(returns, model):
    short, mirrored = (
        ge.forecast(returns, model, window=600, side="short"),
        ge.forecast(-returns, model, window=600),
    )
    np.testing.assert_allclose(short[["var", "es"]], mirrored[["var", "es"]], rtol=1e-5)


@each_model
@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_bad_windows_get_a_status_and_the_run_goes_on(returns, model):
    values = returns.to_numpy()
    run = ge.backtest(np.r_[values[:300], np.zeros(210), values[300:]], model, 0.99, window=200)
    table = run.forecasts.set_index("date")
    assert set(table.loc[500:510, "status"]) == {"no_variance"}
    assert table.loc[500:510, ["var", "es"]].isna().all(axis=None)
    assert set(table.loc[400:480, "status"]) == {"collapsed"}
    assert (table.loc[:300, "status"] == "ok").all()
    assert (table.loc[720:, "status"] == "ok").mean() > 0.95
    summary = run.summary().iloc[0]
    assert summary["unsound_days"] == (table["status"] != "ok").sum()
    assert summary["days"] == table["var"].notna().sum() < len(table)


def test_inputs_are_not_changed_and_results_are_frozen(returns):
    given = returns.to_numpy(copy=True)
    run, fit, tail = ge.backtest(given, window=690), ge.fit(given), ge.fit_gpd(given)
    np.testing.assert_array_equal(given, returns)
    assert given.flags.writeable
    for result, name in ((run, "forecasts"), (fit, "params"), (tail, "shape")):
        with pytest.raises(AttributeError):
            setattr(result, name, None)


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_one_day_forecasts_are_those_released():
    expected = pd.read_csv(Path(__file__).with_name("released_forecasts.csv"))
    pd.testing.assert_frame_equal(released.one_day_forecasts(), expected, rtol=1e-7, atol=0)
