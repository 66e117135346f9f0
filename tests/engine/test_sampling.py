"""Tilted and thinned paths are a fair sample, and a more exact one than plain paths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchevt as ge
from garchevt.sampling import keep


@pytest.fixture(scope="module")
def crisis(sp500):
    return ge.fit(sp500[:"2008-10-20"][-1000:], "gjr-t-evt")


def plain_losses(fit, days, paths):
    """Resample the residuals, redraw both tails from their GPDs, and run gjr."""
    random, p, residuals = np.random.default_rng(1), fit.params, fit.std_resid.to_numpy()
    tails = [(sign, ge.fit_gpd(sign * residuals, exceedances=100)) for sign in (-1, 1)]
    mean, sigma = fit.forecast()[["mu", "sigma"]].iloc[0]
    h, total = sigma**2, np.zeros(paths)
    for _ in range(days):
        z = random.choice(residuals, paths)
        for sign, tail in tails:
            beyond = sign * z > tail.threshold
            excesses = stats.genpareto.rvs(
                tail.shape, 0, tail.scale, beyond.sum(), random_state=random
            )
            z[beyond] = sign * (tail.threshold + excesses)
        e = np.sqrt(h) * z
        total += mean + e
        mean = p["const"] + p["ar"] * (mean + e)
        h = p["omega"] + (p["alpha"] + p["gamma"] * (e < 0)) * e**2 + p["beta"] * h
    return -total


def test_a_crisis_forecast_is_steady_and_agrees_with_a_million_plain_paths(crisis):
    runs = pd.concat(crisis.forecast(levels=0.99, horizon=20, seed=x) for x in range(40))
    assert runs["var"].std() < 0.01 * runs["var"].mean()
    batches = np.sort(plain_losses(crisis, 20, 1_000_000).reshape(20, -1))
    plain = {"var": batches[:, -501], "es": batches[:, -500:].mean(axis=1)}
    for name, values in plain.items():
        error = np.hypot(stats.sem(values), runs[name].sem())
        assert runs[name].mean() == pytest.approx(values.mean(), abs=3 * error)
        assert runs[f"{name}_error"].mean() == pytest.approx(runs[name].std(), rel=0.3)


@pytest.mark.parametrize("paths", [900, 2000])
def test_the_stated_error_holds_far_from_the_tail_and_without_a_tilt(sp500, paths):
    options = {"levels": [0.6, 0.95], "horizon": 3, "paths": paths}
    runs = pd.concat(
        ge.forecast(sp500[-300:], "normal", window=300, seed=x, **options) for x in range(200)
    )
    for _, level in runs.groupby("level"):
        for name in ("var", "es"):
            assert level[f"{name}_error"].mean() == pytest.approx(level[name].std(), rel=0.15)


def test_any_part_of_the_kept_paths_is_a_fair_sample(sp500):
    fit = ge.fit(sp500[-1000:], "garch-normal")
    mu, sigma = fit.forecast()[["mu", "sigma"]].iloc[0]
    paths = fit.simulate(6, 40_000)
    assert len(np.unique(paths, axis=0)) == len(paths)
    for part in (paths, paths[:4000], paths[-4000:]):
        assert stats.kstest((part[:, 0] - mu) / sigma, "norm").pvalue > 0.01
        assert part.sum(axis=1).mean() == pytest.approx(paths.sum(axis=1).mean(), abs=0.15 * sigma)


def test_paths_of_equal_weight_are_all_kept_in_order():
    close = 1 + np.random.default_rng(0).permutation(50) * 2.0**-52
    for odd in ([0.0, -0.0, np.inf, -np.inf, -3.0, -2.0], [np.nan, -np.nan, np.inf, -1.0]):
        losses = np.concatenate([close, odd, -close])
        kept = keep(losses, np.ones(len(losses)), len(losses), seed=0)
        np.testing.assert_array_equal(kept.losses, np.sort(losses)[::-1])
        np.testing.assert_allclose(losses[kept.places], kept.losses, rtol=1e-13)


def test_a_path_is_kept_as_often_as_its_weight():
    weights, counts = np.array([0.1, 2.4, 0.5, 0.05, 0.95]), np.zeros(5)
    for seed in range(2000):
        counts += np.bincount(keep(np.arange(5.0), weights, 4, seed).places, minlength=5)
    np.testing.assert_allclose(counts / 2000, weights, atol=0.035)
