"""Returns from a file, as it came."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from garchevt.checks import as_choice
from garchevt.data.days import date_index
from garchevt.data.grid.unpack import Source, choices
from garchevt.data.hints import HintKeywords, Hints
from garchevt.data.plan.planner import NoNumbersError
from garchevt.data.plan.proxy_columns import kind_by_heading
from garchevt.data.returns.python_input import warn_of
from garchevt.data.returns.reading import Failure, Reading
from garchevt.data.sources.collection import data_files, named, read_collection
from garchevt.data.sources.corrections import Corrections, read_corrections
from garchevt.data.sources.file import FileReader, file_name
from garchevt.data.sources.proxy import as_volatility
from garchevt.data.sources.samples import SAMPLES
from garchevt.errors import DataError, GarchEvtWarning, SettingError

Names = str | int | Iterable[str | int] | None


def as_names(names: Names) -> tuple[str, ...]:
    """Give none, one or several names as a tuple."""
    if names is None:
        return ()
    return (str(names),) if isinstance(names, str | int) else tuple(map(str, names))


def _read_all(
    path: Any, told: Hints, corrections: Any
) -> tuple[list[str] | None, Iterable[Reading | Failure]]:
    """Give a file's names and series, or the series of a folder."""
    if not isinstance(path, str | os.PathLike) and not hasattr(path, "read"):
        raise SettingError(f"path is a {type(path).__name__}. Give a file's name or an open file.")
    rulings = read_corrections(corrections, told)
    if isinstance(path, str | os.PathLike) and (folder := Path(path).expanduser()).is_dir():
        own = [Path(corrections)] if isinstance(corrections, str | os.PathLike) else []
        files, whole = data_files([folder], exclude=own), replace(told, series=())
        return None, named(read_collection(files, (), whole, rulings), told.series)
    reader = FileReader(path, told, rulings=rulings)
    return reader.names, reader


def _read_one(path: Any, told: Hints, corrections: Any, cure: str) -> Reading | Failure:
    names, results = _read_all(path, told, corrections)
    if names is None:
        results = list(results)
        names = [result.name for result in results]
    if len(names) > 1:
        raise DataError(f"{file_name(path)} holds {len(names):,} series. {cure}: {choices(names)}.")
    return next(iter(results))


def _accept(result: Reading | Failure) -> Reading:
    if isinstance(result, Failure):
        raise DataError(result.message)
    return warn_of(result, stacklevel=4)


def _side_by_side(readings: list[Reading]) -> pd.DataFrame:
    if len({reading.days is None for reading in readings}) > 1:
        raise DataError("Some series have dates and some have none. Read them apart.")
    indexes = [reading.returns.index for reading in readings]
    if not readings or all(index.equals(indexes[0]) for index in indexes):
        index = indexes[0] if readings else None
        values = np.array([reading.returns.to_numpy() for reading in readings])
    else:
        index = indexes[0].append(indexes[1:]).unique().sort_values()
        values = np.full((len(readings), len(index)), np.nan)
        for row, reading in zip(values, readings, strict=True):
            row[index.searchsorted(reading.returns.index)] = reading.returns.to_numpy()
    names = [reading.name for reading in readings]
    return pd.DataFrame(values.T if readings else None, index, names, copy=False)


def read_returns(
    path: Source,
    column: str | int | None = None,
    kind: str | None = None,
    *,
    series: str | None = None,
    corrections: Corrections = None,
    **hints: Unpack[HintKeywords],
) -> "pd.Series[float]":
    """Read one series of log returns, oldest first, from a file of prices or returns.

    Every setting is guessed from the file if left out. A file that could be read two ways raises
    `DataError`, and likely errors in the data give a `GarchEvtWarning`.

    Parameters
    ----------
    path
        CSV or other text, a workbook or Parquet, compressed or not; an open file; or ``"-"`` for
        standard input.
    column, series
        The column, by heading or number from 1, and the instrument, in a file of several.
    kind
        ``"prices"``, ``"changes"`` (prices, modelled by their changes), ``"log-returns"``,
        ``"log-percent"``, ``"simple-returns"``, ``"simple-percent"``, ``"pnl"`` or ``"losses"``.
    date_column, ticker_column
        The columns of dates and of instruments' names; ``"none"`` to use none.
    decimal
        ``"."`` or ``","``.
    dayfirst
        Whether 01/02/2024 is in February.
    date_format
        ``"dmy"``, ``"mdy"``, ``"ymd"``, ``"ym"``, ``"excel"``, ``"unix"``, ``"r"``, ``"stata"`` or
        ``"matlab"``.
    keep
        Which value of a repeated date to take: ``"first"`` or ``"last"``.
    sheet
        A workbook's sheet or an archive's file, by name or number from 1.
    section
        One of several tables under one another, by title or number from 1.
    corrections
        A file or frame of ``series, date, action``: rulings on suspect prices.
    encoding
        Of a text file, such as ``"cp1251"``.

    Returns
    -------
    pandas.Series
        Fractions, from prices; otherwise in the file's own unit. ``attrs["unit"]`` is
        ``"fraction"``, ``"percent"`` or ``"amount"``, and ``attrs["source"]`` says what was read.
    """
    told = Hints(as_names(column), as_names(series), kind, **hints)
    cure = "Name one with column= or series=, or read them all with read_panel"
    return _accept(_read_one(path, told, corrections, cure)).for_user()


