import numpy as np
import pytest
from arch import arch_model

import garchevt as ge
from tests import twins


@pytest.mark.parametrize(("name", "dist"), [("garch", "normal"), ("garch", "t"), ("gjr", "t")])
def test_standard_errors_and_criteria_match_arch(name, dist):
    returns = 100 * ge.load_sample("wti")[-3000:]
    ours = ge.fit(returns, f"{name}-{dist}")
    model = arch_model(returns, mean="AR", lags=1, o=int(name == "gjr"), dist=dist)
    for errors, kind in ((ours.std_errors, "classic"), (ours.robust_std_errors, "robust")):
        theirs = model.fit(disp="off", cov_type=kind, starting_values=ours.params.to_numpy())
        np.testing.assert_allclose(errors, theirs.std_err, rtol=5e-3)
    assert (ours.aic, ours.bic) == pytest.approx((theirs.aic, theirs.bic), abs=1e-3)
    np.testing.assert_allclose(ours.sigma, theirs.conditional_volatility[1:], rtol=1e-3)
    np.testing.assert_allclose(ours.std_resid, theirs.std_resid[1:], atol=1e-3)
    assert ours.sigma.index.equals(returns.index[1:])


def test_cgarch_standard_errors_match_finite_differences_of_the_twin():
    returns = twins.simulate("cgarch", twins.true_parameters("cgarch", "t"), 6000, seed=1)
    fit = ge.fit(returns, "cgarch-t")
    assert not fit.on_bound
    steps = np.diag(2e-3 * fit.std_errors)

    def daily(shift):
        return twins.daily_loglikelihood("cgarch", fit.params + shift, returns)

    scores = np.array([(daily(a) - daily(-a)) / (2 * a.sum()) for a in steps])
    hessian = [
        [
            (daily(a + b) - daily(a - b) - daily(b - a) + daily(-a - b)).sum()
            / (4 * a.sum() * b.sum())
            for b in steps
        ]
        for a in steps
    ]
    classic = -np.linalg.inv(hessian)
    np.testing.assert_allclose(fit.std_errors**2, np.diag(classic), rtol=5e-3)
    robust = classic @ scores @ scores.T @ classic
    np.testing.assert_allclose(fit.robust_std_errors**2, np.diag(robust), rtol=5e-3)


def test_the_fits_tail_is_the_forecasts(sp500):
    fit, row = ge.fit(sp500[-1000:]), ge.forecast(sp500, levels=0.99).iloc[0]
    assert row["var"] == row["sigma"] * fit.tail.var(0.99) - row["mu"]
    assert fit.tail.exceedances == 100
    assert ge.fit(sp500, "gjr-t").tail is None


def test_the_summary_names_what_a_reader_needs(sp500):
    text = ge.fit(sp500).summary()
    for part in ("gjr-t-evt", "5,029", "2018-12-31", "AIC", "robust", "gamma", "shape", "binds"):
        assert part in text


def test_a_constant_series_warns_and_has_a_status():
    with pytest.warns(ge.GarchEvtWarning, match="no_variance"):
        fit = ge.fit(np.full(500, 0.01))
    assert fit.params.isna().all()
    assert "no_variance" in fit.summary()
