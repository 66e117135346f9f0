import numpy as np
import pytest
from scipy import stats

import garchevt as ge
from garchevt.validation.coverage import kupiec


@pytest.mark.parametrize(
    ("breaches", "days", "level", "published", "digits"),
    [
        # Ng Cheong Vee, Gonpot and Sookia, Table III; the case of none is from the formula.
        (18, 500, 0.99, 20.4581, 4),
        (8, 500, 0.99, 1.5383, 4),
        (4, 500, 0.99, 0.2169, 4),
        (3, 500, 0.99, 0.9431, 4),
        (1, 500, 0.99, 4.8134, 4),
        (0, 500, 0.99, 10.0503, 4),
        # Nozari, Raei, Jahangiri and Bahramgiri, Table 3.
        (102, 2250, 0.95, 1.06, 2),
        (39, 2750, 0.99, 4.30, 2),
        (31, 3500, 0.995, 8.50, 2),
    ],
)
def test_kupiec_matches_published_values(breaches, days, level, published, digits):
    assert round(kupiec(breaches, days, level), digits) == published


def test_independence_is_the_g_test_of_the_transition_table():
    breach = np.random.default_rng(0).random(2000) < 0.05
    breach[:6] = breach[-1] = True
    result = ge.evaluate(-2.0 * breach + 0.5, 1.0, 0.95).set_index("test")
    table = stats.contingency.crosstab(breach[:-1], breach[1:]).count
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
    assert result["analytic_p"]["independence"] == pytest.approx(expected.pvalue)
    both = result["statistic"]["kupiec"] + expected.statistic
    assert result["analytic_p"]["conditional_coverage"] == pytest.approx(np.exp(-both / 2))


def test_the_simulated_kupiec_p_value_is_the_exact_one_with_ties():
    losses = np.where(np.arange(500) < 8, 2.0, -0.5)
    found = ge.evaluate(-losses, 1.0, draws=40_000).set_index("test")["simulated_p"]["kupiec"]
    counts = np.arange(60)
    as_large = kupiec(counts, 500, 0.99) >= kupiec(8, 500, 0.99)
    assert found == pytest.approx(stats.binom.pmf(counts[as_large], 500, 0.01).sum(), abs=0.007)


def test_without_breaches_nothing_passes_by_default():
    table = ge.evaluate(np.tile([0.5, -0.5], 250), 1.0, es=1.2).set_index("test")
    assert table["result"]["kupiec"] == "reject"
    for name in ("independence", "duration", "mcneil_frey", "acerbi_szekely_2", "v_measure"):
        assert list(table.loc[name, ["result", "note"]]) == [
            "not computed",
            "there are no breaches",
        ]


@pytest.mark.parametrize(
    ("count", "zone", "basel", "frtb", "desk"),
    [
        (0, "green", 3, 1.5, "within"),
        (4, "green", 3, 1.5, "within"),
        (5, "amber", 3.40, 1.70, "within"),
        (6, "amber", 3.50, 1.76, "within"),
        (7, "amber", 3.65, 1.83, "within"),
        (8, "amber", 3.75, 1.88, "within"),
        (9, "amber", 3.85, 1.92, "within"),
        (10, "red", 4, 2, "within"),
        (12, "red", 4, 2, "within"),
        (13, "red", 4, 2, "exceeded"),
    ],
)
def test_the_traffic_light_counts_the_last_250_days(count, zone, basel, frtb, desk):
    returns = np.where(np.arange(300) < 50 + count, -2.0, 0.5)
    table = ge.evaluate(returns, 1.0).set_index("test")
    assert list(table["result"][["traffic_light", "desk_limit"]]) == [zone, desk]
    assert list(table["statistic"][["basel_multiplier", "frtb_multiplier"]]) == [basel, frtb]