def read_proxy(
    path: Source,
    column: str | int | None = None,
    kind: str | None = None,
    *,
    series: str | None = None,
    corrections: Corrections = None,
    **hints: Unpack[HintKeywords],
) -> "pd.Series[float]":
    """Read a volatility proxy, for the `proxy` of a model that takes one.

    A missing or implausible value is replaced, from no later day, and a warning counts them.

    Parameters
    ----------
    path
        A file, as for `read_returns`; or the name of a sample.
    column
        Such as realized variance or VIX. By default the proxy is the true range, from the file's
        high, low and close.
    kind
        ``"volatility"``, or ``"variance"`` to take its root. By default the heading tells, or else
        how widely the values spread. The other parameters are as for `read_returns`.
    """
    told = Hints(series=as_names(series), **hints).for_proxy(True, column, kind)
    result: Reading | Failure
    if isinstance(path, str) and path in SAMPLES and not os.path.exists(path):
        result = next(read_collection([], [path], told, read_corrections(corrections)))
    else:
        try:
            result = _read_one(path, told, corrections, "Name one with series=")
        except NoNumbersError:  # the proxy has a file to itself
            return _read_alone(path, told)
    if isinstance(result, Failure):
        raise DataError(result.message)
    if not (proxy := result.proxy):
        raise DataError(f"{result.name} has no highs and lows. Name a column to be the proxy.")
    warn_of(replace(result, findings=proxy.findings()))
    values = proxy.cleaned.copy()
    values.attrs = {"source": proxy.source, "replaced": len(proxy.replaced)}
    return values


def _read_alone(path: Source, told: Hints) -> "pd.Series[float]":
    name = str(told.proxy)
    if not (kind := told.proxy_kind or kind_by_heading(name)):
        raise DataError(f"{name!r} may be a volatility or a variance. Say which with kind=.")
    plain = replace(told.for_proxy(False, None, None), columns=(name,), kind="changes")
    if isinstance(result := _read_one(path, plain, None, "Name one with series="), Failure):
        raise DataError(result.message)
    index = None if result.days is None else date_index(result.days)
    return pd.Series(as_volatility(result.values, kind), index, name=name)


def read_panel(
    path: Source,
    column: Names = None,
    kind: str | None = None,
    *,
    series: Names = None,
    errors: str = "raise",
    corrections: Corrections = None,
    **hints: Unpack[HintKeywords],
) -> pd.DataFrame:
    """Read every series of a file or a folder, or those named, as a column of log returns each.

    Each series' returns run between its own dates, and it is NaN on all others. With
    ``errors="skip"``, a series that cannot be read gives a warning and is left out. The other
    parameters are as for `read_returns`. ``attrs["units"]`` maps each series to its unit.
    """
    skip = as_choice(errors, "errors", ("raise", "skip")) == "skip"
    told, readings = Hints(as_names(column), as_names(series), kind, **hints), []
    for result in _read_all(path, told, corrections)[1]:
        if skip and isinstance(result, Failure):
            warnings.warn(f"Left out {result.message}", GarchEvtWarning, stacklevel=2)
        else:
            readings.append(_accept(result))
    frame = _side_by_side(readings)
    frame.attrs = {"units": {reading.name: reading.label() for reading in readings}}
    return frame
