"""Series, arrays and frames from Python. Each check gives a private copy."""

import contextlib
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from garchevt.data.cells.stamps import on_trading_days
from garchevt.data.days import day_numbers, label, last_day_of, position_of
from garchevt.data.returns.quality import looks_like_prices, refuse_levels
from garchevt.data.returns.reading import Reading, make_reading
from garchevt.data.returns.units import UnitLabel, label_on, unit_of
from garchevt.data.series.corrections import ADJUSTMENTS, Ruling, rulings_on
from garchevt.errors import DataError, SettingError
from garchevt.findings import messages, warn

UNNAMED = "returns"  # what a series with no name is called
_KINDS = {"fraction": "log-returns", "percent": "log-percent", "amount": "pnl", None: "pnl"}
_OFFSET = re.compile(r"(?<=:\d\d)(\.\d+)? ?(Z|[-+]\d\d:?\d\d)$")


def _holds_dates(column: "pd.Series[Any]") -> bool:
    kinds = ("datetime64", "datetime", "date", "period", "string")
    return pd.api.types.infer_dtype(column.iloc[:5]) in kinds


def as_pandas(data: Any) -> Any:
    """Convert from polars or Arrow, and index a frame by its one column of dates."""
    if hasattr(data, "collect") and hasattr(data, "lazy"):
        data = data.lazy().collect()
    if hasattr(data, "to_pandas"):
        data = data.to_pandas()
    if isinstance(data, pd.DataFrame) and data.shape[1] > 1 and data.index.dtype.kind in "iu":
        dated = [name for name, column in data.items() if _holds_dates(column)]
        return data.set_index(dated[0]) if len(dated) == 1 else data
    return data


def one_series(data: Any, what: str) -> Any:
    """Take the only column of a frame."""
    if isinstance(data := as_pandas(data), pd.DataFrame):
        if data.shape[1] != 1:
            raise DataError(
                f"The {what} have {data.shape[1]} columns. Pass one, such as frame[name]."
            )
        return data.iloc[:, 0]
    return data


def as_columns(frame: Any) -> dict[Any, Any]:
    """Give each series of a frame, a mapping or an array, without the days that it lacks."""
    frame = as_pandas(frame)
    if isinstance(frame, np.ndarray) and frame.ndim == 2:
        frame = pd.DataFrame(frame)
    if not isinstance(frame, pd.DataFrame | Mapping):
        frame = {getattr(frame, "name", None) or UNNAMED: frame}
    units = getattr(frame, "attrs", {}).get("units", {})
    if units:  # or each column would copy every unit
        frame = frame.copy(deep=False)
        frame.attrs = {}
    columns = {}
    for name, given in frame.items():
        column = as_pandas(given)
        columns[name] = column.dropna() if isinstance(column, pd.Series) else column
        if name in units:
            columns[name].attrs = {"unit": units[name]}
    if not columns or len({*map(str, columns)}) < len(frame.keys()):
        raise DataError("Give one or more series of returns, each with a name of its own.")
    return columns


def as_numbers(
    data: Any, what: str, *, missing: bool = False, infinite: bool = False
) -> NDArray[np.float64]:
    """Give one series of numbers, which may be NaN or infinite only if allowed."""
    data = one_series(data, what)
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


def _as_dates(index: "pd.Index[Any]", what: str) -> pd.DatetimeIndex:
    """Read ISO dates. If their time zones differ, as over a summer, each is the one written."""
    for written in (index, index.map(lambda x: _OFFSET.sub("", str(x)))):
        with contextlib.suppress(ValueError, TypeError), warnings.catch_warnings(action="ignore"):
            return pd.DatetimeIndex(pd.to_datetime(written, format="ISO8601"))
    raise DataError(
        f"The index of the {what} holds text such as {index[0]!r}, so its order cannot be "
        "checked. Convert it with pandas.to_datetime, or pass the values alone."
    )


def checked_index(index: "pd.Index[Any]", what: str) -> "pd.Index[Any]":
    """Give an index that runs oldest first, without repeats. Text and stamps become their days."""
    if isinstance(index, pd.MultiIndex):
        raise DataError(f"The {what} have a MultiIndex. Select one series, indexed by date alone.")
    if index.dtype.kind == "M" and not isinstance(index, pd.DatetimeIndex):  # Arrow's types
        index = pd.DatetimeIndex(pa.array(index).to_pandas(date_as_object=False), name=index.name)
    elif index.inferred_type in ("string", "date", "datetime"):
        index = _as_dates(index, what)
    if index.hasnans:
        raise DataError(f"The index of the {what} has missing dates. Fill or drop those rows.")
    if isinstance(index, pd.DatetimeIndex):
        index = on_trading_days(index)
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


