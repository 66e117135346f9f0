import numpy as np
import pytest
from scipy import stats

from garchevt.validation.coverage import coverage_tests, kupiec, transitions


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
    breach[100:106] = True
    result = coverage_tests(breach, np.ones(2000, bool), 0.95)
    table = stats.contingency.crosstab(breach[:-1], breach[1:]).count
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
    assert result["independence_p"] == pytest.approx(expected.pvalue)
    both = result["kupiec_lr"] + expected.statistic
    assert result["conditional_coverage_p"] == pytest.approx(np.exp(-both / 2))
    assert result["binomial_p"] == pytest.approx(stats.binomtest(breach.sum(), 2000, 0.05).pvalue)


def test_days_either_side_of_a_gap_are_not_neighbours():
    breach, known = np.array([1, 0, 1, 1], bool), np.array([1, 0, 1, 1], bool)
    assert list(transitions(breach, known)) == [0, 0, 0, 1]


def test_no_breaches_and_no_days():
    quiet = np.zeros(500, bool)
    result = coverage_tests(quiet, ~quiet, 0.99)
    assert result["kupiec_p"] < 0.01
    assert np.isnan(result["independence_p"])
    assert np.isnan(list(coverage_tests(quiet, quiet, 0.99).values())).all()
