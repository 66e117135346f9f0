"""Windows, each centred and scaled so that its least-squares residuals have unit variance."""

import math
from typing import NamedTuple

import numpy as np

from garchevt.compiled.jit import Floats, Ints, jitted, kernel
from garchevt.filters.parts import Mean
from garchevt.filters.schedule import BACKCAST_DAYS, BACKCAST_DECAY, NO_VARIANCE

# The columns of `Windows.facts`. The last four are the `Backcast`.
CENTRE, SCALE, PROXY_SCALE, SLOPE, OUTLIER, BACKCAST = range(6)
FACTS = BACKCAST + 4


class Windows(NamedTuple):
    """Window i has a residual for each of returns[spans[i, 0]:spans[i, 1]].

    Attributes
    ----------
    proxy
        Empty if there is none.
    facts
        A row for each. The scale is zero if it does not vary, the slope is that of its returns
        on the day before's, and the outlier is its largest residual.
    """

    returns: Floats
    proxy: Floats
    spans: Ints
    facts: Floats

    def some(self, chosen: Ints) -> "Windows":
        """Keep some of the windows."""
        return self._replace(spans=self.spans[chosen], facts=self.facts[chosen])


@jitted
def _root_mean_square(values: Floats, first: int, stop: int) -> tuple[float, float]:
    """Give it, and the largest size. Dividing by that first keeps every square in range."""
    largest = squares = 0.0
    for day in range(first, stop):
        largest = max(largest, abs(values[np.uintp(day)]))
    for day in range(first, stop):
        squares += (values[np.uintp(day)] / largest) ** 2
    return largest * math.sqrt(squares / (stop - first)) if largest > 0 else 1.0, largest


@kernel
def _describe(returns: Floats, proxy: Floats, spans: Ints, terms: int, facts: Floats) -> None:
    """Regress each window's returns on nothing, a constant, or also the return before."""
    for row in range(len(spans)):
        first, stop, lag = spans[row, 0], spans[row, 1], np.uintp(terms == 2)
        days, unit = stop - first, _root_mean_square(returns, first - (terms == 2), stop)[1]
        y_mean = x_mean = covariance = x_variance = squares = largest = 0.0
        for day in range(first, stop if terms else first):
            y_mean += returns[np.uintp(day)] / unit
            x_mean += returns[np.uintp(day) - lag] / unit
        y_mean, x_mean = y_mean / days, x_mean / days
        for day in range(first, stop if lag else first):
            x = returns[np.uintp(day) - lag] / unit - x_mean
            covariance += x * (returns[np.uintp(day)] / unit - y_mean)
            x_variance += x * x
        slope = covariance / x_variance if lag else 0.0

        proxy_scale = _root_mean_square(proxy, first, stop)[0] if len(proxy) else 1.0
        weight, weights = 1.0, 0.0
        for day in range(first, stop):
            x = returns[np.uintp(day) - lag] / unit - x_mean
            size = abs(returns[np.uintp(day)] / unit - y_mean - slope * x)
            squares, largest = squares + size * size, max(largest, size)
            if day < first + BACKCAST_DAYS:
                x = proxy[day] / proxy_scale if len(proxy) else 0.0
                for at, value in enumerate((size * size, size, x, x * x)):
                    facts[row, BACKCAST + at] += weight * value
                weight, weights = weight * BACKCAST_DECAY, weights + weight
        if squares / days > NO_VARIANCE and (x_variance / days > NO_VARIANCE or not lag):
            spread = math.sqrt(squares / days)
            facts[row, CENTRE], facts[row, SCALE] = y_mean * unit, spread * unit
            facts[row, PROXY_SCALE], facts[row, SLOPE] = proxy_scale, slope
            facts[row, OUTLIER] = largest / spread
            for at, scale in enumerate((spread * spread, spread, 1.0, 1.0)):
                facts[row, BACKCAST + at] /= weights * scale


def standardize(
    returns: Floats, proxy: Floats | None, firsts: Ints, stops: Ints, mean: Mean
) -> Windows:
    """Describe the windows returns[firsts[i]:stops[i]], under a mean."""
    spans, facts = np.column_stack([firsts + mean.lags, stops]), np.zeros((len(stops), FACTS))
    proxy = np.empty(0) if proxy is None else proxy
    _describe(returns, proxy, spans, len(mean.parameters), facts)
    return Windows(returns, proxy, spans, facts)