def up_to(data: Any, as_of: Any) -> Any:
    """Leave out a series' values after a date or position, before any of them is checked."""
    if as_of is None:
        return data
    data = one_series(data, "returns")
    if not isinstance(data, pd.Series):
        return data[: position_of(index_of(data), as_of, "as_of").stop]
    kept = data
    if isinstance(data.index, pd.DatetimeIndex):
        kept = data.set_axis(on_trading_days(data.index))
        kept = kept[day_numbers(kept.index) <= last_day_of(as_of, "as_of")]
    kept = kept.iloc[: position_of(checked_index(kept.index, "returns"), as_of, "as_of").stop]
    if len(data) and not len(kept):
        begins = label(data.index.min())
        raise DataError(f"The data begin on {begins}, after {label(as_of)}. Give a later date.")
    return kept


def as_series(data: Any, what: str) -> "pd.Series[float]":
    """Give finite numbers, oldest first. A plain array is indexed by position."""
    data = one_series(data, what)
    values = as_numbers(data, what)
    if not isinstance(data, pd.Series):
        return pd.Series(values)
    return pd.Series(values, checked_index(data.index, what), name=data.name)


def as_reading(
    data: Any,
    rulings: Sequence[Ruling] = (),
    unit: str | None = None,
    *,
    needs_unit: bool = False,
    name: str | None = None,
    last: int | None = None,
) -> Reading:
    """Check returns as a file's are checked. Only the `last` of them are searched for errors."""
    data = one_series(data, "returns")
    series, mark = as_series(data, "returns"), label_on(data)
    values, name = (
        np.asarray(series, float),
        name or ("" if series.name is None else str(series.name)),
    )
    if not name and len({ruling.series.casefold() for ruling in rulings}) == 1:
        name = rulings[0].series
    own = rulings_on(name, rulings)
    try:
        known: str | None = unit_of(data, unit)
    except SettingError:
        if needs_unit or unit or any(ruling.action in ADJUSTMENTS for ruling in own):
            refuse_levels(values)  # the likelier cause
            raise
        known = None
    reading = make_reading(name or UNNAMED, values, series.index, _KINDS[known], own)
    if isinstance(mark, UnitLabel):
        if (len(mark.accepted) or mark.held) and mark.covers(values):
            accepted = np.union1d(reading.accepted, mark.accepted)
            reading = replace(reading, accepted=accepted, held=mark.held)
        reading = replace(reading, doubted=mark.doubted, stale=mark.stale)
        if mark.is_for(values):  # the reader has given its warnings
            return replace(reading, later_prices=mark.later_prices)
    recent = replace(reading, returns=reading.returns.iloc[-last:]) if last else reading
    return replace(reading, findings=recent.with_warnings().findings)


def as_constituent(name: str, column: Any, unit: str | None, rulings: Sequence[Ruling]) -> Reading:
    """Check a column of prices or of log returns."""
    try:
        series = as_series(column, "returns")
        values = np.asarray(series, float)
        if looks_like_prices(values):
            its_rulings = rulings_on(name, rulings)
            return make_reading(name, values, series.index, "prices", its_rulings).with_warnings()
        reading = as_reading(column, rulings, unit, needs_unit=True, name=name)
    except DataError as error:
        raise DataError(f"{name}: {error}") from None
    mark = label_on(column)
    if isinstance(mark, UnitLabel) and mark.prices and mark.prices.give(reading.returns):
        return replace(reading, source_prices=mark.prices)
    return reading


def as_levels(name: str, column: Any, rulings: Sequence[Ruling]) -> Reading:
    """Check a column of yields, or of prices that may cross zero."""
    series = as_series(column, f"values of {name}")
    values, its_rulings = np.asarray(series, float), rulings_on(name, rulings)
    return make_reading(name, values, series.index, "changes", its_rulings).with_warnings()


def warn_of(reading: Reading, stacklevel: int = 3) -> Reading:
    """Pass a series' warnings on to the user's code."""
    warn(messages(reading.named_findings), stacklevel + 1)
    return reading
