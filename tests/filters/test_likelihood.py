"""Each filter's loss against a slow twin, and its derivatives against finite differences."""

import numpy as np
import pytest
from scipy import special

from garchevt.filters import FILTERS
from garchevt.filters.inference import daily_scores, examine, in_time_order
from garchevt.filters.tuned.density import t_constant
from tests import twins

THETAS = {
    "garch": [0.02, 0.1, 0.04, 0.85, 0.1, 0, 0, 0.15],
    "gjr": [0.02, 0.1, 0.04, 0.85, 0.02, 0.09, 0, 0.15],
    "agarch": [0.02, 0.1, 0.04, 0.85, 0.1, -0.4, 0, 0.15],
    "cgarch": [0.02, 0.1, 0.02, 0.1, 0.04, 0.6, 0.24, 0.15],
}
both_dists = pytest.mark.parametrize("student", [False, True], ids=["normal", "t"])


@both_dists
@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("length", [100, 101, 102, 103, 1000])  # every amount of padding
def test_loss_and_variances_match_the_twin(sp500, name, student, length):
    returns, theta = sp500.to_numpy(copy=True)[2000 : 2000 + length], np.array(THETAS[name])
    loss, window = examine(FILTERS[name], student, returns, theta)
    params = FILTERS[name].parameters(theta, window.centre, window.scale, student)
    ours = -loss - (length - 1) * np.log(window.scale)
    assert ours == pytest.approx(twins.loglikelihood(name, params, returns), abs=1e-9)
    variances = window.scale**2 * in_time_order(window.variance, window)
    np.testing.assert_allclose(variances, twins.run_filter(name, params, returns)[1][:-1], 1e-11)


@both_dists
@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("length", [102, 1000])
def test_derivatives_match_finite_differences(sp500, name, student, length):
    returns, theta = sp500.to_numpy(copy=True)[:length], np.array(THETAS[name])
    window = examine(FILTERS[name], student, returns, theta)[1]
    for i, nudge in enumerate(1e-6 * np.eye(len(theta))):
        up, down = (examine(FILTERS[name], student, returns, theta + s * nudge) for s in (1, -1))
        assert window.gradient[i] == pytest.approx((up[0] - down[0]) / 2e-6, rel=1e-6, abs=1e-5)
        column = (up[1].gradient - down[1].gradient) / 2e-6
        np.testing.assert_allclose(window.hessian[i], column, rtol=1e-5, atol=1e-4)
    np.testing.assert_allclose(daily_scores(window).sum(axis=0), window.gradient, atol=1e-8)


def test_t_constant_matches_scipy():
    for nu in (2.05, 3.0, 7.7, 31.9, 32.1, 500.0):
        high, low = (nu + 1) / 2, nu / 2
        expected = (
            special.gammaln(high) - special.gammaln(low) - np.log(np.pi * (nu - 2)) / 2,
            (special.digamma(high) - special.digamma(low) - 1 / (nu - 2)) / 2,
            (special.polygamma(1, high) - special.polygamma(1, low)) / 4 + 0.5 / (nu - 2) ** 2,
        )
        np.testing.assert_allclose(t_constant(nu), expected, rtol=1e-8)
