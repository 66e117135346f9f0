"""Tests of whether breaches come as often as they should, and independently.

They work in logs with 0 log 0 = 0, so a run with no breaches is a valid case.
"""

from typing import Any

import numpy as np

from garchevt.arrays import Floats
from garchevt.validation.breaches import Breaches
from garchevt.validation.record import NotComputed, Outcome, Record, against_null, ranked


def _best_loglikelihood(hits: Any, misses: Any) -> Any:
    """Give the Bernoulli log-likelihood at the observed rate."""
    total = np.maximum(hits + misses, 1)
    return sum(count * np.log(np.maximum(count, 1) / total) for count in (hits, misses))


def kupiec(breaches: Any, days: Any, level: float) -> Any:
    """Give Kupiec's likelihood ratio for unconditional coverage: chi-squared with 1 degree."""
    promised = breaches * np.log1p(-level) + (days - breaches) * np.log(level)
    return np.maximum(2 * (_best_loglikelihood(breaches, days - breaches) - promised), 0.0)


def _coverage(runs: Breaches) -> Floats:
    return np.asarray(kupiec(runs.count, runs.days, runs.level))


def _clustering(runs: Breaches) -> Floats:
    """Give the likelihood ratio of a Markov chain; NaN without a day after each kind of day."""
    n11 = runs.earlier(runs.real, 1).sum(axis=1)
    n10 = runs.count - n11 - (runs.at == runs.days - 1).any(axis=1)
    n01 = runs.count - n11 - (runs.at[:, 0] == 0)
    n00 = runs.days - 1 - n11 - n10 - n01
    markov = _best_loglikelihood(n01, n00) + _best_loglikelihood(n11, n10)
    ratio = np.maximum(2 * (markov - _best_loglikelihood(n01 + n11, n00 + n10)), 0.0)
    return np.where((n10 + n11 > 0) & (n00 + n01 > 0), ratio, np.nan)


def _both(runs: Breaches) -> Floats:
    return _coverage(runs) + np.nan_to_num(runs.once(_clustering))


def _first_wait(runs: Breaches) -> Floats:
    return np.where(runs.count > 0, kupiec(1, runs.at[:, 0] + 1, runs.level), np.nan)


def _surprise(runs: Breaches) -> Floats:
    """Give minus the log of the count's binomial probability, by which the exact test ranks."""
    from scipy import special  # noqa: PLC0415  (slow to import, and a forecast needs none)

    hits, misses = runs.count, runs.days - runs.count
    ways = -np.log1p(runs.days) - special.betaln(hits + 1, misses + 1)
    return np.asarray(-ways - hits * np.log1p(-runs.level) - misses * np.log(runs.level))


def binomial(record: Record) -> Outcome:
    """Test the number of breaches on both sides: exactly, unless periods overlap."""
    count, evidence = int(record.observed.count[0]), float(_surprise(record.observed)[0])
    if record.evidence_only or record.overlap > 1:
        return ranked(record, count, lambda: record.null.once(_surprise), evidence=evidence)

    from scipy import stats  # noqa: PLC0415

    exact = float(stats.binomtest(count, record.days, 1 - record.level).pvalue)
    return Outcome(count, exact, evidence=evidence)


def unconditional_coverage(record: Record) -> Outcome:
    """Run Kupiec's test of the number of breaches."""
    return against_null(record, _coverage, 1)


def independence(record: Record) -> Outcome:
    """Run Christoffersen's test of whether a breach makes one likelier the next day."""
    record.need_breaches(1)
    if np.isnan(_clustering(record.observed)[0]):
        raise NotComputed("it needs a day after a breach, and a day after a quiet one")
    return against_null(record, _clustering, 1)


def conditional_coverage(record: Record) -> Outcome:
    """Run Christoffersen's test of the number and independence together."""
    return against_null(record, _both, 2)


def first_failure(record: Record) -> Outcome:
    """Run Kupiec's test of the time until the first breach."""
    record.need_breaches(1)
    return against_null(record, _first_wait, 1)
