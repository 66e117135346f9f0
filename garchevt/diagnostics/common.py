"""What the diagnostics share: their input's checks, and tables that know what they are."""

from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.data.returns.python_input import as_numbers
from garchevt.errors import DataError

FEWEST = 20
Z95 = 1.959963984540054
MOST_POINTS = 300  # of a curve


def sample(data: Any, what: str) -> Floats:
    """Give enough finite values, which vary."""
    values = as_numbers(data, what)
    if len(values) < FEWEST:
        raise DataError(f"There are {len(values)} {what}, and this needs {FEWEST}. Give more data.")
    if values.min() == values.max():
        raise DataError(f"The {what} do not vary. Give a series that moves.")
    return values


def counts_up_to(least: int, most: int) -> Ints:
    """Give numbers of exceedances, spread most closely where they are few."""
    if most <= least:
        raise DataError("Too few losses are above zero. Give a series that moves on more days.")
    return np.unique(np.geomspace(least, most, MOST_POINTS).round().astype(np.int64))


def plotting_positions(count: int) -> Floats:
    """Give the expected probability of each order statistic, from the smallest."""
    return np.arange(1, count + 1) / (count + 1)


def band(estimate: Floats, error: Floats, prefix: str = "") -> dict[str, Floats]:
    """Give the columns of a 95% band."""
    return {f"{prefix}lower": estimate - Z95 * error, f"{prefix}upper": estimate + Z95 * error}


def named(chart: str, **columns: Any) -> pd.DataFrame:
    """Make a table that tells `plot` how it is drawn."""
    table = pd.DataFrame(columns)
    table.attrs["chart"] = chart
    return table
