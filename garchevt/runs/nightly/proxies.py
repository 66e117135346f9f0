"""A series' volatility proxy in the store: what the vendor changed, and what its file dropped."""

import numpy as np
import pandas as pd

from garchevt.arrays import Ints
from garchevt.data.days import day_numbers
from garchevt.data.returns.proxy import TRUE_RANGE, Proxy
from garchevt.record.series import Values

_JITTER = 1e-3
# A range is a small difference of prices, so that rounding a rescaled history changes it much.
_ROUNDING, _FEWEST_RESCALED = 0.25, 20
_WARM_UP = 20  # a file's first true ranges can depend on the days that it has dropped


def changed_days(old: Values, proxy: Proxy) -> Ints:
    """Give the days whose value is not what it was, beyond rounding."""
    days, before, after = np.intersect1d(old.days, proxy.days, return_indices=True)
    is_range = proxy.name == TRUE_RANGE

    def differ(tolerance: float) -> Ints:
        same = np.isclose(old.numbers[before], proxy.values[after], tolerance, 0, equal_nan=True)
        return np.asarray(days[~same & (after >= (_WARM_UP if is_range else 0))])

    changed = differ(_JITTER)
    return differ(_ROUNDING) if is_range and len(changed) >= _FEWEST_RESCALED else changed


def extended(proxy: Proxy, old: Values, returns: "pd.Series[float]") -> Proxy:
    """Give the proxy of longer returns, with the store's values before the file's first day."""
    days = day_numbers(returns.index)
    values = np.array(pd.Series(proxy.values, proxy.days).reindex(days), float)
    earlier = days < proxy.days[0]
    values[earlier] = pd.Series(old.numbers, old.days).reindex(days[earlier])
    return Proxy(proxy.name, proxy.source, values, returns)
