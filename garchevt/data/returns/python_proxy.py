"""A volatility proxy from Python, matched to its returns."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from garchevt.data.days import day_numbers, is_dated
from garchevt.data.hints import UNUSED_PROXY
from garchevt.data.returns.look_ahead import require_known_at_close
from garchevt.data.returns.proxy import Proxy, is_mostly_positive, spreads_like_a_variance
from garchevt.data.returns.python_input import (
    as_numbers,
    as_pandas,
    checked_index,
    index_of,
    one_series,
    up_to,
)
from garchevt.data.returns.reading import Reading
from garchevt.errors import DataError, SettingError
from garchevt.findings import WARNING, Finding

_FEWEST_JUDGED = 500
_WHAT = "values of the proxy"


def _matched(proxy: Any, index: "pd.Index[Any]") -> Any:
    """Match by date if both have dates, and otherwise by position."""
    values = as_numbers(proxy, _WHAT, missing=True, infinite=True)
    own = checked_index(proxy.index, _WHAT) if isinstance(proxy, pd.Series) else None
    if own is not None and is_dated(own) and is_dated(index) and not own.equals(index):
        by_day = pd.Series(values, day_numbers(own))
        if by_day.index.is_unique:
            return by_day.reindex(day_numbers(index)).to_numpy()
        return pd.Series(values, own).reindex(index).to_numpy()
    if len(values) != len(index):
        raise DataError(
            f"There are {len(index):,} returns and {len(values):,} {_WHAT}. Give one for each "
            "return, or give both with their dates."
        )
    return values


def with_given_proxy(reading: Reading, proxy: Any, wanted: bool) -> Reading:
    """Add a user's proxy, if there is one. It is taken to be a volatility."""
    if proxy is None:
        return reading
    if not wanted:
        raise SettingError(UNUSED_PROXY)
    if isinstance(proxy, str):
        raise SettingError(f"proxy is {proxy!r}. Give its values, as from read_proxy.")
    values = _matched(one_series(proxy, _WHAT), reading.returns.index)
    if not is_mostly_positive(values):
        raise DataError(
            "The proxy is often negative, or has no value on the returns' dates. Give a volatility "
            "for each day, such as its range."
        )
    require_known_at_close(values, np.asarray(reading.returns, float))
    if len(values) >= _FEWEST_JUDGED and spreads_like_a_variance(
        values, np.asarray(reading.returns, float)
    ):
        doubt = "The proxy swings as widely as a variance. If it is one, give its square root."
        reading = replace(reading, findings=(*reading.findings, Finding(WARNING, doubt)))
    return reading.joined(Proxy("given", "", values, reading.returns))


def proxies_by_name(proxy: Any, names: Collection[Any]) -> dict[Any, Any]:
    """Give each series' proxy, from a frame or mapping of them, or from one for all."""
    if not isinstance(proxy := as_pandas(proxy), pd.DataFrame | Mapping):
        return dict.fromkeys(names, proxy)
    proxies = dict(proxy.items())
    if proxies.keys().isdisjoint(names):
        raise DataError("No proxy has the name of a series. Name each after its series.")
    return proxies


def proxy_up_to(proxy: Any, returns: Any, as_of: Any) -> Any:
    """Cut a proxy that goes by position as its returns are cut. One with dates goes by those."""
    if as_of is None or proxy is None or isinstance(proxy, str):
        return proxy
    proxy, returns = one_series(proxy, _WHAT), one_series(returns, "returns")
    goes_by_date = is_dated(index_of(proxy)) and is_dated(index_of(returns))
    if goes_by_date or len(proxy) != len(returns):
        return proxy
    return np.asarray(proxy)[: len(up_to(returns, as_of))]
