"""Daily scores, and the elementary scores that they are mixtures of."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import trapezoid

from garchevt.errors import SettingError
from garchevt.validation.battery import run_test
from garchevt.validation.murphy import murphy_table
from garchevt.validation.scores import daily_scores, fz0, tick


@pytest.fixture
def records(normal_record):
    record = normal_record()
    return {"true": record, "low": replace(record, var=0.7 * record.var, es=0.8 * record.es)}


def curve(table, model, measure):
    own = table[(table["model"] == model) & (table["measure"] == measure)]
    return own["threshold"].to_numpy(), own["score"].to_numpy()


def test_daily_scores_add_up_to_the_tables(records):
    for name, daily in daily_scores(records["true"]).items():
        total = daily.mean() if name == "fz0" else daily.sum()
        assert total == run_test(name, records["true"]).statistic


def test_fz0_is_missing_only_where_es_is_unusable(records):
    record = records["true"]
    es = np.append([np.inf, 0, -1, np.nan], record.es[4:])
    found = daily_scores(replace(record, es=es))["fz0"]
    np.testing.assert_array_equal(found, np.append([np.nan] * 4, fz0(record)[4:]))
    assert np.isnan(daily_scores(replace(record, es=None))["fz0"]).all()


def test_elementary_scores_against_their_formulas_for_returns(records):
    table, record, p = murphy_table(records, 50), records["low"], 0.025
    y, x1, x2 = -record.losses, -record.var, -record.es
    v = -curve(table, "low", "var")[0][:, None]
    first = ((y <= x1) - p) * (1.0 * (v <= x1) - (v <= y))
    second = (v <= x2) * ((y <= x1) * (x1 - y) / p - (x1 - v)) + (v <= y) * (y - v)
    assert list(table) == ["model", "level", "measure", "threshold", "score"]
    assert curve(table, "low", "var")[1] == pytest.approx(first.mean(axis=1))
    assert curve(table, "low", "es")[1] == pytest.approx(second.mean(axis=1))


def test_they_integrate_to_the_tick_loss_and_to_fz0(records):
    table = murphy_table(records, 20_000)
    for name, record in records.items():
        t, score = curve(table, name, "var")
        assert trapezoid(score, t) == pytest.approx(tick(record).mean(), rel=1e-3)
        t, score = curve(table, name, "es")
        t, score = t[t > 0], score[t > 0]
        own = score - np.array([np.maximum(x - record.losses, 0).mean() for x in t])
        # Above the grid `own` is c - t, which integrates to c / t + log t and a constant.
        above = (own[-1] + t[-1]) / t[-1] + np.log(t[-1]) - 1
        found = trapezoid(own / t**2, t) + above
        assert found == pytest.approx(fz0(record).mean(), abs=1e-3)


def test_a_model_without_es_has_one_curve_and_levels_are_not_mixed(records):
    record = records["true"]
    assert set(murphy_table({"x": replace(record, es=None)})["measure"]) == {"var"}
    assert np.isfinite(murphy_table({"x": replace(record, es=record.es * np.inf)})["score"]).all()
    with pytest.raises(SettingError, match="one level"):
        murphy_table({"x": record, "y": replace(record, level=0.99)})
