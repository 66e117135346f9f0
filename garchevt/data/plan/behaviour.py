"""What a column's numbers show it to be, whatever its heading says.

Each function takes numbers in order of date. Those of two columns are for the same rows.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats

FEWEST = 30  # values; fewer show nothing


def step_ratio(values: Floats) -> float:
    """Give the mean step over the mean distance from the middle: 1.4 for noise, 0 for levels."""
    values = values * (0.25 / len(values))  # no sum of these overflows
    some = np.sort(values[:: len(values) // 100 + 1])
    spread = np.abs(values - some[len(some) // 2]).sum() * (1 - 1 / len(values))
    return float(np.abs(values[1:] - values[:-1]).sum() / spread) if spread > 0 else 0.0


def wanders(values: Floats) -> bool:
    """Tell levels, whose steps are small against their range, from noise, whose are as large."""
    return len(values) < 2 or step_ratio(values) <= 0.6


def are_returns(values: Floats) -> bool:
    """Tell returns, which centre near zero, from a noisy price that is sometimes negative."""
    if not 0.01 * len(values) < np.count_nonzero(values < 0) < 0.9 * len(values):
        return False
    bounded = np.clip(values, -1e300, 1e300) / len(values)
    centred = abs(bounded.sum()) < 0.75 * np.abs(bounded).sum()
    return bool(centred) and (len(values) < FEWEST or not wanders(values))


def are_smooth(moves: Floats) -> bool:
    """Tell whether each move is much like the last, as those of a moving average are.

    The ratio is that of an autocorrelation above 0.7; thin markets reach 0.4.
    """
    return len(moves) >= FEWEST and 0 < step_ratio(moves) < 0.75


def _logs(*columns: Floats) -> Floats:
    """Give the logs of the rows in which every column is positive."""
    rows = np.array(columns)
    usable = (rows > 0) & (rows < np.inf)
    return np.log(rows if usable.all() else rows[:, usable.all(axis=0)])


def rank_correlation(a: Floats, b: Floats) -> float:
    """Correlate ranks, so that one split or bad print changes little."""
    if len(a) < 3 or not (np.ptp(a) and np.ptp(b)):
        return 0.0
    first, second = (np.searchsorted(np.sort(x), x).astype(float) for x in (a, b))
    return float(np.corrcoef(first, second)[0, 1])


def is_smooth(values: Floats) -> bool:
    """Tell whether levels are smoothed."""
    return are_smooth(np.diff(_logs(values)[0]))


def is_noise(values: Floats) -> bool:
    """Tell whether positive values jump about, as volumes do."""
    (logs,) = _logs(values)
    return len(logs) >= FEWEST and bool(np.median(np.abs(np.diff(logs))) > 0.15)


def moves_like_a_price(values: Floats) -> bool:
    """Tell a price from an average, a volume, or a figure that is seldom revised."""
    moves = np.diff(_logs(values)[0])
    lively = len(moves) >= 0.9 * np.isfinite(values).sum() - 1 and np.count_nonzero(moves)
    return bool(lively > 0.3 * len(moves)) and not are_smooth(moves) and not is_noise(values)


def comovement(a: Floats, b: Floats) -> float:
    """Give the correlation of two columns' daily moves."""
    return rank_correlation(*np.diff(_logs(a, b)))


def is_adjusted_from(adjusted: Floats, close: Floats) -> bool:
    """Tell whether a column moves with a close, and meets it at one end, as a ratio does not."""
    logs = _logs(adjusted, close)
    meets = logs.size > 0 and np.abs(logs[0] - logs[1])[[0, -1]].min() < 0.1
    return bool(meets) and (logs.shape[1] < FEWEST or comovement(adjusted, close) > 0.9)


def is_average_of(average: Floats, price: Floats) -> bool:
    """Tell whether a smooth column keeps moving towards a price that it stays near."""
    own, other = _logs(average, price)
    if len(own) < FEWEST or np.median(np.abs(own - other)) > 0.5:
        return False
    return rank_correlation(np.diff(own), other[1:] - own[:-1]) > 0.6


def share_within(values: Floats, high: Floats, low: Floats) -> float:
    """Give the share of days on which values lie in a range."""
    own, top, bottom = _logs(values, high, low)
    return float(np.mean((own <= top + 1e-4) & (own >= bottom - 1e-4))) if len(own) else 1.0


def opens_before(first: Floats, second: Floats) -> bool:
    """Tell whether two columns are one price at two times of day, in this order.

    An open is nearer to the day before's close than a close is to the day before's open.
    """
    a, b = _logs(first, second)
    if len(a) < 2:
        return False
    overnight, over_two_days = np.abs(a[1:] - b[:-1]), np.abs(b[1:] - a[:-1])
    return bool(overnight.mean() < 0.8 * over_two_days.mean())


def is_constant(values: Floats) -> bool:
    """Tell whether there are several values, and all the same."""
    known = values[np.isfinite(values)]
    return len(known) >= 5 and bool((known == known[0]).all())


def are_one_price(a: Floats, b: Floats) -> bool:
    """Tell whether two columns are usually within 1% of each other."""
    first, second = _logs(a, b)
    return len(first) > 0 and bool(np.median(np.abs(first - second)) < 0.01)


def are_bid_and_ask(bid: Floats, ask: Floats) -> bool:
    """Tell whether one column stays above another, by far less than a day's move."""
    lower, upper = _logs(bid, ask)
    if len(lower) < max(5, 0.9 * np.isfinite(bid).sum()) or (upper < lower).any():
        return False
    return bool(0 < np.mean(upper - lower) < 0.25 * np.abs(np.diff(upper)).mean())


class Bars(NamedTuple):
    """The columns of a day's prices. `close` is None if the rows leave it in doubt."""

    high: int
    low: int
    ends: tuple[int, int]
    close: int | None


def find_bars(numbers: Mapping[int, Floats]) -> Bars | None:
    """Find four neighbours that are a day's open, high, low and close."""
    for four in zip(*(list(numbers)[at:] for at in range(4)), strict=False):
        bars = _logs(*(numbers[at] for at in four))
        if bars.shape[1] < 2:
            continue
        for high, low in [(1, 2), *itertools.permutations(range(4), 2)]:
            a, b = (at for at in range(4) if at not in (high, low))
            bounded = (bars[high] == bars.max(axis=0)) & (bars[low] == bars.min(axis=0))
            ranged = np.ptp(bars, axis=0) > 0  # old bars are often one price four times
            # Four unrelated prices can keep their order too, but not within a day's move.
            span, move = np.mean(bars[high] - bars[low]), np.mean(np.abs(np.diff(bars[a])))
            if (~bounded).sum() > 0.05 * ranged.sum() or not 0 < span <= 5 * move:
                continue
            first, last = numbers[four[a]], numbers[four[b]]
            usual = (high, low) == (1, 2) or opens_before(first, last)
            close = four[a] if opens_before(last, first) else four[b] if usual else None
            return Bars(four[high], four[low], (four[a], four[b]), close)
    return None


def moves_like_a_rate(values: Floats) -> bool:
    """Tell whether small levels come near zero with no fall in the size of their steps."""
    if len(values) < 100 or values.max() > 25 or values.max() < 5 * values.min():
        return False
    steps, low, high = np.abs(np.diff(values)), *np.quantile(values, [0.2, 0.8])
    quiet, busy = steps[values[1:] <= low].mean(), steps[values[1:] >= high].mean()
    return bool(high > 3 * low and quiet / max(low, 1e-300) > max(3 * busy / high, 0.02))
