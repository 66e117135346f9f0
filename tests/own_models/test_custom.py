"""A user's recursion, against slow twins, simulated truths and the built-in filters."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import garchevt as ge
from tests import twins

UNIT = (0, 1)


def gjr(p, h, e):
    return p.omega + p.alpha * e**2 + p.gamma * np.where(e < 0, e**2, 0) + p.beta * h


def aparch(p, h, e):
    """Ding, Granger and Engle (1993)."""
    power = p.omega + p.alpha * (np.abs(e) - p.gamma * e) ** p.delta + p.beta * h ** (p.delta / 2)
    return power ** (2 / p.delta)


def smooth_transition(p, h, e):
    """Gonzalez-Rivera (1998), at a fixed speed."""
    return p.omega + (p.alpha + p.gamma / (1 + np.exp(2 * e))) * e**2 + p.beta * h


def component(p, state, e):
    """Engle and Lee (1999)."""
    h, m = state
    following = p.omega + p.rho * m + p.phi * (e**2 - h)
    return following + p.alpha * (e**2 - m) + p.beta * (h - m), following


def heavy(p, h, e, x):
    """Shephard and Sheppard (2010)."""
    return p.omega + p.alpha * x**2 + p.beta * h


GJR_BOUNDS = dict.fromkeys(("omega", "alpha", "gamma", "beta"), UNIT)
MINE = ge.custom_model("mine", gjr, GJR_BOUNDS)
# Each has a variance of about 1, so that its parameters are those of the scaled returns.
PUBLISHED = {
    aparch: (
        {"omega": 0.03, "alpha": 0.08, "gamma": 0.4, "beta": 0.895, "delta": 1.5},
        {"gamma": (-0.99, 0.99), "delta": (0.5, 3)},
    ),
    smooth_transition: ({"omega": 0.04, "alpha": 0.03, "gamma": 0.12, "beta": 0.87}, {}),
    component: (
        {"omega": 0.01, "rho": 0.99, "phi": 0.03, "alpha": 0.12, "beta": 0.6},
        {"rho": (0.9, 1)},
    ),
}


def published(step, **settings):
    truth, bounds = PUBLISHED[step]
    states = 2 if step is component else 1
    bounds = dict.fromkeys(truth, UNIT) | bounds
    return ge.custom_model(step.__name__, step, bounds, states=states, **settings)


class Named(dict):
    __getattr__ = dict.__getitem__


def twin_sigma(step, params, returns, proxy=None):
    """Run the user's own function, day by day, on the residuals over their spread."""
    p, returns = Named(params), np.asarray(returns)
    slope, intercept = np.polyfit(returns[:-1], returns[1:], 1)
    scale = np.std(returns[1:] - intercept - slope * returns[:-1])
    residuals = (returns[1:] - p.const - p.ar * returns[:-1]) / scale
    b = twins.backcast(returns) / scale**2
    state, first, daily = (b, b) if step is component else b, (), [()] * len(residuals)
    if proxy is not None:
        x = np.asarray(proxy)[1:] / np.sqrt(np.mean(np.asarray(proxy)[1:] ** 2))
        first, daily = (np.average(x[:75] ** 2, weights=0.94 ** np.arange(75)) ** 0.5,), x[:, None]
    states = [np.mean([step(p, state, e, *first) for e in (b**0.5, -(b**0.5))], axis=0)]
    for e, more in zip(residuals, daily, strict=True):
        states.append(step(p, states[-1], e, *more))
    return scale * residuals, scale * np.sqrt(np.array(states).reshape(len(states), -1)[:, 0])


def twin_loglikelihood(step, params, returns):
    residuals, sigma = twin_sigma(step, params, returns)
    nu = params["nu"]
    return stats.t.logpdf(residuals, nu, scale=sigma[:-1] * np.sqrt(1 - 2 / nu)).sum()


@pytest.mark.parametrize("step", PUBLISHED)
def test_a_published_recursion_matches_its_twin(step, sp500):
    returns = sp500[-1000:]
    fit = ge.fit(returns, published(step))
    assert fit.status == "ok"
    sigma = twin_sigma(step, fit.params, returns)[1]
    np.testing.assert_allclose(fit.sigma, sigma[:-1], rtol=1e-9)
    assert fit.forecast()["sigma"][0] == pytest.approx(sigma[-1], rel=1e-9)
    assert fit.loglikelihood == pytest.approx(twin_loglikelihood(step, fit.params, returns))


