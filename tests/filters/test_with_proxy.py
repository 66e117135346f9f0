"""Filters that take a volatility proxy."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import garchevt as ge
from tests import twins

NAMES = ("gjrx", "ngarchx", "tgarchx")


@pytest.fixture(scope="module")
def ranges():
    return ge.read_proxy("sp500")


def twin(name, p, returns, proxy):
    """Give the residuals, and their variances followed by tomorrow's."""
    plain, power = name[:-1], 1 if name == "tgarchx" else 2
    x = (proxy[1:] / np.sqrt(np.mean(proxy[1:] ** 2))) ** power
    residuals = returns[1:] - p["const"] - p["ar"] * returns[:-1]
    h = twins.first_variance(plain, p, twins.backcast(returns, power=power))
    variances = []
    for e, before in zip(
        [*residuals, 0], [np.average(x[:75], weights=0.94 ** np.arange(75)), *x], strict=True
    ):
        variances.append((h ** (power / 2) + p["delta"] * before) ** (2 / power))
        h = twins.next_variance(plain, p, e, variances[-1], None)[0]
    return residuals, np.array(variances)


@pytest.mark.parametrize("name", NAMES)
def test_the_fit_is_a_maximum_of_the_twins_likelihood(sp500, ranges, name):
    returns, proxy = 100 * sp500.to_numpy()[2000:2500], ranges.to_numpy()[2000:2500]
    fit = ge.fit(returns, f"{name}-t", proxy=proxy)

    def loss(values):
        p = dict(zip(fit.params.index, values, strict=True))
        e, h = twin(name, p, returns, proxy)
        return -stats.t.logpdf(e, p["nu"], scale=np.sqrt(h[:-1] * (1 - 2 / p["nu"]))).sum()

    variances = twin(name, fit.params, returns, proxy)[1]
    np.testing.assert_allclose([*fit.sigma, fit.forecast()["sigma"][0]], variances**0.5, 1e-9)
    assert fit.loglikelihood == pytest.approx(-loss(fit.params), abs=1e-8)
    bounds = [(min(0.9 * x, 1.1 * x), max(0.9 * x, 1.1 * x)) for x in fit.params]
    assert optimize.minimize(loss, fit.params, bounds=bounds).fun > -fit.loglikelihood - 1e-3
    later = fit.forecast(returns, proxy=proxy)
    np.testing.assert_allclose(later["var"], fit.forecast()["var"], 1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_the_units_of_neither_input_matter(sp500, ranges, name):
    plain = ge.forecast(sp500, f"{name}-t-evt", proxy=ranges)
    scaled = ge.forecast(100 * sp500, f"{name}-t-evt", proxy=1e-3 * ranges)
    np.testing.assert_allclose(scaled[["var", "es"]], 100 * plain[["var", "es"]], 1e-6)


def test_a_path_takes_each_proxy_with_its_days_residual(sp500, ranges):
    returns, proxy = sp500[-1000:], ranges[-1000:]
    fit = ge.fit(returns, "gjrx-t-fhs", proxy=proxy)
    p, z, (mu, sigma) = (
        fit.params,
        fit.std_resid.to_numpy(),
        fit.forecast()[["mu", "sigma"]].iloc[0],
    )
    ratios = (proxy[1:] / np.sqrt(np.mean(proxy[1:] ** 2)) / fit.sigma).to_numpy()
    for first, second in fit.simulate(2, 800)[:20]:
        e = first - mu
        x = sigma * ratios[np.abs(z - e / sigma).argmin()]
        h = twins.next_variance("gjr", p, e, sigma**2, None)[0] + p["delta"] * x**2
        assert np.abs(z - (second - p["const"] - p["ar"] * first) / h**0.5).min() < 1e-9


def test_a_proxy_is_matched_by_date_and_its_faults_are_named(sp500, ranges):
    model, returns = "gjrx-t-evt", sp500[-1200:-100]
    expected = ge.forecast(returns, model, proxy=ranges[returns.index].to_numpy())
    pd.testing.assert_frame_equal(ge.forecast(returns, model, proxy=ranges), expected)
    spoilt = ranges.drop(returns.index[500]).mask(lambda x: x.index == returns.index[600], 1e9)
    with pytest.warns(ge.GarchEvtWarning, match="on 2 of 1,100 days"):
        found = ge.forecast(returns, model, proxy=spoilt)
    np.testing.assert_allclose(found["var"], expected["var"], 0.01)
    with pytest.warns(ge.GarchEvtWarning, match="square root|implausible") as said:
        ge.forecast(sp500, model, proxy=(ranges**2).rolling(3, min_periods=1).mean())
    assert "square root" in str(said[0].message)
    for proxy, said in (
        (None, "needs a volatility proxy"),
        (ranges.to_numpy(), "one for each"),
        (returns, "negative"),
        (ranges[:100], "no value"),
    ):
        with pytest.raises(ge.DataError, match=said):
            ge.forecast(returns, model, proxy=proxy)
    with pytest.raises(ge.SettingError, match="None of the models takes"):
        ge.forecast(returns, proxy=ranges)


def test_the_command_reads_what_the_function_is_given(cli, bars, tmp_path):
    bars.assign(VIX=bars["High"] - bars["Low"]).to_csv(path := tmp_path / "fund.csv")
    for options, column, said in (((), None, "true range"), (("--proxy", "vix"), "VIX", "'VIX'")):
        code, out, err = cli("forecast", path, "--model", "gjrx-t-evt", "--format", "csv", *options)
        expected = ge.forecast(
            ge.read_returns(path), "gjrx-t-evt", proxy=ge.read_proxy(path, column)
        )
        np.testing.assert_allclose(pd.read_csv(io.StringIO(out))["var"], expected["var"], 1e-12)
        assert (code, said in err) == (0, True)
    for options, said in (
        (("--model", "gjrx-t", "--proxy", "none"), "needs a volatility proxy"),
        (("--model", "gjrx-t", "--proxy", "VIXX"), "Did you mean VIX"),
        (("--proxy", "VIX"), "None of the models takes"),
    ):
        code, _, err = cli("forecast", path, *options)
        assert (code, said in " ".join(err.split())) == (2, True)


def test_a_study_reruns_only_what_a_changed_proxy_reaches(sp500, ranges, tmp_path):
    def files_after(proxy):
        models = ["gjrx-t-evt", "gjr-t-evt"]
        ge.compare(sp500[:1100], models, 0.99, refit_every=50, folder=tmp_path, proxy=proxy)
        return len(list(tmp_path.glob("work/*.npz")))

    assert files_after(ranges) == files_after(ranges) == 3
    assert files_after(ranges.mask(ranges.index == ranges.index[900], 0.03)) == 5
