"""Each likelihood against a slow twin and arch, and its derivatives against differences."""

import numba
import numpy as np
import pytest
from scipy import special

import garchevt as ge
from garchevt.filters.arch_engine import IN_ARCH, arch_model_for
from garchevt.filters.distributions import DISTRIBUTIONS, log_t_constant
from garchevt.filters.estimated import estimate
from garchevt.filters.general.inference import daily_scores, derivatives
from garchevt.filters.general.search import search
from garchevt.filters.general.windows import BACKCAST, SCALE, standardize
from garchevt.filters.parts import MEANS
from garchevt.filters.tuned import fitting, gjr
from garchevt.filters.tuned.density import t_constant
from garchevt.filters.tuned.window import prepare
from garchevt.filters.volatility.table import VOLATILITIES
from garchevt.model import specification_of
from tests import twins

# Every filter under every distribution, with the means in turn.
CASES = [
    (name, dist, list(MEANS)[(i + j) % 3])
    for i, name in enumerate(x for x, own in VOLATILITIES.items() if not own.uses_proxy)
    for j, dist in enumerate(DISTRIBUTIONS)
]


def one_window(returns, specification):
    return standardize(returns, None, np.array([0]), np.array([len(returns)]), specification.mean)


@pytest.mark.parametrize(("name", "dist", "mean"), CASES)
def test_likelihood_and_variances_match_the_twin(sp500, name, dist, mean):
    returns, p = 100 * sp500.to_numpy()[2000:2400], twins.true_parameters(name, dist, mean)
    fit = ge.fit(returns, ge.Model(f"{name}-{dist}", mean=mean), params=p)
    assert fit.loglikelihood == pytest.approx(twins.loglikelihood(name, p, returns), abs=1e-9)
    variances = twins.run_filter(name, p, returns)[1]
    np.testing.assert_allclose(
        np.append(fit.sigma, fit.forecast()["sigma"][0]) ** 2, variances, 1e-11
    )


@pytest.mark.parametrize("mean", MEANS)
@pytest.mark.parametrize("dist", DISTRIBUTIONS)
@pytest.mark.parametrize("name", IN_ARCH)
def test_likelihood_is_archs_and_at_least_as_high(sp500, name, dist, mean):
    returns = 100 * sp500.to_numpy()[2000:3000]
    fit = ge.fit(returns, ge.Model(f"{name}-{dist}", mean=mean))
    theirs = arch_model_for(returns, name, dist, mean)
    assert fit.loglikelihood == pytest.approx(theirs.fix(fit.params).loglikelihood, abs=1e-7)
    assert fit.loglikelihood > theirs.fit(disp="off").loglikelihood - 0.01


@pytest.mark.parametrize(("name", "dist", "mean"), CASES)
def test_derivatives_match_differences(sp500, name, dist, mean):
    specification = specification_of(ge.Model(f"{name}-{dist}", mean=mean))
    window = one_window(sp500.to_numpy(copy=True)[:300], specification)
    theta = 0.9 * estimate(specification, window).theta[0] + 0.01
    _, gradient, hessian = derivatives(specification, window, theta)
    for i, nudge in enumerate(1e-7 * np.eye(len(theta))):
        up, down = (derivatives(specification, window, theta + x * nudge) for x in (1, -1))
        assert gradient[i] == pytest.approx((up[0] - down[0]) / 2e-7, rel=1e-5, abs=1e-4)
        np.testing.assert_allclose(hessian[i], (up[1] - down[1]) / 2e-7, rtol=1e-4, atol=1e-3)
    scores = daily_scores(specification, window, theta)
    np.testing.assert_allclose(scores.sum(axis=0), gradient, atol=1e-4)


@numba.njit
def tuned_derivatives(returns, work):
    prepare(returns, 0, len(returns), work.window)
    value = gjr.evaluate(work.search.theta, work)
    gjr._differentiate(work.search.theta, work)
    return value


@pytest.mark.parametrize("dist", ["normal", "t"])
@pytest.mark.parametrize("length", [100, 101, 102, 103, 1000])  # every amount of padding
def test_the_tuned_kernels_derivatives_are_the_general_paths(sp500, dist, length):
    specification, returns = (
        specification_of(ge.Model(f"gjr-{dist}")),
        sp500.to_numpy(copy=True)[:length],
    )
    work, size = fitting.workspace(length, dist == "t"), len(specification.bounds)
    work.search.theta[:] = theta = np.array([0.02, 0.1, 0.04, 0.85, 0.02, 0.09, 0.15])
    value, gradient, hessian = derivatives(
        specification, one_window(returns, specification), theta[:size]
    )
    assert tuned_derivatives(returns, work) == pytest.approx(value, abs=1e-9)
    np.testing.assert_allclose(work.newton.gradient[:size], gradient, 1e-9)
    np.testing.assert_allclose(work.newton.hessian[:size, :size], hessian, 1e-8)


@pytest.mark.parametrize("model", ["garch-normal", "garch-t", "gjr-normal", "gjr-t"])
def test_the_tuned_kernels_find_the_general_paths_maximum(sp500, model):
    specification, firsts = specification_of(ge.Model(model)), np.arange(0, 4000, 100)
    windows = standardize(sp500.to_numpy(copy=True), None, firsts, firsts + 1000, MEANS["ar"])
    tuned, general = estimate(specification, windows), search(specification, windows)
    np.testing.assert_allclose(
        tuned.negative_loglikelihood, general.negative_loglikelihood, atol=1e-6
    )
    np.testing.assert_allclose(tuned.theta, general.theta, atol=1e-4)


def test_t_constant_matches_scipy():
    for nu in (2.05, 3.0, 7.7, 31.9, 32.1, 500.0):
        high, low = (nu + 1) / 2, nu / 2
        expected = (
            special.gammaln(high) - special.gammaln(low) - np.log(np.pi * (nu - 2)) / 2,
            (special.digamma(high) - special.digamma(low) - 1 / (nu - 2)) / 2,
            (special.polygamma(1, high) - special.polygamma(1, low)) / 4 + 0.5 / (nu - 2) ** 2,
        )
        np.testing.assert_allclose(t_constant(nu), expected, rtol=1e-8)
        assert log_t_constant(nu) == pytest.approx(expected[0], abs=1e-12)


def test_the_published_garch_benchmark(reference):
    """Fiorentini, Calzolari and Panattoni (1996) start from the mean square, not the backcast."""
    returns = twins.read_series(reference / "series/dem2gbp.csv").to_numpy()
    published = {"const": -0.00619041, "omega": 0.0107613, "alpha": 0.153134, "beta": 0.805974}
    model = ge.Model("garch-normal", mean="constant")
    fit = ge.fit(returns, model)
    assert (abs(fit.params - list(published.values())) < 0.35 * fit.std_errors).all()

    specification = specification_of(model)
    window = one_window(returns, specification)
    window.facts[0, BACKCAST] = (
        np.mean((returns - published["const"]) ** 2) / window.facts[0, SCALE] ** 2
    )
    scaled = specification.parameters(list(estimate(specification, window).theta[0]))
    assert specification.transformed(scaled, *window.facts[0, :2]) == pytest.approx(
        published, abs=3e-5
    )
