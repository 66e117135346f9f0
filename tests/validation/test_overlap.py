"""Overlapping periods: the null against a dense simulation, and what the tables show."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from garchevt.errors import SettingError
from garchevt.validation import battery, breaches
from garchevt.validation.battery import WITH_P_VALUES, run_test, summary_row
from garchevt.validation.by_day import MarkedBreaches, by_day_table
from garchevt.validation.overlap import pooled_order


def test_the_null_against_dense_moving_sums():
    days, overlap, level = 503, 5, 0.95
    shocks = np.random.default_rng(1).standard_t(5, (4000, days + overlap - 1))
    sums = sum(shocks[:, lag : lag + days] for lag in range(overlap))
    dense = sums > np.quantile(sums, level)
    null = breaches.simulated(days, level, 4000, 0, overlap)
    found = np.zeros((4000, days + 1), bool)
    np.put_along_axis(found, np.append(pooled_order(days, overlap), days)[null.at], True, axis=1)
    found = found[:, :days]
    assert found.mean() == pytest.approx(1 - level)
    for lag in range(1, overlap + 1):
        ours, theirs = ((x[:, lag:] & x[:, :-lag]).sum() / x.sum() for x in (found, dense))
        assert ours == pytest.approx(theirs, abs=0.01)
    assert stats.kstest(null.depth[null.real], "uniform").statistic < 1e-4


def test_independence_is_of_periods_that_share_no_day(normal_record):
    record = normal_record(level=0.9, overlap=4)
    hits = np.concatenate([record.breach[first::4] for first in range(4)])
    counts = stats.contingency.crosstab(hits[:-1], hits[1:]).count
    expected = stats.chi2_contingency(counts, correction=False, lambda_="log-likelihood")
    assert run_test("independence", record).statistic == pytest.approx(expected.statistic)


def test_each_period_keeps_its_own_distribution(normal_record):
    pooled = normal_record(overlap=7).pooled
    assert pooled.quantile(np.arange(1000), np.full(1000, 0.025)) == pytest.approx(pooled.var)


def test_no_p_value_assumes_independence(normal_record):
    record = normal_record(days=2000, overlap=10, draws=500)
    table = battery.tests_table([record]).set_index("test")
    tested = table.loc[list(WITH_P_VALUES)]
    assert table["analytic_p"].isna().all()
    assert tested["p_value"].notna().all()
    assert (tested["note"] == "allows for an overlap of 10 periods").all()
    assert (table["result"][table["group"] == "regulatory"] == "not computed").all()
    for name, p in summary_row(record).items():
        if name.endswith("_p"):
            assert p == table["p_value"][name.removesuffix("_p")]


def test_true_forecasts_pass_only_if_the_overlap_is_known(normal_record):
    def failures(told, scale=1.0):
        runs = (normal_record(seed, 2000, overlap=10, scale=scale, draws=500) for seed in range(20))
        return sum(summary_row(replace(x, overlap=told))["verdict"] != "pass" for x in runs)

    assert failures(told=10) <= 7  # three tests at 5%, and three standard errors
    assert failures(told=1) == 20
    assert failures(told=10, scale=1.5) == 20


def test_overlapping_periods_are_fewer_days_than_they_seem(normal_record):
    assert summary_row(normal_record(days=900, overlap=10))["verdict"] == "too few days"
    with pytest.raises(SettingError, match="overlap"):
        replace(normal_record(), overlap=0)


def test_kinds_of_day_allow_for_periods_that_overlap_within_them(normal_record):
    day = np.arange(2000)
    kinds = {"apart": day % 10 == 0, "together": day < 1000}
    runs = [normal_record(seed, 2000, overlap=10).breach for seed in range(100)]
    told, untold = (
        by_day_table(MarkedBreaches(0.975, x, kinds, overlap) for x in runs) for overlap in (10, 1)
    )
    apart = told["kind"] == "apart"
    assert told["p_value"][apart].to_numpy() == pytest.approx(untold["p_value"][apart], abs=0.05)
    assert (told["p_value"][~apart] < 0.05).mean() < 0.12
    assert (untold["p_value"][~apart] < 0.05).mean() > 0.2
    assert ((told["p_value"] < 0.05) == ((told["lower"] > 0.025) | (told["upper"] < 0.025))).all()


def test_the_quantile_score_knows_only_periods_that_have_ended(normal_record):
    record = normal_record(days=60, overlap=5)
    known = [*record.var[:5], *(np.quantile(record.losses[: t - 4], 0.975) for t in range(5, 60))]
    gaps = np.where(record.breach, record.losses - record.var, record.var - known)
    assert run_test("quantile", record).statistic == pytest.approx(np.sum(gaps**2))
