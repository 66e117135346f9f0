"""Periods that share days: the order in which they are tested, and a true model's breaches.

If `overlap` consecutive periods share a day, every `overlap`-th period shares none. These
interleaved subsamples are laid end to end, so that a test's statistic pools them, and "the day
before" is the last period to have ended. The subsamples depend on one another, which no formula
here allows for. So the statistic is ranked among runs of overlapping sums, in the same order.
"""

import functools
import math

import numpy as np

from garchevt.arrays import Floats, Ints

# The heavier the tail, the more often one day breaches every period that holds it. Five degrees of
# freedom are usual for daily returns; normal days would make breaches seem too independent.
DEGREES = 5
_SHOCKS = 2**14  # evenly spaced quantiles, which are quicker to draw from than the law itself
_CHUNK = 1_000_000  # of simulated periods, which bounds memory
_SPARE = 2  # times a chunk's expected breaches are kept, until all chunks have set the VaR


def pooled_order(days: int, overlap: int) -> Ints:
    """Give the periods 0, overlap, 2 overlap, ..., then 1, 1 + overlap, ..., and so on."""
    return np.argsort(np.arange(days) % overlap, kind="stable")


@functools.cache
def _shocks() -> Floats:
    from scipy import special  # noqa: PLC0415  (slow to import, and a forecast needs none)

    return np.asarray(special.stdtrit(DEGREES, (np.arange(_SHOCKS) + 0.5) / _SHOCKS))


def overlapping_breaches(
    days: int, level: float, draws: int, seed: int, overlap: int
) -> tuple[Ints, Floats]:
    """Draw runs of moving sums of Student's t, and find their breaches.

    VaR is the quantile of all the sums together, and a breach's depth is its rank beyond it.

    Returns
    -------
    at, depth
        As `Breaches` holds them, with the periods in `pooled_order`.
    """
    random, order = np.random.default_rng(seed), pooled_order(days, overlap)
    places, sizes = [], []
    for runs in np.array_split(np.arange(draws), min(math.ceil(draws * days / _CHUNK), draws)):
        totals = _shocks()[random.integers(_SHOCKS, size=(len(runs), days + overlap))].cumsum(1)
        sums = (totals[:, overlap:] - totals[:, :-overlap]).take(order, axis=1).ravel()
        kept = np.flatnonzero(sums >= np.quantile(sums, max(1 - _SPARE * (1 - level), 0)))
        places.append(runs[0] * days + kept)
        sizes.append(sums[kept])

    count = round(draws * days * (1 - level))
    place = np.concatenate(places)
    rank = np.empty(len(place), int)
    rank[np.argsort(-np.concatenate(sizes))] = np.arange(len(place))
    is_breach = rank < count
    run, day = np.divmod(place[is_breach], days)
    column = np.arange(len(run)) - np.searchsorted(run, run)
    at = np.full((draws, column.max(initial=0) + 2), days)
    depth = np.zeros(at.shape)
    at[run, column] = day
    depth[run, column] = 1 - (rank[is_breach] + 0.5) / count
    return at, depth
