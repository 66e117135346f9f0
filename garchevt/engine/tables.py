"""The engine's arrays as the tables users see."""

from typing import Any

import numpy as np
import pandas as pd

from garchevt.arrays import Floats, Ints
from garchevt.engine.job import OF_THE_BLEND, Forecasts
from garchevt.engine.money import money_lost
from garchevt.engine.settings import Settings
from garchevt.filters.known.filter import CAUSES
from garchevt.status import NAMES

_STATUS_NAMES = pd.Index(NAMES)
_GPD_COLUMNS = ("threshold", "shape", "scale", "exceedances")


def forecast_table(
    forecasts: Forecasts,
    index: "pd.Index[Any]",
    days: range,
    settings: Settings,
    outcomes: Floats | None = None,
) -> pd.DataFrame:
    """Give a row per level for each of `days`, and what happened if that is known."""
    levels, values = len(settings.levels), forecasts.days
    day = np.repeat(np.arange(days.start, days.stop, days.step), levels)
    columns: dict[str, Any] = {
        "as_of": index.take(day - 1),
        "level": np.tile(settings.levels, len(days)),
        "var": values["var"].ravel(),
        "es": values["es"].ravel(),
        "mu": np.repeat(values["mu"], levels),
        "sigma": np.repeat(values["sigma"], levels),
        "status": _STATUS_NAMES.array.take(np.repeat(values["status"], levels)),
    }
    if outcomes is not None:
        realized = np.repeat(outcomes, levels)
        sign, date = settings.sign, index[day + settings.horizon - 1]
        columns |= {"date": date, "realized": realized, "breach": sign * realized > columns["var"]}
        columns["pit"] = np.repeat(values["pit"], levels)
        if settings.size:
            columns["realized_amount"] = -money_lost(sign * realized, settings)
    columns |= {
        name: x.ravel() for name, x in values.items() if x.ndim == 2 and name not in columns
    }
    if settings.paths or settings.is_scaled:
        columns["horizon"] = settings.horizon
    columns |= {
        name: np.repeat(values[name], levels) for name in (*OF_THE_BLEND, *CAUSES) if name in values
    }
    return pd.DataFrame(columns, copy=False)


def fit_table(forecasts: Forecasts, index: "pd.Index[Any]", stops: Ints) -> pd.DataFrame:
    """Give a row per refit. The GPD's columns are NaN for a model without one."""
    fits = dict(forecasts.fits)
    status = _STATUS_NAMES[fits.pop("status")]
    fits.pop("tail_loglikelihood", None)
    missing = {name: np.full(len(stops), np.nan) for name in _GPD_COLUMNS if name not in fits}
    return pd.DataFrame({"as_of": index[stops - 1], **fits, **missing, "status": status})
