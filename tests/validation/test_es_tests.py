"""The ES regression and calibration tests, against their formulas in full matrices."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse, stats

from garchevt.validation.battery import NOT_COMPUTED, run_test

NEW = ("bayer_dimitriadis", "nolde_ziegel", "nolde_ziegel_conditional")


def wald(moments):
    mean = moments.mean(axis=0)
    return len(moments) * mean @ np.linalg.solve(moments.T @ moments / len(moments), mean)


def test_nolde_ziegel_against_the_identification_function(normal_record):
    record = normal_record(scale=1.1)
    r, q, e, s, p = -record.losses, -record.var, -record.es, record.sigma, 0.025
    v = np.column_stack([p - (r <= q), e - q + (r <= q) * (q - r) / p])
    h = np.column_stack([(q - e) / p / s, 1 / s])
    for name, moments in zip(NEW[1:], (v, (h * v).sum(axis=1, keepdims=True)), strict=True):
        outcome = run_test(name, record)
        assert outcome.statistic == pytest.approx(wald(moments))
        assert outcome.analytic == pytest.approx(stats.chi2.sf(wald(moments), moments.shape[1]))


@pytest.mark.parametrize(("seed", "days"), [(0, 1000), (1, 777), (2, 430)])
def test_the_es_regression_against_a_linear_program_and_a_sandwich(normal_record, seed, days):
    record, p = normal_record(seed, days, scale=1.1), 0.025
    loss, es = 100 * record.losses, 100 * record.es
    x, eye = np.column_stack([np.ones(days), es]), sparse.eye(days)
    best = optimize.linprog(
        np.concatenate([[0, 0], (1 - p) / es, p / es]),
        A_eq=sparse.hstack([x, eye, -eye]),
        b_eq=loss,
        bounds=[(None, None)] * 2 + [(0, None)] * (2 * days),
    )
    q = x @ best.x[:2]
    excess = np.maximum(loss - q, 0)
    bread = np.linalg.inv((x.T / es**2) @ x)
    gap = bread @ (x.T / es**2) @ (q + excess / p) - [0, 1]
    mean, square = (np.sum((excess / es) ** k) / (days * p) for k in (1, 2))
    variance = es**2 * ((square - mean**2) / p + (1 - p) / p * mean**2)
    covariance = bread @ ((x.T * variance / es**4) @ x) @ bread
    expected = gap @ np.linalg.solve(covariance, gap)
    assert run_test(NEW[0], record).statistic == pytest.approx(expected, rel=1e-6)


def test_a_constant_es_tests_the_intercept_alone(normal_record):
    record = replace(normal_record(), es=np.full(1000, 0.025))
    largest = np.sort(record.losses)[-26:]
    excess = largest[1:] - largest[0]
    variance = (excess.var() + 0.975 * excess.mean() ** 2) / 25
    expected = (largest[1:].mean() - 0.025) ** 2 / variance
    outcome = run_test(NEW[0], record)
    assert outcome.statistic == pytest.approx(expected)
    assert outcome.analytic == pytest.approx(stats.chi2.sf(expected, 1))


@pytest.mark.parametrize("unit", [1e-150, 1e6, 1e150])
def test_the_unit_does_not_matter(normal_record, unit):
    record = normal_record()
    scaled = {name: unit * getattr(record, name) for name in ("losses", "var", "es", "sigma")}
    for name in NEW:
        found = run_test(name, replace(record, **scaled))
        assert found[:3] == pytest.approx(run_test(name, record)[:3])


@pytest.mark.parametrize(("scale", "sign"), [(1.6, 1), (0.75, -1)])
def test_an_es_that_is_wrong_either_way_is_rejected(normal_record, scale, sign):
    record = normal_record(days=4000, scale=scale)
    for name in NEW[:2]:
        outcome = run_test(name, record)
        assert outcome.evidence == sign * outcome.statistic
        assert outcome.simulated < 0.05


def test_var_and_es_are_enough(normal_record):
    record = normal_record()
    bare = replace(record, sigma=None, pit=None, quantile=None)
    assert all(run_test(name, bare) == run_test(name, record) for name in NEW[:2])
    assert run_test(NEW[2], bare).note == "it needs each day's volatility"


def test_forecasts_that_cannot_be_tested_say_why(normal_record):
    record = normal_record()
    for name in NEW:
        for change in ({"es": None}, {"es": record.es * np.inf}, {"losses": np.zeros(1000)}):
            assert run_test(name, replace(record, **change)).result == NOT_COMPUTED
    assert run_test(NEW[0], normal_record(days=399)).note == "it needs 400 days"
    assert run_test(NEW[1], replace(record, es=record.var)).note == "ES is never above VaR"
