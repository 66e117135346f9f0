"""A series' volatility proxy in the store: what the vendor changed, and what its file dropped."""

import sqlite3

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.days import date_index
from garchevt.data.returns.proxy import TRUE_RANGE, Proxy
from garchevt.record.store import pack, unpack

_JITTER = 1e-3
# A range is a small difference of prices, so that rounding a rescaled history changes it much.
_ROUNDING, _FEWEST_RESCALED = 0.25, 20
_WARM_UP = 20  # a file's first true ranges can depend on the days that it has dropped

Seen = tuple[Ints, Floats]


def last_seen(store: sqlite3.Connection, series: int, proxy: Proxy) -> Seen:
    """Give the days and values that the store has."""
    query = "SELECT days, numbers FROM proxies WHERE series_id = ? AND name = ?"
    return unpack(*store.execute(query, (series, proxy.name)).fetchone() or (b"", b""))


def keep(store: sqlite3.Connection, series: int, proxy: Proxy, old: Seen) -> None:
    """Keep a proxy for tomorrow's comparison. A rerun writes nothing."""
    if (packed := pack(proxy.days, proxy.values)) != pack(*old):
        store.execute("REPLACE INTO proxies VALUES (?, ?, ?, ?)", (series, proxy.name, *packed))


def changed_days(old: Seen, proxy: Proxy) -> Ints:
    """Give the days whose value is not what it was, beyond rounding."""
    days, before, after = np.intersect1d(old[0], proxy.days, return_indices=True)
    is_range = proxy.name == TRUE_RANGE

    def differ(tolerance: float) -> Ints:
        same = np.isclose(old[1][before], proxy.values[after], tolerance, 0, equal_nan=True)
        return np.asarray(days[~same & (after >= _WARM_UP * is_range)])

    found = differ(_JITTER)
    return differ(_ROUNDING) if is_range and len(found) >= _FEWEST_RESCALED else found


def on_days(proxy: Proxy, old: Seen, returns: Floats, days: Ints) -> Proxy:
    """Give the proxy of some returns, with the store's values for days before the file's first."""
    values = np.array(pd.Series(proxy.values, proxy.days).reindex(days), float)
    earlier = days < proxy.days[0]
    values[earlier] = pd.Series(old[1], old[0]).reindex(days[earlier])
    return Proxy(proxy.name, proxy.source, values, pd.Series(returns, date_index(days)))
