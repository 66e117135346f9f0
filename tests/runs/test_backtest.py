import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchevt as ge
from garchevt.engine import progress
from garchevt.filters.volatility.registry import VOLATILITIES
from tests import twins


def test_the_sample_backtest_has_the_promised_shape(sp500):
    run = ge.backtest(sp500)
    assert " ".join(run.forecasts) == "as_of level var es mu sigma status date realized breach pit"
    assert " ".join(run.fits) == (
        "as_of const ar omega alpha gamma beta nu loglikelihood "
        "threshold shape scale exceedances status"
    )
    days = run.forecasts[run.forecasts["level"] == 0.99]
    assert list(days["date"]) == list(sp500.index[1000:])
    assert list(days["as_of"]) == list(run.fits["as_of"]) == list(sp500.index[999:-1])
    summary = run.summary().set_index("level").loc[0.99]
    assert (summary["days"], summary["breaches"]) == (4030, days["breach"].sum())
    assert summary["expected"] == pytest.approx(40.3)


@pytest.mark.parametrize("name", [x for x, own in VOLATILITIES.items() if not own.uses_proxy])
def test_between_refits_the_recursion_runs_on_with_fixed_parameters(sp500, name):
    returns = sp500.to_numpy()[:1025]
    run = ge.backtest(returns, f"{name}-t-evt", levels=0.99, refit_every=10)
    assert list(run.fits["as_of"]) == [999, 1009, 1019]
    fit, days = run.fits.iloc[1], run.forecasts.iloc[10:20]
    e, h = twins.run_filter(
        name,
        fit,
        returns[10:1019],
        twins.backcast(returns[10:1010], power=1 if name == "tgarch" else 2),
    )
    losses = np.sort(-(e / np.sqrt(h[:-1]))[:999])
    assert fit["threshold"] == pytest.approx(losses[-101])
    z, shortfall = twins.gpd_measures(losses, losses[-101], fit["shape"], fit["scale"], 0.99)
    mu, sigma = fit["const"] + fit["ar"] * returns[1009:1019], np.sqrt(h[-10:])
    expected = np.transpose([mu, sigma, sigma * z - mu, sigma * shortfall - mu])
    np.testing.assert_allclose(days[["mu", "sigma", "var", "es"]], expected, rtol=1e-9)


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_the_fitted_distribution_as_the_tail(sp500, dist):
    row = ge.forecast(sp500, f"garch-{dist}", 0.99).iloc[0]
    nu = ge.fit(sp500[-1000:], f"garch-{dist}").params.get("nu")
    fitted = stats.t(nu, scale=np.sqrt(1 - 2 / nu)) if nu else stats.norm()
    z = fitted.ppf(0.99)
    assert row["var"] == pytest.approx(row["sigma"] * z - row["mu"])
    assert row["es"] == pytest.approx(row["sigma"] * fitted.expect(lb=z) / 0.01 - row["mu"])


def test_a_hold_out_fits_once_on_the_eve_of_its_start(sp500):
    run = ge.backtest(sp500, refit_every=None, expanding=True, start="2008", end="2008")
    assert list(run.fits["as_of"]) == [pd.Timestamp("2007-12-31")]
    assert run.fits["loglikelihood"][0] == ge.fit(sp500[:"2007"]).loglikelihood
    assert list(run.forecasts["date"].unique()) == list(sp500["2008":"2008"].index)


def test_a_true_model_is_breached_at_its_level():
    returns = twins.simulate("gjr", twins.true_parameters("gjr", "t"), 21_000, seed=3)
    summary = ge.backtest(returns, refit_every=20).summary()
    assert (abs(summary["breaches"] - summary["expected"]) < 3 * summary["expected"] ** 0.5).all()


@pytest.mark.parametrize(("model", "side"), [("garch-normal-evt", "long"), ("gjr-t", "short")])
def test_the_arch_engine_agrees(sp500, model, side):
    settings = {"side": side, "start": "2010-01-04", "end": "2010-01-20", "refit_every": 3}
    ours, theirs = (ge.backtest(sp500, model, engine=x, **settings) for x in ("numba", "arch"))
    pd.testing.assert_frame_equal(ours.forecasts, theirs.forecasts, rtol=2e-3, atol=1e-5)
    np.testing.assert_allclose(ours.fits["loglikelihood"], theirs.fits["loglikelihood"], atol=1e-3)
    assert list(ours.fits) == list(theirs.fits)
    assert not ours.forecasts["var"].equals(theirs.forecasts["var"])


def test_bmw_matches_arch_and_scipy_except_where_arch_stopped_short(reference):
    returns = 100 * twins.read_series(reference / "series/bmw.csv")
    expected = pd.read_csv(reference / "reference/bmw_garch_normal_evt.csv")
    run = ge.backtest(returns, "garch-normal-evt", levels=(0.95, 0.99, 0.995))
    var = run.forecasts.loc[run.forecasts["level"] == 0.99, "var"].to_numpy()
    close = abs(var / expected["var_0.99"] - 1) <= 0.005
    gain = run.fits["loglikelihood"] - expected["loglikelihood"]
    assert close.mean() >= 0.95
    assert (abs(run.summary()["breaches"] - [265, 50, 29]) <= 2).all()
    assert gain.min() > -0.01
    assert (gain[~close] > 0).all()


def test_a_long_run_shows_progress(sp500, monkeypatch, capsys):
    monkeypatch.setattr(progress, "LOG_SECONDS", 0.0)
    ge.backtest(sp500[:1500], progress=True)
    assert "Windows: 500 of 500" in capsys.readouterr().err
    ge.backtest(sp500[:1500])
    assert capsys.readouterr().err == ""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_run_that_would_take_hours():
    code = """
import signal, numpy as np, garchevt as ge
signal.signal(signal.SIGINT, signal.default_int_handler)
ge.engine.progress.LOG_SECONDS = 0
ge.backtest(np.tile(ge.load_sample('sp500'), 200), window=50_000, n_jobs=2, progress=True)
"""
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True) as run:
        try:
            assert any(line.startswith("Windows") for line in run.stderr)
            run.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in run.communicate(timeout=60)[1]
        finally:
            run.kill()
