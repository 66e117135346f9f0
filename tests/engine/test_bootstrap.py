"""Intervals and tests that allow for estimation, against closed forms and a slow twin."""

import numpy as np
import pytest
from scipy import stats

import garchevt as ge
from garchevt.data.hints import Hints
from garchevt.data.sources.given import OneSeries
from garchevt.engine import bootstrap
from garchevt.engine.settings import checked_settings
from garchevt.runs.request import Request
from tests import twins

BOOTSTRAP = {"interval": 0.9, "interval_method": "bootstrap"}


@pytest.fixture
def few_refits(monkeypatch):
    monkeypatch.setattr(bootstrap, "REFITS", 99)


def test_a_normal_quantiles_interval_is_the_textbooks():
    returns = np.random.default_rng(0).standard_normal(1000)
    row = ge.forecast(returns, "normal", 0.99, **BOOTSTRAP).iloc[0]
    exact = stats.nct.ppf([0.05, 0.95], 999, stats.norm.ppf(0.99) * 1000**0.5) / 1000**0.5
    ends = exact * returns.std(ddof=1) - returns.mean()
    assert row[["var_lower", "var_upper"]].tolist() == pytest.approx(ends, abs=0.012)
    assert row["refits"] == 999


def test_each_estimate_is_run_through_the_real_window(sp500, monkeypatch):
    seen, refitted = [], bootstrap._refitted
    monkeypatch.setattr(
        bootstrap, "_refitted", lambda *x: seen.append((x[0], refitted(*x))) or seen[-1][1]
    )
    ge.forecast(sp500, levels=0.99, **BOOTSTRAP)
    histories, (measures, _) = seen[0]
    for place in (0, 7):
        fit = ge.fit(histories[place].returns)
        _, variances = twins.run_filter("gjr", fit.params, sp500[-1000:])
        mu = fit.params["const"] + fit.params["ar"] * sp500.iloc[-1]
        z = twins.gpd_measures(
            -fit.std_resid, fit.tail.threshold, fit.tail.shape, fit.tail.scale, 0.99
        )
        assert measures["var"][place, 0] == pytest.approx(variances[-1] ** 0.5 * z[0] - mu)


@pytest.mark.parametrize("model", ["gjr-t-evt", "gjrx-t-evt", "blend", "ewma", "pot"])
def test_a_fit_carried_to_its_own_window_is_its_forecast(model, sp500):
    settings = checked_settings([model], 0.99, 1000)
    given = OneSeries(sp500, proxy=ge.read_proxy("sp500") if settings.takes_proxy else None)
    subject = Request(hints=Hints(with_proxy=settings.takes_proxy), given=given).subject()
    windows = subject.next_inputs(settings).windows()
    (fit,) = windows.predict(settings.models, -1.0, np.array([0.99]), "numba")
    mu, sigma, simulate = fit.filtered.after(windows.inputs)
    np.testing.assert_allclose([mu, sigma], [fit.mu, fit.sigma], rtol=1e-9)
    if fit.filtered.standardized:
        innovations = np.random.default_rng(0).standard_normal((20, 5))
        np.testing.assert_allclose(simulate(0, innovations), fit.filtered.paths(0, 0, innovations))
    (history,) = fit.histories(1, 20_000, np.random.default_rng(0))
    if settings.takes_proxy:
        real, drawn = (
            np.median(x.proxy) / np.median(np.abs(x.returns)) for x in (windows.inputs, history)
        )
        assert drawn == pytest.approx(real, rel=0.15)


@pytest.mark.usefixtures("few_refits")
@pytest.mark.parametrize("side", ["long", "short"])
def test_it_is_wider_than_the_tails_own_and_follows_its_seed(side, sp500):
    tail, both = (
        ge.forecast(sp500, levels=0.95, side=side, **x) for x in ({"interval": 0.9}, BOOTSTRAP)
    )
    assert (both["var_upper"] - both["var_lower"])[0] > 1.2 * (
        tail["var_upper"] - tail["var_lower"]
    )[0]
    assert both["var_lower"][0] < both["var"][0] == tail["var"][0] < both["var_upper"][0]
    again, other = (ge.forecast(sp500, levels=0.95, side=side, seed=x, **BOOTSTRAP) for x in (0, 1))
    assert both["es_upper"][0] == again["es_upper"][0] != other["es_upper"][0]


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_what_cannot_be_drawn_is_refused(sp500, market):
    book = ge.Book({"SPX": 1e6}, market)
    for data, asked in [
        (sp500, {"model": "gas"}),
        (sp500, {"lead": market["NDX"].pct_change().dropna()}),
        (book, {}),
    ]:
        with pytest.raises(ge.SettingError, match="draws"):
            ge.forecast(data, window=300, **asked, **BOOTSTRAP)
        run = ge.backtest(data, window=500, refit_every=None, **asked)
        with pytest.raises(ge.SettingError, match="draws"):
            run.tests(refit=True)


def test_the_command_says_when_an_interval_is_too_narrow(cli, few_refits):
    arguments = ("forecast", "--sample", "sp500", "--interval", 0.9)
    assert "too narrow" in cli(*arguments)[1]
    assert "too narrow" in cli(*arguments, "--format", "csv")[2]
    assert "too narrow" not in "".join(cli(*arguments, "--interval-method", "bootstrap")[1:])


def test_refitted_tests_excuse_a_right_model_and_catch_a_wrong_one():
    returns = twins.simulate("gjr", twins.true_parameters("gjr", "t") | {"nu": 4.0}, 2500, 0)
    asked = {"levels": 0.99, "window": 500, "refit_every": 100}
    wrong = ge.backtest(returns, "gjr-normal", **asked).tests(refit=True, runs=40).set_index("test")
    assert wrong.loc["acerbi_szekely_1", "p_value"] == 1 / 41
    assert "40 simulated backtests" in wrong.loc["kupiec", "note"]

    # A tail of 20 losses is often too light, which only the refitted test expects.
    run = ge.backtest(returns, "gjr-t-evt", **asked | {"window": 200})
    plain, refitted = (
        run.tests(refit=x, runs=40).set_index("test")["p_value"] for x in (False, True)
    )
    assert plain["berkowitz"] < 0.001
    assert refitted["berkowitz"] > 0.05
