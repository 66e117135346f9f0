"""Diagnostics against R's evd, SciPy, statsmodels and known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.tsa.stattools import pacf

import garchevt as ge
from garchevt import diagnostics as d
from garchevt.diagnostics.measures import kataoka
from garchevt.tails.double_bootstrap import choose_exceedances, resampled_ranks


def test_danish_interval_matches_evd(reference):
    tail = ge.fit_gpd(pd.read_csv(reference / "series/danish_fire.csv")["loss"], threshold=10)
    assert list(tail.intervals(0.99).loc[1, ["lower", "upper"]].astype(float).round(2)) == [
        23.28,
        33.21,
    ]


def test_bmw_gev_and_extremal_index_match_evd(reference):
    losses = -100 * pd.read_csv(reference / "series/bmw.csv")["return"]
    fitted = ge.fit_gev(losses, 21)
    assert len(fitted.maxima) == 292
    found = [fitted.location, fitted.scale, fitted.shape]
    assert found == pytest.approx([1.85070, 0.90777, 0.21444], abs=5e-5)
    assert round(d.extremal_index(losses, 300)["extremal_index"][0], 4) == 0.6034


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.3])
def test_each_bound_is_where_the_profile_likelihood_has_fallen_enough(shape):
    tail = ge.fit_gpd(stats.genpareto.rvs(shape, size=1500, random_state=1))
    table, u = tail.intervals(0.99).set_index("measure"), tail.threshold

    def profile(measure, value):
        def loss(x):
            growth = (10**x - 1) / x
            per_scale = growth if measure == "var" else (growth + 1) / (1 - x)
            xi, scale = (value, np.exp(x)) if measure == "shape" else (x, (value - u) / per_scale)
            return min(-stats.genpareto.logpdf(tail.excesses, xi, scale=scale).sum(), 1e6)

        start = min(np.linspace(-1.51, 0.95, 120), key=loss)
        return -optimize.minimize_scalar(loss, bounds=(start - 0.03, start + 0.03)).fun

    for measure, row in table.iterrows():
        falls = [tail.loglikelihood - profile(measure, row[end]) for end in ("lower", "upper")]
        assert falls == pytest.approx([3.8415 / 2] * 2, abs=0.01)


def test_intervals_cover_the_true_quantile():
    random, covered = np.random.default_rng(0), []
    for _ in range(200):
        table = ge.fit_gpd(stats.genpareto.rvs(0.2, size=1000, random_state=random)).intervals(
            [0.95, 0.995]
        )
        rows, truth = table[table["measure"] == "var"], stats.genpareto.ppf([0.95, 0.995], 0.2)
        covered.append(
            [(rows[f"{x}lower"] < truth) & (truth < rows[f"{x}upper"]) for x in ("", "wide_")]
        )
    plain, wide = np.mean(covered, axis=0)
    assert [plain[1], *wide] == pytest.approx([0.95] * 3, abs=0.04)
    assert plain[0] < 0.85  # why forecasts use the wide one


def test_a_forecasts_interval_is_its_tails(sp500):
    row = ge.forecast(sp500, levels=0.99, interval=0.9, side="short").iloc[0]
    bounds = ge.fit(sp500[-1000:], side="short").tail.intervals(0.99, 0.9)[
        ["wide_lower", "wide_upper"]
    ]
    expected = row["mu"] + row["sigma"] * bounds[1:].to_numpy().ravel()
    assert list(row["var_lower":"es_upper"]) == pytest.approx(expected)


def test_gev_errors_match_the_spread_of_simulated_fits():
    samples = stats.genextreme.rvs(-0.2, 2, 0.5, size=(300, 400), random_state=0)
    fits = [ge.fit_gev(sample, block=1) for sample in samples]
    levels = pd.concat(fit.return_levels(50) for fit in fits)
    assert levels["return_level"].mean() == pytest.approx(
        stats.genextreme.isf(0.02, -0.2, 2, 0.5), 0.01
    )
    spread = [
        *np.std([[x.location, x.scale, x.shape] for x in fits], axis=0),
        levels["return_level"].std(),
    ]
    stated = [*np.mean([x.std_errors for x in fits], axis=0), levels["std_error"].mean()]
    assert stated == pytest.approx(spread, rel=0.12)


def test_threshold_evidence_finds_a_pareto_tail():
    losses = np.random.default_rng(0).pareto(4, 60_000) + 1
    assert d.hill(losses)["shape"].iloc[-1] == pytest.approx(0.25, abs=0.01)
    assert d.pickands(losses)["shape"].iloc[-1] == pytest.approx(0.25, abs=0.05)
    row = d.mean_excess(losses).iloc[-1]
    assert row["lower"] < row["threshold"] / 3 < row["upper"]
    row = d.stability(losses).iloc[-1]
    assert row["lower"] < 0.25 < row["upper"]
    assert row["modified_lower"] < 0 < row["modified_upper"]
    assert np.polyfit(*np.log(d.zipf(losses).to_numpy().T), 1)[0] == pytest.approx(-4, abs=0.05)
    paired = np.maximum(losses[1:], losses[:-1])
    assert d.extremal_index(paired, 1000)["extremal_index"][0] == pytest.approx(0.5, abs=0.05)


def test_the_goodness_of_fit_test_has_size_and_power():
    random = np.random.default_rng(0)

    def rejects(sample):
        return d.fit_tests(ge.fit_gpd(sample, 0.0), draws=99)["p_value"][0] <= 0.05

    assert 0.01 < np.mean([rejects(random.pareto(5, 100)) for _ in range(150)]) < 0.1
    assert np.mean([rejects(random.gamma(3, size=100)) for _ in range(20)]) > 0.9


def test_fit_tables_against_scipy(sp500):
    tail = ge.fit_gpd(-sp500, exceedances=200)
    law, ordered = stats.genpareto(tail.shape, scale=tail.scale), np.sort(tail.excesses)
    np.testing.assert_allclose(d.excess_distribution(tail)["fitted"], law.cdf(ordered))
    np.testing.assert_allclose(d.tail_probabilities(tail)["fitted"], law.sf(ordered) * 200 / 5030)
    np.testing.assert_allclose(d.gpd_qq(tail)["expected"], law.ppf(np.arange(1, 201) / 201))
    np.testing.assert_allclose(d.gpd_residuals(tail)["residual"], -law.logsf(tail.excesses))
    assert list(d.exceedances(tail)["date"]) == sorted(sp500.nsmallest(200).index)


def test_series_statistics(sp500):
    row = d.describe(sp500).iloc[0]
    assert [row["skewness"], row["kurtosis"]] == pytest.approx(
        [stats.skew(sp500), stats.kurtosis(sp500)]
    )
    np.testing.assert_allclose(d.autocorrelation(sp500**2)["pacf"], pacf(sp500**2, 20, "ywm")[1:])
    assert d.max_to_sum(sp500)["power_4"].iloc[-1] == pytest.approx(
        (sp500**4).max() / (sp500**4).sum()
    )
    noise = np.random.default_rng(0).normal(size=2000)
    assert list(d.series_tests(noise)["p_value"] < 0.01) == [False] * 4 + [True]
    assert (d.series_tests(sp500)["p_value"] < 0.01).all()


def test_static_measures(sp500):
    assert list(kataoka(0.000754, 0.0117, [0.95, 0.99]).round(4)) == [-0.0185, -0.0265]  # Koponen
    column, prices = d.static_measures(sp500)[0.99], np.exp(sp500.cumsum())
    beyond = sp500[sp500 < -column["cornish_fisher_var"]] - sp500.mean()
    assert column["maximum_drawdown"] == pytest.approx(1 - (prices / prices.cummax()).min())
    assert column["cornish_fisher_tail_risk"] == pytest.approx(np.sqrt(np.mean(beyond**2)))
    assert column["pot_es"] == pytest.approx(ge.fit_gpd(-sp500).es(0.99))
    percent = d.static_measures(100 * sp500, unit="percent")[0.99]
    assert list(percent) == pytest.approx(list(100 * column))


def test_the_double_bootstrap_against_its_twin():
    losses = np.abs(np.random.default_rng(3).standard_t(3, 2000))
    logs, n1 = np.log(np.sort(losses)[::-1]), int(2000**0.9)

    def best(size):
        tops = logs[resampled_ranks(2000, size, 0)]
        excesses = (tops[:, :k] - tops[:, k, None] for k in range(1, tops.shape[1]))
        return 1 + np.argmin(
            [np.mean(((x**2).mean(1) - 2 * x.mean(1) ** 2) ** 2) for x in excesses]
        )

    k1, k2 = best(n1), best(n1 * n1 // 2000)
    ratio = np.log(k1) ** 2 / (2 * np.log(n1) - np.log(k1)) ** 2
    expected = int(k1**2 / k2 * ratio ** ((np.log(n1) - np.log(k1)) / np.log(n1)))
    assert choose_exceedances(losses, 0) == expected == ge.fit_gpd(losses, "auto").exceedances


def test_an_automatic_threshold_uses_no_later_data_and_says_when_it_falls_back(sp500):
    model = ge.Model(threshold="auto")
    run = ge.backtest(sp500, model, 0.99, refit_every=40)
    fell_back = run.fits["status"] == "threshold_fallback"
    assert 0 < fell_back.mean() < 1
    assert set(run.fits["exceedances"][fell_back]) == {100}
    day = 1000 + 40 * fell_back.argmin()
    assert ge.forecast(sp500[:day], model, 0.99)["es"][0] == run.forecasts["es"][day - 1000]
    assert (
        ge.fit(sp500[day - 1000 : day], model).tail.shape == run.fits["shape"][fell_back.argmin()]
    )
