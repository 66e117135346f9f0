"""Diebold-Mariano and the confidence set, against a bootstrap that is really drawn."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS, StationaryBootstrap
from scipy import signal, stats

from garchevt.errors import SettingError
from garchevt.validation import battery
from garchevt.validation.comparison import (
    UNRATED_TESTS,
    compare_scores,
    confidence_set,
    diebold_mariano,
    equal_scores,
    ranking,
)


def persistent(*shape):
    return signal.lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=shape))


def pair(record, factor=1.1):
    return {"a": record, "b": replace(record, var=factor * record.var, es=factor * record.es)}


def test_blocks_of_one_day_give_students_test():
    x = persistent(200)
    assert equal_scores(x, 1) == pytest.approx(tuple(stats.ttest_1samp(x, 0)))


def test_the_variance_is_the_stationary_bootstraps_without_the_bias_of_centring():
    x, days, block = persistent(300), 300, 12
    drawn = StationaryBootstrap(block, x, seed=0).apply(np.mean, 10_000).var()
    lag = np.abs(np.subtract.outer(np.arange(days), np.arange(days)))
    weights = (1 - lag / days) * (11 / 12) ** lag + lag / days * (11 / 12) ** (days - lag)
    formula = (x - x.mean()) @ weights @ (x - x.mean()) / days**2
    assert formula == pytest.approx(drawn, rel=0.045)  # three standard errors
    unbiased = formula / (1 - weights.mean())
    assert diebold_mariano(x, block) == pytest.approx(x.mean() / np.sqrt(unbiased))


def test_the_confidence_set_against_arch():
    scores = persistent(5, 2000) + np.linspace(0, 0.2, 5)[:, None]
    theirs = MCS(scores.T, 0.1, 3000, block_size=10, seed=0)
    theirs.compute()
    found = confidence_set(dict(enumerate(scores)), 0, 10)
    assert found == pytest.approx(dict(theirs.pvalues["Pvalue"]), abs=0.03)
    assert confidence_set(dict(reversed(list(enumerate(scores)))), 0, 10) == found


@pytest.mark.parametrize(("overlap", "block"), [(1, None), (1, 3), (10, None), (10, 80)])
def test_two_models_get_one_answer(normal_record, overlap, block):
    for seed in range(10):
        records = pair(normal_record(seed, overlap=overlap), 1 + 0.02 * (seed - 4.5))
        table = compare_scores(records, "a", block)
        assert list(table.sort_values("rank")["mcs_p"]) == [1, table["dm_p"][1]]
        assert list(table["baseline"]) == ["a", "a"]
        assert list(table["block"]) == [block or 31] * 2


def test_blocks_span_the_overlap_and_fit_in_the_days(normal_record):
    records = pair(normal_record(days=200, overlap=10))
    assert compare_scores(records, "a")["block"][0] == 20
    table = compare_scores(records, "a", 41)
    assert table[["dm_p", "mcs_p"]].isna().all(axis=None)
    assert table["fz0"].notna().all()
    assert table["note"][0] == "its tests need 205 days, for blocks of 41"
    for block in (9, 0, 12.5):
        with pytest.raises(SettingError, match="block is"):
            compare_scores(records, "a", block)


def test_the_shares_count_the_same_tests_unless_a_model_has_no_distribution(normal_record):
    record = normal_record()
    records = {
        "whole": record,
        "none": replace(record, pit=None, quantile=None, sigma=None),
        "gaps": replace(record, pit=np.full(1000, np.nan)),
    }
    tests = pd.concat(
        [battery.tests_table([x]).assign(model=name) for name, x in records.items()],
        ignore_index=True,
    )
    tests["result"] = tests["result"].replace("reject", "pass")
    tests.loc[tests["test"].isin(UNRATED_TESTS), "result"] = "reject"
    summary = pd.DataFrame({"model": list(records), "level": 0.975})
    summary = summary.assign(verdict="pass", unsound_days=0)
    table = ranking(summary, tests, compare_scores(records, "whole")).set_index("model")
    assert dict(table["es_passed"]) == {"whole": 1, "none": 1, "gaps": 4 / 7}
