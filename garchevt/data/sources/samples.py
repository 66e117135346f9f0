"""The sample series that come with arch."""

import importlib.metadata
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from garchevt.checks import as_choice
from garchevt.data.returns.python_input import up_to
from garchevt.data.returns.reading import Reading, make_reading
from garchevt.data.series.corrections import Ruling, rulings_on
from garchevt.data.sources.proxy import noted, range_proxy

SAMPLES = {"sp500": "Adj Close", "nasdaq": "Adj Close", "wti": "DCOILWTICO"}


def read_sample(
    name: str, rulings: Sequence[Ruling] = (), *, with_range: bool = False, as_of: Any = None
) -> Reading:
    """Read a sample as if it were a user's file."""
    column = SAMPLES[as_choice(name, "The sample", SAMPLES)]
    # Importing arch takes seconds, so read its file directly.
    path = importlib.metadata.distribution("arch").locate_file(f"arch/data/{name}/{name}.csv.gz")
    table = pd.read_csv(str(path))
    dates = pd.DatetimeIndex(pd.to_datetime(table["Date"], format="%m/%d/%Y"), name="date")
    every_price = pd.to_numeric(table[column], errors="coerce").set_axis(dates).dropna()
    prices = up_to(every_price.rename(name), as_of)
    reading = make_reading(
        name, prices.to_numpy(), prices.index, "prices", rulings_on(name, rulings)
    )
    reading = replace(reading, has_later_rows=len(prices) < len(every_price))
    if not with_range:
        return reading
    if "High" not in table:
        return noted(reading, None)
    bars = table[["High", "Low", "Close"]].set_axis(dates).loc[reading.returns.index]
    return noted(reading, range_proxy(reading, list(bars.to_numpy().T), "its highs and lows"))


def load_sample(name: str) -> "pd.Series[float]":
    """Give the daily log returns, as fractions, of ``"sp500"``, ``"nasdaq"`` or ``"wti"``."""
    return read_sample(name).for_user()
