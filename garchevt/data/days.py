"""Dates as day numbers, as text, and in a fingerprint."""

import hashlib
import numbers
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def label(value: Any) -> str:
    """Write an index entry as a person would."""
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return f"position {value}" if isinstance(value, numbers.Integral) else str(value)


def day_numbers(index: "pd.Index[Any]") -> NDArray[np.int64]:
    """Give dates as days since 1970, and positions as they are."""
    values = index.to_numpy()
    return (values.astype("datetime64[D]") if values.dtype.kind == "M" else values).astype(np.int64)


def date_of(day: Any) -> str:
    """Write a day since 1970 as YYYY-MM-DD."""
    return str(np.datetime64(int(day), "D"))


def day_of(date: str) -> int:
    """Undo `date_of`."""
    return int(np.datetime64(date, "D").astype(np.int64))


def fingerprint(returns: NDArray[np.float64], days: NDArray[np.int64]) -> str:
    """Hash returns and then their days, all as little-endian 64-bit numbers."""
    return hashlib.sha256(
        returns.astype("<f8").tobytes() + days.astype("<i8").tobytes()
    ).hexdigest()