@pytest.mark.parametrize("step", PUBLISHED)
def test_a_published_recursion_is_recovered(step):
    truth, shocks = Named(PUBLISHED[step][0]), np.random.default_rng(1).standard_t(8, 20_000)
    state, returns = (1.0, 1.0) if step is component else 1.0, []
    for z in shocks * math.sqrt(6 / 8):
        returns.append(z * math.sqrt(np.ravel(state)[0]))
        state = step(truth, state, returns[-1])
    fit = ge.fit(returns, published(step))
    errors = ((fit.params - pd.Series(truth | {"nu": 8})) / fit.std_errors).dropna()
    assert len(errors) == len(truth) + 1
    assert errors.abs().max() < 3.5
    assert fit.std_errors[[*truth]].max() < 0.15


def test_no_other_search_finds_a_higher_maximum(sp500):
    returns = 100 * sp500[500:1000]
    fit = ge.fit(returns, published(smooth_transition))

    def loss(x):
        named = dict(zip(fit.params.index, x, strict=True))
        return -twin_loglikelihood(smooth_transition, named, returns)

    bounds = [(-1, 1), (-1, 1), (1e-6, 1), *[UNIT] * 3, (2.1, 500)]
    found = optimize.minimize(loss, [0, 0, 0.1, 0.05, 0.05, 0.8, 8], bounds=bounds)
    assert -1e-4 < fit.loglikelihood + found.fun < 0.1


@pytest.mark.parametrize("settings", [{}, {"horizon": 5, "paths": 4000}, {"side": "short"}])
def test_gjr_written_out_forecasts_as_the_built_in_one(settings, sp500):
    own, built_in = (ge.forecast(sp500, model, **settings) for model in (MINE, "gjr-t-evt"))
    pd.testing.assert_frame_equal(own, built_in, rtol=1e-4)


@pytest.mark.parametrize(
    ("dist", "tail", "mean"), [("normal", None, "zero"), ("skewt", "fhs", "constant")]
)
def test_other_parts(dist, tail, mean, sp500):
    own = ge.custom_model("mine", gjr, GJR_BOUNDS, dist, tail, mean=mean)
    built_in = ge.Model("-".join(filter(None, ["gjr", dist, tail])), mean=mean)
    pd.testing.assert_frame_equal(ge.forecast(sp500, own), ge.forecast(sp500, built_in), rtol=1e-4)


def test_a_book_and_events(market):
    book, events = ge.Book({"SPX": 1e6, "NDX": -4e5}, market), market.index[5::60]
    own, built_in = (ge.forecast(book, x, 0.99, 500, events=events) for x in (MINE, "gjr-t-evt"))
    pd.testing.assert_frame_equal(own, built_in, rtol=1e-3)


def test_the_proxy(sp500):
    model = ge.custom_model("heavy", heavy, dict.fromkeys(("omega", "alpha", "beta"), UNIT))
    returns, proxy = sp500[-1000:], ge.read_proxy("sp500")[-1000:]
    fit = ge.fit(returns, model, proxy=proxy)
    np.testing.assert_allclose(fit.sigma, twin_sigma(heavy, fit.params, returns, proxy)[1][:-1])
    with pytest.raises(ge.DataError, match="needs a volatility proxy"):
        ge.forecast(returns, model)


def test_a_fit_keeps_its_own_scale_on_other_returns(sp500):
    fits = (ge.fit(sp500["2007":"2010"], model) for model in (MINE, "gjr-t-evt"))
    pd.testing.assert_frame_equal(*(x.forecast(sp500["2017"]) for x in fits), rtol=1e-3)


def test_a_forecast_is_its_backtests_row_after_a_journey(sp500):
    sent = pickle.loads(pickle.dumps(MINE))
    row = ge.backtest(sp500[:1100], sent, 0.99).forecasts.iloc[50]
    assert sent == MINE
    assert row["var"] == ge.forecast(sp500[:1050], MINE, 0.99)["var"][0]


def test_a_record_and_a_study_follow_the_formula(sp500, tmp_path):
    other = ge.custom_model("mine", smooth_transition, GJR_BOUNDS)
    again = ge.custom_model("mine", lambda p, h, e: gjr(p, h, e), GJR_BOUNDS)
    scores = []
    for model in (MINE, again, other):
        ge.nightly([], tmp_path / "risk.db", model, 0.99, sample="sp500", backfill=1)
        study = ge.compare(sp500[:1050], [model], 0.99, folder=tmp_path / "study")
        scores.append(study.scores["fz0"][0])
    history = ge.history(tmp_path / "risk.db")
    assert (history["line"].nunique(), set(history["model"])) == (2, {"mine"})
    assert scores[0] == scores[1] != scores[2]


