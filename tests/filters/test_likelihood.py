"""Each likelihood against a slow twin and arch, and its derivatives against differences."""

import numpy as np
import pytest
from scipy import special

import garchevt as ge
from garchevt.filters.arch_engine import IN_ARCH, arch_model_for
from garchevt.filters.distributions import DISTRIBUTIONS, log_t_constant
from garchevt.filters.estimated import estimate
from garchevt.filters.general.inference import daily_scores, derivatives
from garchevt.filters.general.lanes import run_each
from garchevt.filters.general.likelihood import derivatives_loop
from garchevt.filters.general.windows import BACKCAST, SCALE, standardize
from garchevt.filters.parts import MEANS
from garchevt.filters.volatility.registry import VOLATILITIES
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


@pytest.mark.parametrize("model", ["garch-normal", "gjr-t", "cgarch-t", "tgarch-normal"])
def test_scoring_has_the_gradient_and_on_average_the_hessian(model):
    specification = specification_of(ge.Model(model))
    name, dist = model.split("-")
    returns = twins.simulate(name, twins.true_parameters(name, dist), 50_000, seed=2)
    window, part = one_window(returns, specification), specification.volatility_part
    theta = estimate(specification, window).theta[0] * 0.9999
    _, gradient, hessian = derivatives(specification, window, theta)
    loop = derivatives_loop(specification, 64, frozenset({0, 1}), order=1)
    (results,) = run_each(loop, window, theta[None], window.spans[:, 1] + 1)[0]
    information = np.zeros_like(hessian)
    information[np.tril_indices(len(theta))] = results[2 + len(theta) :]
    np.testing.assert_allclose(results[2:][part], gradient[part], 1e-7)
    np.testing.assert_allclose(information[part, part], np.tril(hessian[part, part]), 0.1)


def test_t_constant_matches_scipy():
    nu = np.array([2.05, 3.0, 7.7, 31.9, 500.0])
    gammas = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2)
    assert log_t_constant(nu) == pytest.approx(gammas - np.log(np.pi * (nu - 2)) / 2, abs=1e-12)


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
