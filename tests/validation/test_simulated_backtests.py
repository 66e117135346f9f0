"""P-values from the rank of a test's evidence among whole simulated backtests."""

from dataclasses import replace

import numpy as np
import pytest

from garchevt.errors import SettingError
from garchevt.validation import battery, breaches
from garchevt.validation.battery import WITH_P_VALUES, evidence, run_test


@pytest.mark.parametrize("overlap", [1, 5])
def test_p_values_are_ranks_among_the_statistics_of_ordinary_tables(normal_record, overlap):
    real, *others = (
        [normal_record(seed, 600, level, overlap, draws=100) for level in (0.9, 0.95)]
        for seed in range(41)
    )
    table, plain = battery.tests_table(real, iter(others)), battery.tests_table(real)
    for at, record in enumerate(real):
        own = table[table["level"] == record.level].set_index("test")
        for name in WITH_P_VALUES:
            outcomes = [run_test(name, run[at]) for run in (real, *others)]
            worse = np.array([x.statistic for x in outcomes])
            if name.startswith("acerbi"):
                worse = -worse
            elif name == "du_escanciano_mean":
                worse = abs(worse)
            elif name == "binomial":
                worse = -np.array(
                    [
                        run_test(name, replace(run[at], overlap=1)).analytic
                        for run in (real, *others)
                    ]
                )
            expected = np.mean(worse >= worse[0] - 1e-9)
            if outcomes[0].tails == 2:
                signed = np.copysign(worse, [x.evidence for x in outcomes])
                sides = np.mean(signed >= signed[0]), np.mean(signed <= signed[0])
                expected = min(2 * min(sides), 1)
            assert own["p_value"][name] == pytest.approx(expected), name
            assert own["note"][name] == "allows for estimation, by 40 simulated backtests"
    tested = table["test"].isin(WITH_P_VALUES)
    assert table[~tested].equals(plain[~tested])
    assert table[["statistic", "analytic_p"]].equals(plain[["statistic", "analytic_p"]])


@pytest.mark.parametrize("overlap", [1, 5])
def test_evidence_simulates_nothing(normal_record, monkeypatch, overlap):
    record = replace(normal_record(overlap=overlap), quantile=None)
    monkeypatch.delattr(breaches, "simulated")
    monkeypatch.delattr(np.random, "default_rng")
    assert np.isfinite(evidence(record)).all()


@pytest.mark.parametrize("scale", [0.8, 1.0, 2.0, 30.0])
def test_berkowitz_by_newtons_method_is_the_same_maximum(normal_record, scale):
    record = normal_record(scale=scale)
    quick = evidence(record)[WITH_P_VALUES.index("berkowitz")]
    assert quick == pytest.approx(run_test("berkowitz", record).statistic, rel=1e-6)


def test_too_few_backtests_are_no_pass(normal_record):
    for count in (0, 19):
        others = ([normal_record(seed)] for seed in range(count))
        table = battery.tests_table([normal_record()], others)
        assert (table["result"][table["test"].isin(WITH_P_VALUES)] == "not computed").all()


def test_backtests_of_another_kind_are_refused(normal_record):
    for other in (normal_record(level=0.99), normal_record(overlap=2)):
        with pytest.raises(SettingError, match="levels and overlap"):
            battery.tests_table([normal_record()], [[other]])
