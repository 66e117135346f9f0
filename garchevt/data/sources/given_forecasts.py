"""Forecasts that were made elsewhere, from Python: volatilities, or a frame of VaR and ES."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchevt.arrays import Floats
from garchevt.data.days import label
from garchevt.data.returns.python_input import as_numbers, as_pandas, checked_index
from garchevt.errors import DataError
from garchevt.status import NAMES, Status

ANY_SERIES = ""
_COLUMNS = "date, level, var and es"


class GivenTable(NamedTuple):
    """One series' forecasts, a row for each.

    Attributes
    ----------
    labels
        The last day of each period forecast; or if it `is_as_of`, the close at which each was made.
        None for a plain array.
    columns
        ``mu`` and ``sigma``. For VaR and ES also ``var`` and ``es`` by level, ``status``, and any
        ``realized``. What is not given is NaN.
    dates
        The last days, where the labels are of the closes and those are given too.
    short
        The short side's, where both are given. These are then the long side's.
    """

    labels: "pd.Index[Any] | None"
    columns: dict[str, Floats]
    is_as_of: bool = False
    dates: "pd.Index[Any] | None" = None
    levels: tuple[float, ...] = ()
    horizon: int | None = None
    side: str | None = None
    was_negative: bool = False
    short: "GivenTable | None" = None


def _by_series(data: Any) -> dict[str, Any]:
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        return {ANY_SERIES: data.iloc[:, 0]}
    if isinstance(data, pd.DataFrame | Mapping):
        return {str(name): column for name, column in data.items()}
    return {ANY_SERIES: data}


def _volatilities(sigma: Any, mu: Any) -> GivenTable:
    index = checked_index(sigma.index, "volatilities") if isinstance(sigma, pd.Series) else None
    values = as_numbers(sigma, "volatilities", missing=True)
    if (values <= 0).any():
        place = int(np.argmax(values <= 0))
        raise DataError(
            f"The volatility of {label(place if index is None else index[place])} is "
            f"{values[place]:g}. Give standard deviations above zero, or NaN for a day with none."
        )
    if isinstance(mu, pd.Series) and index is not None:
        mu = mu.set_axis(checked_index(mu.index, "means")).reindex(index)
    if np.ndim(mu) == 0:
        mu = np.full(len(values), 0.0 if mu is None else mu)
    means = as_numbers(mu, "means", missing=True)
    if len(means) != len(values):
        raise DataError(f"There are {len(values):,} volatilities and {len(means):,} means.")
    return GivenTable(index, {"mu": means, "sigma": np.where(np.isnan(means), np.nan, values)})


def read_volatilities(sigma: Any, mu: Any) -> dict[str, GivenTable]:
    """Check each series' volatilities and means."""
    sigmas, means = _by_series(sigma), _by_series(mu)
    if means.keys() != sigmas.keys() and not (means.keys() == {ANY_SERIES} and np.ndim(mu) == 0):
        raise DataError("Give mu for the same series as sigma, or as one number.")
    return {name: _volatilities(x, means.get(name, mu)) for name, x in sigmas.items()}


def _only_value(rows: pd.DataFrame, column: str) -> Any:
    values = rows[column].dropna().unique().tolist() if column in rows else []
    if len(values) > 1:
        raise DataError(
            f"The forecasts are for more than one {column}: {values[0]} and {values[1]}. Give each "
            "its own Given."
        )
    return values[0] if values else None


def side_shown_by(rows: pd.DataFrame) -> str | None:
    """Tell the side of a backtest's rows that name none, by the sign of their breaches."""
    if not {"realized", "breach"} <= set(rows):
        return None
    is_breach = rows["breach"].astype(str).str.strip().str.lower().isin(["true", "1", "1.0"])
    moves = pd.to_numeric(rows["realized"], errors="coerce")[is_breach.to_numpy()].dropna()
    if len(moves):
        return "short" if moves.mean() > 0 else "long"
    return "long" if {"as_of", "pit"} <= set(rows) else None  # ours name a short side


def _with_sides(rows: pd.DataFrame) -> pd.DataFrame:
    """Name each row's side, where it is stated or can be told."""
    rows = rows if "side" in rows else rows.assign(side="")
    sides = rows["side"].astype(object).fillna("").astype(str).str.strip().str.lower()
    if unknown := set(sides) - {"long", "short", ""}:
        raise DataError(f"The side is {unknown.pop()!r}. Give long or short.")
    sides = sides.mask(sides == "", side_shown_by(rows[sides == ""]) or "")
    return rows.assign(side=sides.where(sides != ""))


