"""The volatility proxy: a positive number for each day, and the repair of its bad values.

No value depends on a later day.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.days import day_numbers, is_dated, label
from garchevt.findings import BAD_PROXY, Finding

TRUE_RANGE = "true range"
_RECENT_DAYS = 20
_RATIO_DAYS = 60
_RANGE_RATIO = 0.85  # of the true range to `_typical_size`, for Brownian motion and markets alike
_WILD = 8.0  # times what would replace it
_DATES_SHOWN = 3
_VARIANCE_SPREAD = 1.45  # a volatility's logarithm spreads as that of abs(r); a variance's, twice


def _recent_mean(values: Floats) -> Floats:
    """Average each day with those just before it, in a way that no earlier day can disturb."""
    totals = np.convolve(values, np.ones(_RECENT_DAYS))[: len(values)]
    return np.asarray(totals / np.minimum(np.arange(1, len(values) + 1), _RECENT_DAYS))


def _typical_size(returns: Floats) -> Floats:
    return np.abs(returns) + _recent_mean(np.abs(returns))


@np.errstate(all="ignore")
def true_range(high: Floats, low: Floats, closes: list[Floats], returns: Floats) -> Floats:
    """Give the span of the high, the low, the close and the last close; NaN if it is unknown.

    Prices are logarithms, or amounts. Of several closes, each day takes the one that has lately
    lain in the range. The last close is that less the return, so that a split widens no range.
    """
    known = np.isfinite(high - low) & ((high > low) | ((high == low) & (returns == 0)))
    outside = np.array([_recent_mean(1.0 * (known & ~((low <= x) & (x <= high)))) for x in closes])
    close = np.array(closes)[outside.argmin(axis=0), np.arange(len(returns))]
    span = np.ptp([high, low, close, close - returns], axis=0)
    # An adjusted close beside unadjusted prices says nothing of where in the range the day ended.
    unrelated = outside.min(axis=0) > _recent_mean(1.0 * known) / 2
    return np.where(known, np.where(unrelated, np.maximum(high - low, abs(returns)), span), np.nan)


@np.errstate(all="ignore")
def repaired(values: Floats, returns: Floats, is_range: bool) -> Floats:
    """Replace each missing or wild value by its usual ratio to the size of recent returns."""
    size = _typical_size(returns)
    ratios = values / size
    if is_range:  # whose ratio is known before there is any history
        ratios = np.append(np.full(_RECENT_DAYS, _RANGE_RATIO), ratios)
    usable = (ratios > 0) & (ratios < np.inf)
    if not usable.any():
        return np.where(np.isfinite(values) & (values > 0), values, size)
    medians = pd.Series(ratios[usable]).rolling(_RATIO_DAYS, min_periods=1).median().to_numpy()
    fill = size * medians[np.maximum(np.cumsum(usable) - 1, 0)[-len(values) :]]
    possible = (values < np.inf) & ((values > 0) | ((values == 0) & (returns == 0)))
    return np.where(possible & ((values <= _WILD * fill) | (size == 0)), values, fill)


@np.errstate(all="ignore")
def spreads_like_a_variance(values: Floats, returns: Floats) -> bool:
    """Tell a variance from a volatility by how far it swings between calm and storm."""
    known = np.isfinite(values) & (values > 0)
    # Logarithms are averaged, so that a wild value weighs little.
    sizes = _recent_mean(np.abs(returns[known]))
    logs = np.array([_recent_mean(np.log(values[known])), np.log(sizes)])
    own, theirs = logs[:, np.isfinite(logs).all(axis=0)].std(axis=1)
    return bool(own > _VARIANCE_SPREAD * theirs)


def is_mostly_positive(values: Floats) -> bool:
    """Tell a proxy, with a few bad values, from returns or from an empty column."""
    return bool(np.sum(values > 0) > 4 * np.sum(values < 0))


@dataclass(frozen=True, eq=False)
class Proxy:
    """A proxy as it was read, in the scale of a volatility, with NaN where there was none.

    Attributes
    ----------
    name, source
        `TRUE_RANGE` or a column's heading; and how it was read, in words.
    values, returns
        For each return of the whole series, and those returns.
    """

    name: str
    source: str
    values: Floats
    returns: "pd.Series[float]"

    @functools.cached_property
    def days(self) -> Ints:
        """The days of the values."""
        return day_numbers(self.returns.index)

    @functools.cached_property
    def cleaned(self) -> "pd.Series[float]":
        """The values, with the bad ones replaced."""
        values = repaired(self.values, np.asarray(self.returns, float), self.name == TRUE_RANGE)
        return pd.Series(values, self.returns.index, name=self.name)

    @property
    def replaced(self) -> Any:
        """The days whose value was replaced."""
        return self.returns.index[self.cleaned.to_numpy() != self.values]

    def findings(self) -> tuple[Finding, ...]:
        """Count the values that were replaced, and name the latest."""
        if not len(days := self.replaced):
            return ()
        latest = ", ".join(map(label, days[-_DATES_SHOWN:]))
        text = (
            f"The volatility proxy is missing or implausible on {len(days):,} of "
            f"{len(self.values):,} days, most recently {latest}. It was estimated there from the "
            "size of recent returns."
        )
        dates = tuple(day_numbers(days).tolist()) if is_dated(days) else ()
        return (Finding(BAD_PROXY, text, days=dates),)
