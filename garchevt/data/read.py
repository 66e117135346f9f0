"""Returns from a file."""

import os

import numpy as np
import pandas as pd

from garchevt.data.checks import as_choice, as_returns, label
from garchevt.errors import DataError


def read_returns(
    path: str | os.PathLike[str], column: str | None = None, kind: str | None = None
) -> "pd.Series[float]":
    """Read log returns, oldest first, from a CSV of ISO dates and prices or log returns."""
    try:
        table = pd.read_csv(path, index_col=0, float_precision="round_trip")
        table.index = pd.to_datetime(table.index.astype(str), format="ISO8601")
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {path}: {error}. Give a CSV of dates and prices.") from None
    if column not in table and (column or table.shape[1] != 1):
        raise DataError(f"Choose a column with --column: {', '.join(table.columns)}.")
    values = table[column or table.columns[0]].dropna().sort_index()
    guess = "log-returns" if "return" in str(values.name).lower() else "prices"
    if as_choice(kind or guess, "kind", ("prices", "log-returns")) == "prices":
        if (values <= 0).any():
            raise DataError(f"The price on {label(values.idxmin())} is not positive. Correct it.")
        values = pd.Series(np.diff(np.log(values)), values.index[1:])
    return as_returns(values.rename(os.path.splitext(os.path.basename(path))[0]))
