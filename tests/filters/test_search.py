"""The fit is the global maximum, inside the constraints."""

import numba
import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import optimize

import garchevt as ge
from garchevt.filters.estimated import estimate
from garchevt.filters.general.maximise import maximise
from garchevt.filters.general.profile import BETAS, trace_profile
from garchevt.filters.general.stages import EXACT
from garchevt.filters.general.windows import standardize
from garchevt.filters.newton import Newton, newton_step
from garchevt.filters.parts import FREE, POSITIVE, WEIGHT
from garchevt.model import specification_of
from tests import twins

DISTS = ("normal", "t")
FILTERS = ("garch", "gjr", "cgarch", "agarch", "tgarch", "ngarch")
RICHER = ("gjr", "cgarch", "agarch")


def fit_window(window, model):
    """Give the row of `fits` for one window."""
    return ge.backtest(np.append(window, 0.0), model, window=len(window)).fits.iloc[0]


def parameters(row):
    return row["const":"loglikelihood"].iloc[:-1].astype(float)


def with_arch(returns, name, dist):
    return arch_model(returns, mean="AR", lags=1, o=int(name == "gjr"), dist=dist, rescale=False)


def slacks(name, p):
    """Give what each constraint requires to be non-negative."""
    if name == "cgarch":
        rest = p["rho"] - (p["alpha"] + p["beta"])
        return [p["alpha"], p["phi"], p["beta"] - p["phi"], rest, 1 - p["rho"]]
    if name == "ngarch":
        return [p["alpha"], p["beta"], 1 - (p["alpha"] * (1 + p["gamma"] ** 2) + p["beta"])]
    gamma = p["gamma"] if name in ("gjr", "tgarch") else 0.0
    news = (p["alpha"] + gamma / 2) * ((2 / np.pi) ** 0.5 if name == "tgarch" else 1)
    return [p["alpha"], p["alpha"] + gamma, p["beta"], 1 - (news + p["beta"])]


def awkward_series():
    """Give series that push a fit onto its bounds, one after another."""
    random = np.random.default_rng(5)
    noise = random.standard_normal((5, 400))
    noise[1] *= np.exp(np.linspace(0, 4, 400))  # wants more persistence than it may have
    noise[2] *= np.exp(np.linspace(4, 0, 400))
    noise[3] *= np.where(np.arange(400) % 2, 3.0, 1.0)  # wants a negative alpha
    noise[4] = random.standard_t(2.5, 400)
    return noise.ravel()


@pytest.mark.parametrize("dist", [*DISTS, "skewt"])
@pytest.mark.parametrize("name", [*FILTERS, "egarch"])
def test_simulated_series_recover_their_parameters(name, dist):
    truth = twins.true_parameters(name, dist)
    fit = ge.fit(twins.simulate(name, truth, 30_000, seed=1), f"{name}-{dist}")
    assert list(fit.params.index) == list(truth)
    assert (abs(fit.params - pd.Series(truth)) < 3.5 * fit.std_errors).all()
    assert (fit.std_errors.drop("nu", errors="ignore") < 0.05).all()


@pytest.mark.parametrize("dist", DISTS)
@pytest.mark.parametrize("name", FILTERS)
def test_constraints_hold_exactly_and_some_bind(name, dist):
    fits = ge.backtest(awkward_series(), f"{name}-{dist}", window=250, refit_every=5).fits
    room = np.array(slacks(name, fits))
    assert (room >= 0).all()
    assert (room.min(axis=1) < 1e-9).all()
    assert (fits["omega"] > 0).all()
    assert dist == "normal" or fits["nu"].between(2.05, 500).all()


@pytest.mark.parametrize("name", FILTERS)
def test_scipy_cannot_improve_on_a_fit_at_the_persistence_bound(name):
    window = awkward_series()[400:650]
    row = fit_window(window, f"{name}-normal")
    start = parameters(row)
    assert slacks(name, start)[-1] < 1e-9

    def named(x):
        return dict(zip(start.index, x, strict=True))

    polished = optimize.minimize(
        lambda x: -twins.loglikelihood(name, named(x), window),
        start,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: [x[2] - 1e-6, *slacks(name, named(x))]},
    )
    assert -polished.fun == pytest.approx(row["loglikelihood"], abs=1e-4)


@pytest.mark.parametrize("dist", DISTS)
@pytest.mark.parametrize("name", RICHER)
@pytest.mark.filterwarnings("ignore::garchevt.GarchEvtWarning")
def test_no_filter_is_below_garch(name, dist):
    returns = np.concatenate([awkward_series(), 100 * ge.load_sample("wti")[:1500]])
    garch, richer = (
        ge.backtest(returns, f"{model}-{dist}", window=200, refit_every=4).fits["loglikelihood"]
        for model in ("garch", name)
    )
    assert (richer > garch - 1e-8).all()


@pytest.mark.parametrize("dist", ["t", "skewt"])
def test_gjr_is_not_below_garch_on_short_real_windows(reference, dist):
    returns = pd.read_csv(reference / "series/dji30ret.csv", index_col="date").to_numpy().ravel("F")
    firsts = np.arange(0, len(returns) - 100, 17)
    garch, gjr = (specification_of(ge.Model(f"{x}-{dist}")) for x in ("garch", "gjr"))
    windows = standardize(returns, None, firsts, firsts + 100, gjr.mean)
    simpler, richer = (estimate(x, windows).negative_loglikelihood for x in (garch, gjr))
    assert (richer < simpler + 1e-8).all()


