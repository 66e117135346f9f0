"""Windows, each centred and scaled so that its least-squares residuals have unit variance."""

import math
from typing import NamedTuple

import numpy as np

from garchevt.arrays import Floats, Ints
from garchevt.compiled.jit import jitted, kernel
from garchevt.filters.parts import Mean
from garchevt.filters.schedule import BACKCAST_DAYS, BACKCAST_DECAY, NO_VARIANCE

# The columns of `Windows.facts`. The last four are the `Backcast`.
CENTRE, SCALE, PROXY_SCALE, SLOPE, OUTLIER, CALMEST, BACKCAST = range(7)
FACTS = BACKCAST + 4
_SPELL = 16  # days


class Windows(NamedTuple):
    """Window i has a residual for each of returns[spans[i, 0]:spans[i, 1]].

    Attributes
    ----------
    proxy
        Empty if there is none.
    facts
        A row for each. The scale is zero if it does not vary, the slope is that of its returns
        on the day before's, and the outlier is its largest residual. The calmest is the least
        mean squared residual over a spell of days, counted back from its end.
    """

    returns: Floats
    proxy: Floats
    spans: Ints
    facts: Floats

    def some(self, chosen: Ints) -> "Windows":
        """Keep some of the windows."""
        return self._replace(spans=self.spans[chosen], facts=self.facts[chosen])

    @np.errstate(all="ignore")
    def in_units_of(self, others: Floats) -> "Windows":
        """Give the only window once for each row of other facts, centred and scaled as that is."""
        facts, (own,) = others.copy(), self.facts
        size, proxy = own[SCALE] / others[:, SCALE], own[PROXY_SCALE] / others[:, PROXY_SCALE]
        facts[:, BACKCAST:] = own[BACKCAST:] * np.column_stack([size**2, size, proxy, proxy**2])
        return self._replace(spans=np.repeat(self.spans, len(others), axis=0), facts=facts)


@jitted
def _means(values: Floats, first: int, stop: int) -> tuple[float, float]:
    """Give the mean, and the mean size. Dividing by that keeps every square in range."""
    total = sizes = 0.0
    share = 1 / (stop - first)
    for day in range(first, stop):
        value = share * values[np.uintp(day)]
        total, sizes = total + value, sizes + abs(value)
    return total, sizes


@kernel
def _describe(returns: Floats, proxy: Floats, spans: Ints, terms: int, facts: Floats) -> None:
    """Regress each window's returns on nothing, a constant, or also the return before."""
    for row in range(len(spans)):
        first, stop, lag = spans[row, 0], spans[row, 1], np.uintp(terms == 2)
        days, (centre, unit) = stop - first, _means(returns, first, stop)
        centre, per_unit = centre if terms else 0.0, 1 / unit
        lagged_centre = centre + (returns[first - (terms == 2)] - returns[stop - 1]) / days
        covariance = x_variance = squares = largest = proxy_squares = 0.0
        for day in range(first, stop if lag else first):
            x = (returns[np.uintp(day) - lag] - lagged_centre) * per_unit
            covariance += x * ((returns[np.uintp(day)] - centre) * per_unit)
            x_variance += x * x
        slope = covariance / x_variance if lag else 0.0

        proxy_unit = _means(proxy, first, stop)[1] if len(proxy) else 0.0
        for day in range(first, stop if proxy_unit > 0 else first):
            proxy_squares += (proxy[np.uintp(day)] / proxy_unit) ** 2
        proxy_scale = proxy_unit * math.sqrt(proxy_squares / days) if proxy_unit > 0 else 1.0
        weight, weights, before_spell, calmest = 1.0, 0.0, 0.0, math.inf
        for day in range(first, stop):
            x = returns[np.uintp(day) - lag] - lagged_centre
            size = abs(returns[np.uintp(day)] - centre - slope * x) * per_unit
            squares, largest = squares + size * size, size if size > largest else largest
            if (stop - 1 - day) % _SPELL == 0:
                if day + 1 - first >= _SPELL:
                    calmest = min(calmest, (squares - before_spell) / _SPELL)
                before_spell = squares
            if day < first + BACKCAST_DAYS:
                x = proxy[np.uintp(day)] / proxy_scale if len(proxy) else 0.0
                for at, value in enumerate((size * size, size, x, x * x)):
                    facts[row, BACKCAST + at] += weight * value
                weight, weights = weight * BACKCAST_DECAY, weights + weight
        if squares / days > NO_VARIANCE and (x_variance / days > NO_VARIANCE or not lag):
            spread = math.sqrt(squares / days)
            facts[row, CENTRE], facts[row, SCALE] = centre, spread * unit
            facts[row, PROXY_SCALE], facts[row, SLOPE] = proxy_scale, slope
            facts[row, OUTLIER], facts[row, CALMEST] = largest / spread, calmest / spread**2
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
