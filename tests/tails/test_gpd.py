import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import garchevt as ge
from tests import twins


def test_danish_fire_losses_match_evd(reference):
    tail = ge.fit_gpd(pd.read_csv(reference / "series/danish_fire.csv")["loss"], threshold=10.0)
    assert tail.exceedances == 109
    assert tail.shape == pytest.approx(0.49699, abs=1e-5)
    assert tail.scale == pytest.approx(6.9755, abs=1e-4)
    assert tail.loglikelihood == pytest.approx(-374.893, abs=1e-3)
    assert tail.std_errors.to_numpy() == pytest.approx([0.1363, 1.1135], abs=1e-4)
    assert tail.var(0.99) == pytest.approx(27.290, abs=1e-3)


@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
@pytest.mark.parametrize("shape", [-0.9, -0.4, 0.0, 0.2, 0.7, 2.0])
@pytest.mark.parametrize("count", [10, 37, 100, 1000])
def test_fit_is_the_maximum_over_a_dense_grid(shape, count):
    ratios = np.expm1(np.linspace(-12, 25, 1500))[:, None]
    for seed in range(5):
        y = stats.genpareto.rvs(shape, scale=3, size=count, random_state=seed)
        tail = ge.fit_gpd(y, threshold=0.0)
        shapes = np.log1p(ratios * y / y.max()).mean(axis=1)
        profile = -count * (np.log(shapes * y.max() / ratios[:, 0]) + shapes + 1)
        best = max(profile[shapes >= -1].max(), -count * np.log(y.max()))
        assert best - 1e-9 <= tail.loglikelihood < best + 0.1
        assert tail.shape >= -1
        by_scipy = stats.genpareto.logpdf(y, tail.shape, scale=tail.scale).sum()
        assert tail.loglikelihood == pytest.approx(by_scipy, abs=1e-8)


def test_estimates_and_measures_match_scipy_and_the_formulas():
    losses = np.random.default_rng(1).standard_t(4, 1000)
    tail = ge.fit_gpd(losses)
    assert (tail.threshold, tail.exceedances) == (np.sort(losses)[-101], 100)
    shape, _, scale = stats.genpareto.fit(tail.excesses, floc=0)
    assert (tail.shape, tail.scale) == pytest.approx((shape, scale), abs=2e-4)
    levels = np.array([0.9, 0.99, 0.9999])
    var, es = twins.gpd_measures(losses, tail.threshold, tail.shape, tail.scale, levels)
    np.testing.assert_allclose([tail.var(levels), tail.es(levels)], [var, es], rtol=1e-12)


def test_a_shape_of_zero_is_the_exponential():
    y = stats.expon.ppf(np.arange(1, 200) / 200)
    # The likelihood is stationary at shape 0 when mean(y^2) = 2 mean(y)^2.
    last = np.roots([198, -4 * y.sum(), 200 * (y**2).sum() - 2 * y.sum() ** 2]).max()
    y = np.append(y, last)
    tail = ge.fit_gpd(y, threshold=0.0)
    assert tail.shape == pytest.approx(0, abs=1e-10)
    assert tail.var(0.99) == pytest.approx(y.mean() * np.log(100), rel=1e-9)
    assert tail.es(0.99) == pytest.approx(y.mean() * (np.log(100) + 1), rel=1e-9)
    nearby = ge.fit_gpd(np.append(y[:-1], last * 1.01), threshold=0.0)
    assert tail.std_errors.to_numpy() == pytest.approx(nearby.std_errors.to_numpy(), rel=0.01)


def test_a_level_below_the_threshold_is_empirical_and_es_averages_the_quantiles():
    losses = np.random.default_rng(2).standard_normal(200)
    tail = ge.fit_gpd(losses, exceedances=20)
    assert tail.var(0.812) == np.quantile(losses, 0.812, method="inverted_cdf")
    steps = 0.812 + 0.001 * (np.arange(88) + 0.5)  # up to 0.9, the threshold
    above = integrate.quad(tail.var, 0.9, 1 - 1e-12)[0]
    assert tail.es(0.812) == pytest.approx((0.001 * tail.var(steps).sum() + above) / 0.188)


def test_ties_at_the_threshold_lower_the_count():
    for seed in range(20):
        losses = np.random.default_rng(seed).standard_normal(500).round(1)
        tail = ge.fit_gpd(losses, exceedances=50)
        assert tail.threshold == np.sort(losses)[-51]
        assert tail.exceedances == np.sum(losses > tail.threshold)


def test_a_shape_above_one_warns_of_infinite_es():
    with pytest.warns(ge.GarchEvtWarning, match="ES is infinite"):
        tail = ge.fit_gpd(stats.genpareto.rvs(2, size=500, random_state=0), threshold=0.0)
    assert tail.es(0.99) == np.inf
    assert np.isfinite(tail.var(0.99))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"threshold": 495.0}, "Only 4 of 500 .* Lower the threshold"),
        ({"exceedances": 500}, "Ask for fewer"),
        ({"exceedances": 50, "threshold": 1.0}, "only one"),
        ({"fraction": 10}, "0.1 for 10%"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(ge.GarchEvtError, match=message):
        ge.fit_gpd(np.arange(500.0), **settings)
