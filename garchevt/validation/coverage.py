"""Tests of whether breaches come as often as they should, and independently.

The statistics take counts, or arrays of counts. They work in logs with 0 log 0 = 0, so a run
with no breaches is a valid case.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def _best_loglikelihood(hits: Any, misses: Any) -> Any:
    """Give the Bernoulli log-likelihood at the observed rate."""
    total = np.maximum(hits + misses, 1)
    return sum(count * np.log(np.maximum(count, 1) / total) for count in (hits, misses))


def kupiec(breaches: Any, days: int, level: float) -> Any:
    """Give Kupiec's likelihood ratio for unconditional coverage: chi-squared with 1 degree."""
    promised = breaches * np.log1p(-level) + (days - breaches) * np.log(level)
    return np.maximum(2 * (_best_loglikelihood(breaches, days - breaches) - promised), 0.0)


def transitions(breach: NDArray[np.bool_], known: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Count quiet-quiet, quiet-breach, breach-quiet and breach-breach pairs of known days."""
    return np.bincount((2 * breach[:-1] + breach[1:])[known[:-1] & known[1:]], minlength=4)


def independence(counts: Any) -> Any:
    """Give Christoffersen's likelihood ratio, from `transitions`: chi-squared with 1 degree."""
    n00, n01, n10, n11 = counts
    markov = _best_loglikelihood(n01, n00) + _best_loglikelihood(n11, n10)
    return np.maximum(2 * (markov - _best_loglikelihood(n01 + n11, n00 + n10)), 0.0)


def coverage_tests(
    breach: NDArray[np.bool_], known: NDArray[np.bool_], level: float
) -> dict[str, float]:
    """Run the binomial, Kupiec and Christoffersen tests on the `known` days.

    A test that cannot be computed is NaN. Independence needs a day after a breach, and a day
    after a quiet one.
    """
    from scipy import stats  # noqa: PLC0415  (slow to import, and a forecast needs none)

    days, breaches = int(known.sum()), int(breach[known].sum())
    counts = transitions(breach, known)
    coverage = float(kupiec(breaches, days, level)) if days else np.nan
    clustering = float(independence(counts)) if counts[:2].any() and counts[2:].any() else np.nan
    both = coverage + float(independence(counts))
    return {
        "binomial_p": stats.binomtest(breaches, days, 1 - level).pvalue if days else np.nan,
        "kupiec_lr": coverage,
        "kupiec_p": stats.chi2.sf(coverage, 1),
        "independence_lr": clustering,
        "independence_p": stats.chi2.sf(clustering, 1),
        "conditional_coverage_lr": both,
        "conditional_coverage_p": stats.chi2.sf(both, 2),
    }