def _statuses(names: "pd.Series[Any]") -> Floats:
    if unknown := set(names.dropna()) - set(NAMES):
        raise DataError(
            f"The status {unknown.pop()!r} is none of ours. Drop that column, and any rows that "
            "are not to be used."
        )
    return np.array([NAMES.index(x) for x in names.fillna(NAMES[Status.OK])], float)


def _by_level(rows: pd.DataFrame, key: str) -> tuple["pd.Index[Any]", dict[str, Floats]]:
    """Give the days, and arrays of (day, level) for each column that is used."""
    tables = {}
    for level, own in rows.groupby("level"):
        own = own.sort_values(key)
        columns = {
            name: as_numbers(own[name], f"values of {name}", missing=True, infinite=name == "es")
            for name in own.columns.intersection(["var", "es", "mu", "sigma", "realized"])
        }
        if "status" in own:
            columns["status"] = _statuses(own["status"])
        index = checked_index(pd.Index(own[key]), f"forecasts at {level}")
        tables[level] = pd.DataFrame(columns, index)
    wide = pd.concat(tables, axis=1).sort_index()
    names = wide.columns.unique(1)
    return wide.index, {name: wide.xs(name, axis=1, level=1).to_numpy(float) for name in names}


def _finished(rows: pd.DataFrame) -> GivenTable:
    _only_value(rows, "model")
    rows = _with_sides(rows)
    if rows["side"].nunique() > 1:
        if rows["side"].isna().any():
            raise DataError("The forecasts are for both sides, and some name neither. Name each.")
        long, short = (_finished(rows[rows["side"] == side]) for side in ("long", "short"))
        return long._replace(short=short, was_negative=long.was_negative or short.was_negative)
    key = "as_of" if "as_of" in rows else "date"
    index, by_level = _by_level(rows, key)
    var, es = by_level.pop("var"), by_level.pop("es")
    was_negative = bool(np.sum(var < 0) > np.sum(var > 0))
    if was_negative:
        var, es = -var, -es
    if (es < var).any():
        raise DataError(
            f"ES is below VaR on {label(index[np.nonzero(es < var)[0][0]])}. Check that they are "
            "not swapped, and have the same level, unit and sign."
        )
    unknown = np.full(len(index), np.nan)
    columns = {"var": var, "es": es, "mu": unknown, "sigma": unknown, "realized": unknown}
    columns["status"] = np.zeros(len(index))
    columns |= {name: np.fmax.reduce(values, axis=1) for name, values in by_level.items()}
    dates = None
    if key == "as_of" and "date" in rows:
        lasts = rows.groupby("as_of")["date"].max().dropna()
        dates = checked_index(pd.Index(lasts), "forecasts") if len(lasts) == len(index) else None
    levels = tuple(sorted(rows["level"].unique().tolist()))
    horizon, side = _only_value(rows, "horizon"), _only_value(rows, "side")
    return GivenTable(index, columns, key == "as_of", dates, levels, horizon, side, was_negative)


def read_finished(frame: Any) -> dict[str, GivenTable]:
    """Check each series' VaR and ES."""
    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"Give a frame of {_COLUMNS}; or for a volatility, sigma=.")
    frame = frame.rename(columns=lambda name: str(name).strip().lower())
    if frame.columns.intersection(["date", "as_of"]).empty:
        is_labelled = not isinstance(frame.index, pd.RangeIndex)
        frame = frame.rename_axis("date").reset_index() if is_labelled else frame
    lacking = [x for x in ("level", "var", "es") if x not in frame]
    if lacking or frame.columns.intersection(["date", "as_of"]).empty or frame.empty:
        raise DataError(f"The forecasts have no {(lacking or ['date'])[0]}. Give {_COLUMNS}.")
    levels = as_numbers(frame["level"], "levels").round(10)
    if not ((levels >= 0.5) & (levels < 1)).all():
        raise DataError("Give each forecast's level as a confidence, such as 0.99.")
    frame = frame.assign(level=levels).reset_index(drop=True)
    if "series" not in frame:
        return {ANY_SERIES: _finished(frame)}
    return {str(name): _finished(rows) for name, rows in frame.groupby("series", sort=False)}
