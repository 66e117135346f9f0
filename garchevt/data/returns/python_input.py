"""Checks on what callers pass in. Each gives a private copy in the form the engine expects."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchevt.data.days import label
from garchevt.errors import DataError


def _one_series(data: Any, what: str) -> Any:
    if isinstance(data, pd.DataFrame):
        if data.shape[1] != 1:
            raise DataError(
                f"The {what} have {data.shape[1]} columns. Pass one, such as frame[name]."
            )
        return data.iloc[:, 0]
    return data


def as_numbers(
    data: Any, what: str, *, missing: bool = False, infinite: bool = False
) -> NDArray[np.float64]:
    """Give one series of numbers, which may be NaN or infinite only if allowed."""
    data = _one_series(data, what)
    try:
        raw = data if isinstance(data, pd.Series | np.ndarray) else np.asarray(data)
        if raw.dtype.kind in "bcmM":
            raise TypeError(f"their type is {raw.dtype}")
        if isinstance(raw, pd.Series):
            values = raw.to_numpy(dtype=float, na_value=np.nan, copy=True)
        else:
            values = np.array(np.ma.filled(raw.astype(float), np.nan))
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The {what} are not numbers ({error}). Pass a pandas Series or an array of numbers; "
            "to read a file, use read_returns."
        ) from None
    if values.ndim == 2 and values.size == len(values):
        values = values.flatten()
    if values.ndim != 1:
        raise DataError(f"The {what} have shape {values.shape}. Pass one series, in one dimension.")
    if not len(values):
        raise DataError(f"There are no {what}. Check the dates or the filter that selected them.")
    for bad, name, cure in (
        (np.isnan(values) & (not missing), "NaN", "Drop those rows, as with .dropna()."),
        (
            np.isinf(values) & (not infinite),
            "infinite",
            "Look for a price of zero there, and correct or drop it.",
        ),
    ):
        if bad.any():
            first = int(bad.argmax())
            where = label(data.index[first] if isinstance(data, pd.Series) else first)
            raise DataError(
                f"{bad.sum()} of the {what} {'is' if bad.sum() == 1 else 'are'} {name}, "
                f"first at {where}. {cure}"
            )
    return values


def index_of(data: Any) -> "pd.Index[Any]":
    """Give a series' own index, or else its positions."""
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else pd.RangeIndex(len(data))


def looks_like_prices(values: NDArray[np.float64]) -> bool:
    """Tell levels from returns: levels are positive, and move little against their size."""
    if len(values) < 2 or np.mean(values > 0) < 0.99 or values.min() == values.max():
        return False
    halves = values / 2  # no difference of these overflows
    return bool(np.median(np.abs(np.diff(halves))) < 0.2 * np.median(halves))


def checked_index(index: "pd.Index[Any]", what: str) -> "pd.Index[Any]":
    """Give an index that runs oldest first, without repeats. Dates held as text become dates."""
    if isinstance(index, pd.MultiIndex):
        raise DataError(f"The {what} have a MultiIndex. Select one series, indexed by date alone.")
    if index.inferred_type in ("string", "date", "datetime"):
        try:
            index = pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
        except (ValueError, TypeError):
            raise DataError(
                f"The index of the {what} holds text such as {index[0]!r}, so its order cannot be "
                "checked. Convert it with pandas.to_datetime, or pass the values alone."
            ) from None
    if index.hasnans:
        raise DataError(f"The index of the {what} has missing dates. Fill or drop those rows.")
    if not index.is_unique:
        raise DataError(
            f"The index of the {what} repeats {label(index[index.duplicated()][0])}. Keep one row "
            "for each date, as with series[~series.index.duplicated()]."
        )
    if not index.is_monotonic_increasing:
        raise DataError(
            f"The index of the {what} is not sorted, oldest first. Use .sort_index(), and if the "
            "returns came from prices in that order, sort the prices and compute them again."
        )
    return index


def as_returns(data: Any) -> "pd.Series[float]":
    """Give finite returns, oldest first. A plain array is indexed by position."""
    data = _one_series(data, "returns")
    values = as_numbers(data, "returns")
    if looks_like_prices(values):
        raise DataError(
            f"These look like prices, not returns: they are positive and stay near their level "
            f"(median {np.median(values):.6g}). Pass log returns, such as "
            "np.log(prices).diff().dropna(), or read the file as prices."
        )
    if not isinstance(data, pd.Series):
        return pd.Series(values)
    return pd.Series(values, checked_index(data.index, "returns"), name=data.name)
