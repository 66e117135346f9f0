"""ES-CAViaR and one-factor GAS, against slow twins written in the papers' own parameters."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from garchevt.filters.schedule import Schedule, whole
from garchevt.filters.semiparametric.estimation import RECURSIONS, forecast_level
from garchevt.status import Status

LEVEL = 0.95
TAIL = 1 - LEVEL
NORMAL_VAR = stats.norm.ppf(LEVEL)
NORMAL_ES = stats.norm.pdf(NORMAL_VAR) / TAIL
TRUE = {
    "es-caviar": {
        "omega": 0.06,
        "gain_slope": 0.05,
        "loss_slope": 0.3,
        "beta": 0.88,
        "multiple": NORMAL_ES / NORMAL_VAR,
    },
    "gas": {"beta": 0.97, "gamma": 0.015, "a": NORMAL_VAR, "b": NORMAL_ES},
}

each_recursion = pytest.mark.parametrize("name", RECURSIONS)


def caviar_step(var, loss, omega, gain_slope, loss_slope, beta, multiple):
    return omega + gain_slope * max(-loss, 0) + loss_slope * max(loss, 0) + beta * var


def gas_step(var, loss, beta, gamma, a, b):
    factor = beta * math.log(var / a) - gamma
    if loss > var:
        factor += min(gamma * loss / (TAIL * var * b / a), math.log(2 * loss / var))
    return a * math.exp(factor)


STEPS = {"es-caviar": caviar_step, "gas": gas_step}


def twin(name, p, losses, days):
    """Give the VaR and ES of each day, and of the day after the last."""
    window = losses[:days]
    historical = np.sort(window)[-1 - math.floor(days * TAIL)]
    var = [float(historical * max(np.abs(window[:75]).mean() / np.abs(window).mean(), 0.25))]
    values = [float(x) for x in p.values()]
    for loss in losses.tolist():
        var.append(STEPS[name](var[-1], loss, *values))
    multiple = p["b"] / p["a"] if name == "gas" else p["multiple"]
    return np.array(var), multiple * np.array(var)


def twin_score(name, p, window):
    var, es = twin(name, p, window, len(window))
    var, es = var[:-1], es[:-1]
    return np.mean(np.maximum(window - var, 0) / (TAIL * es) + var / es + np.log(es) - 1)


def simulate(name, days, seed):
    var, losses = NORMAL_VAR, []
    for z in np.random.default_rng(seed).standard_normal(days):
        losses.append(z * var / NORMAL_VAR)
        var = STEPS[name](var, losses[-1], **TRUE[name])
    return np.array(losses)


def schedule(*refits):
    return Schedule(*np.array(refits).T)


def fit(name, window, level=LEVEL):
    return forecast_level(name, window, whole(len(window)), level)


def estimates(found, refit=0):
    return {key: values[refit] for key, values in found.parameters.items()}


def as_bytes(found, refit, rows):
    own = [*estimates(found, refit).values(), found.score[refit], found.status[refit]]
    return np.hstack([found.var[rows], found.es[rows], own]).tobytes()


@each_recursion
def test_forecasts_and_score_are_the_twins(name):
    losses = simulate(name, 899, seed=1)
    losses[[820, 860]] = 60.0, -60.0  # the first meets the cap on a breach
    found = forecast_level(name, losses, schedule((0, 600, 640), (130, 780, 900)), LEVEL)
    assert not found.status.any()
    for refit, (first, stop, end, row) in enumerate([(0, 600, 640, 0), (130, 780, 900, 40)]):
        p, days = estimates(found, refit), stop - first
        var, es = twin(name, p, losses[first : end - 1], days)
        np.testing.assert_allclose(found.var[row : row + end - stop], var[days:], rtol=1e-10)
        np.testing.assert_allclose(found.es[row : row + end - stop], es[days:], rtol=1e-10)
        assert found.score[refit] == pytest.approx(
            twin_score(name, p, losses[first:stop]), abs=1e-10
        )


@each_recursion
def test_the_score_is_as_low_as_scipys_from_the_truth(name):
    def score(values, window):
        p = dict(zip(TRUE[name], values, strict=True))
        allowed = min(values) >= 0 and p["beta"] <= 0.999
        return twin_score(name, p, window) if allowed else math.inf

    gaps = []
    for seed in range(4):
        window, point = simulate(name, 800, seed), [*TRUE[name].values()]
        for _ in range(2):
            options = {"xatol": 1e-3, "fatol": 1e-5}
            best = optimize.minimize(score, point, (window,), "Nelder-Mead", options=options)
            point = best.x
        gaps.append(fit(name, window).score[0] - best.fun)
    # GAS's score jumps at each breach, so either search may be the luckier on one window.
    assert (np.mean(gaps) if name == "gas" else max(gaps)) < 0.001


@each_recursion
def test_parameters_are_recovered(name):
    found = estimates(fit(name, simulate(name, 50_000, seed=2)))
    errors = {"beta": 0.02, "omega": 0.02, "gain_slope": 0.03, "loss_slope": 0.04, "multiple": 0.02}
    errors |= {"gamma": 0.003, "a": 0.1, "b": 0.12}
    for key, true in TRUE[name].items():
        assert found[key] == pytest.approx(true, abs=errors[key]), key


@each_recursion
def test_a_fit_depends_on_its_own_window_alone(name):
    losses = simulate(name, 1499, seed=3)
    losses[:300] = 0.0
    refits = [
        (0, 250, 251),
        (250, 1001, 1020),
        (703, 1020, 1021),
        (950, 1030, 1040),
        (501, 1490, 1500),
    ]
    together = schedule(*refits)
    found = forecast_level(name, losses, together, LEVEL)
    assert {Status.OK, Status.NO_VARIANCE, Status.FEW_EXCEEDANCES} <= {*found.status}
    for refit, (first, stop, end) in enumerate(refits):
        row, own = together.first_rows[refit], losses[first : end - 1].copy()
        alone = forecast_level(name, own, schedule((0, stop - first, end - first)), LEVEL)
        assert as_bytes(alone, 0, slice(None)) == as_bytes(
            found, refit, slice(row, row + end - stop)
        )
        assert as_bytes(fit(name, losses[first:stop]), 0, 0) == as_bytes(found, refit, row)


@each_recursion
@pytest.mark.parametrize("later", [1e6, -1e6, math.nan])
def test_a_later_loss_changes_no_earlier_forecast(name, later):
    losses, refit = simulate(name, 520, seed=4), schedule((0, 500, 520))
    before = forecast_level(name, losses, refit, LEVEL)
    losses[510] = later
    after = forecast_level(name, losses, refit, LEVEL)
    assert as_bytes(after, 0, slice(11)) == as_bytes(before, 0, slice(11))


@each_recursion
@pytest.mark.parametrize("unit", [100, 1 / 3, 1e-200, 1e200])
def test_any_unit_gives_the_same_answer(name, unit):
    losses, stops = simulate(name, 1000, seed=5), np.arange(500, 1000, 20)
    refits = Schedule(stops - 500, stops, stops + 20)
    one, other = (forecast_level(name, x, refits, LEVEL) for x in (losses, unit * losses))
    np.testing.assert_array_equal(other.status, one.status)
    np.testing.assert_allclose(other.var / unit, one.var, rtol=1e-10)
    np.testing.assert_allclose(other.es / unit, one.es, rtol=1e-10)
    np.testing.assert_allclose(other.score - math.log(unit), one.score, rtol=0, atol=1e-10)
    for key, values in one.parameters.items():
        factor = unit if key in ("omega", "a", "b") else 1
        np.testing.assert_allclose(other.parameters[key] / factor, values, rtol=1e-9)


@each_recursion
def test_a_huge_gain_never_lowers_var_more_than_a_still_day(name):
    losses = simulate(name, 601, seed=6)
    forecasts = []
    for loss in (0.0, -100.0):
        losses[600] = loss
        forecasts.append(forecast_level(name, losses, schedule((0, 600, 602)), LEVEL).var[1])
    assert forecasts[1] >= forecasts[0] > 0


def test_a_crash_lifts_the_gas_var_to_about_twice_the_loss_at_most():
    losses = np.append(simulate("gas", 1000, seed=7), 100.0)
    found = forecast_level("gas", losses, schedule((0, 1000, 1002)), LEVEL)
    assert 150 < found.var[1] < 210


@each_recursion
@pytest.mark.parametrize("value", [0.0, 0.01, -0.01])
def test_a_constant_window_has_no_forecast(name, value):
    found = fit(name, np.full(500, value))
    assert found.status[0] == Status.NO_VARIANCE
    assert np.isnan([*found.var, *found.es, *found.score, *estimates(found).values()]).all()


@each_recursion
@pytest.mark.parametrize(
    ("days", "level", "status"),
    [
        (100, 0.9, Status.OK),
        (49, 0.9, Status.FEW_EXCEEDANCES),
        (1000, 0.99, Status.OK),
        (999, 0.995, Status.FEW_EXCEEDANCES),
        (1000, 0.9995, Status.FEW_EXCEEDANCES),
        (1000, 0.5, Status.COLLAPSED),
    ],
)
def test_a_level_that_cannot_be_fitted_gets_the_historical_forecast(name, days, level, status):
    window = simulate(name, days, seed=8)
    found = fit(name, window, level)
    assert found.status[0] == status
    if status != Status.OK:
        var = np.quantile(window, level, method="inverted_cdf")
        assert found.var[0] == var
        assert found.es[0] == pytest.approx(var + np.maximum(window - var, 0).mean() / (1 - level))
        assert np.isnan([*found.score, *estimates(found).values()]).all()


@each_recursion
@pytest.mark.parametrize("still", [np.arange(1000) % 20 > 0, np.arange(1000) >= 500])
def test_a_price_that_stands_still_is_not_ok(name, still):
    window = np.where(still, 0.0, simulate(name, 1000, seed=9))
    assert fit(name, window).status[0] == Status.COLLAPSED


def test_a_score_that_overflows_is_not_ok():
    window = simulate("es-caviar", 500, seed=10) * 1e-10
    window[100] = -1e300  # GAS takes no account of a gain's size
    assert fit("es-caviar", window).status[0] == Status.NOT_CONVERGED
