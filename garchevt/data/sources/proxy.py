"""A series' volatility proxy, from the rows that its returns came from."""

from dataclasses import replace

import numpy as np

from garchevt.arrays import Floats
from garchevt.data.cells.column import Rows
from garchevt.data.kinds import LEVELS
from garchevt.data.plan.plan import NumberPlan, SeriesPlan
from garchevt.data.plan.proxy_columns import kind_by_heading
from garchevt.data.plan.table import Table
from garchevt.data.returns.look_ahead import require_known_at_close
from garchevt.data.returns.proxy import (
    TRUE_RANGE,
    Proxy,
    is_mostly_positive,
    spreads_like_a_variance,
    true_range,
)
from garchevt.data.returns.reading import Reading
from garchevt.data.series.rows import Dated
from garchevt.errors import DataError

NO_PROXY = "There is no volatility proxy, so only the closes are used."


@np.errstate(all="ignore")
def range_proxy(reading: Reading, prices: list[Floats], source: str) -> Proxy | None:
    """Give the true range from each return's high, low and closes, if any day has one."""
    high, low, *closes = np.log(prices) if reading.kind == "prices" else prices
    values = true_range(high, low, closes, np.asarray(reading.returns, float))
    source = f"The volatility proxy is the true range, from {source}."
    return Proxy(TRUE_RANGE, source, values, reading.returns) if (values > 0).any() else None


@np.errstate(all="ignore")
def as_volatility(values: Floats, kind: str) -> Floats:
    """Take the root of a variance."""
    return np.sqrt(values) if kind == "variance" else values


def _column_proxy(reading: Reading, values: Floats, name: str, kind: str | None) -> Proxy:
    if not is_mostly_positive(values):
        raise DataError(
            f"The proxy {name!r} is empty, or often negative. Name a column of volatilities or of "
            "variances."
        )
    told, returns = kind or kind_by_heading(name), np.asarray(reading.returns, float)
    require_known_at_close(values, returns)
    kind = told or ("variance" if spreads_like_a_variance(values, returns) else "volatility")
    how = "" if told else " by its spread (--proxy-kind overrides this)"
    source = f"The volatility proxy is {name!r}, taken for a {kind}{how}."
    return Proxy(name, source, as_volatility(values, kind), reading.returns)


def with_proxy(
    reading: Reading, table: Table, plan: SeriesPlan, found: Dated, kind: str | None
) -> Reading:
    """Add the proxy that a plan has, and say which it is."""
    rows: Rows = found.rows
    if found.days is not None and reading.days is not None:
        rows = rows[np.isin(found.days, reading.days)]  # a ruling may have dropped some
    rows = rows[len(rows) - len(reading.returns) :]

    def values(column: NumberPlan) -> Floats:
        return table.numbers(column.column, column.decimal)[0][rows]

    proxy, names = None, [table.names[x.column] for x in plan.proxy]
    if len(plan.proxy) == 1:
        proxy = _column_proxy(reading, values(plan.proxy[0]), names[0], kind)
    elif plan.proxy and plan.kind in LEVELS and not found.intraday:
        proxy = range_proxy(reading, [*map(values, plan.proxy)], f"{names[0]!r} and {names[1]!r}")
    return noted(reading, proxy)


def noted(reading: Reading, proxy: Proxy | None) -> Reading:
    """Give a series its proxy or none, and say so."""
    source = f"{reading.source or reading.name + ':'} {proxy.source if proxy else NO_PROXY}"
    return replace(reading, source=source).joined(proxy)