@pytest.mark.parametrize("mean", ["ar", "zero"])
def test_a_dead_calm_does_not_hide_the_maximum_from_gjr(sp500, mean):
    windows = np.array([sp500[at : at + 1000] for at in range(0, 4000, 20)])
    windows[:, -60:] *= np.geomspace(0.002, 0.05, len(windows))[:, None]
    garch, gjr = (specification_of(ge.Model(f"{x}-t", mean=mean)) for x in ("garch", "gjr"))
    firsts = 1000 * np.arange(len(windows))
    stacked = standardize(windows.ravel(), None, firsts, firsts + 1000, gjr.mean)
    simpler, richer = (estimate(x, stacked).negative_loglikelihood for x in (garch, gjr))
    assert (richer < simpler + 1e-8).all()


def test_the_profile_matches_a_slow_one(sp500):
    returns, gjr = sp500.to_numpy(copy=True)[:500], specification_of(ge.Model())
    window = standardize(returns, None, np.array([0]), np.array([500]), gjr.mean)
    best, (centre, scale) = estimate(gjr, window), window.facts[0, :2]
    (thetas,), (values,), _ = trace_profile(gjr, window, best)
    for point in np.argsort(values)[1:4]:
        assert thetas[point, 3] in BETAS

        def loss(x, beta=thetas[point, 3]):
            theta = [*best.theta[0, :2], x[0], beta, x[1], x[2], best.theta[0, 6]]
            p = gjr.transformed(gjr.parameters(theta), centre, scale)
            return -twins.loglikelihood("gjr", p, returns) - 499 * np.log(scale)

        slow = optimize.minimize(loss, [0.05, 0.01, 0.05], bounds=[(1e-8, 1), (0, 1), (0, 1)])
        assert values[point] == pytest.approx(slow.fun, abs=0.1)


@pytest.mark.parametrize("model", ["garch-normal", "garch-t", "gjr-t", "tgarch-t"])
def test_the_profile_finds_maxima_that_one_start_misses(model):
    returns = np.random.default_rng(3).standard_t(8, 60_000)
    own, firsts = specification_of(ge.Model(model)), np.arange(0, 60_000, 1000)
    windows = standardize(returns, None, firsts, firsts + 1000, own.mean)
    starts = [[0, 0, *x, *own.distribution.start] for x in own.volatility.starts]
    each = maximise(own, windows, np.tile(starts, (60, 1, 1)), EXACT).negative_loglikelihood
    assert np.sum(each[:, 0] > each.min(axis=1) + 0.1) > 5
    assert (estimate(own, windows).negative_loglikelihood < each.min(axis=1) + 0.1).all()


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # from an older SciPy
def test_newton_steps_solve_a_constrained_quadratic():
    @numba.njit
    def step(theta, newton):
        newton_step(theta, 0b1111111, newton, 0.0)

    random, newton = np.random.default_rng(0), Newton()
    newton.constrain([FREE, FREE, POSITIVE, *[WEIGHT] * 4])
    for _ in range(20):
        root, centre = random.normal(size=(7, 7)), random.normal(0.3, 0.5, 7)
        hessian, theta = root @ root.T + np.eye(7), np.full(7, 0.1)
        for _ in range(20):
            newton.hessian[:7, :7], newton.gradient[:7] = hessian, hessian @ (theta - centre)
            step(theta, newton)
            theta += newton.step[:7]
        expected = optimize.minimize(
            lambda x, c=centre, h=hessian: (x - c) @ h @ (x - c),
            np.full(7, 0.1),
            method="SLSQP",
            bounds=[(None, None)] * 2 + [(1e-8, None)] + [(0, None)] * 4,
            constraints={"type": "ineq", "fun": lambda x: 1 - x[3:].sum()},
            options={"ftol": 1e-14},
        )
        np.testing.assert_allclose(theta, expected.x, atol=1e-5)


@pytest.fixture(scope="module")
def dow_window(reference):
    table = 100 * pd.read_csv(reference / "series/dji30ret.csv", index_col="date")
    return lambda row: table[row.column][: row.last_date].to_numpy()[-1000:]


def test_dow_windows_reach_the_best_of_seven_arch_starts(reference, dow_window):
    reached = []
    for row in pd.read_csv(reference / "reference/dow_windows_arch.csv").itertuples():
        ours = fit_window(dow_window(row), f"{row.filter}-{row.dist}")
        reached.append(ours["loglikelihood"] > row.loglikelihood - 0.1)
        fixed = with_arch(dow_window(row), row.filter, row.dist).fix(parameters(ours).to_numpy())
        assert ours["loglikelihood"] == pytest.approx(fixed.loglikelihood, abs=1e-6)
    assert np.mean(reached) >= 0.995


def test_dow_windows_reach_rugarchs_cgarch(reference, dow_window):
    reached = []
    for row in pd.read_csv(reference / "reference/dow_windows_cgarch_rugarch.csv").itertuples():
        ours, garch = (fit_window(dow_window(row), f"{x}-{row.dist}") for x in ("cgarch", "garch"))
        theirs = {name: getattr(row, name) for name in parameters(ours).index}
        at_theirs = twins.loglikelihood("cgarch", theirs, dow_window(row))
        reached.append(ours["loglikelihood"] > at_theirs - 1e-6)
        assert ours["loglikelihood"] > garch["loglikelihood"] - 1e-8
    assert np.mean(reached) >= 0.98


def test_egarch_stays_invertible():
    fits = ge.backtest(awkward_series(), "egarch-normal", window=250, refit_every=5).fits
    assert fits["alpha"].min() == 0
    assert fits["beta"].between(0, 1).all()