OPERATIONS = [
    lambda e: np.sqrt(e**2) + np.log(e * e + 1) ** 2 + np.abs(np.log(e**2)),
    lambda e: np.maximum(e, 0) ** 1.5 + np.minimum(e, -0.3) ** 2 + np.clip(e, -1, None) ** 2,
    lambda e: (e < 0) * e**2 + ((e > 1) | ~(e >= -1)) * 0.5 + ((e <= 1) & (e != 0)) * 0.25,
    lambda e: np.tanh(e) ** 2 + np.log1p(abs(e)) + np.expm1(-abs(e)) ** 2 + 1 + np.sign(e),
    lambda e: 2.0 ** np.clip(e, -2, 2) + (1 + e**2) ** -1 + np.hypot(e, 1) + np.square(e) ** 0.3,
]


@pytest.mark.parametrize("news", OPERATIONS)
def test_numpys_functions_mean_the_same_when_compiled(news, sp500):
    def step(p, h, e):
        h *= p.beta
        return p.omega + p.alpha * news(e) + h

    model = ge.custom_model("news", step, dict.fromkeys(("omega", "alpha", "beta"), UNIT))
    params = {"const": 1e-4, "ar": 0.05, "omega": 0.05, "alpha": 0.05, "beta": 0.8, "nu": 6}
    with pytest.warns(ge.GarchEvtWarning, match="scaled to a variance of 1"):
        fit = ge.fit(sp500[:300], model, params=params)
    np.testing.assert_allclose(fit.sigma, twin_sigma(step, params, sp500[:300])[1][:-1], rtol=1e-9)


def with_if(p, h, e):
    if e < 0:
        return p.a * h
    return h


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (with_if, r"Line \d+ of test_custom.py, `if e < 0:`, .* use np.where"),
        (lambda p, h, e: max(p.a, h), "max.*np.maximum"),
        (lambda p, h, e: p.a * math.sqrt(h), "math.sqrt.*in place of math's"),
        (lambda p, h, e: p.a * np.sin(h), "In place of sin"),
        (lambda p, h, e: np.sum([p.a, h]), "Write the sum out"),
        (lambda p, h, e: p.a + p.b, "Give the bounds of b"),
        (lambda p, h, e: p.a * h[0], "states=2"),
        (lambda p, h, e: (p.a, h), "gives 2 values"),
        (lambda p, h, e: h, "does not use a"),
        (lambda p, h, e: None, "no NoneType"),
        (lambda p, h: h, r"step\(p, h, e\)"),
        (lambda p, h, e: p.a + np.random.default_rng().random(), "arguments alone"),
    ],
)
def test_what_cannot_be_traced_is_named_with_its_cure(step, message):
    with pytest.raises(ge.SettingError, match=message):
        ge.custom_model("mine", step, {"a": UNIT})


def test_bad_names_and_bounds(sp500):
    for name, bounds, message in [
        ("blend", GJR_BOUNDS, "built-in"),
        ("mine", GJR_BOUNDS | {"nu": UNIT}, "cannot be called 'nu'"),
        ("mine", GJR_BOUNDS | {"beta": (1, 0)}, "bounds of beta"),
    ]:
        with pytest.raises(ge.SettingError, match=message):
            ge.custom_model(name, gjr, bounds)
    with pytest.raises(ge.SettingError, match="no finite, positive variance"):
        ge.forecast(sp500, ge.custom_model("mine", lambda p, h, e: -p.a * h * h, {"a": UNIT}))


def test_params_are_not_read_on_another_scale_unsaid(sp500):
    fit = ge.fit(sp500["2007":"2010"], MINE)
    again = ge.fit(sp500["2007":"2010"], MINE, params=fit.params)
    assert again.loglikelihood == pytest.approx(fit.loglikelihood)
    with pytest.raises(ge.SettingError, match="scale of the returns that were fitted"):
        ge.fit(sp500["2016":"2017"], MINE, params=fit.params)
    with pytest.warns(ge.GarchEvtWarning, match="scaled to a variance of 1"):
        ge.fit(sp500["2016":"2017"], MINE, params=fit.params.to_dict())


def test_a_bound_in_raw_units_is_named_when_it_binds(sp500):
    raw = ge.custom_model("raw", gjr, GJR_BOUNDS | {"omega": (1e-8, 1e-4)})
    for job in (
        lambda: ge.fit(sp500[-1000:], raw),
        lambda: ge.forecast(sp500, raw),
        lambda: ge.backtest(sp500[-1100:], raw, 0.95, refit_every=50),
        lambda: ge.compare(sp500[-1100:], [raw, "hs"], 0.95, refit_every=50),
    ):
        with pytest.warns(
            ge.GarchEvtWarning, match=r"omega of raw is held at its bound of 0\.0001"
        ):
            job()
