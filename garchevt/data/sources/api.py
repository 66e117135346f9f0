"""Returns from a file, as it came."""

import os
import warnings
from collections.abc import Iterable
from typing import Any, Unpack

import pandas as pd

from garchevt.checks import as_choice
from garchevt.data.grid.unpack import Source, choices
from garchevt.data.hints import HintKeywords, Hints
from garchevt.data.sources.file import Failure, FileReader, Reading
from garchevt.errors import DataError, GarchEvtWarning, SettingError

Names = str | int | Iterable[str | int] | None


def _names(names: Names) -> tuple[str, ...]:
    if names is None:
        return ()
    return (str(names),) if isinstance(names, str | int) else tuple(map(str, names))


def _open(path: Any, column: Names, series: Names, kind: str | None, hints: Any) -> FileReader:
    if not isinstance(path, str | os.PathLike) and not hasattr(path, "read"):
        raise SettingError(f"path is a {type(path).__name__}. Give a file's name or an open file.")
    return FileReader(path, Hints(_names(column), _names(series), kind, **hints))


def _accept(result: Reading | Failure) -> "pd.Series[float]":
    if isinstance(result, Failure):
        raise DataError(result.message)
    for warning in result.warnings:
        warnings.warn(f"{result.name}: {warning}", GarchEvtWarning, stacklevel=3)
    return result.returns


def read_returns(
    path: Source,
    column: str | int | None = None,
    kind: str | None = None,
    *,
    series: str | None = None,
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
    keep
        Which value of a repeated date to take: ``"first"`` or ``"last"``.
    sheet
        A workbook's sheet or an archive's file, by name or number from 1.
    encoding
        Of a text file, such as ``"cp1251"``.

    Returns
    -------
    pandas.Series
        Fractions, from prices; otherwise in the file's own unit. ``attrs["unit"]`` is
        ``"fraction"``, ``"percent"`` or ``"amount"``, and ``attrs["source"]`` says what was read.
    """
    reader = _open(path, column, series, kind, hints)
    if len(reader.names) > 1:
        raise DataError(
            f"{reader.file} holds {len(reader.names):,} series. Name one with column= or series=, "
            f"or read them all with read_panel: {choices(reader.names)}."
        )
    return _accept(next(iter(reader)))


def read_panel(
    path: Source,
    column: Names = None,
    kind: str | None = None,
    *,
    series: Names = None,
    errors: str = "raise",
    **hints: Unpack[HintKeywords],
) -> pd.DataFrame:
    """Read every series of a wide or long file, or those named, as a column of log returns each.

    Each series' returns run between its own dates, and it is NaN on all others. With
    ``errors="skip"``, a series that cannot be read gives a warning and is left out. The other
    parameters are as for `read_returns`. ``attrs["units"]`` maps each series to its unit.
    """
    skip = as_choice(errors, "errors", ("raise", "skip")) == "skip"
    columns = {}
    for result in _open(path, column, series, kind, hints):
        if skip and isinstance(result, Failure):
            warnings.warn(f"Left out {result.message}", GarchEvtWarning, stacklevel=2)
        else:
            columns[result.name] = _accept(result)
    frame = pd.DataFrame(columns).sort_index()
    frame.attrs = {"units": {name: returns.attrs["unit"] for name, returns in columns.items()}}
    return frame
