"""A fit's forecasts, simulations and held parameters, and several horizons at once."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import garchevt as ge
from tests import twins

MODELS = [
    "gjr-t-evt",
    "cgarch-normal-fhs",
    ge.Model("egarch-skewt", mean="constant"),
    ge.Model("tgarch-t-evt", mean="zero"),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=str)


@each_model
@pytest.mark.parametrize("horizon", [1, 5])
def test_a_fits_forecast_is_the_functions(sp500, model, horizon):
    fit = pickle.loads(pickle.dumps(ge.fit(sp500[:1000], model, side="short")))
    expected = ge.forecast(sp500[:1000], model, side="short", horizon=horizon)
    pd.testing.assert_frame_equal(fit.forecast(horizon=horizon), expected, check_exact=True)
    pd.testing.assert_frame_equal(fit.forecast(sp500[:1000], horizon=horizon), expected, rtol=1e-10)


@each_model
def test_later_returns_give_the_hold_outs_forecasts(sp500, model):
    fit = ge.fit(sp500[:1000], model)
    run = ge.backtest(sp500[:1500], model, 0.99, refit_every=None).forecasts.set_index("as_of")
    row = fit.forecast(sp500[:1400], 0.99).iloc[0]
    assert row["es"] == pytest.approx(run.loc[row["as_of"], "es"], 1e-3)  # but for the backcast


def test_the_recursion_runs_through_later_returns_from_the_first(sp500):
    fit, later = ge.fit(sp500[:1000], "ngarch-t-evt"), sp500[3000:3080].to_numpy()
    row, variances = (
        fit.forecast(later, 0.99).iloc[0],
        twins.run_filter("ngarch", fit.params, later)[1],
    )
    assert row["sigma"] ** 2 == pytest.approx(variances[-1], 1e-10)
    assert row["var"] == pytest.approx(row["sigma"] * fit.tail.var(0.99) - row["mu"])
    few = twins.run_filter("ngarch", fit.params, later[:9], fit.forecast()["sigma"][0] ** 2)[1]
    assert fit.forecast(later[:9])["sigma"][0] ** 2 == pytest.approx(few[-1], 1e-10)
    with pytest.raises(ge.DataError, match="same unit"):
        fit.forecast(100 * later)


@each_model
def test_held_parameters_give_the_same_fit(sp500, model):
    fit = ge.fit(sp500[:1000], model)
    held = ge.fit(sp500[:1000], model, params=fit.params[::-1])
    assert list(held.params.items()) == list(fit.params.items())
    assert held.loglikelihood == pytest.approx(fit.loglikelihood, abs=1e-8)
    assert held.std_errors.isna().all()
    pd.testing.assert_frame_equal(held.forecast(), fit.forecast(), rtol=1e-7)


def test_bad_parameters(sp500):
    good = twins.true_parameters("gjr", "t")
    for bad in (good | {"rho": 1}, good | {"beta": np.nan}, [1, 2]):
        with pytest.raises(ge.SettingError, match="each of: const, ar, omega"):
            ge.fit(sp500, params=bad)
    with pytest.raises(ge.SettingError, match="nu above 2"):
        ge.fit(sp500, params=good | {"nu": 2})
    with pytest.warns(ge.GarchEvtWarning, match="collapsed"):
        ge.fit(sp500, params=good | {"omega": -1.0})


@each_model
def test_simulated_paths_are_those_behind_a_forecast(sp500, model):
    fit = ge.fit(sp500[:1000], model)
    paths, row = (
        fit.simulate(7, 9000, seed=3),
        fit.forecast(None, 0.99, 7, paths=9000, seed=3).iloc[0],
    )
    assert paths.shape == (9000, 7)
    assert np.sort(-paths.sum(axis=1))[-91] == row["var"]
    assert paths[:, 0].std() == pytest.approx(fit.forecast()["sigma"][0], rel=0.05)
    assert (fit.simulate(7, 9000, seed=4) != paths).any()


@pytest.mark.parametrize("name", ["tgarch", "ngarch", "egarch"])
def test_a_path_follows_the_recursion(sp500, name):
    fit = ge.fit(sp500[:1000], f"{name}-normal")
    scores = np.random.default_rng([0, 0]).standard_normal(5)
    z = -(np.floor(512 * scores) + 0.5) / 512  # the middle of each one's cell
    history = np.append(sp500[:1000], fit.simulate(5, 1)[0])
    b = twins.backcast(history[:1000], power=1 if name == "tgarch" else 2)
    residuals, variances = twins.run_filter(name, fit.params, history, b)
    np.testing.assert_allclose(residuals[-5:] / np.sqrt(variances[-6:-1]), z, 1e-9)


def test_several_horizons_are_each_as_alone(sp500, cli):
    table = ge.forecast(sp500, horizon=[1, 5, 10], position=1e6)
    assert list(table["horizon"].unique()) == [1, 5, 10]
    for days, rows in table.groupby("horizon"):
        alone = ge.forecast(sp500, horizon=days, position=1e6)
        pd.testing.assert_frame_equal(
            rows[alone.columns].reset_index(drop=True), alone, check_exact=True
        )
    out = cli("forecast", "--sample", "sp500", "--horizon", 1, "--horizon", 5, "--format", "csv")[1]
    np.testing.assert_allclose(pd.read_csv(io.StringIO(out))["es"], table["es"][:8])


def test_the_mean_and_the_decay_go_to_the_models_that_have_them(sp500, cli, tmp_path):
    options = (
        "--sample",
        "sp500",
        "--model",
        "ewma",
        "--model",
        "tgarch-t",
        "--mean",
        "zero",
        "--decay",
        0.97,
    )
    table = pd.read_csv(
        io.StringIO(cli("forecast", *options, "--level", 0.99, "--format", "csv")[1])
    )
    assert list(table["model"]) == ["ewma(decay=0.97)", "tgarch-t(mean=zero)"]
    assert list(table["mu"]) == [0, 0]
    assert table["sigma"][0] ** 2 == pytest.approx((sp500**2).ewm(alpha=0.03).mean().iloc[-1])
    store, page = tmp_path / "risk.db", tmp_path / "page.html"
    assert cli("nightly", *options, "--backfill", 2, "--store", store)[0] == 0
    assert list(ge.history(store)["model"].unique()) == list(table["model"])
    assert (
        cli("backtest", *options, "--model", "egarch-skewt", "--start", 2018, "--report", page)[0]
        == 0
    )
    for settings in ({"name": "hs", "mean": "zero"}, {"decay": 0.9}, {"name": "ewma", "decay": 1}):
        with pytest.raises(ge.SettingError):
            ge.Model(**settings)
